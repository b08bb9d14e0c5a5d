//! Finds a GeoPackage's pyramids, and where their levels lie on the grid of web maps.

use super::HALF_WORLD;
use crate::tiles::TileStore;
use crate::tiles::database::{self, Connection};
use mapchain_codec::error::Result;
use mapchain_format::map::tiles::{PmTilesOriginal, Pyramid, Scheme, Store, TileSetInfo, WebLevel};
use std::path::Path;

const TILE_TABLES: &str = "
    SELECT table_name FROM gpkg_contents WHERE data_type IN ('tiles', '2d-gridded-coverage', 'vector-tiles')
    AND lower(table_name) IN (SELECT lower(name) FROM sqlite_master)";

const WEB_MERCATOR_MATRICES: &str = "
    SELECT zoom_level, (max_x - min_x) / matrix_width, (max_y - min_y) / matrix_height, min_x, max_y
    FROM gpkg_tile_matrix JOIN gpkg_tile_matrix_set USING (table_name) JOIN gpkg_spatial_ref_sys USING (srs_id)
    WHERE table_name = ? AND organization_coordsys_id IN (3857, 900913)";

/// How far a tile's side may differ from that of a web tile, as a share of it.
const SIZE_TOLERANCE: f64 = 1e-5;
/// How far a tile's corner may lie from that of a web tile, in tiles: half a pixel of 256.
const CORNER_TOLERANCE: f64 = 2e-3;
/// Columns and rows have 32 bits.
const MAX_ZOOM: f64 = 31.0;

/// `None` if the database is not a GeoPackage.
pub fn tile_tables(connection: &Connection) -> Result<Option<Vec<String>>> {
    if !database::has_table(connection, "gpkg_contents")? {
        return Ok(None);
    }
    database::all_rows(connection, TILE_TABLES, [], |row| row.get(0)).map(Some)
}

pub fn open(connection: Connection, tables: &[String], scratch: &Path) -> Result<TileStore> {
    let pyramid = |table: &String| Pyramid {
        name: table.clone().into_bytes(),
        // A pyramid whose matrices cannot be read is kept all the same, as one on another grid.
        levels: Some(web_levels(&connection, table).unwrap_or_default()),
    };
    let info = TileSetInfo {
        store: Store::GeoPackage,
        scheme: Scheme::Xyz,
        pyramids: tables.iter().map(pyramid).collect(),
        metadata: Vec::new(),
        pmtiles: PmTilesOriginal::default(),
    };
    database::tile_store(connection, tables, info, scratch)
}

/// A GeoPackage counts tiles from the corner of its own extent, and its levels as it likes.
fn web_levels(connection: &Connection, table: &str) -> Result<Vec<WebLevel>> {
    let matrices = database::all_rows(connection, WEB_MERCATOR_MATRICES, [table], |row| {
        Ok(TileMatrix {
            zoom: row.get(0)?,
            tile_width: row.get(1)?,
            tile_height: row.get(2)?,
            west: row.get(3)?,
            north: row.get(4)?,
        })
    })?;
    Ok(matrices.iter().filter_map(TileMatrix::web_level).collect())
}

/// One level of a pyramid, in the metres of Web Mercator.
struct TileMatrix {
    zoom: u8,
    tile_width: f64,
    tile_height: f64,
    west: f64,
    north: f64,
}

impl TileMatrix {
    /// `None` unless its tiles are tiles of the web's grid.
    fn web_level(&self) -> Option<WebLevel> {
        let zoom = (2.0 * HALF_WORLD / self.tile_width).log2().round();
        let side = 2.0 * HALF_WORLD / zoom.exp2();
        let column = (self.west + HALF_WORLD) / side;
        let row = (HALF_WORLD - self.north) / side;
        let is_web_side = |length: f64| (length / side - 1.0).abs() < SIZE_TOLERANCE;
        let is_web_index = |index: f64| (index - index.round()).abs() < CORNER_TOLERANCE && index.round() >= 0.0;
        let has_web_size = is_web_side(self.tile_width) && is_web_side(self.tile_height);
        if !(has_web_size && is_web_index(column) && is_web_index(row) && (0.0..=MAX_ZOOM).contains(&zoom)) {
            return None;
        }
        Some(WebLevel { own_zoom: self.zoom, zoom: zoom as u8, first: [column.round() as u32, row.round() as u32] })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_level_is_on_the_web_grid_only_if_its_size_and_corner_are() {
        // The tile 2/2/1 has its south-west corner at the origin.
        let side = 10_018_754.17;
        let matrix = TileMatrix { zoom: 0, tile_width: side, tile_height: side, west: 0.0, north: side };
        assert_eq!(matrix.web_level(), Some(WebLevel { own_zoom: 0, zoom: 2, first: [2, 1] }));
        assert_eq!(TileMatrix { west: side / 100.0, ..matrix }.web_level(), None);
        assert_eq!(TileMatrix { tile_height: side * 1.01, ..matrix }.web_level(), None);
        assert_eq!(TileMatrix { tile_width: 0.0, ..matrix }.web_level(), None);
    }
}
