//! A plane of levels, coded by linear prediction with stored weights for each square of the plane.

use super::fit::Fit;
use super::holes::Holes;
use super::levels::MAX_LEVEL;
use super::residuals::{Forecast, Residuals};
use crate::entropy::wire::{unzigzag, zigzag};
use crate::entropy::{BitCoder, Counter, NumberModel, log_class};
use crate::error::{Result, ensure_valid};

const MARGIN: usize = 4;
/// Each square of this side has weights of its own, for each of some classes of ground.
const SQUARE: usize = 2048;
const CLASSES: usize = 12;

/// Weights are in 4096ths, and so are predictions.
pub const WEIGHT_BITS: u32 = 12;

/// The neighbours as (rightwards, upwards), nearest first.
const NEIGHBOURS: [(isize, isize); 30] = [
    (-1, 0),
    (0, 1),
    (-1, 1),
    (1, 1),
    (-2, 0),
    (0, 2),
    (-2, 1),
    (-1, 2),
    (1, 2),
    (2, 1),
    (-2, 2),
    (2, 2),
    (-3, 0),
    (0, 3),
    (-3, 1),
    (-1, 3),
    (1, 3),
    (3, 1),
    (-3, 2),
    (-2, 3),
    (2, 3),
    (3, 2),
    (-4, 0),
    (0, 4),
    (-4, 1),
    (-1, 4),
    (1, 4),
    (4, 1),
    (-3, 3),
    (3, 3),
];
/// The pixels of each earlier component that take part.
const ACROSS: [(isize, isize); 7] = [(0, 0), (-1, 0), (0, 1), (-1, 1), (1, 1), (1, 0), (0, -1)];
pub const MAX_INPUTS: usize = NEIGHBOURS.len() + 2 * ACROSS.len();

pub struct Plane {
    width: usize,
    height: usize,
    stride: usize,
    levels: Vec<i32>,
    /// The level less its prediction, in eighths.
    errors: Vec<i32>,
}

/// Which pixels a prediction is made from.
struct Template<'a> {
    own: Vec<isize>,
    across: [isize; 7],
    earlier: &'a [Plane],
    inputs: usize,
}

impl Plane {
    pub fn new(width: usize, height: usize) -> Self {
        let stride = width + 2 * MARGIN;
        let cells = stride * (height + 2 * MARGIN);
        Self { width, height, stride, levels: vec![0; cells], errors: vec![0; cells] }
    }

    pub fn levels_mut(&mut self) -> impl Iterator<Item = &mut i32> {
        let width = self.width;
        self.levels
            .chunks_mut(self.stride)
            .skip(MARGIN)
            .take(self.height)
            .flat_map(move |row| &mut row[MARGIN..][..width])
    }

    fn at(&self, x: usize, y: usize) -> usize {
        (y + MARGIN) * self.stride + x + MARGIN
    }

    /// Visits the pixels in order, keeping the margins filled from the nearest known pixels and giving each hole the
    /// level of a neighbour. `visit` gets the other pixels' column, row and place.
    #[inline(always)]
    fn scan(&mut self, holes: &Holes, mut visit: impl FnMut(&mut Self, usize, usize, usize)) {
        for y in 0..self.height {
            let row = self.at(0, y);
            let edge = if y == 0 { 0 } else { self.levels[row - self.stride] };
            self.levels[row - MARGIN..row].fill(edge);
            for x in 0..self.width {
                let pixel = y * self.width + x;
                if holes.at(pixel) {
                    let from_above = y > 0 && !holes.at(pixel - self.width);
                    let source = row + x - if from_above { self.stride } else { 1 };
                    (self.levels[row + x], self.errors[row + x]) = (self.levels[source], self.errors[source]);
                } else {
                    visit(self, x, y, row + x);
                }
            }
            let edge = self.levels[row + self.width - 1];
            self.levels[row + self.width..][..MARGIN].fill(edge);
            for up in (1..=MARGIN).filter(|_| y == 0) {
                self.levels.copy_within(row - MARGIN..row - MARGIN + self.stride, row - MARGIN - up * self.stride);
            }
        }
    }

    /// The level that the inputs are measured from.
    #[inline(always)]
    fn base(&self, place: usize) -> i32 {
        (self.levels[place - 1] + self.levels[place - self.stride]) >> 1
    }

    #[inline(always)]
    fn gather(&self, template: &Template, place: usize, inputs: &mut [i32; MAX_INPUTS]) {
        let base = self.base(place);
        let (own, others) = inputs.split_at_mut(template.own.len());
        own.iter_mut()
            .zip(&template.own)
            .for_each(|(input, &offset)| *input = self.levels[place.wrapping_add_signed(offset)] - base);
        for (plane, inputs) in template.earlier.iter().zip(others.chunks_mut(ACROSS.len())) {
            let base = plane.base(place);
            inputs
                .iter_mut()
                .zip(template.across)
                .for_each(|(input, offset)| *input = plane.levels[place.wrapping_add_signed(offset)] - base);
        }
    }

    /// The expected size of the error, in 256ths of a level.
    #[inline(always)]
    fn spread(&self, place: usize) -> u64 {
        let size = |place: usize| u64::from(self.errors[place].unsigned_abs());
        let (up, up2) = (place - self.stride, place - 2 * self.stride);
        5 * (size(place - 1) + size(up))
            + 3 * (size(up - 1) + size(up + 1) + size(place - 2) + size(up2))
            + 2 * (size(up + 2) + size(up2 + 1))
            + size(up - 2)
            + size(up2 - 1)
            + size(up2 - 2)
            + size(up2 + 2)
            + size(place - 3)
            + size(up + 3)
    }

    /// Which set of weights a pixel has: by its square, by which way the ground is smooth, and by how it bends.
    #[inline(always)]
    fn set_of(&self, x: usize, y: usize, inputs: &[i32; MAX_INPUTS], holes: &Holes) -> usize {
        let [w, n, nw, ne, ww, nn, _, nnw, nne, ..] = *inputs;
        let (across, down) =
            (w.abs_diff(ww) + n.abs_diff(nw) + n.abs_diff(ne), w.abs_diff(nw) + n.abs_diff(nn) + ne.abs_diff(nne));
        let plane = w + n - nw;
        let bend =
            [2 * w - ww, 2 * n - nn, n + nw - nnw, n + ne - nne].iter().map(|guess| guess.abs_diff(plane)).sum::<u32>();
        let pixel = y * self.width + x;
        let above = pixel - self.width;
        let class = match holes.at(pixel - 1) || holes.at(above) || holes.at(above + 1) {
            true => 9 + usize::from(holes.at(above)) + usize::from(holes.at(above) && holes.at(pixel - 1)),
            false => {
                usize::from(across > 2 * down)
                    + 2 * usize::from(down > 2 * across)
                    + 3 * (log_class(bend.into()) as usize / 2 % 3)
            }
        };
        (y / SQUARE * self.width.div_ceil(SQUARE) + x / SQUARE) * CLASSES + class
    }

    /// Least squares on every `every`th pixel. Bits follow the logarithm of the error, so a rough place must not count
    /// for more than a smooth one; `earlier` weights, if there are any, tell how rough each is.
    fn fit(&mut self, template: &Template, holes: &Holes, every: usize, earlier: &[Vec<i32>]) -> Vec<Vec<i32>> {
        let (mut fits, mut inputs) = (vec![Fit::new(template.inputs); self.sets()], [0; MAX_INPUTS]);
        self.scan(holes, |plane, x, y, place| {
            if y == 0 || !(x + 3 * y).is_multiple_of(every) {
                return;
            }
            plane.gather(template, place, &mut inputs);
            let (set, target) = (plane.set_of(x, y, &inputs, holes), plane.levels[place] - plane.base(place));
            let importance = match earlier.get(set) {
                Some(weights) => {
                    let error = ((i64::from(target) << WEIGHT_BITS) - dot(&inputs, weights)) >> (WEIGHT_BITS - 3);
                    plane.errors[place] = error.clamp(-1 << 28, 1 << 28) as i32;
                    let usual = plane.spread(place) as f64 / 32.0 + 2.0;
                    1.0 / (usual * (usual + error.abs() as f64))
                }
                None => {
                    let roughness =
                        16.0 + inputs[..12].iter().chain([&target]).map(|&input| f64::from(input).abs()).sum::<f64>();
                    1.0 / (roughness * roughness.sqrt())
                }
            };
            fits[set].add(&inputs[..template.inputs], target, importance);
        });
        self.errors.fill(0);
        fits.into_iter().map(Fit::weights).collect()
    }

    fn sets(&self) -> usize {
        self.width.div_ceil(SQUARE) * self.height.div_ceil(SQUARE) * CLASSES
    }

    /// Writes the levels, or reads them. `earlier` holds the components coded before, the latest first.
    pub fn code<C: BitCoder, R: Residuals>(
        &mut self,
        coder: &mut C,
        mut residuals: R,
        holes: &Holes,
        earlier: &[Self],
    ) -> Result<()> {
        let range = holes
            .ordinary(self.levels_mut())
            .take_while(|_| C::WRITES)
            .fold([MAX_LEVEL, -MAX_LEVEL], |[low, high], level| [low.min(*level), high.max(*level)]);
        let mut model = NumberModel::default();
        let [low, high] = range.map(|level| {
            unzigzag(model.code(coder, zigzag(level.into()))).clamp((-MAX_LEVEL).into(), MAX_LEVEL.into()) as i32
        });
        if low >= high {
            self.levels.fill(low);
            return Ok(());
        }
        let offset = |(right, up): (isize, isize)| right - up * self.stride as isize;
        let own: Vec<isize> = NEIGHBOURS[..R::NEIGHBOURS].iter().copied().map(offset).collect();
        let template =
            Template { inputs: own.len() + earlier.len() * ACROSS.len(), own, across: ACROSS.map(offset), earlier };
        let mut squares = match C::WRITES {
            true => R::FITS.iter().fold(Vec::new(), |earlier, &every| self.fit(&template, holes, every, &earlier)),
            false => vec![vec![0; template.inputs]; self.sets()],
        };
        code_weights(coder, &mut squares)?;

        let mut inputs = [0; MAX_INPUTS];
        self.scan(holes, |plane, x, y, place| {
            let (base, sum) = if y == 0 {
                (plane.levels[place - 1], 0)
            } else {
                plane.gather(&template, place, &mut inputs);
                (plane.base(place), dot(&inputs, &squares[plane.set_of(x, y, &inputs, holes)]))
            };
            let most = i64::from(MAX_LEVEL) << WEIGHT_BITS;
            let forecast = Forecast {
                prediction: ((i64::from(base) << WEIGHT_BITS) + sum).clamp(-most, most),
                spread: plane.spread(place),
                base,
                bounds: [low, high],
                inputs: &inputs[..template.inputs],
                errors: &plane.errors[..place],
                stride: plane.stride,
                error_across: earlier.first().map(|other| (other.errors[place], other.spread(place))),
            };
            let (level, prediction) = residuals.code(coder, &forecast, plane.levels[place]);
            plane.levels[place] = level;
            plane.errors[place] = (((i64::from(level) << WEIGHT_BITS) - prediction) >> (WEIGHT_BITS - 3)) as i32;
        });
        // The next component looks one row down.
        let last = self.at(0, self.height - 1);
        self.levels.copy_within(last..last + self.width, last + self.stride);
        Ok(())
    }
}

#[inline(always)]
fn dot(inputs: &[i32], weights: &[i32]) -> i64 {
    inputs.iter().zip(weights).map(|(&input, &weight)| i64::from(input) * i64::from(weight)).sum()
}

/// Codes each set of weights that is in use as changes from the one before, in 1024ths.
fn code_weights(coder: &mut impl BitCoder, sets: &mut [Vec<i32>]) -> Result<()> {
    let (mut models, mut is_used, mut previous) =
        (vec![NumberModel::default(); 4], [Counter::EVEN; CLASSES], [0; MAX_INPUTS]);
    for (number, weights) in sets.iter_mut().enumerate() {
        if !is_used[number % CLASSES].code(coder, weights.iter().any(|&weight| weight != 0)) {
            continue;
        }
        for (i, (weight, previous)) in weights.iter_mut().zip(&mut previous).enumerate() {
            let change = unzigzag(models[(i / 6).min(3)].code(coder, zigzag(i64::from(*weight / 4) - *previous)));
            *previous = previous.saturating_add(change);
            ensure_valid(previous.unsigned_abs() <= 1 << 16, "predictor")?;
            *weight = *previous as i32 * 4;
        }
    }
    Ok(())
}
