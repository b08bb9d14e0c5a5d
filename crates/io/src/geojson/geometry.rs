//! Geometries as GeoJSON objects.

use super::json::{put_json, put_key, put_list, put_real};
use crate::gdal::as_simple_features;
use mapchain_codec::error::Result;
use mapchain_format::map::geometry::{Geometry, GeometryType, Node, Point};
use std::collections::BTreeSet;

/// By WKB code, from 1. Higher codes are curves and surfaces.
const TYPE_NAMES: [&str; 7] =
    ["Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection"];
const COLLECTION: u32 = 7;
const M_AXIS: usize = 3;

/// The nodes of a geometry that are yet to be written, each with its own points.
type Parts<'a> = dyn Iterator<Item = (Node, &'a [Point])> + 'a;

/// Adds to `lost` what GeoJSON has no way to say.
pub fn put_geometry(out: &mut Vec<u8>, geometry: &Geometry, lost: &mut BTreeSet<&'static str>) -> Result<()> {
    let has_curves = geometry.nodes.iter().any(|node| node.kind.base() > COLLECTION);
    let geometry = if has_curves {
        lost.insert("curves and surfaces, which became lines and polygons");
        &as_simple_features(geometry)?
    } else {
        geometry
    };
    if geometry.nodes.iter().any(|node| node.kind.axes().contains(&M_AXIS)) {
        lost.insert("M values");
    }
    put_object(out, &mut geometry.parts());
    Ok(())
}

fn put_object(out: &mut Vec<u8>, parts: &mut Parts) {
    let Some((node, points)) = parts.next() else {
        out.extend(b"null");
        return;
    };
    let code = node.kind.base().clamp(GeometryType::POINT, COLLECTION);
    out.extend(b"{\"type\": ");
    put_json(out, TYPE_NAMES[code as usize - 1]);
    if node.kind.base() == COLLECTION {
        put_key(out, "geometries");
        put_list(out, 0..node.count, |out, _| put_object(out, parts));
    } else {
        put_key(out, "coordinates");
        put_coordinates(out, node, points, parts);
    }
    out.push(b'}');
}

fn put_coordinates(out: &mut Vec<u8>, node: Node, points: &[Point], parts: &mut Parts) {
    let put_position = |out: &mut Vec<u8>, point: &Point| {
        let axes = node.kind.axes().iter().filter(|&&axis| axis != M_AXIS);
        put_list(out, axes, |out, &axis| put_real(out, point[axis]));
    };
    match (node.kind.base(), points) {
        (GeometryType::POINT, [point]) if !point[0].is_nan() => put_position(out, point),
        // WKB writes an empty point as NaN.
        (GeometryType::POINT, _) => out.extend(b"[]"),
        _ if node.kind.is_path() => put_list(out, points, put_position),
        _ => put_list(out, 0..node.count, |out, _| {
            if let Some((child, points)) = parts.next() {
                put_coordinates(out, child, points, parts);
            }
        }),
    }
}
