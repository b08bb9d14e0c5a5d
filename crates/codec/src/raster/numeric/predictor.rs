//! Forward-adaptive linear prediction. The encoder fits weights by least squares and stores them: a set for each
//! class of neighbourhood in each square region of the plane.

use super::holes::Holes;
use super::least_squares::LeastSquares;
use super::plane::LevelPlane;
use super::residuals::{ERROR_BITS, ERROR_SCALE_IN_SPREAD};
use crate::entropy::wire::{unzigzag, zigzag};
use crate::entropy::{BitCoder, Counter, NumberModel, log_class};
use crate::error::{Result, ensure_valid};

/// Weights are in 4096ths, and so are predictions.
pub const WEIGHT_BITS: u32 = 12;
/// Weights are stored as multiples of this.
pub const WEIGHT_STEP: i32 = 4;
const MAX_WEIGHT_STEPS: u64 = 1 << 16;
// Weights are coded with one model for each six inputs, and the last model takes all that remain.
const WEIGHT_MODELS: usize = 4;
const INPUTS_PER_WEIGHT_MODEL: usize = 6;

const REGION_SIDE: usize = 2048;
// Away from holes, a class is one of three directions and one of three curvatures. Three more lie beside holes.
const DIRECTIONS: usize = 3;
const CURVATURES: usize = 3;
const FIRST_HOLE_CLASS: usize = DIRECTIONS * CURVATURES;
const CLASSES: usize = FIRST_HOLE_CLASS + 3;

/// The neighbours as (rightwards, upwards), nearest first.
#[rustfmt::skip]
const NEIGHBOURS: [(isize, isize); 30] = [
    (-1, 0), (0, 1), (-1, 1), (1, 1), (-2, 0), (0, 2), (-2, 1), (-1, 2), (1, 2), (2, 1),
    (-2, 2), (2, 2), (-3, 0), (0, 3), (-3, 1), (-1, 3), (1, 3), (3, 1), (-3, 2), (-2, 3),
    (2, 3), (3, 2), (-4, 0), (0, 4), (-4, 1), (-1, 4), (1, 4), (4, 1), (-3, 3), (3, 3),
];
/// The pixels of each reference that take part. A reference is an earlier component, so it is known on all sides.
const REFERENCE_NEIGHBOURS: [(isize, isize); 7] = [(0, 0), (-1, 0), (0, 1), (-1, 1), (1, 1), (1, 0), (0, -1)];
pub const MAX_REFERENCES: usize = 2;
pub const MAX_INPUTS: usize = NEIGHBOURS.len() + MAX_REFERENCES * REFERENCE_NEIGHBOURS.len();

// The first pass of a fit judges roughness by this many neighbours, and adds a floor.
const ROUGHNESS_NEIGHBOURS: usize = 12;
const MIN_ROUGHNESS: f64 = 16.0;
// Later passes judge it by errors, in eighths of a level.
const MIN_EXPECTED_ERROR: f64 = 2.0;
const MAX_FIT_ERROR: i64 = 1 << 28;

/// The weights for each class of each region.
pub type WeightSets = Vec<Vec<i32>>;

/// Which pixels a prediction is made from.
pub struct Taps<'a> {
    /// Offsets within the plane itself.
    own: Vec<isize>,
    /// Offsets within each of `references`.
    reference_offsets: [isize; REFERENCE_NEIGHBOURS.len()],
    references: &'a [LevelPlane],
    /// The number of inputs in all.
    pub count: usize,
}

impl<'a> Taps<'a> {
    /// The nearest `neighbours` pixels of `plane`, and a few of each of `references`.
    pub fn new(plane: &LevelPlane, neighbours: usize, references: &'a [LevelPlane]) -> Self {
        let offset = |(right, up): (isize, isize)| right - up * plane.stride as isize;
        Self {
            own: NEIGHBOURS[..neighbours].iter().copied().map(offset).collect(),
            reference_offsets: REFERENCE_NEIGHBOURS.map(offset),
            references,
            count: neighbours + references.len() * REFERENCE_NEIGHBOURS.len(),
        }
    }

    /// Fills the first `count` of `inputs` with the levels around `position`, each less the base of its plane.
    #[inline(always)]
    pub fn gather(&self, plane: &LevelPlane, position: usize, inputs: &mut [i32; MAX_INPUTS]) {
        let base = plane.base(position);
        let (own_inputs, reference_inputs) = inputs.split_at_mut(self.own.len());
        for (input, &offset) in own_inputs.iter_mut().zip(&self.own) {
            *input = plane.levels[position.wrapping_add_signed(offset)] - base;
        }
        for (reference, inputs) in self.references.iter().zip(reference_inputs.chunks_mut(REFERENCE_NEIGHBOURS.len())) {
            let base = reference.base(position);
            for (input, &offset) in inputs.iter_mut().zip(&self.reference_offsets) {
                *input = reference.levels[position.wrapping_add_signed(offset)] - base;
            }
        }
    }
}

#[inline(always)]
pub fn dot(inputs: &[i32], weights: &[i32]) -> i64 {
    inputs.iter().zip(weights).map(|(&input, &weight)| i64::from(input) * i64::from(weight)).sum()
}

fn weight_set_count(plane: &LevelPlane) -> usize {
    plane.width.div_ceil(REGION_SIDE) * plane.height.div_ceil(REGION_SIDE) * CLASSES
}

/// Which set of weights a pixel below the first row has.
#[inline(always)]
pub fn weight_set(plane: &LevelPlane, x: usize, y: usize, inputs: &[i32; MAX_INPUTS], holes: &Holes) -> usize {
    let pixel = y * plane.width + x;
    let west = pixel - 1;
    let north = pixel - plane.width;
    let class = if holes.contains(west) || holes.contains(north) || holes.contains(north + 1) {
        let both_are_holes = holes.contains(north) && holes.contains(west);
        FIRST_HOLE_CLASS + usize::from(holes.contains(north)) + usize::from(both_are_holes)
    } else {
        surface_class(inputs)
    };
    let region = y / REGION_SIDE * plane.width.div_ceil(REGION_SIDE) + x / REGION_SIDE;
    region * CLASSES + class
}

/// Classifies by which way the ground is smooth, with the gradients of CALIC, and by how much it bends.
#[inline(always)]
fn surface_class(inputs: &[i32; MAX_INPUTS]) -> usize {
    let [w, n, nw, ne, ww, nn, _, nnw, nne, ..] = *inputs;
    let horizontal = w.abs_diff(ww) + n.abs_diff(nw) + n.abs_diff(ne);
    let vertical = w.abs_diff(nw) + n.abs_diff(nn) + ne.abs_diff(nne);
    let direction = usize::from(horizontal > 2 * vertical) + 2 * usize::from(vertical > 2 * horizontal);

    let planar = w + n - nw;
    let extrapolations = [2 * w - ww, 2 * n - nn, n + nw - nnw, n + ne - nne];
    let bend: u32 = extrapolations.iter().map(|other| other.abs_diff(planar)).sum();
    let curvature = log_class(bend.into()) as usize / 2 % CURVATURES;
    direction + DIRECTIONS * curvature
}

/// Weights of 0, for a decoder to read into.
pub fn zero_weights(plane: &LevelPlane, taps: &Taps) -> WeightSets {
    vec![vec![0; taps.count]; weight_set_count(plane)]
}

/// Iteratively reweighted least squares, with a pass for each of `sampling_steps` that uses one pixel in so many.
pub fn fit_weights(plane: &mut LevelPlane, taps: &Taps, holes: &Holes, sampling_steps: &[usize]) -> WeightSets {
    let mut sets = Vec::new();
    for &step in sampling_steps {
        sets = fit_pass(plane, taps, holes, step, &sets);
    }
    sets
}

/// Bits follow the logarithm of the error, so a rough place must not count for more than a smooth one. The
/// `previous` pass's weights, if there are any, tell how rough each is.
fn fit_pass(plane: &mut LevelPlane, taps: &Taps, holes: &Holes, step: usize, previous: &[Vec<i32>]) -> WeightSets {
    let mut fits = vec![LeastSquares::new(taps.count); weight_set_count(plane)];
    let mut inputs = [0; MAX_INPUTS];
    plane.scan(holes, |plane, x, y, position| {
        // Each row is sampled three columns off the one before.
        if y == 0 || !(x + 3 * y).is_multiple_of(step) {
            return;
        }
        taps.gather(plane, position, &mut inputs);
        let set = weight_set(plane, x, y, &inputs, holes);
        let target = plane.levels[position] - plane.base(position);
        let importance = match previous.get(set) {
            Some(weights) => {
                let error = ((i64::from(target) << WEIGHT_BITS) - dot(&inputs, weights)) >> (WEIGHT_BITS - ERROR_BITS);
                plane.errors[position] = error.clamp(-MAX_FIT_ERROR, MAX_FIT_ERROR) as i32;
                let expected = plane.spread(position) as f64 / ERROR_SCALE_IN_SPREAD as f64 + MIN_EXPECTED_ERROR;
                1.0 / (expected * (expected + error.abs() as f64))
            }
            None => {
                let differences = inputs[..ROUGHNESS_NEIGHBOURS].iter().chain([&target]);
                let roughness = MIN_ROUGHNESS + differences.map(|&input| f64::from(input).abs()).sum::<f64>();
                1.0 / (roughness * roughness.sqrt())
            }
        };
        fits[set].add(&inputs[..taps.count], target, importance);
    });
    plane.errors.fill(0);
    fits.into_iter().map(LeastSquares::solve).collect()
}

/// Codes each set of weights that is in use as its differences from the one before.
pub fn code_weights(coder: &mut impl BitCoder, sets: &mut [Vec<i32>]) -> Result<()> {
    let mut models = vec![NumberModel::default(); WEIGHT_MODELS];
    let mut used_counters = [Counter::EVEN; CLASSES];
    let mut previous_steps = [0i64; MAX_INPUTS];
    for (set, weights) in sets.iter_mut().enumerate() {
        let is_used = weights.iter().any(|&weight| weight != 0);
        if !used_counters[set % CLASSES].code(coder, is_used) {
            continue;
        }
        for (input, (weight, steps)) in weights.iter_mut().zip(&mut previous_steps).enumerate() {
            let model = &mut models[(input / INPUTS_PER_WEIGHT_MODEL).min(WEIGHT_MODELS - 1)];
            let difference = i64::from(*weight / WEIGHT_STEP) - *steps;
            let difference = unzigzag(model.code(coder, zigzag(difference)));
            *steps = steps.saturating_add(difference);
            ensure_valid(steps.unsigned_abs() <= MAX_WEIGHT_STEPS, "predictor")?;
            *weight = *steps as i32 * WEIGHT_STEP;
        }
    }
    Ok(())
}
