//! Growing the tree: sorting the symbols by one context digit after another, as in a radix sort.

use super::cost::Costs;
use super::{ContextNode, Counts, sum_of};
use crate::parallel;
use crate::symbols::channel::{Event, MAX_ALPHABET};
use crate::symbols::{Recording, StreamLayout};

/// Which digit a node asks for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// The next older symbol, as in the paper; the tree grows in full.
    ByAge,
    /// The digit that tells most about the node's symbols; the tree stops where none tells anything.
    ByGain,
}

/// How far and in what way a tree grows.
#[derive(Clone, Copy)]
pub struct Growth {
    pub depth: u32,
    pub order: Order,
    /// Beyond this many symbols, the tree is grown on an even sample.
    pub max_symbols: usize,
}

/// The sample is made of short runs, not single symbols: a fixed step would beat against periodic contours.
const SAMPLE_RUN: usize = 61;
/// A node chooses its digit from a sample of this size.
const CHOICE_SAMPLE: usize = 8192;
/// A node with more events is split even at no gain: two digits together may tell what neither does alone.
const ALWAYS_SPLIT_ABOVE: usize = 2000;
const MIN_PARALLEL_EVENTS: usize = 20_000;
const MAX_TWO_BIT_DIGITS: usize = 30;
const MAX_THREE_BIT_DIGITS: usize = 20;

/// For each value of a digit, the counts of the symbols.
type CountsByValue = [Counts; MAX_ALPHABET];

struct Grower {
    layout: StreamLayout,
    order: Order,
    costs: Costs,
}

/// The events that reach a node.
struct Bucket<'a> {
    events: &'a mut [Event],
    /// As much room again, to sort them into. The two change roles at each level.
    spare: &'a mut [Event],
    counts: Counts,
}

/// The unpruned tree.
pub fn grow(recordings: &[&Recording], layout: StreamLayout, growth: Growth) -> ContextNode {
    let mut events = sample(recordings, growth.max_symbols);
    let mut spare = vec![Event::default(); events.len()];
    let mut counts = Counts::default();
    for event in &events {
        counts[usize::from(event.symbol())] += 1;
    }
    let all_digits = (1 << layout.digits) - 1;
    let grower = Grower { layout, order: growth.order, costs: Costs::new(layout) };
    grower.grow(Bucket { events: &mut events, spare: &mut spare, counts }, all_digits, growth.depth)
}

fn sample(recordings: &[&Recording], max_symbols: usize) -> Vec<Event> {
    let total: usize = recordings.iter().map(|recording| recording.events.len()).sum();
    let stride = total.div_ceil(max_symbols).max(1);
    let mut events = Vec::with_capacity(total / stride + recordings.len());
    for recording in recordings {
        for run in recording.events.chunks(SAMPLE_RUN).step_by(stride) {
            events.extend_from_slice(run);
        }
    }
    events
}

fn total(counts: &Counts) -> usize {
    counts.iter().sum::<u32>() as usize
}

impl Grower {
    /// `unasked` has a bit for each digit that no ancestor has asked for.
    fn grow(&self, bucket: Bucket, unasked: u32, depth: u32) -> ContextNode {
        let counts = bucket.counts;
        let leaf = ContextNode { digit: 0, counts, children: Vec::new() };
        // No subtree can save more than the node's symbols cost, so stopping here loses nothing.
        let cannot_pay = self.costs.of_symbols(&counts) <= self.costs.of_node(true);
        if depth == 0 || unasked == 0 || cannot_pay {
            return leaf;
        }
        let digit = match self.order {
            Order::ByAge => unasked.trailing_zeros(),
            Order::ByGain => match self.best_digit(bucket.events, unasked) {
                Some(digit) => digit,
                None => return leaf,
            },
        };
        let is_large = bucket.events.len() >= MIN_PARALLEL_EVENTS;
        let parts = self.split(bucket, digit);
        let still_unasked = unasked & !(1 << digit);
        let grow_child =
            |part: Bucket| if part.events.is_empty() { None } else { Some(self.grow(part, still_unasked, depth - 1)) };
        let children =
            if is_large { parallel::map(parts, grow_child) } else { parts.into_iter().map(grow_child).collect() };
        ContextNode { digit: digit as u8, counts, children }
    }

    /// A bucket for each value of `digit`.
    fn split<'a>(&self, bucket: Bucket<'a>, digit: u32) -> Vec<Bucket<'a>> {
        let counts_by_value = self.sort(bucket.events, bucket.spare, digit);
        let mut sorted = bucket.spare;
        let mut free = bucket.events;
        let values = 1 << self.layout.digit_bits;
        let mut parts = Vec::with_capacity(values);
        for &counts in &counts_by_value[..values] {
            let size = total(&counts);
            let events = sorted.split_off_mut(..size).unwrap_or_default();
            let spare = free.split_off_mut(..size).unwrap_or_default();
            parts.push(Bucket { events, spare, counts });
        }
        parts
    }

    /// Copies `events` to `sorted` in the order of `digit`, and counts each value's symbols.
    fn sort(&self, events: &[Event], sorted: &mut [Event], digit: u32) -> CountsByValue {
        let shift = digit * self.layout.digit_bits;
        let mask = (1 << self.layout.digit_bits) - 1;
        // The remainder changes nothing, but spares a bounds check.
        let value_of = |event: &Event| (event.digits() >> shift & mask) as usize % MAX_ALPHABET;

        // Two sets of counts, so that a run of equal events does not wait on one counter.
        let mut halves = [CountsByValue::default(); 2];
        for (i, event) in events.iter().enumerate() {
            halves[i & 1][value_of(event)][usize::from(event.symbol())] += 1;
        }
        let counts: CountsByValue = std::array::from_fn(|value| sum_of(&halves[0][value], &halves[1][value]));

        let mut next = [0; MAX_ALPHABET];
        for value in 1..MAX_ALPHABET {
            next[value] = next[value - 1] + total(&counts[value - 1]);
        }
        for event in events {
            let value = value_of(event);
            sorted[next[value]] = *event;
            next[value] += 1;
        }
        counts
    }

    /// The digit after which the symbols cost least, the lowest among equals, if it is worth asking for.
    fn best_digit(&self, events: &[Event], unasked: u32) -> Option<u32> {
        let stride = events.len().div_ceil(CHOICE_SAMPLE) | 1;
        let sample = events.iter().step_by(stride);
        let by_digit =
            if self.layout.digit_bits == 3 { count_by_three_bit_digit(sample) } else { count_by_two_bit_digit(sample) };
        let whole = by_digit[0].iter().fold(Counts::default(), |sum, part| sum_of(&sum, part));

        let mut best_digit = None;
        let mut best_bits = f64::INFINITY;
        for digit in 0..self.layout.digits {
            let parts = &by_digit[digit as usize];
            // A digit that has one value throughout splits nothing.
            if unasked >> digit & 1 == 0 || parts.contains(&whole) {
                continue;
            }
            let occupied = parts.iter().filter(|&part| *part != Counts::default());
            let bits: f64 = occupied.map(|part| self.costs.of_symbols(part)).sum();
            if bits < best_bits {
                best_digit = Some(digit);
                best_bits = bits;
            }
        }
        let gains = best_bits < self.costs.of_symbols(&whole);
        if gains || events.len() > ALWAYS_SPLIT_ABOVE { best_digit } else { None }
    }
}

fn count_by_three_bit_digit<'a>(events: impl Iterator<Item = &'a Event>) -> [CountsByValue; MAX_TWO_BIT_DIGITS] {
    let mut by_digit = [CountsByValue::default(); MAX_TWO_BIT_DIGITS];
    for event in events {
        for (digit, counts) in by_digit[..MAX_THREE_BIT_DIGITS].iter_mut().enumerate() {
            let value = (event.digits() >> (3 * digit) & 7) as usize;
            counts[value][usize::from(event.symbol())] += 1;
        }
    }
    by_digit
}

fn count_by_two_bit_digit<'a>(events: impl Iterator<Item = &'a Event>) -> [CountsByValue; MAX_TWO_BIT_DIGITS] {
    // Counting two digits at once halves the work on each event.
    let mut by_pair = [[Counts::default(); 16]; MAX_TWO_BIT_DIGITS / 2];
    for event in events {
        for (pair, counts) in by_pair.iter_mut().enumerate() {
            let values = (event.digits() >> (4 * pair) & 15) as usize;
            counts[values][usize::from(event.symbol())] += 1;
        }
    }
    let mut by_digit = [CountsByValue::default(); MAX_TWO_BIT_DIGITS];
    for (pair, by_values) in by_pair.iter().enumerate() {
        for (values, counts) in by_values.iter().enumerate() {
            for (symbol, count) in counts.iter().enumerate() {
                by_digit[2 * pair][values & 3][symbol] += count;
                by_digit[2 * pair + 1][values >> 2][symbol] += count;
            }
        }
    }
    by_digit
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chain::{Connectivity, paths};

    #[test]
    fn growing_by_gain_asks_first_for_the_digit_that_decides_the_symbol() {
        let mut random = fastrand::Rng::with_seed(1);
        for layout in [Connectivity::Four, Connectivity::Eight].map(paths::layout) {
            for deciding in 0..layout.digits {
                let mut recording = Recording::default();
                for _ in 0..500 {
                    let digits = random.u64(..1 << 60);
                    let symbol = (digits >> (deciding * layout.digit_bits)) % layout.symbols as u64;
                    recording.events.push(Event::new(digits, symbol as u8));
                }
                let root = grow(&[&recording], layout, Growth { depth: 1, order: Order::ByGain, max_symbols: 500 });
                assert_eq!(u32::from(root.digit), deciding);
                for (value, child) in root.children.iter().enumerate() {
                    assert_eq!(total(&child.as_ref().unwrap().counts), root.counts[value] as usize);
                }
            }
        }
    }
}
