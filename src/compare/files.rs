//! Encodes and decodes whole files, and times that.

use super::variants::Variant;
use super::{Row, mismatch, timed};
use crate::encode::{check_written, write_map};
use crate::{Coder, Connectivity, DecodeOptions, Observer, Options, Result, Warnings, decode, mapc_file};
use mapchain_format::raster::{RasterReader, RasterSource};
use mapchain_io::gdal::DatasetKind;
use mapchain_io::open::{OpenOptions, Opened, Source, open};
use mapchain_io::staging::{Destination, Staging};
use std::path::Path;

pub struct Trials<'a> {
    pub input: &'a Path,
    pub scratch: &'a Path,
}

fn bits_per_pixel(bytes: u64, raster: &dyn RasterSource) -> f64 {
    8.0 * bytes as f64 / raster.info().whole().area() as f64
}

impl Trials<'_> {
    pub fn open(&self, observer: &dyn Observer) -> Result<Opened> {
        open(self.input, &OpenOptions { kind: DatasetKind::Either, scheme: None, scratch: self.scratch }, observer)
    }

    /// The variant's row, and after a raster's default that of GeoTIFF.
    pub fn measure(&self, variant: Variant, source: &Source) -> Result<Vec<Row>> {
        let Variant { name, method_name, mut options } = variant;
        options.overviews = crate::Overviews::Omit;
        let staging = Staging::new(&Destination { path: self.scratch.join("trial.mapc"), force: true }, &[])?;
        let ignored = Warnings::default();
        let (fingerprints, seconds) = timed(|| {
            mapchain_io::mapc_file::write(&staging, None, |writer| {
                write_map(writer, self.input, self.open(&ignored)?, &options, self.scratch, &ignored)
            })
        })?;
        let ((), decode_seconds) = timed(|| check_written(&staging.path(), &fingerprints, &ignored))?;
        let mut row = Row {
            section: "file",
            name,
            method: Some(method_name),
            coder: options.coding.coder.map(Coder::name),
            connectivity: options.coding.connectivity.map(Connectivity::directions),
            bytes: staging.path().metadata()?.len(),
            seconds,
            decode_seconds,
            ..Row::default()
        };
        let Source::Map { raster: Some(raster), .. } = source else { return Ok(vec![row]) };
        row.bits_per_pixel = Some(bits_per_pixel(row.bytes, &**raster));
        let mut rows = vec![row];
        if options.coding == Options::default() {
            rows.extend(self.geotiff_row(&staging.path(), &**raster)?);
        }
        Ok(rows)
    }

    /// The time to encode includes decoding `mapc`, which stands in for reading the source.
    fn geotiff_row(&self, mapc: &Path, source: &dyn RasterSource) -> Result<Option<Row>> {
        let reader = RasterReader::new(&mapc_file::open(mapc)?.parts[0])?;
        let path = self.scratch.join("trial.tif");
        let ignored = Warnings::default();
        let options = DecodeOptions { skip_overviews: true, ..DecodeOptions::default() };
        let (_, seconds) = timed(|| decode::raster::write(&reader, Vec::new(), &path, &options, &ignored))?;

        let options = OpenOptions { kind: DatasetKind::Rasters, scheme: None, scratch: self.scratch };
        let Source::Map { raster: Some(copy), .. } = open(&path, &options, &ignored)?.source else { return Ok(None) };
        let is_comparable = copy.info().stacks() == source.info().stacks();
        let mut decode_seconds = 0.0;
        for window in (0..reader.head.blocks()).map(|block| reader.head.window_of(block)) {
            let (patch, seconds) = timed(|| copy.read(window))?;
            decode_seconds += seconds;
            if is_comparable && patch != source.read(window)? {
                return Err(mismatch("GeoTIFF"));
            }
        }
        let bytes = path.metadata()?.len();
        Ok(Some(Row {
            section: "file",
            name: "GeoTIFF DEFLATE".into(),
            bytes,
            bits_per_pixel: Some(bits_per_pixel(bytes, source)),
            seconds,
            decode_seconds,
            ..Row::default()
        }))
    }
}
