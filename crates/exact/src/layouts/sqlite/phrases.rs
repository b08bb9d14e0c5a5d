//! The text that every GeoPackage has, which outweighs a small map: the tables and triggers of OGC's standard, as GDAL
//! spells them. Its long lines are *phrases*, which a recipe names by number. The others, and the phrases that a file
//! does not have word for word, prime the model for the file's own text.

use mapchain_codec::entropy::wire::Cursor;
use mapchain_codec::error::Result;
use mapchain_codec::symbols::bytes::{pack, unpack};
use std::sync::LazyLock;

const TEXT: &str = include_str!("primer.txt");
const MIN_PHRASE_BYTES: usize = 80;
/// So much of a recipe's text is packed with the primer.
pub const HEAD_BYTES: usize = 1 << 16;

/// At most 64, so that a set of them is a `u64`.
pub static PHRASES: LazyLock<Vec<&[u8]>> =
    LazyLock::new(|| TEXT.lines().map(str::as_bytes).filter(|line| line.len() >= MIN_PHRASE_BYTES).collect());

pub fn pack_head(head: &[u8], named: u64) -> Vec<u8> {
    [&named.to_le_bytes()[..], &pack(head, &primer(named))].concat()
}

pub fn unpack_head(packed: &[u8]) -> Result<Vec<u8>> {
    let mut cursor = Cursor(packed);
    let named = u64::from_le_bytes(cursor.array()?);
    unpack(cursor.rest(), &primer(named), HEAD_BYTES)
}

/// Leaving out what has been named saves half the time. Each line ends as a value does in a recipe's text.
fn primer(named: u64) -> Vec<u8> {
    let is_named =
        |line: &[u8]| PHRASES.iter().position(|&phrase| phrase == line).is_some_and(|at| named >> at & 1 == 1);
    let lines = TEXT.lines().map(str::as_bytes).filter(|line| !is_named(line));
    lines.flat_map(|line| line.iter().copied().chain([0])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_text_is_part_of_the_format_and_its_phrases_fit_a_set() {
        assert_eq!(crc32fast::hash(&primer(0)), 0x1DFE_CE48);
        assert!(PHRASES.len() <= u64::BITS as usize);
    }
}
