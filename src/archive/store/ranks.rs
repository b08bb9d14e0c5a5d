//! Puts the entries that match the source above those that hold an older copy of one of their files.

use super::Run;
use crate::Result;
use crate::archive::manifest::{Entry, FileContent, FileRecord};
use crate::archive::names::source_path;
use foldhash::{HashMap, HashSet};
use std::path::{Path, PathBuf};

/// A path of the source, and whether it is a folder. Two copies of a folder do not compete.
type Held = (PathBuf, bool);

fn held(stored: &Path, file: &FileRecord) -> Held {
    (source_path(stored, &file.name), file.content == FileContent::Folder)
}

impl Run<'_> {
    /// `current` are the paths of the entries that match the source.
    pub(super) fn raise_ranks(&self, current: &HashSet<PathBuf>) -> Result<()> {
        let mut stale: HashMap<Held, u64> = HashMap::default();
        self.ledger.for_each(|stored, entry| {
            if !current.contains(stored) && entry.superseded.is_none() {
                for file in &entry.files {
                    let rank = stale.entry(held(stored, file)).or_default();
                    *rank = entry.rank.max(*rank);
                }
            }
        });
        if stale.is_empty() {
            return Ok(());
        }
        let rival_rank = |(path, is_folder): Held| {
            let as_folder = if is_folder { None } else { stale.get(&(path.clone(), true)) };
            stale.get(&(path, false)).max(as_folder).copied()
        };
        for stored in current {
            let raised = |entry: &Entry| {
                let rival = entry.files.iter().filter_map(|file| rival_rank(held(stored, file))).max()?;
                (rival >= entry.rank).then(|| Entry { rank: rival.saturating_add(1), ..entry.clone() })
            };
            if let Some(entry) = self.ledger.with_settled(stored, raised).flatten() {
                self.ledger.record(stored, Some(entry))?;
            }
        }
        Ok(())
    }
}
