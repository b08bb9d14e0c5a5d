//! Sheets of a few flat colours, such as charts and scans that were reduced to a palette. Each colour is an ink.

use super::{Entry, Ink, InkKind, Look};
use crate::inks::Rgb;
use crate::scan::colour::{ColourName, luma};
use crate::scan::image::{Tile, colour_of, has_data};
use crate::scan::plate::pixels_of;
use crate::scan::quantile;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// With more colours, some are blends of others.
const MAX_COLOURS: usize = 16;
/// A colour's density is its share of the pixels within about this distance of its own.
const DENSITY_BLUR: f32 = 4.0;
/// A colour that serves both for lines and for a tint is judged where it is dense.
const DENSE_QUANTILE: f32 = 0.7;
/// A colour that is this dense makes areas, and so does a pale one that is as dense as a halftone screen.
const SOLID_DENSITY: f32 = 0.8;
const SCREEN_DENSITY: f32 = 0.25;
/// The luma above which a colour is pale.
pub const PALE: f32 = 165.0;

/// The pixels of each colour, until there are too many colours.
#[derive(Default)]
pub struct Census(BTreeMap<Rgb, u64>);

impl Census {
    pub fn of(tile: &Tile) -> Self {
        let mut census = Self::default();
        for y in tile.core[1].clone() {
            let row = &tile.pixels[y * tile.width..][tile.core[0].clone()];
            for run in row.chunk_by(|a, b| a == b).filter(|run| has_data(run[0])) {
                census.count(colour_of(run[0]), run.len() as u64);
            }
            if !census.is_flat() {
                break;
            }
        }
        census
    }

    fn count(&mut self, colour: Rgb, pixels: u64) {
        if self.is_flat() {
            *self.0.entry(colour).or_default() += pixels;
        }
    }

    pub fn add(&mut self, other: Self) {
        for (colour, pixels) in other.0 {
            self.count(colour, pixels);
        }
    }

    pub fn is_flat(&self) -> bool {
        self.0.len() <= MAX_COLOURS
    }

    /// All are tints or line inks so far.
    pub fn entries(&self, samples: &[Tile]) -> Vec<Entry> {
        let total: u64 = self.0.values().sum();
        let entry = |(&colour, &pixels): (&Rgb, &u64)| {
            let spots: Vec<Spot> = samples.par_iter().flat_map_iter(|tile| spots_of(tile, colour)).collect();
            let density = quantile(spots.iter().map(|spot| spot.density), DENSE_QUANTILE);
            let is_pale = luma(colour.map(f32::from)) > PALE;
            let is_area = density > if is_pale { SCREEN_DENSITY } else { SOLID_DENSITY };
            // Broad strokes have more pixels than their length deserves.
            let width = spots.len() as f32 / spots.iter().map(|spot| 1.0 / spot.width).sum::<f32>();
            let ink = Ink {
                kind: if is_area { InkKind::Tint } else { InkKind::Line },
                colour,
                name: ColourName::of(colour),
                share: pixels as f64 / total as f64,
                width: (!is_area).then_some(if spots.is_empty() { 1.0 } else { width.into() }),
            };
            Entry { ink, look: Look::Flat { density: if density > SOLID_DENSITY { 1.0 } else { density } } }
        };
        self.0.iter().map(entry).collect()
    }
}

/// The surroundings of one pixel.
struct Spot {
    density: f32,
    width: f32,
}

fn spots_of(tile: &Tile, colour: Rgb) -> Vec<Spot> {
    /// One pixel in so many is looked at.
    const STEP: usize = 7;
    const MAX_RUN: usize = 12;
    let own = pixels_of(tile, &[colour]);
    let places: Vec<usize> = tile.core_places().filter(|&place| own.values[place] > 0.0).step_by(STEP).collect();
    if places.is_empty() {
        return Vec::new();
    }
    let density = own.blurred(DENSITY_BLUR);
    let run = |place: usize, step: isize| {
        let is_own = |&i: &usize| own.values.get(place.wrapping_add_signed(i as isize * step)) == Some(&1.0);
        (1..MAX_RUN).take_while(is_own).count()
    };
    let spot = |place: usize| {
        let chords = [1, tile.width as isize].map(|step| 1 + run(place, step) + run(place, -step));
        Spot { density: density.values[place], width: chords[0].min(chords[1]) as f32 }
    };
    places.into_iter().map(spot).collect()
}
