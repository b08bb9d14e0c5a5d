//! Stores one unit, and gives its entry its place in the archive and in the manifest.

use super::coding::{Coded, Task};
use super::survey::is_named_as_map;
use super::unchanged::form_of;
use super::unit::{State, Unit, UnitKind};
use super::versions::Earlier;
use super::{Run, SMALL_BYTES, damage, duplicates};
use crate::archive::manifest::{Digest, Entry, FileContent, FileRecord, Form};
use crate::archive::names::{escaped, wrapped};
use crate::archive::{Done, Status};
use crate::exact::Coders;
use crate::{Error, Observer, Result, Warnings, mapc_file};
use mapchain_io::by_content::with_header;
use mapchain_io::files::{carried, make_folders};
use mapchain_io::os::is_unsupported;
use mapchain_io::signature::Signature;
use mapchain_io::staging::{Destination, Staging};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// Where a unit's entry goes, and in what form.
pub struct Place {
    /// From the run's folder.
    pub path: PathBuf,
    /// Whether it is a `.mapc` file.
    pub is_wrapped: bool,
    pub signature: Signature,
    pub is_map: bool,
}

impl Run<'_> {
    /// Whether even a file that is no map goes into a `.mapc` file. An empty one has nothing to compress or protect.
    pub(super) fn wraps_all(&self, state: &State) -> bool {
        state.bytes > 0 && (self.options.pack || self.options.encoding.protection.is_some())
    }

    pub(super) fn place_of(&self, unit: &Unit, state: &State) -> Place {
        let mut signature = Signature::Unknown;
        if unit.kind == UnitKind::File {
            let names: Vec<&OsStr> =
                [unit.name().as_os_str()].into_iter().chain(unit.sidecars.iter().map(|name| &**name)).collect();
            // A file that cannot be read fails when it is stored.
            signature = with_header(Signature::of_file(&self.tree.root.join(&unit.path)).unwrap_or(signature), &names);
        }
        let is_map = match unit.kind {
            UnitKind::File => {
                signature != Signature::Unknown || is_named_as_map(&unit.path) || !unit.sidecars.is_empty()
            }
            kind => kind == UnitKind::TileFolder,
        };
        let is_wrapped = is_map || unit.kind == UnitKind::File && self.wraps_all(state);
        Place {
            path: if is_wrapped { wrapped(&unit.path) } else { escaped(&unit.path) },
            is_wrapped,
            signature,
            is_map,
        }
    }

    pub(super) fn store_entry(&self, unit: &Unit, state: &State, place: &Place, warnings: &Warnings) -> Result<Done> {
        make_folders(self.archive, place.path.parent().unwrap_or(&place.path))?;
        self.check_no_folder_is_in_the_way(unit, place)?;
        let destination = Destination { path: self.archive.join(&place.path), force: true };
        let staging = Staging::working_in(Some(self.archive), &destination, &[])?.keeping_sidecars();
        let earlier = self.earlier_entries(unit, place);
        let staged = unit.files(self.tree).and_then(|files| {
            if !place.is_wrapped {
                return self.stage_copy(unit, files, &staging).map(|entry| (entry, Coded::default()));
            }
            let sound_copy = earlier.iter().find(|earlier| earlier.is_sound_map());
            self.stage_wrapped(unit, state, place, files, sound_copy, &staging)
        });
        if !unit.state(self.tree, &self.settings.text).is_ok_and(|now| now == *state) {
            let error = Error::input("changed while it was read, and was not archived");
            return Err(error.remedy("the next run will take it"));
        }
        let (mut entry, mut coded) = staged?;
        for warning in coded.warnings {
            warnings.warn(warning);
        }
        if unit.kind == UnitKind::File && !place.is_map && earlier.iter().any(|earlier| earlier.is_sound_map()) {
            coded.damage = Some(damage::NO_MAP_ANY_MORE.into());
        }
        // The same bytes as before are no news.
        let unchanged =
            earlier.iter().filter_map(|earlier| earlier.entry.as_ref()).find(|old| old.has_content_of(&entry));
        entry.is_map = place.is_map;
        entry.is_damaged = unchanged.map_or(coded.damage.is_some(), |old| old.is_damaged);
        let mut damage = coded.damage.filter(|_| unchanged.is_none());
        // A tile folder as a whole stays sound, so that it is kept again when another tile is damaged.
        if unit.kind == UnitKind::TileFolder {
            let folder = self.tree.root.join(unit.path.parent().unwrap_or(&unit.path));
            let mut listed = earlier.iter().filter_map(|earlier| earlier.entry.as_ref());
            damage = listed.find_map(|old| damage::of_changed_tiles(&folder, old, &entry));
        }

        let mut kept = None;
        for earlier in &earlier {
            kept = self.make_way(unit, earlier, &entry, damage.is_some(), warnings)?.or(kept);
        }
        self.ledger.announce(&place.path, &entry)?;
        let bytes = staging.publish()?;
        self.ledger.record(&place.path, Some(entry))?;
        for earlier in earlier.iter().filter(|earlier| earlier.path != place.path) {
            self.remove(&earlier.path)?;
        }
        self.remove_replaced_link(unit, place)?;
        self.remove_surplus_versions(unit)?;

        if let Some(damage) = damage {
            let remedy = match kept {
                Some(kept) => {
                    format!("its bytes are stored as they are, and {} keeps the earlier ones", kept.display())
                }
                None => "its bytes are stored as they are".into(),
            };
            return Err(Error::damaged(damage).remedy(remedy));
        }
        let status = match coded.coders {
            Some(Coders::Maps) => Status::Encoded,
            Some(Coders::General) => Status::Exact,
            None => Status::Copied,
        };
        Ok(Done { status, bytes })
    }

    /// What such a folder holds could not be restored beside the file.
    fn check_no_folder_is_in_the_way(&self, unit: &Unit, place: &Place) -> Result<()> {
        let own_name = (unit.kind != UnitKind::TileFolder).then(|| escaped(&unit.path));
        for path in own_name.iter().chain([&place.path]).map(|path| self.archive.join(path)) {
            if path.symlink_metadata().is_ok_and(|present| present.is_dir()) {
                let error = Error::input(format!("cannot be stored, since {} is a folder", path.display()));
                return Err(error.remedy("move that aside"));
            }
        }
        Ok(())
    }

    fn remove_replaced_link(&self, unit: &Unit, place: &Place) -> Result<()> {
        let plain = escaped(&unit.path);
        let is_link = |entry: &Entry| {
            entry.form == Form::Bare && entry.files.iter().any(|file| file.content != FileContent::Folder)
        };
        let was_link =
            self.archive.join(&plain).is_symlink() || self.ledger.with_settled(&plain, is_link) == Some(true);
        let is_archive_itself = plain.as_os_str().is_empty();
        if was_link && plain != place.path && !is_archive_itself { self.remove(&plain) } else { Ok(()) }
    }

    fn stage_copy(&self, unit: &Unit, files: Vec<FileRecord>, staging: &Staging) -> Result<Entry> {
        let copied = carried::copy(&self.tree.root.join(&unit.path), &staging.path(), true);
        if unit.kind == UnitKind::Link {
            // Where the disk has no links, the manifest alone holds it.
            let is_no_failure = |error: &Error| error.io_error().is_some_and(is_unsupported);
            return copied
                .or_else(|error| if is_no_failure(&error) { Ok(()) } else { Err(error) })
                .map(|()| Entry::new(Form::Bare, None, files));
        }
        copied?;
        let digest = Digest::of(&staging.path())?;
        if files[0].content != FileContent::Bytes(digest) {
            return Err(Error::damaged("was not copied rightly").remedy("check the disks and the memory"));
        }
        Ok(Entry::new(Form::Copy, Some(digest), files))
    }

    /// `sound_copy` is the entry that holds the unit's last version, if that was a sound map.
    fn stage_wrapped(
        &self,
        unit: &Unit,
        state: &State,
        place: &Place,
        files: Vec<FileRecord>,
        sound_copy: Option<&Earlier>,
        staging: &Staging,
    ) -> Result<(Entry, Coded)> {
        let content =
            duplicates::content_id(unit, &files, &self.settings).filter(|_| self.options.encoding.snap.is_none());
        let task = Task {
            unit: unit.clone(),
            state: state.hash,
            content,
            signature: place.signature,
            is_map: place.is_map,
            sound_copy: sound_copy.map(|earlier| self.archive.join(&earlier.path).into()),
            has_shrunk: sound_copy.is_some_and(|earlier| earlier.may_be_larger_than(&files)),
            allowed: if place.is_map || self.options.pack { Coders::Maps } else { Coders::General },
            is_hurried: !place.is_map && !self.options.pack,
        };
        let coded = match self.refer_to_duplicate(&task, &place.path, staging)? {
            Some(coded) => coded,
            // A small wrapper may hold a large map.
            None if state.bytes > SMALL_BYTES || place.signature == Signature::Wrapper => {
                self.worker.run(task, self.tree, self.options, staging)?
            }
            None => task.run(self.tree, self.options, staging)?,
        };
        let form = match (coded.is_reference, content) {
            (true, Some(content)) => Form::Reference(content),
            _ => form_of(&staging.path(), &mapc_file::open(&staging.path())?)?,
        };
        Ok((Entry { state: state.hash, ..Entry::new(form, Some(Digest::of(&staging.path())?), files) }, coded))
    }

    /// The manifest hears of it first, so that a kill in between leaves nothing that looks lost.
    pub(super) fn remove(&self, stored: &Path) -> Result<()> {
        self.ledger.record(stored, None)?;
        self.ledger.save_now()?;
        match std::fs::remove_file(self.archive.join(stored)) {
            Err(error) if error.kind() != std::io::ErrorKind::NotFound => Err(Error::from(error).in_file(stored)),
            _ => Ok(()),
        }
    }
}
