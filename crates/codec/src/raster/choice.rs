//! Mode decision: which coding a block gets. It goes by heuristics and by trials on a sample of the rows, or at the
//! best effort by trying the candidates in full. Only the encoder runs this.

use super::indexed::Indexed;
use super::{
    BlockFormat, Coding, Draft, Pixels, Strength, Trees, bilevel, borders, colours, lines, numeric, palette,
    static_methods,
};
use crate::chain::Connectivity;
use crate::chain::borders::MAX_COLOURS as MAX_BORDER_COLOURS;
use crate::entropy::simd::Simd;
use crate::error::Result;
use crate::parallel;
use crate::{Effort, Method, Options};

// Chain codes are used below these numbers of runs in a hundred pixels.
const FAST_RUN_PERCENT: u64 = 30;
const BEST_RUN_PERCENT: u64 = 25;
const LINE_WORK_RUN_PERCENT: u64 = 20;
const REGIONS_RUN_PERCENT: u64 = 9;
const SPECKLED_REGIONS_RUN_PERCENT: u64 = 1;
/// Regions of more than two colours are speckled if this share of the runs are one pixel long.
const SPECKLED_PERCENT: u64 = 40;

/// With up to this many colours, the palette coder is the only pixel coder that is tried.
const FEW_COLOURS: usize = 16;
/// The numeric coder wins a trial that it loses by one part in this many: prediction is several times faster than
/// asking about colour after colour.
const NUMERIC_SPEED_BONUS: usize = 25;
/// At the best effort, a pixel coder runs in full if it loses the trial by at most one part in this many.
const RIVAL_MARGIN: usize = 6;

/// The sample for trials is made of strips of this many rows.
const STRIP_ROWS: usize = 16;
const FAST_SAMPLE_PIXELS: usize = 1 << 14;
const MIN_SAMPLE_PIXELS: usize = 1 << 15;
/// The sample of a large block has one pixel in this many.
const SAMPLE_RATIO: usize = 16;

/// Codes `pixels` as `options` ask. A method that cannot take so many colours gives way to the pixel coders.
pub fn draft(pixels: Pixels, options: &Options) -> Result<Draft> {
    if let Some(pixel) = only_pixel(pixels) {
        return Ok(constant(pixel));
    }
    let may_skip_trials = options.effort != Effort::Best && matches!(options.method, Method::Auto | Method::Pixels);
    let draft = if may_skip_trials && colours::is_antialiased_drawing(pixels) {
        let encoder = BlockEncoder { pixels, indexed: None, options };
        encoder.encode_smallest(vec![Coding::Colours(Strength::Light)])?
    } else {
        let encoder = BlockEncoder::new(pixels, options);
        encoder.encode_smallest(encoder.candidates()?)?
    };
    let has_grown = draft.chains.is_none() && draft.memory() > pixels.bytes.len();
    if has_grown && options.method == Method::Auto {
        return Ok(raw(pixels));
    }
    Ok(draft)
}

/// Codes `pixels` by the static method that suits them.
pub fn static_draft(pixels: Pixels) -> Result<Draft> {
    if let Some(pixel) = only_pixel(pixels) {
        return Ok(constant(pixel));
    }
    let draft = static_methods::draft(pixels)?;
    if draft.is_coded() && draft.memory() > pixels.bytes.len() {
        return Ok(raw(pixels));
    }
    let coding = Coding::Static(draft.method);
    Ok(Draft { waiting: Some(draft), ..Draft::new(coding) })
}

fn constant(pixel: &[u8]) -> Draft {
    Draft { table: pixel.to_vec(), ..Draft::new(Coding::Constant) }
}

fn raw(pixels: Pixels) -> Draft {
    Draft { pixels: pixels.bytes.to_vec(), ..Draft::new(Coding::Raw) }
}

/// The pixel that all others equal, if there is one.
fn only_pixel(pixels: Pixels<'_>) -> Option<&[u8]> {
    let (first, rest) = pixels.bytes.split_at(pixels.form.stack.pixel_bytes());
    let is_constant = Simd::detect().common_prefix(pixels.bytes, rest) == rest.len();
    is_constant.then_some(first)
}

/// The bytes that a draft takes with a tree of its own.
fn standalone_size(draft: &Draft, options: &Options) -> usize {
    let mut bytes = Trees::train(std::iter::once(draft), options);
    let trees = Trees::read(&bytes).unwrap_or_default();
    draft.write(&trees, &mut bytes);
    bytes.len()
}

fn percent(part: usize, whole: usize) -> u64 {
    100 * part as u64 / whole as u64
}

/// A pixel coder whose strength is still open.
type PixelCoder = fn(Strength) -> Coding;

/// How a pixel coder did on the sample.
struct Trial {
    coder: PixelCoder,
    size: usize,
}

struct BlockEncoder<'a> {
    pixels: Pixels<'a>,
    indexed: Option<Indexed>,
    options: &'a Options,
}

impl<'a> BlockEncoder<'a> {
    fn new(pixels: Pixels<'a>, options: &'a Options) -> Self {
        Self { pixels, indexed: Indexed::new(pixels), options }
    }

    fn strength(&self) -> Strength {
        if self.options.effort == Effort::Best { Strength::Heavy } else { Strength::Light }
    }

    /// The smallest draft by any of `candidates`. If none can take the pixels, the numeric coder does.
    fn encode_smallest(&self, candidates: Vec<Coding>) -> Result<Draft> {
        let results = match candidates[..] {
            [only] => vec![self.encode(only)],
            _ => parallel::map(candidates, |coding| self.encode(coding)),
        };
        let mut drafts = Vec::new();
        for result in results {
            if let Some(draft) = result? {
                drafts.push(draft);
            }
        }
        // Measuring trains a tree, which is wasted on a draft without rivals.
        if drafts.len() > 1 {
            drafts.sort_by_cached_key(|draft| standalone_size(draft, self.options));
        }
        match drafts.into_iter().next() {
            Some(smallest) => Ok(smallest),
            None => self.encode_numeric(Coding::Numeric(self.strength())),
        }
    }

    /// `None` if the coding cannot take these pixels.
    fn encode(&self, coding: Coding) -> Result<Option<Draft>> {
        let form = self.pixels.form;
        let draft = match (coding, &self.indexed) {
            (Coding::Numeric(_) | Coding::Regional, _) => self.encode_numeric(coding)?,
            (Coding::Colours(strength), _) => match colours::encode(self.pixels, strength)? {
                Some(pixels) => Draft { pixels, ..Draft::new(coding) },
                None => return Ok(None),
            },
            (Coding::Borders(connectivity), Some(indexed)) => {
                borders::encode(indexed, form, connectivity, self.options)?
            }
            (Coding::Lines(connectivity), Some(indexed)) => lines::encode(indexed, form, connectivity, self.options)?,
            (Coding::Bilevel, Some(indexed)) => {
                let pixels = bilevel::encode(&indexed.canvas, indexed.colours(), self.options.template);
                Draft { table: indexed.palette.clone(), pixels, ..Draft::new(coding) }
            }
            (Coding::Palette(strength), Some(indexed)) => {
                let pixels = palette::encode(&indexed.canvas, indexed.colours(), strength);
                Draft { table: indexed.palette.clone(), pixels, ..Draft::new(coding) }
            }
            _ => return Ok(None),
        };
        Ok(Some(draft))
    }

    fn encode_numeric(&self, coding: Coding) -> Result<Draft> {
        Ok(Draft { pixels: numeric::encode(self.pixels, coding)?, ..Draft::new(coding) })
    }

    /// The codings to run in full.
    fn candidates(&self) -> Result<Vec<Coding>> {
        let connectivity = self.options.connectivity.unwrap_or(Connectivity::Eight);
        match (self.options.method, &self.indexed) {
            (Method::Regional, _) => Ok(vec![Coding::Regional]),
            (Method::Lines, Some(_)) => Ok(vec![Coding::Lines(connectivity)]),
            (Method::Bilevel, Some(_)) => Ok(vec![Coding::Bilevel]),
            (Method::Borders, Some(indexed)) if indexed.colours() <= MAX_BORDER_COLOURS => {
                Ok(vec![Coding::Borders(connectivity)])
            }
            (Method::Auto, Some(indexed)) if indexed.colours() <= MAX_BORDER_COLOURS => {
                self.automatic_candidates(indexed, connectivity)
            }
            _ => self.pixel_coders(),
        }
    }

    /// Chain codes, the pixel coders or both, by how often the rows change colour.
    fn automatic_candidates(&self, indexed: &Indexed, connectivity: Connectivity) -> Result<Vec<Coding>> {
        let is_line_work = indexed.is_line_work();
        let is_speckled = indexed.colours() > 2 && percent(indexed.single_runs, indexed.runs) >= SPECKLED_PERCENT;
        let run_limit = match self.options.effort {
            Effort::Fast => FAST_RUN_PERCENT,
            Effort::Default | Effort::High if is_line_work => LINE_WORK_RUN_PERCENT,
            Effort::Default | Effort::High if is_speckled => SPECKLED_REGIONS_RUN_PERCENT,
            Effort::Default | Effort::High => REGIONS_RUN_PERCENT,
            Effort::Best => BEST_RUN_PERCENT,
        };
        if percent(indexed.runs, self.pixels.form.area()) >= run_limit {
            return self.pixel_coders();
        }
        let mut candidates = if self.options.effort == Effort::Best { self.pixel_coders()? } else { Vec::new() };
        candidates.push(if is_line_work { Coding::Lines(connectivity) } else { Coding::Borders(connectivity) });
        Ok(candidates)
    }

    /// The pixel coders worth running: the one that wins on a sample, and at the best effort its close rivals.
    fn pixel_coders(&self) -> Result<Vec<Coding>> {
        let coders = self.applicable_pixel_coders();
        if let [only] = coders[..] {
            return Ok(vec![only(self.strength())]);
        }
        let mut trials = self.run_trials(coders)?;
        let min_size = trials.iter().map(|trial| trial.size).min().unwrap_or(0);
        if self.options.effort == Effort::Best {
            trials.retain(|trial| trial.size <= min_size + min_size / RIVAL_MARGIN);
        } else {
            trials.retain(|trial| trial.size == min_size);
            trials.truncate(1);
        }
        Ok(trials.iter().map(|trial| (trial.coder)(self.strength())).collect())
    }

    /// In the order in which they win ties.
    fn applicable_pixel_coders(&self) -> Vec<PixelCoder> {
        let mut coders: Vec<PixelCoder> = Vec::new();
        if let Some(indexed) = &self.indexed {
            coders.push(Coding::Palette);
            if indexed.colours() <= FEW_COLOURS {
                return coders;
            }
        }
        if colours::supports(self.pixels.form) {
            coders.push(Coding::Colours);
        }
        coders.push(Coding::Numeric);
        coders
    }

    /// Runs the light model of each coder on the sample, and leaves out those that cannot take it.
    fn run_trials(&self, coders: Vec<PixelCoder>) -> Result<Vec<Trial>> {
        let rows = self.sample_rows();
        let form = BlockFormat { height: rows.len(), ..self.pixels.form };
        let bytes = rows.concat();
        let sample = BlockEncoder::new(Pixels::new(form, &bytes), self.options);
        let mut trials = Vec::new();
        for coder in coders {
            let Some(draft) = sample.encode(coder(Strength::Light))? else { continue };
            let mut size = draft.memory();
            if matches!(draft.coding, Coding::Numeric(_)) && self.options.effort != Effort::Best {
                size -= size / NUMERIC_SPEED_BONUS;
            }
            trials.push(Trial { coder, size });
        }
        Ok(trials)
    }

    /// Strips of rows from all over the block.
    fn sample_rows(&self) -> Vec<&'a [u8]> {
        let form = self.pixels.form;
        let wanted_pixels = match self.options.effort {
            Effort::Fast => FAST_SAMPLE_PIXELS,
            Effort::Default | Effort::High | Effort::Best => (form.area() / SAMPLE_RATIO).max(MIN_SAMPLE_PIXELS),
        };
        // The middle strip of every `period` is taken.
        let period = (form.area() / wanted_pixels).clamp(1, form.height.div_ceil(2 * STRIP_ROWS));
        let mut rows = Vec::new();
        for (y, row) in self.pixels.rows().enumerate() {
            if y / STRIP_ROWS % period == period / 2 {
                rows.push(row);
            }
        }
        rows
    }
}
