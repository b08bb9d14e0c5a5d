//! A match model for turns: lettering and symbols repeat exactly, so the turn that followed a long context once is
//! likely to follow it again. Slots carry no check, so contexts that collide share one.

use crate::entropy::hash;

const TABLE_BITS: u32 = 16;
// The fields of a slot.
const TURN: u8 = 3;
const ONE_REPEAT: u8 = 1 << 2;
const MAX_REPEATS: u8 = 3 * ONE_REPEAT;

/// Remembers the turn that last followed each context.
pub struct MatchModel(Box<[u8; 1 << TABLE_BITS]>);

impl Default for MatchModel {
    fn default() -> Self {
        Self(bytemuck::zeroed_box())
    }
}

impl MatchModel {
    /// The slot for a context. Its low digit is the turn that followed last time, and the next is how often
    /// in a row that turn has followed.
    #[inline(always)]
    pub fn slot(&mut self, salt: u32, context: u64) -> &mut u8 {
        &mut self.0[(hash(salt, context) >> (32 - TABLE_BITS)) as usize]
    }

    #[inline(always)]
    pub fn learn(slot: &mut u8, turn: u8) {
        *slot = if *slot & TURN == turn { (*slot + ONE_REPEAT).min(MAX_REPEATS | turn) } else { turn };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeats_are_counted_up_to_three_and_another_turn_starts_afresh() {
        let mut model = MatchModel::default();
        for (turn, repeats) in [(2, 0), (2, 1), (2, 2), (2, 3), (2, 3), (1, 0)] {
            MatchModel::learn(model.slot(0, 42), turn);
            assert_eq!(*model.slot(0, 42), repeats << 2 | turn);
        }
    }
}
