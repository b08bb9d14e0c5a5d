//! The white space between cells.

use super::cells::Cell;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A field of fixed width may be set off from the one before by up to this many characters.
const MAX_FIELD_GAP: usize = 3;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Spacing {
    /// What comes before a cell within a line, at the start of a line, and at the start of a row.
    gaps: [Vec<u8>; 3],
    /// 0 if each row is one line.
    cells_per_line: u64,
    /// Whether lines take no notice of where rows end.
    is_continuous: bool,
    /// Spaces before a shorter word make up this length.
    field_width: u8,
}

impl Spacing {
    /// The spacing that explains most of `cells`, which are in order and include those at the first line breaks.
    pub fn infer(cells: &[&Cell], width: u64) -> Self {
        let first_break = cells.iter().find(|cell| cell.index > 0 && starts_line(cell)).map_or(0, |cell| cell.index);
        let within_lines = cells.iter().filter(|cell| !starts_line(cell));
        let pitch = commonest(within_lines.map(|cell| cell.gap.len() + cell.word.len())).unwrap_or(0);
        let field_widths = (1..=MAX_FIELD_GAP).filter_map(|gap| u8::try_from(pitch.checked_sub(gap)?).ok());
        let mut candidates = Vec::new();
        for field_width in [0].into_iter().chain(field_widths) {
            for (cells_per_line, is_continuous) in [(0, false), (first_break, false), (first_break, true)] {
                let spacing = Self { cells_per_line, is_continuous, field_width, ..Self::default() };
                candidates.push(spacing.with_gaps_of(cells, width));
            }
        }
        let misses = |spacing: &Self| {
            let mut gap = Vec::new();
            let is_missed = |cell: &&&Cell| {
                spacing.predict(cell.index, width, cell.word.len(), &mut gap);
                gap != cell.gap
            };
            cells.iter().filter(is_missed).count()
        };
        candidates.into_iter().min_by_key(misses).unwrap_or_default()
    }

    /// Replaces `gap` with what should come before a cell.
    pub fn predict(&self, index: u64, width: u64, word_length: usize, gap: &mut Vec<u8>) {
        gap.clone_from(&self.gaps[self.kind_of(index, width)]);
        gap.resize(gap.len() + self.padding(word_length), b' ');
    }

    fn with_gaps_of(mut self, cells: &[&Cell], width: u64) -> Self {
        self.gaps = std::array::from_fn(|kind| {
            let of_kind = cells.iter().filter(|cell| self.kind_of(cell.index, width) == kind);
            let gaps = of_kind.map(|cell| &cell.gap[..cell.gap.len().saturating_sub(self.padding(cell.word.len()))]);
            commonest(gaps).unwrap_or_default().to_vec()
        });
        self
    }

    /// Which of the gaps a cell has.
    fn kind_of(&self, index: u64, width: u64) -> usize {
        let place = if self.is_continuous { index } else { index % width };
        if place == 0 { 2 } else { usize::from(place.checked_rem(self.cells_per_line) == Some(0)) }
    }

    fn padding(&self, word_length: usize) -> usize {
        usize::from(self.field_width).saturating_sub(word_length)
    }
}

pub fn starts_line(cell: &Cell) -> bool {
    cell.gap.iter().any(|byte| b"\r\n".contains(byte))
}

pub fn commonest<T: Ord>(items: impl Iterator<Item = T>) -> Option<T> {
    let mut counts = BTreeMap::new();
    for item in items {
        *counts.entry(item).or_insert(0usize) += 1;
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(item, _)| item)
}
