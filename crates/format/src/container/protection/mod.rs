//! Protection against damage, as a layer around the whole file.
//!
//! The file is cut into packets that each carry a checksum and the layout, so any sound packet tells how to read
//! the rest. Reed-Solomon parity packets stand in for those that fail. For noisy links, each packet is also sent
//! through a convolutional code, and a little parity catches what the Viterbi decoder gets wrong.

mod convolutional;
mod packets;
mod reader;
#[cfg(test)]
mod tests;
mod writer;

pub use reader::{Damage, ProtectedStorage};
pub use writer::protect;

/// How a file is protected against damage. Readers detect it, and correct what they can as they go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Protection {
    /// Reed-Solomon parity of this many hundredths of the file, from 1 to 100. It is for storage, where whole
    /// sectors go bad: in each stretch of up to 16 MiB, it restores as many packets of 1 KiB as it has added, and at
    /// least five.
    Parity(u8),
    /// A convolutional code of rate 1/2, with 1% of parity. It is for noisy links, where single bits flip all over
    /// the file, and it doubles the size.
    Convolutional,
}

impl Protection {
    /// The word for it on the command line.
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::Parity(_) => "parity",
            Self::Convolutional => "convolutional",
        }
    }
}
