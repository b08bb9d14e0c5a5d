//! What a walk remembers of the way it came.

/// Ends a run that is longer than a trail remembers.
const RUN_STOP: u64 = 1 << 62;

/// The turns behind a walk, each as a digit of two bits in which 0 means straight on.
#[derive(Clone, Copy, Default)]
pub struct Trail {
    /// The newest turn is in the lowest bits.
    pub turns: u64,
}

impl Trail {
    /// No real walk has four junctions as its whole past, so this says "just begun".
    pub const START: Self = Self { turns: 0xFF };

    #[inline(always)]
    pub fn then(self, turn: u8) -> Self {
        Self { turns: self.turns << 2 | u64::from(turn) }
    }

    /// The newest `count` turns.
    #[inline(always)]
    pub fn last(self, count: u32) -> u64 {
        self.turns & ((1 << (2 * count)) - 1)
    }

    /// Two digits on the straight run that the walk is in: its length against the run before, and the turn that
    /// began it. A sloping line repeats its runs, and these reach further back than single turns can.
    #[inline(always)]
    pub fn rhythm(self) -> u64 {
        let run = (self.turns | RUN_STOP).trailing_zeros() / 2;
        let before = self.turns >> (2 * run);
        // A step sideways is two turns on cracks and on strokes alike.
        let previous_run = (before >> 4 | RUN_STOP).trailing_zeros() / 2;
        let comparison = (run + 2).saturating_sub(previous_run).min(3);
        u64::from(comparison) | (before & 3) << 2
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rhythm_compares_a_run_with_the_one_before_the_last_step_sideways() {
        let mut trail = [0, 0, 0, 0, 1, 2].into_iter().fold(Trail::START, Trail::then);
        for comparison in [0, 0, 0, 1, 2, 3, 3] {
            assert_eq!(trail.rhythm(), comparison | 2 << 2);
            trail = trail.then(0);
        }
    }
}
