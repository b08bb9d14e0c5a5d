//! The headers of ESRI's, GRASS's and Surfer's grids.

use super::lines::{Line, Lines, Separator, quoted};
use super::notes::{Notes, is_comment};
use super::number::{Number, is_value};
use super::survey::not_a_number;
use mapchain_codec::error::{Error, Result};
use std::collections::BTreeMap;

const SURFER_SIGNATURE: &[u8] = b"DSAA";
/// In the order of Surfer's header, where they have no names.
const SURFER_KEYS: [Key; 8] =
    [Key::Columns, Key::Rows, Key::West, Key::East, Key::South, Key::North, Key::LeastValue, Key::GreatestValue];
/// GDAL counts pixels in an `int`.
const MAX_SIDE: f64 = i32::MAX as f64;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Key {
    Columns,
    Rows,
    CornerX,
    CornerY,
    CentreX,
    CentreY,
    CellSize,
    CellWidth,
    CellHeight,
    North,
    South,
    East,
    West,
    Nodata,
    Type,
    Multiplier,
    LeastValue,
    GreatestValue,
}

/// Messages use the first name of each key.
const NAMES: [(&str, Key); 23] = [
    ("ncols", Key::Columns),
    ("cols", Key::Columns),
    ("nrows", Key::Rows),
    ("rows", Key::Rows),
    ("xllcorner", Key::CornerX),
    ("yllcorner", Key::CornerY),
    ("xllcenter", Key::CentreX),
    ("xllcentre", Key::CentreX),
    ("yllcenter", Key::CentreY),
    ("yllcentre", Key::CentreY),
    ("cellsize", Key::CellSize),
    ("dx", Key::CellWidth),
    ("dy", Key::CellHeight),
    ("north", Key::North),
    ("south", Key::South),
    ("east", Key::East),
    ("west", Key::West),
    ("nodata_value", Key::Nodata),
    ("nodatavalue", Key::Nodata),
    ("nodata", Key::Nodata),
    ("null", Key::Nodata),
    ("type", Key::Type),
    ("multiplier", Key::Multiplier),
];

impl Key {
    fn name(self) -> &'static str {
        NAMES.iter().find(|&&(_, key)| key == self).map_or("range of values", |&(name, _)| name)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Esri,
    Grass,
    Surfer,
}

struct Entry {
    line: u64,
    text: Vec<u8>,
}

#[derive(Default)]
pub struct Header {
    entries: BTreeMap<Key, Entry>,
    is_surfer: bool,
    /// Whether anything but comments stands before the first key.
    pub has_title: bool,
    pub notes: Notes,
    /// The first thing in it that makes no sense.
    fault: Option<Error>,
    /// The number of the line with the first values.
    pub end: u64,
}

impl Header {
    /// `None` if the text does not start with one.
    pub fn parse(start: &[u8]) -> Result<Option<Self>> {
        let mut header = Self { end: u64::MAX, ..Self::default() };
        let mut lines = Lines::new(start);
        while let Some(line) = lines.next()? {
            if !header.take(line) {
                header.end = line.number;
                break;
            }
        }
        let states_size = [Key::Columns, Key::Rows].into_iter().any(|key| matches!(header.number(key), Ok(Some(_))));
        if !states_size && !header.is_surfer {
            return Ok(None);
        }
        Ok(Some(header))
    }

    /// Whether the line belongs to the header.
    fn take(&mut self, line: Line) -> bool {
        if self.is_surfer || (self.entries.is_empty() && line.text.trim_ascii_start().starts_with(SURFER_SIGNATURE)) {
            return self.take_surfers(line);
        }
        let mut rest = line.text;
        // GRASS's word for no value is a key too, but one with a colon.
        let starts_with_value = Separator::Any.split(rest).next().is_some_and(is_value);
        let is_null_key = self.dialect() == Dialect::Grass && rest.contains(&b':');
        let is_nodata_key = rest.trim_ascii_start().to_ascii_lowercase().starts_with(b"nodata")
            && Separator::Any.split(rest).count() == 2
            && !self.entries.contains_key(&Key::Nodata);
        let starts_with_letter = rest.iter().find(|byte| !b" \t\"".contains(byte)).is_some_and(u8::is_ascii_alphabetic);
        let is_data = (starts_with_value && !is_null_key && !is_nodata_key) || !starts_with_letter;
        if is_data && !is_comment(rest) && !self.entries.is_empty() {
            return false;
        }
        while let Some((key, value, after)) = split_entry(rest) {
            self.insert(key, value, line.number);
            rest = after;
        }
        let has_entry = rest.len() < line.text.len();
        if has_entry && Separator::Any.split(rest).next().and_then(Number::parse).is_some() {
            let cause = format!("has more than one number for a key in {} on line {}", quoted(line.text), line.number);
            self.fault.get_or_insert(Error::input(cause).remedy("write one number, without spaces within it"));
        }
        self.has_title |= self.entries.is_empty() && !is_comment(rest);
        self.notes.add(rest.strip_prefix(b"\"").unwrap_or(rest));
        true
    }

    fn take_surfers(&mut self, line: Line) -> bool {
        if self.entries.len() == SURFER_KEYS.len() {
            return false;
        }
        let signatures = usize::from(!std::mem::replace(&mut self.is_surfer, true));
        for (cell, &key) in Separator::Blanks.split(line.text).skip(signatures).zip(&SURFER_KEYS[self.entries.len()..])
        {
            self.insert(key, cell, line.number);
        }
        true
    }

    fn insert(&mut self, key: Key, text: &[u8], line: u64) {
        if let Some(earlier) = self.entries.insert(key, Entry { line, text: text.to_vec() })
            && earlier.text != text
        {
            let cause = format!("gives {} twice, on lines {} and {line}", key.name(), earlier.line);
            self.fault.get_or_insert(Error::input(cause).remedy("remove the wrong one"));
        }
    }

    /// Fails if a line made no sense.
    pub fn check(&self) -> Result<()> {
        self.fault.clone().map_or(Ok(()), Err)
    }

    pub fn dialect(&self) -> Dialect {
        if self.is_surfer {
            Dialect::Surfer
        } else if [Key::North, Key::South, Key::East, Key::West].iter().any(|key| self.entries.contains_key(key)) {
            Dialect::Grass
        } else {
            Dialect::Esri
        }
    }

    pub fn text(&self, key: Key) -> Option<&[u8]> {
        self.entries.get(&key).map(|entry| &entry.text[..])
    }

    pub fn number(&self, key: Key) -> Result<Option<f64>> {
        let Some(Entry { line, text }) = self.entries.get(&key) else { return Ok(None) };
        let value = Number::parse(text).map(|number| number.value).or_else(|| degrees(text));
        value
            .filter(|value| value.is_finite())
            .map(Some)
            .ok_or_else(|| not_a_number(text, *line).remedy("write a plain number there"))
    }

    fn required(&self, key: Key) -> Result<f64> {
        self.number(key)?.ok_or_else(|| lacks(key))
    }

    fn positive(&self, key: Key) -> Result<f64> {
        let value = self.required(key)?;
        if value <= 0.0 {
            return Err(Error::input(format!("has the {} {value}", key.name())).remedy("make it greater than 0"));
        }
        Ok(value)
    }

    /// The number of columns or rows.
    pub fn side(&self, key: Key) -> Result<usize> {
        let value = self.positive(key)?;
        if value.fract() != 0.0 || value > MAX_SIDE {
            return Err(Error::input(format!("has the {} {value}", key.name())).remedy("make it the number of cells"));
        }
        Ok(value as usize)
    }

    /// Whether it says where the grid lies.
    pub fn has_origin(&self) -> bool {
        let keys = [Key::CornerX, Key::CornerY, Key::CentreX, Key::CentreY, Key::West];
        keys.iter().any(|key| self.entries.contains_key(key))
    }

    /// The geotransform, by the arithmetic of GDAL's drivers, so that both place a grid alike to the last bit.
    pub fn transform(&self) -> Result<Option<[f64; 6]>> {
        let columns = self.side(Key::Columns)? as f64;
        let rows = self.side(Key::Rows)? as f64;
        if self.dialect() == Dialect::Esri {
            return self.esri_transform(columns, rows).map(Some);
        }
        let west = self.required(Key::West)?;
        let north = self.required(Key::North)?;
        let width = self.required(Key::East)? - west;
        let height = north - self.required(Key::South)?;
        if !self.is_surfer {
            return Ok(Some([west, width / columns, 0.0, north, 0.0, -height / rows]));
        }
        // Surfer gives the outermost nodes, so a single row or column has no size.
        let step_x = width / (columns - 1.0);
        let step_y = -height / (rows - 1.0);
        Ok((columns > 1.0 && rows > 1.0).then_some([
            west - step_x / 2.0,
            step_x,
            0.0,
            north - step_y / 2.0,
            0.0,
            step_y,
        ]))
    }

    fn esri_transform(&self, columns: f64, rows: f64) -> Result<[f64; 6]> {
        let is_square = self.entries.contains_key(&Key::CellSize) || !self.entries.contains_key(&Key::CellWidth);
        let mut step_x = self.positive(if is_square { Key::CellSize } else { Key::CellWidth })?;
        let mut step_y = self.positive(if is_square { Key::CellSize } else { Key::CellHeight })?;
        if !self.has_origin() {
            return Ok([0.0, step_x, 0.0, 0.0, 0.0, -step_y]);
        }
        // A grid of the whole world is meant to close, though its cell size has been cut to a few digits.
        let starts_at_antimeridian = self.number(Key::CornerX)?.is_some_and(|west| (west + 180.0).abs() < 1e-12);
        if starts_at_antimeridian
            && columns % 360.0 == 0.0
            && step_x == step_y
            && (step_x - 360.0 / columns).abs() < 1e-9
        {
            step_x = 360.0 / columns;
            step_y = step_x;
        }
        let edge = |corner: Key, centre: Key, step: f64| match self.number(corner)? {
            Some(edge) => Ok(edge),
            None => self.number(centre)?.map(|centre| centre - 0.5 * step).ok_or_else(|| lacks(corner)),
        };
        let west = edge(Key::CornerX, Key::CentreX, step_x)?;
        let south = edge(Key::CornerY, Key::CentreY, step_y)?;
        Ok([west, step_x, 0.0, south + rows * step_y, 0.0, -step_y])
    }
}

fn lacks(key: Key) -> Error {
    Error::input(format!("has no {} in its header", key.name())).remedy("add it, or correct its spelling")
}

/// The key that `text` starts with, its value, and what follows.
fn split_entry(text: &[u8]) -> Option<(Key, &[u8], &[u8])> {
    let (_, text) = split_while(text, |byte| b" \t\"".contains(&byte));
    let (name, text) = split_while(text, |byte| byte.is_ascii_alphabetic() || byte == b'_');
    let &(_, key) = NAMES.iter().find(|(known, _)| name.eq_ignore_ascii_case(known.as_bytes()))?;
    let (gap, text) = split_while(text, |byte| b" \t\":=,;".contains(&byte));
    let commas_separate = gap.ends_with(b",") || gap.ends_with(b", ");
    let (value, rest) = split_while(text, |byte| !(b" \t\";".contains(&byte) || commas_separate && byte == b','));
    // What only starts like an entry, such as "North Sea", is a title.
    let is_title = !matches!(key, Key::Nodata | Key::Type) && !value.iter().any(u8::is_ascii_digit);
    (!value.is_empty() && !is_title).then_some((key, value, rest))
}

fn split_while(text: &[u8], holds: impl Fn(u8) -> bool) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|&&byte| holds(byte)).count())
}

/// An angle as GRASS writes it: `45:30:15.5N`.
fn degrees(text: &[u8]) -> Option<f64> {
    let (hemisphere, parts) = text.split_last()?;
    let sign = match hemisphere.to_ascii_uppercase() {
        b'N' | b'E' => 1.0,
        b'S' | b'W' => -1.0,
        _ => return None,
    };
    let mut angle = 0.0;
    let mut parts_of_degree = 1.0;
    for part in parts.split(|&byte| byte == b':') {
        angle += Number::parse(part)?.value / parts_of_degree;
        parts_of_degree *= 60.0;
    }
    Some(sign * angle)
}
