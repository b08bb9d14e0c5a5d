use crate::{UTM, heights, terrain_file};
use mapchain::raster::{Band, Channel, Nodata, Raster, RasterInfo, RasterWriter, Window};
use mapchain::{Options, SampleType};

fn cut<T: Copy>(samples: &[T], width: usize, window: Window) -> Vec<T> {
    let rows = samples.chunks(width).skip(window.y).take(window.height);
    rows.flat_map(|row| &row[window.x..][..window.width]).copied().collect()
}

#[test]
fn bands_of_several_types_come_back_with_all_their_description() {
    let palette = [[0, 0, 0, 0], [10, 120, 40, 255]];
    let bands = [
        Band::new(SampleType::U8).with_palette(&palette).with_categories(&["none", "forest"]).unwrap(),
        Band::new(SampleType::F32).with_nodata(f64::NAN).unwrap().with_scale_and_offset(0.5, 100.0),
        Band::new(SampleType::U64).with_nodata(u64::MAX).unwrap().with_channel(Channel::Red).with_mask(),
    ];
    let geotransform = [500_000.0, 10.0, 0.0, 5_200_000.0, 0.0, -10.0];
    let info = RasterInfo::new(2, 2, bands).with_geotransform(geotransform).with_crs(UTM).unwrap();
    let info = info.with_metadata("AUTHOR", "a=b").unwrap();
    let whole = info.window();
    let mut writer = RasterWriter::new(Vec::new(), &info, &Options::default()).unwrap();
    writer.write(0, whole, &[0u8, 1, 1, 0]).unwrap();
    writer.write(1, whole, &[1.5f32, f32::NAN, -0.0, 4.0]).unwrap();
    writer.write(2, whole, &[u64::MAX, u64::MAX - 1, 0, 7]).unwrap();
    writer.write_mask(2, whole, &[255, 255, 0, 128]).unwrap();

    let raster = Raster::from_bytes(writer.finish().unwrap()).unwrap();
    assert_eq!((raster.geotransform(), raster.crs()), (Some(geotransform), Some(UTM)));
    assert_eq!(raster.info().metadata().collect::<Vec<_>>(), [("AUTHOR".into(), "a=b".into())]);
    let [classes, reals, large] = [0, 1, 2].map(|band| raster.band(band).unwrap());
    assert_eq!(classes.palette().unwrap(), palette);
    assert_eq!(classes.categories().collect::<Vec<_>>(), ["none", "forest"]);
    assert_eq!((reals.scale(), reals.offset()), (0.5, 100.0));
    assert_eq!((large.nodata(), large.channel()), (Some(Nodata::from(u64::MAX)), Some(Channel::Red)));

    assert_eq!(raster.read::<u64>(2, whole).unwrap(), [u64::MAX, u64::MAX - 1, 0, 7]);
    assert_eq!(raster.read::<f32>(1, whole).unwrap()[2].to_bits(), (-0.0f32).to_bits());
    assert_eq!(raster.read_mask(1, whole).unwrap(), [255, 0, 255, 255]);
    assert_eq!(raster.read_mask(2, whole).unwrap(), [255, 255, 0, 128]);
    assert!(raster.read::<u8>(1, whole).is_err(), "the band is of another type");
}

#[test]
fn any_window_has_its_pixels_whatever_the_size_of_the_cache() {
    let (file, samples) = terrain_file();
    let mut random = fastrand::Rng::with_seed(2);
    for (cache_bytes, reads) in [(0, 3), (1 << 24, 100)] {
        let raster = Raster::from_bytes(file.clone()).unwrap().with_cache_size(cache_bytes);
        for _ in 0..reads {
            let [x, y] = [900, 700].map(|side| random.usize(..side));
            let window = Window::new(x, y, random.usize(1..=900 - x), random.usize(1..=700 - y));
            assert_eq!(raster.read::<i16>(0, window).unwrap(), cut(&samples, 900, window));
        }
        assert!(raster.read::<i16>(0, Window::new(899, 0, 2, 1)).is_err());
    }
}

#[test]
fn the_bytes_do_not_depend_on_the_windows_that_are_written() {
    let (file, samples) = terrain_file();
    let info = Raster::from_bytes(file.clone()).unwrap().info();
    let mut windows: Vec<Window> = (0..63).map(|i| Window::new(i % 9 * 100, i / 9 * 100, 100, 100)).collect();
    fastrand::Rng::with_seed(3).shuffle(&mut windows);
    let mut writer = RasterWriter::new(Vec::new(), &info, &Options::default()).unwrap();
    for window in windows {
        writer.write(0, window, &cut(&samples, 900, window)).unwrap();
    }
    assert!(writer.finish().unwrap() == file);
}

#[test]
fn pixels_that_are_missing_or_written_twice_are_errors() {
    let info = RasterInfo::new(4, 2, [Band::new(SampleType::I16)]);
    let mut writer = RasterWriter::new(Vec::new(), &info, &Options::default()).unwrap();
    writer.write(0, Window::new(0, 0, 4, 1), &heights(4, 1)).unwrap();
    assert!(writer.write(0, Window::new(3, 0, 1, 2), &heights(1, 2)).is_err());
    assert!(writer.write(0, Window::new(0, 1, 4, 1), &heights(3, 1)).is_err());
    assert!(writer.finish().is_err());
}

#[test]
fn overviews_cover_the_same_ground_with_the_same_bands() {
    let raster = Raster::open(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/overviews/masked.mapc")).unwrap();
    let overviews = raster.overviews().unwrap();
    assert_eq!(Vec::from_iter(overviews.iter().map(|one| [one.width(), one.height()])), [[20, 12], [10, 6]]);
    assert_eq!(overviews[1].geotransform(), Some([0.0, 4.0, 0.0, 0.0, 0.0, -4.0]));
    assert_eq!(overviews[1].read::<u8>(0, Window::new(2, 0, 2, 1)).unwrap(), [200, 201]);
    assert_eq!(overviews[1].read_mask(0, Window::new(0, 0, 2, 1)).unwrap(), [0, 255]);
    assert!(overviews[0].overviews().unwrap().is_empty());
}
