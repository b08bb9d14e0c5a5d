//! The one error type: a cause, with the file and a remedy where they are known.

use std::fmt;
use std::path::{Path, PathBuf};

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
}

/// Why an operation failed.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    file: Option<PathBuf>,
    cause: String,
    remedy: Option<String>,
}

/// The result of any fallible operation of this crate.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// The broad class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    pub(crate) fn new(kind: ErrorKind, cause: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, file: None, cause: cause.into(), remedy: None }))
    }

    pub(crate) fn input(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, cause)
    }

    pub(crate) fn damaged(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Damaged, cause)
    }

    /// Data that passed its checksum but that no encoder writes.
    pub(crate) fn malformed(what: &str) -> Self {
        Self::damaged(format!("is damaged (malformed {what})"))
    }

    pub(crate) fn too_new(what: impl fmt::Display) -> Self {
        Self::new(ErrorKind::TooNew, format!("uses {what}, which this release does not know"))
            .remedy("upgrade mapchain to read it")
    }

    pub(crate) fn remedy(mut self, remedy: impl Into<String>) -> Self {
        self.0.remedy = Some(remedy.into());
        self
    }

    /// Names the file, unless code nearer to the fault has named one already.
    pub(crate) fn in_file(mut self, file: &Path) -> Self {
        self.0.file.get_or_insert_with(|| file.to_owned());
        self
    }

    pub(crate) fn cause(&self) -> &str {
        &self.0.cause
    }

    pub(crate) fn suggests(&self, remedy: &str) -> bool {
        self.0.remedy.as_ref().is_some_and(|own| own.contains(remedy))
    }

    /// Rewrites the cause.
    pub(crate) fn replacing(mut self, from: &str, to: &str) -> Self {
        self.0.cause = self.0.cause.replace(from, to);
        self
    }

    /// Says which piece of the file is meant: "block 3" and "is damaged" read as one sentence.
    pub(crate) fn of(mut self, piece: impl fmt::Display) -> Self {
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
        self.0.remedy.iter().try_for_each(|remedy| write!(out, "\n  {remedy}"))
    }
}

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        let text = error.to_string();
        Self::new(ErrorKind::Io, text.split(" (os error").next().unwrap_or(&text))
    }
}

/// Attaches a file name to the error of a result.
pub(crate) trait InFile<T> {
    fn in_file(self, file: &Path) -> Result<T>;
}

impl<T, E: Into<Error>> InFile<T> for std::result::Result<T, E> {
    fn in_file(self, file: &Path) -> Result<T> {
        self.map_err(|error| error.into().in_file(file))
    }
}

/// Fails with [`Error::malformed`] unless `sound`.
pub(crate) fn expect_sound(sound: bool, what: &str) -> Result<()> {
    if sound { Ok(()) } else { Err(Error::malformed(what)) }
}
