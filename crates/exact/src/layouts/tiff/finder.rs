//! Finds out how a chunk was compressed.

use super::codec::{Codec, Coding, Compression, Decoded, Findings, ZLIB_HEADER_BYTES};
use super::grid::Grid;
use crate::compression::deflate::{self, Hint, Replay, adler32};
use crate::compression::lzw::{self, Clearing, Dialect};
use crate::compression::{jpeg, packbits, zstandard};
use mapchain_codec::entropy::wire::Put;

/// A chunk that is made may end otherwise than the file's by this many bytes: an end code, padding or a checksum.
const MAX_CUT: usize = 4;
/// How often all rules for PackBits, or all levels of zstd, are tried in vain.
const MAX_VAIN_SEARCHES: u32 = 4;

pub struct Found {
    pub coding: Coding,
    pub details: Vec<u8>,
    /// How many of the chunk's bytes the coding gives, and how many others it gives after them.
    pub length: usize,
    pub cut: u8,
}

impl Found {
    fn compared(coding: Coding, details: Vec<u8>, made: &[u8], bytes: &[u8]) -> Option<Self> {
        let sure = made.len().saturating_sub(MAX_CUT);
        let rest = bytes.strip_prefix(&made[..sure])?;
        let length = sure + made[sure..].iter().zip(rest).take_while(|(a, b)| a == b).count();
        Some(Self { coding, details, length, cut: (made.len() - length) as u8 })
    }
}

/// What has been learnt of a directory's writer.
#[derive(Clone, Default)]
pub struct Finder {
    deflate: deflate::Search,
    clearing: Option<Clearing>,
    rule: Option<packbits::Rule>,
    zstd: Option<Coding>,
    vain_searches: u32,
}

impl Finder {
    pub fn find(
        &mut self,
        codec: &Codec,
        grid: &Grid,
        bytes: &[u8],
        decoded: &Decoded,
        zstd: &mut zstandard::Compressor,
    ) -> Option<Found> {
        let content = &decoded.content[..];
        let mut attempt = |coding: Coding, details: Vec<u8>| {
            let made = codec.encode(grid, &coding, content, &details, zstd).ok()?;
            Found::compared(coding, details, &made, bytes)
        };
        match (&codec.compression, &decoded.findings) {
            (Compression::None, _) => {
                Some(Found { coding: Coding::Plain, details: Vec::new(), length: content.len(), cut: 0 })
            }
            (_, Findings::Lzw { dialect, clears }) => self.find_lzw(*dialect, clears, attempt),
            (_, &Findings::Deflate { stream_bytes }) => self.find_deflate(bytes, stream_bytes, content),
            (_, &Findings::Group4 { has_end_code }) => attempt(Coding::Group4 { has_end_code }, Vec::new()),
            (Compression::PackBits, _) => {
                let (rule, exceptions) = self.find_rule(bytes, content, grid.row_bytes());
                attempt(Coding::PackBits(rule), exceptions)
            }
            (Compression::Zstandard, _) => self.find_zstd(bytes, attempt),
            _ => None,
        }
    }

    /// To be called after the probes.
    pub fn settle(&mut self) {
        self.deflate.settle();
    }

    pub fn recode_jpeg(codec: &Codec, bytes: &[u8]) -> Option<Found> {
        let details = jpeg::to_lepton(bytes, codec.jpeg_tables())?;
        Some(Found { coding: Coding::Lepton, details, length: bytes.len(), cut: 0 })
    }

    fn find_lzw(
        &mut self,
        listed: lzw::Dialect,
        clears: &[u32],
        mut attempt: impl FnMut(Coding, Vec<u8>) -> Option<Found>,
    ) -> Option<Found> {
        let mut rules = vec![self.clearing, Some(Clearing::Libtiff), clears.first().copied().map(Clearing::Every)];
        rules.dedup();
        for clearing in rules.into_iter().flatten() {
            if let Some(found) = attempt(Coding::Lzw(Dialect { clearing, ..listed }), Vec::new()) {
                self.clearing = Some(clearing);
                return Some(found);
            }
        }
        let mut details = Vec::new();
        clears.iter().for_each(|&codes| details.put_varint(codes.into()));
        attempt(Coding::Lzw(listed), details)
    }

    fn find_deflate(&mut self, bytes: &[u8], stream_bytes: usize, content: &[u8]) -> Option<Found> {
        let (&header, rest) = bytes.split_first_chunk()?;
        let (stream, trailer) = rest.split_at(stream_bytes);
        let (replay, details) = match self.deflate.find(stream, content, Hint::of_zlib_header(header)?)? {
            Replay::Corrected(corrections) => (None, corrections),
            replay => (Some(replay), Vec::new()),
        };
        let mut found =
            Found::compared(Coding::Deflate { header, replay }, details, &adler32(content).to_be_bytes(), trailer)?;
        found.length += ZLIB_HEADER_BYTES + stream_bytes;
        Some(found)
    }

    /// The rule with the fewest exceptions, and those.
    fn find_rule(&mut self, bytes: &[u8], content: &[u8], row_bytes: usize) -> (packbits::Rule, Vec<u8>) {
        let mut best = self.rule.unwrap_or(packbits::Rule::LIBTIFF);
        let mut fewest = packbits::exceptions(bytes, content, row_bytes, best);
        if fewest.is_empty() || self.vain_searches >= MAX_VAIN_SEARCHES {
            return (best, fewest);
        }
        for rule in packbits::Rule::all() {
            let exceptions = packbits::exceptions(bytes, content, row_bytes, rule);
            if exceptions.len() < fewest.len() {
                best = rule;
                fewest = exceptions;
            }
            if fewest.is_empty() {
                break;
            }
        }
        self.rule = Some(best);
        self.vain_searches += u32::from(!fewest.is_empty());
        (best, fewest)
    }

    fn find_zstd(&mut self, bytes: &[u8], mut attempt: impl FnMut(Coding, Vec<u8>) -> Option<Found>) -> Option<Found> {
        let mut candidates = Vec::from_iter(self.zstd.clone());
        if self.vain_searches < MAX_VAIN_SEARCHES {
            for settings in zstandard::Settings::candidates(bytes) {
                let older = settings.has_154_variant().then_some(Coding::Zstandard154 { level: settings.level });
                let codings = [Coding::Zstandard(settings)].into_iter().chain(older);
                candidates.extend(codings.filter(|other| Some(other) != self.zstd.as_ref()));
            }
        }
        for coding in candidates {
            if let Some(found) = attempt(coding, Vec::new()) {
                self.zstd = Some(found.coding.clone());
                return Some(found);
            }
        }
        self.vain_searches = self.vain_searches.saturating_add(1);
        None
    }
}
