//! The pixels of one ink, as a bitmap. A pixel goes by its place in that.

use mapchain_codec::chain::Connectivity;
use std::ops::Range;

/// The numbers of the directions, which go clockwise. The odd ones between are the corners.
pub const EAST: usize = 0;
pub const SOUTH: usize = 2;
pub const WEST: usize = 4;
pub const NORTH: usize = 6;

/// A bit for each pixel, with a margin of one. Pages without ink are never touched, so they take no memory.
pub struct Plate {
    bits: Vec<u64>,
    pub(super) stride: usize,
    /// The places that have ink, in order.
    pub(super) pixels: Vec<usize>,
    /// The offsets of the eight neighbours, by direction.
    pub(super) steps: [isize; 8],
}

impl Plate {
    pub fn new(width: usize, height: usize) -> Self {
        let stride = width + 2;
        let steps = std::array::from_fn(|direction| {
            let [right, down] = Connectivity::Eight.step(direction as u8);
            right as isize + down as isize * stride as isize
        });
        Self { bits: vec![0; (stride * (height + 2)).div_ceil(64)], stride, pixels: Vec::new(), steps }
    }

    /// Inks a run. Runs must come from left to right, and from the top down.
    pub fn add(&mut self, y: usize, columns: Range<u32>) {
        let row_start = (y + 1) * self.stride + 1;
        for x in columns {
            self.add_pixel(row_start + x as usize);
        }
    }

    pub(super) fn add_pixel(&mut self, place: usize) {
        self.flip(place);
        self.pixels.push(place);
    }

    /// Leaves `pixels` as it is.
    pub(super) fn flip(&mut self, place: usize) {
        self.bits[place / 64] ^= 1 << (place % 64);
    }

    pub(super) fn has(&self, place: usize) -> bool {
        self.bits[place / 64] >> (place % 64) & 1 == 1
    }

    /// A bit for each direction in which the neighbour has ink.
    pub(super) fn neighbourhood(&self, place: usize) -> usize {
        let has_ink = |step: isize| usize::from(self.has(place.wrapping_add_signed(step)));
        self.steps.iter().rev().fold(0, |bits, &step| bits << 1 | has_ink(step))
    }

    /// The neighbours that a line goes on to. A corner that can be reached by way of a side is not one.
    pub(super) fn links(&self, place: usize) -> impl Iterator<Item = usize> {
        let ring = twice_round(self.neighbourhood(place));
        let is_link = move |&direction: &usize| {
            let has_ink = ring >> direction & 1 == 1;
            let is_side = direction % 2 == 0;
            has_ink && (is_side || ring >> (direction - 1) & 0b101 == 0)
        };
        (0..8).filter(is_link).map(move |direction| place.wrapping_add_signed(self.steps[direction]))
    }

    /// The number of links: 1 at the end of a line, and more than 2 at a junction.
    pub(super) fn degree(&self, place: usize) -> usize {
        self.links(place).count()
    }
}

/// A neighbourhood followed by itself, so that shifts wrap round.
pub const fn twice_round(neighbourhood: usize) -> usize {
    neighbourhood | neighbourhood << 8
}
