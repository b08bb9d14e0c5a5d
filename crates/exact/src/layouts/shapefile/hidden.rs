//! The measures that a record has but its geometry lacks.
//!
//! GDAL drops all measures of a file whose first shape has only "no data", and never reads a second block of them,
//! in which some writers keep times. Such values are mostly constant, or rise by a constant step.

use super::channel;
use super::prediction::corrections::{CorrectionReader, CorrectionWriter};
use mapchain_codec::entropy::wire::{Put, zigzag};
use mapchain_codec::error::Result;

/// All in terms of the values' bits, which rise evenly too as long as the exponent stays.
#[derive(Clone, Copy, Default)]
pub struct HiddenMeasures {
    last: u64,
    /// The last one within a record.
    step: u64,
}

impl HiddenMeasures {
    fn predict(&self, index: usize) -> u64 {
        if index == 0 { self.last } else { self.last.wrapping_add(self.step) }
    }

    fn note(&mut self, index: usize, bits: u64) -> f64 {
        if index > 0 {
            self.step = bits.wrapping_sub(self.last);
        }
        self.last = bits;
        f64::from_bits(bits)
    }

    /// The `count` values of one block. Those that `actual` lacks are as predicted.
    pub fn plan(&mut self, count: usize, actual: &[[u8; 8]], corrections: &mut CorrectionWriter) -> Vec<f64> {
        let value = |index: usize| {
            let predicted = self.predict(index);
            let bits = actual.get(index).copied().map_or(predicted, u64::from_le_bytes);
            if bits == predicted {
                corrections.pass(channel::MEASURES);
            } else {
                // Round numbers end in many zero bits.
                let difference = bits.wrapping_sub(self.last) as i64;
                let zeros = difference.trailing_zeros() % u64::BITS;
                let out = corrections.correct(channel::MEASURES);
                out.put_varint(zeros.into());
                out.put_varint(zigzag(difference >> zeros));
            }
            self.note(index, bits)
        };
        (0..count).map(value).collect()
    }

    pub fn rebuild(&mut self, count: usize, corrections: &mut CorrectionReader) -> Result<Vec<f64>> {
        let value = |index: usize| {
            let bits = match corrections.next(channel::MEASURES)? {
                Some(correction) => {
                    let zeros = correction.count(u64::BITS as usize - 1)?;
                    self.last.wrapping_add_signed(correction.signed()? << zeros)
                }
                None => self.predict(index),
            };
            Ok(self.note(index, bits))
        };
        (0..count).map(value).collect()
    }
}
