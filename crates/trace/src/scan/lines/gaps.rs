//! How likely it is that two ends are of one line, and the curve between them. Costs are negative logarithms of
//! likelihood, give or take a constant.

use super::Sheet;
use super::flow::{Course, Courses, FLOW_STEP};
use super::tips::{HEADING_ERROR, POSITION_ERROR, Tip};
use crate::scan::strand::{Vertex, angle};
use crate::scan::{Point, direction, distance};
use geo::Vector2DOps;

/// The standard deviation of the bend at each end of a gap, in radians.
const BEND: f32 = 0.3;
/// Now and then a gap hides a corner, as where contours cross a stream. That costs this for the root of its length.
const CORNER_BEND: f32 = 0.9;
const CORNER_COST: f32 = 1.1;
/// The cosine of the most that an end turns to face the other.
const MIN_FACING: f32 = 0.25;
/// For each unit of a bridge, and for each that lies on bare ground, where nothing explains the gap.
const LENGTH_COST: f32 = 0.06;
const BARE_COST: f32 = 0.12;
/// For the square of the logarithm of the ratio of the widths, once both strands are the second in units long.
const WIDTH_COST: f32 = 14.0;
const TELLING_LENGTH: f32 = 30.0;
/// Added to both widths, in pixels, since faint lines differ by as much along their length.
const WIDTH_ERROR: f32 = 0.8;
/// For the logarithm of how much vaguer an end's direction is than the surest.
const VAGUENESS_COST: f32 = 0.25;
/// A strand closes on itself only if it is this many times as long as the gap.
const MIN_LOOP: f32 = 3.0;
/// A bridge has a vertex at about every this many units.
const BRIDGE_STEP: f32 = 2.5;
/// Gaps of more units than this follow the lines beside them.
const MIN_GUIDED: f32 = 6.0;
/// The neighbours' say grows from nothing to this share, as their support grows over this range.
const MAX_GUIDANCE: f32 = 0.8;
const SUPPORT_RANGE: [f32; 2] = [0.4, 0.65];
/// The standard deviation by which the courses from two ends of one line miss: in units, and for each unit of the gap.
const MISS: [f32; 2] = [0.6, 0.025];
/// What a miss along the line counts for, against one across it.
const LENGTHWISE_MISS: f32 = 0.3;

pub struct Gap {
    pub cost: f32,
    /// From the first end to the second, with at least one point between.
    pub path: Vec<Point>,
}

impl Gap {
    /// `None` if it would cost more than `max_cost`.
    pub fn between(tips: [&Tip; 2], max_cost: f32, courses: Option<&Courses>, sheet: &Sheet) -> Option<Self> {
        let [a, b] = tips;
        let chord = b.at - a.at;
        let length = distance(a.at, b.at);
        let facing = a.heading.dot_product(chord).min(-b.heading.dot_product(chord));
        let is_small_loop = a.end.strand() == b.end.strand() && a.length < MIN_LOOP * length.max(2.0 * sheet.unit);
        if facing <= MIN_FACING * length || is_small_loop {
            return None;
        }
        let units = length / sheet.unit;
        let telling = (a.length.min(b.length) / (TELLING_LENGTH * sheet.unit)).min(1.0);
        let vagueness = (a.heading_variance * b.heading_variance / HEADING_ERROR.powi(4)).ln();
        let widths = ((a.width + WIDTH_ERROR) / (b.width + WIDTH_ERROR)).ln().powi(2);
        let mut cost = WIDTH_COST * telling * widths + VAGUENESS_COST * vagueness + LENGTH_COST * units;

        let turns = [angle(a.heading, chord), angle(chord, -b.heading)];
        let mut shape = shape_cost(turns, tips, units, BEND);
        let corner = shape_cost(turns, tips, units, CORNER_BEND) + CORNER_COST * sheet.softness.sqrt() * units.sqrt();
        let courses = courses.filter(|_| units > MIN_GUIDED);
        let own_share = if courses.is_some() { 1.0 - MAX_GUIDANCE } else { 1.0 };
        if cost + corner.min(own_share * shape) > max_cost {
            return None;
        }
        let mut path = curve(tips, sheet.unit);
        let guide = courses.map(|courses| {
            let steps = path.windows(2).map(|pair| distance(pair[0], pair[1])).sum::<f32>() / (FLOW_STEP * sheet.unit);
            Guide { courses: tips.map(|tip| courses.from(tip)), steps }
        });
        if let Some(guide) = &guide {
            let deviation = (MISS[0] + MISS[1] * units) * sheet.unit;
            shape += guide.say() * (0.5 * (guide.miss() / deviation).powi(2) - shape);
        }
        cost += shape.min(corner);
        if cost > max_cost {
            return None;
        }
        if let Some(guide) = guide {
            guide.steer(&mut path);
        }
        cost += BARE_COST * sheet.bare_length(&path) / sheet.unit;
        (cost <= max_cost).then_some(Self { cost, path })
    }
}

/// An arc turns alike at both ends, and a sideways step turns them in opposite senses. So the two turns are taken as
/// jointly normal, and this is half their squared Mahalanobis distance.
fn shape_cost([first, second]: [f32; 2], tips: [&Tip; 2], units: f32, bend: f32) -> f32 {
    let bend = bend.powi(2);
    let step = 2.0 * (POSITION_ERROR / units.max(POSITION_ERROR)).powi(2);
    let [first_variance, second_variance] = tips.map(|tip| tip.heading_variance + bend + step);
    let covariance = bend - step;
    let determinant = first_variance * second_variance - covariance.powi(2);
    let weighted =
        second_variance * first.powi(2) - 2.0 * covariance * first * second + first_variance * second.powi(2);
    0.5 * weighted / determinant
}

/// A cubic Hermite curve. The vaguer an end's direction, the nearer it keeps to the chord.
fn curve([a, b]: [&Tip; 2], unit: f32) -> Vec<Point> {
    let chord = b.at - a.at;
    let length = distance(a.at, b.at);
    let swerve =
        |tip: &Tip, sense: f32| (tip.heading * (sense * length) - chord) / (1.0 + tip.heading_variance / BEND.powi(2));
    let leaving = swerve(a, 1.0);
    let arriving = swerve(b, -1.0);
    let steps = (length / (BRIDGE_STEP * unit)).ceil().max(2.0);
    let between = (1..steps as u32).map(|step| {
        let t = step as f32 / steps;
        Vertex::new(a.at + chord * t + (leaving * (1.0 - t) - arriving * t) * (t * (1.0 - t)), 0.0).at
    });
    std::iter::once(a.at).chain(between).chain([b.at]).collect()
}

/// The courses from both ends of a gap that is this many of their steps long.
struct Guide<'a> {
    courses: [&'a Course; 2],
    steps: f32,
}

impl Guide<'_> {
    /// How far it overrules the ends' own directions.
    fn say(&self) -> f32 {
        let [first, second] = self.courses.map(|course| course.support(self.steps));
        let [least, full] = SUPPORT_RANGE;
        MAX_GUIDANCE * ((first.min(second) - least) / (full - least)).clamp(0.0, 1.0)
    }

    /// How far apart the courses are half way.
    fn miss(&self) -> f32 {
        let [first, second] =
            self.courses.map(|course| [-0.5, 0.0, 0.5].map(|step| course.at(self.steps / 2.0 + step)));
        let along = direction(first[0] + second[2], first[2] + second[0]);
        (second[1] - first[1]).wedge_product(along).abs().max(LENGTHWISE_MISS * distance(first[1], second[1]))
    }

    fn steer(&self, path: &mut [Point]) {
        let last = path.len() - 1;
        let say = self.say();
        for (i, at) in path.iter_mut().enumerate().take(last).skip(1) {
            let t = i as f32 / last as f32;
            let share = t * t * (3.0 - 2.0 * t);
            let steered =
                self.courses[0].at(self.steps * t) * (1.0 - share) + self.courses[1].at(self.steps * (1.0 - t)) * share;
            *at = Vertex::new(*at + (steered - *at) * say, 0.0).at;
        }
    }
}
