//! A tree of maps as a tree of `.mapc` files, and back.
//!
//! An archive has no catalogue. Each `.mapc` file holds a hash of its source's names, sizes and times, and each file
//! that is only carried along has its source's size and time. So runs need no lock and no coordinator: every output
//! is complete when it gets its name, and says itself whether it is up to date.
//!
//! A run that nobody watches should call [`go_offline`](crate::go_offline) first, as the program does.

mod restore;
mod store;
mod superseded;
mod unit_writer;
mod units;

pub use restore::restore;
pub use store::{ArchiveOptions, archive};

use crate::{Error, Result};
use std::path::PathBuf;

/// What became of a map or a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Status {
    /// Stored as a map.
    Encoded,
    /// Stored byte for byte in a `.mapc` file.
    Exact,
    /// Carried along as it is.
    Copied,
    /// Written out of an archive.
    Restored,
    /// Up to date already.
    Unchanged,
    /// Would be stored, were this not a dry run.
    Pending,
    /// See [`Outcome::error`].
    Failed,
}

impl Status {
    /// Every status, in order.
    pub const ALL: &[Self] =
        &[Self::Encoded, Self::Exact, Self::Copied, Self::Restored, Self::Unchanged, Self::Pending, Self::Failed];

    /// The name that the program prints.
    pub fn name(self) -> &'static str {
        match self {
            Self::Encoded => "encoded",
            Self::Exact => "exact",
            Self::Copied => "copied",
            Self::Restored => "restored",
            Self::Unchanged => "unchanged",
            Self::Pending => "pending",
            Self::Failed => "failed",
        }
    }
}

/// The report on one map or file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// What was read.
    pub source: PathBuf,
    /// What was written, or would have been.
    pub output: PathBuf,
    /// What became of it.
    pub status: Status,
    /// The size of the source, with its sidecars.
    pub input_bytes: u64,
    /// The size of the output.
    pub output_bytes: u64,
    /// What the user should know about it.
    pub warnings: Vec<String>,
    /// Why it failed.
    pub error: Option<Error>,
}

/// An output that is in its place.
struct Done {
    status: Status,
    bytes: u64,
}

impl Outcome {
    fn of(source: PathBuf, output: PathBuf, input_bytes: u64, result: Result<Done>, warnings: Vec<String>) -> Self {
        let (done, error) = match result {
            Ok(done) => (done, None),
            Err(error) => (Done { status: Status::Failed, bytes: 0 }, Some(error.in_file(&source))),
        };
        Self { source, output, status: done.status, input_bytes, output_bytes: done.bytes, warnings, error }
    }

    fn failure(source: PathBuf, output: PathBuf, error: Error) -> Self {
        Self::of(source, output, 0, Err(error), Vec::new())
    }
}
