//! Two ways to turn predicted bytes into the real ones: an edit for text, and a patch for binary records.

use super::corrections::{CorrectionReader, CorrectionWriter};
use crate::stream::StreamReader;
use mapchain_codec::entropy::wire::Put;
use mapchain_codec::error::Result;

/// Fewer equal bytes than this are mostly chance, and cost more to keep than to repeat.
const MIN_MATCH: usize = 3;

/// Appends the one replacement that turns `predicted` into `actual`. Its place is counted from the end, where numbers
/// differ.
pub fn put_edit(out: &mut Vec<u8>, predicted: &[u8], actual: &[u8]) {
    let prefix = predicted.iter().zip(actual).take_while(|(a, b)| a == b).count();
    let old = &predicted[prefix..];
    let new = &actual[prefix..];
    let suffix = old.iter().rev().zip(new.iter().rev()).take_while(|(a, b)| a == b).count();
    let suffix = if suffix < MIN_MATCH { 0 } else { suffix };
    out.put_varint(suffix as u64);
    out.put_varint((old.len() - suffix) as u64);
    out.put_counted(&new[..new.len() - suffix]);
}

/// Undoes [`put_edit`], refusing to insert more than `limit` bytes.
pub fn apply_edit(text: &mut Vec<u8>, edit: &mut StreamReader, limit: usize) -> Result<()> {
    let end = text.len() - edit.count(text.len())?;
    let start = end - edit.count(end)?;
    text.splice(start..end, edit.counted(limit)?);
    Ok(())
}

/// One prediction, corrected by the runs of `actual` that differ. The two must have the same length.
pub fn put_patch(corrections: &mut CorrectionWriter, channel: usize, predicted: &[u8], actual: &[u8]) {
    if predicted == actual {
        return corrections.pass(channel);
    }
    let out = corrections.correct(channel);
    let differs = |at: &usize| predicted[*at] != actual[*at];
    let mut done = 0;
    while let Some(start) = (done..actual.len()).find(differs) {
        let mut end = start + 1;
        while let Some(next) = (end..actual.len()).take(MIN_MATCH).find(differs) {
            end = next + 1;
        }
        out.put_varint((end - start) as u64);
        out.put_varint((start - done) as u64);
        out.extend(&actual[start..end]);
        done = end;
    }
    out.put_varint(0);
}

/// Undoes [`put_patch`].
pub fn apply_patch(corrections: &mut CorrectionReader, channel: usize, bytes: &mut [u8]) -> Result<()> {
    let Some(patch) = corrections.next(channel)? else { return Ok(()) };
    let mut done = 0;
    loop {
        let length = patch.count(bytes.len() - done)?;
        if length == 0 {
            return Ok(());
        }
        let start = done + patch.count(bytes.len() - done - length)?;
        done = start + length;
        bytes[start..done].copy_from_slice(&patch.take_bytes(length)?);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edit_turns_any_text_into_any_other() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut random_text = || (0..random.usize(..12)).map(|_| random.u8(..2)).collect::<Vec<u8>>();
        for _ in 0..2000 {
            let mut text = random_text();
            let actual = random_text();
            let mut edit = Vec::new();
            put_edit(&mut edit, &text, &actual);
            apply_edit(&mut text, &mut StreamReader::new(&edit).unwrap(), actual.len()).unwrap();
            assert_eq!(text, actual);
        }
    }

    #[test]
    fn an_edit_holds_only_what_differs() {
        let mut edit = Vec::new();
        put_edit(&mut edit, b"1.2345678901234567e+002", b"1.234567890123456789e+002");
        assert_eq!(edit, b"\x05\x00\x0289");
    }
}
