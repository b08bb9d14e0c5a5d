//! The library's readers, writers and tracers, as a program would use them. None of this needs GDAL.

mod damage;
mod layers;
mod rasters;
mod storage;
mod tiles;
mod tracing;
mod viewing;

use mapchain::raster::{Band, RasterInfo, RasterWriter};
use mapchain::{Options, SampleType};

const UTM: &str = r#"PROJCS["UTM 33N",GEOGCS["WGS 84"]]"#;

/// Smooth heights with some noise, row by row.
fn heights(width: usize, height: usize) -> Vec<i16> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..width * height).map(|i| (i % width / 3 + i / width / 2) as i16 + random.i16(0..3)).collect()
}

/// A file of several blocks.
fn terrain_file() -> (Vec<u8>, Vec<i16>) {
    let samples = heights(900, 700);
    let info = RasterInfo::new(900, 700, [Band::new(SampleType::I16).with_nodata(-1).unwrap()]);
    let mut writer = RasterWriter::new(Vec::new(), &info, &Options::default()).unwrap();
    writer.write(0, info.window(), &samples).unwrap();
    (writer.finish().unwrap(), samples)
}
