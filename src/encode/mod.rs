//! Any input to a checked .mapc file.

mod layers;
mod maps;
mod raster;

pub(crate) use layers::LayersWriter;
pub(crate) use layers::write_layers;
pub(crate) use maps::{write_map, write_tile_store};
pub use raster::Overviews;

use crate::exact::{self, Coders, ExactJob};
use crate::tiles::Scheme;
use crate::{Error, ErrorKind, Observer, Options, Protection, Result, Snap, mapc_file};
use mapchain_codec::error::InFile;
use mapchain_format::check;
use mapchain_format::container::Writer;
use mapchain_format::wording::listed;
use mapchain_io::encoding::check_known;
use mapchain_io::files::unread_sidecars;
use mapchain_io::gdal::DatasetKind;
use mapchain_io::open::{OpenOptions, Source, has_extension, open, start_of};
use mapchain_io::staging::{Destination, Staging};
use std::path::{Path, PathBuf};

/// A small raster may grow by this much through its description alone.
const DESCRIPTION_BYTES: u64 = 4096;

/// Choices for [`encode_file`]. Start from the default and set the fields that you need.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct EncodeOptions {
    /// How blocks are coded.
    pub coding: Options,
    /// The overviews of a raster. An exact copy has those that are among its bytes.
    pub overviews: Overviews,
    /// The grid that vectors are snapped to, if any.
    pub snap: Option<Snap>,
    /// Whether the very bytes of the input's files come back, and not only the same map.
    pub exact: bool,
    /// Redundancy that corrects damage.
    pub protection: Option<Protection>,
    /// Whether to leave out decoding the result and comparing it before it gets its name. An exact copy is always
    /// checked.
    pub skip_check: bool,
    /// The encoding of a vector layer's text, such as `CP1251`, in place of what it declares or a guess.
    pub text_encoding: Option<String>,
    /// Which way a tile folder's or an MBTiles file's rows count, in place of what is detected.
    pub scheme: Option<Scheme>,
    /// Whether an output that exists is replaced.
    pub force: bool,
}

/// What a `.mapc` file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ContentKind {
    /// A raster, perhaps with layers beside it.
    Raster,
    /// Vector layers.
    Vector,
    /// A tile set.
    Tiles,
    /// Files, byte for byte.
    Exact,
    /// Bare chains.
    Chains,
}

/// What [`encode_file`] has done.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Encoded {
    /// What the output holds.
    pub kind: ContentKind,
    /// The size of the input, with its sidecars.
    pub input_bytes: u64,
    /// The size of the output.
    pub output_bytes: u64,
}

/// What has gone into a staged file.
struct Written {
    kind: ContentKind,
    files: Vec<PathBuf>,
    fingerprints: Vec<u64>,
}

/// Stores a raster, a vector data set or a tile set as a `.mapc` file. The output gets its name only when it is
/// complete, checked and synced. `observer` is warned of whatever the input holds that is not stored.
pub fn encode_file(input: &Path, output: &Path, options: &EncodeOptions, observer: &dyn Observer) -> Result<Encoded> {
    if options.exact && options.snap.is_some() {
        return Err(Error::input("cannot be both kept exactly and snapped to a grid").in_file(input));
    }
    if options.exact && options.overviews != Overviews::Keep {
        return Err(Error::input("cannot be both kept exactly and have its overviews changed").in_file(input));
    }
    // Only an exact copy may be made of an empty file.
    if !(options.exact && input.is_file()) {
        start_of(input).in_file(input)?;
    }
    let destination = Destination { path: output.to_owned(), force: options.force };
    let mut staging = Staging::new(&destination, &[input.to_owned()])?;
    let (kind, files) = if options.exact {
        (ContentKind::Exact, encode_exactly(input, options, &staging, observer).in_file(input)?)
    } else {
        let write = |writer: &mut Writer| write_input(writer, input, options, staging.scratch(), observer);
        let written = mapchain_io::mapc_file::write(&staging, options.protection, write).in_file(input)?;
        if !options.skip_check {
            check_written(&staging.path(), &written.fingerprints, observer).map_err(|error| staging.explain(error))?;
        }
        (written.kind, written.files)
    };
    staging.spare(&files);
    let output_bytes = staging.publish()?;
    let input_bytes = size_of_files(&files);
    let has_grown = input_bytes > 0 && output_bytes > input_bytes + DESCRIPTION_BYTES;
    if kind == ContentKind::Raster && has_grown && !has_extension(input, &["vrt"]) {
        let advice = "--exact keeps its bytes instead";
        observer
            .warn(format!("the result is larger than the input, which was probably compressed with loss; {advice}"));
    }
    Ok(Encoded { kind, input_bytes, output_bytes })
}

/// Returns the files that were read.
fn encode_exactly(
    input: &Path,
    options: &EncodeOptions,
    staging: &Staging,
    observer: &dyn Observer,
) -> Result<Vec<PathBuf>> {
    if let Some(encoding) = &options.text_encoding {
        check_known(encoding)?;
    }
    let paths = exact::files_of(input)?;
    let job =
        ExactJob { paths: &paths, is_excluded: &|_| false, options, staging, trailer: &|_| Ok(Vec::new()), observer };
    job.run(Coders::Maps)?;
    Ok(paths)
}

fn write_input(
    writer: &mut Writer,
    input: &Path,
    options: &EncodeOptions,
    scratch: &Path,
    observer: &dyn Observer,
) -> Result<Written> {
    let opened = open(input, &OpenOptions { kind: DatasetKind::Either, scheme: options.scheme, scratch }, observer)?;
    let kind = match opened.source {
        Source::Map { raster: Some(_), .. } => ContentKind::Raster,
        Source::Map { .. } => ContentKind::Vector,
        Source::Tiles(_) => ContentKind::Tiles,
    };
    if options.snap.is_some() && kind != ContentKind::Vector {
        return Err(Error::input("is not a vector data set, so --grid and --cells do not apply"));
    }
    if options.overviews == Overviews::Build && kind != ContentKind::Raster {
        return Err(Error::input("is not a raster, so --overviews does not apply"));
    }
    let mut left_out = opened.overlooked(input)?;
    left_out.extend(unread_sidecars(input, &opened));
    if !left_out.is_empty() {
        observer.warn_of_loss(format!("stored without {}; --exact keeps every byte", listed(&left_out)));
    }
    let files = opened.files.clone();
    Ok(Written { kind, files, fingerprints: write_map(writer, input, opened, options, scratch, observer)? })
}

/// The bytes in some files and folders.
fn size_of_files(paths: &[PathBuf]) -> u64 {
    let roots = paths.iter().filter(|path| !paths.iter().any(|other| other != *path && path.starts_with(other)));
    let all = roots.flat_map(walkdir::WalkDir::new).filter_map(|entry| entry.ok()?.metadata().ok());
    all.filter(|metadata| metadata.is_file()).map(|metadata| metadata.len()).sum()
}

/// Fails unless the file at `path` decodes to what `wanted` was taken from.
pub(crate) fn check_written(path: &Path, wanted: &[u64], observer: &dyn Observer) -> Result<()> {
    let error = match mapc_file::open(path).and_then(|container| check::fingerprints(&container, observer)) {
        Ok(found) if found == wanted => return Ok(()),
        Ok(_) => Error::damaged("did not decode to what was encoded, and was not written"),
        Err(error) => error.reworded(ErrorKind::Damaged, |cause| {
            format!("did not decode to what was encoded ({cause}), and was not written")
        }),
    };
    Err(error.remedy("check the disk and the memory; if they are sound, this is a fault in mapchain"))
}
