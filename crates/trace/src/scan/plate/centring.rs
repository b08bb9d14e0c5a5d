//! From the cells of a skeleton to a smooth line along the middle of its stroke, and the stroke's width.

use crate::scan::image::Grid;
use crate::scan::{Point, direction};
use geo::Vector2DOps;

/// A line's direction at a cell is taken from this many cells before and after it.
const DIRECTION_SPAN: usize = 2;
/// Profiles are sampled at this distance, in cells.
const PROFILE_STEP: f32 = 0.5;
const MAX_PROFILE_STEPS: usize = 48;
/// A skeleton is never further from the middle, in cells. A profile that says so has run along another stroke.
const MAX_SHIFT: f32 = 1.0;
/// A stroke's profile ends below this share of its peak, or where it rises again after falling below the second.
const FOOT: f32 = 0.1;
const VALLEY: f32 = 0.85;

pub fn normal_at(points: &[Point], i: usize) -> Point {
    let before = points[i.saturating_sub(DIRECTION_SPAN)];
    let after = points[(i + DIRECTION_SPAN).min(points.len() - 1)];
    direction(before, after).left()
}

/// Moves each point across its line, to the centroid of the positive `strength` there.
pub fn centred(points: &[Point], strength: &Grid, step: f32) -> Vec<Point> {
    let centre = |(i, &at): (usize, &Point)| {
        let normal = normal_at(points, i);
        let mut mass = strength.sample(at).max(f32::MIN_POSITIVE);
        let mut moment = 0.0;
        for side in [-step, step] {
            for offset in (1..MAX_PROFILE_STEPS).map(|steps| steps as f32 * side) {
                let value = strength.sample(at + normal * offset);
                if value <= 0.0 {
                    break;
                }
                mass += value;
                moment += value * offset;
            }
        }
        at + normal * (moment / mass).clamp(-MAX_SHIFT, MAX_SHIFT)
    };
    points.iter().enumerate().map(centre).collect()
}

/// The ink across a stroke.
pub struct Profile {
    pub peak: f32,
    /// The integral, which blur does not change.
    pub area: f32,
}

impl Profile {
    pub fn across(amount: &Grid, at: Point, normal: Point) -> Self {
        let middle = amount.sample(at);
        let mut peak = middle;
        let mut sum = middle;
        for side in [-PROFILE_STEP, PROFILE_STEP] {
            let mut last = middle;
            for steps in 1..MAX_PROFILE_STEPS {
                let value = amount.sample(at + normal * (steps as f32 * side));
                if value <= FOOT * peak || value > last && last < VALLEY * peak {
                    break;
                }
                peak = peak.max(value);
                sum += value;
                last = value;
            }
        }
        Self { peak, area: sum * PROFILE_STEP }
    }
}

/// A Gaussian of `sigma` points, with what it takes from bends given back (Tukey's twicing). Ends stay where they are.
pub fn smoothed(points: &[Point], sigma: f32, is_ring: bool) -> Vec<Point> {
    // Small numbers keep their digits.
    let origin = points[0];
    let relative: Vec<Point> = points.iter().map(|&at| at - origin).collect();
    let once = blurred(&relative, sigma, is_ring);
    let twice = blurred(&once, sigma, is_ring);
    once.iter().zip(twice).map(|(&once, twice)| origin + once * 2.0 - twice).collect()
}

fn blurred(points: &[Point], sigma: f32, is_ring: bool) -> Vec<Point> {
    let last = points.len() - 1;
    let radius = ((2.5 * sigma) as usize).min(if is_ring { last / 4 } else { last });
    // An open line goes on as its reflection in its end, which leaves a straight one straight.
    let before = |i: usize| if is_ring { points[last + 1 - i] } else { points[0] * 2.0 - points[i] };
    let after = |i: usize| if is_ring { points[i - 1] } else { points[last] * 2.0 - points[last - i] };
    let padded: Vec<Point> =
        (1..=radius).rev().map(before).chain(points.iter().copied()).chain((1..=radius).map(after)).collect();
    let weights: Vec<f32> =
        (0..=2 * radius).map(|i| (-0.5 * (i.abs_diff(radius) as f32 / sigma).powi(2)).exp()).collect();
    let total: f32 = weights.iter().sum();
    let mut result = vec![Point::zero(); points.len()];
    for (offset, weight) in weights.iter().enumerate() {
        let weight = weight / total;
        for (sum, &at) in result.iter_mut().zip(&padded[offset..]) {
            *sum = *sum + at * weight;
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stroke_between_two_rows_is_centred_and_measured() {
        let rows = [0.0, 0.0, 1.0, 1.0, 0.0, 0.0];
        let stroke = Grid { width: 8, height: 6, values: rows.iter().flat_map(|&value| [value; 8]).collect() };
        let cells: Vec<Point> = (0..8).map(|x| Point { x: x as f32, y: 2.0 }).collect();
        let middle = centred(&cells, &stroke, 0.5);
        assert!(middle.iter().all(|at| at.y == 2.5));
        assert_eq!(Profile::across(&stroke, middle[4], normal_at(&middle, 4)).area, 2.0);
    }

    #[test]
    fn smoothing_takes_out_a_staircase_and_does_not_shrink_a_ring() {
        let on_circle = |i: i32| Point::from((i as f32 / 60.0 * std::f32::consts::TAU).sin_cos()) * 10.0;
        let stairs: Vec<Point> = (0..60).map(on_circle).map(|at| Point { x: at.x.round(), y: at.y.round() }).collect();
        assert!(stairs.iter().any(|at| (at.magnitude() - 10.0).abs() > 0.4));
        assert!(smoothed(&stairs, 2.5, true).iter().all(|at| (at.magnitude() - 10.0).abs() < 0.2));
    }
}
