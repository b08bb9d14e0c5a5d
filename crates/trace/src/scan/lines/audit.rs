//! Second thoughts on bridges. Contours do not end, so one that is left loose beside a bridge means that the lines
//! there do not pair up, and the bridge may well lead into the next of them.

use super::Sheet;
use super::tips::{Tip, Tips};
use crate::scan::strand::{End, EndId, Strand, Vertex};
use crate::scan::{direction, distance};
use geo::Vector2DOps;

/// Shorter bridges cannot drift as far as the next line, in units.
const MIN_DOUBTFUL: f32 = 9.0;
/// A loose end tells against a bridge if it is this many units from it, or would be after going on by the second.
const BESIDE: f32 = 7.0;
const LOOKAHEAD: f32 = 8.0;
/// A short bridge is as doubtful as a long one if it cuts across its neighbours by the first, and any is wrong that does
/// so by the second. See [`Sheet::crossing`].
const SLIGHT_CROSSING: f32 = 0.25;
const MAX_CROSSING: f32 = 1.3;
/// The cosine of the widest angle between the two.
const MIN_PARALLEL: f32 = 0.7;

pub fn without_doubtful_bridges(strands: Vec<Strand>, sheet: &Sheet) -> Vec<Strand> {
    let beside = BESIDE * sheet.softness * sheet.unit;
    let lookahead = LOOKAHEAD * sheet.softness * sheet.unit;
    let radius = beside + lookahead;
    let is_loose =
        |end: &EndId| end.of(&strands) == End::Loose && !sheet.is_at_edge(strands[end.strand()].tip(end.side()));
    let tips = Tips::of(&strands, EndId::all(&strands).filter(is_loose).collect(), radius, sheet);
    // With the printed vertex at either end.
    let is_doubtful = |bridge: &[Vertex]| {
        let is_beside = |edge: &[Vertex]| {
            let along = direction(edge[0].at, edge[1].at);
            let tells = |tip: &Tip| {
                let ahead = (edge[0].at - tip.at).dot_product(tip.heading).clamp(0.0, lookahead);
                let is_near = distance(tip.at + tip.heading * ahead, edge[0].at) < beside;
                is_near && tip.heading.dot_product(along).abs() > MIN_PARALLEL
            };
            tips.near(edge[0].at, radius).any(|tip| tells(&tips.all[tip as usize]))
        };
        let chord = [bridge[0].at, bridge[bridge.len() - 1].at];
        let crossing = sheet.crossing(chord);
        let is_long = distance(chord[0], chord[1]) > MIN_DOUBTFUL * sheet.unit;
        crossing > MAX_CROSSING || (is_long || crossing > SLIGHT_CROSSING) && bridge.windows(2).any(is_beside)
    };
    let mut parts = Vec::new();
    for strand in strands {
        let vertices = &strand.vertices;
        let printed: Vec<usize> = (0..vertices.len()).filter(|&i| vertices[i].width > 0.0).collect();
        let bridges = printed.windows(2).filter(|ends| ends[1] > ends[0] + 1);
        let doubtful = bridges.filter(|ends| is_doubtful(&vertices[ends[0]..=ends[1]]));
        let edges: Vec<usize> = doubtful.flat_map(|ends| ends[0]..ends[1]).collect();
        parts.extend(strand.without_edges(&edges));
    }
    parts
}
