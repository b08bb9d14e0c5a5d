//! The ends of strands, and where they point.

use super::Sheet;
use super::flow::doubled;
use super::index::{Cells, GridIndex};
use super::junctions::bent_length;
use crate::scan::strand::{Bounds, End, EndId, Strand};
use crate::scan::{Point, direction, distance};
use geo::Vector2DOps;
use rayon::prelude::*;

/// An end's direction is measured over this many units, and this share of the gaps that are looked for.
const HEADING_LENGTH: f32 = 4.0;
const HEADING_SHARE: f32 = 0.08;
/// The standard deviation of an end's position across its line, in units.
pub const POSITION_ERROR: f32 = 0.4;
/// That of its direction in radians, however long its strand is.
pub const HEADING_ERROR: f32 = 0.1;
/// A strand of fewer units is a dot, which takes its direction from the ends within the second.
const MAX_DOT: f32 = 4.0;
const DOT_REACH: f32 = 16.0;
/// Those must agree on an axis at least this well, as they do along a dotted line and do not in a stipple.
const MIN_COHERENCE: f32 = 0.6;
const DOT_HEADING_ERROR: f32 = 0.22;
/// Smaller cells would be mostly empty, in pixels.
const MIN_CELL: f32 = 16.0;
/// The tangent of the widest angle at which an end is in line with a dash.
const IN_LINE: f32 = 0.45;

#[derive(Clone, Copy)]
pub struct Tip {
    pub end: EndId,
    pub at: Point,
    /// Out of its strand. It is zero if that is not known.
    pub heading: Point,
    pub heading_variance: f32,
    /// Of its strand.
    pub width: f32,
    pub length: f32,
}

impl Tip {
    /// An end at a junction is taken from just before the part that the junction bends.
    fn of(strands: &[Strand], end: EndId, reach: f32, unit: f32) -> Self {
        let strand = &strands[end.strand()];
        let side = end.side();
        let length = strand.length();
        let is_loose = end.of(strands) == End::Loose;
        let skipped = if is_loose { 0.0 } else { bent_length(strand, side).min(length / 3.0) };
        let span = (HEADING_LENGTH * unit + HEADING_SHARE * reach).min(length - skipped);
        Self {
            end,
            at: if is_loose { strand.tip(side) } else { strand.point_from(side, skipped) },
            heading: strand.heading(side, skipped, skipped + span),
            heading_variance: HEADING_ERROR.powi(2) + (POSITION_ERROR * unit / span).min(1.0).powi(2),
            width: strand.width(),
            length,
        }
    }

    /// Whether `other` lies beyond this end's strand, and in line with it.
    pub fn leads_to(&self, other: &Self) -> bool {
        let beyond = other.at - self.at;
        let ahead = -beyond.dot_product(self.heading);
        ahead > self.length && beyond.wedge_product(self.heading).abs() < IN_LINE * ahead
    }
}

pub struct Tips {
    pub all: Vec<Tip>,
    pub index: GridIndex<u32>,
}

impl Tips {
    /// For gaps of up to `reach` pixels.
    pub fn of(strands: &[Strand], ends: Vec<EndId>, reach: f32, sheet: &Sheet) -> Self {
        let all: Vec<Tip> = ends.into_par_iter().map(|end| Tip::of(strands, end, reach, sheet.unit)).collect();
        let index = GridIndex::of_points(Cells::new(sheet.size, reach.max(MIN_CELL)), all.iter().map(|tip| tip.at));
        let mut tips = Self { all, index };
        let is_dot = |tip: &Tip| tip.length < MAX_DOT * sheet.unit && strands[tip.end.strand()].ends == [End::Loose; 2];
        let dots = tips.all.par_iter().enumerate().filter(|(_, tip)| is_dot(tip));
        let aimed: Vec<(usize, Tip)> = dots.filter_map(|(i, dot)| Some((i, tips.aimed(dot, sheet.unit)?))).collect();
        for (number, tip) in aimed {
            tips.all[number] = tip;
        }
        tips
    }

    /// The numbers of the tips within a distance.
    pub fn near(&self, at: Point, radius: f32) -> impl Iterator<Item = u32> {
        let is_near = move |&tip: &u32| (self.all[tip as usize].at - at).magnitude_squared() <= radius * radius;
        self.index.near(Bounds::around(at, radius)).filter(is_near)
    }

    fn aimed(&self, dot: &Tip, unit: f32) -> Option<Tip> {
        // Doubling the angles lets opposite directions add up.
        let middle = dot.at - dot.heading * (dot.length / 2.0);
        let mut total = (dot.length / (MAX_DOT * unit)).powi(2);
        let mut sum = doubled(dot.heading) * total;
        for other in self.near(middle, DOT_REACH * unit).map(|number| &self.all[number as usize]) {
            if other.end.strand() != dot.end.strand() {
                let weight = (1.0 - distance(middle, other.at) / (DOT_REACH * unit)).powi(2);
                sum = sum + doubled(direction(middle, other.at)) * weight;
                total += weight;
            }
        }
        if sum.magnitude() <= MIN_COHERENCE * total {
            return None;
        }
        let (y, x) = (sum.y.atan2(sum.x) / 2.0).sin_cos();
        let lean = dot.heading.dot_product(Point { x, y });
        let is_forward = if lean == 0.0 { dot.end.side() == 1 } else { lean > 0.0 };
        let heading = if is_forward { Point { x, y } } else { -Point { x, y } };
        Some(Tip { heading, heading_variance: DOT_HEADING_ERROR.powi(2), ..*dot })
    }
}
