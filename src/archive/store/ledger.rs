//! The manifest as a run reads it and adds to it. Paths are from the run's own folder, which may lie within an archive.

use crate::archive::catalogue::Catalogue;
use crate::archive::manifest::{Digest, Entry, Form, Loaded, Manifest, Record, Segments, find_top};
use crate::archive::names::{OWN_FOLDER, is_wrapped, text_of};
use crate::{Observer, Result};
use foldhash::{HashMap, HashSet};
use mapchain_codec::error::InFile;
use mapchain_format::map::Text;
use mapchain_format::map::files::ContentId;
use mapchain_io::os::path_of;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// What a killed run had not written down, the next must read again.
const SAVE_INTERVAL: Duration = Duration::from_secs(60);

pub struct Ledger {
    top: PathBuf,
    /// From there to the run's folder.
    below: PathBuf,
    is_dry: bool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    manifest: Manifest,
    unsaved: Manifest,
    last_saved: Option<Instant>,
    /// Whether the archive has any segment, and whether it has more than one.
    exists: bool,
    needs_merging: bool,
    /// An entry that holds each content, and each content that some entry refers to.
    holders: HashMap<ContentId, Text>,
    referred: HashSet<ContentId>,
    /// The segments that have been read or written.
    known_segments: HashSet<PathBuf>,
}

impl State {
    fn add(&mut self, record: Record) {
        match record.entry.as_ref().map(|entry| (entry.form, &entry.superseded)) {
            Some((Form::Exact(Some(content)), None)) if !record.is_pending && !is_shared(&record.path) => {
                self.holders.entry(content).or_insert_with(|| record.path.clone());
            }
            Some((Form::Reference(content), _)) => drop(self.referred.insert(content)),
            _ => {}
        }
        self.manifest.add(record);
    }
}

fn is_shared(path: &[u8]) -> bool {
    path_of(path).starts_with(OWN_FOLDER)
}

/// Where content goes that entries refer to, once the entry that held it has changed. It is from the archive's top.
pub fn shared_path(content: ContentId) -> PathBuf {
    Path::new(OWN_FOLDER).join(format!("{:032x}.mapc", u128::from_be_bytes(content)))
}

impl Ledger {
    pub fn open(folder: &Path, is_dry: bool, observer: &dyn Observer) -> Result<Self> {
        let (top, below) = find_top(folder).unwrap_or_else(|| (folder.to_owned(), PathBuf::new()));
        let loaded = Segments { top: &top }.load()?;
        let exists = !loaded.read.is_empty();
        let mut state = State { exists, needs_merging: loaded.read.len() > 1, ..State::default() };
        state.known_segments.extend(loaded.read);
        for record in loaded.manifest.into_paths().flat_map(|(_, records)| records) {
            state.add(record);
        }
        let ledger = Self { top, below, is_dry, state: Mutex::new(state) };
        for fault in &loaded.faults {
            observer.warn(format!("the manifest is written anew, and may miss entries that were lost before: {fault}"));
            if let Some(path) = fault.file().filter(|_| !is_dry) {
                std::fs::rename(path, path.with_extension("damaged")).in_file(path)?;
            }
        }
        if !is_dry && (!exists || !loaded.faults.is_empty()) {
            ledger.list_what_is_there()?;
        }
        Ok(ledger)
    }

    /// An entry whose source is gone is never stored again, and yet its loss must be noticed.
    fn list_what_is_there(&self) -> Result<()> {
        let catalogue = Catalogue::of(&self.top)?;
        let mut state = self.state();
        for item in catalogue.items.iter().filter(|item| item.is_file() && item.listed.is_empty()) {
            let Ok(digest) = Digest::of(&item.path) else { continue };
            let form = if is_wrapped(&item.relative) { Form::Inexact } else { Form::Copy };
            let entry = Some(Entry::new(form, Some(digest), Vec::new()));
            // Whatever any run says of it counts for more.
            let record = Record { path: text_of(&item.relative), generation: 0, is_pending: false, entry };
            state.unsaved.add(record.clone());
            state.add(record);
        }
        Ok(())
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn key(&self, path: &Path) -> Text {
        text_of(&self.below.join(path))
    }

    pub fn top(&self) -> &Path {
        &self.top
    }

    /// A path from the run's folder as one from the archive's top.
    pub fn below_top(&self, path: &Path) -> PathBuf {
        self.below.join(path)
    }

    /// Runs `look` on the entry at a path, if there is no doubt about it.
    pub fn with_settled<T>(&self, path: &Path, look: impl FnOnce(&Entry) -> T) -> Option<T> {
        self.state().manifest.settled(&self.key(path)).map(look)
    }

    /// What is known of the file at a path, which must exist.
    pub fn entry_of_file(&self, path: &Path) -> Option<Entry> {
        let mut entries: Vec<Entry> =
            self.state().manifest.at(&self.key(path)).iter().filter_map(|record| record.entry.clone()).collect();
        if entries.len() > 1 {
            let found = Digest::of(&self.top.join(self.below_top(path))).ok();
            entries.retain(|entry| entry.stored == found);
        }
        entries.pop()
    }

    /// The entries in the folder of `prefix` whose names start with its own.
    pub fn starting_with(&self, prefix: &Path) -> Vec<(PathBuf, Entry)> {
        let named = |record: &Record| {
            let path = path_of(&record.path).strip_prefix(&self.below).ok()?;
            (path.parent() == prefix.parent()).then_some((path.to_owned(), record.entry.clone()?))
        };
        self.state().manifest.starting_with(&self.key(prefix)).filter_map(named).collect()
    }

    /// Shows each entry in the run's folder, with its path.
    pub fn for_each(&self, mut look: impl FnMut(&Path, &Entry)) {
        for record in self.state().manifest.records() {
            if let (Some(path), Some(entry)) = (self.within_run(path_of(&record.path)), &record.entry) {
                look(path, entry);
            }
        }
    }

    /// An entry that holds this content, from the archive's top. From now on the content outlives that entry.
    pub fn claim_holder(&self, content: ContentId) -> Option<(PathBuf, Entry)> {
        let mut state = self.state();
        let path = state.holders.get(&content)?.clone();
        let entry = state.manifest.settled(&path)?.clone();
        state.referred.insert(content);
        Some((path_of(&path).to_owned(), entry))
    }

    /// Lets the next entry with this content become its holder.
    pub fn drop_holder(&self, content: ContentId) {
        self.state().holders.remove(&content);
    }

    /// Also by what other runs have written meanwhile.
    pub fn is_referred_to(&self, content: ContentId) -> Result<bool> {
        let segments = Segments { top: &self.top };
        let (known, unknown): (HashSet<_>, HashSet<_>) = {
            let paths = segments.paths()?;
            let state = self.state();
            paths.into_iter().partition(|path| state.known_segments.contains(path))
        };
        let news = if unknown.is_empty() { Loaded::default() } else { segments.load_all_but(&known)? };
        let mut state = self.state();
        state.known_segments.extend(news.read);
        state.referred.extend(referred_contents(&news.manifest));
        Ok(state.referred.contains(&content))
    }

    /// A path from the archive's top as one from the run's folder, if it lies in that.
    pub fn within_run<'a>(&self, path: &'a Path) -> Option<&'a Path> {
        path.strip_prefix(&self.below).ok()
    }

    /// Says what is now at a path.
    pub fn record(&self, path: &Path, entry: Option<Entry>) -> Result<()> {
        self.record_at(self.key(path), entry, false)
    }

    pub fn record_shared(&self, content: ContentId, entry: Entry) -> Result<()> {
        self.record_at(text_of(&shared_path(content)), Some(entry), false)
    }

    /// Must come before an entry gets its name. If that replaces one that is listed, both count as right until the new
    /// one is recorded, so that a kill leaves nothing that looks altered.
    pub fn announce(&self, path: &Path, entry: &Entry) -> Result<()> {
        let key = self.key(path);
        let mut state = self.state();
        if !state.exists {
            self.save(&mut state)?;
        }
        let is_listed = state.manifest.at(&key).iter().any(|record| record.entry.is_some());
        drop(state);
        if is_listed { self.record_at(key, Some(entry.clone()), true) } else { Ok(()) }
    }

    fn record_at(&self, key: Text, mut entry: Option<Entry>, is_pending: bool) -> Result<()> {
        let mut state = self.state();
        if let (Some(entry), Some(earlier)) = (&mut entry, state.manifest.settled(&key)) {
            entry.rank = entry.rank.max(earlier.rank);
        }
        let Some(record) = state.manifest.change(&key, entry).filter(|_| !self.is_dry) else { return Ok(()) };
        let record = Record { is_pending, ..record };
        state.unsaved.add(record.clone());
        state.add(record);
        let is_due = state.last_saved.get_or_insert_with(Instant::now).elapsed() > SAVE_INTERVAL;
        if is_pending || is_due { self.save(&mut state) } else { Ok(()) }
    }

    /// Writes what has been recorded so far.
    pub fn save_now(&self) -> Result<()> {
        self.save(&mut self.state())
    }

    /// The lock is held, so this must not use the thread pool, whose other jobs may want it.
    fn save(&self, state: &mut State) -> Result<()> {
        let segments = Segments { top: &self.top };
        let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build().map_err(std::io::Error::other)?;
        let written =
            std::thread::scope(|scope| scope.spawn(|| alone.install(|| segments.write(&state.unsaved))).join())
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        state.known_segments.insert(written);
        state.needs_merging |= state.exists;
        state.exists = true;
        state.unsaved = Manifest::default();
        state.last_saved = Some(Instant::now());
        Ok(())
    }

    /// Writes the rest, and leaves one segment.
    pub fn close(&self) -> Result<()> {
        let has_changed = !self.state().unsaved.is_empty();
        if has_changed {
            self.save_now()?;
        }
        if !has_changed && !self.state().needs_merging {
            return Ok(());
        }
        let segments = Segments { top: &self.top };
        let manifest = segments.merge()?;
        let unused = unused_shared_content(&manifest);
        if unused.is_empty() {
            return Ok(());
        }
        segments.write(&unused)?;
        for record in unused.records() {
            // Another run may have removed it.
            let _ = std::fs::remove_file(self.top.join(path_of(&record.path)));
        }
        segments.merge().map(drop)
    }
}

fn referred_contents(manifest: &Manifest) -> impl Iterator<Item = ContentId> {
    let forms = manifest.records().filter_map(|record| Some(record.entry.as_ref()?.form));
    forms.filter_map(|form| if let Form::Reference(content) = form { Some(content) } else { None })
}

/// A removal for each file of shared content that no entry refers to any more.
fn unused_shared_content(manifest: &Manifest) -> Manifest {
    let needed: HashSet<Text> = referred_contents(manifest).map(|content| text_of(&shared_path(content))).collect();
    let mut removals = Manifest::default();
    for record in manifest.starting_with(OWN_FOLDER.as_bytes()) {
        if is_shared(&record.path)
            && !needed.contains(&record.path)
            && let Some(removal) = manifest.change(&record.path, None)
        {
            removals.add(removal);
        }
    }
    removals
}
