//! The wavefront over indices into a palette.

use super::channel::{Channel, Question};
use super::naming::{Namer, PairWeights};
use super::stripe::{Lanes, Surroundings, each_lane, unrolled};
use super::wavefront::{self, Candidates, MIDDLE, NEAR, Painter, Site};
use crate::chain::Canvas;
use crate::entropy::lanes::LaneOps;
use crate::static_tree::Features;

/// Writes the canvas, or reads into it.
#[inline(always)]
pub fn code(ops: impl LaneOps, channel: &mut impl Channel, canvas: &mut Canvas, colours: usize, pairs: &PairWeights) {
    let first = canvas.at(0, 0);
    let size = [canvas.width, canvas.height, canvas.stride];
    wavefront::code(ops, channel, &mut Namer::new(colours, pairs), &mut canvas.cells[first..], size, colours <= 2);
}

impl Painter for Namer {
    type Cell = u8;
    const COMPARES_FAR: bool = true;
    const PIXEL: Question = Question::Pixel;
    const SURPRISE: Question = Question::PixelSurprise;

    #[inline(always)]
    fn describe(
        _: impl LaneOps,
        _: Surroundings<u8>,
        [first, second, _]: &Candidates<u8>,
        planes: &mut [Lanes<u8>; 8],
    ) {
        planes[6] = *first;
        planes[7] = *second;
    }

    #[inline(always)]
    fn summary(colour: u8) -> Features {
        colour.into()
    }

    #[inline(always)]
    fn name(&mut self, _: impl LaneOps, channel: &mut impl Channel, colour: u8, site: Site<u8>) -> u8 {
        let [first, second, third] = site.candidates;
        let mut nearby = [first; 16];
        let mut others = 0;
        unrolled!(for index in [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11] => {
            let near = site.neighbour(if index < 6 { NEAR[2 + index] } else { MIDDLE[index - 6] });
            nearby[index] = near;
            others |= u32::from((near != first) & (near != second) & (near != third)) << index;
        });
        self.pick(channel, colour, &site.candidates, each_lane(others).map(|index| nearby[index % 16]), [first, second])
    }
}
