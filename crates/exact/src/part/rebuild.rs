//! Follows a part's recipes, and so gives the files back.

use super::checksum::Checksum;
use super::head::{FileRecord, NO_LAYOUT, RecipeHead, Step};
use super::stored::{StoredImage, StoredLayer, StoredLayers};
use crate::general::PoolReader;
use crate::layout::Ingredients;
use crate::layouts;
use crate::output::{FileSink, Output};
use crate::scratch::{Scratch, Spool};
use crate::stream::{Stream, StreamReader, StreamWriter};
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_format::Storage;
use mapchain_format::check::check_part;
use mapchain_format::container::{Container, Part, PartKind};
use mapchain_format::observer::Observer;
use mapchain_format::raster::{RasterReader, RasterSource};
use mapchain_format::vector::LayerReader;
use std::sync::Arc;

/// Makes the sink for a file of this name and size.
pub type CreateFile<'a> = dyn FnMut(&[u8], u64) -> Result<Box<dyn FileSink>> + 'a;

const COPY_BYTES: u64 = 1 << 20;

pub struct Rebuilder<'a> {
    container: &'a Container,
    part: &'a Arc<Part>,
    pub head: RecipeHead,
    images: Vec<StoredImage<'a>>,
    layers: Vec<StoredLayer<'a>>,
    observer: &'a dyn Observer,
}

fn holds_pixels(part: &Part) -> bool {
    matches!(part.kind, PartKind::Raster | PartKind::Image)
}

impl<'a> Rebuilder<'a> {
    /// `None` for a file without recipes.
    pub fn of(container: &'a Container, observer: &'a dyn Observer) -> Result<Option<Self>> {
        let Some(part) = container.part(PartKind::Recipe) else { return Ok(None) };
        let mut images = Vec::new();
        for part in container.parts.iter().filter(|part| holds_pixels(part)) {
            images.push(StoredImage::new(RasterReader::new(part)?, observer));
        }
        let mut layers = Vec::new();
        for part in container.parts_of(PartKind::Layer) {
            layers.push(StoredLayer::new(LayerReader::new(part)?, observer));
        }
        Ok(Some(Self { container, part, head: part.read_head::<RecipeHead>()?, images, layers, observer }))
    }

    /// Writes every file, and fails unless each has its checksum.
    pub fn rebuild(&self, stage: &'static str, scratch: &dyn Scratch, create: &mut CreateFile) -> Result<()> {
        if self.container.lost_blocks() > 0 {
            let error = Error::damaged("had lost blocks before it was repaired, and no partial file is written");
            return Err(error.remedy("`mapchain decode` with --format writes what is left of the map"));
        }
        let drawn_on = self.container.parts.iter().filter(|part| part.kind != PartKind::Recipe);
        self.observer.begin(stage, drawn_on.map(|part| part.block_count() as u64).sum());
        let pool = PoolReader::new(self.part)?;
        let mut pool = StreamReader::new(&pool)?;
        let mut members = Members { scratch, spool: None, end: 0, files: Vec::new() };
        for step in &self.head.steps {
            self.take_step(step, &mut pool, &mut members, create)?;
            for image in &self.images {
                image.release();
            }
        }
        ensure_valid(pool.is_empty(), "recipe")
    }

    fn take_step(
        &self,
        step: &Step,
        pool: &mut StreamReader,
        members: &mut Members,
        create: &mut CreateFile,
    ) -> Result<()> {
        let scratch = members.scratch;
        let recipe = step.streams.iter().map(|&size| copy_stream(pool, size, scratch)).collect::<Result<Vec<_>>>()?;
        let own_members: Vec<Stream> = chosen(&members.files, &step.members)?.into_iter().flatten().cloned().collect();
        ensure_valid(own_members.len() == step.members.len(), "recipe")?;

        let mut checksums: Vec<Checksum> = step.files.iter().map(|_| Checksum::default()).collect();
        let mut outputs = Vec::new();
        for (file, checksum) in step.files.iter().zip(&mut checksums) {
            let mut sink = members.sink_for(file, create)?;
            let write = move |offset: u64, bytes: &[u8]| {
                checksum.add(offset, bytes);
                sink.write_at(offset, bytes)
            };
            outputs.push(Output::new(file.size, Box::new(write)));
        }
        if step.layout != NO_LAYOUT {
            let images = chosen(&self.images, &step.images)?;
            let images: Vec<&dyn RasterSource> = images.into_iter().map(|image| image as _).collect();
            let stored_layers = StoredLayers(chosen(&self.layers, &step.layers)?);
            let layers = (!step.layers.is_empty()).then_some(&stored_layers as _);
            let ingredients = Ingredients { recipe: &recipe, images: &images, layers, members: &own_members, scratch };
            layouts::numbered(step.layout)?.rebuild(&ingredients, &mut outputs)?;
        }
        let start = pool.position();
        for output in outputs {
            output.finish(pool)?;
        }
        ensure_valid(pool.position() - start == step.remainder, "recipe")?;
        if step.files.iter().zip(checksums).any(|(file, checksum)| checksum.finish() != file.checksum) {
            return Err(Error::damaged("does not give back the bytes that were stored (checksum mismatch)"));
        }
        Ok(())
    }

    /// What [`mapchain_format::check::fingerprints`] gives. Only the blocks that no rebuild has used are decoded.
    pub fn fingerprints(&self) -> Result<Vec<u64>> {
        let mut images = self.images.iter();
        let mut layers = self.layers.iter();
        let mut found = Vec::new();
        for part in &self.container.parts {
            if let Some(image) = holds_pixels(part).then(|| images.next()).flatten() {
                found.extend(image.fingerprints()?);
            } else if let Some(layer) = (part.kind == PartKind::Layer).then(|| layers.next()).flatten() {
                found.extend(layer.fingerprints()?);
            } else {
                check_part(part, &mut found, self.observer)?;
            }
        }
        Ok(found)
    }
}

fn chosen<'a, T>(all: &'a [T], numbers: &[u32]) -> Result<Vec<&'a T>> {
    numbers.iter().map(|&number| all.get(number as usize).ok_or_else(|| Error::malformed("recipe"))).collect()
}

fn copy_stream(pool: &mut StreamReader, size: u64, scratch: &dyn Scratch) -> Result<Stream> {
    let mut stream = StreamWriter::new(scratch);
    while stream.size() < size {
        stream.bytes(&pool.take_bytes((size - stream.size()).min(COPY_BYTES) as usize)?)?;
    }
    stream.finish()
}

/// The files that go into others. They lie one after another in one spool.
struct Members<'a> {
    scratch: &'a dyn Scratch,
    spool: Option<Arc<dyn Spool>>,
    end: u64,
    /// For every file so far; `None` for one that is written out.
    files: Vec<Option<Stream>>,
}

impl Members<'_> {
    fn sink_for(&mut self, file: &FileRecord, create: &mut CreateFile) -> Result<Box<dyn FileSink>> {
        if let Some(name) = &file.name {
            self.files.push(None);
            return create(name, file.size);
        }
        let spool = self.spool.take().map_or_else(|| self.scratch.spool(), Ok)?;
        self.spool = Some(spool.clone());
        let start = self.end;
        self.end = start.checked_add(file.size).ok_or_else(|| Error::malformed("recipe"))?;
        self.files.push(Some(Arc::new(Slice { spool: spool.clone(), start, size: file.size })));
        Ok(Box::new(move |offset: u64, bytes: &[u8]| spool.write_at(start + offset, bytes)))
    }
}

struct Slice {
    spool: Arc<dyn Spool>,
    start: u64,
    size: u64,
}

impl Storage for Slice {
    fn size(&self) -> Result<u64> {
        Ok(self.size)
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        ensure_valid(offset.checked_add(buffer.len() as u64).is_some_and(|end| end <= self.size), "recipe")?;
        self.spool.read_into(self.start + offset, buffer)
    }
}
