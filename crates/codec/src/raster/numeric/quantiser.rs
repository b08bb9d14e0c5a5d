//! Turning keys of any type into levels: whole numbers of at most 24 bits that prediction can work on. Nothing is
//! lost: where a level stands for several keys, a remainder says which.

use super::{is_ordinary, value_of};
use crate::data::{Component, NumberKind};
use crate::entropy::wire::{unzigzag, zigzag};
use crate::entropy::{BitCoder, Counter, NumberModel, code_uniform, log_class};
use crate::error::{Error, Result, ensure_valid};

const LEVEL_BITS: u32 = 24;
/// Levels lie within plus and minus this.
pub const MAX_LEVEL: i32 = 1 << LEVEL_BITS;

// The numbers of the mappings in a file.
const LINEAR: u64 = 0;
const TABLE: u64 = 1;
const DECIMAL: u64 = 2;
const BINARY: u64 = 3;

const MAX_SHIFT: u64 = (u64::BITS - LEVEL_BITS) as u64;
const MAX_DIGITS: u64 = 9;
const MAX_ZIGZAG_EXPONENT: u64 = 2200;
// The exponents of the smallest subnormal numbers.
const MIN_F32_EXPONENT: i64 = -149;
const MIN_F64_EXPONENT: i64 = -1074;

/// A table pays only if each of its keys occurs this often on average.
const MIN_USES_PER_ENTRY: usize = 8;
/// It must also leave fewer than one level in this many.
const MIN_TABLE_GAIN: u64 = 2;
/// Keys that span less than this are collected in an array, and others in a hash set.
const MAX_DENSE_SPAN: u64 = 1 << 16;
/// A gap in a table is measured by the smallest of this many before it.
const RECENT_GAPS: usize = 4;

pub struct Quantiser {
    component: Component,
    mapping: LevelMapping,
}

#[derive(Debug, PartialEq)]
enum LevelMapping {
    /// The key is `base + step * n`, and the level is `n` without its low `shift` bits.
    Linear { base: u64, step: u64, shift: u64 },
    /// Histogram packing: the level is an index into the sorted list of the keys that occur.
    Table(Vec<u64>),
    /// The float is `(base + level) / 10^digits`, rounded to its type.
    Decimal { digits: u64, base: i64 },
    /// The level is the float divided by `2^exponent`, rounded down.
    Binary { exponent: i64 },
}

impl Quantiser {
    /// Chooses a quantiser for `keys` and writes it, or reads one. The block has `area` pixels.
    pub fn code<C: BitCoder>(coder: &mut C, keys: &[u64], component: Component, area: usize) -> Result<Self> {
        let chosen = if C::WRITES { choose_mapping(keys, component) } else { LevelMapping::Table(Vec::new()) };
        let mut table = Vec::new();
        let fields = match chosen {
            LevelMapping::Linear { base, step, shift } => [LINEAR, base, step, shift],
            LevelMapping::Table(keys) => {
                table = keys;
                [TABLE, table.len() as u64, 0, 0]
            }
            LevelMapping::Decimal { digits, base } => [DECIMAL, digits, zigzag(base), 0],
            LevelMapping::Binary { exponent } => [BINARY, zigzag(exponent), 0, 0],
        };
        let mut model = NumberModel::default();
        let mapping = match fields.map(|field| model.code(coder, field)) {
            [LINEAR, base, step, shift @ ..=MAX_SHIFT] => LevelMapping::Linear { base, step, shift },
            [TABLE, count, 0, 0] if (1..=area as u64).contains(&count) => {
                table.resize(count as usize, 0);
                code_table(coder, &mut table)?;
                LevelMapping::Table(table)
            }
            [DECIMAL, digits @ ..=MAX_DIGITS, base, 0] => LevelMapping::Decimal { digits, base: unzigzag(base) },
            [BINARY, exponent @ ..=MAX_ZIGZAG_EXPONENT, 0, 0] => LevelMapping::Binary { exponent: unzigzag(exponent) },
            _ => return Err(Error::malformed("scale")),
        };
        Ok(Self { component, mapping })
    }

    /// The level of one of the keys that the quantiser was chosen for.
    #[inline]
    pub fn level(&self, key: u64) -> i32 {
        match &self.mapping {
            // The usual case needs no division.
            LevelMapping::Linear { base, step: 1, shift } => ((key - base) >> shift) as i32,
            LevelMapping::Linear { base, step, shift } => (((key - base) / step) >> shift) as i32,
            LevelMapping::Table(keys) => keys.partition_point(|&other| other < key) as i32,
            LevelMapping::Decimal { digits, base } => (decimal_units(self.component, key, *digits) - base) as i32,
            LevelMapping::Binary { exponent } => {
                let scaled = libm::scalbn(value_of(self.component, key), -*exponent as i32);
                let level = scaled.floor() as i32;
                // A tiny negative number underflows to zero.
                let has_underflowed = self.first_binary_key(level, *exponent) > key;
                level - i32::from(has_underflowed)
            }
        }
    }

    /// Codes what `level` leaves open of `key`, and returns the key. `zero_remainder` learns how often that is 0.
    #[inline]
    pub fn code_key<C: BitCoder>(&self, coder: &mut C, zero_remainder: &mut Counter, level: i32, key: u64) -> u64 {
        let mut code_remainder = |remainder: u64, max: u64| {
            if max == 0 || zero_remainder.code(coder, remainder == 0) {
                return 0;
            }
            1 + code_uniform(coder, remainder.wrapping_sub(1), max - 1)
        };
        match &self.mapping {
            LevelMapping::Linear { base, step, shift } => {
                let max_remainder = (1 << shift) - 1;
                let remainder = if C::WRITES && max_remainder > 0 { ((key - base) / step) & max_remainder } else { 0 };
                let steps = (level as u64) << shift | code_remainder(remainder, max_remainder);
                base.wrapping_add(step.wrapping_mul(steps))
            }
            LevelMapping::Table(keys) => keys[(level.max(0) as usize).min(keys.len() - 1)],
            LevelMapping::Decimal { digits, base } => {
                decimal_key(self.component, base.wrapping_add(level.into()), *digits)
            }
            LevelMapping::Binary { exponent } => {
                let first = self.first_binary_key(level, *exponent);
                let end = self.first_binary_key(level + 1, *exponent);
                let max_remainder = end.saturating_sub(first).saturating_sub(1);
                first + code_remainder(key.wrapping_sub(first), max_remainder)
            }
        }
    }

    /// The [`level`](Self::level) of each key.
    pub fn levels(&self, keys: &[u64]) -> Vec<i32> {
        match self.mapping {
            LevelMapping::Linear { base, step: 1, shift } => {
                keys.iter().map(|key| ((key - base) >> shift) as i32).collect()
            }
            LevelMapping::Table(ref table) => {
                let levels: foldhash::HashMap<u64, i32> = table.iter().copied().zip(0..).collect();
                keys.iter().map(|key| levels[key]).collect()
            }
            _ => keys.iter().map(|&key| self.level(key)).collect(),
        }
    }

    /// Does [`code_key`](Self::code_key) for each level. A decoder gets the keys.
    pub fn code_keys<C: BitCoder>(&self, coder: &mut C, levels: &[i32], keys: &mut [u64]) {
        let pairs = keys.iter_mut().zip(levels);
        match self.mapping {
            LevelMapping::Linear { shift: 0, .. } | LevelMapping::Table(_) | LevelMapping::Decimal { .. }
                if C::WRITES => {}
            LevelMapping::Linear { base, step: 1, shift: 0 } => {
                pairs.for_each(|(key, &level)| *key = base.wrapping_add(level as u64))
            }
            _ => {
                let mut zero_remainder = Counter::EVEN;
                pairs.for_each(|(key, &level)| *key = self.code_key(coder, &mut zero_remainder, level, *key));
            }
        }
    }

    /// The lowest key that has `level` in a binary mapping.
    #[inline]
    fn first_binary_key(&self, level: i32, exponent: i64) -> u64 {
        float_key(self.component, libm::scalbn(level.into(), exponent as i32))
    }
}

/// Codes each gap as a multiple of the smallest recent gap and a rest, which suits scaled integers.
fn code_table(coder: &mut impl BitCoder, keys: &mut [u64]) -> Result<()> {
    let mut multiple_model = NumberModel::default();
    let mut rest_models = [NumberModel::default(), NumberModel::default()];
    let mut recent_gaps = [u64::MAX; RECENT_GAPS];
    let mut previous = 0u64;
    for (i, key) in keys.iter_mut().enumerate() {
        let true_gap = key.wrapping_sub(previous);
        let unit = recent_gaps.into_iter().fold(u64::MAX, u64::min).max(1);
        let multiple = multiple_model.code(coder, true_gap.saturating_add(unit / 2) / unit);
        let mut gap = multiple.wrapping_mul(unit);
        if unit > 1 {
            let rest = true_gap.wrapping_sub(gap) as i64;
            let rest = unzigzag(rest_models[usize::from(multiple == 1)].code(coder, zigzag(rest)));
            gap = gap.wrapping_add_signed(rest);
        }
        recent_gaps[i % RECENT_GAPS] = gap;
        *key = previous.wrapping_add(gap);
        previous = *key;
        ensure_valid(!coder.overran(), "scale")?;
    }
    Ok(())
}

#[inline]
fn float_key(component: Component, value: f64) -> u64 {
    let bits = if component.bytes == 8 { value.to_bits() } else { (value as f32).to_bits().into() };
    component.to_key(bits)
}

#[inline]
fn power_of_ten(digits: u64) -> f64 {
    10u64.pow(digits as u32) as f64
}

/// The value of `key` in units of `10^-digits`, rounded.
#[inline]
fn decimal_units(component: Component, key: u64, digits: u64) -> i64 {
    (value_of(component, key) * power_of_ten(digits)).round() as i64
}

#[inline]
fn decimal_key(component: Component, units: i64, digits: u64) -> u64 {
    float_key(component, units as f64 / power_of_ten(digits))
}

/// A mapping that can take the keys.
struct MappingCandidate {
    mapping: LevelMapping,
    /// How many steps lie between the lowest key and the highest.
    span: u64,
}

fn choose_mapping(keys: &[u64], component: Component) -> LevelMapping {
    let min = keys.iter().copied().min().unwrap_or(0);
    let max = keys.iter().copied().max().unwrap_or(0);
    let is_wide_float = component.kind == NumberKind::Float && component.bytes > 2;
    // NaN or minus zero is among the keys only where there were too many kinds of hole.
    let scales_as_float =
        is_wide_float && !keys.is_empty() && keys.iter().all(|&key| is_ordinary(value_of(component, key)));
    let candidate = if scales_as_float {
        decimal_mapping(keys, component, min, max).unwrap_or_else(|| binary_mapping(component, min, max))
    } else {
        linear_mapping(keys, min, max)
    };
    match distinct_keys(keys, min, max) {
        Some(table) if !table.is_empty() && MIN_TABLE_GAIN * (table.len() as u64) < candidate.span => {
            LevelMapping::Table(table)
        }
        _ => candidate.mapping,
    }
}

fn linear_mapping(keys: &[u64], min: u64, max: u64) -> MappingCandidate {
    let mut step = 0;
    for key in keys {
        step = gcd(key - min, step);
        if step == 1 {
            break;
        }
    }
    let step = step.max(1);
    let span = (max - min) / step;
    let shift = log_class(span).saturating_sub(LEVEL_BITS).into();
    MappingCandidate { mapping: LevelMapping::Linear { base: min, step, shift }, span }
}

/// The mapping with the fewest decimal digits that gives every key back, if there is one.
fn decimal_mapping(keys: &[u64], component: Component, min: u64, max: u64) -> Option<MappingCandidate> {
    for digits in 0..=MAX_DIGITS {
        let base = decimal_units(component, min, digits);
        let top = decimal_units(component, max, digits);
        let span = top.abs_diff(base);
        // Finer units than the floats themselves have would fit anything, and waste bits.
        let magnitude = top.unsigned_abs().max(base.unsigned_abs());
        let fits_mantissa = component.bytes == 8 || magnitude < 1 << f32::MANTISSA_DIGITS;
        let is_coarse = span <= max - min && fits_mantissa;
        let is_exact = |&key: &u64| decimal_key(component, decimal_units(component, key, digits), digits) == key;
        if span < MAX_LEVEL as u64 && is_coarse && keys.iter().all(is_exact) {
            return Some(MappingCandidate { mapping: LevelMapping::Decimal { digits, base }, span });
        }
    }
    None
}

fn binary_mapping(component: Component, min: u64, max: u64) -> MappingCandidate {
    let magnitude = value_of(component, min).abs().max(value_of(component, max).abs());
    let (_, magnitude_exponent) = libm::frexp(magnitude);
    let min_exponent = if component.bytes == 8 { MIN_F64_EXPONENT } else { MIN_F32_EXPONENT };
    let exponent = (i64::from(magnitude_exponent) - i64::from(LEVEL_BITS - 1)).max(min_exponent);
    // The levels leave remainders, so any table is better.
    MappingCandidate { mapping: LevelMapping::Binary { exponent }, span: u64::MAX }
}

/// The sorted distinct keys, if each occurs often enough on average to pay for a table.
fn distinct_keys(keys: &[u64], min: u64, max: u64) -> Option<Vec<u64>> {
    let max_entries = keys.len() / MIN_USES_PER_ENTRY;
    if max - min < MAX_DENSE_SPAN {
        let mut occurs = vec![false; (max - min) as usize + 1];
        for key in keys {
            occurs[(key - min) as usize] = true;
        }
        let table: Vec<u64> = (min..=max).filter(|key| occurs[(key - min) as usize]).collect();
        return (table.len() <= max_entries).then_some(table);
    }
    let mut distinct = foldhash::HashSet::default();
    for &key in keys {
        if distinct.insert(key) && distinct.len() > max_entries {
            return None;
        }
    }
    let mut table: Vec<u64> = distinct.into_iter().collect();
    table.sort_unstable();
    Some(table)
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::SampleType;
    use crate::entropy::{Decoder, Encoder};

    fn float_mapping(values: impl Iterator<Item = f32>) -> LevelMapping {
        let component = SampleType::F32.component();
        let keys: Vec<u64> = values.map(|value| float_key(component, value.into())).collect();
        choose_mapping(&keys, component)
    }

    #[test]
    fn integers_are_divided_by_their_common_step_and_cut_to_24_bits() {
        let component = SampleType::U64.component();
        assert_eq!(choose_mapping(&[17, 3, 38], component), LevelMapping::Linear { base: 3, step: 7, shift: 0 });
        assert_eq!(choose_mapping(&[0, 1, u64::MAX], component), LevelMapping::Linear { base: 0, step: 1, shift: 40 });
    }

    #[test]
    fn few_scattered_values_get_a_table() {
        let table = vec![2, 1001, 1 << 40];
        assert_eq!(choose_mapping(&table.repeat(8), SampleType::U64.component()), LevelMapping::Table(table));
    }

    #[test]
    fn floats_with_two_decimals_are_counted_in_hundredths() {
        let values = (1234..2000).map(|hundredths| hundredths as f32 / 100.0);
        assert_eq!(float_mapping(values), LevelMapping::Decimal { digits: 2, base: 1234 });
    }

    #[test]
    fn other_floats_are_scaled_by_a_power_of_two() {
        // The largest is below 2^5, which leaves 18 of 23 bits for the fraction.
        let values = (1..1000).map(|square| (square as f32).sqrt());
        assert_eq!(float_mapping(values), LevelMapping::Binary { exponent: -18 });
    }

    #[test]
    fn a_table_size_that_fits_the_block_only_in_its_low_32_bits_is_refused() {
        let mut encoder = Encoder::default();
        let mut model = NumberModel::default();
        for field in [TABLE, (1 << 32) + 1, 0, 0] {
            model.code(&mut encoder, field);
        }
        let bytes = encoder.finish();
        assert!(Quantiser::code(&mut Decoder::new(&bytes), &[], SampleType::U8.component(), 100).is_err());
    }
}
