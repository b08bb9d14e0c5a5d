//! Coding the residuals of a coordinate: what it has beyond its index on the lattice.

use super::lattice::{Split, distinct_by_offset};
use super::lattice_search::OffsetCosts;
use super::records::Lattice;
use crate::entropy::wire::{unzigzag, zigzag};
use crate::entropy::{BitCoder, Counter, NumberModel, log_class};
use crate::error::{Result, ensure_valid};
use foldhash::{HashMap, HashMapExt};

/// The most entries in a table of offsets.
const MAX_OFFSETS: u64 = 1 << 20;
/// Residuals of up to this many bits are put down to rounding.
const ROUNDING_BITS: u32 = 6;
const DEVIATIONS: usize = 3;

/// How far a coordinate lay from the lattice.
#[derive(Clone, Copy, Default)]
pub enum Deviation {
    #[default]
    None = 0,
    Rounding = 1,
    Large = 2,
}

impl Deviation {
    #[inline]
    fn of(split: Split) -> Self {
        match log_class(split.offset.unsigned_abs() | split.ulps.unsigned_abs()) {
            0 => Self::None,
            1..=ROUNDING_BITS => Self::Rounding,
            _ => Self::Large,
        }
    }
}

/// What both sides know of the point that a coordinate belongs to.
#[derive(Clone, Copy, Default)]
pub struct PointContext {
    /// Whether the point's cell has had a vertex before.
    pub is_visited: bool,
    /// Whether the index is that of the point before.
    pub has_same_index: bool,
    /// That of the last coordinate on the other axis.
    pub other_deviation: Deviation,
}

/// The model of the residuals on one axis.
pub struct AxisModel {
    pub lattice: Lattice,
    /// That of the last coordinate.
    pub deviation: Deviation,
    /// Whether every coordinate lies exactly on the lattice, so that there is nothing to code.
    is_exact: bool,
    /// The coordinate last seen at each index.
    last_at: HashMap<i64, f64>,
    is_repeat: [Counter; 4 * DEVIATIONS],
    /// By the deviations of the coordinate before, and of the other axis of this point.
    is_on_lattice: [Counter; DEVIATIONS * DEVIATIONS],
    /// The distinct offsets in order, where they recur; otherwise empty.
    offset_table: Vec<i64>,
    /// A binary search tree over the table: each counter belongs to the entry at which it divides.
    offset_tree: Vec<Counter>,
    plain_offsets: NumberModel,
    /// By the sign of the last one, and the other axis's deviation.
    ulps: Vec<NumberModel>,
    last_ulps: i64,
}

impl AxisModel {
    /// Codes what holds for all of `values`, which a decoder does not have.
    pub fn code_head(coder: &mut impl BitCoder, lattice: Lattice, values: impl Iterator<Item = f64>) -> Result<Self> {
        let splits: Vec<Split> = values.map(|value| lattice.split(value)).collect();
        let mut model = NumberModel::default();
        let is_exact = splits.iter().all(|split| split.offset == 0 && split.ulps == 0);
        let is_exact = model.code(coder, is_exact.into()) == 1;

        let mut offset_table = choose_offset_table(splits);
        let count = model.code(coder, offset_table.len() as u64);
        ensure_valid(count <= MAX_OFFSETS, "lattice")?;
        offset_table.resize(count as usize, 0);
        let mut previous = 0i64;
        for offset in &mut offset_table {
            let gap = unzigzag(model.code(coder, zigzag(offset.wrapping_sub(previous))));
            *offset = previous.wrapping_add(gap);
            previous = *offset;
        }
        Ok(Self {
            lattice,
            deviation: Deviation::None,
            is_exact,
            last_at: HashMap::new(),
            is_repeat: [Counter::EVEN; _],
            is_on_lattice: [Counter::EVEN; _],
            offset_tree: vec![Counter::EVEN; offset_table.len()],
            offset_table,
            plain_offsets: NumberModel::default(),
            ulps: vec![NumberModel::default(); 3 * DEVIATIONS],
            last_ulps: 0,
        })
    }

    /// Codes `value`, whose index is known.
    #[inline]
    pub fn code_value<C: BitCoder>(&mut self, coder: &mut C, index: i64, value: f64, point: PointContext) -> f64 {
        if self.is_exact {
            return self.lattice.join(Split::at(index));
        }
        let with_other_axis = |context: usize| context * DEVIATIONS + point.other_deviation as usize;
        if let Some(&last) = self.last_at.get(&index) {
            let familiarity = 2 * usize::from(point.is_visited) + usize::from(point.has_same_index);
            if self.is_repeat[with_other_axis(familiarity)].code(coder, last.to_bits() == value.to_bits()) {
                self.deviation = Deviation::None;
                return last;
            }
        }
        let mut split = if C::WRITES { self.lattice.split(value) } else { Split::at(index) };
        if !self.is_on_lattice[with_other_axis(self.deviation as usize)].code(coder, split.offset == 0) {
            split.offset = self.code_offset(coder, split.offset);
        }
        let last_sign = (self.last_ulps.signum() + 1) as usize;
        split.ulps = unzigzag(self.ulps[with_other_axis(last_sign)].code(coder, zigzag(split.ulps)));

        self.last_ulps = split.ulps;
        self.deviation = Deviation::of(split);
        let value = self.lattice.join(split);
        self.last_at.insert(index, value);
        value
    }

    /// Codes an offset that is not 0.
    fn code_offset(&mut self, coder: &mut impl BitCoder, offset: i64) -> i64 {
        if self.offset_table.is_empty() {
            let less_one = self.plain_offsets.code(coder, zigzag(offset).wrapping_sub(1));
            return unzigzag(less_one.wrapping_add(1));
        }
        let mut low = 0;
        let mut high = self.offset_table.len();
        while high - low > 1 {
            let middle = (low + high) / 2;
            if self.offset_tree[middle].code(coder, offset >= self.offset_table[middle]) {
                low = middle;
            } else {
                high = middle;
            }
        }
        self.offset_table[low]
    }
}

/// The distinct offsets other than 0, if a table of them pays; otherwise none.
fn choose_offset_table(mut splits: Vec<Split>) -> Vec<i64> {
    splits.retain(|split| split.offset != 0);
    let mut offsets: Vec<i64> = distinct_by_offset(splits).iter().map(|split| split.offset).collect();
    let costs = OffsetCosts::of(&offsets);
    offsets.dedup();
    if costs.tabled < costs.plain && offsets.len() as u64 <= MAX_OFFSETS { offsets } else { Vec::new() }
}

#[cfg(test)]
mod tests {
    use super::super::records::Unit;
    use super::super::testing::AWKWARD_DOUBLES;
    use super::*;
    use crate::entropy::{Decoder, Encoder};

    /// Whole numbers, in millionths.
    const LATTICE: Lattice = Lattice { unit: Unit::Divided(6), origin: 0, step: 1_000_000 << 40 };

    /// The size of the values' residuals, once they have come back.
    fn round_trip(values: &[f64]) -> usize {
        let index = |value: f64| LATTICE.split(value).index;
        let mut encoder = Encoder::default();
        let mut model = AxisModel::code_head(&mut encoder, LATTICE, values.iter().copied()).unwrap();
        for &value in values {
            model.code_value(&mut encoder, index(value), value, PointContext::default());
        }
        let bytes = encoder.finish();
        let mut decoder = Decoder::new(&bytes);
        let mut model = AxisModel::code_head(&mut decoder, LATTICE, std::iter::empty()).unwrap();
        for &value in values {
            let decoded = model.code_value(&mut decoder, index(value), 0.0, PointContext::default());
            assert_eq!(decoded.to_bits(), value.to_bits());
        }
        bytes.len()
    }

    #[test]
    fn coordinates_on_the_lattice_cost_nothing() {
        let values: Vec<f64> = (0..1000).map(f64::from).collect();
        assert!(round_trip(&values) <= 2);
    }

    #[test]
    fn offsets_that_recur_cost_only_the_choice_among_them() {
        let mut random = fastrand::Rng::with_seed(1);
        let offsets = [123_457, 234_561, 345_673, 456_781];
        let values: Vec<f64> = (0..1000).map(|k| f64::from(k * 1_000_000 + offsets[random.usize(..4)]) / 1e6).collect();
        // Two bits each, where an offset has nineteen.
        assert!(round_trip(&values) < 300);
    }

    #[test]
    fn a_coordinate_that_returns_pays_for_its_residuals_once() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut values: Vec<f64> = (1..200).map(|k| f64::from(k) + random.f64() / 3.0).collect();
        values.extend(AWKWARD_DOUBLES);
        let once = round_trip(&values);
        assert!(round_trip(&values.repeat(3)) < once * 5 / 4);
    }

    #[test]
    fn an_oversized_table_of_offsets_is_refused() {
        for count in [MAX_OFFSETS + 1, 1 << 32] {
            let mut encoder = Encoder::default();
            let mut model = NumberModel::default();
            model.code(&mut encoder, 0);
            model.code(&mut encoder, count);
            assert!(AxisModel::code_head(&mut Decoder::new(&encoder.finish()), LATTICE, std::iter::empty()).is_err());
        }
    }
}
