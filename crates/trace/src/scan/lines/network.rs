//! Lines that meet, as roads and rivers do, and lines that never do, as contours.

use super::Sheet;
use super::index::{EdgeId, EdgeIndex};
use super::junctions::{arm_heading, meetings};
use crate::scan::colour::ColourName;
use crate::scan::strand::{End, EndId, Strand, Vertex};
use crate::scan::{Point, direction, distance};
use geo::Vector2DOps;
use rayon::prelude::*;

/// The neighbours of so many places are looked for, up to this many units away.
const PROBES: usize = 2000;
const PROBE_LENGTH: f32 = 50.0;
/// The cosine of the widest angle between lines that run side by side.
const MIN_PARALLEL: f32 = 0.9;
/// Lines are contours if this share of their length runs between two others, or the second share if they are brown.
const MIN_NESTED: f32 = 0.5;
const MIN_NESTED_IF_BROWN: f32 = 0.25;
/// They are a network all the same if they have a true junction in every this many units of their length.
const MAX_JUNCTION_SPACING: f32 = 700.0;
/// The arms of a true junction are this many units long, and the cosine of any angle between them is less than this.
const MIN_ARM: f32 = 15.0;
const MAX_ARM_ALIGNMENT: f32 = 0.7;
/// A loose end is carried on to a line that is at most this many units and one width ahead.
const MAX_OVERSHOOT: f32 = 4.0;
/// A junction this near to a vertex is put on it, in pixels.
const SNAP: f32 = 1.5;

pub fn is_network(strands: &[Strand], sheet: &Sheet) -> bool {
    let is_true_junction = |arms: &&Vec<EndId>| {
        let long = arms.iter().filter(|arm| strands[arm.strand()].length() >= MIN_ARM * sheet.unit);
        let headings: Vec<Point> = long.map(|&arm| arm_heading(strands, arm, sheet)).collect();
        let is_apart = |i: usize| headings[..i].iter().all(|other| other.dot_product(headings[i]) < MAX_ARM_ALIGNMENT);
        headings.len() > 2 && (0..headings.len()).all(is_apart)
    };
    let junctions = meetings(strands).iter().filter(is_true_junction).count();
    let length: f64 = strands.iter().map(|strand| f64::from(strand.length())).sum();
    let nested = nested_share(strands, length, sheet);
    let has_many_junctions = junctions as f64 * f64::from(MAX_JUNCTION_SPACING * sheet.unit) > length;
    // The usual colours of contours.
    if matches!(sheet.colour, ColourName::Brown | ColourName::Orange) {
        has_many_junctions && nested < MIN_NESTED_IF_BROWN
    } else {
        has_many_junctions || nested < MIN_NESTED
    }
}

/// The share of the length that has a parallel line on either side.
fn nested_share(strands: &[Strand], length: f64, sheet: &Sheet) -> f32 {
    let index = EdgeIndex::new(strands, sheet.size, sheet.unit);
    let spacing = length / PROBES as f64;
    let mut due = 0.0;
    let mut nested = 0;
    for [from, to] in strands.iter().flat_map(Strand::edges) {
        due += f64::from(distance(from.at, to.at));
        let probes = (due / spacing) as u32;
        due -= f64::from(probes) * spacing;
        let along = direction(from.at, to.at);
        let has_neighbour = |across: Point| {
            let ray = [1.0, PROBE_LENGTH * sheet.unit].map(|offset| (from.at + to.at) / 2.0 + across * offset);
            let [start, end] = index.first_hit(ray).map_or([from.at; 2], |(edge, _)| index.edge(edge));
            direction(start, end).dot_product(along).abs() > MIN_PARALLEL
        };
        if probes > 0 && has_neighbour(along.left()) && has_neighbour(along.right()) {
            nested += probes;
        }
    }
    nested as f32 / PROBES as f32
}

/// Where a loose end meets another line.
struct Attachment {
    end: EndId,
    edge: EdgeId,
    at: Point,
}

/// A thin stroke's ridge fades just before a heavier one. This carries such ends on, and makes a junction there.
pub fn with_ends_attached(mut strands: Vec<Strand>, sheet: &Sheet) -> Vec<Strand> {
    let mut attachments = attachments(&strands, sheet);
    // From the back, so that a new vertex does not move those that are yet to get a neighbour.
    let along_edge =
        |one: &Attachment| distance(strands[one.edge.strand as usize].vertices[one.edge.vertex as usize].at, one.at);
    attachments.sort_by(|a, b| b.edge.cmp(&a.edge).then(along_edge(b).total_cmp(&along_edge(a))));
    let mut junctions: Vec<Vec<Point>> = vec![Vec::new(); strands.len()];
    for Attachment { edge, at, .. } in &mut attachments {
        let vertices = &mut strands[edge.strand as usize].vertices;
        let [from, to] = [0, 1].map(|step| vertices[edge.vertex as usize + step]);
        let near = junctions[edge.strand as usize]
            .iter()
            .copied()
            .chain([from.at, to.at])
            .find(|&near| distance(near, *at) < SNAP);
        match near {
            Some(near) => *at = near,
            None => {
                vertices.insert(edge.vertex as usize + 1, Vertex { at: *at, width: from.width.min(to.width), ..from })
            }
        }
        junctions[edge.strand as usize].push(*at);
    }
    for Attachment { end, at, .. } in attachments {
        let strand = &mut strands[end.strand()];
        if strand.ends[end.side()] == End::Loose && strand.tip(end.side()) != at {
            strand.vertices.insert(end.side() * strand.vertices.len(), Vertex::new(at, 0.0));
        }
    }
    let mut parts: Vec<Strand> =
        strands.into_iter().zip(junctions).flat_map(|(strand, at)| split(strand, &at)).collect();
    name_junctions(&mut parts);
    parts
}

fn attachments(strands: &[Strand], sheet: &Sheet) -> Vec<Attachment> {
    let index = EdgeIndex::new(strands, sheet.size, sheet.unit);
    let attachment = |end: EndId| {
        let strand = &strands[end.strand()];
        let tip = strand.tip(end.side());
        let heading = arm_heading(strands, end, sheet);
        let reach = (MAX_OVERSHOOT * sheet.unit + strand.width()).min(sheet.max_gap);
        let (edge, at) = index.first_hit([tip, tip + heading * reach])?;
        let [from, to] = index.edge(edge);
        let runs_beside = direction(from, to).dot_product(heading).abs() > MIN_PARALLEL;
        (!runs_beside).then(|| Attachment { end, edge, at: Vertex::new(at, 0.0).at })
    };
    let loose: Vec<EndId> = EndId::all(strands).filter(|end| end.of(strands) == End::Loose).collect();
    loose.into_par_iter().filter_map(attachment).collect()
}

fn split(strand: Strand, junctions: &[Point]) -> Vec<Strand> {
    let last = strand.vertices.len() - 1;
    let cuts: Vec<usize> =
        (0..=last).filter(|&i| i == 0 || i == last || junctions.contains(&strand.vertices[i].at)).collect();
    if cuts.len() <= 2 {
        return vec![strand];
    }
    let part = |ends: &[usize]| Strand { vertices: strand.vertices[ends[0]..=ends[1]].to_vec(), ends: [End::Loose; 2] };
    cuts.windows(2).map(part).collect()
}

/// Makes a junction of each point where a strand ends. Those that no other strand shares are idle.
fn name_junctions(strands: &mut [Strand]) {
    for strand in strands {
        let name = |at: Point| End::Junction([at.x, at.y].map(|coordinate| coordinate.to_bits() as i32));
        strand.ends = [0, 1].map(|side| name(strand.tip(side)));
    }
}

/// Smoothing can push a line over another where they all but touch. The shorter one loses its edge there.
pub fn uncrossed(strands: Vec<Strand>, sheet: &Sheet) -> Vec<Strand> {
    let index = EdgeIndex::new(&strands, sheet.size, sheet.unit);
    let lengths: Vec<f32> = strands.iter().map(Strand::length).collect();
    let rank = |edge: EdgeId| (lengths[edge.strand as usize], edge);
    let mut cuts: Vec<EdgeId> =
        index.meetings().into_iter().map(|[a, b]| if rank(a) < rank(b) { a } else { b }).collect();
    drop(index);
    cuts.sort_unstable();
    cuts.dedup();
    let mut cuts = cuts.into_iter().peekable();
    let without_cuts = |(number, strand): (u32, Strand)| {
        let own = std::iter::from_fn(|| cuts.next_if(|cut| cut.strand == number));
        strand.without_edges(&Vec::from_iter(own.map(|cut| cut.vertex as usize)))
    };
    (0..).zip(strands).flat_map(without_cuts).collect()
}
