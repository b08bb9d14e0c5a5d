//! The colours that a sheet uses, as a binary trie over their Morton codes: a k-d tree that halves the colour cube
//! again and again. A split is identified by its position in the cube, so what is learnt about it in one sheet holds
//! in the next.

use super::colour::{Colour, channels, hash_slot};
use crate::entropy::{BitCoder, Votes, hash, log_class};
use crate::error::{Result, ensure_valid};

/// The most colours in a sheet.
pub const MAX_COLOURS: usize = 1 << 16;

/// The channel of each of four neighbouring bits of a Morton code, from the lowest: blue, red, green, alpha.
const CHANNEL_ORDER: [usize; 4] = [2, 0, 1, 3];
/// The size of the hash in the membership filter.
const FILTER_BITS: u32 = 16;
/// Depths below the last split from this on share their contexts.
const MAX_UNSPLIT_BITS: u32 = 12;
/// The normal of a split's plane has this many fractional bits.
const NORMAL_BITS: u32 = 8;

/// The channels' bits interleaved.
fn morton_code(colour: Colour) -> u32 {
    let bytes = colour.to_le_bytes();
    let mut code = 0;
    for (lane, channel) in CHANNEL_ORDER.into_iter().enumerate() {
        for bit in 0..8 {
            code |= u32::from(bytes[channel] >> bit & 1) << (4 * bit + lane);
        }
    }
    code
}

fn colour_of(morton_code: u32) -> Colour {
    let mut colour = 0;
    for (lane, channel) in CHANNEL_ORDER.into_iter().enumerate() {
        for bit in 0..8 {
            colour |= (morton_code >> (4 * bit + lane) & 1) << (8 * channel + bit);
        }
    }
    colour
}

/// The index of a split, or with the bit `LEAF` set, that of a colour.
type NodeId = u32;
const LEAF: NodeId = 1 << 31;

/// An inner node, with colours on both sides.
pub struct Split {
    /// A hash of the part of the cube that is split.
    pub id: u32,
    /// The bit of the Morton code that tells the children apart.
    pub bit: u32,
    /// The channel that is split, as a shift.
    channel_shift: u32,
    /// The least value of that channel that the second child has room for.
    threshold: i32,
    children: [NodeId; 2],
    /// The classes of the numbers of colours under the two children, three bits each.
    pub size_classes: u64,
    /// The direction from the first child's mean colour to the second's, scaled so that distances are in levels.
    normal: [i32; 4],
    offset: i32,
}

impl Split {
    fn new(cube: Subcube, first: &Subtree, second: &Subtree) -> Self {
        let bit = cube.bits_left - 1;
        let channel_shift = 8 * CHANNEL_ORDER[bit as usize % 4] as u32;
        let second_corner = colour_of((cube.prefix << 1 | 1) << bit);
        let first_mean = first.mean();
        let second_mean = second.mean();
        let direction: [i32; 4] = std::array::from_fn(|i| second_mean[i] - first_mean[i]);
        let length = direction.iter().map(|step| step.abs()).sum::<i32>().max(1);
        let normal = direction.map(|step| (step << NORMAL_BITS) / length);
        Self {
            id: hash(bit, cube.prefix.into()),
            bit,
            channel_shift,
            threshold: (second_corner >> channel_shift & 255) as i32,
            children: [first.root, second.root],
            size_classes: u64::from(first.size_class() << 3 | second.size_class()),
            normal,
            offset: (0..4).map(|i| (first_mean[i] + second_mean[i]) * normal[i]).sum::<i32>() / 2,
        }
    }

    /// How far `colour` lies on the second child's side, in the channel that is split.
    #[inline(always)]
    pub fn axis_distance(&self, colour: Colour) -> i32 {
        (colour >> self.channel_shift & 255) as i32 - self.threshold
    }

    /// Whether a colour under this split is under its second child.
    #[inline(always)]
    pub fn is_second(&self, colour: Colour) -> bool {
        self.axis_distance(colour) >= 0
    }

    /// How far a colour lies on the second child's side of the plane midway between the children's means.
    #[inline(always)]
    pub fn plane_distance(&self, channels: [i32; 4]) -> i32 {
        let projection: i32 = (0..4).map(|i| channels[i] * self.normal[i]).sum();
        (projection - self.offset) >> NORMAL_BITS
    }
}

/// The colours whose Morton codes start with `prefix`.
#[derive(Clone, Copy)]
struct Subcube {
    prefix: u32,
    bits_left: u32,
    /// How many bits ago the last split was.
    unsplit_bits: u32,
}

impl Subcube {
    const WHOLE: Self = Self { prefix: 0, bits_left: 32, unsplit_bits: 0 };

    fn half(self, is_second: bool, unsplit_bits: u32) -> Self {
        Self { prefix: self.prefix << 1 | u32::from(is_second), bits_left: self.bits_left - 1, unsplit_bits }
    }
}

/// A node, with a summary of the colours under it.
struct Subtree {
    root: NodeId,
    channel_sums: [i32; 4],
    colours: i32,
}

impl Subtree {
    fn mean(&self) -> [i32; 4] {
        self.channel_sums.map(|sum| sum / self.colours)
    }

    fn size_class(&self) -> u32 {
        log_class(self.colours as u64).min(7)
    }
}

pub struct ColourTree {
    root: NodeId,
    splits: Vec<Split>,
    colours: Vec<Colour>,
    /// A Bloom filter with one hash: a bit is set for each colour.
    filter: Vec<u64>,
}

impl ColourTree {
    /// Codes a set of colours, given in any order when writing.
    pub fn code(coder: &mut impl BitCoder, model: &mut Votes, colours: &[Colour]) -> Result<Self> {
        let mut codes: Vec<u32> = colours.iter().map(|&colour| morton_code(colour)).collect();
        codes.sort_unstable();
        let filter = vec![0; (1 << FILTER_BITS) / 64];
        let mut tree = Self { root: LEAF, splits: Vec::new(), colours: Vec::new(), filter };
        tree.root = tree.code_subtree(coder, model, &codes, Subcube::WHOLE)?.root;
        Ok(tree)
    }

    /// Whether `colour` may be in the set. The false positives are part of the format.
    #[inline(always)]
    pub fn may_contain(&self, colour: Colour) -> bool {
        let slot = hash_slot(colour, FILTER_BITS);
        self.filter[slot / 64] >> (slot % 64) & 1 == 1
    }

    /// Goes down to a colour that is none of `excluded`, asking `is_second` at each split that leaves a choice.
    #[inline(always)]
    pub fn descend(&self, excluded: &[Colour], mut is_second: impl FnMut(&Split) -> bool) -> Colour {
        let is_excluded = |node: NodeId| {
            !excluded.is_empty() && self.leaf_colour(node).is_some_and(|colour| excluded.contains(colour))
        };
        let mut node = self.root;
        // The bit `LEAF` puts a leaf's id beyond the splits.
        while let Some(split) = self.splits.get(node as usize) {
            let takes_second = is_excluded(split.children[0]) || (!is_excluded(split.children[1]) && is_second(split));
            node = split.children[usize::from(takes_second)];
        }
        self.colours[(node ^ LEAF) as usize]
    }

    /// `None` for a split.
    #[inline(always)]
    fn leaf_colour(&self, node: NodeId) -> Option<&Colour> {
        self.colours.get((node ^ LEAF) as usize)
    }

    pub fn only_colour(&self) -> Option<Colour> {
        self.splits.is_empty().then(|| self.colours[0])
    }

    /// Codes which colours of `cube` are in the set. An encoder gives their sorted Morton `codes`.
    fn code_subtree(
        &mut self,
        coder: &mut impl BitCoder,
        model: &mut Votes,
        codes: &[u32],
        cube: Subcube,
    ) -> Result<Subtree> {
        const IS_SPLIT: u32 = 0;
        const IS_SECOND_HALF: u32 = 1;

        let Some(bit) = cube.bits_left.checked_sub(1) else {
            return Ok(self.add_leaf(colour_of(cube.prefix)));
        };
        let (first_codes, second_codes) = codes.split_at(codes.partition_point(|code| code >> bit & 1 == 0));
        let id = hash(bit, cube.prefix.into());
        let mut code_flag = |flag: u32, value: bool| {
            let bit_and_flag = bit << 1 | flag;
            let contexts = [
                bit_and_flag << 4 | cube.unsplit_bits.min(MAX_UNSPLIT_BITS),
                (cube.prefix & 0xFF) << 6 | bit_and_flag,
                id ^ flag,
            ];
            model.code(coder, contexts, 0, value)
        };
        if !code_flag(IS_SPLIT, !first_codes.is_empty() && !second_codes.is_empty()) {
            let is_second = code_flag(IS_SECOND_HALF, first_codes.is_empty());
            return self.code_subtree(coder, model, codes, cube.half(is_second, cube.unsplit_bits + 1));
        }
        let first = self.code_subtree(coder, model, first_codes, cube.half(false, 0))?;
        let second = self.code_subtree(coder, model, second_codes, cube.half(true, 0))?;
        ensure_valid(self.splits.len() < MAX_COLOURS && !coder.overran(), "palette")?;
        let root = self.splits.len() as NodeId;
        self.splits.push(Split::new(cube, &first, &second));
        Ok(Subtree {
            root,
            channel_sums: std::array::from_fn(|i| first.channel_sums[i] + second.channel_sums[i]),
            colours: first.colours + second.colours,
        })
    }

    fn add_leaf(&mut self, colour: Colour) -> Subtree {
        let slot = hash_slot(colour, FILTER_BITS);
        self.filter[slot / 64] |= 1 << (slot % 64);
        let root = LEAF | self.colours.len() as NodeId;
        self.colours.push(colour);
        Subtree { root, channel_sums: channels(colour), colours: 1 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entropy::{Decoder, Encoder};
    use std::collections::BTreeSet;

    #[test]
    fn a_decoded_tree_holds_its_set_and_leads_to_each_colour() {
        let mut random = fastrand::Rng::with_seed(1);
        for (count, mask) in [(1, u32::MAX), (2, u32::MAX), (500, u32::MAX), (500, 0x0007_0707)] {
            let set: BTreeSet<Colour> = (0..count).map(|_| random.u32(..) & mask).collect();
            let colours: Vec<Colour> = set.iter().copied().collect();
            let mut encoder = Encoder::default();
            ColourTree::code(&mut encoder, &mut Votes::default(), &colours).unwrap();
            let bytes = encoder.finish();
            let tree = ColourTree::code(&mut Decoder::new(&bytes), &mut Votes::default(), &[]).unwrap();
            assert_eq!(tree.colours.iter().copied().collect::<BTreeSet<_>>(), set);
            for colour in colours {
                assert!(tree.may_contain(colour));
                assert_eq!(tree.descend(&[], |split| split.is_second(colour)), colour);
            }
        }
    }
}
