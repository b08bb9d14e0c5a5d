//! The three tables of an R-tree, from the boxes of its table's rows.

mod boxes;
mod growth;
mod history;
mod listing;
mod shape;
mod sorting;

pub use boxes::Boxes;

use super::btree::code_tree;
use super::channel::{Channel, Topic};
use super::column::Source;
use super::forecast::Forecast;
use super::pager::Pager;
use super::record::{Datum, RecordFormat};
use super::replay::code_forecast;
use super::rows::TableRows;
use super::survey::Tree;
use boxes::{CELL_BYTES, Rect};
use growth::{MIN_CAPACITY, WRITERS, Writer, grow};
use history::{bulk_histories, replay_history};
use listing::{code_listing, hilbert_sequence, listing_cost};
use mapchain_codec::error::{Result, ensure_valid};
use mapchain_format::map::vector::{Feature, FieldKind, Value};
use mapchain_format::vector::Features;
use shape::{MAX_NODE_BYTES, Node, Shape};

/// How the names of its tables end.
pub const SHADOW_TABLES: [&[u8]; 3] = [b"_node", b"_rowid", b"_parent"];
/// The first release of SQLite that does not reinsert.
const FIRST_WITHOUT_REINSERTION: u32 = 3_044_000;

/// In the order of [`SHADOW_TABLES`].
pub type ShadowTrees<'a> = [Option<Tree<'a>>; 3];

/// Where the sequence of a listing comes from, if not from one of the [`WRITERS`].
const BY_ROWID: usize = WRITERS.len();
const BY_HILBERT_CURVE: usize = BY_ROWID + 1;

pub fn code_rtree(
    channel: &mut Channel,
    pager: &mut Pager,
    records: RecordFormat,
    boxes: &Boxes,
    actual: &ShadowTrees,
) -> Result<()> {
    let mut shape = code_shape(channel, boxes, actual[0].as_ref())?;
    if shape.histories.is_none() && shape.is_numbered_in_order() {
        shape.histories = Some(bulk_histories(&shape, boxes.scratch)?);
    }
    let homes = homes_of(&shape, boxes);
    for (table, actual) in actual.iter().enumerate() {
        if !channel.flag(Topic::Present, 1, actual.is_some()) {
            continue;
        }
        let forecast = match (&shape.histories, table) {
            (Some(histories), 1..) => {
                let history = |put: &mut dyn FnMut(i64, i64)| {
                    replay_history(&histories[table - 1], (table == 1).then_some(boxes), put)
                };
                code_forecast(channel, pager.format, records, &history, actual.as_ref())?
            }
            (_, 0) => Forecast { outgrown_root: first_cells(&shape, boxes, pager.format.size)?, ..Forecast::default() },
            _ => Forecast::default(),
        };
        let features = match table {
            0 => node_rows(&shape, boxes)?,
            1 => rowid_rows(&shape, boxes, &homes),
            _ => parent_rows(&shape),
        };
        // A bulk loader writes the rowids leaf by leaf.
        let is_by_leaf = table == 1 && shape.is_numbered_in_order();
        let mut age = |rowid: i64, _: &[Datum], _: Option<&Feature>| match is_by_leaf {
            true => Ok(boxes.entry_of(rowid)?.and_then(|entry| homes[entry as usize]).map_or(0, Home::age)),
            false => Ok(rowid),
        };
        let sources = [Source::None, Source::Field(0, FieldKind::Binary)];
        let mut rows = TableRows::new(records, features, 0, &sources, &mut age);
        code_tree(channel, pager, &mut rows, forecast, actual.as_ref())?;
    }
    Ok(())
}

/// A page of the cells that were written first, when all nodes still shared the root page.
fn first_cells(shape: &Shape, boxes: &Boxes, page_size: usize) -> Result<Vec<u8>> {
    let mut page = Vec::with_capacity(page_size);
    let count = boxes.count().min(page_size / CELL_BYTES);
    let entries: Vec<u32> = match shape.is_numbered_in_order() {
        true => shape.leaves().flat_map(|leaf| &leaf.members).take(count).copied().collect(),
        false => (0..count as u32).collect(),
    };
    for entry in entries {
        let (rowid, rect) = boxes.get(entry)?;
        page.extend(rect.cell(rowid));
    }
    page.resize(page_size, 0);
    Ok(page)
}

fn code_shape(channel: &mut Channel, boxes: &Boxes, table: Option<&Tree>) -> Result<Shape> {
    let mut shape = table.map(|table| Shape::read(table, boxes)).transpose()?.unwrap_or_default();
    shape.node_bytes = channel.count(Topic::Setting, 8, shape.node_bytes, MAX_NODE_BYTES)?;
    let (origin, guess) = table.map(|table| best_guess(&shape, boxes, table.database.version)).transpose()?.unzip();
    let origin = channel.count(Topic::Setting, 10, origin.unwrap_or(BY_ROWID), BY_HILBERT_CURVE)?;
    ensure_valid(origin >= BY_ROWID || shape.capacity() >= MIN_CAPACITY, "recipe")?;
    let guess = guess.map_or_else(|| guess_from(origin, shape.node_bytes, boxes), Ok)?;
    if origin < BY_ROWID && channel.flag(Topic::Setting, 2, guess.nodes == shape.nodes) {
        return Ok(guess);
    }
    shape.nodes = code_listing(channel, boxes, &guess.entries(), shape.capacity(), &shape.nodes)?;
    Ok(shape)
}

/// The very shape if some writer grows it, or else the one with the best sequence, and where it comes from.
fn best_guess(shape: &Shape, boxes: &Boxes, version: u32) -> Result<(usize, Shape)> {
    let mut writers = vec![Writer::OldSqlite, Writer::Sqlite];
    if version >= FIRST_WITHOUT_REINSERTION {
        writers.reverse();
    }
    // Not as far as the last node, since rows may have been added since.
    if shape.nodes.iter().take(3).map(|node| node.number).eq(1..=3) {
        writers.insert(0, Writer::Gdal);
    }
    writers.retain(|_| shape.capacity() >= MIN_CAPACITY);
    let mut best = (BY_ROWID, Shape::default());
    let mut least_cost = u64::MAX;
    for origin in writers.into_iter().map(|writer| writer as usize).chain([BY_ROWID, BY_HILBERT_CURVE]) {
        let guess = guess_from(origin, shape.node_bytes, boxes)?;
        if guess.nodes == shape.nodes {
            return Ok((origin, guess));
        }
        let cost = listing_cost(shape, &guess.entries());
        if cost < least_cost {
            least_cost = cost;
            best = (origin, guess);
        }
    }
    Ok(best)
}

/// A sequence alone is given as one leaf.
fn guess_from(origin: usize, node_bytes: usize, boxes: &Boxes) -> Result<Shape> {
    let members = match origin {
        BY_ROWID => (0..boxes.count() as u32).collect(),
        BY_HILBERT_CURVE => hilbert_sequence(boxes)?,
        _ => return grow(WRITERS[origin], node_bytes, boxes),
    };
    Ok(Shape { nodes: vec![Node { members, ..Node::default() }], ..Shape::default() })
}

/// Where an entry is.
#[derive(Clone, Copy)]
struct Home {
    /// The place of its leaf in the tree.
    leaf: u32,
    cell: u8,
}

impl Home {
    fn age(self) -> i64 {
        i64::from(self.leaf) << 8 | i64::from(self.cell)
    }
}

fn homes_of(shape: &Shape, boxes: &Boxes) -> Vec<Option<Home>> {
    let mut homes = vec![None; boxes.count()];
    for (leaf, node) in (0..).zip(&shape.nodes).filter(|(_, node)| node.height == 0) {
        for (cell, &entry) in (0..).zip(&node.members) {
            homes[entry as usize] = Some(Home { leaf, cell });
        }
    }
    homes
}

/// A row of one of the three tables, in the guise of a feature, so that it is corrected as one.
fn row(id: i64, value: Value) -> Feature {
    Feature { id, values: vec![value], geometries: Vec::new() }
}

fn node_rows<'a>(shape: &'a Shape, boxes: &'a Boxes) -> Result<Features<'a>> {
    let mut rects = vec![Rect::default(); shape.nodes.len()];
    for (place, node) in shape.nodes.iter().enumerate().rev() {
        rects[place] = match node.height {
            0 => Rect::around_all(boxes.rects(&node.members)?),
            _ => Rect::around_all(node.members.iter().map(|&child| rects[child as usize])),
        };
    }
    let mut nodes: Vec<(usize, &Node)> = shape.nodes.iter().enumerate().collect();
    nodes.sort_by_key(|(_, node)| node.number);
    Ok(Box::new(nodes.into_iter().map(move |(place, node)| {
        let depth = if place == 0 { node.height } else { 0 };
        let mut blob = vec![0, depth as u8, 0, node.members.len() as u8];
        let echoes = node.members.last().into_iter().cycle().take(node.echoes);
        for &member in node.members.iter().chain(echoes) {
            let (id, rect) = match node.height {
                0 => boxes.get(member)?,
                _ => (shape.nodes[member as usize].number.into(), rects[member as usize]),
            };
            blob.extend(rect.cell(id));
        }
        blob.resize(shape.node_bytes, 0);
        Ok(row(node.number.into(), Value::Bytes(blob)))
    })))
}

fn rowid_rows<'a>(shape: &'a Shape, boxes: &'a Boxes, homes: &'a [Option<Home>]) -> Features<'a> {
    Box::new((0..).zip(homes).filter_map(|(entry, home)| {
        let leaf = Value::Integer(shape.nodes[home.as_ref()?.leaf as usize].number.into());
        Some(boxes.get(entry).map(|(rowid, _)| row(rowid, leaf)))
    }))
}

fn parent_rows(shape: &Shape) -> Features<'_> {
    let mut pairs = Vec::new();
    for parent in shape.nodes.iter().filter(|node| node.height > 0) {
        pairs.extend(parent.members.iter().map(|&child| (shape.nodes[child as usize].number, parent.number)));
    }
    pairs.sort_unstable();
    Box::new(pairs.into_iter().map(|(child, parent)| Ok(row(child.into(), Value::Integer(parent.into())))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scratch::MemoryScratch;
    use mapchain_codec::entropy::hash;

    /// Only one of the writers is at hand in any one place, so what each grows is frozen here.
    #[test]
    fn each_writer_grows_the_tree_that_it_always_has() {
        let mut boxes = Boxes::new(&MemoryScratch);
        for rowid in 1..=6000 {
            // Coarse enough for ties.
            let [x, y, side] =
                [(0, 997), (1, 499), (2, 4)].map(|(axis, steps)| f64::from(hash(axis, rowid) % steps) / 7.0);
            boxes.push(rowid as i64, [x - 50.0, x - 50.0 + side, y, y + side]).unwrap();
        }
        let checksums = WRITERS.map(|writer| {
            let shape = grow(writer, MAX_NODE_BYTES, &boxes).unwrap();
            let mut checksum = crc32fast::Hasher::new();
            for row in node_rows(&shape, &boxes).unwrap() {
                let [Value::Bytes(blob)] = &row.unwrap().values[..] else { panic!("a node is one blob") };
                checksum.update(blob);
            }
            for history in shape.histories.clone().unwrap_or_else(|| bulk_histories(&shape, &MemoryScratch).unwrap()) {
                checksum.update(&history.read(0, history.size().unwrap() as usize).unwrap());
            }
            checksum.finalize()
        });
        assert_eq!(checksums, [1_195_437_298, 3_742_278_757, 2_006_694_819]);
    }
}
