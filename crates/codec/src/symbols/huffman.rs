//! A canonical Huffman code, plain or with local paths (Erdal and Ergüzen): after a codeword of more than three
//! bits, a flag says whether the next shares its first three, which are then left out.
//!
//! An alphabet has at most 256 symbols, and a codeword at most 60 bits.

use crate::entropy::{BitCoder, Decoder, Encoder, NumberModel, Probability};
use crate::error::{Error, Result, ensure_valid};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const PREFIX_BITS: u32 = 3;
const MAX_LENGTH: u32 = 60;

pub fn encode<const LOCAL: bool>(symbols: &[u8], alphabet: usize) -> Vec<u8> {
    let mut encoder = Encoder::default();
    let lengths = code_lengths(&mut encoder, &optimal_lengths(symbols, alphabet));
    // Lengths from `optimal_lengths` always make a code, with a word for each of the symbols.
    if let Ok(code) = CanonicalCode::new(&lengths) {
        let _ = code.code_all::<LOCAL>(&mut encoder, symbols);
    }
    encoder.finish()
}

pub fn decode<const LOCAL: bool>(bytes: &[u8], alphabet: usize, count: usize) -> Result<Vec<u8>> {
    // A symbol takes at least a bit, and a range coder may leave out its last eight bytes.
    let max_count = (bytes.len() + 8).saturating_mul(8);
    ensure_valid(count <= max_count, "Huffman code")?;
    let mut decoder = Decoder::new(bytes);
    let lengths = code_lengths(&mut decoder, &vec![0; alphabet]);
    CanonicalCode::new(&lengths)?.code_all::<LOCAL>(&mut decoder, &vec![0; count])
}

fn code_lengths(coder: &mut impl BitCoder, lengths: &[u32]) -> Vec<u32> {
    let mut model = NumberModel::default();
    lengths.iter().map(|&length| model.code(coder, length.into()).min(MAX_LENGTH.into()) as u32).collect()
}

/// Ordered by weight and then by symbols, so that ties always break in the same way.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Subtree {
    weight: u64,
    symbols: Vec<usize>,
}

/// Each symbol's codeword length, or 0 for a symbol that does not occur.
fn optimal_lengths(symbols: &[u8], alphabet: usize) -> Vec<u32> {
    let mut counts = vec![0u64; alphabet];
    for &symbol in symbols {
        counts[usize::from(symbol)] += 1;
    }
    let mut subtrees = BinaryHeap::new();
    for (symbol, &weight) in counts.iter().enumerate() {
        if weight > 0 {
            subtrees.push(Reverse(Subtree { weight, symbols: vec![symbol] }));
        }
    }
    let mut lengths = vec![0; alphabet];
    while let Some(Reverse(mut merged)) = subtrees.pop() {
        let Some(Reverse(other)) = subtrees.pop() else {
            // A lone symbol still needs a codeword.
            if let [only] = merged.symbols[..] {
                lengths[only] = 1;
            }
            break;
        };
        merged.weight += other.weight;
        merged.symbols.extend(other.symbols);
        for &symbol in &merged.symbols {
            lengths[symbol] += 1;
        }
        subtrees.push(Reverse(merged));
    }
    lengths
}

#[derive(Clone, Copy, Default)]
struct Codeword {
    bits: u64,
    length: u32,
}

impl Codeword {
    /// The bits that the next codeword may share, if this one is long enough.
    fn prefix(self) -> Option<u64> {
        if self.length > PREFIX_BITS { Some(self.bits >> (self.length - PREFIX_BITS)) } else { None }
    }
}

/// The codewords of one length, which are consecutive numbers.
#[derive(Default)]
struct LengthGroup {
    first_word: u64,
    symbols: Vec<u8>,
}

struct CanonicalCode {
    by_symbol: Vec<Codeword>,
    by_length: Vec<LengthGroup>,
}

impl CanonicalCode {
    fn new(lengths: &[u32]) -> Result<Self> {
        let mut by_symbol = vec![Codeword::default(); lengths.len()];
        let mut by_length = vec![LengthGroup::default()];
        let mut next_word = 0u64;
        for length in 1..=MAX_LENGTH {
            next_word <<= 1;
            let mut group = LengthGroup { first_word: next_word, symbols: Vec::new() };
            for symbol in (0..lengths.len()).filter(|&symbol| lengths[symbol] == length) {
                by_symbol[symbol] = Codeword { bits: next_word, length };
                group.symbols.push(symbol as u8);
                next_word += 1;
            }
            ensure_valid(next_word <= 1 << length, "Huffman code")?;
            by_length.push(group);
        }
        Ok(Self { by_symbol, by_length })
    }

    #[inline]
    fn symbol_of(&self, word: Codeword) -> Option<u8> {
        let group = &self.by_length[word.length as usize];
        // Where the code is incomplete, a rank can have up to 60 bits.
        let rank = usize::try_from(word.bits.checked_sub(group.first_word)?).ok()?;
        group.symbols.get(rank).copied()
    }

    fn code_all<const LOCAL: bool>(&self, coder: &mut impl BitCoder, symbols: &[u8]) -> Result<Vec<u8>> {
        let mut coded = Vec::with_capacity(symbols.len());
        let mut previous = Codeword::default();
        for &symbol in symbols {
            let wanted = self.by_symbol[usize::from(symbol)];
            let mut word = Codeword::default();
            if LOCAL && let Some(prefix) = previous.prefix() {
                let shares_prefix = coder.code(wanted.prefix() == Some(prefix), Probability::HALF);
                if shares_prefix {
                    word = Codeword { bits: prefix, length: PREFIX_BITS };
                }
            }
            coded.push(self.complete_word(coder, &mut word, wanted)?);
            previous = word;
        }
        Ok(coded)
    }

    /// Codes further bits of `wanted` into `word` until that is a symbol's.
    #[inline]
    fn complete_word(&self, coder: &mut impl BitCoder, word: &mut Codeword, wanted: Codeword) -> Result<u8> {
        while word.length < MAX_LENGTH {
            word.length += 1;
            let bit = wanted.bits >> wanted.length.saturating_sub(word.length) & 1 == 1;
            word.bits = word.bits << 1 | u64::from(coder.code(bit, Probability::HALF));
            if let Some(symbol) = self.symbol_of(*word) {
                return Ok(symbol);
            }
        }
        Err(Error::malformed("Huffman code"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Tally(usize);

    impl BitCoder for Tally {
        const WRITES: bool = true;
        fn code(&mut self, bit: bool, _: Probability) -> bool {
            self.0 += 1;
            bit
        }
    }

    #[test]
    fn the_papers_text_takes_98_bits_and_83_with_local_paths() {
        let text = b"aaaabbbbcdefghjklmnoprsaabb";
        let mut table_6 = vec![0; 256];
        for (letters, length) in [("ab", 2), ("s", 4), ("cdefghjklmnopr", 5)] {
            for letter in letters.bytes() {
                table_6[usize::from(letter)] = length;
            }
        }
        let code = CanonicalCode::new(&table_6).unwrap();
        assert_eq!(
            [b's', b'c', b'r'].map(|letter| code.by_symbol[usize::from(letter)].bits),
            [0b1000, 0b10010, 0b11111]
        );
        let mut plain = Tally(0);
        let mut local = Tally(0);
        assert_eq!(code.code_all::<false>(&mut plain, text).unwrap(), text);
        assert_eq!(code.code_all::<true>(&mut local, text).unwrap(), text);
        assert_eq!((plain.0, local.0), (98, 83));

        let ours = optimal_lengths(text, 256);
        assert_eq!(text.iter().map(|&letter| ours[usize::from(letter)]).sum::<u32>(), 98);
        assert_eq!(decode::<true>(&encode::<true>(text, 256), 256, text.len()).unwrap(), text);
    }

    #[test]
    fn a_word_that_equals_a_codeword_only_in_its_low_32_bits_is_no_symbol() {
        let code = CanonicalCode::new(&[40]).unwrap();
        assert_eq!(code.symbol_of(Codeword { bits: 0, length: 40 }), Some(0));
        assert_eq!(code.symbol_of(Codeword { bits: 1 << 32, length: 40 }), None);
    }

    #[test]
    fn lengths_that_break_krafts_inequality_are_refused() {
        assert!(CanonicalCode::new(&[1, 2, 2]).is_ok());
        assert!(CanonicalCode::new(&[1, 2, 2, MAX_LENGTH]).is_err());
    }
}
