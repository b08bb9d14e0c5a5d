//! Plans each file that is named, checks that it comes back, and prints what its recipe and remainder would cost.

use mapchain_codec::symbols::bytes;
use mapchain_codec::{Effort, Options};
use mapchain_exact::layout::{LayerSet, NamedFile, Subject};
use mapchain_exact::scratch::MemoryScratch;
use mapchain_exact::{layouts, trial};
use mapchain_format::container::ContainerWriter;
use mapchain_format::map::vector::LayerInfo;
use mapchain_format::observer::Warnings;
use mapchain_format::raster::{RasterSource, write_raster};
use mapchain_format::vector::{Features, LayerSource, write_layer};
use mapchain_io::gdal::DatasetKind;
use mapchain_io::open::{OpenOptions, Source, open};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

struct GdalLayers<'a>(Vec<Box<dyn LayerSource + 'a>>);

impl LayerSet for GdalLayers<'_> {
    fn count(&self) -> usize {
        self.0.len()
    }
    fn info(&self, layer: usize) -> &LayerInfo {
        self.0[layer].info()
    }
    fn features(&self, layer: usize) -> Features<'_> {
        self.0[layer].features(false)
    }
}

fn packed_size(plain: &[u8]) -> usize {
    if plain.len() <= 1 << 18 { bytes::pack(plain, &[]).len() } else { zstd::bulk::compress(plain, 15).unwrap().len() }
}

fn raster_size(raster: &dyn RasterSource) -> usize {
    let mut writer = ContainerWriter::new(Vec::new()).unwrap();
    write_raster(&mut writer, raster, &Options::default(), &Warnings::default()).unwrap();
    writer.finish().unwrap().len()
}

fn layers_size(layers: &GdalLayers) -> usize {
    let mut writer = ContainerWriter::new(Vec::new()).unwrap();
    for layer in &layers.0 {
        let features = layer.features(false);
        write_layer(&mut writer, layer.info(), features, None, &Options::default(), &Warnings::default()).unwrap();
    }
    writer.finish().unwrap().len()
}

fn try_file(path: &Path) {
    let folder = tempfile::tempdir().unwrap();
    let options = OpenOptions { kind: DatasetKind::Either, scheme: None, scratch: folder.path() };
    let (raster, vectors, paths) = match open(path, &options, &Warnings::default()).map(|it| (it.source, it.files)) {
        Ok((Source::Map { raster, vectors }, files)) => (raster, vectors, files),
        _ => (None, None, vec![path.to_owned()]),
    };
    let named = |path: &PathBuf| NamedFile {
        name: path.file_name().unwrap().as_encoded_bytes().to_vec(),
        bytes: Arc::new(std::fs::read(path).unwrap()),
    };
    let files: Vec<NamedFile> = paths.iter().map(named).collect();
    let layers = vectors.as_ref().map(|vectors| GdalLayers(vectors.layers().unwrap()));
    let subject = Subject {
        files: &files,
        raster: raster.as_deref(),
        layers: layers.as_ref().map(|layers| layers as _),
        scratch: &MemoryScratch,
        effort: Effort::Default,
    };
    let start = Instant::now();
    let Some((layout, plan)) = layouts::all().find_map(|layout| Some((layout, trial::checked_plan(layout, &subject)?)))
    else {
        return println!("{}: no layout", path.display());
    };
    let seconds = start.elapsed().as_secs_f64();
    let sizes = |plain: Vec<u8>| format!("{}>{}", plain.len(), packed_size(&plain));
    let recipe = plan.recipe.iter().map(|stream| sizes(stream.read(0, stream.size().unwrap() as usize).unwrap()));
    print!(
        "{}: {} in {seconds:.2} s, recipe [{}], remainder {}, {} images, is map {}, {} members",
        path.display(),
        layout.name(),
        recipe.collect::<Vec<_>>().join(" "),
        sizes(trial::remainder_of(&subject, &plan).unwrap()),
        plan.images.len(),
        plan.first_image_is_map || plan.uses_layers,
        plan.members.len(),
    );
    if let (true, Some(raster)) = (plan.first_image_is_map, &raster) {
        let whole = raster.info().whole();
        assert!(plan.images[0].read(whole).unwrap() == raster.read(whole).unwrap(), "the map is not what GDAL reads");
    }
    if std::env::var_os("MAP_SIZES").is_some() {
        let images: Vec<usize> = plan.images.iter().map(|image| raster_size(&**image)).collect();
        print!(", images {images:?}, layers {:?}", layers.as_ref().map(layers_size));
    }
    println!();
}

fn main() {
    for path in std::env::args_os().skip(1) {
        try_file(Path::new(&path));
    }
}
