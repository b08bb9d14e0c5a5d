//! The levels at which a surface is cut.

use mapchain_codec::error::{Error, Result};

/// The most levels that a surface may span.
const MAX_LEVELS: i64 = 100_000;
/// From here on, an `f64` no longer tells the numbers of neighbouring levels apart with room to spare.
const MAX_LEVEL_NUMBER: i64 = 1 << 52;
/// Guesses are kept this far within `i64`, so that their differences fit too.
const MAX_GUESS: f64 = 1e18;
/// An interval and a base with fewer decimals than this are taken as decimal fractions.
const MAX_DECIMALS: u32 = 12;
/// Whole numbers below this are exact in an `f64`.
const MAX_EXACT: f64 = 1e15;

/// The heights at which a surface is cut. They are stored values, unless the options scale those.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Levels(Spacing);

#[derive(Clone, Debug, PartialEq)]
enum Spacing {
    /// Level `k` is `(base + k * step) / scale`. With a power of ten for a scale, 3 × 0.1 is 0.3 as one would write it.
    Even { base: f64, step: f64, scale: f64 },
    /// Sorted, and numbered from 0.
    Listed(Vec<f64>),
}

impl Levels {
    /// Every multiple of `interval`, shifted by `base`. It fails unless both are finite and `interval` is above 0.
    pub fn every(interval: f64, base: f64) -> Result<Self> {
        if !interval.is_normal() || interval < 0.0 {
            return Err(Error::input(format!("the interval must be a finite number above 0, not {interval:?}")));
        }
        if !base.is_finite() {
            return Err(Error::input(format!("the base of the levels must be finite, not {base}")));
        }
        for decimals in 0..MAX_DECIMALS {
            let scale = 10u64.pow(decimals) as f64;
            let is_whole = |value: f64| (value * scale).round() / scale == value && (value * scale).abs() < MAX_EXACT;
            if is_whole(interval) && is_whole(base) {
                let base = (base * scale).round();
                let step = (interval * scale).round();
                return Ok(Self(Spacing::Even { base, step, scale }));
            }
        }
        Ok(Self(Spacing::Even { base, step: interval, scale: 1.0 }))
    }

    /// These levels, in any order. It fails unless all are finite.
    pub fn listed(levels: &[f64]) -> Result<Self> {
        if !levels.iter().all(|level| level.is_finite()) {
            return Err(Error::input("levels must be finite"));
        }
        let mut levels = levels.to_vec();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        Ok(Self(Spacing::Listed(levels)))
    }

    /// Whether there are two levels or more, as bands need.
    pub fn has_bands(&self) -> bool {
        self.has_band(0)
    }

    #[inline]
    pub(crate) fn value(&self, level: i64) -> f64 {
        match &self.0 {
            Spacing::Even { base, step, scale } => (base + level as f64 * step) / scale,
            Spacing::Listed(levels) => levels[level as usize],
        }
    }

    /// The first level that lies above `height`. A height exactly at a level thus counts as above that level.
    #[inline]
    pub(crate) fn first_above(&self, height: f64) -> i64 {
        match &self.0 {
            Spacing::Even { base, step, scale } => {
                // Rounding may put the guess one level off, either way.
                let guess = ((height * scale - base) / step).clamp(-MAX_GUESS, MAX_GUESS).floor() as i64;
                guess + i64::from(self.value(guess) <= height) + i64::from(self.value(guess + 1) <= height)
            }
            Spacing::Listed(levels) => levels.partition_point(|&level| level <= height) as i64,
        }
    }

    /// The distance to the nearest other level.
    pub(crate) fn least_gap(&self, level: i64) -> f64 {
        match &self.0 {
            Spacing::Even { step, scale, .. } => step / scale,
            Spacing::Listed(levels) => {
                let around = &levels[(level as usize).saturating_sub(1)..levels.len().min(level as usize + 2)];
                around.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min)
            }
        }
    }

    /// The interval, if the levels have one.
    #[doc(hidden)]
    pub fn interval(&self) -> Option<f64> {
        matches!(self.0, Spacing::Even { .. }).then(|| self.least_gap(0))
    }

    /// Whether there is a band from `level` up to the next.
    pub(crate) fn has_band(&self, level: i64) -> bool {
        match &self.0 {
            Spacing::Even { .. } => true,
            Spacing::Listed(levels) => (0..levels.len() as i64 - 1).contains(&level),
        }
    }

    /// Fails if heights from `low` to `high` span more levels than anyone can have meant.
    pub(crate) fn check_span(&self, low: f64, high: f64) -> Result<()> {
        if low >= high {
            return Ok(());
        }
        let first = self.first_above(low);
        let last = self.first_above(high);
        if last - first <= MAX_LEVELS && last.abs() < MAX_LEVEL_NUMBER {
            return Ok(());
        }
        let extreme = if high.abs() > low.abs() { high } else { low };
        let cause = format!("has heights from {low:e} to {high:e}, which span more than {MAX_LEVELS} levels");
        Err(Error::input(cause).remedy(format!(
            "{extreme:e} may be a nodata value that is not declared: give it with --nodata, or choose a larger --interval"
        )))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimal_intervals_give_the_levels_that_one_would_write() {
        let levels = Levels::every(0.1, 0.05).unwrap();
        for level in 0..1000 {
            let written = format!("{}.{}5", level / 10, level % 10);
            assert_eq!(levels.value(level), written.parse::<f64>().unwrap());
        }
    }

    #[test]
    fn a_height_at_a_level_is_above_it_and_the_one_just_below_is_not() {
        for (interval, base) in [(0.1, 0.0), (20.0, -3.5), (1.0 / 3.0, 0.7), (1e-7, 0.0)] {
            let levels = Levels::every(interval, base).unwrap();
            for level in -500..500 {
                let height = levels.value(level);
                assert_eq!(levels.first_above(height), level + 1);
                assert_eq!(levels.first_above(height.next_down()), level);
            }
        }
    }

    #[test]
    fn listed_levels_are_sorted_and_have_bands_only_between_them() {
        let levels = Levels::listed(&[7.0, -1.0, 7.0, 3.0]).unwrap();
        assert_eq!([-2.0, -1.0, 5.0, 7.0].map(|height| levels.first_above(height)), [0, 1, 2, 3]);
        assert_eq!([-1, 0, 1, 2].map(|level| levels.has_band(level)), [false, true, true, false]);
        assert!(!Levels::listed(&[0.0, -0.0]).unwrap().has_bands());
    }

    #[test]
    fn levels_that_cannot_be_counted_are_refused() {
        for interval in [0.0, -1.0, f64::NAN, f64::INFINITY, 1e-320] {
            assert!(Levels::every(interval, 0.0).is_err(), "{interval}");
        }
        assert!(Levels::every(1.0, f64::NAN).is_err());
        assert!(Levels::listed(&[1.0, f64::INFINITY]).is_err());

        let levels = Levels::every(1.0, 0.0).unwrap();
        assert!(levels.check_span(0.0, 100_000.0).is_ok());
        assert!(levels.check_span(0.0, 100_001.0).is_err());
        assert!(levels.check_span(f64::MIN, f64::MAX).is_err());
        assert!(levels.check_span(1e30, 2e30).is_err());
    }
}
