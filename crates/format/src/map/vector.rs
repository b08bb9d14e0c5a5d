//! Features, and all that a layer holds besides them.

pub use mapchain_codec::data::{Feature, Value};
pub use mapchain_codec::vector::Grid;

use super::{Crs, Tags, Text};
use mapchain_codec::error::{Error, Result};
use mapchain_codec::vector::FeatureLayout;

/// The most fields, and the most geometry fields, in a layer.
const MAX_FIELDS: usize = 1 << 16;
/// The values of a feature that follow its fields: its style, and its foreign GeoJSON members.
const EXTRA_COLUMNS: usize = 2;

#[derive(Clone, Debug)]
pub struct LayerHead {
    pub info: LayerInfo,
    /// With a grid, the groups hold whole numbers of cells.
    pub grid: Option<Grid>,
}

impl LayerHead {
    /// Checks the limits, before anything is allocated.
    pub fn check(&self) -> Result<()> {
        if self.info.fields.len().max(self.info.geometry_fields.len()) > MAX_FIELDS {
            return Err(Error::input(format!("has a layer of more than {MAX_FIELDS} fields")));
        }
        Ok(())
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct LayerInfo {
    pub name: Text,
    /// The name of the column of feature ids, in formats that have one.
    pub id_column: Text,
    pub fields: Vec<Field>,
    pub geometry_fields: Vec<GeometryField>,
    pub tags: Vec<Tags>,
}

impl LayerInfo {
    /// The number of values in a feature: its fields, then its style, then the GeoJSON members that GDAL has no
    /// place for.
    pub fn columns(&self) -> usize {
        self.fields.len() + EXTRA_COLUMNS
    }

    /// Which of a feature's values is its style.
    pub fn style_column(&self) -> usize {
        self.fields.len()
    }

    /// Which of a feature's values holds its foreign GeoJSON members.
    pub fn foreign_column(&self) -> usize {
        self.fields.len() + 1
    }

    pub fn layout(&self) -> FeatureLayout {
        FeatureLayout { values: self.columns(), geometries: self.geometry_fields.len() }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Field {
    pub name: Text,
    pub kind: FieldKind,
    /// GDAL's `OGRFieldSubType`.
    pub subtype: u32,
    pub width: u32,
    pub precision: u32,
    pub required: bool,
    pub unique: bool,
    pub default: Text,
    pub alias: Text,
    pub domain: Text,
}

impl Field {
    /// Two of the subtypes.
    pub const BOOLEAN: u32 = 1;
    pub const INT16: u32 = 2;
}

/// What a field's values are. All but integers and reals are held as [`Value::Bytes`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FieldKind {
    Integer,
    Integer64,
    Real,
    #[default]
    Text,
    Binary,
    /// These three hold a [`DateTime`].
    Date,
    Time,
    DateTime,
    /// These three hold their numbers one after another, little-endian.
    IntegerList,
    Integer64List,
    RealList,
    /// Each text is followed by a zero byte.
    TextList,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct GeometryField {
    pub name: Text,
    /// GDAL's `OGRwkbGeometryType`.
    pub kind: u32,
    pub crs: Option<Crs>,
    pub required: bool,
}

impl GeometryField {
    /// GDAL's older mark of a type with Z.
    pub const Z_FLAG: u32 = 0x8000_0000;

    /// The WKB code without Z and M; 0 where any type will do.
    pub fn base_type(&self) -> u32 {
        // ISO's codes add 1000 for Z and 2000 for M.
        (self.kind & !Self::Z_FLAG) % 1000
    }
}

/// The values that a field may take.
#[derive(Clone, Debug, PartialEq)]
pub struct Domain {
    pub name: Text,
    pub description: Text,
    pub kind: FieldKind,
    pub subtype: u32,
    pub rule: DomainRule,
}

#[derive(Clone, Debug, PartialEq)]
pub enum DomainRule {
    /// Codes, with what they stand for.
    Coded(Vec<(Text, Option<Text>)>),
    /// The minimum and the maximum value, each with whether it is allowed itself.
    Range([Option<(f64, bool)>; 2]),
    Glob(Text),
}

/// A date and a time of day, as GDAL has them.
#[derive(Clone, Copy, Debug, Default)]
pub struct DateTime {
    pub year: i16,
    /// Month, day, hour and minute.
    pub parts: [u8; 4],
    pub second: f32,
    /// 0 unknown, 1 local, and else 100 plus the quarter hours east of UTC.
    pub zone: u8,
}

impl DateTime {
    pub fn to_bytes(self) -> Vec<u8> {
        [&self.year.to_le_bytes()[..], &self.parts, &self.second.to_le_bytes(), &[self.zone]].concat()
    }

    /// Bytes that are missing count as zeros.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        let byte = |i: usize| bytes.get(i).copied().unwrap_or(0);
        Self {
            year: i16::from_le_bytes([0, 1].map(byte)),
            parts: [2, 3, 4, 5].map(byte),
            second: f32::from_le_bytes([6, 7, 8, 9].map(byte)),
            zone: byte(10),
        }
    }
}
