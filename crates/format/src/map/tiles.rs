//! Tile sets: addresses, and all that a set holds besides its tiles.

use super::Text;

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

    pub fn name(self) -> &'static str {
        ["folder", "MBTiles", "GPKG", "PMTiles"][self as usize]
    }

    pub fn extension(self) -> &'static str {
        ["", "mbtiles", "gpkg", "pmtiles"][self as usize]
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
        let (level, [x, y]) = (levels.iter().find(|level| level.own_zoom == address.zoom)?, address.xy());
        Some(Address::new(level.zoom, x.checked_add(level.first[0])?, y.checked_add(level.first[1])?))
    }

    /// The reverse of `web_address`. A pyramid on another grid keeps its own addresses.
    pub fn own_address(&self, pyramid: usize, web: Address) -> Option<Address> {
        let Some(levels) = self.pyramids.get(pyramid)?.levels.as_ref().filter(|levels| !levels.is_empty()) else {
            return web.renumbered(Scheme::Xyz, self.scheme);
        };
        let (level, [x, y]) = (levels.iter().find(|level| level.zoom == web.zoom)?, web.xy());
        Some(Address::new(level.own_zoom, x.checked_sub(level.first[0])?, y.checked_sub(level.first[1])?))
    }

    pub fn value_of(&self, name: &str) -> Option<&str> {
        self.metadata.iter().find(|entry| entry.0 == name).map(|entry| entry.1.as_str())
    }
}

/// The longitude and latitude of the north-west corner of tile `x`, `y`.
pub fn corner_in_degrees(zoom: u8, [x, y]: [u64; 2]) -> [f64; 2] {
    let [east, south] = [x, y].map(|part| libm::scalbn(part as f64, -i32::from(zoom)));
    [east * 360.0 - 180.0, (std::f64::consts::PI * (1.0 - 2.0 * south)).sinh().atan().to_degrees()]
}

/// The zoom levels and the area that some web tiles cover.
#[derive(Clone, Copy, Debug, Default)]
pub struct Coverage {
    pub zooms: Option<[u8; 2]>,
    /// The least and greatest column and row at the deepest level.
    corners: [[u32; 2]; 2],
}

impl Coverage {
    pub fn add(&mut self, address: Address) {
        let ([low, high], at) = (self.zooms.unwrap_or([address.zoom; 2]), address.xy());
        if self.zooms.is_none() || address.zoom > high {
            self.corners = [at; 2];
        } else if address.zoom == high {
            self.corners =
                [[0, 1].map(|i| self.corners[0][i].min(at[i])), [0, 1].map(|i| self.corners[1][i].max(at[i]))];
        }
        self.zooms = Some([low.min(address.zoom), high.max(address.zoom)]);
    }

    /// West, south, east and north, in degrees.
    pub fn bounds(&self) -> [f64; 4] {
        let zoom = self.zooms.unwrap_or_default()[1];
        let ([west, north], [east, south]) = (
            corner_in_degrees(zoom, self.corners[0].map(u64::from)),
            corner_in_degrees(zoom, self.corners[1].map(|part| u64::from(part) + 1)),
        );
        [west, south, east, north]
    }
}
