//! The questions asked about each pixel of a many-coloured picture, and their contexts.

use super::gamut::{Branch, Colour, Fork, Gamut, channels};
use crate::entropy::{BitCoder, Blend, Counter, LightBlend, hash, log_class};

const MARGIN: usize = 2;

/// The colour that last followed a context, and how often in a row it has.
#[derive(Clone, Copy, Default)]
struct Follower {
    colour: Colour,
    check: u16,
    streak: u16,
}

pub struct Model<B> {
    guesses: B,
    forks: B,
    followers: Vec<Follower>,
    /// Whether a pixel among neighbours of one colour has it too.
    flat: Vec<Counter>,
}

struct Around {
    /// West, north, north-west, north-east, then the eight next nearest.
    colours: [Colour; 12],
    /// Hashes of west; north; both; the first three; the first four; and the first six.
    hashes: [u32; 6],
    /// The plane through west, north and north-west.
    expected: [i32; 4],
    /// Which of west, north and north-east were looked up in the gamut.
    escapes: u64,
    roughness: u64,
}

#[inline(always)]
fn distance(a: [i32; 4], b: [i32; 4]) -> u64 {
    log_class((0..4).map(|i| a[i].abs_diff(b[i])).sum::<u32>().into()).into()
}

/// A signed logarithmic scale from 0 to 15.
#[inline(always)]
fn signed_class(value: i32) -> u64 {
    let size = u64::from(log_class((value ^ value >> 31) as u64).min(7));
    if value < 0 { 7 - size } else { 8 + size }
}

#[inline(always)]
fn brightness(colour: Colour) -> i32 {
    let [r, g, b, a] = channels(colour);
    (r + 2 * g + b + a) / 4
}

impl<B: Blend> Model<B> {
    const HEAVY: bool = B::CONTEXTS > LightBlend::CONTEXTS;

    pub fn new(area_bits: u32) -> Self {
        let bits = (area_bits + 1).clamp(12, 22);
        Self {
            guesses: B::new(bits, [8 * 16, 8 * 64, 256]),
            forks: B::new(bits, [32, 256, 64]),
            followers: vec![Follower::default(); 1 << bits.min(if Self::HEAVY { 20 } else { 16 })],
            flat: vec![Counter::EVEN; 1 << 10],
        }
    }

    pub fn code_sheet(&mut self, coder: &mut impl BitCoder, sheet: &mut [Colour], width: usize, gamut: &Gamut) {
        if let Branch::Colour(only) = gamut.root {
            return sheet.fill(only);
        }
        // This row and the two above it.
        let mut rows: [Vec<Colour>; 3] = [(); 3].map(|()| vec![0; width + 2 * MARGIN]);
        let mut escaped = vec![false; width + 2];
        for pixels in sheet.chunks_mut(width) {
            let [row, above, above2] = &mut rows;
            row[..MARGIN].fill(above[MARGIN]);
            for (x, pixel) in pixels.iter_mut().enumerate() {
                let (here, up, up2) = (&row[x..x + 2], &above[x..x + 5], &above2[x..x + 5]);
                let colours =
                    [here[1], up[2], up[1], up[3], here[0], up2[2], up[0], up[4], up2[1], up2[3], up2[0], up2[4]];
                let west = colours[0];
                let is_flat = colours[1..if Self::HEAVY { 12 } else { 6 }].iter().all(|&colour| colour == west);
                let slot = (west.wrapping_mul(0x9E37_79B1) >> 23) as usize * 2
                    + usize::from(colours[7] == west && colours[9] == west);
                let mut was_escape = false;
                if !(is_flat && self.flat[slot].code(coder, *pixel == west)) {
                    let escapes =
                        u64::from(escaped[x]) | u64::from(escaped[x + 1]) << 1 | u64::from(escaped[x + 2]) << 2;
                    (*pixel, was_escape) =
                        self.code_pixel(coder, *pixel, &Around::new(colours, escapes), is_flat, gamut);
                } else {
                    *pixel = west;
                }
                (row[x + MARGIN], escaped[x + 1]) = (*pixel, was_escape);
            }
            row[MARGIN + width..].fill(pixels[width - 1]);
            rows.rotate_right(1);
        }
    }

    /// Returns the colour, and whether it had to be looked up.
    #[inline(never)]
    fn code_pixel(
        &mut self,
        coder: &mut impl BitCoder,
        colour: Colour,
        around: &Around,
        not_west: bool,
        gamut: &Gamut,
    ) -> (Colour, bool) {
        let [west, north, north_west, north_east, ..] = around.colours;
        let keys = [around.hashes[5], around.hashes[3], around.hashes[2]];
        let slots = keys.map(|key| (key >> 8) as usize & (self.followers.len() - 1));
        let followers: [Option<Follower>; 3] = std::array::from_fn(|i| {
            Some(self.followers[slots[i]])
                .filter(|found| found.check == keys[i] as u16 && found.streak > 0 && gamut.may_hold(found.colour))
        });
        let [long, middle, short] = followers.map(|follower| follower.map(|found| found.colour));
        let candidates =
            [long, middle, Some(west), Some(north), Some(north_east), Some(north_west).filter(|_| Self::HEAVY), short];

        let (mut asked, mut count) = ([west; 8], usize::from(not_west));
        let mut found = None;
        for (source, candidate) in candidates.iter().enumerate().filter_map(|(i, candidate)| Some((i, (*candidate)?))) {
            if asked[..count].contains(&candidate) {
                continue;
            }
            let backing = followers.iter().fold(0, |bits, follower| {
                bits << 3
                    | follower.map_or(0, |f| {
                        u64::from(f.colour == candidate) << 2 | u64::from(log_class(f.streak.into()).min(3))
                    })
            });
            let (contexts, selectors) = around.guess_contexts(candidate, source, count, backing, Self::HEAVY);
            if self.guesses.code(coder, &contexts, selectors, colour == candidate) {
                found = Some(candidate);
                break;
            }
            asked[count] = candidate;
            count += 1;
        }
        let colour = found.unwrap_or_else(|| self.look_up(coder, colour, around, &asked[..count], gamut));
        for ((slot, key), follower) in slots.into_iter().zip(keys).zip(followers) {
            self.followers[slot] = match follower {
                Some(old) if old.colour == colour => Follower { streak: (old.streak + 1).min(15), ..old },
                Some(old) if old.streak > 2 => Follower { streak: old.streak / 2, ..old },
                _ => Follower { colour, check: key as u16, streak: 1 },
            };
        }
        (colour, found.is_none())
    }

    fn look_up<C: BitCoder>(
        &mut self,
        coder: &mut C,
        colour: Colour,
        around: &Around,
        refused: &[Colour],
        gamut: &Gamut,
    ) -> Colour {
        let goes_second = Gamut::path_of(if C::WRITES { colour } else { 0 });
        let mut branch = gamut.root;
        loop {
            let fork = match branch {
                Branch::Colour(colour) => return colour,
                Branch::Fork(fork) => &gamut.forks[fork as usize],
            };
            let [first_refused, second_refused] =
                fork.branches.map(|branch| matches!(branch, Branch::Colour(c) if refused.contains(&c)));
            let second = first_refused
                || !second_refused && {
                    let (contexts, selectors) = around.fork_contexts(fork, Self::HEAVY);
                    self.forks.code(coder, &contexts, selectors, goes_second(fork))
                };
            branch = fork.branches[usize::from(second)];
        }
    }
}

impl Around {
    #[inline(always)]
    fn new(colours: [Colour; 12], escapes: u64) -> Self {
        let pair = |i: usize| u64::from(colours[i]) << 32 | u64::from(colours[i + 1]);
        let two = hash(2, pair(0));
        let four = hash(two, pair(2));
        let [west, north, north_west, north_east] = [0, 1, 2, 3].map(|i| channels(colours[i]));
        Self {
            hashes: [
                hash(0, colours[0].into()),
                hash(1, colours[1].into()),
                two,
                hash(two, colours[2].into()),
                four,
                hash(four, pair(4)),
            ],
            expected: std::array::from_fn(|i| (west[i] + north[i] - north_west[i]).clamp(0, 255)),
            roughness: distance(west, north_west).max(distance(north, north_west)).max(distance(north, north_east)),
            colours,
            escapes,
        }
    }

    #[inline(always)]
    fn guess_contexts(
        &self,
        candidate: Colour,
        source: usize,
        asked: usize,
        backing: u64,
        heavy: bool,
    ) -> ([u32; 15], [usize; 3]) {
        let pattern = self.colours.iter().rev().fold(0, |bits, &colour| bits << 1 | u64::from(colour == candidate));
        let (c, k, own) = (u64::from(candidate), (source << 2 | asked.min(3)) as u32, channels(candidate));
        let [to_west, to_north] = [0, 1].map(|i| distance(own, channels(self.colours[i])));
        let to_expected = distance(own, self.expected);
        let equal = |a: usize, b: usize| u64::from(self.colours[a] == self.colours[b]);
        let structure = equal(0, 2) | equal(1, 2) << 1 | equal(1, 3) << 2 | equal(0, 4) << 3 | equal(1, 5) << 4;
        let mut contexts = [0; 15];
        contexts[..6].copy_from_slice(&[
            hash(k, (pattern & 0x3FF) << 8 | structure & 3),
            hash(k, backing << 8 | (pattern & 15) << 3 | self.escapes),
            hash(k >> 2, to_expected << 16 | to_west << 12 | to_north << 8 | (self.roughness / 2)),
            hash(self.hashes[2], c << 1 | u64::from(asked > 0)),
            hash(asked.min(1) as u32, c << 16 | (pattern & 15) << 8 | structure & 3),
            hash(self.hashes[4], c),
        ]);
        if heavy {
            let shade = |i: usize| signed_class(brightness(self.colours[i]) - brightness(candidate));
            let near = (0..4).fold(0, |bits, i| bits << 4 | shade(i));
            let far = (0..8).fold(0, |bits, i| bits << 3 | (shade(i) / 3));
            contexts[6..].copy_from_slice(&[
                hash(self.hashes[0], c << 4 | pattern & 15),
                hash(self.hashes[1], c << 4 | pattern & 15),
                hash(self.hashes[3], c),
                hash(self.hashes[5], c),
                hash(self.colours[6..].iter().fold(self.hashes[5], |sum, &colour| hash(sum, colour.into())), c),
                hash(asked.min(2) as u32, near),
                hash(asked.min(1) as u32, far),
                hash(k, pattern << 8 | structure),
                hash(k, c << 16 | u64::from(pattern.count_ones()) << 8 | self.escapes),
            ]);
        }
        (
            contexts,
            [
                source << 4 | pattern as usize & 15,
                source << 6 | backing as usize >> 3,
                (to_expected << 4 | self.roughness) as usize,
            ],
        )
    }

    #[inline(always)]
    fn fork_contexts(&self, fork: &Fork, heavy: bool) -> ([u32; 15], [usize; 3]) {
        let side = |i: usize| fork.side(channels(self.colours[i]));
        let (west, north, north_east, expected) = (side(0), side(1), side(3), fork.side(self.expected));
        let [w, n, ne, e] = [west, north, north_east, expected].map(signed_class);
        let (level, name) = (fork.bit / 4, u64::from(fork.name));
        let mean = signed_class((2 * (west + north + expected) + north_east) / 7);
        let mut contexts = [0; 15];
        contexts[..6].copy_from_slice(&[
            hash(level, e << 12 | mean << 8 | self.roughness),
            hash(level, w << 8 | n << 4 | (ne / 2)),
            hash(fork.name, mean / 2),
            hash(self.hashes[0], name),
            hash(self.hashes[1], name),
            hash(self.hashes[2], name),
        ]);
        if heavy {
            let (west2, north2) = (side(4), side(5));
            let [nw, ww, nn, nne] = [side(2), west2, north2, side(9)].map(signed_class);
            let onward = signed_class(2 * west - west2) << 4 | signed_class(2 * north - north2);
            let sides = (0..12).fold(0, |bits, i| bits << 1 | u64::from(side(i) >= 0));
            contexts[6..].copy_from_slice(&[
                hash(fork.name, 1 << 20),
                hash(self.hashes[3], name),
                hash(self.hashes[4], name),
                hash(level, w << 12 | n << 8 | nw << 4 | ne),
                hash(level, onward << 8 | (e / 2) << 4 | (signed_class(north + north_east - side(9)) / 2)),
                hash(level / 2, [w, n, nw, ne, ww, nn, nne].iter().fold(0, |bits, class| bits << 3 | (class / 3))),
                hash(level, sides),
                hash(fork.name, (w / 2) << 8 | (n / 2) << 4 | (e / 2)),
                hash(level, fork.sizes << 8 | mean),
            ]);
        }
        (contexts, [fork.bit as usize, (mean << 4 | self.roughness) as usize, fork.sizes as usize])
    }
}
