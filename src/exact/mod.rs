//! Files that come back byte for byte: through the map coders where a recipe can be found, and else as plain bytes.

mod check;
mod planner;
mod sources;
mod tiles;

pub use sources::files_of;

use crate::observers::Silenced;
use crate::{EncodeOptions, Error, Observer, Result};
use mapchain_exact::general::quick_size;
use mapchain_format::container::Writer;
use mapchain_format::files::write_files;
use mapchain_format::map::files::Purpose;
use mapchain_io::files::Listing;
use mapchain_io::gdal::quietly;
use mapchain_io::staging::Staging;
use planner::Planner;
use sources::Sources;
use std::io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

/// The general coder seldom gets below this share of zstd's quick level.
const GENERAL_GAIN: f64 = 0.7;
/// Above this share of its size, zstd has found nothing in a file, and the general coder will not either.
const INCOMPRESSIBLE_SHARE: f64 = 0.95;
/// A file stays a map while that costs no more than this factor and these bytes over the general coder.
const MAP_ALLOWANCE: f64 = 1.03;
const MAP_ALLOWANCE_BYTES: f64 = 1024.0;

/// Which coders have taken a file's content, or may take it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Coders {
    Maps,
    General,
}

/// Adds the parts that follow those of the files, and returns a hash of what each block holds.
pub type Trailer<'a> = &'a dyn Fn(&mut Writer) -> Result<Vec<u64>>;

/// The storing of one file with its sidecars, or of one folder.
#[derive(Clone, Copy)]
pub struct ExactJob<'a> {
    /// The file and then its sidecars, or the folder alone.
    pub paths: &'a [PathBuf],
    /// Whether something in the folder is to be left out, by its path from there.
    pub is_excluded: &'a dyn Fn(&Path) -> bool,
    pub options: &'a EncodeOptions,
    pub staging: &'a Staging,
    pub trailer: Trailer<'a>,
    pub observer: &'a dyn Observer,
}

/// What one attempt has written.
struct Written {
    coders: Coders,
    fingerprints: Vec<u64>,
}

fn is_lack_of_room(error: &Error) -> bool {
    error.io_error().is_some_and(|error| [StorageFull, QuotaExceeded, FileTooLarge].contains(&error.kind()))
}

impl ExactJob<'_> {
    /// Writes the staged file, and proves that it gives every byte back.
    pub fn run(self, allowed: Coders) -> Result<Coders> {
        let sources = Sources::of(self.paths, self.is_excluded)?;
        if allowed == Coders::Maps {
            // A wrong guess about a file must cost no more than bytes.
            match catch_unwind(AssertUnwindSafe(|| quietly(|| self.try_maps(&sources)))) {
                Ok(Ok(coders)) => return Ok(coders),
                Ok(Err(error)) if is_lack_of_room(&error) => return Err(error),
                Ok(Err(error)) => self.observer.warn(format!("is stored as plain bytes, and not as a map ({error})")),
                Err(_) => self.observer.warn("is stored as plain bytes, since its recipe met a fault".into()),
            }
        }
        self.write_and_check(&sources, Coders::General)
    }

    fn try_maps(self, sources: &Sources) -> Result<Coders> {
        let coders = self.write_and_check(sources, Coders::Maps)?;
        let staged = self.staging.path();
        let size = crate::mapc_file::open(&staged)?.size as f64;
        let is_affordable = |general: f64| size <= MAP_ALLOWANCE * general + MAP_ALLOWANCE_BYTES;
        if coders == Coders::General && size <= sources.bytes() as f64 || is_affordable(least_general_size(sources)?) {
            return Ok(coders);
        }
        let as_map = self.staging.scratch().join("as-map");
        std::fs::rename(&staged, &as_map)?;
        self.write_and_check(sources, Coders::General)?;
        if is_affordable(crate::mapc_file::open(&staged)?.size as f64) {
            std::fs::rename(&as_map, &staged)?;
            return Ok(coders);
        }
        Ok(Coders::General)
    }

    fn write_and_check(self, sources: &Sources, allowed: Coders) -> Result<Coders> {
        // What the map coders warn of is loss, and there is none here.
        let job = ExactJob { observer: &Silenced(self.observer), ..self };
        let Written { coders, fingerprints } =
            mapchain_io::mapc_file::write(self.staging, self.options.protection, |writer| {
                let tiles = if allowed == Coders::Maps { tiles::write(writer, job, sources)? } else { None };
                let mut written = match tiles {
                    Some(fingerprints) => Written { coders: Coders::Maps, fingerprints },
                    None => self.write_recipes(writer, sources, allowed)?,
                };
                written.fingerprints.extend((self.trailer)(writer)?);
                Ok(written)
            })?;
        check::staged_file(job, sources, &fingerprints)?;
        Ok(coders)
    }

    fn write_recipes(self, writer: &mut Writer, sources: &Sources, allowed: Coders) -> Result<Written> {
        let mut planner = Planner::new(writer, self.options, self.staging.scratch(), self.observer);
        match allowed {
            Coders::Maps => planner.add(&sources.files, sources.main.is_some())?,
            Coders::General => planner.add_plainly(&sources.files)?,
        }
        let mut written = planner.finish()?;
        let purpose = sources.main.clone().map_or(Purpose::Folder, Purpose::Whole);
        let listing = Listing { keeps_links: true, ..Listing::of_files(&sources.root, sources.others.clone()) };
        let pieces = listing.pieces(None);
        written.fingerprints.extend(write_files(writer, &purpose, pieces, &self.options.coding, self.observer)?);
        Ok(written)
    }
}

/// A guess at the least that the general coder could make of the files.
fn least_general_size(sources: &Sources) -> Result<f64> {
    let mut least = 0.0;
    for file in &sources.files {
        let quick = quick_size(&*file.named.bytes)? as f64;
        let is_incompressible = quick > INCOMPRESSIBLE_SHARE * file.size as f64;
        least += if is_incompressible { quick } else { GENERAL_GAIN * quick };
    }
    Ok(least)
}
