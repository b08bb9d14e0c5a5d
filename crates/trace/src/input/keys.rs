//! Turns each pixel's own key into the one that is traced: selected or separated into inks, and cleaned.

use super::{BandReader, PrintedSheet, SelectedInk};
use crate::inks::cleaning::{FilterWindow, InkFilter};
use crate::inks::clustering::ColourHistogram;
use crate::inks::{CHOSEN_INK, DARK_INK, NO_INK, OTHER_INK, Rgb, is_as_dark, nearest, squared_distance};
use crate::options::{Mode, Selection, TraceOptions};
use crate::rows::{Row, extend};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::{BandInfo, Nodata};
use mapchain_format::observer::Observer;

/// How a pixel gets the number of its ink.
pub enum Separation {
    /// Pixels near the value of one of these keys get the nearest.
    Values { keys: Vec<u64>, tolerance: f64 },
    /// The pixels of one of a printed sheet's inks get the key 1.
    Printed(SelectedInk),
    /// Pixels near this colour get the key 1.
    Colour { colour: Rgb, tolerance: f64 },
    /// The key is the number of the nearest ink.
    Inks(Vec<Rgb>),
}

pub struct KeyReader<'a> {
    pub reader: BandReader<'a>,
    /// Without one, pixels keep their own keys.
    pub separation: Option<Separation>,
    filter: InkFilter,
}

/// On a tint, specks and pinholes of fewer pixels than this are cleared by default.
const DEFAULT_TINT_DESPECKLE: usize = 64;

impl<'a> KeyReader<'a> {
    /// Finding inks takes a pass over the raster.
    pub fn new(reader: BandReader<'a>, options: &TraceOptions, observer: &dyn Observer) -> Result<Self> {
        if options.selects_by_colour() {
            reader.check_colours()?;
        }
        let tolerance = options.tolerance_or_default();
        let separation = match (options.wanted_ink(), &options.selection) {
            (Some(wanted), _) => {
                let sheet = PrintedSheet::survey(&reader, observer)?;
                Some(Separation::Printed(sheet.select(wanted, options.mode == Mode::CentreLines, observer)))
            }
            (_, Selection::Value(list)) => {
                let keys = list.split(',').map(|text| parse_key(text, reader.band.sample)).collect::<Result<_>>()?;
                Some(Separation::Values { keys, tolerance })
            }
            (_, Selection::Colour(colour)) => Some(Separation::Colour { colour: *colour, tolerance }),
            (_, Selection::Inks(count)) => Some(Separation::Inks(histogram_of(&reader, observer)?.inks(*count))),
            (_, Selection::All | Selection::Named(_)) => None,
        };
        // Strokes that are to be mended lose their specks afterwards.
        let filter = match (options.max_gap(), &separation) {
            (_, Some(Separation::Printed(ink))) if ink.is_tint => {
                InkFilter::Despeckle(options.despeckle.unwrap_or(DEFAULT_TINT_DESPECKLE))
            }
            (Some(_), Some(Separation::Colour { .. })) => InkFilter::ClearFringes,
            (Some(_), _) => InkFilter::Despeckle(0),
            (None, _) => InkFilter::Despeckle(options.despeckle_or_default()),
        };
        Ok(Self { reader, separation, filter })
    }

    /// The only keys that the rows have, by the numbers of their inks from 1. There are none unless inks are selected.
    pub fn selected_keys(&self) -> &[u64] {
        match &self.separation {
            Some(Separation::Values { keys, .. }) => keys,
            Some(Separation::Colour { .. } | Separation::Printed(_)) => &[CHOSEN_INK as u64],
            Some(Separation::Inks(_)) | None => &[],
        }
    }

    pub fn for_each_row(
        &self,
        stage: &'static str,
        observer: &dyn Observer,
        mut take: impl FnMut(Row) -> Result<()>,
    ) -> Result<()> {
        let Some(separation) = &self.separation else {
            return for_each_own_row(&self.reader, stage, observer, take);
        };
        let info = self.reader.info();
        let mut window = FilterWindow::new(self.filter, info.width, info.height);
        if let Separation::Printed(ink) = separation {
            let keeps_specks = matches!(self.filter, InkFilter::Despeckle(0));
            return ink.for_each_row(&self.reader, keeps_specks, stage, observer, |inks| {
                inks.chunk_by(|a, b| a == b).for_each(|run| window.extend(run.len(), run[0]));
                window.end_row(|inks| take(self.row_of(inks)))
            });
        }
        self.reader.for_each_row(stage, observer, |pixels| {
            pixels.for_each_run(|length, key| {
                window.extend(length, key.map_or(NO_INK, |key| self.ink_of(key, separation)));
            });
            window.end_row(|inks| take(self.row_of(inks)))
        })
    }

    fn ink_of(&self, key: u64, separation: &Separation) -> u8 {
        match *separation {
            Separation::Values { ref keys, tolerance } => {
                let distance =
                    |i: &usize| (self.reader.component.to_f64(key) - self.reader.component.to_f64(keys[*i])).abs();
                let near = (0..keys.len()).filter(|i| tolerance > 0.0 && distance(i) <= tolerance);
                // Without a tolerance, 64-bit integers must not be compared after rounding.
                let exact = keys.iter().position(|&wanted| wanted == key);
                let nearest = exact.or_else(|| near.min_by(|a, b| distance(a).total_cmp(&distance(b))));
                nearest.map_or(OTHER_INK, |i| CHOSEN_INK + i as u8)
            }
            Separation::Printed(_) => unreachable!("a printed ink is found from the pixels around"),
            Separation::Colour { colour: wanted, tolerance } => {
                let clears_fringes = matches!(self.filter, InkFilter::ClearFringes);
                match self.reader.colour_of(key) {
                    Some(colour) if f64::from(squared_distance(colour, wanted)) <= tolerance * tolerance => CHOSEN_INK,
                    Some(colour) if clears_fringes && is_as_dark(colour, wanted) => DARK_INK,
                    _ => OTHER_INK,
                }
            }
            Separation::Inks(ref inks) => {
                self.reader.colour_of(key).map_or(NO_INK, |colour| nearest(inks, colour) as u8)
            }
        }
    }

    fn row_of(&self, inks: &[u8]) -> Row {
        let selected = self.selected_keys();
        let key_of = |ink: u8| match selected {
            [] => (ink != NO_INK).then_some(ink.into()),
            _ => selected.get(usize::from(ink.checked_sub(CHOSEN_INK)?)).copied(),
        };
        let mut row = Row::new();
        for run in inks.chunk_by(|a, b| a == b) {
            extend(&mut row, run.len(), key_of(run[0]));
        }
        row
    }
}

fn for_each_own_row(
    reader: &BandReader,
    stage: &'static str,
    observer: &dyn Observer,
    mut take: impl FnMut(Row) -> Result<()>,
) -> Result<()> {
    reader.for_each_row(stage, observer, |pixels| {
        let mut row = Row::new();
        pixels.for_each_run(|length, key| extend(&mut row, length, key));
        take(row)
    })
}

fn histogram_of(reader: &BandReader, observer: &dyn Observer) -> Result<ColourHistogram> {
    let mut histogram = ColourHistogram::default();
    for_each_own_row(reader, "finding inks", observer, |row| {
        for run in row {
            if let Some(colour) = run.key.and_then(|key| reader.colour_of(key)) {
                histogram.add(colour, run.length().into());
            }
        }
        Ok(())
    })?;
    Ok(histogram)
}

/// The key of the samples that have the value `text`.
fn parse_key(text: &str, sample: SampleType) -> Result<u64> {
    let value = match sample {
        SampleType::U64 => text.parse().ok().map(Nodata::Unsigned),
        SampleType::I64 => text.parse().ok().map(Nodata::Signed),
        // Adding zero makes the two zeros one.
        _ => text.parse().ok().map(|value: f64| Nodata::Real(value + 0.0)),
    };
    // A value becomes a sample just as a nodata value does.
    let bits = BandInfo { nodata: value, ..BandInfo::bare(sample) }.nodata_bits();
    bits.ok_or_else(|| Error::input(format!("is of the type {}, which cannot hold the value {text}", sample.name())))
}
