//! Follows how one column of a file spells its numbers.

use super::number::{Number, NumberStyle};
use crate::stream::StreamReader;
use mapchain_codec::entropy::wire::Put;
use mapchain_codec::error::Result;
use std::collections::VecDeque;

/// So many styles are remembered, and can be returned to by their index.
const MAX_STYLES: usize = 8;
/// A new style is judged by so many of the latest misses.
const MAX_SAMPLES: usize = 8;
/// A column that has missed this often mixes styles, and a thorough search is then made only once in so many misses.
const PATIENCE: u64 = 32;

#[derive(Clone)]
pub struct Speller {
    /// The current one, then the others by how recently they were used.
    styles: Vec<NumberStyle>,
    /// Numbers that were spelled otherwise than predicted. Only a plan has them.
    samples: VecDeque<(Number, Vec<u8>)>,
    misses: u64,
}

impl Speller {
    /// There must be a style.
    pub fn new(styles: &[NumberStyle]) -> Self {
        Self { styles: styles.to_vec(), samples: VecDeque::new(), misses: 0 }
    }

    pub fn print(&self, number: Number, out: &mut Vec<u8>) {
        self.styles[0].print(number, out);
    }

    /// Changes to another style that spells `number` as `text` when cut to `width`, if there is one, and appends the
    /// change to `out`.
    pub fn learn(&mut self, number: Number, text: &[u8], width: usize, out: &mut Vec<u8>) -> bool {
        let mut printed = Vec::new();
        let mut spells = |style: &NumberStyle, number: Number, text: &[u8]| {
            printed.clear();
            style.print(number, &mut printed);
            printed.truncate(width);
            printed == text
        };
        if spells(&self.styles[0], number, text) {
            return false;
        }
        self.misses += 1;
        let is_thorough = self.misses < PATIENCE || self.misses.is_multiple_of(PATIENCE);
        let mut candidates: Vec<_> = self.styles[1..].iter().copied().filter(|it| spells(it, number, text)).collect();
        if is_thorough || candidates.is_empty() {
            candidates.extend(self.styles[0].adapted_to(number, text, width));
        }
        // Many styles spell one number alike. Earlier misses tell which of them will last.
        let samples = self.samples.iter().take(if is_thorough { MAX_SAMPLES } else { 1 });
        let failures = |style: &NumberStyle| samples.clone().filter(|(it, text)| !spells(style, *it, text)).count();
        let Some(style) = candidates.into_iter().min_by_key(failures) else { return false };
        self.samples.push_front((number, text.to_vec()));
        self.samples.truncate(MAX_SAMPLES);

        let known = self.styles.iter().position(|known| *known == style);
        out.put_varint(known.unwrap_or(0) as u64);
        if known.is_none() {
            out.put_counted(&postcard::to_stdvec(&style).expect("a style holds only numbers"));
        }
        self.change_to(style);
        true
    }

    /// Makes a change that [`learn`](Self::learn) wrote.
    pub fn follow(&mut self, change: &mut StreamReader) -> Result<()> {
        let style = match change.count(self.styles.len() - 1)? {
            0 => change.record()?,
            index => self.styles[index],
        };
        self.change_to(style);
        Ok(())
    }

    fn change_to(&mut self, style: NumberStyle) {
        self.styles.retain(|known| *known != style);
        self.styles.insert(0, style);
        self.styles.truncate(MAX_STYLES);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How often the style changes over numbers of many sizes, as `write` spells them.
    fn changes(write: impl Fn(f64) -> String) -> usize {
        let mut random = fastrand::Rng::with_seed(1);
        let mut learner = Speller::new(&[NumberStyle::fixed(3)]);
        let mut follower = learner.clone();
        let mut changes = 0;
        for _ in 0..2000 {
            let whole = random.i64(-1 << 53..1 << 53) >> random.u32(..53);
            let text = write(whole as f64 / 10f64.powi(random.i32(0..12)));
            let number = Number::Real(text.parse().unwrap());
            let mut change = Vec::new();
            if learner.learn(number, text.as_bytes(), usize::MAX, &mut change) {
                follower.follow(&mut StreamReader::new(&change).unwrap()).unwrap();
                changes += 1;
            }
            let mut printed = Vec::new();
            follower.print(number, &mut printed);
            assert_eq!(String::from_utf8(printed).unwrap(), text);
        }
        changes
    }

    #[test]
    fn a_writer_s_style_is_found_after_a_few_misses() {
        let arcgis = |number: f64| {
            let text = format!("{number:.11e}");
            let (mantissa, exponent) = text.split_once('e').unwrap();
            format!("{mantissa}e{:+04}", exponent.parse::<i32>().unwrap())
        };
        let short = |number: f64| format!("{number:.9e}").parse::<f64>().unwrap();
        let counts = [
            changes(arcgis),
            changes(|number| format!("{number:.15}")),
            changes(|number| format!("{number:.16E}")),
            changes(|number| format!("{}", short(number))),
            changes(|number| format!("{:?}", short(number))),
            changes(|number| format!("{:.6}", number % 2.0).replace("0.", ".")),
        ];
        assert!(counts.iter().all(|count| (1..12).contains(count)), "{counts:?}");
    }
}
