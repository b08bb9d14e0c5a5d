//! The questions that the static methods ask, and where the answers go: into samples that trees are grown on, or
//! through those trees into a range coder.

use super::naming::PairCounts;
use super::stripe::{Lanes, each_lane};
use crate::entropy::{Decoder, Probability, RangeCoder};
use crate::static_tree::{Alphabet, Features, Samples, StaticTree};

/// Each has a tree of its own. They are in the order of the trees in a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Question {
    Turn,
    Step,
    Pixel,
    Shade,
    ShadeSource,
    ResidualClass,
    ResidualSize,
    QuietBorderSpan,
    BorderSpan,
    BorderOctet,
    BorderStart,
    BorderColour,
    QuietLineSpan,
    LineSpan,
    LineOctet,
    LineStart,
    Branch,
    SameInk,
    InkColour,
    PixelSurprise,
    ShadeSurprise,
    ShadeRepeat,
    UsualPalette,
}

impl Question {
    pub const COUNT: usize = Self::UsualPalette as usize + 1;

    /// Whether it is asked so often that its tree should fit a flat table.
    pub fn is_best_flat(number: usize) -> bool {
        number == Self::Pixel as usize || Self::is_of_shades(number)
    }

    pub fn is_of_shades(number: usize) -> bool {
        (Self::Shade as usize..=Self::ResidualSize as usize).contains(&number)
    }

    pub fn alphabet(number: usize) -> Alphabet {
        if number <= Self::ResidualSize as usize { Alphabet::Four } else { Alphabet::Two }
    }
}

pub type Trees = [StaticTree; Question::COUNT];

/// Each method writes an answer and returns it, or ignores it and returns the one read.
pub trait Channel {
    const WRITES: bool;

    fn ask(&mut self, question: Question, features: Features, answer: u8) -> u8;

    /// Asks for each of some lanes in turn.
    #[inline(always)]
    fn ask_lanes(&mut self, question: Question, lanes: u32, features: &Lanes<Features>, answers: &mut Lanes<u8>) {
        for lane in each_lane(lanes) {
            answers[lane] = self.ask(question, features[lane], answers[lane]);
        }
    }

    fn ask_whether(&mut self, question: Question, features: Features, answer: bool) -> bool;

    /// As `ask_whether`, where nearly all answers are no.
    #[inline(always)]
    fn ask_seldom_true(&mut self, question: Question, features: Features, answer: bool) -> bool {
        self.ask_whether(question, features, answer)
    }

    /// A colour by its share of `weights`, which suit the two `anchors`.
    fn pick_colour(&mut self, colour: u8, anchors: [usize; 2], weights: &[u32], total: u32) -> u8;

    /// One of `count` values that are equally likely.
    fn pick_below(&mut self, value: u32, count: u32) -> u32;
}

pub struct Coded<'a, C> {
    pub coder: C,
    pub trees: &'a Trees,
}

impl<C: RangeCoder> Channel for Coded<'_, C> {
    const WRITES: bool = C::WRITES;

    #[inline(always)]
    fn ask(&mut self, question: Question, features: Features, answer: u8) -> u8 {
        let tree = &self.trees[question as usize];
        let bounds = match tree.flat_table().filter(|_| Question::is_of_shades(question as usize)) {
            Some(table) => table.bounds(features),
            None => tree.bounds::<3>(features),
        };
        self.coder.code_of_four(answer, bounds)
    }

    #[inline(always)]
    fn ask_lanes(&mut self, question: Question, lanes: u32, features: &Lanes<Features>, answers: &mut Lanes<u8>) {
        let tree = &self.trees[question as usize];
        let finder = tree.finder();
        self.coder.in_registers(
            #[inline(always)]
            |coder| match tree.flat_table() {
                Some(table) => {
                    for lane in each_lane(lanes) {
                        answers[lane] = coder.code_of_four(answers[lane], table.bounds(features[lane]));
                    }
                }
                None => {
                    for lane in each_lane(lanes) {
                        answers[lane] = coder.code_of_four(answers[lane], finder.bounds::<3>(features[lane]));
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn ask_whether(&mut self, question: Question, features: Features, answer: bool) -> bool {
        let [chance_of_no, ..] = self.trees[question as usize].bounds::<2>(features);
        !self.coder.code(!answer, Probability::new(chance_of_no.into()))
    }

    #[inline(always)]
    fn ask_seldom_true(&mut self, question: Question, features: Features, answer: bool) -> bool {
        let [chance_of_no, ..] = self.trees[question as usize].bounds::<1>(features);
        !self.coder.code(!answer, Probability::new(chance_of_no.into()))
    }

    #[inline(always)]
    fn pick_colour(&mut self, colour: u8, _: [usize; 2], weights: &[u32], total: u32) -> u8 {
        self.coder.code_weighted(colour.into(), weights, total) as u8
    }

    #[inline(always)]
    fn pick_below(&mut self, value: u32, count: u32) -> u32 {
        self.coder.code_below(value, count)
    }
}

#[derive(Default)]
pub struct Sampler {
    pub samples: [Samples; Question::COUNT],
    pub pairs: PairCounts,
}

impl Channel for Sampler {
    const WRITES: bool = true;

    #[inline(always)]
    fn ask(&mut self, question: Question, features: Features, answer: u8) -> u8 {
        self.samples[question as usize].add(features, answer);
        answer
    }

    #[inline(always)]
    fn ask_whether(&mut self, question: Question, features: Features, answer: bool) -> bool {
        self.ask(question, features, answer.into());
        answer
    }

    #[inline(always)]
    fn ask_seldom_true(&mut self, question: Question, features: Features, answer: bool) -> bool {
        self.samples[question as usize].add_seldom_true(features, answer);
        answer
    }

    fn pick_colour(&mut self, colour: u8, anchors: [usize; 2], _: &[u32], _: u32) -> u8 {
        self.pairs.add(anchors, colour);
        colour
    }

    fn pick_below(&mut self, value: u32, _: u32) -> u32 {
        value
    }
}

/// The chain codes in a record, which share one stream with their starts and colours.
#[derive(Clone, Copy, Debug, Default)]
pub struct ChainShare {
    pub symbols: u64,
    pub bits: f64,
}

/// Decodes, and adds up what the chain codes take.
pub struct Metered<'a, 'b> {
    pub coded: Coded<'a, Decoder<'b>>,
    pub share: ChainShare,
}

impl<'a, 'b> Metered<'a, 'b> {
    fn meter<T>(&mut self, ask: impl FnOnce(&mut Coded<'a, Decoder<'b>>) -> T) -> T {
        let before = self.coded.coder.bits_read();
        let answer = ask(&mut self.coded);
        self.share.bits += self.coded.coder.bits_read() - before;
        answer
    }
}

impl Channel for Metered<'_, '_> {
    const WRITES: bool = false;

    fn ask(&mut self, question: Question, features: Features, answer: u8) -> u8 {
        self.share.symbols += 1;
        self.meter(|coded| coded.ask(question, features, answer))
    }

    fn ask_whether(&mut self, question: Question, features: Features, answer: bool) -> bool {
        let ask = |coded: &mut Coded<_>| coded.ask_whether(question, features, answer);
        if question == Question::Branch { self.meter(ask) } else { ask(&mut self.coded) }
    }

    fn pick_colour(&mut self, colour: u8, anchors: [usize; 2], weights: &[u32], total: u32) -> u8 {
        self.coded.pick_colour(colour, anchors, weights, total)
    }

    fn pick_below(&mut self, value: u32, count: u32) -> u32 {
        self.coded.pick_below(value, count)
    }
}
