use crate::{heights, terrain_file};
use mapchain::raster::{Band, RasterInfo, RasterWriter, Window};
use mapchain::tiles::{TileId, TileSet, TileSetOptions, write_tile_set};
use mapchain::{ErrorKind, Options, Raster, Result, SampleType, Storage};
use std::io::{self, Cursor};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

/// Counts the reads, notes if any came from another pool, and fails on request.
#[derive(Default)]
struct Watched {
    file: Vec<u8>,
    reads: AtomicUsize,
    is_failing: AtomicBool,
    left_the_pool: AtomicBool,
}

impl Storage for Watched {
    fn size(&self) -> Result<u64> {
        self.file.size()
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.reads.fetch_add(1, SeqCst);
        self.left_the_pool.fetch_or(std::thread::current().name() != Some("ours"), SeqCst);
        if self.is_failing.load(SeqCst) {
            return Err(io::Error::from(io::ErrorKind::TimedOut).into());
        }
        self.file.read_into(offset, buffer)
    }
}

fn watched(file: Vec<u8>) -> Arc<Watched> {
    Arc::new(Watched { file, ..Watched::default() })
}

#[test]
fn a_failed_read_keeps_its_io_error_and_is_not_cached_but_a_good_one_is() {
    let storage = watched(terrain_file().0);
    let raster = Raster::from_storage(storage.clone()).unwrap();
    let read = || raster.read::<i16>(0, Window::new(5, 5, 2, 2));
    storage.is_failing.store(true, SeqCst);
    let error = read().unwrap_err();
    assert_eq!((error.kind(), error.io_error().unwrap().kind()), (ErrorKind::Io, io::ErrorKind::TimedOut));

    storage.is_failing.store(false, SeqCst);
    read().unwrap();
    let reads = storage.reads.load(SeqCst);
    read().unwrap();
    assert_eq!(storage.reads.load(SeqCst), reads);
}

/// `serve` reads through the same cache.
#[test]
fn a_tile_that_could_not_be_read_once_is_read_the_next_time() {
    let id = TileId::new(0, 0, 0);
    let mut file = Vec::new();
    write_tile_set(&mut file, [id], |_| Ok(b"tile".to_vec()), &TileSetOptions::default()).unwrap();
    let storage = watched(file);
    let set = TileSet::from_storage(storage.clone()).unwrap();
    storage.is_failing.store(true, SeqCst);
    assert!(set.tile(id).is_err());
    storage.is_failing.store(false, SeqCst);
    assert_eq!(set.tile(id).unwrap().unwrap(), b"tile");
}

#[test]
fn work_stays_in_the_callers_pool() {
    let (file, samples) = terrain_file();
    let storage = watched(file);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).thread_name(|_| "ours".into()).build().unwrap();
    let found = pool.install(|| {
        let raster = Raster::from_storage(storage.clone())?;
        raster.read::<i16>(0, raster.window())
    });
    assert!(found.unwrap() == samples && !storage.left_the_pool.load(SeqCst));
}

#[test]
fn any_seekable_reader_is_a_storage_and_a_full_writer_is_an_error() {
    let raster = Raster::from_storage(Mutex::new(Cursor::new(terrain_file().0))).unwrap();
    assert_eq!(raster.width(), 900);

    let info = RasterInfo::new(90, 70, [Band::new(SampleType::I16)]);
    let mut room = [0; 200];
    let mut writer = RasterWriter::new(&mut room[..], &info, &Options::default()).unwrap();
    let written = writer.write(0, info.window(), &heights(90, 70)).and_then(|()| writer.finish().map(drop));
    assert_eq!(written.unwrap_err().io_error().unwrap().kind(), io::ErrorKind::WriteZero);
}
