//! The pixel coder for measurements: terrain, grey and colour images, of any sample type. It is predictive coding.
//! Each component becomes a plane of whole numbers, the levels. Each level is predicted from its neighbours and from
//! earlier components, and the residual is coded.
//!
//! A component travels as keys: its bits, renumbered so that larger numbers have larger keys.

mod binarisation;
mod heavy;
pub(super) mod holes;
pub(super) mod least_squares;
mod light;
mod plane;
pub(super) mod predictor;
pub(super) mod quantiser;
mod regional;
mod residuals;

use super::{BlockFormat, Coding, Pixels, Strength};
use crate::data::Component;
use crate::entropy::{BitCoder, Counter, Decoder, Encoder};
use crate::error::{Result, ensure_valid};
use heavy::HeavyResidualCoder;
use holes::Holes;
use light::LightResidualCoder;
use plane::LevelPlane;
use predictor::MAX_REFERENCES;
use quantiser::Quantiser;
use regional::RegionalResidualCoder;

pub fn encode(pixels: Pixels, coding: Coding) -> Result<Vec<u8>> {
    let mut encoder = Encoder::default();
    code(&mut encoder, &mut pixels.bytes.to_vec(), pixels.form, coding)?;
    Ok(encoder.finish())
}

pub fn decode(bytes: &[u8], form: BlockFormat, coding: Coding) -> Result<Vec<u8>> {
    let mut pixels = vec![0; form.area() * form.stack.pixel_bytes()];
    code(&mut Decoder::new(bytes), &mut pixels, form, coding)?;
    Ok(pixels)
}

/// Writes `pixels`, or reads into them.
fn code<C: BitCoder>(coder: &mut C, pixels: &mut [u8], form: BlockFormat, coding: Coding) -> Result<()> {
    let component = form.stack.sample.component();
    let pixel_bytes = form.stack.pixel_bytes();
    let mut references = Vec::new();
    for offset in (0..pixel_bytes).step_by(component.bytes) {
        let read_key = |pixel: &[u8]| component.to_key(component.read(&pixel[offset..]));
        let mut keys =
            if C::WRITES { pixels.chunks(pixel_bytes).map(read_key).collect() } else { vec![0; form.area()] };
        let plane = code_component(coder, &mut keys, form, coding, &references)?;
        if !C::WRITES {
            for (pixel, key) in pixels.chunks_mut(pixel_bytes).zip(keys) {
                component.write(component.bits_of_key(key), &mut pixel[offset..]);
            }
        }
        references.insert(0, plane);
        references.truncate(MAX_REFERENCES);
    }
    Ok(())
}

/// Writes `keys`, or reads into them, and returns their levels. `references` are the components coded before, the
/// latest first.
fn code_component<C: BitCoder>(
    coder: &mut C,
    keys: &mut [u64],
    form: BlockFormat,
    coding: Coding,
    references: &[LevelPlane],
) -> Result<LevelPlane> {
    let component = form.stack.sample.component();
    let holes = Holes::code(coder, keys, form, component)?;
    let quantiser = {
        let measurements = if C::WRITES { holes.skip(keys.iter().copied()).collect() } else { Vec::new() };
        Quantiser::code(coder, &measurements, component, form.area())?
    };

    let mut plane = LevelPlane::new(form.width, form.height);
    if C::WRITES {
        // Unlike a `for` loop, this runs as one tight loop for each row.
        holes.skip(plane.levels_mut().zip(&*keys)).for_each(|(level, &key)| *level = quantiser.level(key));
    }
    match coding {
        Coding::Numeric(Strength::Light) => plane.code(coder, LightResidualCoder::default(), &holes, references)?,
        Coding::Numeric(Strength::Heavy) => {
            plane.code(coder, HeavyResidualCoder::new(form.area()), &holes, references)?;
        }
        _ => plane.code(coder, RegionalResidualCoder::new(), &holes, references)?,
    }

    let mut zero_remainder = Counter::EVEN;
    for (level, key) in holes.skip(plane.levels_mut().zip(keys)) {
        *key = quantiser.code_key(coder, &mut zero_remainder, *level, *key);
    }
    ensure_valid(!coder.overran(), "block")?;
    Ok(plane)
}

/// The number that `key` stands for.
#[inline]
fn value_of(component: Component, key: u64) -> f64 {
    component.to_f64(component.bits_of_key(key))
}

/// Whether arithmetic gives `value` back: it is finite, and not minus zero.
#[inline]
fn is_ordinary(value: f64) -> bool {
    value.is_finite() && value.to_bits() != (-0.0f64).to_bits()
}
