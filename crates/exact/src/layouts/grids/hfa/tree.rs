//! Finds the layers in an HFA file's tree of entries.
//!
//! The file has a dictionary of its types, but all writers define those that matter here alike. Where one does not, its
//! blocks fail verification.

use crate::layout::NamedFile;
use crate::layouts::grids::read_up_to;
use foldhash::HashSet;
use mapchain_codec::error::Result;
use mapchain_format::Storage;
use mapchain_format::map::SampleType;

const SIGNATURE: &[u8] = b"EHFA_HEADER_TAG\0";
const SPILL_SIGNATURE: &[u8] = b"ERDAS_IMG_EXTERNAL_RASTER";
const MAX_ENTRIES: usize = 1 << 16;
/// Six pointers and sizes, a name, and the name of a type.
const ENTRY_BYTES: usize = 120;
const TYPE_NAME_OFFSET: usize = 88;
/// Of an entry's data, no more than this is of use.
const DATA_BYTES: usize = 1024;
/// In an `Edms_State`.
const TABLE_OFFSET: u64 = 22;
pub const TABLE_ENTRY_BYTES: usize = 14;

/// One band, at full size or as an overview.
pub struct Layer {
    pub format: LayerFormat,
    /// Which of the subject's files has the blocks.
    pub file: usize,
    pub blocks: Blocks,
}

/// Layers that agree in this form one image.
#[derive(Clone, Copy, PartialEq)]
pub struct LayerFormat {
    pub is_overview: bool,
    pub width: usize,
    pub height: usize,
    pub sample: SampleType,
    /// Bits in a sample.
    pub depth: usize,
    pub block_width: usize,
    pub block_height: usize,
}

#[derive(Clone, Copy)]
pub enum Blocks {
    Listed {
        table: u64,
    },
    /// In a spill file, uncompressed, where the blocks of several layers take turns.
    Stacked {
        start: u64,
        layers: u64,
        place: u64,
    },
}

pub struct TableEntry {
    pub offset: u64,
    pub size: u64,
    pub is_compressed: bool,
}

impl TableEntry {
    /// `None` for a block that was never written.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let entry = Self { offset: long(bytes, 2)?, size: long(bytes, 6)?, is_compressed: short(bytes, 12)? != 0 };
        (short(bytes, 10)? != 0).then_some(entry)
    }

    pub fn to_bytes(&self) -> [u8; TABLE_ENTRY_BYTES] {
        let mut bytes = [0; TABLE_ENTRY_BYTES];
        bytes[2..6].copy_from_slice(&(self.offset as u32).to_le_bytes());
        bytes[6..10].copy_from_slice(&(self.size as u32).to_le_bytes());
        bytes[10] = 1;
        bytes[12] = self.is_compressed.into();
        bytes
    }
}

pub fn is_hfa(file: &dyn Storage) -> Result<bool> {
    Ok(read_up_to(file, 0, SIGNATURE.len())? == SIGNATURE)
}

/// The layers of `files[file]`, each followed by its overviews.
pub fn layers(files: &[NamedFile], file: usize) -> Result<Vec<Layer>> {
    let mut tree = Tree { files, file, visited: HashSet::default() };
    let mut layers = Vec::new();
    let Some(root) = tree.root()? else { return Ok(layers) };
    for band in tree.siblings(root.child)?.iter().filter(|entry| entry.type_name == b"Eimg_Layer") {
        let children = tree.siblings(band.child)?;
        layers.extend(tree.layer(band, &children, false)?);
        for overview in children.iter().filter(|entry| entry.type_name == b"Eimg_Layer_SubSample") {
            let children = tree.siblings(overview.child)?;
            layers.extend(tree.layer(overview, &children, true)?);
        }
    }
    Ok(layers)
}

struct Entry {
    next: u64,
    child: u64,
    data: u64,
    type_name: Vec<u8>,
}

impl Entry {
    fn parse(bytes: &[u8]) -> Option<Self> {
        let type_name = until_zero(bytes.get(TYPE_NAME_OFFSET..)?).to_vec();
        Some(Self { next: long(bytes, 0)?, child: long(bytes, 12)?, data: long(bytes, 16)?, type_name })
    }
}

struct Tree<'a> {
    files: &'a [NamedFile],
    file: usize,
    /// Pointers may lead in a circle.
    visited: HashSet<u64>,
}

impl Tree<'_> {
    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        read_up_to(&*self.files[self.file].bytes, offset, length)
    }

    fn root(&self) -> Result<Option<Entry>> {
        let Some(header) = long(&self.read(SIGNATURE.len() as u64, 4)?, 0) else { return Ok(None) };
        let Some(root) = long(&self.read(header + 8, 4)?, 0) else { return Ok(None) };
        Ok(Entry::parse(&self.read(root, ENTRY_BYTES)?))
    }

    fn siblings(&mut self, mut offset: u64) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        while offset != 0 && self.visited.len() < MAX_ENTRIES && self.visited.insert(offset) {
            let Some(entry) = Entry::parse(&self.read(offset, ENTRY_BYTES)?) else { break };
            offset = entry.next;
            entries.push(entry);
        }
        Ok(entries)
    }

    fn layer(&self, entry: &Entry, children: &[Entry], is_overview: bool) -> Result<Option<Layer>> {
        let Some(format) = parse_format(&self.read(entry.data, DATA_BYTES)?, is_overview) else { return Ok(None) };
        for child in children {
            if child.type_name == b"Edms_State" {
                let blocks = Blocks::Listed { table: child.data + TABLE_OFFSET };
                return Ok(Some(Layer { format, file: self.file, blocks }));
            }
            if child.type_name == b"ImgExternalRaster"
                && let Some((name, blocks)) = parse_external(&self.read(child.data, DATA_BYTES)?)
                && let Some(file) = self.spill_file(name)?
            {
                return Ok(Some(Layer { format, file, blocks }));
            }
        }
        Ok(None)
    }

    /// The files may have been renamed since `name` was written, so only its extension counts.
    fn spill_file(&self, name: &[u8]) -> Result<Option<usize>> {
        let extension = |name: &[u8]| name.rsplit(|&byte| byte == b'.').next().map(<[u8]>::to_ascii_lowercase);
        for (number, file) in self.files.iter().enumerate() {
            if extension(&file.name) == extension(name)
                && read_up_to(&*file.bytes, 0, SPILL_SIGNATURE.len())? == SPILL_SIGNATURE
            {
                return Ok(Some(number));
            }
        }
        Ok(None)
    }
}

fn parse_format(data: &[u8], is_overview: bool) -> Option<LayerFormat> {
    use SampleType::*;
    const TYPES: [SampleType; 13] = [U8, U8, U8, U8, I8, U16, I16, U32, I32, F32, F64, ComplexF32, ComplexF64];
    const PACKED_DEPTHS: [usize; 3] = [1, 2, 4];
    let pixel_type = usize::from(short(data, 10)?);
    let sample = *TYPES.get(pixel_type)?;
    let side = |at| long(data, at).map(|side| side as usize).filter(|&side| side > 0);
    Some(LayerFormat {
        is_overview,
        width: side(0)?,
        height: side(4)?,
        sample,
        depth: PACKED_DEPTHS.get(pixel_type).copied().unwrap_or(8 * sample.bytes()),
        block_width: side(12)?,
        block_height: side(16)?,
    })
}

/// The spill file's name, and where it has the layer.
fn parse_external(data: &[u8]) -> Option<(&[u8], Blocks)> {
    let (name, fields) = data.get(8..)?.split_at_checked(long(data, 0)? as usize)?;
    let start = long(fields, 8)? | long(fields, 12)? << 32;
    Some((until_zero(name), Blocks::Stacked { start, layers: long(fields, 16)?, place: long(fields, 20)? }))
}

fn until_zero(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == 0).next().unwrap_or_default()
}

fn short(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

pub fn long(bytes: &[u8], at: usize) -> Option<u64> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?).into())
}
