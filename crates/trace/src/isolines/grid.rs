//! One strip of a surface: its heights, and between which levels each lies. A *node* is the centre of a cell, and a
//! *square* lies between four of them and goes by its top-left one. A square with a corner that has no data is left out.

use crate::levels::Levels;
use mapchain_codec::error::Result;

/// The class of a node without data.
const NO_DATA: i32 = -1;
/// Keeps a height that is exactly at a level from being guessed just below it.
const GUESS_BIAS: f64 = 1e-7;
/// So many comparisons make one mask, which the compiler does with vector instructions.
const LANES: usize = 32;

/// A row of a surface, which any thread can read.
pub trait HeightRow: Clone + Send {
    /// Gives NaN where there is no data, and for infinite heights. Returns the number of those.
    fn write(&self, heights: &mut [f64]) -> usize;
}

impl HeightRow for &[f64] {
    fn write(&self, heights: &mut [f64]) -> usize {
        heights.copy_from_slice(self);
        0
    }
}

#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
pub enum Square {
    Missing,
    Own,
    /// Of the strip above or below.
    Neighbours,
}

/// The rows of a strip, with one more above and below. Those are `None` beyond the surface.
pub struct StripRows<R> {
    /// The number of the first that is the strip's own. Its last is the next strip's first.
    pub top: usize,
    pub rows: Vec<Option<R>>,
}

pub struct Grid {
    /// Each row has a node without data at either end.
    pub stride: usize,
    pub top: usize,
    pub heights: Vec<f64>,
    /// How many of `levels` are at or below each height.
    pub classes: Vec<i32>,
    pub squares: Vec<Square>,
    /// The levels that the strip spans, and the number of the first.
    pub levels: Vec<f64>,
    pub first_level: i64,
    /// The least and the greatest height.
    pub range: [f64; 2],
    pub infinite_cells: usize,
}

impl Grid {
    /// With a `margin` of 1, the first and the last column are repeated.
    pub fn of(strip: &StripRows<impl HeightRow>, width: usize, margin: usize, levels: &Levels) -> Result<Self> {
        let stride = width + 2 * margin + 2;
        let mut heights = vec![f64::NAN; stride * strip.rows.len()];
        let mut infinite_cells = 0;
        for (y, (row, nodes)) in strip.rows.iter().zip(heights.chunks_mut(stride)).enumerate() {
            let Some(row) = row else { continue };
            let infinite = row.write(&mut nodes[1 + margin..][..width]);
            nodes[1] = nodes[1 + margin];
            nodes[stride - 2] = nodes[stride - 2 - margin];
            let is_counted_here = y > 1 && y + 1 < strip.rows.len() || y == 1 && strip.top == 0;
            infinite_cells += if is_counted_here { infinite } else { 0 };
        }
        let range @ [low, high] = range_of(&heights);
        levels.check_span(low, high)?;
        let numbers = if low <= high { levels.first_above(low)..levels.first_above(high) } else { 0..0 };
        let first_level = if low <= high { numbers.start } else { 0 };
        let levels: Vec<f64> = numbers.map(|number| levels.value(number)).collect();
        let classes = classify(&heights, &levels);
        let squares = squares_of(&classes, stride);
        Ok(Self { stride, top: strip.top, heights, classes, squares, levels, first_level, range, infinite_cells })
    }

    /// Clockwise from the top left. Side `i` of a square runs from corner `i` to the next.
    #[inline]
    pub fn corners(&self, square: usize) -> [usize; 4] {
        [square, square + 1, square + self.stride + 1, square + self.stride]
    }

    /// How far it is to the square beyond each side.
    #[inline]
    pub fn steps(&self) -> [isize; 4] {
        [-(self.stride as isize), 1, self.stride as isize, -1]
    }

    /// In pixels, with any margin as part of the surface.
    #[inline]
    pub fn position(&self, node: usize) -> [f64; 2] {
        [(node % self.stride) as f64 - 0.5, (node / self.stride + self.top) as f64 - 0.5]
    }

    /// In a saddle, the two high corners are connected if the mean of all four is at or above the level.
    #[inline]
    pub fn connects_high_corners(&self, square: usize, level: f64) -> bool {
        self.corners(square).iter().map(|&corner| self.heights[corner] / 4.0).sum::<f64>() >= level
    }

    /// Calls `take` with each of the strip's squares whose neighbour beyond `side` is not the strip's.
    pub fn for_each_outer_square(&self, side: usize, mut take: impl FnMut(usize)) {
        let own = &self.squares[self.stride..self.squares.len() - self.stride];
        let beyond = &self.squares[self.stride.wrapping_add_signed(self.steps()[side])..];
        let is_outer = |own, beyond| (own == Square::Own) & (beyond != Square::Own);
        for_each_match(own, beyond, is_outer, |place| take(place + self.stride));
    }

    /// The strip's squares whose top side rises through a level from left to right.
    pub fn rising_squares(&self) -> Vec<usize> {
        let mut squares = Vec::new();
        for_each_match(
            &self.classes,
            &self.classes[1..],
            |left, right| left < right,
            |square| {
                if self.squares[square] == Square::Own {
                    squares.push(square);
                }
            },
        );
        squares
    }
}

/// Calls `take` with each place at which `holds` of the two slices.
#[inline]
fn for_each_match<T: Copy>(a: &[T], b: &[T], holds: impl Fn(T, T) -> bool, mut take: impl FnMut(usize)) {
    let length = a.len().min(b.len());
    let (a_chunks, _) = a[..length].as_chunks::<LANES>();
    let (b_chunks, _) = b[..length].as_chunks::<LANES>();
    for (chunk, (a, b)) in a_chunks.iter().zip(b_chunks).enumerate() {
        let mut mask = (0..LANES).fold(0u32, |mask, lane| mask | u32::from(holds(a[lane], b[lane])) << lane);
        while mask != 0 {
            take(chunk * LANES + mask.trailing_zeros() as usize);
            mask &= mask - 1;
        }
    }
    (a_chunks.len() * LANES..length).filter(|&place| holds(a[place], b[place])).for_each(take);
}

/// NaN is passed over. Plain comparisons in several lanes become vector instructions, as `f64::min` does not.
fn range_of(heights: &[f64]) -> [f64; 2] {
    let mut lows = [f64::INFINITY; 8];
    let mut highs = [f64::NEG_INFINITY; 8];
    let mut widen = |heights: &[f64]| {
        for ((low, high), &height) in lows.iter_mut().zip(&mut highs).zip(heights) {
            *low = if height < *low { height } else { *low };
            *high = if height > *high { height } else { *high };
        }
    };
    let (chunks, rest) = heights.as_chunks::<8>();
    for chunk in chunks {
        widen(chunk);
    }
    widen(rest);
    [lows.into_iter().fold(f64::INFINITY, f64::min), highs.into_iter().fold(f64::NEG_INFINITY, f64::max)]
}

/// Guesses as if the levels were evenly spaced, and searches where that is wrong.
fn classify(heights: &[f64], levels: &[f64]) -> Vec<i32> {
    let bounds = [&[f64::NEG_INFINITY], levels, &[f64::INFINITY]].concat();
    let (first, per_unit) = match *levels {
        [first, .., last] => (first, (levels.len() - 1) as f64 / (last - first)),
        [only] => (only, f64::MAX),
        [] => (0.0, 0.0),
    };
    let class_of = |&height: &f64| {
        let guess = (((height - first) * per_unit + (1.0 + GUESS_BIAS)) as i32).clamp(0, levels.len() as i32);
        if (bounds[guess as usize] <= height) & (height < bounds[guess as usize + 1]) {
            guess
        } else if height.is_nan() {
            NO_DATA
        } else {
            levels.partition_point(|&level| level <= height) as i32
        }
    };
    heights.iter().map(class_of).collect()
}

fn squares_of(classes: &[i32], stride: usize) -> Vec<Square> {
    let rows: Vec<&[i32]> = classes.chunks(stride).collect();
    let mut squares = Vec::with_capacity(classes.len());
    for (y, pair) in rows.windows(2).enumerate() {
        let with_data = if y == 0 || y + 2 == rows.len() { Square::Neighbours } else { Square::Own };
        let lefts = pair[0].iter().zip(pair[1]);
        let rights = pair[0][1..].iter().zip(&pair[1][1..]);
        squares.extend(
            lefts.zip(rights).map(|((a, b), (c, d))| if a | b | c | d < 0 { Square::Missing } else { with_data }),
        );
        squares.push(Square::Missing);
    }
    squares.resize(classes.len(), Square::Missing);
    squares
}
