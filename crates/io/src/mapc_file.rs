//! Writes a .mapc file to its staged place, with any protection.

use crate::os::FileStorage;
use crate::staging::Staging;
use mapchain_codec::error::Result;
use mapchain_format::container::protection::{Protection, protect};
use mapchain_format::container::{ContainerWriter, Writer};
use std::fs::File;
use std::io::{self, BufWriter, Write};

/// A file that keeps its error. That comes up amid the reading of the input, and must yet name the output.
struct Output {
    file: BufWriter<File>,
    error: Option<io::Error>,
}

impl Output {
    fn noting<T>(&mut self, result: io::Result<T>) -> io::Result<T> {
        result.map_err(|error| self.error.insert(error).kind().into())
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let result = self.file.write(bytes);
        self.noting(result)
    }

    fn flush(&mut self) -> io::Result<()> {
        let result = self.file.flush();
        self.noting(result)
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
    let mut out = Output { file: BufWriter::new(File::create(&plain).map_err(failed)?), error: None };
    let filled = ContainerWriter::new(&mut out).and_then(|mut writer| {
        let filled = fill(&mut writer)?;
        writer.finish()?;
        Ok(filled)
    });
    if let Some(error) = out.error {
        return Err(failed(error));
    }
    let filled = filled?;
    if let Some(protection) = protection {
        let plain = FileStorage::from(File::open(&plain).map_err(failed)?);
        let mut out = BufWriter::new(File::create(staging.path()).map_err(failed)?);
        protect(&plain, protection, &mut out).map_err(|error| staging.explain(error))?;
    }
    Ok(filled)
}
