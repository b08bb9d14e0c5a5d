//! What strokes take from the ground that they are printed on. The ground is the picture with its strokes closed over,
//! so tints and uneven light cancel out.

use crate::scan::colour::{MIN_AMOUNT, chroma, luma};
use crate::scan::image::{Grid, Tile};
use crate::scan::{Point, unit_of};

/// The ground is found in a picture blurred by this share of a stroke's width, or it would follow the noise's peaks.
const GROUND_BLUR: f32 = 0.4;
/// Strokes up to twice this many typical widths, and twice `GROUND_MARGIN`, are not taken for ground.
const GROUND_RADIUS: f32 = 2.0;
const GROUND_MARGIN: f32 = 4.0;
/// Hues are averaged over this share of a stroke's width.
const HUE_BLUR: f32 = 0.4;
/// Scanners and JPEG smear colour by about this many pixels, however sharp the strokes are.
const MIN_HUE_BLUR: f32 = 0.8;
/// Within this many units of a tint's edge, the ground's chroma is wrong by up to this share of the step.
const EDGE_RADIUS: f32 = 4.0;
const EDGE_ERROR: f32 = 0.25;
/// Any darker ground is all noise.
const MIN_GROUND: f32 = 24.0;

/// What a scan has done to all its strokes.
#[derive(Clone, Copy, Debug)]
pub struct Optics {
    /// Of the thinner strokes at half their height, in pixels.
    pub stroke_width: f32,
    /// The share of a stroke's chroma that was lost, to JPEG above all. By so much it has the chroma of its ground.
    pub chroma_loss: f32,
}

pub struct Overprint {
    /// The luma of the absorptance: 0 on bare ground, and 1 under solid black.
    pub amount: Grid,
    /// The chroma for each unit of luma, which is the same for thin and thick strokes of one ink.
    hue: [Grid; 2],
    /// The hue that a stroke would have if all its chroma were lost.
    cast: [Grid; 2],
    /// How much that changes nearby, at the edge of a tint.
    unevenness: Grid,
}

fn ground_of(channel: &Grid, stroke_width: f32) -> Grid {
    let radius = (GROUND_RADIUS * stroke_width + GROUND_MARGIN) as usize;
    channel.blurred(GROUND_BLUR * stroke_width).closed(radius)
}

fn share_taken(value: f32, ground: f32) -> f32 {
    (ground - value) / ground.max(MIN_GROUND)
}

/// The share of a channel that strokes take away.
pub fn absorbed(channel: &Grid, stroke_width: f32) -> Grid {
    channel.zip(&ground_of(channel, stroke_width), share_taken)
}

/// The hue of a stroke that only darkens this ground, and leaves its chroma as it is.
#[inline]
fn cast_of(ground: [f32; 3]) -> Point {
    let taken = ground.map(|channel| 1.0 / channel.max(MIN_GROUND));
    chroma(taken) / luma(taken)
}

#[inline]
fn both_axes(channels: &[Grid; 3], hue_of: impl Fn([f32; 3]) -> Point) -> [Grid; 2] {
    [Grid::combined(channels, |at| hue_of(at).x), Grid::combined(channels, |at| hue_of(at).y)]
}

impl Overprint {
    pub fn of(tile: &Tile, optics: Optics) -> Self {
        let channels = tile.channels();
        let ground = channels.each_ref().map(|channel| ground_of(channel, optics.stroke_width));
        let taken = [0, 1, 2].map(|i| channels[i].zip(&ground[i], share_taken));
        let amount = Grid::combined(&taken, luma);
        let sigma = (HUE_BLUR * optics.stroke_width).max(MIN_HUE_BLUR);
        let blurred = taken.map(|channel| channel.blurred(sigma));
        let seen = both_axes(&blurred, |taken| chroma(taken) / luma(taken).max(MIN_AMOUNT));
        let cast = both_axes(&ground, cast_of);
        let hue = [0, 1].map(|axis| seen[axis].zip(&cast[axis], |seen, cast| seen - optics.chroma_loss * cast));
        let radius = (EDGE_RADIUS * unit_of(optics.stroke_width)) as usize;
        let ranges =
            cast.each_ref().map(|cast| cast.dilated(radius).zip(&cast.eroded(radius), |most, least| most - least));
        Self { amount, hue, cast, unevenness: ranges[0].zip(&ranges[1], f32::max) }
    }

    /// Of the pixel that is nearest to a point within the tile.
    pub fn place_of(&self, at: Point) -> usize {
        let x = ((at.x + 0.5) as usize).min(self.amount.width - 1);
        let y = ((at.y + 0.5) as usize).min(self.amount.height - 1);
        y * self.amount.width + x
    }

    #[inline]
    pub fn hue(&self, place: usize) -> Point {
        Point { x: self.hue[0].values[place], y: self.hue[1].values[place] }
    }

    pub fn cast(&self, place: usize) -> Point {
        Point { x: self.cast[0].values[place], y: self.cast[1].values[place] }
    }

    /// How far off the hue may be because the ground is uncertain.
    #[inline]
    pub fn hue_error(&self, place: usize) -> f32 {
        EDGE_ERROR * self.unevenness.values[place] / self.amount.values[place].max(MIN_AMOUNT)
    }
}
