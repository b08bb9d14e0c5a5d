//! Filters for a picture of ink numbers, and a window that runs them over rows as they come.

use super::{CHOSEN_INK, DARK_INK, NO_INK, OTHER_INK};
use foldhash::HashMap;
use imageproc::image::{GrayImage, Luma};
use imageproc::region_labelling::{Connectivity, connected_components};
use mapchain_codec::error::Result;
use std::ops::Range;

/// The label that `connected_components` gives to pixels without data.
const BACKGROUND: u32 = 0;
/// A window has this many rows and some margins more, so that few rows are filtered twice.
const WINDOW_ROWS: usize = 128;
const WINDOW_MARGINS: usize = 8;

#[derive(Clone, Copy)]
pub enum InkFilter {
    /// Gives each 8-connected patch of fewer pixels than this the ink that is commonest around it.
    Despeckle(usize),
    /// A scan blurs the edges of dark inks into other colours. This clears the chosen ink wherever it touches one.
    ClearFringes,
}

impl InkFilter {
    /// The result is right except within this many rows of a cut edge.
    fn margin(self) -> usize {
        match self {
            Self::Despeckle(min_area) => min_area + 1,
            Self::ClearFringes => 1,
        }
    }

    fn apply(self, inks: &[u8], width: usize) -> Vec<u8> {
        match self {
            Self::Despeckle(min_area) => despeckle(inks, width, min_area),
            Self::ClearFringes => clear_fringes(inks, width),
        }
    }
}

/// Filters a picture in overlapping strips, with the result that filtering it whole would have.
pub struct FilterWindow {
    filter: InkFilter,
    width: usize,
    rows_to_come: usize,
    inks: Vec<u8>,
    /// How many of the first rows of `inks` have been handed out already.
    rows_done: usize,
}

impl FilterWindow {
    pub fn new(filter: InkFilter, width: usize, height: usize) -> Self {
        Self { filter, width, rows_to_come: height, inks: Vec::new(), rows_done: 0 }
    }

    /// Adds `length` pixels to the current row.
    #[inline]
    pub fn extend(&mut self, length: usize, ink: u8) {
        self.inks.resize(self.inks.len() + length, ink);
    }

    /// Ends the current row, and hands out any filtered rows that are ready.
    pub fn end_row(&mut self, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.rows_to_come -= 1;
        let is_last = self.rows_to_come == 0;
        let margin = self.filter.margin();
        let rows_held = self.inks.len() / self.width;
        if !is_last && rows_held < WINDOW_ROWS + WINDOW_MARGINS * margin {
            return Ok(());
        }
        let rows_ready = if is_last { rows_held } else { rows_held - margin };
        let filtered = self.filter.apply(&self.inks, self.width);
        for row in filtered.chunks(self.width).take(rows_ready).skip(self.rows_done) {
            take(row)?;
        }
        self.inks.drain(..rows_ready.saturating_sub(margin) * self.width);
        self.rows_done = margin;
        Ok(())
    }
}

/// A row or column with its two neighbours, as far as they are among the `count` that there are.
fn around(middle: usize, count: usize) -> Range<usize> {
    middle.saturating_sub(1)..(middle + 2).min(count)
}

fn commonest(mut votes: Vec<u8>) -> Option<u8> {
    votes.sort_unstable();
    let longest = votes.chunk_by(|a, b| a == b).max_by_key(|same| same.len())?;
    Some(longest[0])
}

fn despeckle(inks: &[u8], width: usize, min_area: usize) -> Vec<u8> {
    let height = inks.len() / width;
    if min_area <= 1 || inks.len() <= 1 {
        return inks.to_vec();
    }
    let Some(picture) = GrayImage::from_raw(width as u32, height as u32, inks.to_vec()) else {
        return inks.to_vec();
    };
    let labels = connected_components(&picture, Connectivity::Eight, Luma([NO_INK])).into_raw();
    let mut areas = vec![0; labels.iter().max().map_or(0, |&last| last as usize + 1)];
    for &label in &labels {
        areas[label as usize] += 1;
    }
    let is_speck = |label: u32| label != BACKGROUND && areas[label as usize] < min_area;

    let mut votes: HashMap<u32, Vec<u8>> = HashMap::default();
    for (place, &label) in labels.iter().enumerate().filter(|&(_, &label)| is_speck(label)) {
        let votes = votes.entry(label).or_default();
        for y in around(place / width, height) {
            for x in around(place % width, width) {
                let other = y * width + x;
                if labels[other] != BACKGROUND && labels[other] != label {
                    votes.push(inks[other]);
                }
            }
        }
    }
    let winners: HashMap<u32, u8> =
        votes.into_iter().filter_map(|(label, votes)| Some((label, commonest(votes)?))).collect();

    let mut cleaned = picture.into_raw();
    for (ink, &label) in cleaned.iter_mut().zip(&labels) {
        if is_speck(label)
            && let Some(&winner) = winners.get(&label)
        {
            *ink = winner;
        }
    }
    cleaned
}

fn clear_fringes(inks: &[u8], width: usize) -> Vec<u8> {
    let height = inks.len() / width;
    let touches_dark_ink = |place: usize| {
        let columns = around(place % width, width);
        around(place / width, height).any(|y| inks[y * width..][columns.clone()].contains(&DARK_INK))
    };
    let cleared = |(place, &ink): (usize, &u8)| {
        if ink == CHOSEN_INK && !touches_dark_ink(place) { CHOSEN_INK } else { OTHER_INK }
    };
    inks.iter().enumerate().map(cleared).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Classes;

    fn inks_of(classes: &Classes) -> Vec<u8> {
        classes.keys.iter().map(|key| key.map_or(NO_INK, |key| key as u8)).collect()
    }

    fn drawn(rows: &[&str]) -> Vec<u8> {
        inks_of(&Classes::drawn(rows))
    }

    #[test]
    fn specks_take_the_ink_around_them_but_diagonal_strokes_and_gaps_stay() {
        let before = drawn(&["1000000..", "0100200.3", "00100.0.."]);
        let after = drawn(&["1000000..", "0100000.3", "00100.0.."]);
        assert_eq!(despeckle(&before, 9, 3), after);
    }

    #[test]
    fn the_chosen_ink_is_cleared_only_next_to_a_dark_one() {
        let before = drawn(&["2111", "1111", "1110"]);
        assert_eq!(clear_fringes(&before, 4), drawn(&["0011", "0011", "1110"]));
    }

    #[test]
    fn filtering_in_strips_equals_filtering_the_whole() {
        let filters = [0, 2, 4, 30].map(InkFilter::Despeckle).into_iter().chain([InkFilter::ClearFringes]);
        for filter in filters {
            for (width, height) in [(1, 1), (1, 300), (7, 1), (7, 136), (7, 1000)] {
                let inks = inks_of(&Classes::random(height as u64, width, height));
                let mut window = FilterWindow::new(filter, width, height);
                let mut filtered = Vec::new();
                for row in inks.chunks(width) {
                    for &ink in row {
                        window.extend(1, ink);
                    }
                    let keep = |row: &[u8]| {
                        filtered.extend_from_slice(row);
                        Ok(())
                    };
                    window.end_row(keep).unwrap();
                }
                assert_eq!(filtered, filter.apply(&inks, width));
            }
        }
    }
}
