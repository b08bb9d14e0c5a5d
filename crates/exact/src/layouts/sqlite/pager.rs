//! Gives pages their numbers and their stale bytes, and hands them on.

use super::channel::{Channel, Literal, Topic, malformed};
use super::page::{PAGE_NUMBER_BYTES, PageFormat};
use super::patch::code_patch;
use super::placement::Laid;
use super::pointer_map::{MAX_MAPPED_PAGES, PointerMap};
use super::remaining::Remaining;
use super::stale::{Window, is_blank};
use super::survey::{Database, OverflowPage, page_count, pages_for_trees};
use mapchain_codec::error::{Result, ensure_valid};
use std::collections::VecDeque;
use std::ops::Range;

/// When SQLite balances a page, it moves cells as far as this to either side.
const NEIGHBOURS: usize = 2;

/// Takes a finished page and its offset.
pub type PageSink<'a> = &'a mut dyn FnMut(u64, &[u8]) -> Result<()>;

/// What a page is for, as a context for its number.
#[derive(Clone, Copy)]
pub enum Role {
    FirstLeaf,
    Leaf,
    Interior,
    FirstOverflow,
    Overflow,
}

pub struct Pager<'a> {
    pub format: PageFormat,
    /// Where stale bytes go that cannot be copied.
    pub stale_stream: Literal,
    sink: PageSink<'a>,
    /// Counted from 0.
    unused: Remaining,
    /// The rank that the last page had.
    last_rank: usize,
    pointer_map: Option<PointerMap>,
}

impl<'a> Pager<'a> {
    pub fn new(
        channel: &mut Channel,
        format: PageFormat,
        file_size: u64,
        sink: PageSink<'a>,
        actual: Option<&Database>,
    ) -> Result<Self> {
        let count = page_count(format, file_size);
        let has_pointer_map = channel.flag(Topic::Setting, 5, actual.is_some_and(|database| database.has_pointer_map));
        ensure_valid(!has_pointer_map || count <= MAX_MAPPED_PAGES, "recipe")?;
        let unused = pages_for_trees(format, count, has_pointer_map);
        let pointer_map = has_pointer_map.then(|| PointerMap::new(format, count));
        Ok(Self { format, stale_stream: Literal::Binary, sink, unused, last_rank: 0, pointer_map })
    }

    /// Once all trees have been written.
    pub fn code_pointer_map(&mut self, channel: &mut Channel, actual: Option<&Database>) -> Result<()> {
        let Some(map) = self.pointer_map.take() else { return Ok(()) };
        channel.forget_rows();
        for (number, predicted) in map.pages() {
            let actual = actual.map(|database| database.read(number)).transpose()?;
            let image = code_patch(channel, &predicted, &actual.unwrap_or_default())?;
            ensure_valid(image.len() == predicted.len(), "recipe")?;
            self.write(number, &image)?;
        }
        Ok(())
    }

    pub fn code_number(&mut self, channel: &mut Channel, role: Role, actual: u32) -> Result<u32> {
        channel.check()?;
        let actual_rank = self.unused.rank(actual.saturating_sub(1) as usize);
        self.last_rank = channel.index_near(Topic::PageNumber, role as usize, actual_rank, self.last_rank)?;
        Ok(self.unused.take(self.last_rank).ok_or_else(malformed)? as u32 + 1)
    }

    /// Writes the part of a payload that its cell has no room for. Returns the number of the first page.
    pub fn code_overflow(&mut self, channel: &mut Channel, rest: &[u8], actual: &[OverflowPage]) -> Result<u32> {
        let actual_number = |place: usize| actual.get(place).map_or(0, |page| page.number);
        let first = self.code_number(channel, Role::FirstOverflow, actual_number(0))?;
        let count = rest.len().div_ceil(self.format.overflow_room());
        let mut number = first;
        for (place, part) in rest.chunks(self.format.overflow_room()).enumerate() {
            let is_last = place + 1 == count;
            let next = if is_last { 0 } else { self.code_number(channel, Role::Overflow, actual_number(place + 1))? };
            let mut image = [&next.to_be_bytes(), part].concat();
            let slack = PAGE_NUMBER_BYTES + part.len()..self.format.size;
            let actual_slack = actual.get(place).map_or(&[][..], |page| &page.slack);
            if !slack.is_empty() && !channel.flag(Topic::Blank, 0, is_blank(actual_slack)) {
                let mut window = Window::new(Vec::new(), self.format.size);
                image.extend(window.code_gap(channel, self.stale_stream, slack, actual_slack)?);
            }
            image.resize(self.format.size, 0);
            if let Some(map) = &mut self.pointer_map {
                map.note_overflow_page(number, &image);
            }
            self.write(number, &image)?;
            number = next;
        }
        Ok(first)
    }

    fn write(&mut self, number: u32, image: &[u8]) -> Result<()> {
        (self.sink)(self.format.offset_of(number), image)
    }
}

/// The latest pages on one level of a tree. Each waits here until its neighbours are known.
#[derive(Default)]
pub struct PageQueue {
    pages: VecDeque<Laid>,
    /// How many at the front have been written.
    written: usize,
    /// The first page of each level so far. A root keeps the bytes that it had before the tree grew a level.
    first_pages: Vec<u8>,
    /// The first page of this level, once it has been written.
    first_page: Vec<u8>,
}

impl PageQueue {
    pub fn push(&mut self, channel: &mut Channel, pager: &mut Pager, page: Laid) -> Result<()> {
        self.pages.push_back(page);
        if self.pages.len() - self.written > NEIGHBOURS {
            self.write_next(channel, pager)?;
        }
        Ok(())
    }

    pub fn end_level(&mut self, channel: &mut Channel, pager: &mut Pager) -> Result<()> {
        while self.written < self.pages.len() {
            self.write_next(channel, pager)?;
        }
        self.pages.clear();
        self.written = 0;
        self.first_pages.append(&mut self.first_page);
        Ok(())
    }

    /// Offers a page, or nothing, as a source of stale bytes for the levels to come.
    pub fn remember(&mut self, page: &[u8]) {
        self.first_pages.extend_from_slice(page);
    }

    fn write_next(&mut self, channel: &mut Channel, pager: &mut Pager) -> Result<()> {
        self.fill_gaps(channel, pager)?;
        let page = &self.pages[self.written];
        if let Some(map) = &mut pager.pointer_map {
            map.note_tree_page(page.number, &page.image);
        }
        pager.write(page.number, &page.image)?;
        if self.first_page.is_empty() {
            self.first_page = page.image.clone();
        }
        if self.written == NEIGHBOURS {
            self.pages.pop_front();
        } else {
            self.written += 1;
        }
        Ok(())
    }

    fn fill_gaps(&mut self, channel: &mut Channel, pager: &Pager) -> Result<()> {
        let page = &mut self.pages[self.written];
        let gaps = std::mem::take(&mut page.gaps);
        let actual = std::mem::take(&mut page.actual);
        let foreseen = std::mem::take(&mut page.foreseen);
        let actual_in = |gap: &Range<usize>| actual.get(gap.clone()).unwrap_or_default();
        let is_foreseen = |gap: &Range<usize>| *actual_in(gap) == foreseen[gap.clone()];
        if !foreseen.is_empty() && channel.flag(Topic::Foreseen, 2, gaps.iter().all(is_foreseen)) {
            for gap in gaps {
                page.image[gap.clone()].copy_from_slice(&foreseen[gap]);
            }
            return Ok(());
        }
        let context = 1 + usize::from(self.first_pages.is_empty());
        if gaps.is_empty() || channel.flag(Topic::Blank, context, gaps.iter().map(actual_in).all(is_blank)) {
            return Ok(());
        }
        let neighbours = self.pages.iter().map(|page| &page.image[..]);
        let images: Vec<&[u8]> = neighbours.chain([&self.first_pages[..], &foreseen]).collect();
        let mut window = Window::new(images.concat(), pager.format.size);
        for gap in gaps {
            let bytes = window.code_gap(channel, pager.stale_stream, gap.clone(), actual_in(&gap))?;
            self.pages[self.written].image[gap].copy_from_slice(&bytes);
        }
        Ok(())
    }
}
