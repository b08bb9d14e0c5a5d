//! Coding a level given its prediction: which side it lies on, and how far out, on a scale set by the errors nearby.

use super::levels::MOST_LEVEL;
use super::plane::{MOST_INPUTS, WEIGHT_BITS};
use crate::entropy::{BitCoder, Blend, Counter, HeavyBlend, NumberModel, code_bits, hash, log_class};

/// What is known about a level before it is coded.
pub struct Forecast<'a> {
    /// In 4096ths of a level.
    pub prediction: i64,
    /// The expected size of the error, in 256ths.
    pub spread: u64,
    /// The neighbours' levels less `base`, starting with west, north, north-west and north-east.
    pub inputs: &'a [i32],
    pub base: i32,
    /// The errors so far, in eighths; the last is the west neighbour's.
    pub errors: &'a [i32],
    pub stride: usize,
    /// The error and the spread at this pixel in the component before.
    pub error_across: Option<(i32, u64)>,
}

impl Forecast<'_> {
    #[inline(always)]
    pub fn error(&self, right: isize, up: usize) -> i32 {
        self.errors[(self.errors.len() - up * self.stride).wrapping_add_signed(right)]
    }

    /// The spread, raised or lowered by how the component before fared at this pixel.
    #[inline(always)]
    fn informed_spread(&self) -> u64 {
        self.error_across.map_or(self.spread, |(error, spread)| {
            let surprise = (u64::from(error.unsigned_abs()) * 32 * 16 / (spread + 32)).min(160);
            self.spread * (24 + surprise / 2) / 32
        })
    }
}

pub trait Residuals {
    /// How many neighbours the predictor has, and from every how manyth pixel its weights are fitted.
    const NEIGHBOURS: usize;
    const FIT_EVERY: usize;

    /// Codes a level, and returns it with the prediction that was used.
    fn code(&mut self, coder: &mut impl BitCoder, forecast: &Forecast, level: i32) -> (i32, i64);
}

pub fn within_bounds(level: i64) -> i32 {
    level.clamp((-MOST_LEVEL).into(), MOST_LEVEL.into()) as i32
}

/// A logarithmic scale with four classes to each doubling.
#[inline(always)]
fn fine_class(value: u64) -> usize {
    let bits = log_class(value);
    if bits <= 3 { value as usize } else { (4 * (bits - 3)) as usize + (value >> (bits - 3)) as usize }
}

const UNARY_STEPS: usize = 18;
const QUESTIONS: usize = 1 + UNARY_STEPS + 4;
const CLASSES: usize = 48;

/// The questions that lead to a level.
struct Ladder {
    prediction: i64,
    /// The class of the spread. Above the range in which single levels matter, classes repeat.
    class: usize,
    /// One step of the ladder is `2^shift` levels.
    shift: u32,
}

/// One yes-or-no question of a [`Ladder`].
#[derive(Clone, Copy)]
struct Question {
    number: usize,
    /// How far the prediction lies from the first level on the side in question, in quarters.
    gap: usize,
    above: bool,
    /// The question is whether the level lies beyond this, in 4096ths.
    threshold: i64,
}

impl Ladder {
    #[inline(always)]
    fn new(prediction: i64, spread: u64) -> Self {
        let shift = log_class(spread / 640);
        Self { prediction, shift, class: fine_class((spread >> shift) / 4) + 4 * shift.min(4) as usize }
    }

    #[inline(always)]
    fn code<C: BitCoder>(
        &self,
        coder: &mut C,
        escape: &mut NumberModel,
        level: i32,
        mut ask: impl FnMut(&mut C, Question, bool) -> bool,
    ) -> i32 {
        let first_above = (self.prediction + (1 << WEIGHT_BITS) - 1) >> WEIGHT_BITS;
        let gap = if self.shift > 0 {
            0
        } else {
            (((first_above << WEIGHT_BITS) - self.prediction) >> (WEIGHT_BITS - 2)) as usize
        };
        let edge = (first_above << WEIGHT_BITS) - (1 << (WEIGHT_BITS - 1));
        let above =
            ask(coder, Question { number: 0, gap, above: true, threshold: edge }, i64::from(level) >= first_above);
        let gap = if above || self.shift > 0 { gap } else { 3 - gap };
        let question = |number: usize, distance: u64| {
            let out = (distance as i64) << WEIGHT_BITS;
            Question { number, gap, above, threshold: if above { edge + out } else { edge - out } }
        };
        let distance = (if above { i64::from(level) - first_above } else { first_above - 1 - i64::from(level) }) as u64;
        let mut steps = 0;
        while steps < UNARY_STEPS as u64
            && ask(coder, question(1 + steps as usize, (steps + 1) << self.shift), distance >> self.shift > steps)
        {
            steps += 1;
        }
        if steps == UNARY_STEPS as u64 {
            steps += escape.code(coder, (distance >> self.shift).wrapping_sub(steps)).min(1 << 26 >> self.shift);
        }
        let mut found = steps << self.shift;
        if let Some(plain) = self.shift.checked_sub(1) {
            let half = question(1 + UNARY_STEPS + steps.min(3) as usize, found + (1 << plain));
            found |= u64::from(ask(coder, half, distance >> plain & 1 == 1)) << plain;
            found |= code_bits(coder, distance, plain);
        }
        within_bounds(if above { first_above + found as i64 } else { first_above - 1 - found as i64 })
    }
}

/// One counter for each question.
pub struct Direct {
    counters: Vec<[[Counter; QUESTIONS]; 4]>,
    escape: NumberModel,
}

impl Default for Direct {
    fn default() -> Self {
        Self { counters: vec![[[Counter::EVEN; QUESTIONS]; 4]; CLASSES + 1], escape: NumberModel::default() }
    }
}

impl Residuals for Direct {
    const NEIGHBOURS: usize = 18;
    const FIT_EVERY: usize = 5;

    #[inline(always)]
    fn code(&mut self, coder: &mut impl BitCoder, forecast: &Forecast, level: i32) -> (i32, i64) {
        // Lakes and blank areas are flat however rough their shores.
        let flat = forecast.inputs[..6] == [0; 6] && forecast.inputs.len() == Self::NEIGHBOURS;
        let ladder = if flat {
            Ladder::new(i64::from(forecast.base) << WEIGHT_BITS, 0)
        } else {
            Ladder::new(forecast.prediction, forecast.informed_spread())
        };
        let counters = &mut self.counters[if flat { CLASSES } else { ladder.class }];
        let level = ladder
            .code(coder, &mut self.escape, level, |coder, q, answer| counters[q.gap][q.number].code(coder, answer));
        (level, ladder.prediction)
    }
}

/// Corrects the prediction as it goes, and mixes many contexts for each question.
pub struct Blended {
    blend: HeavyBlend<3>,
    escape: NumberModel,
    /// Weights of the correction, in 2^-24ths, adapted by normalised least mean squares at two speeds.
    corrections: [[i64; MOST_INPUTS]; 2],
    /// A slowly fading mean of the error's size, in 256ths.
    usual_spread: u64,
}

impl Blended {
    pub fn new(area: usize) -> Self {
        let blend = HeavyBlend::new(log_class(area as u64).clamp(14, 20), [QUESTIONS, CLASSES, QUESTIONS * 8]);
        Self { blend, escape: NumberModel::default(), corrections: [[0; MOST_INPUTS]; 2], usual_spread: 0 }
    }
}

impl Residuals for Blended {
    const NEIGHBOURS: usize = 30;
    const FIT_EVERY: usize = 1;

    fn code(&mut self, coder: &mut impl BitCoder, forecast: &Forecast, level: i32) -> (i32, i64) {
        let (inputs, most) = (forecast.inputs, i64::from(MOST_LEVEL) << WEIGHT_BITS);
        let corrected = self.corrections.each_ref().map(|weights| {
            let sum: i64 = inputs.iter().zip(weights).map(|(&input, weight)| i64::from(input) * weight).sum();
            (forecast.prediction + (sum >> (24 - WEIGHT_BITS))).clamp(-most, most)
        });
        let spread = (forecast.informed_spread() * 7 + self.usual_spread) / 8;
        let ladder = Ladder::new(corrected[0], spread);

        let relative = |size: u64| fine_class((size * 8 / (spread + 8)).min(63)) as u64;
        let size = |right, up| u64::from(forecast.error(right, up).unsigned_abs());
        let nearest = relative(16 * (size(-1, 0) + size(0, 1)));
        let wide = relative(
            4 * [(-4, 0), (-3, 1), (-3, 2), (-1, 3), (1, 3), (0, 4), (3, 2), (4, 1)]
                .iter()
                .map(|&(right, up)| size(right, up))
                .sum::<u64>(),
        );
        let slope = fine_class(inputs[..6].iter().map(|input| u64::from(input.unsigned_abs())).sum()) as u64 / 2;
        let signed = |error: i32| ((i64::from(error) * 48 / (spread as i64 + 16)).clamp(-3, 3) + 3) as u64;
        let drift = signed(forecast.error(-1, 0)) << 8
            | signed(forecast.error(0, 1)) << 4
            | forecast.error_across.map_or(0, |other| signed(other.0));
        let (class, usual) = (ladder.class as u64, relative(self.usual_spread));
        let unit = (spread as i64 + 64) * 4;
        let level = ladder.code(coder, &mut self.escape, level, |coder, q, answer| {
            let asked = (q.number * 4 + q.gap) as u32;
            let sided = (q.number as u32) << 1 | u32::from(q.above) | 1 << 16;
            let beyond = |other: i64| (((q.threshold - other).div_euclid(unit)).clamp(-24, 24) + 24) as u64;
            let passed = inputs[..6].iter().fold(0, |bits, &input| {
                let steps =
                    ((i64::from(forecast.base + input) << WEIGHT_BITS) - q.threshold) >> (WEIGHT_BITS + ladder.shift);
                bits << 2 | (steps.clamp(-2, 1) + 2) as u64
            });
            let contexts = [
                hash(asked, class),
                hash(asked, (class / 2) << 8 | nearest),
                hash(asked, (class / 2) << 8 | wide),
                hash(asked, (class / 2) << 8 | slope),
                hash(asked, (class / 4) << 8 | usual),
                hash(sided, (class / 8) << 16 | drift),
                hash(sided, (class / 8) << 8 | beyond(corrected[1])),
                hash(sided, (class / 8) << 8 | beyond(forecast.prediction)),
                hash(sided.min(1 << 16 | 6 | u32::from(q.above)), (class / 8) << 16 | passed),
                hash(sided, ((q.threshold >> (WEIGHT_BITS + ladder.shift)) as u64) << 8 | (class / 8)),
                hash(sided, ((q.threshold >> WEIGHT_BITS) as u64) << 16 | passed >> 8),
            ];
            self.blend.code(
                coder,
                &contexts,
                [q.number, ladder.class, q.number * 8 + (slope as usize / 2).min(7)],
                answer,
            )
        });

        let energy = 64 + inputs.iter().map(|&input| i64::from(input).pow(2)).sum::<i64>();
        for ((weights, prediction), slowness) in self.corrections.iter_mut().zip(corrected).zip([8, 4]) {
            let error = ((i64::from(level) << WEIGHT_BITS) - prediction).clamp(-8 * unit, 8 * unit);
            let step = ((i128::from(error) << (36 - slowness)) / i128::from(energy)).clamp(-1 << 36, 1 << 36) as i64;
            weights.iter_mut().zip(inputs).for_each(|(weight, &input)| {
                *weight = (*weight + ((step * i64::from(input)) >> 24)).clamp(-1 << 26, 1 << 26)
            });
        }
        let error = ((i64::from(level) << WEIGHT_BITS) - ladder.prediction).unsigned_abs() >> (WEIGHT_BITS - 8);
        self.usual_spread = (self.usual_spread * 15 + error) / 16;
        (level, ladder.prediction)
    }
}
