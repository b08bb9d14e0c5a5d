//! Grids in text: XYZ files, and the ASCII grids of ESRI, GRASS and Surfer.
//!
//! GDAL reads any word in them as 0, cuts values to 32 bits and ignores surplus ones, so we read them ourselves. A
//! sound file gets the type, nodata value and geotransform that GDAL gives it. The text is read once, into a temporary
//! file of eight bytes a cell.

// Each module uses only those above it.
mod input;
mod lines;
mod number;

mod notes;
mod survey;

mod band;

mod header;
mod matrix;

mod axis;
mod columns;
mod xyz;

mod sidecars;

pub(crate) use input::decoded;
pub(crate) use number::Number;

use crate::gdal::{Dataset, DatasetKind, Driver};
use crate::open::{OpenOptions, Opened, Source, has_extension};
use band::Cells;
use columns::Columns;
use header::Header;
use input::Input;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::raster::{Patch, RasterInfo, Window};
use mapchain_format::observer::{Observer, Warnings};
use mapchain_format::raster::RasterSource;
use sidecars::Sidecars;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

/// Tables, which are grids only for one who asks for a raster.
const TABLES: [&str; 2] = ["csv", "tsv"];
/// The header of a binary grid looks like that of one in text.
const BINARY_HEADERS: [&str; 1] = ["hdr"];

struct Grid {
    /// GDAL's name of the format.
    format: &'static str,
    info: RasterInfo,
    cells: Cells,
}

/// `None` if the file is no grid in text. `start` is its first bytes.
pub fn open(path: &Path, start: &[u8], options: &OpenOptions, observer: &dyn Observer) -> Result<Option<Opened>> {
    if options.kind == DatasetKind::Vectors || has_extension(path, &BINARY_HEADERS) {
        return Ok(None);
    }
    let Some(input) = Input::open(path, start)? else { return Ok(None) };
    let Some(Grid { format, mut info, cells }) = read(path, input, options, observer)? else { return Ok(None) };
    let Sidecars { mut files, masked } = Sidecars::read(path, &mut info, options.scratch, observer)?;
    files.insert(0, path.to_owned());
    let raster = TextGrid { info, cells, masked: masked.map(Mutex::new) };
    let source = Source::Map { raster: Some(Box::new(raster)), vectors: None };
    Ok(Some(Opened { source, format: format.into(), files, is_from_gdal: false }))
}

fn read(path: &Path, input: Input, options: &OpenOptions, observer: &dyn Observer) -> Result<Option<Grid>> {
    // JSON and XML may have lines of numbers too.
    if input.start.trim_ascii_start().first().is_some_and(|first| b"{[<".contains(first)) {
        return Ok(None);
    }
    let is_table = options.kind == DatasetKind::Either && has_extension(path, &TABLES);
    let claimant = || Driver::identify(path).map(|driver| driver.map(Driver::name));
    let is_other_format = |claimant: &Option<String>| {
        claimant.as_deref().is_some_and(|format| !["XYZ", "CSV", "AAIGrid", "GRASSASCIIGrid"].contains(&format))
    };
    // Other formats have such keys further down.
    if let Some(header) = Header::parse(&input.start)?
        && !(header.has_title && is_other_format(&claimant()?))
        && !(is_table && (header.has_title || header.transform().is_err()))
    {
        return matrix::read(header, input.into_text(), options.scratch, observer).map(Some);
    }
    if is_table {
        return Ok(None);
    }
    let unpacked = if has_extension(path, &["gz", "zip"]) { &path.with_extension("") } else { path };
    let is_named = has_extension(unpacked, &["xyz"]);
    let claimant = if is_named { Some("XYZ".into()) } else { claimant()? };
    if is_other_format(&claimant) {
        return Ok(None);
    }
    let is_xyz = claimant.as_deref() == Some("XYZ");
    let Some(columns) = Columns::detect(&input.start)? else {
        let error = Error::input("has no lines with the three numbers x, y and z")
            .remedy("separate them by spaces, tabs, commas or semicolons, and put no separators between thousands");
        return if is_xyz { Err(error) } else { Ok(None) };
    };
    if is_xyz || options.kind == DatasetKind::Rasters {
        return xyz::read(columns, input.into_text(), options.scratch, observer).map(Some);
    }
    // Nothing but its lines speaks for a grid, so it may well be something else.
    let warnings = Warnings::default();
    let Ok(grid) = xyz::read(columns, input.into_text(), options.scratch, &warnings) else { return Ok(None) };
    for warning in warnings.take() {
        observer.warn_of_loss(warning);
    }
    Ok(Some(grid))
}

struct TextGrid {
    info: RasterInfo,
    cells: Cells,
    masked: Option<Mutex<Dataset>>,
}

impl RasterSource for TextGrid {
    fn info(&self) -> &RasterInfo {
        &self.info
    }

    fn read(&self, window: Window) -> Result<Patch> {
        self.info.check_window(window)?;
        let stacks = self.info.stacks();
        let mut patch = Patch::try_zeroed(window, &stacks)?;
        self.cells.read_window(window, &self.info.bands[0], &mut patch.stacks[0])?;
        if let Some(masked) = &self.masked {
            masked.lock().unwrap_or_else(PoisonError::into_inner).read_stack(
                stacks[1],
                window,
                &mut patch.stacks[1],
            )?;
        }
        Ok(patch)
    }

    fn random_access(&self) -> Option<&(dyn RasterSource + Sync)> {
        Some(self)
    }
}
