//! The files beside a map whose names start as its own does.

use crate::staging::folder_of;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

pub struct Namesake {
    pub path: PathBuf,
    /// What follows the map's name, or else its stem, and a point; in lower case.
    pub ending: String,
    /// Whether it has the map's whole name, and so can be no other map's.
    pub has_whole_name: bool,
}

impl Namesake {
    pub fn of(map: &Path, name: &OsStr) -> Option<Self> {
        let after = |start: &OsStr| name.as_encoded_bytes().strip_prefix(start.as_encoded_bytes())?.strip_prefix(b".");
        let after_name = after(map.file_name().filter(|&own| own != name)?);
        let ending = String::from_utf8_lossy(after_name.or_else(|| after(map.file_stem()?))?).to_lowercase();
        Some(Self { path: map.with_file_name(name), ending, has_whole_name: after_name.is_some() })
    }
}

/// In the order of their names.
pub fn namesakes(map: &Path) -> Vec<Namesake> {
    let entries = folder_of(map).read_dir().into_iter().flatten().flatten();
    let mut found: Vec<Namesake> = entries.filter_map(|entry| Namesake::of(map, &entry.file_name())).collect();
    found.retain(|namesake| namesake.path.is_file());
    found.sort_by(|a, b| a.path.cmp(&b.path));
    found
}
