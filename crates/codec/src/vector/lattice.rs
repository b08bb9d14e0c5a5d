//! Lossless quantisation: the lattice that one axis's coordinates lie on or near.
//!
//! A coordinate is counted in a fine unit, such as a decimal place, and that count in steps of the lattice. Each
//! stage leaves a residual, which is 0 where the stage fits. Any double at all goes through exactly.

use super::records::{Lattice, Unit};
use crate::data::SampleType;

/// Counts of units stay within this, so that sums and differences of them cannot overflow.
const MAX_UNITS: f64 = (1u64 << 56) as f64;
/// The greatest power of ten that a unit can be.
const MAX_DIGITS: u8 = 18;
/// Steps and origins are in 2^-40ths of a unit.
pub const FRACTION_BITS: u32 = 40;
const ONE_UNIT: i128 = 1 << FRACTION_BITS;

/// A coordinate taken apart.
#[derive(Clone, Copy, Default)]
pub struct Split {
    pub index: i64,
    /// In units, from the lattice point.
    pub offset: i64,
    /// In units in the last place, from the double that the count of units gives.
    pub ulps: i64,
}

impl Split {
    /// The lattice point itself.
    #[inline]
    pub fn at(index: i64) -> Self {
        Self { index, offset: 0, ulps: 0 }
    }
}

/// Each distinct one of `splits`, sorted by offset first.
pub fn distinct_by_offset(mut splits: Vec<Split>) -> Vec<Split> {
    let key = |split: &Split| (split.offset, split.index, split.ulps);
    splits.sort_unstable_by_key(key);
    splits.dedup_by_key(|split| key(split));
    splits
}

impl Unit {
    /// The nearest whole number of units, or 0 for a value that is too large or not a number.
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
}

impl Lattice {
    /// The lattice of all whole units.
    pub fn of(unit: Unit) -> Self {
        Self { unit, origin: 0, step: ONE_UNIT }
    }

    /// The count of units at a lattice point. It wraps, since a decoder's lattice and index can be anything.
    #[inline]
    fn count_at(&self, index: i64) -> i64 {
        let fixed = self.origin.wrapping_add(self.step.wrapping_mul(index.into()));
        (fixed.wrapping_add(ONE_UNIT / 2) >> FRACTION_BITS) as i64
    }

    #[inline]
    pub fn split(&self, value: f64) -> Split {
        let count = self.unit.count(value);
        let index = if self.step == ONE_UNIT {
            count
        } else {
            let from_origin = (i128::from(count) << FRACTION_BITS) - self.origin;
            (from_origin + self.step / 2).div_euclid(self.step) as i64
        };
        let offset = count - self.count_at(index);
        let ulps = ordinal(value).wrapping_sub(ordinal(self.unit.value(count))) as i64;
        Split { index, offset, ulps }
    }

    /// Undoes [`split`](Self::split).
    #[inline]
    pub fn join(&self, split: Split) -> f64 {
        let count = self.count_at(split.index).wrapping_add(split.offset);
        let near = self.unit.value(count);
        from_ordinal(ordinal(near).wrapping_add_signed(split.ulps))
    }
}

fn power_of_ten(digits: u8) -> f64 {
    10u64.pow(digits.min(MAX_DIGITS).into()) as f64
}

/// Numbers the doubles in their order, so that neighbours differ by one.
#[inline]
fn ordinal(value: f64) -> u64 {
    SampleType::F64.component().to_key(value.to_bits())
}

#[inline]
fn from_ordinal(ordinal: u64) -> f64 {
    f64::from_bits(SampleType::F64.component().bits_of_key(ordinal))
}

#[cfg(test)]
mod tests {
    use super::super::testing::AWKWARD_DOUBLES;
    use super::*;

    #[test]
    fn any_double_goes_through_any_lattice_bit_for_bit() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut values = AWKWARD_DOUBLES.to_vec();
        values.extend((0..500).map(|_| f64::from_bits(random.u64(..))));
        values.extend((0..500).map(|_| random.f64() * 360.0 - 180.0));
        for unit in [Unit::Divided(7), Unit::Multiplied(255), Unit::FromMinus400(9), Unit::Binary(-1074)] {
            let coarse = Lattice { unit, origin: -12_345 * ONE_UNIT, step: 1000 * ONE_UNIT / 3 };
            for lattice in [Lattice::of(unit), coarse] {
                for value in &values {
                    assert_eq!(lattice.join(lattice.split(*value)).to_bits(), value.to_bits(), "{lattice:?}");
                }
            }
        }
    }

    #[test]
    fn a_coordinate_splits_into_its_nearest_lattice_point_and_residuals() {
        let quarters = Lattice { unit: Unit::Divided(2), origin: 100 * ONE_UNIT, step: 25 * ONE_UNIT };
        let parts = |value: f64| {
            let split = quarters.split(value);
            [split.index, split.offset, split.ulps]
        };
        assert_eq!(parts(1.75), [3, 0, 0]);
        assert_eq!(parts(1.73), [3, -2, 0]);
        assert_eq!(parts(0.51f64.next_up()), [-2, 1, 1]);
    }
}
