//! What a context costs in bits: the length of an adaptive code with a Dirichlet prior, in closed form.

use super::Counts;
use crate::symbols::StreamLayout;
use std::sync::LazyLock;

const TABLE_SIZE: usize = 4096;
/// About what it takes to store a node without children.
const LEAF_BITS: f64 = 4.0;
/// About what it takes to name the digit that a node asks for.
const DIGIT_CHOICE_BITS: u32 = 4;

/// `log2 Γ(n + δ) − log2 Γ(δ)`, from a table for small `n`.
///
/// `libm` gives the same result on every processor, so every machine grows the same tree.
struct LogGamma {
    delta: f64,
    table: Vec<f64>,
}

impl LogGamma {
    fn new(delta: f64) -> Self {
        let mut table = Vec::with_capacity(TABLE_SIZE);
        let mut sum = 0.0;
        for n in 0..TABLE_SIZE {
            table.push(sum);
            sum += libm::log2(n as f64 + delta);
        }
        Self { delta, table }
    }

    #[inline]
    fn at(&self, n: u32) -> f64 {
        match self.table.get(n as usize) {
            Some(&bits) => bits,
            None => (libm::lgamma(f64::from(n) + self.delta) - libm::lgamma(self.delta)) * std::f64::consts::LOG2_E,
        }
    }
}

static OF_TOTAL: LazyLock<LogGamma> = LazyLock::new(|| LogGamma::new(1.0));
static OF_ONE_IN_FOUR: LazyLock<LogGamma> = LazyLock::new(|| LogGamma::new(1.0 / 4.0));
static OF_ONE_IN_EIGHT: LazyLock<LogGamma> = LazyLock::new(|| LogGamma::new(1.0 / 8.0));

pub struct Costs {
    alphabet: usize,
    of_total: &'static LogGamma,
    of_count: &'static LogGamma,
    /// The further bits that store a node with children: its digit, and a flag for each value.
    branching_bits: f64,
}

impl Costs {
    pub fn new(layout: StreamLayout) -> Self {
        Self {
            alphabet: layout.symbols,
            of_total: &OF_TOTAL,
            of_count: if layout.symbols == 4 { &OF_ONE_IN_FOUR } else { &OF_ONE_IN_EIGHT },
            branching_bits: f64::from(DIGIT_CHOICE_BITS + (1 << layout.digit_bits)),
        }
    }

    /// The length of an adaptive code that starts each of the N symbols at the count 1/N.
    #[inline]
    pub fn of_symbols(&self, counts: &Counts) -> f64 {
        let counts = &counts[..self.alphabet];
        let mut bits = self.of_total.at(counts.iter().sum());
        for &count in counts {
            bits -= self.of_count.at(count);
        }
        bits
    }

    pub fn of_node(&self, has_children: bool) -> f64 {
        if has_children { LEAF_BITS + self.branching_bits } else { LEAF_BITS }
    }
}
