//! Growing the tree: sorting the symbols by one context digit after another.

use super::cost::Costs;
use super::{Counts, Node};
use crate::parallel;
use crate::symbols::channel::Event;
use crate::symbols::{Recording, StreamLayout};

/// Which digit a node asks for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// The next older symbol, as in the paper; the tree grows in full.
    ByAge,
    /// The digit that tells most about the node's symbols; the tree stops where none tells anything.
    ByGain,
}

#[derive(Clone, Copy)]
pub struct Growth {
    pub depth: u32,
    pub order: Order,
    /// Beyond this many symbols, the tree is grown on an even sample.
    pub max_symbols: usize,
}

/// A node chooses its digit from a sample of this size.
const CHOICE_SAMPLE: usize = 8192;
const PARALLEL_FROM: usize = 20_000;

struct Grower {
    layout: StreamLayout,
    order: Order,
    costs: Costs,
}

/// The unpruned tree.
pub fn grow(recordings: &[&Recording], layout: StreamLayout, growth: Growth) -> Node {
    let total: usize = recordings.iter().map(|recording| recording.events.len()).sum();
    let stride = total.div_ceil(growth.max_symbols).max(1);
    let mut events = Vec::with_capacity(total / stride + recordings.len());
    for recording in recordings {
        // Short runs, not single symbols: a fixed step would beat against periodic contours.
        recording.events.chunks(61).step_by(stride).for_each(|run| events.extend_from_slice(run));
    }
    let mut counts = Counts::default();
    events.iter().for_each(|event| counts[usize::from(event.symbol())] += 1);
    let mut spare = vec![Event::default(); events.len()];
    let grower = Grower { layout, order: growth.order, costs: Costs::new(layout) };
    grower.node(&mut events, &mut spare, counts, (1 << layout.digits) - 1, growth.depth)
}

impl Grower {
    fn node(&self, events: &mut [Event], spare: &mut [Event], counts: Counts, unasked: u32, depth: u32) -> Node {
        let leaf = Node { digit: 0, counts, children: Vec::new() };
        // No subtree can save more than the node's symbols cost, so stopping here loses nothing.
        let hopeless = self.costs.of_symbols(&counts) <= self.costs.of_node(true);
        if depth == 0 || unasked == 0 || hopeless {
            return leaf;
        }
        let digit = match self.order {
            Order::ByAge => unasked.trailing_zeros(),
            Order::ByGain => match self.most_telling(events, unasked) {
                Some(digit) => digit,
                None => return leaf,
            },
        };
        let large = events.len() >= PARALLEL_FROM;
        let child_counts = self.sort(events, spare, digit);
        let (mut sorted, mut free) = (spare, events);
        let parts: Vec<_> = child_counts[..1 << self.layout.digit_bits]
            .iter()
            .map(|counts| {
                let size = counts.iter().sum::<u32>() as usize;
                (
                    sorted.split_off_mut(..size).unwrap_or_default(),
                    free.split_off_mut(..size).unwrap_or_default(),
                    *counts,
                )
            })
            .collect();
        let child = |(events, spare, counts): (&mut [Event], &mut [Event], Counts)| {
            (!events.is_empty()).then(|| self.node(events, spare, counts, unasked & !(1 << digit), depth - 1))
        };
        let children = if large { parallel::map(parts, child) } else { parts.into_iter().map(child).collect() };
        Node { digit: digit as u8, counts, children }
    }

    /// Copies `events` to `sorted` in the order of `digit`, and counts each value's symbols.
    fn sort(&self, events: &[Event], sorted: &mut [Event], digit: u32) -> [Counts; 8] {
        let (shift, mask) = (digit * self.layout.digit_bits, (1 << self.layout.digit_bits) - 1);
        let value = |event: &Event| (event.digits() >> shift & mask) as usize & 7;
        // Two sets of counts, so that a run of equal events does not wait on one counter.
        let mut halves = [[Counts::default(); 8]; 2];
        for (i, event) in events.iter().enumerate() {
            halves[i & 1][value(event)][usize::from(event.symbol())] += 1;
        }
        let counts: [Counts; 8] = std::array::from_fn(|v| std::array::from_fn(|k| halves[0][v][k] + halves[1][v][k]));
        let mut next = [0; 8];
        for v in 1..8 {
            next[v] = next[v - 1] + counts[v - 1].iter().sum::<u32>() as usize;
        }
        for event in events {
            sorted[next[value(event)]] = *event;
            next[value(event)] += 1;
        }
        counts
    }

    fn most_telling(&self, events: &[Event], unasked: u32) -> Option<u32> {
        let stride = events.len().div_ceil(CHOICE_SAMPLE) | 1;
        let counts = self.count_by_digit(events.iter().step_by(stride));
        let whole = counts[0].iter().fold(Counts::default(), |sum, part| std::array::from_fn(|k| sum[k] + part[k]));
        let cost = |digit: u32| -> f64 {
            counts[digit as usize].iter().filter(|part| **part != [0; 8]).map(|part| self.costs.of_symbols(part)).sum()
        };
        let splits = |digit: &u32| unasked >> digit & 1 == 1 && !counts[*digit as usize].contains(&whole);
        let (bits, digit) =
            (0..self.layout.digits).filter(splits).map(|d| (cost(d), d)).min_by(|a, b| a.0.total_cmp(&b.0))?;
        // A large node is split even at no gain: two digits together may tell what neither does alone.
        (bits < self.costs.of_symbols(&whole) || events.len() > 2000).then_some(digit)
    }

    /// For each digit and each of its values, the counts of the symbols.
    fn count_by_digit<'a>(&self, events: impl Iterator<Item = &'a Event>) -> [[Counts; 8]; 30] {
        let mut counts = [[Counts::default(); 8]; 30];
        if self.layout.digit_bits == 3 {
            for event in events {
                for (digit, counts) in counts[..20].iter_mut().enumerate() {
                    counts[(event.digits() >> (3 * digit)) as usize & 7][usize::from(event.symbol())] += 1;
                }
            }
            return counts;
        }
        // Counting two digits at once halves the work on each event.
        let mut pairs = [[Counts::default(); 16]; 15];
        for event in events {
            for (pair, counts) in pairs.iter_mut().enumerate() {
                counts[(event.digits() >> (4 * pair)) as usize & 15][usize::from(event.symbol())] += 1;
            }
        }
        for (pair, values) in pairs.iter().enumerate() {
            for (value, part) in values.iter().enumerate() {
                for (k, count) in part.iter().enumerate() {
                    counts[2 * pair][value & 3][k] += count;
                    counts[2 * pair + 1][value >> 2][k] += count;
                }
            }
        }
        counts
    }
}
