//! The pixels of each directory during a rebuild, from the top down.
//!
//! Each image is read once. What later directories need of it, its mask or a prediction, waits in scratch room.

use super::recipe::{DirectoryRecipe, Source};
use crate::layout::Ingredients;
use crate::stream::{Stream, StreamWriter};
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_format::map::raster::Window;
use mapchain_format::raster::RasterSource;
use mapchain_format::raster::resampling::Pixels;
use mapchain_format::raster::resampling::Resampler;

/// Each overview has at most a third of the pixels of the one before, so no image has more.
const MAX_OVERVIEWS: usize = 64;
/// A prediction is made for about this many pixels at a time.
const PIECE_PIXELS: usize = 1 << 18;

/// What one directory leaves for those after it.
pub struct Supplies<'a> {
    ingredients: &'a Ingredients<'a>,
    directories: &'a [DirectoryRecipe],
    next_image: usize,
    /// For each directory, the rows of its prediction, or of the mask that it is.
    waiting: Vec<Option<Stream>>,
}

/// The rows of one directory.
pub struct Feed<'a> {
    whole: Window,
    pixel_bytes: usize,
    next_row: usize,
    image: Option<&'a dyn RasterSource>,
    /// A prediction to add to the image, or the pixels themselves.
    waiting: Option<Stream>,
    resampler: Option<Resampler>,
    /// What each value of a mask is cut down to.
    mask_bits: u8,
    /// With the number of the directory that each is for.
    mask: Option<(usize, StreamWriter<'a>)>,
    overviews: Vec<(usize, Shrinker<'a>)>,
}

impl<'a> Supplies<'a> {
    pub fn new(ingredients: &'a Ingredients<'a>, directories: &'a [DirectoryRecipe]) -> Self {
        Self { ingredients, directories, next_image: 0, waiting: vec![None; directories.len()] }
    }

    /// `None` for a directory without pixels. The feeds of those before it must have been finished.
    pub fn feed(&mut self, number: usize) -> Result<Option<Feed<'a>>> {
        let head = &self.directories[number].head;
        let whole = head.grid.whole();
        let pixel_bytes = head.grid.samples.pixel_bytes();
        let waiting = self.waiting[number].take();
        match (head.source, &waiting) {
            (Source::Nowhere, _) => return Ok(None),
            (Source::Image, _) => {}
            (_, Some(rows)) if rows.size()? == whole.area() as u64 * pixel_bytes as u64 => {}
            _ => return Err(malformed()),
        }
        let mut mask = None;
        let mut image = None;
        if head.source != Source::Mask {
            let next = self.ingredients.image(self.next_image)?;
            let masks = next.info().stacks().iter().filter(|stack| stack.is_mask).count();
            ensure_valid(next.info().whole() == whole && next.info().pixel_bytes() == pixel_bytes + masks, "recipe")?;
            if masks > 0 {
                let taker = self.directories.iter().position(|other| other.head.source == Source::Mask);
                mask = Some((taker.filter(|_| masks == 1).ok_or_else(malformed)?, self.writer()));
            }
            self.next_image += 1;
            image = Some(next);
        }
        let mut overviews = Vec::new();
        for later in number + 1..self.directories.len() {
            if let Some((parent, resampler)) = self.resampler_of(later)?
                && parent == number
            {
                let rows = Pixels::zeroed(Window { height: 0, ..whole }, pixel_bytes);
                overviews.push((later, Shrinker { resampler, rows, next_row: 0, prediction: self.writer() }));
            }
        }
        ensure_valid(overviews.len() <= MAX_OVERVIEWS, "recipe")?;
        let resampler = self.resampler_of(number)?.map(|(_, resampler)| resampler);
        let mask_bits = if head.grid.samples.bits == 1 { 1 } else { u8::MAX };
        Ok(Some(Feed { whole, pixel_bytes, next_row: 0, image, waiting, resampler, mask_bits, mask, overviews }))
    }

    /// Takes back a feed that has given all its rows.
    pub fn finish(&mut self, feed: Feed) -> Result<()> {
        let predictions = feed.overviews.into_iter().map(|(number, shrinker)| (number, shrinker.prediction));
        for (number, rows) in predictions.chain(feed.mask) {
            self.waiting[number] = Some(rows.finish()?);
        }
        Ok(())
    }

    /// With the number of the directory that it works on.
    fn resampler_of(&self, number: usize) -> Result<Option<(usize, Resampler)>> {
        let head = &self.directories[number].head;
        let Source::Difference(prediction) = head.source else { return Ok(None) };
        let parent = number.checked_sub(prediction.distance).ok_or_else(malformed)?;
        let resampler = prediction.resampler(&self.directories[parent].head.grid, &head.grid).ok_or_else(malformed)?;
        Ok(Some((parent, resampler)))
    }

    fn writer(&self) -> StreamWriter<'a> {
        StreamWriter::new(self.ingredients.scratch)
    }
}

impl Feed<'_> {
    /// The next whole rows. There must be some left.
    pub fn next_rows(&mut self) -> Result<Pixels> {
        let strip_rows = self.image.map_or(PIECE_PIXELS / self.whole.width, |image| image.strip_rows());
        let window = Window { y: self.next_row, height: strip_rows.clamp(1, self.rows_left()), ..self.whole };
        self.next_row += window.height;
        let start = window.y as u64 * (window.width * self.pixel_bytes) as u64;
        let waiting = self.waiting.as_ref().map(|rows| rows.read(start, window.area() * self.pixel_bytes));
        let mut waiting = waiting.transpose()?.unwrap_or_default();

        let pixels = if let Some(image) = self.image {
            let mut patch = image.read(window)?;
            if let Some((_, mask)) = &mut self.mask {
                mask.bytes(&patch.stacks.pop().unwrap_or_default())?;
            }
            let mut pixels = Pixels::from_patch(patch);
            if let Some(resampler) = &self.resampler {
                resampler.add(&waiting, &mut pixels.bytes);
            }
            pixels
        } else {
            waiting.iter_mut().for_each(|value| *value &= self.mask_bits);
            Pixels { window, pixel_bytes: self.pixel_bytes, bytes: waiting }
        };
        for (_, shrinker) in &mut self.overviews {
            shrinker.take(&pixels)?;
        }
        Ok(pixels)
    }

    pub fn rows_left(&self) -> usize {
        self.whole.height - self.next_row
    }
}

/// Predicts an overview while the rows of the larger image go by.
struct Shrinker<'a> {
    resampler: Resampler,
    /// Those that are still needed.
    rows: Pixels,
    next_row: usize,
    prediction: StreamWriter<'a>,
}

impl Shrinker<'_> {
    fn take(&mut self, pixels: &Pixels) -> Result<()> {
        self.rows.bytes.extend_from_slice(&pixels.bytes);
        self.rows.window.height += pixels.window.height;
        let target = self.resampler.target;
        let end = self.rows.window.y + self.rows.window.height;
        let needs = |y| self.resampler.source_of(Window { y, height: 1, ..target });
        let is_ready = |&y: &usize| needs(y).y + needs(y).height <= end;
        let ready = self.next_row + (self.next_row..target.height).take_while(is_ready).count();

        let step = (PIECE_PIXELS / target.width).max(1);
        for y in (self.next_row..ready).step_by(step) {
            let window = Window { y, height: step.min(ready - y), ..target };
            self.prediction.bytes(&self.resampler.predict(&self.rows, window).bytes)?;
        }
        self.next_row = ready;

        let first_needed = if ready < target.height { needs(ready).y.min(end) } else { end };
        let spent = first_needed - self.rows.window.y;
        self.rows.bytes = self.rows.bytes.split_off(spent * self.rows.window.width * self.rows.pixel_bytes);
        self.rows.window.y += spent;
        self.rows.window.height -= spent;
        Ok(())
    }
}

fn malformed() -> Error {
    Error::malformed("recipe")
}
