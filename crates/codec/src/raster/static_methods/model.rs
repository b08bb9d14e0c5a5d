//! What the blocks of a group share for one stack: a palette, the trees, and the weights of pairs of colours.

use super::channel::{Question, Sampler, Trees};
use super::naming::{PairCounts, PairWeights};
use super::{Content, StaticDraft};
use crate::Effort;
use crate::entropy::wire::{Cursor, Put};
use crate::entropy::{BitCoder, Counter, Decoder, Encoder};
use crate::error::{Result, ensure_valid};
use crate::parallel;
use crate::raster::indexed::Runs;
use crate::static_tree::{self, Samples, StaticTree};
use foldhash::HashMap;
use std::cmp::Reverse;

/// Where a group has more colours than one block may, room is left for those of each block alone.
const MAX_SHARED_OF_MANY: usize = 192;

/// The trees of shades are kept small, since several are asked for one pixel and must share the cache.
const SHADES_PRICE: f64 = 2.0;

/// How trees are grown on a group that is too large to be counted whole.
struct Sampling {
    /// For each method.
    max_events: usize,
    /// Each view of a large map must read its trees, and small ones are searched a fifth faster, for some 3% more bytes.
    price: f64,
}

const USUAL_SAMPLING: Sampling = Sampling { max_events: 2 << 20, price: 6.0 };
const FAST_SAMPLING: Sampling = Sampling { max_events: 1 << 18, price: 1.0 };

pub struct StaticModel {
    /// The commonest pixels, the background first.
    pub(super) palette: Vec<u8>,
    pub(super) trees: Trees,
    pub(super) pairs: PairWeights,
}

impl StaticModel {
    /// The empty string is the model with no palette and with even trees.
    pub fn read(bytes: &[u8]) -> Result<Self> {
        let mut cursor = Cursor(bytes);
        if cursor.is_empty() {
            return Ok(Self::untrained(Vec::new()));
        }
        let mut model = Self::untrained(cursor.counted()?.to_vec());
        let mut decoder = Decoder::new(cursor.rest());
        let mut is_stored = Counter::EVEN;
        for (number, tree) in model.trees.iter_mut().enumerate() {
            if is_stored.code(&mut decoder, false) {
                *tree = StaticTree::read(&mut decoder, Question::alphabet(number))?;
                if Question::is_best_flat(number) {
                    tree.flatten();
                }
            }
        }
        model.pairs = PairCounts::default().code(&mut decoder)?;
        ensure_valid(!decoder.overran(), "context tree")?;
        Ok(model)
    }

    fn untrained(palette: Vec<u8>) -> Self {
        let trees = std::array::from_fn(|number| StaticTree::even(Question::alphabet(number)));
        Self { palette, trees, pairs: PairWeights::default() }
    }

    /// The stored form of a model for `drafts`, which are of one stack.
    pub fn train(drafts: &[&StaticDraft], effort: Effort) -> Vec<u8> {
        let drafts: Vec<&StaticDraft> = drafts.iter().copied().filter(|draft| draft.events > 0).collect();
        if drafts.is_empty() {
            return Vec::new();
        }
        let untrained = Self::untrained(shared_palette(&drafts));
        let sampling = if effort == Effort::Fast { FAST_SAMPLING } else { USUAL_SAMPLING };
        let sample = sample_of(&drafts, sampling.max_events);
        let is_sampled = sample.len() < drafts.len();
        let samplers = parallel::map(sample, |draft| {
            let mut sampler = Sampler::default();
            draft.send(&mut sampler, &untrained);
            sampler
        });
        let trees = parallel::map((0..Question::COUNT).collect(), |number| {
            let mut samples = Samples::joined(samplers.iter().map(|sampler| &sampler.samples[number]));
            let price = if is_sampled { sampling.price } else { 1.0 }
                * if Question::is_of_shades(number) { SHADES_PRICE } else { 1.0 };
            (!samples.is_empty())
                .then(|| if Question::is_best_flat(number) { samples.grow_flat(price) } else { samples.grow(price) })
        });

        let mut encoder = Encoder::default();
        let mut is_stored = Counter::EVEN;
        for (number, tree) in trees.iter().enumerate() {
            is_stored.code(&mut encoder, tree.is_some());
            if let Some(tree) = tree {
                static_tree::write(&mut encoder, tree, Question::alphabet(number), is_sampled);
            }
        }
        let mut pairs = PairCounts::default();
        for sampler in &samplers {
            pairs.merge(&sampler.pairs);
        }
        let written = pairs.code(&mut encoder);
        debug_assert!(written.is_ok(), "counts of 32 bits have roots within the limit");
        let mut bytes = Vec::new();
        bytes.put_counted(&untrained.palette);
        bytes.extend(encoder.finish());
        bytes
    }
}

/// Blocks from all over the group, with about `max_events` for each method.
fn sample_of<'a>(drafts: &[&'a StaticDraft], max_events: usize) -> Vec<&'a StaticDraft> {
    // Steps by the golden ratio spread evenly over a grid of any width.
    let mut order: Vec<usize> = (0..drafts.len()).collect();
    order.sort_by_key(|&number| (number as u32 + 1).wrapping_mul(0x9E37_79B1));
    let mut events = HashMap::<_, usize>::default();
    let all_events: usize = drafts.iter().map(|draft| draft.events).sum();
    let mut has_room = |draft: &&StaticDraft| {
        let taken = events.entry(draft.method).or_default();
        let has_room = *taken < max_events || all_events < max_events + max_events / 2;
        *taken += draft.events;
        has_room
    };
    order.into_iter().map(|number| drafts[number]).filter(|draft| has_room(draft)).collect()
}

fn shared_palette(drafts: &[&StaticDraft]) -> Vec<u8> {
    #[derive(Default)]
    struct Use {
        area: u64,
        blocks: usize,
    }
    let mut uses = HashMap::<&[u8], Use>::default();
    for draft in drafts {
        let Content::Runs(runs) = &draft.content else { continue };
        for (colour, &area) in runs.areas.iter().enumerate() {
            let colour = uses.entry(Runs::pixel(runs, colour)).or_default();
            colour.area += area as u64;
            colour.blocks += 1;
        }
    }
    let mut colours: Vec<_> = uses.into_iter().collect();
    colours.sort_unstable_by_key(|(pixel, used)| (Reverse(used.area), *pixel));
    if colours.len() > 256 {
        colours.retain(|(_, used)| used.blocks > 1 && 16 * used.blocks > drafts.len());
        colours.truncate(MAX_SHARED_OF_MANY);
    }
    colours.into_iter().flat_map(|(pixel, _)| pixel).copied().collect()
}
