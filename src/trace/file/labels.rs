//! What a pixel means to the tracer: its key or height, and the field values of a key.

use super::input::{Input, PixelRow};
use super::{Mode, Separation, Tracing};
use crate::Observer;
use foldhash::HashMap;
use mapchain_codec::entropy::simd::Simd;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::raster::{BandInfo, TableCells};
use mapchain_format::map::vector::{Field, FieldKind, Value};
use mapchain_format::map::{Component, NumberKind, SampleType, Text, for_each_run};
use mapchain_trace::inks::{
    DARK_INK, Histogram, NO_INK, Rgb, despeckle, is_as_dark, nearest, squared_distance, without_fringes,
};
use mapchain_trace::rows::{Key, Row, extend};

const DEFAULT_TOLERANCE: f64 = 40.0;
const DEFAULT_DESPECKLE: usize = 4;

/// How a pixel's own key becomes the one that is traced.
enum Rule {
    AsItIs,
    /// The key that was asked for, and how far another value may lie from it.
    Near(u64, f64),
    /// Pixels near this colour get the key 1.
    Colour(Rgb, f64),
    /// The key is the number of the nearest ink.
    Inks(Vec<Rgb>),
}

pub struct Labels<'a> {
    input: &'a Input,
    component: Component,
    nodata: Option<u64>,
    /// Whether three bands are read as one colour, whose key is 0xRRGGBB.
    is_rgb: bool,
    rule: Rule,
    min_patch: usize,
    /// Whether the chosen colour is cleared where it touches a dark ink.
    clears_fringes: bool,
    names: HashMap<i64, Text>,
}

impl<'a> Labels<'a> {
    pub fn new(input: &'a Input, tracing: &Tracing, observer: &dyn Observer) -> Result<Self> {
        let (band, bands) = (&input.described, &input.info().bands);
        let by_colour = matches!(tracing.separation, Separation::Colour(_) | Separation::Inks(_));
        let is_surface = matches!(tracing.mode, Mode::Isolines(_) | Mode::Bands(_));
        let has_rgb = bands.len() >= 3
            && bands[..3]
                .iter()
                .zip(3..)
                .all(|(band, colour)| band.sample == SampleType::U8 && (by_colour || band.interpretation == colour));
        let is_rgb =
            has_rgb && tracing.band.is_none() && !is_surface && !matches!(tracing.separation, Separation::Value(_));
        if bands.iter().filter(|band| band.interpretation != BandInfo::ALPHA).count() > 1
            && !is_rgb
            && tracing.band.is_none()
        {
            observer.warn(format!("band 1 of {} is traced; --band chooses another", bands.len()));
        }
        if by_colour && band.sample != SampleType::U8 && band.palette.is_none() {
            return Err(Error::input("has no colours: it is neither 8-bit nor has a palette").remedy("use --value"));
        }
        let min_patch = tracing.despeckle.unwrap_or(if by_colour { DEFAULT_DESPECKLE } else { 0 });
        let mut labels = Self {
            input,
            component: band.sample.component(),
            nodata: band.nodata_bits().and_then(|bits| band.sample.component().identity(bits)),
            is_rgb,
            rule: Rule::AsItIs,
            min_patch: 0,
            clears_fringes: false,
            names: names_of(band),
        };
        labels.rule = match &tracing.separation {
            Separation::None => Rule::AsItIs,
            Separation::Value(text) => Rule::Near(labels.key_of(text)?, tracing.tolerance.unwrap_or(0.0)),
            Separation::Colour(colour) => Rule::Colour(*colour, tracing.tolerance.unwrap_or(DEFAULT_TOLERANCE)),
            Separation::Inks(count) => {
                let mut histogram = Histogram::default();
                labels.for_each_row("finding inks", observer, |row| {
                    row.iter()
                        .filter_map(|run| Some((labels.colour_of(run.key?)?, run.end - run.start)))
                        .for_each(|(colour, length)| histogram.add(colour, length.into()));
                    Ok(())
                })?;
                Rule::Inks(histogram.inks(*count))
            }
        };
        // Strokes that are to be mended lose their specks afterwards.
        labels.min_patch = if tracing.gap() > 0 { 0 } else { min_patch };
        labels.clears_fringes = tracing.gap() > 0 && matches!(labels.rule, Rule::Colour(..));
        Ok(labels)
    }

    fn key_of(&self, text: &str) -> Result<u64> {
        let bits = match (self.component.kind, self.component.bytes) {
            (NumberKind::Unsigned, 8) => text.parse().ok(),
            (NumberKind::Signed, 8) => text.parse::<i64>().ok().map(|value| value as u64),
            _ => text.parse().ok().and_then(|value: f64| {
                BandInfo {
                    nodata: Some(mapchain_format::map::raster::Nodata::Real(value + 0.0)),
                    ..BandInfo::bare(self.input.described.sample)
                }
                .nodata_bits()
            }),
        };
        bits.ok_or_else(|| {
            Error::input(format!(
                "is of the type {}, which cannot hold the value {text}",
                self.input.described.sample.name()
            ))
        })
    }

    /// The key of the pixel whose band starts at `sample`, before any rule.
    #[inline]
    fn own_key(&self, sample: &[u8]) -> Key {
        if self.is_rgb {
            let is_blank = sample[..3].iter().all(|&channel| Some(channel.into()) == self.nodata);
            return (!is_blank).then(|| u32::from_be_bytes([0, sample[0], sample[1], sample[2]]).into());
        }
        self.component.identity(self.component.read(sample)).filter(|&bits| Some(bits) != self.nodata)
    }

    fn colour_of(&self, key: u64) -> Option<Rgb> {
        match &self.input.described.palette {
            _ if self.is_rgb => Some([16, 8, 0].map(|shift| (key >> shift) as u8)),
            Some(palette) => palette.entries.get(key as usize).map(|entry| [0, 1, 2].map(|i| entry[i] as u8)),
            None => Some([key as u8; 3]),
        }
    }

    /// With a rule, the number of a pixel's ink.
    fn ink_of(&self, key: u64) -> u8 {
        match &self.rule {
            Rule::AsItIs => 0,
            Rule::Near(wanted, tolerance) => u8::from(
                key == *wanted
                    || *tolerance > 0.0
                        && (self.component.to_f64(key) - self.component.to_f64(*wanted)).abs() <= *tolerance,
            ),
            Rule::Colour(wanted, tolerance) => match self.colour_of(key) {
                Some(colour) if f64::from(squared_distance(colour, *wanted)) <= tolerance * tolerance => 1,
                Some(colour) if self.clears_fringes && is_as_dark(colour, *wanted) => DARK_INK,
                _ => 0,
            },
            Rule::Inks(inks) => self.colour_of(key).map_or(NO_INK, |colour| nearest(inks, colour) as u8),
        }
    }

    fn key_of_ink(&self, ink: u8) -> Key {
        match self.rule {
            Rule::Near(wanted, _) => (ink == 1).then_some(wanted),
            Rule::Colour(..) => (ink == 1).then_some(1),
            _ => (ink != NO_INK).then_some(ink.into()),
        }
    }

    /// Calls `take(length, key)` for each run of own keys.
    #[inline]
    fn for_each_run(&self, PixelRow { band, mask }: PixelRow, mut take: impl FnMut(usize, Key)) {
        for_each_run(band.pixels, band.size, Simd::detect(), |start, length| {
            let key = self.own_key(&band.pixels[start * band.size + band.offset..]);
            match mask {
                Some(mask) => (start..start + length).for_each(|x| {
                    take(
                        1,
                        key.filter(|_| {
                            mask.pixels[x * mask.size + mask.offset..(x + 1) * mask.size].iter().any(|&byte| byte != 0)
                        }),
                    )
                }),
                None => take(length, key),
            }
            Some(())
        });
    }

    /// Hands out the rows of keys, separated and despeckled.
    pub fn for_each_row(
        &self,
        stage: &'static str,
        observer: &dyn Observer,
        mut take: impl FnMut(Row) -> Result<()>,
    ) -> Result<()> {
        let (width, height, margin) = (self.input.info().width, self.input.info().height, self.min_patch + 1);
        // The rows of inks that are held, of which the first `given` have been handed out already.
        let (mut inks, mut given, mut read) = (Vec::new(), 0, 0);
        self.input.for_each_row(stage, observer, |pixels| {
            if matches!(self.rule, Rule::AsItIs) {
                let mut row = Row::new();
                self.for_each_run(pixels, |length, key| extend(&mut row, length, key));
                return take(row);
            }
            self.for_each_run(pixels, |length, key| {
                inks.resize(inks.len() + length, key.map_or(NO_INK, |key| self.ink_of(key)))
            });
            read += 1;
            let held = inks.len() / width;
            if read < height && held < 128 + 8 * margin {
                return Ok(());
            }
            let ready = if read < height { held - margin } else { held };
            let cleaned = if self.clears_fringes {
                without_fringes(&inks, width)
            } else {
                despeckle(&inks, width, self.min_patch)
            };
            for cleaned in cleaned.chunks(width).take(ready).skip(given) {
                let mut row = Row::new();
                cleaned.chunk_by(|a, b| a == b).for_each(|run| extend(&mut row, run.len(), self.key_of_ink(run[0])));
                take(row)?;
            }
            inks.drain(..ready.saturating_sub(margin) * width);
            given = margin;
            Ok(())
        })
    }

    /// Hands out the rows of heights, with NaN where there is no data. Returns the number of infinite cells.
    pub fn for_each_surface_row(
        &self,
        observer: &dyn Observer,
        mut take: impl FnMut(&[f64]) -> Result<()>,
    ) -> Result<usize> {
        let (mut heights, mut infinite) = (Vec::new(), 0);
        self.input.for_each_row("tracing", observer, |pixels| {
            heights.clear();
            self.for_each_run(pixels, |length, key| {
                let height = key.map_or(f64::NAN, |key| self.component.to_f64(key));
                infinite += if height.is_infinite() { length } else { 0 };
                heights.resize(heights.len() + length, if height.is_finite() { height } else { f64::NAN });
            });
            take(&heights)
        })?;
        Ok(infinite)
    }

    /// Whether the user has said which pixels are ink.
    pub fn selects(&self) -> bool {
        matches!(self.rule, Rule::Near(..) | Rule::Colour(..))
    }

    fn is_separated(&self) -> bool {
        matches!(self.rule, Rule::Colour(..) | Rule::Inks(_))
    }

    fn has_colours(&self) -> bool {
        self.is_rgb || self.is_separated() || self.input.described.palette.is_some()
    }

    fn has_names(&self) -> bool {
        !self.names.is_empty() && !self.is_separated() && !self.is_rgb
    }

    fn value_kind(&self) -> FieldKind {
        match (self.component.kind, self.component.bytes) {
            _ if self.is_separated() => FieldKind::Integer,
            (NumberKind::Float, _) => FieldKind::Real,
            // No format that GDAL writes has unsigned 64-bit integers.
            (NumberKind::Unsigned, 8) => FieldKind::Text,
            (NumberKind::Unsigned, 4) | (NumberKind::Signed, 8) => FieldKind::Integer64,
            _ => FieldKind::Integer,
        }
    }

    pub fn fields(&self, mode: &Mode) -> Vec<Field> {
        let fields = match mode {
            Mode::Isolines(_) => vec![("level", FieldKind::Real)],
            Mode::Bands(_) => vec![("level", FieldKind::Real), ("level_max", FieldKind::Real)],
            _ => [
                Some(("value", self.value_kind())),
                self.has_names().then_some(("name", FieldKind::Text)),
                self.has_colours().then_some(("color", FieldKind::Text)),
            ]
            .into_iter()
            .flatten()
            .collect(),
        };
        fields.into_iter().map(|(name, kind)| Field { name: name.into(), kind, ..Field::default() }).collect()
    }

    pub fn values(&self, key: u64) -> Vec<Value> {
        let whole = match self.component.kind {
            NumberKind::Signed if !self.is_separated() => self.component.sign_extended(key),
            NumberKind::Float if !self.is_separated() => self.component.to_f64(key) as i64,
            _ => key as i64,
        };
        let value = match self.value_kind() {
            FieldKind::Real => Value::Real(self.component.to_f64(key).to_bits()),
            FieldKind::Text => Value::Bytes(key.to_string().into_bytes()),
            _ => Value::Integer(whole),
        };
        let colour = || match &self.rule {
            Rule::Colour(colour, _) => Some(*colour),
            Rule::Inks(inks) => inks.get(key as usize).copied(),
            _ => self.colour_of(whole as u64),
        };
        let name = self.has_names().then(|| {
            self.names
                .get(&whole)
                .map_or(Value::Null, |name| Value::Bytes(mapchain_format::map::shown(name).as_bytes().to_vec()))
        });
        let colour = self.has_colours().then(|| {
            colour().map_or(Value::Null, |[r, g, b]| Value::Bytes(format!("#{r:02x}{g:02x}{b:02x}").into_bytes()))
        });
        [value].into_iter().chain(name).chain(colour).collect()
    }
}

/// The names of a band's values: its category names, or else the first text column of its attribute table.
fn names_of(band: &BandInfo) -> HashMap<i64, Text> {
    const NAME: u32 = 2;
    const MIN_MAX: u32 = 5;
    let mut columns: Vec<_> = band.table.iter().flat_map(|table| &table.columns).collect();
    columns.sort_by_key(|column| column.usage != NAME);
    let names =
        columns.iter().find_map(|column| if let TableCells::Texts(names) = &column.cells { Some(names) } else { None });
    let values = columns
        .iter()
        .find(|column| column.usage == MIN_MAX || column.name.eq_ignore_ascii_case(b"value"))
        .filter(|_| band.categories.is_empty());
    let value = |row: usize| match values.map(|column| &column.cells) {
        Some(TableCells::Integers(values)) => values.get(row).map_or(-1, |&value| value.into()),
        Some(TableCells::Reals(values)) => values.get(row).map_or(-1, |&value| value as i64),
        _ => row as i64,
    };
    let names = Some(&band.categories).filter(|names| !names.is_empty()).or(names).into_iter().flatten().enumerate();
    names.filter(|(_, name)| !name.is_empty()).map(|(row, name)| (value(row), name.clone())).collect()
}
