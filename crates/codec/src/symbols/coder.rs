//! The choice of coder for a stream of chain symbols, and the stream's stored form.

use super::context_tree::{Tree, TreeChannel};
use super::mix::MixChannel;
use super::{Context, Recording, StreamLayout, SymbolChannel, Walk, dynamic_huffman, grammar, huffman};
use crate::entropy::wire::{Cursor, Put};
use crate::entropy::{Decoder, Encoder, log_class};
use crate::error::{Error, Result, ensure_valid};

/// How chain codes are turned into bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Coder {
    /// A pruned context tree, stored in the file
    Tree,
    /// Logistic mixing of fifteen contexts
    Mix,
    /// An irreducible grammar, arithmetic coded
    Grammar,
    /// A Huffman code
    Huffman,
    /// A Huffman code that leaves out repeated prefixes
    LocalHuffman,
    /// Bins along a Huffman tree that follows the counts, arithmetic coded
    DynamicHuffman,
}

impl Coder {
    /// Every coder, in the order of their numbers in a file.
    #[doc(hidden)]
    pub const ALL: [Self; 6] =
        [Self::Tree, Self::Mix, Self::Grammar, Self::Huffman, Self::LocalHuffman, Self::DynamicHuffman];

    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        ["tree", "mix", "grammar", "huffman", "local-huffman", "dynamic-huffman"][self as usize]
    }

    /// The coder's form that takes a plain sequence and no contexts, if it has one.
    #[doc(hidden)]
    pub fn for_sequences(self) -> Option<SequenceCoder> {
        match self {
            Self::Tree | Self::Mix => None,
            Self::Grammar => Some(SequenceCoder { encode: grammar::encode, decode: grammar::decode }),
            Self::Huffman => Some(SequenceCoder { encode: huffman::encode::<false>, decode: huffman::decode::<false> }),
            Self::LocalHuffman => {
                Some(SequenceCoder { encode: huffman::encode::<true>, decode: huffman::decode::<true> })
            }
            Self::DynamicHuffman => {
                Some(SequenceCoder { encode: dynamic_huffman::encode, decode: dynamic_huffman::decode })
            }
        }
    }
}

/// A coder of whole sequences of symbols below `alphabet`.
pub struct SequenceCoder {
    pub encode: fn(symbols: &[u8], alphabet: usize) -> Vec<u8>,
    pub decode: fn(bytes: &[u8], alphabet: usize, count: usize) -> Result<Vec<u8>>,
}

/// The symbols of one walk on their way into a file.
pub enum SymbolStream {
    /// Waiting for the tree, which is grown from many streams.
    Recorded(Recording),
    Coded(Vec<u8>),
}

/// The front of a stored stream.
pub struct StreamHead {
    pub coder: Coder,
    pub symbols: u64,
}

const MIX_TABLE_BITS: std::ops::RangeInclusive<u32> = 10..=22;

impl SymbolStream {
    /// Runs an encoding walk. `size_hint` is roughly the number of symbols to come.
    pub fn write<W: Walk>(walk: W, layout: StreamLayout, coder: Coder, size_hint: usize) -> Result<(Self, W::Output)> {
        if coder == Coder::Mix {
            let bits = (log_class(size_hint as u64) + 4).clamp(*MIX_TABLE_BITS.start(), *MIX_TABLE_BITS.end());
            let mut channel = MixChannel::new(Encoder::default(), layout, bits);
            let output = walk.walk(&mut channel)?;
            let body = [vec![bits as u8], channel.coder.finish()].concat();
            return Ok((Self::Coded(stored(coder, channel.symbols, &body)), output));
        }
        let mut recording = Recording { events: Vec::with_capacity(size_hint), allowed: Vec::with_capacity(size_hint) };
        let output = walk.walk(&mut recording)?;
        let Some(sequences) = coder.for_sequences() else { return Ok((Self::Recorded(recording), output)) };
        let symbols: Vec<u8> = recording.events.iter().map(|event| event.symbol()).collect();
        Ok((Self::Coded(stored(coder, symbols.len() as u64, &(sequences.encode)(&symbols, layout.symbols))), output))
    }

    pub fn recording(&self) -> Option<&Recording> {
        match self {
            Self::Recorded(recording) => Some(recording),
            Self::Coded(_) => None,
        }
    }

    /// The stored form. `tree` codes a recorded stream.
    pub fn to_bytes(&self, tree: &Tree) -> Vec<u8> {
        match self {
            Self::Coded(bytes) => bytes.clone(),
            Self::Recorded(recording) => {
                let mut channel = TreeChannel::new(Encoder::default(), tree);
                for (event, &allowed) in recording.events.iter().zip(&recording.allowed) {
                    channel.code(&Context { digits: event.digits(), allowed, ..Context::default() }, event.symbol());
                }
                stored(Coder::Tree, recording.events.len() as u64, &channel.coder.finish())
            }
        }
    }

    pub fn head(cursor: &mut Cursor) -> Result<StreamHead> {
        let number = cursor.byte()?;
        let coder = *Coder::ALL.get(usize::from(number)).ok_or_else(|| Error::too_new(format!("coder {number}")))?;
        Ok(StreamHead { coder, symbols: cursor.varint()? })
    }

    /// Runs a decoding walk over a stored stream of at most `limit` symbols.
    pub fn read<W: Walk>(walk: W, layout: StreamLayout, bytes: &[u8], tree: &Tree, limit: usize) -> Result<W::Output> {
        let mut cursor = Cursor(bytes);
        let head = Self::head(&mut cursor)?;
        ensure_valid(head.symbols <= limit as u64, "symbol count")?;
        if let Some(sequences) = head.coder.for_sequences() {
            let symbols = (sequences.decode)(cursor.rest(), layout.symbols, head.symbols as usize)?;
            walk.walk(&mut Replay(symbols.into_iter()))
        } else if head.coder == Coder::Mix {
            let bits = u32::from(cursor.byte()?);
            ensure_valid(MIX_TABLE_BITS.contains(&bits), "table size")?;
            walk.walk(&mut MixChannel::new(Decoder::new(cursor.rest()), layout, bits))
        } else {
            walk.walk(&mut TreeChannel::new(Decoder::new(cursor.rest()), tree))
        }
    }
}

fn stored(coder: Coder, symbols: u64, body: &[u8]) -> Vec<u8> {
    let mut bytes = vec![coder as u8];
    bytes.put_varint(symbols);
    bytes.extend_from_slice(body);
    bytes
}

/// Hands out symbols that were decoded ahead of the walk.
struct Replay(std::vec::IntoIter<u8>);

impl SymbolChannel for Replay {
    fn code(&mut self, context: &Context, _: u8) -> u8 {
        let possible = |symbol: &u8| *symbol < 8 && context.allowed >> symbol & 1 == 1;
        self.0.next().filter(possible).unwrap_or(context.allowed.trailing_zeros() as u8 & 7)
    }
}
