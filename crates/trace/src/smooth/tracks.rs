//! A line between the cells of a grid, whose vertices slide along the sides that they cross.
//!
//! Each vertex has a stretch of its side to itself. Within a square the line then keeps to the convex hull of two such
//! stretches, and no two hulls meet. So lines can be smoothed one by one, and still never cross or touch.

use super::corners::{Corner, rounded};
use super::filter::low_pass;
use crate::geometry::{Polyline, Position, vector};

/// In cells.
pub const MAX_REACH: f64 = 0.49;
/// The share of its reach that a vertex may slide. The rest is for rounding its corner.
const SLIDE_SHARE: f64 = 0.85;
/// The share of a vertex's clearance from the centres that is left after rounding.
const ROUNDING_SHARE: f64 = 0.25;

/// A vertex on the side between two cell centres, and on neither.
#[derive(Clone, Copy)]
pub struct Slider {
    pub at: Position,
    /// How far it may move along the side.
    pub reach: f64,
}

#[derive(Clone, Copy)]
struct Track {
    /// The axis along which the vertex slides.
    axis: usize,
    /// Where the vertex may lie, and where the line may cross.
    vertex: [f64; 2],
    line: [f64; 2],
}

impl Track {
    fn of(Slider { at, reach }: Slider, clearance: f64) -> Self {
        let is_on_centres = |coordinate: f64| coordinate - (coordinate as i64) as f64 == 0.5;
        let axis = usize::from(is_on_centres(at[0]));
        let start = ((at[axis] + 0.5) as i64) as f64 - 0.5;
        let within = |reach: f64, clearance: f64| {
            [(at[axis] - reach).max(start + clearance), (at[axis] + reach).min(start + 1.0 - clearance)]
        };
        let clearance = clearance.min(reach / 2.0);
        Self { axis, vertex: within(SLIDE_SHARE * reach, clearance), line: within(reach, ROUNDING_SHARE * clearance) }
    }

    fn clamp(self, coordinate: f64) -> f64 {
        coordinate.max(self.vertex[0]).min(self.vertex[1])
    }

    /// How far along its edges a corner may be cut before the line leaves the track.
    fn room(self, Corner { at, arriving, leaving }: Corner) -> f64 {
        let (along, across) = (self.axis, 1 - self.axis);
        let [before, after] = [arriving[across].abs(), leaving[across].abs()];
        let drift = (before * leaving[along] - after * arriving[along]) / (before + after);
        let slack = if drift > 0.0 { self.line[1] - at[along] } else { at[along] - self.line[0] };
        (slack / drift.abs()).max(0.0)
    }
}

/// The ends of an open line stay where they are, and need not lie on a side.
pub struct SlidingLine {
    pub points: Polyline,
    tracks: Vec<Track>,
    is_ring: bool,
}

impl SlidingLine {
    pub fn new(sliders: &[Slider], is_ring: bool, clearance: f64) -> Self {
        let tracks = sliders.iter().map(|&slider| Track::of(slider, clearance)).collect();
        Self { points: sliders.iter().map(|slider| slider.at).collect(), tracks, is_ring }
    }

    /// The numbers of the vertices that may move, each with that of the one before.
    fn movable(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let last = self.points.len() - 1;
        (usize::from(!self.is_ring)..last).map(move |number| (number, number.checked_sub(1).unwrap_or(last - 1)))
    }

    fn close(&mut self) {
        if let (true, [first, .., last]) = (self.is_ring, &mut self.points[..]) {
            *last = *first;
        }
    }

    /// Moves each vertex as near as it may go to the line that a filter of this width gives.
    pub fn relax(&mut self, width: f64) {
        // Where the line nearly follows a side, sliding along that hardly moves the line.
        const DAMPING: f64 = 0.02;
        let smooth = low_pass(&self.points, self.is_ring, width);
        for (number, before) in self.movable() {
            let track = self.tracks[number];
            let (along, across) = (track.axis, 1 - track.axis);
            let tangent = vector(smooth[before], smooth[number + 1]);
            let offset = vector(self.points[number], smooth[number]);
            let weight = tangent[across].powi(2) + DAMPING * tangent[along].powi(2);
            let slide = (offset[along] * tangent[across] - offset[across] * tangent[along]) * tangent[across] / weight;
            let at = &mut self.points[number];
            at[along] = track.clamp(at[along] + if slide.is_finite() { slide } else { 0.0 });
        }
        self.close();
    }

    /// Moves all vertices sideways alike, so that twice the area on the line's right grows by about `gain`.
    pub fn shift(&mut self, gain: f64) {
        let leverage_of = |line: &Self, (number, before): (usize, usize)| {
            let Track { axis, vertex, .. } = line.tracks[number];
            let chord = vector(line.points[before], line.points[number + 1]);
            let leverage = if axis == 0 { chord[1] } else { -chord[0] };
            let bound = vertex[usize::from(leverage * gain > 0.0)];
            if line.points[number][axis] == bound { 0.0 } else { leverage }
        };
        let leverages: Vec<f64> = self.movable().map(|vertex| leverage_of(self, vertex)).collect();
        let distance = gain / leverages.iter().map(|leverage| leverage.abs()).sum::<f64>();
        for ((number, _), leverage) in self.movable().zip(leverages).filter(|&(_, leverage)| leverage != 0.0) {
            let track = self.tracks[number];
            let at = &mut self.points[number];
            at[track.axis] = track.clamp(at[track.axis] + distance * leverage.signum());
        }
        self.close();
    }

    pub fn rounded(&self, min_cosine: f64) -> Polyline {
        rounded(&self.points, self.is_ring, min_cosine, |number, corner| self.tracks[number].room(corner))
    }
}
