//! Canonical prefix codes, and the two common ways to choose their lengths.

/// Each symbol's code, with its first bit lowest, and its length. Lengths must be below 16.
pub fn codes_of(lengths: &[u8]) -> Vec<(u32, u32)> {
    let mut next = [0u32; 17];
    lengths.iter().filter(|&&length| length > 0).for_each(|&length| next[usize::from(length) + 1] += 1);
    for length in 1..next.len() {
        next[length] = (next[length - 1] + next[length]) << 1;
    }
    let code = |&length: &u8| {
        let code = next[usize::from(length)];
        next[usize::from(length)] += 1;
        ((u64::from(code.reverse_bits()) >> (32 - length)) as u32, length.into())
    };
    lengths.iter().map(code).collect()
}

/// By the next bits: a symbol times 16 plus the length of its code, or 0.
pub struct Decoding(Vec<u16>);

impl Decoding {
    pub fn new(lengths: &[u8]) -> Self {
        let mut table = vec![0; 1 << lengths.iter().max().unwrap_or(&0)];
        for (symbol, (code, length)) in codes_of(lengths).into_iter().enumerate().filter(|(_, code)| code.1 > 0) {
            table[code as usize..]
                .iter_mut()
                .step_by(1 << length)
                .for_each(|entry| *entry = (symbol as u16) << 4 | length as u16);
        }
        Self(table)
    }

    /// The symbol that `bits` start with, and the length of its code.
    #[inline]
    pub fn next(&self, bits: u32) -> Option<(usize, u32)> {
        let entry = self.0[bits as usize & (self.0.len() - 1)];
        (entry != 0).then_some((usize::from(entry >> 4), u32::from(entry % 16)))
    }
}

/// How a writer makes a Huffman code. They differ where counts are equal.
#[derive(Clone, Copy, PartialEq)]
pub enum Builder {
    /// With a heap, as zlib, gzip and Info-ZIP do.
    Heap,
    /// From a sorted list, as libdeflate and most others do.
    Sorted,
}

/// A symbol, or two nodes joined.
#[derive(Clone, Copy)]
struct Node {
    count: u64,
    height: u32,
    parent: usize,
}

impl Builder {
    /// A length of up to `limit` for each symbol that is counted, and for two at least.
    pub fn lengths(self, counts: &[u32], limit: u8) -> Vec<u8> {
        let mut nodes: Vec<Node> =
            counts.iter().map(|&count| Node { count: count.into(), height: 0, parent: 0 }).collect();
        let mut used: Vec<usize> = (0..counts.len()).filter(|&symbol| counts[symbol] > 0).collect();
        while used.len() < 2 {
            let filler = match used.first() {
                Some(0) => 1,
                Some(1) if self == Self::Heap => 2,
                _ => 0,
            };
            nodes[filler].count = 1;
            used.push(filler);
        }
        let rarest_first = match self {
            Self::Heap => join_by_heap(&mut nodes, used),
            Self::Sorted => join_sorted(&mut nodes, used),
        };

        let mut depths = vec![0usize; nodes.len()];
        for node in (counts.len()..nodes.len() - 1).rev().chain(rarest_first.iter().copied()) {
            depths[node] = depths[nodes[node].parent] + 1;
        }
        if self == Self::Sorted || rarest_first.iter().any(|&symbol| depths[symbol] > limit.into()) {
            let by_length = limited(rarest_first.iter().map(|&symbol| depths[symbol]), limit.into());
            let longest_first =
                by_length.iter().enumerate().rev().flat_map(|(length, &count)| std::iter::repeat_n(length, count));
            rarest_first.iter().zip(longest_first).for_each(|(&symbol, length)| depths[symbol] = length);
        }
        depths[..counts.len()].iter().map(|&depth| depth as u8).collect()
    }
}

fn join(nodes: &mut Vec<Node>, a: usize, b: usize) -> usize {
    let parent = nodes.len();
    nodes.push(Node {
        count: nodes[a].count + nodes[b].count,
        height: nodes[a].height.max(nodes[b].height) + 1,
        parent: 0,
    });
    nodes[a].parent = parent;
    nodes[b].parent = parent;
    parent
}

/// Returns the symbols in the order in which they were joined.
fn join_by_heap(nodes: &mut Vec<Node>, mut heap: Vec<usize>) -> Vec<usize> {
    let sift = |nodes: &[Node], heap: &mut [usize], mut at: usize| {
        let key = |node: usize| (nodes[node].count, nodes[node].height);
        while let mut child = 2 * at + 1
            && child < heap.len()
        {
            if child + 1 < heap.len() && key(heap[child + 1]) <= key(heap[child]) {
                child += 1;
            }
            if key(heap[at]) <= key(heap[child]) {
                break;
            }
            heap.swap(at, child);
            at = child;
        }
    };
    let symbols = nodes.len();
    let mut order = Vec::new();
    (0..heap.len() / 2).rev().for_each(|at| sift(nodes, &mut heap, at));
    while heap.len() > 1 {
        let least = heap.swap_remove(0);
        sift(nodes, &mut heap, 0);
        order.extend([least, heap[0]].into_iter().filter(|&node| node < symbols));
        heap[0] = join(nodes, least, heap[0]);
        sift(nodes, &mut heap, 0);
    }
    order
}

/// Returns the symbols in the order in which they were joined.
fn join_sorted(nodes: &mut Vec<Node>, mut symbols: Vec<usize>) -> Vec<usize> {
    symbols.sort_by_key(|&symbol| (nodes[symbol].count, symbol));
    let mut leaves = symbols.iter().copied().peekable();
    let mut next_inner = nodes.len();
    for _ in 1..symbols.len() {
        let [a, b] = [(); 2].map(|()| {
            let is_least = |&leaf: &usize| nodes.get(next_inner).is_none_or(|inner| nodes[leaf].count <= inner.count);
            leaves.next_if(is_least).unwrap_or_else(|| {
                next_inner += 1;
                next_inner - 1
            })
        });
        join(nodes, a, b);
    }
    symbols
}

/// How many codes have each length, once those beyond `limit` have been moved up.
fn limited(depths: impl Iterator<Item = usize>, limit: usize) -> Vec<usize> {
    let mut counts = vec![0; limit + 1];
    depths.for_each(|depth| counts[depth.min(limit)] += 1);
    let room: usize = counts.iter().enumerate().map(|(length, count)| count << (limit - length)).sum();
    for _ in 1 << limit..room {
        // A leaf moves down, and one of the longest codes becomes its sibling.
        let Some(length) = counts[..limit].iter().rposition(|&count| count > 0) else { break };
        counts[length] -= 1;
        counts[length + 1] += 2;
        counts[limit] -= 1;
    }
    counts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_are_complete_and_within_the_limit() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let counts: Vec<u32> =
                (0..random.usize(3..100)).map(|_| random.u32(..1 << 20) >> random.u32(..30)).collect();
            for builder in [Builder::Heap, Builder::Sorted] {
                let lengths = builder.lengths(&counts, 7);
                assert_eq!(lengths.iter().filter(|&&length| length > 0).map(|length| 128 >> length).sum::<u32>(), 128);
                assert!(lengths.iter().zip(&counts).all(|(&length, &count)| length <= 7 && (length > 0 || count == 0)));
            }
        }
    }
}
