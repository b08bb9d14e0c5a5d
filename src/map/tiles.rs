//! Tile sets: addresses, and all that a set holds besides its tiles. The order of fields is part of the file format.

use super::Text;
use serde::{Deserialize, Serialize};
use std::fmt;

/// A tile's place as its source numbers it. Addresses sort by zoom, and then so that neighbours stay together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address {
    pub zoom: u8,
    /// The bits of the column and the row, interleaved, with the row's lowest.
    pub place: u64,
}

impl Address {
    pub fn new(zoom: u8, x: u32, y: u32) -> Self {
        Self {
            zoom,
            place: (0..32).fold(0, |place, at| {
                place | u64::from(x >> at & 1) << (2 * at + 1) | u64::from(y >> at & 1) << (2 * at)
            }),
        }
    }

    /// The column and the row.
    pub fn xy(self) -> [u32; 2] {
        [1, 0].map(|lane| (0..32).fold(0, |part, at| part | ((self.place >> (2 * at + lane) & 1) as u32) << at))
    }

    /// Whether the tile lies within the square of `2^zoom` tiles a side that web maps use.
    pub fn is_in_pyramid(self) -> bool {
        self.zoom < 32 && self.place >> (2 * self.zoom) == 0
    }

    /// The same tile with rows counted as `to` says, and not as `from` does. `None` outside the pyramid.
    pub fn renumbered(self, from: Scheme, to: Scheme) -> Option<Self> {
        if from == to {
            return Some(self);
        }
        self.is_in_pyramid()
            .then(|| Self { place: self.place ^ (0x5555_5555_5555_5555 & ((1 << (2 * self.zoom)) - 1)), ..self })
    }

    /// From `z`, `x` and `y` written as they usually are, without signs or leading zeros.
    pub fn parse([z, x, y]: [&str; 3]) -> Option<Self> {
        let number = |text: &str| text.parse::<u32>().ok().filter(|number| number.to_string() == text);
        Some(Self::new(number(z).filter(|&zoom| zoom < 32)? as u8, number(x)?, number(y)?))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y] = self.xy();
        write!(out, "{}/{x}/{y}", self.zoom)
    }
}

/// Which way rows are counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "gdal", derive(clap::ValueEnum))]
pub enum Scheme {
    /// Row 0 is in the north
    Xyz,
    /// Row 0 is in the south
    Tms,
}

/// What tiles are kept in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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

    pub fn ending(self) -> &'static str {
        ["", "mbtiles", "gpkg", "pmtiles"][self as usize]
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TileSetInfo {
    pub store: Store,
    pub scheme: Scheme,
    pub pyramids: Vec<Pyramid>,
    /// Names and values, as in the metadata table of MBTiles.
    pub metadata: Vec<(String, String)>,
    /// A PMTiles file's header and its JSON metadata, as they were.
    pub native: [Vec<u8>; 2],
}

/// The tiles of one table of a GeoPackage, or of one file ending in a folder. Other stores have one pyramid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pyramid {
    pub name: Text,
    /// How the pyramid's levels lie on the grid of web maps; `None` if that is its own grid.
    pub levels: Option<Vec<WebLevel>>,
}

/// A level of a GeoPackage's pyramid whose tiles are tiles of the web's grid.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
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

/// What a tile is, told from its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TileFormat {
    Png,
    Jpeg,
    Webp,
    Avif,
    /// A vector tile, and whether it is gzipped.
    Vector(bool),
    Unknown,
}

impl TileFormat {
    pub fn of(bytes: &[u8]) -> Self {
        match bytes {
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xFF, 0xD8, 0xFF, ..] => Self::Jpeg,
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Self::Webp,
            [_, _, _, _, b'f', b't', b'y', b'p', b'a', b'v', b'i', b'f', ..] => Self::Avif,
            [0x1F, 0x8B, ..] => Self::Vector(true),
            [0x1A, ..] => Self::Vector(false),
            _ => Self::Unknown,
        }
    }

    /// The file ending and the media type.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Png => ("png", "image/png"),
            Self::Jpeg => ("jpg", "image/jpeg"),
            Self::Webp => ("webp", "image/webp"),
            Self::Avif => ("avif", "image/avif"),
            Self::Vector(_) => ("pbf", "application/x-protobuf"),
            Self::Unknown => ("bin", "application/octet-stream"),
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn xyz_1_0_0_is_row_1_from_the_south() {
        assert_eq!(Address::new(1, 0, 0).renumbered(Scheme::Xyz, Scheme::Tms), Some(Address::new(1, 0, 1)));
        assert_eq!(Address::new(14, 8802, 5373).renumbered(Scheme::Tms, Scheme::Xyz).unwrap().xy(), [8802, 11010]);
        assert_eq!(Address::new(1, 0, 2).renumbered(Scheme::Xyz, Scheme::Tms), None);
    }
}
