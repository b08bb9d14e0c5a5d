//! Round trips through each static method.

use super::choice::draft_as;
use super::*;
use crate::Effort;
use crate::data::SampleType;
use crate::raster::Pixels;
use crate::raster::tests::{GENERATORS, SAMPLE_TYPES, format, noise, pick};
use fastrand::Rng;

/// Degenerate sizes, and those just beyond a span, a stripe and the wavefront's slope.
const SIZES: [(usize, usize); 9] = [(1, 1), (2, 1), (1, 2), (1, 70), (33, 3), (31, 34), (130, 33), (700, 2), (37, 66)];

/// Blocks of one format, with the model that they share.
struct Group {
    form: BlockFormat,
    model: Vec<u8>,
    records: Vec<(StaticMethod, Vec<u8>)>,
}

impl Group {
    /// The model is trained on the first `trained` blocks alone.
    fn new(method: StaticMethod, form: BlockFormat, blocks: &[Vec<u8>], trained: usize) -> Self {
        let drafts: Vec<_> = blocks.iter().map(|bytes| draft_as(method, Pixels::new(form, bytes)).unwrap()).collect();
        let model = StaticModel::train(&drafts[..trained].iter().collect::<Vec<_>>(), Effort::Default);
        let read = StaticModel::read(&model).unwrap();
        Self { form, model, records: drafts.iter().map(|draft| (draft.method, draft.to_bytes(&read))).collect() }
    }

    fn decode(&self) -> Result<Vec<Vec<u8>>> {
        let model = StaticModel::read(&self.model)?;
        self.records.iter().map(|(method, bytes)| decode(*method, bytes, self.form, &model)).collect()
    }
}

fn random_group(random: &mut Rng, method: StaticMethod) -> (Vec<Vec<u8>>, Group) {
    let size = pick(random, &SIZES);
    let sample = if random.bool() { SampleType::U8 } else { pick(random, &SAMPLE_TYPES) };
    let form = match method {
        StaticMethod::Shades => format(size, SampleType::U8, random.usize(2..=4)),
        _ => format(size, sample, random.usize(1..=4).min(16 / sample.bytes())),
    };
    let blocks: Vec<_> = (0..3).map(|_| pick(random, &GENERATORS)(random, form)).collect();
    let group = Group::new(method, form, &blocks, random.usize(0..=3));
    (blocks, group)
}

#[test]
fn any_pixels_come_back_through_each_method_whatever_its_model_has_seen() {
    let mut random = Rng::with_seed(1);
    for method in StaticMethod::ALL {
        let mut taken = 0;
        for _ in 0..150 {
            let (blocks, group) = random_group(&mut random, method);
            assert!(group.decode().unwrap() == blocks, "{method:?}");
            taken += group.records.iter().filter(|(used, _)| *used == method).count();
        }
        assert!(taken > 200, "{method:?}");
    }
}

#[test]
fn a_damaged_record_or_model_gives_an_error_or_pixels_of_the_right_size() {
    let mut random = Rng::with_seed(2);
    for method in StaticMethod::ALL.repeat(150) {
        let (blocks, mut group) = random_group(&mut random, method);
        let bytes = if random.u8(..4) == 0 { &mut group.model } else { &mut group.records[0].1 };
        match random.usize(..=bytes.len()) {
            place if place < bytes.len() && random.bool() => bytes[place] ^= 1 << random.u8(..8),
            place => drop(bytes.splice(place.., (0..99).map(|_| random.u8(..)))),
        }
        if let Ok(decoded) = group.decode() {
            assert_eq!(decoded[0].len(), blocks[0].len());
        }
    }
}

#[test]
fn blocks_with_more_colours_between_them_than_a_palette_holds_come_back() {
    let mut random = Rng::with_seed(3);
    let form = format((64, 16), SampleType::U16, 1);
    let block = |first: u16, colours: u16| {
        (0..1024).flat_map(|place: u16| (first + place / 4 % colours).to_le_bytes()).collect()
    };
    let blocks: Vec<Vec<u8>> = (0..12).map(|_| block(random.u16(..300), pick(&mut random, &[2, 100, 254]))).collect();
    for method in [StaticMethod::Borders, StaticMethod::Lines, StaticMethod::Palette] {
        assert!(Group::new(method, form, &blocks, blocks.len()).decode().unwrap() == blocks);
    }
}

#[test]
fn values_that_were_clipped_cost_no_more_than_their_share() {
    let mut random = Rng::with_seed(4);
    let form = format((256, 256), SampleType::U8, 1);
    // Half are 0, and the others take seven bits.
    let clipped: Vec<u8> = noise(&mut random, form).into_iter().map(|value| value.saturating_sub(127)).collect();
    let group = Group::new(StaticMethod::Surface, form, &[clipped], 0);
    let bits_per_pixel = 8.0 * group.records[0].1.len() as f64 / form.area() as f64;
    assert!(bits_per_pixel < 5.0, "{bits_per_pixel}");
}

#[test]
fn each_kind_of_map_gets_its_method() {
    let mut random = Rng::with_seed(5);
    let mut method_of = |planes: usize, sample: &dyn Fn(&mut Rng, usize, usize, usize) -> usize| {
        let form = format((256, 256), SampleType::U8, planes);
        let at = |place: usize| sample(&mut random, place / planes % 256, place / planes / 256, place % planes) as u8;
        let bytes: Vec<u8> = (0..planes << 16).map(at).collect();
        draft(Pixels::new(form, &bytes)).unwrap().method
    };
    assert_eq!(method_of(1, &|_, x, y, _| (x + y) / 60 + y / 50 * 9), StaticMethod::Borders);
    assert_eq!(method_of(1, &|_, x, y, _| usize::from((x + y / 2) % 60 == 0)), StaticMethod::Lines);
    assert_eq!(
        method_of(1, &|random, x, y, _| (x / 3 + y / 2 + random.usize(..2)) * 37 % 11 * 20),
        StaticMethod::Palette
    );
    assert_eq!(method_of(1, &|random, x, y, _| (x + y) / 3 + random.usize(..4)), StaticMethod::Surface);
    assert_eq!(method_of(3, &|_, x, y, plane| [x / 3, y, 7][plane]), StaticMethod::Shades);
}
