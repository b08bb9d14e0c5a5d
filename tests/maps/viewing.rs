//! What a viewer needs of a large raster.

use mapchain::raster::{Band, RasterInfo, RasterWriter, Window};
use mapchain::{ErrorKind, Options, Raster, Result, SampleType, Storage};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

struct Counted {
    file: Vec<u8>,
    bytes_read: AtomicUsize,
}

impl Storage for Counted {
    fn size(&self) -> Result<u64> {
        self.file.size()
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.bytes_read.fetch_add(buffer.len(), SeqCst);
        self.file.read_into(offset, buffer)
    }
}

/// The widest that a block may be, so that a raster of one row has many blocks and few pixels.
const BLOCK_WIDTH: usize = 1 << 15;
const BLOCKS: usize = 6000;

/// Each block has its own number, and every hundredth a mark at its start.
fn long_raster() -> Vec<u8> {
    let info = RasterInfo::new(BLOCK_WIDTH * BLOCKS, 1, vec![Band::new(SampleType::U8)]);
    let mut writer = RasterWriter::new(Vec::new(), &info, &Options::default()).unwrap();
    for block in 0..BLOCKS {
        let mut row = vec![block as u8; BLOCK_WIDTH];
        row[0] ^= u8::from(block % 100 == 0);
        writer.write(0, Window::new(block * BLOCK_WIDTH, 0, BLOCK_WIDTH, 1), &row).unwrap();
    }
    writer.finish().unwrap()
}

fn start_of(raster: &Raster, block: usize) -> Result<Vec<u8>> {
    raster.read(0, Window::new(block * BLOCK_WIDTH, 0, 2, 1))
}

#[test]
fn a_long_index_is_read_a_page_at_a_time_and_damage_to_it_stays_local() {
    let file = long_raster();
    let index_bytes = u32::from_le_bytes(*file.last_chunk().unwrap()) as usize;
    let storage = Arc::new(Counted { file: file.clone(), bytes_read: AtomicUsize::new(0) });
    let raster = Raster::from_storage(storage.clone()).unwrap();
    assert!(storage.bytes_read.load(SeqCst) < 500);
    assert_eq!(start_of(&raster, 5200).unwrap(), [5200u16 as u8 ^ 1, 5200u16 as u8]);
    assert!(storage.bytes_read.load(SeqCst) < index_bytes / 4);
    for block in [0, 1023, 1024, 2047, 2048, 2100, BLOCKS - 1] {
        assert_eq!(start_of(&raster, block).unwrap()[1], block as u8);
    }

    let damaged_at = |from_end: usize| {
        let mut damaged = file.clone();
        damaged[file.len() - from_end] ^= 1;
        Raster::from_bytes(damaged).unwrap()
    };
    let bad_page = damaged_at(20);
    assert_eq!(start_of(&bad_page, BLOCKS - 1).unwrap_err().kind(), ErrorKind::Damaged);
    assert_eq!(start_of(&bad_page, 7).unwrap(), [7, 7]);
    // Without its directory, the index is read whole.
    assert_eq!(start_of(&damaged_at(index_bytes + 40), 7).unwrap(), [7, 7]);
}

#[test]
fn reading_band_after_band_fetches_each_block_once() {
    let info = RasterInfo::new(600, 200, vec![Band::new(SampleType::U8); 16]);
    let window = Window::new(0, 0, 600, 200);
    let samples =
        |band: usize| (0..600 * 200).map(|place: usize| (place * place / 7 + band) as u8 / 16).collect::<Vec<u8>>();
    let mut writer = RasterWriter::new(Vec::new(), &info, &Options::default()).unwrap();
    for band in 0..16 {
        writer.write(band, window, &samples(band)).unwrap();
    }
    let storage = Arc::new(Counted { file: writer.finish().unwrap(), bytes_read: AtomicUsize::new(0) });
    let raster = Raster::from_storage(storage.clone()).unwrap();
    assert!((0..16).all(|band| raster.read::<u8>(band, window).unwrap() == samples(band)));
    assert!(storage.bytes_read.load(SeqCst) < storage.file.len() * 3 / 2);
}
