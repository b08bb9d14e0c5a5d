//! Where a line would go on if it kept in step with its neighbours, as contours do.

use super::index::EdgeIndex;
use super::tips::Tip;
use crate::scan::strand::{Bounds, EndId};
use crate::scan::{Point, direction, distance};
use geo::Vector2DOps;
use std::sync::OnceLock;

/// The length of a step, in units.
pub const FLOW_STEP: f32 = 2.5;
/// Lines within this many units are neighbours.
const RADIUS: f32 = 13.0;
/// The cosine of the widest angle at which a line runs beside another, and not across it.
const MIN_ALIGNMENT: f32 = 0.6;
/// The weight of the course so far. A neighbour half way to the radius has about 3.
const INERTIA: f32 = 1.15;

/// The course from each end, found when it is first asked for. Few ends need theirs.
pub struct Courses<'a> {
    edges: &'a EdgeIndex<'a>,
    /// In pixels.
    length: f32,
    unit: f32,
    found: Vec<OnceLock<Box<Course>>>,
}

impl<'a> Courses<'a> {
    pub fn new(edges: &'a EdgeIndex, length: f32, unit: f32) -> Self {
        Self { edges, length, unit, found: EndId::all(edges.strands).map(|_| OnceLock::new()).collect() }
    }

    pub fn from(&self, tip: &Tip) -> &Course {
        self.found[tip.end.0 as usize].get_or_init(|| Box::new(self.follow(tip)))
    }

    fn follow(&self, &Tip { mut at, mut heading, .. }: &Tip) -> Course {
        let mut course = Course { points: vec![at], steering: vec![0.0] };
        let step = FLOW_STEP * self.unit;
        let mut steering = 0.0;
        for _ in 0..=(self.length / step) as u32 {
            let pull = pull_at(at + heading * (step / 2.0), heading, self.edges, self.unit);
            let strength = distance(Point::zero(), pull);
            steering += strength / (strength + INERTIA);
            heading = direction(Point::zero(), heading * INERTIA + pull);
            at = at + heading * step;
            course.points.push(at);
            course.steering.push(steering);
        }
        course
    }
}

pub struct Course {
    /// From the end on, one step apart.
    points: Vec<Point>,
    /// For each, the sum of the neighbours' shares in the steps so far.
    steering: Vec<f32>,
}

impl Course {
    /// How far neighbours have steered its first steps, from 0 to 1.
    pub fn support(&self, steps: f32) -> f32 {
        let steps = (steps as usize).clamp(1, self.steering.len() - 1);
        self.steering[steps] / steps as f32
    }

    /// The point that is this many steps along.
    pub fn at(&self, steps: f32) -> Point {
        let before = (steps as usize).min(self.points.len() - 2);
        self.points[before] + (self.points[before + 1] - self.points[before]) * (steps - before as f32)
    }
}

/// The sum of the directions of the lines around, the nearer the heavier.
fn pull_at(at: Point, heading: Point, edges: &EdgeIndex, unit: f32) -> Point {
    let radius = RADIUS * unit;
    let mut pull = Point::zero();
    for cell in edges.grid.cells.under(Bounds::around(at, radius)) {
        for id in edges.grid.in_cell(cell) {
            let [from, to] = edges.edge(id);
            let middle = (from + to) / 2.0;
            let nearness = 1.0 - (middle - at).magnitude_squared() / radius.powi(2);
            // An edge may be listed in several cells.
            if nearness <= 0.0 || edges.grid.cells.cell_of(middle) != cell {
                continue;
            }
            let along = (to - from).dot_product(heading);
            if along.abs() > MIN_ALIGNMENT * distance(from, to) {
                pull = pull + (to - from) * (nearness.powi(4) / unit).copysign(along);
            }
        }
    }
    pull
}
