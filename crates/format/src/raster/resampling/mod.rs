//! Predicts an overview from a larger image, much as GDAL computes it.
//!
//! The arithmetic is IEEE 754's in 64 bits, in a fixed order and with no library functions, so it is the same on all
//! machines.

mod kernel;
mod pixels;

pub use kernel::{Kernel, Method};
pub use pixels::Pixels;

use crate::map::NumberKind;
use crate::map::raster::Window;
use kernel::Taps;
use mapchain_codec::data::Component;

/// How much larger than its overview an image may be, for the kernels that take in more than one pixel.
const MAX_RATIO: usize = 9;

/// A weighted sum of the samples that hold data.
#[derive(Clone, Copy, Default)]
struct Sum {
    total: f64,
    weight: f64,
}

#[derive(Clone, Copy)]
pub struct Resampler {
    pub method: Method,
    /// The whole of the larger image, and of the overview.
    pub source: Window,
    pub target: Window,
    pub component: Component,
    /// The bits of the sample that stands for no data.
    pub nodata: Option<u64>,
}

impl Resampler {
    pub fn is_valid(&self) -> bool {
        let max_ratio = if self.method.kernel.picks_one() { usize::MAX } else { MAX_RATIO };
        let fits = |source: usize, target: usize| (target..=target.saturating_mul(max_ratio)).contains(&source);
        fits(self.source.width, self.target.width) && fits(self.source.height, self.target.height)
    }

    /// The pixels of the larger image that a window of the overview follows from.
    pub fn source_of(&self, window: Window) -> Window {
        let x = self.column_taps(window.x).first;
        let y = self.row_taps(window.y).first;
        let right = self.column_taps(window.x + window.width - 1).range().end;
        let bottom = self.row_taps(window.y + window.height - 1).range().end;
        Window { x, y, width: right - x, height: bottom - y }
    }

    /// `source` must hold [`source_of`](Self::source_of) the window.
    pub fn predict(&self, source: &Pixels, window: Window) -> Pixels {
        let columns: Vec<Taps> = (window.x..window.x + window.width).map(|x| self.column_taps(x)).collect();
        let rows: Vec<Taps> = (window.y..window.y + window.height).map(|y| self.row_taps(y)).collect();
        let mut pixels = Pixels::zeroed(window, source.pixel_bytes);
        // What is not overwritten below, for want of data, is the first pixel that the kernel takes in.
        let firsts: Vec<usize> = columns.iter().map(|column| column.first - source.window.x).collect();
        for (row, targets) in rows.iter().zip(pixels.bytes.chunks_exact_mut(window.width * source.pixel_bytes)) {
            pick(source.span(source.window.x, row.first, source.window.width), &firsts, targets);
        }
        if !self.method.kernel.picks_one() {
            for start in (0..source.pixel_bytes).step_by(self.component.bytes) {
                match self.method.kernel {
                    Kernel::Mode => self.vote(source, &columns, &rows, start, &mut pixels),
                    _ => self.convolve(source, &columns, &rows, start, &mut pixels),
                }
            }
        }
        pixels
    }

    /// Turns samples into their differences from `predicted`, about the middle of an unsigned type.
    pub fn subtract(&self, predicted: &[u8], samples: &mut [u8]) {
        let component = self.component;
        self.combine(predicted, samples, |offset, bits| component.to_key(bits).wrapping_sub(offset));
    }

    /// Undoes [`subtract`](Self::subtract).
    pub fn add(&self, predicted: &[u8], samples: &mut [u8]) {
        let component = self.component;
        let mask = u64::MAX >> (64 - 8 * component.bytes);
        self.combine(predicted, samples, |offset, bits| component.bits_of_key(bits.wrapping_add(offset) & mask));
    }

    /// The difference that stands for none.
    pub fn middle(&self) -> u64 {
        1 << (8 * self.component.bytes - 1)
    }

    fn combine(&self, predicted: &[u8], samples: &mut [u8], change: impl Fn(u64, u64) -> u64) {
        let component = self.component;
        if component.bytes == 1 {
            let component = Component { bytes: 1, ..component };
            for (sample, &guess) in samples.iter_mut().zip(predicted) {
                *sample = change(component.to_key(guess.into()).wrapping_sub(0x80), (*sample).into()) as u8;
            }
            return;
        }
        for (sample, guess) in samples.chunks_exact_mut(component.bytes).zip(predicted.chunks_exact(component.bytes)) {
            let offset = component.to_key(component.read(guess)).wrapping_sub(self.middle());
            component.write(change(offset, component.read(sample)), sample);
        }
    }

    fn column_taps(&self, x: usize) -> Taps {
        Taps::new(self.method, x, self.source.width, self.target.width)
    }

    fn row_taps(&self, y: usize) -> Taps {
        Taps::new(self.method, y, self.source.height, self.target.height)
    }

    /// The most frequent sample at byte `start` of each pixel. Of equals, that which got there first.
    fn vote(&self, source: &Pixels, columns: &[Taps], rows: &[Taps], start: usize, pixels: &mut Pixels) {
        let mut targets = pixels.bytes.chunks_exact_mut(source.pixel_bytes);
        let mut seen = Vec::new();
        for row in rows {
            for (column, target) in columns.iter().zip(&mut targets) {
                let spans = row.range().map(|y| source.span(column.first, y, column.weights.len()));
                // Most squares of a map have one colour, which the target has already.
                if source.pixel_bytes == 1 && spans.clone().flatten().all(|&sample| sample == target[0]) {
                    continue;
                }
                seen.clear();
                let mut most = 0;
                for pixel in spans.flat_map(|span| span.chunks_exact(source.pixel_bytes)) {
                    let bits = self.component.read(&pixel[start..]);
                    seen.push(bits);
                    let count = seen.iter().filter(|&&other| other == bits).count();
                    if count > most && Some(bits) != self.nodata {
                        most = count;
                        self.component.write(bits, &mut target[start..]);
                    }
                }
            }
        }
    }

    /// Filters the sample at byte `start` of each pixel along the rows, then down the columns.
    fn convolve(&self, source: &Pixels, columns: &[Taps], rows: &[Taps], start: usize, pixels: &mut Pixels) {
        let needed = self.source_of(pixels.window);
        let is_average = matches!(self.method.kernel, Kernel::Average | Kernel::PlainAverage);
        let mut samples = Vec::new();
        let mut filtered = Vec::with_capacity(needed.height * columns.len());
        for y in needed.y..needed.y + needed.height {
            let span = source.span(needed.x, y, needed.width);
            samples.clear();
            samples.extend(span.chunks_exact(source.pixel_bytes).map(|pixel| self.sum_of(&pixel[start..])));
            for column in columns {
                let sum = self.weigh(samples[column.first - needed.x..].iter(), &column.weights);
                filtered.push(match sum.weight > 0.0 {
                    true if is_average => sum,
                    true => Sum { total: sum.total / sum.weight, weight: 1.0 },
                    false => Sum::default(),
                });
            }
        }
        let mut targets = pixels.bytes.chunks_exact_mut(source.pixel_bytes);
        for row in rows {
            let first = (row.first - needed.y) * columns.len();
            for (at, target) in (first..first + columns.len()).zip(&mut targets) {
                let sum = self.weigh(filtered[at..].iter().step_by(columns.len()), &row.weights);
                let value = sum.total / sum.weight;
                // Machines differ in the bits of a NaN.
                if sum.weight > 0.0 && value.is_finite() {
                    self.write(value, &mut target[start..]);
                } else if let Some(nodata) = self.nodata {
                    self.component.write(nodata, &mut target[start..]);
                }
            }
        }
    }

    #[inline]
    fn weigh<'a>(&self, terms: impl Iterator<Item = &'a Sum>, weights: &[f64]) -> Sum {
        let mut sum = Sum::default();
        let mut run = 0;
        let mut longest_run = 0;
        for (weight, term) in weights.iter().zip(terms) {
            sum.total += weight * term.total;
            sum.weight += weight * term.weight;
            run = if term.weight > 0.0 { run + 1 } else { 0 };
            longest_run = run.max(longest_run);
        }
        // With negative weights, a few scattered samples could give any value, so GDAL gives none.
        let is_scattered = self.method.kernel.has_negative_weights() && longest_run < weights.len() / 2;
        if is_scattered || (self.method.spreads_gaps && longest_run < weights.len()) { Sum::default() } else { sum }
    }

    #[inline]
    fn sum_of(&self, sample: &[u8]) -> Sum {
        let bits = self.component.read(sample);
        let total = self.component.to_f64(bits);
        if total.is_finite() && Some(bits) != self.nodata { Sum { total, weight: 1.0 } } else { Sum::default() }
    }

    #[inline]
    fn write(&self, value: f64, sample: &mut [u8]) {
        let unused_bits = 64 - 8 * self.component.bytes;
        let bits = match (self.component.kind, self.component.bytes) {
            (NumberKind::Unsigned, _) => ((value + 0.5) as u64).min(u64::MAX >> unused_bits),
            (NumberKind::Signed, _) => {
                let rounded = (value + 0.5f64.copysign(value)) as i64;
                rounded.clamp(i64::MIN >> unused_bits, i64::MAX >> unused_bits) as u64
            }
            (NumberKind::Float, 8) => value.to_bits(),
            (NumberKind::Float, 4) => (value as f32).to_bits().into(),
            (NumberKind::Float, _) => return,
        };
        self.component.write(bits, sample);
    }
}

/// Fills `targets` with the pixels of `row` in the given columns.
fn pick(row: &[u8], columns: &[usize], targets: &mut [u8]) {
    fn pick_sized<const BYTES: usize>(row: &[u8], columns: &[usize], targets: &mut [u8]) {
        for (target, &column) in targets.as_chunks_mut::<BYTES>().0.iter_mut().zip(columns) {
            *target = row.as_chunks().0[column];
        }
    }
    match targets.len() / columns.len() {
        1 => pick_sized::<1>(row, columns, targets),
        2 => pick_sized::<2>(row, columns, targets),
        3 => pick_sized::<3>(row, columns, targets),
        4 => pick_sized::<4>(row, columns, targets),
        bytes => {
            for (target, &column) in targets.chunks_exact_mut(bytes).zip(columns) {
                target.copy_from_slice(&row[column * bytes..][..bytes]);
            }
        }
    }
}
