//! Finds a picture's inks by k-means in RGB, seeded with the farthest colours. It knows nothing of overprinting or of
//! uneven light.

use super::{Rgb, nearest, squared_distance};
use foldhash::HashMap;
use std::cmp::Reverse;

/// The low bits of each channel that a histogram's bins ignore.
const IGNORED_BITS: u8 = 3;
const ITERATIONS: usize = 12;

/// A colour, and how many pixels have it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Swatch {
    area: u64,
    colour: Rgb,
}

/// How much of a picture has each colour. Colours within one bin of a 32 × 32 × 32 cube count as the first seen.
#[derive(Default)]
pub struct ColourHistogram(HashMap<Rgb, Swatch>);

impl ColourHistogram {
    pub fn add(&mut self, colour: Rgb, pixels: u64) {
        let bin = colour.map(|channel| channel >> IGNORED_BITS);
        self.0.entry(bin).or_insert(Swatch { area: 0, colour }).area += pixels;
    }

    /// Up to `count` inks, the most used first.
    pub fn inks(&self, count: usize) -> Vec<Rgb> {
        let mut swatches: Vec<Swatch> = self.0.values().copied().collect();
        swatches.sort_unstable_by_key(|swatch| (Reverse(swatch.area), swatch.colour));
        let mut inks = seeds(&swatches, count);
        let mut areas = Vec::new();
        for _ in 0..ITERATIONS {
            areas = move_to_means(&mut inks, &swatches);
        }
        let mut ranked: Vec<Swatch> =
            inks.into_iter().zip(areas).map(|(colour, area)| Swatch { area, colour }).collect();
        ranked.sort_unstable_by_key(|&swatch| Reverse(swatch));
        ranked.into_iter().map(|swatch| swatch.colour).collect()
    }
}

/// The first of `swatches`, and then each time the one that the inks so far serve worst.
fn seeds(swatches: &[Swatch], count: usize) -> Vec<Rgb> {
    let Some(commonest) = swatches.first() else { return Vec::new() };
    let mut inks = vec![commonest.colour];
    while inks.len() < count.min(swatches.len()) {
        // The root of the area lets a thin ink win a place against the shades of a wide one.
        let merit = |swatch: &&Swatch| {
            let nearest_ink = inks[nearest(&inks, swatch.colour)];
            u64::from(squared_distance(nearest_ink, swatch.colour)) * swatch.area.isqrt()
        };
        let best = swatches.iter().max_by_key(merit).unwrap_or(commonest);
        inks.push(best.colour);
    }
    inks
}

/// One step of Lloyd's algorithm. Returns the area of each ink.
fn move_to_means(inks: &mut [Rgb], swatches: &[Swatch]) -> Vec<u64> {
    let mut areas = vec![0; inks.len()];
    let mut sums = vec![[0; 3]; inks.len()];
    for swatch in swatches {
        let ink = nearest(inks, swatch.colour);
        areas[ink] += swatch.area;
        for (sum, channel) in sums[ink].iter_mut().zip(swatch.colour) {
            *sum += u64::from(channel) * swatch.area;
        }
    }
    for (ink, &area) in areas.iter().enumerate() {
        if area > 0 {
            inks[ink] = sums[ink].map(|sum| ((sum + area / 2) / area) as u8);
        }
    }
    areas
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thin_ink_is_found_beside_noisy_paper_and_the_most_used_comes_first() {
        let printed = [([235, 230, 215], 50_000), ([140, 200, 130], 8000), ([120, 60, 30], 300)];
        let mut random = fastrand::Rng::with_seed(1);
        let mut histogram = ColourHistogram::default();
        for (colour, area) in printed {
            for _ in 0..area {
                histogram.add(colour.map(|channel: u8| channel - 10 + random.u8(..=20)), 1);
            }
        }
        let inks = histogram.inks(3);
        assert_eq!(inks.len(), 3);
        for (ink, (colour, _)) in inks.into_iter().zip(printed) {
            assert!(squared_distance(ink, colour) < 50, "{ink:?} for {colour:?}");
        }
    }

    #[test]
    fn there_are_no_more_inks_than_colours() {
        let mut histogram = ColourHistogram::default();
        assert!(histogram.inks(4).is_empty());
        histogram.add([0, 0, 0], 1);
        histogram.add([255, 0, 0], 2);
        assert_eq!(histogram.inks(4), [[255, 0, 0], [0, 0, 0]]);
    }
}
