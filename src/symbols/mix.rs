//! The mixing coder: every view of a situation predicts the symbol, and a mixer weighs them.

use super::channel::ask_in_turn;
use super::{Shape, Situation, SymbolChannel, View};
use crate::entropy::{BitCoder, HeavyBlend, hash};

pub struct MixChannel<C> {
    pub coder: C,
    pub symbols: u64,
    blend: HeavyBlend<4>,
    views: &'static [View; 15],
}

impl<C> MixChannel<C> {
    pub fn new(coder: C, shape: Shape, table_bits: u32) -> Self {
        Self { coder, symbols: 0, blend: HeavyBlend::new(table_bits, [8, 8 * 64, 8 * 256]), views: shape.views }
    }
}

impl<C: BitCoder> SymbolChannel for MixChannel<C> {
    const TAKES_DETAIL: bool = true;
    #[inline(never)]
    fn code(&mut self, situation: &Situation, symbol: u8) -> u8 {
        self.symbols += 1;
        let seen = self.views.map(|view| {
            let near = hash(situation.allowed.into(), situation.digits & view.digits);
            hash(hash(near, situation.history & view.history), situation.detail & view.detail)
        });
        ask_in_turn(situation.allowed, |candidate| {
            let contexts = seen.map(|context| hash(context, candidate.into()));
            let k = usize::from(candidate);
            let selectors = [k, k << 6 | situation.history as usize & 63, k << 8 | situation.digits as usize & 255];
            self.blend.code(&mut self.coder, contexts, selectors, symbol == candidate)
        })
    }
}
