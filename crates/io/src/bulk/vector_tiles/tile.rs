//! Joins the pieces of one tile as a protocol buffer, by version 2.1 of the specification.

use super::EXTENT;
use crate::bulk::is_boolean;
use flate2::Compression;
use flate2::write::GzEncoder;
use foldhash::HashMap;
use mapchain_codec::entropy::wire::{Cursor, Put, zigzag};
use mapchain_codec::error::Result;
use mapchain_format::map::shown;
use mapchain_format::map::tiles::Address;
use mapchain_format::map::vector::{Field, LayerInfo, Value};
use std::cmp::Reverse;
use std::io::Write;

/// Below the top zoom, the smallest features are left out of a tile whose pieces have more bytes than this.
const MAX_TILE_BYTES: usize = 500_000;
const VERSION: u64 = 2;
const LINE_TYPE: u64 = 2;
const POLYGON_TYPE: u64 = 3;

/// What stands before each field of a message: its number, and how it is coded.
mod tag {
    const VARINT: u8 = 0;
    const FIXED_64: u8 = 1;
    const COUNTED: u8 = 2;

    pub const TILE_LAYER: u8 = 3 << 3 | COUNTED;
    pub const LAYER_NAME: u8 = 1 << 3 | COUNTED;
    pub const LAYER_FEATURE: u8 = 2 << 3 | COUNTED;
    pub const LAYER_KEY: u8 = 3 << 3 | COUNTED;
    pub const LAYER_VALUE: u8 = 4 << 3 | COUNTED;
    pub const LAYER_EXTENT: u8 = 5 << 3 | VARINT;
    pub const LAYER_VERSION: u8 = 15 << 3 | VARINT;
    pub const FEATURE_ID: u8 = 1 << 3 | VARINT;
    pub const FEATURE_TAGS: u8 = 2 << 3 | COUNTED;
    pub const FEATURE_TYPE: u8 = 3 << 3 | VARINT;
    pub const FEATURE_GEOMETRY: u8 = 4 << 3 | COUNTED;
    pub const VALUE_TEXT: u8 = 1 << 3 | COUNTED;
    pub const VALUE_DOUBLE: u8 = 3 << 3 | FIXED_64;
    pub const VALUE_SIGNED: u8 = 6 << 3 | VARINT;
    pub const VALUE_BOOLEAN: u8 = 7 << 3 | VARINT;
}

fn put_number(out: &mut Vec<u8>, tag: u8, number: u64) {
    out.push(tag);
    out.put_varint(number);
}

fn put_bytes(out: &mut Vec<u8>, tag: u8, bytes: &[u8]) {
    out.push(tag);
    out.put_counted(bytes);
}

/// The message of each value, after its length. That of a null is empty.
pub fn encode_values(fields: &[Field], values: &[Value]) -> Vec<u8> {
    let mut out = Vec::new();
    let mut message = Vec::new();
    for (field, value) in fields.iter().zip(values) {
        message.clear();
        match value {
            Value::Unset | Value::Null => {}
            Value::Integer(flag) if is_boolean(field) => put_number(&mut message, tag::VALUE_BOOLEAN, *flag as u64),
            Value::Integer(integer) => put_number(&mut message, tag::VALUE_SIGNED, zigzag(*integer)),
            Value::Bytes(text) => put_bytes(&mut message, tag::VALUE_TEXT, text),
            Value::Real(bits) => {
                message.push(tag::VALUE_DOUBLE);
                message.extend_from_slice(&bits.to_le_bytes());
            }
        }
        out.put_counted(&message);
    }
    out
}

/// What one tile has of one feature.
pub struct Piece<'a> {
    pub layer: usize,
    /// The longer side of the whole feature's box.
    pub size: u64,
    pub id: u64,
    pub is_polygon: bool,
    /// As [`encode_values`] gives them.
    pub values: &'a [u8],
    pub geometry: &'a [u8],
}

impl<'a> Piece<'a> {
    pub fn put(&self, out: &mut Vec<u8>) {
        for number in [self.layer as u64, self.size, self.id, self.is_polygon.into()] {
            out.put_varint(number);
        }
        out.put_counted(self.values);
        out.extend_from_slice(self.geometry);
    }

    fn read(bytes: &'a [u8]) -> Result<Self> {
        let mut cursor = Cursor(bytes);
        Ok(Self {
            layer: cursor.varint()? as usize,
            size: cursor.varint()?,
            id: cursor.varint()?,
            is_polygon: cursor.varint()? != 0,
            values: cursor.counted()?,
            geometry: cursor.rest(),
        })
    }
}

/// Pieces as bytes, each with its tile.
#[derive(Default)]
pub struct Pieces {
    bytes: Vec<u8>,
    places: Vec<(Address, std::ops::Range<usize>)>,
}

impl Pieces {
    pub fn push(&mut self, address: Address, put: impl FnOnce(&mut Vec<u8>)) {
        let start = self.bytes.len();
        put(&mut self.bytes);
        self.places.push((address, start..self.bytes.len()));
    }

    pub fn count(&self) -> usize {
        self.places.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Address, &[u8])> {
        self.places.iter().map(|(address, range)| (*address, &self.bytes[range.clone()]))
    }
}

/// The gzipped tile.
pub fn join(pieces: &Pieces, layers: &[LayerInfo], keeps_all: bool) -> Result<Vec<u8>> {
    let mut pieces: Vec<Piece> = pieces.iter().map(|(_, bytes)| Piece::read(bytes)).collect::<Result<_>>()?;
    if !keeps_all {
        keep_largest(&mut pieces);
    }
    let mut tile = Vec::new();
    for (number, layer) in layers.iter().enumerate() {
        let own: Vec<&Piece> = pieces.iter().filter(|piece| piece.layer == number).collect();
        if !own.is_empty() || pieces.is_empty() {
            put_bytes(&mut tile, tag::TILE_LAYER, &encode_layer(layer, &own)?);
        }
    }
    let mut gzip = GzEncoder::new(Vec::new(), Compression::default());
    gzip.write_all(&tile)?;
    Ok(gzip.finish()?)
}

fn keep_largest(pieces: &mut Vec<Piece>) {
    pieces.sort_by_key(|piece| Reverse(piece.size));
    let mut bytes = 0;
    pieces.retain(|piece| {
        let has_room = bytes < MAX_TILE_BYTES;
        bytes += piece.values.len() + piece.geometry.len();
        has_room
    });
    pieces.sort_by_key(|piece| piece.id);
}

fn encode_layer(layer: &LayerInfo, pieces: &[&Piece]) -> Result<Vec<u8>> {
    let mut out = Vec::new();
    put_bytes(&mut out, tag::LAYER_NAME, shown(&layer.name).as_bytes());
    // The distinct values, and the number of each.
    let mut table = Vec::new();
    let mut numbers: HashMap<&[u8], u64> = HashMap::default();
    let mut tags = Vec::new();
    let mut feature = Vec::new();
    for piece in pieces {
        tags.clear();
        let mut values = Cursor(piece.values);
        for key in 0..layer.fields.len() as u64 {
            let value = values.counted()?;
            if value.is_empty() {
                continue;
            }
            let next_number = numbers.len() as u64;
            let number = *numbers.entry(value).or_insert(next_number);
            if number == next_number {
                put_bytes(&mut table, tag::LAYER_VALUE, value);
            }
            tags.put_varint(key);
            tags.put_varint(number);
        }
        feature.clear();
        put_number(&mut feature, tag::FEATURE_ID, piece.id);
        put_bytes(&mut feature, tag::FEATURE_TAGS, &tags);
        put_number(&mut feature, tag::FEATURE_TYPE, if piece.is_polygon { POLYGON_TYPE } else { LINE_TYPE });
        put_bytes(&mut feature, tag::FEATURE_GEOMETRY, piece.geometry);
        put_bytes(&mut out, tag::LAYER_FEATURE, &feature);
    }
    for field in &layer.fields {
        put_bytes(&mut out, tag::LAYER_KEY, &field.name);
    }
    out.extend(table);
    put_number(&mut out, tag::LAYER_EXTENT, EXTENT as u64);
    put_number(&mut out, tag::LAYER_VERSION, VERSION);
    Ok(out)
}
