//! Which pixels of an image make a pixel of its overview, and with what weights.

use serde::{Deserialize, Serialize};
use std::f64::consts::PI;
use std::ops::Range;

/// A pixel that a box touches by less than this is outside it.
const SLACK: f64 = 1e-8;

/// Part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kernel {
    /// The pixel at the top left corner.
    Nearest,
    /// The pixel at the centre.
    Centre,
    /// Weighted by area.
    Average,
    /// Of whole pixels, as in GDAL before 3.3.
    PlainAverage,
    Mode,
    Bilinear,
    Cubic,
    Lanczos,
}

/// Part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Method {
    pub kernel: Kernel,
    /// Whether the image shrinks by a whole factor. GDAL instead stretches the overview to cover just the image.
    pub has_whole_ratio: bool,
    /// Whether one sample without data spoils a whole sum, as NaN does where a writer does not look for it.
    pub spreads_gaps: bool,
}

impl Kernel {
    pub const ALL: [Self; 8] = [
        Self::Nearest,
        Self::Centre,
        Self::Average,
        Self::PlainAverage,
        Self::Mode,
        Self::Bilinear,
        Self::Cubic,
        Self::Lanczos,
    ];

    pub fn has_negative_weights(self) -> bool {
        matches!(self, Self::Cubic | Self::Lanczos)
    }

    pub fn picks_one(self) -> bool {
        matches!(self, Self::Nearest | Self::Centre)
    }

    /// The weight at a distance in pixels of the overview.
    fn weight(self, distance: f64) -> f64 {
        let x = distance.abs();
        match self {
            Self::Cubic if x <= 1.0 => x * x * (1.5 * x - 2.5) + 1.0,
            Self::Cubic if x <= 2.0 => x * x * (2.5 - 0.5 * x) - 4.0 * x + 2.0,
            Self::Lanczos if x < 3.0 => sinc(x) * sinc(x / 3.0),
            _ => (1.0 - x).max(0.0),
        }
    }
}

/// The pixels along one axis that make one pixel of the overview.
pub struct Taps {
    pub first: usize,
    pub weights: Vec<f64>,
}

impl Taps {
    pub fn new(method: Method, at: usize, source_size: usize, size: usize) -> Self {
        let kernel = method.kernel;
        let ratio = source_size as f64 / size as f64;
        let ratio = if method.has_whole_ratio { (ratio + 0.5).floor() } else { ratio };
        let start = at as f64 * ratio;
        let end = (at + 1) as f64 * ratio;
        let centre = (at as f64 + 0.5) * ratio;
        let (first, stop) = match kernel {
            Kernel::Nearest => (start + 0.5, 0.0),
            Kernel::Centre => (centre, 0.0),
            Kernel::Average | Kernel::Mode => (start + SLACK, (end - SLACK).ceil()),
            Kernel::PlainAverage => (start + 0.5, end + 0.5),
            Kernel::Bilinear => (centre - ratio + 0.5, centre + ratio + 0.5),
            Kernel::Cubic => (centre - 2.0 * ratio + 0.5, centre + 2.0 * ratio + 0.5),
            Kernel::Lanczos => (centre - 3.0 * ratio + 0.5, centre + 3.0 * ratio + 0.5),
        };
        let first = (first as usize).min(source_size - 1);
        let weight = |pixel: usize| match kernel {
            Kernel::Average => end.min(pixel as f64 + 1.0) - start.max(pixel as f64),
            Kernel::Bilinear | Kernel::Cubic | Kernel::Lanczos => kernel.weight((pixel as f64 + 0.5 - centre) / ratio),
            _ => 1.0,
        };
        Self { first, weights: (first..(stop as usize).clamp(first + 1, source_size)).map(weight).collect() }
    }

    pub fn range(&self) -> Range<usize> {
        self.first..self.first + self.weights.len()
    }
}

/// sin(πx) / πx for x from 0 to 3, by Taylor's series, since libraries differ in their last bits.
fn sinc(x: f64) -> f64 {
    const TERMS: u32 = 25;
    let square = (PI * x) * (PI * x);
    (1..=TERMS).rev().fold(1.0, |sum, term| 1.0 - square / f64::from(2 * term * (2 * term + 1)) * sum)
}
