//! What a walk remembers of the way it came.

use crate::entropy::hash;

/// The turns behind a walk, each as a digit of two bits in which 0 means straight on.
#[derive(Clone, Copy, Default)]
pub struct Trail {
    /// The newest turn is in the lowest bits.
    pub turns: u64,
}

impl Trail {
    #[inline(always)]
    pub fn then(self, turn: u8) -> Self {
        Self { turns: self.turns << 2 | u64::from(turn) }
    }

    /// Two digits on the straight run that the walk is in: its length against the run before, and the turn that
    /// began it. A sloping line repeats its runs, and these reach further back than single turns can.
    #[inline(always)]
    pub fn rhythm(self) -> u64 {
        let run = (self.turns | 1 << 62).trailing_zeros() / 2;
        let before = self.turns >> (2 * run);
        // A step sideways is two turns on cracks and on strokes alike.
        let previous = (before >> 4 | 1 << 62).trailing_zeros() / 2;
        u64::from((run + 2).saturating_sub(previous).min(3)) | (before & 3) << 2
    }
}

/// Remembers the turn that last followed a context: lettering and symbols repeat exactly.
pub struct MatchModel(Box<[u8; 1 << 16]>);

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
        &mut self.0[(hash(salt, context) >> 16) as usize]
    }

    #[inline(always)]
    pub fn learn(slot: &mut u8, turn: u8) {
        *slot = if *slot & 3 == turn { (*slot + 4).min(12 | turn) } else { turn };
    }
}
