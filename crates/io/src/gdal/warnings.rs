//! What GDAL's warnings about an input mean. Their codes do not tell, so this is the one place that goes by their
//! wording. What an output has lost is measured instead.

use super::messages::{take_warnings, warn, with_warnings};
use mapchain_codec::error::{Error, Result};
use mapchain_format::observer::Observer;
use std::sync::{Mutex, PoisonError};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Meaning {
    /// The file departs from its specification, but all of it was read.
    Harmless,
    /// The value of a field was not read as it is.
    MisreadCell,
    /// Pixels, features or geometries were left out or made up.
    LostData,
    /// It may mean anything, and so counts as a loss, though not as one that is sure enough to refuse the file for.
    Unknown,
}

/// In lower case. The first that a warning contains decides.
const PHRASES: [(&str, Meaning); 53] = [
    // Fields of any format.
    ("parsed incompletely", Meaning::MisreadCell),
    ("integer overflow occurred", Meaning::MisreadCell),
    ("integer overflow when converting", Meaning::MisreadCell),
    ("lossy conversion occurred", Meaning::MisreadCell),
    ("out-of-range value for", Meaning::MisreadCell),
    ("only 0 or 1 should be passed", Meaning::MisreadCell),
    ("for boolean field", Meaning::MisreadCell),
    // Geometries of any format.
    ("non closed ring", Meaning::Harmless),
    ("cannot be translated to simple geometry", Meaning::Harmless),
    ("invalid winding order", Meaning::Harmless),
    // GeoPackage.
    ("invalid content for record", Meaning::MisreadCell),
    ("unexpected data type for record", Meaning::MisreadCell),
    ("field format '", Meaning::MisreadCell),
    ("geometry column '", Meaning::MisreadCell),
    ("has multiple geometry fields", Meaning::MisreadCell),
    ("non-conformant content for record", Meaning::Harmless),
    ("bad application_id", Meaning::Harmless),
    ("user_version", Meaning::Harmless),
    ("non conformant file extension", Meaning::Harmless),
    ("may only be partially supported", Meaning::Harmless),
    ("is not consistent with type in gpkg_geometry_columns", Meaning::Harmless),
    ("appearing several times in gpkg_contents", Meaning::Harmless),
    ("limiting to first", Meaning::LostData),
    // CSV and spreadsheets.
    ("invalid value type found in record", Meaning::MisreadCell),
    ("greater than field width found", Meaning::Harmless),
    ("greater than field precision found", Meaning::Harmless),
    ("columns detected. limiting to", Meaning::LostData),
    ("limiting number of columns", Meaning::LostData),
    // GeoJSON, whose ids are kept among the members of each feature.
    ("several features with id", Meaning::Harmless),
    // GPX.
    ("links per element. others will be ignored", Meaning::LostData),
    ("as a valid datetime", Meaning::MisreadCell),
    ("gpx schema version", Meaning::Harmless),
    // DXF.
    ("some blocks have not been inserted", Meaning::LostData),
    ("features for block", Meaning::LostData),
    // TIFF.
    ("premature eo", Meaning::LostData),
    ("line length mismatch", Meaning::LostData),
    ("bad code word", Meaning::LostData),
    ("not enough data", Meaning::LostData),
    ("geotiff tags apparently corrupt", Meaning::LostData),
    ("not terminated with eoi code", Meaning::Harmless),
    ("tags are not sorted in ascending order", Meaning::Harmless),
    ("does not end in null byte", Meaning::Harmless),
    ("defining non-color channels as extrasamples", Meaning::Harmless),
    ("calculating from imagelength", Meaning::Harmless),
    ("assuming all one strip", Meaning::Harmless),
    ("used to have optimizations in its layout", Meaning::Harmless),
    // JPEG and PNG.
    ("premature end of", Meaning::LostData),
    ("corrupt jpeg data", Meaning::LostData),
    ("known incorrect srgb profile", Meaning::Harmless),
    ("interlace handling should be turned on", Meaning::Harmless),
    // Other rasters.
    ("ignoring some entries after", Meaning::LostData),
    ("limiting number of lines", Meaning::LostData),
    ("ver (version) keyword not found", Meaning::Harmless),
];

impl Meaning {
    pub(super) fn of(warning: &str) -> Self {
        let warning = warning.to_ascii_lowercase();
        PHRASES.iter().find(|(phrase, _)| warning.contains(phrase)).map_or(Self::Unknown, |&(_, meaning)| meaning)
    }
}

/// Deals with the warnings that reading an input has left on this thread. It fails if one says that data was lost.
pub fn heed_warnings(observer: &dyn Observer) -> Result<()> {
    let warnings = take_warnings();
    let means_loss = |warning: &&String| matches!(Meaning::of(warning), Meaning::MisreadCell | Meaning::LostData);
    if let Some(warning) = warnings.iter().find(means_loss) {
        return Err(Error::input(format!("cannot be read without loss: {warning}"))
            .remedy("mend it, or keep its bytes with `mapchain encode --exact`"));
    }
    for warning in warnings {
        if Meaning::of(&warning) != Meaning::Harmless {
            observer.warn_of_loss(format!("GDAL: {warning}"));
        }
    }
    Ok(())
}

/// Runs a call that reads cells which we check ourselves, so that what GDAL says of them is of no concern.
pub fn with_own_cells<T>(call: impl FnOnce() -> T) -> T {
    let (value, warnings) = with_warnings(call);
    for warning in warnings {
        if Meaning::of(&warning) != Meaning::MisreadCell {
            warn(warning);
        }
    }
    value
}

/// Gathers the warnings of calls on any thread, and leaves them to the thread that drops it.
#[derive(Default)]
pub struct WarningLog(Mutex<Vec<String>>);

impl WarningLog {
    pub fn record<T>(&self, call: impl FnOnce() -> T) -> T {
        let (value, warnings) = with_warnings(call);
        let mut log = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        for warning in warnings {
            add_warning(&mut log, warning);
        }
        value
    }
}

impl Drop for WarningLog {
    fn drop(&mut self) {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner).drain(..).for_each(warn);
    }
}

/// GDAL may warn of every feature, so only so many of each meaning are kept.
const MAX_ALIKE: usize = 10;

pub(super) fn add_warning(warnings: &mut Vec<String>, warning: String) {
    if warnings.contains(&warning) {
        return;
    }
    let meaning = Meaning::of(&warning);
    if warnings.iter().filter(|other| Meaning::of(other) == meaning).count() < MAX_ALIKE {
        warnings.push(warning);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use mapchain_format::observer::Warnings;

    #[test]
    fn a_flood_of_harmless_warnings_does_not_hide_one_of_loss() {
        for record in 0..100 {
            warn(format!("Non-conformant content for record {record} in column day"));
        }
        warn("Fax4Decode: Premature EOL at line 3".into());
        assert!(heed_warnings(&Warnings::default()).unwrap_err().to_string().contains("line 3"));
    }

    #[test]
    fn warnings_of_other_threads_reach_the_owner_of_the_log() {
        let log = WarningLog::default();
        std::thread::scope(|scope| drop(scope.spawn(|| log.record(|| warn("of a worker".into())))));
        drop(log);
        assert_eq!(take_warnings(), ["of a worker"]);
    }
}
