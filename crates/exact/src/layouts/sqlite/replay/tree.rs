//! A table's b-tree that is balanced as SQLite balances it. Of interior pages only the keys are kept.

use super::super::page::{PAGE_NUMBER_BYTES, POINTER_BYTES};
use super::super::record::varint_length;
use super::Habits;
use super::leaf::{Edit, LEAF_HEADER_BYTES, Leaf, parse_cell};
use std::ops::Range;

/// How many pages take part in a balance.
const SIBLINGS: usize = 3;

struct Interior {
    /// The highest rowid below each child but the last.
    keys: Vec<i64>,
    children: Children,
}

enum Children {
    Leaves(Vec<Leaf>),
    Interiors(Vec<Interior>),
}

pub struct ReplayedTree {
    usable: usize,
    habits: Habits,
    /// Above the real root, which is its only child.
    top: Interior,
    /// The bytes of the root when it was last a leaf.
    pub outgrown_root: Option<Vec<u8>>,
}

/// A cell for which its leaf has no room.
#[derive(Clone, Copy)]
struct Unplaced<'a> {
    leaf: usize,
    place: usize,
    cell: &'a [u8],
}

impl ReplayedTree {
    pub fn new(usable: usize, habits: Habits) -> Self {
        let top = Interior { keys: Vec::new(), children: Children::Leaves(vec![Leaf::new(usable, habits)]) };
        Self { usable, habits, top, outgrown_root: None }
    }

    pub fn put(&mut self, cell: &[u8]) {
        let mut top = std::mem::replace(&mut self.top, Interior::empty());
        self.put_below(&mut top, cell);
        if !top.keys.is_empty() {
            top = Interior { keys: Vec::new(), children: Children::Interiors(vec![top]) };
        }
        self.top = top;
    }

    /// In the order of their rowids.
    pub fn into_leaves(self) -> Vec<Leaf> {
        let mut leaves = Vec::new();
        self.top.gather(&mut leaves);
        leaves
    }

    /// Returns whether the parent has changed.
    fn put_below(&mut self, parent: &mut Interior, cell: &[u8]) -> bool {
        let (rowid, _) = parse_cell(cell);
        let child = parent.keys.partition_point(|&key| key < rowid);
        match &mut parent.children {
            Children::Leaves(leaves) => {
                let place = leaves[child].place_of(rowid);
                if leaves[child].put(place, cell) {
                    return false;
                }
                if self.outgrown_root.is_none() {
                    self.outgrown_root = Some(leaves[child].bytes.clone());
                    leaves[child].forget_unallocated();
                }
                self.balance_leaves(&mut parent.keys, leaves, Unplaced { leaf: child, place, cell });
            }
            Children::Interiors(interiors) => {
                let room = self.usable - LEAF_HEADER_BYTES - PAGE_NUMBER_BYTES;
                if !self.put_below(&mut interiors[child], cell)
                    || key_sizes(&interiors[child].keys).sum::<usize>() <= room
                {
                    return false;
                }
                balance_interiors(&mut parent.keys, interiors, child, room);
            }
        }
        true
    }

    fn balance_leaves(&self, keys: &mut Vec<i64>, leaves: &mut Vec<Leaf>, unplaced: Unplaced) {
        // A row beyond the last starts a leaf of its own.
        if unplaced.leaf == keys.len() && unplaced.place == leaves[unplaced.leaf].count {
            keys.push(leaves[unplaced.leaf].rowid(unplaced.place - 1));
            let mut leaf = Leaf::new(self.usable, self.habits);
            leaf.pack([unplaced.cell].into_iter());
            return leaves.push(leaf);
        }
        let siblings = siblings_of(unplaced.leaf, leaves.len());
        let old_bytes: Vec<Vec<u8>> = leaves[siblings.clone()].iter().map(|leaf| leaf.bytes.clone()).collect();
        let mut cells = Vec::new();
        let mut old_ranges = Vec::new();
        for (sibling, bytes) in siblings.clone().zip(&old_bytes) {
            let start = cells.len();
            let ranges = (0..leaves[sibling].count).map(|place| leaves[sibling].cell(place));
            cells.extend(ranges.map(|range| (&bytes[range.clone()], Some(range.start))));
            if sibling == unplaced.leaf {
                cells.insert(start + unplaced.place, (unplaced.cell, None));
            }
            old_ranges.push(start..cells.len());
        }
        let sizes: Vec<usize> = cells.iter().map(|(cell, _)| cell.len() + POINTER_BYTES).collect();
        let ranges = distribute(&sizes, self.usable - LEAF_HEADER_BYTES, 0);

        let kept = siblings.start + ranges.len().min(siblings.len());
        let added = (siblings.len()..ranges.len()).map(|_| Leaf::new(self.usable, self.habits));
        leaves.splice(kept..siblings.end, added);
        for (at, new) in ranges.iter().enumerate() {
            let old = old_ranges.get(at).cloned().unwrap_or(cells.len()..cells.len());
            leaves[siblings.start + at].edit(&Edit { cells: &cells, old, new: new.clone() });
        }
        let dividers = ranges[1..].iter().map(|range| parse_cell(cells[range.start - 1].0).0);
        keys.splice(siblings.start..siblings.end - 1, dividers);
    }
}

impl Interior {
    fn empty() -> Self {
        Self { keys: Vec::new(), children: Children::Leaves(Vec::new()) }
    }

    fn gather(self, all: &mut Vec<Leaf>) {
        match self.children {
            Children::Leaves(leaves) => all.extend(leaves),
            Children::Interiors(interiors) => interiors.into_iter().for_each(|interior| interior.gather(all)),
        }
    }
}

fn balance_interiors(parent_keys: &mut Vec<i64>, interiors: &mut Vec<Interior>, child: usize, room: usize) {
    let siblings = siblings_of(child, interiors.len());
    let mut keys = Vec::new();
    // Only one of these is filled, since siblings are of one height.
    let mut leaves = Vec::new();
    let mut lower = Vec::new();
    for (sibling, interior) in siblings.clone().zip(interiors.drain(siblings.clone())) {
        keys.extend(interior.keys);
        keys.extend(parent_keys.get(sibling).filter(|_| sibling + 1 < siblings.end));
        match interior.children {
            Children::Leaves(children) => leaves.extend(children),
            Children::Interiors(children) => lower.extend(children),
        }
    }
    let ranges = distribute(&key_sizes(&keys).collect::<Vec<_>>(), room, 1);
    let pages = ranges.iter().map(|range| Interior {
        keys: keys[range.clone()].to_vec(),
        children: match lower.is_empty() {
            true => Children::Leaves(leaves.drain(..=range.len()).collect()),
            false => Children::Interiors(lower.drain(..=range.len()).collect()),
        },
    });
    interiors.splice(siblings.start..siblings.start, pages);
    parent_keys.splice(siblings.start..siblings.end - 1, ranges[1..].iter().map(|range| keys[range.start - 1]));
}

/// What each takes of an interior page.
fn key_sizes(keys: &[i64]) -> impl Iterator<Item = usize> {
    keys.iter().map(|&key| POINTER_BYTES + PAGE_NUMBER_BYTES + varint_length(key as u64))
}

fn siblings_of(child: usize, count: usize) -> Range<usize> {
    let first = child.saturating_sub(1).min(count.saturating_sub(SIBLINGS));
    first..count.min(first + SIBLINGS)
}

/// The cells of each page: as many as fit, and then evened out from the right. `dividers` of them lie between pages.
fn distribute(sizes: &[usize], room: usize, dividers: usize) -> Vec<Range<usize>> {
    let mut pages = Vec::new();
    let mut start = 0;
    loop {
        let mut used = 0;
        let fits = |size: &&usize| {
            used += **size;
            used <= room
        };
        let end = start + sizes[start..].iter().take_while(fits).count();
        pages.push(start..end);
        if end == sizes.len() {
            break;
        }
        start = end + dividers;
    }
    for right in (1..pages.len()).rev() {
        let [mut left_size, mut right_size] =
            [right - 1, right].map(|page| sizes[pages[page].clone()].iter().sum::<usize>());
        let allowance = if right + 1 == pages.len() { POINTER_BYTES } else { 0 };
        loop {
            let leaving = sizes[pages[right - 1].end - 1];
            let arriving = sizes[pages[right].start - 1];
            if right_size > 0 && right_size + arriving + leaving > left_size + allowance {
                break;
            }
            left_size -= leaving;
            right_size += arriving;
            pages[right - 1].end -= 1;
            pages[right].start -= 1;
        }
    }
    pages
}
