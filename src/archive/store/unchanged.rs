//! Whether the archive holds a unit as it is now.

use super::Run;
use super::unit::{State, Unit, UnitKind};
use crate::archive::manifest::{Digest, Entry, FileContent, Form};
use crate::archive::names::{escaped, wrapped};
use crate::{Result, mapc_file};
use mapchain_format::archive::Archived;
use mapchain_format::container::Container;
use mapchain_format::content::Content;
use mapchain_format::map::files::Reference;
use mapchain_io::os::stamp_of;
use std::path::{Path, PathBuf};

/// Whether a `.mapc` file gives back the bytes of its source, and not only the map.
pub fn is_exact(container: &Container) -> bool {
    match Content::of(container) {
        Ok(Content::Files(..)) => true,
        Ok(Content::Tiles(reader)) => {
            reader.head.exact && container.part(mapchain_format::container::PartKind::Database).is_none()
        }
        _ => false,
    }
}

/// `container` is the file at `path`, with any reference followed.
pub fn form_of(path: &Path, container: &Container) -> Result<Form> {
    Ok(match Reference::of(&mapc_file::open_alone(path)?)? {
        Some(Reference { content, places }) if !places.is_empty() => Form::Reference(content),
        reference if is_exact(container) => Form::Exact(reference.map(|reference| reference.content)),
        _ => Form::Inexact,
    })
}

impl Run<'_> {
    /// The entry's path and size. One that the manifest lacks, or has doubts about, is listed anew.
    pub(super) fn find_unchanged(&self, unit: &Unit, state: &State) -> Option<(PathBuf, u64)> {
        let plain = escaped(&unit.path);
        if unit.kind == UnitKind::Link {
            return self.is_link_unchanged(unit, &plain).then_some((plain, state.bytes));
        }
        let may_be_copy = unit.kind == UnitKind::File && unit.sidecars.is_empty() && !self.wraps_all(state);
        if may_be_copy && let Some(bytes) = self.size_of_current_copy(unit, state, &plain) {
            return Some((plain, bytes));
        }
        let wrapped = wrapped(&unit.path);
        self.size_of_current_wrapping(unit, state, &wrapped).map(|bytes| (wrapped, bytes))
    }

    fn is_link_unchanged(&self, unit: &Unit, stored: &Path) -> bool {
        let Ok(files) = unit.files(self.tree) else { return false };
        let is_there = files[0].content.is_at(&self.archive.join(stored));
        let entry = Entry::new(Form::Bare, None, files);
        self.ledger.with_settled(stored, |listed| listed.form == entry.form && listed.files == entry.files)
            == Some(true)
            || is_there && self.ledger.record(stored, Some(entry)).is_ok()
    }

    fn size_of_current_copy(&self, unit: &Unit, state: &State, stored: &Path) -> Option<u64> {
        let path = self.archive.join(stored);
        let copy = path.symlink_metadata().ok().filter(|copy| copy.is_file() && copy.len() == state.bytes)?;
        let original = stamp_of(&self.tree.root.join(&unit.path).symlink_metadata().ok()?);
        let is_listed_so = |entry: &Entry| {
            let file = entry.files.first().filter(|_| entry.form == Form::Copy)?;
            Some(file.stamp() == original && entry.stored?.size == state.bytes)
        };
        if let Some(is_current) = self.ledger.with_settled(stored, is_listed_so).flatten() {
            return is_current.then_some(copy.len());
        }
        // Content that has come to count as a map is stored as one.
        if self.place_of(unit, state).is_wrapped {
            return None;
        }
        let files = unit.files(self.tree).ok()?;
        let digest = Digest::of(&path).ok().filter(|&digest| files[0].content == FileContent::Bytes(digest))?;
        self.ledger.record(stored, Some(Entry::new(Form::Copy, Some(digest), files))).ok()?;
        Some(copy.len())
    }

    fn size_of_current_wrapping(&self, unit: &Unit, state: &State, stored: &Path) -> Option<u64> {
        let path = self.archive.join(stored);
        let size = path.symlink_metadata().ok().filter(|present| present.is_file())?.len();
        let listed = self.ledger.with_settled(stored, |entry| (entry.state, entry.form, entry.stored));
        if let Some((listed_state, form, Some(digest))) = listed
            && listed_state == state.hash
        {
            let is_whole =
                digest.size == size && (!matches!(form, Form::Reference(_)) || mapc_file::open(&path).is_ok());
            return is_whole.then_some(size);
        }

        let container = mapc_file::open(&path).ok().filter(|container| container.lost_blocks() == 0)?;
        let own_state = Archived::of(&container).ok()??.entry.state;
        let earlier_state = || Some(unit.state(self.tree, self.settings.earlier_text.as_ref()?).ok()?.hash);
        if own_state != state.hash && Some(own_state) != earlier_state() {
            return None;
        }
        let form = form_of(&path, &container).ok()?;
        let is_snapped = self.options.encoding.snap.is_some() && matches!(Content::of(&container), Ok(Content::Layers));
        if form == Form::Inexact && !is_snapped {
            return None;
        }
        if !self.options.dry_run {
            let is_damaged = self.ledger.entry_of_file(stored).is_some_and(|entry| entry.is_damaged);
            let entry = Entry::new(form, Some(Digest::of(&path).ok()?), unit.files(self.tree).ok()?);
            let is_map = self.place_of(unit, state).is_map;
            self.ledger.record(stored, Some(Entry { state: state.hash, is_map, is_damaged, ..entry })).ok()?;
        }
        Some(size)
    }
}
