//! What a context costs in bits.

use super::Counts;
use crate::symbols::StreamLayout;
use std::sync::LazyLock;

const TABULATED: usize = 4096;

/// `log2 Γ(n + δ) − log2 Γ(δ)` for small `n`.
struct LogGamma {
    delta: f64,
    table: Vec<f64>,
}

impl LogGamma {
    fn new(delta: f64) -> Self {
        let mut sum = 0.0;
        let table = (0..TABULATED).map(|n| {
            let before = sum;
            sum += libm::log2(n as f64 + delta);
            before
        });
        Self { delta, table: table.collect() }
    }

    // `libm` gives the same result on every processor, so every machine grows the same tree.
    #[inline]
    fn at(&self, n: u32) -> f64 {
        self.table.get(n as usize).copied().unwrap_or_else(|| {
            (libm::lgamma(f64::from(n) + self.delta) - libm::lgamma(self.delta)) * std::f64::consts::LOG2_E
        })
    }
}

static OF_TOTALS: LazyLock<LogGamma> = LazyLock::new(|| LogGamma::new(1.0));
static OF_FOUR: LazyLock<LogGamma> = LazyLock::new(|| LogGamma::new(1.0 / 4.0));
static OF_EIGHT: LazyLock<LogGamma> = LazyLock::new(|| LogGamma::new(1.0 / 8.0));

pub struct Costs {
    symbols: usize,
    totals: &'static LogGamma,
    each: &'static LogGamma,
    /// The bits that store a node without children, and the further bits of one that has some.
    leaf: f64,
    branching: f64,
}

impl Costs {
    pub fn new(layout: StreamLayout) -> Self {
        Self {
            symbols: layout.symbols,
            totals: &OF_TOTALS,
            each: if layout.symbols == 4 { &OF_FOUR } else { &OF_EIGHT },
            leaf: 4.0,
            branching: f64::from(4 + (1 << layout.digit_bits)),
        }
    }

    /// The length of an adaptive code that starts each of the N symbols at the count 1/N.
    #[inline]
    pub fn of_symbols(&self, counts: &Counts) -> f64 {
        let counts = &counts[..self.symbols];
        counts.iter().fold(self.totals.at(counts.iter().sum()), |bits, &count| bits - self.each.at(count))
    }

    pub fn of_node(&self, has_children: bool) -> f64 {
        self.leaf + if has_children { self.branching } else { 0.0 }
    }
}

pub fn without(counts: Counts, part: &Counts) -> Counts {
    std::array::from_fn(|k| counts[k] - part[k])
}
