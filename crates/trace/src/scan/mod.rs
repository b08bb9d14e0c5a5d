//! Digitising printed sheets.
//!
//! A [`survey`] of samples finds the paper, the tints and the line inks. For one ink's lines, each tile then gives its
//! strokes as [`strand`]s (in `plate`), and those of the whole sheet are sorted by ink, rid of lettering and joined
//! across gaps (in `lines`). A tint becomes rows of pixels for the polygon tracer (in `areas`).

mod areas;
pub mod colour;
mod grounds;
pub mod image;
mod lines;
mod plate;
pub mod plates;
pub mod strand;
pub mod survey;
mod tracer;

pub use areas::AreaFinder;
pub use tracer::{ChosenInk, LineLimits};

use geo::Vector2DOps;

/// In pixels. Single precision is good to a hundredth of a pixel on the largest sheets, and halves their memory.
pub type Point = geo::Coord<f32>;

/// Strokes up to this wide, in pixels, are what the lengths in this module are chosen for.
const PLAIN_WIDTH: f32 = 2.4;

/// Lengths are given in units, which are pixels on a scan of about 300 dpi and grow with the strokes on a finer one.
fn unit_of(stroke_width: f32) -> f32 {
    (stroke_width / PLAIN_WIDTH).max(1.0)
}

#[inline]
fn distance(a: Point, b: Point) -> f32 {
    (b - a).magnitude_squared().sqrt()
}

/// Of length 1, or zero if the points are one.
#[inline]
fn direction(from: Point, to: Point) -> Point {
    (to - from) / distance(from, to).max(f32::MIN_POSITIVE)
}

/// The value that this share of the values lies below, or 0 if there are none.
fn quantile(values: impl Iterator<Item = f32>, share: f32) -> f32 {
    let mut values: Vec<f32> = values.collect();
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((last as f32 * share).round() as usize, f32::total_cmp).1
}
