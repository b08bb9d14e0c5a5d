//! Writes a hill as a raster, reads a window of it, and stores its isolines as a layer. It needs no GDAL.
//!
//!     cargo run --release --example contours

use mapchain::geo::{Euclidean, Geometry, Length};
use mapchain::raster::{Band, Raster, RasterInfo, RasterWriter, Window};
use mapchain::trace::{Levels, Mode, TraceOptions, trace_raster};
use mapchain::vector::{Feature, FieldType, LayerInfo, LayerWriter};
use mapchain::{Options, Result, SampleType, Warnings};

const SIDE: usize = 500;

fn hill() -> Result<Vec<u8>> {
    let band = Band::new(SampleType::I16).with_nodata(-9999)?.with_unit("m")?;
    let info = RasterInfo::new(SIDE, SIDE, [band]).with_geotransform([500_000.0, 10.0, 0.0, 5_200_000.0, 0.0, -10.0]);
    let mut writer = RasterWriter::new(Vec::new(), &info, &Options::default())?;
    for y in 0..SIDE {
        let height_at = |x: usize| (900.0 - 2.0 * (x as f64 - 250.0).hypot(y as f64 - 250.0)) as i16;
        let row: Vec<i16> = (0..SIDE).map(height_at).collect();
        writer.write(0, Window::new(0, y, SIDE, 1), &row)?;
    }
    writer.finish()
}

fn main() -> Result<()> {
    let file = hill()?;
    println!("the raster takes {} bytes", file.len());
    let raster = Raster::from_bytes(file)?;
    println!("at its top: {:?}", raster.read::<i16>(0, Window::new(249, 250, 3, 1))?);

    let options = TraceOptions::new(Mode::Isolines(Levels::listed(&[500.0, 650.0, 800.0])?));
    let info = LayerInfo::new("isolines")?.with_field("level", FieldType::Real)?;
    let mut features = Vec::new();
    for contour in trace_raster(&raster, &options, &Warnings::default())? {
        let (Some(level), Geometry::LineString(line)) = (contour.level, contour.geometry) else { continue };
        println!("the line at {level} m is {:.0} m long", Euclidean.length(&line));
        features.push(Feature::new(&info).with_value("level", level)?.with_geometry(line));
    }
    let mut writer = LayerWriter::new(Vec::new(), &Options::default())?;
    writer.write_layer(&info, features)?;
    println!("the layer takes {} bytes", writer.finish()?.len());
    Ok(())
}
