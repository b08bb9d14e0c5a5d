//! A static pruned context tree. Each inner node asks about one of 64 features, and each leaf has fixed chances for
//! up to four symbols. Nothing is learnt while coding, so any number of blocks share one at no cost.

mod counts;
mod grow;
mod store;
mod table;

pub use counts::{count_of_root, root_of_count, weighted_log};
pub use grow::Samples;
pub use store::write;
pub use table::StaticTree;

/// What both sides know before a symbol, a bit each.
pub type Features = u64;

const SYMBOLS: usize = 4;
const FEATURES: usize = Features::BITS as usize;
/// This keeps a tree quick to read, and the places in its table within 16 bits.
const MAX_LEAVES: usize = 1 << 13;

/// How many answers a tree's question has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alphabet {
    Two = 2,
    Four = 4,
}

/// The lowest `min(count, bits)` bits set: a unary code, in which each bit says whether a threshold is passed.
#[inline(always)]
pub fn unary(count: u32, bits: u32) -> Features {
    (1 << count.min(bits)) - 1
}

/// The thresholds 1, 2, 4 and so on.
#[inline(always)]
pub fn octaves(value: u32, bits: u32) -> Features {
    unary(u32::BITS - value.leading_zeros(), bits)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entropy::{Decoder, Encoder};

    fn stored(mut samples: Samples, alphabet: Alphabet) -> Vec<u8> {
        let mut encoder = Encoder::default();
        store::write(&mut encoder, &samples.grow(1.0), alphabet, false);
        encoder.finish()
    }

    fn read(bytes: &[u8], alphabet: Alphabet) -> StaticTree {
        StaticTree::read(&mut Decoder::new(bytes), alphabet).unwrap()
    }

    #[test]
    fn the_features_that_decide_are_found_and_noise_is_pruned() {
        let mut random = fastrand::Rng::with_seed(1);
        let rule = |features: u64| if features >> 63 == 1 { features >> 7 & 1 } else { 2 + (features >> 40 & 1) } as u8;
        let mut samples = Samples::default();
        for _ in 0..20_000 {
            let features = random.u64(..);
            samples.add(features, if random.u8(..10) == 0 { random.u8(..4) } else { rule(features) });
        }
        let bytes = stored(samples, Alphabet::Four);
        assert!(bytes.len() < 30, "{} bytes", bytes.len());
        let tree = read(&bytes, Alphabet::Four);
        for features in (0..100).map(|_| random.u64(..)) {
            let [a, b, c] = tree.bounds::<2>(features).map(f64::from);
            let share = [a, b - a, c - b, 65536.0 - c][usize::from(rule(features))] / 65536.0;
            assert!((share - 0.925).abs() < 0.02, "{share}");
        }
    }

    #[test]
    fn thinned_noes_count_in_full() {
        let mut samples = Samples::default();
        for event in 0..100_000 {
            samples.add_seldom_true(0, event % 100 == 0);
        }
        let chance_of_no = f64::from(read(&stored(samples, Alphabet::Two), Alphabet::Two).bounds::<1>(0)[0]) / 65536.0;
        assert!((chance_of_no - 0.99).abs() < 0.002, "{chance_of_no}");
    }

    #[test]
    fn the_table_of_any_tree_agrees_with_walking_it_and_leaves_every_symbol_a_share() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut trees = 0;
        for _ in 0..3000 {
            let bytes: Vec<u8> = (0..200).map(|_| random.u8(..)).collect();
            let Ok(mut tree) = StaticTree::read(&mut Decoder::new(&bytes), Alphabet::Four) else { continue };
            trees += 1;
            tree.flatten();
            for features in (0..50).map(|_| random.u64(..)) {
                let [a, b, c] = tree.bounds::<2>(features);
                assert_eq!([a, b, c], tree.finder().walk(features));
                assert!(tree.flat_table().is_none_or(|table| table.bounds(features) == [a, b, c]));
                assert!(0 < a && a < b && b < c);
            }
        }
        assert!(trees > 100);
    }
}
