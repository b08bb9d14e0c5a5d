//! The light coder of residuals: one adaptive counter for each bin, chosen by the spread.

use super::binarisation::{BINS, Binarisation, FRACTIONS, SPREAD_CLASSES};
use super::predictor::WEIGHT_BITS;
use super::residuals::{CodedLevel, Prediction, ResidualCoder};
use crate::entropy::{BitCoder, Counter, NumberModel};

/// A pixel is in a flat area if this many of its neighbours are alike.
const FLAT_NEIGHBOURS: usize = 6;
/// Flat areas have a context after those of the spreads.
const FLAT_CONTEXT: usize = SPREAD_CLASSES;

pub struct LightResidualCoder {
    counters: Vec<[[Counter; BINS]; FRACTIONS]>,
    escape: NumberModel,
}

impl Default for LightResidualCoder {
    fn default() -> Self {
        Self { counters: vec![[[Counter::EVEN; BINS]; FRACTIONS]; FLAT_CONTEXT + 1], escape: NumberModel::default() }
    }
}

impl ResidualCoder for LightResidualCoder {
    const NEIGHBOURS: usize = 18;
    const FIT_SAMPLING_STEPS: &[usize] = &[5];

    #[inline(always)]
    fn code(&mut self, coder: &mut impl BitCoder, prediction: &Prediction, level: i32) -> CodedLevel {
        // Lakes and blank areas are flat however rough their shores.
        let is_first_component = prediction.inputs.len() == Self::NEIGHBOURS;
        let is_flat = prediction.inputs[..FLAT_NEIGHBOURS] == [0; FLAT_NEIGHBOURS] && is_first_component;
        let binarisation = if is_flat {
            Binarisation::new(i64::from(prediction.base) << WEIGHT_BITS, 0, prediction.range)
        } else {
            Binarisation::new(prediction.value, prediction.adjusted_spread(), prediction.range)
        };
        let context = if is_flat { FLAT_CONTEXT } else { binarisation.spread_class };
        let counters = &mut self.counters[context];
        let level = binarisation
            .code(coder, &mut self.escape, level, |coder, bin, bit| counters[bin.fraction][bin.index].code(coder, bit));
        CodedLevel { level, prediction: binarisation.prediction }
    }
}
