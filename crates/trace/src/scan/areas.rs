//! The pixels that belong to one ink: a tint with what is printed over it filled in, or a line ink's strokes.

use super::colour::luma;
use super::grounds::GroundClassifier;
use super::image::{Bitmap, Grid, Tile, colour_of, has_data};
use super::plate::overprint::{Optics, Overprint, absorbed};
use super::plate::{HueClassifier, pixels_of};
use super::unit_of;
use crate::inks::{Rgb, squared_distance};

/// Halftone is blurred away over this many units.
pub const SCREEN_BLUR: f32 = 1.2;
/// The same for the coarse dither of a sheet of flat colours, in pixels.
const DITHER_BLUR: f32 = 3.0;
/// Edges are smoothed by a vote over this many units.
const EDGE_BLUR: f32 = 1.2;
/// Pixels under print are filled in by a vote over this many units, which has this weight against the near one.
const FILL_BLUR: f32 = 6.0;
const FILL_WEIGHT: f32 = 0.1;
/// A pixel with this much ink on it says nothing of its ground.
const HIDING_AMOUNT: f32 = 0.2;
/// A pixel this near to an ink's colour in RGB is solid with it.
const SOLID_DISTANCE: u32 = 20;
/// A stroke's edge is at this share of its crest.
const HALF_HEIGHT: f32 = 0.5;

pub enum AreaFinder {
    /// The pixels without data, which no other finder gives.
    NoData,
    /// The pixels of these colours.
    Exact(Vec<Rgb>),
    FlatTint {
        own: Vec<Rgb>,
        /// The colours of strokes.
        covering: Vec<Rgb>,
        /// The share of the tint's pixels that have its colour, which is less than 1 if it is dithered.
        density: f32,
    },
    ScannedTint {
        optics: Optics,
        classifier: GroundClassifier,
        /// Pixels of these colours count even if they stand alone.
        specks: Vec<Rgb>,
    },
    Strokes {
        optics: Optics,
        classifier: HueClassifier,
        solid: Vec<Rgb>,
    },
}

impl AreaFinder {
    /// Of the tile's core.
    pub fn find(&self, tile: &Tile) -> Bitmap {
        let score = match self {
            Self::NoData => return tile.core_of(&Bitmap::above(&tile.grid(|pixel| (!has_data(pixel)).into()), 0.0)),
            Self::Exact(colours) => pixels_of(tile, colours),
            Self::FlatTint { own, covering, density } => flat_tint(tile, own, covering, *density),
            Self::ScannedTint { optics, classifier, specks } => {
                scanned_tint(tile, *optics, classifier).zip(&pixels_near(tile, specks), f32::max)
            }
            Self::Strokes { optics, classifier, solid } => {
                strokes(tile, *optics, classifier).zip(&pixels_near(tile, solid), f32::max)
            }
        };
        let with_data = score.zip(&tile.grid(|pixel| has_data(pixel).into()), f32::min);
        tile.core_of(&Bitmap::above(&with_data, 0.0))
    }
}

fn pixels_near(tile: &Tile, colours: &[Rgb]) -> Grid {
    let is_near = |seen: Rgb| colours.iter().any(|&colour| squared_distance(colour, seen) <= SOLID_DISTANCE.pow(2));
    tile.grid(|pixel| is_near(colour_of(pixel)).into())
}

/// Positive where the votes around are. Where a pixel and its neighbours abstain, those further away decide.
fn majority(votes: &Grid, blur: f32, unit: f32) -> Grid {
    votes.blurred(blur).zip(&votes.blurred(FILL_BLUR * unit), |near, far| near + FILL_WEIGHT * far)
}

fn flat_tint(tile: &Tile, own: &[Rgb], covering: &[Rgb], density: f32) -> Grid {
    let votes = tile.grid(|pixel| match colour_of(pixel) {
        _ if !has_data(pixel) => 0.0,
        colour if own.contains(&colour) => 1.0 - density / 2.0,
        colour if covering.contains(&colour) => 0.0,
        _ => -density / 2.0,
    });
    if density < 1.0 {
        return majority(&votes, DITHER_BLUR, 1.0);
    }
    // A solid tint's own edge is clean already.
    votes.zip(&majority(&votes, EDGE_BLUR, 1.0), |own, around| if own == 0.0 { around } else { own })
}

fn scanned_tint(tile: &Tile, optics: Optics, classifier: &GroundClassifier) -> Grid {
    let unit = unit_of(optics.stroke_width);
    let channels = tile.channels();
    let amount = absorbed(&Grid::combined(&channels, luma).blurred(optics.stroke_width / 2.0), optics.stroke_width);
    let bareness = amount.map(|amount| (1.0 - amount / HIDING_AMOUNT).clamp(0.0, 1.0));
    let weights = bareness.zip(&tile.grid(|pixel| has_data(pixel).into()), f32::min);
    let total = weights.blurred(SCREEN_BLUR * unit);
    let ground = channels.map(|channel| {
        let sum = channel.zip(&weights, |value, weight| value * weight).blurred(SCREEN_BLUR * unit);
        sum.zip(&total, |sum, total| sum / total.max(f32::MIN_POSITIVE))
    });
    let votes = Grid::combined(&ground, |colour| classifier.vote(colour)).zip(&weights, |vote, weight| vote * weight);
    majority(&votes, EDGE_BLUR * unit, unit)
}

fn strokes(tile: &Tile, optics: Optics, classifier: &HueClassifier) -> Grid {
    let overprint = Overprint::of(tile, optics);
    let amount = &overprint.amount;
    let typical = classifier.main.amount;
    let crests = amount.dilated(optics.stroke_width.ceil() as usize);
    let inked = amount.zip(&crests, |amount, crest| (amount > HALF_HEIGHT * crest.max(typical)).into());
    let mut evidence = inked.clone();
    for (place, value) in evidence.values.iter_mut().enumerate().filter(|(_, inked)| **inked > 0.0) {
        *value = classifier.evidence(&overprint, place);
    }
    inked.zip(&evidence.blurred(optics.stroke_width), f32::min)
}
