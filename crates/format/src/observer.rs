//! How long jobs tell of their progress, and of what the user should know.

use std::sync::{Mutex, PoisonError};

/// Hears of a job's warnings and progress. It may be called from any thread.
pub trait Observer: Sync {
    /// Something that the user should know.
    fn warn(&self, message: String);

    /// A warning that data is left out or changed, such as what an output cannot hold. It deserves to be shown even
    /// where other warnings are not.
    fn warn_of_loss(&self, message: String) {
        self.warn(message);
    }

    /// Starts a stage of `total` steps, or of an unknown number if that is 0.
    fn begin(&self, _stage: &'static str, _total: u64) {}

    /// Says that some steps of the stage are done.
    fn advance(&self, _steps: u64) {}
}

/// An [`Observer`] that keeps the warnings, and shows nothing.
#[derive(Debug, Default)]
pub struct Warnings(Mutex<Vec<String>>);

impl Warnings {
    /// The warnings since the last call.
    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Observer for Warnings {
    fn warn(&self, message: String) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(message);
    }
}
