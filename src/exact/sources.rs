//! The files on disk that are to be kept.

use crate::{FileStorage, Result, Storage};
use mapchain_codec::error::InFile;
use mapchain_exact::layout::NamedFile;
use mapchain_format::map::Text;
use mapchain_io::files::{Listing, is_sidecar_of, may_carry_meaning};
use mapchain_io::gdal::{Dataset, DatasetKind};
use mapchain_io::os::open_file;
use mapchain_io::signature::Signature;
use mapchain_io::staging::folder_of;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The input first, then its sidecars: those that their names give away, and those that GDAL reads with it.
pub fn files_of(input: &Path) -> Result<Vec<PathBuf>> {
    let mut files = vec![input.to_owned()];
    if !input.is_file() {
        return Ok(files);
    }
    let own_name = input.file_name().unwrap_or_default();
    let stem = input.file_stem().unwrap_or_default().as_encoded_bytes();
    let entries = folder_of(input).read_dir().into_iter().flatten().flatten();
    let mut names: Vec<OsString> = entries.map(|entry| entry.file_name()).collect();
    names.retain(|name| name.as_encoded_bytes().starts_with(stem) && name != own_name);
    names.sort();
    // GDAL is not even loaded for a file that stands alone.
    if names.is_empty() {
        return Ok(files);
    }
    let signature = Signature::of_file(input)?;
    // A database has no sidecars but its journals, and opening it could change those.
    let is_asked = ![Signature::Database, Signature::Wrapper].contains(&signature);
    let dataset = is_asked.then(|| Dataset::open(input, DatasetKind::Either, &[]).ok()).flatten().flatten();
    let read_with_it = dataset.map(|dataset| dataset.files()).unwrap_or_default();
    let is_read = |name: &OsString| {
        name.as_encoded_bytes()[stem.len()..].starts_with(b".")
            && read_with_it.iter().any(|file| file.file_name() == Some(name))
    };
    names.retain(|name| is_sidecar_of(own_name, signature, name) || is_read(name) || may_carry_meaning(own_name, name));
    files.extend(names.iter().map(|name| input.with_file_name(name)).filter(|file| file.is_file()));
    Ok(files)
}

#[derive(Clone)]
pub struct SourceFile {
    pub named: NamedFile,
    pub size: u64,
    /// A member of another file has none.
    pub path: Option<PathBuf>,
}

pub struct Sources {
    /// The folder that all names start from.
    pub root: PathBuf,
    /// The name of the file whose sidecars the others are. A folder has none.
    pub main: Option<Text>,
    pub files: Vec<SourceFile>,
    /// The folders and links in a folder.
    pub others: Vec<PathBuf>,
}

impl Sources {
    pub fn of(paths: &[PathBuf], is_excluded: &dyn Fn(&Path) -> bool) -> Result<Self> {
        let first = &paths[0];
        if first.is_dir() {
            let mut names = Listing::of_tree(first)?.names;
            names.retain(|name| !is_excluded(name));
            let is_file = |name: &PathBuf| first.join(name).symlink_metadata().is_ok_and(|found| found.is_file());
            let (files, others): (Vec<_>, Vec<_>) = names.into_iter().partition(is_file);
            let files =
                files.iter().map(|name| SourceFile::among_many(first.join(name), name)).collect::<Result<_>>()?;
            return Ok(Self { root: first.clone(), main: None, files, others });
        }
        let open = |path: &PathBuf| {
            SourceFile::new(
                Arc::new(FileStorage::open(path)?),
                path.clone(),
                path.file_name().unwrap_or_default().as_ref(),
            )
        };
        let files: Vec<SourceFile> = paths.iter().map(open).collect::<Result<_>>()?;
        Ok(Self {
            root: folder_of(first).to_owned(),
            main: Some(files[0].named.name.clone()),
            files,
            others: Vec::new(),
        })
    }

    pub fn bytes(&self) -> u64 {
        self.files.iter().map(|file| file.size).sum()
    }
}

impl SourceFile {
    fn new(bytes: Arc<dyn Storage>, path: PathBuf, name: &Path) -> Result<Self> {
        let name = name.as_os_str().as_encoded_bytes().to_vec();
        Ok(Self { size: bytes.size().in_file(&path)?, named: NamedFile { name, bytes }, path: Some(path) })
    }

    fn among_many(path: PathBuf, name: &Path) -> Result<Self> {
        let size = path.metadata().in_file(&path)?.len();
        Self::new(Arc::new(ClosedFile { path: path.clone(), size }), path, name)
    }

    pub fn member(named: &NamedFile) -> Result<Self> {
        Ok(Self { named: named.clone(), size: named.bytes.size()?, path: None })
    }
}

/// A file that is opened for each read, since a folder may hold more than can be open at once.
struct ClosedFile {
    path: PathBuf,
    size: u64,
}

impl Storage for ClosedFile {
    fn size(&self) -> Result<u64> {
        Ok(self.size)
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        FileStorage::from(open_file(&self.path)?).read_into(offset, buffer).in_file(&self.path)
    }
}
