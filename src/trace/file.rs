//! Tracing any raster file, and writing the contours as any vector file.

use super::outputs::{OutputPlan, TracedRaster, Written};
use super::rasters::{collect, fit_control_points, job_for};
use super::{Contour, TraceInput, TraceOptions, hints};
use crate::drawing::as_png;
use crate::{Error, Observer, Result};
use mapchain_codec::error::InFile;
use mapchain_format::wording::listed;
use mapchain_io::gdal::{heed_warnings, take_warnings};
use mapchain_io::outlet::{Outlet, is_standard_output};
use mapchain_io::staging::{Destination, Staging};
use mapchain_trace::georeferencing::Transform;
use std::path::{Path, PathBuf};

/// What is added to the name of the layer of lines for that of the text.
const TEXT_SUFFIX: &str = "_text";

/// Where [`trace_to_file`] writes. Start from [`new`](Self::new) and set the fields that you need.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TraceOutput {
    /// The vector file, `.mapc` file, MBTiles or PMTiles. Its layer gets the same name. `-` is standard output, which
    /// gets GeoJSON unless `format` says otherwise.
    pub path: PathBuf,
    /// GDAL's name of the format, or `PMTiles` or `mapc`, in place of what the extension says.
    pub format: Option<String>,
    /// GDAL's creation options, each as `KEY=VALUE`. Vector tiles take `MINZOOM` and `MAXZOOM`.
    pub creation_options: Vec<String>,
    /// The coordinate system to reproject to, as GDAL reads it: `EPSG:4326`, WKT or a PROJ string.
    pub crs: Option<String>,
    /// Whether isolines and bands get their level as Z. In DXF they always do.
    pub level_as_z: bool,
    /// Whether an output that exists is replaced.
    pub force: bool,
    /// Also draws the contours over the raster as this PNG, with their loose ends marked.
    pub preview: Option<PathBuf>,
}

impl TraceOutput {
    /// A new file, in the format of its extension.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            format: None,
            creation_options: Vec::new(),
            crs: None,
            level_as_z: false,
            force: false,
            preview: None,
        }
    }

    /// On standard output, the layer is named after the first input.
    fn outlet(&self, inputs: &[PathBuf]) -> Result<Outlet> {
        if !is_standard_output(&self.path) {
            return Outlet::file(&Destination { path: self.path.clone(), force: self.force }, inputs);
        }
        let name = Path::new(inputs[0].file_stem().unwrap_or("contours".as_ref())).with_added_extension("geojson");
        Outlet::stream(&name, self.format.as_deref())
    }

    fn stage_preview(&self, inputs: &[PathBuf]) -> Result<Option<Staging>> {
        let Some(path) = &self.preview else { return Ok(None) };
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png")) {
            let error = Error::input("is not named as a PNG, which a preview is");
            return Err(error.remedy("end its name in .png").in_file(path));
        }
        Staging::new(&Destination { path: path.clone(), force: self.force }, inputs).map(Some)
    }
}

/// All contours of a raster in any format, `.mapc` included. [`TraceInput`] has more choices.
pub fn trace_file(input: &Path, options: &TraceOptions, observer: &dyn Observer) -> Result<Vec<Contour>> {
    TraceInput::new(input).trace(options, observer)
}

/// Streams the contours of a raster in any format to a vector file, and returns their number. The output gets its name
/// only when it is complete and synced. [`TraceInput`] has more choices.
///
/// Text that the options keep is not counted. It goes to a layer whose name ends in `_text`: in the same file if that is
/// a GeoPackage, a `.mapc` file or tiles, and else in a file of that name beside it.
pub fn trace_to_file(
    input: &Path,
    output: &TraceOutput,
    options: &TraceOptions,
    observer: &dyn Observer,
) -> Result<u64> {
    TraceInput::new(input).trace_to_file(output, options, observer)
}

impl TraceInput {
    /// All its contours, in its own coordinate system.
    pub fn trace(&self, options: &TraceOptions, observer: &dyn Observer) -> Result<Vec<Contour>> {
        options.check()?;
        let input = self.check()?;
        let scratch = tempfile::tempdir()?;
        // Those of an earlier input must not be taken for this one's.
        take_warnings();
        let traced = self.open(options, scratch.path(), observer).and_then(|source| {
            let job = job_for(&*source.raster, options, observer)?;
            collect(&job, &Transform::of(source.raster.info(), fit_control_points, observer)?)
        });
        traced.and_then(|contours| heed_warnings(observer).map(|()| contours)).in_file(input)
    }

    /// As the function [`trace_to_file`].
    pub fn trace_to_file(&self, output: &TraceOutput, options: &TraceOptions, observer: &dyn Observer) -> Result<u64> {
        options.check()?;
        let input = self.check()?;
        take_warnings();
        let mut outlet = output.outlet(&self.paths)?;
        let source = self.open(options, outlet.staging.scratch(), observer).in_file(input)?;
        outlet.staging.spare(&source.files);
        let preview_staging = output.stage_preview(&[&self.paths[..], &source.files].concat())?;
        let info = source.raster.info();
        let transform = Transform::of(info, fit_control_points, observer).in_file(input)?;
        let plan =
            OutputPlan::new(output, &outlet, &TracedRaster { path: input, info, transform: &transform, options })?;
        let job = job_for(&*source.raster, options, observer).in_file(input)?;
        hints::give(&source, options, observer);

        let name = outlet.path.file_stem().unwrap_or_default().as_encoded_bytes().to_vec();
        let layer_named = |suffix: &str| job.layer([&name, suffix.as_bytes()].concat(), plan.crs());
        let mut layers = vec![layer_named("")];
        layers.extend(options.keep_text.then(|| layer_named(TEXT_SUFFIX)));
        let mut preview = preview_staging.as_ref().map(|_| job.preview()).transpose().in_file(input)?;
        let Written { features, mut lost } =
            plan.write(&layers, |deliver| job.run(&transform, preview.as_mut(), deliver), observer)?;
        if let (Some(preview), Some(staging)) = (preview, &preview_staging) {
            std::fs::write(staging.path(), as_png(&preview.finish())?)
                .map_err(|error| staging.explain(error.into()))?;
        }
        let lacks_its_ink = job.lacks_its_ink();
        // A raster hands over the warnings of its workers when it is closed.
        drop(job);
        drop(source);
        heed_warnings(observer).in_file(input)?;
        let output_name = outlet.name.clone();
        lost.extend(outlet.publish()?.lost);
        preview_staging.map(Staging::publish).transpose()?;

        if !lost.is_empty() {
            observer.warn_of_loss(format!("{} does not hold {}", output_name.display(), listed(&lost)));
        }
        if features == 0 && !lacks_its_ink {
            let cause =
                if options.is_surface() { "no level crosses its data" } else { "no pixel has data that was asked for" };
            let others = if options.min_length.is_some() { ", or no line is as long as --min-length" } else { "" };
            observer.warn(format!("the layer is empty: {cause}{others}"));
        }
        Ok(features)
    }
}
