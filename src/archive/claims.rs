//! Which entry gives a path that several hold. A sidecar may have been stored alone before its map came, or after it
//! went, and a tile folder may have become loose files.

use super::catalogue::Item;
use super::manifest::{Entry, FileContent, FileRecord};
use foldhash::HashMap;
use std::path::{Path, PathBuf};

/// One entry's copy of a file.
#[derive(Clone, Copy)]
pub struct Claim<'a> {
    pub item: &'a Item,
    pub entry: &'a Entry,
    pub file: &'a FileRecord,
}

impl Claim<'_> {
    fn precedence(&self) -> impl Ord {
        let is_there = self.item.is_file() || self.item.bare().is_some();
        let stamp = self.file.stamp();
        (is_there, self.entry.rank, stamp.seconds, stamp.nanoseconds)
    }
}

/// The copy that counts, for each path of the source.
pub struct Claims<'a>(HashMap<PathBuf, Claim<'a>>);

impl<'a> Claims<'a> {
    pub fn of(items: &'a [Item]) -> Self {
        let mut claims: HashMap<PathBuf, Claim> = HashMap::default();
        for item in items.iter().filter(|item| !item.is_shared_content()) {
            let Some(entry) = item.entry() else { continue };
            for file in &entry.files {
                let claim = Claim { item, entry, file };
                let best = claims.entry(item.source_path(file)).or_insert(claim);
                if claim.precedence() > best.precedence() {
                    *best = claim;
                }
            }
        }
        Self(claims)
    }

    pub fn at(&self, path: &Path) -> Option<Claim<'a>> {
        self.0.get(path).copied()
    }

    /// What another entry gives at `path`, in place of what `item` holds there.
    pub fn newer_than(&self, item: &Item, path: &Path) -> Option<&'a FileContent> {
        let claim = self.at(path).filter(|claim| claim.item.relative != item.relative)?;
        Some(&claim.file.content)
    }

    pub fn into_paths(self) -> impl Iterator<Item = (PathBuf, Claim<'a>)> {
        self.0.into_iter()
    }
}
