//! The levels at which a surface is cut.

use mapchain_codec::error::{Error, Result};

/// The most levels that a surface may span.
const MAX_LEVELS: i64 = 100_000;

#[derive(Clone, Debug)]
pub enum Levels {
    /// Level `k` is `(base + k * step) / scale`. With a power of ten for a scale, 3 × 0.1 is 0.3 as one would write it.
    Even { base: f64, step: f64, scale: f64 },
    /// Sorted, and numbered from 0.
    TileRef(Vec<f64>),
}

impl Levels {
    pub fn every(interval: f64, base: f64) -> Self {
        let is_whole = |scale: &f64| {
            [interval, base]
                .iter()
                .all(|value| (value * scale).round() / scale == *value && (value * scale).abs() < 1e15)
        };
        match (0..12).map(|digits| 10u64.pow(digits) as f64).find(is_whole) {
            Some(scale) => Self::Even { base: (base * scale).round(), step: (interval * scale).round(), scale },
            None => Self::Even { base, step: interval, scale: 1.0 },
        }
    }

    pub fn listed(mut levels: Vec<f64>) -> Self {
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        Self::TileRef(levels)
    }

    #[inline]
    pub fn value(&self, level: i64) -> f64 {
        match self {
            Self::Even { base, step, scale } => (base + level as f64 * step) / scale,
            Self::TileRef(levels) => levels[level as usize],
        }
    }

    /// The first level that lies above `height`. A height exactly at a level thus counts as above that level.
    #[inline]
    pub fn first_above(&self, height: f64) -> i64 {
        match self {
            Self::Even { base, step, scale } => {
                let guess = ((height * scale - base) / step).clamp(-1e18, 1e18).floor() as i64;
                guess + i64::from(self.value(guess) <= height) + i64::from(self.value(guess + 1) <= height)
            }
            Self::TileRef(levels) => levels.partition_point(|&level| level <= height) as i64,
        }
    }

    /// Whether there is a band from `level` up to the next.
    pub fn has_band(&self, level: i64) -> bool {
        !matches!(self, Self::TileRef(levels) if !(0..levels.len() as i64 - 1).contains(&level))
    }

    /// Fails if heights from `low` to `high` span more levels than anyone can have meant.
    pub fn check_span(&self, [low, high]: [f64; 2]) -> Result<()> {
        let [first, last] = [low, high].map(|height| self.first_above(height));
        if low >= high || last - first <= MAX_LEVELS && last.abs() < 1 << 52 {
            return Ok(());
        }
        let extreme = if high.abs() > low.abs() { high } else { low };
        Err(Error::input(format!("has heights from {low:e} to {high:e}, which span more than {MAX_LEVELS} levels"))
            .remedy(format!("{extreme:e} may be a nodata value that is not declared: give it with --nodata, or choose a larger --interval")))
    }
}
