//! Values that are not measurements, such as nodata and NaN. They are coded apart, as a map of their own, so that
//! they do not spoil the prediction around them.

use crate::chain::Canvas;
use crate::data::{Component, NumberKind};
use crate::entropy::{BitCoder, NumberModel, code_bits};
use crate::error::{Result, ensure_valid};
use crate::raster::{BlockFormat, Strength, palette};

const MAX_KINDS: usize = 255;

/// For each pixel, whether it is a hole; empty if none is.
pub struct Holes(Vec<bool>);

impl Holes {
    /// Codes where the holes are and what they hold, which a decoder gets in `keys`.
    pub fn code<C: BitCoder>(coder: &mut C, keys: &mut [u64], form: BlockFormat, component: Component) -> Result<Self> {
        let mut kinds = if C::WRITES { unusual_keys(keys, component) } else { Vec::new() };
        let count = NumberModel::default().code(coder, kinds.len() as u64);
        ensure_valid(count <= MAX_KINDS as u64, "block")?;
        if count == 0 {
            return Ok(Self(Vec::new()));
        }
        kinds.resize(count as usize, 0);
        kinds.iter_mut().for_each(|key| *key = code_bits(coder, *key, 8 * component.bytes as u32));

        let mut truth = Canvas::new(form.width, form.height);
        for (y, row) in keys.chunks(form.width).enumerate().filter(|_| C::WRITES) {
            let kind = |key| kinds.iter().position(|kind| kind == key).map_or(0, |kind| kind as u8 + 1);
            truth.row_mut(y).iter_mut().zip(row).for_each(|(index, key)| *index = kind(key));
        }
        let map = palette::code(coder, &truth.cells, [form.width, form.height], kinds.len() + 1, Strength::Light);
        let indices = (0..form.height).flat_map(|y| map.row(y));
        let restore = |(key, &index): (&mut u64, &u8)| {
            *key = if index > 0 { kinds[usize::from(index) - 1] } else { *key };
            index > 0
        };
        Ok(Self(keys.iter_mut().zip(indices).map(restore).collect()))
    }

    #[inline(always)]
    pub fn at(&self, pixel: usize) -> bool {
        self.0.get(pixel) == Some(&true)
    }

    /// Leaves out the items that stand for holes.
    pub fn ordinary<T>(&self, items: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        items.enumerate().filter(|(pixel, _)| !self.at(*pixel)).map(|(_, item)| item)
    }
}

/// NaNs, infinities and minus zero, and the lowest or highest value if it stands far from all others.
fn unusual_keys(keys: &[u64], component: Component) -> Vec<u64> {
    let number = |key: u64| component.to_f64(component.bits_of_key(key));
    let mut unusual = Vec::new();
    if component.kind == NumberKind::Float {
        for &key in keys {
            let value = number(key);
            if (!value.is_finite() || value.to_bits() == 1 << 63) && !unusual.contains(&key) {
                if unusual.len() + 2 == MAX_KINDS {
                    return Vec::new();
                }
                unusual.push(key);
            }
        }
    }
    let range = |except: &[u64]| {
        let others = keys.iter().filter(|key| !except.contains(key));
        others.fold((u64::MAX, 0), |(low, high), &key| (low.min(key), high.max(key)))
    };
    let (lowest, highest) = range(&unusual);
    let (low, high) = range(&[&unusual[..], &[lowest, highest]].concat());
    if low < high {
        let reach = (number(high) - number(low)) / 4.0;
        unusual.extend(
            [(lowest, low), (highest, high)]
                .iter()
                .filter(|(a, b)| a.abs_diff(*b) > 8 && (number(*a) - number(*b)).abs() > reach)
                .map(|pair| pair.0),
        );
    }
    unusual
}
