//! Warns of options that are allowed, but seldom meant for the raster at hand.

use super::sources::{Source, samples};
use super::{Mode, Selection, TraceOptions};
use crate::{Observer, SampleType};
use foldhash::HashSet;
use mapchain_format::map::raster::{RasterInfo, Window};
use mapchain_format::raster::RasterSource;
use mapchain_io::gdal::is_geographic;

/// The window in the middle of a raster by which it is judged.
const SAMPLE_WIDTH: usize = 512;
const SAMPLE_HEIGHT: usize = 64;
/// No legend has more classes side by side than this, and no drawing more colours.
const MAX_CLASSES: usize = 64;
const MAX_COLOURS: usize = 256;
/// In a surface or a scan, at least this share of the pixels differ from the one to their left.
const MIN_CHANGES: f64 = 0.4;
/// A distance of more cells and more degrees than these was meant in metres.
const MAX_CELLS: f64 = 20.0;
const MAX_DEGREES: f64 = 0.4;
const METRES_PER_DEGREE: f64 = 111_320.0;

pub fn give(source: &Source, options: &TraceOptions, observer: &dyn Observer) {
    let info = source.raster.info();
    let distances = [("--simplify", options.simplify), ("--min-length", options.min_length)];
    let of_distances = distances.into_iter().filter_map(|(flag, distance)| of_distance(info, flag, distance?));
    for hint in of_values(source, options).map(String::from).into_iter().chain(of_distances) {
        observer.warn(hint);
    }
}

fn of_values(source: &Source, options: &TraceOptions) -> Option<&'static str> {
    let info = source.raster.info();
    let channels = info.bands.first_chunk::<3>().filter(|_| options.band.is_none());
    let is_picture = channels.is_some_and(|channels| channels.iter().all(|band| band.sample == SampleType::U8));
    if options.is_surface() {
        return (is_picture && source.is_tile_set).then_some(
            "its red is taken for the height; for elevation tiles add --terrain rgb or --terrain terrarium",
        );
    }
    let number = options.band.unwrap_or(0);
    let band = info.bands.get(number)?;
    let has_legend = band.palette.is_some() || !band.categories.is_empty() || band.table.is_some();
    if options.selection != Selection::All || has_legend || !is_continuous(&*source.raster, number, is_picture)? {
        return None;
    }
    Some(match (is_picture, band.sample) {
        (true, _) if source.is_tile_set => {
            "has so many colours that nearly every pixel is a region; pick an ink with --color, find the main colours \
             with --colors N, or read elevation tiles with --terrain and --interval"
        }
        (true, _) => {
            "looks like a scan or a photograph, in which nearly every pixel is a region; pick an ink with --color, or \
             find the main colours with --colors N"
        }
        (false, SampleType::U8) => {
            "has so many shades that nearly every pixel is a region; for a scan pick an ink with --color, and for \
             heights add --interval N"
        }
        _ if options.mode == Mode::CentreLines => {
            "looks like heights and not like a drawing; --interval N gives isolines"
        }
        _ => "looks like heights, in which nearly every cell is a region; --interval N gives isolines",
    })
}

/// Whether the values are many and change from pixel to pixel. A failure to read is left for the trace to report.
fn is_continuous(raster: &dyn RasterSource, band: usize, is_picture: bool) -> Option<bool> {
    let info = raster.info();
    let width = info.width.min(SAMPLE_WIDTH);
    let height = info.height.min(SAMPLE_HEIGHT);
    let patch =
        raster.read(Window { x: (info.width - width) / 2, y: (info.height - height) / 2, width, height }).ok()?;
    let length = if is_picture { 3 } else { info.bands[band].sample.bytes() };
    let values: Vec<&[u8]> = samples(info, &patch, band, false)?.map(|sample| &sample[..length]).collect();
    let changes = values.array_windows().filter(|[left, right]| left != right).count();
    if (changes as f64) < MIN_CHANGES * values.len() as f64 {
        return Some(false);
    }
    let distinct: HashSet<&[u8]> = values.into_iter().collect();
    Some(distinct.len() > if is_picture { MAX_COLOURS } else { MAX_CLASSES })
}

fn of_distance(info: &RasterInfo, flag: &str, distance: f64) -> Option<String> {
    let [_, x_per_column, _, _, y_per_column, _] = info.transform?;
    let cells = distance / x_per_column.hypot(y_per_column);
    if distance <= MAX_DEGREES || cells <= MAX_CELLS || !is_geographic(info.crs.as_ref()?) {
        return None;
    }
    let degrees = distance / METRES_PER_DEGREE;
    // Two significant digits.
    let decimals = (1.0 - degrees.log10().floor()).max(0.0) as usize;
    Some(format!(
        "is in degrees, so {flag} {distance} spans {cells:.0} cells; for {distance} metres give {degrees:.decimals$}"
    ))
}
