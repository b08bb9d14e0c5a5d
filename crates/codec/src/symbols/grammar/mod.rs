//! Grammar-based coding: an irreducible grammar, written with an order-0 arithmetic code over a growing alphabet.
//!
//! Rule 0 is written from left to right. A variable's first use is its body in brackets; later uses name it.
//! An alphabet has at most 256 symbols, and the whole sequence is held in memory.

mod transform;

use crate::entropy::wire::{Cursor, Put};
use crate::entropy::{BitCoder, Decoder, Encoder, Probability};
use crate::error::{Error, Result, ensure_valid};
use transform::{FIRST_VARIABLE, Token, transform};

// The letters: two brackets, then the terminals, then the variables in the order in which they were closed.
const OPEN: usize = 0;
const CLOSE: usize = 1;
const FIRST_TERMINAL: usize = 2;

/// A rule whose body is being written.
struct OpenRule<'a> {
    rule: usize,
    rest: std::slice::Iter<'a, Token>,
}

pub fn encode(symbols: &[u8], alphabet: usize) -> Vec<u8> {
    let rules = transform(symbols);
    let variables = rules.len() - 1;
    let mut encoder = Encoder::default();
    let mut model = LetterModel::new(alphabet, variables);
    let mut letter_of_rule = vec![None; rules.len()];
    let mut open_rules = vec![OpenRule { rule: 0, rest: rules[0].iter() }];
    while let Some(innermost) = open_rules.last_mut() {
        let Some(&token) = innermost.rest.next() else {
            model.code(&mut encoder, CLOSE);
            letter_of_rule[innermost.rule] = model.add_letter();
            open_rules.pop();
            continue;
        };
        if token < FIRST_VARIABLE {
            model.code(&mut encoder, FIRST_TERMINAL + token);
            continue;
        }
        let rule = token - FIRST_VARIABLE;
        if let Some(letter) = letter_of_rule[rule] {
            model.code(&mut encoder, letter);
        } else {
            model.code(&mut encoder, OPEN);
            open_rules.push(OpenRule { rule, rest: rules[rule].iter() });
        }
    }
    let mut bytes = Vec::new();
    bytes.put_varint(variables as u64);
    bytes.extend(encoder.finish());
    bytes
}

pub fn decode(bytes: &[u8], alphabet: usize, count: usize) -> Result<Vec<u8>> {
    let mut cursor = Cursor(bytes);
    // A variable is used twice, and naming it takes at least a bit.
    let max_variables = (count / 2).min(bytes.len().saturating_mul(8));
    let variables = cursor.count(max_variables)?;
    let mut decoder = Decoder::new(cursor.rest());
    let mut model = LetterModel::new(alphabet, variables);
    let first_variable = FIRST_TERMINAL + alphabet;

    let mut symbols = Vec::new();
    // Where in `symbols` each open rule starts, and what each closed one covers.
    let mut open_starts = Vec::new();
    let mut expansions = Vec::new();
    loop {
        match model.code(&mut decoder, 0) {
            OPEN => open_starts.push(symbols.len()),
            CLOSE => {
                let Some(start) = open_starts.pop() else { break };
                ensure_valid(symbols.len() - start >= 2, "grammar")?;
                ensure_valid(model.add_letter().is_some(), "grammar")?;
                expansions.push(start..symbols.len());
            }
            letter if letter < first_variable => symbols.push((letter - FIRST_TERMINAL) as u8),
            letter => {
                let expansion = expansions.get(letter - first_variable).ok_or_else(|| Error::malformed("grammar"))?;
                symbols.extend_from_within(expansion.clone());
            }
        }
        ensure_valid(symbols.len() <= count && open_starts.len() <= variables && !decoder.overran(), "grammar")?;
    }
    ensure_valid(symbols.len() == count, "grammar")?;
    Ok(symbols)
}

/// Counts of letters in a binary tree of sums, so that coding one takes logarithmic time.
struct LetterModel {
    /// Node 1 is the root, node `n` has the children `2n` and `2n + 1`, and the second half holds the leaves.
    sums: Vec<u64>,
    letters: usize,
    max_letters: usize,
}

impl LetterModel {
    fn new(alphabet: usize, variables: usize) -> Self {
        let max_letters = FIRST_TERMINAL + alphabet + variables;
        let mut model = Self { sums: vec![0; 2 * max_letters.next_power_of_two()], letters: 0, max_letters };
        for _ in 0..FIRST_TERMINAL + alphabet {
            model.add_letter();
        }
        model
    }

    /// Adds a letter to the alphabet, if there is room.
    fn add_letter(&mut self) -> Option<usize> {
        let letter = self.letters;
        if letter == self.max_letters {
            return None;
        }
        self.letters += 1;
        self.increment(letter);
        Some(letter)
    }

    fn increment(&mut self, letter: usize) {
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
        let letter = node - leaves;
        self.increment(letter);
        letter
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeats_of_a_random_phrase_cost_little_more_than_the_phrase() {
        let mut random = fastrand::Rng::with_seed(1);
        let phrase: Vec<u8> = (0..500).map(|_| random.u8(..)).collect();
        let symbols = phrase.repeat(64);
        let bytes = encode(&symbols, 256);
        assert!(bytes.len() < 2 * phrase.len(), "{} bytes", bytes.len());
        assert_eq!(decode(&bytes, 256, symbols.len()).unwrap(), symbols);
    }

    #[test]
    fn a_grammar_that_expands_to_another_length_is_refused() {
        let bytes = encode(&[1; 1000], 4);
        assert!(decode(&bytes, 4, 999).is_err());
        assert!(decode(&bytes, 4, 1001).is_err());
    }
}
