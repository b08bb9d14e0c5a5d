//! The greedy irreducible grammar transform of Yang and Kieffer.
//!
//! The input is read in phrases, each the longest that a variable already stands for. Since the grammar was
//! irreducible before a phrase was appended, only the newest pair can repeat, and one hash lookup finds out.

use foldhash::{HashMap, HashMapExt};

/// A terminal below [`FIRST_VARIABLE`], or the variable of rule `token - FIRST_VARIABLE`.
pub type Token = usize;
pub const FIRST_VARIABLE: Token = 256;
/// Closes each rule's ring of links.
const GUARD: Token = Token::MAX;

/// The right-hand sides of the rules; rule 0 stands for the whole input.
pub fn transform(symbols: &[u8]) -> Vec<Vec<Token>> {
    let mut grammar = Grammar { links: Vec::new(), guards: Vec::new(), pairs: HashMap::new() };
    grammar.new_rule();
    let mut trie = PhraseTrie { children: HashMap::new(), variables: vec![None] };
    // The trie node of the variable that the previous step made or extended.
    let mut fresh_node = None;
    let mut previous_start = 0;
    let mut start = 0;
    while start < symbols.len() {
        let phrase = trie.longest_prefix(&symbols[start..]);
        let end = start + phrase.length;
        let reduced = grammar.append(phrase.token, fresh_node.is_some());
        fresh_node = match (reduced, fresh_node) {
            (None, _) => None,
            (Some(extended), Some(node)) => {
                trie.variables[node] = None;
                Some(trie.insert(node, &symbols[start..end], extended))
            }
            (Some(new), None) => Some(trie.insert(PhraseTrie::ROOT, &symbols[previous_start..end], new)),
        };
        previous_start = start;
        start = end;
    }
    grammar.guards.iter().map(|&guard| grammar.body(guard)).collect()
}

/// A token, and the number of symbols that it stands for.
struct Phrase {
    token: Token,
    length: usize,
}

/// A trie of the strings that variables stand for.
struct PhraseTrie {
    children: HashMap<(usize, u8), usize>,
    /// By node.
    variables: Vec<Option<Token>>,
}

impl PhraseTrie {
    const ROOT: usize = 0;

    fn longest_prefix(&self, text: &[u8]) -> Phrase {
        let mut longest = Phrase { token: Token::from(text[0]), length: 1 };
        let mut node = Self::ROOT;
        for (i, &symbol) in text.iter().enumerate() {
            let Some(&child) = self.children.get(&(node, symbol)) else { break };
            node = child;
            if let Some(token) = self.variables[node] {
                longest = Phrase { token, length: i + 1 };
            }
        }
        longest
    }

    /// Puts `variable` at the node that `text` leads to from `node`, and returns that.
    fn insert(&mut self, mut node: usize, text: &[u8], variable: Token) -> usize {
        for &symbol in text {
            let new_node = self.variables.len();
            node = *self.children.entry((node, symbol)).or_insert(new_node);
            if node == new_node {
                self.variables.push(None);
            }
        }
        self.variables[node] = Some(variable);
        node
    }
}

/// A token in the doubly linked ring of a rule.
#[derive(Clone, Copy)]
struct Link {
    token: Token,
    previous: usize,
    next: usize,
}

struct Grammar {
    links: Vec<Link>,
    /// By rule.
    guards: Vec<usize>,
    /// The link at which each pair of tokens starts; of overlapping pairs, the leftmost.
    pairs: HashMap<(Token, Token), usize>,
}

impl Grammar {
    fn new_rule(&mut self) -> Token {
        let guard = self.links.len();
        self.links.push(Link { token: GUARD, previous: guard, next: guard });
        self.guards.push(guard);
        FIRST_VARIABLE + self.guards.len() - 1
    }

    fn body(&self, guard: usize) -> Vec<Token> {
        let mut tokens = Vec::new();
        let mut link = self.links[guard].next;
        while link != guard {
            tokens.push(self.links[link].token);
            link = self.links[link].next;
        }
        tokens
    }

    fn pair_at(&self, link: usize) -> Option<(Token, Token)> {
        let first = self.links[link];
        let second = self.links[first.next];
        if first.token == GUARD || second.token == GUARD { None } else { Some((first.token, second.token)) }
    }

    fn remember_pair(&mut self, link: usize) {
        if let Some(pair) = self.pair_at(link) {
            self.pairs.entry(pair).or_insert(link);
        }
    }

    fn forget_pair(&mut self, link: usize) {
        if let Some(pair) = self.pair_at(link)
            && self.pairs.get(&pair) == Some(&link)
        {
            self.pairs.remove(&pair);
        }
    }

    /// Adds a token to the end of a rule, and returns the link before it.
    fn push(&mut self, variable: Token, token: Token) -> usize {
        let guard = self.guards[variable - FIRST_VARIABLE];
        let last = self.links[guard].previous;
        let new = self.links.len();
        self.links.push(Link { token, previous: last, next: guard });
        self.links[last].next = new;
        self.links[guard].previous = new;
        self.remember_pair(last);
        last
    }

    /// Appends to rule 0 and restores irreducibility. Returns the variable made or extended for that, if any.
    fn append(&mut self, token: Token, ends_in_fresh_variable: bool) -> Option<Token> {
        let newest = self.push(FIRST_VARIABLE, token);
        let (first, second) = self.pair_at(newest)?;
        let older = self.pairs[&(first, second)];
        let overlaps = older == newest || self.links[older].next == newest;
        if overlaps {
            return None;
        }
        // A fresh variable occurs exactly twice. A new rule would leave it with one use, so it grows instead.
        let variable = if ends_in_fresh_variable { first } else { self.new_rule() };
        self.replace_pair(older, variable);
        self.replace_pair(newest, variable);
        if !ends_in_fresh_variable {
            self.push(variable, first);
        }
        self.push(variable, second);
        Some(variable)
    }

    fn replace_pair(&mut self, link: usize, variable: Token) {
        let Link { previous, next: second, .. } = self.links[link];
        let next = self.links[second].next;
        for start in [previous, link, second] {
            self.forget_pair(start);
        }
        self.links[link] = Link { token: variable, previous, next };
        self.links[next].previous = link;
        // The outer two may be the other halves of overlapping pairs whose entries were just removed.
        for start in [self.links[previous].previous, previous, link, next] {
            self.remember_pair(start);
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
            let alphabet = random.u8(1..5);
            let repeat = random.usize(1..6);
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
