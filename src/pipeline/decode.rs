//! `decode`: a .mapc file to the format that the output's name asks for.

use super::encode::{self, Encoding};
use super::files::{self, Purpose};
use super::origin::Origin;
use super::raster::RasterReader;
use super::raster::output::RasterOutput;
use super::source::{self, Opening, has_extension};
use super::staging::{Destination, Staging};
use super::tiles::TileReader;
use super::tiles::output::TileOutput;
use super::vector::output::VectorOutput;
use super::{Observer, listed, raster, stored, tiles, vector};
use crate::codec::{Effort, Options};
use crate::container::{Container, Part, PartKind};
use crate::error::{Error, ErrorKind, InFile, Result};
use crate::formats::gdal::{Driver, DatasetKind};
use crate::formats::shapefile;
use crate::map::geometry::Bounds;
use crate::map::raster::Window;
use crate::map::tiles::{Address, Scheme, Store, TileFormat};
use crate::map::{Text, shown};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Clone, Default)]
pub struct Decoding {
    pub format: Option<String>,
    pub window: Option<Window>,
    pub layer: Option<String>,
    pub bounds: Option<Bounds>,
    pub options: Vec<String>,
    pub scheme: Option<Scheme>,
    pub skip_overviews: bool,
}

/// What a file holds, by the way that it is decoded.
pub enum Content<'a> {
    Raster(usize),
    Layers,
    Tiles(TileReader),
    /// Files kept whole, with the name of the main one; a folder has none.
    Files(&'a Part, Option<Text>),
    Chains,
}

impl<'a> Content<'a> {
    pub fn of(container: &'a Arc<Container>) -> Result<Self> {
        let has = |kind| container.parts.iter().position(|part| part.kind == kind);
        let mut folder = None;
        for part in container.parts_of(PartKind::File) {
            match files::purpose(part)? {
                Purpose::Whole(name) => return Ok(Self::Files(part, Some(name))),
                Purpose::Folder => folder = Some(Self::Files(part, None)),
                Purpose::Archive { .. } => {}
            }
        }
        let others = || {
            has(PartKind::Raster)
                .map(Self::Raster)
                .or(has(PartKind::Layer).map(|_| Self::Layers))
                .or(folder)
                .or(has(PartKind::Chains).map(|_| Self::Chains))
        };
        TileReader::of(container)?.map(Self::Tiles).or_else(others).ok_or_else(|| Error::damaged("holds no map"))
    }

    pub fn store(&self) -> Option<Store> {
        if let Self::Tiles(reader) = self { Some(reader.head.info.store) } else { None }
    }

    /// The extension of the format that the file is decoded to unless the user says otherwise; none for a folder.
    fn extension(&self, container: &Container, decoding: &Decoding) -> Result<String> {
        let of_driver = |name: &str| Ok(Driver::named(name)?.extensions().into_iter().next().unwrap_or_default());
        match (self, decoding.format.as_deref()) {
            (_, Some(format)) => {
                store_named(format).map_or_else(|| of_driver(format), |store| Ok(store.extension().into()))
            }
            (Self::Raster(_), _) => Ok("tif".into()),
            (Self::Tiles(reader), _) => Ok(reader.head.info.store.extension().into()),
            (Self::Files(_, name), _) => Ok(name
                .as_ref()
                .and_then(|name| Path::new(OsStr::from_bytes(name)).extension())
                .unwrap_or_default()
                .to_string_lossy()
                .into()),
            _ => match Origin::read(container)?.format.as_str() {
                shapefile::DRIVER if decoding.layer.is_none() && container.parts_of(PartKind::Layer).count() > 1 => {
                    Ok(String::new())
                }
                "GeoJSON" => Ok("geojson".into()),
                format if Driver::named(format).is_ok_and(|driver| driver.writes(DatasetKind::Vectors)) => of_driver(format),
                _ => Ok("gpkg".into()),
            },
        }
    }
}

fn store_named(format: &str) -> Option<Store> {
    Store::ALL.into_iter().find(|store| store.name().eq_ignore_ascii_case(format))
}

/// The input's name with the extension of its format. An archive's `roads.shp.mapc` has it already.
pub fn default_output(input: &Path, container: &Arc<Container>, decoding: &Decoding) -> Result<PathBuf> {
    let (stem, extension) = (input.with_extension(""), Content::of(container)?.extension(container, decoding)?);
    Ok(if extension.is_empty() || has_extension(&stem, &[&extension]) { stem } else { input.with_extension(extension) })
}

/// Returns the output's path and size.
pub fn decode(
    input: &Path,
    output: Option<&Path>,
    force: bool,
    decoding: &Decoding,
    observer: &dyn Observer,
) -> Result<(PathBuf, u64)> {
    let container = stored::open(input)?;
    let path = output
        .map_or_else(|| default_output(input, &container, decoding), |path| Ok(path.to_owned()))
        .in_file(input)?;
    let staging = Staging::new(&Destination { path: path.clone(), force }, &[input.to_owned()])?;
    // What is wrong with the data is the input's fault, and a failed write the output's.
    let blame =
        |error: Error| if error.kind() == ErrorKind::Io { staging.explain(error) } else { error.in_file(input) };
    let mut lost = decode_to(&container, &staging.path(), staging.scratch(), decoding, observer).map_err(blame)?;
    for part in container.parts_of(PartKind::File) {
        if let Ok(Purpose::Archive { .. }) = files::purpose(part) {
            let names = files::names(&container, part).in_file(input)?;
            lost.extend(names.iter().map(|name| format!("the sidecar {}, which `restore` writes", shown(name))));
        }
    }
    let size = staging.publish()?;
    if !lost.is_empty() {
        observer.warn(format!("{} does not hold {}", path.display(), listed(&lost)));
    }
    stored::warn_of_corrections(&container, observer);
    Ok((path, size))
}

/// One tile's bytes, and a name for its file.
pub fn decode_tile(
    input: &Path,
    address: Address,
    table: Option<&str>,
    observer: &dyn Observer,
) -> Result<(PathBuf, Vec<u8>)> {
    let container = stored::open(input)?;
    let reader = TileReader::of(&container)
        .and_then(|reader| reader.ok_or_else(|| Error::input("is not a tile set, so --tile does not apply")));
    let tile = reader.and_then(|reader| tiles::output::single(&reader, table, address)).in_file(input)?;
    stored::warn_of_corrections(&container, observer);
    let suffix = format!("-{}.{}", address.to_string().replace('/', "-"), TileFormat::of(&tile).names().0);
    Ok((super::staging::with_suffix(&input.with_extension(""), &suffix), tile))
}

fn refuse_flags(kind: &str, flags: &[(&str, bool)]) -> Result<()> {
    flags
        .iter()
        .find(|flag| flag.1)
        .map_or(Ok(()), |flag| Err(Error::input(format!("holds {kind}, so {} does not apply", flag.0))))
}

/// Writes `path` and its sidecars, and returns the names of what they do not hold.
pub fn decode_to(
    container: &Arc<Container>,
    path: &Path,
    scratch: &Path,
    decoding: &Decoding,
    observer: &dyn Observer,
) -> Result<Vec<String>> {
    let Decoding { format, window, layer, bounds, options, scheme, skip_overviews } = decoding;
    let (format, layer) = (format.as_deref(), layer.as_deref());
    let store = format.map_or_else(
        || {
            Store::ALL
                .into_iter()
                .find(|store| path.extension().unwrap_or_default().eq_ignore_ascii_case(store.extension()))
        },
        store_named,
    );
    let wants_map = window.is_some() || bounds.is_some() || !options.is_empty();
    let has_layers = container.parts_of(PartKind::Layer).next().is_some();
    let wants_layers =
        || layer.is_some() || bounds.is_some() || Driver::for_output(path, format, DatasetKind::Rasters).is_err();
    match Content::of(container)? {
        Content::Raster(part) if !has_layers || !wants_layers() => {
            refuse_flags(
                "a raster",
                &[("--layer", layer.is_some()), ("--bbox", bounds.is_some()), ("--scheme", scheme.is_some())],
            )?;
            let reader = RasterReader::new(container, part)?;
            let window = window.unwrap_or(reader.head.info.whole());
            let mut lost = raster::output::write(
                &reader,
                &RasterOutput { path, format, options, window, with_overviews: !skip_overviews },
                observer,
            )?;
            lost.extend(has_layers.then(|| "the vector layers, which --layer gets".into()));
            Ok(lost)
        }
        Content::Raster(_) | Content::Layers => {
            refuse_flags("vector layers", &[("--window", window.is_some()), ("--scheme", scheme.is_some())])?;
            vector::output::write(container, &VectorOutput { path, format, options, layer, bounds: *bounds }, observer)
        }
        Content::Chains => Err(Error::input("holds bare chains, which only the library reads")),
        Content::Tiles(reader) => {
            match store.filter(|_| !wants_map && (reader.pyramids(layer).is_ok() || layer.is_none())) {
                Some(store) => tiles::output::write(
                    &reader,
                    &TileOutput { path, store, scheme: *scheme, table: layer, scratch },
                    observer,
                ),
                None => convert(container, path, scratch, decoding, observer),
            }
        }
        Content::Files(part, main) => {
            let stored = Path::new(OsStr::from_bytes(main.as_deref().unwrap_or_default()));
            let is_own = main.is_none()
                || path.extension().unwrap_or_default().eq_ignore_ascii_case(stored.extension().unwrap_or_default());
            let reader = TileReader::of(container)?;
            if is_own && !wants_map && layer.is_none() && format.is_none() {
                let spool = reader.map(|reader| reader.spool(scratch, observer)).transpose()?;
                let rename = |name: &[u8]| main.as_ref().map_or(name.to_vec(), |main| files::renamed(name, main, path));
                let folder = if main.is_some() { super::staging::folder_of(path) } else { path };
                return files::extract(container, part, folder, &rename, spool.as_ref(), observer).map(|()| Vec::new());
            }
            match (reader, store.filter(|_| !wants_map)) {
                (Some(reader), Some(store)) => tiles::output::write(
                    &reader,
                    &TileOutput { path, store, scheme: *scheme, table: layer, scratch },
                    observer,
                ),
                _ => convert(container, path, scratch, decoding, observer),
            }
        }
    }
}

/// Writes a tile set or a file that was kept whole as itself, in a new folder in `scratch`.
pub fn unpack(container: &Arc<Container>, scratch: &Path, observer: &dyn Observer) -> Result<PathBuf> {
    let name = match Content::of(container)? {
        Content::Files(_, Some(name)) => {
            Path::new(OsStr::from_bytes(&name)).file_name().unwrap_or("map".as_ref()).into()
        }
        Content::Tiles(reader) if reader.head.info.store == Store::GeoPackage => PathBuf::from("tiles.gpkg"),
        // GDAL reads neither folders nor PMTiles as a raster.
        Content::Tiles(_) => PathBuf::from("tiles.mbtiles"),
        _ => PathBuf::from("folder"),
    };
    let path = tempfile::tempdir_in(scratch)?.keep().join(name);
    decode_to(container, &path, scratch, &Decoding::default(), observer).map(|_| path)
}

/// Gets a raster or layers out of a tile set or a file that was kept whole, by reading it as any other input.
fn convert(
    container: &Arc<Container>,
    path: &Path,
    scratch: &Path,
    decoding: &Decoding,
    observer: &dyn Observer,
) -> Result<Vec<String>> {
    let mut decoding = decoding.clone();
    let writes = |holds| Driver::for_output(path, decoding.format.as_deref(), holds).map(drop);
    let is_table =
        |name: &str| TileReader::of(container).ok().flatten().is_some_and(|reader| reader.pyramids(Some(name)).is_ok());
    let is_raster = decoding.window.is_some()
        || decoding.bounds.is_none()
            && decoding.layer.as_deref().is_none_or(is_table)
            && writes(DatasetKind::Rasters).is_ok();
    writes(if is_raster { DatasetKind::Rasters } else { DatasetKind::Vectors })?;
    let mut input = unpack(container, scratch, observer)?;
    if let Some(table) = decoding.layer.take_if(|_| is_raster).filter(|_| has_extension(&input, &["gpkg"])) {
        input = format!("GPKG:{}:{table}", input.display()).into();
    }
    let staging = Staging::new(&Destination { path: scratch.join("converted.mapc"), force: true }, &[])?;
    let opening = Opening { holds: if is_raster { DatasetKind::Rasters } else { DatasetKind::Vectors }, scheme: None, scratch };
    let encoding = Encoding { options: Options { effort: Effort::Fast, ..Options::default() }, ..Encoding::default() };
    let unsuited = |error: Error| {
        Error::input(format!(
            "holds {}, which {}",
            shown(input.file_name().unwrap_or_default().as_bytes()),
            error.cause()
        ))
    };
    stored::write(&staging, None, |writer| {
        encode::write_map(
            writer,
            &input,
            source::open(&input, &opening, observer).map_err(unsuited)?,
            &encoding,
            observer,
        )
    })?;
    decode_to(&stored::open(&staging.path())?, path, scratch, &decoding, observer)
}
