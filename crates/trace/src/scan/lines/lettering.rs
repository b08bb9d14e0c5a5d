//! Tells lettering and symbols from lines, by shape alone. A stroke that runs on, through any junctions, for further
//! than a letter is tall is a line. What is left falls into clusters: those that are branched, curled or stout are
//! glyphs, and so are plain ones that stand in a row with those, as a 1 or a 0 does in a number.

use super::Sheet;
use super::index::{Cells, GridIndex};
use super::junctions::{meetings, through_pairs};
use crate::scan::colour::ColourName;
use crate::scan::strand::{Bounds, End, EndId, Strand};
use crate::union_find::UnionFind;

/// A letter is at most this many units tall, or this many widths of its stroke, up to the last.
const GLYPH_UNITS: f32 = 22.0;
const GLYPH_WIDTHS: f32 = 13.0;
const MAX_GLYPH_UNITS: f32 = 70.0;
/// A stroke that bends by more than this many radians is curled.
const MIN_CURL: f32 = 2.0;
/// A dash bends by less than the first, and no ring that bends by more than the second is a nought.
const MAX_DASH_CURL: f32 = 1.4;
const MAX_NOUGHT_CURL: f32 = 8.0;
/// A black ring of fewer units is a well, a tank or the eye of a letter. In other inks it may be a summit or a pond.
const MAX_SYMBOL_RING: f32 = 30.0;
/// An arc of a line has a radius of at least this many units.
const MIN_LINE_RADIUS: f32 = 7.0;
/// Letters that touch make strokes that run on. A knot of up to this many letters' heights is lettering all the same.
const MAX_KNOT: f32 = 2.0;
/// Its strokes are this many times as long as it is wide.
const MIN_KNOT_LENGTH: f32 = 2.3;
/// Bends are measured between chords of this many units.
const CURL_STEP: f32 = 2.5;
/// A blot is at least this many units wide, and at most this many times as long.
const MIN_BLOT_WIDTH: f32 = 4.0;
const MAX_BLOT_LENGTH: f32 = 2.0;
/// Letters of one word are at most this share of their height apart, and this many times as tall as each other.
const LETTER_SPACING: f32 = 0.75;
const LETTER_RATIO: f32 = 1.7;
/// Slanted letters overlap by up to this share.
const MAX_OVERLAP: f32 = 0.35;
/// A plain stroke is the 1 of a number only if it is as tall as the next figure to within this factor.
const DIGIT_RATIO: f32 = 1.25;
/// A word grows by this many plain letters from one that is not.
const MAX_PLAIN_LETTERS: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Glyph,
    Ring,
    /// One bent stroke, which may as well be a piece of a line.
    Curled,
    Plain,
    /// Too large for a letter, or a link between lines.
    Line,
}

struct Cluster {
    members: Vec<usize>,
    bounds: Bounds,
    shape: Shape,
}

/// For each strand, whether it is part of lettering or of a symbol.
pub fn find_lettering(strands: &[Strand], sheet: &Sheet) -> Vec<bool> {
    let mut clusters = clusters(strands, sheet);
    clusters.retain(|cluster| cluster.shape != Shape::Line);
    grow_words(&mut clusters, sheet);
    let mut is_lettering = vec![false; strands.len()];
    for cluster in clusters.iter().filter(|cluster| cluster.shape == Shape::Glyph) {
        for &member in &cluster.members {
            is_lettering[member] = true;
        }
    }
    is_lettering
}

/// Whether a strand is too long for a letter, or as plain as a dash or an arc.
pub fn could_be_line(strand: &Strand, sheet: &Sheet) -> bool {
    let max_curl = MAX_DASH_CURL.max(strand.length() / (MIN_LINE_RADIUS * sheet.unit));
    let is_plain = || strand.ends == [End::Loose; 2] && strand.turning(CURL_STEP * sheet.unit) < max_curl;
    strand.bounds().extent() > glyph_size(strand.width(), sheet) || is_plain()
}

fn glyph_size(width: f32, sheet: &Sheet) -> f32 {
    (GLYPH_WIDTHS * width).clamp(GLYPH_UNITS * sheet.unit, MAX_GLYPH_UNITS * sheet.unit)
}

fn singletons(count: usize) -> UnionFind {
    let mut sets = UnionFind::default();
    for _ in 0..count {
        sets.add();
    }
    sets
}

fn groups(sets: &mut UnionFind, members: impl Iterator<Item = usize>) -> Vec<Vec<usize>> {
    let mut by_set: Vec<(u32, usize)> = members.map(|member| (sets.find(member as u32), member)).collect();
    by_set.sort_unstable();
    by_set.chunk_by(|a, b| a.0 == b.0).map(|same| same.iter().map(|entry| entry.1).collect()).collect()
}

fn bounds_of(strands: &[Strand], members: &[usize]) -> Bounds {
    members[1..].iter().map(|&member| strands[member].bounds()).fold(strands[members[0]].bounds(), Bounds::union)
}

/// The length of some strands, and their mean width.
fn length_and_width(strands: &[Strand], members: &[usize]) -> (f32, f32) {
    let lengths = members.iter().map(|&member| (strands[member].length().max(1e-3), strands[member].width()));
    let (length, area) = lengths.fold((0.0, 0.0), |sums, (length, width)| (sums.0 + length, sums.1 + length * width));
    (length, area / length)
}

/// The small networks that touch nothing else, and are tangled.
fn knots(strands: &[Strand], junctions: &[Vec<EndId>], sheet: &Sheet) -> Vec<Vec<usize>> {
    let mut networks = singletons(strands.len());
    for arms in junctions {
        for arm in arms {
            networks.join(arms[0].strand() as u32, arm.strand() as u32);
        }
    }
    let is_knot = |members: &Vec<usize>| {
        let (length, width) = length_and_width(strands, members);
        let extent = bounds_of(strands, members).extent();
        members.len() > 2 && extent < MAX_KNOT * glyph_size(width, sheet) && length > MIN_KNOT_LENGTH * extent
    };
    groups(&mut networks, 0..strands.len()).into_iter().filter(is_knot).collect()
}

fn clusters(strands: &[Strand], sheet: &Sheet) -> Vec<Cluster> {
    let junctions = meetings(strands);
    let mut strokes = singletons(strands.len());
    for [a, b] in junctions.iter().flat_map(|arms| through_pairs(strands, arms, sheet)) {
        strokes.join(a.strand() as u32, b.strand() as u32);
    }
    let mut is_line = vec![false; strands.len()];
    for stroke in groups(&mut strokes, 0..strands.len()) {
        let (_, width) = length_and_width(strands, &stroke);
        if bounds_of(strands, &stroke).extent() > glyph_size(width, sheet) {
            stroke.into_iter().for_each(|member| is_line[member] = true);
        }
    }

    for member in knots(strands, &junctions, sheet).into_iter().flatten() {
        is_line[member] = false;
    }

    let mut touching = singletons(strands.len());
    let mut contacts = vec![Contacts::default(); strands.len()];
    for arms in &junctions {
        let rest: Vec<usize> = arms.iter().map(|arm| arm.strand()).filter(|&strand| !is_line[strand]).collect();
        let Some(&first) = rest.first() else { continue };
        for &other in &rest {
            touching.join(first as u32, other as u32);
        }
        contacts[first].lines += usize::from(rest.len() < arms.len());
        contacts[first].forks += usize::from(rest.len() > 2);
    }
    let cluster = |members: Vec<usize>| {
        let lines = members.iter().map(|&member| contacts[member].lines).sum();
        let forks = members.iter().map(|&member| contacts[member].forks).sum();
        let bounds = bounds_of(strands, &members);
        Cluster { shape: shape_of(strands, &members, Contacts { lines, forks }, sheet), members, bounds }
    };
    groups(&mut touching, (0..strands.len()).filter(|&strand| !is_line[strand])).into_iter().map(cluster).collect()
}

/// The junctions of a cluster.
#[derive(Clone, Copy, Default)]
struct Contacts {
    /// Those with lines.
    lines: usize,
    /// Those within itself.
    forks: usize,
}

fn shape_of(strands: &[Strand], members: &[usize], contacts: Contacts, sheet: &Sheet) -> Shape {
    let (length, width) = length_and_width(strands, members);
    let is_blot = width > MIN_BLOT_WIDTH * sheet.unit && length < MAX_BLOT_LENGTH * width;
    let curl: f32 = members.iter().map(|&member| strands[member].turning(CURL_STEP * sheet.unit)).sum();
    if strands[members[0]].ends[0] == End::Closed {
        let is_dark = !sheet.is_flat && matches!(sheet.colour, ColourName::Black | ColourName::Grey);
        if is_dark && length < MAX_SYMBOL_RING * sheet.unit {
            Shape::Glyph
        } else if curl < MAX_NOUGHT_CURL {
            Shape::Ring
        } else {
            Shape::Line
        }
    } else if contacts.forks > 0 || is_blot && contacts.lines < 2 {
        Shape::Glyph
    } else if curl > MIN_CURL {
        Shape::Curled
    } else if contacts.lines > 1 {
        Shape::Line
    } else {
        Shape::Plain
    }
}

fn grow_words(clusters: &mut [Cluster], sheet: &Sheet) {
    let cells = Cells::new(sheet.size, GLYPH_UNITS * sheet.unit);
    let index = GridIndex::new(cells, |add| {
        for (number, cluster) in (0u32..).zip(&*clusters) {
            cells.under(cluster.bounds).for_each(|cell| add(cell, number));
        }
    });
    for _ in 0..MAX_PLAIN_LETTERS {
        let is_letter = |&number: &usize| {
            let Cluster { bounds, shape, .. } = clusters[number];
            let height = bounds.extent();
            let stands_beside = |other: u32| {
                let neighbour = &clusters[other as usize];
                let ratio = neighbour.bounds.extent() / height;
                let gap = bounds.gap_to(neighbour.bounds);
                // Rings round a summit lie within each other, and the noughts of a number do not.
                let is_in_row = (-MAX_OVERLAP * height..=LETTER_SPACING * height).contains(&gap);
                let is_alike = (1.0 / LETTER_RATIO..=LETTER_RATIO).contains(&ratio);
                let is_one =
                    (1.0 / DIGIT_RATIO..=DIGIT_RATIO).contains(&ratio) && (sheet.is_flat || shape == Shape::Ring);
                let is_witness = neighbour.shape == Shape::Glyph
                    || shape != Shape::Plain && (neighbour.shape != Shape::Plain || is_one);
                other as usize != number && is_in_row && is_alike && is_witness
            };
            shape != Shape::Glyph && index.near(bounds.grown(LETTER_SPACING * height)).any(stands_beside)
        };
        for letter in Vec::from_iter((0..clusters.len()).filter(is_letter)) {
            clusters[letter].shape = Shape::Glyph;
        }
    }
}
