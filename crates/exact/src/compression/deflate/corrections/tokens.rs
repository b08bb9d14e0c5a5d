//! Codes tokens against the matcher's guesses.

use super::block::{MAX_DISTANCE, MIN_MATCH, Token};
use super::matcher::{Guess, Matcher};
use super::{likely, malformed};
use mapchain_codec::entropy::wire::{unzigzag, zigzag};
use mapchain_codec::entropy::{BitCoder, Counter, NumberModel, log_class};
use mapchain_codec::error::{Result, ensure_valid};

/// No match, then matches of 3 to 8 bytes, then longer ones by the bits of their length.
const LENGTH_CLASSES: usize = 13;

pub struct TokenModel {
    /// By whether a recent guess was wrong, whether the match yields, its length, and whether it lies far back.
    is_right: [[[[Counter; 2]; LENGTH_CLASSES]; 2]; 2],
    is_literal: [Counter; LENGTH_CLASSES],
    /// By whether a match was found, and whether it yields.
    lengths: [NumberModel; 3],
    /// By whether the length is that of the match found.
    ranks: [NumberModel; 2],
    distances: NumberModel,
    /// A bit for each of the last guesses that was wrong.
    misses: u8,
}

impl Default for TokenModel {
    fn default() -> Self {
        Self {
            is_right: [[[[likely(); 2]; LENGTH_CLASSES]; 2]; 2],
            is_literal: Default::default(),
            lengths: Default::default(),
            ranks: Default::default(),
            distances: NumberModel::default(),
            misses: 0,
        }
    }
}

impl Guess {
    /// `byte` is the next of the content.
    pub fn token(self, byte: u8) -> Token {
        if self.found.length == 0 || self.yields { Token { length: 1, value: byte.into() } } else { self.found }
    }
}

impl TokenModel {
    /// Codes the next token, and passes it.
    pub fn code<C: BitCoder>(&mut self, coder: &mut C, matcher: &mut Matcher, token: Token) -> Result<Token> {
        let &byte = matcher.ahead().first().ok_or_else(malformed)?;
        let guess = matcher.guess();
        let guessed = guess.token(byte);
        let class = match usize::from(guess.found.length) {
            0 => 0,
            length @ ..=8 => length - 2,
            length => log_class(length as u64) as usize + 3,
        };
        let is_far = usize::from(guess.found.value > 512);
        let counter = &mut self.is_right[usize::from(self.misses != 0)][usize::from(guess.yields)][class][is_far];
        let is_right = counter.code(coder, token == guessed);
        self.misses = self.misses << 1 | u8::from(!is_right);

        let token = if is_right {
            guessed
        } else if !guessed.is_literal() && self.is_literal[class].code(coder, token.is_literal()) {
            Token { length: 1, value: byte.into() }
        } else {
            self.code_match(coder, matcher, guess, token)?
        };
        matcher.advance(token.length.into())?;
        Ok(token)
    }

    fn code_match<C: BitCoder>(
        &mut self,
        coder: &mut C,
        matcher: &Matcher,
        guess: Guess,
        token: Token,
    ) -> Result<Token> {
        let found = i64::from(guess.found.length);
        let model = &mut self.lengths[usize::from(found > 0) + usize::from(guess.yields)];
        let length = found.wrapping_add(unzigzag(model.code(coder, zigzag(i64::from(token.length) - found))));
        ensure_valid((MIN_MATCH as i64..=matcher.ahead().len() as i64).contains(&length), "DEFLATE stream")?;

        let mut distances = matcher.distances(length as usize);
        let wanted = usize::from(token.value);
        let rank =
            if C::WRITES { distances.position(|distance| distance == wanted).map_or(0, |rank| rank + 1) } else { 0 };
        let distance = match self.ranks[usize::from(length == found)].code(coder, rank as u64) {
            0 => self.distances.code(coder, token.value.into()),
            _ if C::WRITES => token.value.into(),
            rank => distances.nth(usize::try_from(rank - 1).unwrap_or(usize::MAX)).unwrap_or(0) as u64,
        };
        ensure_valid((1..=matcher.position().min(MAX_DISTANCE as u64)).contains(&distance), "DEFLATE stream")?;
        Ok(Token { length: length as u16, value: distance as u16 })
    }
}
