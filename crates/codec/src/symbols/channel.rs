//! How a model that produces symbols meets a coder that stores them.

use crate::error::Result;

/// The most symbols in an alphabet, and the most values of a context digit.
pub const MAX_ALPHABET: usize = 8;
/// The number of contexts that the mixing coder mixes.
pub const MIXED_CONTEXTS: usize = 15;

/// What both sides know before a symbol.
#[derive(Clone, Copy, Default)]
pub struct Context {
    /// The context digits that a tree may ask about, the first in the lowest bits; at most 60 bits.
    pub digits: u64,
    /// A longer past, the newest symbol in the lowest bits, for the mixing coder.
    pub history: u64,
    /// Whatever else the mixing coder may use.
    pub detail: u64,
    /// Bit `k` is set if symbol `k` is possible here.
    pub allowed: u8,
}

/// One context of the mixing coder: masks over the fields of a [`Context`].
#[derive(Clone, Copy)]
pub struct ContextMask {
    pub digits: u64,
    pub history: u64,
    pub detail: u64,
}

impl ContextMask {
    /// The mask that takes the last `turns` of a history of two bits a turn.
    pub const fn with_turns(digits: u64, turns: u32, detail: u64) -> Self {
        Self { digits, history: (1 << (2 * turns)) - 1, detail }
    }
}

/// The form of one kind of symbol stream.
#[derive(Clone, Copy)]
pub struct StreamLayout {
    /// The size of the alphabet: 4 or 8.
    pub symbols: usize,
    /// The bits in a context digit: 2 or 3.
    pub digit_bits: u32,
    /// The number of digits in a context.
    pub digits: u32,
    pub masks: &'static [ContextMask; MIXED_CONTEXTS],
}

/// One direction of a symbol coder.
pub trait SymbolChannel {
    /// Whether the coder looks at [`Context::detail`], which takes time to gather.
    const TAKES_DETAIL: bool = false;

    /// Writes `symbol` and returns it, or ignores it and returns the symbol read, which is always an allowed one.
    fn code(&mut self, context: &Context, symbol: u8) -> u8;
}

/// A pass over some data that sends its symbols through a channel.
pub trait Walk {
    type Output;
    fn walk(self, channel: &mut impl SymbolChannel) -> Result<Self::Output>;
}

/// A symbol with the context digits it came in.
#[derive(Clone, Copy, Default)]
pub struct Event(u64);

impl Event {
    const SYMBOL_SHIFT: u32 = 61;

    #[inline(always)]
    pub fn new(digits: u64, symbol: u8) -> Self {
        Self(digits | u64::from(symbol) << Self::SYMBOL_SHIFT)
    }

    /// The digits, with the symbol above them where no tree looks.
    #[inline(always)]
    pub fn digits(self) -> u64 {
        self.0
    }

    #[inline(always)]
    pub fn symbol(self) -> u8 {
        (self.0 >> Self::SYMBOL_SHIFT) as u8
    }
}

/// Symbols kept until the tree that codes them has been grown.
#[derive(Default)]
pub struct Recording {
    pub events: Vec<Event>,
    /// [`Context::allowed`] for each event.
    pub allowed: Vec<u8>,
}

impl SymbolChannel for Recording {
    #[inline(always)]
    fn code(&mut self, context: &Context, symbol: u8) -> u8 {
        self.events.push(Event::new(context.digits, symbol));
        self.allowed.push(context.allowed);
        symbol
    }
}

/// The lowest symbol whose bit is set. The mask tells the compiler that it can index an array of eight.
#[inline(always)]
pub fn lowest_allowed(allowed: u8) -> u8 {
    allowed.trailing_zeros() as u8 & 7
}

/// Unary binarisation. Asks "is it this one?" of each allowed symbol in turn, except the last, which needs no
/// question.
#[inline(always)]
pub fn ask_in_turn(mut allowed: u8, mut is_it: impl FnMut(u8) -> bool) -> u8 {
    loop {
        let candidate = lowest_allowed(allowed);
        allowed &= allowed.wrapping_sub(1);
        if allowed == 0 || is_it(candidate) {
            return candidate;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_allowed_symbols_are_asked_about_and_never_the_last() {
        for allowed in 1..=u8::MAX {
            let symbols: Vec<u8> = (0..8).filter(|symbol| allowed >> symbol & 1 == 1).collect();
            for (rank, &symbol) in symbols.iter().enumerate() {
                let mut asked = Vec::new();
                let found = ask_in_turn(allowed, |candidate| {
                    asked.push(candidate);
                    candidate == symbol
                });
                assert_eq!(found, symbol);
                assert_eq!(asked, symbols[..(rank + 1).min(symbols.len() - 1)]);
            }
        }
    }
}
