//! Smoothing, in pixels. Each line is smoothed by itself, so it can be done on any thread as soon as the line is complete.

mod corners;
mod filter;
mod tracks;

pub use tracks::{MAX_REACH, Slider};

use crate::geometry::{Polyline, Position, doubled_area, farthest_from_chord, length_of, moved, vector};
use tracks::SlidingLine;

/// The widths of the filters, in cells. A second, narrow one evens out the places where vertices were held back.
const ISOLINE_WIDTHS: [f64; 1] = [0.9];
const BORDER_WIDTHS: [f64; 2] = [1.8, 0.8];
/// No vertex slides nearer to a cell's centre than this, which leaves room to round the corner there.
const ISOLINE_CLEARANCE: f64 = 0.06;
const BORDER_CLEARANCE: f64 = 0.15;
const STROKE_WIDTH: f64 = 2.0;
/// The cosines of the sharpest bends that are left: 25° in a line, and 50° in a border.
const LINE_COSINE: f64 = 0.9063;
const BORDER_COSINE: f64 = 0.6428;
/// In degrees. It holds for cells of up to the second's ratio, as those of degrees have at 75° north.
const MAX_GROUND_BEND: f64 = 28.0;
const MAX_ELONGATION: f64 = 4.0;
/// A border gets its area back to within this many pixels, in at most so many rounds.
const AREA_TOLERANCE: f64 = 0.002;
const AREA_ROUNDS: usize = 5;
/// Vertices that lie within this many pixels of a straight line are dropped. Lines stay further apart than twice that.
const STRAIGHTNESS: f64 = 0.015;
/// Centre lines lie at least a pixel apart, but where they meet; there each step from the end allows a little more.
const MAX_STROKE_SHIFT: f64 = 0.4;
const STROKE_SHIFT_PER_STEP: f64 = 0.15;
const MAX_STROKE_ROOM: f64 = 0.3;

/// The cosine of the sharpest bend to leave in an isoline whose cells are `elongation` times as long as wide on the
/// ground. That widens a bend by as much.
pub fn isoline_cosine(elongation: f64) -> f64 {
    (MAX_GROUND_BEND / elongation.min(MAX_ELONGATION)).to_radians().cos().max(LINE_COSINE)
}

pub fn smooth_isoline(sliders: Vec<Slider>, is_ring: bool, min_cosine: f64) -> Polyline {
    let mut line = SlidingLine::new(&sliders, is_ring, ISOLINE_CLEARANCE);
    for width in ISOLINE_WIDTHS {
        line.relax(width);
    }
    line.rounded(min_cosine)
}

/// Smooths a border along the edges of pixels, given by its corners. It keeps the area on either side and each pixel's
/// centre on its own. Unless it `is_ring`, its ends stay. The result is the same from either end, and for a ring from
/// any start, so both neighbours get the same border.
pub fn smooth_border(corners: &[Position], is_ring: bool) -> Polyline {
    let mut corners = corners.to_vec();
    if corners.len() <= 2 {
        return corners;
    }
    if is_ring {
        crate::geometry::start_at_least_vertex(&mut corners);
    }
    let is_backwards = corners.iter().rev().lt(corners.iter());
    if is_backwards {
        corners.reverse();
    }
    let mut line = SlidingLine::new(&crack_middles(&corners, is_ring), is_ring, BORDER_CLEARANCE);
    for width in BORDER_WIDTHS {
        line.relax(width);
    }
    let area = doubled_area(&corners);
    let mut border = line.rounded(BORDER_COSINE);
    for _ in 0..AREA_ROUNDS {
        let missing = area - doubled_area(&border);
        if missing.abs() <= 2.0 * AREA_TOLERANCE {
            break;
        }
        line.shift(missing);
        border = line.rounded(BORDER_COSINE);
    }
    let mut border = thinned(&border);
    if is_backwards {
        border.reverse();
    }
    border
}

fn crack_middles(corners: &[Position], is_ring: bool) -> Vec<Slider> {
    let slider = |at| Slider { at, reach: MAX_REACH };
    let mut sliders = Vec::from_iter((!is_ring).then(|| slider(corners[0])));
    for ends in corners.windows(2) {
        let along = vector(ends[0], ends[1]);
        let cracks = along[0].abs() + along[1].abs();
        let step = along.map(|part| part / cracks);
        sliders.extend((0..cracks as usize).map(|crack| slider(moved(ends[0], step, crack as f64 + 0.5))));
    }
    sliders.push(if is_ring { sliders[0] } else { slider(corners[corners.len() - 1]) });
    sliders
}

/// Smooths a centre line. Its ends stay, even those of a ring, since other lines may meet it there.
pub fn smooth_stroke(points: &[Position]) -> Polyline {
    let mut dense = points[..1].to_vec();
    for ends in points.windows(2).filter(|ends| ends[0] != ends[1]) {
        let along = vector(ends[0], ends[1]);
        let steps = along[0].abs().max(along[1].abs()).round().max(1.0);
        dense.extend((1..steps as usize).map(|step| moved(ends[0], along, step as f64 / steps)));
        dense.push(ends[1]);
    }
    if dense.len() <= 2 {
        return points.to_vec();
    }
    let smooth = filter::low_pass(&dense, false, STROKE_WIDTH);
    let last = dense.len() - 1;
    for (number, (at, target)) in dense.iter_mut().zip(smooth).enumerate() {
        let steps_from_end = number.min(last - number);
        let limit = MAX_STROKE_SHIFT.min(STROKE_SHIFT_PER_STEP * steps_from_end as f64);
        let shift = vector(*at, target);
        *at = moved(*at, shift, if length_of(shift) > limit { limit / length_of(shift) } else { 1.0 });
    }
    dense.dedup();
    corners::rounded(&thinned(&dense), false, LINE_COSINE, |_, _| MAX_STROKE_ROOM)
}

/// By Douglas and Peucker's method.
fn thinned(points: &[Position]) -> Polyline {
    let mut kept = Polyline::with_capacity(points.len());
    kept.push(points[0]);
    let mut start = 0;
    let mut ends = vec![points.len() - 1];
    while let Some(&end) = ends.last() {
        match farthest_from_chord(&points[start..=end], |_| true) {
            Some(farthest) if farthest.squared_distance > STRAIGHTNESS * STRAIGHTNESS => {
                ends.push(start + farthest.place)
            }
            _ => {
                kept.push(points[end]);
                start = end;
                ends.pop();
            }
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{bends, distance_between};

    fn staircase(run: f64) -> Polyline {
        let step = |step: u32| [[run * f64::from(step), f64::from(step)], [run * f64::from(step + 1), f64::from(step)]];
        (1..40).flat_map(step).collect()
    }

    #[test]
    fn a_staircase_becomes_a_straight_border() {
        for run in [1.0, 2.0, 3.0, 5.0] {
            let border = smooth_border(&staircase(run), false);
            assert!(bends(&border).all(|degrees| degrees < 12.0), "{run}");
            let shortest = length_of(vector(border[0], border[border.len() - 1]));
            assert!(crate::geometry::line_length(&border) < 1.01 * shortest, "{run}");
        }
    }

    #[test]
    fn a_single_pixel_becomes_round_and_keeps_its_area() {
        let ring = smooth_border(&[[3.0, 3.0], [4.0, 3.0], [4.0, 4.0], [3.0, 4.0], [3.0, 3.0]], true);
        assert!((doubled_area(&ring) - 2.0).abs() < 0.01 && bends(&ring).all(|degrees| degrees < 50.0));
    }

    #[test]
    fn a_stroke_keeps_its_ends_and_loses_its_steps() {
        let steps: Polyline = (0..60).map(|x| [f64::from(x) + 0.5, f64::from(x / 3) + 0.5]).collect();
        let stroke = smooth_stroke(&steps);
        assert_eq!([stroke.first(), stroke.last()], [steps.first(), steps.last()]);
        assert!(distance_between(&steps, &stroke) <= 0.5 && bends(&stroke).all(|degrees| degrees < 20.0));
    }
}
