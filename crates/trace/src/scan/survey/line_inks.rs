//! Finds a scan's line inks, as clusters among the hues of its strokes.

use super::modes::modes;
use super::strokes::{MAX_WIDTH, MIN_WIDTH, SOLID_QUANTILE, Stretch, THIN_QUANTILE};
use crate::scan::colour::{ColourName, WHITE, channels_of, printed_on};
use crate::scan::plate::overprint::Optics;
use crate::scan::plate::{HueNoise, LineInk};
use crate::scan::strand::angle;
use crate::scan::{Point, distance, quantile};

const BANDWIDTH: f32 = 0.05;
/// For the strokes that belong to no ink so far. They are few, and their hues are strong and scattered.
const OUTLIER_BANDWIDTH: f32 = 0.14;
const OUTLIER_SPREADS: f32 = 2.8;
/// A peak among those is an ink if it is this far from all others, or the second if its strokes are faint.
const DISTINCT_SPREADS: f32 = 3.3;
const DISTINCT_SPREADS_IF_FAINT: f32 = 4.0;
/// An ink has this many stretches near its hue, and this share of all.
const MIN_STRETCHES: f32 = 2.5;
const MIN_SHARE: f32 = 0.001;
/// Peaks are sought among the strokes above each of these quantiles of darkness.
const DARKNESS_QUANTILES: [f32; 3] = [0.0, 0.85, 0.97];
/// The noise of hues is fitted from this start, in so many rounds.
const FIRST_SPREAD: f32 = 0.1;
const NOISE_ITERATIONS: usize = 4;
/// No stroke of a thin ink shows it solid, so it is named as if it took at least this much of its darkest channel.
const NAMING_DENSITY: f32 = 0.8;
/// This share of the chroma that the scan has lost is given back to an ink's colour.
const RESTORED_CHROMA: f32 = 0.8;
/// From this loss of chroma on, thin coloured strokes may look grey.
const MIN_DULLING_LOSS: f32 = 0.25;
/// As multiples of the commonest ink's amount: the most that such a stroke has, and the least that a black has which
/// can be told from them by darkness alone.
const MAX_DULLED: f32 = 1.4;
const MIN_BLACKNESS: f32 = 2.1;
/// Strokes are sorted by darkness in steps of this share of that amount.
const DARKNESS_STEP: f32 = 0.1;
/// Two clusters of one name are one ink unless their hues differ by this many radians.
const MIN_NAMESAKE_ANGLE: f32 = 0.9;

pub struct FoundInk {
    pub look: LineInk,
    /// Where it is solid.
    pub absorptance: [f32; 3],
    pub name: ColourName,
    /// Of a typical stroke, without the blur.
    pub width: f32,
    /// In pixels, within the samples.
    pub area: f32,
    /// No stroke with a lower peak is of it.
    faintest: f32,
}

/// Under blur and JPEG a rare ink is no more than a shoulder or a tail of a common one. So peaks are sought among all
/// strokes, then among the heavy ones, where black stands out, and then among those that are left unexplained.
pub fn line_inks(stretches: &[Stretch], optics: Optics) -> (Vec<FoundInk>, HueNoise) {
    let mut search = Search { stretches, optics, inks: Vec::new(), noise: HueNoise::round(FIRST_SPREAD) };
    for share in DARKNESS_QUANTILES {
        let least = quantile(stretches.iter().map(|stretch| stretch.peak), share);
        for hue in search.peaks(|stretch| stretch.peak >= least, BANDWIDTH) {
            search.consider(hue);
        }
    }
    search.fit_noise();
    let is_outlier =
        |stretch: &Stretch| search.nearest(stretch.hue).is_some_and(|(_, spreads)| spreads > OUTLIER_SPREADS);
    for hue in search.peaks(is_outlier, OUTLIER_BANDWIDTH) {
        // The tail of an ink has its peak just where it was cut off.
        let near = stretches.iter().filter(|stretch| distance(stretch.hue, hue) < OUTLIER_BANDWIDTH);
        let amount = quantile(near.map(|stretch| stretch.peak), 0.5);
        let is_faint = search.inks.first().is_some_and(|commonest| amount < commonest.look.amount);
        let distinct = if is_faint { DISTINCT_SPREADS_IF_FAINT } else { DISTINCT_SPREADS };
        if search.nearest(hue).is_some_and(|(_, spreads)| spreads > distinct) {
            search.consider(hue);
        }
    }
    (search.inks, search.noise)
}

struct Search<'a> {
    stretches: &'a [Stretch],
    optics: Optics,
    inks: Vec<FoundInk>,
    noise: HueNoise,
}

impl Search<'_> {
    fn peaks(&self, counts: impl Fn(&Stretch) -> bool, bandwidth: f32) -> Vec<Point> {
        let all = self.stretches.len() as f32;
        let hues = self.stretches.iter().filter(|one| counts(one)).map(|one| [one.hue.x, one.hue.y, 0.0]);
        let peaks = modes(hues, bandwidth, MIN_STRETCHES.min(all / 2.0).max(MIN_SHARE * all));
        peaks.into_iter().map(|[x, y, _]| Point { x, y }).collect()
    }

    /// The hue of the nearest ink, and how many spreads away it is.
    fn nearest(&self, hue: Point) -> Option<(Point, f32)> {
        let distances = self.inks.iter().map(|ink| (ink.look.hue, self.noise.spreads(&ink.look, hue)));
        distances.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The least peak of the strokes of an ink of this hue. Where a scan has lost much chroma, the thin strokes of the
    /// commonest ink reach as far as grey. Black is then only what is dark enough to stand apart from those.
    fn faintest(&self, hue: Point) -> f32 {
        let Some(commonest) = self.inks.first().map(|ink| ink.look) else { return 0.0 };
        let is_duller = distance(hue, Point::zero()) < distance(commonest.hue, Point::zero()) / 2.0;
        if !is_duller || self.optics.chroma_loss < MIN_DULLING_LOSS {
            return 0.0;
        }
        let radius = distance(hue, commonest.hue) / 4.0;
        let peaks_near = |centre: Point| -> Vec<f32> {
            self.stretches.iter().filter(|one| distance(one.hue, centre) < radius).map(|one| one.peak).collect()
        };
        let (own, between) = (peaks_near(hue), peaks_near((hue + commonest.hue) / 2.0));
        let step = DARKNESS_STEP * commonest.amount;
        let is_swamped = |&least: &f32| {
            let count = |peaks: &[f32]| peaks.iter().filter(|peak| (least..least + step).contains(peak)).count();
            let dulled = count(&between);
            dulled as f32 >= MIN_STRETCHES && dulled > count(&own)
        };
        let mut bands = (0..(commonest.solid / step) as u32).rev().map(|band| band as f32 * step);
        let least = bands.find(is_swamped).map_or(0.0, |least| (least + step).min(MAX_DULLED * commonest.amount));
        let typical = quantile(own.iter().copied().filter(|&peak| peak >= least), 0.5);
        if typical >= MIN_BLACKNESS * commonest.amount { least } else { 0.0 }
    }

    fn fit_noise(&mut self) {
        for _ in 0..NOISE_ITERATIONS {
            let error_of = |stretch: &Stretch| {
                let (hue, spreads) = self.nearest(stretch.hue)?;
                (spreads < OUTLIER_SPREADS).then_some(stretch.hue - hue)
            };
            self.noise = HueNoise::of(&Vec::from_iter(self.stretches.iter().filter_map(error_of)));
        }
    }

    /// Adds an ink of this hue, unless it is a shade of one that is known.
    fn consider(&mut self, hue: Point) {
        let hues: Vec<Point> = self.inks.iter().map(|ink| ink.look.hue).chain([hue]).collect();
        let faintest: Vec<f32> = self.inks.iter().map(|ink| ink.faintest).chain([self.faintest(hue)]).collect();
        let mut members: Vec<Vec<&Stretch>> = vec![Vec::new(); hues.len()];
        for stretch in self.stretches {
            let distance_to = |ink: usize| distance(hues[ink], stretch.hue);
            let possible = (0..hues.len()).filter(|&ink| faintest[ink] <= stretch.peak);
            let nearest = possible.min_by(|&a, &b| distance_to(a).total_cmp(&distance_to(b)));
            members[nearest.unwrap_or(0)].push(stretch);
        }
        if members.iter().any(Vec::is_empty) {
            return;
        }
        let share_of = |members: &[&Stretch]| members.len() as f32 / self.stretches.len() as f32;
        let described = hues.into_iter().zip(&members).map(|(hue, own)| describe(hue, own, share_of(own), self.optics));
        let inks: Vec<FoundInk> = described.zip(faintest).map(|(ink, faintest)| FoundInk { faintest, ..ink }).collect();
        if !self.inks.iter().any(|known| known.is_same_as(&inks[self.inks.len()])) {
            self.inks = inks;
        }
    }
}

impl FoundInk {
    fn is_same_as(&self, other: &Self) -> bool {
        let is_neutral = matches!(self.name, ColourName::Black | ColourName::Grey);
        let is_parallel = angle(self.look.hue, other.look.hue).abs() < MIN_NAMESAKE_ANGLE;
        self.name == other.name && (is_neutral || is_parallel)
            || distance(self.look.hue, other.look.hue) < 2.0 * BANDWIDTH
    }
}

fn describe(hue: Point, stretches: &[&Stretch], share: f32, optics: Optics) -> FoundInk {
    let of = |measure: &dyn Fn(&Stretch) -> f32, share| quantile(stretches.iter().map(|one| measure(one)), share);
    let solid = of(&|stretch| stretch.peak, SOLID_QUANTILE);
    let look = LineInk {
        hue,
        share,
        amount: of(&|stretch| stretch.peak, THIN_QUANTILE),
        solid,
        blurred_width: of(&|stretch| stretch.area / stretch.peak, THIN_QUANTILE).clamp(MIN_WIDTH, MAX_WIDTH),
    };
    let true_hue = hue / (1.0 - optics.chroma_loss * RESTORED_CHROMA);
    let absorptance = channels_of(solid, true_hue * solid).map(|channel| channel.clamp(0.0, 1.0));
    let darkest = absorptance.into_iter().fold(f32::MIN_POSITIVE, f32::max);
    FoundInk {
        look,
        absorptance,
        name: ColourName::of(printed_on(
            WHITE,
            absorptance.map(|channel| channel * (NAMING_DENSITY / darkest).max(1.0)),
        )),
        faintest: 0.0,
        width: of(&|stretch| stretch.area, 0.5) / solid,
        area: stretches.iter().map(|stretch| stretch.length * stretch.area / solid).sum(),
    }
}
