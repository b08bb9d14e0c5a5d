//! Gets a raster or layers out of a tile set or a file that was kept whole, by reading it as any other input.

use super::{DecodeOptions, Job};
use crate::encode::write_map;
use crate::{Effort, EncodeOptions, Error, ErrorKind, Observer, Result, mapc_file};
use mapchain_format::container::Container;
use mapchain_format::content::Content;
use mapchain_format::map::tiles::Store;
use mapchain_format::tiles::TileReader;
use mapchain_io::gdal::DatasetKind;
use mapchain_io::open::{OpenOptions, has_extension, open};
use mapchain_io::os::path_of;
use mapchain_io::staging::{Destination, Staging};
use std::path::{Path, PathBuf};

/// Writes a tile set or a file that was kept whole as itself, in a new folder in `scratch`.
pub fn unpack(container: &Container, scratch: &Path, observer: &dyn Observer) -> Result<PathBuf> {
    let name: PathBuf = match Content::of(container)? {
        Content::Files(_, Some(name)) => path_of(&name).file_name().unwrap_or("map".as_ref()).into(),
        Content::Tiles(reader) if reader.head.info.store == Store::GeoPackage => "tiles.gpkg".into(),
        // GDAL reads neither folders nor PMTiles as a raster.
        Content::Tiles(_) => "tiles.mbtiles".into(),
        _ => "folder".into(),
    };
    let path = tempfile::tempdir_in(scratch)?.keep().join(name);
    Job { container, path: &path, scratch, options: &DecodeOptions::default(), observer }.run()?;
    Ok(path)
}

pub fn convert(job: Job) -> Result<Vec<String>> {
    let Job { scratch, observer, .. } = job;
    let kind = wanted_kind(job);
    job.driver(kind)?;
    let mut options = job.options.clone();
    let mut input = unpack(job.container, scratch, observer)?;
    if kind == DatasetKind::Rasters
        && let Some(table) = options.layer.take()
        && has_extension(&input, &["gpkg"])
    {
        input = format!("GPKG:{}:{table}", input.display()).into();
    }

    let staging = Staging::new(&Destination { path: scratch.join("converted.mapc"), force: true }, &[])?;
    let name = input.file_name().unwrap_or_default().display();
    let unsuited = |error: Error| error.reworded(ErrorKind::Input, |cause| format!("holds {name}, which {cause}"));
    let opened = open(&input, &OpenOptions { kind, scheme: None, scratch }, observer).map_err(unsuited)?;
    // With one layer chosen, the rest of the file is not expected.
    let unread = if job.options.layer.is_some() { Vec::new() } else { opened.overlooked(&input)? };
    let mut quickly = EncodeOptions::default();
    quickly.coding.effort = Effort::Fast;
    mapchain_io::mapc_file::write(&staging, None, |writer| {
        write_map(writer, &input, opened, &quickly, scratch, observer)
    })?;
    let lost = Job { container: &mapc_file::open(&staging.path())?, options: &options, ..job }.run()?;
    Ok([unread, lost].concat())
}

fn wanted_kind(job: Job) -> DatasetKind {
    let is_tile_table = |name: &str| {
        TileReader::of(job.container).ok().flatten().is_some_and(|reader| reader.pyramids(Some(name)).is_ok())
    };
    let may_be_raster = job.options.bbox.is_none()
        && job.options.crs.is_none()
        && job.options.layer.as_deref().is_none_or(is_tile_table);
    if job.options.window.is_some() || may_be_raster && job.driver(DatasetKind::Rasters).is_ok() {
        DatasetKind::Rasters
    } else {
        DatasetKind::Vectors
    }
}
