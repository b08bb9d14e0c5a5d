//! A PNG palette, given the picture's colours: which of them each entry is, or an entry that no pixel uses.

use crate::entropy::{BitCoder, Counter, NumberModel, code_bits, code_uniform};
use foldhash::{HashMap, HashMapExt};
use std::cmp::Reverse;

pub type Rgba = [u8; 4];

const ORDERS: usize = 5;

pub struct PaletteModel {
    order: NumberModel,
    is_used: [Counter; 2],
    /// For each order, whether an entry is the first colour not named yet, by whether the last two were.
    is_first: [[Counter; 4]; ORDERS],
    ranks: NumberModel,
    as_before: Counter,
}

impl Default for PaletteModel {
    fn default() -> Self {
        Self {
            order: NumberModel::default(),
            is_used: [Counter::EVEN; 2],
            is_first: [[Counter::EVEN; 4]; ORDERS],
            ranks: NumberModel::default(),
            as_before: Counter::EVEN,
        }
    }
}

/// The picture's colours in each order that encoders tend to give their palettes.
fn orders(pixels: &[Rgba]) -> [Vec<Rgba>; ORDERS] {
    let (mut areas, mut by_appearance) = (HashMap::new(), Vec::new());
    for run in pixels.chunk_by(|a, b| a == b) {
        *areas.entry(run[0]).or_insert_with(|| {
            by_appearance.push(run[0]);
            0
        }) += run.len();
    }
    let mut orders = [(); ORDERS].map(|()| by_appearance.clone());
    orders[1].sort_by_key(|colour| (colour[3] == 255, Reverse(areas[colour])));
    orders[2].sort_by_key(|&[r, g, b, a]| (a, r, g, b));
    orders[3].sort_by_key(|&[r, g, b, a]| [r, g, b, a].map(u32::from).iter().sum::<u32>());
    // The order in which an octree's leaves come.
    orders[4].sort_by_key(|&[r, g, b, a]| {
        (
            a,
            (0..8)
                .rev()
                .fold(0u32, |key, at| key << 3 | u32::from((r >> at & 1) << 2 | (g >> at & 1) << 1 | b >> at & 1)),
        )
    });
    orders
}

impl PaletteModel {
    /// Codes `palette`, whose length is known.
    pub fn code<C: BitCoder>(&mut self, coder: &mut C, palette: &mut [Rgba], pixels: &[Rgba]) {
        let mut orders = orders(pixels);
        let cost = |order: &Vec<Rgba>| {
            let mut left = order.clone();
            let ranks = palette.iter().filter_map(|entry| {
                left.iter().position(|colour| colour == entry).inspect(|&rank| _ = left.remove(rank))
            });
            ranks.map(|rank| crate::entropy::log_class(rank as u64)).sum::<u32>()
        };
        let best = if C::WRITES { (0..ORDERS).min_by_key(|&i| cost(&orders[i])).unwrap_or(0) } else { 0 };
        let order = self.order.code(coder, best as u64) as usize % ORDERS;
        let (left, mut was_used, mut history, mut previous) = (&mut orders[order], true, 0, [0, 0, 0, 255]);
        for entry in palette {
            let rank = left.iter().position(|colour| colour == entry);
            was_used = !left.is_empty() && self.is_used[usize::from(was_used)].code(coder, rank.is_some());
            if was_used {
                let is_first = left.len() == 1 || self.is_first[order][history].code(coder, rank == Some(0));
                history = (history << 1 | usize::from(is_first)) & 3;
                let later = rank.unwrap_or(1).wrapping_sub(1) as u64;
                let rank = match left.len() {
                    _ if is_first => 0,
                    ..=16 => 1 + code_uniform(coder, later, left.len() as u64 - 2) as usize,
                    _ => 1 + (self.ranks.code(coder, later) as usize).min(left.len() - 2),
                };
                previous = left.remove(rank);
            } else if !self.as_before.code(coder, *entry == previous) {
                previous = (code_bits(coder, u32::from_le_bytes(*entry).into(), 32) as u32).to_le_bytes();
            }
            *entry = previous;
        }
    }
}
