//! Huffman codes. Many are optimal, and which one a block gets depends on the very moves of this heap.

const MAX_LENGTH: usize = 15;

/// The lengths of the symbols' codes, up to the last symbol that has one. At least two have.
pub fn lengths_for(counts: &[u32], max_length: u8) -> Vec<u8> {
    let mut nodes: Vec<Node> = counts.iter().map(|&count| Node { count, height: 0, parent: 0 }).collect();
    let mut heap: Vec<usize> = (0..counts.len()).filter(|&symbol| counts[symbol] > 0).collect();
    let mut symbols = heap.last().map_or(0, |last| last + 1);
    while heap.len() < 2 {
        let added = if symbols <= 2 { symbols } else { 0 };
        symbols = symbols.max(added + 1);
        nodes[added].count = 1;
        heap.push(added);
    }
    for place in (0..heap.len() / 2).rev() {
        sift_down(&mut heap, place, &nodes);
    }
    // All but the root, the rarest first.
    let mut joined = Vec::new();
    while heap.len() > 1 {
        let first = heap.swap_remove(0);
        sift_down(&mut heap, 0, &nodes);
        let second = heap[0];
        let parent = nodes.len();
        let height = nodes[first].height.max(nodes[second].height) + 1;
        nodes.push(Node { count: nodes[first].count + nodes[second].count, height, parent });
        nodes[first].parent = parent;
        nodes[second].parent = parent;
        joined.extend([first, second]);
        heap[0] = parent;
        sift_down(&mut heap, 0, &nodes);
    }

    let mut lengths = vec![0; nodes.len()];
    let mut too_deep = 0;
    for &node in joined.iter().rev() {
        let length = lengths[nodes[node].parent] + 1;
        too_deep += usize::from(length > max_length);
        lengths[node] = max_length.min(length);
    }
    lengths.truncate(symbols);
    if too_deep > 0 {
        joined.retain(|&node| node < symbols);
        make_room(&mut lengths, &joined, too_deep, max_length.into());
    }
    lengths
}

struct Node {
    count: u32,
    height: u16,
    parent: usize,
}

fn sift_down(heap: &mut [usize], mut place: usize, nodes: &[Node]) {
    let weight = |node: usize| (nodes[node].count, nodes[node].height);
    loop {
        let mut child = 2 * place + 1;
        if child + 1 < heap.len() && weight(heap[child + 1]) <= weight(heap[child]) {
            child += 1;
        }
        if child >= heap.len() || weight(heap[place]) <= weight(heap[child]) {
            return;
        }
        heap.swap(place, child);
        place = child;
    }
}

/// Lengthens codes to make room for those that were cut to `max_length`.
fn make_room(lengths: &mut [u8], rarest_first: &[usize], too_deep: usize, max_length: usize) {
    let mut tally = tally_of(lengths);
    for _ in 0..too_deep.div_ceil(2) {
        let Some(length) = (1..max_length).rfind(|&length| tally[length] > 0) else { break };
        tally[length] -= 1;
        tally[length + 1] += 2;
        tally[max_length] -= 1;
    }
    let longest_first = (1..=max_length).rev().flat_map(|length| std::iter::repeat_n(length as u8, tally[length]));
    for (&symbol, length) in rarest_first.iter().zip(longest_first) {
        lengths[symbol] = length;
    }
}

/// How many codes have each length.
fn tally_of(lengths: &[u8]) -> [usize; MAX_LENGTH + 1] {
    let mut tally = [0; MAX_LENGTH + 1];
    for &length in lengths.iter().filter(|&&length| length > 0) {
        tally[usize::from(length)] += 1;
    }
    tally
}

/// Some bits, of which the lowest is written first.
#[derive(Clone, Copy, Default)]
pub struct Bits {
    pub value: u16,
    pub length: u8,
}

/// The canonical code of RFC 1951.
pub fn codes_for(lengths: &[u8]) -> Vec<Bits> {
    let tally = tally_of(lengths);
    let mut next = [0; MAX_LENGTH + 1];
    for length in 1..=MAX_LENGTH {
        next[length] = (next[length - 1] + tally[length - 1]) << 1;
    }
    let code_of = |&length: &u8| {
        let code = next[usize::from(length)] as u16;
        next[usize::from(length)] += 1;
        Bits { value: code.reverse_bits().unbounded_shr(u16::BITS - u32::from(length)), length }
    };
    lengths.iter().map(code_of).collect()
}
