//! One column of a table: its values as predicted from a feature, and as corrected.

use super::channel::{Channel, Literal, Topic, malformed};
use super::geometry::{likely_styles, spell_geometry};
use super::patch::{code_patch, patch_size};
use super::record::{Datum, MAX_PAYLOAD_BYTES};
use super::spelling::{spell, style_count};
use mapchain_codec::error::Result;
use mapchain_format::map::vector::{Feature, FieldKind};

/// A longer value is not kept as the prediction of the next.
const MAX_REPEATED_BYTES: usize = 1 << 10;
/// Smaller pictures do not repay being kept in their own right.
const MIN_MEMBER_BYTES: usize = 1 << 10;
const PICTURES: [(&[u8], &str); 2] = [(b"\x89PNG\r\n\x1a\n", "png"), (b"\xFF\xD8\xFF", "jpg")];
/// A search for a style that has failed so often in a row is made only this often.
const SEARCH_PATIENCE: usize = 64;

const NULL: usize = 0;
const INTEGER: usize = 1;
const REAL: usize = 2;
const TEXT: usize = 3;
const BLOB: usize = 4;

/// Which part of a feature a column holds.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Source {
    #[default]
    None,
    Field(usize, FieldKind),
    Geometry(usize),
}

#[derive(Clone, Default)]
pub struct Column {
    pub source: Source,
    style: u64,
    /// The last value that no feature had, which predicts the next such.
    previous: Datum,
    failed_searches: usize,
}

impl Column {
    pub fn new(source: Source) -> Self {
        Self { source, ..Self::default() }
    }

    /// `place` is the column's in the table.
    pub fn code(
        &mut self,
        channel: &mut Channel,
        place: usize,
        feature: Option<&Feature>,
        actual: &Datum,
    ) -> Result<Datum> {
        let Some(feature) = feature.filter(|_| self.source != Source::None) else {
            if channel.flag(Topic::Predicted, 2 * place, self.previous == *actual) {
                return Ok(self.previous.clone());
            }
            let value = code_value(channel, place, &self.previous, actual)?;
            if value.bytes().len() <= MAX_REPEATED_BYTES {
                self.previous = value.clone();
            }
            return Ok(value);
        };
        let mut predicted = self.predict(feature, self.style);
        if channel.flag(Topic::Predicted, 2 * place + 1, predicted == *actual) {
            return Ok(predicted);
        }
        let better = if channel.is_writing() { self.better_style(feature, &predicted, actual) } else { None };
        if channel.flag(Topic::Restyled, 2 * place, better.is_some()) {
            self.style = channel.number(Topic::Restyled, 0, better.unwrap_or(0));
            predicted = self.predict(feature, self.style);
            if channel.flag(Topic::Restyled, 2 * place + 1, predicted == *actual) {
                return Ok(predicted);
            }
        }
        let is_close = kind_of(actual) == kind_of(&predicted)
            && 2 * patch_size(predicted.bytes(), actual.bytes()) < actual.bytes().len();
        match &predicted {
            Datum::Text(text) if channel.flag(Topic::Patched, place, is_close) => {
                code_patch(channel, text, actual.bytes()).map(Datum::Text)
            }
            Datum::Blob(blob) if channel.flag(Topic::Patched, place, is_close) => {
                code_patch(channel, blob, actual.bytes()).map(Datum::Blob)
            }
            _ => code_value(channel, place, &predicted, actual),
        }
    }

    fn predict(&self, feature: &Feature, style: u64) -> Datum {
        let predicted = match self.source {
            Source::None => None,
            Source::Field(field, kind) => feature.values.get(field).map(|value| spell(value, kind, style)),
            Source::Geometry(field) => feature.geometries.get(field).map(|geometry| spell_geometry(geometry, style)),
        };
        predicted.unwrap_or_default()
    }

    fn better_style(&mut self, feature: &Feature, predicted: &Datum, actual: &Datum) -> Option<u64> {
        match self.source {
            Source::None => None,
            Source::Field(_, kind) => {
                self.failed_searches += 1;
                if self.failed_searches > SEARCH_PATIENCE && !self.failed_searches.is_multiple_of(SEARCH_PATIENCE) {
                    return None;
                }
                let style = (0..style_count(kind)).find(|&style| self.predict(feature, style) == *actual)?;
                self.failed_searches = 0;
                Some(style)
            }
            // A style that is only closer is worth having, since the envelope of arcs is never predicted.
            Source::Geometry(field) => {
                let error = |predicted: &Datum| {
                    let surplus = predicted.bytes().len().saturating_sub(actual.bytes().len());
                    surplus + patch_size(predicted.bytes(), actual.bytes())
                };
                let styles = likely_styles(feature.geometries.get(field)?, actual.bytes(), self.style);
                let others = styles.into_iter().filter(|&style| style != self.style);
                let (least, style) = others.map(|style| (error(&self.predict(feature, style)), style)).min()?;
                (least < error(predicted)).then_some(style)
            }
        }
    }
}

fn kind_of(value: &Datum) -> usize {
    match value {
        Datum::Null => NULL,
        Datum::Integer(_) => INTEGER,
        Datum::Real(_) => REAL,
        Datum::Text(_) => TEXT,
        Datum::Blob(_) => BLOB,
    }
}

/// A value in full, but for a number, which is coded as its difference from a prediction of its own type.
fn code_value(channel: &mut Channel, place: usize, predicted: &Datum, actual: &Datum) -> Result<Datum> {
    let number_of = |value: &Datum, kind: usize| match *value {
        Datum::Integer(number) if kind == INTEGER => number,
        Datum::Real(bits) if kind == REAL => bits as i64,
        _ => 0,
    };
    let bytes = actual.bytes();
    Ok(match channel.count(Topic::Kind, place, kind_of(actual), BLOB)? {
        NULL => Datum::Null,
        INTEGER => Datum::Integer(channel.near(
            Topic::Integer,
            place,
            number_of(actual, INTEGER),
            number_of(predicted, INTEGER),
        )),
        REAL => {
            let bits = number_of(actual, REAL);
            let base = number_of(predicted, REAL);
            // Within the rounding to single precision. Others are better left whole, since they may recur.
            if channel.flag(Topic::Integer, place, bits.abs_diff(base) < 1 << 30) {
                return Ok(Datum::Real(channel.near(Topic::Integer, place, bits, base) as u64));
            }
            let bytes = channel.bytes(Literal::Binary, &bits.to_be_bytes(), 8)?;
            Datum::Real(u64::from_be_bytes(bytes.try_into().map_err(|_| malformed())?))
        }
        TEXT if channel.flag(Topic::Terminated, 0, !bytes.contains(&0)) => {
            Datum::Text(channel.terminated(place, bytes, MAX_PAYLOAD_BYTES)?)
        }
        TEXT => Datum::Text(code_bytes(channel, place, bytes)?),
        _ => {
            let is_worth_it = bytes.len() >= MIN_MEMBER_BYTES && channel.takes_members();
            let picture = PICTURES.iter().find(|(magic, _)| is_worth_it && bytes.starts_with(magic));
            if channel.flag(Topic::Terminated, 1, picture.is_some()) {
                let extension = picture.map_or("", |(_, extension)| extension);
                return Ok(Datum::Blob(channel.member(bytes, extension, MAX_PAYLOAD_BYTES)?));
            }
            Datum::Blob(code_bytes(channel, place, bytes)?)
        }
    })
}

/// Bytes and their number, with no prediction.
pub fn code_bytes(channel: &mut Channel, context: usize, actual: &[u8]) -> Result<Vec<u8>> {
    let length = channel.count(Topic::Size, context, actual.len(), MAX_PAYLOAD_BYTES)?;
    channel.bytes(Literal::Binary, actual, length)
}
