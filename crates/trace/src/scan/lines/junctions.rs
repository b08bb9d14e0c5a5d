//! The places where strands meet: seams between tiles, and junctions.

use super::Sheet;
use super::chaining::{Link, chained};
use crate::scan::Point;
use crate::scan::strand::{End, EndId, Strand, Vertex};
use crate::union_find::UnionFind;
use geo::Vector2DOps;

/// A skeleton is bent for this many widths of its stroke around a junction.
const BENT_WIDTHS: f32 = 1.0;
/// Two junctions that are fewer widths apart are one crossing.
const CROSSING_WIDTHS: f32 = 1.5;
/// What is left of an arm must be longer than this many widths to have a direction.
const MIN_ARM_WIDTHS: f32 = 2.0;
/// The direction of a junction's arm is measured out to this many units beyond the bent part.
const ARM_LENGTH: f32 = 6.0;
/// The cosine of the sharpest bend with which a stroke goes on through a junction.
const MIN_STRAIGHTNESS: f32 = 0.8;

/// The ends that meet at each seam or junction.
pub fn meetings(strands: &[Strand]) -> Vec<Vec<EndId>> {
    let is_shared = |end: &EndId| matches!(end.of(strands), End::Seam(_) | End::Junction(_));
    let mut ends: Vec<(End, EndId)> = EndId::all(strands).filter(is_shared).map(|id| (id.of(strands), id)).collect();
    ends.sort_unstable();
    ends.chunk_by(|a, b| a.0 == b.0).map(|same| same.iter().map(|end| end.1).collect()).collect()
}

/// Joins the strands of neighbouring tiles.
pub fn stitched(mut strands: Vec<Strand>) -> Vec<Strand> {
    let mut links = Vec::new();
    for ends in meetings(&strands) {
        if let End::Seam(_) = ends[0].of(&strands) {
            if let [a, b] = ends[..] {
                links.push(Link { ends: [a, b], via: Vec::new() });
            }
            for end in ends {
                strands[end.strand()].ends[end.side()] = End::Loose;
            }
        }
    }
    chained(strands, &links)
}

pub fn bent_length(strand: &Strand, side: usize) -> f32 {
    BENT_WIDTHS * strand.vertex_from(side, 0).width.max(1.0)
}

/// Takes an end off its junction.
fn loosen(strands: &mut [Strand], end: EndId) {
    let strand = &mut strands[end.strand()];
    strand.trim(end.side(), bent_length(strand, end.side()));
    strand.ends[end.side()] = End::Loose;
}

/// Thinning makes two forks of a crossing. This makes them one junction again.
pub fn with_crossings_merged(mut strands: Vec<Strand>) -> Vec<Strand> {
    let junctions = meetings(&strands);
    let mut junction_of = vec![None; 2 * strands.len()];
    let mut crossings = UnionFind::default();
    for ends in &junctions {
        let number = crossings.add();
        for end in ends {
            junction_of[end.0 as usize] = Some(number);
        }
    }
    let mut is_merged = vec![false; junctions.len()];
    let mut is_within = vec![false; strands.len()];
    for number in 0..strands.len() {
        let [Some(a), Some(b)] = [0, 1].map(|side| junction_of[2 * number + side]) else { continue };
        let pair = [a as usize, b as usize];
        let strand = &strands[number];
        // Merging on and on would draw a whole thicket to one point.
        let are_forks = pair.iter().all(|&junction| !is_merged[junction] && junctions[junction].len() > 2);
        if !are_forks || strand.length() > CROSSING_WIDTHS * strand.width().max(1.0) {
            continue;
        }
        is_within[number] = true;
        let middle = strand.bounds().centre();
        let name = strand.ends[0];
        for junction in pair {
            is_merged[junction] = true;
            for &end in &junctions[junction] {
                move_end(&mut strands[end.strand()], end.side(), middle);
                strands[end.strand()].ends[end.side()] = name;
            }
        }
    }
    strands.into_iter().zip(is_within).filter(|(_, is_within)| !is_within).map(|(strand, _)| strand).collect()
}

fn move_end(strand: &mut Strand, side: usize, to: Point) {
    let place = side * (strand.vertices.len() - 1);
    strand.vertices[place] = Vertex::new(to, strand.vertices[place].width);
}

/// The direction in which an arm runs into its junction.
pub fn arm_heading(strands: &[Strand], end: EndId, sheet: &Sheet) -> Point {
    let strand = &strands[end.strand()];
    let near = bent_length(strand, end.side()).min(strand.length() / 3.0);
    strand.heading(end.side(), near, near + ARM_LENGTH * sheet.unit)
}

/// The pairs of a junction's arms that go on from each other, the straightest first.
pub fn through_pairs(strands: &[Strand], arms: &[EndId], sheet: &Sheet) -> Vec<[EndId; 2]> {
    let headings: Vec<Point> = arms.iter().map(|&arm| arm_heading(strands, arm, sheet)).collect();
    let mut candidates = Vec::new();
    for a in 0..arms.len() {
        candidates.extend((0..a).map(|b| (-headings[a].dot_product(headings[b]), [arms[a], arms[b]])));
    }
    candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut pairs: Vec<[EndId; 2]> = Vec::new();
    for (straightness, pair) in candidates {
        if straightness >= MIN_STRAIGHTNESS && !pairs.as_flattened().iter().any(|arm| pair.contains(arm)) {
            pairs.push(pair);
        }
    }
    pairs
}

/// For a network: a junction that has lost all arms but one or two is none.
pub fn without_idle_junctions(mut strands: Vec<Strand>) -> Vec<Strand> {
    let mut links = Vec::new();
    for arms in meetings(&strands) {
        match arms[..] {
            [only] => strands[only.strand()].ends[only.side()] = End::Loose,
            [a, b] => {
                for arm in [a, b] {
                    let strand = &mut strands[arm.strand()];
                    strand.trim(arm.side(), bent_length(strand, arm.side()).min(strand.length() / 3.0));
                }
                links.push(Link { ends: [a, b], via: Vec::new() });
            }
            _ => {}
        }
    }
    chained(strands, &links)
}

/// For lines that never meet: every junction is a blot, so its arms are cut back, to be joined again by direction.
pub fn without_junctions(mut strands: Vec<Strand>) -> Vec<Strand> {
    let mut was_arm = vec![false; strands.len()];
    for end in EndId::all(&strands) {
        if let End::Junction(_) = end.of(&strands) {
            loosen(&mut strands, end);
            was_arm[end.strand()] = true;
        }
    }
    let is_left = |(strand, was_arm): &(Strand, bool)| !was_arm || strand.length() > MIN_ARM_WIDTHS * strand.width();
    strands.into_iter().zip(was_arm).filter(is_left).map(|(strand, _)| strand).collect()
}
