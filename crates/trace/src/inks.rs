//! Colour separation for scanned and anti-aliased maps: finding the inks, and cleaning each of specks.

use foldhash::HashMap;
use imageproc::image::{GrayImage, Luma};
use imageproc::region_labelling::{Connectivity, connected_components};

pub type Rgb = [u8; 3];

pub fn squared_distance(a: Rgb, b: Rgb) -> u32 {
    a.iter().zip(b).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum()
}

/// The number of the ink nearest to `colour`.
pub fn nearest(inks: &[Rgb], colour: Rgb) -> usize {
    (0..inks.len()).min_by_key(|&ink| squared_distance(inks[ink], colour)).unwrap_or(0)
}

/// How much of a picture has each colour. Colours within one cell of a 32 × 32 × 32 cube count as the first seen.
#[derive(Default)]
pub struct Histogram(HashMap<Rgb, (Rgb, u64)>);

impl Histogram {
    pub fn add(&mut self, colour: Rgb, pixels: u64) {
        self.0.entry(colour.map(|channel| channel >> 3)).or_insert((colour, 0)).1 += pixels;
    }

    /// Up to `count` inks, the most used first, by k-means.
    pub fn inks(&self, count: usize) -> Vec<Rgb> {
        let mut colours: Vec<(Rgb, u64)> = self.0.values().copied().collect();
        colours.sort_unstable_by_key(|&(colour, area)| (std::cmp::Reverse(area), colour));
        let mut inks: Vec<Rgb> = colours.iter().take(1).map(|entry| entry.0).collect();
        while inks.len() < count.min(colours.len()) {
            // The root of the area lets a thin ink win a place against the shades of a wide one.
            let merit = |&&(colour, area): &&(Rgb, u64)| {
                u64::from(squared_distance(inks[nearest(&inks, colour)], colour)) * area.isqrt()
            };
            inks.extend(colours.iter().max_by_key(merit).map(|entry| entry.0));
        }
        let mut areas = vec![0; inks.len()];
        for _ in 0..12 {
            let mut sums = vec![[0; 3]; inks.len()];
            areas.fill(0);
            for &(colour, area) in &colours {
                let ink = nearest(&inks, colour);
                areas[ink] += area;
                sums[ink].iter_mut().zip(colour).for_each(|(sum, channel)| *sum += u64::from(channel) * area);
            }
            inks = sums
                .iter()
                .zip(&areas)
                .zip(&inks)
                .map(
                    |((sums, &area), &old)| {
                        if area == 0 { old } else { sums.map(|sum| ((sum + area / 2) / area) as u8) }
                    },
                )
                .collect();
        }
        let mut ranked: Vec<_> = areas.into_iter().zip(inks).collect();
        ranked.sort_unstable_by(|a, b| b.cmp(a));
        ranked.into_iter().map(|entry| entry.1).collect()
    }
}

/// The ink number of pixels without data.
pub const NO_INK: u8 = 255;

/// Gives each 8-connected patch of fewer than `least` pixels the ink that is commonest around it. The result is
/// right except within `least` rows of a cut edge.
pub fn despeckle(inks: &[u8], width: usize, least: usize) -> Vec<u8> {
    let height = inks.len() / width;
    let Some(picture) =
        GrayImage::from_raw(width as u32, height as u32, inks.to_vec()).filter(|_| least > 1 && inks.len() > 1)
    else {
        return inks.to_vec();
    };
    let labels = connected_components(&picture, Connectivity::Eight, Luma([NO_INK])).into_raw();
    let mut areas = vec![0; labels.iter().max().map_or(0, |&last| last as usize + 1)];
    labels.iter().for_each(|&label| areas[label as usize] += 1);
    let is_speck = |place: usize| labels[place] != 0 && areas[labels[place] as usize] < least;
    let mut votes: HashMap<u32, Vec<u8>> = HashMap::default();
    for place in (0..inks.len()).filter(|&place| is_speck(place)) {
        let (x, y) = (place % width, place / width);
        let around = (y.saturating_sub(1)..(y + 2).min(height))
            .flat_map(|y| (x.saturating_sub(1)..(x + 2).min(width)).map(move |x| y * width + x));
        votes
            .entry(labels[place])
            .or_default()
            .extend(around.filter(|&other| ![0, labels[place]].contains(&labels[other])).map(|other| inks[other]));
    }
    let winner = |mut votes: Vec<u8>| {
        votes.sort_unstable();
        votes.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).map(|same| same[0])
    };
    let winners: HashMap<u32, u8> =
        votes.into_iter().filter_map(|(label, votes)| Some((label, winner(votes)?))).collect();
    (0..inks.len())
        .map(
            |place| {
                if is_speck(place) { winners.get(&labels[place]).copied().unwrap_or(inks[place]) } else { inks[place] }
            },
        )
        .collect()
}

/// The number for any ink that is about as dark as the chosen ink 1, or darker.
pub const DARK_INK: u8 = 2;

pub fn is_as_dark(colour: Rgb, ink: Rgb) -> bool {
    let brightness = |[r, g, b]: Rgb| (3 * u32::from(r) + 6 * u32::from(g) + u32::from(b)) / 10;
    brightness(colour) <= brightness(ink) + 16
}

/// A scan blurs the edges of dark inks into other colours. This clears ink 1 wherever it touches one.
pub fn without_fringes(inks: &[u8], width: usize) -> Vec<u8> {
    let is_fringe = |place: usize| {
        let (x, y) = (place % width, place / width);
        let rows = inks.chunks(width).take(y + 2).skip(y.saturating_sub(1));
        rows.into_iter().any(|row| row[x.saturating_sub(1)..(x + 2).min(width)].contains(&DARK_INK))
    };
    inks.iter().enumerate().map(|(place, &ink)| u8::from(ink == 1 && !is_fringe(place))).collect()
}
