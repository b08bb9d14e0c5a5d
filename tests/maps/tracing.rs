use mapchain::geo::{Area, BoundingRect, Geometry, Rect};
use mapchain::raster::{Band, RasterInfo, RasterWriter};
use mapchain::trace::{
    Levels, Mode, PixelValue, Selection, TraceOptions, trace_plane, trace_raster, trace_raster_with,
};
use mapchain::{Error, ErrorKind, Options, Plane, Raster, SampleType, Warnings};

fn lake_in_a_field() -> Raster {
    let band = Band::new(SampleType::U8).with_nodata(0).unwrap().with_categories(&["", "field", "lake"]).unwrap();
    let band = band.with_palette(&[[0; 4], [9, 200, 9, 255], [9, 9, 200, 255]]);
    let info = RasterInfo::new(4, 3, [band]).with_geotransform([100.0, 10.0, 0.0, 500.0, 0.0, -10.0]);
    let mut writer = RasterWriter::new(Vec::new(), &info, &Options::default()).unwrap();
    writer.write(0, info.window(), &[1u8, 1, 1, 0, 1, 2, 1, 0, 1, 1, 1, 0]).unwrap();
    Raster::from_bytes(writer.finish().unwrap()).unwrap()
}

fn slope() -> Plane {
    Plane::from_samples(5, 3, &[0.0f32, 10.0, 20.0, 30.0, 40.0].repeat(3)).unwrap()
}

#[test]
fn polygons_are_georeferenced_named_and_coloured_and_leave_nodata_out() {
    let mut contours = trace_raster(&lake_in_a_field(), &TraceOptions::default(), &Warnings::default()).unwrap();
    contours.sort_by_key(|contour| contour.name.clone());
    let [field, lake] = &contours[..] else { panic!("{contours:?}") };
    assert_eq!((lake.value, lake.name.as_deref()), (Some(PixelValue::Integer(2)), Some("lake")));
    assert_eq!(lake.colour, Some([9, 9, 200]));
    assert_eq!(lake.geometry.bounding_rect(), Some(Rect::new((110.0, 480.0), (120.0, 490.0))));
    assert_eq!(field.geometry.signed_area(), 800.0);
}

#[test]
fn isolines_and_bands_are_interpolated_between_the_centres_of_cells() {
    let levels = Levels::listed(&[15.0, 27.5]).unwrap();
    let trace = |mode| trace_plane(&slope(), &TraceOptions::new(mode), &Warnings::default()).unwrap();
    let lines = trace(Mode::Isolines(levels.clone()));
    let places = lines.iter().map(|line| (line.level.unwrap(), line.geometry.bounding_rect().unwrap().min().x));
    assert_eq!(places.collect::<Vec<_>>(), [(15.0, 2.0), (27.5, 3.25)]);

    let bands = trace(Mode::Bands(levels));
    assert_eq!((bands.len(), bands[0].level, bands[0].level_max), (1, Some(15.0), Some(27.5)));
    let extent = bands[0].geometry.bounding_rect().unwrap();
    assert_eq!([extent.min().x, extent.max().x], [2.0, 3.25]);
}

#[test]
fn a_thick_stroke_gives_one_centre_line() {
    let samples: Vec<u8> =
        (0..40 * 11).map(|i| u8::from((4..7).contains(&(i / 40)) && (5..35).contains(&(i % 40)))).collect();
    let mut options = TraceOptions::new(Mode::CentreLines);
    options.selection = Selection::value(1);
    let lines = trace_plane(&Plane::from_samples(40, 11, &samples).unwrap(), &options, &Warnings::default()).unwrap();
    let [Geometry::LineString(line)] = &lines.into_iter().map(|line| line.geometry).collect::<Vec<_>>()[..] else {
        panic!("one stroke is one line")
    };
    let extent = line.bounding_rect().unwrap();
    assert!(extent.width() > 25.0 && extent.height() <= 1.0 && (extent.center().y - 5.5).abs() <= 0.5, "{extent:?}");
}

#[test]
fn an_error_of_the_receiver_ends_the_trace() {
    let mut taken = 0;
    let refuse = |_| {
        taken += 1;
        Err(Error::new(ErrorKind::Io, "enough"))
    };
    let outcome = trace_raster_with(&lake_in_a_field(), &TraceOptions::default(), &Warnings::default(), refuse);
    assert_eq!((outcome.unwrap_err().kind(), taken), (ErrorKind::Io, 1));
}

#[test]
fn options_out_of_range_are_errors() {
    let changes: [fn(&mut TraceOptions); 4] = [
        |options| options.band = Some(1),
        |options| options.simplify = Some(f64::NAN),
        |options| options.selection = Selection::Inks(0),
        |options| options.selection = Selection::value("lake"),
    ];
    for change in changes {
        let mut options = TraceOptions::default();
        change(&mut options);
        assert!(trace_plane(&slope(), &options, &Warnings::default()).is_err(), "{options:?}");
    }
}

#[cfg(feature = "gdal")]
#[test]
fn a_geotiff_gives_the_contours_of_its_stored_form() {
    let source = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("samples/terrain.tif");
    let folder = tempfile::tempdir().unwrap();
    let stored = folder.path().join("terrain.mapc");
    let warnings = Warnings::default();
    mapchain::encode_file(&source, &stored, &mapchain::EncodeOptions::default(), &warnings).unwrap();
    let options = TraceOptions::new(Mode::Isolines(Levels::every(100.0, 0.0).unwrap()));
    let contours = mapchain::trace::trace_file(&source, &options, &warnings).unwrap();
    assert!(
        contours.len() > 6 && contours == trace_raster(&Raster::open(stored).unwrap(), &options, &warnings).unwrap()
    );
}

#[cfg(feature = "gdal")]
#[test]
fn a_window_of_overlapping_files_has_each_cell_once() {
    use mapchain::geo::Area;
    use mapchain::trace::TraceInput;

    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/samples/classes.tif");
    let area_of = |input: &TraceInput| -> mapchain::Result<f64> {
        let contours = input.trace(&TraceOptions::default(), &Warnings::default())?;
        Ok(contours.iter().map(|contour| contour.geometry.unsigned_area()).sum())
    };
    let mut input = TraceInput::mosaic([source, source]);
    input.window = Some(mapchain::raster::Window::new(60, 60, 1, 1));
    let cell = area_of(&input).unwrap();
    input.window = Some(mapchain::raster::Window::new(60, 60, 20, 10));
    assert!(cell > 0.0 && (area_of(&input).unwrap() / cell - 200.0).abs() < 1e-6);

    input.bbox = Some([0.0, 0.0, 1.0, 1.0]);
    assert!(area_of(&input).is_err());
    assert!(area_of(&TraceInput::mosaic([source; 0])).is_err());
}
