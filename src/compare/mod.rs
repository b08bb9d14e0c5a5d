//! Every method and coder on one input, each decoded again and checked.

#![allow(missing_docs)]

mod baselines;
mod contours;
mod symbols;

use crate::encode::{self, EncodeOptions};
use crate::{DecodeOptions, Observer, Snap, Warnings};
use mapchain_codec::chain::Connectivity;
use mapchain_codec::error::{Error, InFile, Result};
use mapchain_codec::symbols::Coder;
use mapchain_codec::{Effort, Method, Options, Template};
use mapchain_format::raster::RasterReader;
use mapchain_io::gdal::DatasetKind;
use mapchain_io::open::{OpenOptions, Opened, Source, open as open_input};
use mapchain_io::scratch::Scratch;
use mapchain_io::staging::{Destination, Staging};
use serde::Serialize;
use std::path::Path;
use std::time::Instant;

/// The grid of the paper's experiments.
const CELLS: u32 = 5000;

#[derive(Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Row {
    /// `file`, `chains` or `pixels`.
    pub section: &'static str,
    pub name: String,
    pub method: Option<&'static str>,
    pub coder: Option<&'static str>,
    pub connectivity: Option<u8>,
    pub depth: Option<u8>,
    pub bytes: u64,
    pub bits_per_pixel: Option<f64>,
    pub bits_per_symbol: Option<f64>,
    pub estimated_bits_per_symbol: Option<f64>,
    pub seconds: f64,
    pub decode_seconds: f64,
}

/// A context of the tree, and the turns that followed it.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Context {
    pub connectivity: u8,
    /// The turns before, the newest first.
    pub turns: Vec<u8>,
    pub counts: Vec<u32>,
}

#[derive(Default, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    pub rows: Vec<Row>,
    pub contexts: Vec<Context>,
    /// What was left out, and why.
    pub notes: Vec<String>,
}

fn timed<T>(run: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = Instant::now();
    run().map(|value| (value, start.elapsed().as_secs_f64()))
}

fn options_with(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

fn mismatch(name: &str) -> Error {
    Error::damaged(format!("did not come back the same from {name}"))
}

pub fn compare(input: &Path, observer: &dyn Observer) -> Result<Comparison> {
    let scratch = Scratch::within(&std::env::temp_dir())?;
    let open = |observer: &dyn Observer| {
        open_input(input, &OpenOptions { kind: DatasetKind::Either, scheme: None, scratch: scratch.path() }, observer)
    };
    let (opened, mut comparison) = (open(observer)?, Comparison::default());
    let (mut chains, mut grey, mut pixels) = (Vec::new(), None, None);
    match &opened.source {
        Source::Map { raster: Some(raster), .. } => {
            pixels = Some(raster.info().whole().area() as f64);
            (chains, grey) = contours::of_raster(&**raster, &mut comparison.notes)?;
        }
        Source::Map { vectors, .. } => {
            chains = vectors
                .iter()
                .map(|vectors| contours::of_vectors(&**vectors))
                .next()
                .transpose()
                .in_file(input)?
                .unwrap_or_default()
        }
        Source::Tiles(_) => {}
    }
    let variants = variants(&opened.source, !chains.is_empty());
    observer.begin("comparing", variants.len() as u64 + 1);
    let staging = Staging::new(&Destination { path: scratch.path().join("trial.mapc"), force: true }, &[])?;
    for (mut row, encoding) in variants {
        let notes = Warnings::default();
        let (fingerprints, seconds) = timed(|| {
            mapchain_io::mapc_file::write(&staging, None, |writer| {
                encode::write_map(writer, input, open(&notes)?, &encoding, &notes)
            })
        })
        .in_file(input)?;
        let ((), decode_seconds) = timed(|| encode::check_written(&staging.path(), &fingerprints, &notes))?;
        row.bytes = staging.path().metadata()?.len();
        comparison.rows.push(Row {
            seconds,
            decode_seconds,
            bits_per_pixel: pixels.map(|pixels| 8.0 * row.bytes as f64 / pixels),
            ..row
        });
        if pixels.is_some() && encoding.coding == Options::default() {
            comparison.rows.extend(deflate_row(&staging.path(), scratch.path(), &open).in_file(input)?);
        }
        observer.advance(1);
    }
    chains.iter().try_for_each(|chains| symbols::on_chains(chains, &mut comparison)).in_file(input)?;
    grey.iter().try_for_each(|pixels| symbols::on_pixels(pixels, &mut comparison)).in_file(input)?;
    Ok(comparison)
}

/// The ways to encode a source, each with its row still to be measured.
fn variants(source: &Source, has_contours: bool) -> Vec<(Row, EncodeOptions)> {
    let variant = |name: String, method: &'static str, options: Options, snap| {
        let row = Row {
            section: "file",
            name,
            method: Some(method),
            coder: options.coder.map(Coder::name),
            connectivity: options.connectivity.map(Connectivity::directions),
            ..Row::default()
        };
        (row, EncodeOptions { coding: options, snap, ..EncodeOptions::default() })
    };
    let plain = Options::default;
    let efforts = [("fast", Effort::Fast), ("default", Effort::Default), ("best", Effort::Best)];
    let mut variants = Vec::from(efforts.map(|(name, effort)| {
        variant(
            format!("auto, {name}"),
            "auto",
            options_with(|options| {
                options.effort = effort;
            }),
            None,
        )
    }));
    let (is_raster, is_vector) =
        (matches!(source, Source::Map { raster: Some(_), .. }), matches!(source, Source::Map { raster: None, .. }));
    let (snap, prefix) =
        if is_vector { (Some(Snap::Cells(CELLS)), format!("{CELLS} cells, ")) } else { (None, String::new()) };
    variants.extend(is_vector.then(|| variant(format!("{prefix}auto"), "auto", plain(), snap)));
    for (name, method) in [("borders", Method::Borders), ("lines", Method::Lines)]
        .into_iter()
        .skip(is_vector.into())
        .filter(|_| has_contours)
    {
        for (connectivity, coder) in [Connectivity::Four, Connectivity::Eight]
            .into_iter()
            .flat_map(|connectivity| Coder::ALL.map(|coder| (connectivity, coder)))
        {
            let options = options_with(|options| {
                options.method = method;
                options.connectivity = Some(connectivity);
                options.coder = Some(coder);
            });
            variants.push(variant(
                format!("{prefix}{name} {}, {}", connectivity.directions(), coder.name()),
                name,
                options,
                snap,
            ));
        }
    }
    for (name, template) in
        [("jbig", Template::Jbig), ("two-pixel", Template::TwoPixel)].into_iter().filter(|_| is_raster && has_contours)
    {
        variants.push(variant(
            format!("bilevel, {name}"),
            "bilevel",
            options_with(|options| {
                options.method = Method::Bilevel;
                options.template = template;
            }),
            None,
        ));
    }
    if !is_vector {
        variants.extend(efforts[1..].iter().map(|&(name, effort)| {
            variant(
                format!("pixels, {name}"),
                "pixels",
                options_with(|options| {
                    options.method = Method::Pixels;
                    options.effort = effort;
                }),
                None,
            )
        }));
    }
    variants.extend((is_raster && !has_contours).then(|| {
        variant(
            "regional".into(),
            "regional",
            options_with(|options| {
                options.method = Method::Regional;
            }),
            None,
        )
    }));
    variants
}

/// The time to encode includes decoding `mapc`, which stands in for reading the source.
fn deflate_row(mapc: &Path, scratch: &Path, open: &dyn Fn(&dyn Observer) -> Result<Opened>) -> Result<Option<Row>> {
    let Source::Map { raster: Some(source), .. } = open(&Warnings::default())?.source else { return Ok(None) };
    let (reader, path, notes) =
        (RasterReader::new(&crate::mapc_file::open(mapc)?.parts[0])?, scratch.join("trial.tif"), Warnings::default());
    let options = DecodeOptions { skip_overviews: true, ..DecodeOptions::default() };
    let (_, seconds) = timed(|| crate::decode::raster::write(&reader, &path, &options, &notes))?;
    let Source::Map { raster: Some(copy), .. } =
        open_input(&path, &OpenOptions { kind: DatasetKind::Rasters, scheme: None, scratch }, &notes)?.source
    else {
        return Ok(None);
    };
    let mut decode_seconds = 0.0;
    for window in (0..reader.head.blocks()).map(|block| reader.head.window_of(block)) {
        let (patch, seconds) = timed(|| copy.read(window))?;
        decode_seconds += seconds;
        if patch != source.read(window)? && copy.info().stacks() == source.info().stacks() {
            return Err(mismatch("GeoTIFF"));
        }
    }
    let bytes = path.metadata()?.len();
    let bits_per_pixel = Some(8.0 * bytes as f64 / reader.head.info.whole().area() as f64);
    Ok(Some(Row {
        section: "file",
        name: "GeoTIFF DEFLATE".into(),
        bytes,
        bits_per_pixel,
        seconds,
        decode_seconds,
        ..Row::default()
    }))
}
