//! The one error type: a cause, with the file and a remedy where they are known.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

/// The broad class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Reading or writing failed.
    Io,
    /// A `.mapc` file is damaged or truncated.
    Damaged,
    /// A `.mapc` file uses something that only a later release reads.
    TooNew,
    /// The input is not what the operation takes, or exceeds a limit.
    Input,
    /// The input is in no format that mapchain or GDAL knows.
    Unrecognised,
    /// The input is in a known format, but cannot be stored as one map. Its bytes can be kept as they are.
    NotOneMap,
}

/// Why an operation failed. Where an [`io::Error`] lies behind it, that is its
/// [`source`](std::error::Error::source).
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    file: Option<PathBuf>,
    cause: String,
    remedy: Option<String>,
    io: Option<SharedIoError>,
}

#[derive(Clone, Debug)]
struct SharedIoError(Arc<io::Error>);

// Callers may hold an `Error` across `catch_unwind`. Nothing changes the `io::Error` once it is shared.
impl std::panic::UnwindSafe for SharedIoError {}
impl std::panic::RefUnwindSafe for SharedIoError {}

/// The result of any fallible operation of this crate.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// An error of your own, such as a `Storage` or a callback may return. `cause` is worded to follow a file's
    /// name, as "is empty" is.
    pub fn new(kind: ErrorKind, cause: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, file: None, cause: cause.into(), remedy: None, io: None }))
    }

    /// Adds what the user can do about it.
    pub fn remedy(mut self, remedy: impl Into<String>) -> Self {
        self.0.remedy = Some(remedy.into());
        self
    }

    /// Names the file, unless code nearer to the fault has named one already.
    pub fn in_file(mut self, file: &Path) -> Self {
        self.0.file.get_or_insert_with(|| file.to_owned());
        self
    }

    /// The broad class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file at fault, if it is known.
    pub fn file(&self) -> Option<&Path> {
        self.0.file.as_deref()
    }

    /// The failed read or write that lies behind the error.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.io.as_ref().map(|shared| &*shared.0)
    }
}

/// For mapchain's own crates.
#[doc(hidden)]
impl Error {
    pub fn input(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, cause)
    }

    pub fn damaged(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Damaged, cause)
    }

    /// Data that passed its checksum but that no encoder writes.
    pub fn malformed(what: &str) -> Self {
        Self::damaged(format!("is damaged (malformed {what})"))
    }

    pub fn too_new(what: impl fmt::Display) -> Self {
        Self::new(ErrorKind::TooNew, format!("uses {what}, which this release does not know"))
            .remedy("upgrade mapchain to read it")
    }

    /// Without its file and remedy.
    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    /// The same fault in other words, without its file and remedy. `reword` is given the cause.
    pub fn reworded(self, kind: ErrorKind, reword: impl FnOnce(&str) -> String) -> Self {
        let mut error = Self::new(kind, reword(&self.0.cause));
        error.0.io = self.0.io;
        error
    }

    /// Rewrites the cause.
    pub fn replacing(mut self, from: &str, to: &str) -> Self {
        self.0.cause = self.0.cause.replace(from, to);
        self
    }

    /// Says which piece of the file is meant: "block 3" and "is damaged" read as one sentence.
    pub fn of(mut self, piece: impl fmt::Display) -> Self {
        self.0.cause = format!("{piece} {}", self.0.cause);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.0.file {
            write!(out, "{}: ", file.display())?;
        }
        out.write_str(&self.0.cause)?;
        match &self.0.remedy {
            Some(remedy) => write!(out, "\n  {remedy}"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.io_error().map(|error| error as _)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let text = error.to_string();
        let without_number = text.split(" (os error").next().unwrap_or(&text);
        let mut converted = Self::new(ErrorKind::Io, without_number);
        converted.0.io = Some(SharedIoError(Arc::new(error)));
        converted
    }
}

/// Attaches a file name to the error of a result.
pub trait InFile<T> {
    fn in_file(self, file: &Path) -> Result<T>;
}

impl<T, E: Into<Error>> InFile<T> for std::result::Result<T, E> {
    fn in_file(self, file: &Path) -> Result<T> {
        self.map_err(|error| error.into().in_file(file))
    }
}

/// Fails with [`Error::malformed`] unless `is_valid`.
#[inline]
pub fn ensure_valid(is_valid: bool, what: &str) -> Result<()> {
    if is_valid { Ok(()) } else { Err(Error::malformed(what)) }
}
