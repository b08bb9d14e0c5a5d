//! The mixing coder: every view of a context predicts the symbol, and a mixer weighs them.

use super::channel::ask_in_turn;
use super::{Context, StreamLayout, SymbolChannel, View};
use crate::entropy::{BitCoder, HeavyMixer, hash};

pub struct MixChannel<C> {
    pub coder: C,
    pub symbols: u64,
    blend: HeavyMixer<4>,
    views: &'static [View; 15],
}

impl<C> MixChannel<C> {
    pub fn new(coder: C, layout: StreamLayout, table_bits: u32) -> Self {
        Self { coder, symbols: 0, blend: HeavyMixer::new(table_bits, [8, 8 * 64, 8 * 256]), views: layout.views }
    }
}

impl<C: BitCoder> SymbolChannel for MixChannel<C> {
    const TAKES_DETAIL: bool = true;
    #[inline(never)]
    fn code(&mut self, context: &Context, symbol: u8) -> u8 {
        self.symbols += 1;
        let seen = self.views.map(|view| {
            let near = hash(context.allowed.into(), context.digits & view.digits);
            hash(hash(near, context.history & view.history), context.detail & view.detail)
        });
        ask_in_turn(context.allowed, |candidate| {
            let contexts = seen.map(|context| hash(context, candidate.into()));
            let k = usize::from(candidate);
            let selectors = [k, k << 6 | context.history as usize & 63, k << 8 | context.digits as usize & 255];
            self.blend.code(&mut self.coder, contexts, selectors, symbol == candidate)
        })
    }
}
