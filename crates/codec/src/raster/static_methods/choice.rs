//! Which static method a block gets. Only the encoder runs this.

use super::block_palette::max_colours;
use super::shades::Drawing;
use super::{Content, StaticDraft, StaticMethod, surface};
use crate::chain::Canvas;
use crate::data::for_each_run;
use crate::entropy::simd::Simd;
use crate::error::Result;
use crate::raster::indexed::{Indexed, Runs};
use crate::raster::{Pixels, colours};
use crate::static_tree::weighted_log;

// Chain codes are used below these numbers of runs in a thousand pixels.
const LINE_WORK_RUNS: usize = 200;
const REGIONS_RUNS: usize = 80;
const SPARSE_LINE_WORK_RUNS: usize = 60;
/// A map of classes can look like a surface by chance, so one must have this many runs.
const MIN_SURFACE_RUNS: usize = 250;

/// From where on chains are too short and too many to pay.
struct ShortChains {
    min_runs: usize,
    min_top_percent: usize,
}

const LETTERING: ShortChains = ShortChains { min_runs: 10, min_top_percent: 5 };
const SPECKS: ShortChains = ShortChains { min_runs: 30, min_top_percent: 8 };
/// With up to this many colours, a block is never taken for a surface.
const FEW_COLOURS: usize = 16;
/// Estimates go by one row in this many.
const SAMPLE_ROW_STEP: usize = 13;
const TOP_ROW_STEP: usize = 5;
/// A picture is a drawing if this share of its pixels repeat a neighbour.
const DRAWING_REPEAT_PERCENT: usize = 45;

pub fn draft(pixels: Pixels) -> Result<StaticDraft> {
    let Some(runs) = Runs::find(pixels) else {
        return draft_as(if is_drawing(pixels) { StaticMethod::Shades } else { StaticMethod::Surface }, pixels);
    };
    let method = indexed_method(pixels, &runs);
    if matches!(method, StaticMethod::Shades | StaticMethod::Surface) {
        return draft_as(method, pixels);
    }
    Ok(indexed_draft(method, pixels, runs))
}

/// Pixels with too many colours for an indexed `method` become a surface.
pub(super) fn draft_as(method: StaticMethod, pixels: Pixels) -> Result<StaticDraft> {
    let form = pixels.form;
    if method == StaticMethod::Shades {
        return Ok(StaticDraft { method, form, content: Content::Drawing(Drawing::of(pixels)), events: form.area() });
    }
    Ok(
        match (method != StaticMethod::Surface)
            .then(|| Runs::find(pixels))
            .flatten()
            .filter(|runs| runs.areas.len() <= max_colours(method))
        {
            Some(runs) => indexed_draft(method, pixels, runs),
            None => StaticDraft {
                method: StaticMethod::Surface,
                form,
                content: Content::Coded(surface::encode(pixels)?),
                events: 0,
            },
        },
    )
}

fn indexed_draft(method: StaticMethod, pixels: Pixels, mut runs: Runs) -> StaticDraft {
    let form = pixels.form;
    let events = match method {
        StaticMethod::Palette => (4 * runs.runs.len()).min(form.area()),
        _ => 2 * (runs.runs.len() + form.width),
    };
    runs.runs.shrink_to_fit();
    StaticDraft { method, form, content: Content::Runs(runs), events }
}

/// The runs in a thousand pixels, beyond the one that each row has anyway.
fn density_of(pixels: Pixels, runs: &Runs) -> usize {
    (1000 * (runs.runs.len() - pixels.form.height) as u64 / pixels.form.area() as u64) as usize
}

/// Whether these are a few thin strokes. They decode so quickly, and lose so much by being cut, that larger blocks suit
/// them. `None` if the pixels are blank.
pub fn is_sparse_line_work(pixels: Pixels) -> Option<bool> {
    let Some(runs) = Runs::find(pixels) else { return Some(false) };
    (runs.areas.len() > 1)
        .then(|| density_of(pixels, &runs) < SPARSE_LINE_WORK_RUNS && Indexed::of(&runs).is_line_work())
}

fn indexed_method(pixels: Pixels, runs: &Runs) -> StaticMethod {
    let colours = runs.areas.len();
    let density = density_of(pixels, runs);
    if density < LINE_WORK_RUNS {
        let indexed = Indexed::of(runs);
        if indexed.is_line_work() {
            return StaticMethod::Lines;
        }
        let short = if colours == 2 { LETTERING } else { SPECKS };
        let has_long_borders = || density < short.min_runs || top_percent(&indexed.canvas) < short.min_top_percent;
        if density < REGIONS_RUNS && colours <= max_colours(StaticMethod::Borders) && has_long_borders() {
            return StaticMethod::Borders;
        }
    }
    if colours > FEW_COLOURS && density >= MIN_SURFACE_RUNS && is_surface(pixels) {
        StaticMethod::Surface
    } else {
        StaticMethod::Palette
    }
}

/// The share of the runs that touch none of their colour above. It is high among specks and lettering, where finding
/// the starts of many short chains costs more than the chains save.
fn top_percent(canvas: &Canvas) -> usize {
    let simd = Simd::detect();
    let mut runs = 0;
    let mut tops = 0;
    for y in (1..canvas.height).step_by(TOP_ROW_STEP) {
        let (row, above) = (canvas.row(y), canvas.row(y - 1));
        for_each_run(row, 1, simd, |start, length| {
            runs += usize::from(start > 0);
            tops += usize::from(!above[start..start + length].contains(&row[start]));
            Some(())
        });
    }
    100 * tops / runs.max(1)
}

/// Calls `visit` with some pixels, and those to their west, north and north-west.
fn for_sample(pixels: Pixels, mut visit: impl FnMut([&[u8]; 4])) {
    let size = pixels.form.stack.pixel_bytes();
    for (above, row) in pixels.rows().zip(pixels.rows().skip(1)).step_by(SAMPLE_ROW_STEP) {
        for start in (size..row.len()).step_by(size) {
            visit(
                [&row[start..], &row[start - size..], &above[start..], &above[start - size..]]
                    .map(|rest| &rest[..size]),
            );
        }
    }
}

/// Whether many pixels repeat a neighbour, leaving aside flat areas, which any method makes light work of.
fn is_drawing(pixels: Pixels) -> bool {
    if !colours::supports(pixels.form) {
        return false;
    }
    let mut repeats = 0;
    let mut sampled = 0;
    for_sample(pixels, |[pixel, west, north, _]| {
        sampled += 1;
        repeats += usize::from(pixel == west || pixel == north);
    });
    100 * repeats > DRAWING_REPEAT_PERCENT * sampled
}

fn entropy(counts: &[u32]) -> f64 {
    weighted_log(counts.iter().sum()) - counts.iter().map(|&count| weighted_log(count)).sum::<f64>()
}

/// Whether predicting the values looks cheaper than naming them as colours.
fn is_surface(pixels: Pixels) -> bool {
    let component = pixels.form.stack.sample.component();
    let components = pixels.form.stack.pixel_bytes() / component.bytes;
    let mut residuals = vec![[[0; 256]; 2]; components];
    let mut sources = [0; 3];
    let mut named = [0; 256];
    for_sample(pixels, |around| {
        let [pixel, west, north, _] = around;
        if pixel == west && pixel == north {
            return;
        }
        let source = if pixel == west { 0 } else { 1 + usize::from(pixel != north) };
        sources[source] += 1;
        if source == 2 {
            named[usize::from(pixel.iter().fold(0u8, |digest, &byte| digest.wrapping_mul(37) ^ byte))] += 1;
        }
        let mut last_errors = [0.0; 2];
        for (number, counts) in residuals.iter_mut().enumerate() {
            let [value, west, north, north_west] =
                around.map(|pixel| component.to_f64(component.read(&pixel[number * component.bytes..])));
            // The median of three suits edges, and the mean suits noise.
            let median = (west + north - north_west).max(west.min(north)).min(west.max(north));
            let errors = [value - median, value - ((west + north) / 2.0).floor()];
            for (predictor, counts) in counts.iter_mut().enumerate() {
                counts[usize::from((errors[predictor] - last_errors[predictor]) as i64 as u8)] += 1;
            }
            last_errors = errors;
        }
    });
    let as_surface: f64 = residuals.iter().map(|[by_median, by_mean]| entropy(by_median).min(entropy(by_mean))).sum();
    // Colours that repeat gain much from the trees, and those that must be named take long.
    let mostly_repeats = sources[0] + sources[1] > sources[2];
    as_surface < if mostly_repeats { 0.8 } else { 1.1 } * (entropy(&sources) + entropy(&named))
}
