//! The two directions of a walk: comparing predictions with the text, and writing them out.

use super::prediction::corrections::{CorrectionReader, CorrectionWriter};
use super::prediction::edit::{apply_edit, put_edit};
use super::scalars::{Scalar, Spellings};
use super::{channel, json};
use crate::output::Output;
use mapchain_codec::entropy::wire::Put;
use mapchain_codec::error::Result;

// The first byte of a scalar's correction says what follows.
const STYLE: u8 = 1;
const EDIT: u8 = 2;

/// The functions `observe` find the truth in the rest of the text, and so only a plan calls them.
pub trait Side {
    /// Something that is certain to come next.
    fn punctuation(&mut self, byte: u8) -> Result<()>;

    /// White space. Returns it, if it is not as predicted.
    fn blanks(&mut self, predicted: &[u8]) -> Result<Option<Vec<u8>>>;

    fn flag(&mut self, channel: usize, predicted: bool, observe: impl FnOnce(&[u8]) -> bool) -> Result<bool>;

    fn number(&mut self, channel: usize, predicted: u64, observe: impl FnOnce(&[u8]) -> u64) -> Result<u64>;

    /// A key or a whole value, whatever it turns out to be.
    fn scalar(&mut self, channel: usize, predicted: Scalar, spellings: &mut Spellings) -> Result<()>;
}

pub struct Planning<'a, 'b> {
    rest: &'a [u8],
    corrections: &'a mut CorrectionWriter<'b>,
    printed: Vec<u8>,
}

impl<'a, 'b> Planning<'a, 'b> {
    /// `text` must be a valid object.
    pub fn new(text: &'a [u8], corrections: &'a mut CorrectionWriter<'b>) -> Self {
        Self { rest: text, corrections, printed: Vec::new() }
    }
}

impl Side for Planning<'_, '_> {
    fn punctuation(&mut self, byte: u8) -> Result<()> {
        let actual = self.rest.split_off_first();
        debug_assert_eq!(actual, Some(&byte));
        Ok(())
    }

    #[inline]
    fn blanks(&mut self, predicted: &[u8]) -> Result<Option<Vec<u8>>> {
        let actual;
        (actual, self.rest) = self.rest.split_at(self.rest.len() - json::after_blanks(self.rest).len());
        // Mostly of one byte or none, which is not worth a call to `memcmp`.
        if actual.iter().eq(predicted) {
            self.corrections.pass(channel::BLANKS);
            return Ok(None);
        }
        self.corrections.correct(channel::BLANKS).put_counted(actual);
        Ok(Some(actual.to_vec()))
    }

    fn flag(&mut self, channel: usize, predicted: bool, observe: impl FnOnce(&[u8]) -> bool) -> Result<bool> {
        let actual = observe(self.rest);
        if actual == predicted {
            self.corrections.pass(channel);
        } else {
            self.corrections.correct(channel);
        }
        Ok(actual)
    }

    fn number(&mut self, channel: usize, predicted: u64, observe: impl FnOnce(&[u8]) -> u64) -> Result<u64> {
        let actual = observe(self.rest);
        if actual == predicted {
            self.corrections.pass(channel);
        } else {
            self.corrections.correct(channel).put_varint(actual);
        }
        Ok(actual)
    }

    fn scalar(&mut self, channel: usize, predicted: Scalar, spellings: &mut Spellings) -> Result<()> {
        let actual;
        (actual, self.rest) = json::split_value(self.rest).unwrap_or((&[], self.rest));
        spellings.print(channel, predicted, &mut self.printed);
        if self.printed == actual {
            self.corrections.pass(channel);
            return Ok(());
        }
        let out = self.corrections.correct(channel);
        let flags = out.len();
        out.push(0);
        if spellings.learn(channel, predicted, actual, out) {
            out[flags] |= STYLE;
            spellings.print(channel, predicted, &mut self.printed);
        }
        if self.printed != actual {
            out[flags] |= EDIT;
            put_edit(out, &self.printed, actual);
        }
        Ok(())
    }
}

pub struct Rebuilding<'a, 'b, 'c> {
    output: &'a mut Output<'b>,
    corrections: &'a mut CorrectionReader<'c>,
    printed: Vec<u8>,
    /// No correction is longer than the file.
    limit: usize,
}

impl<'a, 'b, 'c> Rebuilding<'a, 'b, 'c> {
    pub fn new(output: &'a mut Output<'b>, corrections: &'a mut CorrectionReader<'c>) -> Self {
        let limit = output.size().try_into().unwrap_or(usize::MAX);
        Self { output, corrections, printed: Vec::new(), limit }
    }
}

impl Side for Rebuilding<'_, '_, '_> {
    fn punctuation(&mut self, byte: u8) -> Result<()> {
        self.output.append(&[byte])
    }

    #[inline]
    fn blanks(&mut self, predicted: &[u8]) -> Result<Option<Vec<u8>>> {
        let corrected = self.corrections.next(channel::BLANKS)?.map(|it| it.counted(self.limit)).transpose()?;
        let text = corrected.as_deref().unwrap_or(predicted);
        if !text.is_empty() {
            self.output.append(text)?;
        }
        Ok(corrected)
    }

    fn flag(&mut self, channel: usize, predicted: bool, _: impl FnOnce(&[u8]) -> bool) -> Result<bool> {
        Ok(predicted != self.corrections.next(channel)?.is_some())
    }

    fn number(&mut self, channel: usize, predicted: u64, _: impl FnOnce(&[u8]) -> u64) -> Result<u64> {
        self.corrections.next(channel)?.map_or(Ok(predicted), |correction| correction.varint())
    }

    fn scalar(&mut self, channel: usize, predicted: Scalar, spellings: &mut Spellings) -> Result<()> {
        if let Some(correction) = self.corrections.next(channel)? {
            let flags = correction.byte()?;
            if flags & STYLE != 0 {
                spellings.follow(channel, predicted, correction)?;
            }
            spellings.print(channel, predicted, &mut self.printed);
            if flags & EDIT != 0 {
                apply_edit(&mut self.printed, correction, self.limit)?;
            }
        } else {
            spellings.print(channel, predicted, &mut self.printed);
        }
        self.output.append(&self.printed)
    }
}
