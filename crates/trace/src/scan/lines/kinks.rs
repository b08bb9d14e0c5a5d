//! Where another stroke touches a line, the ridge strays into it, and may come out in the next line. It cannot do so
//! without a kink, so kinks that are near other strokes or cut across their neighbours are taken out, and what is
//! left is joined again by direction.

use super::Sheet;
use super::chaining::{Link, chained};
use super::index::EdgeIndex;
use crate::scan::strand::{End, EndId, Strand, angle};
use crate::scan::{Point, distance};
use foldhash::HashMap;
use geo::Vector2DOps;
use rayon::prelude::*;
use std::ops::Range;

/// A bend is measured between chords of this many units.
const CHORD: usize = 3;
/// A bend with a greater tangent is a kink.
const MAX_BEND: f32 = 0.3;
/// Strokes within this many units disturb a line, and further off by the second for each radian of its kink.
const DISTURBING: f32 = 2.0;
const DISTURBING_PER_RADIAN: f32 = 6.0;
/// This many units go on either side of a kink, and from an end that another stroke has cut off.
const MARGIN: f32 = 1.5;
/// What is left between two kinks must be longer than this many units.
const MIN_PART: f32 = 2.0;
/// Between two kinks of this many radians that are fewer units apart than the second, a line has run along another stroke.
const MIN_CORNER: f32 = 0.6;
const MAX_RUNG: f32 = 20.0;
/// A kink that turns by more radians in all is never put back.
const MAX_RESTORED_TURN: f32 = 0.9;

/// Returns what is left, and the kinks that were cut from between two parts of it.
pub fn without_kinks(strands: Vec<Strand>, sheet: &Sheet) -> (Vec<Strand>, Vec<Strand>) {
    let (parts, kinks): (Vec<_>, Vec<_>) = strands.into_par_iter().map(|strand| cut(strand, sheet)).unzip();
    (parts.into_iter().flatten().collect(), kinks.into_iter().flatten().collect())
}

/// Puts back each kink whose two ends have found nothing better, unless it cuts across its neighbours. It was a true bend, then.
pub fn with_bends_restored(strands: Vec<Strand>, kinks: Vec<Strand>, sheet: &Sheet) -> Vec<Strand> {
    let key = |at: Point| [at.x, at.y].map(f32::to_bits);
    let loose = EndId::all(&strands).filter(|end| end.of(&strands) == End::Loose);
    let mut loose: HashMap<[u32; 2], EndId> =
        loose.map(|end| (key(strands[end.strand()].tip(end.side())), end)).collect();
    let index = EdgeIndex::new(&strands, sheet.size, sheet.unit);
    let mut links = Vec::new();
    for kink in kinks {
        let keys = [0, 1].map(|side| key(kink.tip(side)));
        let mut edges = kink.edges().map(|edge| edge.map(|vertex| vertex.at));
        let mut is_clear = || edges.all(|edge| !sheet.is_across_flow(edge) && index.meeting(edge).next().is_none());
        if let [Some(&a), Some(&b)] = keys.map(|key| loose.get(&key))
            && a != b
            && is_clear()
        {
            links.push(Link { ends: [a, b], via: kink.vertices.clone() });
            keys.iter().for_each(|key| _ = loose.remove(key));
        }
    }
    drop(index);
    chained(strands, &links)
}

/// A network keeps the kinks within its strands, as roads have true corners. A ring cannot have strayed.
fn cut(strand: Strand, sheet: &Sheet) -> (Vec<Strand>, Vec<Strand>) {
    if strand.ends[0] == End::Closed {
        return (vec![strand], Vec::new());
    }
    let length = strand.length();
    let kinks = kinks_of(&strand, sheet);
    let is_cut_off = |side: usize| strand.ends[side] == End::Loose && is_disturbed(strand.tip(side), 0.0, sheet);
    let start = is_cut_off(0).then_some(0.0);
    let end = is_cut_off(1).then_some(length);
    let margin = MARGIN * sheet.softness * sheet.unit;
    let mut kept = Vec::new();
    let mut from = 0.0;
    for cut in start.into_iter().chain(kinks.iter().map(|kink| kink.along)).chain(end) {
        kept.push(from..cut - margin);
        from = cut + margin;
    }
    if kept.is_empty() {
        return (vec![strand], Vec::new());
    }
    kept.push(from..length);

    let corners: Vec<f32> = kinks.iter().filter(|kink| kink.bend > MIN_CORNER).map(|kink| kink.along).collect();
    let is_rung = |part: &Range<f32>| {
        let next = corners.partition_point(|&corner| corner <= part.start);
        next > 0
            && corners.get(next).is_some_and(|after| after - corners[next - 1] < MAX_RUNG * sheet.softness * sheet.unit)
    };
    kept.retain(|part| part.end - part.start > MIN_PART * sheet.unit && !is_rung(part));
    let between: Vec<Range<f32>> = kept.windows(2).map(|pair| pair[0].end..pair[1].start).collect();
    let mut bends = strand.parts(&between);
    bends.retain(|bend| bend.turning(sheet.unit) * sheet.softness.powi(2) < MAX_RESTORED_TURN);
    (strand.parts(&kept), bends)
}

struct Kink {
    /// The length of its strand before it.
    along: f32,
    /// In radians.
    bend: f32,
}

fn is_disturbed(at: Point, bend: f32, sheet: &Sheet) -> bool {
    let radius = (DISTURBING + DISTURBING_PER_RADIAN * bend * sheet.softness) * sheet.softness;
    sheet.is_near_foreign(at, radius * sheet.unit)
}

fn kinks_of(strand: &Strand, sheet: &Sheet) -> Vec<Kink> {
    let points = stations(strand, sheet.unit);
    let last = points.len() - 1;
    let kink = |i: usize| {
        let [before, at, after] = [points[i.saturating_sub(CHORD)], points[i], points[(i + CHORD).min(last)]];
        // Most of a line is straight, and needs no angle.
        if (at - before).wedge_product(after - at).abs() * sheet.softness
            < MAX_BEND * (at - before).dot_product(after - at)
        {
            return None;
        }
        let bend = angle(at - before, after - at).abs();
        let is_hook =
            [i, last - i].iter().zip(strand.ends).any(|(&steps, end)| steps <= 2 * CHORD && end == End::Loose);
        let strays =
            || is_disturbed(at, bend, sheet) || sheet.is_across_flow([before, at]) || sheet.is_across_flow([at, after]);
        ((is_hook || !sheet.is_network) && strays()).then_some(Kink { along: i as f32 * sheet.unit, bend })
    };
    (1..last).filter_map(kink).collect()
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
