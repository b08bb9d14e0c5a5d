//! Geometries as the blobs of GeoPackage and SpatiaLite, and as plain WKB.

use super::record::Datum;
use mapchain_format::map::geometry::{Geometry, GeometryType, Node, Point};

const GEOPACKAGE_MAGIC: &[u8] = b"GP";
const GEOPACKAGE_HEADER_BYTES: usize = 8;
const EMPTY_FLAG: u8 = 1 << 4;
/// The numbers in a GeoPackage's envelope, by its code.
const ENVELOPE_NUMBERS: [usize; 5] = [0, 4, 6, 6, 8];

const SPATIALITE_BOX_AT: usize = 6;
const SPATIALITE_CLASS_AT: usize = 39;
const SPATIALITE_BOX_END: u8 = 0x7C;
const SPATIALITE_ENTITY: u8 = 0x69;
const SPATIALITE_END: u8 = 0xFE;
const TINY_POINT: u8 = 0x80;
const COMPRESSED_CLASS: u32 = 1_000_000;

/// How WKB marked Z and M before ISO gave them type codes.
const Z_FLAG: u32 = 1 << 31;
const M_FLAG: u32 = 1 << 30;

/// Minimum and maximum x, then minimum and maximum y.
pub type Envelope = [f64; 4];

#[derive(Clone, Copy, PartialEq)]
enum Container {
    GeoPackage,
    SpatiaLite,
    Wkb,
}

#[derive(Clone, Copy)]
struct Style {
    container: Container,
    is_header_big_endian: bool,
    is_big_endian: bool,
    /// In WKB, flags for Z and M in place of ISO's codes. In SpatiaLite, compressed lines and rings.
    is_variant: bool,
    /// The fullest envelope that is written, by its code: for all but points, and for points. In SpatiaLite, the
    /// second is 0 for the usual points.
    envelopes: [u8; 2],
    srs_id: u32,
}

impl Style {
    fn from_number(number: u64) -> Self {
        Self {
            container: match number & 3 {
                0 => Container::GeoPackage,
                1 => Container::SpatiaLite,
                _ => Container::Wkb,
            },
            is_header_big_endian: number & 4 != 0,
            is_big_endian: number & 8 != 0,
            is_variant: number & 16 != 0,
            envelopes: [5, 8].map(|shift| ((number >> shift) as u8 & 7).min(4)),
            srs_id: (number >> 11) as u32,
        }
    }

    fn number(self) -> u64 {
        self.container as u64
            | u64::from(self.is_header_big_endian) << 2
            | u64::from(self.is_big_endian) << 3
            | u64::from(self.is_variant) << 4
            | u64::from(self.envelopes[0]) << 5
            | u64::from(self.envelopes[1]) << 8
            | u64::from(self.srs_id) << 11
    }
}

/// The styles that a blob's header allows. They keep of the `current` one what the blob does not tell.
pub fn likely_styles(geometry: &Geometry, blob: &[u8], current: u64) -> [u64; 2] {
    let mut style = Style::from_number(current);
    let byte = |at: usize| blob.get(at).copied().unwrap_or(0);
    let word = |at: usize, is_big_endian: bool| {
        let bytes = [0, 1, 2, 3].map(|offset| byte(at + offset));
        if is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
    };
    if blob.starts_with(GEOPACKAGE_MAGIC) {
        let code = (byte(3) >> 1 & 7).min(4);
        style.container = Container::GeoPackage;
        style.is_header_big_endian = byte(3) & 1 == 0;
        style.is_big_endian = byte(GEOPACKAGE_HEADER_BYTES + 8 * ENVELOPE_NUMBERS[usize::from(code)]) == 0;
        style.envelopes[usize::from(is_point(geometry))] = code;
        style.srs_id = word(4, style.is_header_big_endian);
    } else if is_spatialite(blob) {
        style.container = Container::SpatiaLite;
        style.is_big_endian = byte(1) & 1 == 0;
        style.envelopes[1] = u8::from(byte(1) & TINY_POINT != 0);
        style.srs_id = word(2, style.is_big_endian);
    } else {
        style.container = Container::Wkb;
        style.is_big_endian = byte(0) == 0;
    }
    [false, true].map(|is_variant| Style { is_variant, ..style }.number())
}

fn is_spatialite(blob: &[u8]) -> bool {
    let [0, order, .., SPATIALITE_END] = blob else { return false };
    order & TINY_POINT != 0 || blob.get(SPATIALITE_CLASS_AT - 1) == Some(&SPATIALITE_BOX_END)
}

fn is_point(geometry: &Geometry) -> bool {
    geometry.nodes.first().is_some_and(|node| node.kind.base() == GeometryType::POINT)
}

pub fn spell_geometry(geometry: &Geometry, style: u64) -> Datum {
    let Some(root) = geometry.nodes.first() else { return Datum::Null };
    let style = Style::from_number(style);
    let bytes = Vec::with_capacity(64 + 9 * geometry.nodes.len() + 16 * geometry.points.len());
    let mut blob = Blob { bytes, is_big_endian: style.is_big_endian };
    match style.container {
        Container::GeoPackage => {
            blob.geopackage_header(geometry, root.kind, style);
            blob.wkb(geometry, style);
        }
        Container::SpatiaLite => blob.spatialite(geometry, root.kind, style),
        Container::Wkb => blob.wkb(geometry, style),
    }
    Datum::Blob(blob.bytes)
}

/// The envelope that a spatial index is given: that in the blob, which allows for arcs, or else the points'.
pub fn envelope_of(blob: &[u8], geometry: &Geometry) -> Option<Envelope> {
    let numbers = |at: usize, is_little_endian: bool| {
        let (numbers, _) = blob.get(at..at + size_of::<Envelope>())?.as_chunks();
        let read = if is_little_endian { f64::from_le_bytes } else { f64::from_be_bytes };
        Some([0, 1, 2, 3].map(|place| read(numbers[place])))
    };
    match *blob {
        [b'G', b'P', _, flags, ..] if flags & EMPTY_FLAG != 0 => None,
        [b'G', b'P', _, flags, ..] if flags >> 1 & 7 != 0 => numbers(GEOPACKAGE_HEADER_BYTES, flags & 1 == 1),
        [_, order @ (0 | 1), ..] if is_spatialite(blob) => {
            numbers(SPATIALITE_BOX_AT, order == 1).map(|[min_x, min_y, max_x, max_y]| [min_x, max_x, min_y, max_y])
        }
        _ => {
            let [min_x, max_x] = range_of(geometry, 0)?;
            let [min_y, max_y] = range_of(geometry, 1)?;
            Some([min_x, max_x, min_y, max_y])
        }
    }
}

/// By comparisons, since `f64::min` may give either zero.
fn range_of(geometry: &Geometry, axis: usize) -> Option<[f64; 2]> {
    let mut values = geometry.points.iter().map(|point| point[axis]).filter(|value| !value.is_nan());
    let first = values.next()?;
    let widen =
        |[min, max]: [f64; 2], value| [if value < min { value } else { min }, if value > max { value } else { max }];
    Some(values.fold([first; 2], widen))
}

struct Blob {
    bytes: Vec<u8>,
    is_big_endian: bool,
}

impl Blob {
    fn word(&mut self, word: u32) {
        self.bytes.extend(if self.is_big_endian { word.to_be_bytes() } else { word.to_le_bytes() });
    }

    fn real(&mut self, real: f64) {
        self.bytes.extend(if self.is_big_endian { real.to_be_bytes() } else { real.to_le_bytes() });
    }

    fn point(&mut self, point: &Point, kind: GeometryType) {
        for &axis in kind.axes() {
            self.real(point[axis]);
        }
    }

    fn geopackage_header(&mut self, geometry: &Geometry, kind: GeometryType, style: Style) {
        let is_empty = geometry.points.iter().all(|point| point[0].is_nan());
        let fullest = if is_empty { 0 } else { style.envelopes[usize::from(is_point(geometry))] };
        // Both less one are a bit for Z and a bit for M.
        let code = fullest.checked_sub(1).map_or(0, |wanted| 1 + (wanted & (kind.0 / 1000) as u8));
        let flags = u8::from(!style.is_header_big_endian) | code << 1 | if is_empty { EMPTY_FLAG } else { 0 };
        self.bytes.extend(GEOPACKAGE_MAGIC);
        self.bytes.extend([0, flags]);
        self.is_big_endian = style.is_header_big_endian;
        self.word(style.srs_id);
        if code > 0 {
            for &axis in GeometryType(1000 * u32::from(code - 1)).axes() {
                for end in range_of(geometry, axis).unwrap_or_default() {
                    self.real(end);
                }
            }
        }
        self.is_big_endian = style.is_big_endian;
    }

    fn wkb(&mut self, geometry: &Geometry, style: Style) {
        for (Node { kind, count }, points) in geometry.parts() {
            if kind.base() != GeometryType::RING {
                let flags = [0, Z_FLAG, M_FLAG, Z_FLAG | M_FLAG][kind.0 as usize / 1000 % 4];
                self.bytes.push(u8::from(!self.is_big_endian));
                self.word(if style.is_variant { kind.base() | flags } else { kind.0 });
            }
            if kind.base() != GeometryType::POINT {
                self.word(count as u32);
            }
            for point in points {
                self.point(point, kind);
            }
        }
    }

    fn spatialite(&mut self, geometry: &Geometry, root: GeometryType, style: Style) {
        let is_tiny = is_point(geometry) && style.envelopes[1] != 0;
        self.bytes.extend([0, u8::from(!self.is_big_endian) | if is_tiny { TINY_POINT } else { 0 }]);
        self.word(style.srs_id);
        if is_tiny {
            self.bytes.push(1 + (root.0 / 1000 % 4) as u8);
        } else {
            let [min_x, max_x] = range_of(geometry, 0).unwrap_or_default();
            let [min_y, max_y] = range_of(geometry, 1).unwrap_or_default();
            for number in [min_x, min_y, max_x, max_y] {
                self.real(number);
            }
        }
        for (place, (Node { kind, count }, points)) in geometry.parts().enumerate() {
            if kind.base() != GeometryType::RING && !is_tiny {
                let is_compressed =
                    style.is_variant && matches!(kind.base(), GeometryType::LINE | GeometryType::POLYGON);
                self.bytes.push(if place == 0 { SPATIALITE_BOX_END } else { SPATIALITE_ENTITY });
                self.word(kind.0.wrapping_add(if is_compressed { COMPRESSED_CLASS } else { 0 }));
            }
            if kind.base() != GeometryType::POINT {
                self.word(count as u32);
            }
            for (place, point) in points.iter().enumerate() {
                if style.is_variant && place > 0 && place + 1 < points.len() {
                    self.step(&points[place - 1], point, kind);
                } else {
                    self.point(point, kind);
                }
            }
        }
        self.bytes.push(SPATIALITE_END);
    }

    /// A vertex of a compressed path: x, y and z as steps in single precision, and m as it is.
    fn step(&mut self, from: &Point, to: &Point, kind: GeometryType) {
        for &axis in kind.axes() {
            let step = (to[axis] - from[axis]) as f32;
            match axis {
                3 => self.real(to[axis]),
                // The bits of a computed NaN depend on the processor.
                _ => self.word(if step.is_nan() { 0 } else { step.to_bits() }),
            }
        }
    }
}
