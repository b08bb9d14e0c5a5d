//! A plane of levels with their prediction errors, and the raster scan that codes it.

use super::holes::Holes;
use super::predictor::{self, MAX_INPUTS, Taps, WEIGHT_BITS};
use super::quantiser::MAX_LEVEL;
use super::residuals::{ERROR_BITS, LevelRange, MAX_PREDICTION, Prediction, ReferenceError, ResidualCoder};
use crate::entropy::wire::{unzigzag, zigzag};
use crate::entropy::{BitCoder, NumberModel};
use crate::error::Result;

/// As far as any neighbour lies, so that none needs an edge case.
const MARGIN: usize = 4;

pub struct LevelPlane {
    pub width: usize,
    pub height: usize,
    pub stride: usize,
    /// Row by row, with the margin.
    pub levels: Vec<i32>,
    /// Each level less its prediction, in eighths.
    pub errors: Vec<i32>,
}

impl LevelPlane {
    pub fn new(width: usize, height: usize) -> Self {
        let stride = width + 2 * MARGIN;
        let cells = stride * (height + 2 * MARGIN);
        Self { width, height, stride, levels: vec![0; cells], errors: vec![0; cells] }
    }

    /// The level of each pixel, row by row.
    pub fn levels_mut(&mut self) -> impl Iterator<Item = &mut i32> {
        let width = self.width;
        let rows = self.levels.chunks_mut(self.stride).skip(MARGIN).take(self.height);
        rows.flat_map(move |row| &mut row[MARGIN..][..width])
    }

    #[inline]
    fn row_start(&self, y: usize) -> usize {
        (y + MARGIN) * self.stride + MARGIN
    }

    /// Visits the pixels in order, keeping the margins filled from the nearest known pixels and giving each hole the
    /// level of a neighbour. `visit` gets the other pixels' column, row and position.
    #[inline(always)]
    pub fn scan(&mut self, holes: &Holes, mut visit: impl FnMut(&mut Self, usize, usize, usize)) {
        for y in 0..self.height {
            let row = self.row_start(y);
            let left_edge = if y == 0 { 0 } else { self.levels[row - self.stride] };
            self.levels[row - MARGIN..row].fill(left_edge);
            for x in 0..self.width {
                let pixel = y * self.width + x;
                let position = row + x;
                if holes.contains(pixel) {
                    let from_above = y > 0 && !holes.contains(pixel - self.width);
                    let source = position - if from_above { self.stride } else { 1 };
                    self.levels[position] = self.levels[source];
                    self.errors[position] = self.errors[source];
                } else {
                    visit(self, x, y, position);
                }
            }
            let right_edge = self.levels[row + self.width - 1];
            self.levels[row + self.width..][..MARGIN].fill(right_edge);
            if y == 0 {
                let start = row - MARGIN;
                for up in 1..=MARGIN {
                    self.levels.copy_within(start..start + self.stride, start - up * self.stride);
                }
            }
        }
    }

    /// The level that the predictor's inputs are measured from: the mean of west and north.
    #[inline(always)]
    pub fn base(&self, position: usize) -> i32 {
        (self.levels[position - 1] + self.levels[position - self.stride]) >> 1
    }

    /// The expected size of the error, in 256ths of a level: a weighted mean of the errors nearby.
    #[inline(always)]
    pub fn spread(&self, position: usize) -> u64 {
        let size = |position: usize| u64::from(self.errors[position].unsigned_abs());
        let up1 = position - self.stride;
        let up2 = position - 2 * self.stride;
        5 * (size(position - 1) + size(up1))
            + 3 * (size(up1 - 1) + size(up1 + 1) + size(position - 2) + size(up2))
            + 2 * (size(up1 + 2) + size(up2 + 1))
            + (size(up1 - 2) + size(up2 - 1) + size(up2 - 2) + size(up2 + 2) + size(position - 3) + size(up1 + 3))
    }

    /// Writes the levels, or reads them. `references` are the components coded before, the latest first.
    pub fn code<C: BitCoder, R: ResidualCoder>(
        &mut self,
        coder: &mut C,
        mut residual_coder: R,
        holes: &Holes,
        references: &[Self],
    ) -> Result<()> {
        let range = self.code_range(coder, holes);
        if range.min >= range.max {
            self.levels.fill(range.min);
            return Ok(());
        }
        let taps = Taps::new(self, R::NEIGHBOURS, references);
        let mut weight_sets = if C::WRITES {
            predictor::fit_weights(self, &taps, holes, R::FIT_SAMPLING_STEPS)
        } else {
            predictor::zero_weights(self, &taps)
        };
        predictor::code_weights(coder, &mut weight_sets)?;

        let mut inputs = [0; MAX_INPUTS];
        self.scan(holes, |plane, x, y, position| {
            // The first row is predicted by the west neighbour alone.
            let base;
            let mut weighted_sum = 0;
            if y == 0 {
                base = plane.levels[position - 1];
            } else {
                taps.gather(plane, position, &mut inputs);
                base = plane.base(position);
                let weights = &weight_sets[predictor::weight_set(plane, x, y, &inputs, holes)];
                weighted_sum = predictor::dot(&inputs, weights);
            }
            let prediction = Prediction {
                value: ((i64::from(base) << WEIGHT_BITS) + weighted_sum).clamp(-MAX_PREDICTION, MAX_PREDICTION),
                spread: plane.spread(position),
                base,
                range,
                inputs: &inputs[..taps.count],
                errors: &plane.errors[..position],
                stride: plane.stride,
                reference: references.first().map(|reference| ReferenceError {
                    error: reference.errors[position],
                    spread: reference.spread(position),
                }),
            };
            let coded = residual_coder.code(coder, &prediction, plane.levels[position]);
            let error = (i64::from(coded.level) << WEIGHT_BITS) - coded.prediction;
            plane.levels[position] = coded.level;
            plane.errors[position] = (error >> (WEIGHT_BITS - ERROR_BITS)) as i32;
        });

        // The next component looks one row down.
        let last_row = self.row_start(self.height - 1);
        self.levels.copy_within(last_row..last_row + self.width, last_row + self.stride);
        Ok(())
    }

    /// Codes the least and the greatest level outside the holes.
    fn code_range<C: BitCoder>(&mut self, coder: &mut C, holes: &Holes) -> LevelRange {
        let mut range = LevelRange { min: MAX_LEVEL, max: -MAX_LEVEL };
        if C::WRITES {
            range = holes.skip(self.levels_mut()).fold(range, |range, level| range.including(*level));
        }
        let mut model = NumberModel::default();
        let mut code_bound = |bound: i32| {
            let bound = unzigzag(model.code(coder, zigzag(bound.into())));
            bound.clamp((-MAX_LEVEL).into(), MAX_LEVEL.into()) as i32
        };
        let min = code_bound(range.min);
        let max = code_bound(range.max);
        LevelRange { min, max }
    }
}
