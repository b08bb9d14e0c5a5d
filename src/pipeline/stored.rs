//! A .mapc file on disk: opening one, and writing one with its check and protection.

use super::staging::Staging;
use super::{Observer, counted};
use crate::container::protection::{Damage, Protection, protect};
use crate::container::{Container, Writer};
use crate::error::{Error, InFile, Result};
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::Arc;

/// Opens a regular file. A pipe would block for ever, and cannot be read twice.
pub fn open_file(path: &Path) -> Result<File> {
    match path.metadata().in_file(path)? {
        metadata if metadata.is_file() => File::open(path).in_file(path),
        metadata => Err(Error::input(if metadata.is_dir() { "is a folder" } else { "is not a regular file" }).in_file(path)),
    }
}

pub fn open(path: &Path) -> Result<Arc<Container>> {
    Container::open(Arc::new(open_file(path)?)).map(Arc::new).in_file(path)
}

/// What protection has put right so far, in words.
pub fn corrections(container: &Container) -> Option<String> {
    let Damage { restored_packets, lost_packets, flipped_bits, extra_bytes } = container.guard.as_ref()?.damage();
    let counts = [
        (restored_packets + lost_packets, "damaged packet"),
        (flipped_bits, "flipped bit"),
        (extra_bytes as usize, "stray byte"),
    ];
    let found: Vec<String> =
        counts.into_iter().filter(|count| count.0 > 0).map(|(count, noun)| counted(count, noun)).collect();
    (!found.is_empty()).then(|| super::listed(&found))
}

pub fn warn_of_corrections(container: &Container, observer: &dyn Observer) {
    if let Some(found) = corrections(container) {
        observer.warn(format!("corrected {found}; `mapchain repair` writes a sound file"));
    }
}

/// A file whose errors name the output, since they come up amid the reading of the input.
struct Output(BufWriter<File>, Option<std::io::Error>);

impl Output {
    fn noting<T>(&mut self, result: std::io::Result<T>) -> std::io::Result<T> {
        result.map_err(|error| self.1.insert(error).kind().into())
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let result = self.0.write(bytes);
        self.noting(result)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        let result = self.0.flush();
        self.noting(result)
    }
}

/// Writes the staged file, with the parts that `fill` adds.
pub fn write<T>(
    staging: &Staging,
    protection: Option<Protection>,
    fill: impl FnOnce(&mut Writer) -> Result<T>,
) -> Result<T> {
    let failed = |error: std::io::Error| staging.explain(error.into());
    let plain = if protection.is_some() { staging.scratch().join("plain") } else { staging.path() };
    let mut out = Output(BufWriter::new(File::create(&plain).map_err(failed)?), None);
    let filled = Writer::new(&mut out)
        .and_then(|mut writer| fill(&mut writer).and_then(|filled| writer.finish().map(|()| filled)));
    let filled = out.1.map_or(filled, |error| Err(failed(error)))?;
    if let Some(protection) = protection {
        let mut out = BufWriter::new(File::create(staging.path()).map_err(failed)?);
        protect(&File::open(&plain).map_err(failed)?, protection, &mut out).map_err(|error| staging.explain(error))?;
    }
    Ok(filled)
}
