//! Traces one ink of a sheet that has been surveyed.

use super::areas::AreaFinder;
use super::colour::luma;
use super::grounds::GroundClassifier;
use super::image::{Bitmap, Picture, Tile, Tiling};
use super::lines::{Drawing, Sheet};
use super::plate::{HueClassifier, LineInk, Separator, TileStrokes};
use super::survey::{Entry, Ink, InkKind, Look, PALE, Survey};
use super::{Point, unit_of};
use crate::inks::Rgb;
use mapchain_codec::error::Result;
use mapchain_format::observer::Observer;

const TILE_SIDE: usize = 512;
/// Enough for the filters and for spurs to come out the same in neighbouring tiles, in units.
const HALO: f32 = 28.0;
/// A scan whose thin strokes are this many pixels wide is soft.
const SOFT_WIDTH: f32 = 2.0;
/// The defaults of the limits, in units.
const MAX_GAP: f32 = 60.0;
const MIN_LENGTH: f32 = 24.0;

/// In pixels. The defaults grow with the width of the strokes.
#[derive(Clone, Copy, Default)]
pub struct LineLimits {
    pub max_gap: Option<usize>,
    pub min_length: Option<usize>,
}

#[derive(Clone, Copy)]
pub struct ChosenInk<'a> {
    pub survey: &'a Survey,
    /// The entries that count as the ink, the main one first. There is at least one.
    pub numbers: &'a [usize],
}

impl Survey {
    fn tiling(&self, unit: f32) -> Tiling {
        Tiling { side: TILE_SIDE, halo: (HALO * unit.max(unit_of(self.optics.stroke_width))) as usize }
    }

    /// Hands `take` the first row of each strip of the picture, and for each finder the strip's pixels that it finds.
    pub fn find_areas(
        &self,
        finders: &[AreaFinder],
        picture: &dyn Picture,
        stage: &'static str,
        observer: &dyn Observer,
        mut take: impl FnMut(usize, Vec<Bitmap>) -> Result<()>,
    ) -> Result<()> {
        let [width, height] = picture.size();
        let find = |tile: Tile| (tile.corner(), Vec::from_iter(finders.iter().map(|finder| finder.find(&tile))));
        self.tiling(1.0).run(picture, stage, observer, find, |tiles| {
            let top = tiles[0].0[1] as usize;
            let mut strips = vec![Bitmap::new(width, TILE_SIDE.min(height - top)); finders.len()];
            for ([left, _], found) in tiles {
                strips.iter_mut().zip(found).for_each(|(strip, part)| strip.add(&part, [left, 0]));
            }
            take(top, strips)
        })
    }
}

impl ChosenInk<'_> {
    fn main(&self) -> &Entry {
        &self.survey.entries[self.numbers[0]]
    }

    fn own(&self) -> impl Iterator<Item = &Entry> {
        self.numbers.iter().map(|&number| &self.survey.entries[number])
    }

    fn others(&self) -> impl Iterator<Item = &Entry> {
        let numbered = self.survey.entries.iter().enumerate();
        numbered.filter(|(number, _)| !self.numbers.contains(number)).map(|(_, entry)| entry)
    }

    fn colours(&self) -> Vec<Rgb> {
        self.own().map(|entry| entry.ink.colour).collect()
    }

    fn colours_of_all_strokes(&self) -> Vec<Rgb> {
        self.survey.inks().filter(|ink| ink.kind == InkKind::Line).map(|ink| ink.colour).collect()
    }

    fn hues(&self) -> HueClassifier {
        let look =
            |entry: &Entry| -> Option<LineInk> { if let Look::Strokes(look) = entry.look { Some(look) } else { None } };
        let own: Vec<LineInk> = self.own().filter_map(look).collect();
        HueClassifier::new(&own, &Vec::from_iter(self.others().filter_map(look)), self.survey.noise)
    }

    /// On a scan, a pixel that has the colour `speck` is kept even if it stands alone, where it would be smoothed away.
    pub fn area_finder(&self, speck: Option<Rgb>) -> AreaFinder {
        let optics = self.survey.optics;
        match self.main().look {
            Look::Flat { .. } if self.main().ink.kind == InkKind::Line => AreaFinder::Exact(self.colours()),
            Look::Flat { density } => {
                AreaFinder::FlatTint { own: self.colours(), covering: self.colours_of_all_strokes(), density }
            }
            Look::Strokes(_) => AreaFinder::Strokes {
                optics,
                classifier: self.hues(),
                solid: self.colours().into_iter().chain(speck).collect(),
            },
            Look::Ground => {
                let classifier = GroundClassifier {
                    own: GroundClassifier::features(self.colours().into_iter()),
                    others: GroundClassifier::features(self.others().map(|entry| entry.ink.colour)),
                    smear: self.survey.smear,
                };
                AreaFinder::ScannedTint { optics, classifier, specks: Vec::from_iter(speck) }
            }
        }
    }

    fn flat_separator(&self, limits: LineLimits) -> Separator {
        let lightness = |ink: &Ink| luma(ink.colour.map(f32::from));
        let darkest = self.own().map(|entry| lightness(&entry.ink)).fold(PALE, f32::min);
        // Clearing fringes cuts lines where they cross, so it is left out if gaps are not bridged.
        let is_darker =
            |ink: &&Ink| limits.max_gap != Some(0) && ink.kind != InkKind::Paper && lightness(ink) < darkest;
        let darker = self.others().map(|entry| &entry.ink).filter(is_darker).map(|ink| ink.colour).collect();
        Separator::Flat { own: self.colours(), covering: self.colours_of_all_strokes(), darker }
    }

    pub fn lines(&self, picture: &dyn Picture, limits: LineLimits, observer: &dyn Observer) -> Result<Drawing> {
        let main = self.main();
        let (separator, unit) = match main.look {
            Look::Strokes(ink) => {
                (Separator::Hue { optics: self.survey.optics, classifier: self.hues() }, unit_of(ink.blurred_width))
            }
            _ => (self.flat_separator(limits), unit_of(main.ink.width.unwrap_or(1.0) as f32)),
        };
        let [width, height] = picture.size();
        // Ends lie at the centres of pixels, so they are one further apart than their gap is long.
        let between_ends = |gap: usize| if gap == 0 { 0.0 } else { gap as f32 + 1.0 };
        let mut sheet = Sheet {
            size: Point { x: width as f32, y: height as f32 },
            unit,
            softness: (self.survey.optics.stroke_width / SOFT_WIDTH).clamp(0.5, 1.0),
            max_gap: limits.max_gap.map_or(MAX_GAP * unit, between_ends),
            min_length: limits.min_length.map_or(MIN_LENGTH * unit, |pixels| pixels as f32),
            covered: Bitmap::new(width, height),
            foreign: Bitmap::new(width, height),
            is_flat: self.survey.is_flat,
            colour: main.ink.name,
            is_network: false,
            flow: None,
        };
        let mut strands = Vec::new();
        let gather = |row: Vec<TileStrokes>| {
            for tile in row {
                strands.extend(tile.strands);
                sheet.covered.add(&tile.covered, tile.corner);
                sheet.foreign.add(&tile.foreign, tile.corner);
            }
            Ok(())
        };
        self.survey.tiling(unit).run(picture, "tracing", observer, |tile| separator.trace(&tile, unit), gather)?;
        observer.begin("joining", 0);
        Ok(Drawing::of(strands, sheet))
    }
}
