//! Holes: values that are not measurements, such as nodata and NaN. They are coded apart, as a mask of their own, so
//! that they do not spoil the prediction around them. A component has at most 255 distinct ones.

use super::{is_ordinary, value_of};
use crate::chain::Canvas;
use crate::data::{Component, NumberKind};
use crate::entropy::{BitCoder, NumberModel, code_bits};
use crate::error::{Result, ensure_valid};
use crate::raster::{BlockFormat, Strength, palette};

/// The mask is a plane of bytes, in which 0 marks a measurement.
pub const MAX_HOLE_KEYS: usize = 255;
/// This leaves room for an outlier at each end.
const MAX_SPECIAL_FLOATS: usize = MAX_HOLE_KEYS - 2;
/// An outlier is more than this many keys from the nearest other value.
const OUTLIER_KEY_GAP: u64 = 8;
/// Its distance from that value is also more than this share of the range of the others.
const OUTLIER_RANGE_SHARE: f64 = 0.25;

/// For each pixel, whether it is a hole; empty if none is.
pub struct Holes(Vec<bool>);

impl Holes {
    /// Codes where the holes are and what they hold, which a decoder gets in `keys`.
    pub fn code<C: BitCoder>(coder: &mut C, keys: &mut [u64], form: BlockFormat, component: Component) -> Result<Self> {
        let mut hole_keys = if C::WRITES { find_hole_keys(keys, component) } else { Vec::new() };
        let count = NumberModel::default().code(coder, hole_keys.len() as u64);
        ensure_valid(count <= MAX_HOLE_KEYS as u64, "block")?;
        if count == 0 {
            return Ok(Self(Vec::new()));
        }
        hole_keys.resize(count as usize, 0);
        for key in &mut hole_keys {
            *key = code_bits(coder, *key, 8 * component.bytes as u32);
        }

        let source = if C::WRITES { mask_cells(keys, &hole_keys, form) } else { Vec::new() };
        let mask = palette::code(coder, &source, form.width, form.height, hole_keys.len() + 1, Strength::Light);
        let mut is_hole = Vec::with_capacity(keys.len());
        for (y, row) in keys.chunks_mut(form.width).enumerate() {
            for (key, &index) in row.iter_mut().zip(mask.row(y)) {
                if index > 0 {
                    *key = hole_keys[usize::from(index) - 1];
                }
            }
            is_hole.extend(mask.row(y).iter().map(|&index| index > 0));
        }
        Ok(Self(is_hole))
    }

    /// Whether `pixel`, counted row by row, is a hole.
    #[inline(always)]
    pub fn contains(&self, pixel: usize) -> bool {
        self.0.get(pixel) == Some(&true)
    }

    /// Of `items`, one for each pixel, leaves out those that stand for holes.
    pub fn skip<T>(&self, items: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        items.enumerate().filter(|(pixel, _)| !self.contains(*pixel)).map(|(_, item)| item)
    }
}

/// The cells of a canvas with 0 for a measurement, and for a hole its number in `hole_keys`, counted from 1.
fn mask_cells(keys: &[u64], hole_keys: &[u64], form: BlockFormat) -> Vec<u8> {
    let mut mask = Canvas::new(form.width, form.height);
    for (y, row) in keys.chunks(form.width).enumerate() {
        for (cell, key) in mask.row_mut(y).iter_mut().zip(row) {
            if let Some(index) = hole_keys.iter().position(|hole_key| hole_key == key) {
                *cell = index as u8 + 1;
            }
        }
    }
    mask.cells
}

/// NaNs, infinities and minus zero, and the lowest or highest value if it stands far from all others. If there are
/// too many, none is a hole.
pub fn find_hole_keys(keys: &[u64], component: Component) -> Vec<u64> {
    let value = |key: u64| value_of(component, key);
    let mut hole_keys = Vec::new();
    if component.kind == NumberKind::Float {
        for &key in keys {
            if !is_ordinary(value(key)) && !hole_keys.contains(&key) {
                if hole_keys.len() == MAX_SPECIAL_FLOATS {
                    return Vec::new();
                }
                hole_keys.push(key);
            }
        }
    }

    let (min, max) = min_and_max(keys, &hole_keys);
    let holes_and_extremes = [&hole_keys[..], &[min, max]].concat();
    let (inner_min, inner_max) = min_and_max(keys, &holes_and_extremes);
    if inner_min < inner_max {
        let min_distance = (value(inner_max) - value(inner_min)) * OUTLIER_RANGE_SHARE;
        for (extreme, nearest) in [(min, inner_min), (max, inner_max)] {
            let distance = (value(extreme) - value(nearest)).abs();
            if extreme.abs_diff(nearest) > OUTLIER_KEY_GAP && distance > min_distance {
                hole_keys.push(extreme);
            }
        }
    }
    hole_keys
}

/// Of the keys that are not `excluded`. If there is none, the first result is above the second.
fn min_and_max(keys: &[u64], excluded: &[u64]) -> (u64, u64) {
    let mut min = u64::MAX;
    let mut max = 0;
    for &key in keys {
        if !excluded.contains(&key) {
            min = min.min(key);
            max = max.max(key);
        }
    }
    (min, max)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::SampleType;

    fn hole_bits(values: impl IntoIterator<Item = f32>) -> Vec<u32> {
        let component = SampleType::F32.component();
        let keys: Vec<u64> = values.into_iter().map(|value| component.to_key(value.to_bits().into())).collect();
        find_hole_keys(&keys, component).into_iter().map(|key| component.bits_of_key(key) as u32).collect()
    }

    #[test]
    fn special_floats_and_distant_extremes_are_holes() {
        let terrain = (0..100).map(|height| height as f32);
        let holes = [f32::NAN, -0.0, f32::INFINITY, -9999.0];
        assert_eq!(hole_bits(terrain.clone().chain(holes)), holes.map(f32::to_bits));
        assert!(hole_bits(terrain).is_empty());
    }

    #[test]
    fn too_many_distinct_nans_leave_no_holes() {
        let nans = |count: u32| (0..count).map(|payload| f32::from_bits(0x7FC0_0000 | payload));
        assert_eq!(hole_bits(nans(253)).len(), 253);
        assert!(hole_bits(nans(254)).is_empty());
    }
}
