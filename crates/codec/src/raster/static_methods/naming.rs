//! Naming a colour that the neighbours did not give: a question for each colour nearby, and then one step among all
//! the others, weighted by how often each has come beside two given colours.

use super::channel::{Channel, Question};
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
const MAX_ROOT: u64 = 1 << 16;
const ROOT_CLASSES: usize = 4;

type Row = [u16; COLOURS];

/// Four bits for a colour. The margin has a tag of its own.
#[inline(always)]
pub fn tag(colour: u8) -> Features {
    if colour >= 254 { 15 } else { (colour % 15).into() }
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
    question: Question,
    colours: usize,
    by_anchor: Vec<Row>,
    in_block: Row,
    /// For each colour, whether it is still possible: all bits or none.
    possible: Row,
}

impl Namer {
    pub fn new(question: Question, colours: usize, stored: &PairWeights) -> Self {
        Self { question, colours, by_anchor: stored.0.clone(), in_block: [1; COLOURS], possible: [0; COLOURS] }
    }

    /// Rules `colour` out, and returns whether it was possible.
    #[inline(always)]
    fn rule_out(&mut self, colour: u8) -> bool {
        std::mem::take(&mut self.possible[usize::from(colour)]) != 0
    }

    /// Codes a `colour` that is none of `excluded`. Of `nearby`, up to 16, those count that are colours at all.
    #[inline(always)]
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        colour: u8,
        excluded: &[u8],
        nearby: &[u8],
        anchors: [u8; 2],
    ) -> u8 {
        self.possible[..self.colours].fill(u16::MAX);
        let mut remaining = self.colours;
        for &colour in excluded {
            remaining -= usize::from(self.rule_out(colour));
        }
        let mut questions = 0;
        for &candidate in nearby {
            if !self.rule_out(candidate) {
                continue;
            }
            remaining -= 1;
            let sightings = nearby.iter().rev().fold(0, |bits, &near| bits << 1 | Features::from(near == candidate));
            let features = sightings
                | unary(sightings.count_ones() - 1, 4) << 16
                | unary(questions, 3) << 20
                | unary(excluded.len() as u32, 2) << 23
                | unary(candidate.into(), 7) << 25
                | Features::from(candidate) << 32
                | Features::from(anchors[0]) << 40
                | Features::from(anchors[1]) << 48;
            if remaining == 0 || channel.ask_whether(self.question, features, colour == candidate) {
                return candidate;
            }
            questions += 1;
        }
        if remaining <= 1 {
            // Only a damaged stream leaves none.
            return self.possible[..self.colours].iter().position(|&possible| possible != 0).unwrap_or(0) as u8;
        }
        self.pick(channel, colour, anchors.map(|anchor| usize::from(anchor).min(ANCHORS - 1)))
    }

    #[inline(always)]
    fn pick(&mut self, channel: &mut impl Channel, colour: u8, anchors: [usize; 2]) -> u8 {
        const CHUNK: usize = 16;
        let length = self.colours.next_multiple_of(CHUNK).min(COLOURS);
        let [first, second] = [&self.by_anchor[anchors[0]], &self.by_anchor[anchors[1]]];
        let mut weights = [0; COLOURS];
        for i in 0..length {
            weights[i] = u32::from((first[i] + second[i] + self.in_block[i]) & self.possible[i]);
        }
        let weights = &weights[..length];
        let colour = channel.pick_colour(colour, anchors, weights, weights.iter().sum());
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
