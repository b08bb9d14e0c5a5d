//! Counts as they are stored, and what they cost.
//!
//! A count of `n` is uncertain by about its square root, so it is stored by that root, in steps of √3. Finer steps
//! would cost more bits than they save.

use std::sync::LazyLock;

const TABLED_COUNTS: usize = 1 << 14;

static WEIGHTED_LOGS: LazyLock<Vec<f32>> =
    LazyLock::new(|| (0..TABLED_COUNTS).map(|count| computed_weighted_log(count as u32) as f32).collect());

fn computed_weighted_log(count: u32) -> f64 {
    f64::from(count) * libm::log2(count.max(1).into())
}

/// `count * log2(count)`. The bits that some symbols take are this of their total, less this of each one's count.
#[inline]
pub fn weighted_log(count: u32) -> f64 {
    WEIGHTED_LOGS.get(count as usize).map_or_else(|| computed_weighted_log(count), |&tabled| tabled.into())
}

/// It is 0 only for a count below a half.
pub fn root_of_count(count: f64) -> u32 {
    ((count / 3.0).sqrt().round() as u32).max((count >= 0.5).into())
}

pub fn count_of_root(root: u32) -> u64 {
    3 * u64::from(root).pow(2)
}
