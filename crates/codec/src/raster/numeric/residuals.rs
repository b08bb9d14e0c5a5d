//! What passes between the predictor and a coder of residuals.
//!
//! Three fixed-point scales are in use: predictions are in 4096ths of a level, errors in eighths, and spreads, which
//! are expected sizes of errors, in 256ths.

use super::predictor::WEIGHT_BITS;
use super::quantiser::MAX_LEVEL;
use crate::entropy::{BitCoder, log_class};

pub const ERROR_BITS: u32 = 3;
pub const SPREAD_BITS: u32 = 8;
/// An error times this is on the scale of spreads.
pub const ERROR_SCALE_IN_SPREAD: u64 = 1 << (SPREAD_BITS - ERROR_BITS);
/// Predictions lie within plus and minus this.
pub const MAX_PREDICTION: i64 = (MAX_LEVEL as i64) << WEIGHT_BITS;

/// A reference's error counts as at most ten times its spread. This is in sixteenths.
const MAX_REFERENCE_RATIO: u64 = 160;

/// The least and the greatest level in a plane.
#[derive(Clone, Copy)]
pub struct LevelRange {
    pub min: i32,
    pub max: i32,
}

impl LevelRange {
    #[inline]
    pub fn including(self, level: i32) -> Self {
        Self { min: self.min.min(level), max: self.max.max(level) }
    }

    #[inline]
    pub fn clamp(self, level: i64) -> i32 {
        level.clamp(self.min.into(), self.max.into()) as i32
    }
}

/// How the component before fared at the same pixel.
#[derive(Clone, Copy)]
pub struct ReferenceError {
    pub error: i32,
    pub spread: u64,
}

/// What is known about a level before it is coded.
pub struct Prediction<'a> {
    pub value: i64,
    pub spread: u64,
    /// The neighbours' levels less `base`, starting with west, north, north-west and north-east.
    pub inputs: &'a [i32],
    pub base: i32,
    pub range: LevelRange,
    /// The errors so far; the last is the west neighbour's.
    pub errors: &'a [i32],
    pub stride: usize,
    pub reference: Option<ReferenceError>,
}

impl Prediction<'_> {
    /// The error at a neighbour.
    #[inline(always)]
    pub fn error(&self, right: isize, up: usize) -> i32 {
        self.errors[(self.errors.len() - up * self.stride).wrapping_add_signed(right)]
    }

    /// The spread, raised or lowered by how the component before fared at this pixel.
    #[inline(always)]
    pub fn adjusted_spread(&self) -> u64 {
        let Some(reference) = self.reference else { return self.spread };
        let error_size = u64::from(reference.error.unsigned_abs()) * ERROR_SCALE_IN_SPREAD;
        let ratio_in_16ths = (error_size * 16 / (reference.spread + 32)).min(MAX_REFERENCE_RATIO);
        // Three quarters of the spread stand, and one quarter follows the ratio.
        self.spread * (24 + ratio_in_16ths / 2) / 32
    }
}

pub struct CodedLevel {
    pub level: i32,
    /// The prediction that was used in the end.
    pub prediction: i64,
}

pub trait ResidualCoder {
    /// How many neighbours the predictor has.
    const NEIGHBOURS: usize;
    /// The passes in which its weights are fitted, each by the distance between the pixels that it uses.
    const FIT_SAMPLING_STEPS: &[usize];

    /// Writes `level`, or ignores it and reads one.
    fn code(&mut self, coder: &mut impl BitCoder, prediction: &Prediction, level: i32) -> CodedLevel;
}

/// A logarithmic scale with four classes to each doubling.
#[inline(always)]
pub fn fine_class(value: u64) -> usize {
    let bits = log_class(value);
    if bits <= 3 {
        return value as usize;
    }
    let dropped_bits = bits - 3;
    (4 * dropped_bits) as usize + (value >> dropped_bits) as usize
}
