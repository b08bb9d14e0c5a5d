//! How much a pixel's colour speaks for one ink against the others.

use super::overprint::Overprint;
use crate::scan::Point;
use geo::Vector2DOps;

/// A hue that is this many spreads from an ink's is not that ink, even if no other is nearer.
const MAX_SPREADS: f32 = 6.0;
/// The errors of hues are alike along this many units of a stroke, which so count as one observation.
const CORRELATION_LENGTH: f32 = 8.0;
/// A stroke may be this much darker than the ink's heaviest. What is beyond that counts against it, so many times.
const DARKNESS_SLACK: f32 = 1.1;
const DARKNESS_EVIDENCE: f32 = 3.0;
/// Blur only ever dulls a hue, so this share of the squared distance towards a purer one does not count.
const PURITY_DISCOUNT: f32 = 0.7;
/// Besides the scan's noise, a hue varies by this share of itself.
const RELATIVE_SPREAD: f32 = 0.12;
/// Hues vary at least this much in any direction, where inks meet.
const MIN_SPREAD: f32 = 0.045;

/// How the hues of one ink scatter. JPEG treats its two chroma channels differently, so this is seldom round.
#[derive(Clone, Copy, Debug)]
pub struct HueNoise {
    /// The rows of the inverse of the covariance.
    precision: [Point; 2],
    /// The standard deviation, averaged over all directions.
    pub spread: f32,
}

impl HueNoise {
    pub fn round(spread: f32) -> Self {
        Self { precision: [(1.0, 0.0), (0.0, 1.0)].map(|row| Point::from(row) / spread.powi(2)), spread }
    }

    pub fn of(errors: &[Point]) -> Self {
        let mean = |product: fn(&Point) -> f32| errors.iter().map(product).sum::<f32>() / errors.len().max(1) as f32;
        let xx = mean(|error| error.x * error.x) + MIN_SPREAD.powi(2);
        let yy = mean(|error| error.y * error.y) + MIN_SPREAD.powi(2);
        let xy = mean(|error| error.x * error.y);
        let determinant = xx * yy - xy * xy;
        let precision = [(yy, -xy), (-xy, xx)].map(|row| Point::from(row) / determinant);
        Self { precision, spread: determinant.sqrt().sqrt() }
    }

    #[inline]
    fn weighted(&self, offset: Point) -> Point {
        self.precision[0] * offset.x + self.precision[1] * offset.y
    }

    /// The Mahalanobis distance from an ink's hue to one that was seen.
    pub fn spreads(&self, ink: &LineInk, seen: Point) -> f32 {
        Prototype::new(&LineInk { share: 1.0, ..*ink }, self).cost(seen, ink.amount, self).max(0.0).sqrt()
    }
}

/// How an ink's strokes look on a scan.
#[derive(Clone, Copy, Debug)]
pub struct LineInk {
    pub hue: Point,
    /// On the crest of a typical stroke, and of the heaviest ones.
    pub amount: f32,
    pub solid: f32,
    /// Of a typical stroke at half its height, in pixels.
    pub blurred_width: f32,
    /// Of all strokes' length.
    pub share: f32,
}

/// A rare ink must be this much nearer, in squared spreads for the logarithm of its share.
const PRIOR_WEIGHT: f32 = 0.6;
/// A pixel's evidence grows with its ink, between these multiples of the typical amount.
const WEIGHT_RANGE: [f32; 2] = [0.25, 2.0];
/// The share by which strokes are fainter than is typical of their ink, as a standard deviation.
const FAINTNESS_SPREAD: f32 = 0.3;
/// A stroke whose hue says nothing is taken for the wanted ink.
const BENEFIT_OF_DOUBT: f32 = 0.04;

/// An ink, with all that does not depend on the pixel worked out.
struct Prototype {
    hue: Point,
    /// The dot product of an offset with this is its part towards a purer hue, in spreads.
    purer: Point,
    tightness: f32,
    rarity: f32,
    /// The reciprocal of its typical amount.
    lightness: f32,
}

impl Prototype {
    fn new(&LineInk { hue, share, amount, .. }: &LineInk, noise: &HueNoise) -> Self {
        let purity = noise.weighted(hue).dot_product(hue);
        Self {
            hue,
            purer: noise.weighted(hue) / purity.max(1.0).sqrt(),
            tightness: 1.0 / (1.0 + RELATIVE_SPREAD.powi(2) * purity),
            rarity: -PRIOR_WEIGHT * share.ln(),
            lightness: amount.recip(),
        }
    }

    #[inline]
    fn cost(&self, seen: Point, crest: f32, noise: &HueNoise) -> f32 {
        let offset = seen - self.hue;
        let purer = offset.dot_product(self.purer).max(0.0);
        let faintness = (1.0 - crest * self.lightness).max(0.0) * FAINTNESS_SPREAD.recip();
        let hue_cost = (noise.weighted(offset).dot_product(offset) - PURITY_DISCOUNT * purer * purer) * self.tightness;
        hue_cost + faintness * faintness + self.rarity
    }
}

pub struct HueClassifier {
    /// The commonest of the wanted inks.
    pub main: LineInk,
    own: Vec<Prototype>,
    others: Vec<Prototype>,
    noise: HueNoise,
    /// The amounts of the darkest of the wanted inks, and of all.
    own_solid: f32,
    any_solid: f32,
}

impl HueClassifier {
    /// `own` must not be empty.
    pub fn new(own: &[LineInk], others: &[LineInk], noise: HueNoise) -> Self {
        let prototypes = |inks: &[LineInk]| inks.iter().map(|ink| Prototype::new(ink, &noise)).collect();
        let own_solid = own.iter().map(|ink| ink.solid).fold(0.0, f32::max);
        let any_solid = others.iter().map(|ink| ink.solid).fold(own_solid, f32::max);
        Self { main: own[0], own: prototypes(own), others: prototypes(others), noise, own_solid, any_solid }
    }

    /// The logarithm of the likelihood ratio for a unit of length, held between -1 for another ink and 1 for this one.
    #[inline]
    pub fn evidence(&self, overprint: &Overprint, place: usize) -> f32 {
        let hue = overprint.hue(place);
        let amount = overprint.amount.values[place];
        let crest = overprint.crest.values[place];
        let least =
            |inks: &[Prototype], limit| inks.iter().map(|ink| ink.cost(hue, crest, &self.noise)).fold(limit, f32::min);
        let ratio = (least(&self.others, MAX_SPREADS.powi(2)) - least(&self.own, f32::MAX)) / 2.0;
        let doubt = (overprint.hue_error(place) / self.noise.spread).powi(2);
        let weight = (amount / self.main.amount).clamp(WEIGHT_RANGE[0], WEIGHT_RANGE[1]) / (1.0 + doubt);
        let excess = |solid: f32| (amount / solid - DARKNESS_SLACK).max(0.0);
        let darkness = DARKNESS_EVIDENCE * (excess(self.any_solid) - excess(self.own_solid));
        (weight * ratio / CORRELATION_LENGTH + darkness + BENEFIT_OF_DOUBT).clamp(-1.0, 1.0)
    }
}
