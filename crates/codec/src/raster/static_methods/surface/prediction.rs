//! Linear prediction in a wavefront, and the contexts of its residuals.

use super::tokens::{CONTEXTS, Tokens};
use crate::entropy::lanes::LaneOps;
use crate::entropy::wire::{unzigzag, zigzag};
use crate::entropy::{BitCoder, NumberModel, code_bits};
use crate::error::{Result, ensure_valid};
use crate::raster::BlockFormat;
use crate::raster::static_methods::stripe::{
    HERE, LANES, Lanes, NORTH, NORTH_EAST, NORTH_WEST, Offset, Stripe, Surroundings, WEST, stripes, unrolled,
};

#[rustfmt::skip]
pub const NEIGHBOURS: [Offset; 18] = [
    WEST, NORTH, NORTH_WEST, NORTH_EAST, (-2, 0), (0, 2), (-2, 1), (-1, 2), (1, 2), (2, 1),
    (-2, 2), (2, 2), (-3, 0), (0, 3), (-3, 1), (-1, 3), (1, 3), (3, 2),
];
/// A reference is an earlier component, so it is known further on.
pub const REFERENCE_NEIGHBOURS: [Offset; 6] = [(0, 0), WEST, NORTH, NORTH_WEST, NORTH_EAST, (1, 0)];
pub const MAX_REFERENCES: usize = 2;
/// A pixel is in a flat area if so many of its neighbours are alike.
pub const FLAT_NEIGHBOURS: usize = 6;

/// Weights are in 1024ths, and predictions and errors in eighths.
pub const WEIGHT_BITS: u32 = 10;
const FRACTION_BITS: u32 = 3;
const MAX_WEIGHT: u64 = 1 << 16;
/// This keeps a spread exact as a float.
const MAX_ERROR: i32 = (1 << 18) - 1;
/// A spread is these errors, weighted, in 256ths of a level.
#[rustfmt::skip]
const SPREAD: [(Offset, i32); 14] = [
    (WEST, 5), (NORTH, 5), (NORTH_WEST, 3), (NORTH_EAST, 3), ((-2, 0), 3), ((0, 2), 3), ((2, 1), 2), ((1, 2), 2),
    ((-2, 1), 1), ((-1, 2), 1), ((-2, 2), 1), ((2, 2), 1), ((-3, 0), 1), ((0, 3), 1),
];
const MIN_SPREAD: i32 = 16;
/// Spreads have four classes to an octave. The contexts are, in order: that of flat areas, the fine classes for a
/// prediction near a half, all classes, and coarse classes for each closeness to a limit.
const CLASSES: i32 = 80;
const FINE_CLASSES: i32 = 22;
const FIRST_LIMIT_CONTEXT: i32 = 1 + FINE_CLASSES + CLASSES;
const COARSE_CLASSES: i32 = 18;
const CLOSENESSES: i32 = 8;
const _: () = assert!(FIRST_LIMIT_CONTEXT + COARSE_CLASSES * CLOSENESSES == CONTEXTS as i32);
/// The lowest or the highest level is a limit if it is this many times as common as the next, and not rare.
const MIN_LIMIT_EXCESS: usize = 4;
const MIN_LIMIT_SHARE: usize = 256;

pub fn input_count(references: usize) -> usize {
    NEIGHBOURS.len() + references * REFERENCE_NEIGHBOURS.len()
}

pub fn code_weights(coder: &mut impl BitCoder, mut weights: Vec<i32>) -> Result<Vec<i32>> {
    let mut model = NumberModel::default();
    for weight in &mut weights {
        let coded = model.code(coder, zigzag((*weight).into()));
        ensure_valid(coded <= 2 * MAX_WEIGHT, "predictor")?;
        *weight = unzigzag(coded) as i32;
    }
    Ok(weights)
}

/// One component's levels, from 0 to `max`, row by row.
pub struct Plane<'a> {
    pub form: BlockFormat,
    /// Not 0 where a pixel has no level. It is empty if all have one.
    pub holes: &'a [u8],
    pub levels: Vec<i32>,
    max: i32,
    /// Whether the values were clipped at 0, and at `max`.
    limits: [bool; 2],
}

/// What later components know of one, stripe by stripe.
#[derive(Default)]
pub struct CodedPlane {
    levels: Vec<Stripe<i32>>,
    /// For each step, by how many classes each error has outdone what was expected.
    surprises: Vec<Vec<Lanes<i8>>>,
}

impl CodedPlane {
    /// The neighbour of a pixel below the first row.
    #[inline(always)]
    pub fn level_at(&self, x: usize, y: usize, offset: Offset) -> i32 {
        self.levels[(y - 1) / LANES].neighbour_of(x, (y - 1) % LANES, offset)
    }
}

/// Four times the logarithm of a value from 1 to 2^24, rounded down as a float's exponent and top bits give it.
#[inline(always)]
fn log_steps(value: i32) -> i32 {
    ((value as f32).to_bits() >> 21) as i32 - 4 * 127
}

#[inline(always)]
fn base_of(around: Surroundings<i32>) -> Lanes<i32> {
    let [west, north] = [around.at(WEST), around.at(NORTH)];
    let mut base = [0; LANES];
    for lane in 0..LANES {
        base[lane] = (west[lane] + north[lane]) >> 1;
    }
    base
}

/// Adds the weighted levels at `offsets`, each less the mean of west and north. Only the sum need fit.
#[inline(always)]
fn add_weighted<const N: usize>(
    ops: impl LaneOps,
    sums: &mut Lanes<i32>,
    around: Surroundings<i32>,
    offsets: &[Offset; N],
    weights: &[i32; N],
) {
    let mut weights = weights.iter();
    let mut total = 0;
    unrolled!(for offset in offsets => {
        let weight = weights.next().copied().unwrap_or(0);
        *sums = ops.add_multiple(sums, around.at(offset), weight);
        total += weight;
    });
    *sums = ops.add_multiple(sums, &base_of(around), -total);
}

/// What is expected of the pixels of one step.
struct Forecast {
    /// In eighths.
    predictions: Lanes<i32>,
    spreads: Lanes<i32>,
    contexts: Lanes<i32>,
    /// The limit that the prediction is close to, or -1. It takes the number 0, since many pixels have it.
    limits: Lanes<i32>,
}

impl<'a> Plane<'a> {
    /// `measured` has the levels of the pixels that are no holes, or nothing for a decoder.
    pub fn spread_out(form: BlockFormat, holes: &'a [u8], max: i32, mut measured: impl Iterator<Item = i32>) -> Self {
        let mut levels: Vec<i32> = match holes {
            [] => measured.collect(),
            _ => holes.iter().map(|&hole| if hole == 0 { measured.next().unwrap_or(0) } else { 0 }).collect(),
        };
        levels.resize(form.area(), 0);
        Self { form, holes, levels, max, limits: [false; 2] }
    }

    pub fn into_measured(mut self) -> Vec<i32> {
        if !self.holes.is_empty() {
            let mut holes = self.holes.iter();
            self.levels.retain(|_| holes.next() == Some(&0));
        }
        self.levels
    }

    pub fn code_limits<C: BitCoder>(&mut self, coder: &mut C) {
        let count = |wanted: i32| self.levels.iter().filter(|&&level| level == wanted).count();
        // Holes have the level 0.
        let holes = self.holes.iter().filter(|&&hole| C::WRITES && hole != 0).count();
        self.limits = [[0, 1], [self.max, self.max - 1]].map(|[level, next]| {
            let is_limit = C::WRITES && {
                let at_limit = count(level) - if level == 0 { holes } else { 0 };
                at_limit > self.levels.len() / MIN_LIMIT_SHARE && at_limit > MIN_LIMIT_EXCESS * count(next)
            };
            code_bits(coder, is_limit.into(), 1) == 1
        });
    }

    /// Codes each level by its difference from the one before, and returns the errors.
    pub fn code_first_row(&mut self, coder: &mut impl BitCoder) -> Vec<i32> {
        let mut model = NumberModel::default();
        let mut errors = vec![0; self.form.width];
        let mut west = self.max / 2;
        for (x, level) in self.levels[..self.form.width].iter_mut().enumerate() {
            if self.holes.get(x).is_none_or(|&hole| hole == 0) {
                let difference = unzigzag(model.code(coder, zigzag((*level - west).into())));
                let next = i64::from(west).saturating_add(difference).clamp(0, self.max.into()) as i32;
                errors[x] = if x == 0 { 0 } else { (4 * (next - west).abs()).min(MAX_ERROR) };
                west = next;
            }
            *level = west;
        }
        errors
    }

    /// `references` are the components before, the latest first. The result is empty unless it `is_needed`.
    #[inline(always)]
    pub fn code_other_rows<T: Tokens>(
        &mut self,
        ops: impl LaneOps,
        tokens: &mut T,
        first_errors: &[i32],
        weights: &[i32],
        references: &[CodedPlane],
        is_needed: bool,
    ) -> CodedPlane {
        let width = self.form.width;
        let mut levels = Stripe::new(width);
        let mut errors = Stripe::new(width);
        let mut holes = Stripe::<u8>::new(width);
        levels.start_below(&self.levels[..width]);
        errors.start_below(first_errors);
        let mut coded = CodedPlane::default();
        for (number, rows) in stripes(1, self.form.height).enumerate() {
            for (lane, y) in rows.clone().enumerate() {
                if T::WRITES {
                    levels.write_row(lane, &self.levels[y * width..][..width]);
                }
                if !self.holes.is_empty() {
                    holes.write_row(lane, &self.holes[y * width..][..width]);
                }
            }
            let mut surprises = Vec::new();
            for step in 0..levels.steps(rows.len()) {
                let is_hole = holes.around(step).at(HERE);
                let measured = levels.on_pixels(step, rows.len()) & ops.bits(&ops.equal(is_hole, &[0; LANES]));
                let forecast =
                    self.forecast(ops, levels.around(step), errors.around(step), [number, step], weights, references);
                let mut new_levels = self.code_step(ops, tokens, &forecast, levels.around(step).at(HERE), measured);
                let mut new_errors = [0; LANES];
                let base = base_of(levels.around(step));
                for lane in 0..LANES {
                    let error = ((new_levels[lane] << FRACTION_BITS) - forecast.predictions[lane]).abs().min(MAX_ERROR);
                    new_errors[lane] = if is_hole[lane] == 0 { error } else { forecast.spreads[lane] >> 5 };
                    new_levels[lane] = if is_hole[lane] == 0 { new_levels[lane] } else { base[lane] };
                }
                if is_needed {
                    surprises.push(surprises_of(&new_errors, &forecast.spreads));
                }
                levels.set(step, &new_levels);
                errors.set(step, &new_errors);
            }
            for (lane, y) in rows.enumerate().filter(|_| !T::WRITES) {
                levels.read_row(lane, &mut self.levels[y * width..][..width]);
            }
            if is_needed {
                coded.levels.push(levels.clone());
                coded.surprises.push(surprises);
            }
            levels.move_down();
            errors.move_down();
        }
        coded
    }

    #[inline(always)]
    fn forecast(
        &self,
        ops: impl LaneOps,
        levels: Surroundings<i32>,
        errors: Surroundings<i32>,
        [stripe, step]: [usize; 2],
        weights: &[i32],
        references: &[CodedPlane],
    ) -> Forecast {
        let (own_weights, reference_weights) = weights.split_at(NEIGHBOURS.len());
        let mut sums = [1 << (WEIGHT_BITS - FRACTION_BITS - 1); LANES];
        add_weighted(ops, &mut sums, levels, &NEIGHBOURS, &own_weights.as_chunks().0[0]);
        for (reference, weights) in
            references.iter().zip(reference_weights.as_chunks::<{ REFERENCE_NEIGHBOURS.len() }>().0)
        {
            add_weighted(ops, &mut sums, reference.levels[stripe].around(step), &REFERENCE_NEIGHBOURS, weights);
        }
        let mut spreads = [0; LANES];
        unrolled!(for (offset, weight) in SPREAD => {
            spreads = ops.add_multiple(&spreads, errors.at(offset), weight);
        });
        // Lakes and blank areas are flat however rough their shores, unless an earlier component says otherwise.
        let west = levels.at(WEST);
        let mut flat = [-1; LANES];
        unrolled!(for offset in NEIGHBOURS[1..FLAT_NEIGHBOURS] => {
            flat = ops.select(&ops.equal(levels.at(offset), west), &flat, &[0; LANES]);
        });
        let mut surprises = &[0; LANES];
        if let Some(reference) = references.first() {
            surprises = &reference.surprises[stripe][step];
            let levels = reference.levels[stripe].around(step);
            flat = ops.select(&ops.equal(levels.at(HERE), levels.at(WEST)), &flat, &[0; LANES]);
        }

        let base = base_of(levels);
        let mut predictions = [0; LANES];
        let mut contexts = [0; LANES];
        for lane in 0..LANES {
            let is_flat = flat[lane] != 0;
            let correction = if is_flat { 0 } else { sums[lane] >> (WEIGHT_BITS - FRACTION_BITS) };
            predictions[lane] = ((base[lane] << FRACTION_BITS) + correction).max(0).min(self.max << FRACTION_BITS);
            let class = log_steps(spreads[lane] + MIN_SPREAD) - log_steps(MIN_SPREAD) + i32::from(surprises[lane]);
            let class = class.clamp(0, CLASSES - 1);
            let is_near_half = (predictions[lane] + 5) & 7 < 3 && class < FINE_CLASSES;
            let context = 1 + class + if is_near_half { 0 } else { FINE_CLASSES };
            contexts[lane] = if is_flat { 0 } else { context };
        }
        let mut limits = [-1; LANES];
        if self.limits != [false; 2] {
            for lane in 0..LANES {
                let is_upper = !self.limits[0] | self.limits[1] & (predictions[lane] > self.max << (FRACTION_BITS - 1));
                let limit = if is_upper { self.max } else { 0 };
                let distance = (predictions[lane] - (limit << FRACTION_BITS)).abs().min(MAX_ERROR);
                let spread = log_steps(spreads[lane] + MIN_SPREAD);
                let closeness = (log_steps(32 * distance + MIN_SPREAD) - spread + 8).max(0) >> 1;
                let class = (spread - log_steps(MIN_SPREAD) - 8).clamp(0, 2 * COARSE_CLASSES - 1) >> 1;
                let is_close = (closeness < CLOSENESSES) & (contexts[lane] != 0);
                limits[lane] = if is_close { limit } else { -1 };
                contexts[lane] =
                    if is_close { FIRST_LIMIT_CONTEXT + closeness * COARSE_CLASSES + class } else { contexts[lane] };
            }
        }
        Forecast { predictions, spreads, contexts, limits }
    }

    /// Residuals are numbered from the nearest level outwards, first on the side of the prediction.
    #[inline(always)]
    fn code_step<T: Tokens>(
        &self,
        ops: impl LaneOps,
        tokens: &mut T,
        forecast: &Forecast,
        truth: &Lanes<i32>,
        measured: u32,
    ) -> Lanes<i32> {
        let mut nearest = [0; LANES];
        // All bits are set where the prediction lies above the nearest level.
        let mut sides = [0; LANES];
        let mut numbers = [0; LANES];
        for lane in 0..LANES {
            nearest[lane] = (forecast.predictions[lane] + 4) >> FRACTION_BITS;
            sides[lane] = -i32::from(forecast.predictions[lane] > nearest[lane] << FRACTION_BITS);
            let residual = ((truth[lane] - nearest[lane]) ^ sides[lane]) - sides[lane];
            let number = (residual << 1 ^ residual >> 31) + i32::from(forecast.limits[lane] >= 0);
            numbers[lane] = if truth[lane] == forecast.limits[lane] { 0 } else { number as u32 };
        }
        tokens.code(ops, measured, &forecast.contexts, &mut numbers);
        let mut levels = [0; LANES];
        for lane in 0..LANES {
            let number = numbers[lane] as i32 - i32::from(forecast.limits[lane] >= 0);
            let residual = number >> 1 ^ -(number & 1);
            let level = (nearest[lane] + ((residual ^ sides[lane]) - sides[lane])).max(0).min(self.max);
            levels[lane] = if number < 0 { forecast.limits[lane] } else { level };
        }
        levels
    }
}

#[inline(always)]
fn surprises_of(errors: &Lanes<i32>, spreads: &Lanes<i32>) -> Lanes<i8> {
    let mut surprises = [0; LANES];
    for lane in 0..LANES {
        let informed = (2 * spreads[lane] + 32 * errors[lane]) / 4 + 2 * MIN_SPREAD;
        surprises[lane] = (log_steps(informed) - log_steps(spreads[lane] + 2 * MIN_SPREAD) + 1) as i8;
    }
    surprises
}
