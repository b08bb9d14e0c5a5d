//! A canonical Huffman code, plain or with local paths (Erdal and Ergüzen): after a codeword of more than three
//! bits, a flag says whether the next shares its first three, which are then left out.

use crate::entropy::{BitCoder, Decoder, Encoder, NumberModel, code_bits};
use crate::error::{Error, Result, ensure_valid};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const SHARED_BITS: u32 = 3;
const LONGEST: u32 = 60;

pub fn encode<const LOCAL: bool>(symbols: &[u8], alphabet: usize) -> Vec<u8> {
    let mut encoder = Encoder::default();
    let lengths = code_lengths(&mut encoder, &optimal_lengths(symbols, alphabet));
    // Lengths from `optimal_lengths` always make a code.
    let _ = Code::new(&lengths).and_then(|code| code.code_all::<LOCAL>(&mut encoder, symbols));
    encoder.finish()
}

pub fn decode<const LOCAL: bool>(bytes: &[u8], alphabet: usize, count: usize) -> Result<Vec<u8>> {
    let mut decoder = Decoder::new(bytes);
    ensure_valid(count <= 8 * (bytes.len() + 8), "Huffman code")?;
    let lengths = code_lengths(&mut decoder, &vec![0; alphabet]);
    Code::new(&lengths)?.code_all::<LOCAL>(&mut decoder, &vec![0; count])
}

fn code_lengths(coder: &mut impl BitCoder, lengths: &[u32]) -> Vec<u32> {
    let mut model = NumberModel::default();
    lengths.iter().map(|&length| model.code(coder, length.into()).min(LONGEST.into()) as u32).collect()
}

/// Each symbol's codeword length, or 0 for a symbol that does not occur.
fn optimal_lengths(symbols: &[u8], alphabet: usize) -> Vec<u32> {
    let mut counts = vec![0u64; alphabet];
    symbols.iter().for_each(|&symbol| counts[usize::from(symbol)] += 1);
    let mut lengths = vec![0; alphabet];
    let mut subtrees: BinaryHeap<_> =
        (0..alphabet).filter(|&k| counts[k] > 0).map(|k| Reverse((counts[k], vec![k]))).collect();
    while let Some(Reverse((weight, mut members))) = subtrees.pop() {
        let Some(Reverse((other_weight, others))) = subtrees.pop() else {
            lengths[members[0]] = lengths[members[0]].max(1);
            break;
        };
        members.extend(others);
        members.iter().for_each(|&k| lengths[k] += 1);
        subtrees.push(Reverse((weight + other_weight, members)));
    }
    lengths
}

struct Code {
    /// By symbol: the codeword and its length.
    words: Vec<(u64, u32)>,
    /// By length: the first codeword, and the symbols in the order of theirs.
    by_length: Vec<(u64, Vec<u8>)>,
}

impl Code {
    fn new(lengths: &[u32]) -> Result<Self> {
        let mut code = Self { words: vec![(0, 0); lengths.len()], by_length: vec![(0, Vec::new())] };
        let mut next = 0u64;
        for length in 1..=LONGEST {
            next <<= 1;
            let symbols: Vec<u8> = (0..lengths.len()).filter(|&k| lengths[k] == length).map(|k| k as u8).collect();
            code.by_length.push((next, symbols.clone()));
            for symbol in symbols {
                code.words[usize::from(symbol)] = (next, length);
                next += 1;
            }
            ensure_valid(next <= 1 << length, "Huffman code")?;
        }
        Ok(code)
    }

    fn code_all<const LOCAL: bool>(&self, coder: &mut impl BitCoder, symbols: &[u8]) -> Result<Vec<u8>> {
        let prefix_of =
            |(word, length): (u64, u32)| (LOCAL && length > SHARED_BITS).then(|| word >> (length - SHARED_BITS));
        let mut previous_prefix = None;
        let code_one = |&symbol: &u8| {
            let (word, length) = self.words[usize::from(symbol)];
            let (mut bits, mut count) = match previous_prefix {
                Some(prefix) if code_bits(coder, (prefix_of((word, length)) == Some(prefix)).into(), 1) == 1 => {
                    (prefix, SHARED_BITS)
                }
                _ => (0, 0),
            };
            while count < LONGEST {
                count += 1;
                bits = bits << 1 | code_bits(coder, word >> length.saturating_sub(count), 1);
                let (first, symbols) = &self.by_length[count as usize];
                if let Some(&found) = bits.checked_sub(*first).and_then(|rank| symbols.get(rank as usize)) {
                    previous_prefix = prefix_of((bits, count));
                    return Ok(found);
                }
            }
            Err(Error::malformed("Huffman code"))
        };
        symbols.iter().map(code_one).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entropy::Probability;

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
            letters.bytes().for_each(|letter| table_6[usize::from(letter)] = length);
        }
        let code = Code::new(&table_6).unwrap();
        assert_eq!([b's', b'c', b'r'].map(|letter| code.words[usize::from(letter)].0), [0b1000, 0b10010, 0b11111]);
        let (mut plain, mut local) = (Tally(0), Tally(0));
        assert_eq!(code.code_all::<false>(&mut plain, text).unwrap(), text);
        assert_eq!(code.code_all::<true>(&mut local, text).unwrap(), text);
        assert_eq!((plain.0, local.0), (98, 83));

        let ours = optimal_lengths(text, 256);
        assert_eq!(text.iter().map(|&letter| ours[usize::from(letter)]).sum::<u32>(), 98);
        assert_eq!(decode::<true>(&encode::<true>(text, 256), 256, text.len()).unwrap(), text);
    }
}
