//! Finds the sound pages of a source's b-trees, and reads their entries. No page is found twice.

use super::page::{Cell, FILE_HEADER_BYTES, PAGE_NUMBER_BYTES, Page, PageFormat, PageKind, page_number_at, short_at};
use super::pointer_map::{MAX_MAPPED_PAGES, map_pages};
use super::record::RecordFormat;
use super::remaining::Remaining;
use mapchain_codec::error::{Error, Result};
use mapchain_format::Storage;
use std::cell::RefCell;
use std::collections::VecDeque;

const MAGIC: &[u8] = b"SQLite format 3\0";
const PAGE_SIZE_AT: usize = 16;
const RESERVED_AT: usize = 20;
const SCHEMA_FORMAT_AT: usize = 44;
/// Not 0 only with auto-vacuum.
const LAST_ROOT_AT: usize = 52;
const ENCODING_AT: usize = 56;
const VERSION_AT: usize = 96;
const UTF_8: u32 = 1;
/// SQLite's own limit.
pub const MAX_LEVELS: usize = 20;
/// Later pages are left to the remainder.
const MAX_PAGES: u64 = 1 << 28;

/// The pages of a file that a recipe can name.
pub fn page_count(format: PageFormat, file_size: u64) -> usize {
    (file_size / format.size as u64).min(MAX_PAGES) as usize
}

/// Counted from 0.
pub fn pages_for_trees(format: PageFormat, count: usize, has_pointer_map: bool) -> Remaining {
    let mut pages = Remaining::new(count);
    for page in map_pages(format, if has_pointer_map { count } else { 0 }) {
        pages.remove(page - 1);
    }
    pages
}

pub struct Database<'a> {
    file: &'a dyn Storage,
    pub format: PageFormat,
    pub records: RecordFormat,
    /// Of the SQLite that wrote last, such as 3,040,001.
    pub version: u32,
    pub has_pointer_map: bool,
    /// The pages that no tree has, counted from 0.
    unvisited: RefCell<Remaining>,
}

impl<'a> Database<'a> {
    /// `None` unless it is a database whose text is UTF-8.
    pub fn open(file: &'a dyn Storage) -> Result<Option<Self>> {
        let size = file.size()?;
        if size < FILE_HEADER_BYTES as u64 {
            return Ok(None);
        }
        let header = file.read(0, FILE_HEADER_BYTES)?;
        let word = |at: usize| page_number_at(&header, at).unwrap_or(0);
        let page_size = match short_at(&header, PAGE_SIZE_AT) {
            1 => 1 << 16,
            size => size,
        };
        let format = PageFormat::new(page_size, header[RESERVED_AT].into());
        let Some(format) = format.filter(|_| header.starts_with(MAGIC) && word(ENCODING_AT) <= UTF_8) else {
            return Ok(None);
        };
        let count = page_count(format, size);
        let has_pointer_map = word(LAST_ROOT_AT) != 0 && count <= MAX_MAPPED_PAGES;
        Ok(Some(Self {
            file,
            format,
            records: RecordFormat { has_constants: word(SCHEMA_FORMAT_AT) >= 4 },
            version: word(VERSION_AT),
            has_pointer_map,
            unvisited: RefCell::new(pages_for_trees(format, count, has_pointer_map)),
        }))
    }

    /// The tree from `root`, without the pages that are unsound. An index is taken whole or not at all, since its
    /// interior pages hold entries too.
    pub fn survey(&self, root: u32, is_index: bool) -> Result<Option<Tree<'_>>> {
        let mut levels = Vec::new();
        let mut candidates = vec![Branch { page: root, divider: None }];
        while levels.len() < MAX_LEVELS {
            let mut level = Vec::new();
            let mut below = Vec::new();
            let mut level_kind = None;
            for branch in candidates {
                let belongs = |page: &Page| {
                    let is_hollow = page.kind.is_leaf && page.cells.is_empty() && !levels.is_empty();
                    page.kind.is_index == is_index && !is_hollow && page.kind == *level_kind.get_or_insert(page.kind)
                };
                match self.visit_page(branch.page)?.filter(belongs) {
                    Some(page) => {
                        below.extend(branches_of(&page, branch.divider));
                        level.push(branch);
                    }
                    None if is_index => return Ok(None),
                    None => {}
                }
            }
            levels.push(level);
            match level_kind {
                Some(PageKind { is_leaf: true, .. }) => return Ok(Some(Tree { database: self, levels })),
                Some(_) => candidates = below,
                None => break,
            }
        }
        Ok(None)
    }

    fn visit(&self, number: u32) -> bool {
        number > 0 && self.unvisited.borrow_mut().remove(number as usize - 1)
    }

    /// A page of a b-tree, if it and its overflow pages are sound and belong to nothing else.
    fn visit_page(&self, number: u32) -> Result<Option<Page>> {
        if !self.visit(number) {
            return Ok(None);
        }
        let Some(page) = Page::parse(self.format, number, self.read(number)?) else { return Ok(None) };
        for cell in &page.cells {
            let mut next = cell.overflow;
            for _ in 0..(cell.payload_size - cell.local.len()).div_ceil(self.format.overflow_room()) {
                if !self.visit(next) {
                    return Ok(None);
                }
                let link = self.file.read(self.format.offset_of(next), PAGE_NUMBER_BYTES)?;
                next = page_number_at(&link, 0).unwrap_or(0);
            }
            if next != 0 {
                return Ok(None);
            }
        }
        Ok(Some(page))
    }

    pub fn read(&self, number: u32) -> Result<Vec<u8>> {
        if number == 0 {
            return Err(changed());
        }
        self.file.read(self.format.offset_of(number), self.format.size)
    }

    /// A page that a survey has found.
    pub fn page(&self, number: u32) -> Result<Page> {
        Page::parse(self.format, number, self.read(number)?).ok_or_else(changed)
    }

    fn entry(&self, page: &Page, cell: &Cell) -> Result<Entry> {
        let mut entry =
            Entry { rowid: cell.rowid, payload: page.bytes[cell.local.clone()].to_vec(), ..Entry::default() };
        let mut next = cell.overflow;
        while entry.payload.len() < cell.payload_size {
            let bytes = self.read(next)?;
            let length = (cell.payload_size - entry.payload.len()).min(self.format.overflow_room());
            let (part, slack) = bytes[PAGE_NUMBER_BYTES..].split_at(length);
            entry.payload.extend_from_slice(part);
            entry.chain.push(OverflowPage { number: next, slack: slack.to_vec() });
            next = page_number_at(&bytes, 0).unwrap_or(0);
        }
        Ok(entry)
    }
}

fn changed() -> Error {
    Error::input("changed while it was being read")
}

/// A page of a tree.
#[derive(Clone, Copy)]
pub struct Branch {
    pub page: u32,
    /// The interior cell that follows all entries below the page: its page, and its place there.
    divider: Option<(u32, u16)>,
}

fn branches_of(page: &Page, last_divider: Option<(u32, u16)>) -> Vec<Branch> {
    if page.kind.is_leaf {
        return Vec::new();
    }
    let dividers = (0..page.cells.len()).map(|place| Some((page.number, place as u16))).chain([last_divider]);
    page.children().zip(dividers).map(|(page, divider)| Branch { page, divider }).collect()
}

pub struct Tree<'a> {
    pub database: &'a Database<'a>,
    /// From the root to the leaves, each in the order of its keys. None is empty.
    pub levels: Vec<Vec<Branch>>,
}

#[derive(Default)]
pub struct OverflowPage {
    pub number: u32,
    /// What follows its part of the payload.
    pub slack: Vec<u8>,
}

/// A row of a table, or an entry of an index.
#[derive(Default)]
pub struct Entry {
    pub rowid: i64,
    pub payload: Vec<u8>,
    pub chain: Vec<OverflowPage>,
    /// The leaf on which it comes first.
    pub opens: Option<Page>,
    /// Whether it lies between two leaves of an index.
    pub is_divider: bool,
}

impl Tree<'_> {
    pub fn entries(&self) -> Entries<'_> {
        let leaves = self.levels.last().map_or(&[][..], Vec::as_slice).iter();
        Entries { database: self.database, leaves, leaf: Page::default(), cells: VecDeque::new(), divider: None }
    }
}

/// The entries of a tree, in the order of their keys.
pub struct Entries<'a> {
    database: &'a Database<'a>,
    leaves: std::slice::Iter<'a, Branch>,
    leaf: Page,
    cells: VecDeque<Cell>,
    divider: Option<(u32, u16)>,
}

impl Entries<'_> {
    pub fn next_entry(&mut self) -> Result<Option<Entry>> {
        let mut opens = None;
        while self.cells.is_empty() {
            if let Some((number, place)) = self.divider.take() {
                let page = self.database.page(number)?;
                let cell = page.cells.get(usize::from(place)).ok_or_else(changed)?;
                return Ok(Some(Entry { is_divider: true, ..self.database.entry(&page, cell)? }));
            }
            let Some(branch) = self.leaves.next() else { return Ok(None) };
            self.leaf = self.database.page(branch.page)?;
            self.cells = self.leaf.cells.clone().into();
            self.divider = branch.divider.filter(|_| self.leaf.kind.is_index);
            opens = Some(self.leaf.clone());
        }
        let entry = self.cells.pop_front().map(|cell| self.database.entry(&self.leaf, &cell)).transpose()?;
        Ok(entry.map(|entry| Entry { opens, ..entry }))
    }
}
