//! Hands the layers to the writer of each format.

use super::format::Format;
use crate::trace::TraceOutput;
use crate::{Options, Result, Warnings};
use mapchain_format::container::ContainerWriter;
use mapchain_format::map::origin::Origin;
use mapchain_format::map::vector::{Feature, LayerInfo};
use mapchain_format::vector::{LayerCreation, write_layer};
use mapchain_io::bulk::geopackage::{self, GeoPackageFiller};
use mapchain_io::bulk::vector_tiles::{VectorTileWriter, Zooms};
use mapchain_io::bulk::{BulkFeature, BulkTarget, flatgeobuf};
use mapchain_io::encoding::UTF_8;
use mapchain_io::os::path_of;
use mapchain_io::shapefile;
use mapchain_io::vector_file::{LayerOrigin, VectorFile};
use std::fs::File;
use std::io::BufWriter;
use std::iter::from_fn;
use std::path::{Path, PathBuf};

/// Gives the next feature of the layer of that number. The layers are drawn on in their order.
type Supply<'a> = &'a mut dyn FnMut(usize) -> Option<Result<BulkFeature>>;

pub struct Writer<'a> {
    pub target: BulkTarget<'a>,
    pub output: &'a TraceOutput,
    pub layers: &'a [LayerInfo],
    pub has_real_values: bool,
    /// Those of the raster.
    pub cells: f64,
}

impl Writer<'_> {
    /// Returns the names of what the format does not hold.
    pub fn write(&self, format: Format, supply: Supply) -> Result<Vec<String>> {
        match format {
            Format::FlatGeobuf => self.write_flatgeobuf(supply).map(|()| Vec::new()),
            Format::GeoPackage => self.write_geopackage(supply),
            Format::Mapc => self.write_mapc(supply).map(|()| Vec::new()),
            Format::Tiles(store, choice) => {
                let zooms = choice.or(Zooms::suiting(self.target.area, self.cells));
                let mut tiles = VectorTileWriter::new(self.target, self.layers, zooms);
                for number in 0..self.layers.len() {
                    tiles.add(number, &mut from_fn(|| supply(number)))?;
                }
                tiles.finish(store)
            }
            Format::Dxf | Format::Other => self.write_through_gdal(supply),
        }
    }

    /// Where a file holds one layer, each after the first gets a file of its own name.
    fn path_for(&self, layer: usize) -> PathBuf {
        let path = self.target.path;
        if layer == 0 {
            return path.to_owned();
        }
        path.with_file_name(path_of(&self.layers[layer].name))
            .with_added_extension(path.extension().unwrap_or_default())
    }

    fn features(&self, layer: usize, supply: Supply) -> impl Iterator<Item = Result<Feature>> {
        let features = (0..).zip(from_fn(move || supply(layer)));
        features.map(move |(id, feature)| Ok(feature?.into_feature(id, &self.layers[layer])))
    }

    fn write_flatgeobuf(&self, supply: Supply) -> Result<()> {
        for (number, layer) in self.layers.iter().enumerate() {
            let target = BulkTarget { path: &self.path_for(number), ..self.target };
            flatgeobuf::write(target, layer, &mut from_fn(|| supply(number)))?;
        }
        Ok(())
    }

    fn write_geopackage(&self, supply: Supply) -> Result<Vec<String>> {
        let lost = self.write_through_gdal(&mut |_| None)?;
        let filler = GeoPackageFiller::open(self.target)?;
        for number in 0..self.layers.len() {
            filler.fill(number, &mut from_fn(|| supply(number)))?;
        }
        filler.finish()?;
        Ok(lost)
    }

    fn write_mapc(&self, supply: Supply) -> Result<()> {
        let mut container = ContainerWriter::new(BufWriter::new(File::create(self.target.path)?))?;
        let mut origin = Origin::default();
        for (number, layer) in self.layers.iter().enumerate() {
            let features = self.features(number, supply);
            // Without snapping it warns of nothing, and its steps are counted as the features are drawn.
            let mut written =
                write_layer(&mut container, layer, features, None, &Options::default(), &Warnings::default())?;
            written.metadata.text.encoding = UTF_8.into();
            origin.layers.push(written.metadata);
        }
        origin.write(&mut container)?;
        container.finish().map(drop)
    }

    fn write_through_gdal(&self, supply: Supply) -> Result<Vec<String>> {
        let creation = LayerCreation { options: vec!["ENCODING=UTF-8".into()], ..LayerCreation::default() };
        let mut lost = Vec::new();
        let mut file = self.create(self.target.path)?;
        for (number, layer) in self.layers.iter().enumerate() {
            if number > 0 && file.format != geopackage::DRIVER {
                lost = file.finish()?;
                file = self.create(&self.path_for(number))?;
            }
            file.begin_layer(layer, &creation, LayerOrigin::default())?;
            for feature in self.features(number, supply) {
                file.write(feature?)?;
            }
        }
        for name in file.finish()? {
            if !lost.contains(&name) {
                lost.push(name);
            }
        }
        Ok(lost)
    }

    fn create(&self, path: &Path) -> Result<VectorFile> {
        // What DXF lacks is named without reading it back. A Shapefile holds reals as text of fifteen decimals.
        let is_faithful = |format: &str| {
            [geopackage::DRIVER, flatgeobuf::DRIVER, "GeoJSON", "DXF"].contains(&format)
                || format == shapefile::DRIVER && !self.has_real_values
        };
        VectorFile::create(path, self.output.format.as_deref(), &self.output.creation_options, is_faithful)
    }
}
