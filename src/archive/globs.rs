//! Choosing files by patterns.

use crate::{Error, Result};
use globset::{GlobBuilder, GlobSet, GlobSetBuilder};
use std::path::Path;

/// Patterns as in a shell, with `**` for any folders. One without a slash matches a name at any depth, and one with a
/// slash a path from the top of the tree. What matches a folder matches all that is in it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Globs(GlobSet);

impl Globs {
    /// Fails on a pattern that is malformed.
    pub fn new(patterns: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let malformed = |error: globset::Error| Error::input(error.to_string());
        let mut set = GlobSetBuilder::new();
        for pattern in patterns {
            let pattern = pattern.as_ref().trim_end_matches('/');
            let from_top = match pattern.strip_prefix("./").or(pattern.strip_prefix('/')) {
                Some(path) => path.to_owned(),
                None if pattern.contains('/') => pattern.to_owned(),
                None => format!("**/{pattern}"),
            };
            set.add(GlobBuilder::new(&from_top).literal_separator(true).build().map_err(malformed)?);
        }
        set.build().map(Self).map_err(malformed)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn matches(&self, relative: &Path) -> bool {
        !self.is_empty() && relative.ancestors().any(|path| path.file_name().is_some() && self.0.is_match(path))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slash_ties_a_pattern_to_the_top_and_a_folder_takes_its_content() {
        let matched = |pattern: &str| {
            let globs = Globs::new([pattern]).unwrap();
            ["a.tif", "old/a.tif", "old/x/a.tif", "new/old/b"].map(|path| u8::from(globs.matches(path.as_ref())))
        };
        assert_eq!(matched("*.tif"), [1, 1, 1, 0]);
        assert_eq!(matched("old/"), [0, 1, 1, 1]);
        assert_eq!(matched("/old"), [0, 1, 1, 0]);
        assert_eq!(matched("old/*.tif"), [0, 1, 0, 0]);
        assert_eq!(matched("old/**/*.tif"), [0, 1, 1, 0]);
        assert!(Globs::new(["[a"]).is_err());
    }
}
