//! What is traced: one raster or several, tile sets, encoded heights, or a part of any of those. Each is a
//! `RasterSource`, so the tracers cannot tell them apart.

mod crop;
mod files;
mod grid;
mod mosaic;
mod read_ahead;
mod terrain;
mod tiles;
mod validity;

pub use terrain::Terrain;
pub(super) use {crop::to_map, validity::samples};

use super::TraceOptions;
use crate::raster::Window;
use crate::{Error, Observer, Result};
use crop::Cropped;
use mapchain_codec::error::InFile;
use mapchain_format::map::raster as stored;
use mapchain_format::raster::RasterSource;
use mapchain_io::open::start_of;
use std::path::{Path, PathBuf};

/// A joined raster may be this wide, since whole rows of its tiles are held.
const MAX_JOINED_WIDTH: usize = 1 << 20;
/// One of more cells than this is refused if data lies in less than one part in `MAX_SPARSENESS` of it.
const LARGE_AREA: usize = 1 << 32;
const MAX_SPARSENESS: usize = 50;

/// What to trace. Start from [`new`](Self::new) or [`mosaic`](Self::mosaic) and set the fields that you need.
///
/// ```no_run
/// use mapchain::Warnings;
/// use mapchain::trace::{Levels, Mode, Terrain, TraceInput, TraceOptions, TraceOutput};
///
/// let mut input = TraceInput::new("terrain.pmtiles");
/// input.terrain = Some(Terrain::Rgb);
/// input.bbox = Some([11.3, 47.2, 11.5, 47.3]);
/// let options = TraceOptions::new(Mode::Isolines(Levels::every(20.0, 0.0)?));
/// input.trace_to_file(&TraceOutput::new("contours.pmtiles"), &options, &Warnings::default())?;
/// # Ok::<(), mapchain::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TraceInput {
    /// Rasters in any format, tile folders, MBTiles, PMTiles or `.mapc` files. Several must lie on one grid, and are
    /// traced as one. Where they overlap, the last that has data counts.
    pub paths: Vec<PathBuf>,
    /// The zoom level of a tile set. The default is its highest.
    pub zoom: Option<u8>,
    /// Reads red, green and blue as heights in this encoding.
    pub terrain: Option<Terrain>,
    /// Only this rectangle of pixels.
    pub window: Option<Window>,
    /// Only the cells that this box covers or cuts: the least x and y, then the greatest, in the raster's coordinates.
    /// For a tile set it may be in degrees. It does not go with `window`.
    pub bbox: Option<[f64; 4]>,
}

/// An input, opened.
pub(super) struct Source {
    pub raster: Box<dyn RasterSource>,
    /// What it is read from, which no output may replace.
    pub files: Vec<PathBuf>,
    pub is_tile_set: bool,
    /// For a raster that is joined from tiles or files, where those lie.
    pieces: Vec<stored::Window>,
}

impl TraceInput {
    /// The whole of one raster or tile set.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self::mosaic([path])
    }

    /// The whole of several that lie on one grid.
    pub fn mosaic(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self { paths: paths.into_iter().map(Into::into).collect(), zoom: None, terrain: None, window: None, bbox: None }
    }

    /// Fails if the choices are wrong for any raster, or a file is missing. Returns the file that stands for all in
    /// messages.
    pub(super) fn check(&self) -> Result<&Path> {
        if self.window.is_some() && self.bbox.is_some() {
            return Err(Error::input("a trace takes a window or a bbox, but not both"));
        }
        if self.bbox.is_some_and(|[west, south, east, north]| !(west < east && south < north)) {
            return Err(Error::input("a bbox takes the least x and y, then the greatest"));
        }
        for path in &self.paths {
            start_of(path).in_file(path)?;
        }
        self.paths.first().map(PathBuf::as_path).ok_or_else(|| Error::input("there is no raster to trace"))
    }

    /// The input must have passed its [check](Self::check).
    pub(super) fn open(&self, options: &TraceOptions, scratch: &Path, observer: &dyn Observer) -> Result<Source> {
        let opener = files::Opener {
            zoom: self.zoom,
            terrain: self.terrain,
            scratch: scratch.to_owned(),
            is_read_in_parts: self.paths.len() > 1 || self.window.is_some() || self.bbox.is_some(),
        };
        let mut source = match &self.paths[..] {
            [path] => opener.open(path, observer)?,
            paths => mosaic::open(paths, opener, options, observer)?,
        };
        let info = source.raster.info();
        let whole = info.whole();
        let window = match (self.window, self.bbox) {
            (Some(window), _) => window.stored(),
            (_, Some(bbox)) => crop::window_of(info, bbox, source.is_tile_set)?,
            _ => whole,
        };
        info.check_window(window)?;
        check_density(&source.pieces, window)?;
        if window != whole {
            source.raster = Box::new(Cropped::new(source.raster, window));
        }
        Ok(source)
    }
}

/// One raster or tile set as it is.
pub(super) fn open_whole(path: &Path, scratch: &Path, observer: &dyn Observer) -> Result<Source> {
    TraceInput::new(path).open(&TraceOptions::default(), scratch, observer)
}

/// Two towns in one tile set would have the empty land between them traced for days.
fn check_density(pieces: &[stored::Window], window: stored::Window) -> Result<()> {
    let covered: usize = pieces.iter().filter_map(|piece| piece.overlap(window)).map(stored::Window::area).sum();
    let is_sparse = window.area() > LARGE_AREA && window.area() / MAX_SPARSENESS > covered;
    if pieces.is_empty() || !is_sparse && window.width <= MAX_JOINED_WIDTH {
        return Ok(());
    }
    let why = if is_sparse { "nearly all of them empty" } else { "too many for one trace" };
    Err(Error::input(format!("spans {} × {} cells, {why}", window.width, window.height))
        .remedy("choose a part with --bbox, or for tiles a lower --zoom"))
}
