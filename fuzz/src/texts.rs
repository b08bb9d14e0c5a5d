//! The text formats that we parse ourselves.

use crate::files::MAX_PIXELS;
use mapchain::{Error, Result, Warnings};
use mapchain_io::gdal::DatasetKind;
use mapchain_io::open::{OpenOptions, Source, open};

const SAMPLES: [(&str, &str); 7] = [
    ("csv", "sep=;\r\nname;lon;lat\r\n\"a \"\"b\"\"\";1,5;2\r\n3\" pipe;3;4\r\n"),
    ("csv", "WKT,id\n\"POINT (1 2)\",007\n"),
    ("asc", "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9\n1 2.5\nNA -9\n"),
    ("grd", "DSAA\n2 2\n0 1\n0 1\n1 4\n1 2\n3 4\n"),
    ("xyz", "x y z\n0 0 1\n1 0 2\n0 1 NA\n1 1 4\n"),
    (
        "kml",
        "<kml><Folder><Placemark><name>a</name><ExtendedData><Data name='k'><value>1</value></Data></ExtendedData>\
         <LineString><coordinates>1,2,3 4,5,6</coordinates></LineString></Placemark></Folder></kml>",
    ),
    (
        "gpx",
        "<gpx version='1.1'><wpt lat='1' lon='2'><ele>3</ele></wpt><trk><trkseg><trkpt lat='1' lon='2'>\
         <time>2020-01-02T03:04:05Z</time><extensions><hr>9</hr></extensions></trkpt></trkseg></trk></gpx>",
    ),
];

/// The number of the sample whose extension the file gets, and its bytes.
pub fn any(bytes: &[u8]) -> Result<()> {
    let (&sample, text) = bytes.split_first().ok_or_else(|| Error::input("is empty"))?;
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("in").with_extension(SAMPLES[usize::from(sample) % SAMPLES.len()].0);
    std::fs::write(&path, text)?;
    let options = OpenOptions { kind: DatasetKind::Either, scheme: None, scratch: folder.path() };
    let Source::Map { raster, vectors } = open(&path, &options, &Warnings::default())?.source else { return Ok(()) };
    if let Some(raster) = raster.filter(|raster| raster.info().width.saturating_mul(raster.info().height) <= MAX_PIXELS)
    {
        raster.read(raster.info().whole())?;
    }
    for layer in vectors.as_ref().map(|vectors| vectors.layers()).transpose()?.unwrap_or_default() {
        layer.features(false).try_for_each(|feature| feature.map(drop))?;
    }
    Ok(())
}

pub fn seeds() -> impl Iterator<Item = Vec<u8>> {
    (0..).zip(SAMPLES).map(|(number, (_, text))| [&[number], text.as_bytes()].concat())
}
