//! A source of bits with a known entropy, against which the tests judge the bit models.

use super::{Decoder, Encoder, hash};

/// The chance of a one in each context.
const CHANCES: [f64; 4] = [0.02, 0.3, 0.5, 0.9];

pub struct BitSource {
    /// Each bit, after two contexts: one that decides its chance, and one that is noise.
    samples: Vec<([u32; 2], bool)>,
    ideal_bits: f64,
}

impl BitSource {
    pub fn new(seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut source = Self { samples: Vec::new(), ideal_bits: 0.0 };
        for _ in 0..40_000 {
            let context = random.usize(..CHANCES.len());
            let bit = random.f64() < CHANCES[context];
            let chance = if bit { CHANCES[context] } else { 1.0 - CHANCES[context] };
            source.ideal_bits -= chance.log2();
            source.samples.push(([hash(1, context as u64), hash(2, random.u64(..4))], bit));
        }
        source
    }

    pub fn encode(&self, mut code: impl FnMut(&mut Encoder, [u32; 2], bool) -> bool) -> Vec<u8> {
        let mut encoder = Encoder::default();
        for &(contexts, bit) in &self.samples {
            code(&mut encoder, contexts, bit);
        }
        encoder.finish()
    }

    pub fn decodes_from(&self, bytes: &[u8], mut code: impl FnMut(&mut Decoder, [u32; 2]) -> bool) -> bool {
        let mut decoder = Decoder::new(bytes);
        self.samples.iter().all(|&(contexts, bit)| code(&mut decoder, contexts) == bit)
    }

    /// How much longer `bytes` are than the ideal code, as a fraction of it.
    pub fn redundancy(&self, bytes: &[u8]) -> f64 {
        8.0 * bytes.len() as f64 / self.ideal_bits - 1.0
    }
}
