//! Measures a scan's strokes, whatever their ink: first how wide and dark they are, then the hue of each stretch.

use crate::scan::colour::luma;
use crate::scan::image::{Grid, Tile, colour_of};
use crate::scan::plate::overprint::{Optics, Overprint, absorbed};
use crate::scan::plate::{LineInk, Plate, Profile, normal_at};
use crate::scan::{Point, distance, quantile, unit_of};
use geo::Vector2DOps;
use rayon::prelude::*;

/// The width that is assumed until it has been measured, in pixels.
const FIRST_WIDTH: f32 = 4.0;
/// Of more samples than this, every other one is enough. Strokes cost more to measure than grounds do.
const MAX_ALL_SAMPLES: usize = 140;
/// Widths are measured along every this many rows.
const ROW_STEP: usize = 9;
/// A fainter stroke cannot be told from the grain of paper.
const MIN_STROKE: f32 = 0.12;
/// Crests under this share of the strong ones are taken for noise or halftone.
const MIN_CREST: f32 = 0.4;
/// The thinner strokes set the scale, since they are the ones that crowd.
pub const THIN_QUANTILE: f32 = 0.35;
pub const SOLID_QUANTILE: f32 = 0.95;
/// The range of widths that the filters are set to, in pixels.
pub const MIN_WIDTH: f32 = 1.0;
pub const MAX_WIDTH: f32 = 12.0;
/// A hue is the mean along this many units.
const STRETCH: f32 = 10.0;
/// With fewer, the sheet may have only dotted lines, so shorter strokes count too.
const FEW_STRETCHES: usize = 5;
/// Strokes along the edge of a tint have hues that no ink has.
const MAX_HUE_ERROR: f32 = 0.12;
/// The loss of chroma that is assumed as long as the variance of the grounds' casts is small against the second.
const USUAL_CHROMA_LOSS: f32 = 0.3;
const TELLING_VARIANCE: f32 = 0.001;
const MAX_CHROMA_LOSS: f32 = 0.6;

/// A short part of a stroke.
pub struct Stretch {
    pub hue: Point,
    /// See [`Overprint::cast`].
    cast: Point,
    /// Of its profile.
    pub peak: f32,
    pub area: f32,
    /// Of the strokes that it stands for in all samples.
    pub length: f32,
}

/// `None` if there are no strokes.
pub fn stretches(samples: &[Tile]) -> Option<(Optics, Vec<Stretch>)> {
    let step = if samples.len() > MAX_ALL_SAMPLES { 2 } else { 1 };
    let samples = &Vec::from_iter(samples.iter().step_by(step));
    let typical = typical_stroke(samples)?;
    let measure =
        |with_dots| samples.par_iter().flat_map_iter(|tile| stretches_of(tile, &typical, with_dots)).collect();
    let mut stretches: Vec<Stretch> = measure(false);
    if stretches.len() < FEW_STRETCHES {
        stretches = measure(true);
    }
    stretches.first()?;
    let chroma_loss = chroma_loss(&stretches);
    for stretch in &mut stretches {
        stretch.hue = stretch.hue - stretch.cast * chroma_loss;
        stretch.length *= step as f32;
    }
    Some((Optics { stroke_width: typical.blurred_width, chroma_loss }, stretches))
}

/// How far the hues of strokes follow their grounds, by ridge regression.
fn chroma_loss(stretches: &[Stretch]) -> f32 {
    let mean_cast = mean(stretches.iter().map(|stretch| stretch.cast));
    let moment = |of: &dyn Fn(&Stretch) -> Point| {
        stretches.iter().map(|one| of(one).dot_product(one.cast - mean_cast)).sum::<f32>() / stretches.len() as f32
    };
    let covariance = moment(&|stretch| stretch.hue) + TELLING_VARIANCE * USUAL_CHROMA_LOSS;
    let variance = moment(&|stretch| stretch.cast) + TELLING_VARIANCE;
    (covariance / variance).clamp(0.0, MAX_CHROMA_LOSS)
}

fn mean(points: impl ExactSizeIterator<Item = Point>) -> Point {
    let count = points.len() as f32;
    points.fold(Point::zero(), |sum, point| sum + point) / count
}

/// How the strokes of all inks together look, if there are any.
fn typical_stroke(samples: &[&Tile]) -> Option<LineInk> {
    let crests: Vec<Crest> = samples.par_iter().flat_map_iter(|tile| crests_of(tile)).collect();
    let strong = quantile(crests.iter().map(|crest| crest.amount), SOLID_QUANTILE);
    let strokes = || crests.iter().filter(|crest| crest.amount >= MIN_CREST * strong);
    strokes().next()?;
    Some(LineInk {
        hue: Point::zero(),
        share: 1.0,
        amount: quantile(strokes().map(|crest| crest.amount), THIN_QUANTILE),
        solid: strong,
        blurred_width: quantile(strokes().map(|crest| crest.width), THIN_QUANTILE).clamp(MIN_WIDTH, MAX_WIDTH),
    })
}

struct Crest {
    amount: f32,
    width: f32,
}

fn crests_of(tile: &Tile) -> Vec<Crest> {
    let amount = absorbed(&tile.grid(|pixel| luma(colour_of(pixel).map(f32::from))), FIRST_WIDTH);
    let mut crests = Vec::new();
    for y in tile.core[1].clone().step_by(ROW_STEP) {
        for x in tile.core[0].clone().filter(|&x| amount.at(x, y) > MIN_STROKE) {
            let at = Point { x: x as f32, y: y as f32 };
            let peak = amount.at(x, y);
            let is_crest = |step: Point| amount.sample(at - step) < peak && amount.sample(at + step) <= peak;
            let axes = [(1.0, 0.0), (0.0, 1.0)].map(Point::from);
            if axes.into_iter().any(is_crest) {
                // The two chords through a straight stroke give its width, whichever way it runs.
                let chords = axes.map(|step| half_way_down(&amount, at, step) + half_way_down(&amount, at, -step));
                crests.push(Crest { amount: peak, width: chords[0] * chords[1] / chords[0].hypot(chords[1]) });
            }
        }
    }
    crests
}

/// How far it is from a crest to half its height.
fn half_way_down(amount: &Grid, crest: Point, step: Point) -> f32 {
    let mut last = amount.sample(crest);
    let half = last / 2.0;
    for steps in 1..2 * MAX_WIDTH as u32 {
        let value = amount.sample(crest + step * steps as f32);
        if value < half {
            return steps as f32 - (half - value) / (last - value);
        }
        last = value;
    }
    2.0 * MAX_WIDTH
}

fn stretches_of(tile: &Tile, typical: &LineInk, with_dots: bool) -> Vec<Stretch> {
    let overprint = Overprint::of(tile, Optics { stroke_width: typical.blurred_width, chroma_loss: 0.0 });
    let length = STRETCH * unit_of(typical.blurred_width);
    let mut stretches = Vec::new();
    for line in Plate::scanned(&overprint, typical, None).centre_lines(tile) {
        let whole: f32 = line.points.windows(2).map(|pair| distance(pair[0], pair[1])).sum();
        let count = ((whole / length) as usize).max(with_dots.into());
        for number in 0..count {
            let points = &line.points[number * line.points.len() / count..(number + 1) * line.points.len() / count];
            let middle = points[points.len() / 2];
            if !tile.core[0].contains(&(middle.x as usize)) || !tile.core[1].contains(&(middle.y as usize)) {
                continue;
            }
            if points.iter().any(|&at| overprint.hue_error(overprint.place_of(at)) > MAX_HUE_ERROR) {
                continue;
            }
            let places = [1, 2, 3].map(|quarter| quarter * points.len() / 4);
            let profiles = places.map(|i| Profile::across(&overprint.amount, points[i], normal_at(points, i)));
            stretches.push(Stretch {
                hue: mean(points.iter().map(|&at| overprint.hue(overprint.place_of(at)))),
                cast: overprint.cast(overprint.place_of(middle)),
                peak: quantile(profiles.iter().map(|profile| profile.peak), 0.5),
                area: quantile(profiles.iter().map(|profile| profile.area), 0.5),
                length: whole / count as f32,
            });
        }
    }
    stretches.retain(|stretch| stretch.peak >= MIN_STROKE.max(0.5 * typical.amount.min(0.4)));
    stretches
}
