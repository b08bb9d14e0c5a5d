//! A low-pass filter along a line. It is one implicit step of diffusion by arc length, so vertices may be spaced in any
//! way. What that takes away is filtered too and added back (Tukey's twicing), so that bends do not shrink.

use crate::geometry::{Polyline, Position, length_of, vector};

/// Keeps the weights finite where vertices nearly coincide.
const MIN_LENGTH: f64 = 1e-3;
/// A ring is filtered over no more than this share of its length, or it would shrink.
const MAX_RING_SHARE: f64 = 0.04;
/// A ring is laid out as a line that overlaps itself by this many widths at each end.
const OVERLAP_WIDTHS: f64 = 8.0;

/// The ends of an open line stay. A ring must end where it starts.
pub fn low_pass(points: &[Position], is_ring: bool, width: f64) -> Polyline {
    let lengths: Vec<f64> = points.windows(2).map(|ends| length_of(vector(ends[0], ends[1])).max(MIN_LENGTH)).collect();
    if !is_ring {
        return twice_diffused(points, &lengths, width);
    }
    let width = width.min(MAX_RING_SHARE * lengths.iter().sum::<f64>());
    let count = lengths.len();
    let overlap = |lengths: &mut dyn Iterator<Item = &f64>| {
        let mut sum = 0.0;
        let within = lengths.take_while(|&length| {
            sum += length;
            sum < OVERLAP_WIDTHS * width
        });
        (within.count() + 2).min(count)
    };
    let before = overlap(&mut lengths.iter().rev());
    let after = overlap(&mut lengths.iter());
    let laid_out = [&points[count - before..count], points, &points[1..=after]].concat();
    let lengths = [&lengths[count - before..], &lengths, &lengths[..after]].concat();
    let mut ring = twice_diffused(&laid_out, &lengths, width);
    ring.truncate(before + count);
    ring.drain(..before);
    ring.push(ring[0]);
    ring
}

/// One row of the tridiagonal system, after Thomas's elimination: the shares of the vertex's own position, of the
/// result before it, and of that after it.
struct Shares {
    own: f64,
    before: f64,
    after: f64,
}

fn twice_diffused(points: &[Position], lengths: &[f64], width: f64) -> Polyline {
    let mut rows = Vec::with_capacity(points.len());
    let mut carried = 0.0;
    let mut pull_before = width * width / lengths[0];
    for pair in lengths.windows(2) {
        let mass = pair[0].midpoint(pair[1]);
        let pull_after = width * width / pair[1];
        let scale = (mass + pull_before * (1.0 - carried) + pull_after).recip();
        carried = pull_after * scale;
        rows.push(Shares { own: mass * scale, before: pull_before * scale, after: carried });
        pull_before = pull_after;
    }
    let mut smooth = points.to_vec();
    diffuse(&mut smooth, &rows);
    let mut rest: Polyline = smooth.iter().zip(points).map(|(&smooth, &point)| vector(smooth, point)).collect();
    diffuse(&mut rest, &rows);
    for (at, rest) in smooth.iter_mut().zip(rest) {
        *at = [at[0] + rest[0], at[1] + rest[1]];
    }
    smooth
}

fn diffuse(points: &mut [Position], rows: &[Shares]) {
    let [first, inner @ .., last] = points else { return };
    let mut before = *first;
    for (at, row) in inner.iter_mut().zip(rows) {
        before = [0, 1].map(|axis| row.own * at[axis] + row.before * before[axis]);
        *at = before;
    }
    let mut after = *last;
    for (at, row) in inner.iter_mut().zip(rows).rev() {
        after = [0, 1].map(|axis| at[axis] + row.after * after[axis]);
        *at = after;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;

    #[test]
    fn ripples_go_and_a_circle_keeps_its_size() {
        let on_circle = |step: u32| {
            let (sine, cosine) = (f64::from(step % 120) * TAU / 120.0).sin_cos();
            let radius = if step.is_multiple_of(2) { 20.3 } else { 19.7 };
            [radius * cosine, radius * sine]
        };
        let ring = low_pass(&(0..=120).map(on_circle).collect::<Vec<_>>(), true, 2.5);
        assert!(ring.len() == 121 && ring.iter().all(|&at| (length_of(at) - 20.0).abs() < 0.05));
    }
}
