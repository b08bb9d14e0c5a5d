//! A file that holds tiles, as what is left of it when they are taken out. SQLite scatters a tile over its pages, so
//! stretches of tiles are found without knowing the file's format.
//!
//! This is Bentley and McIlroy's search for long repeats: windows at even distances in the tiles are indexed, a
//! Rabin-Karp hash rolls over the file, and each hit is extended both ways. A stretch that holds no whole indexed
//! window is missed, and stays among the literal bytes.

use crate::entropy::simd::Simd;
use crate::entropy::wire::{Cursor, Put, unzigzag, zigzag};
use crate::error::{Error, Result, ensure_valid};
use foldhash::HashMap;

/// The bytes that are hashed, and so the shortest match.
const WINDOW: usize = 32;
const HASH_BASE: u64 = 0x9E37_79B9_7F4A_7C15;
/// The weight that a byte would have in the hash just after it has left the window.
const LEAVING_WEIGHT: u64 = HASH_BASE.wrapping_pow(WINDOW as u32);

/// Anchors lie further apart where there would be more than this.
const MAX_ANCHORS: u64 = 4 << 20;
const MIN_SPACING: usize = 128;
/// The first bytes of all tiles are alike.
const FIRST_ANCHOR: usize = 48;

#[derive(Clone, Copy)]
struct Anchor {
    tile: u32,
    offset: u32,
}

/// A stretch of a piece that a tile has too.
struct TileMatch {
    /// In the piece.
    start: usize,
    tile: u32,
    /// In the tile.
    offset: usize,
    length: usize,
}

/// Windows at even distances in all tiles, by their hash.
pub struct Anchors {
    by_hash: HashMap<u64, Anchor>,
    spacing: usize,
}

impl Anchors {
    /// For tiles that have so many bytes together.
    pub fn for_total(bytes: u64) -> Self {
        let spacing = usize::try_from(bytes / MAX_ANCHORS).unwrap_or(usize::MAX);
        Self { by_hash: HashMap::default(), spacing: spacing.max(MIN_SPACING) }
    }

    pub fn add(&mut self, tile: u32, bytes: &[u8]) {
        for (offset, window) in bytes.windows(WINDOW).enumerate().skip(FIRST_ANCHOR).step_by(self.spacing) {
            self.by_hash.insert(window_hash(window), Anchor { tile, offset: offset as u32 });
        }
    }

    /// A list of steps, each some literal bytes of `piece` and then a stretch of a tile; and all the literal bytes.
    pub fn take_out(&self, piece: &[u8], mut fetch: impl FnMut(u32) -> Result<Vec<u8>>) -> Result<[Vec<u8>; 2]> {
        let mut steps = Vec::new();
        let mut literals = Vec::new();
        let mut rest = piece;
        let mut last_tile = 0;
        while let Some(found) = self.first_match(rest, &mut fetch)? {
            steps.put_varint(found.start as u64);
            steps.put_varint(zigzag(i64::from(found.tile) - i64::from(last_tile)));
            steps.put_varint(found.offset as u64);
            steps.put_varint(found.length as u64);
            literals.extend(&rest[..found.start]);
            rest = &rest[found.start + found.length..];
            last_tile = found.tile;
        }
        literals.extend(rest);
        Ok([steps, literals])
    }

    fn first_match(&self, piece: &[u8], fetch: &mut impl FnMut(u32) -> Result<Vec<u8>>) -> Result<Option<TileMatch>> {
        let mut hash = 0;
        for (at, window) in piece.windows(WINDOW).enumerate() {
            hash = if at == 0 { window_hash(window) } else { roll(hash, piece[at - 1], window[WINDOW - 1]) };
            let Some(&Anchor { tile, offset }) = self.by_hash.get(&hash) else { continue };
            // A run of one byte compresses better than a step that refers to it.
            if window.iter().all(|&byte| byte == window[0]) {
                continue;
            }
            let bytes = fetch(tile)?;
            let offset = offset as usize;
            let ahead = Simd::detect().common_prefix(&piece[at..], &bytes[offset..]);
            if ahead >= WINDOW {
                let behind = common_suffix(&piece[..at], &bytes[..offset]);
                return Ok(Some(TileMatch {
                    start: at - behind,
                    tile,
                    offset: offset - behind,
                    length: behind + ahead,
                }));
            }
        }
        Ok(None)
    }
}

fn window_hash(window: &[u8]) -> u64 {
    window.iter().fold(0, |hash, &byte| append(hash, byte))
}

#[inline]
fn append(hash: u64, byte: u8) -> u64 {
    hash.wrapping_mul(HASH_BASE).wrapping_add(byte.into())
}

/// The hash of the window one byte further on.
#[inline]
fn roll(hash: u64, leaving: u8, entering: u8) -> u64 {
    append(hash, entering).wrapping_sub(LEAVING_WEIGHT.wrapping_mul(leaving.into()))
}

fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a == b).count()
}

/// Undoes [`Anchors::take_out`]. The steps may make at most `limit` bytes.
pub fn put_back(
    [steps, literals]: [&[u8]; 2],
    limit: usize,
    mut fetch: impl FnMut(u32) -> Result<Vec<u8>>,
) -> Result<Vec<u8>> {
    let mut steps = Cursor(steps);
    let mut literals = Cursor(literals);
    let mut piece = Vec::new();
    let mut tile = 0u32;
    while !steps.is_empty() {
        piece.extend(literals.take(steps.count(limit)?)?);
        tile = tile.wrapping_add(unzigzag(steps.varint()?) as u32);
        let offset = steps.count(u32::MAX as usize)?;
        let length = steps.count(limit)?;
        let bytes = fetch(tile)?;
        // In two steps, since the sum may overflow a `usize` of 32 bits.
        let stretch = bytes.get(offset..).and_then(|rest| rest.get(..length));
        piece.extend(stretch.ok_or_else(|| Error::malformed("patch"))?);
        ensure_valid(piece.len() <= limit && length >= WINDOW, "patch")?;
    }
    piece.extend(literals.rest());
    Ok(piece)
}

#[cfg(test)]
mod tests {
    use super::super::testing::noise;
    use super::*;
    use fastrand::Rng;

    fn fetch_from(tiles: &[Vec<u8>]) -> impl FnMut(u32) -> Result<Vec<u8>> {
        |tile| tiles.get(tile as usize).cloned().ok_or_else(|| Error::malformed("tile"))
    }

    /// The steps and the literals of a piece, once it has come back.
    fn round_trip(piece: &[u8], tiles: &[Vec<u8>]) -> [Vec<u8>; 2] {
        let mut anchors = Anchors::for_total(0);
        for (number, tile) in (0..).zip(tiles) {
            anchors.add(number, tile);
        }
        let [steps, literals] = anchors.take_out(piece, fetch_from(tiles)).unwrap();
        assert_eq!(put_back([&steps, &literals], piece.len(), fetch_from(tiles)).unwrap(), piece);
        [steps, literals]
    }

    #[test]
    fn tiles_scattered_over_pages_leave_only_the_page_headers() {
        let mut random = Rng::with_seed(1);
        let tiles: Vec<_> = (0..10).map(|_| noise(&mut random, 2000)).collect();
        let mut pages: Vec<&[u8]> = tiles.iter().flat_map(|tile| tile.chunks(500)).collect();
        random.shuffle(&mut pages);
        let file: Vec<u8> = pages.iter().flat_map(|page| [b"PAGE", *page].concat()).collect();
        let [_, literals] = round_trip(&file, &tiles);
        assert!(literals.len() <= 4 * pages.len());
    }

    #[test]
    fn short_pieces_strangers_and_runs_stay_literal() {
        let mut random = Rng::with_seed(2);
        let tiles = [noise(&mut random, 500), vec![0; 500]];
        for piece in [Vec::new(), tiles[0][48..79].to_vec(), noise(&mut random, 500), vec![0; 500]] {
            assert_eq!(round_trip(&piece, &tiles), [Vec::new(), piece]);
        }
    }

    #[test]
    fn steps_beyond_the_literals_the_tiles_or_the_limit_are_refused() {
        let tiles = [vec![7; 100]];
        let apply = |fields: &[u64], limit| {
            let mut steps = Vec::new();
            for &field in fields {
                steps.put_varint(field);
            }
            put_back([&steps, b"ab"], limit, fetch_from(&tiles))
        };
        assert_eq!(apply(&[1, 0, 60, 40], 41).unwrap(), [&b"a"[..], &[7; 40], b"b"].concat());
        assert!(apply(&[1, 0, 60, 40], 40).is_err());
        let far = u64::from(u32::MAX);
        let faults =
            [&[1, 0, 60][..], &[3, 0, 60, 40], &[1, 2, 60, 40], &[1, 0, 61, 40], &[1, 0, 60, 31], &[1, 0, far, 40]];
        for fields in faults {
            assert!(apply(fields, 1000).is_err(), "{fields:?}");
        }
    }
}
