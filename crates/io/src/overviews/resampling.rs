//! Whether the pixels of a raster may be blended, or are classes.

use foldhash::HashSet;
use mapchain_format::map::NumberKind;
use mapchain_format::map::raster::{BandInfo, RasterInfo, Stack};

/// GDAL's colour interpretation of red.
const RED: u32 = 3;
/// A picture or a raster of reals with no more distinct pixels than this is a map of classes.
const MAX_CLASSES: usize = 256;
/// Whole numbers may be ids, however many they are. They are a surface if they have more values than this, and most
/// pixels differ from the one before.
const MAX_RESTLESS_CLASSES: usize = 64;

/// Watches the pixels, to tell pictures and surfaces from maps of classes.
pub struct Resampling {
    /// `None` if the description has settled it, or nothing will be resampled.
    distinct: Option<HashSet<Vec<u8>>>,
    is_picture_or_real: bool,
    /// The pixel without data, which is not counted.
    blank: Option<Vec<u8>>,
    pixels: u64,
    changes: u64,
}

impl Resampling {
    pub fn new(info: &RasterInfo, is_needed: bool) -> Self {
        let first = &info.bands[0];
        let is_picture = info.bands.iter().any(|band| band.interpretation == RED);
        let names_classes = |band: &BandInfo| band.palette.is_some() || !band.categories.is_empty();
        Self {
            distinct: (is_needed && !info.bands.iter().any(names_classes)).then(HashSet::default),
            is_picture_or_real: is_picture || first.sample.component().kind == NumberKind::Float,
            blank: first.nodata.map(|_| info.blank_pixel(info.stacks()[0])),
            pixels: 0,
            changes: 0,
        }
    }

    pub fn watch(&mut self, stack: Stack, pixels: &[u8]) {
        let is_settled = self.is_picture_or_real && self.is_continuous();
        let is_telling = stack.band == 0 && !stack.is_mask && !is_settled;
        let Some(distinct) = self.distinct.as_mut().filter(|_| is_telling) else { return };
        let mut last: &[u8] = &[];
        for pixel in pixels.chunks_exact(stack.pixel_bytes()).filter(|&pixel| Some(pixel) != self.blank.as_deref()) {
            self.pixels += 1;
            if pixel != last {
                self.changes += 1;
                if distinct.len() <= MAX_CLASSES && !distinct.contains(pixel) {
                    distinct.insert(pixel.to_vec());
                }
            }
            last = pixel;
        }
    }

    /// Whether values between those of neighbours make sense.
    pub fn is_continuous(&self) -> bool {
        let distinct = self.distinct.as_ref().map_or(0, HashSet::len);
        let is_restless = distinct > MAX_RESTLESS_CLASSES && 2 * self.changes > self.pixels;
        if self.is_picture_or_real { distinct > MAX_CLASSES } else { is_restless }
    }
}
