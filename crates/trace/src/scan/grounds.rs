//! Tells a scan's paper and tints apart by the colour between its strokes.

use super::colour::{chroma, luma};
use crate::inks::Rgb;

/// Added to each channel before its logarithm is taken, so that the noise of dark ones stays small.
const FLARE: f32 = 20.0;
/// Uneven light changes the luma and leaves the chroma, so luma counts for only this much.
const LUMA_WEIGHT: f32 = 0.2;
/// Crowded lines smear up to this share of their ink over the ground between them.
const MAX_SMEAR: f32 = 0.2;
/// The share of the distance that is explained by smear, and counts all the same.
const SMEAR_COST: f32 = 0.2;

/// The chroma and the weighted luma of a colour's optical density.
pub type Feature = [f32; 3];

pub fn feature_of(colour: [f32; 3]) -> Feature {
    let density = colour.map(|channel| -((channel + FLARE) / (255.0 + FLARE)).ln());
    let chroma = chroma(density);
    [chroma.x, chroma.y, LUMA_WEIGHT * luma(density)]
}

pub fn squared_distance(a: Feature, b: Feature) -> f32 {
    (0..3).map(|i| (a[i] - b[i]).powi(2)).sum()
}

/// What the commonest line ink adds to the ground between its strokes, at most.
#[derive(Clone, Copy, Debug, Default)]
pub struct Smear(Feature);

impl Smear {
    pub fn of(absorptance: [f32; 3]) -> Self {
        Self(feature_of(absorptance.map(|taken| 255.0 * (1.0 - MAX_SMEAR * taken))))
    }

    /// How far a colour that was seen is from a ground's, if as much as may be is put down to smear.
    #[inline]
    pub fn distance(self, ground: Feature, seen: Feature) -> f32 {
        let length = squared_distance(self.0, [0.0; 3]).max(f32::MIN_POSITIVE);
        let along: f32 = (0..3).map(|i| (seen[i] - ground[i]) * self.0[i]).sum();
        let share = (along / length).clamp(0.0, 1.0);
        let smeared = [0, 1, 2].map(|i| ground[i] + share * self.0[i]);
        (squared_distance(smeared, seen) + (SMEAR_COST * share).powi(2) * length).sqrt()
    }
}

pub struct GroundClassifier {
    pub own: Vec<Feature>,
    pub others: Vec<Feature>,
    pub smear: Smear,
}

impl GroundClassifier {
    pub fn features(colours: impl Iterator<Item = Rgb>) -> Vec<Feature> {
        colours.map(|colour| feature_of(colour.map(f32::from))).collect()
    }

    /// From -1 for exactly another ground to 1 for exactly the wanted one.
    #[inline]
    pub fn vote(&self, colour: [f32; 3]) -> f32 {
        let seen = feature_of(colour);
        let nearest =
            |grounds: &[Feature]| grounds.iter().map(|&one| self.smear.distance(one, seen)).fold(1.0, f32::min);
        let own = nearest(&self.own);
        let other = nearest(&self.others);
        (other - own) / (other + own).max(f32::MIN_POSITIVE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paper_is_not_green_in_shadow_or_between_brown_lines() {
        let [own, others] = [[225, 245, 200], [250; 3]].map(|colour| GroundClassifier::features([colour].into_iter()));
        let green = GroundClassifier { own, others, smear: Smear::of([0.4, 0.65, 0.85]) };
        assert!(green.vote([200.0; 3]) < 0.0);
        assert!(green.vote([232.0, 220.0, 210.0]) < 0.0);
        assert!(green.vote([180.0, 196.0, 160.0]) > 0.0);
    }
}
