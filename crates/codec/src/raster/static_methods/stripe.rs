//! A wavefront: 32 rows are coded side by side, each three pixels behind the one above. All the neighbours of a step's
//! pixels are then known, so their contexts are worked out together, in vector lanes.
//!
//! A stripe keeps its rows skewed, so that the pixels of one step lie next to each other, as do their neighbours in
//! any one direction.

pub use crate::entropy::lanes::{LANES, Lanes, each_lane};
use std::ops::Range;

/// Where a neighbour lies, as (rightwards, upwards).
pub type Offset = (isize, usize);

const SKEW: usize = 3;
/// No neighbour lies further up, or further to a side.
const ROWS_ABOVE: usize = 4;
const MARGIN: usize = 6;
const STRIDE: usize = ROWS_ABOVE + LANES;
/// The steps before the first that its neighbours reach into.
const LEAD: usize = MARGIN + SKEW * ROWS_ABOVE;

/// The cells from those steps up to the one after the first.
const SURROUNDINGS: usize = (LEAD + 2) * STRIDE;

pub const HERE: Offset = (0, 0);
pub const WEST: Offset = (-1, 0);
pub const NORTH: Offset = (0, 1);
pub const NORTH_WEST: Offset = (-1, 1);
pub const NORTH_EAST: Offset = (1, 1);

#[derive(Clone)]
pub struct Stripe<T> {
    cells: Vec<T>,
    width: usize,
}

#[inline(always)]
fn place(step: usize, (right, up): Offset) -> usize {
    (step + LEAD - SKEW * up).wrapping_add_signed(right) * STRIDE + ROWS_ABOVE - up
}

/// All that one step can see. Its length is fixed, so that a constant offset needs no check.
#[derive(Clone, Copy)]
pub struct Surroundings<'a, T>(&'a [T; SURROUNDINGS]);

impl<'a, T> Surroundings<'a, T> {
    #[inline(always)]
    pub fn at(self, offset: Offset) -> &'a Lanes<T> {
        &self.0[place(0, offset)..][..LANES].as_chunks().0[0]
    }
}

/// Runs the body for each item of a constant list of up to 24, with no loop, so that each is a constant too.
macro_rules! unrolled {
    (for $item:pat in $list:expr => $body:block) => {
        unrolled!($item, $list, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23)
    };
    ($item:pat, $list:expr, $body:block, $($index:literal)*) => {
        $(if let Some(&$item) = $list.get($index) $body)*
    };
}
pub(super) use unrolled;

/// The rows of each stripe, where those from `first` up to `height` are coded.
pub fn stripes(first: usize, height: usize) -> impl Iterator<Item = Range<usize>> {
    (first..height).step_by(LANES).map(move |top| top..(top + LANES).min(height))
}

impl<T: Copy + Default> Stripe<T> {
    /// The rows above it are zeros.
    pub fn new(width: usize) -> Self {
        Self { cells: vec![T::default(); (LEAD + width + 2 * MARGIN + SKEW * LANES + 1) * STRIDE], width }
    }

    /// The number of steps that take `rows` rows from margin to margin.
    pub fn steps(&self, rows: usize) -> usize {
        self.width + 2 * MARGIN + SKEW * (rows - 1)
    }

    /// The lanes that are on a pixel at `step`.
    #[inline(always)]
    pub fn on_pixels(&self, step: usize, rows: usize) -> u32 {
        let reached = |column: usize| (1u64 << ((step + SKEW).saturating_sub(column) / SKEW).min(rows)) - 1;
        (reached(MARGIN) ^ reached(MARGIN + self.width)) as u32
    }

    #[inline(always)]
    pub fn around(&self, step: usize) -> Surroundings<'_, T> {
        Surroundings(&self.cells[step * STRIDE..][..SURROUNDINGS].as_chunks().0[0])
    }

    #[inline(always)]
    pub fn neighbour_of(&self, x: usize, lane: usize, offset: Offset) -> T {
        self.around(MARGIN + x + SKEW * lane).at(offset)[lane]
    }

    /// Sets the pixels of `step`. A margin on the left takes the pixel to the north-east, and one on the right that to
    /// the west.
    #[inline(always)]
    pub fn set(&mut self, step: usize, pixels: &Lanes<T>) {
        let here = place(step, (0, 0));
        self.cells[here..here + LANES].copy_from_slice(pixels);
        if (MARGIN + SKEW * LANES..MARGIN + self.width).contains(&step) {
            return;
        }
        for (first_column, source) in [(0, NORTH_EAST), (MARGIN + self.width, WEST)] {
            let Some(last_lane) = step.checked_sub(first_column).map(|steps| steps / SKEW) else { continue };
            for lane in (last_lane + 1).saturating_sub(MARGIN / SKEW)..(last_lane + 1).min(LANES) {
                self.cells[here + lane] = self.cells[place(step, source) + lane];
            }
        }
    }

    /// Where the row `up` above `lane` begins, its margin included.
    fn row_start(lane: usize, up: usize) -> usize {
        place(SKEW * lane, (0, up)) + lane
    }

    #[inline(always)]
    pub fn write_row(&mut self, lane: usize, row: &[T]) {
        let cells = &mut self.cells[Self::row_start(lane, 0) + MARGIN * STRIDE..];
        for (step, &pixel) in cells.as_chunks_mut::<STRIDE>().0.iter_mut().zip(row) {
            step[0] = pixel;
        }
    }

    #[inline(always)]
    pub fn read_row(&self, lane: usize, row: &mut [T]) {
        let cells = &self.cells[Self::row_start(lane, 0) + MARGIN * STRIDE..];
        for (step, pixel) in cells.as_chunks::<STRIDE>().0.iter().zip(row) {
            *pixel = step[0];
        }
    }

    /// Makes all rows above the stripe equal `row`, which goes on to both sides.
    pub fn start_below(&mut self, row: &[T]) {
        for up in 1..=ROWS_ABOVE {
            for column in 0..self.width + 2 * MARGIN {
                self.cells[Self::row_start(0, up) + column * STRIDE] =
                    row[column.saturating_sub(MARGIN).min(self.width - 1)];
            }
        }
    }

    /// Makes the last rows those above the next stripe.
    pub fn move_down(&mut self) {
        // The rows above one step of the next stripe lie together, 32 rows further on in this one.
        let first = place(0, (0, ROWS_ABOVE));
        for step in 0..self.width + 2 * MARGIN + SKEW * (ROWS_ABOVE - 1) {
            let to = first + step * STRIDE;
            let from = to + SKEW * LANES * STRIDE + LANES;
            self.cells.copy_within(from..from + ROWS_ABOVE, to);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The pixel at any place, by the rules of the specification.
    fn pixel(x: isize, y: isize, width: usize) -> u32 {
        match x {
            _ if y < 0 => 0,
            ..0 => pixel(x + 1, y - 1, width),
            _ => 1 + 1000 * y as u32 + x.min(width as isize - 1) as u32,
        }
    }

    #[test]
    fn each_pixel_comes_once_and_after_all_its_neighbours() {
        for (width, height) in [(1, 70), (2, 33), (7, 1), (95, 64), (200, 66)] {
            let mut stripe = Stripe::new(width);
            let mut visits = 0;
            for rows in stripes(0, height) {
                for step in 0..stripe.steps(rows.len()) {
                    let mut pixels = [u32::MAX; LANES];
                    for lane in each_lane(stripe.on_pixels(step, rows.len())) {
                        let x = (step - MARGIN - SKEW * lane) as isize;
                        let y = (rows.start + lane) as isize;
                        for (right, up) in [(-6, 0), WEST, (2, 1), (-6, 1), (5, 2), (6, 4), (-6, 4)] {
                            assert_eq!(
                                stripe.around(step).at((right, up))[lane],
                                pixel(x + right, y - up as isize, width)
                            );
                        }
                        pixels[lane] = pixel(x, y, width);
                        visits += 1;
                    }
                    stripe.set(step, &pixels);
                }
                stripe.move_down();
            }
            assert_eq!(visits, width * height);
        }
    }
}
