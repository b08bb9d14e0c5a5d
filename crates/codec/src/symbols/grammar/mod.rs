//! Grammar-based coding: an irreducible grammar, written with an order-0 arithmetic code over a growing alphabet.
//!
//! Rule 0 is written from left to right. A variable's first use is its body in brackets; later uses name it.

mod transform;

use crate::entropy::wire::{Cursor, Put};
use crate::entropy::{BitCoder, Decoder, Encoder, Probability};
use crate::error::{Error, Result, ensure_valid};
use transform::{FIRST_VARIABLE, transform};

const OPEN: usize = 0;
const CLOSE: usize = 1;
const FIRST_TERMINAL: usize = 2;

pub fn encode(symbols: &[u8], alphabet: usize) -> Vec<u8> {
    let rules = transform(symbols);
    let mut bytes = Vec::new();
    bytes.put_varint(rules.len() as u64 - 1);
    let (mut encoder, mut letters) = (Encoder::default(), Letters::new(alphabet, rules.len() - 1));
    let mut names = vec![None; rules.len()];
    let mut open = vec![(0, rules[0].iter())];
    while let Some((rule, body)) = open.last_mut() {
        let rule = *rule;
        match body.next().map(|&token| (token, token.checked_sub(FIRST_VARIABLE))) {
            Some((terminal, None)) => _ = letters.code(&mut encoder, FIRST_TERMINAL + terminal),
            Some((_, Some(inner))) => {
                if letters.code(&mut encoder, names[inner].unwrap_or(OPEN)) == OPEN {
                    open.push((inner, rules[inner].iter()));
                }
            }
            None => {
                letters.code(&mut encoder, CLOSE);
                open.pop();
                names[rule] = letters.admit();
            }
        }
    }
    bytes.extend(encoder.finish());
    bytes
}

pub fn decode(bytes: &[u8], alphabet: usize, count: usize) -> Result<Vec<u8>> {
    let mut cursor = Cursor(bytes);
    // A variable is used twice, and naming it takes at least a bit.
    let variables = cursor.count((count / 2).min(8 * bytes.len()))?;
    let (mut decoder, mut letters) = (Decoder::new(cursor.rest()), Letters::new(alphabet, variables));
    let (mut symbols, mut open, mut expansions) = (Vec::new(), Vec::new(), Vec::new());
    loop {
        match letters.code(&mut decoder, 0) {
            OPEN => open.push(symbols.len()),
            CLOSE => {
                let Some(start) = open.pop() else { break };
                ensure_valid(symbols.len() - start >= 2 && letters.admit().is_some(), "grammar")?;
                expansions.push(start..symbols.len());
            }
            letter if letter < FIRST_TERMINAL + alphabet => symbols.push((letter - FIRST_TERMINAL) as u8),
            letter => {
                let expansion =
                    expansions.get(letter - FIRST_TERMINAL - alphabet).ok_or_else(|| Error::malformed("grammar"))?;
                symbols.extend_from_within(expansion.clone());
            }
        }
        ensure_valid(symbols.len() <= count && open.len() <= variables && !decoder.overran(), "grammar")?;
    }
    ensure_valid(symbols.len() == count, "grammar")?;
    Ok(symbols)
}

/// Counts of letters in a binary tree of sums, so that coding one takes logarithmic time.
struct Letters {
    sums: Vec<u64>,
    known: usize,
    capacity: usize,
}

impl Letters {
    fn new(alphabet: usize, variables: usize) -> Self {
        let capacity = FIRST_TERMINAL + alphabet + variables;
        let mut letters = Self { sums: vec![0; 2 * capacity.next_power_of_two()], known: 0, capacity };
        (0..FIRST_TERMINAL + alphabet).for_each(|_| _ = letters.admit());
        letters
    }

    /// Adds a letter to the alphabet, if there is room.
    fn admit(&mut self) -> Option<usize> {
        (self.known < self.capacity).then(|| {
            self.count(self.known);
            self.known += 1;
            self.known - 1
        })
    }

    fn count(&mut self, letter: usize) {
        let mut node = self.sums.len() / 2 + letter;
        while node > 0 {
            self.sums[node] += 1;
            node /= 2;
        }
    }

    fn code(&mut self, coder: &mut impl BitCoder, letter: usize) -> usize {
        let leaves = self.sums.len() / 2;
        let mut node = 1;
        for at in (0..leaves.ilog2()).rev() {
            let upper = self.sums[2 * node + 1];
            let bit = upper > 0 && coder.code(letter >> at & 1 == 1, Probability::ratio(upper, self.sums[node]));
            node = 2 * node + usize::from(bit);
        }
        self.count(node - leaves);
        node - leaves
    }
}
