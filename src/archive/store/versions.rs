//! What becomes of an entry when its source changes. It is replaced, and may be kept as well under another name.

use super::Run;
use super::entry::Place;
use super::ledger::shared_path;
use super::unchanged::form_of;
use super::unit::{Unit, UnitKind};
use crate::archive::manifest::{Digest, Entry, FileContent, FileRecord, Form, Superseded};
use crate::archive::names::{self, escaped, is_wrapped, text_of, wrapped};
use crate::{Observer, Result, mapc_file};
use foldhash::{HashMap, HashSet};
use mapchain_codec::error::InFile;
use mapchain_format::archive::Archived;
use mapchain_format::container::PartKind;
use mapchain_format::map::files::{Piece, Role};
use mapchain_format::wording::counted;
use mapchain_io::files::{carried, is_journal, renamed};
use mapchain_io::os::path_of;
use mapchain_io::staging::{Destination, Staging};
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::xxh3_128;

/// An entry of the unit that is being stored again.
pub struct Earlier {
    /// From the run's folder.
    pub path: PathBuf,
    /// What the manifest says of its files, if it knows them.
    pub entry: Option<Entry>,
    form: Form,
    /// Whether a map coder or a recipe had taken it, or it was named as a map.
    is_map: bool,
    /// Its files, from the folder of the unit.
    names: Vec<PathBuf>,
}

impl Earlier {
    pub fn is_sound_map(&self) -> bool {
        self.is_map && !self.entry.as_ref().is_some_and(|entry| entry.is_damaged)
    }

    /// How many of its files have become links or folders, which hold none of their bytes.
    fn files_without_bytes_in(&self, new: &Entry) -> usize {
        let has_bytes = |file: &&FileRecord| matches!(file.content, FileContent::Bytes(_));
        let without: HashSet<&Path> =
            new.files.iter().filter(|file| !has_bytes(file)).map(|file| path_of(&file.name)).collect();
        match &self.entry {
            Some(entry) => {
                entry.files.iter().filter(has_bytes).filter(|file| without.contains(path_of(&file.name))).count()
            }
            // Of these only the names are known, and folders lie only in tile folders.
            None if self.form != Form::Copy && new.form != Form::Bare => 0,
            None => self.names.iter().filter(|name| without.contains(name.as_path())).count(),
        }
    }

    pub fn may_be_larger_than(&self, files: &[FileRecord]) -> bool {
        let size_of = |file: &FileRecord| if let FileContent::Bytes(digest) = &file.content { digest.size } else { 0 };
        let Some(entry) = &self.entry else { return self.form != Form::Inexact };
        let sizes: HashMap<_, _> = entry.files.iter().map(|file| (&file.name, size_of(file))).collect();
        files.iter().any(|file| sizes.get(&file.name).is_some_and(|&size| size > size_of(file)))
    }
}

impl Run<'_> {
    /// A file may have been copied before and be wrapped now, or the other way round.
    pub(super) fn earlier_entries(&self, unit: &Unit, place: &Place) -> Vec<Earlier> {
        let mut found = Vec::new();
        let plain = escaped(&unit.path);
        let is_own_plain = !is_wrapped(&plain) || plain == place.path;
        if is_own_plain && self.archive.join(&plain).symlink_metadata().is_ok_and(|present| present.is_file()) {
            let entry = self.known_entry(&plain);
            let names = vec![unit.name().to_owned()];
            found.push(Earlier { path: plain, entry, form: Form::Copy, is_map: false, names });
        }
        found.extend(self.earlier_wrapping(unit));
        found
    }

    fn known_entry(&self, stored: &Path) -> Option<Entry> {
        self.ledger.entry_of_file(stored).filter(|entry| !entry.files.is_empty())
    }

    /// One that does not open is left to be replaced, unless the manifest knows that it holds more than the source.
    fn earlier_wrapping(&self, unit: &Unit) -> Option<Earlier> {
        let path = wrapped(&unit.path);
        let full = self.archive.join(&path);
        full.symlink_metadata().ok().filter(|present| present.is_file())?;
        let entry = self.known_entry(&path);
        let container = mapc_file::open(&full).ok();
        let map_parts = [PartKind::Raster, PartKind::Layer, PartKind::Tiles];
        let is_map = entry.as_ref().is_some_and(|entry| entry.is_map)
            || super::survey::is_named_as_map(&unit.path)
            || container.iter().flat_map(|container| &container.parts).any(|part| map_parts.contains(&part.kind));
        if let Some(entry) = entry {
            let names = entry.files.iter().map(|file| path_of(&file.name).to_owned()).collect();
            return Some(Earlier { path, form: entry.form, is_map, names, entry: Some(entry) });
        }
        let container = container?;
        let Archived { files, .. } = Archived::of(&container).ok()??;
        let base = if unit.kind == UnitKind::TileFolder { unit.name() } else { Path::new("") };
        let pieces = (0..files.part.block_count()).flat_map(|block| files.pieces(block).unwrap_or_default());
        let name_of = |piece: Piece| (piece.role == Role::Stamp).then(|| base.join(path_of(&piece.name)));
        let names = pieces.filter_map(name_of).collect();
        Some(Earlier { form: form_of(&full, &container).ok()?, path, entry: None, is_map, names })
    }

    /// Saves what must outlive an entry that `new` is to replace, which `has_damage` if that is news. Returns the path at which it is kept, if it is.
    pub(super) fn make_way(
        &self,
        unit: &Unit,
        earlier: &Earlier,
        new: &Entry,
        has_damage: bool,
        observer: &dyn Observer,
    ) -> Result<Option<PathBuf>> {
        if new.form != earlier.form {
            self.keep_shared_content(&earlier.path, earlier.form)?;
        }
        if earlier.form == Form::Inexact && new.form != Form::Inexact {
            observer.warn("had been stored as a map alone, and is now stored byte for byte".into());
        }
        let folder = self.tree.root.join(unit.path.parent().unwrap_or(&unit.path));
        let is_gone = |name: &&PathBuf| {
            let path = folder.join(name);
            !is_journal(name) && (path.symlink_metadata().is_err() || self.tree.excludes(&path))
        };
        let lost = earlier.names.iter().filter(is_gone).count() + earlier.files_without_bytes_in(new);
        let is_only_copy = lost > 0 || has_damage && earlier.is_sound_map();
        let has_changed = !earlier.entry.as_ref().is_some_and(|old| old.has_content_of(new));
        let is_kept = is_only_copy || has_changed && self.options.keep > 0;
        if !is_kept {
            return Ok(None);
        }
        let kept = self.archive.join(self.supersede(unit, earlier, is_only_copy)?);
        if lost > 0 {
            observer.warn(format!(
                "has lost {} since the last run, which {} keeps",
                counted(lost, "file"),
                kept.display()
            ));
        }
        Ok(Some(kept))
    }

    /// A file that has become a folder could not be restored beside it, so its entry becomes an earlier version.
    pub(super) fn make_way_for_folder(&self, folder: &Path, observer: &dyn Observer) -> Result<()> {
        let unit = Unit::new(UnitKind::File, folder.to_owned());
        let is_of_file = |earlier: &Earlier| match &earlier.entry {
            Some(entry) => entry.files.iter().all(|file| file.content != FileContent::Folder),
            None => earlier.names.first().is_some_and(|name| name == unit.name()),
        };
        let Some(earlier) = self.earlier_wrapping(&unit).filter(is_of_file) else { return Ok(()) };
        self.keep_shared_content(&earlier.path, earlier.form)?;
        let kept = self.archive.join(self.supersede(&unit, &earlier, true)?);
        observer.warn(format!("{} was a file, which {} keeps", folder.display(), kept.display()));
        self.remove(&earlier.path)
    }

    fn supersede(&self, unit: &Unit, earlier: &Earlier, is_only_copy: bool) -> Result<PathBuf> {
        let own_name = if unit.path.file_name().is_some() { unit.name() } else { Path::new("tiles") };
        let digest = Digest::of(&self.archive.join(&earlier.path))?;
        let name = PathBuf::from(names::superseded(own_name.as_os_str(), xxh3_128(&digest.sha256)));
        let source = unit.path.parent().unwrap_or(&unit.path).join(&name);
        let path = if is_wrapped(&earlier.path) { wrapped(&source) } else { escaped(&source) };
        let full = self.archive.join(&path);
        self.duplicate(&self.archive.join(&earlier.path), &full)?;

        let mut entry = earlier.entry.clone().unwrap_or(Entry::new(earlier.form, None, Vec::new()));
        entry.stored = Some(Digest::of(&full)?);
        let was_folder = entry.files.iter().any(|file| file.content == FileContent::Folder);
        for file in &mut entry.files {
            file.name = if was_folder {
                let within = path_of(&file.name).strip_prefix(unit.name()).unwrap_or(path_of(&file.name));
                text_of(&name.iter().chain(within).collect::<PathBuf>())
            } else {
                renamed(&file.name, &text_of(unit.name()), &name)
            };
        }
        let versions = self.versions_of(unit);
        let number = versions.last().map_or(0, |(_, last)| last.number + 1);
        let was_only_copy = versions.iter().any(|(other, version)| *other == path && version.is_only_copy);
        entry.superseded =
            Some(Superseded { name: text_of(unit.name()), number, is_only_copy: is_only_copy || was_only_copy });
        self.ledger.record(&path, Some(entry))?;
        Ok(path)
    }

    /// The old file must stay where it is until the new one takes its name.
    fn duplicate(&self, from: &Path, to: &Path) -> Result<()> {
        if to.exists() || std::fs::hard_link(from, to).is_ok() {
            return Ok(());
        }
        let staging = Staging::working_in(Some(self.archive), &Destination { path: to.to_owned(), force: true }, &[])?;
        carried::copy(from, &staging.path(), true).in_file(to)?;
        staging.keeping_sidecars().publish().map(drop)
    }

    /// If other entries refer to one that is about to go, its content moves to where they look next.
    fn keep_shared_content(&self, stored: &Path, form: Form) -> Result<()> {
        let Form::Exact(Some(content)) = form else { return Ok(()) };
        self.ledger.drop_holder(content);
        if !self.ledger.is_referred_to(content)? {
            return Ok(());
        }
        let shared = self.ledger.top().join(shared_path(content));
        self.duplicate(&self.archive.join(stored), &shared)?;
        self.ledger.record_shared(content, Entry::new(form, Some(Digest::of(&shared)?), Vec::new()))
    }

    /// The oldest first.
    fn versions_of(&self, unit: &Unit) -> Vec<(PathBuf, Superseded)> {
        let own_name = if unit.path.file_name().is_some() { unit.name() } else { Path::new("tiles") };
        let prefix =
            escaped(unit.path.parent().unwrap_or(&unit.path)).join(names::superseded_prefix(own_name.as_os_str()));
        let entries = self.ledger.starting_with(&prefix).into_iter();
        let mut versions: Vec<_> = entries.filter_map(|(path, entry)| Some((path, entry.superseded?))).collect();
        versions.retain(|(_, version)| version.name == text_of(unit.name()));
        versions.sort_by_key(|(_, version)| version.number);
        versions
    }

    /// A run without `keep` removes none.
    pub(super) fn remove_surplus_versions(&self, unit: &Unit) -> Result<()> {
        if self.options.keep == 0 {
            return Ok(());
        }
        let mut versions = self.versions_of(unit);
        versions.retain(|(_, version)| !version.is_only_copy);
        versions.iter().rev().skip(self.options.keep).try_for_each(|(path, _)| self.remove(path))
    }
}
