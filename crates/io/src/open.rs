//! Finds out what an input is, and opens it.

use crate::gdal::{Dataset, DatasetKind, Driver, GdalRaster};
use crate::os::open_file;
use crate::overlooked::overlooked;
use crate::tiles::TileStore;
use crate::{netpbm, shapefile};
use mapchain_codec::error::{Error, ErrorKind, InFile, Result};
use mapchain_format::map::shown;
use mapchain_format::map::tiles::Scheme;
use mapchain_format::observer::Observer;
use mapchain_format::raster::RasterSource;
use mapchain_format::vector::VectorSource;
use mapchain_format::wording::listed;
use std::io::Read;
use std::path::{Path, PathBuf};

pub enum Source {
    /// At least one of the two.
    Map {
        raster: Option<Box<dyn RasterSource>>,
        vectors: Option<Box<dyn VectorSource>>,
    },
    Tiles(TileStore),
}

/// An input, opened.
pub struct Opened {
    pub source: Source,
    /// GDAL's name of the format.
    pub format: String,
    /// The files that it consists of.
    pub files: Vec<PathBuf>,
    /// Whether GDAL read it, and not a reader of our own.
    pub is_from_gdal: bool,
}

impl Opened {
    /// Names what the file at `path` holds, but is not read with it.
    pub fn overlooked(&self, path: &Path) -> Result<Vec<String>> {
        match &self.source {
            Source::Map { raster, .. } => overlooked(path, &self.format, raster.as_ref().map(|raster| raster.info())),
            Source::Tiles(_) => Ok(Vec::new()),
        }
    }
}

pub struct OpenOptions<'a> {
    /// With anything but `Either`, a tile set is opened through GDAL too.
    pub kind: DatasetKind,
    pub scheme: Option<Scheme>,
    pub scratch: &'a Path,
}

/// The first bytes of a file; nothing for a folder, or for one of GDAL's names such as `NETCDF:"a.nc":sst`.
pub fn start_of(path: &Path) -> Result<Vec<u8>> {
    let name = path.as_os_str().as_encoded_bytes();
    if path.is_dir() || !path.exists() && (name.contains(&b':') || name.starts_with(b"/vsi")) {
        return Ok(Vec::new());
    }
    let mut start = Vec::new();
    open_file(path)?.take(64).read_to_end(&mut start)?;
    if start.is_empty() { Err(Error::input("is empty")) } else { Ok(start) }
}

pub fn is_mapc(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "mapc")
        || start_of(path).is_ok_and(|start| start.starts_with(b"MAPC"))
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|extension| extensions.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

pub fn open(path: &Path, request: &OpenOptions, observer: &dyn Observer) -> Result<Opened> {
    open_unnamed(path, request, observer).in_file(path)
}

fn open_unnamed(path: &Path, request: &OpenOptions, observer: &dyn Observer) -> Result<Opened> {
    let (start, mut files) = (start_of(path)?, vec![path.to_owned()]);
    if start.starts_with(b"MAPC") {
        return Err(Error::input("is a .mapc file already"));
    }
    if request.kind == DatasetKind::Either
        && let Some(tiles) = TileStore::open(path, &start, request.scheme, request.scratch)?
    {
        return Ok(Opened {
            format: tiles.info.store.name().into(),
            source: Source::Tiles(tiles),
            files,
            is_from_gdal: false,
        });
    }
    if netpbm::is_netpbm(&start) {
        let raster = netpbm::read(&std::fs::read(path)?)?;
        return Ok(Opened {
            source: Source::Map { raster: Some(Box::new(raster)), vectors: None },
            format: "PNM".into(),
            is_from_gdal: false,
            files,
        });
    }
    let name = gdal_name(path, &start, request.scratch, observer)?;
    let open = |kind: DatasetKind| {
        // Text is read as the bytes that it is, and GeoJSON with the members that GDAL would drop.
        let options = match Driver::identify(&name)?.map(Driver::name).as_deref() {
            Some(shapefile::DRIVER) => vec!["ENCODING=".into()],
            None if name != path || path.is_dir() => vec!["@ENCODING=".into()],
            Some("GeoJSON") => vec!["NATIVE_DATA=YES".into()],
            _ => Vec::new(),
        };
        Dataset::open(&name, kind, &options)
    };
    // GDAL would take a table of points for a grid, and drop its other columns.
    let is_table = request.kind == DatasetKind::Either && has_extension(path, &["csv", "tsv"]);
    let dataset = open(if is_table { DatasetKind::Vectors } else { request.kind })?
        .ok_or_else(|| unrecognised(path, request.kind))?;
    let (format, subdatasets) = (dataset.driver().name(), dataset.subdatasets());
    files.extend(dataset.files().into_iter().filter(|file| file != path));
    if format == shapefile::DRIVER && name == path {
        let shapes =
            if path.is_dir() { path.read_dir()?.flatten().map(|entry| entry.path()).collect() } else { files.clone() };
        shapes
            .iter()
            .filter(|file| has_extension(file, &["shp"]))
            .try_for_each(|shp| shapefile::check_parts(shp).in_file(shp))?;
    }
    if request.kind != DatasetKind::Vectors && subdatasets.len() > usize::from(dataset.band_count() > 0) {
        let names: Vec<_> = subdatasets.iter().map(|name| format!("\n    {}", shown(name))).collect();
        let remedy = format!(
            "name one in quotes as the input, as in '{}', or add --exact to keep the file whole",
            shown(&subdatasets[0])
        );
        return Err(Error::new(ErrorKind::NotOneMap, format!("holds {} subdatasets:{}", names.len(), names.concat()))
            .remedy(remedy));
    }
    let has_layers = request.kind != DatasetKind::Rasters && dataset.layer_count() > 0;
    let source = match (request.kind != DatasetKind::Vectors && dataset.band_count() > 0, has_layers) {
        (true, _) => Source::Map {
            raster: Some(Box::new(GdalRaster::new(&name, dataset)?)),
            vectors: if has_layers { open(DatasetKind::Vectors)?.map(|dataset| Box::new(dataset) as _) } else { None },
        },
        (false, true) => Source::Map { raster: None, vectors: Some(Box::new(dataset)) },
        (false, false) => {
            return Err(Error::new(ErrorKind::NotOneMap, "holds no raster, layer or tile")
                .remedy("add --exact to keep it as it is"));
        }
    };
    Ok(Opened { source, format, files, is_from_gdal: true })
}

/// The name under which GDAL is to open `path`.
fn gdal_name(path: &Path, start: &[u8], scratch: &Path, observer: &dyn Observer) -> Result<PathBuf> {
    if has_extension(path, &["shp"]) && !path.is_dir() {
        shapefile::check_parts(path)?;
    }
    if has_extension(path, &["zip"]) && start.starts_with(b"PK") {
        let (name, others) = shapefile::within_zip(path)?;
        if !others.is_empty() {
            observer.warn(format!(
                "only its Shapefiles are stored, not {}; --exact keeps the zip file whole",
                listed(&others)
            ));
        }
        return Ok(name);
    }
    crate::plain_text::readable_copy(path, start, scratch).map(|copy| copy.unwrap_or(path.to_owned()))
}

fn unrecognised(path: &Path, kind: DatasetKind) -> Error {
    match kind {
        _ if !path.exists() => Error::input("No such file or directory"),
        DatasetKind::Rasters => Error::new(ErrorKind::Unrecognised, "is not a raster that GDAL recognises"),
        _ if path.is_dir() => {
            Error::input("is a folder without z/x/y tiles").remedy("`mapchain archive` takes a folder of maps")
        }
        _ => {
            Error::new(ErrorKind::Unrecognised, "is not a raster, a vector data set or a tile set that GDAL recognises")
                .remedy("add --exact to store its bytes as they are")
        }
    }
}
