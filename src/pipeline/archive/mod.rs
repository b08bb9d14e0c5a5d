//! `archive` and `restore`: a tree of maps as a tree of .mapc files, and back.
//!
//! An archive has no catalogue. Each .mapc file holds a hash of its source's names, sizes and times, and each file
//! that is only carried along has its source's size and time. So runs need no lock and no coordinator: every output
//! is complete when it gets its name, and says itself whether it is up to date.

mod carried;
mod record;
mod restore;
mod store;
mod superseded;
mod units;

pub use carried::check_carried;
pub use restore::restore;
pub use store::{Archiving, archive};

use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    /// Stored as a map.
    Encoded,
    /// Stored byte for byte in a .mapc file.
    Exact,
    Copied,
    Restored,
    Unchanged,
    /// Would be stored, but for `--dry-run`.
    Pending,
    Failed,
}

impl Status {
    pub const ALL: [Self; 7] =
        [Self::Encoded, Self::Exact, Self::Copied, Self::Restored, Self::Unchanged, Self::Pending, Self::Failed];
    pub fn name(self) -> &'static str {
        ["encoded", "exact", "copied", "restored", "unchanged", "pending", "failed"][self as usize]
    }
}

/// What became of one map or file.
pub struct Outcome {
    pub source: PathBuf,
    pub output: PathBuf,
    pub status: Status,
    pub input_bytes: u64,
    pub output_bytes: u64,
    pub warnings: Vec<String>,
    pub error: Option<crate::error::Error>,
}

impl Outcome {
    fn of(
        source: PathBuf,
        output: PathBuf,
        input_bytes: u64,
        result: crate::error::Result<(Status, u64)>,
        warnings: Vec<String>,
    ) -> Self {
        let (status, output_bytes) = *result.as_ref().unwrap_or(&(Status::Failed, 0));
        Self {
            error: result.err().map(|error| error.in_file(&source)),
            source,
            output,
            status,
            input_bytes,
            output_bytes,
            warnings,
        }
    }
}
