//! Runs the tracer that a mode needs over the rows.

use super::input::Input;
use super::labels::Labels;
use super::{Mode, Tracing};
use crate::Observer;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::vector::Value;
use mapchain_format::wording::counted;
use mapchain_trace::Path;
use mapchain_trace::bands::BandTracer;
use mapchain_trace::centre_lines::Ink;
use mapchain_trace::isolines::{Isoline, IsolineTracer};
use mapchain_trace::polygons::{PolygonTracer, Region};
use mapchain_trace::rows::Row;
use mapchain_trace::sieve::Survey;
use std::collections::BTreeMap;

/// Spurs of up to this many pixels, beyond the stroke's own thickness, are not lines.
const LONGEST_SPUR: usize = 4;
const MAX_INKS: usize = 255;
/// What has fewer pixels even after mending is a speck.
const MIN_MENDED: usize = 16;

/// A feature: polygons, or one line in the place of one ring.
pub struct Shape {
    pub values: Vec<Value>,
    pub parts: Vec<Vec<Path>>,
    pub is_area: bool,
}

fn reals(numbers: &[f64]) -> Vec<Value> {
    numbers.iter().map(|number| Value::Real(number.to_bits())).collect()
}

pub fn trace(
    input: &Input,
    labels: &Labels,
    tracing: &Tracing,
    observer: &dyn Observer,
    mut hand_out: impl FnMut(Vec<Shape>) -> Result<()>,
) -> Result<()> {
    let mut hand_out = |shapes: Vec<Shape>| if shapes.is_empty() { Ok(()) } else { hand_out(shapes) };
    let infinite = match &tracing.mode {
        Mode::Polygons => {
            let (mut tracer, mut regions) = (PolygonTracer::new(input.info().width, tracing.connectivity), Vec::new());
            let shapes = |regions: &mut Vec<Region>| {
                regions
                    .drain(..)
                    .map(|region| Shape { values: labels.values(region.key), parts: region.polygons, is_area: true })
                    .collect()
            };
            for_each_sieved_row(labels, tracing, observer, |row| {
                tracer.push(row, &mut regions);
                hand_out(shapes(&mut regions))
            })?;
            tracer.finish(&mut regions);
            return hand_out(shapes(&mut regions));
        }
        Mode::CentreLines => return centre_lines(input, labels, tracing, observer, hand_out),
        Mode::Isolines(levels) => {
            let (mut tracer, mut lines) = (IsolineTracer::new(levels.clone()), Vec::new());
            let shapes = |lines: &mut Vec<Isoline>| {
                lines
                    .drain(..)
                    .map(|line| Shape { values: reals(&[line.level]), parts: vec![vec![line.path]], is_area: false })
                    .collect()
            };
            let infinite = labels.for_each_surface_row(observer, |heights| {
                tracer.push(heights, &mut lines)?;
                if lines.len() < 1024 { Ok(()) } else { hand_out(shapes(&mut lines)) }
            })?;
            tracer.finish(&mut lines);
            hand_out(shapes(&mut lines)).map(|()| infinite)?
        }
        Mode::Bands(levels) => {
            let mut tracer = BandTracer::new(levels.clone());
            let infinite = labels.for_each_surface_row(observer, |heights| tracer.push(heights))?;
            hand_out(
                tracer
                    .finish()?
                    .into_iter()
                    .map(|band| Shape { values: reals(&band.bounds), parts: band.polygons, is_area: true })
                    .collect(),
            )
            .map(|()| infinite)?
        }
    };
    if infinite > 0 {
        observer.warn(format!("{} had an infinite height, and counted as nodata", counted(infinite, "cell")));
    }
    Ok(())
}

fn for_each_sieved_row(
    labels: &Labels,
    tracing: &Tracing,
    observer: &dyn Observer,
    mut take: impl FnMut(Row) -> Result<()>,
) -> Result<()> {
    let Some(min_area) = tracing.min_area else { return labels.for_each_row("tracing", observer, take) };
    // Where one ink is selected, all else is a region too, which swallows specks and is swallowed in pinholes.
    const REST: u64 = u64::MAX - 1;
    let swap = |mut row: Row, from, to| {
        row.iter_mut().filter(|run| labels.selects() && run.key == from).for_each(|run| run.key = to);
        row
    };
    let connectivity = if matches!(tracing.mode, Mode::CentreLines) {
        mapchain_codec::chain::Connectivity::Eight
    } else {
        tracing.connectivity
    };
    let mut survey = Survey::new(connectivity);
    labels.for_each_row("measuring", observer, |row| {
        survey.push(swap(row, None, Some(REST)));
        Ok(())
    })?;
    let mut sieved = survey.sieve(min_area);
    if sieved.stranded > 0 {
        observer.warn(format!(
            "{} under --min-area had no neighbour to merge into, and stayed",
            counted(sieved.stranded, "region")
        ));
    }
    labels.for_each_row("tracing", observer, |row| {
        take(swap(sieved.apply(&swap(row, None, Some(REST))), Some(REST), None))
    })
}

/// Unless the user has selected an ink, every value but the commonest is one.
fn centre_lines(
    input: &Input,
    labels: &Labels,
    tracing: &Tracing,
    observer: &dyn Observer,
    mut hand_out: impl FnMut(Vec<Shape>) -> Result<()>,
) -> Result<()> {
    let (mut runs, mut areas, mut y) = (BTreeMap::<u64, Vec<_>>::new(), BTreeMap::new(), 0);
    for_each_sieved_row(labels, tracing, observer, |row| {
        for run in row {
            *areas.entry(run.key).or_insert(0) += u64::from(run.end - run.start);
            run.key.inspect(|&key| runs.entry(key).or_default().push((y, run.start..run.end)));
        }
        y += 1;
        match runs.len() > MAX_INKS {
            true => Err(Error::input(format!("has more than {MAX_INKS} values, too many to be inks"))
                .remedy("choose the ink with --value or --color, or find the inks with --colors")),
            false => Ok(()),
        }
    })?;
    if let Some((Some(paper), _)) = areas.iter().rev().max_by_key(|(_, area)| **area).filter(|_| !labels.selects()) {
        runs.remove(paper);
    }
    let mut all_dots = 0;
    for (key, runs) in runs {
        let mut ink = Ink::new(input.info().width, input.info().height);
        runs.into_iter().for_each(|(y, columns)| ink.add(y, columns));
        if tracing.gap() > 0 {
            ink.mend(tracing.gap(), tracing.despeckle.unwrap_or(MIN_MENDED));
        }
        let (lines, dots) = ink.into_lines(LONGEST_SPUR);
        all_dots += dots;
        hand_out(
            lines
                .into_iter()
                .map(|line| Shape { values: labels.values(key), parts: vec![vec![line]], is_area: false })
                .collect(),
        )?;
    }
    if all_dots > 0 {
        observer.warn(format!("{} thinned to a single pixel, and gave no line", counted(all_dots, "dot")));
    }
    Ok(())
}
