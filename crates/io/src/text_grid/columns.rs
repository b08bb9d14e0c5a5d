//! How the lines of an XYZ file are laid out, told from its start.

use super::lines::{Lines, Separator};
use super::notes::{Notes, is_comment, uncommented};
use super::number::{Number, is_value};
use mapchain_codec::error::Result;
use mapchain_format::map::{Text, shown};

/// Where several give as many numbers, the first is taken.
const SEPARATORS: [Separator; 6] = [
    Separator::Each(b';'),
    Separator::Each(b'\t'),
    Separator::Each(b'|'),
    Separator::Blanks,
    Separator::Each(b','),
    Separator::Any,
];
const MAX_SAMPLE_LINES: usize = 500;

/// The words that name each coordinate and the value.
const X_NAMES: [&str; 9] = ["x", "lon", "long", "lng", "longitude", "e", "east", "easting", "rechtswert"];
const Y_NAMES: [&str; 7] = ["y", "lat", "latitude", "n", "north", "northing", "hochwert"];
const Z_NAMES: [&str; 9] = ["z", "alt", "altitude", "h", "height", "elev", "elevation", "depth", "value"];

pub struct Columns {
    pub separator: Separator,
    /// The places of x, y and z in a line.
    pub places: [usize; 3],
    /// The line that names them, if there is one.
    pub header: Option<Text>,
    /// One for each column, or none at all.
    names: Vec<Text>,
    /// The number of the line with the first point.
    pub first_line: u64,
    pub notes: Notes,
}

impl Columns {
    /// `None` if no line of `start` looks like a point.
    pub fn detect(start: &[u8]) -> Result<Option<Self>> {
        let mut sample = Vec::new();
        let mut lines = Lines::new(start);
        while sample.len() < MAX_SAMPLE_LINES
            && let Some(line) = lines.next()?
        {
            sample.push((line.number, line.text.to_vec()));
        }
        let texts = || sample.iter().map(|(_, text)| &text[..]).filter(|text| !is_comment(text));
        let score = |separator: &Separator| texts().filter_map(|text| point_score(*separator, text)).sum::<usize>();
        let separator = SEPARATORS.into_iter().rev().max_by_key(score).unwrap_or(Separator::Blanks);
        let mut lengths: Vec<usize> = texts()
            .filter(|text| point_score(separator, text).is_some())
            .map(|text| separator.split(text).count())
            .collect();
        lengths.sort_unstable();
        let Some(&length) = lengths.get(lengths.len() / 2) else { return Ok(None) };

        // A first point with a slip in it must be refused, and not be taken for a title.
        let is_point = |text: &[u8]| {
            let are_numbers: Vec<bool> = separator.split(text).map(|cell| Number::parse(cell).is_some()).collect();
            let numbers = are_numbers.iter().filter(|&&is_number| is_number).count();
            !is_comment(text) && (are_numbers.starts_with(&[true, true]) || numbers >= 2 && are_numbers.len() == length)
        };
        let Some(first) = sample.iter().position(|(_, text)| is_point(text)) else { return Ok(None) };
        let mut columns = Self {
            separator,
            places: [0, 1, 2],
            header: None,
            names: Vec::new(),
            first_line: sample[first].0,
            notes: Notes::default(),
        };
        // Units or a rule may stand between the names and the points.
        for (_, text) in sample[..first].iter().rev() {
            if columns.take_names(text, length) {
                break;
            }
        }
        for (_, text) in sample[..first].iter().filter(|(_, text)| columns.header.as_ref() != Some(text)) {
            columns.notes.add(text);
        }
        Ok(Some(columns))
    }

    /// Whether the line names the coordinates, in lines of `length` cells.
    fn take_names(&mut self, line: &[u8], length: usize) -> bool {
        let mut names: Vec<Text> = self.separator.split(uncommented(line)).map(Text::from).collect();
        if self.separator == Separator::Blanks {
            names.retain(|name| !name.starts_with(b"(") && !name.starts_with(b"["));
        }
        // R gives the column of row numbers no name.
        if names.len() + 1 == length && names.len() >= self.places.len() && line.trim_ascii_start().starts_with(b"\"") {
            names.insert(0, Text::new());
        }
        let place_of = |known: &[&str]| {
            let is_known = |word: &[u8]| known.iter().any(|known| word.eq_ignore_ascii_case(known.as_bytes()));
            let is_whole = |name: &Text| is_known(name);
            let is_within =
                |name: &Text| name.split(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic()).any(is_known);
            names.iter().position(is_whole).or_else(|| names.iter().position(is_within))
        };
        let (Some(x), Some(y)) = (place_of(&X_NAMES), place_of(&Y_NAMES)) else { return false };
        let is_free = |place: &usize| *place != x && *place != y;
        let named = |place: &usize| names.get(*place).is_some_and(|name| !name.is_empty());
        // The values follow the coordinates more often than not.
        let mut others = (x.max(y)..length).chain(0..length).filter(is_free);
        let z = place_of(&Z_NAMES).filter(is_free).or_else(|| others.clone().find(named)).or_else(|| others.next());
        let Some(z) = z.filter(|_| x != y && names.iter().skip(length).all(Text::is_empty)) else { return false };
        self.places = [x, y, z];
        self.header = Some(line.to_vec());
        self.names = names;
        true
    }

    /// Whether a column only numbers the rows, as R and pandas have it.
    pub fn is_index(&self, place: usize) -> bool {
        place == 0 && self.names.first().is_some_and(Text::is_empty)
    }

    /// What a message calls a column.
    pub fn name(&self, place: usize) -> String {
        match self.names.get(place).filter(|name| !name.is_empty()) {
            Some(name) => format!("the column {}", shown(name)),
            None => format!("column {}", place + 1),
        }
    }
}

/// How many of its first three cells are numbers, if the line may be a point.
fn point_score(separator: Separator, line: &[u8]) -> Option<usize> {
    let numbers = separator.split(line).filter_map(Number::parse).count();
    let values = separator.split(line).filter(|cell| is_value(cell)).count();
    let leading = separator.split(line).take(3).filter_map(Number::parse).count();
    // A split that leaves words has cut at the wrong places, or has missed some.
    let is_clean = values == separator.split(line).count();
    let is_last_resort = separator == Separator::Any;
    (numbers >= 2 && values >= 3).then_some(if is_last_resort { 1 } else { leading + usize::from(is_clean) + 1 })
}
