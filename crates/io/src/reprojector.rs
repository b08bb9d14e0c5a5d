//! Takes features to the coordinate system that the user has asked for, vertex by vertex.

use crate::gdal::{Reprojection, crs_named, is_wgs_84, wgs_84};
use crate::geojson;
use geo::dimensions::{Dimensions, HasDimensions};
use geo::orient::Direction;
use geo::{Coord, CoordsIter, MapCoordsInPlace, Orient};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::geometry::Point;
use mapchain_format::map::vector::{Feature, LayerInfo, Value};
use mapchain_format::map::{Crs, shown};
use std::cell::Cell;

pub struct Reprojector {
    /// `None` where the coordinates are right as they are.
    way: Option<Reprojection>,
    /// Longitudes are kept within 180° of this one, so that no line jumps around the world.
    central_meridian: Option<f64>,
}

impl Reprojector {
    pub fn new(from: &Crs, to: &Crs) -> Result<Self> {
        let unrelated = || {
            Error::input("has a coordinate system from which PROJ knows no way to the one that is wanted")
                .remedy("write it in its own, to a format such as GeoPackage")
        };
        Ok(Self { way: Some(Reprojection::between(from, to)?.ok_or_else(unrelated)?), central_meridian: None })
    }

    /// To the longitudes and latitudes of WGS 84, which run on beyond 180° for what lies around `centre`.
    pub fn to_degrees(from: &Crs, centre: [f64; 2]) -> Result<Self> {
        if is_wgs_84(from)? {
            return Ok(Self { way: None, central_meridian: None });
        }
        Ok(Self::new(from, &wgs_84()?)?.around(centre))
    }

    /// For a target in degrees. Longitudes run on beyond 180° for what lies around `centre`.
    pub fn around(self, centre: [f64; 2]) -> Self {
        Self { central_meridian: self.position(centre).map(|[longitude, _]| longitude), ..self }
    }

    /// `None` if it has no place in the new system.
    pub fn position(&self, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
        let mut points = [[x, y, 0.0, 0.0]];
        self.apply(&mut points).ok()?;
        Some([points[0][0], points[0][1]])
    }

    /// Z and M stay as they are.
    fn apply(&self, points: &mut [Point]) -> Result<()> {
        let Some(way) = &self.way else { return Ok(()) };
        if !way.apply(points) || points.iter().any(|point| point[0].is_infinite() || point[1].is_infinite()) {
            return Err(Error::input("has a point with no place in the coordinate system that is wanted")
                .remedy("choose one that covers the whole area, or a part of the area with --bbox"));
        }
        if let Some(meridian) = self.central_meridian {
            for [longitude, ..] in points {
                // A little more than half the world, so that the two edges of a world map stay apart.
                if (*longitude - meridian).abs() > 180.001 {
                    *longitude -= 360.0 * ((*longitude - meridian) / 360.0).round();
                }
            }
        }
        Ok(())
    }

    /// Shells come out counter-clockwise, even where one system is the mirror image of the other.
    pub fn apply_to_geometry(&self, geometry: &mut geo::Geometry) -> Result<()> {
        if self.way.is_none() {
            return Ok(());
        }
        let mut points: Vec<Point> = geometry.coords_iter().map(|at| [at.x, at.y, 0.0, 0.0]).collect();
        self.apply(&mut points)?;
        if self.central_meridian.is_some() && geometry.dimensions() == Dimensions::OneDimensional {
            // A line around a pole crosses every meridian, and must not jump back at any.
            for index in 1..points.len() {
                points[index][0] -= 360.0 * ((points[index][0] - points[index - 1][0]) / 360.0).round();
            }
        }
        let next = Cell::new(0);
        geometry.map_coords_in_place(|_| {
            let [x, y, ..] = points[next.replace(next.get() + 1)];
            Coord { x, y }
        });
        match geometry {
            geo::Geometry::Polygon(polygon) => *polygon = polygon.orient(Direction::Default),
            geo::Geometry::MultiPolygon(polygons) => *polygons = polygons.orient(Direction::Default),
            _ => {}
        }
        Ok(())
    }
}

/// Reprojects layers one after another.
pub struct LayerReprojector {
    /// Without one, nothing is changed.
    target: Option<Crs>,
    /// One for each geometry field of the layer that was begun last.
    fields: Vec<Reprojector>,
    foreign_column: usize,
    has_dropped_members: bool,
}

impl LayerReprojector {
    /// `crs` is a system as the user names it.
    pub fn new(crs: Option<&str>) -> Result<Self> {
        let target = crs.map(crs_named).transpose()?;
        Ok(Self { target, fields: Vec::new(), foreign_column: 0, has_dropped_members: false })
    }

    /// Changes `layer` to what it is in the new system.
    pub fn begin_layer(&mut self, layer: &mut LayerInfo) -> Result<()> {
        let Some(target) = &self.target else { return Ok(()) };
        self.fields.clear();
        for field in &mut layer.geometry_fields {
            let Some(own) = field.crs.replace(target.clone()) else {
                return Err(Error::input(format!("has no coordinate system in layer {}", shown(&layer.name)))
                    .remedy("leave out --crs, or give the source its system and encode it again"));
            };
            self.fields.push(Reprojector::new(&own, target)?);
        }
        self.foreign_column = layer.foreign_column();
        self.has_dropped_members |= geojson::drop_coordinates_of_collection(layer);
        Ok(())
    }

    pub fn apply(&mut self, feature: &mut Feature) -> Result<()> {
        if self.target.is_none() {
            return Ok(());
        }
        for (geometry, reprojector) in feature.geometries.iter_mut().zip(&self.fields) {
            if !geometry.points.is_empty() {
                reprojector.apply(&mut geometry.points)?;
            }
        }
        if let Some(value) = feature.values.get_mut(self.foreign_column)
            && let Value::Bytes(members) = value
        {
            self.has_dropped_members |= geojson::drop_coordinates(members);
            if members == b"{}" {
                *value = Value::Unset;
            }
        }
        Ok(())
    }

    /// Names what had to be left out.
    pub fn lost(&self) -> Option<String> {
        self.has_dropped_members
            .then(|| "the GeoJSON members that had coordinates of the old system, such as bbox".into())
    }
}
