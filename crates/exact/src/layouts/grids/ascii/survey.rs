//! Infers how a grid was written from a sample of its cells.

use super::cells::{Cell, Cells};
use super::decimal::Decimal;
use super::number::{CellType, Correction, Notation, NumberFormat, parse};
use super::spacing::{Spacing, commonest, starts_line};
use mapchain_codec::error::Result;
use std::collections::BTreeSet;

/// When the sample has this many cells, every other one is dropped.
const MAX_SAMPLE: usize = 512;
const MAX_LINE_STARTS: usize = 256;
/// A second image is worth its cost if it saves an exception for one word in this many.
const MIN_CORRECTED_SHARE: usize = 32;
/// An exception is remembered, so a grid of few values needs no second image. Its sample is mostly repeats.
const MIN_DISTINCT_SHARE: usize = 2;
/// The precisions of `%g` that are tried besides that of the longest words, which may have lost zeros.
const USUAL_PRECISIONS: [u8; 3] = [6, 17, 20];

pub struct Survey {
    pub count: u64,
    has_fractions: bool,
    /// Spread over all cells that differ from the one before, so that a margin without data does not fill it.
    sample: Vec<Cell>,
    line_starts: Vec<Cell>,
}

impl Survey {
    pub fn of(mut cells: Cells) -> Result<Self> {
        let mut survey = Self { count: 0, has_fractions: false, sample: Vec::new(), line_starts: Vec::new() };
        let mut last_word = Vec::new();
        let mut changes: u64 = 0;
        let mut stride = 1;
        while let Some(cell) = cells.next()? {
            survey.count += 1;
            if survey.line_starts.len() < MAX_LINE_STARTS && starts_line(cell) {
                survey.line_starts.push(cell.clone());
            }
            // The second cell shows the usual gap even where all are alike.
            if cell.word == last_word && cell.index != 1 {
                continue;
            }
            last_word.clone_from(&cell.word);
            survey.has_fractions = survey.has_fractions || cell.word.iter().any(|byte| b".,eE".contains(byte));
            changes += 1;
            if changes.is_multiple_of(stride) {
                survey.sample.push(cell.clone());
            }
            if survey.sample.len() == MAX_SAMPLE {
                survey.sample = survey.sample.into_iter().skip(1).step_by(2).collect();
                // An odd stride does not keep to the same few columns.
                stride = 2 * stride + 1;
            }
        }
        Ok(survey)
    }

    /// The type that GDAL would choose.
    pub fn cell_type(&self) -> CellType {
        if self.has_fractions { CellType::F32 } else { CellType::I32 }
    }

    pub fn spacing(&self, width: u64) -> Spacing {
        let cells: Vec<&Cell> = self.line_starts.iter().chain(&self.sample).collect();
        Spacing::infer(&cells, width)
    }

    /// `None` if most words would be exceptions.
    pub fn number_format(&self, cell_type: CellType) -> Option<NumberFormat> {
        let words: BTreeSet<&[u8]> = self.sample.iter().map(|cell| cell.word.as_slice()).collect();
        let best = |correction| best_format(&words, cell_type, correction);
        let (mut format, mut misses) = best(Correction::None)?;
        if words.len() <= self.sample.len() / MIN_DISTINCT_SHARE {
            return Some(format);
        }
        for correction in [Correction::Decimal, Correction::Binary] {
            let margin = (words.len() / MIN_CORRECTED_SHARE).max(2);
            if misses > margin
                && let Some((corrected, fewer)) = best(correction)
                && fewer + margin < misses
            {
                format = corrected;
                misses = fewer;
            }
        }
        (misses <= words.len() / 2 + 1).then_some(format)
    }
}

/// The format that misses the fewest words, and how many those are.
fn best_format(words: &BTreeSet<&[u8]>, cell_type: CellType, correction: Correction) -> Option<(NumberFormat, usize)> {
    let values: Vec<f64> = words.iter().map(|word| cell_type.value_of(cell_type.bits_of(parse(word)))).collect();
    let scored = |format: NumberFormat| {
        let mut printed = Vec::new();
        let is_missed = |&(word, &value): &(&&[u8], &f64)| {
            format.print(value, format.correction_for(value, word), &mut printed);
            printed != *word
        };
        (format, words.iter().zip(&values).filter(is_missed).count())
    };
    let exponents = words.iter().filter_map(|word| Some(&word[word.iter().position(|byte| b"eE".contains(byte))?..]));
    let exponent = commonest(exponents.map(|text| (text[0], text.len().saturating_sub(2) as u8)));
    let (exponent_mark, exponent_digits) = exponent.unwrap_or((b'e', 2));
    let point = commonest(words.iter().copied().flatten().filter(|byte| b".,".contains(byte))).copied().unwrap_or(b'.');
    let whole_numbers = words.iter().zip(&values).filter(|(_, value)| value.fract() == 0.0);
    let has_point_zero = commonest(whole_numbers.map(|(word, _)| word.contains(&point))).unwrap_or(false);
    let format = |notation| NumberFormat {
        notation,
        correction,
        ties_go_up: false,
        has_point_zero,
        point,
        exponent_mark,
        exponent_digits,
    };
    let candidates = notations(words).into_iter().map(format).filter(NumberFormat::is_valid);
    let best = candidates.map(scored).min_by_key(|&(_, misses)| misses)?;
    [best, scored(NumberFormat { ties_go_up: true, ..best.0 })].into_iter().min_by_key(|&(_, misses)| misses)
}

/// Those that the lengths of the words suggest, the fastest first.
fn notations(words: &BTreeSet<&[u8]>) -> Vec<Notation> {
    let numbers: Vec<Decimal> = words.iter().filter_map(|word| Decimal::parse(word)).collect();
    // The longest word may be an odd one, such as the value for no data.
    let likely = |length: fn(&Decimal) -> i32| {
        let lengths = numbers.iter().filter_map(|number| u8::try_from(length(number)).ok());
        let mut likely: BTreeSet<u8> = lengths.clone().collect::<BTreeSet<_>>().into_iter().rev().take(2).collect();
        likely.extend(commonest(lengths));
        likely
    };
    let decimals = likely(|number| -number.exponent);
    let digits = likely(|number| number.digit_count());
    let mut notations = vec![Notation::Fixed(0)];
    notations.extend(decimals.iter().flat_map(|&decimals| [Notation::Fixed(decimals), Notation::Trimmed(decimals)]));
    notations.extend(digits.iter().chain(&USUAL_PRECISIONS).map(|&digits| Notation::General(digits)));
    notations.extend(digits.iter().map(|&digits| Notation::Scientific(digits)));
    notations.extend([Notation::ShortestSingle, Notation::ShortestDouble]);
    notations
}
