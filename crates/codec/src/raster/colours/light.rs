//! The light colour model: four candidates, and four contexts for each decision that take a few instructions each.

use super::cache::ColourCache;
use super::colour::{Colour, brightness, signed_class};
use super::sheet::{CodedPixel, ColourModel, PixelContext};
use super::tree::Split;
use crate::entropy::{BitCoder, Counter, Votes, hash};

/// The bits of a Morton code that tell apart channels less than eight levels apart.
const FINE_BITS: u32 = 12;
/// The counter for a split on such a bit is chosen by this many bits of its id.
const FINE_HASH_BITS: u32 = 13;
const MIN_CACHE_BITS: u32 = 10;
const MAX_CACHE_BITS: u32 = 14;

pub struct LightColourModel {
    mixer: Votes,
    /// For the splits between shades so close that the neighbours tell nothing.
    fine_splits: Box<[Counter; 1 << FINE_HASH_BITS]>,
    cache: ColourCache,
    /// `signed_class` of each difference of two channels, from -256.
    difference_classes: [u8; 512],
}

impl ColourModel for LightColourModel {
    const FLAT_NEIGHBOURS: usize = 6;

    fn new(area_bits: u32) -> Self {
        Self {
            mixer: Votes::default(),
            fine_splits: Box::new([Counter::EVEN; 1 << FINE_HASH_BITS]),
            cache: ColourCache::new(area_bits.clamp(MIN_CACHE_BITS, MAX_CACHE_BITS)),
            difference_classes: std::array::from_fn(|index| signed_class(index as i32 - 256) as u8),
        }
    }

    #[inline(always)]
    fn code_pixel(&mut self, coder: &mut impl BitCoder, colour: Colour, context: PixelContext) -> CodedPixel {
        let [west, north, north_west, north_east, ..] = *context.neighbours;
        let order2_hash = hash(west, north.into());
        let order4_hash = hash(order2_hash, u64::from(north_west) << 32 | u64::from(north_east));
        let cached = self.cache.get(order4_hash, context.tree);
        let predicted_brightness = brightness(west) + brightness(north) - brightness(north_west);
        let edges = u32::from(west == north_west) | u32::from(north == north_west) << 1;
        let history = u32::from(cached.confidence).min(3) << 3 | context.escapes;

        // Each candidate is asked about unless it repeats an earlier one. `pending` has a bit for each that is.
        let candidates = [cached.colour, west, north, north_east];
        let tries_cached = cached.confidence > 0 && !(context.excludes_west && cached.colour == west);
        let is_new = |candidate: Colour| !(tries_cached & (candidate == cached.colour));
        let mut pending = u32::from(tries_cached)
            | u32::from(is_new(west) & !context.excludes_west) << 1
            | u32::from(is_new(north) & (north != west)) << 2
            | u32::from(is_new(north_east) & (north_east != west) & (north_east != north)) << 3;
        let mut has_missed = u32::from(context.excludes_west);
        let hit = loop {
            if pending == 0 {
                break None;
            }
            // The mask saves a bounds check.
            let source = pending.trailing_zeros() & 3;
            let candidate = candidates[source as usize];
            let kind = source << 1 | has_missed;
            let pattern = (0..8).fold(0, |bits, i| bits | u32::from(context.neighbours[i] == candidate) << i);
            let near_pattern = (pattern & 15) << 2 | edges;
            let brightness_class = signed_class(brightness(candidate) - predicted_brightness);
            let candidate_hash = colour_hash(candidate);
            let contexts = [
                (pattern << 2 | edges) << 3 | kind,
                (brightness_class << 5 | history) << 3 | kind,
                candidate_hash ^ order2_hash ^ has_missed,
                candidate_hash ^ (near_pattern << 1 | has_missed),
            ];
            if self.mixer.code(coder, contexts, 2, colour == candidate) {
                break Some(candidate);
            }
            pending &= pending - 1;
            has_missed = 1;
        };
        let colour = match hit {
            Some(candidate) => candidate,
            None => self.code_escape(coder, colour, &context),
        };
        self.cache.update(order4_hash, cached, colour);
        CodedPixel { colour, is_escape: hit.is_none() }
    }
}

impl LightColourModel {
    /// Codes `colour` by its path in the tree.
    #[inline(always)]
    fn code_escape(&mut self, coder: &mut impl BitCoder, colour: Colour, context: &PixelContext) -> Colour {
        let [west, north, north_west, north_east, ..] = *context.neighbours;
        let predicted = gradient_prediction(west, north, north_west);
        let west_hash = colour_hash(west);
        let north_hash = colour_hash(north);
        context.tree.descend(&[], |split: &Split| {
            if split.bit < FINE_BITS {
                let slot = (split.id >> (32 - FINE_HASH_BITS)) as usize;
                return self.fine_splits[slot].code(coder, split.is_second(colour));
            }
            let class = |colour: Colour| {
                // The mask saves a bounds check.
                let index = split.axis_distance(colour).wrapping_add(256) & 511;
                u32::from(self.difference_classes[index as usize])
            };
            let channel_bit = split.bit / 4;
            let contexts = [
                (class(west) << 4 | class(north)) << 7 | class(predicted) << 3 | channel_bit,
                split.id ^ (class(north_east) / 2),
                split.id ^ west_hash,
                split.id ^ north_hash,
            ];
            self.mixer.code(coder, contexts, 1, split.is_second(colour))
        })
    }
}

#[inline(always)]
fn colour_hash(colour: Colour) -> u32 {
    colour.wrapping_mul(0x2545_F491)
}

/// West plus north less north-west, in each channel.
#[inline(always)]
fn gradient_prediction(west: Colour, north: Colour, north_west: Colour) -> Colour {
    let channel = |colour: Colour, i: usize| i32::from(colour.to_le_bytes()[i]);
    let predict = |i: usize| (channel(west, i) + channel(north, i) - channel(north_west, i)).clamp(0, 255) as u8;
    Colour::from_le_bytes(std::array::from_fn(predict))
}
