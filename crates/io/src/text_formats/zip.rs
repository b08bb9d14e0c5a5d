//! A KMZ, or a zip or gzip file that holds tables or one other map in a text format.

use super::{Input, Reading, csv, json, kml, unrecognised, xml};
use crate::by_content::write_out;
use crate::gdal::{VirtualFile, list_folder};
use crate::open::{has_extension, start_of};
use crate::os::path_of;
use crate::scratch::create_unique_folder;
use mapchain_codec::error::{Error, ErrorKind, Result};
use mapchain_format::map::{Text, shown};
use std::ffi::CString;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

pub const MAGIC: &[u8] = b"PK\x03\x04";
pub const GZIP_MAGIC: &[u8] = b"\x1F\x8B";
const SIDECARS: [&str; 5] = ["csvt", "prj", "mid", "xsd", "gfs"];

struct Zip {
    /// GDAL's name of it as a folder.
    root: Text,
    names: Vec<Text>,
}

impl Zip {
    fn open(path: &Path) -> Result<Self> {
        let root = [b"/vsizip/{", std::path::absolute(path)?.as_os_str().as_encoded_bytes(), b"}"].concat();
        let mut names = list_folder(path_of(&root))?;
        names.retain(|name| !name.starts_with(b"__MACOSX") && !name.ends_with(b"/"));
        Ok(Self { root, names })
    }

    fn extract(&self, name: &[u8], folder: &Path) -> Result<PathBuf> {
        let member = CString::new([&self.root, &b"/"[..], name].concat()).unwrap_or_default();
        let file_name = path_of(name).file_name().unwrap_or_default();
        let written = VirtualFile::open(&member).and_then(|file| write_out(&file, file_name, folder));
        written.map_err(|error| error.reworded(ErrorKind::Io, |cause| format!("holds {}: {cause}", shown(name))))
    }
}

/// Reads the document that a viewer shows: `doc.kml`, or else the first.
pub fn read_kmz(input: Input) -> Result<Reading> {
    let zip = Zip::open(input.path)?;
    if zip.names.is_empty() {
        return Err(Error::input("is a zip file that is damaged or cut short").remedy("get a whole copy of it"));
    }
    let documents = zip.names.iter().filter(|name| has_extension(path_of(name), &["kml"]));
    let main = documents.min_by_key(|name| (!name.eq_ignore_ascii_case(b"doc.kml"), name.contains(&b'/')));
    let main = main.ok_or_else(|| unrecognised("a KMZ, since it holds no .kml file"))?;
    let folder = create_unique_folder(input.scratch, "kmz-")?;
    let mut documents = kml::Documents::new(input)?;
    let mut unread_files: Vec<&Text> = zip.names.iter().filter(|&name| name != main).collect();
    let mut links = documents.add(&zip.extract(main, &folder)?, &input.stem())?;
    // GDAL writes each layer as a document of its own, to which the first one links.
    while let Some(link) = links.pop_front() {
        let is_linked = |name: &&Text| **name == link.as_bytes() && has_extension(path_of(name), &["kml"]);
        let Some(place) = unread_files.iter().position(is_linked) else {
            documents.unread.add("network links");
            continue;
        };
        let name = unread_files.remove(place);
        let stem = path_of(name).file_stem().unwrap_or_default();
        links.extend(documents.add(&zip.extract(name, &folder)?, stem.as_encoded_bytes())?);
    }
    for name in unread_files {
        documents.unread.add(format!("the file {}", shown(name)));
    }
    documents.finish()
}

fn is_named_as_text(name: &Path) -> bool {
    has_extension(name, &[&csv::EXTENSIONS[..], &json::EXTENSIONS, &xml::EXTENSIONS, &["mif", "dxf"]].concat())
}

/// `None` unless its name says that it is such a map.
pub fn read_gzip(input: Input) -> Result<Option<Reading>> {
    let Some(name) = input.path.file_stem().filter(|name| is_named_as_text(name.as_ref())) else { return Ok(None) };
    let path = create_unique_folder(input.scratch, "gzip-")?.join(name);
    let mut content = flate2::read::MultiGzDecoder::new(File::open(input.path)?);
    io::copy(&mut content, &mut File::create(&path)?).map_err(|error| {
        Error::input(format!("cannot be unpacked: {error}")).remedy("get a whole copy of it, or add --exact")
    })?;
    super::read(Input { path: &path, ..input }, &start_of(&path)?)
}

/// `None` unless there is one such map in it, with nothing but its sidecars.
pub fn read_only_map(input: Input) -> Result<Option<Reading>> {
    let zip = Zip::open(input.path)?;
    let (sidecars, maps): (Vec<_>, Vec<_>) = zip.names.iter().partition(|name| has_extension(path_of(name), &SIDECARS));
    let [map] = maps[..] else { return read_tables(input, &zip) };
    let is_its_sidecar = |name: &&Text| path_of(name).with_extension("") == path_of(map).with_extension("");
    if !is_named_as_text(path_of(map)) || !sidecars.iter().all(is_its_sidecar) {
        return Ok(None);
    }
    let folder = create_unique_folder(input.scratch, "zip-")?;
    for sidecar in &sidecars {
        zip.extract(sidecar, &folder)?;
    }
    let path = zip.extract(map, &folder)?;
    let Some(mut reading) = super::read(Input { path: &path, ..input }, &start_of(&path)?)? else { return Ok(None) };
    let read = std::mem::take(&mut reading.sidecars);
    for name in sidecars {
        if !read.iter().any(|file| file.file_name() == path_of(name).file_name()) {
            reading.unread.add(format!("the file {}", shown(name)));
        }
    }
    Ok(Some(reading))
}

/// `None` unless it is mostly tables, outside any folder.
fn read_tables(input: Input, zip: &Zip) -> Result<Option<Reading>> {
    let names: Vec<&Path> = zip.names.iter().map(|name| path_of(name)).collect();
    if zip.names.iter().any(|name| name.contains(&b'/')) || !csv::are_tables(&names) {
        return Ok(None);
    }
    let folder = create_unique_folder(input.scratch, "zip-")?;
    let extensions = [&csv::EXTENSIONS[..], &SIDECARS].concat();
    for name in zip.names.iter().filter(|name| has_extension(path_of(name), &extensions)) {
        zip.extract(name, &folder)?;
    }
    csv::read_folder(Input { path: &folder, ..input }).map_err(of_member)
}

/// The copy in the scratch folder means nothing to the user.
fn of_member(error: Error) -> Error {
    let Some(name) = error.file().and_then(Path::file_name).map(|name| name.display().to_string()) else {
        return error;
    };
    let kind = error.kind();
    error.reworded(kind, |cause| format!("holds {name}, which {cause}")).remedy("unzip and correct it, or add --exact")
}
