//! Where a tile lies in its pyramid.

use std::fmt;

/// The highest zoom whose square of tiles has a side that fits in 32 bits.
const MAX_ZOOM: u8 = 31;
/// The bits of a place that belong to the row.
const ROW_BITS: u64 = 0x5555_5555_5555_5555;

/// A tile's place as its source numbers it. Addresses sort by zoom, and then so that neighbours stay together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address {
    pub zoom: u8,
    /// The Morton code: the bits of the column and the row, interleaved, with the row's lowest.
    pub place: u64,
}

impl Address {
    pub fn new(zoom: u8, x: u32, y: u32) -> Self {
        Self { zoom, place: spread_bits(x) << 1 | spread_bits(y) }
    }

    /// The column and the row.
    pub fn xy(self) -> [u32; 2] {
        [even_bits(self.place >> 1), even_bits(self.place)]
    }

    /// Whether the tile lies within the square of `2^zoom` tiles a side that web maps use.
    pub fn is_in_pyramid(self) -> bool {
        self.zoom <= MAX_ZOOM && self.place >> (2 * self.zoom) == 0
    }

    /// The same tile with rows counted as `to` says, and not as `from` does. `None` outside the pyramid.
    pub fn renumbered(self, from: Scheme, to: Scheme) -> Option<Self> {
        if from == to {
            return Some(self);
        }
        if !self.is_in_pyramid() {
            return None;
        }
        // Inverting the bits of a row counts it from the other end.
        let used_bits = (1u64 << (2 * self.zoom)) - 1;
        Some(Self { zoom: self.zoom, place: self.place ^ (ROW_BITS & used_bits) })
    }

    /// From `z`, `x` and `y` written as they usually are, without signs or leading zeros.
    pub fn parse([z, x, y]: [&str; 3]) -> Option<Self> {
        let number = |text: &str| text.parse::<u32>().ok().filter(|number| number.to_string() == text);
        let zoom = number(z)?;
        if zoom > MAX_ZOOM.into() {
            return None;
        }
        Some(Self::new(zoom as u8, number(x)?, number(y)?))
    }
}

/// Moves bit `i` to bit `2 * i`.
fn spread_bits(value: u32) -> u64 {
    let mut spread = 0;
    for i in 0..32 {
        spread |= u64::from(value >> i & 1) << (2 * i);
    }
    spread
}

/// Undoes [`spread_bits`], ignoring the odd bits.
fn even_bits(spread: u64) -> u32 {
    let mut value = 0;
    for i in 0..32 {
        value |= ((spread >> (2 * i) & 1) as u32) << i;
    }
    value
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y] = self.xy();
        write!(out, "{}/{x}/{y}", self.zoom)
    }
}

/// Which way rows are counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[non_exhaustive]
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

    #[test]
    fn only_the_usual_spelling_of_an_address_is_parsed() {
        assert_eq!(Address::parse(["31", "4294967295", "0"]).unwrap().to_string(), "31/4294967295/0");
        for parts in [["32", "0", "0"], ["256", "0", "0"], ["1", "01", "0"], ["1", "0", "+1"], ["1", "4294967296", "0"]]
        {
            assert_eq!(Address::parse(parts), None, "{parts:?}");
        }
    }
}
