//! The heavy model of residuals.

use super::levels::MAX_LEVEL;
use super::plane::{MAX_INPUTS, WEIGHT_BITS};
use super::residuals::{CLASSES, Forecast, Ladder, QUESTIONS, Residuals, fine_class};
use crate::entropy::{BitCoder, HeavyMixer, NumberModel, hash, log_class};

/// How many hints there are at the size of the coming error.
const HINTS: usize = 12;

/// Corrects the prediction as it goes, and mixes many contexts for each question.
pub struct Blended {
    blend: HeavyMixer<3>,
    escape: NumberModel,
    /// Weights of the correction, in 2^-24ths, adapted by normalised least mean squares at two speeds.
    corrections: [[i64; MAX_INPUTS]; 2],
    /// A slowly fading mean of the error's size, in 256ths.
    usual_spread: u64,
    /// How much each hint counts towards the spread, in 2^-20ths.
    trust: [i64; HINTS],
}

impl Blended {
    pub fn new(area: usize) -> Self {
        let blend = HeavyMixer::new(log_class(area as u64).clamp(14, 20), [QUESTIONS, CLASSES, QUESTIONS * 8]);
        Self {
            blend,
            escape: NumberModel::default(),
            corrections: [[0; MAX_INPUTS]; 2],
            usual_spread: 0,
            trust: [(1 << 20) / (HINTS as i64); HINTS],
        }
    }

    /// Sizes, in 256ths of a level, that go with the size of the coming error.
    fn hints(&self, forecast: &Forecast, corrected: [i64; 2]) -> [i64; HINTS] {
        let errors = |places: &[(isize, usize)]| {
            places.iter().map(|&(right, up)| i64::from(forecast.error(right, up)).abs()).sum::<i64>() * 32
                / places.len() as i64
        };
        let [w, n, nw, ne, ww, nn, nww, nnw, nne, nee] = std::array::from_fn(|i| i64::from(forecast.inputs[i]));
        let predicted = (corrected[0] >> (WEIGHT_BITS - 8)) - (i64::from(forecast.base) << 8);
        let off = |guesses: &[i64]| {
            guesses.iter().map(|guess| (guess * 256 - predicted).abs()).sum::<i64>() / guesses.len() as i64
        };
        [
            forecast.informed_spread() as i64,
            self.usual_spread as i64,
            errors(&[(-1, 0)]),
            errors(&[(0, 1)]),
            errors(&[(1, 1), (2, 1), (1, 2)]),
            errors(&[
                (-4, 0),
                (-3, 1),
                (-3, 2),
                (-1, 3),
                (1, 3),
                (0, 4),
                (3, 2),
                (4, 1),
                (3, 1),
                (0, 3),
                (2, 3),
                (3, 3),
            ]),
            off(&[w, n, nw, ne]) / 4,
            off(&[2 * w - ww, 2 * n - nn]) / 2,
            off(&[w + n - nw, n + ne - nne, w + ne - n]) / 2,
            ((ne - 2 * n + nw).abs() + (nee - 2 * ne + n).abs() + (w - 2 * nw + nnw).abs() + (n - 2 * nw + nww).abs())
                * 32,
            (corrected[1] - corrected[0]).abs() >> (WEIGHT_BITS - 9),
            128,
        ]
    }
}

impl Residuals for Blended {
    const NEIGHBOURS: usize = 30;
    const FITS: &[usize] = &[5, 2, 1];

    fn code(&mut self, coder: &mut impl BitCoder, forecast: &Forecast, level: i32) -> (i32, i64) {
        let (inputs, most) = (forecast.inputs, i64::from(MAX_LEVEL) << WEIGHT_BITS);
        let corrected = self.corrections.each_ref().map(|weights| {
            let sum: i64 = inputs.iter().zip(weights).map(|(&input, weight)| i64::from(input) * weight).sum();
            (forecast.prediction + (sum >> (24 - WEIGHT_BITS))).clamp(-most, most)
        });
        let hints = self.hints(forecast, corrected);
        let spread = (hints.iter().zip(self.trust).map(|(hint, trust)| hint * trust).sum::<i64>() >> 20)
            .clamp(0, 1 << 34) as u64;
        let ladder = Ladder::new(forecast, corrected[0], spread);

        let relative = |size: u64| fine_class((size * 8 / (spread + 8)).min(63)) as u64;
        let size = |right, up| u64::from(forecast.error(right, up).unsigned_abs());
        let nearest = relative(16 * (size(-1, 0) + size(0, 1)));
        let wide = relative(
            4 * [(-4, 0), (-3, 1), (-3, 2), (-1, 3), (1, 3), (0, 4), (3, 2), (4, 1)]
                .iter()
                .map(|&(right, up)| size(right, up))
                .sum::<u64>(),
        );
        let slope = fine_class(inputs[..6].iter().map(|input| u64::from(input.unsigned_abs())).sum()) as u64 / 2;
        let signed = |error: i32| ((i64::from(error) * 48 / (spread as i64 + 16)).clamp(-3, 3) + 3) as u64;
        let drift = signed(forecast.error(-1, 0)) << 8
            | signed(forecast.error(0, 1)) << 4
            | forecast.error_across.map_or(0, |other| signed(other.0));
        let (class, usual) = (ladder.class as u64, relative(self.usual_spread));
        let unit = (spread as i64 + 64) * 4;
        let level = ladder.code(coder, &mut self.escape, level, |coder, q, answer| {
            let asked = (q.number * 4 + q.gap) as u32;
            let sided = (q.number as u32) << 1 | u32::from(q.above) | 1 << 16;
            let beyond = |other: i64| (((q.threshold - other).div_euclid(unit)).clamp(-24, 24) + 24) as u64;
            let passed = inputs[..6].iter().fold(0, |bits, &input| {
                let steps =
                    ((i64::from(forecast.base + input) << WEIGHT_BITS) - q.threshold) >> (WEIGHT_BITS + ladder.shift);
                bits << 2 | (steps.clamp(-2, 1) + 2) as u64
            });
            let contexts = [
                hash(asked, class),
                hash(asked, (class / 2) << 8 | nearest),
                hash(asked, (class / 2) << 8 | wide),
                hash(asked, (class / 2) << 8 | slope),
                hash(asked, (class / 4) << 8 | usual),
                hash(sided, (class / 8) << 16 | drift),
                hash(sided, (class / 8) << 8 | beyond(corrected[1])),
                hash(sided, (class / 8) << 8 | beyond(forecast.prediction)),
                hash(sided.min(1 << 16 | 6 | u32::from(q.above)), (class / 8) << 16 | passed),
                hash(sided, ((q.threshold >> (WEIGHT_BITS + ladder.shift)) as u64) << 8 | (class / 8)),
                hash(sided, ((q.threshold >> WEIGHT_BITS) as u64) << 16 | passed >> 8),
            ];
            self.blend.code(
                coder,
                contexts,
                [q.number, ladder.class, q.number * 8 + (slope as usize / 2).min(7)],
                answer,
            )
        });

        let energy = 64 + inputs.iter().map(|&input| i64::from(input).pow(2)).sum::<i64>();
        for ((weights, prediction), slowness) in self.corrections.iter_mut().zip(corrected).zip([10, 5]) {
            let error = ((i64::from(level) << WEIGHT_BITS) - prediction).clamp(-8 * unit, 8 * unit);
            let step = ((i128::from(error) << (36 - slowness)) / i128::from(energy)).clamp(-1 << 36, 1 << 36) as i64;
            weights.iter_mut().zip(inputs).for_each(|(weight, &input)| {
                *weight = (*weight + ((step * i64::from(input)) >> 24)).clamp(-1 << 26, 1 << 26)
            });
        }
        let error = ((i64::from(level) << WEIGHT_BITS) - ladder.prediction).unsigned_abs() >> (WEIGHT_BITS - 8);
        // The gradient of the code length of a Laplace distribution.
        let surprise = ((error as i64 - spread as i64) * 4096 / (spread as i64 + 32)).min(4 * 4096);
        for (trust, hint) in self.trust.iter_mut().zip(hints) {
            *trust = (*trust + ((surprise * (hint * 256 / (spread as i64 + 32)).min(2048)) >> 12)).clamp(0, 1 << 21);
        }
        self.usual_spread = (self.usual_spread * 15 + error) / 16;
        (level, ladder.prediction)
    }
}
