//! The mixing coder: every mask picks a part of the context to predict the symbol from, and a mixer weighs them.

use super::channel::{MAX_ALPHABET, ask_in_turn};
use super::{Context, ContextMask, MIXED_CONTEXTS, StreamLayout, SymbolChannel};
use crate::entropy::{BitCoder, HeavyMixer, hash};

/// So many low bits of the history and of the digits select weight sets, together with the symbol asked about.
const HISTORY_BITS: u32 = 6;
const DIGITS_BITS: u32 = 8;

pub struct MixChannel<C> {
    pub coder: C,
    /// How many have been coded.
    pub symbols: u64,
    mixer: HeavyMixer<4>,
    masks: &'static [ContextMask; MIXED_CONTEXTS],
}

impl<C> MixChannel<C> {
    pub fn new(coder: C, layout: StreamLayout, table_bits: u32) -> Self {
        let weight_sets = [MAX_ALPHABET, MAX_ALPHABET << HISTORY_BITS, MAX_ALPHABET << DIGITS_BITS];
        Self { coder, symbols: 0, mixer: HeavyMixer::new(table_bits, weight_sets), masks: layout.masks }
    }
}

impl<C: BitCoder> SymbolChannel for MixChannel<C> {
    const TAKES_DETAIL: bool = true;

    #[inline(never)]
    fn code(&mut self, context: &Context, symbol: u8) -> u8 {
        self.symbols += 1;
        let masked = self.masks.map(|mask| {
            let with_digits = hash(context.allowed.into(), context.digits & mask.digits);
            let with_history = hash(with_digits, context.history & mask.history);
            hash(with_history, context.detail & mask.detail)
        });
        let low_history = (context.history % (1 << HISTORY_BITS)) as usize;
        let low_digits = (context.digits % (1 << DIGITS_BITS)) as usize;
        ask_in_turn(context.allowed, |candidate| {
            let contexts = masked.map(|context| hash(context, candidate.into()));
            let asked = usize::from(candidate);
            let selectors = [asked, asked << HISTORY_BITS | low_history, asked << DIGITS_BITS | low_digits];
            self.mixer.code(&mut self.coder, contexts, selectors, symbol == candidate)
        })
    }
}
