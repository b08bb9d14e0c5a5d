//! The colours that a picture uses, as a binary tree that halves the colour cube again and again. A fork's place in
//! the cube names it, so what is learnt about it in one picture holds in the next.

use crate::entropy::{BitCoder, Votes, hash, log_class};
use crate::error::{Result, ensure_valid};

pub const MAX_COLOURS: usize = 1 << 16;

/// Up to four channels, the first in the lowest byte.
pub type Colour = u32;

#[inline(always)]
pub fn channels(colour: Colour) -> [i32; 4] {
    colour.to_le_bytes().map(i32::from)
}

#[inline(always)]
pub fn brightness(colour: Colour) -> i32 {
    let [r, g, b, a] = channels(colour);
    (r + 2 * g + b + a) >> 2
}

/// The channels' bits interleaved, highest first: alpha, green, red, blue.
fn key_of(colour: Colour) -> u32 {
    let [r, g, b, a] = colour.to_le_bytes();
    (0..8)
        .rev()
        .fold(0, |key, at| [a, g, r, b].iter().fold(key, |key, channel| key << 1 | u32::from(channel >> at & 1)))
}

fn colour_of(key: u32) -> Colour {
    u32::from_le_bytes(
        [1, 2, 0, 3].map(|lane| (0..8).fold(0, |channel, at| channel | ((key >> (4 * at + lane) & 1) as u8) << at)),
    )
}

/// The number of a fork, or with the bit `COLOUR` set, that of a colour.
type Branch = u32;
const COLOUR: Branch = 1 << 31;

pub struct Fork {
    /// A hash of the part of the cube that the fork divides.
    pub name: u32,
    /// The bit of the key that tells the branches apart.
    pub bit: u32,
    /// The channel that the fork divides, as a shift, and the least value that its second branch has room for.
    shift: u32,
    threshold: i32,
    branches: [Branch; 2],
    /// The classes of the numbers of colours in the two branches.
    pub sizes: u64,
    /// The direction from the first branch's mean colour to the second's, scaled so that `side` is in levels.
    normal: [i32; 4],
    offset: i32,
}

impl Fork {
    /// Not negative if `colour` lies on the second branch's side, in the channel that the fork divides.
    #[inline(always)]
    pub fn beyond(&self, colour: Colour) -> i32 {
        (colour >> self.shift & 255) as i32 - self.threshold
    }
    /// How far a colour lies on the second branch's side of the plane midway between the two.
    #[inline(always)]
    pub fn side(&self, colour: [i32; 4]) -> i32 {
        ((0..4).map(|i| colour[i] * self.normal[i]).sum::<i32>() - self.offset) >> 8
    }
}

pub struct Gamut {
    root: Branch,
    forks: Vec<Fork>,
    colours: Vec<Colour>,
    /// A bit for the hash of each colour.
    members: Vec<u64>,
}

impl Gamut {
    /// Codes a set of colours, given in any order when writing.
    pub fn code(coder: &mut impl BitCoder, votes: &mut Votes, colours: &[Colour]) -> Result<Self> {
        let mut keys: Vec<u32> = colours.iter().map(|&colour| key_of(colour)).collect();
        keys.sort_unstable();
        let mut gamut = Self { root: COLOUR, forks: Vec::new(), colours: Vec::new(), members: vec![0; 1 << 10] };
        gamut.root = gamut.code_part(coder, votes, &keys, Part { prefix: 0, bits_left: 32, unforked: 0 })?.0;
        Ok(gamut)
    }

    /// Whether `colour` may be in the set: there are false positives.
    #[inline(always)]
    pub fn may_hold(&self, colour: Colour) -> bool {
        let bit = member_bit(colour);
        self.members[bit / 64] >> (bit % 64) & 1 == 1
    }

    /// Goes down to a colour that is none of `refused`, asking `is_second` at each fork that leaves a choice.
    #[inline(always)]
    pub fn descend(&self, refused: &[Colour], mut is_second: impl FnMut(&Fork) -> bool) -> Colour {
        let mut branch = self.root;
        while let Some(fork) = self.forks.get(branch as usize) {
            let is_refused = |side: usize| {
                !refused.is_empty()
                    && self
                        .colours
                        .get((fork.branches[side] ^ COLOUR) as usize)
                        .is_some_and(|colour| refused.contains(colour))
            };
            branch = fork.branches[usize::from(is_refused(0) || !is_refused(1) && is_second(fork))];
        }
        self.colours[(branch ^ COLOUR) as usize]
    }

    pub fn only_colour(&self) -> Option<Colour> {
        self.forks.is_empty().then(|| self.colours[0])
    }

    /// Returns the part's branch, with the sums of its colours' channels and their number.
    fn code_part(
        &mut self,
        coder: &mut impl BitCoder,
        votes: &mut Votes,
        keys: &[u32],
        part: Part,
    ) -> Result<(Branch, [i32; 4], i32)> {
        let Some(bit) = part.bits_left.checked_sub(1) else {
            let colour = colour_of(part.prefix);
            self.members[member_bit(colour) / 64] |= 1 << (member_bit(colour) % 64);
            self.colours.push(colour);
            return Ok((COLOUR | (self.colours.len() as u32 - 1), channels(colour), 1));
        };
        let (low, high) = keys.split_at(keys.partition_point(|key| key >> bit & 1 == 0));
        let name = hash(bit, part.prefix.into());
        let mut ask = |question: u32, answer: bool| {
            let asked = bit << 1 | question;
            let unforked = part.unforked.min(12);
            votes.code(coder, [asked << 4 | unforked, (part.prefix & 0xFF) << 6 | asked, name ^ question], 0, answer)
        };
        let inner = |side: u32, unforked: u32| Part { prefix: part.prefix << 1 | side, bits_left: bit, unforked };
        if !ask(0, !low.is_empty() && !high.is_empty()) {
            let side = ask(1, low.is_empty());
            return self.code_part(coder, votes, keys, inner(side.into(), part.unforked + 1));
        }
        let (first, first_sums, first_count) = self.code_part(coder, votes, low, inner(0, 0))?;
        let (second, second_sums, second_count) = self.code_part(coder, votes, high, inner(1, 0))?;
        ensure_valid(self.forks.len() < MAX_COLOURS && !coder.overran(), "palette")?;
        let means = [first_sums.map(|sum| sum / first_count), second_sums.map(|sum| sum / second_count)];
        let across: [i32; 4] = std::array::from_fn(|i| means[1][i] - means[0][i]);
        let length = across.iter().map(|step| step.abs()).sum::<i32>().max(1);
        let normal = across.map(|step| step * 256 / length);
        let shift = [16, 0, 8, 24][bit as usize % 4];
        self.forks.push(Fork {
            name,
            bit,
            shift,
            threshold: (colour_of((part.prefix << 1 | 1) << bit) >> shift & 255) as i32,
            branches: [first, second],
            sizes: u64::from(log_class(first_count as u64).min(7) << 3 | log_class(second_count as u64).min(7)),
            offset: (0..4).map(|i| (means[0][i] + means[1][i]) * normal[i]).sum::<i32>() / 2,
            normal,
        });
        let sums = std::array::from_fn(|i| first_sums[i] + second_sums[i]);
        Ok((self.forks.len() as u32 - 1, sums, first_count + second_count))
    }
}

#[derive(Clone, Copy)]
struct Part {
    prefix: u32,
    bits_left: u32,
    /// How many bits ago the last fork was.
    unforked: u32,
}

#[inline(always)]
fn member_bit(colour: Colour) -> usize {
    (colour.wrapping_mul(0x9E37_79B1) >> 16) as usize
}
