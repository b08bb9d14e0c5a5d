//! Writes a GeoPackage 1.2 of one pyramid, on the grid of web maps.

use super::HALF_WORLD;
use super::tile_width::tile_width;
use crate::tiles::database::{self, Connection, Sql, quoted};
use crate::tiles::outside_pyramid;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::tiles::{Address, TileFormat};
use mapchain_format::tiles::{TileSetSummary, TileSink};
use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::path::Path;

/// For a level whose first tile does not tell its width.
const DEFAULT_TILE_SIDE: u32 = 256;

// SQLite stores definitions as they are written, so their white space is part of the output.
const SCHEMA: &str = include_str!("schema.sql");
const TILE_COLUMNS: &str = "\
    (id INTEGER PRIMARY KEY AUTOINCREMENT, zoom_level INTEGER NOT NULL, tile_column INTEGER NOT NULL,
               tile_row INTEGER NOT NULL, tile_data BLOB NOT NULL, UNIQUE (zoom_level, tile_column, tile_row))";

const WGS_84: &str = concat!(
    r#"GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],"#,
    r#"UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]"#,
);
/// What follows the geographic system in the definition of Web Mercator.
const MERCATOR_PROJECTION: &str = concat!(
    r#"PROJECTION["Mercator_1SP"],PARAMETER["central_meridian",0],PARAMETER["scale_factor",1],"#,
    r#"PARAMETER["false_easting",0],PARAMETER["false_northing",0],UNIT["metre",1],"#,
    r#"EXTENSION["PROJ4","+proj=merc +a=6378137 +b=6378137 +lat_ts=0 +lon_0=0 +x_0=0 +y_0=0 +k=1 +units=m "#,
    r#"+nadgrids=@null +wktext +no_defs"],AUTHORITY["EPSG","3857"]"#,
);

const INSERT_SYSTEM: &str = "INSERT INTO gpkg_spatial_ref_sys VALUES (?1, ?2, ?3, ?2, ?4, NULL)";
const INSERT_CONTENTS: &str = "
    INSERT INTO gpkg_contents (table_name, data_type, identifier, description, min_x, min_y, max_x, max_y, srs_id)
    VALUES (?, 'tiles', ?, ?, ?, ?, ?, ?, 3857)";
const INSERT_MATRIX_SET: &str = "INSERT INTO gpkg_tile_matrix_set VALUES (?1, 3857, -?2, -?2, ?2, ?2)";
const INSERT_MATRIX: &str = "INSERT INTO gpkg_tile_matrix VALUES (?1, ?2, ?3, ?3, ?4, ?4, ?5, ?5)";
const INSERT_WEBP_EXTENSION: &str = "
    INSERT INTO gpkg_extensions
    VALUES (?, 'tile_data', 'gpkg_webp', 'http://www.geopackage.org/spec120/#extension_tiles_webp', 'read-write')";

pub struct GeoPackageWriter {
    connection: Connection,
    table: String,
    /// The side of a tile in pixels, at each level.
    sides: BTreeMap<u8, u32>,
    has_webp: bool,
}

impl GeoPackageWriter {
    pub fn create(path: &Path, name: &str) -> Result<Self> {
        let is_reserved = name.is_empty() || name.starts_with("gpkg") || name.starts_with("sqlite_");
        let table = if is_reserved { format!("tiles_{name}") } else { name.to_owned() };
        let connection = database::create(path)?;
        connection.execute_batch(SCHEMA).sql()?;
        connection.execute_batch(&format!("CREATE TABLE {} {TILE_COLUMNS}", quoted(&table))).sql()?;
        let web_mercator = format!(r#"PROJCS["WGS 84 / Pseudo-Mercator",{WGS_84},{MERCATOR_PROJECTION}]"#);
        // The standard requires the first three of every GeoPackage.
        let systems = [
            ("Undefined Cartesian SRS", -1, "NONE", "undefined"),
            ("Undefined geographic SRS", 0, "NONE", "undefined"),
            ("WGS 84", 4326, "EPSG", WGS_84),
            ("WGS 84 / Pseudo-Mercator", 3857, "EPSG", &web_mercator),
        ];
        for system in systems {
            connection.execute(INSERT_SYSTEM, system).sql()?;
        }
        Ok(Self { connection, table, sides: BTreeMap::new(), has_webp: false })
    }
}

impl TileSink for GeoPackageWriter {
    fn add(&mut self, addresses: &[Address], tile: &[u8]) -> Result<()> {
        let format = TileFormat::of(tile);
        if matches!(format, TileFormat::Vector(_) | TileFormat::Avif) {
            return Err(Error::input("has tiles that are not PNG, JPEG or WebP, which a GeoPackage cannot hold")
                .remedy("decode to MBTiles, PMTiles or a folder"));
        }
        self.has_webp |= format == TileFormat::Webp;
        let sql = format!("INSERT INTO {} VALUES (NULL, ?, ?, ?, ?)", quoted(&self.table));
        let mut insert = self.connection.prepare_cached(&sql).sql()?;
        for &address in addresses {
            if !address.is_in_pyramid() {
                return Err(outside_pyramid(address));
            }
            self.sides.entry(address.zoom).or_insert_with(|| tile_side(tile));
            let [x, y] = address.xy();
            insert.execute((address.zoom, x, y, tile)).sql()?;
        }
        Ok(())
    }

    fn finish(self: Box<Self>, summary: &TileSetSummary) -> Result<()> {
        let Self { connection, table, sides, has_webp } = *self;
        let title = summary.info.value_of("name").unwrap_or(&table);
        let description = summary.info.value_of("description").unwrap_or_default();
        let [west, south, east, north] = summary.coverage.bounds();
        let [min_x, min_y] = to_web_mercator(west, south);
        let [max_x, max_y] = to_web_mercator(east, north);
        connection.execute(INSERT_CONTENTS, (&table, title, description, min_x, min_y, max_x, max_y)).sql()?;
        connection.execute(INSERT_MATRIX_SET, (&table, HALF_WORLD)).sql()?;
        for (zoom, side) in sides {
            let tiles_across = 1i64 << zoom;
            let pixel_size = 2.0 * HALF_WORLD / f64::from(side) / f64::from(zoom).exp2();
            connection.execute(INSERT_MATRIX, (&table, zoom, tiles_across, side, pixel_size)).sql()?;
        }
        if has_webp {
            connection.execute(INSERT_WEBP_EXTENSION, [&table]).sql()?;
        }
        database::finish(connection)
    }
}

fn tile_side(tile: &[u8]) -> u32 {
    match tile_width(tile) {
        None | Some(0) => DEFAULT_TILE_SIDE,
        Some(width) => width,
    }
}

/// From degrees to metres.
pub fn to_web_mercator(longitude: f64, latitude: f64) -> [f64; 2] {
    [longitude / 180.0 * HALF_WORLD, latitude.to_radians().tan().asinh() / PI * HALF_WORLD]
}
