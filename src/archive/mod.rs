//! A tree of files as a tree of `.mapc` files, and back, byte for byte.
//!
//! Each map or other file becomes one *entry*, at its own path. A manifest lists them all, with the name, size, time and
//! SHA-256 of each file in them. Runs need no lock and no coordinator: an entry is complete when it gets its name, and
//! what several runs add to the manifest is merged.
//!
//! A run that nobody watches should call [`go_offline`](crate::go_offline) first, as the program does.

mod catalogue;
mod claims;
mod globs;
mod list;
mod manifest;
mod names;
mod repair;
mod restore;
mod store;
mod unpack;
mod verify;

pub use globs::Globs;
pub use list::{ListedFile, list};
pub use repair::repair;
pub use restore::{RestoreOptions, restore};
pub use store::{ArchiveOptions, archive, run_worker};
pub use verify::{VerifyOptions, verify};

use crate::{Error, Result};
use std::path::PathBuf;

/// What became of a map or a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Status {
    /// Stored through a map coder: byte for byte, unless it was snapped to a grid.
    Encoded,
    /// Stored byte for byte by the general coder.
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
