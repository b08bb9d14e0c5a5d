//! The choice of coder for a stream of chain symbols, and the stream's stored form.

use super::channel::{MAX_ALPHABET, lowest_allowed};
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
        match self {
            Self::Tree => "tree",
            Self::Mix => "mix",
            Self::Grammar => "grammar",
            Self::Huffman => "huffman",
            Self::LocalHuffman => "local-huffman",
            Self::DynamicHuffman => "dynamic-huffman",
        }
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

const MIN_MIX_TABLE_BITS: u32 = 10;
const MAX_MIX_TABLE_BITS: u32 = 22;

impl SymbolStream {
    /// Runs an encoding walk. `size_hint` is roughly the number of symbols to come.
    pub fn write<W: Walk>(walk: W, layout: StreamLayout, coder: Coder, size_hint: usize) -> Result<(Self, W::Output)> {
        if coder == Coder::Mix {
            let table_bits = (log_class(size_hint as u64) + 4).clamp(MIN_MIX_TABLE_BITS, MAX_MIX_TABLE_BITS);
            let mut channel = MixChannel::new(Encoder::default(), layout, table_bits);
            let output = walk.walk(&mut channel)?;
            let mut body = vec![table_bits as u8];
            body.extend(channel.coder.finish());
            return Ok((Self::Coded(with_head(coder, channel.symbols, &body)), output));
        }
        let mut recording = Recording { events: Vec::with_capacity(size_hint), allowed: Vec::with_capacity(size_hint) };
        let output = walk.walk(&mut recording)?;
        let stream = match coder.for_sequences() {
            Some(sequences) => {
                let symbols: Vec<u8> = recording.events.iter().map(|event| event.symbol()).collect();
                let body = (sequences.encode)(&symbols, layout.symbols);
                Self::Coded(with_head(coder, symbols.len() as u64, &body))
            }
            None => Self::Recorded(recording),
        };
        Ok((stream, output))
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
                    let context = Context { digits: event.digits(), allowed, ..Context::default() };
                    channel.code(&context, event.symbol());
                }
                with_head(Coder::Tree, recording.events.len() as u64, &channel.coder.finish())
            }
        }
    }

    pub fn head(cursor: &mut Cursor) -> Result<StreamHead> {
        let number = cursor.byte()?;
        let Some(&coder) = Coder::ALL.get(usize::from(number)) else {
            return Err(Error::too_new(format!("coder {number}")));
        };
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
            let table_bits = u32::from(cursor.byte()?);
            ensure_valid((MIN_MIX_TABLE_BITS..=MAX_MIX_TABLE_BITS).contains(&table_bits), "table size")?;
            walk.walk(&mut MixChannel::new(Decoder::new(cursor.rest()), layout, table_bits))
        } else {
            walk.walk(&mut TreeChannel::new(Decoder::new(cursor.rest()), tree))
        }
    }
}

fn with_head(coder: Coder, symbols: u64, body: &[u8]) -> Vec<u8> {
    let mut bytes = vec![coder as u8];
    bytes.put_varint(symbols);
    bytes.extend_from_slice(body);
    bytes
}

/// Hands out symbols that were decoded ahead of the walk.
struct Replay(std::vec::IntoIter<u8>);

impl SymbolChannel for Replay {
    fn code(&mut self, context: &Context, _: u8) -> u8 {
        match self.0.next() {
            Some(symbol) if usize::from(symbol) < MAX_ALPHABET && context.allowed >> symbol & 1 == 1 => symbol,
            // The stream is damaged, but a walk must only ever be given what it allows.
            _ => lowest_allowed(context.allowed),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::ErrorKind;
    use crate::symbols::{ContextMask, MIXED_CONTEXTS};

    const LAYOUT: StreamLayout = StreamLayout {
        symbols: 8,
        digit_bits: 3,
        digits: 20,
        masks: &[ContextMask::with_turns(0, 1, 0); MIXED_CONTEXTS],
    };

    /// Sends symbols, each with the set that is allowed, and yields those that the channel answers with.
    struct ListWalk(Vec<(u8, u8)>);

    impl Walk for ListWalk {
        type Output = Vec<u8>;

        fn walk(self, channel: &mut impl SymbolChannel) -> Result<Vec<u8>> {
            let code = |(symbol, allowed)| channel.code(&Context { allowed, ..Context::default() }, symbol);
            Ok(self.0.into_iter().map(code).collect())
        }
    }

    fn write(symbols: &[u8], coder: Coder) -> Vec<u8> {
        let walk = ListWalk(symbols.iter().map(|&symbol| (symbol, u8::MAX)).collect());
        let (stream, _) = SymbolStream::write(walk, LAYOUT, coder, symbols.len()).unwrap();
        stream.to_bytes(&Tree::blank(LAYOUT))
    }

    fn read(bytes: &[u8], count: usize, allowed: u8) -> Result<Vec<u8>> {
        SymbolStream::read(ListWalk(vec![(0, allowed); count]), LAYOUT, bytes, &Tree::blank(LAYOUT), count)
    }

    #[test]
    fn every_coder_gives_its_symbols_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for coder in Coder::ALL {
            for count in [0, 1, 2, 3000] {
                let symbols: Vec<u8> = (0..count).map(|_| random.u8(..8).min(random.u8(..8))).collect();
                assert_eq!(read(&write(&symbols, coder), count, u8::MAX).unwrap(), symbols, "{coder:?}");
            }
        }
    }

    #[test]
    fn a_walk_gets_only_what_it_allows_whatever_the_stream_holds() {
        let symbols: Vec<u8> = (0..8).cycle().take(200).collect();
        for coder in Coder::ALL {
            let answers = read(&write(&symbols, coder), 300, 1 << 2 | 1 << 5).unwrap();
            assert!(answers.iter().all(|answer| [2, 5].contains(answer)), "{coder:?}");
        }
    }

    #[test]
    fn too_many_symbols_are_damage_and_an_unknown_coder_is_too_new() {
        let bytes = write(&[1, 2, 3], Coder::Huffman);
        assert_eq!(read(&bytes, 2, u8::MAX).unwrap_err().kind(), ErrorKind::Damaged);
        assert_eq!(read(&[Coder::ALL.len() as u8, 0], 2, u8::MAX).unwrap_err().kind(), ErrorKind::TooNew);
    }
}
