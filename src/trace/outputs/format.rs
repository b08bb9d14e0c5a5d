//! Which writer an output gets.

use crate::trace::TraceOutput;
use crate::{Error, Result};
use mapchain_format::map::tiles::Store;
use mapchain_io::bulk::vector_tiles::{MAX_ZOOM, Zooms};
use mapchain_io::bulk::{flatgeobuf, geopackage};
use mapchain_io::open::has_extension;
use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    FlatGeobuf,
    GeoPackage,
    Mapc,
    Tiles(Store, ZoomChoice),
    /// Through GDAL, with levels as Z and without fields.
    Dxf,
    /// Through GDAL, feature by feature.
    Other,
}

/// The creation options MINZOOM and MAXZOOM.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct ZoomChoice {
    min: Option<u8>,
    max: Option<u8>,
}

impl Format {
    /// `path` is where the output is written.
    pub fn of(output: &TraceOutput, path: &Path) -> Result<Self> {
        let is = |name: &str, extension: &str| match &output.format {
            Some(format) => format.eq_ignore_ascii_case(name),
            None => has_extension(path, &[extension]),
        };
        let options = &output.creation_options;
        for store in [Store::MbTiles, Store::PmTiles].into_iter().filter(|store| is(store.name(), store.extension())) {
            match options.iter().find(|option| !ZoomChoice::takes(option)) {
                None => return Ok(Self::Tiles(store, ZoomChoice::of(options)?)),
                Some(option) if store == Store::PmTiles => {
                    let error = Error::input(format!("PMTiles has no creation option {option}"));
                    return Err(error.remedy("it has MINZOOM and MAXZOOM"));
                }
                // GDAL's own writer of MBTiles has more.
                Some(_) => {}
            }
        }
        Ok(if is("mapc", "mapc") {
            if !options.is_empty() {
                return Err(Error::input("a .mapc file has no creation options").remedy("leave out --co"));
            }
            Self::Mapc
        } else if is("DXF", "dxf") {
            Self::Dxf
        } else if !options.is_empty() {
            Self::Other
        } else if is(flatgeobuf::DRIVER, "fgb") && path.extension().is_some() {
            // Without an extension, GDAL makes a folder of it.
            Self::FlatGeobuf
        } else if is(geopackage::DRIVER, "gpkg") && !has_extension(path, &["zip"]) {
            Self::GeoPackage
        } else {
            Self::Other
        })
    }
}

impl ZoomChoice {
    fn takes(option: &str) -> bool {
        ["MINZOOM=", "MAXZOOM="].iter().any(|key| option.to_uppercase().starts_with(key))
    }

    fn of(options: &[String]) -> Result<Self> {
        let mut choice = Self::default();
        for (key, value) in options.iter().filter_map(|option| option.split_once('=')) {
            let zoom = value.parse().ok().filter(|&zoom| zoom <= MAX_ZOOM);
            let zoom = zoom.ok_or_else(|| Error::input(format!("{key} must be from 0 to {MAX_ZOOM}, not {value}")))?;
            *if key.eq_ignore_ascii_case("MINZOOM") { &mut choice.min } else { &mut choice.max } = Some(zoom);
        }
        if choice.min.zip(choice.max).is_some_and(|(min, max)| min > max) {
            return Err(Error::input("MINZOOM must not be above MAXZOOM"));
        }
        Ok(choice)
    }

    /// What was not chosen is as `suited` has it, as far as the other allows.
    pub fn or(self, suited: Zooms) -> Zooms {
        let max = self.max.unwrap_or(suited.max.max(self.min.unwrap_or(0)));
        Zooms { min: self.min.unwrap_or(suited.min.min(max)), max }
    }
}
