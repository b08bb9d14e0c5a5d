//! A leaf of a table's b-tree, changed byte by byte as SQLite changes it. Its rows are far smaller than a page.

use super::super::page::{POINTER_BYTES, short, short_at};
use super::super::record::take_varint;
use super::Habits;
use std::ops::Range;

pub const LEAF_HEADER_BYTES: usize = 8;
/// Less room than this is a fragment.
const MIN_FREEBLOCK_BYTES: usize = 4;
/// With more bytes in fragments, no freeblock is used up that would add to them.
const MAX_FRAGMENT_BYTES: usize = 57;
/// Up to this, two freeblocks are closed by moving what lies below them.
const MAX_KEPT_FRAGMENT_BYTES: usize = 4;
/// How many runs of cells are gathered before they are freed.
const GATHERED_RUNS: usize = 10;

/// A cell's rowid and its length.
#[inline]
pub fn parse_cell(cell: &[u8]) -> (i64, usize) {
    // Nearly all rowids take at most four bytes, and this is where a replay spends its time.
    let mut rowid = 0;
    for length in 1..=4 {
        rowid = rowid << 7 | i64::from(cell[length] & 0x7F);
        if cell[length] < 0x80 {
            return (rowid, 1 + length + usize::from(cell[0]));
        }
    }
    let mut rest = &cell[1..];
    let rowid = take_varint(&mut rest).unwrap_or(0);
    (rowid as i64, cell.len() - rest.len() + usize::from(cell[0]))
}

pub struct Leaf {
    habits: Habits,
    /// The usable bytes of the page, but for its header.
    pub bytes: Vec<u8>,
    pub count: usize,
    /// Where the cells start.
    top: usize,
    /// By rising offset.
    freeblocks: Vec<Range<usize>>,
    fragments: usize,
}

/// What a balance does to a leaf.
pub struct Edit<'a> {
    /// All cells of the leaves that take part, and where each lay on its leaf. The one that did not fit lay nowhere.
    pub cells: &'a [(&'a [u8], Option<usize>)],
    /// Which of them the leaf had, and is to have.
    pub old: Range<usize>,
    pub new: Range<usize>,
}

impl Leaf {
    pub fn new(usable: usize, habits: Habits) -> Self {
        Self { habits, bytes: vec![0; usable], count: 0, top: usable, freeblocks: Vec::new(), fragments: 0 }
    }

    pub fn cell(&self, place: usize) -> Range<usize> {
        let start = short_at(&self.bytes, pointer_at(place));
        start..start + parse_cell(&self.bytes[start..]).1
    }

    pub fn rowid(&self, place: usize) -> i64 {
        parse_cell(&self.bytes[short_at(&self.bytes, pointer_at(place))..]).0
    }

    /// The number of cells with a lower rowid.
    pub fn place_of(&self, rowid: i64) -> usize {
        let (pointers, _) = self.bytes[pointer_at(0)..pointer_at(self.count)].as_chunks::<POINTER_BYTES>();
        pointers.partition_point(|pointer| parse_cell(&self.bytes[short_at(pointer, 0)..]).0 < rowid)
    }

    /// As it is when it has been copied to a new page.
    pub fn forget_unallocated(&mut self) {
        self.bytes[pointer_at(self.count)..self.top].fill(0);
    }

    /// Inserts a row, or replaces the one with its rowid. Returns whether it fitted.
    pub fn put(&mut self, place: usize, cell: &[u8]) -> bool {
        if place < self.count && self.rowid(place) == parse_cell(cell).0 {
            let old = self.cell(place);
            if old.len() == cell.len() {
                self.bytes[old].copy_from_slice(cell);
                return true;
            }
            self.free(old);
            self.move_pointers(place + 1..self.count, place);
            self.count -= 1;
        }
        let unallocated = self.top - pointer_at(self.count);
        let room = unallocated + self.fragments + self.freeblocks.iter().map(Range::len).sum::<usize>();
        let Some(spare) = room.checked_sub(cell.len() + POINTER_BYTES) else { return false };
        let slot = if unallocated >= POINTER_BYTES { self.take_slot(cell.len()) } else { None };
        let start = slot.unwrap_or_else(|| {
            if unallocated < cell.len() + POINTER_BYTES {
                self.defragment(spare.min(MAX_KEPT_FRAGMENT_BYTES));
            }
            self.top -= cell.len();
            self.top
        });
        self.move_pointers(place..self.count, place + 1);
        self.count += 1;
        self.write_cell(place, start, cell);
        true
    }

    pub fn edit(&mut self, edit: &Edit) {
        if self.try_edit(edit).is_none() {
            self.pack(edit.cells[edit.new.clone()].iter().map(|&(cell, _)| cell));
        }
    }

    /// Leaves the cells that stay where they are. `None` if the others then do not fit.
    fn try_edit(&mut self, Edit { cells, old, new }: &Edit) -> Option<()> {
        let gone = self.free_cells(&cells[old.start..new.start.clamp(old.start, old.end)]);
        self.move_pointers(gone..gone + self.count, 0);
        self.count -= gone;
        self.count -= self.free_cells(&cells[new.end.clamp(old.start, old.end)..old.end]);
        let floor = pointer_at(new.len());
        self.top.checked_sub(floor)?;

        let before = old.start.saturating_sub(new.start).min(new.len());
        self.move_pointers(0..self.count, before);
        for place in 0..before {
            self.add(place, cells[new.start + place].0, floor)?;
        }
        if let Some(unplaced) = old.clone().find(|&at| cells[at].1.is_none()).filter(|at| new.contains(at)) {
            let place = unplaced - new.start;
            self.move_pointers(place..self.count, place + 1);
            self.add(place, cells[unplaced].0, floor)?;
        }
        (self.count..new.len()).try_for_each(|place| self.add(place, cells[new.start + place].0, floor))
    }

    fn add(&mut self, place: usize, cell: &[u8], floor: usize) -> Option<()> {
        let start = self.take_slot(cell.len()).or_else(|| {
            self.top = self.top.checked_sub(cell.len()).filter(|&top| top >= floor)?;
            Some(self.top)
        })?;
        self.write_cell(place, start, cell);
        self.count += 1;
        Some(())
    }

    /// Replaces all cells by these, from the end of the page downwards.
    pub fn pack<'a>(&mut self, cells: impl Iterator<Item = &'a [u8]>) {
        self.top = self.bytes.len();
        self.count = 0;
        self.freeblocks.clear();
        self.fragments = 0;
        for cell in cells {
            self.top -= cell.len();
            self.write_cell(self.count, self.top, cell);
            self.count += 1;
        }
    }

    fn defragment(&mut self, max_fragments: usize) {
        if self.fragments <= max_fragments && matches!(self.freeblocks.len(), 1 | 2) {
            for block in std::mem::take(&mut self.freeblocks) {
                self.bytes.copy_within(self.top..block.start, self.top + block.len());
                self.top += block.len();
                for pointer in self.bytes[pointer_at(0)..pointer_at(self.count)].as_chunks_mut().0 {
                    let start = usize::from(u16::from_be_bytes(*pointer));
                    *pointer = short(if start < block.start { start + block.len() } else { start });
                }
            }
        } else {
            let old = self.bytes.clone();
            let cells: Vec<&[u8]> = (0..self.count).map(|place| &old[self.cell(place)]).collect();
            self.pack(cells.into_iter());
        }
        self.forget_unallocated();
    }

    /// Room at the end of the first freeblock that is large enough.
    fn take_slot(&mut self, length: usize) -> Option<usize> {
        let place = self.freeblocks.iter().position(|block| block.len() >= length)?;
        let block = self.freeblocks[place].clone();
        let spare = block.len() - length;
        if spare >= MIN_FREEBLOCK_BYTES {
            self.freeblocks[place].end -= length;
            self.write_links(place);
            return Some(block.end - length);
        }
        if self.fragments > MAX_FRAGMENT_BYTES {
            return None;
        }
        self.fragments += spare;
        self.freeblocks.remove(place);
        self.write_links(place);
        Some(block.start)
    }

    /// Frees cells that touch together. Returns how many lay on the page.
    fn free_cells(&mut self, cells: &[(&[u8], Option<usize>)]) -> usize {
        let max_runs = if self.habits.is_old { 1 } else { GATHERED_RUNS };
        let mut runs: Vec<Range<usize>> = Vec::new();
        let mut count = 0;
        for cell in cells.iter().filter_map(|&(cell, start)| Some(start?..start? + cell.len())) {
            count += 1;
            let touches = |run: &&mut Range<usize>| run.start == cell.end || (run.end == cell.start && max_runs > 1);
            if let Some(run) = runs.iter_mut().find(touches) {
                *run = run.start.min(cell.start)..run.end.max(cell.end);
                continue;
            }
            if runs.len() == max_runs {
                runs.drain(..).for_each(|run| self.free(run));
            }
            runs.push(cell);
        }
        runs.into_iter().for_each(|run| self.free(run));
        count
    }

    /// Joins the range to the freeblocks from which only a fragment parts it.
    fn free(&mut self, mut range: Range<usize>) {
        let mut place = self.freeblocks.partition_point(|block| block.start < range.start);
        if self.freeblocks.get(place).is_some_and(|next| next.start - range.end < MIN_FREEBLOCK_BYTES) {
            let next = self.freeblocks.remove(place);
            self.fragments -= next.start - range.end;
            range.end = next.end;
        }
        if place > 0 && range.start - self.freeblocks[place - 1].end < MIN_FREEBLOCK_BYTES {
            place -= 1;
            let previous = self.freeblocks.remove(place);
            self.fragments -= range.start - previous.end;
            range.start = previous.start;
        }
        if self.habits.erases {
            self.bytes[range.clone()].fill(0);
        }
        self.freeblocks.insert(place, range.clone());
        if range.start > self.top || self.habits.is_old {
            self.write_links(place);
        }
        if range.start == self.top {
            self.top = self.freeblocks.remove(place).end;
        }
    }

    /// Writes the headers of a freeblock and of the one before it.
    fn write_links(&mut self, place: usize) {
        for place in place.saturating_sub(1)..self.freeblocks.len().min(place + 1) {
            let block = &self.freeblocks[place];
            let next = self.freeblocks.get(place + 1).map_or(0, |next| next.start);
            let header = [short(next), short(block.len())];
            self.bytes[block.start..][..MIN_FREEBLOCK_BYTES].copy_from_slice(header.as_flattened());
        }
    }

    fn write_cell(&mut self, place: usize, start: usize, cell: &[u8]) {
        self.bytes[start..start + cell.len()].copy_from_slice(cell);
        self.bytes[pointer_at(place)..pointer_at(place + 1)].copy_from_slice(&short(start));
    }

    fn move_pointers(&mut self, places: Range<usize>, to: usize) {
        self.bytes.copy_within(pointer_at(places.start)..pointer_at(places.end), pointer_at(to));
    }
}

fn pointer_at(place: usize) -> usize {
    LEAF_HEADER_BYTES + POINTER_BYTES * place
}
