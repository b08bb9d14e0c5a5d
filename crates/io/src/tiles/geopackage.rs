//! The tile tables of a GeoPackage. They are read with SQLite, since GDAL shows them only as a raster.

use super::database::{self, quoted};
use super::{TileSetSummary, TileSink, TileStore, outside_pyramid};
use crate::tiles::database::Sql;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::tiles::{Address, Pyramid, Scheme, Store, TileFormat, TileSetInfo, WebLevel};
use rusqlite::Connection;
use std::collections::BTreeMap;
use std::path::Path;

/// Half the side of the square that web maps cover, in metres.
const HALF_WORLD: f64 = 20_037_508.342_789_244;

/// `None` if the database is not a GeoPackage.
pub fn tile_tables(connection: &Connection) -> Result<Option<Vec<String>>> {
    if !database::has_table(connection, "gpkg_contents")? {
        return Ok(None);
    }
    let mut query = connection
        .prepare(
            "SELECT table_name FROM gpkg_contents WHERE data_type IN ('tiles', '2d-gridded-coverage', 'vector-tiles')
         AND lower(table_name) IN (SELECT lower(name) FROM sqlite_master)",
        )
        .sql()?;
    Ok(Some(query.query_map([], |row| row.get(0)).sql()?.collect::<rusqlite::Result<_>>().sql()?))
}

pub fn open(connection: Connection, tables: &[String], scratch: &Path) -> Result<TileStore> {
    let (tiles, fetch) = database::spool_tiles(&connection, tables, scratch)?;
    let pyramids = tables.iter().map(|table| Pyramid {
        name: table.clone().into_bytes(),
        levels: Some(web_levels(&connection, table).unwrap_or_default()),
    });
    let info = TileSetInfo {
        store: Store::GeoPackage,
        scheme: Scheme::Xyz,
        pyramids: pyramids.collect(),
        metadata: Vec::new(),
        pmtiles: Default::default(),
    };
    Ok(TileStore { info, tiles, fetch, strays: Vec::new(), database: Some(connection) })
}

/// A GeoPackage counts tiles from the corner of its own extent, and its levels as it likes.
fn web_levels(connection: &Connection, table: &str) -> Result<Vec<WebLevel>> {
    let mut query = connection
        .prepare(
            "SELECT zoom_level, (max_x - min_x) / matrix_width, (max_y - min_y) / matrix_height, min_x, max_y
         FROM gpkg_tile_matrix JOIN gpkg_tile_matrix_set USING (table_name) JOIN gpkg_spatial_ref_sys USING (srs_id)
         WHERE table_name = ? AND organization_coordsys_id IN (3857, 900913)",
        )
        .sql()?;
    let rows: Vec<(u8, f64, f64, f64, f64)> =
        query.query_map([table], |row| row.try_into()).sql()?.collect::<rusqlite::Result<_>>().sql()?;
    let level = |(own_zoom, width, height, west, north): (u8, f64, f64, f64, f64)| {
        let zoom = (2.0 * HALF_WORLD / width).log2().round();
        let side = 2.0 * HALF_WORLD / zoom.exp2();
        let first = [(west + HALF_WORLD) / side, (HALF_WORLD - north) / side];
        let fits = [width, height].iter().all(|length| (length / side - 1.0).abs() < 1e-5)
            && first.iter().all(|part| (part - part.round()).abs() < 2e-3 && *part > -0.5);
        (fits && (0.0..32.0).contains(&zoom)).then(|| WebLevel {
            own_zoom,
            zoom: zoom as u8,
            first: first.map(|part| part.round() as u32),
        })
    };
    Ok(rows.into_iter().filter_map(level).collect())
}

pub struct Target {
    connection: Connection,
    table: String,
    /// The side of a tile in pixels, at each level.
    sides: BTreeMap<u8, u32>,
    has_webp: bool,
}

const GEOGRAPHIC: &str = "GEOGCS[\"WGS 84\",DATUM[\"WGS_1984\",SPHEROID[\"WGS 84\",6378137,298.257223563]],PRIMEM[\"Greenwich\",0],UNIT[\"degree\",0.0174532925199433],AUTHORITY[\"EPSG\",\"4326\"]]";

impl Target {
    pub fn create(path: &Path, name: &str) -> Result<Self> {
        let connection = database::create(path)?;
        let table = if name.is_empty() || name.starts_with("gpkg") || name.starts_with("sqlite_") {
            format!("tiles_{name}")
        } else {
            name.to_owned()
        };
        connection.execute_batch(&format!(
            "PRAGMA application_id = 0x47504B47; PRAGMA user_version = 10200;
             CREATE TABLE gpkg_spatial_ref_sys (srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY,
               organization TEXT NOT NULL, organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
             CREATE TABLE gpkg_contents (table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
               description TEXT DEFAULT '', last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
               min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE, srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id));
             CREATE TABLE gpkg_tile_matrix_set (table_name TEXT NOT NULL PRIMARY KEY REFERENCES gpkg_contents(table_name),
               srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id),
               min_x DOUBLE NOT NULL, min_y DOUBLE NOT NULL, max_x DOUBLE NOT NULL, max_y DOUBLE NOT NULL);
             CREATE TABLE gpkg_tile_matrix (table_name TEXT NOT NULL REFERENCES gpkg_contents(table_name), zoom_level INTEGER NOT NULL,
               matrix_width INTEGER NOT NULL, matrix_height INTEGER NOT NULL, tile_width INTEGER NOT NULL, tile_height INTEGER NOT NULL,
               pixel_x_size DOUBLE NOT NULL, pixel_y_size DOUBLE NOT NULL, PRIMARY KEY (table_name, zoom_level));
             CREATE TABLE gpkg_extensions (table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL,
               scope TEXT NOT NULL, UNIQUE (table_name, column_name, extension_name));
             CREATE TABLE {} (id INTEGER PRIMARY KEY AUTOINCREMENT, zoom_level INTEGER NOT NULL, tile_column INTEGER NOT NULL,
               tile_row INTEGER NOT NULL, tile_data BLOB NOT NULL, UNIQUE (zoom_level, tile_column, tile_row));",
            quoted(&table)
        )).sql()?;
        let mercator = format!(
            "PROJCS[\"WGS 84 / Pseudo-Mercator\",{GEOGRAPHIC},PROJECTION[\"Mercator_1SP\"],PARAMETER[\"central_meridian\",0],\
             PARAMETER[\"scale_factor\",1],PARAMETER[\"false_easting\",0],PARAMETER[\"false_northing\",0],UNIT[\"metre\",1],\
             EXTENSION[\"PROJ4\",\"+proj=merc +a=6378137 +b=6378137 +lat_ts=0 +lon_0=0 +x_0=0 +y_0=0 +k=1 +units=m +nadgrids=@null +wktext +no_defs\"],\
             AUTHORITY[\"EPSG\",\"3857\"]]"
        );
        let systems = [
            ("Undefined Cartesian SRS", -1, "NONE", "undefined"),
            ("Undefined geographic SRS", 0, "NONE", "undefined"),
            ("WGS 84", 4326, "EPSG", GEOGRAPHIC),
            ("WGS 84 / Pseudo-Mercator", 3857, "EPSG", &mercator),
        ];
        for system in systems {
            connection.execute("INSERT INTO gpkg_spatial_ref_sys VALUES (?1, ?2, ?3, ?2, ?4, NULL)", system).sql()?;
        }
        Ok(Self { connection, table, sides: BTreeMap::new(), has_webp: false })
    }
}

/// The width in a PNG, JPEG or WebP header.
fn width_of(tile: &[u8]) -> Option<u32> {
    let number = |at: usize, bytes: usize| {
        tile.get(at..at + bytes).map(|bytes| bytes.iter().fold(0, |number, &byte| number << 8 | u32::from(byte)))
    };
    match (TileFormat::of(tile), tile.get(15)) {
        (TileFormat::Png, _) => number(16, 4),
        (TileFormat::Webp, Some(b'X')) => Some((number(24, 4)?.swap_bytes() & 0xFF_FFFF) + 1),
        (TileFormat::Webp, Some(b'L')) => Some((number(21, 4)?.swap_bytes() & 0x3FFF) + 1),
        (TileFormat::Webp, _) => Some(number(26, 4)?.swap_bytes() & 0x3FFF),
        _ => {
            let mut segments = std::iter::successors(Some(2), |&at| Some(at + 2 + number(at + 2, 2)? as usize));
            number(segments.find(|&at| matches!(number(at, 2), Some(0xFFC0..=0xFFC2)))? + 7, 2)
        }
    }
}

impl TileSink for Target {
    fn add(&mut self, addresses: &[Address], tile: &[u8]) -> Result<()> {
        if matches!(TileFormat::of(tile), TileFormat::Vector(_) | TileFormat::Avif) {
            return Err(Error::input("has tiles that are not PNG, JPEG or WebP, which a GeoPackage cannot hold")
                .remedy("decode to MBTiles, PMTiles or a folder"));
        }
        self.has_webp |= TileFormat::of(tile) == TileFormat::Webp;
        let mut insert = self
            .connection
            .prepare_cached(&format!("INSERT INTO {} VALUES (NULL, ?, ?, ?, ?)", quoted(&self.table)))
            .sql()?;
        for &address in addresses {
            let [x, y] = address.is_in_pyramid().then(|| address.xy()).ok_or_else(|| outside_pyramid(address))?;
            self.sides.entry(address.zoom).or_insert_with(|| width_of(tile).filter(|&width| width > 0).unwrap_or(256));
            insert.execute((address.zoom, x, y, tile)).sql()?;
        }
        Ok(())
    }

    fn finish(self: Box<Self>, summary: &TileSetSummary) -> Result<()> {
        let Self { connection, table, sides, has_webp } = *self;
        let [west, south, east, north] = summary.coverage.bounds();
        let [west, east] = [west, east].map(|degrees| degrees / 180.0 * HALF_WORLD);
        let [south, north] =
            [south, north].map(|degrees| degrees.to_radians().tan().asinh() / std::f64::consts::PI * HALF_WORLD);
        let (title, description) =
            (summary.info.value_of("name").unwrap_or(&table), summary.info.value_of("description").unwrap_or_default());
        connection.execute(
            "INSERT INTO gpkg_contents (table_name, data_type, identifier, description, min_x, min_y, max_x, max_y, srs_id) VALUES (?, 'tiles', ?, ?, ?, ?, ?, ?, 3857)",
            (&table, title, description, west, south, east, north),
        ).sql()?;
        connection
            .execute("INSERT INTO gpkg_tile_matrix_set VALUES (?1, 3857, -?2, -?2, ?2, ?2)", (&table, HALF_WORLD))
            .sql()?;
        for (zoom, side) in sides {
            let pixel = 2.0 * HALF_WORLD / f64::from(side) / f64::from(zoom).exp2();
            connection
                .execute(
                    "INSERT INTO gpkg_tile_matrix VALUES (?1, ?2, ?3, ?3, ?4, ?4, ?5, ?5)",
                    (&table, zoom, 1i64 << zoom, side, pixel),
                )
                .sql()?;
        }
        if has_webp {
            connection.execute("INSERT INTO gpkg_extensions VALUES (?, 'tile_data', 'gpkg_webp', 'http://www.geopackage.org/spec120/#extension_tiles_webp', 'read-write')", [&table]).sql()?;
        }
        database::finish(connection)
    }
}
