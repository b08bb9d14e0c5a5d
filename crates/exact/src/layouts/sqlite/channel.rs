//! The recipe's streams, in either direction.
//!
//! Everything that is coded takes the *actual* value and returns the coded one. In a plan the two are the same. In a
//! rebuild the actual value is a default that is ignored. One function thus serves both, and they cannot drift apart.

use super::phrases::{HEAD_BYTES, PHRASES, pack_head, unpack_head};
use crate::layout::{Ingredients, NamedFile};
use crate::scratch::{Scratch, Spool};
use crate::stream::{Stream, StreamReader, StreamWriter};
use mapchain_codec::entropy::wire::{unzigzag, zigzag};
use mapchain_codec::entropy::{BitCoder, Counter, Decoder, Encoder, NumberModel, Probability, code_uniform};
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_format::Storage;
use std::io::{BufRead, Read};
use std::sync::Arc;

/// Higher contexts share one model of numbers, since each takes a kilobyte.
const MAX_NUMBER_CONTEXT: usize = 255;
const MAX_MEMBERS: usize = 1 << 16;

/// What a flag or a number is about. Each has its own adaptive models, one for each context.
#[derive(Clone, Copy)]
pub enum Topic {
    Setting,
    Present,
    Source,
    PageNumber,
    MoreRows,
    EndsLeaf,
    Children,
    Listed,
    Key,
    Foreseen,
    Packed,
    Step,
    Jump,
    Gap,
    Freeblock,
    Header,
    Blank,
    Operation,
    Length,
    Aligned,
    NodeNumber,
    NodeSize,
    Member,
    Order,
    Rank,
    Phrase,
    // The rest are about one table's rows, and start afresh with each.
    Next,
    Skipped,
    Rowid,
    Width,
    Predicted,
    Restyled,
    Kind,
    Integer,
    Patched,
    Growth,
    Same,
    Changed,
    Terminated,
    Size,
}

const TOPICS: usize = Topic::Size as usize + 1;

/// Which stream takes bytes that could not be predicted.
#[derive(Clone, Copy, PartialEq)]
pub enum Literal {
    Text,
    Binary,
}

pub struct Channel<'a> {
    side: Side<'a>,
    flags: [Vec<Counter>; TOPICS],
    numbers: [Vec<NumberModel>; TOPICS],
    next_phrase: usize,
}

enum Side<'a> {
    Writing(Writer<'a>),
    Reading(Reader<'a>),
}

struct Writer<'a> {
    bits: Encoder,
    head: Vec<u8>,
    /// A bit for each phrase that has been named.
    named: u64,
    text: StreamWriter<'a>,
    binary: StreamWriter<'a>,
    scratch: &'a dyn Scratch,
    member_spool: Option<Arc<dyn Spool>>,
    members: Vec<NamedFile>,
}

struct Reader<'a> {
    bits: Decoder<'a>,
    text: std::io::Chain<std::io::Cursor<Vec<u8>>, StreamReader<'a>>,
    binary: StreamReader<'a>,
    members: std::slice::Iter<'a, Arc<dyn Storage>>,
}

impl BitCoder for Side<'_> {
    const WRITES: bool = true;

    #[inline]
    fn code(&mut self, bit: bool, chance_of_one: Probability) -> bool {
        match self {
            Self::Writing(writer) => writer.bits.code(bit, chance_of_one),
            Self::Reading(reader) => reader.bits.code(bit, chance_of_one),
        }
    }
}

impl<'a> Channel<'a> {
    pub fn writing(scratch: &'a dyn Scratch) -> Self {
        Self::new(Side::Writing(Writer {
            bits: Encoder::default(),
            head: Vec::new(),
            named: 0,
            text: StreamWriter::new(scratch),
            binary: StreamWriter::new(scratch),
            scratch,
            member_spool: None,
            members: Vec::new(),
        }))
    }

    /// `coded` is the whole of the recipe's first stream.
    pub fn reading(coded: &'a [u8], ingredients: &Ingredients<'a>) -> Result<Self> {
        let head = unpack_head(&whole_stream(ingredients, 1)?)?;
        Ok(Self::new(Side::Reading(Reader {
            bits: Decoder::new(coded),
            text: std::io::Cursor::new(head).chain(ingredients.stream(2)?),
            binary: ingredients.stream(3)?,
            members: ingredients.members.iter(),
        })))
    }

    fn new(side: Side<'a>) -> Self {
        let flags = std::array::from_fn(|_| Vec::new());
        Self { side, flags, numbers: std::array::from_fn(|_| Vec::new()), next_phrase: 0 }
    }

    /// The recipe and the members that have been written.
    pub fn finish(self) -> Result<(Vec<Stream>, Vec<NamedFile>)> {
        let Side::Writing(writer) = self.side else { return Ok(Default::default()) };
        let coded = Arc::new(writer.bits.finish());
        let head = Arc::new(pack_head(&writer.head, writer.named));
        Ok((vec![coded, head, writer.text.finish()?, writer.binary.finish()?], writer.members))
    }

    pub fn is_writing(&self) -> bool {
        matches!(self.side, Side::Writing(_))
    }

    /// Fails once a rebuild has read beyond the coded bits.
    pub fn check(&self) -> Result<()> {
        ensure_valid(!matches!(&self.side, Side::Reading(reader) if reader.bits.overran()), "recipe")
    }

    pub fn forget_rows(&mut self) {
        for topic in Topic::Next as usize..TOPICS {
            self.flags[topic].clear();
            self.numbers[topic].clear();
        }
    }

    #[inline]
    pub fn flag(&mut self, topic: Topic, context: usize, actual: bool) -> bool {
        model_at(&mut self.flags[topic as usize], context).code(&mut self.side, actual)
    }

    pub fn number(&mut self, topic: Topic, context: usize, actual: u64) -> u64 {
        model_at(&mut self.numbers[topic as usize], context.min(MAX_NUMBER_CONTEXT)).code(&mut self.side, actual)
    }

    /// A number that is at most `limit`.
    pub fn count(&mut self, topic: Topic, context: usize, actual: usize, limit: usize) -> Result<usize> {
        let count = self.number(topic, context, actual as u64);
        ensure_valid(count <= limit as u64, "recipe")?;
        Ok(count as usize)
    }

    /// A number as its difference from `base`.
    pub fn near(&mut self, topic: Topic, context: usize, actual: i64, base: i64) -> i64 {
        base.wrapping_add(unzigzag(self.number(topic, context, zigzag(actual.wrapping_sub(base)))))
    }

    /// As [`near`](Self::near), for a number that is not negative.
    pub fn index_near(&mut self, topic: Topic, context: usize, actual: usize, base: usize) -> Result<usize> {
        usize::try_from(self.near(topic, context, actual as i64, base as i64)).map_err(|_| malformed())
    }

    /// A number below `count`, which is not 0, with no model.
    pub fn uniform(&mut self, actual: usize, count: usize) -> usize {
        code_uniform(&mut self.side, actual as u64, count as u64 - 1) as usize
    }

    /// `length` bytes, which in a plan are all of `actual`.
    pub fn bytes(&mut self, stream: Literal, actual: &[u8], length: usize) -> Result<Vec<u8>> {
        match (&mut self.side, stream) {
            (Side::Writing(writer), Literal::Text) => writer.put_text(actual).map(|()| actual.to_vec()),
            (Side::Writing(writer), Literal::Binary) => writer.binary.bytes(actual).map(|()| actual.to_vec()),
            (Side::Reading(reader), Literal::Binary) => reader.binary.take_bytes(length),
            (Side::Reading(reader), Literal::Text) => {
                let mut text = Vec::new();
                reader.text.by_ref().take(length as u64).read_to_end(&mut text)?;
                ensure_valid(text.len() == length, "recipe")?;
                Ok(text)
            }
        }
    }

    /// Text of at most `limit` bytes, none of which is zero.
    pub fn terminated(&mut self, context: usize, actual: &[u8], limit: usize) -> Result<Vec<u8>> {
        let phrase = PHRASES.iter().position(|&phrase| phrase == actual);
        if self.flag(Topic::Phrase, context, phrase.is_some()) {
            let number = self.index_near(Topic::Phrase, 0, phrase.unwrap_or(0), self.next_phrase)?;
            let phrase = PHRASES.get(number).ok_or_else(malformed)?;
            self.next_phrase = number + 1;
            if let Side::Writing(writer) = &mut self.side {
                writer.named |= 1 << number;
            }
            return Ok(phrase.to_vec());
        }
        match &mut self.side {
            Side::Writing(writer) => {
                writer.put_text(actual)?;
                writer.put_text(&[0])?;
                Ok(actual.to_vec())
            }
            Side::Reading(reader) => {
                let mut text = Vec::new();
                reader.text.by_ref().take(limit as u64 + 1).read_until(0, &mut text)?;
                ensure_valid(text.pop() == Some(0), "recipe")?;
                Ok(text)
            }
        }
    }

    pub fn takes_members(&self) -> bool {
        matches!(&self.side, Side::Writing(writer) if writer.members.len() < MAX_MEMBERS)
    }

    /// A file of at most `limit` bytes, which is kept in its own right.
    pub fn member(&mut self, actual: &[u8], extension: &str, limit: usize) -> Result<Vec<u8>> {
        match &mut self.side {
            Side::Writing(writer) => writer.put_member(actual, extension).map(|()| actual.to_vec()),
            Side::Reading(reader) => {
                let member = reader.members.next().ok_or_else(malformed)?;
                let size = member.size()?;
                ensure_valid(size <= limit as u64, "recipe")?;
                member.read(0, size as usize)
            }
        }
    }
}

impl Writer<'_> {
    fn put_text(&mut self, text: &[u8]) -> Result<()> {
        let (head, rest) = text.split_at(text.len().min(HEAD_BYTES - self.head.len()));
        self.head.extend_from_slice(head);
        self.text.bytes(rest)
    }

    fn put_member(&mut self, bytes: &[u8], extension: &str) -> Result<()> {
        let spool = self.member_spool.take().map_or_else(|| self.scratch.spool(), Ok)?;
        self.member_spool = Some(spool.clone());
        let start = spool.size()?;
        spool.write_at(start, bytes)?;
        let name = format!("{}.{extension}", self.members.len()).into_bytes();
        self.members.push(NamedFile { name, bytes: Arc::new(Slice { spool, start, size: bytes.len() as u64 }) });
        Ok(())
    }
}

/// The members share a spool, since each spool may be an open file.
struct Slice {
    spool: Arc<dyn Spool>,
    start: u64,
    size: u64,
}

impl Storage for Slice {
    fn size(&self) -> Result<u64> {
        Ok(self.size)
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        ensure_valid(offset.saturating_add(buffer.len() as u64) <= self.size, "length")?;
        self.spool.read_into(self.start + offset, buffer)
    }
}

#[inline]
fn model_at<M: Default + Clone>(models: &mut Vec<M>, context: usize) -> &mut M {
    if context >= models.len() {
        models.resize(context + 1, M::default());
    }
    &mut models[context]
}

pub fn whole_stream(ingredients: &Ingredients, number: usize) -> Result<Vec<u8>> {
    let mut stream = ingredients.stream(number)?;
    stream.take_bytes(usize::try_from(stream.remaining()).map_err(|_| malformed())?)
}

pub fn malformed() -> Error {
    Error::malformed("recipe")
}
