//! Tiles for the tests of this folder, and the `png` crate as the judge of their pixels.

use fastrand::Rng;
use std::io::Write;

/// Each colour type of PNG with each of its depths.
pub const PNG_TYPES: [(u8, u8); 15] = [
    (0, 1),
    (0, 2),
    (0, 4),
    (0, 8),
    (0, 16),
    (2, 8),
    (2, 16),
    (3, 1),
    (3, 2),
    (3, 4),
    (3, 8),
    (4, 8),
    (4, 16),
    (6, 8),
    (6, 16),
];

pub fn noise(random: &mut Rng, length: usize) -> Vec<u8> {
    (0..length).map(|_| random.u8(..)).collect()
}

/// A PNG file with a text chunk and runs of random bytes for pixels; with a palette, also a tRNS chunk.
pub fn random_png(random: &mut Rng, (colour_type, depth): (u8, u8), [width, height]: [u32; 2]) -> Vec<u8> {
    let colour_type = png::ColorType::from_u8(colour_type).unwrap();
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(colour_type);
    encoder.set_depth(png::BitDepth::from_u8(depth).unwrap());
    encoder.set_compression(png::Compression::Balanced);
    encoder.add_text_chunk("Title".into(), "A tile".into()).unwrap();
    if colour_type == png::ColorType::Indexed {
        encoder.set_palette(noise(random, 3 << depth));
        encoder.set_trns(noise(random, 2));
    }
    let row_bits = width as usize * colour_type.samples() * usize::from(depth);
    let mut rows = Vec::new();
    let mut byte = 0;
    for _ in 0..height {
        for _ in 0..row_bits.div_ceil(8) {
            if random.u8(..4) == 0 {
                byte = random.u8(..);
            }
            rows.push(byte);
        }
        let padding = row_bits.next_multiple_of(8) - row_bits;
        *rows.last_mut().unwrap() &= 0xFF << padding;
    }
    let mut writer = encoder.write_header().unwrap();
    writer.write_image_data(&rows).unwrap();
    writer.finish().unwrap();
    file
}

/// A PNG file of these chunks and IEND, however little sense they make.
pub fn png_of_chunks(chunks: &[(&[u8; 4], &[u8])]) -> Vec<u8> {
    let mut file = b"\x89PNG\r\n\x1A\n".to_vec();
    for &(name, data) in chunks.iter().chain(&[(b"IEND", &[][..])]) {
        let body = [name, data].concat();
        file.extend((data.len() as u32).to_be_bytes());
        file.extend(&body);
        file.extend(crc32fast::hash(&body).to_be_bytes());
    }
    file
}

/// The data of an IHDR chunk, without interlacing.
pub fn ihdr((colour_type, depth): (u8, u8), [width, height]: [u32; 2]) -> Vec<u8> {
    [&width.to_be_bytes()[..], &height.to_be_bytes(), &[depth, colour_type, 0, 0, 0]].concat()
}

/// The pixels of a PNG file, with palettes, transparency and small depths expanded.
pub fn pixels_of(file: &[u8]) -> Vec<u8> {
    let mut decoder = png::Decoder::new(std::io::Cursor::new(file));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    pixels
}

pub fn zlib(content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

pub const GZIP_CONTENT: &[u8] = b"highway=residential;highway=service;surface=asphalt;surface=gravel;";
/// That content as zlib compresses it. Preflate declines some streams of other encoders, such as flate2's.
pub const GZIP_FILE: &[u8] = &[
    0x1F, 0x8B, 0x08, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x03, 0xCB, 0xC8, 0x4C, 0xCF, 0x28, 0x4F, 0xAC, 0xB4, 0x2D,
    0x4A, 0x2D, 0xCE, 0x4C, 0x49, 0xCD, 0x2B, 0xC9, 0x4C, 0xCC, 0xB1, 0xCE, 0x80, 0x8A, 0x15, 0xA7, 0x16, 0x95, 0x65,
    0x26, 0xA7, 0x5A, 0x17, 0x97, 0x16, 0xA5, 0x25, 0x26, 0xA7, 0xDA, 0x26, 0x16, 0x17, 0x64, 0x24, 0xE6, 0x94, 0xC0,
    0xF9, 0xE9, 0x45, 0x89, 0x65, 0xA9, 0x39, 0xD6, 0x00, 0x4F, 0x3F, 0xAF, 0x17, 0x43, 0x00, 0x00, 0x00,
];

/// A grey baseline JPEG file of 128 by 128 pixels. Its Huffman codes are chosen so that each coefficient is a byte.
pub fn random_jpeg(random: &mut Rng) -> Vec<u8> {
    let segment =
        |marker: u8, data: &[u8]| [&[0xFF, marker][..], &(data.len() as u16 + 2).to_be_bytes(), data].concat();
    let mut file = vec![0xFF, 0xD8];
    file.extend(segment(0xDB, &[&[0][..], &[16; 64]].concat()));
    file.extend(segment(0xC0, &[8, 0, 128, 0, 128, 1, 1, 0x11, 0]));
    // DC: the byte 0 is no change. AC: the bytes 0 and 1 are -1 and 1, and 2 ends the block.
    file.extend(segment(0xC4, &[&[0x00][..], &[0; 7], &[1], &[0; 8], &[0]].concat()));
    file.extend(segment(0xC4, &[&[0x10][..], &[0; 6], &[1, 1], &[0; 8], &[0x01, 0x00]].concat()));
    file.extend(segment(0xDA, &[1, 1, 0, 0, 63, 0]));
    for _ in 0..16 * 16 {
        file.push(0);
        for _ in 0..random.u8(..8) {
            file.push(random.u8(..2));
        }
        file.push(2);
    }
    file.extend([0xFF, 0xD9]);
    file
}
