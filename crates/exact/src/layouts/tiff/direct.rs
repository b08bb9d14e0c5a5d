//! Reads the pixels of a common TIFF on all cores. GDAL decodes strips one after another, and copies tiles through its
//! cache.

use super::codec::Compression;
use super::directory::Directory;
use super::ifd::TiffFile;
use super::second_opinion::{comparable_directory, compare};
use mapchain_codec::error::Result;
use mapchain_format::Storage;
use mapchain_format::map::raster::{Patch, Stack, Window};
use mapchain_format::raster::RasterSource;
use mapchain_format::raster::resampling::Pixels;
use rayon::prelude::*;

/// Strips are decoded side by side, up to so many bytes of them.
const BATCH_BYTES: usize = 4 << 20;

pub struct DirectTiff {
    file: Box<dyn Storage>,
    size: u64,
    directory: Directory,
    stacks: Vec<Stack>,
}

impl DirectTiff {
    /// `None` unless the file's first image is of a common kind, has no mask, and agrees with `raster` where the two are
    /// compared.
    pub fn open(file: Box<dyn Storage>, raster: &dyn RasterSource) -> Result<Option<Self>> {
        let stacks = raster.info().stacks();
        let Some(tiff) = TiffFile::open(&*file)? else { return Ok(None) };
        let Some(directory) = comparable_directory(&tiff, raster.info())? else { return Ok(None) };
        let samples = directory.grid.samples;
        let is_common = usize::from(samples.bits) == 8 * samples.kind.bytes()
            && matches!(
                directory.codec.compression,
                Compression::None | Compression::Deflate | Compression::Lzw | Compression::Zstandard
            )
            && stacks.iter().all(|stack| !stack.is_mask);
        if !is_common || compare(&tiff, &directory, raster)?.is_some() {
            return Ok(None);
        }
        Ok(Some(Self { size: tiff.size, file, directory, stacks }))
    }

    /// `None` if any of the window's chunks is absent or unsound, so that another reader says what that means.
    pub fn read(&self, window: Window) -> Option<Patch> {
        let grid = &self.directory.grid;
        let mut pixels = Pixels::zeroed(window, grid.samples.pixel_bytes());
        let chunks: Vec<usize> = grid.chunks_in(window).collect();
        // A worker has a window of its own, and must not take up other work meanwhile.
        let batch_chunks =
            if rayon::current_thread_index().is_some() { 1 } else { (BATCH_BYTES / grid.chunk_bytes()).max(1) };
        for batch in chunks.chunks(batch_chunks) {
            let contents: Vec<Vec<u8>> = match batch {
                &[only] => vec![self.content(only)?],
                _ => batch.par_iter().map(|&chunk| self.content(chunk)).collect::<Option<_>>()?,
            };
            for (&chunk, content) in batch.iter().zip(&contents) {
                grid.unpack(chunk, content, &mut pixels);
            }
        }
        Some(pixels.into_patch(&self.stacks))
    }

    fn content(&self, chunk: usize) -> Option<Vec<u8>> {
        let Directory { grid, codec, extents, .. } = &self.directory;
        extents[chunk].within(self.size).filter(|range| !range.is_empty())?;
        let bytes = codec.read(&*self.file, grid, extents[chunk]).ok()?;
        let mut content = if codec.compression == Compression::Deflate {
            // This is several times faster than a streaming decoder, and checks the stream's checksum.
            let mut content = vec![0; grid.chunk_bytes()];
            let length = libdeflater::Decompressor::new().zlib_decompress(&bytes, &mut content).ok()?;
            content.truncate(length);
            [grid.content_bytes(chunk, false), grid.content_bytes(chunk, true)].contains(&length).then_some(content)?
        } else {
            codec.decode(grid, chunk, &bytes)?.content
        };
        codec.predictor.undo(&mut content, grid.row_format());
        Some(content)
    }
}
