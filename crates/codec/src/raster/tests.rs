//! Round trips of whole records, through every coding.

use super::*;
use crate::chain::Connectivity;
use crate::data::{Component, NumberKind, SampleType};
use crate::entropy::wire::Cursor;
use crate::error::ErrorKind;
use crate::{Effort, Method, Options, Template};
use fastrand::Rng;

#[rustfmt::skip]
pub(super) const SAMPLE_TYPES: [SampleType; 16] = {
    use SampleType::*;
    [U8, I8, U16, I16, U32, I32, U64, I64, F16, F32, F64, ComplexI16, ComplexI32, ComplexF16, ComplexF32, ComplexF64]
};
const METHODS: [Method; 6] =
    [Method::Auto, Method::Borders, Method::Lines, Method::Bilevel, Method::Pixels, Method::Regional];
const STRENGTHS: [Strength; 2] = [Strength::Light, Strength::Heavy];
const NUMERIC_CODINGS: [Coding; 3] =
    [Coding::Numeric(Strength::Light), Coding::Numeric(Strength::Heavy), Coding::Regional];
/// Widths and heights: degenerate ones, and those just beyond a span, a run and a predictor's region.
const SIZES: [(usize, usize); 9] = [(1, 1), (2, 1), (1, 2), (2, 2), (1, 40), (17, 3), (65, 9), (2049, 2), (37, 29)];

type Generator = fn(&mut Rng, BlockFormat) -> Vec<u8>;
pub(super) const GENERATORS: [Generator; 5] = [class_map, line_work, drawing, terrain, noise];

pub(super) fn format((width, height): (usize, usize), sample: SampleType, planes: usize) -> BlockFormat {
    BlockFormat { width, height, stack: Stack::of(sample, planes) }
}

pub(super) fn pick<T: Copy>(random: &mut Rng, items: &[T]) -> T {
    items[random.usize(..items.len())]
}

pub(super) fn noise(random: &mut Rng, form: BlockFormat) -> Vec<u8> {
    (0..form.area() * form.stack.pixel_bytes()).map(|_| random.u8(..)).collect()
}

/// Rectangles of at most `max_height` rows on a background, in a few colours.
fn rectangles(random: &mut Rng, form: BlockFormat, max_height: usize) -> Vec<u8> {
    let colours = pick(random, &[2, 3, 7, 30]);
    let palette = noise(random, BlockFormat { width: colours, height: 1, ..form });
    let palette: Vec<&[u8]> = palette.chunks(form.stack.pixel_bytes()).collect();
    let mut pixels = vec![palette[0]; form.area()];
    for _ in 0..=form.area() / 60 {
        let left = random.usize(..form.width);
        let top = random.usize(..form.height);
        let right = form.width.min(left + random.usize(1..20));
        let bottom = form.height.min(top + random.usize(1..=max_height));
        let colour = pick(random, &palette);
        for y in top..bottom {
            pixels[y * form.width..][left..right].fill(colour);
        }
    }
    pixels.concat()
}

fn class_map(random: &mut Rng, form: BlockFormat) -> Vec<u8> {
    rectangles(random, form, 12)
}

fn line_work(random: &mut Rng, form: BlockFormat) -> Vec<u8> {
    rectangles(random, form, 1)
}

/// A class map with blended edges.
fn drawing(random: &mut Rng, form: BlockFormat) -> Vec<u8> {
    let mut bytes = class_map(random, form);
    let pixel_bytes = form.stack.pixel_bytes();
    for i in pixel_bytes..bytes.len() {
        bytes[i] = bytes[i].midpoint(bytes[i - pixel_bytes]);
    }
    bytes
}

fn bits_of(component: Component, value: f64) -> u64 {
    match (component.kind, component.bytes) {
        (NumberKind::Float, 8) => value.to_bits(),
        (NumberKind::Float, 4) => (value as f32).to_bits().into(),
        // Not the same number, but as smooth.
        (NumberKind::Float, _) => ((value as f32).to_bits() >> 16).into(),
        _ => value as i64 as u64,
    }
}

/// Hills in whole, decimal, converted or very fine units, with or without holes.
fn terrain(random: &mut Rng, form: BlockFormat) -> Vec<u8> {
    let component = form.stack.sample.component();
    let components = form.stack.pixel_bytes() / component.bytes;
    let relief = pick(random, &[20.0, 3000.0, 1e12]);
    let units_per_metre = pick(random, &[1.0, 100.0, 3.2808, 1e9]);
    let hole = pick(random, &[None, Some(-32768.0), Some(f64::NAN), Some(-0.0)]);
    let mut bytes = vec![0; form.area() * form.stack.pixel_bytes()];
    for (i, sample) in bytes.chunks_mut(component.bytes).enumerate() {
        let x = i / components % form.width;
        let y = i / components / form.width;
        let height = relief * (libm::sin(x as f64 / 9.0) * libm::cos(y as f64 / 7.0) + random.f64() / 50.0);
        let value = match hole {
            Some(hole) if (x / 5 + y / 4) % 6 == 1 => hole,
            _ => (height * units_per_metre).round() / units_per_metre,
        };
        component.write(bits_of(component, value), sample);
    }
    bytes
}

/// A block as a file would hold it.
struct EncodedBlock {
    coding: Coding,
    form: BlockFormat,
    trees: Trees,
    record: Vec<u8>,
}

impl EncodedBlock {
    fn new(pixels: Pixels, options: &Options) -> Self {
        let draft = draft(pixels, options).unwrap();
        let trees = Trees::read(&Trees::train(std::iter::once(&draft), options)).unwrap();
        let mut record = Vec::new();
        draft.write(&trees, &mut record);
        Self { coding: draft.coding, form: pixels.form, trees, record }
    }

    fn decode(&self) -> Result<Vec<u8>> {
        decode(&Stored::read(&mut Cursor(&self.record))?, self.form, &self.trees)
    }
}

/// Any pixels of a small block, and their encoding with any options.
fn random_block(random: &mut Rng) -> (Vec<u8>, EncodedBlock) {
    let sample = if random.bool() { SampleType::U8 } else { pick(random, &SAMPLE_TYPES) };
    let planes = random.usize(1..=4).min(Stack::MAX_BYTES / sample.bytes());
    let size = if random.bool() { pick(random, &SIZES) } else { (random.usize(1..50), random.usize(1..40)) };
    let form = format(size, sample, planes);
    let bytes = pick(random, &GENERATORS)(random, form);
    let options = Options {
        method: pick(random, &METHODS),
        effort: pick(random, &[Effort::Fast, Effort::Default, Effort::Best]),
        connectivity: pick(random, &[None, Some(Connectivity::Four), Some(Connectivity::Eight)]),
        template: pick(random, &[Template::TwoPixel, Template::Jbig]),
        ..Options::default()
    };
    let block = EncodedBlock::new(Pixels::new(form, &bytes), &options);
    (bytes, block)
}

#[test]
fn any_block_comes_back_and_every_coding_is_used() {
    let mut unused = Coding::ALL.to_vec();
    for seed in 0..400 {
        let (bytes, block) = random_block(&mut Rng::with_seed(seed));
        assert!(block.decode().unwrap() == bytes, "seed {seed}, {:?}", block.coding);
        unused.retain(|&coding| coding != block.coding);
    }
    assert_eq!(unused, []);
}

#[test]
fn a_damaged_record_is_refused_or_gives_a_whole_block() {
    for seed in 0..200 {
        let mut random = Rng::with_seed(seed);
        let (bytes, mut block) = random_block(&mut random);
        let position = random.u32(..block.record.len() as u32) as usize;
        block.record[position] ^= random.u8(1..);
        match block.decode() {
            Ok(decoded) => assert_eq!(decoded.len(), bytes.len(), "seed {seed}"),
            Err(error) => assert!(matches!(error.kind(), ErrorKind::Damaged | ErrorKind::TooNew), "seed {seed}"),
        }
    }
}

#[test]
fn the_indexed_methods_take_every_size() {
    let mut random = Rng::with_seed(1);
    for size in SIZES {
        let form = format(size, SampleType::U8, 1);
        for method in [Method::Borders, Method::Lines, Method::Bilevel] {
            for (connectivity, template) in
                [(Connectivity::Four, Template::TwoPixel), (Connectivity::Eight, Template::Jbig)]
            {
                let bytes: Vec<u8> = (0..form.area()).map(|_| random.u8(..3)).collect();
                let options = Options { method, connectivity: Some(connectivity), template, ..Options::default() };
                let block = EncodedBlock::new(Pixels::new(form, &bytes), &options);
                assert!(block.decode().unwrap() == bytes, "{size:?}, {options:?}");
            }
        }
    }
}

#[test]
fn the_palette_coder_takes_every_size_and_up_to_256_colours() {
    let mut random = Rng::with_seed(2);
    for size in SIZES {
        let form = format(size, SampleType::U8, 1);
        for generate in [class_map, noise] {
            let bytes = generate(&mut random, form);
            let indexed = Indexed::new(Pixels::new(form, &bytes)).unwrap();
            for strength in STRENGTHS {
                let coded = palette::encode(&indexed.canvas, indexed.colours(), strength);
                let indices = palette::decode(&coded, form, indexed.colours(), strength);
                assert!(indexed::apply_palette(&indices, &indexed.palette, 1) == bytes, "{size:?}, {strength:?}");
            }
        }
    }
}

#[test]
fn the_colour_coder_takes_every_size_in_one_sheet_or_several() {
    let mut random = Rng::with_seed(3);
    for size in SIZES {
        for planes in 2..=4 {
            let form = format(size, SampleType::U8, planes);
            let bytes = drawing(&mut random, form);
            let pixels = Pixels { form, bytes: &bytes, sheet_rows: form.height.div_ceil(planes - 1) };
            for strength in STRENGTHS {
                let coded = colours::encode(pixels, strength).unwrap().unwrap();
                assert!(colours::decode(&coded, form, strength).unwrap() == bytes, "{size:?}, {planes}, {strength:?}");
            }
        }
    }
}

fn assert_numeric_round_trips(form: BlockFormat, bytes: &[u8]) {
    for coding in NUMERIC_CODINGS {
        let coded = numeric::encode(Pixels::new(form, bytes), coding).unwrap();
        let decoded = numeric::decode(&coded, form, coding).unwrap();
        assert!(decoded == bytes, "{} by {}, {:?}, {coding:?}", form.width, form.height, form.stack);
    }
}

#[test]
fn the_numeric_coder_takes_every_size() {
    let mut random = Rng::with_seed(4);
    for size in SIZES {
        let form = format(size, SampleType::I16, 3);
        assert_numeric_round_trips(form, &terrain(&mut random, form));
    }
}

#[test]
fn the_numeric_coder_takes_any_bits_of_every_sample_type() {
    let mut random = Rng::with_seed(5);
    for sample in SAMPLE_TYPES {
        let form = format((19, 13), sample, 1);
        for generate in [terrain, noise] {
            assert_numeric_round_trips(form, &generate(&mut random, form));
        }
    }
}

#[test]
fn a_block_of_nothing_but_holes_comes_back() {
    let holes = [f32::NAN, f32::INFINITY, -0.0, f32::NEG_INFINITY];
    assert_numeric_round_trips(format((2, 2), SampleType::F32, 1), holes.map(f32::to_le_bytes).as_flattened());
}

#[test]
fn ink_too_speckled_for_chains_comes_back_through_the_bilevel_layer() {
    let mut random = Rng::with_seed(6);
    let form = format((100, 80), SampleType::U8, 1);
    let bytes: Vec<u8> = (0..form.area()).map(|_| random.u8(..4)).collect();
    let block = EncodedBlock::new(Pixels::new(form, &bytes), &Options { method: Method::Lines, ..Options::default() });
    assert!(!Stored::read(&mut Cursor(&block.record)).unwrap().pixels.is_empty());
    assert!(block.decode().unwrap() == bytes);
}

#[test]
fn a_method_that_cannot_take_so_many_colours_gives_way_to_a_pixel_coder() {
    for (method, colours) in [(Method::Borders, 255), (Method::Lines, 257), (Method::Bilevel, 257)] {
        let form = format((colours, 1), SampleType::U16, 1);
        let bytes: Vec<u8> = (0..colours as u16).flat_map(u16::to_le_bytes).collect();
        let block = EncodedBlock::new(Pixels::new(form, &bytes), &Options { method, ..Options::default() });
        assert!(block.coding.is_pixel_coder(), "{method:?}");
        assert!(block.decode().unwrap() == bytes);
    }
}

#[test]
fn the_area_of_an_oversized_block_does_not_wrap_below_the_limit() {
    let side = 1 << (usize::BITS / 2);
    assert!(format((side, side), SampleType::U8, 1).area() > MAX_BLOCK_PIXELS);
}
