//! Measurements: terrain, grey and photographs, of any sample type. Each component becomes a plane of whole numbers,
//! which a wavefront predicts with stored weights. The residuals go through stored tables, so a record stands alone.

mod fitting;
mod prediction;
mod tokens;

use super::{StaticModel, choice};
use crate::Effort;
use crate::data::{Component, SampleType, Stack};
use crate::entropy::lanes::with_lane_ops;
use crate::entropy::wire::{Cursor, Put, unzigzag, zigzag};
use crate::entropy::{BitCoder, Decoder, Encoder, NumberModel, code_bits};
use crate::error::{Error, Result, ensure_valid};
use crate::raster::numeric::holes::{MAX_HOLE_KEYS, find_hole_keys};
use crate::raster::numeric::quantiser::{MAX_LEVEL, Quantiser};
use crate::raster::static_methods::StaticMethod;
use crate::raster::{BlockFormat, Pixels};
use prediction::{CodedPlane, MAX_REFERENCES, Plane};
use tokens::{TokenReader, TokenWriter};

pub fn encode(pixels: Pixels) -> Result<Vec<u8>> {
    let form = pixels.form;
    let component = form.stack.sample.component();
    let mut bytes = Vec::new();
    let mut references = Vec::new();
    for offset in (0..form.stack.pixel_bytes()).step_by(component.bytes) {
        let keys = read_keys(pixels, component, offset);
        let mut side = Encoder::default();
        let hole_keys = code_hole_keys(&mut side, find_hole_keys(&keys, component), component)?;
        let hole_of = |key: &u64| hole_keys.iter().position(|hole| hole == key).map_or(0, |index| index as u8 + 1);
        let holes: Vec<u8> = if hole_keys.is_empty() { Vec::new() } else { keys.iter().map(hole_of).collect() };
        let mut measurements = keys;
        if !holes.is_empty() {
            let mut holes = holes.iter();
            measurements.retain(|_| holes.next() == Some(&0));
        }
        let quantiser = Quantiser::code(&mut side, &measurements, component, form.area())?;
        let levels = quantiser.levels(&measurements);
        let [min, max] = code_range(
            &mut side,
            [levels.iter().copied().min(), levels.iter().copied().max()].map(|bound| bound.unwrap_or(0)),
        )?;
        let mut plane = Plane::spread_out(form, &holes, max - min, levels.iter().map(|level| level - min));

        plane.code_limits(&mut side);
        let weights = prediction::code_weights(&mut side, fitting::fit(&plane, &references))?;
        let mut tokens = TokenWriter::with_room(form.area());
        let is_needed = offset + component.bytes < form.stack.pixel_bytes();
        let errors = plane.code_first_row(&mut side);
        let coded =
            with_lane_ops!(ops => plane.code_other_rows(ops, &mut tokens, &errors, &weights, &references, is_needed));
        let [tokens, low_bits] = tokens.finish(&mut side)?;
        quantiser.code_keys(&mut side, &levels, &mut measurements);

        bytes.put_counted(&side.finish());
        if !holes.is_empty() {
            write_holes(&holes, form, &mut bytes)?;
        }
        bytes.put_counted(&tokens);
        bytes.put_counted(&low_bits);
        keep_reference(&mut references, coded);
    }
    Ok(bytes)
}

pub fn decode(bytes: &[u8], form: BlockFormat) -> Result<Vec<u8>> {
    let component = form.stack.sample.component();
    let mut cursor = Cursor(bytes);
    let mut pixels = vec![0; form.area() * form.stack.pixel_bytes()];
    let mut references = Vec::new();
    for offset in (0..form.stack.pixel_bytes()).step_by(component.bytes) {
        let mut side = Decoder::new(cursor.counted()?);
        let hole_keys = code_hole_keys(&mut side, Vec::new(), component)?;
        let holes = if hole_keys.is_empty() { Vec::new() } else { read_holes(&mut cursor, form, hole_keys.len())? };
        let quantiser = Quantiser::code(&mut side, &[], component, form.area())?;
        let [min, max] = code_range(&mut side, [0; 2])?;
        let mut plane = Plane::spread_out(form, &holes, max - min, std::iter::empty());

        plane.code_limits(&mut side);
        let weights = prediction::code_weights(&mut side, vec![0; prediction::input_count(references.len())])?;
        let errors = plane.code_first_row(&mut side);
        let mut tokens = TokenReader::new(&mut side, cursor.counted()?, cursor.counted()?)?;
        let is_needed = offset + component.bytes < form.stack.pixel_bytes();
        let coded =
            with_lane_ops!(ops => plane.code_other_rows(ops, &mut tokens, &errors, &weights, &references, is_needed));
        tokens.finish()?;

        let mut levels = plane.into_measured();
        levels.iter_mut().for_each(|level| *level += min);
        let mut keys = vec![0; levels.len()];
        quantiser.code_keys(&mut side, &levels, &mut keys);
        ensure_valid(!side.overran(), "block")?;
        if !holes.is_empty() {
            let mut measured = keys.into_iter();
            let key_of =
                |&hole: &u8| if hole == 0 { measured.next().unwrap_or(0) } else { hole_keys[usize::from(hole) - 1] };
            keys = holes.iter().map(key_of).collect();
        }
        write_keys(&keys, component, &mut pixels[offset..], form.stack.pixel_bytes());
        keep_reference(&mut references, coded);
    }
    ensure_valid(cursor.is_empty(), "block")?;
    Ok(pixels)
}

fn keep_reference(references: &mut Vec<CodedPlane>, coded: CodedPlane) {
    references.insert(0, coded);
    references.truncate(MAX_REFERENCES);
}

/// Calls `$work` with a component whose size the compiler knows.
macro_rules! with_known_size {
    ($component:ident, $work:expr) => {
        match $component.bytes {
            1 => $work(Component { bytes: 1, ..$component }),
            2 => $work(Component { bytes: 2, ..$component }),
            4 => $work(Component { bytes: 4, ..$component }),
            _ => $work(Component { bytes: 8, ..$component }),
        }
    };
}

/// Of the component at `offset` in each pixel.
fn read_keys(pixels: Pixels, component: Component, offset: usize) -> Vec<u64> {
    let samples = pixels.bytes[offset..].chunks(pixels.form.stack.pixel_bytes());
    with_known_size!(component, |component: Component| samples
        .map(|sample| component.to_key(component.read(sample)))
        .collect())
}

fn write_keys(keys: &[u64], component: Component, samples: &mut [u8], stride: usize) {
    with_known_size!(component, |component: Component| {
        for (sample, &key) in samples.chunks_mut(stride).zip(keys) {
            component.write(component.bits_of_key(key), &mut sample[..component.bytes]);
        }
    });
}

fn code_hole_keys(coder: &mut impl BitCoder, mut keys: Vec<u64>, component: Component) -> Result<Vec<u64>> {
    let count = NumberModel::default().code(coder, keys.len() as u64);
    ensure_valid(count <= MAX_HOLE_KEYS as u64, "block")?;
    keys.resize(count as usize, 0);
    Ok(keys.into_iter().map(|key| code_bits(coder, key, 8 * component.bytes as u32)).collect())
}

/// The least and the greatest level.
fn code_range(coder: &mut impl BitCoder, bounds: [i32; 2]) -> Result<[i32; 2]> {
    let mut model = NumberModel::default();
    let [min, max] = bounds.map(|bound| unzigzag(model.code(coder, zigzag(bound.into()))));
    ensure_valid(-i64::from(MAX_LEVEL) <= min && min <= max && max <= MAX_LEVEL.into(), "block")?;
    Ok([min as i32, max as i32])
}

fn mask_format(form: BlockFormat) -> BlockFormat {
    BlockFormat { stack: Stack::of(SampleType::U8, 1), ..form }
}

/// The holes are a small map of their own, with a model of its own.
fn write_holes(holes: &[u8], form: BlockFormat, bytes: &mut Vec<u8>) -> Result<()> {
    let draft = choice::draft_as(StaticMethod::Palette, Pixels::new(mask_format(form), holes))?;
    let model = StaticModel::train(&[&draft], Effort::Default);
    bytes.put_counted(&model);
    bytes.put_counted(&draft.to_bytes(&StaticModel::read(&model)?));
    Ok(())
}

fn read_holes(cursor: &mut Cursor, form: BlockFormat, kinds: usize) -> Result<Vec<u8>> {
    let model = StaticModel::read(cursor.counted()?)?;
    let holes = super::decode(StaticMethod::Palette, cursor.counted()?, mask_format(form), &model)?;
    let last_kind = holes.iter().copied().max().unwrap_or(0);
    if usize::from(last_kind) <= kinds { Ok(holes) } else { Err(Error::malformed("block")) }
}
