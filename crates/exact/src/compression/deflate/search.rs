//! The search for the compressor and the settings that made a stream.

use super::{Replay, Strategy, ZlibSettings, corrections};
use mapchain_codec::error::Result;
use std::io::BufRead;
use std::ops::RangeInclusive;

/// How many replays that worked are tried before all others.
const MAX_RECENT: usize = 3;
const MAX_UNSETTLED_MISSES: u32 = 2;
/// An empty stored block and an empty last block, as `Z_SYNC_FLUSH` and `Z_FINISH` leave them.
pub(super) const SYNCED_ENDING: &[u8] = &[0, 0, 0xFF, 0xFF, 3, 0];

/// What a stream's wrapper says of its compressor. The default says nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Hint {
    window_bits: Option<u8>,
    /// The `FLEVEL` of RFC 1950.
    level_class: Option<u8>,
}

impl Hint {
    /// `None` unless these are the first bytes of a zlib stream (RFC 1950) without a preset dictionary.
    pub fn of_zlib_header(header: [u8; 2]) -> Option<Self> {
        let [method, flags] = header;
        let is_valid = method & 0x8F == 8 && flags & 0x20 == 0 && u16::from_be_bytes(header).is_multiple_of(31);
        is_valid.then_some(Self { window_bits: Some(((method >> 4) + 8).max(9)), level_class: Some(flags >> 6) })
    }

    /// The levels of zlib and of libdeflate that write this header.
    fn levels(self) -> [RangeInclusive<u8>; 2] {
        match self.level_class {
            None => [1..=9, 0..=12],
            Some(0) => [1..=1, 0..=1],
            Some(1) => [2..=5, 2..=5],
            Some(2) => [6..=6, 6..=7],
            Some(_) => [7..=9, 8..=12],
        }
    }

    /// The most common first.
    fn candidates(self, syncs: bool) -> Vec<Replay> {
        const LEVELS_BY_USE: [u8; 13] = [6, 9, 1, 7, 5, 4, 3, 2, 8, 10, 12, 11, 0];
        let [zlib_levels, libdeflate_levels] = self.levels();
        let by_use = |levels: RangeInclusive<u8>| LEVELS_BY_USE.into_iter().filter(move |level| levels.contains(level));
        let usual = ZlibSettings { window_bits: self.window_bits.unwrap_or(15), syncs, ..ZlibSettings::USUAL };
        let at_levels = |settings: ZlibSettings| {
            // Below level 4, zlib takes no notice of the filtered strategy.
            let differs = move |&level: &u8| settings.strategy != Strategy::Filtered || level >= 4;
            let levels = by_use(zlib_levels.clone()).filter(differs);
            levels.map(move |level| Replay::Zlib(ZlibSettings { level, ..settings }))
        };

        let mut candidates: Vec<Replay> = at_levels(usual).collect();
        if !syncs {
            candidates.extend(by_use(libdeflate_levels).map(|level| Replay::Libdeflate { level }));
        }
        for (memory_level, strategy) in [(8, Strategy::Filtered), (9, Strategy::Default), (9, Strategy::Filtered)] {
            candidates.extend(at_levels(ZlibSettings { memory_level, strategy, ..usual }));
        }
        if self.level_class.is_none_or(|class| class == 0) {
            for memory_level in [8, 9] {
                let levelless = [Strategy::Rle, Strategy::HuffmanOnly, Strategy::Fixed];
                candidates
                    .extend(levelless.map(|strategy| Replay::Zlib(ZlibSettings { memory_level, strategy, ..usual })));
            }
        }
        // Some writers shrink the window in the header afterwards.
        if usual.window_bits != 15 {
            for strategy in [Strategy::Default, Strategy::Filtered] {
                candidates.extend(at_levels(ZlibSettings { window_bits: 15, strategy, ..usual }));
            }
        }
        for memory_level in (1..=7).rev() {
            candidates.extend(at_levels(ZlibSettings { memory_level, ..usual }).take(1));
        }
        candidates
    }
}

/// Finds replays for the streams of one file, which mostly have one writer.
#[derive(Clone, Debug, Default)]
pub struct Search {
    /// The latest first.
    recent: Vec<Replay>,
    /// How many streams have had no replay since a new one was found.
    misses: u32,
    /// The model for corrections, and the length of the stream that it was chosen on.
    preset: u8,
    preset_evidence: u64,
}

impl Search {
    /// How to make `stream`, which must be one whole stream, of its `content`.
    pub fn find(&mut self, stream: &[u8], content: &[u8], hint: Hint) -> Option<Replay> {
        let gives = |replay: &Replay| Ok(replay.gives(stream, content));
        let replay = self.first_that(hint, stream.ends_with(SYNCED_ENDING), gives).ok()?;
        replay.or_else(|| {
            let sample = &content[..content.len().min(corrections::SAMPLE_BYTES)];
            Replay::corrected(stream, content, self.preset_for(&mut &*stream, stream.len() as u64, sample).ok()?)
        })
    }

    /// Ends the full searches if they have been in vain, for a caller that goes on with many copies of this one.
    pub fn settle(&mut self) {
        if self.misses >= MAX_UNSETTLED_MISSES {
            self.misses = u32::MAX;
        }
    }

    /// The model is chosen anew only for a stream that tells much more than any before.
    pub(super) fn preset_for(&mut self, stream: &mut dyn BufRead, stream_bytes: u64, sample: &[u8]) -> Result<u8> {
        if stream_bytes > self.preset_evidence.saturating_mul(2) {
            self.preset = corrections::choose_preset(stream, sample, self.preset)?;
            self.preset_evidence = stream_bytes;
        }
        Ok(self.preset)
    }

    pub(super) fn first_that(
        &mut self,
        hint: Hint,
        syncs: bool,
        mut gives: impl FnMut(&Replay) -> Result<bool>,
    ) -> Result<Option<Replay>> {
        let mut candidates = self.recent.clone();
        // Where the writer is none that we have, full searches become ever rarer.
        if self.misses == 0 || self.misses.is_power_of_two() {
            candidates.extend(hint.candidates(syncs).into_iter().filter(|replay| !self.recent.contains(replay)));
        }
        for replay in candidates {
            if gives(&replay)? {
                // A blank stream may fit any writer, and says little about the others.
                if !self.recent.contains(&replay) {
                    self.misses = 0;
                }
                self.recent.retain(|other| *other != replay);
                self.recent.insert(0, replay.clone());
                self.recent.truncate(MAX_RECENT);
                return Ok(Some(replay));
            }
        }
        self.misses = self.misses.saturating_add(1);
        Ok(None)
    }
}
