//! Decodes a raster part to a file.

use super::DecodeOptions;
use crate::raster::Window;
use crate::{Observer, Result};
use mapchain_format::map::raster::RasterInfo;
use mapchain_format::raster::{RasterReader, RasterSink};
use mapchain_format::wording::listed;
use mapchain_io::files::Leftovers;
use mapchain_io::gdal::{DatasetKind, Driver, RasterTarget};
use std::path::Path;

/// Returns the names of what the format does not hold.
pub fn write(
    reader: &RasterReader,
    mut overviews: Vec<RasterReader>,
    path: &Path,
    options: &DecodeOptions,
    observer: &dyn Observer,
) -> Result<Vec<String>> {
    // GDAL is loaded in here, while the first blocks are decoded.
    let create = |mut info: RasterInfo| -> Result<Box<dyn RasterSink>> {
        if options.skip_overviews || info.whole() != reader.head.info.whole() {
            info.overviews.clear();
            overviews.clear();
        }
        // They can be made again from the raster.
        if overviews.iter().any(|overview| overview.has_losses()) {
            observer.warn_of_loss(
                "parts of the overviews were lost before the file was repaired, so all are made anew".into(),
            );
            overviews.clear();
        }
        let format = options.format.as_deref().or(path.extension().is_none().then_some("GTiff"));
        let driver = Driver::for_output(path, format, DatasetKind::Rasters)?;
        Ok(Box::new(RasterTarget::with_overviews(path, driver, info, &options.creation_options, overviews)?))
    };
    reader.copy_to(options.window.map_or(reader.head.info.whole(), Window::stored), create, observer)
}

/// Warns of the files that were there before `output`, and that change how it is read.
pub fn warn_of_leftovers(leftovers: Leftovers, output: &Path, observer: &dyn Observer) {
    let names = leftovers.read_with(output);
    if !names.is_empty() {
        observer.warn_of_loss(format!(
            "{} will be read with the older {}, which may misplace or misdescribe it; \
             remove what does not belong to it, or choose another name",
            output.display(),
            listed(&names)
        ));
    }
}
