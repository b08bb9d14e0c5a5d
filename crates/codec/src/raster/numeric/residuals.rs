//! Coding a level given its prediction: which side it lies on, and how far out, on a scale set by the errors nearby.

use super::plane::WEIGHT_BITS;
use crate::entropy::{BitCoder, Counter, NumberModel, code_bits, code_uniform, log_class};

/// What is known about a level before it is coded.
pub struct Forecast<'a> {
    /// In 4096ths of a level.
    pub prediction: i64,
    /// The expected size of the error, in 256ths.
    pub spread: u64,
    /// The neighbours' levels less `base`, starting with west, north, north-west and north-east.
    pub inputs: &'a [i32],
    pub base: i32,
    /// The least and the greatest level in the plane.
    pub bounds: [i32; 2],
    /// The errors so far, in eighths; the last is the west neighbour's.
    pub errors: &'a [i32],
    pub stride: usize,
    /// The error and the spread at this pixel in the component before.
    pub error_across: Option<(i32, u64)>,
}

impl Forecast<'_> {
    pub fn within_bounds(&self, level: i64) -> i32 {
        level.clamp(self.bounds[0].into(), self.bounds[1].into()) as i32
    }

    #[inline(always)]
    pub fn error(&self, right: isize, up: usize) -> i32 {
        self.errors[(self.errors.len() - up * self.stride).wrapping_add_signed(right)]
    }

    /// The spread, raised or lowered by how the component before fared at this pixel.
    #[inline(always)]
    pub fn informed_spread(&self) -> u64 {
        self.error_across.map_or(self.spread, |(error, spread)| {
            let surprise = (u64::from(error.unsigned_abs()) * 32 * 16 / (spread + 32)).min(160);
            self.spread * (24 + surprise / 2) / 32
        })
    }
}

pub trait Residuals {
    /// How many neighbours the predictor has.
    const NEIGHBOURS: usize;
    /// The rounds in which its weights are fitted, each by the distance between the pixels that it uses.
    const FITS: &[usize];

    /// Codes a level, and returns it with the prediction that was used.
    fn code(&mut self, coder: &mut impl BitCoder, forecast: &Forecast, level: i32) -> (i32, i64);
}

/// A logarithmic scale with four classes to each doubling.
#[inline(always)]
pub fn fine_class(value: u64) -> usize {
    let bits = log_class(value);
    if bits <= 3 { value as usize } else { (4 * (bits - 3)) as usize + (value >> (bits - 3)) as usize }
}

const UNARY_STEPS: usize = 18;
pub const QUESTIONS: usize = 1 + UNARY_STEPS + 4 + 1;
pub const CLASSES: usize = 48;

/// The questions that lead to a level.
pub struct Ladder {
    pub prediction: i64,
    bounds: [i64; 2],
    /// The class of the spread. Above the range in which single levels matter, classes repeat.
    pub class: usize,
    /// One step of the ladder is `2^shift` levels.
    pub shift: u32,
}

/// One yes-or-no question of a [`Ladder`].
#[derive(Clone, Copy)]
pub struct Question {
    pub number: usize,
    /// How far the prediction lies from the first level on the side in question, in quarters.
    pub gap: usize,
    pub above: bool,
    /// The question is whether the level lies beyond this, in 4096ths.
    pub threshold: i64,
}

impl Ladder {
    #[inline(always)]
    pub fn new(forecast: &Forecast, prediction: i64, spread: u64) -> Self {
        let shift = log_class(spread / 640);
        Self {
            prediction,
            shift,
            bounds: forecast.bounds.map(i64::from),
            class: fine_class((spread >> shift) / 4) + 4 * shift.min(4) as usize,
        }
    }

    #[inline(always)]
    pub fn code<C: BitCoder>(
        &self,
        coder: &mut C,
        escape: &mut NumberModel,
        level: i32,
        mut ask: impl FnMut(&mut C, Question, bool) -> bool,
    ) -> i32 {
        let [least, most] = self.bounds;
        let first_above = ((self.prediction + (1 << WEIGHT_BITS) - 1) >> WEIGHT_BITS).clamp(least + 1, most);
        let gap = if self.shift > 0 {
            0
        } else {
            (((first_above << WEIGHT_BITS) - self.prediction) >> (WEIGHT_BITS - 2)).clamp(0, 3) as usize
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
        // Clipped pictures pile up at their bounds. No question goes beyond a bound, and the step that holds one asks for it.
        let room = (if above { most - first_above } else { first_above - 1 - least }) as u64;
        let (mut steps, last_step) = (0, room >> self.shift);
        while steps < last_step.min(UNARY_STEPS as u64)
            && ask(coder, question(1 + steps as usize, (steps + 1) << self.shift), distance >> self.shift > steps)
        {
            steps += 1;
        }
        if steps == UNARY_STEPS as u64 {
            steps += escape.code(coder, (distance >> self.shift).wrapping_sub(steps)).min(last_step - steps);
        }
        let mut found = steps << self.shift;
        if steps == last_step {
            let is_bound = found == room || ask(coder, question(QUESTIONS - 1, room), distance == room);
            found = if is_bound {
                room
            } else {
                found + code_uniform(coder, distance.wrapping_sub(found), room - 1 - found)
            };
        } else if let Some(plain) = self.shift.checked_sub(1) {
            let half = question(1 + UNARY_STEPS + steps.min(3) as usize, found + (1 << plain));
            found |= u64::from(ask(coder, half, distance >> plain & 1 == 1)) << plain;
            found |= code_bits(coder, distance, plain);
        }
        (if above { first_above + found as i64 } else { first_above - 1 - found as i64 }) as i32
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
    const FITS: &[usize] = &[5];

    #[inline(always)]
    fn code(&mut self, coder: &mut impl BitCoder, forecast: &Forecast, level: i32) -> (i32, i64) {
        // Lakes and blank areas are flat however rough their shores.
        let flat = forecast.inputs[..6] == [0; 6] && forecast.inputs.len() == Self::NEIGHBOURS;
        let ladder = if flat {
            Ladder::new(forecast, i64::from(forecast.base) << WEIGHT_BITS, 0)
        } else {
            Ladder::new(forecast, forecast.prediction, forecast.informed_spread())
        };
        let counters = &mut self.counters[if flat { CLASSES } else { ladder.class }];
        let level = ladder
            .code(coder, &mut self.escape, level, |coder, q, answer| counters[q.gap][q.number].code(coder, answer));
        (level, ladder.prediction)
    }
}
