//! Bytes as corrections to a prediction of them.

use super::channel::{Channel, Literal, Topic};
use super::record::MAX_PAYLOAD_BYTES;
use mapchain_codec::error::{Result, ensure_valid};

/// Later runs share a context.
const RUN_CONTEXTS: usize = 8;

/// Roughly the bytes that a patch takes.
pub fn patch_size(predicted: &[u8], actual: &[u8]) -> usize {
    let fitted = fitted(predicted, common_length(predicted, actual), actual.len());
    fitted.iter().zip(actual).filter(|(a, b)| a != b).count()
}

/// The prediction is cut or stretched at one place to the right length. Runs of wrong bytes are then replaced.
pub fn code_patch(channel: &mut Channel, predicted: &[u8], actual: &[u8]) -> Result<Vec<u8>> {
    let length = channel.index_near(Topic::Growth, 0, actual.len(), predicted.len())?;
    ensure_valid(length <= MAX_PAYLOAD_BYTES, "recipe")?;
    let mut split = 0;
    if length != predicted.len() {
        split = channel.count(Topic::Growth, 1, common_length(predicted, actual), length.min(predicted.len()))?;
    }
    let mut bytes = fitted(predicted, split, length);
    let mut at = 0;
    for run in 0.. {
        let context = run.min(RUN_CONTEXTS - 1);
        let actual_rest = actual.get(at..).unwrap_or_default();
        let same = common_length(&bytes[at..], actual_rest);
        if at == length || channel.flag(Topic::Same, context, at + same == length) {
            break;
        }
        at += channel.count(Topic::Same, context, same, length - at - 1)?;
        let actual_rest = actual.get(at..).unwrap_or_default();
        let wrong = wrong_length(&bytes[at..], actual_rest);
        let changed = 1 + channel.count(Topic::Changed, context, wrong.saturating_sub(1), length - at - 1)?;
        bytes[at..at + changed].copy_from_slice(&channel.bytes(Literal::Binary, &actual_rest[..wrong], changed)?);
        at += changed;
    }
    Ok(bytes)
}

/// Zeros are put in at `split`, or bytes taken out.
fn fitted(predicted: &[u8], split: usize, length: usize) -> Vec<u8> {
    let kept_end = length.min(predicted.len()) - split;
    let mut bytes = predicted[..split].to_vec();
    bytes.resize(length - kept_end, 0);
    bytes.extend_from_slice(&predicted[predicted.len() - kept_end..]);
    bytes
}

fn common_length(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// Up to the first two right bytes in a row, since one alone is not worth a new run.
fn wrong_length(a: &[u8], b: &[u8]) -> usize {
    (0..b.len()).find(|&at| a[at] == b[at] && a.get(at + 1) == b.get(at + 1)).unwrap_or(b.len())
}
