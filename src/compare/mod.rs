//! Every method and coder on one input, each decoded again and checked.

mod baselines;
mod contours;
mod files;
mod symbols;
mod variants;

use crate::{Connectivity, Error, Observer, Result};
use contours::Symbols;
use files::Trials;
use mapchain_codec::error::InFile;
use mapchain_io::open::Source;
use mapchain_io::scratch::Scratch;
use serde::Serialize;
use std::path::Path;
use std::time::Instant;

/// The grid of the paper's experiments.
const CELLS: u32 = 5000;
const CONNECTIVITIES: [Connectivity; 2] = [Connectivity::Four, Connectivity::Eight];

/// One way of coding, measured.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Row {
    /// What was coded: `file`, `chains` or `pixels`.
    pub section: &'static str,
    /// For people.
    pub name: String,
    /// The method of a whole file.
    pub method: Option<&'static str>,
    /// The coder of symbols.
    pub coder: Option<&'static str>,
    /// 4 or 8.
    pub connectivity: Option<u8>,
    /// That to which a context tree grew.
    pub depth: Option<u8>,
    /// The size of the result.
    pub bytes: u64,
    /// For a whole raster.
    pub bits_per_pixel: Option<f64>,
    /// For chains and samples.
    pub bits_per_symbol: Option<f64>,
    /// What the pruning of a context tree expected.
    pub estimated_bits_per_symbol: Option<f64>,
    /// The time to encode.
    pub seconds: f64,
    /// The time to decode.
    pub decode_seconds: f64,
}

/// A context of the tree, and the turns that followed it.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Context {
    /// 4 or 8.
    pub connectivity: u8,
    /// The turns before, the newest first.
    pub turns: Vec<u8>,
    /// How often each turn followed.
    pub counts: Vec<u32>,
}

/// What [`compare`] finds.
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// In the order of their sections.
    pub rows: Vec<Row>,
    /// The most used contexts of the deepest trees.
    pub contexts: Vec<Context>,
    /// What was left out, and why.
    pub notes: Vec<String>,
}

fn timed<T>(run: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = Instant::now();
    run().map(|value| (value, start.elapsed().as_secs_f64()))
}

fn mismatch(name: &str) -> Error {
    Error::damaged(format!("did not come back the same from {name}"))
}

/// Runs every method and coder that applies to a raster, a vector data set or a tile set. It can take minutes.
pub fn compare(input: &Path, observer: &dyn Observer) -> Result<Comparison> {
    let scratch = Scratch::within(&std::env::temp_dir())?;
    let trials = Trials { input, scratch: scratch.path() };
    run_all(&trials, observer).in_file(input)
}

fn run_all(trials: &Trials, observer: &dyn Observer) -> Result<Comparison> {
    let mut comparison = Comparison::default();
    let source = trials.open(observer)?.source;
    let Symbols { chain_sets, grey_samples } = match &source {
        Source::Map { raster: Some(raster), .. } => contours::of_raster(&**raster, &mut comparison.notes)?,
        Source::Map { vectors: Some(vectors), .. } => contours::of_vectors(&**vectors)?,
        _ => Symbols::default(),
    };
    let variants = variants::of(&source, !chain_sets.is_empty());
    observer.begin("comparing", variants.len() as u64 + 1);
    for variant in variants {
        comparison.rows.extend(trials.measure(variant, &source)?);
        observer.advance(1);
    }
    for chains in &chain_sets {
        symbols::on_chains(chains, &mut comparison)?;
    }
    if let Some(samples) = &grey_samples {
        symbols::on_pixels(samples, &mut comparison)?;
    }
    Ok(comparison)
}
