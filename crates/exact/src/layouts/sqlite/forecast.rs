//! The leaves that a table is expected to have, down to their stale bytes.

use super::page::{Page, PageKind};
use super::survey::Tree;
use mapchain_codec::error::Result;
use std::collections::VecDeque;
use std::ops::Range;

pub struct ForeseenLeaf {
    pub first_rowid: i64,
    /// The offset and the length of each, in the order of their keys.
    pub cells: Vec<[u16; 2]>,
    /// Without the page's header.
    pub image: Vec<u8>,
}

impl ForeseenLeaf {
    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.cells.iter().map(|&[start, length]| usize::from(start)..usize::from(start) + usize::from(length))
    }

    pub fn places_cells_as(&self, page: &Page) -> bool {
        self.ranges().eq(page.cells.iter().map(|cell| cell.range.clone()))
    }
}

/// By default it foresees nothing.
#[derive(Default)]
pub struct Forecast {
    /// By rising rowid.
    pub leaves: VecDeque<ForeseenLeaf>,
    /// A page like the root before it became an interior page, or nothing.
    pub outgrown_root: Vec<u8>,
}

impl Forecast {
    /// Whether a leaf is to start with this row. `None` once no more leaves are foreseen.
    pub fn starts_leaf(&mut self, rowid: i64) -> Option<bool> {
        while self.leaves.pop_front_if(|leaf| leaf.first_rowid < rowid).is_some() {}
        self.leaves.front().map(|leaf| leaf.first_rowid == rowid)
    }

    pub fn take_leaf(&mut self, rowid: i64) -> Option<ForeseenLeaf> {
        self.starts_leaf(rowid)?.then(|| self.leaves.pop_front())?
    }

    /// On the leaves whose cells are where they were foreseen. `None` if there are no such leaves.
    pub fn wrong_bytes(&self, tree: &Tree) -> Result<Option<u64>> {
        let mut wrong = None;
        for branch in tree.levels.last().into_iter().flatten() {
            let page = tree.database.page(branch.page)?;
            let Some(first) = page.cells.first() else { continue };
            let place = self.leaves.partition_point(|leaf| leaf.first_rowid < first.rowid);
            if let Some(leaf) = self.leaves.get(place).filter(|leaf| leaf.places_cells_as(&page)) {
                let header_end = PageKind { is_index: false, is_leaf: true }.pointers_at(page.number);
                let pairs = leaf.image.iter().zip(&page.bytes).skip(header_end);
                *wrong.get_or_insert(0) += pairs.filter(|(a, b)| a != b).count() as u64;
            }
        }
        Ok(wrong)
    }
}
