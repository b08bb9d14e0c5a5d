//! Where a tile lies in its pyramid.

use serde::{Deserialize, Serialize};
use std::fmt;

/// A tile's place as its source numbers it. Addresses sort by zoom, and then so that neighbours stay together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address {
    pub zoom: u8,
    /// The bits of the column and the row, interleaved, with the row's lowest.
    pub place: u64,
}

impl Address {
    pub fn new(zoom: u8, x: u32, y: u32) -> Self {
        Self {
            zoom,
            place: (0..32).fold(0, |place, at| {
                place | u64::from(x >> at & 1) << (2 * at + 1) | u64::from(y >> at & 1) << (2 * at)
            }),
        }
    }

    /// The column and the row.
    pub fn xy(self) -> [u32; 2] {
        [1, 0].map(|lane| (0..32).fold(0, |part, at| part | ((self.place >> (2 * at + lane) & 1) as u32) << at))
    }

    /// Whether the tile lies within the square of `2^zoom` tiles a side that web maps use.
    pub fn is_in_pyramid(self) -> bool {
        self.zoom < 32 && self.place >> (2 * self.zoom) == 0
    }

    /// The same tile with rows counted as `to` says, and not as `from` does. `None` outside the pyramid.
    pub fn renumbered(self, from: Scheme, to: Scheme) -> Option<Self> {
        if from == to {
            return Some(self);
        }
        self.is_in_pyramid()
            .then(|| Self { place: self.place ^ (0x5555_5555_5555_5555 & ((1 << (2 * self.zoom)) - 1)), ..self })
    }

    /// From `z`, `x` and `y` written as they usually are, without signs or leading zeros.
    pub fn parse([z, x, y]: [&str; 3]) -> Option<Self> {
        let number = |text: &str| text.parse::<u32>().ok().filter(|number| number.to_string() == text);
        Some(Self::new(number(z).filter(|&zoom| zoom < 32)? as u8, number(x)?, number(y)?))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y] = self.xy();
        write!(out, "{}/{x}/{y}", self.zoom)
    }
}

/// Which way rows are counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
pub enum Scheme {
    /// Row 0 is in the north
    Xyz,
    /// Row 0 is in the south
    Tms,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn xyz_1_0_0_is_row_1_from_the_south() {
        assert_eq!(Address::new(1, 0, 0).renumbered(Scheme::Xyz, Scheme::Tms), Some(Address::new(1, 0, 1)));
        assert_eq!(Address::new(14, 8802, 5373).renumbered(Scheme::Tms, Scheme::Xyz).unwrap().xy(), [8802, 11010]);
        assert_eq!(Address::new(1, 0, 2).renumbered(Scheme::Xyz, Scheme::Tms), None);
    }
}
