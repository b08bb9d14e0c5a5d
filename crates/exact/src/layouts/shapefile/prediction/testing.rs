//! Files for tests, with their layers as GDAL reads them.

use crate::layout::{LayerSet, Layout, NamedFile, Subject};
use crate::scratch::MemoryScratch;
use crate::stream::Stream;
use crate::trial;
use mapchain_codec::Effort;
use mapchain_codec::error::Error;
use mapchain_format::map::vector::{Feature, LayerInfo};
use mapchain_format::observer::Warnings;
use mapchain_format::vector::Features;
use mapchain_io::gdal::DatasetKind;
use mapchain_io::open::{OpenOptions, Source, open};
use std::sync::Arc;

#[derive(Clone)]
pub struct Sample {
    pub files: Vec<Vec<u8>>,
    pub info: LayerInfo,
    /// `None` where reading fails.
    pub features: Vec<Option<Feature>>,
}

/// In bytes, before compression.
#[derive(Debug)]
pub struct Cost {
    pub recipe: usize,
    pub remainder: usize,
}

impl LayerSet for Sample {
    fn count(&self) -> usize {
        1
    }

    fn info(&self, _: usize) -> &LayerInfo {
        &self.info
    }

    fn features(&self, _: usize) -> Features<'_> {
        Box::new(self.features.iter().map(|feature| feature.clone().ok_or_else(|| Error::input("cannot be read"))))
    }
}

impl Sample {
    /// Each file comes with its extension. `None` unless GDAL opens the first.
    pub fn read(files: &[(&str, &[u8])]) -> Option<Self> {
        let folder = tempfile::tempdir().unwrap();
        let path = |extension: &str| folder.path().join("map").with_extension(extension);
        for (extension, bytes) in files {
            std::fs::write(path(extension), bytes).unwrap();
        }
        let options = OpenOptions { kind: DatasetKind::Vectors, scheme: None, scratch: folder.path() };
        let opened = open(&path(files[0].0), &options, &Warnings::default()).ok()?;
        let Source::Map { vectors: Some(vectors), .. } = opened.source else { return None };
        let layer = vectors.layers().ok()?.into_iter().next()?;
        let mut features = Vec::new();
        for feature in layer.features(false) {
            features.push(feature.ok());
            if features.last() == Some(&None) {
                break;
            }
        }
        Some(Self {
            files: files.iter().map(|(_, bytes)| bytes.to_vec()).collect(),
            info: layer.info().clone(),
            features,
        })
    }

    fn with_subject<T>(&self, work: impl FnOnce(&Subject) -> T) -> T {
        let named = |bytes: &Vec<u8>| NamedFile { name: b"unnamed".to_vec(), bytes: Arc::new(bytes.clone()) };
        let files: Vec<NamedFile> = self.files.iter().map(named).collect();
        let layers = Some(self as &dyn LayerSet);
        work(&Subject { files: &files, raster: None, layers, scratch: &MemoryScratch, effort: Effort::Default })
    }

    /// Checks that the files come back, unless the layout declines them. Files that it leaves out count as remainder.
    pub fn cost(&self, layout: &dyn Layout) -> Option<Cost> {
        self.with_subject(|subject| {
            let plan = trial::checked_plan(layout, subject)?;
            assert!(plan.uses_layers && plan.files[0].file == 0);
            let covered: u64 = plan.files.iter().map(|file| file.covered.bytes()).sum();
            let remainder = self.files.iter().map(Vec::len).sum::<usize>() - covered as usize;
            Some(Cost { recipe: plan.recipe[0].size().unwrap() as usize, remainder })
        })
    }

    /// Rebuilds the files from damaged recipes, and counts those that are refused.
    pub fn refused_recipes(&self, layout: &dyn Layout, trials: usize) -> usize {
        let mut random = fastrand::Rng::with_seed(1);
        self.with_subject(|subject| {
            let plan = trial::checked_plan(layout, subject).unwrap();
            let recipe = plan.recipe[0].read(0, plan.recipe[0].size().unwrap() as usize).unwrap();
            let is_refused = |_: &usize| {
                let damaged: Stream = Arc::new(damaged(&recipe, &mut random));
                trial::rebuild_with(layout, subject, &plan, &[damaged]).is_err()
            };
            (0..trials).filter(is_refused).count()
        })
    }
}

/// With a few bytes changed, cut off or appended.
pub fn damaged(bytes: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    match random.u8(..8) {
        0 => bytes.truncate(random.usize(..bytes.len())),
        1 => bytes.extend((0..random.usize(1..40)).map(|_| random.u8(..))),
        _ => {
            for _ in 0..random.usize(1..4) {
                let other = bytes[random.usize(..bytes.len())];
                let place = random.usize(..bytes.len());
                bytes[place] = if random.bool() { other } else { random.u8(..) };
            }
        }
    }
    bytes
}
