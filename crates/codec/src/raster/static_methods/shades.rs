//! The wavefront over drawings with too many colours for a palette, as anti-aliasing and shading give.
//!
//! Their colours are mostly blends of a few inks, so one channel nearly tells the others. A new colour is the one that
//! last followed the same neighbours, or else its leading channel is predicted, and then the colours are offered that
//! last had that value.

use super::channel::{Channel, Question};
use super::stripe::{LANES, Lanes, NORTH, NORTH_EAST, NORTH_WEST, Surroundings, WEST};
use super::wavefront::{self, Candidates, Painter, Site};
use crate::entropy::hash;
use crate::entropy::lanes::LaneOps;
use crate::raster::{BlockFormat, Pixels};
use crate::static_tree::{Features, octaves, unary};

/// Up to four channels, the leading one lowest.
type Colour = u32;

const FOLLOWER_BITS: u32 = 12;
const OFFERS: usize = 3;
/// Residuals below the first of these are told exactly, and larger ones by which of them they have reached.
const SIZE_STEPS: [u32; 5] = [4, 8, 20, 56, 256];

/// A block's colours, with their channels turned so that the leading one comes first.
#[derive(Clone)]
pub struct Drawing {
    colours: Vec<Colour>,
    lead: usize,
}

impl Drawing {
    /// The channel that leads is the one that changes most often.
    pub fn of(pixels: Pixels) -> Self {
        let channels = pixels.form.stack.planes;
        let mut changes = [0; 4];
        for row in pixels.rows().step_by(16) {
            for (west, pixel) in row.chunks(channels).zip(row[channels..].chunks(channels)) {
                for channel in 0..channels {
                    changes[channel] += u32::from(west[channel] != pixel[channel]);
                }
            }
        }
        let lead = (0..channels).max_by_key(|&channel| changes[channel]).unwrap_or(0);
        let colours = match channels {
            2 => pack::<2>(pixels.bytes, lead),
            3 => pack::<3>(pixels.bytes, lead),
            _ => pack::<4>(pixels.bytes, lead),
        };
        Self { colours, lead }
    }

    pub fn blank(form: BlockFormat) -> Self {
        Self { colours: vec![0; form.area()], lead: 0 }
    }

    pub fn into_bytes(self, channels: usize) -> Vec<u8> {
        match channels {
            2 => unpack::<2>(&self.colours, self.lead),
            3 => unpack::<3>(&self.colours, self.lead),
            _ => unpack::<4>(&self.colours, self.lead),
        }
    }

    /// Writes the drawing, or reads into it.
    #[inline(always)]
    pub fn code(&mut self, ops: impl LaneOps, channel: &mut impl Channel, form: BlockFormat) {
        let channels = form.stack.planes;
        self.lead = channel.pick_below(self.lead as u32, channels as u32) as usize;
        let mut painter = ShadePainter {
            channels,
            followers: vec![Follower::default(); 1 << FOLLOWER_BITS],
            by_lead: [[0; OFFERS]; 256],
            last_source: 0,
        };
        wavefront::code(ops, channel, &mut painter, &mut self.colours, [form.width, form.height, form.width], false);
    }
}

/// Moves each channel `by` places down, and the lowest to the top.
#[inline(always)]
fn turned<const CHANNELS: usize>(colour: Colour, by: usize) -> Colour {
    let twice = u64::from(colour) << (8 * CHANNELS) | u64::from(colour);
    (twice >> (8 * by)) as Colour & Colour::MAX >> (32 - 8 * CHANNELS)
}

fn pack<const CHANNELS: usize>(bytes: &[u8], lead: usize) -> Vec<Colour> {
    let pack = |pixel: &[u8; CHANNELS]| pixel.iter().rev().fold(0, |colour, &byte| colour << 8 | Colour::from(byte));
    bytes.as_chunks().0.iter().map(|pixel| turned::<CHANNELS>(pack(pixel), lead)).collect()
}

fn unpack<const CHANNELS: usize>(colours: &[Colour], lead: usize) -> Vec<u8> {
    let unpack = |&colour: &Colour| -> [u8; CHANNELS] {
        let bytes = turned::<CHANNELS>(colour, CHANNELS - lead).to_le_bytes();
        std::array::from_fn(|channel| bytes[channel])
    };
    colours.iter().map(unpack).collect::<Vec<_>>().into_flattened()
}

/// The colour that last came new after some neighbours.
#[derive(Clone, Copy, Default)]
struct Follower {
    colour: Colour,
    check: u16,
    repeats: u16,
}

struct ShadePainter {
    channels: usize,
    followers: Vec<Follower>,
    /// For each value of the leading channel, the last new colours that had it, the latest first.
    by_lead: [[Colour; OFFERS]; 256],
    last_source: u8,
}

/// Brings in a bit for each limit, which says whether the two are at most that far apart.
#[inline(always)]
fn push_nearness<const N: usize>(
    ops: impl LaneOps,
    mut bits: Lanes<u8>,
    [a, b]: [&Lanes<u8>; 2],
    limits: &[u8; N],
) -> Lanes<u8> {
    let distances = ops.or(&ops.excess(a, b), &ops.excess(b, a));
    for &limit in limits {
        bits = ops.push(&bits, &ops.equal(&ops.excess(&distances, &[limit; LANES]), &[0; LANES]));
    }
    bits
}

#[inline(always)]
fn channel_of(colour: Colour, channel: usize) -> i32 {
    (colour >> (8 * channel) & 0xFF) as i32
}

#[inline(always)]
fn distance(a: Colour, b: Colour) -> u32 {
    let apart = |channel: usize| channel_of(a, channel).abs_diff(channel_of(b, channel));
    apart(0) + apart(1) + apart(2) + apart(3)
}

/// The sign and the rough size of each difference from -512 on.
static SIGNED: [u8; 1024] = {
    let mut table = [0; 1024];
    let mut index = 0;
    while index < table.len() {
        let length = usize::BITS - index.abs_diff(512).leading_zeros();
        table[index] = (index < 512) as u8 | (if length < 6 { (1 << length) - 1 } else { 63 }) << 1;
        index += 1;
    }
    table
};

#[inline(always)]
fn signed(difference: i32) -> Features {
    SIGNED[(difference + 512) as usize % SIGNED.len()].into()
}

impl Painter for ShadePainter {
    type Cell = Colour;
    const COMPARES_FAR: bool = false;
    const PIXEL: Question = Question::Shade;
    const SURPRISE: Question = Question::ShadeSurprise;

    #[inline(always)]
    fn describe(
        ops: impl LaneOps,
        around: Surroundings<Colour>,
        [first, second, third]: &Candidates<Colour>,
        planes: &mut [Lanes<u8>; 8],
    ) {
        let [west, second, third] = [ops.low_bytes(first), ops.low_bytes(second), ops.low_bytes(third)];
        let [north, north_west] = [ops.low_bytes(around.at(NORTH)), ops.low_bytes(around.at(NORTH_WEST))];
        let north_east = ops.low_bytes(around.at(NORTH_EAST));
        let risen = ops.saturating_add(&west, &ops.excess(&north, &north_west));
        let gradient = ops.excess(&risen, &ops.excess(&north_west, &north));
        let none = [0; LANES];
        planes[2] = push_nearness(ops, none, [&west, &gradient], &[0, 1, 2, 4, 8, 16, 32, 64]);
        planes[4] = push_nearness(ops, none, [&second, &gradient], &[0, 1, 2, 4, 8, 16, 32, 64]);
        planes[6] = push_nearness(ops, none, [&third, &gradient], &[0, 1, 2, 4, 8]);
        planes[6] = push_nearness(ops, planes[6], [&north, &north_east], &[1, 4, 16]);
        planes[7] = west;
    }

    #[inline(always)]
    fn summary(colour: Colour) -> Features {
        (colour & 0xFF).into()
    }

    #[inline(always)]
    fn name(&mut self, _: impl LaneOps, channel: &mut impl Channel, colour: Colour, site: Site<Colour>) -> Colour {
        let around =
            [site.neighbour(WEST), site.neighbour(NORTH), site.neighbour(NORTH_WEST), site.neighbour(NORTH_EAST)];
        let context = hash(around[0], u64::from(around[1]) << 32 | u64::from(around[2]));
        let slot = (context >> (32 - FOLLOWER_BITS)) as usize;
        let follower = self.followers[slot];
        if follower.check == context as u16 && !site.candidates.contains(&follower.colour) {
            let features = site.features & !(0xFF << 8)
                | unary(follower.repeats.into(), 4) << 8
                | octaves(distance(around[0], around[1]) / 8, 4) << 12;
            if channel.ask_whether(Question::ShadeRepeat, features, colour == follower.colour) {
                self.followers[slot].repeats = follower.repeats.saturating_add(1);
                return follower.colour;
            }
        }
        let colour = self.spell(channel, colour, site, around);
        self.followers[slot] = Follower { colour, check: context as u16, repeats: 0 };
        colour
    }
}

impl ShadePainter {
    #[inline(always)]
    fn spell(&mut self, channel: &mut impl Channel, colour: Colour, site: Site<Colour>, around: [Colour; 4]) -> Colour {
        let predict = |number: usize| {
            let at = |neighbour: usize| channel_of(around[neighbour], number);
            ((5 * (at(0) + at(1)) - 3 * at(2) + at(3) + 4) >> 3).clamp(0, 255)
        };
        let predicted = predict(0);
        let from_predicted = |colour: Colour| channel_of(colour, 0) - predicted;
        let mut setting = (predicted as Features >> 4) << 28
            | unary(self.last_source.into(), 3) << 32
            | Features::from(site.candidates[0] == site.candidates[1]) << 35;
        for (i, colour) in [around[0], around[1], around[3], site.neighbour((0, 2))].into_iter().enumerate() {
            setting |= signed(from_predicted(colour)) << (7 * i);
        }
        // The values near the prediction that the candidates have are unlikely.
        for candidate in site.candidates {
            setting |= (1u64 << (from_predicted(candidate) + 5).clamp(0, 9) >> 1 & 0xFF) << 36;
        }
        let lead = code_channel(
            channel,
            channel_of(colour, 0),
            predicted,
            setting | signed(from_predicted(site.neighbour((-2, 0)))) << 44,
        );

        let mut expected = lead as Colour;
        for number in 1..self.channels {
            expected |= ((predict(number) + lead - predicted).clamp(0, 255) as Colour) << (8 * number);
        }
        let offers = self.by_lead[lead as usize];
        let mut features =
            signed(lead - predicted) << 24 | unary(self.last_source.into(), 3) << 31 | (lead as Features) << 34;
        for (i, offer) in offers.into_iter().enumerate() {
            let is_possible = channel_of(offer, 0) == lead && !site.candidates.contains(&offer);
            features |= if is_possible { octaves(distance(offer, expected), 7) } else { 0xFF } << (8 * i);
            features |= octaves(distance(offer, around[0]).min(distance(offer, around[1])), 6) << (42 + 6 * i);
        }
        let source = offers.iter().position(|&offer| offer == colour).unwrap_or(OFFERS);
        self.last_source = channel.ask(Question::ShadeSource, features, source as u8);
        let source = usize::from(self.last_source);

        let mut spelt = lead as Colour;
        if source < OFFERS {
            spelt = offers[source];
        } else {
            // Each channel is predicted to be off by as much as the one before.
            let mut error = lead - predicted;
            for number in 1..self.channels {
                let plain = predict(number);
                let predicted = (plain + error).clamp(0, 255);
                let mut setting = signed(error) << 28 | (number as Features) << 52 | (predicted as Features >> 5) << 35;
                for (i, colour) in [around[0], around[1], offers[0], offers[1]].into_iter().enumerate() {
                    let shifted =
                        channel_of(colour, number) + channel_of(spelt, number - 1) - channel_of(colour, number - 1);
                    setting |= signed(shifted - predicted) << (7 * i);
                }
                setting |= signed(channel_of(around[0], number) - predicted) << 38 | 1 << 51;
                let value = code_channel(channel, channel_of(colour, number), predicted, setting);
                spelt |= (value as Colour) << (8 * number);
                error = value - plain;
            }
        }
        let offers = &mut self.by_lead[lead as usize];
        for i in (0..source.min(OFFERS - 1)).rev() {
            offers[i + 1] = offers[i];
        }
        offers[0] = spelt;
        spelt
    }
}

/// Codes a value from 0 to 255 by its side of the prediction and its distance from that.
#[inline(always)]
fn code_channel(channel: &mut impl Channel, value: i32, predicted: i32, setting: Features) -> i32 {
    let is_below = value < predicted;
    let size = if is_below { predicted - value - 1 } else { value - predicted } as u32;
    let class =
        channel.ask(Question::ResidualClass, setting, u8::from(is_below) | u8::from(size >= SIZE_STEPS[0]) << 1);
    let is_below = class & 1 == 1;
    let room = if is_below { predicted } else { 256 - predicted } as u32;
    let features = setting | Features::from(class) << 54 | octaves(room / 4, 6) << 56;
    let size = if class < 2 {
        channel.ask(Question::ResidualSize, features, size as u8).into()
    } else {
        let step = SIZE_STEPS[1..].iter().filter(|&&step| size >= step).count();
        let step = usize::from(channel.ask(Question::ResidualSize, features, step as u8));
        let least = SIZE_STEPS[step];
        let count = SIZE_STEPS[step + 1].min(room).saturating_sub(least).max(1);
        least + channel.pick_below(size.wrapping_sub(least), count)
    } as i32;
    (if is_below { predicted - size - 1 } else { predicted + size }) & 0xFF
}
