//! The lattice that one axis's coordinates lie on or near.
//!
//! A coordinate is counted in a fine unit, such as a decimal place, and that count in steps of the lattice. Each
//! stage leaves a rest, which is 0 where the stage fits. Any double at all goes through exactly.

use crate::data::SampleType;
use serde::{Deserialize, Serialize};

/// Counts of units stay within this, so that sums and differences of them cannot overflow.
const MAX_UNITS: f64 = (1u64 << 56) as f64;
/// Steps and origins are in 2^-40ths of a unit.
pub const FRACTION_BITS: u32 = 40;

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

fn power_of_ten(digits: u8) -> f64 {
    10u64.pow(digits.min(18).into()) as f64
}

impl Unit {
    #[inline]
    pub fn count(self, value: f64) -> i64 {
        let count = match self {
            Self::Divided(digits) | Self::Multiplied(digits) => value * power_of_ten(digits),
            Self::FromMinus400(digits) => (value + 400.0) * power_of_ten(digits),
            Self::Binary(exponent) => libm::scalbn(value, -i32::from(exponent)),
        };
        if count.abs() < MAX_UNITS { count.round() as i64 } else { 0 }
    }

    #[inline]
    fn value(self, count: i64) -> f64 {
        match self {
            Self::Divided(digits) => count as f64 / power_of_ten(digits),
            Self::Multiplied(digits) => count as f64 * (1.0 / power_of_ten(digits)),
            Self::FromMinus400(digits) => count as f64 / power_of_ten(digits) - 400.0,
            Self::Binary(exponent) => libm::scalbn(count as f64, exponent.into()),
        }
    }

    /// How many doubles `value` lies beyond the one that `count` gives.
    #[inline]
    pub fn slip(self, count: i64, value: f64) -> i64 {
        key(value).wrapping_sub(key(self.value(count))) as i64
    }
}

#[inline]
fn key(value: f64) -> u64 {
    SampleType::F64.component().to_key(value.to_bits())
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lattice {
    pub unit: Unit,
    pub origin: i128,
    pub step: i128,
}

/// A coordinate taken apart.
#[derive(Clone, Copy, Default)]
pub struct Split {
    pub index: i64,
    /// In units, from the lattice point.
    pub offset: i64,
    /// In doubles, from the count of units.
    pub slip: i64,
}

impl Lattice {
    /// The lattice of all whole units.
    pub fn of(unit: Unit) -> Self {
        Self { unit, origin: 0, step: 1 << FRACTION_BITS }
    }

    #[inline]
    fn count_at(&self, index: i64) -> i64 {
        (self.origin.wrapping_add(self.step.wrapping_mul(index.into())).wrapping_add(1 << (FRACTION_BITS - 1))
            >> FRACTION_BITS) as i64
    }

    #[inline]
    pub fn split(&self, value: f64) -> Split {
        let count = self.unit.count(value);
        let index = match self.step == 1 << FRACTION_BITS {
            true => count,
            false => ((i128::from(count) << FRACTION_BITS) - self.origin + self.step / 2).div_euclid(self.step) as i64,
        };
        Split { index, offset: count - self.count_at(index), slip: self.unit.slip(count, value) }
    }

    #[inline]
    pub fn join(&self, split: Split) -> f64 {
        let near = self.unit.value(self.count_at(split.index).wrapping_add(split.offset));
        f64::from_bits(SampleType::F64.component().bits_of_key(key(near).wrapping_add_signed(split.slip)))
    }
}
