//! PackBits. A rule predicts each packet from the content, and the packets that it gets wrong are listed.

use mapchain_codec::entropy::wire::{Cursor, Put};
use mapchain_codec::error::{Error, Result};
use serde::{Deserialize, Serialize};

const MAX_PACKET_BYTES: usize = 128;
/// The header of a packet that stands for nothing.
const NO_OPERATION: u8 = 128;

/// What a writer does with exactly two equal bytes. Part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Pairs {
    /// They are a run, except between literals, as in libtiff.
    JoinLiterals,
    AlwaysRun,
    /// They are a run, except after a literal.
    ExtendLiteral,
    NeverRun,
}

/// How a writer cuts content into packets. Part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rule {
    pub pairs: Pairs,
    pub max_literal: u8,
    pub max_run: u8,
    /// Whether packets end with each row, as they should.
    pub by_rows: bool,
}

impl Rule {
    pub const LIBTIFF: Self = Self { pairs: Pairs::JoinLiterals, max_literal: 128, max_run: 128, by_rows: true };

    /// The rules that writers are known to have, the most common first.
    pub fn all() -> Vec<Self> {
        let mut rules = Vec::new();
        for by_rows in [true, false] {
            for (max_literal, max_run) in [(128, 128), (127, 127), (127, 128), (128, 127)] {
                let pairs = [Pairs::JoinLiterals, Pairs::ExtendLiteral, Pairs::NeverRun, Pairs::AlwaysRun];
                rules.extend(pairs.map(|pairs| Self { pairs, max_literal, max_run, by_rows }));
            }
        }
        rules
    }

    /// The header of the packet at `position`, which must lie within `content`.
    fn predict(self, content: &[u8], position: usize, row_bytes: usize) -> u8 {
        let row_end = if self.by_rows { (position / row_bytes + 1) * row_bytes } else { content.len() };
        let rest = &content[position..row_end.min(content.len())];
        let run_at = |at: usize, limit: usize| rest[at..].iter().take(limit).take_while(|&&b| b == rest[at]).count();

        let run = run_at(0, usize::from(self.max_run).min(MAX_PACKET_BYTES));
        if run > 2 || (run == 2 && self.pairs != Pairs::NeverRun) {
            return (257 - run) as u8;
        }
        let limit = usize::from(self.max_literal).min(MAX_PACKET_BYTES).min(rest.len());
        let mut length = 1;
        while length < limit {
            length += match (run_at(length, 3), self.pairs) {
                (1, _) | (2, Pairs::ExtendLiteral | Pairs::NeverRun) => 1,
                (2, Pairs::JoinLiterals) if length + 2 <= limit && run_at(length + 2, 2) == 1 => 2,
                _ => break,
            };
        }
        (length - 1) as u8
    }
}

/// How many bytes of content a packet stands for, and how many follow its header.
fn lengths(header: u8) -> (usize, usize) {
    match header {
        NO_OPERATION => (0, 0),
        ..NO_OPERATION => (usize::from(header) + 1, usize::from(header) + 1),
        _ => (257 - usize::from(header), 1),
    }
}

/// Each whole packet's header and the bytes after it.
fn packets(mut stream: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (&header, rest) = stream.split_first()?;
        let (bytes, rest) = rest.split_at_checked(lengths(header).1)?;
        stream = rest;
        Some((header, bytes))
    })
}

/// Decodes up to the last whole packet, or `max_content` bytes.
pub fn decode(stream: &[u8], max_content: usize) -> Vec<u8> {
    let mut content = Vec::new();
    for (header, bytes) in packets(stream) {
        if content.len() >= max_content {
            break;
        }
        match bytes {
            &[byte] => content.resize(content.len() + lengths(header).0, byte),
            _ => content.extend_from_slice(bytes),
        }
    }
    content.truncate(max_content);
    content
}

/// For each packet of `stream` that `rule` gets wrong: how many it got right since the last such, and the header.
pub fn exceptions(stream: &[u8], content: &[u8], row_bytes: usize, rule: Rule) -> Vec<u8> {
    let mut exceptions = Vec::new();
    let mut position = 0;
    let mut right = 0;
    for (header, _) in packets(stream) {
        if position >= content.len() || position + lengths(header).0 > content.len() {
            break;
        }
        if header == rule.predict(content, position, row_bytes) {
            right += 1;
        } else {
            exceptions.put_varint(std::mem::take(&mut right));
            exceptions.push(header);
        }
        position += lengths(header).0;
    }
    exceptions
}

pub fn encode(content: &[u8], row_bytes: usize, rule: Rule, exceptions: &[u8]) -> Result<Vec<u8>> {
    let mut exceptions = Cursor(exceptions);
    let next_count = |exceptions: &mut Cursor| if exceptions.is_empty() { Ok(u64::MAX) } else { exceptions.varint() };
    let mut right = next_count(&mut exceptions)?;
    let mut stream = Vec::new();
    let mut position = 0;
    while position < content.len() {
        let header;
        if right == 0 {
            header = exceptions.byte()?;
            right = next_count(&mut exceptions)?;
        } else {
            header = rule.predict(content, position, row_bytes);
            right -= 1;
        }
        let (length, stored) = lengths(header);
        stream.push(header);
        stream.extend_from_slice(content.get(position..position + stored).ok_or_else(|| Error::malformed("recipe"))?);
        position += length;
    }
    Ok(stream)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compression::testing::content;

    #[test]
    fn the_example_of_the_specification_needs_no_exception() {
        let stream = [0xFE, 0xAA, 0x02, 0x80, 0x00, 0x2A, 0xFD, 0xAA, 0x03, 0x80, 0x00, 0x2A, 0x22, 0xF7, 0xAA];
        let content = decode(&stream, 100);
        assert_eq!(content.len(), 24);
        assert_eq!(encode(&content, 24, Rule::LIBTIFF, &[]).unwrap(), stream);
    }

    #[test]
    fn any_writers_packets_come_back_under_any_rule() {
        let content = content(1, 5000);
        for writer in Rule::all() {
            let stream = [vec![NO_OPERATION], encode(&content, 500, writer, &[]).unwrap()].concat();
            assert_eq!(decode(&stream, 5000), content);
            assert_eq!(exceptions(&stream, &content, 500, writer), [0, NO_OPERATION]);
            let listed = exceptions(&stream, &content, 500, Rule::LIBTIFF);
            assert_eq!(encode(&content, 500, Rule::LIBTIFF, &listed).unwrap(), stream);
        }
    }
}
