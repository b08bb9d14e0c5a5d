//! The shape of an R-tree that cannot be grown again, such as one whose rows have been edited, node by node.
//!
//! The entries are put in a *sequence* in which those of one leaf are likely to be close. A leaf is then the gaps
//! between its entries there, and their order in the leaf.

use super::super::channel::{Channel, Topic, malformed};
use super::super::remaining::Remaining;
use super::boxes::{Boxes, Rect};
use super::growth::reinsertion_distance;
use super::shape::{MAX_CAPACITY, MAX_DEPTH, Node, Shape, max_nodes};
use super::sorting::stable_sort;
use mapchain_codec::entropy::log_class;
use mapchain_codec::error::{Result, ensure_valid};

const HILBERT_BITS: u32 = 20;
/// A leaf starts in one of these orders: the sequence's, along x, along y, as a reinsertion left it, or by rowid.
const ORDERS: usize = 5;

/// The entries along a Hilbert curve through their centres.
pub fn hilbert_sequence(boxes: &Boxes) -> Result<Vec<u32>> {
    let entries = 0..boxes.count() as u32;
    let mut whole: Option<Rect> = None;
    for entry in entries.clone() {
        let (_, rect) = boxes.get(entry)?;
        whole = Some(whole.map_or(rect, |whole| whole.union(rect)));
    }
    let whole = whole.unwrap_or_default();
    let side = whole.extent(0).max(whole.extent(1));
    let mut keyed = Vec::with_capacity(boxes.count());
    for entry in entries {
        let (_, rect) = boxes.get(entry)?;
        let [x, y] = [0, 1].map(|axis| {
            let offset = rect.along(axis)[0] - whole.along(axis)[0] + rect.extent(axis) / 2.0;
            (offset / side * f64::from((1 << HILBERT_BITS) - 1)) as u32
        });
        keyed.push((hilbert_distance(x, y), entry));
    }
    keyed.sort_unstable();
    Ok(keyed.into_iter().map(|(_, entry)| entry).collect())
}

fn hilbert_distance(mut x: u32, mut y: u32) -> u64 {
    let mut distance = 0;
    for bit in (0..HILBERT_BITS).rev() {
        let right = x >> bit & 1;
        let up = y >> bit & 1;
        distance = distance << 2 | u64::from((3 * right) ^ up);
        if up == 0 {
            (x, y) = if right == 1 { (!y, !x) } else { (y, x) };
        }
    }
    distance
}

/// For each entry, its place in a sequence of them all.
pub fn places_in(sequence: &[u32]) -> Vec<u32> {
    let mut places = vec![0; sequence.len()];
    for (place, &entry) in sequence.iter().enumerate() {
        places[entry as usize] = place as u32;
    }
    places
}

/// Roughly the bits that the gaps of a shape's leaves take in a sequence.
pub fn listing_cost(shape: &Shape, sequence: &[u32]) -> u64 {
    let places = places_in(sequence);
    let cost_of = |leaf: &Node| {
        let mut places: Vec<u32> = leaf.members.iter().map(|&entry| places[entry as usize]).collect();
        places.sort_unstable();
        places.array_windows().map(|[a, b]| gap_cost((b - a - 1) as usize)).sum::<u64>()
    };
    shape.leaves().map(cost_of).sum()
}

fn gap_cost(gap: usize) -> u64 {
    if gap == 0 { 0 } else { 2 + u64::from(log_class(gap as u64)) }
}

struct Lister<'a, 'b> {
    channel: &'a mut Channel<'b>,
    boxes: &'a Boxes<'a>,
    sequence: &'a [u32],
    places: Vec<u32>,
    /// Places in the sequence.
    unplaced: Remaining,
    last_rank: usize,
    capacity: usize,
    actual: &'a [Node],
    nodes: Vec<Node>,
}

pub fn code_listing(
    channel: &mut Channel,
    boxes: &Boxes,
    sequence: &[u32],
    capacity: usize,
    actual: &[Node],
) -> Result<Vec<Node>> {
    let depth = channel.count(Topic::Setting, 9, actual.first().map_or(0, |root| root.height), MAX_DEPTH)?;
    let places = places_in(sequence);
    let unplaced = Remaining::new(sequence.len());
    let mut lister =
        Lister { channel, boxes, sequence, places, unplaced, last_rank: 0, capacity, actual, nodes: Vec::new() };
    lister.code_node(depth)?;
    Ok(lister.nodes)
}

impl Lister<'_, '_> {
    /// Returns the node's place.
    fn code_node(&mut self, height: usize) -> Result<u32> {
        let place = self.nodes.len();
        ensure_valid(place <= max_nodes(self.boxes), "recipe")?;
        let actual = self.actual.get(place).cloned().unwrap_or_default();
        let last_number = self.nodes.last().map_or(0, |node| node.number);
        let number = self.channel.near(Topic::NodeNumber, 0, actual.number.into(), i64::from(last_number) + 1) as u32;
        let count = self.channel.count(Topic::NodeSize, height.min(1), actual.members.len(), self.capacity)?;
        let echoes = self.channel.count(Topic::NodeSize, 2, actual.echoes, MAX_CAPACITY)?;
        self.nodes.push(Node { number, height, members: Vec::new(), echoes });
        self.nodes[place].members = match height {
            0 => self.code_leaf(count, &actual.members)?,
            _ => (0..count).map(|_| self.code_node(height - 1)).collect::<Result<_>>()?,
        };
        Ok(place as u32)
    }

    fn code_leaf(&mut self, count: usize, actual: &[u32]) -> Result<Vec<u32>> {
        let mut actual_places: Vec<u32> = actual.iter().map(|&entry| self.places[entry as usize]).collect();
        actual_places.sort_unstable();
        let mut entries = Vec::with_capacity(count);
        // Whether each of the last two gaps was above 0.
        let mut history = 0;
        for at in 0..count {
            let actual_rank = actual_places.get(at).map_or(self.last_rank, |&place| self.unplaced.rank(place as usize));
            if at == 0 {
                self.last_rank = self.channel.index_near(Topic::Member, 4, actual_rank, self.last_rank)?;
            } else {
                let gap =
                    self.channel.count(Topic::Member, history, actual_rank - self.last_rank, self.sequence.len())?;
                history = (history << 1 | usize::from(gap > 0)) & 3;
                self.last_rank += gap;
            }
            entries.push(self.sequence[self.unplaced.take(self.last_rank).ok_or_else(malformed)?]);
        }
        self.code_order(entries, actual)
    }

    /// A split or a reinsertion sorted the leaf. The entries that came since are its *tail*, mostly by rising rowid.
    fn code_order(&mut self, entries: Vec<u32>, actual: &[u32]) -> Result<Vec<u32>> {
        let rects = self.boxes.rects(&entries)?;
        let distance = reinsertion_distance(&rects);
        let sorted = |order: usize| {
            let mut cells: Vec<_> = entries.iter().copied().zip(rects.iter().copied()).collect();
            stable_sort(&mut cells, |&(entry, rect)| match order {
                0 => [0.0; 2],
                1 | 2 => rect.along(order - 1),
                3 => [distance(rect), -f64::from(entry)],
                _ => [entry.into(), 0.0],
            });
            cells.into_iter().map(|(entry, _)| entry).collect::<Vec<u32>>()
        };
        let mut best = (0, 0, Vec::new());
        if !actual.is_empty() {
            let rising = 1 + actual.array_windows().rev().take_while(|[a, b]| a < b).count();
            let choices = (0..ORDERS).flat_map(|order| [(order, 0), (order, rising)]);
            let ranked = choices.map(|(order, tail)| (order, tail, ranks_of(actual, sorted(order), tail)));
            best = ranked.min_by_key(|(_, _, ranks)| ranks.iter().copied().map(gap_cost).sum::<u64>()).unwrap_or(best);
        }
        let (order, tail, actual_ranks) = best;
        let order = self.channel.count(Topic::Order, 0, order, ORDERS - 1)?;
        let tail = self.channel.count(Topic::Order, 1 + order, tail, entries.len())?;

        let mut actual_ranks = actual_ranks.into_iter();
        let mut last_rank = 0;
        let mut take = |left: &mut Vec<u32>, order: usize| -> Result<u32> {
            let context = 3 * order + last_rank.min(2);
            last_rank = self.channel.count(Topic::Rank, context, actual_ranks.next().unwrap_or(0), left.len() - 1)?;
            Ok(left.remove(last_rank))
        };
        let mut latest_first = sorted(ORDERS - 1);
        latest_first.reverse();
        let tail: Vec<u32> = (0..tail).map(|_| take(&mut latest_first, ORDERS)).collect::<Result<_>>()?;
        let mut left = sorted(order);
        left.retain(|entry| !tail.contains(entry));
        let mut members: Vec<u32> = (0..left.len()).map(|_| take(&mut left, order)).collect::<Result<_>>()?;
        members.extend(tail.iter().rev());
        Ok(members)
    }
}

/// The ranks that give `members`: of the tail from its end, by falling rowid; then of the others, in `sorted`.
fn ranks_of(members: &[u32], mut sorted: Vec<u32>, tail: usize) -> Vec<usize> {
    let (head, tail) = members.split_at(members.len() - tail);
    let later_than = |at: usize| members[..at].iter().filter(|&&entry| entry > members[at]).count();
    let mut ranks: Vec<usize> = (head.len()..members.len()).rev().map(later_than).collect();
    sorted.retain(|entry| !tail.contains(entry));
    for entry in head {
        let rank = sorted.iter().position(|other| other == entry).unwrap_or(0);
        sorted.remove(rank);
        ranks.push(rank);
    }
    ranks
}
