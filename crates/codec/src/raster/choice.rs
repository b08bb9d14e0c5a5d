//! Which method codes a block: by rules of thumb and small trials, or at the best effort by trying them in full.

use super::indexed::Indexed;
use super::{BlockFormat, Coding, Draft, Pixels, Strength, Trees, bilevel, borders, colours, lines, numeric, palette};
use crate::chain::{Connectivity, borders::MAX_COLOURS};
use crate::entropy::simd::Simd;
use crate::error::Result;
use crate::parallel;
use crate::{Effort, Method, Options};

/// Codes `pixels` as `options` ask. A method that cannot take so many colours gives way to the pixel coders.
pub fn draft(pixels: Pixels, options: &Options) -> Result<Draft> {
    let size = pixels.form.stack.pixel_bytes();
    if Simd::detect().common_prefix(pixels.bytes, &pixels.bytes[size..]) == pixels.bytes.len() - size {
        return Ok(Draft { table: pixels.bytes[..size].to_vec(), ..Draft::new(Coding::Constant) });
    }
    let is_drawing = options.effort != Effort::Best
        && matches!(options.method, Method::Auto | Method::Pixels)
        && colours::is_shaded_drawing(pixels);
    let block = Block { pixels, indexed: if is_drawing { None } else { Indexed::new(pixels) }, options };
    let candidates = if is_drawing { vec![Coding::Colours(Strength::Light)] } else { block.candidates()? };
    let drafts = match candidates[..] {
        [only] => vec![block.code(only)?],
        ref several => {
            parallel::map(several.to_vec(), |coding| block.code(coding)).into_iter().collect::<Result<_>>()?
        }
    };
    let mut drafts: Vec<Draft> = drafts.into_iter().flatten().collect();
    if drafts.len() > 1 {
        drafts.sort_by_cached_key(|draft| size_alone(draft, options));
    }
    let draft = match drafts.into_iter().next() {
        Some(draft) => draft,
        None => Draft {
            pixels: numeric::encode(pixels, Coding::Numeric(block.strength()))?,
            ..Draft::new(Coding::Numeric(block.strength()))
        },
    };
    let grew = options.method == Method::Auto && draft.chains.is_none() && draft.memory() > pixels.bytes.len();
    Ok(if grew { Draft { pixels: pixels.bytes.to_vec(), ..Draft::new(Coding::Raw) } } else { draft })
}

/// The bytes that a draft takes with a tree of its own.
fn size_alone(draft: &Draft, options: &Options) -> usize {
    let mut bytes = Trees::train(std::iter::once(draft), options);
    draft.write(&Trees::read(&bytes).unwrap_or_default(), &mut bytes);
    bytes.len()
}

struct Block<'a> {
    pixels: Pixels<'a>,
    indexed: Option<Indexed>,
    options: &'a Options,
}

impl Block<'_> {
    fn strength(&self) -> Strength {
        if self.options.effort == Effort::Best { Strength::Heavy } else { Strength::Light }
    }

    /// `None` if the coding cannot take these pixels.
    fn code(&self, coding: Coding) -> Result<Option<Draft>> {
        let form = self.pixels.form;
        let plain = |pixels: Vec<u8>| Draft { pixels, ..Draft::new(coding) };
        let with_palette =
            |indexed: &Indexed, pixels: Vec<u8>| Draft { table: indexed.palette.clone(), ..plain(pixels) };
        Ok(match (coding, &self.indexed) {
            (Coding::Numeric(_) | Coding::Regional, _) => Some(plain(numeric::encode(self.pixels, coding)?)),
            (Coding::Colours(strength), _) => colours::encode(self.pixels, strength)?.map(plain),
            (Coding::Borders(_), Some(indexed)) => Some(borders::encode(indexed, form, self.options)?),
            (Coding::Lines(_), Some(indexed)) => Some(lines::encode(indexed, form, self.options)?),
            (Coding::Bilevel, Some(indexed)) => {
                Some(with_palette(indexed, bilevel::encode(&indexed.canvas, indexed.colours(), self.options.template)))
            }
            (Coding::Palette(strength), Some(indexed)) => {
                Some(with_palette(indexed, palette::encode(&indexed.canvas, indexed.colours(), strength)))
            }
            _ => None,
        })
    }

    fn candidates(&self) -> Result<Vec<Coding>> {
        let connectivity = self.options.connectivity.unwrap_or(Connectivity::Eight);
        let (borders, lines) = (Coding::Borders(connectivity), Coding::Lines(connectivity));
        let indexed = self.indexed.as_ref().filter(|indexed| indexed.colours() <= MAX_COLOURS);
        let indexed = match (self.options.method, indexed) {
            (Method::Regional, _) => return Ok(vec![Coding::Regional]),
            (Method::Borders, Some(_)) => return Ok(vec![borders]),
            (Method::Lines, _) if self.indexed.is_some() => return Ok(vec![lines]),
            (Method::Bilevel, _) if self.indexed.is_some() => return Ok(vec![Coding::Bilevel]),
            (Method::Auto, Some(indexed)) => indexed,
            _ => return self.pixel_coders(),
        };
        // Rows change colour in `busy` hundredths of the pixels, and `speckle` hundredths of the runs are one pixel.
        let busy = 100 * indexed.runs / self.pixels.form.area();
        let speckle = 100 * indexed.single_runs / indexed.runs;
        let chains = if indexed.is_line_work() { lines } else { borders };
        let contours_pay = match self.options.effort {
            Effort::Fast => busy < 30,
            Effort::Default => {
                chains == lines && busy < 20 || busy < 9 && (indexed.colours() <= 2 || speckle < 40) || busy < 1
            }
            Effort::Best => {
                return Ok([self.pixel_coders()?, if busy < 25 { vec![chains] } else { Vec::new() }].concat());
            }
        };
        if contours_pay { Ok(vec![chains]) } else { self.pixel_coders() }
    }

    /// The pixel coders worth running: the one that wins on a sample, and at the best effort its close rivals.
    fn pixel_coders(&self) -> Result<Vec<Coding>> {
        let colours = self.indexed.as_ref().map_or(usize::MAX, Indexed::colours);
        type Kind = fn(Strength) -> Coding;
        let kinds: [(Kind, bool); 3] = [
            (Coding::Palette, colours <= 256),
            (Coding::Colours, colours > 16 && colours::applies(self.pixels.form)),
            (Coding::Numeric, colours > 16),
        ];
        let kinds: Vec<_> = kinds.into_iter().filter_map(|(kind, applies)| applies.then_some(kind)).collect();
        if let [only] = kinds[..] {
            return Ok(vec![only(self.strength())]);
        }
        let (form, bytes) = self.sample();
        let pixels = Pixels::new(form, &bytes);
        let sample = Block { pixels, indexed: Indexed::new(pixels), options: self.options };
        let size = |kind: &fn(Strength) -> Coding| {
            Ok(sample.code(kind(Strength::Light))?.map_or(usize::MAX / 16, |draft| draft.memory()))
        };
        let mut sizes = kinds.iter().map(size).collect::<Result<Vec<_>>>()?;
        // Where it comes close, prediction is several times faster than asking about colour after colour.
        sizes
            .last_mut()
            .filter(|_| self.options.effort != Effort::Best)
            .into_iter()
            .for_each(|numeric| *numeric -= *numeric / 25);
        let least = sizes.iter().copied().min().unwrap_or(0);
        let (bound, most) = if self.options.effort == Effort::Best { (least + least / 6, 3) } else { (least, 1) };
        Ok(kinds
            .iter()
            .zip(sizes)
            .filter(|(_, size)| *size <= bound)
            .take(most)
            .map(|(kind, _)| kind(self.strength()))
            .collect())
    }

    /// Strips of rows from all over the block, as one picture.
    fn sample(&self) -> (BlockFormat, Vec<u8>) {
        const STRIP: usize = 16;
        let form = self.pixels.form;
        let wanted = if self.options.effort == Effort::Fast { 1 << 14 } else { (form.area() / 16).max(1 << 15) };
        let every = (form.area() / wanted).clamp(1, form.height.div_ceil(2 * STRIP));
        let rows: Vec<&[u8]> = self
            .pixels
            .rows()
            .enumerate()
            .filter(|(y, _)| y / STRIP % every == every / 2)
            .map(|(_, row)| row)
            .collect();
        (BlockFormat { height: rows.len(), ..form }, rows.concat())
    }
}
