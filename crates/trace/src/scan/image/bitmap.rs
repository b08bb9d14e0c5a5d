//! A bit for each cell, and Rosenfeld's parallel thinning on 64 cells at a time.

use super::Grid;

/// A column and a row.
pub type Cell = [i32; 2];

/// The eight neighbours, clockwise from the east. The odd ones are the corners.
const STEPS: [Cell; 8] = [[1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1]];
/// North, south, east and west, as places in `STEPS`.
const PEELING_ORDER: [usize; 4] = [6, 2, 0, 4];

/// It has an empty margin: a row above and below, and a word on either side.
#[derive(Clone, PartialEq, Debug)]
pub struct Bitmap {
    width: usize,
    height: usize,
    stride: usize,
    words: Vec<u64>,
}

/// Bit by bit, whether any of the words is set, and whether several are.
#[inline]
fn any_and_several(words: impl IntoIterator<Item = u64>) -> (u64, u64) {
    words.into_iter().fold((0, 0), |(any, several), word| (any | word, several | any & word))
}

/// A bit for each of up to 64 values that is above the threshold.
#[inline]
fn packed(values: &[f32], threshold: f32) -> u64 {
    /// Multiplying by this gathers the low bits of eight bytes in the top one.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut flags = [0u8; 64];
    for (flag, &value) in flags.iter_mut().zip(values) {
        *flag = u8::from(value > threshold);
    }
    let (eights, _) = flags.as_chunks::<8>();
    eights.iter().rev().fold(0, |bits, &eight| bits << 8 | u64::from_le_bytes(eight).wrapping_mul(GATHER) >> 56)
}

impl Bitmap {
    pub fn new(width: usize, height: usize) -> Self {
        let stride = width.div_ceil(64) + 2;
        Self { width, height, stride, words: vec![0; stride * (height + 2)] }
    }

    /// The cells whose value is above `threshold`.
    pub fn above(grid: &Grid, threshold: f32) -> Self {
        let mut bitmap = Self::new(grid.width, grid.height);
        for y in 0..grid.height {
            let words = &mut bitmap.words[(y + 1) * bitmap.stride + 1..];
            for (word, values) in words.iter_mut().zip(grid.row(y).chunks(64)) {
                *word = packed(values, threshold);
            }
        }
        bitmap
    }

    pub fn height(&self) -> usize {
        self.height
    }

    #[inline]
    fn place(&self, [x, y]: Cell) -> usize {
        (y + 1) as usize * self.stride * 64 + (x + 64) as usize
    }

    #[inline]
    fn holds(&self, [x, y]: Cell) -> bool {
        (x as usize) < self.width && (y as usize) < self.height
    }

    #[inline]
    pub fn has(&self, cell: Cell) -> bool {
        self.holds(cell) && self.words[self.place(cell) / 64] >> (self.place(cell) % 64) & 1 == 1
    }

    /// Does nothing beyond the edge.
    #[inline]
    pub fn set(&mut self, cell: Cell, is_set: bool) {
        if self.holds(cell) {
            let place = self.place(cell);
            let word = &mut self.words[place / 64];
            *word = *word & !(1 << (place % 64)) | u64::from(is_set) << (place % 64);
        }
    }

    /// Sets the cells of another bitmap, whose first one is put at `corner`.
    pub fn add(&mut self, other: &Self, corner: Cell) {
        for [x, y] in other.cells() {
            self.set([corner[0] + x, corner[1] + y], true);
        }
    }

    /// The cells that are set, row by row.
    pub fn cells(&self) -> impl Iterator<Item = Cell> {
        self.words.iter().enumerate().filter(|(_, word)| **word != 0).flat_map(move |(index, &word)| {
            let left = (index % self.stride) as i32 * 64 - 64;
            let y = (index / self.stride) as i32 - 1;
            let remaining = std::iter::successors(Some(word), |bits| Some(bits & (bits - 1)).filter(|&rest| rest != 0));
            remaining.map(move |bits| [left + bits.trailing_zeros() as i32, y])
        })
    }

    /// For each of `STEPS`, the neighbours of the cells of a word.
    #[inline]
    fn neighbours(&self, index: usize) -> [u64; 8] {
        let east = |index: usize| self.words[index] >> 1 | self.words[index + 1] << 63;
        let west = |index: usize| self.words[index] << 1 | self.words[index - 1] >> 63;
        let above = index - self.stride;
        let below = index + self.stride;
        [
            east(index),
            east(below),
            self.words[below],
            west(below),
            west(index),
            west(above),
            self.words[above],
            east(above),
        ]
    }

    /// The neighbours that a line goes on to. A corner that can be reached by way of a side is not one.
    #[inline]
    pub fn links(&self, cell: Cell) -> impl ExactSizeIterator<Item = Cell> + use<> {
        let place = self.place(cell) - 1;
        // The three cells of a row, from the left.
        let triple = |place: usize| {
            let pair = u128::from(self.words[place / 64 + 1]) << 64 | u128::from(self.words[place / 64]);
            (pair >> (place % 64)) as u8 & 0b111
        };
        let above = triple(place - 64 * self.stride);
        let level = triple(place);
        let below = triple(place + 64 * self.stride);
        let ring = level >> 2 | (below & 4) >> 1 | (below & 2) << 1 | (below & 1) << 3 | (level & 1) << 4 | above << 5;
        let sides = ring & 0b0101_0101;
        let mut links = ring & !(sides.rotate_left(1) | sides.rotate_right(1));
        (0..links.count_ones()).map(move |_| {
            let [right, down] = STEPS[links.trailing_zeros() as usize];
            links &= links - 1;
            [cell[0] + right, cell[1] + down]
        })
    }

    /// The cells that have any number of links but two: dots, ends and junctions.
    pub fn nodes(&self) -> Self {
        let mut nodes = self.clone();
        for (index, word) in nodes.words.iter_mut().enumerate().filter(|(_, word)| **word != 0) {
            let around = self.neighbours(index);
            let mut at_least = [0; 3];
            for side in [0, 2, 4, 6] {
                for link in [around[side], around[side + 1] & !around[side] & !around[(side + 2) % 8]] {
                    at_least = [at_least[0] | link, at_least[1] | at_least[0] & link, at_least[2] | at_least[1] & link];
                }
            }
            *word &= !at_least[1] | at_least[2];
        }
        nodes
    }

    /// Peels strokes until they are one cell wide. Pieces, holes and the ends of lines stay.
    pub fn thin(&mut self) {
        let mut peeled: Vec<(usize, u64)> = Vec::new();
        // A word is at rest once it has been tried from all four sides since anything around it changed.
        let mut tries_left = vec![PEELING_ORDER.len() as u8; self.words.len()];
        let mut restless: Vec<usize> = (0..self.words.len()).filter(|&index| self.words[index] != 0).collect();
        for side in PEELING_ORDER.into_iter().cycle() {
            if restless.is_empty() {
                break;
            }
            restless.retain(|&index| {
                let removable = self.removable(index, side);
                if removable != 0 {
                    peeled.push((index, removable));
                }
                tries_left[index] -= 1;
                tries_left[index] > 0
            });
            for (index, removable) in peeled.drain(..) {
                self.words[index] &= !removable;
                let columns = index - (removable & 1) as usize..index + 1 + (removable >> 63) as usize;
                for near in columns.flat_map(|middle| [middle - self.stride, middle, middle + self.stride]) {
                    if tries_left[near] == 0 {
                        restless.push(near);
                    }
                    tries_left[near] = PEELING_ORDER.len() as u8;
                }
            }
        }
    }

    /// The cells of a word that are bare on one side, join nothing, and are not the end of a line.
    #[inline]
    fn removable(&self, index: usize, side: usize) -> u64 {
        let around = self.neighbours(index);
        // Yokoi's connectivity number counts the sides where ink follows a gap, and must be 1.
        let start = |i: usize| !around[i] & (around[i + 1] | around[(i + 2) % 8]);
        let (is_connected, is_connecting) = any_and_several([start(0), start(2), start(4), start(6)]);
        let (_, is_no_end) = any_and_several(around);
        self.words[index] & !around[side] & is_connected & !is_connecting & is_no_end
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Classes;
    use mapchain_codec::chain::Connectivity;

    #[test]
    fn thinning_keeps_pieces_and_holes_across_the_borders_of_words() {
        let topology = |bitmap: &Bitmap| {
            [(true, Connectivity::Eight), (false, Connectivity::Four)].map(|(is_ink, connectivity)| {
                let key = |place: i32| (bitmap.has([place % 132 - 1, place / 132 - 1]) == is_ink).then_some(0);
                Classes { width: 132, keys: (0..132 * 12).map(key).collect() }.components(connectivity).len()
            })
        };
        for seed in 0..20 {
            let mut random = fastrand::Rng::with_seed(seed);
            let noise = Grid { width: 130, height: 10, values: (0..1300).map(|_| random.f32()).collect() };
            let thick = Bitmap::above(&noise.blurred(0.8), 0.5);
            let mut thin = thick.clone();
            thin.thin();
            assert_eq!(topology(&thin), topology(&thick));
            assert!(thin.nodes().cells().eq(thin.cells().filter(|&cell| thin.links(cell).len() != 2)));
            assert!(thin.cells().all(|cell| thick.has(cell)));
            assert!(thin.cells().count() < thick.cells().count() * 2 / 3);
        }
    }

    #[test]
    fn a_corner_behind_a_side_is_no_link() {
        let mut bitmap = Bitmap::new(70, 3);
        for cell in [[63, 1], [64, 1], [64, 2], [62, 0]] {
            bitmap.set(cell, true);
        }
        assert_eq!(Vec::from_iter(bitmap.links([63, 1])), [[64, 1], [62, 0]]);
    }
}
