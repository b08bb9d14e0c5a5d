//! Freeman chain codes, absolute and differential.

use crate::error::{Error, Result};

/// Which cells count as neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Connectivity {
    /// Cells that share a side
    #[cfg_attr(feature = "clap", value(name = "4"))]
    Four,
    /// Cells that share a side or a corner
    #[cfg_attr(feature = "clap", value(name = "8"))]
    Eight,
}

/// A cell of the grid, as `[x, y]`.
pub type Cell = [i64; 2];

/// By 8-connected direction.
const STEPS: [Cell; 8] = [[1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1]];

impl Connectivity {
    #[inline]
    #[doc(hidden)]
    pub fn directions(self) -> u8 {
        match self {
            Self::Four => 4,
            Self::Eight => 8,
        }
    }

    /// The move in a direction. Directions count from +x towards +y, and wrap around.
    #[inline]
    #[doc(hidden)]
    pub fn step(self, direction: u8) -> Cell {
        let eighths = if self == Self::Four { direction.wrapping_mul(2) } else { direction };
        STEPS[usize::from(eighths) % STEPS.len()]
    }

    fn direction_of(self, step: Cell) -> Option<u8> {
        (0..self.directions()).find(|&direction| self.step(direction) == step)
    }
}

/// A path through neighbouring cells: a start, and the direction of each step.
///
/// ```
/// # mod mapchain { pub use mapchain_codec::{chain::{Chain, Connectivity}, error::Error}; }
/// use mapchain::{Chain, Connectivity};
///
/// let chain = Chain::through(&[[0, 0], [2, 0], [2, 1]], Connectivity::Four)?;
/// assert_eq!(chain.directions(), [0, 0, 1]);
/// assert_eq!(chain.turns().collect::<Vec<_>>(), [0, 0, 1]);
/// assert_eq!(chain.cells().last(), Some([2, 1]));
/// # Ok::<(), mapchain::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Chain {
    pub(crate) start: Cell,
    pub(crate) connectivity: Connectivity,
    pub(crate) directions: Vec<u8>,
}

impl Chain {
    /// The most steps in a chain, and in all the chains that are coded together.
    pub(crate) const MAX_STEPS: usize = 1 << 26;
    /// Up to here, an `f64` holds every coordinate exactly.
    const MAX_COORDINATE: u64 = 1 << 53;

    /// The chain that joins `corners` with digital straight lines, each within half a cell of the true one.
    pub fn through(corners: &[Cell], connectivity: Connectivity) -> Result<Self> {
        let start = *corners.first().ok_or_else(|| Error::input("a chain needs at least one cell"))?;
        if corners.as_flattened().iter().any(|coordinate| coordinate.unsigned_abs() > Self::MAX_COORDINATE) {
            return Err(Error::input("a chain's coordinates must lie within ±2^53"));
        }
        if Self::length_through(corners, connectivity) > Self::MAX_STEPS as u64 {
            return Err(Error::input(format!("a chain may have at most {} steps", Self::MAX_STEPS)));
        }
        let mut chain = Self { start, connectivity, directions: Vec::new() };
        for [from, to] in corners.array_windows() {
            chain.draw([to[0] - from[0], to[1] - from[1]]);
        }
        Ok(chain)
    }

    pub(crate) fn length_through(corners: &[Cell], connectivity: Connectivity) -> u64 {
        let mut length = 0u64;
        for [from, to] in corners.array_windows() {
            let width = from[0].abs_diff(to[0]);
            let height = from[1].abs_diff(to[1]);
            let steps = match connectivity {
                Connectivity::Four => width.saturating_add(height),
                Connectivity::Eight => width.max(height),
            };
            length = length.saturating_add(steps);
        }
        length
    }

    /// Bresenham's line: each step is the one that leaves the least error.
    fn draw(&mut self, [dx, dy]: Cell) {
        // The line is worked out in the first quadrant, and its steps are mirrored back.
        let end = [dx.abs(), dy.abs()];
        let is_flat = end[0] >= end[1];
        let major_step = if is_flat { [1, 0] } else { [0, 1] };
        let minor_step = match self.connectivity {
            Connectivity::Four if is_flat => [0, 1],
            Connectivity::Four => [1, 0],
            Connectivity::Eight => [1, 1],
        };
        let error = |[x, y]: Cell| (x * end[1] - y * end[0]).abs();
        let mut cell = [0, 0];
        while cell != end {
            let after = |step: Cell| [cell[0] + step[0], cell[1] + step[1]];
            let step = if error(after(minor_step)) < error(after(major_step)) { minor_step } else { major_step };
            cell = after(step);
            if let Some(direction) = self.connectivity.direction_of([step[0] * dx.signum(), step[1] * dy.signum()]) {
                self.directions.push(direction);
            }
        }
    }

    /// Whether steps go to four neighbours or eight.
    pub fn connectivity(&self) -> Connectivity {
        self.connectivity
    }

    /// The absolute code: each step's direction, counted from +x towards +y in quarter or eighth turns.
    pub fn directions(&self) -> &[u8] {
        &self.directions
    }

    /// The differential code: each direction less the one before, modulo 4 or 8. The first is taken from 0.
    pub fn turns(&self) -> impl Iterator<Item = u8> {
        let mask = self.connectivity.directions() - 1;
        let mut previous = 0;
        self.directions.iter().map(move |&direction| {
            let turn = direction.wrapping_sub(previous) & mask;
            previous = direction;
            turn
        })
    }

    /// Every cell on the path, from the start.
    pub fn cells(&self) -> impl Iterator<Item = Cell> {
        let moved = self.directions.iter().scan(self.start, |cell, &direction| {
            let step = self.connectivity.step(direction);
            *cell = [cell[0].wrapping_add(step[0]), cell[1].wrapping_add(step[1])];
            Some(*cell)
        });
        std::iter::once(self.start).chain(moved)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_reaches_its_end_and_stays_close_to_the_true_one() {
        for (connectivity, furthest) in [(Connectivity::Four, 0.7072), (Connectivity::Eight, 0.5)] {
            for end in (-9..=9).flat_map(|x| (-9..=9).map(move |y| [x, y])) {
                let chain = Chain::through(&[[0, 0], end], connectivity).unwrap();
                assert_eq!(chain.cells().last(), Some(end));
                assert_eq!(chain.directions.len() as u64, Chain::length_through(&[[0, 0], end], connectivity));
                let length = (end[0] as f64).hypot(end[1] as f64);
                assert!(chain.cells().all(|[x, y]| (x * end[1] - y * end[0]).abs() as f64 <= furthest * length));
            }
        }
    }

    #[test]
    fn chains_that_are_empty_too_long_or_too_far_out_are_refused() {
        let is_refused = |corners: &[Cell]| Chain::through(corners, Connectivity::Four).is_err();
        assert!(is_refused(&[]));
        assert!(is_refused(&[[0, 0], [1 << 32, 0]]));
        assert!(is_refused(&[[0, i64::MIN]]));
        assert!(!is_refused(&[[0, -(1 << 53)]]));
    }

    #[test]
    fn turns_are_differences_of_directions() {
        let chain = Chain::through(&[[0, 0], [1, -1], [2, 0], [1, 0]], Connectivity::Eight).unwrap();
        assert_eq!(chain.directions(), [7, 1, 4]);
        assert_eq!(chain.turns().collect::<Vec<_>>(), [7, 2, 3]);
    }
}
