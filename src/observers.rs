//! Observers that pass progress on, and deal with warnings in their own way.

use crate::{Observer, Warnings};

/// Drops the warnings.
pub struct Silenced<'a>(pub &'a dyn Observer);

impl Observer for Silenced<'_> {
    fn warn(&self, _: String) {}

    fn begin(&self, stage: &'static str, total: u64) {
        self.0.begin(stage, total);
    }

    fn advance(&self, steps: u64) {
        self.0.advance(steps);
    }
}

pub struct KeepingWarnings<'a> {
    progress: Silenced<'a>,
    pub warnings: Warnings,
}

impl<'a> KeepingWarnings<'a> {
    pub fn new(progress: &'a dyn Observer) -> Self {
        Self { progress: Silenced(progress), warnings: Warnings::default() }
    }
}

impl Observer for KeepingWarnings<'_> {
    fn warn(&self, message: String) {
        self.warnings.warn(message);
    }

    fn begin(&self, stage: &'static str, total: u64) {
        self.progress.begin(stage, total);
    }

    fn advance(&self, steps: u64) {
        self.progress.advance(steps);
    }
}
