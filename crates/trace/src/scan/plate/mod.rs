//! One ink's plate within one tile: where its strokes are, and their centre lines.

mod centring;
mod clipping;
mod hues;
pub mod overprint;
mod ridges;
mod skeleton;

pub use centring::{Profile, normal_at};
pub use hues::{HueClassifier, HueNoise, LineInk};

use super::image::{Bitmap, Cell, Grid, Tile, colour_of, has_data};
use super::strand::Strand;
use super::{Point, unit_of};
use crate::inks::Rgb;
use overprint::{Optics, Overprint};
use skeleton::{Branch, skeleton};

/// Narrower strokes are followed at twice the resolution, so that there is room for a gap between crowded ones.
const MAX_DOUBLED_WIDTH: f32 = 3.5;
/// A stroke has at least these shares of its ink's typical amount, as a ridge and as ink.
const MIN_RIDGE: f32 = 0.16;
const MIN_INK: f32 = 0.25;
/// Somewhere it has this share as a ridge, unless it is longer than the second in units. Else it is the paper's grain.
const MIN_PEAK: f32 = 0.45;
const MAX_SPECK: f32 = 20.0;
/// A pixel with this share of the ink's typical amount could hide a line.
const COVERING_INK: f32 = 0.4;
/// And with this share it could bend one.
const DISTURBING_INK: f32 = 0.8;
/// A pixel goes before thinning if its hue speaks this much for another ink.
const CLEARLY_FOREIGN: f32 = -1.0;
/// Between pixels that are all or nothing, a stroke reaches to where this much of it is interpolated.
const FLAT_EDGE: f32 = 0.25;
/// On a sheet of flat colours, anything that holds a square of this radius is an area.
const MAX_FLAT_RADIUS: usize = 10;
/// Spurs of up to this many units beyond their stroke's edge are not lines.
const MAX_SPUR: f32 = 2.0;
/// Lines are smoothed over this many units.
const SMOOTHING: f32 = 1.8;

/// How an ink's strokes are told from all else.
pub enum Separator {
    /// On a sheet of a few flat colours.
    Flat {
        own: Vec<Rgb>,
        /// The colours of all strokes.
        covering: Vec<Rgb>,
        /// Those that the ink is only a fringe of, where it touches them.
        darker: Vec<Rgb>,
    },
    /// On a scan.
    Hue { optics: Optics, classifier: HueClassifier },
}

pub struct Plate<'a> {
    /// The cells of `strength` along a pixel.
    zoom: usize,
    unit: f32,
    /// Positive within strokes.
    strength: Grid,
    /// How much ink each pixel has, and how much a solid one has.
    pub amount: Grid,
    solid: f32,
    /// The pixels under any ink.
    covered: Bitmap,
    /// Those that were cleared as being of another.
    foreign: Bitmap,
    /// A short branch whose strength never reaches this is noise.
    min_peak: f32,
    /// Without these, all strokes are the ink's own.
    hues: Option<(&'a Overprint, &'a HueClassifier)>,
}

/// A branch along the middle of its stroke.
pub struct CentreLine {
    pub branch: Branch,
    /// For each cell, in the tile's pixels, with whole coordinates at their centres.
    pub points: Vec<Point>,
}

/// What a tile gives.
pub struct TileStrokes {
    pub strands: Vec<Strand>,
    /// The first pixel of the core, and which of the core's are under any ink.
    pub corner: Cell,
    pub covered: Bitmap,
    pub foreign: Bitmap,
}

impl Separator {
    pub fn trace(&self, tile: &Tile, unit: f32) -> TileStrokes {
        match self {
            Self::Flat { own, covering, darker } => Plate::flat(tile, own, covering, darker, unit).strokes(tile),
            Self::Hue { optics, classifier } => {
                let overprint = Overprint::of(tile, *optics);
                Plate::scanned(&overprint, &classifier.main, Some(classifier)).strokes(tile)
            }
        }
    }
}

/// 1 for the pixels of these colours, and else 0.
pub fn pixels_of(tile: &Tile, colours: &[Rgb]) -> Grid {
    tile.grid(|pixel| f32::from(has_data(pixel) && colours.contains(&colour_of(pixel))))
}

impl<'a> Plate<'a> {
    pub fn flat(tile: &Tile, own: &[Rgb], covering: &[Rgb], darker: &[Rgb], unit: f32) -> Self {
        let ink = pixels_of(tile, own);
        let areas = ink.eroded(MAX_FLAT_RADIUS).dilated(MAX_FLAT_RADIUS + 1);
        let cleared = pixels_of(tile, darker).dilated(1).zip(&areas, f32::max);
        let amount = ink.zip(&cleared, |ink, cleared| ink * (1.0 - cleared));
        let covered = Bitmap::above(&pixels_of(tile, covering).zip(&cleared, f32::max), 0.0);
        Self {
            zoom: 1,
            unit,
            strength: amount.map(|ink| ink - FLAT_EDGE),
            amount,
            solid: 1.0,
            covered,
            foreign: Bitmap::above(&cleared, 0.0),
            min_peak: 0.0,
            hues: None,
        }
    }

    /// Without a classifier, it has the strokes of all inks.
    pub fn scanned(overprint: &'a Overprint, ink: &LineInk, classifier: Option<&'a HueClassifier>) -> Self {
        let amount = overprint.amount.clone();
        let min_ridge = MIN_RIDGE * ink.amount;
        let min_ink = MIN_INK * ink.amount;
        let mut strength = ridges::ridges(&amount, ink.blurred_width).map(|ridge| ridge - min_ridge);
        let mut foreign = Bitmap::new(amount.width, amount.height);
        for (place, strength) in strength.values.iter_mut().enumerate().filter(|(_, strength)| **strength > 0.0) {
            let is_foreign = || classifier.is_some_and(|hues| hues.evidence(overprint, place) <= CLEARLY_FOREIGN);
            // The edge of a tint has a ridge too, but no more ink than its ground.
            if overprint.crest.values[place] < min_ink {
                *strength = -min_ridge;
            } else if is_foreign() {
                *strength = -min_ridge;
                let cell = [place % amount.width, place / amount.width].map(|coordinate| coordinate as i32);
                foreign.set(cell, amount.values[place] > DISTURBING_INK * ink.amount);
            }
        }
        let is_doubled = ink.blurred_width < MAX_DOUBLED_WIDTH;
        Self {
            zoom: if is_doubled { 2 } else { 1 },
            unit: unit_of(ink.blurred_width),
            strength: if is_doubled { strength.doubled() } else { strength },
            covered: Bitmap::above(&amount, COVERING_INK * ink.amount),
            foreign,
            min_peak: MIN_PEAK * ink.amount - min_ridge,
            amount,
            solid: ink.solid,
            hues: classifier.map(|classifier| (overprint, classifier)),
        }
    }

    /// Those that reach into the tile's core.
    pub fn centre_lines(&self, tile: &Tile) -> impl Iterator<Item = CentreLine> {
        let branches =
            skeleton(Bitmap::above(&self.strength, 0.0), |branch| self.is_spur(branch) || self.is_faint(branch));
        let reaching =
            branches.into_iter().filter(|branch| branch.cells.iter().any(|&cell| self.is_in_core(cell, tile)));
        reaching.map(|branch| self.centre_line(self.thinned_out(branch, tile)))
    }

    fn is_in_core(&self, cell: Cell, tile: &Tile) -> bool {
        (0..2).all(|axis| {
            (tile.core[axis].start * self.zoom..tile.core[axis].end * self.zoom).contains(&(cell[axis] as usize))
        })
    }

    /// One cell to a pixel is enough, besides the ends and the steps into and out of the core.
    fn thinned_out(&self, branch: Branch, tile: &Tile) -> Branch {
        let cells = &branch.cells;
        let last = cells.len() - 1;
        let is_kept = |&i: &usize| {
            i % self.zoom == 0
                || i == last
                || [i - 1, i + 1].iter().any(|&j| self.is_in_core(cells[j], tile) != self.is_in_core(cells[i], tile))
        };
        Branch { cells: (0..=last).filter(is_kept).map(|i| cells[i]).collect(), ..branch }
    }

    fn is_faint(&self, branch: &Branch) -> bool {
        // Near a junction it has the strength of the stroke that it leaves.
        let [start, end] = branch.at_junction.map(|at_junction| if at_junction { branch.cells.len() / 3 } else { 0 });
        let is_strong = |&[x, y]: &Cell| self.strength.at(x as usize, y as usize) > self.min_peak;
        let is_short = (branch.cells.len() as f32) < MAX_SPECK * self.unit * self.zoom as f32;
        is_short && !branch.cells[start..branch.cells.len() - end].iter().any(is_strong)
    }

    fn is_spur(&self, branch: &Branch) -> bool {
        let root = match branch.at_junction {
            [true, false] => branch.cells[0],
            [false, true] => branch.cells[branch.cells.len() - 1],
            _ => return false,
        };
        let is_inside = |radius: &usize| {
            let around = [(1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0)].map(Point::from);
            around.iter().all(|&step| self.strength.sample(point_of(root) + step * *radius as f32) > 0.0)
        };
        let half_width = (1..=MAX_FLAT_RADIUS * self.zoom).take_while(is_inside).count() + 1;
        branch.cells.len() as f32 <= half_width as f32 + MAX_SPUR * self.unit * self.zoom as f32
    }

    fn centre_line(&self, branch: Branch) -> CentreLine {
        let zoom = self.zoom as f32;
        let cells: Vec<Point> = branch.cells.iter().map(|&cell| point_of(cell)).collect();
        let mut points = centring::centred(&cells, &self.strength, zoom * 0.5);
        for (end, is_junction) in [0, cells.len() - 1].into_iter().zip(branch.at_junction) {
            if is_junction {
                points[end] = cells[end];
            }
        }
        let smooth = centring::smoothed(&points, SMOOTHING * self.unit, branch.is_ring);
        CentreLine { branch, points: smooth.into_iter().map(|at| at / zoom).collect() }
    }

    fn strokes(&self, tile: &Tile) -> TileStrokes {
        let mut strands = Vec::new();
        for line in self.centre_lines(tile) {
            self.clip(&line, tile, &mut strands);
        }
        let [covered, foreign] = [&self.covered, &self.foreign].map(|whole| tile.core_of(whole));
        TileStrokes { strands, corner: tile.corner(), covered, foreign }
    }
}

fn point_of([x, y]: Cell) -> Point {
    Point { x: x as f32, y: y as f32 }
}
