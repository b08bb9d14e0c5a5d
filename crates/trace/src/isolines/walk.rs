//! Marching squares: follows each level through a strip, with the higher ground on the right. Crossings are interpolated
//! linearly.

use super::grid::{Grid, Square};
use super::ties::{NUDGE, Nudging};
use crate::geometry::Position;
use crate::levels::Levels;
use crate::smooth::{MAX_REACH, Slider};

/// The direction of each side of a square, and where its corners lie from the first.
const DIRECTIONS: [Position; 4] = [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]];
const CORNERS: [Position; 4] = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
/// A crossing that is nearer to a node than this many cells counts as lying on it.
const RESOLUTION: f64 = 1e-9;
const TOP: usize = 0;
const BOTTOM: usize = 2;

/// What is kept of a crossing.
pub trait Vertex: Copy + Send + Sync {
    /// `reach` says how far it may move along its side without meeting another level's crossing.
    fn new(at: Position, reach: impl FnOnce() -> f64) -> Self;
    fn at(self) -> Position;
}

impl Vertex for Position {
    #[inline]
    fn new(at: Position, _: impl FnOnce() -> f64) -> Self {
        at
    }

    #[inline]
    fn at(self) -> Position {
        self
    }
}

impl Vertex for Slider {
    #[inline]
    fn new(at: Position, reach: impl FnOnce() -> f64) -> Self {
        Self { at, reach: reach() }
    }

    #[inline]
    fn at(self) -> Position {
        self.at
    }
}

/// Where a level crosses from one strip to another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Gate {
    row: usize,
    column: usize,
    level: i64,
}

/// As much of an isoline as lies in one strip.
pub struct Piece<V> {
    pub level: i64,
    pub vertices: Vec<V>,
    /// Where it comes from another strip, and where it goes on in one.
    pub gates: [Option<Gate>; 2],
    pub is_ring: bool,
    /// Whether it meets a node that lies exactly at its level.
    pub has_tie: bool,
}

/// A stretch of the rim of the data within one band, which is on its right.
pub struct RimEdge {
    pub band: i64,
    pub ends: [Position; 2],
}

pub struct Walker<'a, V> {
    grid: &'a Grid,
    levels: &'a Levels,
    nudging: Nudging,
    /// For each square whose top side rises, where the marks of that side's levels start.
    first_marks: Vec<u32>,
    is_passed: Vec<bool>,
    vertices: Vec<V>,
    has_tie: bool,
}

impl<'a, V: Vertex> Walker<'a, V> {
    pub fn new(grid: &'a Grid, levels: &'a Levels, nudging: Nudging) -> Self {
        let first_marks = vec![0; grid.classes.len()];
        Self { grid, levels, nudging, first_marks, is_passed: Vec::new(), vertices: Vec::new(), has_tie: false }
    }

    /// Open lines come first, so that whatever is left is a ring; and each ring crosses some top side upwards.
    pub fn for_each_piece(&mut self, mut take: impl FnMut(Piece<V>)) {
        let grid = self.grid;
        let rising = grid.rising_squares();
        let mut marks = 0;
        for &square in &rising {
            self.first_marks[square] = marks as u32;
            marks += (grid.classes[square + 1] - grid.classes[square]) as usize;
        }
        self.is_passed = vec![false; marks];
        for side in 0..4 {
            grid.for_each_outer_square(side, |square| {
                let corners = grid.corners(square);
                for level in grid.classes[corners[(side + 1) % 4]]..grid.classes[corners[side]] {
                    take(self.follow(square, side, level));
                }
            });
        }
        for square in rising {
            for level in grid.classes[square]..grid.classes[square + 1] {
                if !*self.mark(square, level) {
                    take(self.follow(square - grid.stride, BOTTOM, level));
                }
            }
        }
    }

    #[inline]
    fn mark(&mut self, square: usize, level: i32) -> &mut bool {
        &mut self.is_passed[self.first_marks[square] as usize + (level - self.grid.classes[square]) as usize]
    }

    /// Enters the square `start` by a side that falls through the level.
    fn follow(&mut self, start: usize, start_side: usize, level: i32) -> Piece<V> {
        let grid = self.grid;
        let steps = grid.steps();
        let height = grid.levels[level as usize];
        let number = grid.first_level + i64::from(level);
        let gap = self.levels.least_gap(number);
        let opposite = |side: usize| (side + 2) % 4;
        // Each step adds the crossing by which it leaves a square, so the first leaves the square before `start`.
        let mut square = start.wrapping_add_signed(steps[start_side]);
        let mut exit = opposite(start_side);
        let mut origin = grid.position(square);
        let mut gates = [self.gate(start, start_side, number), None];
        self.vertices.clear();
        self.has_tie = false;
        let is_ring = loop {
            let vertex = self.crossing(square, origin, exit, level, gap);
            self.vertices.push(vertex);
            let next = square.wrapping_add_signed(steps[exit]);
            let entry = opposite(exit);
            if grid.squares[next] != Square::Own {
                gates[1] = self.gate(square, exit, number);
                break false;
            }
            if next == start && entry == start_side && self.vertices.len() > 1 {
                break true;
            }
            let outwards = DIRECTIONS[(exit + 3) % 4];
            origin = [origin[0] + outwards[0], origin[1] + outwards[1]];
            square = next;
            let corners = grid.corners(square);
            let [far_left, far_right] = [2, 3].map(|turn| grid.classes[corners[(entry + turn) % 4]] > level);
            let parts_high_corners = far_left & !far_right && !grid.connects_high_corners(square, height);
            let turn = [[3, 2], [1, 1]][usize::from(far_left & !parts_high_corners)][usize::from(far_right)];
            exit = (entry + turn) % 4;
            if exit == TOP {
                *self.mark(square, level) = true;
            }
        };
        Piece { level: number, vertices: self.vertices.clone(), gates, is_ring, has_tie: self.has_tie }
    }

    fn gate(&self, square: usize, side: usize, level: i64) -> Option<Gate> {
        let grid = self.grid;
        let beyond = square.wrapping_add_signed(grid.steps()[side]);
        let lower = square.max(beyond);
        let gate = || Gate { row: grid.top + lower / grid.stride, column: lower % grid.stride, level };
        (grid.squares[beyond] == Square::Neighbours).then(gate)
    }

    /// On a side that rises through the level. `origin` is the position of the square's first corner.
    #[inline(always)]
    fn crossing(&mut self, square: usize, origin: Position, side: usize, level: i32, gap: f64) -> V {
        let grid = self.grid;
        let corners = grid.corners(square);
        let ends = [corners[side], corners[(side + 1) % 4]];
        let [low, high] = ends.map(|node| grid.heights[node]);
        // Halving keeps the differences finite.
        let half_rise = high / 2.0 - low / 2.0;
        let share = (grid.levels[level as usize] / 2.0 - low / 2.0) / half_rise;
        let mut share = if share < 1.0 { share } else { 1.0 };
        if !(RESOLUTION..=1.0 - RESOLUTION).contains(&share) {
            share = self.near_node(ends[1], share, level);
        }
        let at = [0, 1].map(|axis| origin[axis] + CORNERS[side][axis] + DIRECTIONS[side][axis] * share);
        V::new(at, || (MAX_REACH * gap / 2.0 / half_rise).min(MAX_REACH))
    }

    /// Moves a crossing that would round to a node off it, if need be. `high` is the higher end of its side.
    #[inline(never)]
    fn near_node(&mut self, high: usize, share: f64, level: i32) -> f64 {
        self.has_tie = true;
        if share < 0.5 {
            NUDGE
        } else if self.nudging.applies(self.grid, high, level) {
            1.0 - NUDGE
        } else {
            1.0
        }
    }

    /// Shares out the sides that have data on one hand only.
    pub fn rim(&mut self) -> Vec<RimEdge> {
        let grid = self.grid;
        let mut edges = Vec::new();
        for side in 0..4 {
            grid.for_each_outer_square(side, |square| {
                let beyond = square.wrapping_add_signed(grid.steps()[side]);
                if grid.squares[beyond] == Square::Neighbours {
                    return;
                }
                let corners = grid.corners(square);
                let ends = [corners[side], corners[(side + 1) % 4]];
                let [mut class, last_class] = ends.map(|node| grid.classes[node]);
                let rises = class < last_class;
                let (leaving, exit) = if rises { (square, side) } else { (beyond, (side + 2) % 4) };
                let band_of = |class: i32| grid.first_level + i64::from(class) - 1;
                let mut from = grid.position(ends[0]);
                while class != last_class {
                    let level = class - i32::from(!rises);
                    let to = self.crossing(leaving, grid.position(leaving), exit, level, 0.0).at();
                    edges.push(RimEdge { band: band_of(class), ends: [from, to] });
                    from = to;
                    class += if rises { 1 } else { -1 };
                }
                edges.push(RimEdge { band: band_of(class), ends: [from, grid.position(ends[1])] });
            });
        }
        edges
    }
}
