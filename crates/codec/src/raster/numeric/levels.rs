//! Turning samples of any type into levels: whole numbers of at most 24 bits that prediction can work on. Where a
//! level stands for several samples, a remainder says which.

use crate::data::{Component, NumberKind};
use crate::entropy::wire::{unzigzag, zigzag};
use crate::entropy::{BitCoder, Counter, NumberModel, code_uniform, log_class};
use crate::error::{Error, Result, ensure_valid};

/// Levels lie within plus and minus this.
pub const MAX_LEVEL: i32 = 1 << 24;

pub struct Scale {
    component: Component,
    rule: Rule,
}

enum Rule {
    /// The key is `base + step * n`, and the level is `n` without its low `shift` bits.
    Steps { base: u64, step: u64, shift: u64 },
    /// The level is a place in the sorted list of the keys that occur.
    Table(Vec<u64>),
    /// The float is `(base + level) / 10^digits`, rounded to its type.
    Decimal { digits: u64, base: i64 },
    /// The level is the float divided by `2^exponent`, rounded down.
    Binary { exponent: i64 },
}

#[derive(Default)]
pub struct Remainders {
    is_zero: Counter,
}

impl Scale {
    /// Chooses a scale for `keys` and writes it, or reads one.
    pub fn code<C: BitCoder>(coder: &mut C, keys: &[u64], component: Component, area: usize) -> Result<Self> {
        let chosen = if C::WRITES { choose(keys, component) } else { Rule::Table(Vec::new()) };
        let (mut model, mut table) = (NumberModel::default(), Vec::new());
        let fields = match chosen {
            Rule::Steps { base, step, shift } => [0, base, step, shift],
            Rule::Table(keys) => {
                table = keys;
                [1, table.len() as u64, 0, 0]
            }
            Rule::Decimal { digits, base } => [2, digits, zigzag(base), 0],
            Rule::Binary { exponent } => [3, zigzag(exponent), 0, 0],
        };
        let rule = match fields.map(|field| model.code(coder, field)) {
            [0, base, step, shift @ ..=40] => Rule::Steps { base, step, shift },
            [1, count, 0, 0] if (1..=area as u64).contains(&count) => {
                table.resize(count as usize, 0);
                Rule::Table(code_table(coder, table)?)
            }
            [2, digits @ ..=9, base, 0] => Rule::Decimal { digits, base: unzigzag(base) },
            [3, exponent @ ..=2200, 0, 0] => Rule::Binary { exponent: unzigzag(exponent) },
            _ => return Err(Error::malformed("scale")),
        };
        Ok(Self { component, rule })
    }

    #[inline]
    pub fn level(&self, key: u64) -> i32 {
        match &self.rule {
            Rule::Steps { base, step: 1, shift } => ((key - base) >> shift) as i32,
            Rule::Steps { base, step, shift } => (((key - base) / step) >> shift) as i32,
            Rule::Table(keys) => keys.partition_point(|&other| other < key) as i32,
            Rule::Decimal { digits, base } => (decimal_units(self.component, key, *digits) - base) as i32,
            Rule::Binary { exponent } => {
                let level = libm::scalbn(number(self.component, key), -*exponent as i32).floor() as i32;
                // A tiny negative number underflows to zero.
                level - i32::from(self.binary_floor(level, *exponent) > key)
            }
        }
    }

    /// Codes what `level` leaves open of `key`, and returns the key.
    #[inline]
    pub fn code_key<C: BitCoder>(&self, coder: &mut C, remainders: &mut Remainders, level: i32, key: u64) -> u64 {
        let mut remainder = |value: u64, last: u64| match last == 0 || remainders.is_zero.code(coder, value == 0) {
            true => 0,
            false => 1 + code_uniform(coder, value.wrapping_sub(1), last - 1),
        };
        match &self.rule {
            Rule::Steps { base, step, shift } => {
                let last = (1 << shift) - 1;
                let low = if C::WRITES && last > 0 { ((key - base) / step) & last } else { 0 };
                base.wrapping_add(step.wrapping_mul((level as u64) << shift | remainder(low, last)))
            }
            Rule::Table(keys) => keys[(level.max(0) as usize).min(keys.len() - 1)],
            Rule::Decimal { digits, base } => decimal_key(self.component, base.wrapping_add(level.into()), *digits),
            Rule::Binary { exponent } => {
                let [low, high] = [level, level + 1].map(|level| self.binary_floor(level, *exponent));
                low + remainder(key.wrapping_sub(low), high.saturating_sub(low).saturating_sub(1))
            }
        }
    }

    fn binary_floor(&self, level: i32, exponent: i64) -> u64 {
        float_key(self.component, libm::scalbn(level.into(), exponent as i32))
    }
}

/// Codes each gap as a multiple of the smallest recent gap and a rest, which suits scaled integers.
fn code_table(coder: &mut impl BitCoder, mut keys: Vec<u64>) -> Result<Vec<u64>> {
    let (mut multiples, mut rests) = (NumberModel::default(), [NumberModel::default(), NumberModel::default()]);
    let (mut previous, mut recent) = (0u64, [u64::MAX; 4]);
    for (i, key) in keys.iter_mut().enumerate() {
        let (gap, unit) = (key.wrapping_sub(previous), recent.into_iter().fold(u64::MAX, u64::min).max(1));
        let multiple = multiples.code(coder, gap.saturating_add(unit / 2) / unit);
        let whole = multiple.wrapping_mul(unit);
        let rest = if unit == 1 {
            0
        } else {
            rests[usize::from(multiple == 1)].code(coder, zigzag(gap.wrapping_sub(whole) as i64))
        };
        recent[i % 4] = whole.wrapping_add_signed(unzigzag(rest));
        *key = previous.wrapping_add(recent[i % 4]);
        previous = *key;
        ensure_valid(!coder.overran(), "scale")?;
    }
    Ok(keys)
}

fn number(component: Component, key: u64) -> f64 {
    component.to_f64(component.bits_of_key(key))
}

fn float_key(component: Component, value: f64) -> u64 {
    component.to_key(if component.bytes == 8 { value.to_bits() } else { (value as f32).to_bits().into() })
}

fn decimal_units(component: Component, key: u64, digits: u64) -> i64 {
    (number(component, key) * 10u64.pow(digits as u32) as f64).round() as i64
}

fn decimal_key(component: Component, units: i64, digits: u64) -> u64 {
    float_key(component, units as f64 / 10u64.pow(digits as u32) as f64)
}

fn choose(keys: &[u64], component: Component) -> Rule {
    let (low, high) = (keys.iter().copied().min().unwrap_or(0), keys.iter().copied().max().unwrap_or(0));
    let step = keys
        .iter()
        .try_fold(0, |step, key| Some(common_divisor(key - low, step)).filter(|&step| step != 1))
        .unwrap_or(1)
        .max(1);
    let span = (high - low) / step;
    let steps = Rule::Steps { base: low, step, shift: log_class(span).saturating_sub(24).into() };
    let is_float = component.kind == NumberKind::Float && component.bytes > 2;
    // Minus zero is among the keys only where there were too many kinds of hole.
    let is_plain = |key: u64| number(component, key).is_finite() && number(component, key).to_bits() != 1 << 63;
    let is_float = is_float && !keys.is_empty() && keys.iter().all(|&key| is_plain(key));
    let decimal = (0..=9).filter(|_| is_float).find_map(|digits| {
        let [base, top] = [low, high].map(|key| decimal_units(component, key, digits));
        let exact = |&key: &u64| decimal_key(component, decimal_units(component, key, digits), digits) == key;
        // Finer units than the floats themselves have would fit anything, and waste bits.
        let coarse = top.abs_diff(base) < (MAX_LEVEL as u64).min(high - low + 1)
            && (component.bytes == 8 || top.unsigned_abs().max(base.unsigned_abs()) < 1 << 24);
        (coarse && keys.iter().all(exact)).then_some((Rule::Decimal { digits, base }, top.abs_diff(base)))
    });
    let (rule, levels) = decimal.unwrap_or_else(|| {
        let largest = number(component, low).abs().max(number(component, high).abs());
        let exponent = i64::from(libm::frexp(largest).1 - 23).max(if component.bytes == 8 { -1074 } else { -149 });
        if is_float { (Rule::Binary { exponent }, u64::MAX) } else { (steps, span) }
    });
    distinct(keys, low, high)
        .filter(|table| 2 * (table.len() as u64) < levels && !table.is_empty())
        .map_or(rule, Rule::Table)
}

/// The sorted distinct keys, if each occurs often enough on average to pay for a table.
fn distinct(keys: &[u64], low: u64, high: u64) -> Option<Vec<u64>> {
    let most = keys.len() / 8;
    if high - low < 1 << 16 {
        let mut seen = vec![false; (high - low) as usize + 1];
        keys.iter().for_each(|key| seen[(key - low) as usize] = true);
        return Some((low..=high).filter(|key| seen[(key - low) as usize]).collect::<Vec<_>>())
            .filter(|table| table.len() <= most);
    }
    let mut seen = foldhash::HashSet::default();
    keys.iter().try_for_each(|&key| (!seen.insert(key) || seen.len() <= most).then_some(()))?;
    let mut table: Vec<u64> = seen.into_iter().collect();
    table.sort_unstable();
    Some(table)
}

fn common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}
