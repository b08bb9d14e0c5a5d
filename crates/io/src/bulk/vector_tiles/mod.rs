//! Writes features as a pyramid of Mapbox Vector Tiles, in MBTiles or PMTiles.
//!
//! Each feature is cut into its pieces for all zooms as it comes. The pieces are sorted by tile, and then joined.

mod clipping;
mod commands;
mod cutting;
mod simplifying;
mod tile;

use super::sorter::{Sorted, Sorter};
use super::{BulkFeature, BulkFeatures, BulkTarget, is_boolean};
use crate::tiles;
use cutting::{Cutter, MAX_LATITUDE, to_world};
use geo::Coord;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::geometry::Bounds;
use mapchain_format::map::shown;
use mapchain_format::map::tiles::{Address, Coverage, PmTilesOriginal, Scheme, Store, TileFormat, TileSetInfo};
use mapchain_format::map::vector::{Field, FieldKind, LayerInfo};
use mapchain_format::parallel::{Footprint, in_order};
use mapchain_format::tiles::TileSetSummary;
use serde_json::{Map, Value, json};
use std::iter;
use tile::Pieces;

pub const MAX_ZOOM: u8 = 24;
/// The side of a tile in its own units.
const EXTENT: f64 = 4096.0;
/// The side of a tile in pixels, by which a zoom is matched to a raster.
const TILE_PIXELS: f64 = 256.0;
/// A key has the zoom above the place.
const PLACE_BITS: u32 = 2 * MAX_ZOOM as u32;
/// Features are cut this many at a time.
const BATCH_FEATURES: usize = 128;
const FOOTPRINT: Footprint = Footprint { working: 32 << 20, waiting: 8 << 20 };

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Zooms {
    pub min: u8,
    pub max: u8,
}

/// Fails unless some of an area in degrees lies on web maps. One that claims to go twice around the world, or far beyond
/// a pole, is not in degrees at all.
pub fn check_area(Bounds([west, south, east, north]): Bounds) -> Result<()> {
    if east - west > 720.0 || south < -180.0 || north > 180.0 {
        return Err(Error::input("has coordinates that are no longitudes and latitudes, though its system says so")
            .remedy("give it the right one with `gdal_translate -a_srs`"));
    }
    if south >= MAX_LATITUDE || north <= -MAX_LATITUDE {
        return Err(Error::input("lies beyond 85° of latitude, where the tiles of web maps end")
            .remedy("write a format such as GeoPackage"));
    }
    Ok(())
}

impl Zooms {
    /// From the zoom at which a raster of that many cells fits a tile, to that whose pixels are most like its cells.
    /// `area` is in degrees.
    pub fn suiting(area: Bounds, cells: f64) -> Self {
        let [west, south, east, north] = area.0;
        let size = to_world(Coord { x: east, y: south }) - to_world(Coord { x: west, y: north });
        let cell_side = (size.x * size.y / cells).sqrt();
        let max = ((-(cell_side * TILE_PIXELS).log2()).round() as u8).min(MAX_ZOOM);
        Self { min: ((-size.x.max(size.y).log2()).floor() as u8).min(max), max }
    }
}

/// Takes features in longitude and latitude.
pub struct VectorTileWriter<'a> {
    target: BulkTarget<'a>,
    layers: &'a [LayerInfo],
    zooms: Zooms,
    sorter: Sorter<'a>,
    extent: Bounds,
}

impl<'a> VectorTileWriter<'a> {
    pub fn new(target: BulkTarget<'a>, layers: &'a [LayerInfo], zooms: Zooms) -> Self {
        Self { target, layers, zooms, sorter: Sorter::new(target.scratch), extent: Bounds::EMPTY }
    }

    /// Gives a layer all its features, which get the ids from 1 on.
    pub fn add(&mut self, layer: usize, features: BulkFeatures) -> Result<()> {
        let cutter = Cutter { layer, fields: &self.layers[layer].fields, zooms: self.zooms };
        let mut numbered = (1..).zip(features).map(|(id, feature)| Ok((id, feature?)));
        let batches = iter::from_fn(|| {
            let batch: Result<Vec<(u64, BulkFeature)>> = numbered.by_ref().take(BATCH_FEATURES).collect();
            batch.map(|batch| (!batch.is_empty()).then_some(batch)).transpose()
        });
        let cut = |batch: Vec<(u64, BulkFeature)>| {
            let mut pieces = Pieces::default();
            let mut extent = Bounds::EMPTY;
            for (id, feature) in &batch {
                cutter.cut(*id, feature, &mut pieces);
                extent = extent.union(feature.bounds());
            }
            Ok((pieces, extent))
        };
        in_order(batches, FOOTPRINT, cut, |(pieces, extent)| {
            self.extent = self.extent.union(extent);
            pieces.iter().try_for_each(|(address, piece)| self.sorter.push(key_of(address), &[piece]))
        })
    }

    /// Names what the tiles do not hold.
    pub fn finish(self, store: Store) -> Result<Vec<String>> {
        let BulkTarget { path, observer, area, .. } = self.target;
        let extent = if self.extent.is_empty() { area } else { self.extent };
        let name = shown(&self.layers[0].name).into_owned();
        let mut sink = tiles::create(store, path, &name, Scheme::Xyz)?;
        let mut coverage = Coverage::default();

        observer.begin("tiling", self.sorter.count());
        let mut sorted = self.sorter.into_sorted()?;
        let join = |(address, pieces): (Address, Pieces)| {
            let tile = tile::join(&pieces, self.layers, address.zoom == self.zooms.max)?;
            Ok((address, tile, pieces.count()))
        };
        in_order(iter::from_fn(|| next_tile(&mut sorted).transpose()), FOOTPRINT, join, |(address, tile, pieces)| {
            observer.advance(pieces as u64);
            coverage.add(address);
            sink.add(&[address], &tile)
        })?;
        if coverage.zooms.is_none() {
            // PMTiles needs a tile, and GDAL takes no empty MBTiles.
            let address = cutting::tile_at(centre_of(extent), self.zooms.max);
            coverage.add(address);
            sink.add(&[address], &tile::join(&Pieces::default(), self.layers, true)?)?;
        }

        // A viewer would show nothing at a declared zoom that has no tiles.
        let zooms = Zooms { min: coverage.zooms.unwrap_or_default()[0], max: self.zooms.max };
        let info = TileSetInfo {
            store,
            scheme: Scheme::Xyz,
            pyramids: Vec::new(),
            metadata: metadata(self.layers, zooms, extent),
            pmtiles: PmTilesOriginal::default(),
        };
        sink.finish(&TileSetSummary { info: &info, name, format: TileFormat::Vector(true), coverage })?;
        let [_, south, _, north] = self.extent.0;
        let reaches_pole = north > MAX_LATITUDE || south < -MAX_LATITUDE;
        Ok(reaches_pole.then(|| "what lies beyond 85° of latitude, where web maps end".into()).into_iter().collect())
    }
}

fn key_of(address: Address) -> u64 {
    u64::from(address.zoom) << PLACE_BITS | address.place
}

fn next_tile(sorted: &mut Sorted) -> Result<Option<(Address, Pieces)>> {
    let Some(key) = sorted.next_key() else { return Ok(None) };
    let address = Address { zoom: (key >> PLACE_BITS) as u8, place: key % (1 << PLACE_BITS) };
    let mut pieces = Pieces::default();
    while sorted.next_key() == Some(key)
        && let Some(piece) = sorted.next_record()?
    {
        pieces.push(address, |out| out.extend_from_slice(piece));
    }
    Ok(Some((address, pieces)))
}

/// With the longitude between -180 and 180.
fn centre_of(Bounds([west, south, east, north]): Bounds) -> Coord {
    let longitude = ((west + east) / 2.0 + 180.0).rem_euclid(360.0) - 180.0;
    Coord { x: longitude, y: ((south + north) / 2.0).clamp(-MAX_LATITUDE, MAX_LATITUDE) }
}

fn metadata(layers: &[LayerInfo], zooms: Zooms, extent: Bounds) -> Vec<(String, String)> {
    let describe_field = |field: &Field| {
        let kind = match field.kind {
            _ if is_boolean(field) => "Boolean",
            FieldKind::Text => "String",
            _ => "Number",
        };
        (shown(&field.name).into_owned(), Value::from(kind))
    };
    let describe = |layer: &LayerInfo| {
        let fields: Map<String, Value> = layer.fields.iter().map(describe_field).collect();
        json!({"id": shown(&layer.name), "fields": fields, "minzoom": zooms.min, "maxzoom": zooms.max})
    };
    let centre = centre_of(extent);
    let [west, south, east, north] = extent.0;
    let half_width = (east - west) / 2.0;
    // Bounds cannot cross the antimeridian.
    let crosses = centre.x.abs() + half_width > 180.0;
    let [west, east] = if crosses { [-180.0, 180.0] } else { [centre.x - half_width, centre.x + half_width] };
    let [south, north] = [south, north].map(|latitude| latitude.clamp(-MAX_LATITUDE, MAX_LATITUDE));
    let entries = [
        ("type", "overlay".into()),
        ("minzoom", zooms.min.to_string()),
        ("maxzoom", zooms.max.to_string()),
        ("bounds", [west, south, east, north].map(|edge| format!("{edge:.7}")).join(",")),
        ("center", format!("{:.7},{:.7},{}", centre.x, centre.y, zooms.min.midpoint(zooms.max))),
        ("json", json!({"vector_layers": layers.iter().map(describe).collect::<Value>()}).to_string()),
    ];
    entries.map(|(name, value): (&str, String)| (name.to_owned(), value)).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_raster_that_is_one_tile_at_some_zoom_gets_the_zooms_of_its_pyramid() {
        let quarter = Bounds([0.0, 0.0, 180.0, 85.0]);
        assert_eq!(Zooms::suiting(quarter, 256.0 * 256.0), Zooms { min: 1, max: 1 });
        assert_eq!(Zooms::suiting(quarter, 2048.0 * 2048.0), Zooms { min: 1, max: 4 });
        assert_eq!(Zooms::suiting(quarter, 4.0), Zooms { min: 0, max: 0 });
    }
}
