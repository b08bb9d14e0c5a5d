//! The heavy colour model: seven candidates, and two-layer mixing of fifteen contexts for each decision.

use super::cache::{CachedColour, ColourCache};
use super::colour::{Colour, brightness, channels, signed_class};
use super::sheet::{CodedPixel, ColourModel, Neighbours, PixelContext};
use super::tree::Split;
use crate::entropy::{BitCoder, HeavyMixer, hash, log_class};

const MIN_MIXER_BITS: u32 = 12;
const MAX_MIXER_BITS: u32 = 22;
// The number of weight sets that each selector chooses among.
const CANDIDATE_WEIGHT_SETS: [usize; 3] = [8 * 16, 8 * 64, 256];
const SPLIT_WEIGHT_SETS: [usize; 3] = [32, 256, 64];

// Indices into `Neighbours`.
const WEST: usize = 0;
const NORTH: usize = 1;
const NORTH_WEST: usize = 2;
const NORTH_EAST: usize = 3;
const WEST_WEST: usize = 4;
const NORTH_NORTH: usize = 5;
const NORTH_NORTH_EAST: usize = 7;

/// The contexts of a decision, and the selectors of the mixer's weight sets.
type MixerInputs = ([u32; 15], [usize; 3]);

pub struct HeavyColourModel {
    candidate_mixer: HeavyMixer<4>,
    split_mixer: HeavyMixer<4>,
    cache: ColourCache,
}

impl ColourModel for HeavyColourModel {
    const FLAT_NEIGHBOURS: usize = 12;

    fn new(area_bits: u32) -> Self {
        let bits = (area_bits + 1).clamp(MIN_MIXER_BITS, MAX_MIXER_BITS);
        Self {
            candidate_mixer: HeavyMixer::new(bits, CANDIDATE_WEIGHT_SETS),
            split_mixer: HeavyMixer::new(bits, SPLIT_WEIGHT_SETS),
            cache: ColourCache::new(bits.min(ColourCache::MAX_BITS)),
        }
    }

    #[inline(never)]
    fn code_pixel(&mut self, coder: &mut impl BitCoder, colour: Colour, context: PixelContext) -> CodedPixel {
        let features = PixelFeatures::new(*context.neighbours, context.escapes.into());
        let [west, north, north_west, north_east, ..] = features.neighbours;
        let cache_contexts = [features.order6_hash, features.order3_hash, features.order2_hash];
        let cached = cache_contexts.map(|cache_context| self.cache.get(cache_context, context.tree));
        let [order6, order3, order2] = cached.map(|entry| (entry.confidence > 0).then_some(entry.colour));
        let candidates = [order6, order3, Some(west), Some(north), Some(north_east), Some(north_west), order2];

        // The first `rank` of these have been refused, which may start with west.
        let mut excluded = [west; 8];
        let mut rank = usize::from(context.excludes_west);
        let mut hit = None;
        for (source, &candidate) in candidates.iter().enumerate() {
            let Some(candidate) = candidate else { continue };
            if excluded[..rank].contains(&candidate) {
                continue;
            }
            let support = cache_support(&cached, candidate);
            let (contexts, selectors) = features.candidate_contexts(candidate, source, rank, support);
            if self.candidate_mixer.code(coder, contexts, selectors, colour == candidate) {
                hit = Some(candidate);
                break;
            }
            excluded[rank] = candidate;
            rank += 1;
        }
        let colour = match hit {
            Some(candidate) => candidate,
            None => context.tree.descend(&excluded[..rank], |split| {
                let (contexts, selectors) = features.split_contexts(split);
                self.split_mixer.code(coder, contexts, selectors, split.is_second(colour))
            }),
        };
        for (&cache_context, &entry) in cache_contexts.iter().zip(&cached) {
            self.cache.update(cache_context, entry, colour);
        }
        CodedPixel { colour, is_escape: hit.is_none() }
    }
}

/// Three bits for each cache entry: whether it predicts `candidate`, and the class of its confidence.
#[inline(always)]
fn cache_support(cached: &[CachedColour; 3], candidate: Colour) -> u64 {
    let mut support = 0;
    for entry in cached {
        let agrees = entry.confidence > 0 && entry.colour == candidate;
        let confidence_class = log_class(entry.confidence.into()).min(3);
        support = support << 3 | u64::from(agrees) << 2 | u64::from(confidence_class);
    }
    support
}

/// The logarithm of the Manhattan distance between two colours.
#[inline(always)]
fn distance_class(a: [i32; 4], b: [i32; 4]) -> u64 {
    let distance: u32 = (0..4).map(|i| a[i].abs_diff(b[i])).sum();
    log_class(distance.into()).into()
}

#[inline(always)]
fn class(difference: i32) -> u64 {
    signed_class(difference).into()
}

/// What all decisions about one pixel draw their contexts from.
struct PixelFeatures {
    neighbours: Neighbours,
    west_hash: u32,
    north_hash: u32,
    // Hashes of the first two, three, four and six neighbours.
    order2_hash: u32,
    order3_hash: u32,
    order4_hash: u32,
    order6_hash: u32,
    /// The gradient prediction: the plane through west, north and north-west.
    predicted: [i32; 4],
    /// A bit each for whether west, north and north-east were escapes.
    escapes: u64,
    /// The class of the largest step between adjacent neighbours.
    activity: u64,
}

impl PixelFeatures {
    #[inline(always)]
    fn new(neighbours: Neighbours, escapes: u64) -> Self {
        let pair = |first: usize, second: usize| u64::from(neighbours[first]) << 32 | u64::from(neighbours[second]);
        let order2_hash = hash(2, pair(WEST, NORTH));
        let order4_hash = hash(order2_hash, pair(NORTH_WEST, NORTH_EAST));
        let west = channels(neighbours[WEST]);
        let north = channels(neighbours[NORTH]);
        let north_west = channels(neighbours[NORTH_WEST]);
        let north_east = channels(neighbours[NORTH_EAST]);
        let vertical_activity = distance_class(west, north_west);
        let horizontal_activity = distance_class(north, north_west).max(distance_class(north, north_east));
        Self {
            neighbours,
            west_hash: hash(0, neighbours[WEST].into()),
            north_hash: hash(1, neighbours[NORTH].into()),
            order2_hash,
            order3_hash: hash(order2_hash, neighbours[NORTH_WEST].into()),
            order4_hash,
            order6_hash: hash(order4_hash, pair(WEST_WEST, NORTH_NORTH)),
            predicted: std::array::from_fn(|i| (west[i] + north[i] - north_west[i]).clamp(0, 255)),
            escapes,
            activity: vertical_activity.max(horizontal_activity),
        }
    }

    /// For "is it `candidate`?". That is number `source` of the seven, and `rank` colours have been refused.
    #[inline(always)]
    fn candidate_contexts(&self, candidate: Colour, source: usize, rank: usize, support: u64) -> MixerInputs {
        let colour = u64::from(candidate);
        let kind = (source << 2 | rank.min(3)) as u32;
        let has_missed = rank > 0;

        // A bit for each neighbour that has the candidate's colour.
        let pattern = self.neighbours.iter().rev().fold(0, |bits, &other| bits << 1 | u64::from(other == candidate));
        let near_pattern = pattern & 15;
        let equal = |a: usize, b: usize| u64::from(self.neighbours[a] == self.neighbours[b]);
        let near_edges = equal(WEST, NORTH_WEST) | equal(NORTH, NORTH_WEST) << 1;
        let edges =
            near_edges | equal(NORTH, NORTH_EAST) << 2 | equal(WEST, WEST_WEST) << 3 | equal(NORTH, NORTH_NORTH) << 4;

        let candidate_channels = channels(candidate);
        let to_west = distance_class(candidate_channels, channels(self.neighbours[WEST]));
        let to_north = distance_class(candidate_channels, channels(self.neighbours[NORTH]));
        let to_predicted = distance_class(candidate_channels, self.predicted);

        let contrast = |i: usize| class(brightness(self.neighbours[i]) - brightness(candidate));
        let near_contrasts = (0..4).fold(0, |bits, i| bits << 4 | contrast(i));
        let wide_contrasts = (0..8).fold(0, |bits, i| bits << 3 | (contrast(i) / 3));
        let order12_hash = self.neighbours[6..].iter().fold(self.order6_hash, |sum, &other| hash(sum, other.into()));

        let contexts = [
            hash(kind, (pattern & 0x3FF) << 8 | near_edges),
            hash(kind, support << 8 | near_pattern << 3 | self.escapes),
            hash(source as u32, to_predicted << 16 | to_west << 12 | to_north << 8 | (self.activity / 2)),
            hash(self.order2_hash, colour << 1 | u64::from(has_missed)),
            hash(has_missed.into(), colour << 16 | near_pattern << 8 | near_edges),
            hash(self.order4_hash, colour),
            hash(self.west_hash, colour << 4 | near_pattern),
            hash(self.north_hash, colour << 4 | near_pattern),
            hash(self.order3_hash, colour),
            hash(self.order6_hash, colour),
            hash(order12_hash, colour),
            hash(rank.min(2) as u32, near_contrasts),
            hash(has_missed.into(), wide_contrasts),
            hash(kind, pattern << 8 | edges),
            hash(kind, colour << 16 | u64::from(pattern.count_ones()) << 8 | self.escapes),
        ];
        let selectors = [
            source << 4 | near_pattern as usize,
            source << 6 | (support >> 3) as usize,
            (to_predicted << 4 | self.activity) as usize,
        ];
        (contexts, selectors)
    }

    /// For "is it under the second child of `split`?".
    #[inline(always)]
    fn split_contexts(&self, split: &Split) -> MixerInputs {
        let id = u64::from(split.id);
        let channel_bit = split.bit / 4;

        // How far each neighbour lies on the second child's side.
        let distance = |i: usize| split.plane_distance(channels(self.neighbours[i]));
        let west = distance(WEST);
        let north = distance(NORTH);
        let north_east = distance(NORTH_EAST);
        let west_west = distance(WEST_WEST);
        let north_north = distance(NORTH_NORTH);
        let north_north_east = distance(NORTH_NORTH_EAST);
        let predicted = split.plane_distance(self.predicted);
        let signs = (0..12).fold(0, |bits, i| bits << 1 | u64::from(distance(i) >= 0));

        // The classes of those distances, and of predictions made from them.
        let w = class(west);
        let n = class(north);
        let nw = class(distance(NORTH_WEST));
        let ne = class(north_east);
        let gradient = class(predicted);
        let mean = class((2 * (west + north + predicted) + north_east) / 7);
        let extrapolated = class(2 * west - west_west) << 4 | class(2 * north - north_north);
        let eastern_gradient = class(north + north_east - north_north_east);
        let seven_classes = [w, n, nw, ne, class(west_west), class(north_north), class(north_north_east)];
        let coarse_classes = seven_classes.iter().fold(0, |bits, class| bits << 3 | (class / 3));

        let contexts = [
            hash(channel_bit, gradient << 12 | mean << 8 | self.activity),
            hash(channel_bit, w << 8 | n << 4 | (ne / 2)),
            hash(split.id, mean / 2),
            hash(self.west_hash, id),
            hash(self.north_hash, id),
            hash(self.order2_hash, id),
            hash(split.id, 1 << 20),
            hash(self.order3_hash, id),
            hash(self.order4_hash, id),
            hash(channel_bit, w << 12 | n << 8 | nw << 4 | ne),
            hash(channel_bit, extrapolated << 8 | (gradient / 2) << 4 | (eastern_gradient / 2)),
            hash(channel_bit / 2, coarse_classes),
            hash(channel_bit, signs),
            hash(split.id, (w / 2) << 8 | (n / 2) << 4 | (gradient / 2)),
            hash(channel_bit, split.size_classes << 8 | mean),
        ];
        let selectors = [split.bit as usize, (mean << 4 | self.activity) as usize, split.size_classes as usize];
        (contexts, selectors)
    }
}
