//! Files for the tests of layouts, and the checks that all of them must pass.

use crate::layout::{Layout, NamedFile, Subject};
use crate::scratch::MemoryScratch;
use crate::trial::{checked_plan, rebuild_with, remainder_of};
use mapchain_codec::Effort;
use mapchain_codec::symbols::bytes::pack;
use mapchain_format::Storage;
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::{BandInfo, Patch, RasterInfo};
use mapchain_format::observer::Warnings;
use mapchain_format::raster::{MemoryRaster, RasterSink, RasterSource};
use mapchain_io::gdal::{DatasetKind, Driver, RasterTarget};
use mapchain_io::open::{OpenOptions, Source, open};
use std::path::Path;
use std::sync::Arc;

const DAMAGE_TRIALS: usize = 150;

/// Terraces with some noise, below a margin of zeros. The values are less than `limit`.
pub fn terrain(width: usize, height: usize, bands: usize, sample: SampleType, limit: usize) -> MemoryRaster {
    let mut random = fastrand::Rng::with_seed(1);
    let transform = Some([10.0, 0.01, 0.0, 50.0, 0.0, -0.01]);
    let info =
        RasterInfo { width, height, bands: vec![BandInfo::bare(sample); bands], transform, ..RasterInfo::default() };
    let mut pixels = Patch::zeroed(info.whole(), &info.stacks());
    for (stack, bytes) in info.stacks().iter().zip(&mut pixels.stacks) {
        for (number, bytes) in bytes.chunks_exact_mut(sample.bytes()).enumerate() {
            let band = stack.band + number % stack.planes;
            let x = number / stack.planes % width;
            let y = number / stack.planes / width;
            let level = x / 7 * 3 + y / 5 * 37 + band * 11 + usize::from(random.u8(..8) == 0);
            let value = if y < height / 4 { 0 } else { level % limit };
            let bits = match sample {
                SampleType::F32 => (value as f32 / 7.0).to_bits().into(),
                SampleType::F64 => (value as f64 / 7.0).to_bits(),
                SampleType::I16 => (value as u64).wrapping_sub(100),
                _ => value as u64,
            };
            sample.component().write(bits, bytes);
        }
    }
    MemoryRaster { info, pixels }
}

/// A subject's files and its raster.
pub struct Sample {
    pub files: Vec<NamedFile>,
    pub raster: Option<MemoryRaster>,
}

/// What a plan comes to.
#[derive(Debug)]
pub struct Outcome {
    pub is_map: bool,
    pub images: usize,
    pub remainder: usize,
    /// The recipe, compressed.
    pub cost: usize,
    pub members: Vec<(Vec<u8>, Vec<u8>)>,
}

impl Sample {
    pub fn of_bytes(bytes: Vec<u8>) -> Self {
        Self { files: vec![NamedFile { name: b"file".to_vec(), bytes: Arc::new(bytes) }], raster: None }
    }

    pub fn read_by_gdal(name: &str, bytes: &[u8]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join(name), bytes).unwrap();
        Self::open(folder.path(), name)
    }

    pub fn written_by_gdal(raster: &MemoryRaster, driver: &str, name: &str, options: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let options: Vec<String> = options.iter().map(|&option| option.into()).collect();
        let driver = Driver::named(driver).unwrap();
        let mut target =
            RasterTarget::create(&folder.path().join(name), driver, raster.info.clone(), &options).unwrap();
        target.write(&raster.pixels).unwrap();
        Box::new(target).finish().unwrap();
        Self::open(folder.path(), name)
    }

    fn open(folder: &Path, name: &str) -> Self {
        let options = OpenOptions { kind: DatasetKind::Rasters, scheme: None, scratch: folder };
        let opened = open(&folder.join(name), &options, &Warnings::default()).unwrap();
        let Source::Map { raster: Some(raster), .. } = opened.source else { panic!("{name} is no raster") };
        let files = opened.files.iter().map(|path| NamedFile {
            name: path.file_name().unwrap().as_encoded_bytes().to_vec(),
            bytes: Arc::new(std::fs::read(path).unwrap()),
        });
        let pixels = raster.read(raster.info().whole()).unwrap();
        Self { files: files.collect(), raster: Some(MemoryRaster { info: raster.info().clone(), pixels }) }
    }

    pub fn bytes(&self) -> Vec<u8> {
        all_of(&*self.files[0].bytes)
    }

    /// Changes the first file, but not the raster.
    pub fn set_bytes(&mut self, bytes: Vec<u8>) {
        self.files[0].bytes = Arc::new(bytes);
    }

    fn subject(&self) -> Subject<'_> {
        let raster = self.raster.as_ref().map(|raster| raster as &dyn RasterSource);
        Subject { files: &self.files, raster, layers: None, scratch: &MemoryScratch, effort: Effort::Default }
    }

    /// `None` if the layout declines. Otherwise the files must come back.
    pub fn outcome(&self, layout: &dyn Layout) -> Option<Outcome> {
        let subject = self.subject();
        let plan = checked_plan(layout, &subject)?;
        if plan.first_image_is_map {
            let raster = self.raster.as_ref().unwrap();
            assert!(plan.images[0].read(raster.info.whole()).unwrap() == raster.pixels);
        }
        Some(Outcome {
            is_map: plan.first_image_is_map,
            images: plan.images.len(),
            remainder: remainder_of(&subject, &plan).unwrap().len(),
            cost: plan.recipe.iter().map(|stream| pack(&all_of(&**stream), &[]).len()).sum(),
            members: plan.members.iter().map(|member| (member.name.clone(), all_of(&*member.bytes))).collect(),
        })
    }

    /// A damaged file must come back, and a damaged recipe must be noticed without a panic.
    pub fn check_damage(mut self, layout: &dyn Layout) {
        let mut random = fastrand::Rng::with_seed(layout.number().into());
        let subject = self.subject();
        let plan = checked_plan(layout, &subject).unwrap();
        let mut errors = 0;
        for _ in 0..DAMAGE_TRIALS {
            let mut recipe = plan.recipe.clone();
            let stream = &mut recipe[random.usize(..plan.recipe.len())];
            *stream = Arc::new(damaged(all_of(&**stream), &mut random));
            errors += usize::from(rebuild_with(layout, &subject, &plan, &recipe).is_err());
        }
        drop(plan);
        let intact = self.bytes();
        let mut taken = 0;
        for _ in 0..DAMAGE_TRIALS {
            self.set_bytes(damaged(intact.clone(), &mut random));
            taken += usize::from(checked_plan(layout, &self.subject()).is_some());
        }
        assert!(errors > 0 && taken > DAMAGE_TRIALS / 8, "{errors} errors, {taken} files taken");
    }
}

fn all_of(storage: &dyn Storage) -> Vec<u8> {
    storage.read(0, storage.size().unwrap() as usize).unwrap()
}

fn damaged(mut bytes: Vec<u8>, random: &mut fastrand::Rng) -> Vec<u8> {
    const EDGE_BYTES: usize = 400;
    let length = bytes.len();
    match random.u8(..6) {
        0 => bytes.truncate(random.usize(..=length)),
        kind if kind == 1 || length == 0 => bytes.extend((0..random.usize(1..40)).map(|_| random.u8(..))),
        kind => {
            // Headers and tables are at the ends.
            let places = match kind {
                2 => 0..length.min(EDGE_BYTES),
                3 => length.saturating_sub(EDGE_BYTES)..length,
                _ => 0..length,
            };
            for _ in 0..random.usize(1..5) {
                bytes[random.usize(places.clone())] = [0, 255, random.u8(..), random.u8(..16)][random.usize(..4)];
            }
        }
    }
    bytes
}
