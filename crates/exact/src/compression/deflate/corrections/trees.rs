//! Codes a block's header against the Huffman codes that its tokens call for.

use super::block::{DISTANCE_SYMBOLS, END_OF_BLOCK, LITERAL_SYMBOLS, RUN_ORDER, RUN_SYMBOLS, Run, Token, Trees};
use super::huffman::Builder;
use super::likely;
use mapchain_codec::entropy::wire::{unzigzag, zigzag};
use mapchain_codec::entropy::{BitCoder, Counter, NumberModel, code_bits, code_uniform};
use mapchain_codec::error::{Result, ensure_valid};

const MAX_LENGTH: u8 = 15;
const MAX_RUN_LENGTH: u8 = 7;

/// Numbers that are mostly as predicted.
struct Deviations {
    /// By whether the last was not, and whether the prediction is 0.
    is_right: [[Counter; 2]; 2],
    amounts: NumberModel,
    was_wrong: bool,
}

impl Default for Deviations {
    fn default() -> Self {
        Self { is_right: [[likely(); 2]; 2], amounts: NumberModel::default(), was_wrong: false }
    }
}

impl Deviations {
    fn code(
        &mut self,
        coder: &mut impl BitCoder,
        value: usize,
        predicted: usize,
        min: usize,
        max: usize,
    ) -> Result<usize> {
        let counter = &mut self.is_right[usize::from(self.was_wrong)][usize::from(predicted == 0)];
        self.was_wrong = !counter.code(coder, value == predicted);
        let mut value_read = predicted as i64;
        if self.was_wrong {
            let amount = self.amounts.code(coder, zigzag(value as i64 - predicted as i64).wrapping_sub(1));
            value_read = value_read.wrapping_add(unzigzag(amount.wrapping_add(1)));
        }
        ensure_valid((min as i64..=max as i64).contains(&value_read), "DEFLATE stream")?;
        Ok(value_read as usize)
    }
}

pub struct TreeModel {
    is_sorted: Counter,
    counts: Deviations,
    lengths: Deviations,
    run_lengths: Deviations,
    is_run_right: Counter,
}

impl Default for TreeModel {
    fn default() -> Self {
        let [counts, lengths, run_lengths] = Default::default();
        Self { is_sorted: Counter::EVEN, counts, lengths, run_lengths, is_run_right: likely() }
    }
}

impl TreeModel {
    pub fn code<C: BitCoder>(&mut self, coder: &mut C, tokens: &[Token], trees: &Trees) -> Result<Trees> {
        let mut literals = [0; LITERAL_SYMBOLS];
        let mut distances = [0; DISTANCE_SYMBOLS];
        literals[END_OF_BLOCK] = 1;
        for token in tokens {
            literals[token.head().symbol] += 1;
            if !token.is_literal() {
                distances[token.distance().symbol] += 1;
            }
        }
        let misses = |builder: Builder| {
            let pairs = [(&literals[..], &trees.literal_lengths), (&distances, &trees.distance_lengths)];
            let count = |(counts, lengths): (&[u32], &Vec<u8>)| {
                builder.lengths(counts, MAX_LENGTH).iter().zip(lengths).filter(|(a, b)| a != b).count()
            };
            pairs.into_iter().map(count).sum::<usize>()
        };
        let is_sorted = self.is_sorted.code(coder, C::WRITES && misses(Builder::Sorted) < misses(Builder::Heap));
        let builder = if is_sorted { Builder::Sorted } else { Builder::Heap };

        let mut code_lengths = |lengths: &[u8], counts: &[u32], min_count| {
            let predicted = builder.lengths(counts, MAX_LENGTH);
            code_list(coder, &mut self.counts, &mut self.lengths, lengths, &predicted, min_count, MAX_LENGTH)
        };
        let literal_lengths = code_lengths(&trees.literal_lengths, &literals, END_OF_BLOCK + 1)?;
        let distance_lengths = code_lengths(&trees.distance_lengths, &distances, 1)?;

        // zlib's runs end with the first list.
        let border = if is_sorted { 0 } else { literal_lengths.len() };
        let runs = self.code_runs(coder, &trees.runs, &[&literal_lengths[..], &distance_lengths].concat(), border);
        let mut counts = [0; RUN_SYMBOLS];
        runs.iter().for_each(|run| counts[usize::from(run.symbol)] += 1);
        let by_symbol = builder.lengths(&counts, MAX_RUN_LENGTH);
        let predicted = RUN_ORDER.map(|symbol| by_symbol[symbol]);
        let run_lengths = code_list(
            coder,
            &mut self.counts,
            &mut self.run_lengths,
            &trees.run_lengths,
            &predicted,
            4,
            MAX_RUN_LENGTH,
        )?;
        Ok(Trees { literal_lengths, distance_lengths, runs, run_lengths })
    }

    fn code_runs(&mut self, coder: &mut impl BitCoder, runs: &[Run], lengths: &[u8], border: usize) -> Vec<Run> {
        let mut coded = Vec::new();
        let mut at = 0;
        while at < lengths.len() {
            let mut run = runs.get(coded.len()).copied().unwrap_or_default();
            let predicted = if at < border {
                greedy_run(&lengths[..border], at)
            } else {
                greedy_run(&lengths[border..], at - border)
            };
            if self.is_run_right.code(coder, run == predicted) {
                run = predicted;
            } else {
                let repeat = code_uniform(coder, run.symbol.saturating_sub(MAX_LENGTH).into(), 3) as u8;
                run.symbol = if repeat == 0 { lengths[at] } else { MAX_LENGTH + repeat };
                run.extra = code_bits(coder, run.extra.into(), run.extra_bits()) as u8;
            }
            at += run.count();
            coded.push(run);
        }
        coded
    }
}

/// A list of lengths, which is predicted to end with the last that is not 0.
fn code_list(
    coder: &mut impl BitCoder,
    counts: &mut Deviations,
    values: &mut Deviations,
    lengths: &[u8],
    predicted: &[u8],
    min_count: usize,
    max_length: u8,
) -> Result<Vec<u8>> {
    let needed = predicted.iter().rposition(|&length| length > 0).map_or(0, |last| last + 1).max(min_count);
    let count = counts.code(coder, lengths.len(), needed, min_count, predicted.len())?;
    let code = |at: usize| {
        let length = lengths.get(at).copied().unwrap_or(0);
        Ok(values.code(coder, length.into(), predicted[at].into(), 0, max_length.into())? as u8)
    };
    (0..count).map(code).collect()
}

fn greedy_run(lengths: &[u8], at: usize) -> Run {
    let length = lengths[at];
    match lengths[at..].iter().take(138).take_while(|&&other| other == length).count() as u8 {
        count @ 11.. if length == 0 => Run { symbol: 18, extra: count - 11 },
        count @ 3.. if length == 0 => Run { symbol: 17, extra: count - 3 },
        count @ 3.. if lengths[..at].last() == Some(&length) => Run { symbol: 16, extra: count.min(6) - 3 },
        _ => Run { symbol: length, extra: 0 },
    }
}
