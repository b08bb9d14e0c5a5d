//! Grows an R-tree again by inserting its entries in order, with the choices that its writer made: the R*-tree of
//! Beckmann, Kriegel, Schneider and Seeger (1990), in the arithmetic of SQLite and of GDAL.

use super::boxes::{Boxes, Rect};
use super::history::HistoryWriter;
use super::shape::{Node, ROOT_NUMBER, Shape};
use super::sorting::{introsort, merge_sort};
use mapchain_codec::error::Result;

/// Below this, a split could leave a node with one cell, and the tree grow without end.
pub const MIN_CAPACITY: usize = 6;
const ROOT: usize = 0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Writer {
    /// SQLite before 3.44, which inserts a third of a full node anew before it splits one.
    OldSqlite,
    Sqlite,
    /// The bulk loader of GDAL from 3.8 on.
    Gdal,
}

pub const WRITERS: [Writer; 3] = [Writer::OldSqlite, Writer::Sqlite, Writer::Gdal];

#[derive(Clone, Copy)]
struct Cell {
    /// An entry, or a node.
    member: u32,
    rect: Rect,
}

#[derive(Default)]
struct GrowingNode {
    parent: usize,
    height: usize,
    members: Vec<u32>,
    /// Of the members. A leaf has none, since they are in [`Boxes`].
    rects: Vec<Rect>,
}

struct GrowingTree<'a> {
    writer: Writer,
    capacity: usize,
    boxes: &'a Boxes<'a>,
    /// In the order in which they were made.
    nodes: Vec<GrowingNode>,
    /// Nodes below this height are split, since the insertion has already reinserted cells that high.
    min_reinsertion_height: usize,
    history: HistoryWriter<'a>,
}

/// A node must have room for [`MIN_CAPACITY`] cells.
pub fn grow(writer: Writer, node_bytes: usize, boxes: &Boxes) -> Result<Shape> {
    let mut shape = Shape { node_bytes, ..Shape::default() };
    let mut tree = GrowingTree {
        writer,
        capacity: shape.capacity(),
        boxes,
        nodes: vec![GrowingNode::default()],
        min_reinsertion_height: 0,
        history: HistoryWriter::new(boxes.scratch),
    };
    for entry in 0..boxes.count() as u32 {
        tree.min_reinsertion_height = if writer == Writer::OldSqlite { 0 } else { usize::MAX };
        tree.insert(0, Cell { member: entry, rect: boxes.get(entry)?.1 })?;
    }
    tree.list(ROOT, &mut shape.nodes);
    if writer != Writer::Gdal {
        shape.histories = Some(tree.history.finish()?);
    }
    Ok(shape)
}

impl GrowingTree<'_> {
    fn insert(&mut self, height: usize, cell: Cell) -> Result<()> {
        let mut node = ROOT;
        while self.nodes[node].height > height {
            node = self.nodes[node].members[self.choose(&self.nodes[node].rects, cell.rect)] as usize;
        }
        self.insert_into(node, cell)
    }

    fn choose(&self, rects: &[Rect], new: Rect) -> usize {
        let mut best = None;
        if self.writer != Writer::OldSqlite {
            for (place, &rect) in rects.iter().enumerate() {
                if rect.contains(new) && best.is_none_or(|(_, least)| self.area(rect) < least) {
                    best = Some((place, self.area(rect)));
                }
            }
        }
        if let Some((place, _)) = best {
            return place;
        }
        let mut best = 0;
        let mut least = [0.0; 2];
        for (place, &rect) in rects.iter().enumerate() {
            let area = self.area(rect);
            let growth = self.area(rect.union(new)) - area;
            if place == 0 || growth < least[0] || (growth == least[0] && area < least[1]) {
                best = place;
                least = [growth, area];
            }
        }
        best
    }

    #[inline]
    fn area(&self, rect: Rect) -> f64 {
        let [min_x, max_x, min_y, max_y] = rect.0;
        match self.writer {
            Writer::Gdal => rect.extent(0) * rect.extent(1),
            _ => f64::from(max_x - min_x) * f64::from(max_y - min_y),
        }
    }

    fn insert_into(&mut self, node: usize, cell: Cell) -> Result<()> {
        if self.nodes[node].members.len() < self.capacity {
            self.append(node, cell);
            self.widen_above(node, cell.rect);
            return self.note(node, &[cell]);
        }
        let height = self.nodes[node].height;
        let members = std::mem::take(&mut self.nodes[node].members);
        let rects = if height == 0 { self.boxes.rects(&members)? } else { std::mem::take(&mut self.nodes[node].rects) };
        let cells = members.into_iter().zip(rects).map(|(member, rect)| Cell { member, rect }).chain([cell]).collect();
        if node == ROOT || height < self.min_reinsertion_height {
            return self.split(node, cells, cell);
        }
        self.min_reinsertion_height = height + 1;
        self.reinsert(node, cells, cell)
    }

    fn append(&mut self, node: usize, cell: Cell) {
        self.nodes[node].members.push(cell.member);
        if self.nodes[node].height > 0 {
            self.nodes[node].rects.push(cell.rect);
            self.nodes[cell.member as usize].parent = node;
        }
    }

    /// Returns the node's own cell.
    fn fill(&mut self, node: usize, cells: &[Cell]) -> Cell {
        self.nodes[node].members.reserve_exact(self.capacity);
        for &cell in cells {
            self.append(node, cell);
        }
        Cell { member: node as u32, rect: Rect::around_all(cells.iter().map(|cell| cell.rect)) }
    }

    /// Changes the box that a node has in its parent, and returns the parent.
    fn change_rect(&mut self, node: usize, change: impl Fn(Rect) -> Rect) -> usize {
        let parent = self.nodes[node].parent;
        let GrowingNode { members, rects, .. } = &mut self.nodes[parent];
        if let Some(place) = members.iter().position(|&member| member as usize == node) {
            rects[place] = change(rects[place]);
        }
        parent
    }

    fn widen_above(&mut self, mut node: usize, new: Rect) {
        while node != ROOT {
            node = self.change_rect(node, |rect| rect.union(new));
        }
    }

    fn reinsert(&mut self, node: usize, mut cells: Vec<Cell>, new: Cell) -> Result<()> {
        let distance = reinsertion_distance(&cells.iter().map(|cell| cell.rect).collect::<Vec<_>>());
        merge_sort(&mut cells, |cell| distance(cell.rect));
        let (kept, moved) = cells.split_at(cells.len() - (self.capacity / 3 + 1));
        let mut rect = self.fill(node, kept).rect;
        self.note(node, among(kept, new))?;
        let mut above = node;
        while above != ROOT {
            above = self.change_rect(above, |_| rect);
            rect = Rect::around_all(self.nodes[above].rects.iter().copied());
        }
        let height = self.nodes[node].height;
        moved.iter().try_for_each(|&cell| self.insert(height, cell))
    }

    fn split(&mut self, node: usize, cells: Vec<Cell>, new: Cell) -> Result<()> {
        let [by_x, by_y] = [0, 1].map(|axis| self.division(cells.clone(), axis));
        let division = if by_y.margin < by_x.margin { by_y } else { by_x };
        let (left_cells, right_cells) = division.cells.split_at(division.left_count);
        let height = self.nodes[node].height;
        let right = self.add_node(height);
        let right = self.fill(right, right_cells);
        if node == ROOT {
            let left = self.add_node(height);
            let left = self.fill(left, left_cells);
            self.nodes[ROOT].height += 1;
            self.fill(ROOT, &[left, right]);
            self.note(ROOT, &[left, right])?;
            self.note(right.member as usize, right_cells)?;
            return self.note(left.member as usize, left_cells);
        }
        let left = self.fill(node, left_cells);
        let parent = self.change_rect(node, |_| left.rect);
        self.widen_above(parent, left.rect);
        self.insert_into(parent, right)?;
        self.note(right.member as usize, right_cells)?;
        self.note(node, among(left_cells, new))
    }

    fn add_node(&mut self, height: usize) -> usize {
        self.nodes.push(GrowingNode { height, ..GrowingNode::default() });
        self.nodes.len() - 1
    }

    /// The split along one axis whose halves overlap least.
    fn division(&self, mut cells: Vec<Cell>, axis: usize) -> Division {
        match self.writer {
            Writer::Gdal => introsort(&mut cells, |cell| cell.rect.along(axis)),
            _ => merge_sort(&mut cells, |cell| cell.rect.along(axis)),
        }
        let widen = |all: &mut Option<Rect>, cell: &Cell| {
            *all = Some(all.map_or(cell.rect, |all| all.union(cell.rect)));
            *all
        };
        let lefts: Vec<Rect> = cells.iter().scan(None, widen).collect();
        let rights: Vec<Rect> = cells.iter().rev().scan(None, widen).collect();
        let min_count = self.capacity / 3;
        let mut division = Division { left_count: min_count, margin: 0.0, cells };
        let mut least = [0.0; 2];
        for left_count in min_count..=lefts.len() - min_count {
            let left = lefts[left_count - 1];
            let right = rights[lefts.len() - left_count - 1];
            division.margin += left.extent(0) + left.extent(1);
            division.margin += right.extent(0) + right.extent(1);
            let cost = [left.overlap(right), self.area(left) + self.area(right)];
            if left_count == min_count || cost < least {
                division.left_count = left_count;
                least = cost;
            }
        }
        division
    }

    /// SQLite writes down where a member is whenever that may have changed.
    fn note(&mut self, node: usize, cells: &[Cell]) -> Result<()> {
        if self.writer == Writer::Gdal {
            return Ok(());
        }
        let height = self.nodes[node].height;
        let offset = if height == 0 { 0 } else { ROOT_NUMBER };
        cells.iter().try_for_each(|cell| self.history.note(height, cell.member + offset, node as u32 + ROOT_NUMBER))
    }

    /// Moves a node and those below it to the end of `listed`, and returns its place.
    fn list(&mut self, node: usize, listed: &mut Vec<Node>) -> u32 {
        let GrowingNode { height, mut members, .. } = std::mem::take(&mut self.nodes[node]);
        let place = listed.len();
        let number = ROOT_NUMBER + if self.writer == Writer::Gdal { place } else { node } as u32;
        listed.push(Node { number, height, ..Node::default() });
        if height > 0 {
            for member in &mut members {
                *member = self.list(*member as usize, listed);
            }
        }
        listed[place].members = members;
        place as u32
    }
}

/// The one of `cells` that is `new`, or none.
fn among(cells: &[Cell], new: Cell) -> &[Cell] {
    cells.iter().find(|cell| cell.member == new.member).map_or(&[], std::slice::from_ref)
}

struct Division {
    cells: Vec<Cell>,
    left_count: usize,
    /// The sum over all splits along the axis.
    margin: f64,
}

/// By what SQLite chooses the cells to insert anew. It measures from the mean of the centres to a box's *extents*.
pub fn reinsertion_distance(rects: &[Rect]) -> impl Fn(Rect) -> f64 + use<> {
    let ends = 2.0 * rects.len() as f64;
    let centre =
        [0, 1].map(|axis| rects.iter().flat_map(|rect| rect.along(axis)).fold(0.0, |sum, end| sum + end) / ends);
    move |rect| {
        let [x, y] = [0, 1].map(|axis| rect.extent(axis) - centre[axis]);
        x * x + y * y
    }
}
