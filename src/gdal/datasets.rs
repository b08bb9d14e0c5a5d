//! The `gdal` crate's data sets and layers, in and out.

use crate::encode::write_layers;
use crate::raster::{Raster, Window};
use crate::vector::{Layer, Layers};
use crate::{EncodeOptions, Error, Observer, Options, Result};
use gdal::vector::LayerAccess;
use mapchain_format::container::{ContainerWriter, Writer};
use mapchain_format::map::origin::Ids;
use mapchain_format::raster::write_raster;
use mapchain_format::vector::{FeatureSink, LayerCreation};
use mapchain_io::gdal::{self as own, GdalRaster, MemoryTarget, VectorTarget, host, with_warnings};
use std::io::Write;

/// Has all our calls go to the GDAL that the `gdal` crate has linked.
fn attach() -> Result<()> {
    host::attach(gdal_sys::GDALOpenEx as *const _)
}

/// As [`attach`], with the drivers registered as the `gdal` crate does that.
fn attach_with_drivers() -> Result<()> {
    attach()?;
    gdal::DriverManager::get_driver_by_name("MEM").map(drop).map_err(|error| Error::input(error.to_string()))
}

fn encode<W: Write>(out: W, observer: &dyn Observer, write: impl FnOnce(&mut Writer) -> Result<()>) -> Result<W> {
    let mut writer = ContainerWriter::new(out)?;
    let (written, _) = with_warnings(|| write(&mut writer).and_then(|()| own::heed_warnings(observer)));
    written?;
    writer.finish()
}

fn with_coding(options: &Options) -> EncodeOptions {
    EncodeOptions { coding: options.clone(), ..EncodeOptions::default() }
}

/// Writes a data set's raster and all its layers as a `.mapc` file. Any filters that its layers have apply.
pub fn encode_dataset<W: Write>(
    dataset: &gdal::Dataset,
    out: W,
    options: &Options,
    observer: &dyn Observer,
) -> Result<W> {
    attach()?;
    // SAFETY: the data set is borrowed for the whole call, and is not `Sync`.
    let borrowed = || unsafe { own::Dataset::borrowed(dataset.c_dataset()) };
    let source = borrowed();
    if source.band_count() == 0 && source.layer_count() == 0 {
        return Err(Error::input("has neither bands nor layers"));
    }
    encode(out, observer, |writer| {
        if source.band_count() > 0 {
            write_raster(writer, &GdalRaster::unnamed(borrowed())?, options, observer)?;
        }
        if source.layer_count() > 0 {
            write_layers(writer, &source, &dataset.driver().short_name(), &with_coding(options), observer)?;
        }
        Ok(())
    })
}

/// Writes one layer, or the result of a query, as a `.mapc` file. Any filters that it has apply.
pub fn encode_layer<W: Write>(
    layer: &mut impl LayerAccess,
    out: W,
    options: &Options,
    observer: &dyn Observer,
) -> Result<W> {
    attach()?;
    encode(out, observer, |writer| {
        // SAFETY: the layer is ours alone for the whole call.
        let source = unsafe { own::Layer::borrowed(layer.c_layer()) }?;
        write_layers(writer, &source, "", &with_coding(options), observer).map(drop)
    })
}

/// A window of a raster as a data set in memory, with its masks and all its description. Before GDAL 3.11, half floats
/// become single floats.
pub fn raster_to_dataset(raster: &Raster, window: Window) -> Result<gdal::Dataset> {
    attach_with_drivers()?;
    let window = window.stored();
    raster.name.attach(raster.check_readable(window))?;
    let create = || MemoryTarget::create(raster.reader.head.info.cropped(window));
    let target = raster.reader.fold_patches(window, create, |target, mut patch| {
        patch.window.x -= window.x;
        patch.window.y -= window.y;
        target.write(&patch)
    });
    Ok(handed_over(raster.name.attach(target)?.finish()))
}

/// All layers as a data set in memory, with their metadata and field domains.
pub fn layers_to_dataset(layers: &Layers) -> Result<gdal::Dataset> {
    attach_with_drivers()?;
    let mut target = VectorTarget::in_memory()?;
    target.describe(&layers.origin.tags, &layers.origin.domains);
    for layer in layers.iter() {
        write_layer(layer, &mut target)?;
    }
    Ok(handed_over(target.into_dataset()?))
}

/// Copies a layer into a data set of any format that is open for writing, and gives the new layer.
pub fn add_layer<'a>(layer: &Layer, dataset: &'a mut gdal::Dataset) -> Result<gdal::vector::Layer<'a>> {
    attach()?;
    let number = dataset.layer_count();
    // SAFETY: the data set is ours alone for the whole call.
    let mut target = VectorTarget::within(unsafe { own::Dataset::borrowed(dataset.c_dataset()) });
    let written = write_layer(layer, &mut target);
    // The transaction must end even after a failure.
    let committed = target.into_dataset();
    written.and(committed)?;
    let added = dataset.layer_by_name(&layer.info().name()).or_else(|_| dataset.layer(number));
    added.map_err(|error| Error::input(format!("was written, but GDAL cannot read it back: {error}")))
}

fn write_layer(layer: &Layer, target: &mut VectorTarget) -> Result<()> {
    let keeps_ids = layer.reader.metadata.ids != Ids::Unordered;
    let creation = LayerCreation { options: vec!["ENCODING=UTF-8".into()], keeps_ids, ..LayerCreation::default() };
    target.begin_layer(&layer.info().stored, &creation)?;
    layer.features().try_for_each(|feature| target.write(&feature?.stored))
}

fn handed_over(dataset: own::Dataset) -> gdal::Dataset {
    // SAFETY: the handle is open, of the GDAL that the crate has linked, and no longer ours.
    unsafe { gdal::Dataset::from_c_dataset(dataset.into_raw()) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Warnings;
    use std::path::Path;

    fn sample(name: &str) -> gdal::Dataset {
        gdal::Dataset::open(Path::new(env!("CARGO_MANIFEST_DIR")).join("samples").join(name)).unwrap()
    }

    fn rows(layer: &mut impl LayerAccess) -> Vec<String> {
        let row = |feature: gdal::vector::Feature| {
            format!("{:?} {:?}", feature.fields().collect::<Vec<_>>(), feature.geometry().unwrap().wkb().unwrap())
        };
        layer.features().map(row).collect()
    }

    #[test]
    fn a_window_of_a_raster_comes_back_with_its_pixels_place_and_nodata() {
        let source = sample("terrain.tif");
        let file = encode_dataset(&source, Vec::new(), &Options::default(), &Warnings::default()).unwrap();
        let copy = raster_to_dataset(&Raster::from_bytes(file).unwrap(), Window::new(10, 20, 30, 40)).unwrap();

        let read = |dataset: &gdal::Dataset, corner| {
            dataset.rasterband(1).unwrap().read_as::<i16>(corner, (30, 40), (30, 40), None).unwrap().data().to_vec()
        };
        assert_eq!(read(&copy, (0, 0)), read(&source, (10, 20)));
        assert_eq!(copy.geo_transform().unwrap(), [500_400.0, 40.0, 0.0, 5_199_200.0, 0.0, -40.0]);
        assert_eq!(copy.spatial_ref().unwrap().auth_code().unwrap(), 32633);
        assert_eq!(copy.rasterband(1).unwrap().no_data_value(), Some(-32768.0));
    }

    #[test]
    fn layers_come_back_in_memory_and_in_a_file() {
        let source = sample("parcels.geojson");
        let wanted = rows(&mut source.layer(0).unwrap());
        let file = encode_dataset(&source, Vec::new(), &Options::default(), &Warnings::default()).unwrap();
        let layers = Layers::from_storage(file).unwrap();
        assert_eq!(rows(&mut layers_to_dataset(&layers).unwrap().layer(0).unwrap()), wanted);

        let folder = tempfile::tempdir().unwrap();
        let driver = gdal::DriverManager::get_driver_by_name("GPKG").unwrap();
        let mut package = driver.create_vector_only(folder.path().join("copy.gpkg")).unwrap();
        assert_eq!(rows(&mut add_layer(&layers.layer(0).unwrap(), &mut package).unwrap()), wanted);
    }

    #[test]
    fn a_layer_is_stored_as_its_filter_shows_it() {
        let source = sample("parcels.geojson");
        let mut layer = source.layer(0).unwrap();
        layer.set_attribute_filter("number < 110").unwrap();
        let file = encode_layer(&mut layer, Vec::new(), &Options::default(), &Warnings::default()).unwrap();
        assert_eq!(Layers::from_storage(file).unwrap().layer(0).unwrap().feature_count(), 10);
    }
}
