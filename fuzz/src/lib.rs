//! Entry points for fuzzing: each feeds bytes to a family of parsers, with no checksum in the way. Any result is
//! fine but a panic, a hang or a runaway allocation. `scripts/fuzz` runs them under libFuzzer, and the tests run them
//! on seeded mutations.

mod blocks;
mod files;
mod inputs;
mod recipes;
mod seeds;
mod texts;

pub use seeds::{Seed, seeds};

use mapchain::Result;

pub struct Target {
    pub name: &'static str,
    /// Feeds some bytes to parsers, and says whether they were taken.
    pub run: fn(&[u8]) -> Result<()>,
}

pub const TARGETS: &[Target] = &[
    Target { name: "container", run: files::container },
    Target { name: "description", run: files::description },
    Target { name: "tree", run: blocks::tree },
    Target { name: "raster", run: blocks::raster_block },
    // The same parser, from seeds of the static methods.
    Target { name: "static", run: blocks::raster_block },
    Target { name: "vector", run: blocks::vector_group },
    Target { name: "tiles", run: blocks::tile_section },
    Target { name: "chains", run: blocks::chain_codes },
    Target { name: "inputs", run: inputs::any },
    Target { name: "texts", run: texts::any },
    Target { name: "layouts", run: recipes::plan },
    Target { name: "recipes", run: recipes::rebuild },
];

#[cfg(test)]
mod tests {
    use super::*;

    fn mutated(seed: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
        let mut bytes = seed.to_vec();
        for _ in 0..random.usize(1..4) {
            // Headers matter most, so early bytes are favoured.
            let at = random.usize(..bytes.len()) >> random.u32(..6);
            bytes[at] = [bytes[at] ^ 1 << random.u32(..8), random.u8(..), 0, 255][random.usize(..4)];
        }
        if random.u8(..8) == 0 {
            bytes.truncate(random.usize(..bytes.len()));
        }
        bytes
    }

    #[test]
    fn mutated_input_never_makes_a_parser_panic() {
        let seeds = seeds().unwrap();
        let mut random = fastrand::Rng::with_seed(9);
        for Target { name, run } in TARGETS {
            let own: Vec<&[u8]> = seeds.iter().filter(|seed| seed.target == *name).map(|seed| &*seed.bytes).collect();
            assert!(own.iter().any(|seed| run(seed).is_ok()), "{name} has no seed that gets through");
            let refused = (0..400).filter(|_| run(&mutated(own[random.usize(..own.len())], &mut random)).is_err());
            assert!(refused.count() > 0, "{name} refused nothing");
        }
    }
}
