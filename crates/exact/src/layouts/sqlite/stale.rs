//! The bytes of a page that are not in use. They are zeros, or what SQLite left behind when it moved cells, which
//! then mostly live on a neighbouring page. They are coded as in LZ77, with those pages as the window.

use super::channel::{Channel, Literal, Topic};
use mapchain_codec::error::{Result, ensure_valid};
use std::ops::Range;

/// A shorter copy costs more than its bytes.
const MIN_COPY_BYTES: usize = 6;
const MIN_ZEROS: usize = 4;
/// How many places with the same hash are tried.
const MAX_CANDIDATES: usize = 16;
const HASH_BITS: u32 = 13;

#[derive(Clone, Copy, Default)]
struct Operation {
    kind: usize,
    length: usize,
    /// Of a copy, in the window.
    source: usize,
}

const LITERAL: usize = 0;
const ZEROS: usize = 1;
const COPY: usize = 2;

pub fn is_blank(bytes: &[u8]) -> bool {
    bytes.iter().fold(0, |all, byte| all | byte) == 0
}

/// Whole pages from which stale bytes may be copied.
pub struct Window {
    bytes: Vec<u8>,
    page_size: usize,
    /// Made when it is first needed.
    finder: Option<MatchFinder>,
}

impl Window {
    pub fn new(bytes: Vec<u8>, page_size: usize) -> Self {
        Self { bytes, page_size, finder: None }
    }

    /// The bytes of `gap`, which lies on a page.
    pub fn code_gap(
        &mut self,
        channel: &mut Channel,
        stream: Literal,
        gap: Range<usize>,
        actual: &[u8],
    ) -> Result<Vec<u8>> {
        let mut planned = self.parse(actual, gap.start).into_iter();
        let mut bytes = Vec::with_capacity(gap.len());
        let mut last_kind = COPY + 1;
        while bytes.len() < gap.len() {
            let operation = planned.next().unwrap_or_default();
            let left = gap.len() - bytes.len();
            let kind = channel.count(Topic::Operation, last_kind, operation.kind, COPY)?;
            let is_last =
                channel.flag(Topic::Length, 2 * kind + usize::from(bytes.is_empty()), operation.length == left);
            let length = match is_last {
                true => left,
                false => 1 + channel.count(Topic::Length, kind, operation.length.saturating_sub(1), left - 1)?,
            };
            match kind {
                LITERAL => {
                    let literal = actual.get(bytes.len()..bytes.len() + length).unwrap_or_default();
                    bytes.extend(channel.bytes(stream, literal, length)?);
                }
                ZEROS => bytes.resize(bytes.len() + length, 0),
                _ => {
                    let source = self.code_source(channel, operation.source, gap.start + bytes.len())?;
                    ensure_valid(source + length <= self.bytes.len(), "recipe")?;
                    bytes.extend_from_slice(&self.bytes[source..source + length]);
                }
            }
            last_kind = kind;
        }
        Ok(bytes)
    }

    /// A page that was copied whole has its bytes at the same offsets.
    fn code_source(&self, channel: &mut Channel, actual: usize, target: usize) -> Result<usize> {
        let page = channel.count(Topic::Aligned, 0, actual / self.page_size, self.bytes.len() / self.page_size)?;
        let offset = actual % self.page_size;
        let is_aligned = channel.flag(Topic::Aligned, 0, offset == target);
        Ok(page * self.page_size + if is_aligned { target } else { channel.uniform(offset, self.page_size) })
    }

    /// Greedily. `offset` is that of the bytes on their page.
    fn parse(&mut self, bytes: &[u8], offset: usize) -> Vec<Operation> {
        let mut operations: Vec<Operation> = Vec::new();
        let mut at = 0;
        while at < bytes.len() {
            let rest = &bytes[at..];
            let zeros = rest.iter().take_while(|&&byte| byte == 0).count();
            let operation = if zeros >= MIN_ZEROS || zeros == rest.len() {
                Operation { kind: ZEROS, length: zeros, source: 0 }
            } else {
                self.longest_copy(rest, offset + at).unwrap_or(Operation { kind: LITERAL, length: 1, source: 0 })
            };
            at += operation.length;
            match operations.last_mut() {
                Some(last) if last.kind == LITERAL && operation.kind == LITERAL => last.length += 1,
                _ => operations.push(operation),
            }
        }
        operations
    }

    fn longest_copy(&mut self, bytes: &[u8], offset: usize) -> Option<Operation> {
        let start = bytes.first_chunk().filter(|_| !self.bytes.is_empty())?;
        let finder = self.finder.get_or_insert_with(|| MatchFinder::new(&self.bytes));
        let aligned = (offset..self.bytes.len()).step_by(self.page_size);
        let copies = finder.candidates(start).chain(aligned).map(|source| {
            let length = self.bytes[source..].iter().zip(bytes).take_while(|(a, b)| a == b).count();
            Operation { kind: COPY, length, source }
        });
        copies.max_by_key(|copy| copy.length).filter(|copy| copy.length >= MIN_COPY_BYTES)
    }
}

/// Hash chains, in which a position is held as one more than it is.
struct MatchFinder {
    latest: Vec<u32>,
    earlier: Vec<u32>,
}

impl MatchFinder {
    fn new(bytes: &[u8]) -> Self {
        let mut latest = vec![0; 1 << HASH_BITS];
        let mut earlier = vec![0; bytes.len()];
        for (at, start) in bytes.array_windows().enumerate() {
            earlier[at] = std::mem::replace(&mut latest[slot_of(start)], at as u32 + 1);
        }
        Self { latest, earlier }
    }

    fn candidates(&self, start: &[u8; MIN_COPY_BYTES]) -> impl Iterator<Item = usize> {
        let first = (self.latest[slot_of(start)] as usize).checked_sub(1);
        std::iter::successors(first, |&at| (self.earlier[at] as usize).checked_sub(1)).take(MAX_CANDIDATES)
    }
}

fn slot_of(start: &[u8; MIN_COPY_BYTES]) -> usize {
    let mut word = [0; 8];
    word[..MIN_COPY_BYTES].copy_from_slice(start);
    mapchain_codec::entropy::hash(0, u64::from_le_bytes(word)) as usize >> (32 - HASH_BITS)
}
