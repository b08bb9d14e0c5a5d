//! A feature, and the values of its fields.

use super::geometry::Geometry;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Value {
    /// The field was never given a value, which OGR tells apart from null.
    #[default]
    Unset,
    Null,
    Integer(i64),
    /// The bits of an `f64`.
    Real(u64),
    Bytes(Vec<u8>),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Feature {
    pub id: i64,
    /// One for each field.
    pub values: Vec<Value>,
    /// One for each geometry field.
    pub geometries: Vec<Geometry>,
}
