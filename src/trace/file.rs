//! Tracing any raster file, and writing the contours as any vector file.

use super::rasters::{collect, fit_control_points, job_for, warn_of_losses};
use super::writing::{Layers, TEXT_SUFFIX, Written, write};
use super::{Contour, TraceOptions};
use crate::drawing::as_png;
use crate::{Error, ErrorKind, Observer, Result, decode, mapc_file};
use mapchain_codec::error::InFile;
use mapchain_format::content::Content;
use mapchain_format::raster::{RasterReader, RasterSource};
use mapchain_format::wording::listed;
use mapchain_io::gdal::DatasetKind;
use mapchain_io::open::{OpenOptions, Opened, Source, is_mapc, open, start_of};
use mapchain_io::staging::{Destination, Staging};
use mapchain_trace::georeferencing::{Transform, crs_of};
use std::path::{Path, PathBuf};
use std::sync::mpsc;

/// How many batches of contours may wait to be written.
const WAITING_BATCHES: usize = 8;

/// Where [`trace_to_file`] writes. Start from [`new`](Self::new) and set the fields that you need.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TraceOutput {
    /// The vector file. Its layer gets the same name.
    pub path: PathBuf,
    /// GDAL's name of the format, in place of what the extension says.
    pub format: Option<String>,
    /// GDAL's creation options, each as `KEY=VALUE`.
    pub creation_options: Vec<String>,
    /// Whether an output that exists is replaced.
    pub force: bool,
    /// Also draws the contours over the raster as this PNG, with their loose ends marked.
    pub preview: Option<PathBuf>,
}

impl TraceOutput {
    /// A new file, in the format of its extension.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), format: None, creation_options: Vec::new(), force: false, preview: None }
    }
}

/// All contours of a raster in any format, `.mapc` included.
pub fn trace_file(input: &Path, options: &TraceOptions, observer: &dyn Observer) -> Result<Vec<Contour>> {
    options.check()?;
    let scratch = tempfile::tempdir()?;
    let traced = open_raster(input, scratch.path(), observer).and_then(|Input { raster, .. }| {
        let job = job_for(&*raster, options, observer)?;
        collect(&job, &Transform::of(raster.info(), fit_control_points, observer)?)
    });
    traced.in_file(input)
}

/// Streams the contours of a raster in any format to a vector file, and returns their number. The output gets its name
/// only when it is complete and synced.
///
/// Text that the options keep is not counted. It goes to a layer whose name ends in `_text`: in the same file if that is
/// a GeoPackage, and else in a file of that name beside it.
pub fn trace_to_file(
    input: &Path,
    output: &TraceOutput,
    options: &TraceOptions,
    observer: &dyn Observer,
) -> Result<u64> {
    options.check()?;
    start_of(input).in_file(input)?;
    let destination = Destination { path: output.path.clone(), force: output.force };
    let mut staging = Staging::new(&destination, &[input.to_owned()])?;
    let Input { raster, files } = open_raster(input, staging.scratch(), observer).in_file(input)?;
    staging.spare(&files);
    let preview_staging = output.preview.as_ref().map(|path| stage_preview(path, output, input, &files)).transpose()?;
    let job = job_for(&*raster, options, observer).in_file(input)?;
    let transform = Transform::of(raster.info(), fit_control_points, observer).in_file(input)?;
    let name = output.path.file_stem().unwrap_or_default().as_encoded_bytes().to_vec();
    let layer_named = |suffix: &str| job.layer([&name, suffix.as_bytes()].concat(), crs_of(raster.info()).cloned());
    let layers = Layers { lines: layer_named(""), text: options.keep_text.then(|| layer_named(TEXT_SUFFIX)) };
    let mut preview = preview_staging.as_ref().map(|_| job.preview()).transpose().in_file(input)?;

    // Tracing runs beside writing.
    let staged = staging.path();
    let (traced, written) = std::thread::scope(|scope| {
        let (sender, batches) = mpsc::sync_channel(WAITING_BATCHES);
        let writer = scope.spawn(|| write(&staged, output, &layers, batches.into_iter().flatten()));
        let closed = |_| Error::new(ErrorKind::Io, "the output was closed");
        let traced =
            job.run(&transform, preview.as_mut(), &mut move |batch: Vec<Contour>| sender.send(batch).map_err(closed));
        (traced, writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    });
    // A writer that fails ends the trace too, so its error is the cause.
    let Written { features, lost } = written.map_err(|error| staging.explain(error))?;
    traced.in_file(input)?;
    if let (Some(preview), Some(staging)) = (preview, &preview_staging) {
        std::fs::write(staging.path(), as_png(&preview.finish())?).map_err(|error| staging.explain(error.into()))?;
    }
    staging.publish()?;
    preview_staging.map(Staging::publish).transpose()?;

    if !lost.is_empty() {
        observer.warn_of_loss(format!("{} does not hold {}", output.path.display(), listed(&lost)));
    }
    if features == 0 && !job.lacks_its_ink() {
        let cause =
            if options.is_surface() { "no level crosses its data" } else { "no pixel has data that was asked for" };
        observer.warn(format!("the layer is empty: {cause}"));
    }
    Ok(features)
}

fn stage_preview(path: &Path, output: &TraceOutput, input: &Path, files: &[PathBuf]) -> Result<Staging> {
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png")) {
        return Err(Error::input("is not named as a PNG, which a preview is")
            .remedy("end its name in .png")
            .in_file(path));
    }
    let inputs = [files, &[input.to_owned()]].concat();
    Staging::new(&Destination { path: path.to_owned(), force: output.force }, &inputs)
}

pub(super) struct Input {
    pub raster: Box<dyn RasterSource>,
    /// What it is read from, which no output may replace.
    pub files: Vec<PathBuf>,
}

pub(super) fn open_raster(path: &Path, scratch: &Path, observer: &dyn Observer) -> Result<Input> {
    if !is_mapc(path) {
        return open_other_format(path, scratch, observer);
    }
    let container = mapc_file::open(path)?;
    match Content::as_map(&container)? {
        Content::Raster(part) => {
            let reader = RasterReader::new(&part)?;
            warn_of_losses(&reader, observer);
            Ok(Input { raster: Box::new(reader), files: Vec::new() })
        }
        Content::Layers | Content::Chains => {
            Err(Error::input("holds vectors already").remedy("`mapchain decode` writes them"))
        }
        Content::Tiles(_) | Content::Files(..) => {
            open_other_format(&decode::unpack(&container, scratch, observer)?, scratch, observer)
        }
    }
}

fn open_other_format(path: &Path, scratch: &Path, observer: &dyn Observer) -> Result<Input> {
    match open(path, &OpenOptions { kind: DatasetKind::Rasters, scheme: None, scratch }, observer)? {
        Opened { source: Source::Map { raster: Some(raster), .. }, files, .. } => Ok(Input { raster, files }),
        _ => Err(Error::input("is not a raster")),
    }
}
