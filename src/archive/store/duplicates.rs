//! Identical files are coded once. The first gets an ordinary entry, and each other a small one that refers to it.

use super::Run;
use super::coding::{Coded, Task};
use super::ledger::shared_path;
use super::unit::{Settings, Unit, UnitKind};
use crate::archive::manifest::{Entry, FileContent, FileRecord, Form};
use crate::archive::names::{source_path, text_of};
use crate::exact::Coders;
use crate::verify::against::differences;
use crate::{FileStorage, Result, Storage, Warnings, mapc_file};
use foldhash::HashMap;
use mapchain_format::container::PartKind;
use mapchain_format::map::files::{ContentId, Reference};
use mapchain_io::os::stamp_of;
use mapchain_io::staging::Staging;
use rayon::prelude::*;
use sha2::{Digest, Sha256};
use std::path::{Component, Path, PathBuf};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// A smaller file takes little more than a reference would.
const MIN_BYTES: u64 = 1 << 10;
const SAMPLE_BYTES: u64 = 1 << 12;

/// For each unit, the place of the first that may be identical to it: one of the same size, start, middle and end.
pub fn first_alike(root: &Path, units: &[&Unit]) -> Vec<usize> {
    let size_of = |unit: &&Unit| {
        let metadata = (unit.kind == UnitKind::File).then(|| root.join(&unit.path).metadata())?;
        Some(metadata.ok()?.len())
    };
    let sizes: Vec<Option<u64>> = units.par_iter().map(size_of).collect();
    let mut counts: HashMap<u64, usize> = HashMap::default();
    for &size in sizes.iter().flatten() {
        *counts.entry(size).or_default() += 1;
    }
    let key_of = |(unit, size): (&&Unit, &Option<u64>)| {
        let may_be_shared = |size: &u64| counts[size] > 1 && (*size >= MIN_BYTES || !unit.sidecars.is_empty());
        sampled_hash(&root.join(&unit.path), size.filter(may_be_shared)?).ok()
    };
    let keys: Vec<Option<u64>> = units.par_iter().zip(&sizes).map(key_of).collect();
    let mut firsts: HashMap<u64, usize> = HashMap::default();
    keys.iter().enumerate().map(|(place, key)| key.map_or(place, |key| *firsts.entry(key).or_insert(place))).collect()
}

fn sampled_hash(path: &Path, size: u64) -> Result<u64> {
    let file = FileStorage::open(path)?;
    let length = size.min(SAMPLE_BYTES);
    let mut hash = size;
    for start in [0, (size - length) / 2, size - length] {
        hash = xxh3_64_with_seed(&file.read(start, length as usize)?, hash);
    }
    Ok(hash)
}

/// Stands for the bytes of a unit's files, for how its sidecars are named after it, and for the settings.
pub fn content_id(unit: &Unit, files: &[FileRecord], settings: &Settings) -> Option<ContentId> {
    let stem = unit.path.file_stem()?.as_encoded_bytes();
    let mut hasher = Sha256::new();
    hasher.update(&settings.text);
    let mut bytes = 0;
    for file in files {
        let FileContent::Bytes(digest) = &file.content else { return None };
        hasher.update([0]);
        if files.len() > 1 {
            hasher.update(file.name.strip_prefix(stem)?);
        }
        hasher.update([0]);
        hasher.update(digest.sha256);
        bytes += digest.size;
    }
    hasher.finalize().first_chunk().copied().filter(|_| unit.kind == UnitKind::File && bytes >= MIN_BYTES)
}

/// `to` as a path from the folder of `from`. Both are from one folder.
fn relative_path(from: &Path, to: &Path) -> PathBuf {
    let folder = from.parent().unwrap_or(from);
    let shared = folder.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    folder.components().skip(shared).map(|_| Component::ParentDir).chain(to.components().skip(shared)).collect()
}

impl Run<'_> {
    /// Stages a reference, if another entry is found to give the unit's very bytes.
    pub(super) fn refer_to_duplicate(&self, task: &Task, stored: &Path, staging: &Staging) -> Result<Option<Coded>> {
        let own = self.ledger.below_top(stored);
        // Damage is looked for only in what is coded.
        let Some(content) = task.content.filter(|_| !task.has_shrunk) else { return Ok(None) };
        let Some((holder, entry)) = self.ledger.claim_holder(content).filter(|(holder, _)| *holder != own) else {
            return Ok(None);
        };
        if self.is_to_be_replaced(&holder, &entry) {
            self.ledger.drop_holder(content);
            return Ok(None);
        }
        let Ok(container) = mapc_file::open_alone(&self.ledger.top().join(&holder)) else { return Ok(None) };
        let is_sound = !entry.is_damaged && Reference::is_held_by(content, &container);
        let source = self.tree.root.join(&task.unit.path);
        let scratch = tempfile::tempdir_in(staging.scratch())?;
        let gives_bytes = || {
            differences(&container, &source, scratch.path(), &Warnings::default()).is_ok_and(|found| found.is_empty())
        };
        if !is_sound || !gives_bytes() {
            return Ok(None);
        }
        let places = [holder, shared_path(content)].map(|place| text_of(&relative_path(&own, &place))).to_vec();
        mapchain_io::mapc_file::write(staging, self.options.encoding.protection, |writer| {
            Reference { content, places }.write(writer)?;
            task.write_trailer(writer, self.tree, String::new(), Vec::new())
        })?;
        let map_parts = [PartKind::Raster, PartKind::Image, PartKind::Layer, PartKind::Tiles];
        let is_map = container.parts.iter().any(|part| map_parts.contains(&part.kind));
        let coders = Some(if is_map { Coders::Maps } else { Coders::General });
        Ok(Some(Coded { coders, is_reference: true, ..Coded::default() }))
    }

    /// Whether an entry's source has changed. The run that sees to that may be another, which knows nothing of ours.
    fn is_to_be_replaced(&self, holder: &Path, entry: &Entry) -> bool {
        let Some(stored) = self.ledger.within_run(holder) else { return false };
        let is_changed = |file: &FileRecord| {
            let now = self.tree.root.join(source_path(stored, &file.name)).symlink_metadata().ok()?;
            Some(stamp_of(&now) != file.stamp())
        };
        let mut changes = entry.files.iter().map(is_changed);
        // An entry whose map is gone stays as it is.
        changes.next().flatten().is_some_and(|is_changed| is_changed || changes.any(|change| change != Some(false)))
    }

    /// Those of the entries just stored whose content an overlapping run has taken away.
    pub(super) fn broken_references(&self, stored: &[PathBuf]) -> Vec<PathBuf> {
        let is_reference = |path: &&PathBuf| {
            self.ledger.with_settled(path, |entry| matches!(entry.form, Form::Reference(_))) == Some(true)
        };
        let references = stored.iter().filter(is_reference).map(|path| self.archive.join(path));
        references.filter(|path| mapc_file::open(path).is_err()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_is_found_from_the_folder_of_the_reference() {
        let place = |from: &str, to: &str| relative_path(from.as_ref(), to.as_ref());
        assert_eq!(place("a/b/x.mapc", "a/c/y.mapc"), Path::new("../c/y.mapc"));
        assert_eq!(place("x.mapc", "a/y.mapc"), Path::new("a/y.mapc"));
        assert_eq!(place("a/x.mapc", "a/y.mapc"), Path::new("y.mapc"));
    }
}
