//! From the content of a PNG's stream to its image and back.

use super::filter::{Chooser, FILTERS, Neighbourhood, RULES, unfilter};
use super::header::{Header, Line};
use crate::compression::deflate::Adler32;
use crate::layouts::grids::image::DecodedImage;
use crate::layouts::grids::rows::Rows;
use crate::scratch::Scratch;
use crate::stream::{Stream, StreamReader, StreamWriter};
use mapchain_codec::error::{Error, Result};
use std::io::{self, Read};

/// A rule is given up when it has missed this many more lines than the best.
const MAX_EXTRA_MISSES: u64 = 32;

pub struct Unfiltered {
    pub image: DecodedImage,
    pub adler: u32,
    /// Which of the [`RULES`].
    pub rule: u8,
    /// For each line, 0 if the rule gives its filter, or else the filter plus 1. Then its spare bits, if it has any.
    pub notes: Stream,
}

struct RuleTrial<'a> {
    rule: usize,
    misses: u64,
    notes: StreamWriter<'a>,
}

/// `content` must have all lines. `None` if one has no known filter.
pub fn unfilter_all(header: Header, content: &mut StreamReader, scratch: &dyn Scratch) -> Result<Option<Unfiltered>> {
    let image = DecodedImage::new(header.dimensions, scratch)?;
    let pixel_bytes = header.dimensions.pixel_bytes();
    let new_trial = |rule| RuleTrial { rule, misses: 0, notes: StreamWriter::new(scratch) };
    let mut trials: Vec<RuleTrial> = (0..RULES.len()).map(new_trial).collect();
    let mut adler = Adler32::new();
    let mut above = Vec::new();
    let mut previous_filter = 0;
    let mut row = vec![0; header.dimensions.row_bytes()];
    for line in header.lines() {
        let filter = content.byte()?;
        let mut bytes = content.take_bytes(header.line_bytes(line))?;
        if filter >= FILTERS {
            return Ok(None);
        }
        adler.update(&[filter]);
        adler.update(&bytes);
        if line.is_first {
            above = vec![0; bytes.len()];
        }
        unfilter(filter, &mut bytes, &above, pixel_bytes);

        let mut chooser = Chooser::new(Neighbourhood { line: &bytes, above: &above, pixel_bytes });
        for trial in &mut trials {
            let is_missed = chooser.choose(RULES[trial.rule], previous_filter) != filter;
            trial.misses += u64::from(is_missed);
            trial.notes.bytes(&[if is_missed { filter + 1 } else { 0 }])?;
            if header.spare_bits(line) != 0 {
                trial.notes.bytes(&[bytes[bytes.len() - 1] & header.spare_bits(line)])?;
            }
        }
        trials.sort_by_key(|trial| (trial.misses, trial.rule));
        let max_misses = trials[0].misses + MAX_EXTRA_MISSES;
        trials.retain(|trial| trial.misses <= max_misses);

        if header.format.is_interlaced {
            row = image.row(line.y)?;
        }
        header.unpack(line, &bytes, &mut row);
        image.write_rows(line.y, &row)?;
        above = bytes;
        previous_filter = filter;
    }
    let best = trials.swap_remove(0);
    Ok(Some(Unfiltered { image, adler: adler.sum(), rule: best.rule as u8, notes: best.notes.finish()? }))
}

/// The content of the stream, made as it is read.
pub struct FilteredLines<'a> {
    header: Header,
    lines: Box<dyn Iterator<Item = Line>>,
    rows: Rows<'a>,
    rule: &'static [u8],
    notes: StreamReader<'a>,
    above: Vec<u8>,
    previous_filter: u8,
    filtered: io::Cursor<Vec<u8>>,
    adler: Adler32,
}

impl<'a> FilteredLines<'a> {
    pub fn new(header: Header, rows: Rows<'a>, rule: u8, notes: StreamReader<'a>) -> Result<Self> {
        Ok(Self {
            header,
            lines: Box::new(header.lines()),
            rows,
            rule: RULES.get(usize::from(rule)).ok_or_else(|| Error::malformed("recipe"))?,
            notes,
            above: Vec::new(),
            previous_filter: 0,
            filtered: io::Cursor::default(),
            adler: Adler32::new(),
        })
    }

    /// Of the lines so far.
    pub fn adler(&self) -> u32 {
        self.adler.sum()
    }

    fn filter_line(&mut self, line: Line) -> Result<()> {
        let mut bytes = self.header.pack(line, self.rows.row(line.y)?);
        let note = self.notes.count(FILTERS.into())? as u8;
        if let Some(last) = bytes.last_mut()
            && self.header.spare_bits(line) != 0
        {
            *last |= self.notes.byte()?;
        }
        if line.is_first {
            self.above = vec![0; bytes.len()];
        }
        let pixel_bytes = self.header.dimensions.pixel_bytes();
        let neighbourhood = Neighbourhood { line: &bytes, above: &self.above, pixel_bytes };
        let by_rule = || Chooser::new(neighbourhood).choose(self.rule, self.previous_filter);
        let filter = note.checked_sub(1).unwrap_or_else(by_rule);
        let mut filtered = vec![filter];
        neighbourhood.filter(filter, &mut filtered);
        self.adler.update(&filtered);
        self.filtered = io::Cursor::new(filtered);
        self.above = bytes;
        self.previous_filter = filter;
        Ok(())
    }
}

impl Read for FilteredLines<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.filtered.position() == self.filtered.get_ref().len() as u64
            && let Some(line) = self.lines.next()
        {
            self.filter_line(line).map_err(io::Error::other)?;
        }
        self.filtered.read(buffer)
    }
}
