//! Mends the entries of an archive in place.

use super::catalogue::{Catalogue, Item};
use super::manifest::{Digest, Manifest, Segments, find_top};
use super::names::{is_wrapped, text_of};
use crate::repair::repair_staged;
use crate::{Error, Observer, Repaired, Result, Warnings, mapc_file};
use mapchain_codec::error::InFile;
use mapchain_format::map::Text;
use mapchain_io::os::{apply_stamp, stamp_of};
use mapchain_io::scratch::clear_abandoned;
use mapchain_io::staging::{Destination, Staging};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const FROM_SOURCE: &str = "if its source exists, remove it and run `mapchain archive` again";

/// Mends every damaged file of an archive, or of any folder of `.mapc` files. A file is replaced, in one step, only by
/// one that has lost nothing and is what the manifest lists; any other is left as it is. With `forget_missing`, entries
/// that are gone are taken off the manifest. `report` hears of each file that was not sound.
pub fn repair(
    archive: &Path,
    forget_missing: bool,
    observer: &dyn Observer,
    mut report: impl FnMut(&Path, Result<Repaired>),
) -> Result<()> {
    let catalogue = Catalogue::of(archive)?;
    if catalogue.items.is_empty() && !catalogue.has_manifest() {
        return Err(Error::input("holds no .mapc file").in_file(archive));
    }
    clear_abandoned(&catalogue.folder);
    for fault in &catalogue.faults {
        report(fault.file().unwrap_or(archive), Err(fault.clone()));
    }
    for segment in catalogue.segments.iter().filter(|segment| !is_sound(segment)) {
        report(segment, mend(segment, &[], &catalogue.folder));
    }
    let mut missing = Vec::new();
    observer.begin("repairing", catalogue.items.len() as u64);
    for item in &catalogue.items {
        observer.advance(1);
        if item.bare().is_some() || item.listed.is_empty() && !item.is_file() {
            continue;
        }
        if !item.is_file() && forget_missing {
            missing.push(&*item.path);
            observer.warn(format!("{} is missing, and is no longer listed", item.path.display()));
        } else if !item.is_file() && !item.is_superseded() {
            report(&item.path, Err(item.missing()));
        } else if item.is_file()
            && let Some(outcome) = mend_if_damaged(item, &catalogue.folder).in_file(&item.path).transpose()
        {
            report(&item.path, outcome);
        }
    }
    forget(&missing)
}

/// By the checksums of its packets and its sections, without decoding any.
fn is_sound(path: &Path) -> bool {
    mapc_file::open_alone(path).is_ok_and(|container| {
        container.scrub();
        let mut blocks =
            container.parts.iter().flat_map(|part| (0..part.block_count()).map(move |block| (part, block)));
        container.check_index().is_ok()
            && blocks.all(|(part, block)| part.with_block(block, |_| part.model(block)).is_ok())
            && mapc_file::corrections(&container).is_none()
    })
}

fn mend_if_damaged(item: &Item, folder: &Path) -> Result<Option<Repaired>> {
    let wanted: Vec<Digest> = item.listed.iter().filter_map(|entry| entry.stored).collect();
    let is_listed_file = !wanted.is_empty() && wanted.contains(&Digest::of(&item.path)?);
    if !is_wrapped(&item.relative) {
        let error = Error::damaged("is a damaged copy, and has no parity").remedy(FROM_SOURCE);
        return if wanted.is_empty() || is_listed_file { Ok(None) } else { Err(error) };
    }
    match (is_sound(&item.path), wanted.is_empty() || is_listed_file) {
        (true, true) => Ok(None),
        (true, false) => {
            Err(Error::damaged("is sound, but is not the file that the manifest lists").remedy(FROM_SOURCE))
        }
        // It may have been listed with its damage.
        (false, true) => mend(&item.path, &[], folder).map(Some),
        (false, false) => mend(&item.path, &wanted, folder).map(Some),
    }
}

/// Unless `wanted` is empty, the result must be one of those.
fn mend(path: &Path, wanted: &[Digest], folder: &Path) -> Result<Repaired> {
    let before = path.metadata().in_file(path)?;
    let staging = Staging::working_in(Some(folder), &Destination { path: path.to_owned(), force: true }, &[])?;
    let repaired = repair_staged(path, &staging, &Warnings::default())?;
    if let Some(loss) = repaired.losses.first() {
        let remedy = format!("{FROM_SOURCE}; or else `mapchain repair` with -o saves what is intact");
        let error = Error::damaged(format!("has lost {loss}, and is left as it is"));
        return Err(error.remedy(remedy).in_file(path));
    }
    if !wanted.is_empty() && !wanted.contains(&Digest::of(&staging.path())?) {
        let error = Error::damaged("would not be mended to the file that the manifest lists, and is left as it is");
        return Err(error.remedy(FROM_SOURCE).in_file(path));
    }
    apply_stamp(&staging.path(), stamp_of(&before))?;
    let now = path.metadata().in_file(path)?;
    if stamp_of(&now) != stamp_of(&before) || now.len() != before.len() {
        return Err(Error::input("was stored again meanwhile, and is left as it is").in_file(path));
    }
    staging.keeping_sidecars().publish()?;
    Ok(repaired)
}

/// Takes entries off the manifests that list them.
fn forget(paths: &[&Path]) -> Result<()> {
    let mut by_archive: BTreeMap<PathBuf, Vec<Text>> = BTreeMap::new();
    for path in paths {
        // Its folders may be gone as well.
        let found =
            path.ancestors().skip(1).find_map(|folder| Some((find_top(folder)?, path.strip_prefix(folder).ok()?)));
        if let Some(((top, below), rest)) = found {
            by_archive.entry(top.canonicalize()?).or_default().push(text_of(&below.join(rest)));
        }
    }
    for (top, keys) in &by_archive {
        let segments = Segments { top };
        let manifest = segments.load()?.manifest;
        let mut changes = Manifest::default();
        for record in keys.iter().filter_map(|key| manifest.change(key, None)) {
            changes.add(record);
        }
        segments.write(&changes)?;
        segments.merge()?;
    }
    Ok(())
}
