//! Finding what a scanned map is printed with.

use super::rasters::warn_of_losses;
use super::{ColourName, Ink, Selection, TraceOptions};
use crate::{Observer, Raster, Result};
use mapchain_format::raster::RasterSource;
use mapchain_trace::input::{BandReader, PrintedSheet};
#[cfg(feature = "gdal")]
use {
    super::sources::{Source, open_whole},
    mapchain_codec::error::InFile,
    mapchain_io::staging::{Destination, Staging},
    std::path::Path,
};

/// The paper of a `.mapc` raster, then its tints, then its line inks, each with the most used first.
pub fn find_inks(raster: &Raster, observer: &dyn Observer) -> Result<Vec<Ink>> {
    warn_of_losses(&raster.reader, observer);
    raster.name.attach(survey(&raster.reader, observer).map(|(_, sheet)| sheet.inks()))
}

/// As [`find_inks`], for a raster in any format.
#[cfg(feature = "gdal")]
pub fn find_inks_in_file(input: &Path, observer: &dyn Observer) -> Result<Vec<Ink>> {
    let scratch = tempfile::tempdir()?;
    let Source { raster, .. } = open_whole(input, scratch.path(), observer).in_file(input)?;
    survey(&*raster, observer).map(|(_, sheet)| sheet.inks()).in_file(input)
}

/// As [`find_inks_in_file`], and draws a plate for each ink as one PNG. `force` replaces a picture that exists.
#[cfg(feature = "gdal")]
pub fn draw_inks(input: &Path, picture: &Path, force: bool, observer: &dyn Observer) -> Result<Vec<Ink>> {
    let mut staging = Staging::new(&Destination { path: picture.to_owned(), force }, &[input.to_owned()])?;
    let Source { raster, files, .. } = open_whole(input, staging.scratch(), observer).in_file(input)?;
    staging.spare(&files);
    let (reader, sheet) = survey(&*raster, observer).in_file(input)?;
    let inks = sheet.inks();
    let plates = sheet.plates(&reader, super::plates::MAX_SIDE, observer).in_file(input)?;
    std::fs::write(staging.path(), crate::drawing::as_png(&super::plates::side_by_side(&inks, &plates))?)
        .in_file(picture)?;
    staging.publish()?;
    Ok(inks)
}

fn survey<'a>(source: &'a dyn RasterSource, observer: &dyn Observer) -> Result<(BandReader<'a>, PrintedSheet)> {
    // Asking for any colour has the bands read as a picture.
    let mut options = TraceOptions::default();
    options.selection = Selection::Named(ColourName::Black);
    let reader = BandReader::new(source, &options)?;
    let sheet = PrintedSheet::survey(&reader, observer)?;
    if sheet.inks().is_empty() {
        observer.warn("has no paper or ink: too few pixels have data".into());
    }
    Ok((reader, sheet))
}
