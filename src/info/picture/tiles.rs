//! Draws one zoom level of a tile set.

use super::sheet::Sheet;
use super::{block_bytes, first_method};
use crate::Warnings;
use foldhash::{HashMap, HashSet};
use mapchain_codec::error::{Error, Result};
use mapchain_codec::tiles::Entry;
use mapchain_codec::tiles::bundle::{self, Item};
use mapchain_format::map::tiles::Scheme;
use mapchain_format::tiles::TileReader;

/// The level that is drawn is the deepest of at most this many tiles a side.
const MAX_TILES_ACROSS: u32 = 12;

struct Level<'a> {
    entries: &'a [Entry],
    /// The least and the greatest column and row.
    low: [u32; 2],
    high: [u32; 2],
    scheme: Scheme,
}

impl<'a> Level<'a> {
    fn new(entries: &'a [Entry], scheme: Scheme) -> Self {
        let along = |axis: usize| entries.iter().map(move |entry| entry.address.xy()[axis]);
        let low = [0, 1].map(|axis| along(axis).min().unwrap_or(0));
        let high = [0, 1].map(|axis| along(axis).max().unwrap_or(0));
        Self { entries, low, high, scheme }
    }

    fn is_small(&self) -> bool {
        (0..2).all(|axis| self.high[axis] - self.low[axis] < MAX_TILES_ACROSS)
    }

    /// In tiles from the top left.
    fn corner_of(&self, entry: &Entry) -> [f64; 2] {
        let [x, y] = entry.address.xy();
        let down = if self.scheme == Scheme::Tms { self.high[1] - y } else { y - self.low[1] };
        [x - self.low[0], down].map(f64::from)
    }
}

pub fn draw(reader: &TileReader) -> Result<Sheet> {
    let mut entries = reader.entries()?;
    entries.retain(|entry| entry.pyramid == 0);
    let by_zoom = entries.chunk_by(|a, b| a.address.zoom == b.address.zoom);
    let levels: Vec<Level> = by_zoom.map(|entries| Level::new(entries, reader.head.info.scheme)).collect();
    let level = levels.iter().rfind(|level| level.is_small()).or(levels.first());
    let level = level.ok_or_else(|| Error::input("has no tile to draw"))?;

    let mut sheet = Sheet::new([0, 1].map(|axis| f64::from(level.high[axis] - level.low[axis]) + 1.0));
    paint_tiles(reader, level, &mut sheet)?;
    let mut seen = HashSet::default();
    for entry in level.entries {
        let Ok((block, _)) = reader.group_with(entry.tile) else { continue };
        let method_of = |bytes: Option<&[u8]>| first_method(bundle::Parts::of(bytes.unwrap_or_default())?.stacks);
        let method = reader.part.with_block(block, method_of)?;
        let share = block_bytes(&reader.part, block)? / reader.tiles_in(block).max(1) as u64;
        let (method, bytes) = if seen.insert(entry.tile) { (method, share) } else { ("repeat", 0) };
        let [x, y] = level.corner_of(entry);
        sheet.block([x, y, x + 1.0, y + 1.0], method, bytes, entry.address.to_string());
    }
    Ok(sheet)
}

fn paint_tiles(reader: &TileReader, level: &Level, sheet: &mut Sheet) -> Result<()> {
    let side = sheet.scale.ceil() as usize;
    let mut corners: HashMap<u32, Vec<[u32; 2]>> = HashMap::default();
    for entry in level.entries {
        corners.entry(entry.tile).or_default().push(level.corner_of(entry).map(|part| (part * sheet.scale) as u32));
    }
    let paint = |tile: u32, pixels: Vec<[u8; 3]>| {
        for &[left, top] in corners.get(&tile).into_iter().flatten() {
            for (i, &colour) in pixels.iter().enumerate() {
                sheet.put(left + (i % side) as u32, top + (i / side) as u32, colour);
            }
        }
        Ok(())
    };
    let is_wanted = |mut tiles: std::ops::Range<u32>| tiles.any(|tile| corners.contains_key(&tile));
    reader.for_each_tile(is_wanted, |item| thumbnail(item, side), &Warnings::default(), paint)
}

/// A PNG tile as a square of `side` pixels over white; nothing for other tiles.
fn thumbnail(item: &Item, side: usize) -> Result<Vec<[u8; 3]>> {
    let Item::Picture(picture) = item else { return Ok(Vec::new()) };
    let mut decoder = png::Decoder::new(std::io::Cursor::new(picture.to_png()?));
    decoder.set_transformations(png::Transformations::normalize_to_color8() | png::Transformations::ALPHA);
    let header = picture.header()?;
    let mut samples = vec![0; header.width * header.height * 4];
    let Ok(frame) = decoder.read_info().and_then(|mut reader| reader.next_frame(&mut samples)) else {
        return Ok(Vec::new());
    };
    let channels = frame.color_type.samples();
    let colour_at = |i: usize| {
        let row = i / side * header.height / side;
        let column = i % side * header.width / side;
        over_white(&samples[(row * header.width + column) * channels..][..channels])
    };
    Ok((0..side * side).map(colour_at).collect())
}

/// `pixel` is grey or RGB, and then alpha.
fn over_white(pixel: &[u8]) -> [u8; 3] {
    let colours = (pixel.len() - 1).max(1);
    let alpha = u32::from(pixel[pixel.len() - 1]);
    [0, 1, 2].map(|channel| 255 - (u32::from(255 - pixel[channel % colours]) * alpha / 255) as u8)
}
