//! Loads an empty R-tree of SQLite's by writing the three tables behind it, packed along a Hilbert curve. Inserting the
//! boxes one by one takes some twenty times as long.
//!
//! `_node` has the nodes as blobs, `_parent` the parent of each node but the root, and `_rowid` the leaf of each row.

use super::rows::Inserter;
use crate::bulk::hilbert::HilbertCurve;
use crate::bulk::sorter::Sorter;
use crate::bulk::{BulkTarget, Progress};
use crate::tiles::database::{Connection, Sql, quoted};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::geometry::Bounds;
use mapchain_format::observer::Observer;
use rusqlite::Statement;

const ROOT: u32 = 1;
/// The depth, which only the root gives, and the number of cells.
const NODE_HEAD_BYTES: usize = 4;
/// An id and four edges.
const CELL_BYTES: usize = 24;
const BATCH_ROWS: usize = 256;

/// A row or a child node, with its box.
#[derive(Clone, Copy)]
struct Cell {
    id: u32,
    /// The least and the greatest x, then the same of y.
    edges: [f32; 4],
}

pub struct RTreeLoader<'a> {
    curve: HilbertCurve,
    sorter: Sorter<'a>,
    observer: &'a dyn Observer,
}

impl<'a> RTreeLoader<'a> {
    pub fn new(target: BulkTarget<'a>) -> Self {
        Self { curve: HilbertCurve::over(target.area), sorter: Sorter::new(target.scratch), observer: target.observer }
    }

    pub fn count(&self) -> u64 {
        self.sorter.count()
    }

    /// Adds the box of the next row. The first has the id 1.
    pub fn push(&mut self, bounds: Bounds) -> Result<()> {
        let id = u32::try_from(self.count() + 1)
            .map_err(|_| Error::input("has too many features to index").remedy("write FlatGeobuf"))?;
        let [west, south, east, north] = bounds.0;
        let edges = [rounded_down(west), -rounded_down(-east), rounded_down(south), -rounded_down(-north)];
        self.sorter.push(self.curve.key(bounds), &[&id.to_ne_bytes(), bytemuck::bytes_of(&edges)])
    }

    /// `name` is that of the virtual table.
    pub fn load(self, connection: &Connection, name: &str) -> Result<()> {
        let rows = self.count() as usize;
        let mut progress = Progress::begin(self.observer, "indexing", self.count());
        let mut nodes = NodeWriter::new(connection, name)?;
        let mut sorted = self.sorter.into_sorted()?;
        let leaf_cells = std::iter::from_fn(|| {
            progress.step();
            let cell = |record: &[u8]| {
                let (id, edges) = record.split_at(size_of::<u32>());
                Cell { id: bytemuck::pod_read_unaligned(id), edges: bytemuck::pod_read_unaligned(edges) }
            };
            sorted.next_record().map(|record| record.map(cell)).transpose()
        });

        // Both are by id, so that their tables can be filled in order.
        let mut leaves = vec![0; rows + 1];
        let mut parents = Vec::new();
        let mut level = nodes.write_level(leaf_cells, rows, 0, &mut leaves)?;
        let mut depth = 0;
        while level.len() > 1 {
            depth += 1;
            parents.resize(nodes.last as usize + 1, 0);
            level = nodes.write_level(level.iter().copied().map(Ok), level.len(), depth, &mut parents)?;
        }
        write_pairs(connection, &format!("{name}_rowid"), ["rowid", "nodeno"], &leaves, 1)?;
        write_pairs(connection, &format!("{name}_parent"), ["nodeno", "parentnode"], &parents, ROOT as usize + 1)
    }
}

/// The tree has single precision, and a box must not shrink.
fn rounded_down(value: f64) -> f32 {
    let nearest = value as f32;
    if f64::from(nearest) > value { nearest.next_down() } else { nearest }
}

/// Writes each item of `values` from `first` on, after its index.
fn write_pairs(connection: &Connection, table: &str, columns: [&str; 2], values: &[u32], first: usize) -> Result<()> {
    let cell = |row: usize, column: usize| if column == 0 { (first + row) as u32 } else { values[first + row] };
    Inserter::new(connection, table, &columns, BATCH_ROWS)?.insert(values.len().saturating_sub(first), cell)
}

struct NodeWriter<'a> {
    insert: Statement<'a>,
    /// All nodes have the size that SQLite gave the empty root.
    node_bytes: usize,
    /// The highest number in use.
    last: u32,
}

impl<'a> NodeWriter<'a> {
    fn new(connection: &'a Connection, name: &str) -> Result<Self> {
        let table = quoted(&format!("{name}_node"));
        let size_of_root = format!("SELECT length(data) FROM {table} WHERE nodeno = {ROOT}");
        let node_bytes: u32 = connection.query_row(&size_of_root, [], |row| row.get(0)).sql()?;
        let insert = connection.prepare(&format!("INSERT OR REPLACE INTO {table} VALUES (?, ?)")).sql()?;
        Ok(Self { insert, node_bytes: node_bytes as usize, last: ROOT })
    }

    /// Packs `count` cells into nodes, notes in `owners` which node has each, and returns the cells of those nodes.
    fn write_level(
        &mut self,
        mut cells: impl Iterator<Item = Result<Cell>>,
        count: usize,
        depth: u16,
        owners: &mut [u32],
    ) -> Result<Vec<Cell>> {
        let nodes = count.div_ceil((self.node_bytes - NODE_HEAD_BYTES) / CELL_BYTES);
        let is_root = nodes == 1;
        let mut level = Vec::with_capacity(nodes);
        let mut blob = Vec::with_capacity(self.node_bytes);
        for node in 0..nodes {
            // Shared out evenly, so that the last node is not left nearly empty.
            let length = count / nodes + usize::from(node < count % nodes);
            self.last += u32::from(!is_root);
            let id = if is_root { ROOT } else { self.last };
            let mut edges = [f32::INFINITY, f32::NEG_INFINITY, f32::INFINITY, f32::NEG_INFINITY];
            blob.clear();
            blob.extend_from_slice(&(if is_root { depth } else { 0 }).to_be_bytes());
            blob.extend_from_slice(&(length as u16).to_be_bytes());
            for cell in cells.by_ref().take(length) {
                let cell = cell?;
                owners[cell.id as usize] = id;
                blob.extend_from_slice(&u64::from(cell.id).to_be_bytes());
                blob.extend_from_slice(cell.edges.map(f32::to_be_bytes).as_flattened());
                let [west, east, south, north] = cell.edges;
                edges = [edges[0].min(west), edges[1].max(east), edges[2].min(south), edges[3].max(north)];
            }
            blob.resize(self.node_bytes, 0);
            self.insert.execute((id, &blob)).sql()?;
            level.push(Cell { id, edges });
        }
        Ok(level)
    }
}
