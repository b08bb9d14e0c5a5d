//! Grows a tree greedily, by the feature that saves most at each node, and prunes it optimally on the way back up.

use super::counts::weighted_log;
use super::table::MAX_FLAT_FEATURES;
use super::{FEATURES, Features, MAX_LEAVES, SYMBOLS};
use crate::entropy::log_class;
use crate::entropy::simd::Simd;
use crate::parallel;

/// Of the noes to a question that is seldom true, one in this many is kept. A prime does not beat with a row's length.
const THINNING: u32 = 31;
/// A list of events for each symbol, and one for the thinned noes.
const LISTS: usize = SYMBOLS + 1;
const THINNED: usize = SYMBOLS;
/// What the stored form takes for an inner node, and for a leaf apart from its rarer symbols.
const SPLIT_BITS: f64 = 6.5;
const LEAF_BITS: f64 = 5.0;
/// A split that saves less is not tried, though its children might have repaid it.
const MIN_GAIN_BITS: f64 = 7.0;
/// A flat table is worth this many times the bits.
const MAX_FLAT_LOSS: f64 = 1.04;
/// Smaller subtrees are not worth handing to another thread.
const MIN_SHARED_EVENTS: usize = 1 << 13;

pub type Counts = [u32; SYMBOLS];

/// The events that a tree is grown on.
#[derive(Default)]
pub struct Samples {
    lists: [Vec<Features>; LISTS],
    skipped_noes: u32,
}

impl Samples {
    #[inline(always)]
    pub fn add(&mut self, features: Features, symbol: u8) {
        self.lists[usize::from(symbol) % SYMBOLS].push(features);
    }

    #[inline(always)]
    pub fn add_seldom_true(&mut self, features: Features, answer: bool) {
        if answer {
            return self.add(features, 1);
        }
        self.skipped_noes += 1;
        if self.skipped_noes == THINNING {
            self.skipped_noes = 0;
            self.lists[THINNED].push(features);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.lists.iter().all(Vec::is_empty)
    }

    pub fn joined<'a>(parts: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let join = |list: usize| parts.clone().map(|part| &part.lists[list][..]).collect::<Vec<_>>().concat();
        Self { lists: std::array::from_fn(join), skipped_noes: 0 }
    }

    /// A `price` above 1 makes the tree smaller than would take the fewest bits, and so quicker to read and to search.
    pub fn grow(&mut self, price: f64) -> GrownTree {
        self.grow_on(Features::MAX, price).0
    }

    /// As [`grow`](Self::grow), but with few enough features for a flat table, unless that loses much.
    pub fn grow_flat(&mut self, price: f64) -> GrownTree {
        let (free, free_bits) = self.grow_on(Features::MAX, price);
        let mut gains = [0.0; FEATURES];
        free.add_gains(&mut gains);
        let mut features: Vec<usize> = (0..FEATURES).filter(|&feature| gains[feature] > 0.0).collect();
        if features.len() <= MAX_FLAT_FEATURES as usize {
            return free;
        }
        features.sort_by(|&a, &b| gains[b].total_cmp(&gains[a]));
        let allowed = features[..MAX_FLAT_FEATURES as usize].iter().fold(0, |mask, feature| mask | 1 << feature);
        let (flat, flat_bits) = self.grow_on(allowed, price);
        if flat_bits <= MAX_FLAT_LOSS * free_bits { flat } else { free }
    }

    /// The tree, and the bits that it and the events take.
    fn grow_on(&mut self, allowed: Features, mut price: f64) -> (GrownTree, f64) {
        let events = self.lists.each_mut().map(Vec::as_mut_slice);
        let tally = Tally::of(&events);
        let mut root = grow(events, tally, Limits { allowed, min_gain: price * MIN_GAIN_BITS });
        loop {
            let pruned = prune(&mut root, price);
            if pruned.leaves <= MAX_LEAVES {
                return (root, pruned.bits);
            }
            price *= 1.25;
        }
    }
}

#[derive(Clone, Copy)]
struct Limits {
    allowed: Features,
    min_gain: f64,
}

pub struct GrownTree {
    pub(super) counts: Counts,
    pub(super) split: Option<Split>,
}

impl GrownTree {
    /// Adds the bits that each feature saves.
    fn add_gains(&self, gains: &mut [f64; FEATURES]) {
        let Some(split) = &self.split else { return };
        gains[usize::from(split.feature)] +=
            entropy(self.counts) - entropy(split.children[0].counts) - entropy(split.children[1].counts);
        split.children.iter().for_each(|child| child.add_gains(gains));
    }
}

pub(super) struct Split {
    pub feature: u8,
    /// Where the feature is 0, and where it is 1.
    pub children: Box<[GrownTree; 2]>,
}

type Events<'a> = [&'a mut [Features]; LISTS];

/// How often each symbol occurs among some events, and how often with each feature.
struct Tally {
    counts: Counts,
    with_feature: [[u32; FEATURES]; SYMBOLS],
}

impl Tally {
    fn of(events: &Events) -> Box<Self> {
        let mut tally = Box::new(Self { counts: [0; SYMBOLS], with_feature: [[0; FEATURES]; SYMBOLS] });
        for (list, events) in events.iter().enumerate() {
            let (symbol, weight) = if list == THINNED { (0, THINNING) } else { (list, 1) };
            tally.counts[symbol] += weight * events.len() as u32;
            Simd::detect().widened(
                #[inline(always)]
                || count_features(events, weight, &mut tally.with_feature[symbol]),
            );
        }
        tally
    }

    fn remove(&mut self, part: &Self) {
        for symbol in 0..SYMBOLS {
            self.counts[symbol] -= part.counts[symbol];
            for (count, of_part) in self.with_feature[symbol].iter_mut().zip(&part.with_feature[symbol]) {
                *count -= of_part;
            }
        }
    }

    /// The feature that saves most, if any saves enough.
    fn best_feature(&self, limits: Limits) -> Option<usize> {
        let total: u32 = self.counts.iter().sum();
        let mut best = None;
        let mut least_bits = entropy(self.counts) - limits.min_gain;
        if least_bits <= 0.0 {
            return None;
        }
        for feature in (0..FEATURES).filter(|feature| limits.allowed >> feature & 1 == 1) {
            let with: Counts = std::array::from_fn(|symbol| self.with_feature[symbol][feature]);
            if [0, total].contains(&with.iter().sum()) {
                continue;
            }
            let without = std::array::from_fn(|symbol| self.counts[symbol] - with[symbol]);
            let bits = entropy(with) + entropy(without);
            if bits < least_bits {
                least_bits = bits;
                best = Some(feature);
            }
        }
        best
    }
}

/// Counts eight features at a time, in the bytes of a word.
#[inline(always)]
fn count_features(events: &[Features], weight: u32, counts: &mut [u32; FEATURES]) {
    const LOW_BITS: u64 = 0x0101_0101_0101_0101;
    for chunk in events.chunks(240) {
        let mut sums = [0u64; 8];
        for &features in chunk {
            for (bit, sum) in sums.iter_mut().enumerate() {
                *sum = sum.wrapping_add(features >> bit & LOW_BITS);
            }
        }
        for (feature, count) in counts.iter_mut().enumerate() {
            *count += weight * u32::from(sums[feature % 8].to_le_bytes()[feature / 8]);
        }
    }
}

#[inline(always)]
fn entropy(counts: Counts) -> f64 {
    counts.iter().fold(weighted_log(counts.iter().sum()), |bits, &count| bits - weighted_log(count))
}

/// Puts the events without `feature` first, and returns them and the others. It has no branch to mispredict.
fn partition(events: &mut [Features], feature: usize) -> (&mut [Features], &mut [Features]) {
    let mut without = 0;
    for next in 0..events.len() {
        let event = events[next];
        events.swap(without, next);
        without += usize::from(event >> feature & 1 == 0);
    }
    events.split_at_mut(without)
}

fn grow(events: Events, mut tally: Box<Tally>, limits: Limits) -> GrownTree {
    let counts = tally.counts;
    let Some(feature) = tally.best_feature(limits) else { return GrownTree { counts, split: None } };
    let mut without = Events::default();
    let mut with = Events::default();
    for (list, events) in events.into_iter().enumerate() {
        (without[list], with[list]) = partition(events, feature);
    }
    let [count_without, count_with] = [&without, &with].map(|side| side.iter().map(|list| list.len()).sum::<usize>());

    // Only the smaller side is counted, and the other has the rest.
    let is_with_smaller = count_with < count_without;
    let smaller = Tally::of(if is_with_smaller { &with } else { &without });
    tally.remove(&smaller);
    let [tally_without, tally_with] = if is_with_smaller { [tally, smaller] } else { [smaller, tally] };
    let children = if count_with + count_without >= MIN_SHARED_EVENTS {
        parallel::join(|| grow(without, tally_without, limits), || grow(with, tally_with, limits)).into()
    } else {
        [grow(without, tally_without, limits), grow(with, tally_with, limits)]
    };
    GrownTree { counts, split: Some(Split { feature: feature as u8, children: Box::new(children) }) }
}

struct Pruned {
    /// Of the subtree and the events in it.
    bits: f64,
    leaves: usize,
}

/// Cuts each subtree that costs more than a leaf would, with the tree's own bits taken at `price`.
fn prune(node: &mut GrownTree, price: f64) -> Pruned {
    let as_leaf = Pruned { bits: entropy(node.counts) + price * leaf_bits(node.counts), leaves: 1 };
    let Some(split) = &mut node.split else { return as_leaf };
    let [first, second] = split.children.each_mut().map(|child| prune(child, price));
    let bits = first.bits + second.bits + price * SPLIT_BITS;
    if bits < as_leaf.bits {
        return Pruned { bits, leaves: first.leaves + second.leaves };
    }
    node.split = None;
    as_leaf
}

fn leaf_bits(mut counts: Counts) -> f64 {
    counts.sort_unstable();
    let rarer = counts[..SYMBOLS - 1].iter().filter(|&&count| count > 0);
    LEAF_BITS + rarer.map(|&count| 2.5 + f64::from(log_class(count.into())) / 2.0).sum::<f64>()
}
