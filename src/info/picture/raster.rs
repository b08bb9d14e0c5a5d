//! Draws a raster and its blocks.

use super::sheet::Sheet;
use super::{block_bytes, first_method};
use mapchain_codec::error::Result;
use mapchain_format::map::raster::{BandInfo, Patch, Window};
use mapchain_format::raster::RasterReader;

/// One pixel in this many counts towards the scale of greys.
const RANKED_SHARE: usize = 7;
const DARKEST_GREY: usize = 40;

/// A pixel of the sheet, and the first bytes of the raster's pixel that it shows.
struct Dot {
    x: u32,
    y: u32,
    bytes: [u8; 8],
}

pub fn draw(reader: &RasterReader) -> Result<Sheet> {
    let info = &reader.head.info;
    let mut sheet = Sheet::new([info.width as f64, info.height as f64]);
    let add_dots = |dots: &mut Vec<Dot>, patch: Patch| {
        sample(reader, &patch, &sheet, dots);
        Ok(())
    };
    let dots = reader.fold_patches(info.whole(), || Ok(Vec::new()), add_dots)?;

    let stack = reader.stacks[0];
    let is_rgb = stack.planes >= 3 && stack.sample.bytes() == 1;
    let colours = Colours::new(&info.bands[0], &dots);
    for Dot { x, y, bytes } in dots {
        sheet.put(x, y, if is_rgb { [bytes[0], bytes[1], bytes[2]] } else { colours.of(&bytes) });
    }
    for block in 0..reader.head.blocks() {
        let window = reader.head.window_of(block);
        let bytes = block_bytes(&reader.part, block)?;
        let method = reader.part.with_block(block, |bytes| bytes.map_or(Ok("lost"), first_method))?;
        let edges = [window.x, window.y, window.x + window.width, window.y + window.height].map(|edge| edge as f64);
        sheet.block(edges, method, bytes, format!("{:.3} bpp", 8.0 * bytes as f64 / window.area() as f64));
    }
    Ok(sheet)
}

/// Adds the dots whose nearest pixel lies in `patch`.
fn sample(reader: &RasterReader, patch: &Patch, sheet: &Sheet, dots: &mut Vec<Dot>) {
    let info = &reader.head.info;
    let Window { x: left, y: top, width, height } = patch.window;
    // Along one axis: each place on the sheet, with that of its pixel in the patch.
    let places = |dots: u32, side: usize, start: usize, length: usize| -> Vec<(u32, usize)> {
        let nearest = |dot: u32| (((f64::from(dot) + 0.5) / sheet.scale) as usize).min(side - 1);
        let in_patch = |dot: u32| nearest(dot).checked_sub(start).filter(|&pixel| pixel < length);
        (0..dots).filter_map(|dot| Some((dot, in_patch(dot)?))).collect()
    };
    let columns = places(sheet.size[0], info.width, left, width);
    let pixel_bytes = reader.stacks[0].pixel_bytes();
    for (y, row) in places(sheet.size[1], info.height, top, height) {
        for &(x, column) in &columns {
            let pixel = &patch.stacks[0][(row * width + column) * pixel_bytes..][..pixel_bytes];
            dots.push(Dot { x, y, bytes: std::array::from_fn(|i| pixel.get(i).copied().unwrap_or(0)) });
        }
    }
}

/// The colours of a single band: its palette's, or else greys.
struct Colours<'a> {
    band: &'a BandInfo,
    nodata: Option<u64>,
    /// Grey follows a value's rank among these, which keeps classes apart and needs no stretch.
    ranked: Vec<f64>,
}

impl<'a> Colours<'a> {
    fn new(band: &'a BandInfo, dots: &[Dot]) -> Self {
        let unranked = Self { band, nodata: band.nodata_bits(), ranked: Vec::new() };
        let values = dots.iter().step_by(RANKED_SHARE).filter_map(|dot| unranked.value_of(&dot.bytes));
        let mut ranked: Vec<f64> = values.collect();
        ranked.sort_by(f64::total_cmp);
        ranked.dedup();
        Self { ranked, ..unranked }
    }

    fn value_of(&self, pixel: &[u8]) -> Option<f64> {
        let component = self.band.sample.component();
        let bits = component.read(pixel);
        let value = component.to_f64(bits);
        (Some(bits) != self.nodata && value.is_finite()).then_some(value)
    }

    fn of(&self, pixel: &[u8]) -> [u8; 3] {
        let Some(value) = self.value_of(pixel) else { return [255; 3] };
        if let Some(entry) = self.band.palette.as_ref().and_then(|palette| palette.entries.get(value as usize)) {
            return [0, 1, 2].map(|channel| entry[channel] as u8);
        }
        let rank = self.ranked.partition_point(|&other| other < value);
        [(DARKEST_GREY + (255 - DARKEST_GREY) * rank / self.ranked.len().max(1)) as u8; 3]
    }
}
