//! The pixel coder for a plane of indices: "is it the west neighbour's colour?", then the next distinct
//! neighbour's, then an escape. Flat stretches skip the questions.

mod contexts;
mod likeness;

use super::Strength;
use crate::chain::colour_choice::ColourChoice;
use crate::chain::{Canvas, MARGIN};
use crate::entropy::simd::Simd;
use crate::entropy::{BitCoder, Counter, Decoder, Encoder, HeavyMixer, LightMixer, code_uniform, log_class};
use contexts::{Surroundings, spread};
use likeness::Likeness;

const LONGEST_RUN: usize = 64;

pub fn encode(canvas: &Canvas, colours: usize, strength: Strength) -> Vec<u8> {
    let mut encoder = Encoder::default();
    code(&mut encoder, &canvas.cells, [canvas.width, canvas.height], colours, strength);
    encoder.finish()
}

pub fn decode(bytes: &[u8], size: [usize; 2], colours: usize, strength: Strength) -> Canvas {
    code(&mut Decoder::new(bytes), &[], size, colours, strength)
}

/// Codes the canvas whose cells are `truth`, or decodes one, and returns it.
pub fn code(
    coder: &mut impl BitCoder,
    truth: &[u8],
    [width, height]: [usize; 2],
    colours: usize,
    strength: Strength,
) -> Canvas {
    let canvas = Canvas::new(width, height);
    match strength {
        Strength::Light => Model::<false>::new(canvas, truth, colours).run(coder),
        Strength::Heavy => Model::<true>::new(canvas, truth, colours).run(coder),
    }
}

struct Model<'a, const HEAVY: bool> {
    canvas: Canvas,
    truth: &'a [u8],
    colours: usize,
    /// The heavy model uses the light blend too, for pixels whose close neighbours are all alike.
    light: LightMixer,
    heavy: Option<HeavyMixer<5>>,
    likeness: Likeness,
    /// Whether a flat stretch holds no surprise: by colour, by length, and by how recent the last surprise was.
    runs: Vec<[[Counter; 4]; 8]>,
    /// For each `LONGEST_RUN` columns, the last row that had a surprise.
    surprised: Vec<usize>,
    escape: ColourChoice,
    simd: Simd,
}

impl<'a, const HEAVY: bool> Model<'a, HEAVY> {
    /// A stretch is flat if this many rows above it are.
    const FLAT_ROWS: usize = if HEAVY { 6 } else { 2 };

    fn new(canvas: Canvas, truth: &'a [u8], colours: usize) -> Self {
        let bits = log_class((canvas.width * canvas.height) as u64);
        Self {
            light: LightMixer::new(bits + 2),
            heavy: HEAVY.then(|| HeavyMixer::new((bits + 2).clamp(12, 22), contexts::SELECTORS)),
            likeness: Likeness::new(&canvas, if HEAVY { bits.min(20) } else { 0 }),
            runs: vec![Default::default(); colours],
            surprised: vec![0; canvas.width / LONGEST_RUN + 1],
            escape: ColourChoice::new(colours),
            simd: Simd::detect(),
            canvas,
            truth,
            colours,
        }
    }

    fn run(mut self, coder: &mut impl BitCoder) -> Canvas {
        let (width, stride) = (self.canvas.width, self.canvas.stride);
        for y in 0..self.canvas.height {
            // The margins repeat the nearest known pixel, so that the edges look like any other place.
            let row = self.canvas.at(0, y);
            let edge = self.canvas.cells[row - stride];
            self.canvas.cells[row - MARGIN..row].fill(edge);
            let (mut x, mut west) = (0, spread(edge));
            while x < width {
                let mut surprise = false;
                if self.is_flat(row + x, west) {
                    let (length, complete) = self.code_run(coder, x, y, (west >> 56) as u8);
                    west = ((u128::from(spread((west >> 56) as u8)) << 64 | u128::from(west)) >> (8 * length.min(8)))
                        as u64;
                    x += length;
                    if complete {
                        continue;
                    }
                    surprise = true;
                }
                let colour = self.code_pixel(coder, x, row + x, west, surprise);
                self.canvas.cells[row + x] = colour;
                west = west >> 8 | u64::from(colour) << 56;
                x += 1;
            }
            self.canvas.cells[row + width..][..MARGIN].fill((west >> 56) as u8);
        }
        self.canvas
    }

    #[inline(always)]
    fn is_flat(&self, place: usize, west: u64) -> bool {
        let plain = spread((west >> 56) as u8);
        let (west_mask, mask) = if HEAVY { (u64::MAX << 16, u64::MAX) } else { (u64::MAX << 48, 0xFFFF_FFFF_FF00) };
        let above = |rows: usize| (self.canvas.window(place - rows * self.canvas.stride - 3) ^ plain) & mask == 0;
        (west ^ plain) & west_mask == 0 && (1..=Self::FLAT_ROWS).all(above)
    }

    /// Codes how much of the flat stretch from `x` on has `colour`, and whether that is all of it.
    fn code_run<C: BitCoder>(&mut self, coder: &mut C, x: usize, y: usize, colour: u8) -> (usize, bool) {
        let (place, plain) = (self.canvas.at(x, y), [colour; LONGEST_RUN + 4]);
        let sight = if HEAVY { 4 } else { 2 };
        let mut length = (LONGEST_RUN - x % LONGEST_RUN).min(self.canvas.width - x);
        for rows in 1..=Self::FLAT_ROWS {
            length = self
                .simd
                .common_prefix(&self.canvas.cells[place - rows * self.canvas.stride..], &plain[..length + sight])
                - sight;
        }
        let same = if C::WRITES { self.simd.common_prefix(&self.truth[place..], &plain[..length]) } else { 0 };
        let surprised = &mut self.surprised[x / LONGEST_RUN];
        let lately = if *surprised == 0 { 3 } else { (log_class((y + 1 - *surprised) as u64) as usize / 2).min(3) };
        let complete =
            self.runs[usize::from(colour)][log_class(length as u64) as usize][lately].code(coder, same == length);
        if !complete {
            *surprised = y + 1;
            length = code_uniform(coder, same as u64, length as u64 - 1) as usize;
        }
        self.canvas.cells[place..][..length].fill(colour);
        (length, complete)
    }

    #[inline(always)]
    fn code_pixel<C: BitCoder>(&mut self, coder: &mut C, x: usize, place: usize, west: u64, mut not_west: bool) -> u8 {
        let colour = if C::WRITES { self.truth[place] } else { 0 };
        let seen = Surroundings::new(&self.canvas, place, west, Self::FLAT_ROWS.max(3));
        let twin = if HEAVY { self.likeness.find(&self.canvas, x, place, &seen) } else { Default::default() };
        let mut candidates = seen.candidates();
        if HEAVY && twin.grade > 0 {
            candidates[7] = twin.centre();
        }
        let hashes = seen.hashes(HEAVY);
        let (mut asked, mut count) = ([0; 8], 0);
        for candidate in candidates {
            if asked[..count].contains(&candidate) {
                continue;
            }
            let is_it = colour == candidate;
            let found = if count + 1 == self.colours {
                true
            } else if std::mem::take(&mut not_west) {
                false
            } else if let Some(heavy) = self.heavy.as_mut().filter(|_| HEAVY && (count > 0 || !seen.is_calm())) {
                let (contexts, selectors) = seen.heavy_contexts(&hashes, candidate, count, &twin);
                heavy.code(coder, contexts, selectors, is_it)
            } else if HEAVY {
                self.light.code(coder, seen.calm_contexts(&hashes, candidate, &twin), is_it)
            } else {
                self.light.code(coder, seen.light_contexts(&hashes, candidate, count), is_it)
            };
            if found {
                return candidate;
            }
            asked[count] = candidate;
            count += 1;
        }
        self.escape.code(coder, colour, &asked[..count], &seen.outskirts(), [candidates[0], asked[count.min(2) - 1]])
    }
}
