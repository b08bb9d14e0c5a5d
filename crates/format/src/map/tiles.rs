//! Tile sets: addresses, and all that a set holds besides its tiles.

use super::Text;
use std::f64::consts::PI;

pub use mapchain_codec::data::{Address, Scheme, TileFormat};

/// What tiles are kept in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Store {
    Folder,
    MbTiles,
    GeoPackage,
    PmTiles,
}

impl Store {
    pub const ALL: [Self; 4] = [Self::Folder, Self::MbTiles, Self::GeoPackage, Self::PmTiles];

    /// For the stores that are files, GDAL's name of the format.
    pub fn name(self) -> &'static str {
        match self {
            Self::Folder => "folder",
            Self::MbTiles => "MBTiles",
            Self::GeoPackage => "GPKG",
            Self::PmTiles => "PMTiles",
        }
    }

    /// Without the dot; empty for a folder.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Folder => "",
            Self::MbTiles => "mbtiles",
            Self::GeoPackage => "gpkg",
            Self::PmTiles => "pmtiles",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct TileSetInfo {
    pub store: Store,
    pub scheme: Scheme,
    pub pyramids: Vec<Pyramid>,
    /// Names and values, as in the metadata table of MBTiles.
    pub metadata: Vec<(String, String)>,
    pub pmtiles: PmTilesOriginal,
}

/// How a PMTiles file described itself. Both are empty for any other store.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PmTilesOriginal {
    /// The header from the tiles' compression on.
    pub header: Vec<u8>,
    pub json: Vec<u8>,
}

#[derive(Clone, Debug)]
pub struct TilesHead {
    pub info: TileSetInfo,
    /// Whether PNG tiles come back byte for byte.
    pub exact: bool,
}

/// The tiles of one table of a GeoPackage, or of one file extension in a folder. Other stores have one pyramid.
#[derive(Clone, Debug, PartialEq)]
pub struct Pyramid {
    pub name: Text,
    /// How the pyramid's levels lie on the grid of web maps; `None` if that is its own grid.
    pub levels: Option<Vec<WebLevel>>,
}

/// A level of a GeoPackage's pyramid whose tiles are tiles of the web's grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WebLevel {
    pub own_zoom: u8,
    pub zoom: u8,
    /// The web's column and row of the level's first tile.
    pub first: [u32; 2],
}

impl TileSetInfo {
    /// The address by which web maps ask for a tile, if it has one.
    pub fn web_address(&self, pyramid: usize, address: Address) -> Option<Address> {
        let Some(levels) = &self.pyramids.get(pyramid)?.levels else {
            return address.renumbered(self.scheme, Scheme::Xyz);
        };
        let level = levels.iter().find(|level| level.own_zoom == address.zoom)?;
        let [x, y] = address.xy();
        Some(Address::new(level.zoom, x.checked_add(level.first[0])?, y.checked_add(level.first[1])?))
    }

    /// The reverse of `web_address`. A pyramid on another grid keeps its own addresses.
    pub fn own_address(&self, pyramid: usize, web: Address) -> Option<Address> {
        let levels = self.pyramids.get(pyramid)?.levels.as_deref().unwrap_or_default();
        if levels.is_empty() {
            return web.renumbered(Scheme::Xyz, self.scheme);
        }
        let level = levels.iter().find(|level| level.zoom == web.zoom)?;
        let [x, y] = web.xy();
        Some(Address::new(level.own_zoom, x.checked_sub(level.first[0])?, y.checked_sub(level.first[1])?))
    }

    /// The first value in the metadata that has that name.
    pub fn value_of(&self, name: &str) -> Option<&str> {
        let (_, value) = self.metadata.iter().find(|(key, _)| key == name)?;
        Some(value)
    }
}

/// The longitude and latitude of the north-west corner of tile `x`, `y`.
pub fn corner_in_degrees(zoom: u8, [x, y]: [u64; 2]) -> [f64; 2] {
    let share_of_world = |tiles: u64| libm::scalbn(tiles as f64, -i32::from(zoom));
    let longitude = share_of_world(x) * 360.0 - 180.0;
    let mercator_y = PI * (1.0 - 2.0 * share_of_world(y));
    [longitude, mercator_y.sinh().atan().to_degrees()]
}

/// The zoom levels and the area that some web tiles cover.
#[derive(Clone, Copy, Debug, Default)]
pub struct Coverage {
    /// The minimum and the maximum; `None` before the first tile.
    pub zooms: Option<[u8; 2]>,
    /// The minimum column and row at the deepest level.
    min_tile: [u32; 2],
    /// The maximum column and row at the deepest level.
    max_tile: [u32; 2],
}

impl Coverage {
    pub fn add(&mut self, address: Address) {
        let [min_zoom, max_zoom] = self.zooms.unwrap_or([address.zoom; 2]);
        let [x, y] = address.xy();
        if self.zooms.is_none() || address.zoom > max_zoom {
            self.min_tile = [x, y];
            self.max_tile = [x, y];
        } else if address.zoom == max_zoom {
            self.min_tile = [self.min_tile[0].min(x), self.min_tile[1].min(y)];
            self.max_tile = [self.max_tile[0].max(x), self.max_tile[1].max(y)];
        }
        self.zooms = Some([min_zoom.min(address.zoom), max_zoom.max(address.zoom)]);
    }

    /// West, south, east and north, in degrees.
    pub fn bounds(&self) -> [f64; 4] {
        let [_, zoom] = self.zooms.unwrap_or_default();
        let [west, north] = corner_in_degrees(zoom, self.min_tile.map(u64::from));
        let [east, south] = corner_in_degrees(zoom, self.max_tile.map(|index| u64::from(index) + 1));
        [west, south, east, north]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_are_those_of_the_deepest_level() {
        let mut coverage = Coverage::default();
        for (zoom, x, y) in [(1, 0, 1), (2, 3, 0), (0, 0, 0), (2, 2, 1)] {
            coverage.add(Address::new(zoom, x, y));
        }
        assert_eq!(coverage.zooms, Some([0, 2]));
        let [west, south, east, north] = coverage.bounds();
        assert_eq!([west, south, east], [0.0, 0.0, 180.0]);
        assert!((north - 85.051_128_78).abs() < 1e-7);
    }
}
