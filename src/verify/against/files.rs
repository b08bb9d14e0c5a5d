//! Compares files byte for byte.

use crate::Result;
use mapchain_codec::error::InFile;
use mapchain_io::files::{Listing, renamed};
use mapchain_io::os::{open_file, path_of};
use mapchain_io::staging::folder_of;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

/// Compares `copy` with `path`, and the files beside it with those of the same extensions beside `path`.
pub fn of_map(copy: &Path, path: &Path) -> Result<Vec<String>> {
    let mut found = Vec::new();
    if !is_same(copy, &path.canonicalize().in_file(path)?)? {
        found.push("its bytes".into());
    }
    let main = copy.file_name().unwrap_or_default().as_encoded_bytes();
    for sidecar in folder_of(copy).read_dir()?.flatten().filter(|entry| entry.path() != copy) {
        let other = path.with_file_name(path_of(&renamed(sidecar.file_name().as_encoded_bytes(), main, path)));
        if !is_same(&sidecar.path(), &other.canonicalize().unwrap_or_default())? {
            found.push(format!("the file {}", other.display()));
        }
    }
    Ok(found)
}

pub fn of_trees(copy: &Path, path: &Path) -> Result<Vec<String>> {
    of_names(copy, path, [Listing::of_tree(copy)?.names, Listing::of_tree(path)?.names].concat())
}

/// Compares what has these names in two folders.
pub fn of_names(copy: &Path, path: &Path, mut names: Vec<PathBuf>) -> Result<Vec<String>> {
    names.sort();
    names.dedup();
    let mut found = Vec::new();
    for name in names {
        if !is_same(&copy.join(&name), &path.join(&name))? {
            found.push(format!("the file {}", name.display()));
        }
    }
    Ok(found)
}

/// Whether two paths are equal files, equal links, or both folders.
pub fn is_same(a: &Path, b: &Path) -> Result<bool> {
    let (Ok(of_a), Ok(of_b)) = (a.symlink_metadata(), b.symlink_metadata()) else { return Ok(false) };
    // A tile that is a link is stored as what it leads to.
    if of_a.is_file() && b.is_file() {
        Ok(of_a.len() == b.metadata()?.len() && has_same_bytes(a, b)?)
    } else if of_a.is_symlink() && of_b.is_symlink() {
        Ok(a.read_link()? == b.read_link()?)
    } else {
        Ok(of_a.is_dir() && of_b.is_dir())
    }
}

fn has_same_bytes(a: &Path, b: &Path) -> Result<bool> {
    let mut a = BufReader::new(open_file(a)?);
    let mut b = BufReader::new(open_file(b)?);
    loop {
        let of_a = a.fill_buf()?;
        let of_b = b.fill_buf()?;
        let length = of_a.len().min(of_b.len());
        if length == 0 || of_a[..length] != of_b[..length] {
            return Ok(length == 0);
        }
        a.consume(length);
        b.consume(length);
    }
}
