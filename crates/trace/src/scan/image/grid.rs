//! One channel of a picture.

use crate::scan::Point;

#[derive(Clone)]
pub struct Grid<T = f32> {
    pub width: usize,
    pub height: usize,
    pub values: Vec<T>,
}

impl<T: Copy> Grid<T> {
    #[inline]
    pub fn map<U>(&self, change: impl Fn(T) -> U) -> Grid<U> {
        Grid {
            width: self.width,
            height: self.height,
            values: self.values.iter().map(|&value| change(value)).collect(),
        }
    }

    #[inline]
    pub fn zip<U: Copy, V>(&self, other: &Grid<U>, combine: impl Fn(T, U) -> V) -> Grid<V> {
        let values = self.values.iter().zip(&other.values).map(|(&a, &b)| combine(a, b)).collect();
        Grid { width: self.width, height: self.height, values }
    }

    #[inline]
    pub fn row(&self, y: usize) -> &[T] {
        &self.values[y * self.width..][..self.width]
    }

    #[inline]
    pub fn at(&self, x: usize, y: usize) -> T {
        self.values[y * self.width + x]
    }
}

impl Grid {
    pub fn filled(width: usize, height: usize, value: f32) -> Self {
        Self { width, height, values: vec![value; width * height] }
    }

    /// Rounded, and held within 0 to 255. Morphology is four times as fast on bytes.
    pub fn to_bytes(&self) -> Grid<u8> {
        /// Adding this leaves the rounded value in the low bits, which vectorises where a cast does not.
        const ROUNDER: f32 = (1 << 23) as f32;
        self.map(|value| (value.clamp(0.0, 255.0) + ROUNDER).to_bits() as u8)
    }

    #[inline]
    pub fn combined([a, b, c]: &[Self; 3], combine: impl Fn([f32; 3]) -> f32) -> Self {
        let triples = a.values.iter().zip(&b.values).zip(&c.values);
        Self { values: triples.map(|((&a, &b), &c)| combine([a, b, c])).collect(), ..*a }
    }

    /// Bilinear, with whole coordinates at the centres of cells. The edge goes on for ever.
    #[inline(always)]
    pub fn sample(&self, at: Point) -> f32 {
        let (left, x_share) = split(at.x, self.width);
        let (top, y_share) = split(at.y, self.height);
        let place = top * self.width + left;
        let right = usize::from(left + 1 < self.width);
        let below = if top + 1 < self.height { self.width } else { 0 };
        let across = |place: usize| self.values[place] + (self.values[place + right] - self.values[place]) * x_share;
        let upper = across(place);
        upper + (across(place + below) - upper) * y_share
    }
}

/// A coordinate's whole part and its fraction.
#[inline(always)]
fn split(coordinate: f32, length: usize) -> (usize, f32) {
    let within = coordinate.clamp(0.0, f32::MAX);
    let whole = (within as i32).min(length as i32 - 1);
    (whole as usize, within - whole as f32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_are_interpolated_within_and_held_beyond_the_edge() {
        let grid = Grid { width: 2, height: 2, values: vec![0.0, 4.0, 8.0, 12.0] };
        assert_eq!(grid.sample(Point { x: 0.25, y: 0.5 }), 5.0);
        assert_eq!(grid.sample(Point { x: 7.0, y: -3.0 }), 4.0);
    }
}
