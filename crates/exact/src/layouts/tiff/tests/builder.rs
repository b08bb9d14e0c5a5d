//! Writes TIFF files in ways that GDAL does not.

pub const SHORT: u16 = 3;
pub const LONG: u16 = 4;

/// A little-endian classic TIFF.
pub struct Builder {
    pub bytes: Vec<u8>,
}

impl Default for Builder {
    fn default() -> Self {
        Self { bytes: b"II\x2A\0\0\0\0\0".to_vec() }
    }
}

impl Builder {
    /// Returns the offset and the length.
    pub fn chunk(&mut self, bytes: &[u8]) -> (u32, u32) {
        self.bytes.extend(bytes);
        ((self.bytes.len() - bytes.len()) as u32, bytes.len() as u32)
    }

    /// With a COG's leader and trailer.
    pub fn framed_chunk(&mut self, bytes: &[u8]) -> (u32, u32) {
        self.bytes.extend((bytes.len() as u32).to_le_bytes());
        let extent = self.chunk(bytes);
        self.bytes.extend(&bytes[bytes.len() - 4..]);
        extent
    }

    /// Adds an IFD whose chunks are tiles if it has the tag `TileWidth`, and returns its offset.
    pub fn ifd(&mut self, tags: &[(u16, u32)], chunks: &[(u32, u32)], next: u32) -> u32 {
        let tables = if tags.iter().any(|&(tag, _)| tag == 322) { [324, 325] } else { [273, 279] };
        let kind = |value| if value > 0xFFFF { LONG } else { SHORT };
        let mut fields: Vec<_> = tags.iter().map(|&(tag, value)| (tag, kind(value), 1, value)).collect();
        let (offsets, lengths): (Vec<u32>, Vec<u32>) = chunks.iter().copied().unzip();
        for (tag, values) in tables.into_iter().zip([offsets, lengths]) {
            let table: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
            let value = if values.len() == 1 { values[0] } else { self.chunk(&table).0 };
            fields.push((tag, LONG, values.len() as u32, value));
        }
        fields.sort();
        let (offset, _) = self.chunk(&(fields.len() as u16).to_le_bytes());
        for (tag, kind, count, value) in fields {
            self.bytes.extend([tag, kind].map(u16::to_le_bytes).concat());
            self.bytes.extend([count, value].map(u32::to_le_bytes).concat());
        }
        self.bytes.extend(next.to_le_bytes());
        offset
    }

    pub fn finish(mut self, first_ifd: u32) -> Vec<u8> {
        self.bytes[4..8].copy_from_slice(&first_ifd.to_le_bytes());
        self.bytes
    }

    /// With one IFD.
    pub fn finish_with(mut self, tags: &[(u16, u32)], chunks: &[(u32, u32)]) -> Vec<u8> {
        let ifd = self.ifd(tags, chunks, 0);
        self.finish(ifd)
    }
}

/// The tags of a grey image.
pub fn grey(width: u32, height: u32, bits: u32, compression: u32, others: &[(u16, u32)]) -> Vec<(u16, u32)> {
    [&[(256, width), (257, height), (258, bits), (259, compression), (262, 1)], others].concat()
}
