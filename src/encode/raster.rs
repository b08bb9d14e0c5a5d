//! Adds a raster with its overviews.

use super::EncodeOptions;
use crate::{Observer, Result};
use mapchain_format::container::{PartKind, Writer};
use mapchain_format::raster::{OverviewWriter, RasterSource, write_pixels};
use mapchain_io::overviews;
use mapchain_io::spools::SpoolFolder;
use std::path::Path;

/// Which smaller copies of a raster are stored with it, for viewing it from afar.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overviews {
    /// Those of the source, pixel for pixel.
    #[default]
    Keep,
    /// Those of the source, or else new ones: by the commonest class, or by the mean of a surface or a picture.
    Build,
    /// None.
    Omit,
}

/// Returns a hash of each block's pixels.
pub fn write_raster(
    writer: &mut Writer,
    source: &dyn RasterSource,
    options: &EncodeOptions,
    scratch: &Path,
    observer: &dyn Observer,
) -> Result<Vec<u64>> {
    let mut info = source.info().clone();
    let kept = if options.overviews == Overviews::Omit { Vec::new() } else { source.overviews()? };
    let builds = options.overviews == Overviews::Build && kept.is_empty();
    if builds {
        info.overviews = overviews::factors_for(&info);
    } else if options.overviews == Overviews::Omit {
        info.overviews.clear();
    }
    let mut fingerprints = write_pixels(writer, PartKind::Raster, info, source, &options.coding, observer)?;
    let mut overview_writer = OverviewWriter::new(source, &options.coding, observer);
    let mut add = |overview: &dyn RasterSource| {
        fingerprints.extend(overview_writer.add(writer, overview)?);
        Ok(())
    };
    if builds {
        overviews::build(source, &SpoolFolder(scratch), observer, add)?;
    } else {
        kept.iter().try_for_each(|overview| add(&**overview))?;
    }
    Ok(fingerprints)
}
