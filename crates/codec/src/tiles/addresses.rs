//! Sorted lists of addresses, each with the number of its tile.

use super::Position;
use crate::data::Address;
use crate::entropy::wire::{unzigzag, zigzag};
use crate::entropy::{BitCoder, Counter, Decoder, Encoder, NumberModel};
use crate::error::{Result, ensure_valid};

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
}

pub fn encode_entries(entries: &[Entry]) -> Vec<u8> {
    let mut encoder = Encoder::default();
    code(&mut encoder, &mut entries.to_vec());
    encoder.finish()
}

pub fn decode_entries(bytes: &[u8], count: usize) -> Result<Vec<Entry>> {
    ensure_valid(count <= MAX_ENTRIES, "list of tiles")?;
    let mut entries = vec![Entry::default(); count];
    code(&mut Decoder::new(bytes), &mut entries);
    ensure_valid(entries.is_sorted_by_key(Entry::position), "list of tiles")?;
    Ok(entries)
}

fn code(coder: &mut impl BitCoder, entries: &mut [Entry]) {
    let [mut levels, mut gaps, mut numbers] = [(); 3].map(|()| NumberModel::default());
    let (mut follows, mut is_next, mut is_repeat) = ([Counter::EVEN; 16], [Counter::EVEN; 16], [Counter::EVEN; 16]);
    let (mut previous, mut next, mut repeated, mut history) = (Entry::default(), 0u32, 0u32, 0);
    for entry in entries {
        let level = |entry: &Entry| u64::from(entry.pyramid) << 8 | u64::from(entry.address.zoom);
        let successor = previous.address.place.wrapping_add(1);
        let is_successor = level(entry) == level(&previous) && entry.address.place == successor;
        let (new_level, place) = if follows[successor as usize & 15].code(coder, is_successor) {
            (level(&previous), successor)
        } else {
            let rise = levels.code(coder, level(entry).wrapping_sub(level(&previous)));
            let from = if rise == 0 { previous.address.place } else { 0 };
            (
                level(&previous).wrapping_add(rise),
                from.wrapping_add(gaps.code(coder, entry.address.place.wrapping_sub(from))),
            )
        };
        // A tile is the next new one, or the one last repeated, such as open sea, or some other.
        let source = if is_next[history].code(coder, entry.tile == next) {
            0
        } else {
            1 + usize::from(!is_repeat[history].code(coder, entry.tile == repeated))
        };
        if source == 2 {
            repeated =
                repeated.wrapping_add(
                    unzigzag(numbers.code(coder, zigzag(i64::from(entry.tile) - i64::from(repeated)))) as u32,
                );
        }
        let tile = if source == 0 { next } else { repeated };
        *entry = Entry { pyramid: (new_level >> 8) as u32, address: Address { zoom: new_level as u8, place }, tile };
        (previous, next, history) = (*entry, next.max(tile.saturating_add(1)), (history << 2 | source) & 15);
    }
}
