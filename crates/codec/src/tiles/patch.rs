//! A file that holds tiles, as what is left of it when they are taken out. SQLite scatters a tile over its pages, so
//! stretches of tiles are found by a rolling hash, without knowing the file's format.

use crate::entropy::simd::Simd;
use crate::entropy::wire::{Cursor, Put, unzigzag, zigzag};
use crate::error::{Error, Result, ensure_valid};
use foldhash::HashMap;

const WINDOW: usize = 32;
const FACTOR: u64 = 0x9E37_79B9_7F4A_7C15;
const MAX_ANCHORS: u64 = 4 << 20;

fn window_hash(window: &[u8]) -> u64 {
    window.iter().fold(0, |hash, &byte| hash.wrapping_mul(FACTOR).wrapping_add(byte.into()))
}

/// Windows at even distances in all tiles, by their hash.
pub struct Anchors {
    places: HashMap<u64, (u32, u32)>,
    spacing: usize,
}

impl Anchors {
    pub fn for_total(bytes: u64) -> Self {
        Self { places: HashMap::default(), spacing: (bytes / MAX_ANCHORS).max(128) as usize }
    }

    pub fn add(&mut self, tile: u32, bytes: &[u8]) {
        // The first bytes of all tiles are alike.
        for (offset, window) in bytes.windows(WINDOW).enumerate().skip(48).step_by(self.spacing) {
            self.places.insert(window_hash(window), (tile, offset as u32));
        }
    }

    /// A list of steps, each some bytes of `piece` and then a stretch of a tile; and all those bytes.
    pub fn take_out(&self, piece: &[u8], mut fetch: impl FnMut(u32) -> Result<Vec<u8>>) -> Result<[Vec<u8>; 2]> {
        let (mut steps, mut left) = (Vec::new(), Vec::new());
        let (mut done, mut at, mut hash, mut last_tile) = (0, 0, None, 0);
        let leaving = FACTOR.wrapping_pow(WINDOW as u32);
        while let Some(window) = piece.get(at..at + WINDOW) {
            let rolled = |hash: u64| {
                hash.wrapping_mul(FACTOR)
                    .wrapping_add(window[WINDOW - 1].into())
                    .wrapping_sub(leaving.wrapping_mul(piece[at - 1].into()))
            };
            let now = hash.map_or_else(|| window_hash(window), rolled);
            hash = Some(now);
            if let Some(&(tile, offset)) =
                self.places.get(&now).filter(|_| window.iter().any(|&byte| byte != window[0]))
            {
                let (bytes, offset) = (fetch(tile)?, offset as usize);
                let ahead = Simd::detect().common_prefix(&piece[at..], &bytes[offset..]);
                if ahead >= WINDOW {
                    let behind = piece[done..at]
                        .iter()
                        .rev()
                        .zip(bytes[..offset].iter().rev())
                        .take_while(|(a, b)| a == b)
                        .count();
                    let fields = [
                        (at - behind - done) as u64,
                        zigzag(i64::from(tile) - last_tile),
                        (offset - behind) as u64,
                        (behind + ahead) as u64,
                    ];
                    fields.into_iter().for_each(|field| steps.put_varint(field));
                    left.extend(&piece[done..at - behind]);
                    (done, at, hash, last_tile) = (at + ahead, at + ahead, None, tile.into());
                    continue;
                }
            }
            at += 1;
        }
        left.extend(&piece[done..]);
        Ok([steps, left])
    }
}

/// Undoes [`Anchors::take_out`], for a piece of at most `limit` bytes.
pub fn put_back(
    [steps, left]: [&[u8]; 2],
    limit: usize,
    mut fetch: impl FnMut(u32) -> Result<Vec<u8>>,
) -> Result<Vec<u8>> {
    let (mut steps, mut left, mut piece, mut tile) = (Cursor(steps), Cursor(left), Vec::new(), 0u32);
    while !steps.is_empty() {
        piece.extend(left.take(steps.count(limit)?)?);
        tile = tile.wrapping_add(unzigzag(steps.varint()?) as u32);
        let (offset, length) = (steps.count(u32::MAX as usize)?, steps.count(limit)?);
        piece.extend(fetch(tile)?.get(offset..offset + length).ok_or_else(|| Error::malformed("patch"))?);
        ensure_valid(piece.len() <= limit && length >= WINDOW, "patch")?;
    }
    piece.extend(left.rest());
    Ok(piece)
}
