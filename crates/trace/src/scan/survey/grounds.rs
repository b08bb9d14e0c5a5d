//! Finds a scan's paper and tints: the colours of small blocks that no stroke crosses are clustered.

use super::modes::modes;
use crate::inks::Rgb;
use crate::scan::areas::SCREEN_BLUR;
use crate::scan::colour::luma;
use crate::scan::grounds::{Feature, Smear, feature_of, squared_distance};
use crate::scan::image::{Grid, Tile, colour_of, has_data};
use crate::scan::quantile;
use rayon::prelude::*;

/// The side of a block, in units.
const BLOCK: f32 = 6.0;
/// Within a block of bare ground, the luma varies by less than this share once the halftone is blurred away.
const MAX_CONTRAST: f32 = 0.09;
/// On a grainy scan, this share of the blocks counts as bare whatever their contrast.
const MIN_BARE_SHARE: f32 = 0.1;
const BANDWIDTH: f32 = 0.022;
/// A tint has this many blocks near its colour, and this share of all that are bare.
const MIN_BLOCKS: f32 = 6.0;
const MIN_SHARE: f32 = 0.001;
/// A colour with this much contrast before blurring is crowded lines, if their ink explains it to within the second.
const CROWDED_CONTRAST: f32 = 0.2;
const CROWDED_DISTANCE: f32 = 0.08;

struct Block {
    colour: [f32; 3],
    /// With the halftone blurred away, and without.
    contrast: f32,
    sharp_contrast: f32,
}

pub struct FoundGround {
    pub colour: Rgb,
    /// Of the sheet, with what is printed over it.
    pub share: f32,
}

fn blocks_of(tile: &Tile, unit: f32) -> Vec<Block> {
    let sharp = tile.grid(|pixel| luma(colour_of(pixel).map(f32::from)));
    let blurred = sharp.blurred(SCREEN_BLUR * unit);
    let side = ((BLOCK * unit) as usize).min(tile.width).min(tile.height);
    let starts = |axis: usize| tile.core[axis].clone().step_by(side).filter(move |at| at + side <= tile.core[axis].end);
    let mut blocks = Vec::new();
    for (top, left) in starts(1).flat_map(|top| starts(0).map(move |left| (top, left))) {
        let places = || (top..top + side).flat_map(|y| y * tile.width + left..y * tile.width + left + side);
        if places().all(|place| has_data(tile.pixels[place])) {
            let contrast_in = |lightness: &Grid| {
                let lightest = places().map(|place| lightness.values[place]).fold(1.0, f32::max);
                1.0 - places().map(|place| lightness.values[place]).fold(lightest, f32::min) / lightest
            };
            let sum = |channel: usize| places().map(|place| f32::from(tile.pixels[place][channel])).sum::<f32>();
            let colour = [0, 1, 2].map(|channel| sum(channel) / (side * side) as f32);
            blocks.push(Block { colour, contrast: contrast_in(&blurred), sharp_contrast: contrast_in(&sharp) });
        }
    }
    blocks
}

fn nearest(grounds: &[Feature], distance_to: impl Fn(Feature) -> f32) -> Option<usize> {
    (0..grounds.len()).min_by(|&a, &b| distance_to(grounds[a]).total_cmp(&distance_to(grounds[b])))
}

pub fn grounds(samples: &[Tile], unit: f32, smear: Smear) -> Vec<FoundGround> {
    let blocks: Vec<Block> = samples.par_iter().flat_map_iter(|tile| blocks_of(tile, unit)).collect();
    let max_contrast = quantile(blocks.iter().map(|block| block.contrast), MIN_BARE_SHARE).max(MAX_CONTRAST);
    let bare: Vec<&Block> = blocks.iter().filter(|block| block.contrast <= max_contrast).collect();
    let features: Vec<Feature> = bare.iter().map(|block| feature_of(block.colour)).collect();
    let min_count = MIN_BLOCKS.min(bare.len() as f32 / 4.0).max(MIN_SHARE * bare.len() as f32);

    let mut found: Vec<FoundGround> = Vec::new();
    let mut peaks: Vec<Feature> = Vec::new();
    for peak in modes(features.iter().copied(), BANDWIDTH, min_count) {
        let is_near = |feature: Feature| squared_distance(feature, peak) < (2.0 * BANDWIDTH).powi(2);
        let members = || bare.iter().zip(&features).filter(|(_, feature)| is_near(**feature)).map(|(block, _)| block);
        let is_striped = quantile(members().map(|block| block.sharp_contrast), 0.5) > CROWDED_CONTRAST;
        let is_crowded = is_striped && peaks.iter().any(|&ground| smear.distance(ground, peak) < CROWDED_DISTANCE);
        if !is_crowded && members().next().is_some() {
            let median = |channel: usize| quantile(members().map(|block| block.colour[channel]), 0.5).round() as u8;
            found.push(FoundGround { colour: [0, 1, 2].map(median), share: 0.0 });
            peaks.push(peak);
        }
    }
    for block in &blocks {
        let seen = feature_of(block.colour);
        if let Some(ground) = nearest(&peaks, |ground| smear.distance(ground, seen)) {
            found[ground].share += 1.0 / blocks.len() as f32;
        }
    }
    found
}
