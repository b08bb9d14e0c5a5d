//! Where the cells of a page lie, from which follow its header, its cell pointers and its freeblocks.

use super::channel::{Channel, Literal, Topic, malformed};
use super::forecast::ForeseenLeaf;
use super::page::{POINTER_BYTES, Page, PageFormat, PageKind, header_at, short};
use super::remaining::Remaining;
use mapchain_codec::error::{Result, ensure_valid};
use std::ops::Range;

/// The offset of the next freeblock, and its own size.
const FREEBLOCK_HEADER_BYTES: usize = 4;

/// A page whose cells are known, but not their places.
pub struct Draft {
    pub number: u32,
    pub kind: PageKind,
    /// In the order of their keys.
    cells: Vec<Vec<u8>>,
    /// For each cell, a number that is the higher the later it is thought to have been inserted.
    ages: Vec<i64>,
    pub last_child: u32,
    /// The bytes that are left for cells and their pointers.
    room: usize,
    pub foreseen: Option<ForeseenLeaf>,
    pub actual: Page,
}

/// A page whose bytes are known, but for those that are not in use.
#[derive(Default)]
pub struct Laid {
    pub number: u32,
    /// With zeros in the gaps.
    pub image: Vec<u8>,
    pub gaps: Vec<Range<usize>>,
    /// The page as a forecast has it, or nothing.
    pub foreseen: Vec<u8>,
    pub actual: Vec<u8>,
}

/// How the next cell, going down the page, follows from the one above it.
#[derive(Clone, Copy, PartialEq)]
enum Step {
    NextKey,
    NextAge,
    PreviousKey,
    Jump,
}

impl Draft {
    pub fn new(format: PageFormat, number: u32, kind: PageKind, actual: Page) -> Self {
        let room = format.usable - kind.pointers_at(number);
        Self { number, kind, cells: Vec::new(), ages: Vec::new(), last_child: 0, room, foreseen: None, actual }
    }

    /// The room that would be left after one more cell.
    pub fn room_after(&self, cell: &[u8]) -> Option<usize> {
        self.room.checked_sub(cell.len() + POINTER_BYTES)
    }

    pub fn push(&mut self, cell: Vec<u8>, age: i64) -> Result<()> {
        self.room = self.room_after(&cell).ok_or_else(malformed)?;
        self.cells.push(cell);
        self.ages.push(age);
        Ok(())
    }

    pub fn lay(self, channel: &mut Channel, format: PageFormat) -> Result<Laid> {
        let offsets = self.code_offsets(channel, format)?;
        let mut laid = Laid { number: self.number, image: vec![0; format.size], ..Laid::default() };
        let header = header_at(self.number);
        let mut pointer = self.kind.pointers_at(self.number);
        for (cell, &offset) in self.cells.iter().zip(&offsets) {
            laid.image[offset..offset + cell.len()].copy_from_slice(cell);
            laid.image[pointer..pointer + POINTER_BYTES].copy_from_slice(&short(offset));
            pointer += POINTER_BYTES;
        }
        laid.image[header] = self.kind.byte();
        if !self.kind.is_leaf {
            laid.image[header + 8..header + 12].copy_from_slice(&self.last_child.to_be_bytes());
        }
        let content_start = self.code_free_space(channel, format, &offsets, &mut laid)?;
        laid.gaps.extend([pointer..content_start, 0..header, format.usable..format.size]);
        laid.gaps.retain(|gap| !gap.is_empty());
        laid.foreseen = self.foreseen.map(|leaf| leaf.image).unwrap_or_default();
        laid.actual = self.actual.bytes;
        Ok(laid)
    }

    /// The offset of each cell.
    fn code_offsets(&self, channel: &mut Channel, format: PageFormat) -> Result<Vec<usize>> {
        if let Some(leaf) = &self.foreseen
            && self.number > 1
            && leaf.ranges().map(|range| range.len()).eq(self.cells.iter().map(Vec::len))
            && channel.flag(Topic::Foreseen, 1, leaf.places_cells_as(&self.actual))
        {
            return Ok(leaf.ranges().map(|range| range.start).collect());
        }
        let mut top = format.usable;
        let mut offsets = Vec::with_capacity(self.cells.len());
        for cell in &self.cells {
            top -= cell.len();
            offsets.push(top);
        }
        let is_packed = self.actual.cells.iter().zip(&offsets).all(|(cell, &offset)| cell.range.start == offset);
        if channel.flag(Topic::Packed, self.kind.is_leaf.into(), is_packed) {
            return Ok(offsets);
        }

        let mut actual_order: Vec<usize> = (0..self.actual.cells.len()).collect();
        actual_order.sort_unstable_by_key(|&cell| std::cmp::Reverse(self.actual.cells[cell].range.start));
        let mut walk = Walk::new(&self.ages);
        let mut room = self.room;
        let mut had_gap = false;
        top = format.usable;
        for place in 0..self.cells.len() {
            let actual = actual_order.get(place).copied();
            let cell = walk.code_next(channel, actual)?;
            let actual_gap = actual.map_or(0, |cell| top - self.actual.cells[cell].range.end);
            let context = 2 * walk.last_step as usize + usize::from(had_gap);
            let gap = channel.count(Topic::Gap, context, actual_gap, room)?;
            had_gap = gap > 0;
            room -= gap;
            top -= gap + self.cells[cell].len();
            offsets[cell] = top;
        }
        Ok(offsets)
    }

    /// Writes the freeblocks and the rest of the header, and lists the gaps between cells. Returns the lowest offset.
    fn code_free_space(
        &self,
        channel: &mut Channel,
        format: PageFormat,
        offsets: &[usize],
        laid: &mut Laid,
    ) -> Result<usize> {
        let actual_at = |at: usize, length: usize| self.actual.bytes.get(at..at + length).unwrap_or_default();
        let mut cells: Vec<_> = offsets.iter().zip(&self.cells).map(|(&at, cell)| at..at + cell.len()).collect();
        cells.sort_unstable_by_key(|cell| std::cmp::Reverse(cell.start));
        let mut top = format.usable;
        let mut first_freeblock = 0;
        let mut fragments = 0;
        for cell in cells {
            let mut gap = cell.end..top;
            let link = [short(first_freeblock), short(gap.len())];
            let link = link.as_flattened();
            if gap.len() >= FREEBLOCK_HEADER_BYTES
                && channel.flag(Topic::Freeblock, 0, actual_at(gap.start, link.len()) == link)
            {
                laid.image[gap.start..gap.start + link.len()].copy_from_slice(link);
                first_freeblock = gap.start;
                gap.start += link.len();
            } else {
                fragments += gap.len();
            }
            if !gap.is_empty() {
                laid.gaps.push(gap);
            }
            top = cell.start;
        }

        let mut fields = [short(first_freeblock), short(self.cells.len()), short(top)].concat();
        fields.push(fragments as u8);
        let at = header_at(self.number) + 1;
        if !channel.flag(Topic::Header, 0, actual_at(at, fields.len()) == fields) {
            fields = channel.bytes(Literal::Binary, actual_at(at, fields.len()), fields.len())?;
        }
        laid.image[at..at + fields.len()].copy_from_slice(&fields);
        Ok(top)
    }
}

/// Goes through the cells of a page in the order in which they lie.
struct Walk {
    by_key: Remaining,
    by_age: Remaining,
    /// The cells from the oldest on, and each cell's place in that order.
    oldest_first: Vec<usize>,
    age_places: Vec<usize>,
    /// The ranks that the last cell had.
    key_rank: usize,
    age_rank: usize,
    last_step: Step,
    earlier_step: Step,
}

impl Walk {
    fn new(ages: &[i64]) -> Self {
        let mut oldest_first: Vec<usize> = (0..ages.len()).collect();
        oldest_first.sort_by_key(|&cell| ages[cell]);
        let mut age_places = vec![0; ages.len()];
        for (place, &cell) in oldest_first.iter().enumerate() {
            age_places[cell] = place;
        }
        Self {
            by_key: Remaining::new(ages.len()),
            by_age: Remaining::new(ages.len()),
            oldest_first,
            age_places,
            key_rank: 0,
            age_rank: 0,
            last_step: Step::NextKey,
            earlier_step: Step::NextKey,
        }
    }

    fn code_next(&mut self, channel: &mut Channel, actual: Option<usize>) -> Result<usize> {
        let key_rank = actual.map_or(0, |cell| self.by_key.rank(cell));
        let age_rank = actual.map_or(0, |cell| self.by_age.rank(self.age_places[cell]));
        let guesses = [
            (Step::NextKey, key_rank == self.key_rank),
            (Step::NextAge, age_rank == self.age_rank),
            (Step::PreviousKey, key_rank + 1 == self.key_rank),
        ];
        let history = 4 * self.earlier_step as usize + self.last_step as usize;
        let right_guess = guesses
            .into_iter()
            .find(|&(step, is_right)| channel.flag(Topic::Step, 3 * history + step as usize, is_right));
        let step = right_guess.map_or(Step::Jump, |(step, _)| step);
        let cell = match step {
            Step::NextKey => self.by_key.take(self.key_rank),
            Step::PreviousKey => self.by_key.take(self.key_rank.wrapping_sub(1)),
            Step::NextAge => self.by_age.take(self.age_rank).map(|place| self.oldest_first[place]),
            Step::Jump => {
                self.by_key.take(channel.index_near(Topic::Jump, self.last_step as usize, key_rank, self.key_rank)?)
            }
        };
        let cell = cell.ok_or_else(malformed)?;
        ensure_valid(self.by_key.remove(cell) || self.by_age.remove(self.age_places[cell]), "recipe")?;
        self.key_rank = self.by_key.rank(cell);
        self.age_rank = self.by_age.rank(self.age_places[cell]);
        self.earlier_step = std::mem::replace(&mut self.last_step, step);
        Ok(cell)
    }
}
