//! One trace of one raster: runs the tracer that the options ask for over its rows.

mod describing;
mod draft;
mod finishing;
mod generalising;
mod printed;

use crate::bands::{BandEdges, Isoband};
use crate::centre_lines::Plate;
use crate::contour::Contour;
use crate::georeferencing::{Transform, elongation_of};
use crate::input::{BandReader, KeyReader, Legend, Separation};
use crate::isolines::{Batch, IsolineJob, LevelLine};
use crate::levels::Levels;
use crate::options::{Mode, TraceOptions};
use crate::polygons::{KeyedRegion, PolygonTracer};
use crate::preview::Preview;
use crate::rows::{Key, Row};
use crate::schema::ContourLayer;
use crate::sieve::Survey;
use describing::Describer;
use draft::{Draft, Label, Shape};
use finishing::{Drawing, Finisher};
use generalising::Generaliser;
use mapchain_codec::chain::Connectivity;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::raster::{BandInfo, RasterInfo};
use mapchain_format::map::{Crs, Text};
use mapchain_format::observer::Observer;
use mapchain_format::wording::counted;
use std::collections::BTreeMap;
use std::ops::Range;

/// Spurs of up to this many pixels, beyond the stroke's own thickness, are not lines.
const MAX_SPUR: usize = 4;
/// A raster with more values is no drawing.
const MAX_LINE_INKS: usize = 255;

pub struct TraceJob<'a> {
    keys: KeyReader<'a>,
    options: &'a TraceOptions,
    observer: &'a dyn Observer,
}

struct InkRun {
    y: usize,
    columns: Range<u32>,
}

impl<'a> TraceJob<'a> {
    /// `options` must have passed their [check](TraceOptions::check), and be those of `reader`.
    pub fn new(reader: BandReader<'a>, options: &'a TraceOptions, observer: &'a dyn Observer) -> Result<Self> {
        let bands = &reader.info().bands;
        let data_bands = bands.iter().filter(|band| band.interpretation != BandInfo::ALPHA).count();
        if data_bands > 1 && !reader.is_rgb && options.band.is_none() {
            observer.warn(format!("band 1 of {} is traced; --band chooses another", bands.len()));
        }
        let scale = reader.band.scale.unwrap_or(1.0);
        let offset = reader.band.offset.unwrap_or(0.0);
        if !options.unscale && (scale != 1.0 || offset != 0.0) && !options.selects_by_colour() {
            observer.warn(format!(
                "has the scale {scale} and the offset {offset}, but its stored values are traced; --unscale applies them"
            ));
        }
        Ok(Self { keys: KeyReader::new(reader, options, observer)?, options, observer })
    }

    fn legend(&self) -> Legend<'_> {
        Legend::of(&self.keys).scaled(self.options.scaling(&self.keys.reader.band))
    }

    /// A layer that can hold the contours.
    pub fn layer(&self, name: Text, crs: Option<Crs>) -> ContourLayer {
        ContourLayer::new(name, crs, self.options, &self.legend())
    }

    /// Whether the ink that was asked for is not on the sheet, of which a warning has told.
    pub fn lacks_its_ink(&self) -> bool {
        matches!(&self.keys.separation, Some(Separation::Printed(ink)) if ink.chosen().is_none())
    }

    /// A picture of the raster, for `run` to draw on.
    pub fn preview(&self) -> Result<Preview> {
        Preview::of(&self.keys.reader, self.observer)
    }

    /// Hands the contours to `deliver` in batches, which may be empty, on the calling thread.
    pub fn run(
        &self,
        transform: &Transform,
        preview: Option<&mut Preview>,
        deliver: &mut dyn FnMut(Vec<Contour>) -> Result<()>,
    ) -> Result<()> {
        let options = self.options;
        let RasterInfo { width, height, .. } = *self.keys.reader.info();
        let generaliser =
            options.simplify.map(|tolerance| Generaliser::new(tolerance, options, transform, [width, height]));
        let mut out = Finisher {
            options,
            transform,
            generaliser: generaliser.transpose()?,
            describer: Describer::new(options, self.legend()),
            drawing: preview.map(Drawing::new),
            deliver,
        };
        match &self.options.mode {
            Mode::Polygons => self.trace_polygons(&mut out),
            Mode::Isolines(levels) => self.trace_isolines(levels, &mut out),
            Mode::Bands(levels) => self.trace_bands(levels, &mut out),
            Mode::CentreLines => self.trace_centre_lines(&mut out),
        }?;
        out.finish(self.observer)
    }

    fn trace_polygons(&self, out: &mut Finisher) -> Result<()> {
        let connectivity = self.options.connectivity;
        let info = self.keys.reader.info();
        let mut tracer = PolygonTracer::new(info.width, connectivity);
        if self.options.smooth {
            tracer = tracer.smoothing(info.height);
        }
        let draft = |KeyedRegion { key, polygons }| Draft { label: Label::Key(key), shape: Shape::Polygons(polygons) };
        let mut regions = Vec::new();
        self.for_each_sieved_row(connectivity, |row| {
            tracer.push(row, &mut regions);
            out.push(regions.drain(..).map(draft))
        })?;
        tracer.finish(&mut regions);
        out.push(regions.into_iter().map(draft))
    }

    fn trace_isolines(&self, levels: &Levels, out: &mut Finisher) -> Result<()> {
        let draft = |line: LevelLine| Draft { label: Label::Level(line.number), shape: Shape::Line(line.points) };
        self.for_each_batch_of_isolines(levels, |batch| out.push(batch.lines.into_iter().map(draft)))
    }

    fn trace_bands(&self, levels: &Levels, out: &mut Finisher) -> Result<()> {
        let mut edges = BandEdges::default();
        self.for_each_batch_of_isolines(levels, |batch| {
            edges.add(batch);
            Ok(())
        })?;
        edges.close(levels, self.observer, |Isoband { number, polygons }| {
            out.push(std::iter::once(Draft { label: Label::Level(number), shape: Shape::Polygons(polygons) }))
        })
    }

    fn trace_centre_lines(&self, out: &mut Finisher) -> Result<()> {
        if let Some(Separation::Printed(ink)) = &self.keys.separation {
            return self.trace_printed_lines(ink, out);
        }
        let info = self.keys.reader.info();
        let mut dots = 0;
        for (key, runs) in self.runs_by_ink()? {
            let mut plate = Plate::new(info.width, info.height);
            for run in runs {
                plate.add(run.y, run.columns);
            }
            if let Some(max_gap) = self.options.max_gap() {
                plate.mend(max_gap, self.options.despeckle_or_default());
            }
            let skeleton = plate.into_skeleton(MAX_SPUR);
            dots += skeleton.dots;
            out.push(
                skeleton.lines.into_iter().map(|line| Draft { label: Label::Key(key), shape: Shape::Line(line) }),
            )?;
        }
        if dots > 0 {
            self.observer.warn_of_loss(format!("{} thinned to a single pixel, and gave no line", counted(dots, "dot")));
        }
        Ok(())
    }

    /// Unless an ink is selected, every value but the commonest is one.
    fn runs_by_ink(&self) -> Result<BTreeMap<u64, Vec<InkRun>>> {
        let mut runs: BTreeMap<u64, Vec<InkRun>> = BTreeMap::new();
        let mut areas: BTreeMap<Key, u64> = BTreeMap::new();
        let mut y = 0;
        self.for_each_sieved_row(Connectivity::Eight, |row| {
            for run in row {
                *areas.entry(run.key).or_default() += u64::from(run.length());
                if let Some(key) = run.key {
                    runs.entry(key).or_default().push(InkRun { y, columns: run.start..run.end });
                }
            }
            y += 1;
            if runs.len() > MAX_LINE_INKS {
                let error = Error::input(format!("has more than {MAX_LINE_INKS} values, too many to be inks"));
                return Err(error.remedy("choose the ink with --value or --color, or find the inks with --colors"));
            }
            Ok(())
        })?;
        // Of equal areas, the least key is the paper. Where that is nodata, every value is an ink.
        let commonest = areas.iter().rev().max_by_key(|&(_, area)| area);
        if let Some((Some(paper), _)) = commonest
            && self.keys.selected_keys().is_empty()
        {
            runs.remove(paper);
        }
        Ok(runs)
    }

    fn for_each_batch_of_isolines(&self, levels: &Levels, take: impl FnMut(Batch) -> Result<()>) -> Result<()> {
        let reader = &self.keys.reader;
        let job = IsolineJob {
            is_smooth: self.options.smooth,
            elongation: elongation_of(reader.info()),
            to_edge: self.options.to_edge,
            is_for_bands: self.options.gives_polygons(),
            ..IsolineJob::new(levels, reader.info().width, reader.info().height)
        };
        let decoder = reader.height_decoder(self.options.scaling(&reader.band));
        let infinite_cells = job.run(reader.height_rows(&decoder, "tracing", self.observer), take)?;
        if infinite_cells > 0 {
            let cells = counted(infinite_cells, "cell");
            self.observer.warn_of_loss(format!("{cells} had an infinite height, and counted as nodata"));
        }
        Ok(())
    }

    fn for_each_sieved_row(&self, connectivity: Connectivity, mut take: impl FnMut(Row) -> Result<()>) -> Result<()> {
        let Some(min_area) = self.options.min_area.filter(|&area| area > 1) else {
            return self.keys.for_each_row("tracing", self.observer, take);
        };
        // Where inks are selected, all else is a region too, which swallows specks and is swallowed in pinholes. Any
        // key but theirs will do for it.
        let selected = self.keys.selected_keys();
        let background: Key =
            selected.first().and_then(|first| (0..).map(|step| !first ^ step).find(|key| !selected.contains(key)));
        let mut survey = Survey::new(connectivity);
        self.keys.for_each_row("measuring", self.observer, |row| {
            survey.push(with_key_replaced(row, None, background));
            Ok(())
        })?;
        let mut sieved = survey.sieve(min_area);
        if sieved.stranded > 0 {
            let regions = counted(sieved.stranded, "region");
            self.observer.warn(format!("{regions} under --min-area had no neighbour to merge into, and stayed"));
        }
        self.keys.for_each_row("tracing", self.observer, |row| {
            let row = sieved.apply(&with_key_replaced(row, None, background));
            take(with_key_replaced(row, background, None))
        })
    }
}

fn with_key_replaced(mut row: Row, old: Key, new: Key) -> Row {
    for run in row.iter_mut().filter(|run| run.key == old) {
        run.key = new;
    }
    row
}
