//! A trace drawn over its source, with loose ends marked, for people to check.

use crate::geometry::Position;
use crate::input::BandReader;
use foldhash::HashMap;
use imageproc::drawing::{draw_antialiased_line_segment_mut, draw_filled_circle_mut};
use imageproc::image::{Rgb, RgbImage};
use imageproc::pixelops::interpolate;
use mapchain_codec::error::Result;
use mapchain_format::observer::Observer;

/// A small raster is enlarged by a whole factor up to this side, and a large one reduced by one to this area.
const ENLARGED_SIDE: usize = 2400;
const MAX_ZOOM: usize = 16;
const MAX_AREA: f64 = 32e6;
/// The source is mixed with this much white, so that the trace stands out.
const PALENESS: f32 = 0.35;
const LOOSE_END: Rgb<u8> = Rgb([230, 0, 0]);
const LOOSE_END_RADIUS: i32 = 2;
/// An end within this many pixels of the raster's edge is not loose.
const EDGE_MARGIN: f64 = 3.0;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pen {
    Line,
    Bridge,
    Lettering,
}

impl Pen {
    fn colour(self) -> Rgb<u8> {
        Rgb(match self {
            Self::Line => [0, 60, 255],
            Self::Bridge => [255, 0, 255],
            Self::Lettering => [0, 150, 60],
        })
    }
}

pub struct Preview {
    image: RgbImage,
    /// The picture's pixels for one of the raster's.
    scale: f64,
    size: [usize; 2],
    /// How many lines end at each point, by the bits of its coordinates.
    ends: HashMap<[u64; 2], u32>,
}

impl Preview {
    /// Reads the raster through, and twice if it has no colours.
    pub(crate) fn of(reader: &BandReader, observer: &dyn Observer) -> Result<Self> {
        let size = [reader.info().width, reader.info().height];
        let zoom = (ENLARGED_SIDE / size[0].max(size[1]).max(1)).clamp(1, MAX_ZOOM);
        let factor = (size[0] as f64 * size[1] as f64 / MAX_AREA).sqrt().ceil().max(1.0) as usize;
        let reduced = reduced(reader, factor, observer)?;
        let enlarged = |x: u32, y: u32| reduced[(x / zoom as u32, y / zoom as u32)];
        let image = match zoom as u32 {
            1 => reduced,
            zoom => RgbImage::from_fn(reduced.width() * zoom, reduced.height() * zoom, enlarged),
        };
        Ok(Self { image, scale: zoom as f64 / factor as f64, size, ends: HashMap::default() })
    }

    fn pixel_of(&self, at: Position) -> (i32, i32) {
        let clamped = |axis: usize, side: u32| ((at[axis] * self.scale) as i32).clamp(0, side as i32 - 1);
        (clamped(0, self.image.width()), clamped(1, self.image.height()))
    }

    pub(crate) fn draw(&mut self, line: &[Position], pen: Pen) {
        for ends in line.windows(2) {
            let [from, to] = [ends[0], ends[1]].map(|at| self.pixel_of(at));
            if from != to {
                draw_antialiased_line_segment_mut(&mut self.image, from, to, pen.colour(), interpolate);
            }
        }
    }

    /// Notes the ends of a line. One that no other line shares is loose.
    pub(crate) fn add_ends(&mut self, line: &[Position]) {
        for at in line.first().into_iter().chain(line.last()) {
            let is_within = |axis: usize| (EDGE_MARGIN..self.size[axis] as f64 - EDGE_MARGIN).contains(&at[axis]);
            if is_within(0) && is_within(1) {
                *self.ends.entry(at.map(f64::to_bits)).or_default() += 1;
            }
        }
    }

    pub fn finish(mut self) -> RgbImage {
        for (bits, _) in std::mem::take(&mut self.ends).into_iter().filter(|&(_, lines)| lines == 1) {
            let centre = self.pixel_of(bits.map(f64::from_bits));
            draw_filled_circle_mut(&mut self.image, centre, LOOSE_END_RADIUS, LOOSE_END);
        }
        self.image
    }
}

/// The raster in its own colours, or else in greys from its least value to its greatest.
fn reduced(reader: &BandReader, factor: usize, observer: &dyn Observer) -> Result<RgbImage> {
    let has_colours = reader.is_rgb || reader.band.palette.is_some();
    let [least, greatest] = if has_colours { [0.0; 2] } else { range_of(reader, observer)? };
    let colour_of = |key: u64| {
        if has_colours {
            return reader.colour_of(key);
        }
        Some([(255.0 * (reader.component.to_f64(key) - least) / (greatest - least)) as u8; 3])
    };
    let info = reader.info();
    let width = info.width.div_ceil(factor);
    let mut image = RgbImage::new(width as u32, info.height.div_ceil(factor) as u32);
    // Red, green, blue and the count.
    let mut sums = vec![[0u64; 4]; width];
    let mut y = 0;
    reader.for_each_row("drawing", observer, |row| {
        let mut x = 0;
        row.for_each_run(|length, key| {
            let [red, green, blue] = key.and_then(colour_of).unwrap_or([u8::MAX; 3]);
            for column in x..x + length {
                let sum = &mut sums[column / factor];
                sum.iter_mut().zip([red, green, blue, 1]).for_each(|(sum, part)| *sum += u64::from(part));
            }
            x += length;
        });
        y += 1;
        if y % factor == 0 || y == info.height {
            for (column, sum) in (0..).zip(&mut sums) {
                let [red, green, blue, count] = std::mem::take(sum);
                let paled = |sum: u64| (255.0 * PALENESS + (1.0 - PALENESS) * sum as f32 / count as f32).round() as u8;
                image.put_pixel(column, ((y - 1) / factor) as u32, Rgb([red, green, blue].map(paled)));
            }
        }
        Ok(())
    })?;
    Ok(image)
}

fn range_of(reader: &BandReader, observer: &dyn Observer) -> Result<[f64; 2]> {
    let mut range = [f64::MAX, f64::MIN];
    reader.for_each_height_row("measuring", observer, |heights| {
        range = heights.iter().fold(range, |[least, greatest], &height| [least.min(height), greatest.max(height)]);
        Ok(())
    })?;
    Ok(range)
}
