//! The cells of one column of a .dbf file, predicted from their values in the style that the column has had so far.

use super::padding::{Padding, bare_number};
use super::prediction::edit::{apply_edit, put_edit};
use super::prediction::number::{Number, NumberStyle, Rounding};
use super::prediction::speller::Speller;
use crate::stream::StreamReader;
use mapchain_codec::entropy::wire::Put;
use mapchain_codec::error::{Result, ensure_valid};
use mapchain_format::map::vector::{DateTime, Value};

// The first byte of a correction says what follows. The first two changes last, and the others are for one cell.
const SPELLING: u8 = 1;
const PADDING: u8 = 2;
const MARGIN: u8 = 4;
const EDIT: u8 = 8;

/// A column of dates that is so wide has them as `MM/DD/YYYY`.
const SLASHED_DATE_BYTES: usize = 10;

#[derive(Clone, Copy)]
pub struct Descriptor {
    /// dBASE's letter for the type.
    pub kind: u8,
    pub width: usize,
    pub decimals: u8,
}

impl Descriptor {
    /// For the bytes of a row that belong to no field.
    pub fn filler(width: usize) -> Self {
        Self { kind: b'C', width, decimals: 0 }
    }
}

pub struct Column {
    descriptor: Descriptor,
    speller: Speller,
    /// For values, and for nulls.
    paddings: [Padding; 2],
    /// That of the last null.
    null_text: Vec<u8>,
    /// The last cell.
    cell: Vec<u8>,
    // Buffers.
    text: Vec<u8>,
    attempt: Vec<u8>,
}

fn is_null(value: &Value) -> bool {
    matches!(value, Value::Unset | Value::Null)
}

impl Column {
    pub fn new(descriptor: Descriptor) -> Self {
        let paddings = match descriptor.kind {
            b'N' | b'F' => [Padding::BlanksBefore, Padding::StarsAfter],
            b'D' => [Padding::BlanksAfter, Padding::ZerosBefore],
            b'M' => [Padding::BlanksBefore, Padding::BlanksAfter],
            _ => [Padding::BlanksAfter; 2],
        };
        let shortest = |min_decimals: u8| NumberStyle::new(Rounding::Shortest, min_decimals, None);
        Self {
            descriptor,
            speller: Speller::new(&[NumberStyle::fixed(descriptor.decimals), shortest(0), shortest(1)]),
            paddings,
            null_text: Vec::new(),
            cell: vec![b' '; descriptor.width],
            text: Vec::new(),
            attempt: Vec::new(),
        }
    }

    pub fn width(&self) -> usize {
        self.descriptor.width
    }

    fn number(&self, value: &Value) -> Option<Number> {
        match *value {
            Value::Integer(integer) if self.descriptor.kind != b'L' => Some(Number::Integer(integer)),
            Value::Real(bits) => Some(Number::Real(f64::from_bits(bits))),
            _ => None,
        }
    }

    /// Sets `text` to the value as the column would spell it.
    fn spell(&mut self, value: &Value) {
        self.text.clear();
        match (self.number(value), value) {
            (Some(number), _) => self.speller.print(number, &mut self.text),
            (None, Value::Integer(truth)) => self.text.push(if *truth == 0 { b'F' } else { b'T' }),
            (None, Value::Bytes(bytes)) if self.descriptor.kind == b'D' => {
                let DateTime { year, parts: [month, day, ..], .. } = DateTime::from_bytes(bytes);
                let date = if self.width() >= SLASHED_DATE_BYTES {
                    format!("{month:02}/{day:02}/{year:04}")
                } else {
                    format!("{year:04}{month:02}{day:02}")
                };
                self.text.extend(date.as_bytes());
            }
            (None, Value::Bytes(bytes)) => self.text.extend(bytes),
            (None, _) => self.text.extend(&self.null_text),
        }
        self.text.truncate(self.descriptor.width);
    }

    /// The correction of the next cell, unless it is as predicted.
    pub fn plan(&mut self, value: &Value, actual: &[u8]) -> Option<Vec<u8>> {
        self.spell(value);
        self.attempt.clone_from(&self.cell);
        self.paddings[usize::from(is_null(value))].fill(&mut self.attempt, &self.text, 0);
        let correction = (self.attempt != actual).then(|| self.correct(value, actual));
        self.cell.copy_from_slice(actual);
        correction
    }

    fn correct(&mut self, value: &Value, actual: &[u8]) -> Vec<u8> {
        let mut correction = vec![0];
        if let Some(number) = self.number(value)
            && self.speller.learn(number, &bare_number(actual), self.descriptor.width, &mut correction)
        {
            correction[0] = SPELLING;
            self.spell(value);
        }
        let current = self.paddings[usize::from(is_null(value))];
        let mut ways = Vec::new();
        for padding in Padding::ALL {
            for (text, margin) in [(&self.text[..], 0), padding.strip(actual)] {
                self.attempt.clone_from(&self.cell);
                padding.fill(&mut self.attempt, text, margin);
                if self.attempt == actual {
                    ways.push((self.describe(correction.clone(), current, padding, text, margin), padding, text));
                }
            }
        }
        // A change of padding may serve later cells too, and a margin does not.
        let shortest = ways.into_iter().min_by_key(|(correction, ..)| (correction.len(), correction[0] & MARGIN));
        let (correction, padding, text) = shortest.expect("any cell is some text with blanks after it");
        self.paddings[usize::from(is_null(value))] = padding;
        if is_null(value) {
            self.null_text = text.to_vec();
        }
        correction
    }

    /// Completes a correction by which the cell has this padding, text and margin.
    fn describe(
        &self,
        mut correction: Vec<u8>,
        current: Padding,
        padding: Padding,
        text: &[u8],
        margin: usize,
    ) -> Vec<u8> {
        if padding != current {
            correction[0] |= PADDING;
            correction.push(padding as u8);
        }
        if margin > 0 {
            correction[0] |= MARGIN;
            correction.put_varint(margin as u64);
        }
        if text != self.text {
            correction[0] |= EDIT;
            put_edit(&mut correction, &self.text, text);
        }
        correction
    }

    /// The next cell.
    pub fn rebuild(&mut self, value: &Value, correction: Option<&mut StreamReader>) -> Result<&[u8]> {
        let margin = match correction {
            Some(correction) => self.spell_corrected(value, correction)?,
            None => {
                self.spell(value);
                0
            }
        };
        self.paddings[usize::from(is_null(value))].fill(&mut self.cell, &self.text, margin);
        Ok(&self.cell)
    }

    /// Returns the margin.
    fn spell_corrected(&mut self, value: &Value, correction: &mut StreamReader) -> Result<usize> {
        let width = self.width();
        let flags = correction.byte()?;
        if flags & SPELLING != 0 {
            self.speller.follow(correction)?;
        }
        self.spell(value);
        if flags & PADDING != 0 {
            self.paddings[usize::from(is_null(value))] = Padding::ALL[correction.count(Padding::ALL.len() - 1)?];
        }
        let margin = if flags & MARGIN != 0 { correction.count(width)? } else { 0 };
        if flags & EDIT != 0 {
            apply_edit(&mut self.text, correction, width)?;
        }
        ensure_valid(margin + self.text.len() <= width, "recipe")?;
        if is_null(value) {
            self.null_text.clone_from(&self.text);
        }
        Ok(margin)
    }
}
