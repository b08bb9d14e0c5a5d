//! Optimal pruning: bottom-up, keeping the cheapest subset of each node's children.

use super::Node;
use super::cost::{Costs, without};

/// Prunes the subtree and returns its cost in bits.
pub fn prune(node: &mut Node, costs: &Costs) -> f64 {
    let children = node.children.iter_mut().enumerate();
    let pruned: Vec<_> =
        children.filter_map(|(v, child)| child.as_mut().map(|c| (v, prune(c, costs), c.counts))).collect();
    let cost_of = |subset: u32| {
        let kept = pruned.iter().enumerate().filter(|(i, _)| subset >> i & 1 == 1);
        let (remaining, below) =
            kept.fold((node.counts, 0.0), |(own, sum), (_, (_, bits, counts))| (without(own, counts), sum + bits));
        costs.of_node(subset != 0) + costs.of_symbols(&remaining) + below
    };
    let subsets = (0..1 << pruned.len()).map(|subset| (cost_of(subset), subset));
    let (bits, best) = subsets.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    for (i, (value, ..)) in pruned.iter().enumerate() {
        if best >> i & 1 == 0 {
            node.children[*value] = None;
        }
    }
    if best == 0 {
        node.children.clear();
    }
    bits
}

#[cfg(test)]
mod tests {
    use super::super::{Counts, Growth, Order, Trained, Tree, grow::grow};
    use super::*;
    use crate::symbols::{Context, Recording, StreamLayout, SymbolChannel, SymbolStream, View};

    const LAYOUT: StreamLayout =
        StreamLayout { symbols: 4, digit_bits: 2, digits: 14, views: &[View { digits: 0, history: 0, detail: 0 }; 15] };

    /// Symbols from a source in which some contexts of up to three symbols have a favourite.
    fn markov_source(seed: u64, count: usize) -> Recording {
        let mut random = fastrand::Rng::with_seed(seed);
        let favourites: Vec<_> = (0..64).map(|_| (random.u8(..4), random.f64() * random.f64())).collect();
        let mask = [3, 15, 63][seed as usize % 3];
        let (mut recording, mut digits) = (Recording::default(), 0);
        for _ in 0..count {
            let (favourite, bias) = favourites[digits as usize & mask];
            let symbol = if random.f64() < bias { favourite } else { random.u8(..4) };
            recording.code(&Context { digits, allowed: 15, ..Context::default() }, symbol);
            digits = (digits << 2 | u64::from(symbol)) & 0xFFF_FFFF;
        }
        recording
    }

    /// The code length found by playing the adaptive estimator through, with no gamma function.
    fn played_cost(counts: &Counts) -> f64 {
        let mut total = 0.0;
        let chances = counts.iter().flat_map(|&count| 0..count).map(|seen| {
            total += 1.0;
            (f64::from(seen) + 0.25) / total
        });
        -chances.map(f64::log2).sum::<f64>()
    }

    /// The cost of every tree that can be had by cutting branches off `node`.
    fn every_pruning(node: &Node, costs: &Costs) -> Vec<f64> {
        let children: Vec<_> = node.children.iter().flatten().map(|c| (c.counts, every_pruning(c, costs))).collect();
        let mut all = Vec::new();
        for subset in 0..1 << children.len() {
            let (mut own, mut sums) = (node.counts, vec![costs.of_node(subset != 0)]);
            for (_, (counts, options)) in children.iter().enumerate().filter(|(i, _)| subset >> i & 1 == 1) {
                own = without(own, counts);
                sums = sums.iter().flat_map(|sum| options.iter().map(move |option| sum + option)).collect();
            }
            let own_cost = played_cost(&own);
            all.extend(sums.iter().map(|sum| sum + own_cost));
        }
        all
    }

    fn cost_as_it_stands(node: &Node, costs: &Costs) -> f64 {
        let below: f64 = node.children.iter().flatten().map(|child| cost_as_it_stands(child, costs)).sum();
        costs.of_node(!node.children.is_empty()) + played_cost(&node.own_counts()) + below
    }

    #[test]
    fn pruning_finds_the_cheapest_of_all_subtrees() {
        let costs = Costs::new(LAYOUT);
        let mut partly_pruned = 0;
        for seed in 0..30 {
            let growth = Growth { depth: 2, order: Order::ByAge, max_symbols: usize::MAX };
            let mut root = grow(&[&markov_source(seed, 500 + 300 * seed as usize)], LAYOUT, growth);
            let cheapest = every_pruning(&root, &costs).into_iter().fold(f64::INFINITY, f64::min);
            assert!((prune(&mut root, &costs) - cheapest).abs() < 1e-6);
            assert!((cost_as_it_stands(&root, &costs) - cheapest).abs() < 1e-6);
            let partial = |node: &Node| node.children.iter().any(Option::is_none);
            partly_pruned += usize::from(partial(&root) || root.children.iter().flatten().any(partial));
        }
        assert!(partly_pruned > 5, "the cases must include nodes that keep only some children");
    }

    #[test]
    fn the_estimate_is_within_one_percent_of_the_bytes_written() {
        for (seed, order) in [(1, Order::ByAge), (2, Order::ByAge), (5, Order::ByGain)] {
            let recording = markov_source(seed, 100_000);
            let trained = Trained::new(&[&recording], LAYOUT, Growth { depth: 8, order, max_symbols: usize::MAX });
            let stored = trained.to_bytes();
            let symbols = SymbolStream::Recorded(recording).to_bytes(&Tree::read(&stored, LAYOUT).unwrap());
            let ratio = (stored.len() + symbols.len()) as f64 * 8.0 / trained.estimated_bits;
            assert!((0.99..1.01).contains(&ratio), "{ratio}");
            assert!(trained.estimated_bits < 198_000.0, "the tree must find the source's structure");
        }
    }
}
