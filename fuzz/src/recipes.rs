//! Targets for the layouts. GDAL is not our subject, so it reads only the sound files, once; a layout must cope with any
//! map beside any bytes.

use mapchain::{DecodeOptions, Effort, Error, Result, Warnings, decode_file};
use mapchain_codec::entropy::wire::{Cursor, Put};
use mapchain_exact::layout::{LayerSet, Layout, NamedFile, Subject};
use mapchain_exact::scratch::MemoryScratch;
use mapchain_exact::stream::Stream;
use mapchain_exact::{layouts, trial};
use mapchain_format::map::vector::{Feature, LayerInfo};
use mapchain_format::raster::MemoryRaster;
use mapchain_format::vector::Features;
use mapchain_io::by_content::read_by_content;
use mapchain_io::signature::Signature;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

static SAMPLES: LazyLock<Vec<Sample>> = LazyLock::new(|| samples().expect("the frozen files decode"));

/// A sound file with its sidecars, and GDAL's reading of it.
struct Sample {
    files: Vec<NamedFile>,
    raster: Option<MemoryRaster>,
    layers: Option<Layers>,
}

struct Layers(Vec<(LayerInfo, Vec<Feature>)>);

impl LayerSet for Layers {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn info(&self, layer: usize) -> &LayerInfo {
        &self.0[layer].0
    }

    fn features(&self, layer: usize) -> Features<'_> {
        Box::new(self.0[layer].1.iter().cloned().map(Ok))
    }
}

impl Sample {
    fn of(stored: &Path) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let main = folder.path().join(stored.file_stem().unwrap_or_default());
        decode_file(stored, Some(&main), &DecodeOptions::default(), &Warnings::default())?;
        let mut paths: Vec<PathBuf> = folder.path().read_dir()?.flatten().map(|entry| entry.path()).collect();
        paths.sort_by_key(|path| (*path != main, path.clone()));
        let mut files = Vec::new();
        for path in &paths {
            let name = path.file_name().unwrap_or_default().as_encoded_bytes().to_vec();
            files.push(NamedFile { name, bytes: Arc::new(std::fs::read(path)?) });
        }
        let signature = Signature::of_file(&main)?;
        let reading = read_by_content(&paths, signature, folder.path()).unwrap_or_default();
        let mut sample = Self { files, raster: None, layers: None };
        if let Some(raster) = reading.raster {
            sample.raster =
                Some(MemoryRaster { info: raster.info().clone(), pixels: raster.read(raster.info().whole())? });
        }
        if let Some(vectors) = reading.vectors {
            let mut layers = Vec::new();
            for layer in vectors.layers()? {
                layers.push((layer.info().clone(), layer.features(false).collect::<Result<_>>()?));
            }
            sample.layers = Some(Layers(layers));
        }
        Ok(sample)
    }

    fn subject<'a>(&'a self, files: &'a [NamedFile]) -> Subject<'a> {
        Subject {
            files,
            raster: self.raster.as_ref().map(|raster| raster as _),
            layers: self.layers.as_ref().map(|layers| layers as _),
            scratch: &MemoryScratch,
            effort: Effort::Default,
        }
    }

    fn layout(&self) -> Option<&'static dyn Layout> {
        layouts::all().find(|layout| layout.plan(&self.subject(&self.files)).is_ok_and(|plan| plan.is_some()))
    }
}

fn samples() -> Result<Vec<Sample>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/frozen/recipes/files");
    let mut paths: Vec<PathBuf> = folder.read_dir()?.flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths.iter().map(|path| Sample::of(path)).collect()
}

fn sample_at(cursor: &mut Cursor) -> Result<&'static Sample> {
    Ok(&SAMPLES[usize::from(cursor.byte()?) % SAMPLES.len()])
}

/// Which sample, which of its files, and the bytes in that one's place. Any plan must give them back.
pub fn plan(bytes: &[u8]) -> Result<()> {
    let mut cursor = Cursor(bytes);
    let sample = sample_at(&mut cursor)?;
    let mut files = sample.files.clone();
    let changed = usize::from(cursor.byte()?) % sample.files.len();
    files[changed].bytes = Arc::new(cursor.rest().to_vec());
    Signature::of(&*files[0].bytes)?;
    let subject = sample.subject(&files);
    let plan = layouts::all().find_map(|layout| trial::checked_plan(layout, &subject));
    plan.map(drop).ok_or_else(|| Error::input("has no layout"))
}

/// Which sample, and the streams in place of those of its recipe.
pub fn rebuild(bytes: &[u8]) -> Result<()> {
    let mut cursor = Cursor(bytes);
    let sample = sample_at(&mut cursor)?;
    let mut recipe: Vec<Stream> = Vec::new();
    while !cursor.is_empty() {
        recipe.push(Arc::new(cursor.counted()?.to_vec()));
    }
    let subject = sample.subject(&sample.files);
    let layout = sample.layout().ok_or_else(|| Error::input("has no layout"))?;
    let plan = layout.plan(&subject)?.ok_or_else(|| Error::input("has no layout"))?;
    trial::rebuild_with(layout, &subject, &plan, &recipe).map(drop)
}

/// Sound inputs for both targets, each with its target's name.
pub fn seeds() -> Result<Vec<(&'static str, Vec<u8>)>> {
    let whole = |stream: &Stream| stream.read(0, stream.size()? as usize);
    let mut seeds = Vec::new();
    for (number, sample) in (0..).zip(SAMPLES.iter()) {
        for (file, named) in (0..).zip(&sample.files) {
            seeds.push(("layouts", [vec![number, file], whole(&named.bytes)?].concat()));
        }
        let subject = sample.subject(&sample.files);
        if let Some(plan) = sample.layout().map(|layout| layout.plan(&subject)).transpose()?.flatten() {
            let mut seed = vec![number];
            for stream in &plan.recipe {
                seed.put_counted(&whole(stream)?);
            }
            seeds.push(("recipes", seed));
        }
    }
    Ok(seeds)
}
