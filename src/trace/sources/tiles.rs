//! One zoom level of a tile set as a raster of red, green, blue and alpha, in Web Mercator. It reaches as far as the
//! level's tiles do, and is transparent where there is none.

use crate::mapc_file::FileName;
use crate::tiles::{TileId, TileSet};
use crate::{Error, ErrorKind, Observer, Result, SampleType};
use mapchain_format::map::raster::{BandInfo, Patch, RasterInfo, Window};
use mapchain_format::map::tiles::{Address, TileFormat};
use mapchain_format::parallel::{Footprint, in_order};
use mapchain_format::raster::RasterSource;
use mapchain_format::tiles::TileReader;
use mapchain_format::wording::listed;
use mapchain_io::gdal::crs_named;
use mapchain_io::tiles::{HALF_WORLD, TileLookup, TilePicture, off_grid};
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// GDAL's colour interpretations.
const RGBA: [u32; 4] = [3, 4, 5, BandInfo::ALPHA];

pub struct TileRaster {
    lookup: RefCell<Box<dyn TileLookup>>,
    zoom: u8,
    /// The row and the column of each tile.
    places: BTreeSet<[u32; 2]>,
    /// The row and the column at the top left.
    corner: [u32; 2],
    side: usize,
    is_lossy: bool,
    scratch: PathBuf,
    info: RasterInfo,
}

impl TileRaster {
    /// The default for `zoom` is the highest.
    pub fn new(mut lookup: Box<dyn TileLookup>, zoom: Option<u8>, scratch: &Path) -> Result<Self> {
        let zoom = chosen_zoom(&lookup.zooms()?, zoom)?;
        let addresses = lookup.addresses(zoom)?;
        if !addresses.iter().all(|address| address.is_in_pyramid()) {
            return Err(off_grid());
        }
        let places: BTreeSet<[u32; 2]> = addresses.iter().map(|address| address.xy()).map(|[x, y]| [y, x]).collect();
        let (first_tile, side) = first_picture(&mut *lookup, zoom, &places, scratch)?;
        let along = |axis: usize| places.iter().map(move |place| place[axis]);
        let corner = [0, 1].map(|axis| along(axis).min().unwrap_or(0));
        let [height, width] = [0, 1].map(|axis| (along(axis).max().unwrap_or(0) - corner[axis] + 1) as usize * side);

        let tile_size = 2.0 * HALF_WORLD / f64::from(zoom).exp2();
        let cell_size = tile_size / side as f64;
        let [top, left] = corner.map(|index| f64::from(index) * tile_size);
        let info = RasterInfo {
            width,
            height,
            bands: RGBA.map(|interpretation| BandInfo { interpretation, ..BandInfo::bare(SampleType::U8) }).into(),
            transform: Some([left - HALF_WORLD, cell_size, 0.0, HALF_WORLD - top, 0.0, -cell_size]),
            crs: Some(crs_named("EPSG:3857")?),
            ..RasterInfo::default()
        };
        let is_lossy = is_lossy(&first_tile);
        Ok(Self { lookup: RefCell::new(lookup), zoom, places, corner, side, is_lossy, scratch: scratch.into(), info })
    }

    /// Where the tiles lie.
    pub fn windows(&self) -> Vec<Window> {
        self.places.iter().map(|&place| self.window_of(place)).collect()
    }

    fn window_of(&self, place: [u32; 2]) -> Window {
        let [y, x] = [0, 1].map(|axis| (place[axis] - self.corner[axis]) as usize * self.side);
        Window { x, y, width: self.side, height: self.side }
    }

    fn places_in(&self, window: Window) -> impl Iterator<Item = [u32; 2]> {
        let place_of = |y: usize, x: usize| [0, 1].map(|axis| self.corner[axis] + ([y, x][axis] / self.side) as u32);
        let [top, left] = place_of(window.y, window.x);
        let [bottom, right] = place_of(window.y + window.height - 1, window.x + window.width - 1);
        (top..=bottom).flat_map(move |row| self.places.range([row, left]..=[row, right])).copied()
    }
}

impl RasterSource for TileRaster {
    fn info(&self) -> &RasterInfo {
        &self.info
    }

    fn read(&self, window: Window) -> Result<Patch> {
        let mut patch = Patch::try_zeroed(window, &self.info.stacks())?;
        let fetch = |place @ [y, x]: [u32; 2]| {
            let address = Address::new(self.zoom, x, y);
            Ok((address, self.window_of(place), self.lookup.borrow_mut().tile(address)?))
        };
        let scratch = &self.scratch;
        let decode = |(address, window, tile): (Address, Window, Vec<u8>)| {
            let Some(TilePicture { side, rgba }) = picture_of(address, &tile, scratch)? else { return Ok(None) };
            if side != window.width {
                let cause = format!("tile {address} has {side} pixels a side, and others have {}", window.width);
                return Err(Error::input(cause).remedy("a zoom level must have tiles of one size"));
            }
            Ok(Some(Patch { window, stacks: vec![rgba] }))
        };
        let tile_bytes = self.side * self.side * RGBA.len();
        let footprint = Footprint { working: 3 * tile_bytes, waiting: tile_bytes };
        in_order(self.places_in(window).map(fetch), footprint, decode, |tile| {
            if let Some(tile) = tile {
                patch.paste(&tile);
            }
            Ok(())
        })?;
        Ok(patch)
    }

    fn strip_rows(&self) -> usize {
        self.side
    }

    fn is_lossy(&self) -> bool {
        self.is_lossy
    }
}

fn chosen_zoom(zooms: &[u8], wanted: Option<u8>) -> Result<u8> {
    let highest = *zooms.last().ok_or_else(|| Error::input("has no tiles"))?;
    let zoom = wanted.unwrap_or(highest);
    if zooms.contains(&zoom) {
        return Ok(zoom);
    }
    let has_gaps = zooms.len() != usize::from(highest - zooms[0]) + 1;
    let names: Vec<String> = zooms.iter().map(u8::to_string).collect();
    let known = if has_gaps || zooms.len() == 1 { listed(&names) } else { format!("{} to {highest}", zooms[0]) };
    Err(Error::input(format!("has no tiles at zoom {zoom}")).remedy(format!("it has zoom {known}")))
}

/// `None` for a tile of no bytes, by which some caches mark an empty place.
fn picture_of(address: Address, tile: &[u8], scratch: &Path) -> Result<Option<TilePicture>> {
    if tile.is_empty() {
        return Ok(None);
    }
    TilePicture::decode(tile, scratch).map(Some).map_err(|error| error.of(format!("tile {address}")))
}

/// The bytes and the side of a tile that stands for all. One that is damaged matters only if it is traced, so a few
/// more are tried.
fn first_picture(
    lookup: &mut dyn TileLookup,
    zoom: u8,
    places: &BTreeSet<[u32; 2]>,
    scratch: &Path,
) -> Result<(Vec<u8>, usize)> {
    const MAX_FAILURES: usize = 16;
    let mut failures = Vec::new();
    for &[y, x] in places {
        let address = Address::new(zoom, x, y);
        let tile = lookup.tile(address)?;
        match picture_of(address, &tile, scratch) {
            Ok(Some(picture)) => return Ok((tile, picture.side)),
            Ok(None) => {}
            Err(error) => failures.push(error),
        }
        if failures.len() == MAX_FAILURES {
            break;
        }
    }
    Err(failures.into_iter().next().unwrap_or_else(|| Error::input(format!("has only empty tiles at zoom {zoom}"))))
}

fn is_lossy(tile: &[u8]) -> bool {
    match TileFormat::of(tile) {
        TileFormat::Jpeg => true,
        TileFormat::Webp => tile.get(12..16) == Some(b"VP8 "),
        _ => false,
    }
}

/// The tiles of a `.mapc` file.
pub struct StoredTiles {
    set: TileSet,
    ids: Vec<TileId>,
}

impl StoredTiles {
    pub fn new(reader: TileReader, observer: &dyn Observer) -> Result<Self> {
        let set = TileSet::new(reader, FileName::default());
        if set.has_losses() {
            observer.warn_of_loss("some tiles had been lost before the file was repaired, and count as nodata".into());
        }
        Ok(Self { ids: set.ids()?, set })
    }
}

impl TileLookup for StoredTiles {
    fn zooms(&self) -> Result<Vec<u8>> {
        Ok(self.ids.chunk_by(|a, b| a.zoom == b.zoom).map(|level| level[0].zoom).collect())
    }

    fn addresses(&self, zoom: u8) -> Result<Vec<Address>> {
        Ok(self.ids.iter().filter(|id| id.zoom == zoom).map(|id| id.address()).collect())
    }

    fn tile(&mut self, address: Address) -> Result<Vec<u8>> {
        match self.set.tile(TileId::of(address)) {
            Err(error) if error.kind() == ErrorKind::Damaged && self.set.has_losses() => Ok(Vec::new()),
            tile => Ok(tile?.unwrap_or_default()),
        }
    }
}
