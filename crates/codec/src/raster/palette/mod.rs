//! The pixel coder for a plane of indices into at most 256 colours, by context mixing of binary decisions: "is it the
//! west neighbour's colour?", then the next distinct neighbour's, then an escape. Flat stretches are coded in a run
//! mode, as in JPEG-LS.

mod contexts;
mod match_model;
mod neighbourhood;

use super::{BlockFormat, Strength};
use crate::chain::colour_choice::ColourChoice;
use crate::chain::{Canvas, MARGIN};
use crate::entropy::simd::Simd;
use crate::entropy::{BitCoder, Counter, Decoder, Encoder, HeavyMixer, LightMixer, code_uniform, log_class};
use match_model::{TemplateMatch, TemplateMatcher};
use neighbourhood::{Neighbourhood, WINDOW_LEFT, WINDOW_PIXELS, last_pixel, splat};

/// A run ends at the next column that is a multiple of this.
const MAX_RUN: usize = 64;
const RUN_LENGTH_CLASSES: usize = MAX_RUN.ilog2() as usize + 2;
/// The classes of how many rows ago a run was last interrupted. The last stands for "never" too.
const RECENCY_CLASSES: usize = 4;
/// How far the rows above must stay flat beyond the end of a run, in the heavy model.
const MAX_LOOKAHEAD: usize = 4;

// The sizes of the heavy model's hash tables, in bits.
const MIN_MIXER_BITS: u32 = 12;
const MAX_MIXER_BITS: u32 = 22;
const MAX_MATCHER_BITS: u32 = 20;

pub fn encode(canvas: &Canvas, colours: usize, strength: Strength) -> Vec<u8> {
    let mut encoder = Encoder::default();
    code(&mut encoder, &canvas.cells, canvas.width, canvas.height, colours, strength);
    encoder.finish()
}

pub fn decode(bytes: &[u8], form: BlockFormat, colours: usize, strength: Strength) -> Canvas {
    code(&mut Decoder::new(bytes), &[], form.width, form.height, colours, strength)
}

/// Codes the canvas whose cells are `source`, or decodes one, and returns it.
pub fn code(
    coder: &mut impl BitCoder,
    source: &[u8],
    width: usize,
    height: usize,
    colours: usize,
    strength: Strength,
) -> Canvas {
    let canvas = Canvas::new(width, height);
    match strength {
        Strength::Light => PaletteCoder::<false>::new(canvas, source, colours).code(coder),
        Strength::Heavy => PaletteCoder::<true>::new(canvas, source, colours).code(coder),
    }
}

struct CodedRun {
    length: usize,
    /// Whether another colour ended it before the flat stretch did.
    is_interrupted: bool,
}

struct PaletteCoder<'a, const HEAVY: bool> {
    /// The pixels coded so far.
    canvas: Canvas,
    /// The cells to encode; a decoder does not look at them.
    source: &'a [u8],
    colours: usize,
    /// The heavy model uses the light mixer too, for pixels whose close neighbours are all alike.
    light_mixer: LightMixer,
    heavy_mixer: Option<HeavyMixer<5>>,
    matcher: TemplateMatcher,
    /// Whether a run fills its flat stretch: by colour, by length, and by how recent the last interruption was.
    run_counters: Vec<[[Counter; RECENCY_CLASSES]; RUN_LENGTH_CLASSES]>,
    /// For each `MAX_RUN` columns, the last row in which a run was interrupted, counted from 1; 0 if there is none.
    interrupted_rows: Vec<usize>,
    escape: ColourChoice,
    simd: Simd,
}

impl<'a, const HEAVY: bool> PaletteCoder<'a, HEAVY> {
    /// A stretch is flat if this many rows above it are.
    const FLAT_ROWS: usize = if HEAVY { 6 } else { 2 };
    /// The pixels of the west window that must be alike for a run to start: six or two.
    const FLAT_WEST_MASK: u64 = if HEAVY { u64::MAX << 16 } else { u64::MAX << 48 };
    /// The same for the windows above: all eight pixels, or the five nearest.
    const FLAT_ABOVE_MASK: u64 = if HEAVY { u64::MAX } else { 0xFFFF_FFFF_FF00 };
    const LOOKAHEAD: usize = if HEAVY { MAX_LOOKAHEAD } else { 2 };
    /// The rows above a pixel that its contexts use.
    const CONTEXT_ROWS: usize = if HEAVY { 6 } else { 3 };

    fn new(canvas: Canvas, source: &'a [u8], colours: usize) -> Self {
        let area_bits = log_class((canvas.width * canvas.height) as u64);
        let mixer_bits = area_bits + 2;
        let heavy_bits = mixer_bits.clamp(MIN_MIXER_BITS, MAX_MIXER_BITS);
        let matcher_bits = if HEAVY { area_bits.min(MAX_MATCHER_BITS) } else { 0 };
        Self {
            light_mixer: LightMixer::new(mixer_bits),
            heavy_mixer: HEAVY.then(|| HeavyMixer::new(heavy_bits, contexts::WEIGHT_SETS)),
            matcher: TemplateMatcher::new(&canvas, matcher_bits),
            run_counters: vec![Default::default(); colours],
            interrupted_rows: vec![0; canvas.width / MAX_RUN + 1],
            escape: ColourChoice::new(colours),
            simd: Simd::detect(),
            canvas,
            source,
            colours,
        }
    }

    fn code(mut self, coder: &mut impl BitCoder) -> Canvas {
        let width = self.canvas.width;
        let stride = self.canvas.stride;
        for y in 0..self.canvas.height {
            // The margins repeat the nearest known pixel, so that the edges look like any other position.
            let row = self.canvas.at(0, y);
            let edge = self.canvas.cells[row - stride];
            self.canvas.cells[row - MARGIN..row].fill(edge);
            // The window that ends just left of `x`.
            let mut west = splat(edge);
            let mut x = 0;
            while x < width {
                let in_run_mode = self.is_flat(row + x, west);
                if in_run_mode {
                    let run = self.code_run(coder, x, y, last_pixel(west));
                    west = repeat_last_pixel(west, run.length);
                    x += run.length;
                    if !run.is_interrupted {
                        continue;
                    }
                }
                let colour = self.code_pixel(coder, x, row + x, west, in_run_mode);
                self.canvas.cells[row + x] = colour;
                west = west >> 8 | u64::from(colour) << 56;
                x += 1;
            }
            self.canvas.cells[row + width..][..MARGIN].fill(last_pixel(west));
        }
        self.canvas
    }

    #[inline(always)]
    fn is_flat(&self, position: usize, west: u64) -> bool {
        let flat = splat(last_pixel(west));
        let is_flat_above = |up: usize| {
            let window = self.canvas.window(position - up * self.canvas.stride - WINDOW_LEFT);
            (window ^ flat) & Self::FLAT_ABOVE_MASK == 0
        };
        (west ^ flat) & Self::FLAT_WEST_MASK == 0 && (1..=Self::FLAT_ROWS).all(is_flat_above)
    }

    /// Codes how much of the flat stretch from `x` on has `colour`.
    fn code_run<C: BitCoder>(&mut self, coder: &mut C, x: usize, y: usize, colour: u8) -> CodedRun {
        let position = self.canvas.at(x, y);
        let flat = [colour; MAX_RUN + MAX_LOOKAHEAD];
        let mut length = (MAX_RUN - x % MAX_RUN).min(self.canvas.width - x);
        for up in 1..=Self::FLAT_ROWS {
            let above = &self.canvas.cells[position - up * self.canvas.stride..];
            length = self.simd.common_prefix(above, &flat[..length + Self::LOOKAHEAD]) - Self::LOOKAHEAD;
        }
        let true_length =
            if C::WRITES { self.simd.common_prefix(&self.source[position..], &flat[..length]) } else { 0 };

        let interrupted_row = &mut self.interrupted_rows[x / MAX_RUN];
        let recency = match *interrupted_row {
            0 => RECENCY_CLASSES - 1,
            row => (log_class((y + 1 - row) as u64) as usize / 2).min(RECENCY_CLASSES - 1),
        };
        let counter = &mut self.run_counters[usize::from(colour)][log_class(length as u64) as usize][recency];
        let is_interrupted = !counter.code(coder, true_length == length);
        if is_interrupted {
            *interrupted_row = y + 1;
            length = code_uniform(coder, true_length as u64, length as u64 - 1) as usize;
        }
        self.canvas.cells[position..][..length].fill(colour);
        CodedRun { length, is_interrupted }
    }

    /// A pixel that `interrupts_run` is known not to have the first candidate's colour, which is the run's.
    #[inline(always)]
    fn code_pixel<C: BitCoder>(
        &mut self,
        coder: &mut C,
        x: usize,
        position: usize,
        west: u64,
        interrupts_run: bool,
    ) -> u8 {
        let colour = if C::WRITES { self.source[position] } else { 0 };
        let neighbourhood = Neighbourhood::new(&self.canvas, position, west, Self::CONTEXT_ROWS);
        let matched =
            if HEAVY { self.matcher.find(&self.canvas, x, position, &neighbourhood) } else { TemplateMatch::default() };
        let mut candidates = neighbourhood.candidates();
        if HEAVY && matched.quality > 0 {
            candidates[7] = matched.predicted();
        }
        let hashes = neighbourhood.hashes(HEAVY);
        let mut excluded = [0; 8];
        let mut rank = 0;
        for candidate in candidates {
            if excluded[..rank].contains(&candidate) {
                continue;
            }
            let is_hit = colour == candidate;
            let is_only_colour_left = rank + 1 == self.colours;
            let is_hit = if is_only_colour_left {
                true
            } else if rank == 0 && interrupts_run {
                false
            } else if !HEAVY {
                self.light_mixer.code(coder, contexts::light(&neighbourhood, &hashes, candidate, rank), is_hit)
            } else if let Some(mixer) = &mut self.heavy_mixer
                && (rank > 0 || !neighbourhood.is_uniform())
            {
                let (contexts, selectors) = contexts::heavy(&neighbourhood, &hashes, candidate, rank, &matched);
                mixer.code(coder, contexts, selectors, is_hit)
            } else {
                self.light_mixer.code(coder, contexts::uniform(&neighbourhood, &hashes, candidate, &matched), is_hit)
            };
            if is_hit {
                return candidate;
            }
            excluded[rank] = candidate;
            rank += 1;
        }
        let nearest_colours = [candidates[0], excluded[rank.min(2) - 1]];
        self.escape.code(coder, colour, &excluded[..rank], &neighbourhood.escape_candidates(), nearest_colours)
    }
}

/// Slides `window` on by `count` pixels that are like its last.
#[inline(always)]
fn repeat_last_pixel(window: u64, count: usize) -> u64 {
    let extended = u128::from(splat(last_pixel(window))) << 64 | u128::from(window);
    (extended >> (8 * count.min(WINDOW_PIXELS))) as u64
}
