//! A .mapc file to the format that the output's name asks for.

mod conversion;
pub(crate) mod files;
mod naming;
pub(crate) mod raster;
mod tiles;
mod vector;

pub(crate) use conversion::unpack;
pub(crate) use naming::default_output;

use crate::raster::Window;
use crate::tiles::{Scheme, TileId};
use crate::{Error, ErrorKind, Observer, Result, mapc_file};
use mapchain_codec::error::InFile;
use mapchain_format::container::{Container, PartKind};
use mapchain_format::content::Content;
use mapchain_format::files::FilesReader;
use mapchain_format::map::files::Purpose;
use mapchain_format::map::shown;
use mapchain_format::raster::{RasterReader, read_overviews};
use mapchain_format::tiles::TileReader;
use mapchain_format::wording::listed;
use mapchain_io::files::Leftovers;
use mapchain_io::gdal::{DatasetKind, Driver};
use mapchain_io::os::path_of;
use mapchain_io::outlet::{Outlet, is_standard_output};
use mapchain_io::staging::Destination;
use std::path::{Path, PathBuf};

/// Choices for [`decode_file`]. Start from the default and set the fields that you need.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DecodeOptions {
    /// GDAL's name of the format, or `MBTiles`, `PMTiles` or `folder`, in place of what the extension says.
    pub format: Option<String>,
    /// Only this rectangle of a raster.
    pub window: Option<Window>,
    /// Only this layer, or this tile table of a GeoPackage.
    pub layer: Option<String>,
    /// Only the features whose bounding box meets this one: the least x and y, then the greatest.
    pub bbox: Option<[f64; 4]>,
    /// The coordinate system to reproject layers to, as GDAL reads it: `EPSG:4326`, WKT or a PROJ string. `bbox` stays
    /// in their own.
    pub crs: Option<String>,
    /// Only this tile. Of the other choices, only `layer` and `force` go with it.
    pub tile: Option<TileId>,
    /// GDAL's creation options for the output, each as `KEY=VALUE`.
    pub creation_options: Vec<String>,
    /// Which way a tile folder's rows are to count.
    pub scheme: Option<Scheme>,
    /// Whether to leave out a raster's overviews.
    pub skip_overviews: bool,
    /// Whether an output that exists is replaced.
    pub force: bool,
}

impl DecodeOptions {
    /// Whether it asks for something that only a raster or a layer can give.
    fn wants_map(&self) -> bool {
        self.window.is_some() || self.bbox.is_some() || self.crs.is_some() || !self.creation_options.is_empty()
    }
}

/// What [`decode_file`] has written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Decoded {
    /// The output.
    pub path: PathBuf,
    /// Its size, with its sidecars.
    pub bytes: u64,
}

/// Writes a `.mapc` file in another format. Without an `output`, a raster becomes a GeoTIFF and anything else what it
/// was, beside the input. `observer` is warned of whatever the output does not hold.
///
/// The output `-` is standard output, where layers become GeoJSON unless `options` name a format.
pub fn decode_file(
    input: &Path,
    output: Option<&Path>,
    options: &DecodeOptions,
    observer: &dyn Observer,
) -> Result<Decoded> {
    let stage =
        |path: &Path| Outlet::file(&Destination { path: path.to_owned(), force: options.force }, &[input.to_owned()]);
    if let Some(id) = options.tile {
        if options.wants_map() || options.format.is_some() || options.scheme.is_some() {
            return Err(Error::input("can give a single tile only as it is").in_file(input));
        }
        let tile = read_tile(input, id, options.layer.as_deref(), observer)?;
        let path = output.map_or_else(|| naming::default_tile_output(input, id, &tile), Path::to_owned);
        let outlet = if is_standard_output(&path) { Outlet::stream("tile".as_ref(), None) } else { stage(&path) }?;
        std::fs::write(&outlet.path, tile).in_file(&outlet.name)?;
        return Ok(Decoded { path, bytes: outlet.publish()?.bytes });
    }

    let container = mapc_file::open(input)?;
    let path = match output {
        Some(path) => path.to_owned(),
        None => default_output(input, &container, options).in_file(input)?,
    };
    let outlet = if is_standard_output(&path) {
        Outlet::stream(&naming::stream_name(input, &container, options).in_file(input)?, options.format.as_deref())?
    } else {
        stage(&path)?
    };
    let staging = &outlet.staging;
    // What is wrong with the data is the input's fault, and a failed write the output's.
    let blame =
        |error: Error| if error.kind() == ErrorKind::Io { staging.explain(error) } else { error.in_file(input) };
    let job = Job { container: &container, path: &outlet.path, scratch: staging.scratch(), options, observer };
    let mut lost = job.run().map_err(blame)?;
    lost.extend(archived_sidecars(&container).in_file(input)?);
    let leftovers = Leftovers::beside(&path, &staging.folder());
    let name = outlet.name.clone();
    let published = outlet.publish()?;
    lost.extend(published.lost);
    raster::warn_of_leftovers(leftovers, &path, observer);
    if !lost.is_empty() {
        observer.warn_of_loss(format!("{} does not hold {}", name.display(), listed(&lost)));
    }
    mapc_file::warn_of_corrections(&container, observer);
    Ok(Decoded { path, bytes: published.bytes })
}

/// One tile of a file, or of its tile table `table`. It fails if there is no such tile. For more than one, open a
/// [`TileSet`](crate::tiles::TileSet).
pub fn read_tile(input: &Path, id: TileId, table: Option<&str>, observer: &dyn Observer) -> Result<Vec<u8>> {
    let container = mapc_file::open(input)?;
    let tile = tiles::single(&container, table, id.address()).in_file(input)?;
    mapc_file::warn_of_corrections(&container, observer);
    Ok(tile)
}

fn archived_sidecars(container: &Container) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for files in FilesReader::all(container)?.iter().filter(|files| matches!(files.purpose, Purpose::Archive(_))) {
        names.extend(files.names()?);
    }
    Ok(names.iter().map(|name| format!("the sidecar {}, which `restore` writes", shown(name))).collect())
}

/// The writing of one output, at a place where it need not be atomic.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub container: &'a Container,
    pub path: &'a Path,
    pub scratch: &'a Path,
    pub options: &'a DecodeOptions,
    pub observer: &'a dyn Observer,
}

impl Job<'_> {
    /// Writes the output and its sidecars, and returns the names of what they do not hold.
    pub fn run(self) -> Result<Vec<String>> {
        self.write(Content::of(self.container)?)
    }

    fn write(self, content: Content) -> Result<Vec<String>> {
        let options = self.options;
        let has_layers = self.container.part(PartKind::Layer).is_some();
        let store = naming::tile_store(self.path, options).filter(|_| !options.wants_map());
        match content {
            Content::Raster(part) if !has_layers || !self.wants_layers() => {
                refuse("a raster", "--layer", options.layer.is_some())?;
                refuse("a raster", "--bbox", options.bbox.is_some())?;
                refuse("a raster", "--crs", options.crs.is_some())?;
                refuse("a raster", "--scheme", options.scheme.is_some())?;
                let reader = RasterReader::new(&part)?;
                let overviews = read_overviews(self.container, &reader)?;
                let mut lost = raster::write(&reader, overviews, self.path, options, self.observer)?;
                if has_layers {
                    lost.push("the vector layers, which --layer gets".into());
                }
                Ok(lost)
            }
            Content::Raster(_) | Content::Layers => {
                refuse("vector layers", "--window", options.window.is_some())?;
                refuse("vector layers", "--scheme", options.scheme.is_some())?;
                vector::write(self)
            }
            Content::Chains => Err(Error::input("holds bare chains, which only the library reads")),
            Content::Tiles(reader) => {
                // A GeoPackage may have vector layers beside its tiles.
                let wants_tiles = options.layer.is_none() || reader.pyramids(options.layer.as_deref()).is_ok();
                match store {
                    Some(store) if wants_tiles => tiles::write(self, &reader, store),
                    _ => conversion::convert(self),
                }
            }
            Content::Files(files, main) => match (TileReader::of(self.container)?, store) {
                _ if self.wants_own_format(main.as_deref()) => {
                    files::write(self, &files, main.as_deref())?;
                    Ok(Vec::new())
                }
                (Some(reader), Some(store)) => tiles::write(self, &reader, store),
                _ => match Content::as_map(self.container)? {
                    Content::Files(..) => conversion::convert(self),
                    map => self.write(map),
                },
            },
        }
    }

    fn driver(self, kind: DatasetKind) -> Result<Driver> {
        Driver::for_output(self.path, self.options.format.as_deref(), kind)
    }

    fn wants_layers(self) -> bool {
        let options = self.options;
        let is_about_layers = options.layer.is_some() || options.bbox.is_some() || options.crs.is_some();
        is_about_layers || self.driver(DatasetKind::Rasters).is_err()
    }

    /// Whether files that were kept whole are wanted as they were. A folder has no `main` file.
    fn wants_own_format(self, main: Option<&[u8]>) -> bool {
        let extension = self.path.extension().unwrap_or_default();
        let is_same =
            main.is_none_or(|main| extension.eq_ignore_ascii_case(path_of(main).extension().unwrap_or_default()));
        is_same && !self.options.wants_map() && self.options.layer.is_none() && self.options.format.is_none()
    }
}

fn refuse(content: &str, flag: &str, is_given: bool) -> Result<()> {
    if is_given { Err(Error::input(format!("holds {content}, so {flag} does not apply"))) } else { Ok(()) }
}
