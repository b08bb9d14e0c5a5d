//! The turns of chains whose starts and lengths are stored elsewhere. The context is the last turns and no more,
//! as in the paper.

use super::{Chain, Connectivity};
use crate::error::Result;
use crate::symbols::{Context, ContextMask, MIXED_CONTEXTS, StreamLayout, SymbolChannel, Walk};

/// How many past turns each context of the mixing coder sees.
const ORDERS: [u32; MIXED_CONTEXTS] = [0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 1, 3, 7];
/// From this context on, they see the heading too.
const FIRST_WITH_HEADING: usize = 12;
const HEADING: u64 = 7;
/// The part of the history that a context tree sees.
const DIGITS: u64 = (1 << 60) - 1;

const fn masks(digit_bits: u32) -> [ContextMask; MIXED_CONTEXTS] {
    let mut masks = [ContextMask { digits: 0, history: 0, detail: 0 }; MIXED_CONTEXTS];
    let mut i = 0;
    while i < MIXED_CONTEXTS {
        masks[i].history = (1 << (digit_bits * ORDERS[i])) - 1;
        if i >= FIRST_WITH_HEADING {
            masks[i].detail = HEADING;
        }
        i += 1;
    }
    masks
}

pub fn layout(connectivity: Connectivity) -> StreamLayout {
    match connectivity {
        Connectivity::Four => StreamLayout { symbols: 4, digit_bits: 2, digits: 30, masks: &const { masks(2) } },
        Connectivity::Eight => StreamLayout { symbols: 8, digit_bits: 3, digits: 20, masks: &const { masks(3) } },
    }
}

/// One pass over chains of one connectivity. When decoding, their directions are overwritten.
pub struct PathWalk<'a>(pub &'a mut [Chain]);

impl Walk for PathWalk<'_> {
    type Output = ();

    fn walk(self, channel: &mut impl SymbolChannel) -> Result<()> {
        for chain in self.0 {
            let directions = chain.connectivity.directions();
            let digit_bits = layout(chain.connectivity).digit_bits;
            let allowed = u8::MAX >> (8 - directions);
            // A chain starts as if it had just turned back, which real chains seldom do.
            let mut history = u64::from(directions / 2);
            let mut heading = 0;
            for direction in &mut chain.directions {
                let context = Context { digits: history & DIGITS, history, detail: heading.into(), allowed };
                let turn = channel.code(&context, direction.wrapping_sub(heading) % directions);
                heading = (heading + turn) % directions;
                *direction = heading;
                history = history << digit_bits | u64::from(turn);
            }
        }
        Ok(())
    }
}
