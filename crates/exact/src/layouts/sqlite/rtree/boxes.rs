//! The boxes that an R-tree indexes, in single precision.

use super::super::geometry::Envelope;
use crate::scratch::{Scratch, Spool};
use mapchain_codec::error::Result;
use std::sync::Arc;

/// Later rows get no box. The tree and its forecasts are held in memory, at up to about 60 bytes an entry.
const MAX_BOXES: usize = 1 << 24;
/// Whenever so many have gathered, they go to a spool.
const HELD_BOXES: usize = if cfg!(test) { 1 << 10 } else { 1 << 21 };
/// An id and a box, as a node holds them.
pub const CELL_BYTES: usize = 24;
/// SQLite moves a bound outwards by this share of itself where rounding has moved it inwards.
const NUDGE: f64 = 1.0 / (1 << 23) as f64;

/// Minimum and maximum x, then minimum and maximum y. All are finite.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rect(pub [f32; 4]);

impl Rect {
    fn around(envelope: Envelope) -> Option<Self> {
        let outwards = |bound: f64, direction: f64| {
            let rounded = bound as f32;
            if (bound - f64::from(rounded)) * direction > 0.0 {
                return (bound * (1.0 + NUDGE * direction * bound.signum())) as f32;
            }
            rounded
        };
        let bounds = std::array::from_fn(|at| outwards(envelope[at], if at % 2 == 0 { -1.0 } else { 1.0 }));
        let [min_x, max_x, min_y, max_y] = bounds;
        (bounds.iter().all(|bound| bound.is_finite()) && min_x <= max_x && min_y <= max_y).then_some(Self(bounds))
    }

    /// By comparisons, since `f32::min` may give either zero.
    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| {
            let is_beyond = if at % 2 == 0 { other.0[at] < self.0[at] } else { other.0[at] > self.0[at] };
            if is_beyond { other.0[at] } else { self.0[at] }
        }))
    }

    pub fn around_all(rects: impl IntoIterator<Item = Self>) -> Self {
        rects.into_iter().reduce(Self::union).unwrap_or_default()
    }

    #[inline]
    pub fn contains(self, other: Self) -> bool {
        (self.0[0] <= other.0[0]) & (self.0[1] >= other.0[1]) & (self.0[2] <= other.0[2]) & (self.0[3] >= other.0[3])
    }

    /// The minimum and the maximum.
    #[inline]
    pub fn along(self, axis: usize) -> [f64; 2] {
        [self.0[2 * axis].into(), self.0[2 * axis + 1].into()]
    }

    #[inline]
    pub fn extent(self, axis: usize) -> f64 {
        let [min, max] = self.along(axis);
        max - min
    }

    pub fn overlap(self, other: Self) -> f64 {
        let shared = |axis: usize| {
            let [min, max] = self.along(axis);
            let [other_min, other_max] = other.along(axis);
            (max.min(other_max) - min.max(other_min)).max(0.0)
        };
        shared(0) * shared(1)
    }

    pub fn cell(self, id: i64) -> [u8; CELL_BYTES] {
        let mut cell = [0; CELL_BYTES];
        cell[..8].copy_from_slice(&id.to_be_bytes());
        cell[8..].copy_from_slice(self.0.map(f32::to_be_bytes).as_flattened());
        cell
    }
}

/// The id and the box in a node's cell.
pub fn parse_cell(cell: &[u8; CELL_BYTES]) -> (i64, Rect) {
    let id = i64::from_be_bytes(std::array::from_fn(|at| cell[at]));
    let (words, _) = cell[8..].as_chunks();
    (id, Rect(std::array::from_fn(|at| f32::from_be_bytes(words[at]))))
}

/// The rows of a table that have a box, by rising rowid. An *entry* is a place in this list.
pub struct Boxes<'a> {
    pub scratch: &'a dyn Scratch,
    spool: Option<Arc<dyn Spool>>,
    spooled: usize,
    held: Vec<(i64, Rect)>,
    /// The first and the last.
    rowids: Option<[i64; 2]>,
}

impl<'a> Boxes<'a> {
    pub fn new(scratch: &'a dyn Scratch) -> Self {
        Self { scratch, spool: None, spooled: 0, held: Vec::new(), rowids: None }
    }

    pub fn count(&self) -> usize {
        self.spooled + self.held.len()
    }

    pub fn push(&mut self, rowid: i64, envelope: Envelope) -> Result<()> {
        let follows = self.rowids.is_none_or(|[_, last]| last < rowid) && self.count() < MAX_BOXES;
        let Some(rect) = Rect::around(envelope).filter(|_| follows) else { return Ok(()) };
        self.rowids = Some([self.rowids.map_or(rowid, |[first, _]| first), rowid]);
        if self.held.len() == HELD_BOXES {
            let spool = self.spool.take().map_or_else(|| self.scratch.spool(), Ok)?;
            let cells: Vec<_> = self.held.drain(..).map(|(id, rect)| rect.cell(id)).collect();
            spool.write_at((self.spooled * CELL_BYTES) as u64, cells.as_flattened())?;
            self.spooled += cells.len();
            self.spool = Some(spool);
        }
        self.held.push((rowid, rect));
        Ok(())
    }

    /// The rowid and the box of an entry, which must be below the count.
    #[inline]
    pub fn get(&self, entry: u32) -> Result<(i64, Rect)> {
        match &self.spool {
            Some(spool) if (entry as usize) < self.spooled => {
                let mut cell = [0; CELL_BYTES];
                spool.read_into(u64::from(entry) * CELL_BYTES as u64, &mut cell)?;
                Ok(parse_cell(&cell))
            }
            _ => Ok(self.held[entry as usize - self.spooled]),
        }
    }

    pub fn rects(&self, entries: &[u32]) -> Result<Vec<Rect>> {
        entries.iter().map(|&entry| Ok(self.get(entry)?.1)).collect()
    }

    pub fn entry_of(&self, rowid: i64) -> Result<Option<u32>> {
        let Some([first, last]) = self.rowids.filter(|&[first, last]| (first..=last).contains(&rowid)) else {
            return Ok(None);
        };
        // Only the rowids that are missing make its place uncertain.
        let last_entry = self.count() as u64 - 1;
        let mut low = last_entry.saturating_sub(last.abs_diff(rowid)) as u32;
        let mut high = last_entry.min(rowid.abs_diff(first)) as u32;
        while low < high {
            let middle = low.midpoint(high);
            if self.get(middle)?.0 < rowid {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        Ok((self.get(low)?.0 == rowid).then_some(low))
    }
}
