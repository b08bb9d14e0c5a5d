//! Sorted lists of addresses, each with the number of its tile. Addresses are delta coded along the Morton curve.
//! Tiles are numbered in the order of their first use, so most numbers are the next new one.

use super::Position;
use crate::data::Address;
use crate::entropy::wire::{unzigzag, zigzag};
use crate::entropy::{BitCoder, Counter, Decoder, Encoder, NumberModel};
use crate::error::{Result, ensure_valid};

/// The most entries in one list.
pub const MAX_ENTRIES: usize = 1 << 14;

#[derive(Clone, Copy, Debug, Default, PartialEq, Hash)]
pub struct Entry {
    pub pyramid: u32,
    pub address: Address,
    pub tile: u32,
}

impl Entry {
    pub fn position(&self) -> Position {
        (self.pyramid, self.address.zoom, self.address.place)
    }

    /// The pyramid and the zoom level as one number.
    fn level(&self) -> u64 {
        u64::from(self.pyramid) << u8::BITS | u64::from(self.address.zoom)
    }
}

pub fn encode_entries(entries: &[Entry]) -> Vec<u8> {
    let mut encoder = Encoder::default();
    let mut model = EntryModel::default();
    for &entry in entries {
        model.code(&mut encoder, entry);
    }
    encoder.finish()
}

pub fn decode_entries(bytes: &[u8], count: usize) -> Result<Vec<Entry>> {
    ensure_valid(count <= MAX_ENTRIES, "list of tiles")?;
    let mut decoder = Decoder::new(bytes);
    let mut model = EntryModel::default();
    let entries: Vec<Entry> = (0..count).map(|_| model.code(&mut decoder, Entry::default())).collect();
    ensure_valid(entries.is_sorted_by_key(Entry::position), "list of tiles")?;
    Ok(entries)
}

/// Where the number of a tile comes from.
#[derive(Clone, Copy)]
enum TileSource {
    /// The next new tile.
    Next = 0,
    /// The tile last repeated, such as open sea.
    Repeat = 1,
    Other = 2,
}

#[derive(Default)]
struct EntryModel {
    previous: Entry,
    /// By where the successor lies in its square of four by four tiles.
    is_successor: [Counter; 16],
    level_rises: NumberModel,
    place_gaps: NumberModel,

    next_tile: u32,
    repeated_tile: u32,
    /// The last two sources, which the counters below go by.
    history: usize,
    is_next: [Counter; 16],
    is_repeat: [Counter; 16],
    tile_deltas: NumberModel,
}

impl EntryModel {
    fn code(&mut self, coder: &mut impl BitCoder, entry: Entry) -> Entry {
        let (level, place) = self.code_position(coder, entry.level(), entry.address.place);
        let address = Address { zoom: level as u8, place };
        let tile = self.code_tile(coder, entry.tile);
        self.previous = Entry { pyramid: (level >> u8::BITS) as u32, address, tile };
        self.previous
    }

    fn code_position(&mut self, coder: &mut impl BitCoder, level: u64, place: u64) -> (u64, u64) {
        let last_level = self.previous.level();
        let last_place = self.previous.address.place;
        let successor = last_place.wrapping_add(1);
        if self.is_successor[(successor & 15) as usize].code(coder, level == last_level && place == successor) {
            return (last_level, successor);
        }
        let rise = self.level_rises.code(coder, level.wrapping_sub(last_level));
        let base = if rise == 0 { last_place } else { 0 };
        let gap = self.place_gaps.code(coder, place.wrapping_sub(base));
        (last_level.wrapping_add(rise), base.wrapping_add(gap))
    }

    fn code_tile(&mut self, coder: &mut impl BitCoder, tile: u32) -> u32 {
        let source = if self.is_next[self.history].code(coder, tile == self.next_tile) {
            TileSource::Next
        } else if self.is_repeat[self.history].code(coder, tile == self.repeated_tile) {
            TileSource::Repeat
        } else {
            TileSource::Other
        };
        let tile = match source {
            TileSource::Next => self.next_tile,
            TileSource::Repeat => self.repeated_tile,
            TileSource::Other => {
                let delta = i64::from(tile) - i64::from(self.repeated_tile);
                let delta = unzigzag(self.tile_deltas.code(coder, zigzag(delta)));
                self.repeated_tile = self.repeated_tile.wrapping_add(delta as u32);
                self.repeated_tile
            }
        };
        self.next_tile = self.next_tile.max(tile.saturating_add(1));
        self.history = (self.history << 2 | source as usize) & 15;
        tile
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scattered_entries_with_extreme_numbers_come_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in [0, 1, 10, 1000] {
            let mut number = || {
                let choices = [0, 1, 2, u32::MAX, random.u32(..)];
                choices[random.usize(..choices.len())]
            };
            let mut entries = Vec::new();
            for _ in 0..count {
                let address = Address::new(number() as u8, number(), number());
                entries.push(Entry { pyramid: number(), address, tile: number() });
            }
            entries.sort_by_key(Entry::position);
            assert_eq!(decode_entries(&encode_entries(&entries), count).unwrap(), entries);
        }
    }

    #[test]
    fn a_full_level_of_new_tiles_and_open_sea_is_all_but_free() {
        let tile_at = |place: u64| if place < 3000 { place as u32 } else { 17 };
        let entry_at = |place| Entry { pyramid: 0, address: Address { zoom: 6, place }, tile: tile_at(place) };
        let entries: Vec<Entry> = (0..4096).map(entry_at).collect();
        assert!(encode_entries(&entries).len() < 40);
    }

    #[test]
    fn lists_that_are_too_long_or_out_of_order_are_refused() {
        let at_zoom = |zoom| Entry { address: Address::new(zoom, 0, 0), ..Entry::default() };
        assert!(decode_entries(&encode_entries(&[at_zoom(2), at_zoom(1)]), 2).is_err());
        let stored = encode_entries(&vec![at_zoom(1); MAX_ENTRIES + 1]);
        assert!(decode_entries(&stored, MAX_ENTRIES).is_ok());
        assert!(decode_entries(&stored, MAX_ENTRIES + 1).is_err());
    }
}
