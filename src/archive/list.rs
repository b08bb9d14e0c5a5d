//! The files that an archive holds, from its manifest alone.

use super::catalogue::Catalogue;
use super::claims::{Claim, Claims};
use super::manifest::{FileContent, Form};
use crate::{Error, Observer, Result};
use mapchain_format::wording::counted;
use mapchain_io::os::path_of;
use std::path::{Path, PathBuf};

/// A file or a link of the source, as it was when it was stored.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ListedFile {
    /// Its path in the source tree, from the folder that was listed.
    pub path: PathBuf,
    /// The entry that holds it.
    pub entry: PathBuf,
    /// 0 for a link.
    pub size: u64,
    /// The time of its last change, in nanoseconds since 1970.
    pub modified: i128,
    /// A link has none.
    pub sha256: Option<[u8; 32]>,
    /// What a link leads to.
    pub target: Option<PathBuf>,
    /// Whether the entry gives these very bytes back. One that was snapped to a grid does not.
    pub is_exact: bool,
    /// Whether it is an earlier version, under the name that it restores to.
    pub is_superseded: bool,
}

/// Lists an archive, or any folder or entry within one, sorted by path. It fails if there is no sound manifest.
/// `observer` is warned of entries whose files that does not know.
pub fn list(archive: &Path, observer: &dyn Observer) -> Result<Vec<ListedFile>> {
    let catalogue = Catalogue::of(archive)?;
    if let Some(fault) = catalogue.faults.first() {
        return Err(fault.clone());
    }
    if !catalogue.has_manifest() {
        let error = Error::input("has no manifest").remedy("if it is an archive, `mapchain archive` adds one");
        return Err(error.in_file(archive));
    }
    let entries = catalogue.items.iter().filter(|item| !item.is_folder() && !item.is_shared_content());
    let unknown = entries.filter(|item| item.entry().is_none_or(|entry| entry.files.is_empty())).count();
    if unknown > 0 {
        let files = counted(unknown, "stored file");
        observer.warn(format!("leaves out {files} whose content the manifest does not list; `restore` gives it back"));
    }
    let mut files: Vec<ListedFile> =
        Claims::of(&catalogue.items).into_paths().filter_map(|(path, claim)| listed_file(path, claim)).collect();
    files.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(files)
}

fn listed_file(path: PathBuf, Claim { item, entry, file }: Claim) -> Option<ListedFile> {
    let (digest, target) = match &file.content {
        FileContent::Bytes(digest) => (Some(digest), None),
        FileContent::Link(target) => (None, Some(path_of(target).to_owned())),
        FileContent::Folder => return None,
    };
    let stamp = file.stamp();
    Some(ListedFile {
        path,
        entry: item.path.clone(),
        size: digest.map_or(0, |digest| digest.size),
        modified: i128::from(stamp.seconds) * 1_000_000_000 + i128::from(stamp.nanoseconds),
        sha256: digest.map(|digest| digest.sha256),
        target,
        is_exact: entry.form != Form::Inexact,
        is_superseded: entry.superseded.is_some(),
    })
}
