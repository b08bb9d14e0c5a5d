//! Where another stroke touches a line, the ridge strays into it, and may come out in the next line. It cannot do so
//! without a kink, so kinks near other strokes are cut out, and what is left is joined again by direction.

use super::Sheet;
use crate::scan::strand::{End, Strand, angle};
use crate::scan::{Point, distance};

/// A bend is measured between chords of this many units.
const CHORD: usize = 3;
/// A sharper bend is a kink, in radians.
const MAX_BEND: f32 = 0.3;
/// Strokes within this many units disturb a line, and further off by the second for each radian of its kink.
const DISTURBING: f32 = 2.0;
const DISTURBING_PER_RADIAN: f32 = 6.0;
/// This many units go on either side of a kink, and from an end that another stroke has cut off.
const MARGIN: f32 = 1.5;
/// What is left between two kinks must be longer than this many units.
const MIN_PART: f32 = 2.0;

/// A network keeps the kinks within its strands, as roads have true corners.
pub fn without_kinks(strand: Strand, sheet: &Sheet) -> Vec<Strand> {
    let points = stations(&strand, sheet.unit);
    let last = points.len() - 1;
    let is_disturbed =
        |at: Point, bend: f32| sheet.is_near_foreign(at, (DISTURBING + DISTURBING_PER_RADIAN * bend) * sheet.unit);
    let is_kink = |&i: &usize| {
        let bend = angle(points[i] - points[i.saturating_sub(CHORD)], points[(i + CHORD).min(last)] - points[i]).abs();
        let near_loose_end =
            [i, last - i].iter().zip(strand.ends).any(|(&steps, end)| steps <= 2 * CHORD && end == End::Loose);
        bend > MAX_BEND && (near_loose_end || !sheet.is_network) && is_disturbed(points[i], bend)
    };
    let is_cut_off = |i: usize, side: usize| strand.ends[side] == End::Loose && is_disturbed(points[i], 0.0);
    let length = strand.length();
    let start = is_cut_off(0, 0).then_some(0.0);
    let end = is_cut_off(last, 1).then_some(length);
    let cuts = start.into_iter().chain((1..last).filter(is_kink).map(|i| i as f32 * sheet.unit)).chain(end);

    let mut kept = Vec::new();
    let mut from = 0.0;
    for cut in cuts {
        kept.push(from..cut - MARGIN * sheet.unit);
        from = cut + MARGIN * sheet.unit;
    }
    if kept.is_empty() {
        return vec![strand];
    }
    kept.push(from..length);
    kept.retain(|part| part.end - part.start > MIN_PART * sheet.unit);
    strand.parts(&kept)
}

/// Points at every `step` along a strand.
fn stations(strand: &Strand, step: f32) -> Vec<Point> {
    let mut points = vec![strand.tip(0)];
    let mut next = step;
    for [from, to] in strand.edges() {
        let length = distance(from.at, to.at);
        while next <= length {
            points.push(from.at + (to.at - from.at) * (next / length));
            next += step;
        }
        next -= length;
    }
    points
}
