//! Finds out what an input is, and opens it.

use crate::gdal::{Dataset, DatasetKind, Driver, ThreadOption, take_warnings};
use crate::os::{open_file, symlink};
use crate::overlooked::overlooked;
use crate::scratch::create_unique_folder;
use crate::tables::Inspection;
use crate::tiles::{TileStore, database};
use crate::{geojson, left_out, netpbm, plain_text, shapefile};
use mapchain_codec::error::{Error, ErrorKind, InFile, Result};
use mapchain_format::map::shown;
use mapchain_format::map::tiles::Scheme;
use mapchain_format::observer::Observer;
use mapchain_format::raster::RasterSource;
use mapchain_format::vector::VectorSource;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

const MAPC_MAGIC: &[u8] = b"MAPC";
const ZIP_MAGIC: &[u8] = b"PK";
/// Enough of a file's start to tell its format.
const START_BYTES: u64 = 64;

#[expect(clippy::large_enum_variant, reason = "there is one for each input")]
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
            Source::Map { raster, vectors } => {
                let mut found = overlooked(path, &self.format, raster.as_deref())?;
                found.extend(left_out::other_files(path, self)?);
                found.extend(vectors.iter().flat_map(|vectors| vectors.unread()));
                Ok(found)
            }
            Source::Tiles(_) => Ok(Vec::new()),
        }
    }
}

pub struct OpenOptions<'a> {
    /// With anything but `Either`, a tile set is opened through GDAL too.
    pub kind: DatasetKind,
    /// How a tile set numbers its rows, if the user knows better than the set does.
    pub scheme: Option<Scheme>,
    /// A folder for temporary files.
    pub scratch: &'a Path,
}

/// The first bytes of a file; nothing for a folder, or for one of GDAL's names such as `NETCDF:"a.nc":sst`.
pub fn start_of(path: &Path) -> Result<Vec<u8>> {
    let name = path.as_os_str().as_encoded_bytes();
    let looks_like_gdal_name = name.contains(&b':') || name.starts_with(b"/vsi");
    if path.is_dir() || (looks_like_gdal_name && !path.exists()) {
        return Ok(Vec::new());
    }
    let mut start = Vec::new();
    open_file(path)?.take(START_BYTES).read_to_end(&mut start)?;
    if start.is_empty() {
        return Err(Error::input("is empty"));
    }
    Ok(start)
}

/// By its extension or by its first bytes, since those of a damaged or protected file tell nothing.
pub fn is_mapc(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "mapc")
        || start_of(path).is_ok_and(|start| start.starts_with(MAPC_MAGIC))
}

/// In upper or lower case.
pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|extension| extensions.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

/// Tile sets and the Netpbm formats that GDAL lacks get readers of our own, and all else goes to GDAL.
pub fn open(path: &Path, options: &OpenOptions, observer: &dyn Observer) -> Result<Opened> {
    // Those of an earlier input must not be taken for this one's.
    take_warnings();
    open_any(path, options, observer).in_file(path)
}

fn open_any(path: &Path, options: &OpenOptions, observer: &dyn Observer) -> Result<Opened> {
    let start = start_of(path)?;
    if start.starts_with(MAPC_MAGIC) {
        return Err(Error::input("is a .mapc file already"));
    }
    let without_gdal = |format: &str, source: Source| Opened {
        source,
        format: format.into(),
        files: vec![path.to_owned()],
        is_from_gdal: false,
    };
    if options.kind == DatasetKind::Either
        && let Some(tiles) = TileStore::open(path, &start, options.scheme, options.scratch)?
    {
        return Ok(without_gdal(tiles.info.store.name(), Source::Tiles(tiles)));
    }
    if netpbm::is_netpbm(&start) {
        let mut raster = netpbm::read(&fs::read(path)?)?;
        let world_file = crate::misread::WorldFile::place(path, &mut raster.info)?;
        let mut opened = without_gdal("PNM", Source::Map { raster: Some(Box::new(raster)), vectors: None });
        opened.files.extend(world_file);
        return Ok(opened);
    }
    if let Some(grid) = crate::text_grid::open(path, &start, options, observer)? {
        return Ok(grid);
    }
    if options.kind != DatasetKind::Rasters
        && let Some(opened) = crate::text_formats::open(path, &start, options.scratch, observer)?
    {
        return Ok(opened);
    }
    let name = gdal_name(path, &start, options.scratch)?;
    open_with_gdal(path, &name, options.kind)
}

/// Opens a Shapefile whatever its extension, and even if some of its `parts` are missing.
pub fn open_shapefile(path: &Path, parts: &[PathBuf], scratch: &Path) -> Result<Opened> {
    let folder = create_unique_folder(scratch, "shapefile-")?;
    let shp = folder.join(path.file_name().unwrap_or_default()).with_extension("shp");
    symlink(std::path::absolute(path)?, &shp)?;
    for part in parts {
        symlink(std::path::absolute(part)?, folder.join(part.file_name().unwrap_or_default()))?;
    }
    // A missing index is made here, beside the link. One that is there must not be written through its own.
    let lacks_index = !parts.iter().any(|part| has_extension(part, &["shx"]));
    crate::gdal::settle_datums()?;
    let _index = ThreadOption::set(c"SHAPE_RESTORE_SHX", if lacks_index { c"YES" } else { c"NO" });
    open_with_gdal(path, &shp, DatasetKind::Vectors).in_file(path)
}

/// `name` is what GDAL calls `path`.
fn open_with_gdal(path: &Path, name: &Path, kind: DatasetKind) -> Result<Opened> {
    let dataset = open_dataset(path, name, kind)?.ok_or_else(|| unrecognised(path, kind))?;
    let format = dataset.driver().name();
    dataset.load_georeferencing();
    let mut files = vec![path.to_owned()];
    files.extend(dataset.files().into_iter().filter(|file| file != path && file != name));
    if format == shapefile::DRIVER && name == path {
        check_shapefiles(path, &files)?;
    }
    if kind != DatasetKind::Vectors {
        check_one_raster(&dataset)?;
    }
    let has_raster = kind != DatasetKind::Vectors && dataset.band_count() > 0;
    let has_layers = kind != DatasetKind::Rasters && dataset.layer_count() > 0;
    let source = if has_raster {
        let raster = crate::misread::true_raster(name, dataset)?;
        // The raster has taken the data set, so the layers need one of their own.
        let layers = if has_layers { open_dataset(path, name, DatasetKind::Vectors)? } else { None };
        Source::Map { raster: Some(raster), vectors: layers.map(|dataset| inspected(dataset, name)).transpose()? }
    } else if has_layers {
        Source::Map { raster: None, vectors: Some(inspected(dataset, name)?) }
    } else {
        return Err(Error::new(ErrorKind::NotOneMap, "holds no raster, layer or tile")
            .remedy("add --exact to keep it as it is"));
    };
    Ok(Opened { source, format, files, is_from_gdal: true })
}

fn inspected(dataset: Dataset, name: &Path) -> Result<Box<dyn VectorSource>> {
    Ok(Inspection::of(&dataset, name)?.applied_to(dataset))
}

fn open_dataset(path: &Path, name: &Path, kind: DatasetKind) -> Result<Option<Dataset>> {
    let options = match Driver::identify(name)? {
        Some(driver) => verbatim_options(&driver.name()),
        // A zip file or a folder may yet hold Shapefiles. The @ keeps other drivers from warning of the option.
        None if name != path || path.is_dir() => shapefile::OPEN_OPTIONS.map(|option| format!("@{option}")).into(),
        None => Vec::new(),
    };
    Dataset::open(name, kind, &options)
}

/// GDAL's open options to read text as the bytes that it is, and GeoJSON with the members that it would drop.
pub(crate) fn verbatim_options(format: &str) -> Vec<String> {
    match format {
        shapefile::DRIVER => shapefile::OPEN_OPTIONS.map(String::from).into(),
        geojson::DRIVER => vec!["NATIVE_DATA=YES".into()],
        _ => Vec::new(),
    }
}

/// `files` are those that GDAL lists. In a folder it passes over a Shapefile that it cannot open.
fn check_shapefiles(path: &Path, files: &[PathBuf]) -> Result<()> {
    let candidates: Vec<PathBuf> =
        if path.is_dir() { path.read_dir()?.flatten().map(|entry| entry.path()).collect() } else { files.to_vec() };
    for file in &candidates {
        if has_extension(file, &["shp"]) {
            shapefile::check_parts(file).in_file(file)?;
        }
    }
    Ok(())
}

fn check_one_raster(dataset: &Dataset) -> Result<()> {
    let subdatasets = dataset.subdatasets();
    // A file with bands may list itself.
    let allowed = usize::from(dataset.band_count() > 0);
    if subdatasets.len() <= allowed {
        return Ok(());
    }
    let list: String = subdatasets.iter().map(|name| format!("\n    {}", shown(name))).collect();
    let cause = format!("holds {} subdatasets:{list}", subdatasets.len());
    let example = shown(&subdatasets[0]);
    let remedy = format!("name one in quotes as the input, as in '{example}', or add --exact to keep the file whole");
    Err(Error::new(ErrorKind::NotOneMap, cause).remedy(remedy))
}

/// The name under which GDAL is to open `path`.
fn gdal_name(path: &Path, start: &[u8], scratch: &Path) -> Result<PathBuf> {
    if has_extension(path, &["shp"]) && !path.is_dir() {
        shapefile::check_parts(path)?;
    }
    if has_extension(path, &shapefile::ZIP_EXTENSIONS) && start.starts_with(ZIP_MAGIC) {
        return shapefile::within_zip(path);
    }
    if start.starts_with(database::MAGIC) {
        return database::safe_to_read(path, scratch);
    }
    let copy = plain_text::readable_copy(path, start, scratch)?;
    Ok(copy.unwrap_or_else(|| path.to_owned()))
}

fn unrecognised(path: &Path, kind: DatasetKind) -> Error {
    if let Err(error) = path.metadata() {
        return Error::from(error).reworded(ErrorKind::Input, |_| "No such file or directory".into());
    }
    if let Some(error) = crate::misread::unread_variant(path) {
        return error;
    }
    if kind == DatasetKind::Rasters {
        return Error::new(ErrorKind::Unrecognised, "is not a raster that GDAL recognises");
    }
    if path.is_dir() {
        return Error::input("is a folder without z/x/y tiles").remedy("`mapchain archive` takes a folder of maps");
    }
    Error::new(ErrorKind::Unrecognised, "is not a raster, a vector data set or a tile set that GDAL recognises")
        .remedy("add --exact to store its bytes as they are")
}
