//! The content of a record of a .shp file.

use super::extents::{Extent, ExtentKind};
use super::parts::{Part, RING, Vertex};
use mapchain_codec::entropy::wire::Cursor;
use mapchain_format::map::geometry::Point;

const BOX_BYTES: usize = 32;
const RANGE_BYTES: usize = 16;
const REAL_BYTES: usize = 8;
const Z: usize = 2;
/// The specification allows one, but some writers add another.
pub const MAX_MEASURE_BLOCKS: usize = 2;

#[derive(Clone, Copy, PartialEq)]
enum Family {
    /// Also any type that is unknown.
    Null,
    Point,
    MultiPoint,
    /// Lines and polygons.
    Paths,
    MultiPatch,
}

/// What a geometry does not tell about its record.
#[derive(Clone, Copy, PartialEq)]
pub struct Form {
    pub shape_type: u32,
    pub measure_blocks: usize,
}

impl Form {
    pub fn usual(shape_type: u32) -> Self {
        Self { shape_type, measure_blocks: matches!(shape_type, 21 | 23 | 25 | 28).into() }
    }

    fn family(&self) -> Family {
        match self.shape_type {
            1 | 11 | 21 => Family::Point,
            8 | 18 | 28 => Family::MultiPoint,
            3 | 13 | 23 | 5 | 15 | 25 => Family::Paths,
            31 => Family::MultiPatch,
            _ => Family::Null,
        }
    }

    fn has_z(&self) -> bool {
        matches!(self.shape_type, 11 | 13 | 15 | 18 | 31)
    }

    pub fn is_multipatch(&self) -> bool {
        self.family() == Family::MultiPatch
    }

    /// How many of a geometry's points the record has.
    pub fn point_count(&self, points: usize) -> usize {
        match self.family() {
            Family::Null => 0,
            Family::Point => points.min(1),
            _ => points,
        }
    }

    /// Appends the content of a record, and returns the extents of its points. Room is left for those that it holds.
    pub fn lay_out(&self, parts: &[Part], points: &[&Point], measures: &[Vec<f64>], out: &mut Vec<u8>) -> Vec<Extent> {
        let put_count = |out: &mut Vec<u8>, count: usize| out.extend((count as u32).to_le_bytes());
        let family = self.family();
        let is_point = family == Family::Point;
        let make_room = |out: &mut Vec<u8>, bytes: usize| {
            let offset = (!is_point).then_some(out.len())?;
            out.resize(offset + bytes, 0);
            Some(offset)
        };
        out.extend(self.shape_type.to_le_bytes());
        if family == Family::Null {
            return Vec::new();
        }
        let values = |axis: usize| points.iter().map(move |point| point[axis]);
        let mut extents = vec![Extent::of_box(make_room(out, BOX_BYTES), values(0), values(1))];
        if matches!(family, Family::Paths | Family::MultiPatch) {
            put_count(out, parts.len());
            put_count(out, points.len());
            let mut start = 0;
            for part in parts {
                put_count(out, start);
                start += part.points;
            }
        }
        match family {
            Family::MultiPoint => put_count(out, points.len()),
            Family::MultiPatch => out.extend(parts.iter().flat_map(|part| part.kind.to_le_bytes())),
            _ => {}
        }
        for point in points {
            out.extend(point[0].to_le_bytes());
            out.extend(point[1].to_le_bytes());
        }
        if self.has_z() {
            extents.push(Extent::of_range(ExtentKind::Z, make_room(out, RANGE_BYTES), values(Z)));
            out.extend(values(Z).flat_map(f64::to_le_bytes));
        }
        for block in measures {
            extents.push(Extent::of_range(ExtentKind::M, make_room(out, RANGE_BYTES), block.iter().copied()));
            out.extend(block.iter().flat_map(|measure| measure.to_le_bytes()));
        }
        extents
    }
}

/// What a plan needs to know of a real record.
pub struct Observed<'a> {
    pub form: Form,
    /// Each block, without its range.
    pub measures: Vec<&'a [[u8; REAL_BYTES]]>,
    /// The kind and the vertices of each part, for the types that have parts.
    pub parts: Option<Vec<(u32, &'a [Vertex])>>,
}

impl<'a> Observed<'a> {
    /// `None` if the content is cut short or contradicts itself.
    pub fn parse(content: &'a [u8]) -> Option<Self> {
        let mut cursor = Cursor(content);
        let number = |cursor: &mut Cursor| cursor.array().ok().map(u32::from_le_bytes);
        let form = Form::usual(number(&mut cursor)?);
        let family = form.family();
        let mut observed = Self { form, measures: Vec::new(), parts: None };
        if family == Family::Null {
            return Some(observed);
        }
        let has_parts = matches!(family, Family::Paths | Family::MultiPatch);
        let is_point = family == Family::Point;
        cursor.take(if is_point { 0 } else { BOX_BYTES }).ok()?;
        let part_count = if has_parts { number(&mut cursor)? as usize } else { 0 };
        let point_count = if is_point { 1 } else { number(&mut cursor)? as usize };
        let starts = items::<4>(&mut cursor, part_count)?;
        let kinds = items::<4>(&mut cursor, if form.is_multipatch() { part_count } else { 0 })?;
        let vertices: &[Vertex] = items(&mut cursor, point_count)?;

        let mut block = || {
            cursor.take(if is_point { 0 } else { RANGE_BYTES }).ok()?;
            items::<REAL_BYTES>(&mut cursor, point_count)
        };
        if form.has_z() {
            block()?;
        }
        observed.measures.extend(std::iter::from_fn(block).take(MAX_MEASURE_BLOCKS));
        if !cursor.is_empty() {
            // What follows the blocks that the type allows is then mere padding.
            observed.measures.truncate(form.measure_blocks.max(form.has_z().into()));
        }
        observed.form.measure_blocks = observed.measures.len();
        if has_parts {
            let start = |part: usize| starts.get(part).map_or(point_count, |&at| u32::from_le_bytes(at) as usize);
            let kind = |part: usize| kinds.get(part).copied().map_or(RING, u32::from_le_bytes);
            let part = |part: usize| Some((kind(part), vertices.get(start(part)..start(part + 1))?));
            observed.parts = (0..part_count).map(part).collect();
        }
        Some(observed)
    }
}

fn items<'a, const BYTES: usize>(cursor: &mut Cursor<'a>, count: usize) -> Option<&'a [[u8; BYTES]]> {
    Some(cursor.take(count.checked_mul(BYTES)?).ok()?.as_chunks().0)
}
