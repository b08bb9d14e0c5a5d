//! The thorough model of many-coloured pictures: seven guesses, and fifteen contexts for each question.

use super::gamut::{Colour, Fork, brightness, channels};
use super::sheet::{self, Followers, Model, Neighbours, Setting};
use crate::entropy::{BitCoder, HeavyMixer, hash, log_class};

pub struct Thorough {
    guesses: HeavyMixer<4>,
    forks: HeavyMixer<4>,
    followers: Followers,
}

struct Around {
    colours: Neighbours,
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

#[inline(always)]
fn signed_class(value: i32) -> u64 {
    sheet::signed_class(value).into()
}

impl Model for Thorough {
    const FLAT: usize = 12;

    fn new(area_bits: u32) -> Self {
        let bits = (area_bits + 1).clamp(12, 22);
        Self {
            guesses: HeavyMixer::new(bits, [8 * 16, 8 * 64, 256]),
            forks: HeavyMixer::new(bits, [32, 256, 64]),
            followers: Followers::new(bits.min(20)),
        }
    }

    #[inline(never)]
    fn code_pixel(&mut self, coder: &mut impl BitCoder, colour: Colour, setting: Setting) -> (Colour, bool) {
        let around = Around::new(*setting.neighbours, setting.escapes.into());
        let [west, north, north_west, north_east, ..] = around.colours;
        let keys = [around.hashes[5], around.hashes[3], around.hashes[2]];
        let followers = keys.map(|key| self.followers.get(key, setting.gamut));
        let [long, middle, short] = followers.map(|follower| (follower.streak > 0).then_some(follower.colour));
        let guesses = [long, middle, Some(west), Some(north), Some(north_east), Some(north_west), short];

        let (mut asked, mut count, mut found) = ([west; 8], usize::from(setting.not_west), None);
        for (source, guess) in guesses.iter().enumerate().filter_map(|(i, guess)| Some((i, (*guess)?))) {
            if asked[..count].contains(&guess) {
                continue;
            }
            let backing = followers.iter().fold(0, |bits, follower| {
                bits << 3
                    | u64::from(follower.streak > 0 && follower.colour == guess) << 2
                    | u64::from(log_class(follower.streak.into()).min(3))
            });
            let (contexts, selectors) = around.guess_contexts(guess, source, count, backing);
            if self.guesses.code(coder, contexts, selectors, colour == guess) {
                found = Some(guess);
                break;
            }
            asked[count] = guess;
            count += 1;
        }
        let colour = found.unwrap_or_else(|| {
            setting.gamut.descend(&asked[..count], |fork| {
                let (contexts, selectors) = around.fork_contexts(fork);
                self.forks.code(coder, contexts, selectors, fork.beyond(colour) >= 0)
            })
        });
        keys.into_iter().zip(followers).for_each(|(key, follower)| self.followers.learn(key, follower, colour));
        (colour, found.is_none())
    }
}

impl Around {
    #[inline(always)]
    fn new(colours: Neighbours, escapes: u64) -> Self {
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
    fn guess_contexts(&self, candidate: Colour, source: usize, asked: usize, backing: u64) -> ([u32; 15], [usize; 3]) {
        let pattern = self.colours.iter().rev().fold(0, |bits, &colour| bits << 1 | u64::from(colour == candidate));
        let (c, k, own) = (u64::from(candidate), (source << 2 | asked.min(3)) as u32, channels(candidate));
        let [to_west, to_north] = [0, 1].map(|i| distance(own, channels(self.colours[i])));
        let to_expected = distance(own, self.expected);
        let equal = |a: usize, b: usize| u64::from(self.colours[a] == self.colours[b]);
        let structure = equal(0, 2) | equal(1, 2) << 1 | equal(1, 3) << 2 | equal(0, 4) << 3 | equal(1, 5) << 4;

        let shade = |i: usize| signed_class(brightness(self.colours[i]) - brightness(candidate));
        let near = (0..4).fold(0, |bits, i| bits << 4 | shade(i));
        let far = (0..8).fold(0, |bits, i| bits << 3 | (shade(i) / 3));
        let contexts = [
            hash(k, (pattern & 0x3FF) << 8 | structure & 3),
            hash(k, backing << 8 | (pattern & 15) << 3 | self.escapes),
            hash(k >> 2, to_expected << 16 | to_west << 12 | to_north << 8 | (self.roughness / 2)),
            hash(self.hashes[2], c << 1 | u64::from(asked > 0)),
            hash(asked.min(1) as u32, c << 16 | (pattern & 15) << 8 | structure & 3),
            hash(self.hashes[4], c),
            hash(self.hashes[0], c << 4 | pattern & 15),
            hash(self.hashes[1], c << 4 | pattern & 15),
            hash(self.hashes[3], c),
            hash(self.hashes[5], c),
            hash(self.colours[6..].iter().fold(self.hashes[5], |sum, &colour| hash(sum, colour.into())), c),
            hash(asked.min(2) as u32, near),
            hash(asked.min(1) as u32, far),
            hash(k, pattern << 8 | structure),
            hash(k, c << 16 | u64::from(pattern.count_ones()) << 8 | self.escapes),
        ];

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
    fn fork_contexts(&self, fork: &Fork) -> ([u32; 15], [usize; 3]) {
        let side = |i: usize| fork.side(channels(self.colours[i]));
        let (west, north, north_east, expected) = (side(0), side(1), side(3), fork.side(self.expected));
        let [w, n, ne, e] = [west, north, north_east, expected].map(signed_class);
        let (level, name) = (fork.bit / 4, u64::from(fork.name));
        let mean = signed_class((2 * (west + north + expected) + north_east) / 7);

        let (west2, north2) = (side(4), side(5));
        let [nw, ww, nn, nne] = [side(2), west2, north2, side(7)].map(signed_class);
        let onward = signed_class(2 * west - west2) << 4 | signed_class(2 * north - north2);
        let sides = (0..12).fold(0, |bits, i| bits << 1 | u64::from(side(i) >= 0));
        let contexts = [
            hash(level, e << 12 | mean << 8 | self.roughness),
            hash(level, w << 8 | n << 4 | (ne / 2)),
            hash(fork.name, mean / 2),
            hash(self.hashes[0], name),
            hash(self.hashes[1], name),
            hash(self.hashes[2], name),
            hash(fork.name, 1 << 20),
            hash(self.hashes[3], name),
            hash(self.hashes[4], name),
            hash(level, w << 12 | n << 8 | nw << 4 | ne),
            hash(level, onward << 8 | (e / 2) << 4 | (signed_class(north + north_east - side(7)) / 2)),
            hash(level / 2, [w, n, nw, ne, ww, nn, nne].iter().fold(0, |bits, class| bits << 3 | (class / 3))),
            hash(level, sides),
            hash(fork.name, (w / 2) << 8 | (n / 2) << 4 | (e / 2)),
            hash(level, fork.sizes << 8 | mean),
        ];

        (contexts, [fork.bit as usize, (mean << 4 | self.roughness) as usize, fork.sizes as usize])
    }
}
