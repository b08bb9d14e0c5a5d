//! The greedy irreducible grammar transform of Yang and Kieffer.
//!
//! The input is read in phrases, each the longest that a variable already stands for. Since the grammar was
//! irreducible before a phrase was appended, only the newest pair can repeat, and one hash lookup finds out.

use foldhash::{HashMap, HashMapExt};

/// A terminal below [`FIRST_VARIABLE`], or the variable of rule `token - FIRST_VARIABLE`.
pub type Token = usize;
pub const FIRST_VARIABLE: Token = 256;
/// Closes each rule's ring of cells.
const GUARD: Token = Token::MAX;

/// The right-hand sides of the rules; rule 0 stands for the whole input.
pub fn transform(symbols: &[u8]) -> Vec<Vec<Token>> {
    let mut grammar = Grammar { cells: Vec::new(), guards: Vec::new(), pairs: HashMap::new() };
    grammar.new_rule();
    let mut phrases = Phrases { children: HashMap::new(), variables: vec![None] };
    // The start of the previous phrase, and the trie node of the variable that the previous step made or extended.
    let (mut previous_start, mut just_reduced) = (0, None);
    let mut at = 0;
    while at < symbols.len() {
        let (token, length) = phrases.longest(&symbols[at..]);
        let end = at + length;
        just_reduced = grammar.append(token, just_reduced.is_some()).map(|variable| match just_reduced {
            Some(node) => {
                phrases.variables[node] = None;
                phrases.insert(node, &symbols[at..end], variable)
            }
            None => phrases.insert(0, &symbols[previous_start..end], variable),
        });
        (previous_start, at) = (at, end);
    }
    grammar.guards.iter().map(|&guard| grammar.body(guard)).collect()
}

/// A trie of the strings that variables stand for.
struct Phrases {
    children: HashMap<(usize, u8), usize>,
    variables: Vec<Option<Token>>,
}

impl Phrases {
    fn longest(&self, text: &[u8]) -> (Token, usize) {
        let (mut best, mut node) = ((Token::from(text[0]), 1), 0);
        for (i, &symbol) in text.iter().enumerate() {
            let Some(&child) = self.children.get(&(node, symbol)) else { break };
            node = child;
            best = self.variables[node].map_or(best, |variable| (variable, i + 1));
        }
        best
    }

    fn insert(&mut self, mut node: usize, text: &[u8], variable: Token) -> usize {
        for &symbol in text {
            node = *self.children.entry((node, symbol)).or_insert_with(|| {
                self.variables.push(None);
                self.variables.len() - 1
            });
        }
        self.variables[node] = Some(variable);
        node
    }
}

#[derive(Clone, Copy)]
struct Cell {
    token: Token,
    before: usize,
    after: usize,
}

struct Grammar {
    cells: Vec<Cell>,
    guards: Vec<usize>,
    /// The cell at which each pair of tokens starts; of overlapping pairs, the leftmost.
    pairs: HashMap<(Token, Token), usize>,
}

impl Grammar {
    fn new_rule(&mut self) -> Token {
        let guard = self.cells.len();
        self.cells.push(Cell { token: GUARD, before: guard, after: guard });
        self.guards.push(guard);
        FIRST_VARIABLE + self.guards.len() - 1
    }

    fn body(&self, guard: usize) -> Vec<Token> {
        let cells = std::iter::successors(Some(self.cells[guard]), |cell| Some(self.cells[cell.after]));
        cells.skip(1).map(|cell| cell.token).take_while(|&token| token != GUARD).collect()
    }

    fn pair_at(&self, cell: usize) -> Option<(Token, Token)> {
        let pair = (self.cells[cell].token, self.cells[self.cells[cell].after].token);
        (pair.0 != GUARD && pair.1 != GUARD).then_some(pair)
    }

    fn remember(&mut self, cell: usize) {
        if let Some(pair) = self.pair_at(cell) {
            self.pairs.entry(pair).or_insert(cell);
        }
    }

    /// Adds a token to the end of a rule, and returns the cell before it.
    fn push(&mut self, variable: Token, token: Token) -> usize {
        let guard = self.guards[variable - FIRST_VARIABLE];
        let (last, new) = (self.cells[guard].before, self.cells.len());
        self.cells.push(Cell { token, before: last, after: guard });
        self.cells[last].after = new;
        self.cells[guard].before = new;
        self.remember(last);
        last
    }

    /// Appends to rule 0 and restores irreducibility. Returns the variable made or extended for that, if any.
    fn append(&mut self, token: Token, ends_in_fresh_variable: bool) -> Option<Token> {
        let newest = self.push(FIRST_VARIABLE, token);
        let pair = self.pair_at(newest)?;
        let older = self.pairs[&pair];
        if older == newest || self.cells[older].after == newest {
            return None;
        }
        // A fresh variable occurs exactly twice. A new rule would leave it with one use, so it grows instead.
        let variable = if ends_in_fresh_variable { pair.0 } else { self.new_rule() };
        self.replace_pair(older, variable);
        self.replace_pair(newest, variable);
        if !ends_in_fresh_variable {
            self.push(variable, pair.0);
        }
        self.push(variable, pair.1);
        Some(variable)
    }

    fn replace_pair(&mut self, cell: usize, variable: Token) {
        let Cell { before, after: second, .. } = self.cells[cell];
        let after = self.cells[second].after;
        for start in [before, cell, second] {
            if let Some(pair) = self.pair_at(start).filter(|pair| self.pairs.get(pair) == Some(&start)) {
                self.pairs.remove(&pair);
            }
        }
        self.cells[cell] = Cell { token: variable, before, after };
        self.cells[after].before = cell;
        // The outer two may be the other halves of overlapping pairs whose entries were just removed.
        for start in [self.cells[before].before, before, cell, after] {
            self.remember(start);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashSet;

    #[test]
    fn the_papers_example_gives_its_five_rules() {
        let input: Vec<u8> = "100111000100011100011".bytes().map(|digit| digit - b'0').collect();
        let [s1, s2, s3, s4] = [1, 2, 3, 4].map(|rule| FIRST_VARIABLE + rule);
        assert_eq!(transform(&input), [vec![s1, s3, s2, s3, s4], vec![1, 0, 0], vec![s1, 0], vec![s4, s2], vec![1, 1]]);
    }

    fn expand(rules: &[Vec<Token>], token: Token) -> Vec<u8> {
        match token.checked_sub(FIRST_VARIABLE) {
            Some(rule) => rules[rule].iter().flat_map(|&token| expand(rules, token)).collect(),
            None => vec![token as u8],
        }
    }

    #[test]
    fn the_grammar_of_random_input_is_irreducible() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..3000 {
            let (alphabet, repeat) = (random.u8(1..5), random.usize(1..6));
            let input: Vec<u8> =
                (0..random.usize(..300)).flat_map(|_| vec![random.u8(..alphabet); random.usize(1..=repeat)]).collect();
            let rules = transform(&input);
            assert_eq!(expand(&rules, FIRST_VARIABLE), input);

            let variables = FIRST_VARIABLE + 1..FIRST_VARIABLE + rules.len();
            assert!(variables.clone().all(|v| rules.iter().flatten().filter(|&&token| token == v).count() >= 2));
            let mut first_seen = std::collections::HashMap::new();
            for (rule, body) in rules.iter().enumerate() {
                for (at, pair) in body.windows(2).enumerate() {
                    let (first_rule, first_at) = *first_seen.entry(pair).or_insert((rule, at));
                    assert!(first_rule == rule && at - first_at < 2, "{pair:?} repeats in {rules:?}");
                }
            }
            assert_eq!(variables.clone().map(|v| expand(&rules, v)).collect::<HashSet<_>>().len(), variables.len());
        }
    }
}
