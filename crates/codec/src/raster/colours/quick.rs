//! The quick model of many-coloured pictures: few guesses, and contexts that take a few instructions each.

use super::gamut::{Colour, Fork, brightness};
use super::sheet::{Followers, Model, Setting, signed_class};
use crate::entropy::{BitCoder, Counter, Votes, hash};

/// The bits of a key that tell apart channels less than eight levels apart.
const FINE_BITS: u32 = 12;

pub struct Quick {
    votes: Votes,
    /// For the forks between shades so close that the neighbours tell nothing.
    fine: Box<[Counter; 1 << 13]>,
    followers: Followers,
    /// `signed_class` of each difference of two channels.
    classes: [u8; 512],
}

impl Model for Quick {
    const FLAT: usize = 6;

    fn new(area_bits: u32) -> Self {
        let classes = std::array::from_fn(|difference| signed_class(difference as i32 - 256) as u8);
        Self {
            votes: Votes::default(),
            fine: Box::new([Counter::EVEN; 1 << 13]),
            followers: Followers::new(area_bits.clamp(10, 14)),
            classes,
        }
    }

    #[inline(always)]
    fn code_pixel(&mut self, coder: &mut impl BitCoder, colour: Colour, setting: Setting) -> (Colour, bool) {
        let [west, north, north_west, north_east, ..] = *setting.neighbours;
        let pair = hash(west, north.into());
        let key = hash(pair, u64::from(north_west) << 32 | u64::from(north_east));
        let follower = self.followers.get(key, setting.gamut);
        let expected = brightness(west) + brightness(north) - brightness(north_west);
        let structure = u32::from(west == north_west) | u32::from(north == north_west) << 1;
        let mood = u32::from(follower.streak).min(3) << 3 | setting.escapes;

        // Each guess is asked about unless it repeats an earlier one.
        let guesses = [follower.colour, west, north, north_east];
        let is_first = follower.streak > 0 && !(setting.not_west && follower.colour == west);
        let is_new = |guess: Colour| !(is_first & (guess == follower.colour));
        let mut open = u32::from(is_first)
            | u32::from(is_new(west) & !setting.not_west) << 1
            | u32::from(is_new(north) & (north != west)) << 2
            | u32::from(is_new(north_east) & (north_east != west) & (north_east != north)) << 3;
        let mut asked = u32::from(setting.not_west);
        let found = loop {
            if open == 0 {
                break None;
            }
            let source = open.trailing_zeros() & 3;
            let (guess, kind) = (guesses[source as usize], source << 1 | asked);
            let pattern = (0..8).fold(0, |bits, i| bits | u32::from(setting.neighbours[i] == guess) << i);
            let (name, near) = (guess.wrapping_mul(0x2545_F491), (pattern & 15) << 2 | structure);
            let contexts = [
                (pattern << 2 | structure) << 3 | kind,
                ((signed_class(brightness(guess) - expected) << 5 | mood) << 3) | kind,
                name ^ pair ^ asked,
                name ^ (near << 1 | asked),
            ];
            if self.votes.code(coder, contexts, 2, colour == guess) {
                break Some(guess);
            }
            (open, asked) = (open & (open - 1), 1);
        };
        let colour = found.unwrap_or_else(|| self.look_up(coder, colour, &setting));
        self.followers.learn(key, follower, colour);
        (colour, found.is_none())
    }
}

impl Quick {
    #[inline(always)]
    fn look_up(&mut self, coder: &mut impl BitCoder, colour: Colour, setting: &Setting) -> Colour {
        let [west, north, north_west, north_east, ..] = *setting.neighbours;
        let [w, n, nw] = [west, north, north_west].map(Colour::to_le_bytes);
        let expected = Colour::from_le_bytes(std::array::from_fn(|i| {
            (i32::from(w[i]) + i32::from(n[i]) - i32::from(nw[i])).clamp(0, 255) as u8
        }));
        let [west_name, north_name] = [west, north].map(|colour| colour.wrapping_mul(0x2545_F491));
        setting.gamut.descend(&[], |fork: &Fork| {
            if fork.bit < FINE_BITS {
                return self.fine[fork.name as usize >> 19].code(coder, fork.beyond(colour) >= 0);
            }
            let class = |colour: Colour| u32::from(self.classes[fork.beyond(colour).wrapping_add(256) as usize & 511]);
            let (level, ahead) = (fork.bit / 4, class(expected));
            let contexts = [
                (class(west) << 4 | class(north)) << 7 | ahead << 3 | level,
                fork.name ^ (class(north_east) / 2),
                fork.name ^ west_name,
                fork.name ^ north_name,
            ];
            self.votes.code(coder, contexts, 1, fork.beyond(colour) >= 0)
        })
    }
}
