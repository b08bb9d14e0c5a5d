//! A b-tree from its entries: the leaves first, then each level above them.

use super::channel::{Channel, Topic, malformed};
use super::forecast::Forecast;
use super::page::{Page, PageKind};
use super::pager::{PageQueue, Pager, Role};
use super::placement::Draft;
use super::record::{MAX_PAYLOAD_BYTES, put_varint};
use super::survey::{Branch, Entry, MAX_LEVELS, Tree};
use mapchain_codec::error::{Result, ensure_valid};
use std::collections::VecDeque;

/// Whether a leaf ends is predicted from how much of it is free, in so many steps.
const FILL_STEPS: usize = 16;

pub struct Row {
    /// Of an index's entry too.
    pub rowid: i64,
    pub payload: Vec<u8>,
    /// The higher, the later it is thought to have been inserted.
    pub age: i64,
}

/// The entries of a b-tree, in the order of their keys.
pub trait Rows {
    fn is_index(&self) -> bool;

    fn expects_more(&mut self) -> bool;

    fn code(&mut self, channel: &mut Channel, actual: &Entry) -> Result<Row>;
}

/// A page that waits for its parent.
struct Child {
    page: u32,
    /// The highest rowid below it, in a table.
    key: i64,
    /// The cell that follows it, in an index.
    divider: Vec<u8>,
}

struct TreeCoder<'a, 'b, 'c> {
    channel: &'a mut Channel<'b>,
    pager: &'a mut Pager<'c>,
    is_index: bool,
    queue: PageQueue,
    /// The pages of the level that is being coded.
    level: VecDeque<Child>,
}

pub fn code_tree(
    channel: &mut Channel,
    pager: &mut Pager,
    rows: &mut dyn Rows,
    mut forecast: Forecast,
    actual: Option<&Tree>,
) -> Result<()> {
    channel.forget_rows();
    let is_index = rows.is_index();
    let mut coder = TreeCoder { channel, pager, is_index, queue: PageQueue::default(), level: VecDeque::new() };
    coder.code_leaves(rows, &mut forecast, actual)?;
    coder.queue.remember(&forecast.outgrown_root);

    let actual_levels = actual.map_or(&[][..], |tree| &tree.levels[..tree.levels.len() - 1]);
    let has_one_leaf = coder.level.len() == 1;
    let levels = coder.channel.count(Topic::Children, has_one_leaf.into(), actual_levels.len(), MAX_LEVELS)?;
    for level in (0..levels).rev() {
        coder.code_interior_level(actual.map(|tree| (tree, &tree.levels[level][..])))?;
    }
    Ok(())
}

impl TreeCoder<'_, '_, '_> {
    fn code_leaves(&mut self, rows: &mut dyn Rows, forecast: &mut Forecast, actual: Option<&Tree>) -> Result<()> {
        let mut entries = actual.map(Tree::entries);
        let mut leaf: Option<Draft> = None;
        let mut last_rowid = 0;
        let mut was_full = true;
        loop {
            let entry = entries.as_mut().map(|entries| entries.next_entry()).transpose()?.flatten();
            if !self.channel.flag(Topic::MoreRows, rows.expects_more().into(), entry.is_some()) {
                break;
            }
            let entry = entry.unwrap_or_default();
            let row = rows.code(self.channel, &entry)?;
            let cell = self.code_cell(&row, &entry)?;

            let ended = leaf.take_if(|leaf| {
                let fill = leaf.room_after(&cell).map_or(0, |room| 1 + room * FILL_STEPS / self.pager.format.size);
                let ends = entry.opens.is_some() || entry.is_divider;
                let ends = match forecast.starts_leaf(row.rowid) {
                    Some(is_foreseen) => self.channel.flag(Topic::Foreseen, 3 + usize::from(is_foreseen), ends),
                    None => self.channel.flag(Topic::EndsLeaf, 2 * fill + usize::from(was_full), ends),
                };
                if ends {
                    was_full = fill == 0;
                }
                ends
            });
            match ended {
                Some(ended) if self.is_index => {
                    self.close(ended, 0, cell)?;
                    continue;
                }
                Some(ended) => self.close(ended, last_rowid, Vec::new())?,
                None => {}
            }
            let mut open = match leaf {
                Some(open) => open,
                None => {
                    let mut draft = self.open(true, entry.opens.unwrap_or_default())?;
                    draft.foreseen = forecast.take_leaf(row.rowid);
                    draft
                }
            };
            open.push(cell, row.age)?;
            leaf = Some(open);
            last_rowid = row.rowid;
        }
        let last = match leaf {
            Some(last) => last,
            // A tree without entries is one empty leaf.
            None => {
                let root = actual.map(|tree| tree.database.page(tree.levels[0][0].page)).transpose()?;
                self.open(true, root.unwrap_or_default())?
            }
        };
        self.close(last, last_rowid, Vec::new())?;
        self.queue.end_level(self.channel, self.pager)
    }

    fn code_cell(&mut self, row: &Row, actual: &Entry) -> Result<Vec<u8>> {
        ensure_valid(row.payload.len() <= MAX_PAYLOAD_BYTES, "recipe")?;
        let format = self.pager.format;
        let mut cell = format.cell_start(self.is_index, row.rowid, &row.payload);
        let rest = &row.payload[format.local_size(self.is_index, row.payload.len())..];
        if !rest.is_empty() {
            cell.extend(self.pager.code_overflow(self.channel, rest, &actual.chain)?.to_be_bytes());
        }
        Ok(cell)
    }

    fn code_interior_level(&mut self, actual: Option<(&Tree, &[Branch])>) -> Result<()> {
        let mut below = std::mem::take(&mut self.level);
        for place in 0.. {
            let page = actual.and_then(|(tree, level)| Some(tree.database.page(level.get(place)?.page))).transpose()?;
            if !self.channel.flag(Topic::Children, below.is_empty().into(), page.is_some()) {
                break;
            }
            self.code_interior_page(&mut below, page.unwrap_or_default())?;
        }
        self.queue.end_level(self.channel, self.pager)
    }

    fn code_interior_page(&mut self, below: &mut VecDeque<Child>, actual: Page) -> Result<()> {
        let actual_children: Vec<u32> = actual.children().collect();
        let mut draft = self.open(false, actual)?;
        let cells = draft.actual.cells.len();
        let takes_all = self.channel.flag(Topic::Children, 2, cells + 1 == below.len());
        let cells = match takes_all {
            true => below.len().checked_sub(1).ok_or_else(malformed)?,
            false => self.channel.count(Topic::Children, 2, cells, self.pager.format.size)?,
        };
        let actual_child = |place: usize| actual_children.get(place).copied().unwrap_or(0);
        for place in 0..cells {
            let child = self.code_child(below, actual_child(place));
            let mut cell = [&child.page.to_be_bytes()[..], &child.divider].concat();
            if !self.is_index {
                // A key stays when the row that it came from is deleted.
                let actual_key = draft.actual.cells.get(place).map_or(0, |cell| cell.rowid);
                put_varint(&mut cell, self.channel.near(Topic::Key, 0, actual_key, child.key) as u64);
            }
            draft.push(cell, child.page.into())?;
        }
        let last = self.code_child(below, actual_child(cells));
        draft.last_child = last.page;
        self.close(draft, last.key, last.divider)
    }

    /// The next page of the level below, or else one that was left to the remainder.
    fn code_child(&mut self, below: &mut VecDeque<Child>, actual: u32) -> Child {
        below.pop_front_if(|next| self.channel.flag(Topic::Listed, 0, next.page == actual)).unwrap_or_else(|| {
            let page = self.channel.number(Topic::Listed, 0, actual.into()) as u32;
            Child { page, key: 0, divider: Vec::new() }
        })
    }

    fn open(&mut self, is_leaf: bool, actual: Page) -> Result<Draft> {
        let role = match (is_leaf, self.level.is_empty()) {
            (true, true) => Role::FirstLeaf,
            (true, false) => Role::Leaf,
            (false, _) => Role::Interior,
        };
        let number = self.pager.code_number(self.channel, role, actual.number)?;
        Ok(Draft::new(self.pager.format, number, PageKind { is_index: self.is_index, is_leaf }, actual))
    }

    fn close(&mut self, draft: Draft, key: i64, divider: Vec<u8>) -> Result<()> {
        self.level.push_back(Child { page: draft.number, key, divider });
        let laid = draft.lay(self.channel, self.pager.format)?;
        self.queue.push(self.channel, self.pager, laid)
    }
}
