//! The tables behind a vector VRT, which GDAL reads by itself.

use super::{Input, csv};
use crate::gdal::{Dataset, DatasetKind, quietly};
use crate::open::has_extension;
use mapchain_codec::error::{Error, Result};
use mapchain_format::observer::Warnings;
use mapchain_format::vector::VectorSource;
use mapchain_format::wording::counted;

/// Fails if GDAL finds fewer rows in one than we do, as it does after a stray quotation mark.
pub fn check_tables_of_vrt(vrt: &Dataset) -> Result<()> {
    for path in vrt.files().iter().filter(|file| has_extension(file, &csv::EXTENSIONS) && file.is_file()) {
        let scratch = tempfile::tempdir()?;
        let input = Input { path, scratch: scratch.path(), observer: &Warnings::default() };
        let Ok(ours) = csv::read(input).and_then(|reading| rows_in(&*reading.vectors)) else { continue };
        let Ok(Some(table)) = quietly(|| Dataset::open(path, DatasetKind::Vectors, &[])) else { continue };
        let theirs = quietly(|| rows_in(&table))?;
        if theirs < ours {
            let cause = format!("draws on {}, of whose {} GDAL reads {theirs}", path.display(), counted(ours, "row"));
            return Err(Error::input(cause).remedy("encode that table itself, or correct its quotation marks"));
        }
    }
    Ok(())
}

fn rows_in(table: &dyn VectorSource) -> Result<usize> {
    Ok(table.layers()?.iter().map(|layer| layer.features(false).take_while(Result::is_ok).count()).sum())
}
