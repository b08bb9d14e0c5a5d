use crate::UTM;
use mapchain::geo::{Geometry, Point, Rect, polygon};
use mapchain::vector::{DateTime, Feature, FieldType, LayerInfo, LayerWriter, Layers, Value};
use mapchain::{Options, Result};

fn stored(info: &LayerInfo, features: impl IntoIterator<Item = Result<Feature>>) -> Layers {
    let mut writer = LayerWriter::new(Vec::new(), &Options::default()).unwrap();
    writer.write_layer(info, features).unwrap();
    Layers::from_storage(writer.finish().unwrap()).unwrap()
}

#[test]
fn values_of_every_type_come_back_with_the_geometry_and_the_id() {
    let fields = [
        ("open", FieldType::Boolean, Value::Boolean(true)),
        ("count", FieldType::Integer64, Value::Integer(i64::MIN)),
        ("share", FieldType::Real, Value::Real(0.1 + 0.2)),
        ("name", FieldType::Text, Value::from("Łódź")),
        ("blob", FieldType::Binary, Value::Binary(vec![0, 255])),
        ("seen", FieldType::DateTime, Value::DateTime(DateTime::date(1850, 2, 28).at(23, 59, 1.5))),
        ("lanes", FieldType::IntegerList, Value::IntegerList(vec![1, -2])),
        ("tags", FieldType::TextList, Value::TextList(vec!["a".into(), String::new()])),
        ("null", FieldType::Text, Value::Null),
        ("unset", FieldType::Text, Value::Unset),
    ];
    let mut info = LayerInfo::new("parcels").unwrap().with_crs(UTM).unwrap();
    for (name, field_type, _) in &fields {
        info = info.with_field(name, *field_type).unwrap();
    }
    let outline = polygon![(x: 0.1, y: 0.0), (x: 5.0, y: 1e-300), (x: 2.0, y: 7.5)];
    let mut feature = Feature::new(&info).with_id(42).with_geometry(outline.clone()).unwrap();
    for (name, _, value) in &fields {
        feature = feature.with_value(name, value.clone()).unwrap();
    }

    let layer = stored(&info, [Ok(feature)]).layer_named("parcels").unwrap();
    let found = layer.features().next().unwrap().unwrap();
    assert_eq!((found.id(), layer.info().crs()), (Some(42), Some(UTM)));
    assert_eq!(found.values().collect::<Vec<_>>(), fields.map(|(_, _, value)| value));
    assert_eq!(found.geometry().unwrap().to_geo().unwrap(), Geometry::Polygon(outline));
}

#[test]
fn a_box_gives_just_the_features_that_meet_it_across_groups() {
    let info = LayerInfo::new("points").unwrap();
    let point = |i: i32| Feature::new(&info).with_geometry(Point::new(f64::from(i % 300), f64::from(i / 300)));
    let layer = stored(&info, (0..90_000).map(point)).layer(0).unwrap();
    let found = layer.features_in(Rect::new((7.0, 0.0), (7.5, 300.0))).map(|feature| feature.unwrap().id().unwrap());
    assert_eq!(found.collect::<Vec<_>>(), (0..300).map(|row| row * 300 + 7).collect::<Vec<_>>());
    assert_eq!(layer.feature_count(), 90_000);
    let bounds = layer.bounds().unwrap();
    assert!((-0.001..=0.0).contains(&bounds.min().x) && (299.0..299.001).contains(&bounds.max().y), "{bounds:?}");
}

#[test]
fn a_value_that_its_field_cannot_hold_is_refused() {
    let info = LayerInfo::new("a").unwrap().with_field("small", FieldType::Integer).unwrap();
    assert!(Feature::new(&info).with_value("small", i64::from(i32::MAX)).is_ok());
    assert!(Feature::new(&info).with_value("small", i64::from(i32::MAX) + 1).is_err());
    assert!(Feature::new(&info).with_value("small", "1").is_err());
    assert!(Feature::new(&info).with_value("other", 1).is_err());
}
