//! `encode`: any input to a checked .mapc file.

use super::files::{self, Listing, Purpose};
use super::origin::Origin;
use super::source::{self, Opened, Opening, Raster, Source};
use super::staging::{Destination, Staging};
use super::vector::Snap;
use super::{Observer, check, counted, listed, raster, stored, tiles, vector};
use crate::codec::raster::grid::RasterHead;
use crate::codec::{Method, Options};
use crate::container::Writer;
use crate::container::protection::Protection;
use crate::error::{Error, InFile, Result};
use crate::formats::gdal::{Dataset, DatasetKind, take_warnings};
use crate::formats::tiles::TileSource;
use crate::map::tiles::Scheme;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// The extensions of styles and descriptions that go with a map, and that GDAL does not read.
const UNREAD_SIDECARS: [&str; 4] = ["qml", "qmd", "sld", "xml"];

#[derive(Clone, Default)]
pub struct Encoding {
    pub options: Options,
    pub snap: Option<Snap>,
    pub exact: bool,
    pub protection: Option<Protection>,
    pub skip_check: bool,
    /// The encoding of a vector layer's text, in place of a guess.
    pub text: Option<String>,
    pub scheme: Option<Scheme>,
}

pub struct Encoded {
    pub kind: &'static str,
    pub input_bytes: u64,
    pub output_bytes: u64,
}

pub fn encode(
    input: &Path,
    destination: &Destination,
    encoding: &Encoding,
    observer: &dyn Observer,
) -> Result<Encoded> {
    source::start_of(input)
        .map(drop)
        .or_else(|error| if encoding.exact && input.is_file() { Ok(()) } else { Err(error) })
        .in_file(input)?;
    let mut staging = Staging::new(destination, &[input.to_owned()])?;
    let (kind, files, fingerprints) = stored::write(&staging, encoding.protection, |writer| {
        if encoding.exact {
            let files = files_of(input);
            return write_exact(writer, input, &files, encoding, staging.scratch(), observer)
                .map(|written| ("exact", files, written));
        }
        let opened = source::open(
            input,
            &Opening { holds: DatasetKind::Either, scheme: encoding.scheme, scratch: staging.scratch() },
            observer,
        )?;
        let (kind, files) = (kind_of(&opened.source), opened.files.clone());
        if encoding.snap.is_some() && kind != "vector" {
            return Err(Error::input("is not a vector data set, so --grid and --cells do not apply"));
        }
        let mut left = opened.overlooked(input)?;
        let is_read = |name: &OsStr| kind == "tiles" || files.iter().any(|file| file.file_name() == Some(name));
        for name in
            UNREAD_SIDECARS.iter().flat_map(|extension| [input.with_extension(extension), input.with_added_extension(extension)])
        {
            let name = name.file_name().filter(|file| name.is_file() && !is_read(file));
            left.extend(name.map(|name| format!("the sidecar {}", name.display())));
        }
        if !left.is_empty() {
            observer.warn(format!("stored without {}; --exact keeps every byte", listed(&left)));
        }
        Ok((kind, files, write_map(writer, input, opened, encoding, observer)?))
    })
    .in_file(input)?;
    if !encoding.skip_check {
        check::compare_with(&staging.path(), &fingerprints, observer).map_err(|error| staging.explain(error))?;
    }
    staging.spare(&files);
    let output_bytes = staging.publish()?;
    let input_bytes = size_of(&files);
    if kind == "raster" && output_bytes > input_bytes + 4096 && input_bytes > 0 && !source::has_extension(input, &["vrt"])
    {
        observer.warn("the result is larger than the input, which was probably compressed with loss; --exact keeps its bytes instead".into());
    }
    Ok(Encoded { kind, input_bytes, output_bytes })
}

pub fn kind_of(source: &Source) -> &'static str {
    match source {
        Source::Map { raster: Some(_), .. } => "raster",
        Source::Map { .. } => "vector",
        Source::Tiles(_) => "tiles",
    }
}

/// The bytes in some files and folders.
pub fn size_of(paths: &[PathBuf]) -> u64 {
    let roots = paths.iter().filter(|path| !paths.iter().any(|other| other != *path && path.starts_with(other)));
    let entries = roots.flat_map(walkdir::WalkDir::new).flatten();
    entries.filter_map(|entry| entry.metadata().ok()).filter(|metadata| metadata.is_file()).map(|metadata| metadata.len()).sum()
}

/// The input first, then its sidecars: those that their names give away, and those that GDAL reads with it.
fn files_of(input: &Path) -> Vec<PathBuf> {
    let mut files = vec![input.to_owned()];
    if input.is_file() {
        let (folder, stem) = (
            super::staging::folder_of(input),
            [input.file_stem().unwrap_or_default().as_encoded_bytes(), b"."].concat(),
        );
        let names = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.file_name());
        let mut names: Vec<_> = names
            .filter(|name| name.as_encoded_bytes().starts_with(&stem) && Some(&**name) != input.file_name())
            .collect();
        names.sort();
        let open = || Dataset::open(input, DatasetKind::Either, &[]).ok().flatten().map(|dataset| dataset.files());
        let read_with_it = if names.is_empty() { Vec::new() } else { open().unwrap_or_default() };
        names.retain(|name| {
            files::is_sidecar(input.file_name().unwrap_or_default(), name)
                || read_with_it.iter().any(|file| file.file_name() == Some(name))
        });
        files.extend(names.iter().map(|name| input.with_file_name(name)).filter(|file| file.is_file()));
    }
    files
}

/// Adds the parts of an opened map, and returns a hash of what each block holds.
pub fn write_map(
    writer: &mut Writer,
    input: &Path,
    opened: Opened,
    encoding: &Encoding,
    observer: &dyn Observer,
) -> Result<Vec<u64>> {
    let mut fingerprints = Vec::new();
    match opened.source {
        Source::Tiles(source) => fingerprints = tiles::write(writer, input, source, encoding, observer)?,
        Source::Map { raster, vectors } => {
            if let Some(raster) = raster {
                fingerprints = write_raster(writer, &raster, &encoding.options, observer)?;
            }
            if let Some(dataset) = vectors {
                let mut origin = Origin {
                    format: opened.format,
                    tags: dataset.tags(),
                    domains: dataset.domains()?,
                    layers: Vec::new(),
                };
                fingerprints.extend(vector::write(writer, &dataset, encoding, &mut origin, observer)?);
                origin.write(writer)?;
            }
        }
    }
    take_warnings().into_iter().for_each(|warning| observer.warn(format!("GDAL: {warning}")));
    Ok(fingerprints)
}

pub fn write_raster(
    writer: &mut Writer,
    raster: &Raster,
    options: &Options,
    observer: &dyn Observer,
) -> Result<Vec<u64>> {
    let head = RasterHead::new(raster.info().clone(), options.effort)?;
    observer.begin("encoding", head.blocks() as u64);
    let written = raster::write_raster(
        writer,
        &head,
        raster.jobs(&head),
        |job| raster.pixels(job),
        options,
        || observer.advance(1),
    )?;
    if written.unsuited > 0 {
        let most = if options.method == Method::Borders { 254 } else { 256 };
        observer.warn(format!(
            "{} had more than {most} colours, too many for that method, and went to the pixel coder",
            counted(written.unsuited, "block")
        ));
    }
    Ok(written.fingerprints)
}

/// Adds parts that give back every byte of `files`, of which the first is the input itself.
pub fn write_exact(
    writer: &mut Writer,
    input: &Path,
    files: &[PathBuf],
    encoding: &Encoding,
    scratch: &Path,
    observer: &dyn Observer,
) -> Result<Vec<u64>> {
    let encoding = Encoding { exact: true, ..encoding.clone() };
    // A store that does not open as a tile set is kept all the same.
    let start = source::start_of(input).unwrap_or_default();
    let tiles = TileSource::open(input, &start, encoding.scheme, scratch)
        .or_else(|error| if input.is_dir() { Err(error) } else { Ok(None) })?;
    let (mut fingerprints, mut anchors) = (Vec::new(), None);
    match tiles {
        Some(source) if input.is_dir() => return tiles::write(writer, input, source, &encoding, observer),
        Some(source) => {
            (fingerprints, anchors) = tiles::write_for_patch(writer, source, &encoding, size_of(files), observer)
                .map(|(written, anchors)| (written, Some(anchors)))?
        }
        None => {}
    }
    let (listing, purpose) = if input.is_dir() {
        (Listing::of_tree(input)?, Purpose::Folder)
    } else {
        let names = files.iter().map(|file| PathBuf::from(file.file_name().unwrap_or_default())).collect();
        (
            Listing::of_files(super::staging::folder_of(input), names),
            Purpose::Whole(input.file_name().unwrap_or_default().as_encoded_bytes().to_vec()),
        )
    };
    fingerprints.extend(files::write(writer, &purpose, &listing, anchors, &encoding.options, observer)?);
    Ok(fingerprints)
}
