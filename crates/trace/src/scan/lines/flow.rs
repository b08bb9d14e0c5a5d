//! Where a line would go on if it kept in step with its neighbours, as contours do.

use super::Sheet;
use super::tips::Tip;
use crate::scan::image::Grid;
use crate::scan::strand::{EndId, Strand, is_bridge};
use crate::scan::{Point, direction, distance};
use geo::Vector2DOps;
use std::sync::OnceLock;

/// The length of a step, in units.
pub const FLOW_STEP: f32 = 2.5;
/// The side of the field's cells in units, and the blur over them in cells.
const CELL: f32 = 5.0;
const BLUR: f32 = 0.7;
/// The cosine of the widest angle at which lines run beside a course, and not across it.
const MIN_ALIGNMENT: f32 = 0.6;
/// The weight of the course so far, against the length of line in a square unit around it.
const INERTIA: f32 = 0.01;
/// The least length of line in a square unit that runs beside a strand which is one of them.
const MIN_CARRYING: f32 = 0.04;

/// The direction of the lines at each place, as a vector at twice their angle so that opposite ones add up.
pub struct FlowField {
    parts: [Grid; 2],
    unit: f32,
}

impl FlowField {
    pub fn of(strands: &[Strand], sheet: &Sheet) -> Self {
        let side = CELL * sheet.unit;
        let [width, height] = [sheet.size.x, sheet.size.y].map(|length| (length / side) as usize + 1);
        let mut parts = [(); 2].map(|()| Grid::filled(width, height, 0.0));
        for [from, to] in strands.iter().flat_map(Strand::edges).filter(|&edge| !is_bridge(edge)) {
            let length = distance(from.at, to.at);
            let pieces = (length / side) as u32 + 1;
            let share = doubled(direction(from.at, to.at)) * (length / pieces as f32 / (side * CELL));
            for piece in 0..pieces {
                let cell = (from.at + (to.at - from.at) * ((piece as f32 + 0.5) / pieces as f32)) / side;
                let place = (cell.y as usize).min(height - 1) * width + (cell.x as usize).min(width - 1);
                parts[0].values[place] += share.x;
                parts[1].values[place] += share.y;
            }
        }
        Self { parts: parts.map(|part| part.blurred(BLUR)), unit: sheet.unit }
    }

    #[inline]
    fn at(&self, at: Point) -> Point {
        let cell = at / (CELL * self.unit) - Point { x: 0.5, y: 0.5 };
        Point { x: self.parts[0].sample(cell), y: self.parts[1].sample(cell) }
    }

    /// The density of the lines around an edge, times the squared sine of its angle to them. Where they bend, they have
    /// no one direction, and this is small.
    pub fn crossing(&self, [from, to]: [Point; 2]) -> f32 {
        let sum = self.at((from + to) / 2.0);
        (distance(Point::zero(), sum) - sum.dot_product(doubled(direction(from, to)))) / 2.0
    }

    /// Whether a strand keeps in step with close lines around it all along, as no figure does.
    pub fn carries(&self, strand: &Strand) -> bool {
        let agreement = |[from, to]: [Point; 2]| {
            self.at((from + to) / 2.0).dot_product(doubled(direction(from, to))) * distance(from, to)
        };
        let total: f32 = strand.edges().map(|edge| agreement(edge.map(|vertex| vertex.at))).sum();
        total > MIN_CARRYING * strand.length()
    }

    /// The direction of the lines around, in the sense of `heading`. Its length is their density.
    fn pull_at(&self, at: Point, heading: Point) -> Point {
        let sum = self.at(at);
        // Reflecting the heading in the axis and adding the two gives the axis, with no angle to halve.
        let density = distance(Point::zero(), sum);
        let reflected = Point { x: sum.dot_product(heading), y: heading.wedge_product(sum) };
        let axis = direction(Point::zero(), heading * density + reflected);
        if axis.dot_product(heading) > MIN_ALIGNMENT { axis * density } else { Point::zero() }
    }

    fn follow(&self, &Tip { mut at, mut heading, .. }: &Tip, length: f32) -> Course {
        let step = FLOW_STEP * self.unit;
        let steps = (length / step) as usize + 1;
        let mut stations = Vec::with_capacity(steps + 1);
        let mut steering = 0.0;
        stations.push(Station { at, steering });
        for _ in 0..steps {
            let pull = self.pull_at(at + heading * (step / 2.0), heading);
            let strength = distance(Point::zero(), pull);
            steering += strength / (strength + INERTIA);
            heading = direction(Point::zero(), heading * INERTIA + pull);
            at = at + heading * step;
            stations.push(Station { at, steering });
        }
        Course(stations.into())
    }
}

/// A direction at twice its angle.
pub fn doubled(one: Point) -> Point {
    Point { x: one.x * one.x - one.y * one.y, y: 2.0 * one.x * one.y }
}

/// The course from each end, found when it is first asked for. Few ends need theirs.
pub struct Courses<'a> {
    field: &'a FlowField,
    /// In pixels.
    length: f32,
    found: Vec<OnceLock<Course>>,
}

impl<'a> Courses<'a> {
    pub fn new(field: &'a FlowField, strands: &[Strand], length: f32) -> Self {
        Self { field, length, found: EndId::all(strands).map(|_| OnceLock::new()).collect() }
    }

    pub fn from(&self, tip: &Tip) -> &Course {
        self.found[tip.end.0 as usize].get_or_init(|| self.field.follow(tip, self.length))
    }
}

struct Station {
    at: Point,
    /// The sum of the neighbours' shares in the steps so far.
    steering: f32,
}

/// From an end on, one step apart.
pub struct Course(Box<[Station]>);

impl Course {
    /// How far neighbours have steered its first steps, from 0 to 1.
    pub fn support(&self, steps: f32) -> f32 {
        let steps = (steps as u32).clamp(1, self.0.len() as u32 - 1);
        self.0[steps as usize].steering / steps as f32
    }

    /// The point that is this many steps along.
    pub fn at(&self, steps: f32) -> Point {
        let before = (steps as u32).min(self.0.len() as u32 - 2);
        let from = self.0[before as usize].at;
        from + (self.0[before as usize + 1].at - from) * (steps - before as f32)
    }
}
