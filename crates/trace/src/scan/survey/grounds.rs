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
/// Heavier lines leave more unexplained: up to the third, as a share of their contrast.
const CROWDED_CONTRAST: f32 = 0.2;
const CROWDED_DISTANCE: f32 = 0.08;
const CROWDED_SHARE: f32 = 0.3;
/// A tint that no block is bare of must be this far from all other grounds, and have this share of all blocks.
const HIDDEN_DISTANCE: f32 = 0.07;
const MIN_HIDDEN_SHARE: f32 = 0.02;
/// Pixels within this share of a block's lightest are the ground between its strokes.
const LIGHT_RANGE: f32 = 0.03;

struct Block {
    /// The mean of all its pixels, and of the lightest.
    colour: [f32; 3],
    lightest: [f32; 3],
    /// With the halftone blurred away, and without.
    contrast: f32,
    sharp_contrast: f32,
}

pub struct FoundGround {
    pub colour: Rgb,
    /// Of the sheet, with what is printed over it.
    pub share: f32,
    feature: Feature,
}

fn blocks_of(tile: &Tile, unit: f32) -> Vec<Block> {
    let sharp = tile.grid(|pixel| luma(colour_of(pixel).map(f32::from)));
    let blurred = sharp.blurred(SCREEN_BLUR * unit);
    let side = ((BLOCK * unit) as usize).min(tile.width).min(tile.height);
    let starts = |axis: usize| tile.core[axis].clone().step_by(side).filter(move |at| at + side <= tile.core[axis].end);
    let mut blocks = Vec::new();
    let mut places = Vec::new();
    for (top, left) in starts(1).flat_map(|top| starts(0).map(move |left| (top, left))) {
        places.clear();
        (top..top + side).for_each(|y| places.extend(y * tile.width + left..y * tile.width + left + side));
        if !places.iter().all(|&place| has_data(tile.pixels[place])) {
            continue;
        }
        let range_in = |lightness: &Grid| {
            let values = places.iter().map(|&place| lightness.values[place]);
            values.fold([f32::MAX, 1.0], |[darkest, lightest], value| [value.min(darkest), value.max(lightest)])
        };
        let mean_from = |least: f32| {
            let mut sums = [0u32; 4];
            for &place in places.iter().filter(|&&place| blurred.values[place] >= least) {
                let [red, green, blue, _] = tile.pixels[place];
                sums.iter_mut().zip([red, green, blue, 1]).for_each(|(sum, part)| *sum += u32::from(part));
            }
            [0, 1, 2].map(|channel| sums[channel] as f32 / sums[3].max(1) as f32)
        };
        let [darkest, lightest] = range_in(&blurred);
        let sharp_range = range_in(&sharp);
        blocks.push(Block {
            colour: mean_from(0.0),
            lightest: mean_from(lightest * (1.0 - LIGHT_RANGE)),
            contrast: 1.0 - darkest / lightest,
            sharp_contrast: 1.0 - sharp_range[0] / sharp_range[1],
        });
    }
    blocks
}

/// The common colours, each with the numbers of those that are near it.
fn clusters(colours: &[[f32; 3]], min_count: f32) -> Vec<(FoundGround, Vec<usize>)> {
    let features: Vec<Feature> = colours.iter().map(|&colour| feature_of(colour)).collect();
    let cluster = |peak: Feature| {
        let is_near = |&i: &usize| squared_distance(features[i], peak) < (2.0 * BANDWIDTH).powi(2);
        let members: Vec<usize> = (0..colours.len()).filter(is_near).collect();
        let median = |channel: usize| quantile(members.iter().map(|&i| colours[i][channel]), 0.5).round() as u8;
        (FoundGround { colour: [0, 1, 2].map(median), share: 0.0, feature: peak }, members)
    };
    let peaks = modes(features.iter().copied(), BANDWIDTH, min_count);
    peaks.into_iter().map(cluster).filter(|(_, members)| !members.is_empty()).collect()
}

pub fn grounds(samples: &[Tile], unit: f32, smear: Smear) -> Vec<FoundGround> {
    let blocks: Vec<Block> = samples.par_iter().flat_map_iter(|tile| blocks_of(tile, unit)).collect();
    let nearest = |found: &[FoundGround], seen: Feature| {
        let distances = found.iter().map(|ground| smear.distance(ground.feature, seen));
        distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))
    };
    let is_within = |found: &[FoundGround], seen, limit| nearest(found, seen).is_some_and(|(_, away)| away < limit);

    let max_contrast = quantile(blocks.iter().map(|block| block.contrast), MIN_BARE_SHARE).max(MAX_CONTRAST);
    let bare: Vec<&Block> = blocks.iter().filter(|block| block.contrast <= max_contrast).collect();
    let min_count = MIN_BLOCKS.min(bare.len() as f32 / 4.0).max(MIN_SHARE * bare.len() as f32);
    let mut found: Vec<FoundGround> = Vec::new();
    for (ground, members) in clusters(&Vec::from_iter(bare.iter().map(|block| block.colour)), min_count) {
        let contrast = quantile(members.iter().map(|&i| bare[i].sharp_contrast), 0.5);
        let limit = CROWDED_DISTANCE.max(CROWDED_SHARE * contrast);
        if !(contrast > CROWDED_CONTRAST && is_within(&found, ground.feature, limit)) {
            found.push(ground);
        }
    }

    // A forest on a steep slope shows only between the lines.
    let mut unexplained: Vec<[f32; 3]> = blocks.iter().map(|block| block.lightest).collect();
    unexplained.retain(|&colour| !is_within(&found, feature_of(colour), HIDDEN_DISTANCE / 2.0));
    for (ground, _) in clusters(&unexplained, MIN_BLOCKS.max(MIN_HIDDEN_SHARE * blocks.len() as f32)) {
        if !is_within(&found, ground.feature, HIDDEN_DISTANCE) {
            found.push(ground);
        }
    }
    for block in &blocks {
        if let Some((ground, _)) = nearest(&found, feature_of(block.lightest)) {
            found[ground].share += 1.0 / blocks.len() as f32;
        }
    }
    found
}
