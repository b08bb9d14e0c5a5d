//! Writes a .mapc file to its staged place, with any protection.

use crate::os::FileStorage;
use crate::staging::Staging;
use mapchain_codec::error::Result;
use mapchain_format::container::protection::{Protection, protect};
use mapchain_format::container::{ContainerWriter, Writer};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// A file that keeps its error. That comes up amid the reading of the input, and must yet name the output.
struct WatchedFile {
    file: BufWriter<File>,
    error: Option<io::Error>,
}

impl WatchedFile {
    fn keep_error<T>(&mut self, result: io::Result<T>) -> io::Result<T> {
        match result {
            // An interrupted write is tried again, and is no failure.
            Err(error) if error.kind() != io::ErrorKind::Interrupted => {
                let kind = error.kind();
                self.error = Some(error);
                Err(kind.into())
            }
            other => other,
        }
    }
}

impl Write for WatchedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let result = self.file.write(bytes);
        self.keep_error(result)
    }

    fn flush(&mut self) -> io::Result<()> {
        let result = self.file.flush();
        self.keep_error(result)
    }
}

/// Writes the staged file, with the parts that `fill` adds.
pub fn write<T>(
    staging: &Staging,
    protection: Option<Protection>,
    fill: impl FnOnce(&mut Writer) -> Result<T>,
) -> Result<T> {
    let failed = |error: io::Error| staging.explain(error.into());
    let plain = if protection.is_some() { staging.scratch().join("plain") } else { staging.path() };
    let mut out = WatchedFile { file: BufWriter::new(File::create(&plain).map_err(failed)?), error: None };
    let filled = write_container(&mut out, fill);
    if let Some(error) = out.error {
        return Err(failed(error));
    }
    let filled = filled?;
    if let Some(protection) = protection {
        write_protected(&plain, protection, &staging.path()).map_err(|error| staging.explain(error))?;
    }
    Ok(filled)
}

fn write_container<T>(out: &mut WatchedFile, fill: impl FnOnce(&mut Writer) -> Result<T>) -> Result<T> {
    let mut writer = ContainerWriter::new(out)?;
    let filled = fill(&mut writer)?;
    writer.finish()?;
    Ok(filled)
}

fn write_protected(plain: &Path, protection: Protection, path: &Path) -> Result<()> {
    let plain = FileStorage::from(File::open(plain)?);
    let mut out = BufWriter::new(File::create(path)?);
    protect(&plain, protection, &mut out)
}
