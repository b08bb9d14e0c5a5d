//! Protection against damage, as a layer around the whole file.
//!
//! The file is cut into packets that each carry a checksum and the layout, so any sound packet tells how to read
//! the rest. Reed-Solomon parity packets stand in for those that fail. For noisy links, each packet is also sent
//! through a convolutional code, and a little parity catches what the Viterbi decoder gets wrong.

mod convolutional;
mod packets;
mod reader;

pub use packets::protect;
pub use reader::{Damage, ProtectedStorage};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protection {
    /// Parity of this many hundredths of the file, from 1 to 100.
    Parity(u8),
    Convolutional,
}

impl Protection {
    pub fn name(self) -> &'static str {
        if self == Self::Convolutional { "convolutional" } else { "parity" }
    }
}
