//! The correction of a record's place, number, form and length.

use super::channel;
use super::prediction::corrections::CorrectionWriter;
use super::shape::{Form, MAX_MEASURE_BLOCKS};
use crate::stream::StreamReader;
use mapchain_codec::entropy::wire::{Put, unzigzag, zigzag};
use mapchain_codec::error::Result;

// Its first byte says which of its fields follow.
const SKIPPED: u8 = 1;
const GAP: u8 = 2;
const RENUMBERING: u8 = 4;
const FORM: u8 = 8;
const EXTRA_WORDS: u8 = 16;

/// A form is stored as one number, whose lowest digit to this base counts the blocks of measures.
const BLOCK_COUNTS: u64 = MAX_MEASURE_BLOCKS as u64 + 1;

/// How a record differs from what the one before leads to expect. All zeros if it does not.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Change {
    /// It is left to the remainder.
    pub is_skipped: bool,
    /// From the end of the record before, in words.
    pub gap: i64,
    /// To be added to its number, and to those of all later records.
    pub renumbering: i32,
    pub form: Option<Form>,
    /// What its length has beyond that of its shape.
    pub extra_words: i64,
}

impl Change {
    pub fn put(&self, corrections: &mut CorrectionWriter) {
        if *self == Self::default() {
            return corrections.pass(channel::RECORDS);
        }
        let unless_zero = |number: i64| (number != 0).then_some(zigzag(number));
        let fields = [
            (GAP, unless_zero(self.gap)),
            (RENUMBERING, unless_zero(self.renumbering.into())),
            (FORM, self.form.map(|form| u64::from(form.shape_type) * BLOCK_COUNTS + form.measure_blocks as u64)),
            (EXTRA_WORDS, unless_zero(self.extra_words)),
        ];
        let flags: u8 = fields.iter().filter(|(_, field)| field.is_some()).map(|(flag, _)| flag).sum();
        let out = corrections.correct(channel::RECORDS);
        out.push(if self.is_skipped { SKIPPED } else { flags });
        for field in fields.into_iter().filter_map(|(_, field)| field) {
            out.put_varint(field);
        }
    }

    pub fn read(correction: &mut StreamReader) -> Result<Self> {
        let flags = correction.byte()?;
        let mut field = |flag: u8| (flags & flag != 0).then(|| correction.varint()).transpose();
        Ok(Self {
            is_skipped: flags & SKIPPED != 0,
            gap: field(GAP)?.map_or(0, unzigzag),
            renumbering: field(RENUMBERING)?.map_or(0, unzigzag) as i32,
            form: field(FORM)?.map(|form| Form {
                shape_type: (form / BLOCK_COUNTS) as u32,
                measure_blocks: (form % BLOCK_COUNTS) as usize,
            }),
            extra_words: field(EXTRA_WORDS)?.map_or(0, unzigzag),
        })
    }
}
