//! The formats of other people that we parse ourselves.

use crate::files::MAX_PIXELS;
use mapchain::{Options, Result};
use mapchain_codec::tiles::bundle::{self, Item};
use mapchain_format::tiles::TileSource;
use mapchain_io::netpbm;
use mapchain_io::tiles::TileStore;

const MAX_TILES: usize = 64;
const PNG_SIGNATURE_BYTES: usize = 8;

pub fn any(bytes: &[u8]) -> Result<()> {
    if netpbm::is_netpbm(bytes) {
        netpbm::read(bytes).map(drop)
    } else if bytes.starts_with(b"PMTiles") {
        pmtiles(bytes)
    } else {
        tile(with_sound_png_checksums(bytes))
    }
}

fn pmtiles(bytes: &[u8]) -> Result<()> {
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, bytes)?;
    let Some(mut store) = TileStore::open(file.path(), bytes, None, &std::env::temp_dir())? else { return Ok(()) };
    let tiles: Vec<_> = store.tiles.iter().copied().take(MAX_TILES).collect();
    tiles.iter().try_for_each(|tile| store.fetch(tile).map(drop))
}

fn tile(file: Vec<u8>) -> Result<()> {
    if bundle::pixels_in(&file) > MAX_PIXELS {
        return Ok(());
    }
    for exact in [false, true] {
        let items = vec![Item::parse(file.clone(), exact).0];
        let stored = bundle::encode(items.clone(), &Options::default())?;
        assert!(bundle::decode(&stored, 1).is_ok_and(|decoded| decoded == items), "what is encoded must decode");
    }
    Ok(())
}

fn with_sound_png_checksums(bytes: &[u8]) -> Vec<u8> {
    let mut file = bytes.to_vec();
    let mut rest = file.get_mut(PNG_SIGNATURE_BYTES..).unwrap_or_default();
    while let Some(&length) = rest.first_chunk()
        && let Some(chunk) = rest.split_off_mut(..u32::from_be_bytes(length) as usize + 12)
        && let Some((checked, checksum)) = chunk[4..].split_last_chunk_mut()
    {
        *checksum = crc32fast::hash(checked).to_be_bytes();
    }
    file
}
