//! Naming a colour that the neighbours did not give: a pick among all colours, weighted by how often each has come
//! beside two given ones. Chains first ask about each colour nearby.

use super::channel::{Channel, Question};
use crate::chain::Canvas;
use crate::entropy::lanes::{LANES, LaneOps};
use crate::entropy::{BitCoder, Counter, NumberModel, code_bits, log_class};
use crate::error::{Result, ensure_valid};
use crate::static_tree::{Features, count_of_root, root_of_count, unary};

const COLOURS: usize = 256;
/// The commonest colours have a row of weights each, and all others share the last.
const ANCHORS: usize = 48;
/// What a colour gains each time that it is picked: in its anchors' rows, and in the row of the whole block.
const PAIR_STEP: u16 = 16;
const BLOCK_STEP: u16 = 2;
/// A stored row counts for at most so many picks, so that a block's own soon tell.
const MAX_STORED_PICKS: u64 = 128;
/// A row is halved when a weight passes this.
const MAX_WEIGHT: u16 = 8000;
/// In a pick, each pixel nearby adds this share of all weights to that of its colour.
const NEARBY_SHARE: u32 = 4;
const MAX_ROOT: u64 = 1 << 16;
const ROOT_CLASSES: usize = 4;

type Row = [u16; COLOURS];

/// Four bits for a colour. The margin has a tag of its own.
#[inline(always)]
pub fn tag(colour: u8) -> Features {
    const TAGS: [u8; COLOURS] = {
        let mut tags = [15; COLOURS];
        let mut colour = 0;
        while colour < Canvas::OUTSIDE {
            tags[colour as usize] = colour % 15;
            colour += 1;
        }
        tags
    };
    TAGS[usize::from(colour)].into()
}

/// How often each colour was picked beside each anchor. It is empty until one is.
#[derive(Default)]
pub struct PairCounts(Vec<[u32; COLOURS]>);

impl PairCounts {
    pub fn add(&mut self, anchors: [usize; 2], colour: u8) {
        self.0.resize(ANCHORS, [0; COLOURS]);
        for anchor in anchors {
            self.0[anchor][usize::from(colour)] += 1;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.0.resize(ANCHORS, [0; COLOURS]);
        for (count, more) in self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()) {
            *count += more;
        }
    }

    /// Writes the counts, or reads some, and returns them as weights.
    pub fn code(&self, coder: &mut impl BitCoder) -> Result<PairWeights> {
        let last_colours = self.0.iter().filter_map(|row| row.iter().rposition(|&count| count > 0));
        let colours = code_bits(coder, last_colours.max().map_or(0, |last| last as u64 + 1), 9) as usize;
        ensure_valid(colours <= COLOURS, "colour counts")?;
        let PairWeights(mut rows) = PairWeights::default();
        let mut is_used = Counter::EVEN;
        let mut models = vec![NumberModel::default(); ROOT_CLASSES];
        let mut roots = [0; COLOURS];
        for (anchor, row) in rows.iter_mut().enumerate().filter(|_| colours > 0) {
            let counts = self.0.get(anchor).unwrap_or(&[0; COLOURS]);
            if !is_used.code(coder, counts.iter().any(|&count| count > 1)) {
                continue;
            }
            for colour in 0..colours {
                // The first is still that of the row before.
                let nearby = roots[colour] + roots[colour.saturating_sub(1)];
                let model = &mut models[(log_class(nearby) as usize).div_ceil(2).min(ROOT_CLASSES - 1)];
                roots[colour] = model.code(coder, root_of_count(counts[colour].into()).into());
                ensure_valid(roots[colour] <= MAX_ROOT, "colour counts")?;
            }
            let total: u64 = roots.iter().map(|&root| count_of_root(root as u32)).sum();
            for (weight, &root) in row.iter_mut().zip(&roots) {
                let picks = count_of_root(root as u32) * u64::from(PAIR_STEP);
                *weight = (picks * MAX_STORED_PICKS).div_ceil(total.max(MAX_STORED_PICKS)) as u16;
            }
        }
        Ok(PairWeights(rows))
    }
}

/// The rows that each block starts from.
pub struct PairWeights(Vec<Row>);

impl Default for PairWeights {
    fn default() -> Self {
        Self(vec![[0; COLOURS]; ANCHORS])
    }
}

pub struct Namer {
    colours: usize,
    by_anchor: Vec<Row>,
    in_block: Row,
    /// Room for the weights of one pick.
    weights: [u32; COLOURS],
}

impl Namer {
    pub fn new(colours: usize, stored: &PairWeights) -> Self {
        Self { colours, by_anchor: stored.0.clone(), in_block: [1; COLOURS], weights: [0; COLOURS] }
    }

    /// Codes a `colour` that is none of `excluded`, up to three. Of `nearby`, up to 12, those count that are colours at
    /// all.
    #[inline(always)]
    pub fn code(
        &mut self,
        ops: impl LaneOps,
        channel: &mut impl Channel,
        question: Question,
        colour: u8,
        [excluded, nearby]: [&[u8]; 2],
        anchors: [u8; 2],
    ) -> u8 {
        let mut listed = [0; LANES];
        listed[..nearby.len()].copy_from_slice(nearby);
        let all = (1 << nearby.len()) - 1;
        let last_colour = [(self.colours - 1) as u8; LANES];
        let mut untried = all & ops.bits(&ops.equal(&ops.excess(&listed, &last_colour), &[0; LANES]));
        let mut ruled_out = [0; 16];
        let mut count = 0;
        for (i, &colour) in excluded.iter().enumerate() {
            untried &= !ops.bits(&ops.equal(&listed, &[colour; LANES]));
            ruled_out[count % 16] = colour;
            count += usize::from((usize::from(colour) < self.colours) & !excluded[..i].contains(&colour));
        }
        let first_asked = count;
        while untried != 0 {
            let candidate = listed[untried.trailing_zeros() as usize];
            let sightings = all & ops.bits(&ops.equal(&listed, &[candidate; LANES]));
            let features = Features::from(sightings)
                | unary(sightings.count_ones() - 1, 4) << 16
                | unary((count - first_asked) as u32, 3) << 20
                | unary(first_asked as u32, 3) << 23
                | unary(candidate.into(), 6) << 26
                | Features::from(candidate) << 32
                | Features::from(anchors[0]) << 40
                | Features::from(anchors[1]) << 48;
            if count + 1 == self.colours || channel.ask_whether(question, features, colour == candidate) {
                return candidate;
            }
            untried &= !sightings;
            ruled_out[count % 16] = candidate;
            count += 1;
        }
        let ruled_out = &ruled_out[..count];
        if count + 1 >= self.colours {
            // Only a damaged stream leaves none.
            return (0..self.colours as u8).find(|colour| !ruled_out.contains(colour)).unwrap_or(0);
        }
        self.pick(channel, colour, ruled_out, std::iter::empty(), anchors)
    }

    /// Codes a `colour` that is none of `ruled_out` in one step, in which each of `nearby` makes its colour likelier.
    #[inline(always)]
    pub fn pick(
        &mut self,
        channel: &mut impl Channel,
        colour: u8,
        ruled_out: &[u8],
        nearby: impl Iterator<Item = u8>,
        anchors: [u8; 2],
    ) -> u8 {
        const CHUNK: usize = 8;
        let anchors = [usize::from(anchors[0]).min(ANCHORS - 1), usize::from(anchors[1]).min(ANCHORS - 1)];
        let [first, second] = [&self.by_anchor[anchors[0]], &self.by_anchor[anchors[1]]];
        let mut sums = [0; CHUNK];
        for start in (0..self.colours.min(COLOURS)).step_by(CHUNK) {
            for (i, sum) in sums.iter_mut().enumerate() {
                let colour = start % COLOURS / CHUNK * CHUNK + i;
                self.weights[colour] =
                    u32::from(first[colour]) + u32::from(second[colour]) + u32::from(self.in_block[colour]);
                *sum += if colour < self.colours { self.weights[colour] } else { 0 };
            }
        }
        let mut total = sums.iter().sum();
        for &colour in ruled_out {
            total -= std::mem::take(&mut self.weights[usize::from(colour)]);
        }
        // Only a damaged stream leaves no colour.
        if total == 0 {
            return 0;
        }
        let bonus = total / NEARBY_SHARE;
        for colour in nearby {
            let weight = &mut self.weights[usize::from(colour)];
            let gain = if *weight == 0 { 0 } else { bonus };
            *weight += gain;
            total += gain;
        }
        let colour = channel.pick_colour(colour, anchors, &self.weights, total);
        for anchor in anchors {
            raise(&mut self.by_anchor[anchor], colour, PAIR_STEP);
        }
        raise(&mut self.in_block, colour, BLOCK_STEP);
        colour
    }
}

#[inline(always)]
fn raise(row: &mut Row, colour: u8, step: u16) {
    row[usize::from(colour)] += step;
    if row[usize::from(colour)] > MAX_WEIGHT {
        *row = row.map(|weight| weight.div_ceil(2));
    }
}
