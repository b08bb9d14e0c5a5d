//! The turns of chains whose starts and lengths are stored elsewhere. The context is the last turns and no more,
//! as in the paper.

use super::{Chain, Connectivity};
use crate::error::Result;
use crate::symbols::{Context, StreamLayout, SymbolChannel, View, Walk};

const fn views(digit_bits: u32) -> [View; 15] {
    let orders = [0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 1, 3, 7];
    let mut views = [View { digits: 0, history: 0, detail: 0 }; 15];
    let mut i = 0;
    while i < 15 {
        views[i] =
            View { digits: 0, history: (1 << (digit_bits * orders[i])) - 1, detail: if i >= 12 { 7 } else { 0 } };
        i += 1;
    }
    views
}

pub fn layout(connectivity: Connectivity) -> StreamLayout {
    match connectivity {
        Connectivity::Four => StreamLayout { symbols: 4, digit_bits: 2, digits: 30, views: &const { views(2) } },
        Connectivity::Eight => StreamLayout { symbols: 8, digit_bits: 3, digits: 20, views: &const { views(3) } },
    }
}

/// One pass over chains of one connectivity. When decoding, their directions are overwritten.
pub struct PathWalk<'a>(pub &'a mut [Chain]);

impl Walk for PathWalk<'_> {
    type Output = ();

    fn walk(self, channel: &mut impl SymbolChannel) -> Result<()> {
        for chain in self.0 {
            let (directions, bits) = (chain.connectivity.directions(), layout(chain.connectivity).digit_bits);
            let allowed = u8::MAX >> (8 - directions);
            // A chain starts as if it had just turned back, which real chains seldom do.
            let (mut history, mut heading) = (u64::from(directions / 2), 0);
            for direction in &mut chain.directions {
                let context = Context { digits: history & ((1 << 60) - 1), history, detail: heading.into(), allowed };
                let turn = channel.code(&context, direction.wrapping_sub(heading) % directions);
                heading = (heading + turn) % directions;
                *direction = heading;
                history = history << bits | u64::from(turn);
            }
        }
        Ok(())
    }
}
