//! Finds strokes as ridges: a Laplacian of Gaussian, averaged along the direction of the strokes around, after Kang, Lee
//! and Chui's flow-based filter (2007). It falls below zero between crowded lines even where blur has left no paper
//! there, and the averaging mends beaded lines without widening them.

use crate::scan::image::Grid;
use crate::scan::{Point, unit_of};

/// The blur against noise, as a share of a stroke's width.
const NOISE_BLUR: f32 = 0.36;
/// A Gaussian's width at half its height, in standard deviations.
const FULL_WIDTH: f32 = 2.355;
/// The share of the ink's amount that is added, since the Laplacian is zero in the middle of a broad stroke.
const PLATEAU: f32 = 0.22;
/// The direction of strokes is averaged over this many units.
const FLOW_BLUR: f32 = 2.0;
/// The weights at each step along the flow, and the length of a step in units.
const FLOW_WEIGHTS: [f32; 3] = [0.29, 0.235, 0.12];
const FLOW_STEP: f32 = 1.2;
/// Where there is less ink than this, there is nothing to average.
const BARE: f32 = 0.02;

/// About the amount of ink on the crest of a stroke of this width, and negative beside it.
pub fn ridges(amount: &Grid, stroke_width: f32) -> Grid {
    let sigma = NOISE_BLUR * stroke_width;
    let smooth = amount.blurred(sigma);
    let variance = sigma.powi(2) + (stroke_width / FULL_WIDTH).powi(2);
    let response = smooth.zip(&smooth.laplacian(), |amount, curvature| PLATEAU * amount - variance * curvature);
    along_flow(response, &smooth, unit_of(stroke_width))
}

fn along_flow(mut response: Grid, smooth: &Grid, unit: f32) -> Grid {
    // The structure tensor, as its trace and as a vector at twice the gradient's angle.
    let [dx, dy] = response.gradient();
    let blurred = |product: Grid| product.blurred(FLOW_BLUR * unit);
    let energy = blurred(dx.zip(&dy, |dx, dy| dx * dx + dy * dy));
    let cosine = blurred(dx.zip(&dy, |dx, dy| dx * dx - dy * dy));
    let sine = blurred(dx.zip(&dy, |dx, dy| 2.0 * dx * dy));
    // Bilinear samples would blur crowded lines into each other, and cost more than the nearest of these.
    let fine = response.doubled();
    let step_length = 2.0 * FLOW_STEP * unit;
    let last = [fine.width, fine.height].map(|side| side as i32 - 1);
    let mut steps = vec![Point::zero(); smooth.width];
    for (y, row) in response.values.chunks_mut(smooth.width).enumerate() {
        let tensors = cosine.row(y).iter().zip(sine.row(y)).zip(energy.row(y));
        for (step, ((&x, &y), &energy)) in steps.iter_mut().zip(tensors) {
            *step = flow(Point { x, y }, energy) * step_length;
        }
        for (x, ((value, &step), &amount)) in row.iter_mut().zip(&steps).zip(smooth.row(y)).enumerate() {
            let at = |right: i32, down: i32| {
                fine.at(
                    (2 * x as i32 + right).clamp(0, last[0]) as usize,
                    (2 * y as i32 + down).clamp(0, last[1]) as usize,
                )
            };
            let pair = |offset: Point| {
                let right = (offset.x + 0.5f32.copysign(offset.x)) as i32;
                let down = (offset.y + 0.5) as i32;
                at(right, down) + at(-right, -down)
            };
            if amount > BARE {
                *value = FLOW_WEIGHTS[0] * *value + FLOW_WEIGHTS[1] * pair(step) + FLOW_WEIGHTS[2] * pair(step * 2.0);
            }
        }
    }
    response
}

/// The direction of the strokes, never upwards. Its length is their coherence, which falls to 0 at corners and crossings.
#[inline]
fn flow(doubled_angle: Point, energy: f32) -> Point {
    let strength = (doubled_angle.x.powi(2) + doubled_angle.y.powi(2)).sqrt().max(f32::MIN_POSITIVE);
    let cosine = (doubled_angle.x / strength).clamp(-1.0, 1.0);
    let along = Point { x: -((1.0 - cosine) / 2.0).sqrt().copysign(doubled_angle.y), y: ((1.0 + cosine) / 2.0).sqrt() };
    along * (strength / energy.max(strength))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crowded_lines_are_parted_though_no_paper_shows_between_them() {
        let wave = |place: usize| 0.4 + 0.1 * ((place % 40) as f32 * std::f32::consts::FRAC_PI_2).cos();
        let found = ridges(&Grid { width: 40, height: 20, values: (0..800).map(wave).collect() }, 2.5);
        assert!(found.at(20, 10) > 0.2);
        assert!(found.at(22, 10) < 0.02);
    }
}
