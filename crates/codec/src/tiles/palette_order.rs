//! A PNG palette, given the picture's colours: which of them each entry is, or an entry that no pixel uses.
//!
//! The permutation is a Lehmer code against the best of five usual orders: each entry is its rank among the colours
//! not named yet. That takes quadratic time, which suits the 256 entries of a palette and little more.

use super::palette::{OPAQUE, Rgba};
use crate::entropy::{BitCoder, Counter, NumberModel, code_bits, code_uniform, log_class};
use foldhash::{HashMap, HashMapExt};
use std::cmp::Reverse;

const ORDERS: usize = 5;
/// Among up to this many colours, all ranks but the first are taken as equally likely.
const MAX_UNIFORM_RANKS: usize = 16;

#[derive(Default)]
pub struct PaletteModel {
    order: NumberModel,
    /// By whether the entry before is.
    is_used: [Counter; 2],
    /// For each order, whether an entry is the first colour not named yet, by whether the last two were.
    is_first: [[Counter; 4]; ORDERS],
    ranks: NumberModel,
    /// Whether an unused entry repeats the one before, as padding does.
    is_repeat: Counter,
}

impl PaletteModel {
    /// Codes `palette`, whose length is known.
    pub fn code<C: BitCoder>(&mut self, coder: &mut C, palette: &mut [Rgba], pixels: &[Rgba]) {
        let mut orders = usual_orders(pixels);
        let best = if C::WRITES { (0..ORDERS).min_by_key(|&i| cost(&orders[i], palette)).unwrap_or(0) } else { 0 };
        let order = (self.order.code(coder, best as u64) % ORDERS as u64) as usize;
        let unnamed = &mut orders[order];

        let mut is_used = true;
        let mut history = 0;
        let mut colour = [0, 0, 0, OPAQUE];
        for entry in palette {
            let rank = unnamed.iter().position(|colour| colour == entry);
            is_used = !unnamed.is_empty() && self.is_used[usize::from(is_used)].code(coder, rank.is_some());
            if is_used {
                let is_first = unnamed.len() == 1 || self.is_first[order][history].code(coder, rank == Some(0));
                history = (history << 1 | usize::from(is_first)) & 3;
                let rank = if is_first { 0 } else { self.code_later_rank(coder, rank.unwrap_or(0), unnamed.len()) };
                colour = unnamed.remove(rank);
            } else if !self.is_repeat.code(coder, *entry == colour) {
                let bits = code_bits(coder, u32::from_le_bytes(*entry).into(), u32::BITS);
                colour = (bits as u32).to_le_bytes();
            }
            *entry = colour;
        }
    }

    /// Codes a rank in `1..colours`.
    fn code_later_rank(&mut self, coder: &mut impl BitCoder, rank: usize, colours: usize) -> usize {
        let less_one = rank.saturating_sub(1) as u64;
        let max = colours as u64 - 2;
        let less_one = if colours <= MAX_UNIFORM_RANKS {
            code_uniform(coder, less_one, max)
        } else {
            self.ranks.code(coder, less_one).min(max)
        };
        1 + less_one as usize
    }
}

/// Roughly the bits that the ranks of a palette take against an order.
fn cost(order: &[Rgba], palette: &[Rgba]) -> u32 {
    let mut unnamed = order.to_vec();
    let mut bits = 0;
    for entry in palette {
        if let Some(rank) = unnamed.iter().position(|colour| colour == entry) {
            unnamed.remove(rank);
            bits += log_class(rank as u64);
        }
    }
    bits
}

/// The picture's colours in each order that encoders tend to give their palettes.
fn usual_orders(pixels: &[Rgba]) -> [Vec<Rgba>; ORDERS] {
    let mut areas = HashMap::new();
    let mut by_appearance = Vec::new();
    for run in pixels.chunk_by(|a, b| a == b) {
        let area = areas.entry(run[0]).or_insert(0);
        if *area == 0 {
            by_appearance.push(run[0]);
        }
        *area += run.len();
    }
    let by_area = sorted(&by_appearance, |colour| (colour[3] == OPAQUE, Reverse(areas[colour])));
    let by_channels = sorted(&by_appearance, |&[r, g, b, a]| (a, r, g, b));
    let by_brightness = sorted(&by_appearance, |colour| colour.iter().copied().map(u32::from).sum::<u32>());
    let by_octree = sorted(&by_appearance, |&[r, g, b, a]| (a, morton_code([r, g, b])));
    [by_appearance, by_area, by_channels, by_brightness, by_octree]
}

/// The sort is stable, which the format relies on.
fn sorted<K: Ord>(colours: &[Rgba], key: impl FnMut(&Rgba) -> K) -> Vec<Rgba> {
    let mut sorted = colours.to_vec();
    sorted.sort_by_key(key);
    sorted
}

/// The channels' bits interleaved, which is the order in which an octree's leaves come.
fn morton_code(channels: [u8; 3]) -> u32 {
    let mut code = 0;
    for bit in (0..8).rev() {
        for channel in channels {
            code = code << 1 | u32::from(channel >> bit & 1);
        }
    }
    code
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entropy::{Decoder, Encoder};
    use fastrand::Rng;

    fn random_colours(random: &mut Rng, count: usize) -> Vec<Rgba> {
        (0..count).map(|_| [random.u8(..), random.u8(..), random.u8(..), OPAQUE]).collect()
    }

    fn decode(bytes: &[u8], entries: usize, pixels: &[Rgba]) -> Vec<Rgba> {
        let mut palette = vec![[0; 4]; entries];
        PaletteModel::default().code(&mut Decoder::new(bytes), &mut palette, pixels);
        palette
    }

    /// The size of the palette, once it has come back.
    fn round_trip(palette: &[Rgba], pixels: &[Rgba]) -> usize {
        let mut encoder = Encoder::default();
        PaletteModel::default().code(&mut encoder, &mut palette.to_vec(), pixels);
        let bytes = encoder.finish();
        assert_eq!(decode(&bytes, palette.len(), pixels), palette);
        bytes.len()
    }

    #[test]
    fn shuffled_palettes_with_unused_and_repeated_entries_come_back_smaller() {
        let mut random = Rng::with_seed(1);
        for used in [1, 2, 3, 16, 17, 200] {
            let pixels = random_colours(&mut random, used);
            let mut palette = [pixels.clone(), random_colours(&mut random, 2), vec![pixels[0]]].concat();
            random.shuffle(&mut palette);
            palette.extend([[0; 4]; 20]);
            assert!(round_trip(&palette, &pixels) < 2 * used + 30);
        }
    }

    #[test]
    fn a_palette_in_a_usual_order_is_all_but_free() {
        let colours = random_colours(&mut Rng::with_seed(2), 100);
        let pixels: Vec<Rgba> = (0..100).flat_map(|i| vec![colours[i]; i + 1]).collect();
        let by_area: Vec<Rgba> = colours.iter().rev().copied().collect();
        let by_channels = sorted(&colours, |&colour| colour);
        let by_brightness = sorted(&colours, |&[r, g, b, _]| u32::from(r) + u32::from(g) + u32::from(b));
        let by_octree = sorted(&colours, |colour| [7, 6, 5, 4, 3, 2, 1, 0].map(|bit| colour.map(|c| c >> bit & 1)));
        for palette in [colours, by_area, by_channels, by_brightness, by_octree] {
            assert!(round_trip(&palette, &pixels) <= 5);
        }
    }

    #[test]
    fn numbers_beyond_32_bits_are_reduced_whole() {
        let pixels: Vec<Rgba> = (0..20).rev().map(|red| [red, 0, 0, OPAQUE]).collect();
        let mut model = PaletteModel::default();
        let mut encoder = Encoder::default();
        // 2 modulo 5, the order by channels, though its low 32 bits say 1.
        model.order.code(&mut encoder, 1 << 32 | 1);
        model.is_used[1].code(&mut encoder, true);
        model.is_first[2][0].code(&mut encoder, false);
        // The last rank, though its low 32 bits say the second.
        model.ranks.code(&mut encoder, 1 << 32);
        assert_eq!(decode(&encoder.finish(), 1, &pixels), [[19, 0, 0, OPAQUE]]);
    }
}
