//! Fits the predictor's weights to a sample of a plane. Only the encoder runs this.

use super::prediction::{
    CodedPlane, FLAT_NEIGHBOURS, NEIGHBOURS, Plane, REFERENCE_NEIGHBOURS, WEIGHT_BITS, input_count,
};
use crate::entropy::simd::Simd;
use crate::raster::numeric::least_squares::LeastSquares;
use crate::raster::numeric::predictor::WEIGHT_BITS as FITTED_WEIGHT_BITS;
use crate::raster::static_methods::stripe::{NORTH, Offset, WEST};

const SAMPLES: usize = 6000;
/// No neighbour lies further off.
const REACH: usize = 3;
/// Roughness is judged by this many neighbours, and has a floor.
const ROUGHNESS_NEIGHBOURS: usize = 12;
const MIN_ROUGHNESS: f64 = 16.0;

pub fn fit(plane: &Plane, references: &[CodedPlane]) -> Vec<i32> {
    let width = plane.form.width;
    let mut equations = LeastSquares::new(input_count(references.len()));
    let mut inputs = Vec::new();
    let period = (plane.form.area() / SAMPLES) | 1;
    Simd::detect().widened(
        #[inline(always)]
        || {
            for place in (REACH * width..plane.form.area()).step_by(period) {
                let [x, y] = [place % width, place / width];
                let place_of = |(right, up): Offset| (place - up * width).wrapping_add_signed(right);
                let is_hole = |offset: Offset| plane.holes[place_of(offset)] != 0;
                if x < REACH
                    || x + REACH >= width
                    || !plane.holes.is_empty() && (is_hole((0, 0)) || NEIGHBOURS.into_iter().any(is_hole))
                {
                    continue;
                }
                let base = (plane.levels[place_of(WEST)] + plane.levels[place_of(NORTH)]) >> 1;
                inputs.clear();
                inputs.extend(NEIGHBOURS.iter().map(|&offset| plane.levels[place_of(offset)] - base));
                if references.is_empty() && inputs[..FLAT_NEIGHBOURS] == [0; FLAT_NEIGHBOURS] {
                    continue;
                }
                for reference in references {
                    let level = |offset| reference.level_at(x, y, offset);
                    let base = (level(WEST) + level(NORTH)) >> 1;
                    inputs.extend(REFERENCE_NEIGHBOURS.iter().map(|&offset| level(offset) - base));
                }
                // Bits follow the logarithm of the error, so a rough place must not count for more than a smooth one.
                let target = plane.levels[place] - base;
                let differences = inputs[..ROUGHNESS_NEIGHBOURS].iter().chain([&target]);
                let roughness = MIN_ROUGHNESS + f64::from(differences.map(|input| input.unsigned_abs()).sum::<u32>());
                equations.add(&inputs, target, 1.0 / (roughness * roughness.sqrt()));
            }
        },
    );
    equations.solve().into_iter().map(|weight| weight >> (FITTED_WEIGHT_BITS - WEIGHT_BITS)).collect()
}
