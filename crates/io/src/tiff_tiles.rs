//! Writes the tiles of a GeoTIFF that GDAL has described and left empty. GDAL would pass each through its cache, and
//! compress only a few at a time.

use crate::os::{FileStorage, write_at};
use mapchain_codec::error::{Error, Result};
use mapchain_exact::layouts::{Array, TiffFile};
use mapchain_format::map::raster::{Patch, Stack, Window};
use rayon::prelude::*;
use std::collections::HashMap;
use std::fs::File;
use std::path::Path;

const COMPRESSION: u16 = 259;
const PLANAR_CONFIGURATION: u16 = 284;
const PREDICTOR: u16 = 317;
const TILE_WIDTH: u16 = 322;
const TILE_LENGTH: u16 = 323;
const TILE_OFFSETS: u16 = 324;
const TILE_BYTE_COUNTS: u16 = 325;
const UNCOMPRESSED: u64 = 1;
const DEFLATE: u64 = 8;
/// So many bytes of tiles are compressed side by side.
const BATCH_BYTES: usize = 8 << 20;

/// A tile that has some of its pixels.
struct OpenTile {
    patch: Patch,
    missing_pixels: usize,
}

pub struct TiffTiles {
    file: File,
    end: u64,
    whole: Window,
    tile_size: [usize; 2],
    stack: Stack,
    is_compressed: bool,
    /// Where the file lists the tiles' offsets and lengths, and what is to stand there.
    tables: [(Array, Vec<u64>); 2],
    open: HashMap<usize, OpenTile>,
    complete: Vec<(usize, Vec<u8>)>,
}

fn max_item(array: Array) -> u64 {
    u64::MAX >> (64 - 8 * u32::from(array.item_bytes))
}

impl TiffTiles {
    /// The file's samples are those of `stack`. `None` unless it is tiled, and is either uncompressed or plain DEFLATE.
    pub fn open(path: &Path, whole: Window, stack: Stack) -> Result<Option<Self>> {
        let storage = FileStorage::open(path)?;
        let Some(tiff) = TiffFile::open(&storage)?.filter(|tiff| !tiff.is_big_endian) else { return Ok(None) };
        let Some(ifd) = tiff.first_ifd()? else { return Ok(None) };
        let value = |tag: u16| tiff.value(&ifd, tag).map(|value| value.unwrap_or(1));
        let (Some(offsets), Some(lengths)) = (ifd.field(TILE_OFFSETS), ifd.field(TILE_BYTE_COUNTS)) else {
            return Ok(None);
        };
        let tile_size = [value(TILE_WIDTH)?.max(1) as usize, value(TILE_LENGTH)?.max(1) as usize];
        let tiles = whole.width.div_ceil(tile_size[0]) * whole.height.div_ceil(tile_size[1]);
        let compression = value(COMPRESSION)?;
        let is_plain = [UNCOMPRESSED, DEFLATE].contains(&compression)
            && value(PREDICTOR)? == 1
            && value(PLANAR_CONFIGURATION)? == 1;
        // Noise grows a little when it is compressed.
        let has_room = max_item(lengths.values) / 2 > (tile_size[0] * tile_size[1] * stack.pixel_bytes()) as u64;
        if !is_plain || !has_room || [offsets.count, lengths.count] != [tiles as u64; 2] {
            return Ok(None);
        }
        Ok(Some(Self {
            file: File::options().write(true).open(path)?,
            end: tiff.size,
            whole,
            tile_size,
            stack,
            is_compressed: compression == DEFLATE,
            tables: [offsets, lengths].map(|field| (field.values, vec![0; tiles])),
            open: HashMap::new(),
            complete: Vec::new(),
        }))
    }

    /// Each pixel comes once.
    pub fn write(&mut self, patch: &Patch) -> Result<()> {
        let [width, height] = self.tile_size;
        let Window { x, y, .. } = patch.window;
        for row in y / height..(y + patch.window.height).div_ceil(height) {
            for column in x / width..(x + patch.window.width).div_ceil(width) {
                let number = row * self.whole.width.div_ceil(width) + column;
                let window = Window { x: column * width, y: row * height, width, height };
                let area_within = |other: Window| window.overlap(other).map_or(0, |shared| shared.area());
                let new_tile = || OpenTile {
                    patch: Patch::zeroed(window, &[self.stack]),
                    missing_pixels: area_within(self.whole),
                };
                let mut tile = self.open.remove(&number).unwrap_or_else(new_tile);
                tile.patch.paste(patch);
                tile.missing_pixels -= area_within(patch.window);
                if tile.missing_pixels > 0 {
                    self.open.insert(number, tile);
                } else {
                    self.complete.push((number, tile.patch.stacks.swap_remove(0)));
                }
            }
        }
        // Uncompressed tiles go at once, while they are in the processor's cache.
        if !self.is_compressed || self.complete.len() * width * height * self.stack.pixel_bytes() >= BATCH_BYTES {
            self.write_complete()?;
        }
        Ok(())
    }

    fn write_complete(&mut self) -> Result<()> {
        if self.is_compressed {
            self.complete.par_iter_mut().try_for_each_init(
                libdeflater::Compressor::default,
                |compressor, (_, bytes)| {
                    let mut compressed = vec![0; compressor.zlib_compress_bound(bytes.len())];
                    let length = compressor.zlib_compress(bytes, &mut compressed).map_err(std::io::Error::other)?;
                    compressed.truncate(length);
                    *bytes = compressed;
                    std::io::Result::Ok(())
                },
            )?;
        }
        for (number, bytes) in self.complete.drain(..) {
            let [(offset_array, offsets), (_, lengths)] = &mut self.tables;
            if self.end + bytes.len() as u64 > max_item(*offset_array) {
                return Err(Error::input("is too large for a plain TIFF").remedy("add --co BIGTIFF=YES"));
            }
            offsets[number] = self.end;
            lengths[number] = bytes.len() as u64;
            write_at(&self.file, self.end, &bytes)?;
            self.end += bytes.len() as u64;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.write_complete()?;
        for (array, table) in &self.tables {
            let items = table.iter().flat_map(|value| value.to_le_bytes().into_iter().take(array.item_bytes.into()));
            write_at(&self.file, array.offset, &items.collect::<Vec<u8>>())?;
        }
        Ok(())
    }
}
