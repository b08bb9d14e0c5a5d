//! The logistic function and its inverse, as tables built with integers. Log-odds are in 256ths.

use super::Probability;

/// Just under 12, where a chance in 65,536ths is as near to certain as it can be.
const MAX_ODDS: i32 = 3071;

static SQUASH: [u16; 2 * MAX_ODDS as usize + 1] = {
    /// e^(-1/256) in 2^32nds.
    const DECAY: u64 = 4_278_222_805;
    const MIDDLE: usize = MAX_ODDS as usize;
    let mut table = [0; 2 * MIDDLE + 1];
    let mut odds_against = 1u64 << 32;
    let mut x = 0;
    while x <= MIDDLE {
        let chance = ((1 << 49) / ((1 << 32) + odds_against)).div_ceil(2);
        let chance = if chance > 65535 { 65535 } else { chance };
        table[MIDDLE + x] = chance as u16;
        table[MIDDLE - x] = (65536 - chance) as u16;
        odds_against = (odds_against * DECAY) >> 32;
        x += 1;
    }
    table
};

/// For each run of 16 chances, the least log-odds that reach its middle.
static STRETCH: [i16; 4096] = {
    let mut table = [0; 4096];
    let mut x = 0;
    let mut slot = 0;
    while slot < table.len() {
        while (SQUASH[x] as usize) < 16 * slot + 8 {
            x += 1;
        }
        table[slot] = (x as i32 - MAX_ODDS) as i16;
        slot += 1;
    }
    table
};

#[inline(always)]
pub fn clamp_odds(log_odds: i32) -> i32 {
    log_odds.clamp(-MAX_ODDS, MAX_ODDS)
}

/// The chance that has these log-odds.
#[inline(always)]
pub fn squash(log_odds: i32) -> Probability {
    Probability::from_table(SQUASH[(clamp_odds(log_odds) + MAX_ODDS) as usize])
}

/// The log-odds of a chance.
#[inline(always)]
pub fn stretch(chance: Probability) -> i32 {
    STRETCH[chance.get() as usize >> 4].into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tables_follow_the_logistic_function() {
        for x in -MAX_ODDS..=MAX_ODDS {
            let exact = 65536.0 / (1.0 + (-f64::from(x) / 256.0).exp());
            assert!((f64::from(squash(x).get()) - exact).abs() <= 1.0, "at {x}");
        }
        assert!((-1000..1000).all(|x| (stretch(squash(x)) - x).abs() <= 2));
    }
}
