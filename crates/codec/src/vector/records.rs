//! The wire records of geometries, which postcard writes. **The order and the types of their fields and variants are
//! the format**, as `docs/format/vectors.md` gives it. None holds a `usize`, whose range depends on the machine.

use crate::chain::Connectivity;
use serde::{Deserialize, Serialize};

/// What comes before the coded geometries of a group.
#[derive(Serialize, Deserialize)]
pub struct ShapesHead {
    /// In all geometries together.
    pub vertices: u64,
    /// For x, y, z and m.
    pub(super) lattices: [Lattice; 4],
    /// The connectivity of the chain codes, if the outlines have any.
    pub chains: Option<Connectivity>,
}

/// Evenly spaced counts of a unit. `origin` and `step` are fixed-point numbers, in 2^-40ths of the unit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lattice {
    pub unit: Unit,
    pub origin: i128,
    pub step: i128,
}

/// How a count of units becomes a double. The forms are those that GIS software computes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Unit {
    /// `count / 10^digits`.
    Divided(u8),
    /// `count * (1 / 10^digits)`.
    Multiplied(u8),
    /// `count / 10^digits - 400`, as Esri's geodatabases hold degrees.
    FromMinus400(u8),
    /// `count * 2^exponent`.
    Binary(i16),
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_head_has_the_bytes_that_the_specification_gives() {
        let units = [Unit::Divided(7), Unit::Multiplied(8), Unit::FromMinus400(9), Unit::Binary(-2)];
        let head = ShapesHead {
            vertices: 300,
            lattices: units.map(|unit| Lattice { unit, origin: -1, step: 2 }),
            chains: Some(Connectivity::Eight),
        };
        let expected = [&[0xAC, 2][..], &[0, 7, 1, 4], &[1, 8, 1, 4], &[2, 9, 1, 4], &[3, 3, 1, 4], &[1, 1]];
        assert_eq!(postcard::to_stdvec(&head).unwrap(), expected.concat());
    }
}
