//! An output that goes to a file or to standard output. Either way it is complete before anyone sees a byte of it.

use crate::gdal::Driver;
use crate::shapefile;
use crate::staging::{Destination, Staging};
use mapchain_codec::error::{Error, InFile, Result};
use mapchain_format::map::tiles::Store;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const STANDARD_OUTPUT_NAMES: [&str; 3] = ["-", "/vsistdout", "/dev/stdout"];
/// What messages call it.
const STANDARD_OUTPUT: &str = "standard output";
/// The formats that are nothing without their other files.
const FORMATS_OF_SEVERAL_FILES: [&str; 4] = [shapefile::DRIVER, "MapInfo File", "OpenFileGDB", "MVT"];

/// Whether an output's name stands for standard output: `-`, `/vsistdout/` or `/dev/stdout`.
pub fn is_standard_output(path: &Path) -> bool {
    STANDARD_OUTPUT_NAMES.iter().any(|name| path == Path::new(name))
}

pub struct Outlet {
    pub staging: Staging,
    /// Where to write the output.
    pub path: PathBuf,
    /// What messages call it.
    pub name: PathBuf,
    is_stream: bool,
}

/// What has been published.
pub struct Published {
    pub bytes: u64,
    /// The other files of the output, which a stream has no place for.
    pub lost: Vec<String>,
}

impl Outlet {
    /// Fails at once if the destination is taken, or is one of the `inputs` or within one.
    pub fn file(destination: &Destination, inputs: &[PathBuf]) -> Result<Self> {
        let staging = Staging::new(destination, inputs)?;
        Ok(Self { path: staging.path(), staging, name: destination.path.clone(), is_stream: false })
    }

    /// Standard output, for which a file of this name is made in the system's temporary folder. Its extension gives way
    /// to that of `format`, if there is one.
    pub fn stream(file_name: &Path, format: Option<&str>) -> Result<Self> {
        let name = PathBuf::from(STANDARD_OUTPUT);
        let destination = Destination { path: name.clone(), force: true };
        let staging = Staging::working_in(Some(&std::env::temp_dir()), &destination, &[])?;
        let mut path = staging.folder().join(file_name.file_name().unwrap_or("output".as_ref()));
        if let Some(format) = format {
            path.set_extension(extension_of(format).in_file(&name)?);
        }
        Ok(Self { staging, path, name, is_stream: true })
    }

    pub fn publish(self) -> Result<Published> {
        if !self.is_stream {
            return Ok(Published { bytes: self.staging.publish()?, lost: Vec::new() });
        }
        self.send().in_file(&self.name)
    }

    fn send(&self) -> Result<Published> {
        if !self.path.is_file() {
            return Err(several_files());
        }
        self.staging.check_room()?;
        let mut lost = Vec::new();
        for entry in self.staging.folder().read_dir()? {
            let path = entry?.path();
            if path != self.path {
                lost.push(format!("the file {}", path.file_name().unwrap_or_default().display()));
            }
        }
        lost.sort();

        let mut file = File::open(&self.path)?;
        let mut out = io::stdout().lock();
        match io::copy(&mut file, &mut out).and_then(|_| out.flush()) {
            // A reader that has gone away, as `head` does, is no failure of ours.
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(Published { bytes: file.metadata()?.len(), lost }),
        }
    }
}

fn extension_of(format: &str) -> Result<String> {
    if FORMATS_OF_SEVERAL_FILES.iter().any(|known| known.eq_ignore_ascii_case(format)) {
        return Err(several_files());
    }
    if let Some(store) = Store::ALL.into_iter().find(|store| store.name().eq_ignore_ascii_case(format)) {
        return Ok(store.extension().into());
    }
    if format.eq_ignore_ascii_case("mapc") {
        return Ok("mapc".into());
    }
    Ok(Driver::named(format)?.extensions().into_iter().next().unwrap_or_else(|| "out".into()))
}

fn several_files() -> Error {
    Error::input("cannot take a format of several files")
        .remedy("choose one such as GeoJSON or FlatGeobuf with --format, or name the output with -o")
}
