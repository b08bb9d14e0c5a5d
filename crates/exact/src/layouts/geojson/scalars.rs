//! The values that hold no others, and how the file has spelled them so far.

use super::dates::DateStyle;
use super::prediction::number::{Number, NumberStyle, Rounding, Scientific};
use super::prediction::speller::Speller;
use super::strings::Escapes;
use crate::stream::StreamReader;
use mapchain_codec::entropy::wire::Put;
use mapchain_codec::error::Result;
use mapchain_format::map::vector::{DateTime, FieldKind};

/// The styles that each channel knows from the start.
const USUAL_STYLES: [NumberStyle; 6] = [
    NumberStyle::new(Rounding::Shortest, 1, Some(Scientific::C)),
    NumberStyle::new(Rounding::Shortest, 0, Some(Scientific::JAVASCRIPT)),
    NumberStyle::new(Rounding::GdalCoordinate { is_old: false }, 1, None),
    NumberStyle::new(Rounding::GdalCoordinate { is_old: true }, 1, None),
    NumberStyle::new(Rounding::GdalValue, 1, Some(Scientific::C)),
    NumberStyle::new(Rounding::Digits(17), 0, Some(Scientific::C)),
];

#[derive(Clone, Copy)]
pub enum Scalar<'a> {
    /// JSON text, to be written as it is.
    Raw(&'a [u8]),
    Integer(i64),
    Real(f64),
    Text(&'a [u8]),
    Moment(DateTime, FieldKind),
}

pub struct Spellings {
    escapes: Escapes,
    // For each channel.
    numbers: Vec<Speller>,
    dates: Vec<DateStyle>,
}

impl Spellings {
    pub fn new(channels: usize) -> Self {
        let numbers = vec![Speller::new(&USUAL_STYLES); channels];
        Self { escapes: Escapes::default(), numbers, dates: vec![DateStyle::default(); channels] }
    }

    /// Replaces the content of `out`.
    pub fn print(&self, channel: usize, scalar: Scalar, out: &mut Vec<u8>) {
        out.clear();
        match scalar {
            Scalar::Raw(text) => out.extend(text),
            Scalar::Integer(integer) => out.extend(integer.to_string().as_bytes()),
            Scalar::Real(real) => self.numbers[channel].print(Number::Real(real), out),
            Scalar::Text(text) => self.escapes.print(text, out),
            Scalar::Moment(moment, kind) => self.dates[channel].print(moment, kind, out),
        }
    }

    /// Changes to a style that comes nearer to `actual`, if there is one, and appends the change to `out`.
    pub fn learn(&mut self, channel: usize, scalar: Scalar, actual: &[u8], out: &mut Vec<u8>) -> bool {
        match scalar {
            Scalar::Raw(_) | Scalar::Integer(_) => false,
            Scalar::Real(real) => self.numbers[channel].learn(Number::Real(real), actual, usize::MAX, out),
            Scalar::Text(text) => {
                let Some(escapes) = self.escapes.adapted_to(text, actual) else { return false };
                self.escapes = escapes;
                out.push(escapes.0);
                true
            }
            Scalar::Moment(..) => {
                let style = self.dates[channel].adapted_to(actual);
                let has_changed = std::mem::replace(&mut self.dates[channel], style) != style;
                if has_changed {
                    out.put_counted(&postcard::to_stdvec(&style).expect("a style holds only numbers"));
                }
                has_changed
            }
        }
    }

    /// Makes a change that [`learn`](Self::learn) wrote.
    pub fn follow(&mut self, channel: usize, scalar: Scalar, change: &mut StreamReader) -> Result<()> {
        match scalar {
            Scalar::Raw(_) | Scalar::Integer(_) => {}
            Scalar::Real(_) => self.numbers[channel].follow(change)?,
            Scalar::Text(_) => self.escapes = Escapes(change.byte()?),
            Scalar::Moment(..) => self.dates[channel] = change.record()?,
        }
        Ok(())
    }
}
