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
const EDGE_ERROR: f32 = 0.28;
/// Any darker ground is all noise.
const MIN_GROUND: u8 = 24;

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
    /// The greatest amount among each pixel and its neighbours.
    pub crest: Grid,
    /// The absorptance of each channel, blurred as much as colour is smeared.
    taken: [Grid; 3],
    ground: [Grid<u8>; 3],
    /// By how many levels the ground's chroma changes nearby, at the edge of a tint.
    unevenness: Grid<u8>,
    chroma_loss: f32,
}

fn ground_of(channel: &Grid, stroke_width: f32) -> Grid<u8> {
    let radius = (GROUND_RADIUS * stroke_width + GROUND_MARGIN) as usize;
    channel.blurred(GROUND_BLUR * stroke_width).to_bytes().closed(radius)
}

#[inline]
fn share_taken(value: f32, ground: u8) -> f32 {
    (f32::from(ground) - value) / f32::from(ground.max(MIN_GROUND))
}

/// The share of a channel that strokes take away.
pub fn absorbed(channel: &Grid, stroke_width: f32) -> Grid {
    channel.zip(&ground_of(channel, stroke_width), share_taken)
}

impl Overprint {
    pub fn of(tile: &Tile, optics: Optics) -> Self {
        let channels = tile.channels();
        let ground = channels.each_ref().map(|channel| ground_of(channel, optics.stroke_width));
        let taken = [0, 1, 2].map(|i| channels[i].zip(&ground[i], share_taken));
        let sigma = (HUE_BLUR * optics.stroke_width).max(MIN_HUE_BLUR);
        let radius = (EDGE_RADIUS * unit_of(optics.stroke_width)) as usize;
        let [red_range, blue_range] = [0, 2].map(|channel| {
            let chroma = ground[channel]
                .zip(&ground[1], |other, green| (i16::from(other) - i16::from(green)).clamp(-128, 127) as i8);
            chroma.dilated(radius).zip(&chroma.eroded(radius), i8::abs_diff)
        });
        let amount = Grid::combined(&taken, luma);
        Self {
            crest: amount.dilated(1),
            amount,
            taken: taken.map(|channel| channel.blurred(sigma)),
            unevenness: red_range.zip(&blue_range, u8::max),
            ground,
            chroma_loss: optics.chroma_loss,
        }
    }

    /// Of the pixel that is nearest to a point within the tile.
    pub fn place_of(&self, at: Point) -> usize {
        let x = ((at.x + 0.5).max(0.0) as u32 as usize).min(self.amount.width - 1);
        let y = ((at.y + 0.5).max(0.0) as u32 as usize).min(self.amount.height - 1);
        y * self.amount.width + x
    }

    /// The chroma for each unit of luma, which is the same for thin and thick strokes of one ink.
    #[inline]
    pub fn hue(&self, place: usize) -> Point {
        let [red, green, blue] = &self.taken;
        let taken = [red.values[place], green.values[place], blue.values[place]];
        let seen = chroma(taken) / luma(taken).max(MIN_AMOUNT);
        if self.chroma_loss > 0.0 { seen - self.cast(place) * self.chroma_loss } else { seen }
    }

    #[inline]
    fn ground(&self, channel: usize, place: usize) -> f32 {
        self.ground[channel].values[place].max(MIN_GROUND).into()
    }

    /// The hue of a stroke that only darkens its ground, as one does that has lost all its chroma.
    #[inline]
    pub fn cast(&self, place: usize) -> Point {
        let [red, green, blue] = [self.ground(0, place), self.ground(1, place), self.ground(2, place)];
        // These are in the ratio of the reciprocals.
        let taken = [green * blue, red * blue, red * green];
        chroma(taken) / luma(taken)
    }

    /// How far off the hue may be because the ground is uncertain.
    #[inline]
    pub fn hue_error(&self, place: usize) -> f32 {
        let contrast = self.ground(1, place) * self.amount.values[place].max(MIN_AMOUNT);
        EDGE_ERROR * f32::from(self.unevenness.values[place]) / contrast
    }
}
