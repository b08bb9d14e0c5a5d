//! The pixel coder for measurements: terrain, grey and colour images. Each component becomes a plane of whole
//! numbers, each number is predicted from its neighbours and from earlier components, and the error is coded.

mod blended;
mod fit;
mod holes;
mod levels;
mod plane;
mod regional;
mod residuals;

use super::{BlockFormat, Coding, Pixels, Strength};
use crate::entropy::{BitCoder, Decoder, Encoder};
use crate::error::{Result, ensure_valid};
use blended::Blended;
use holes::Holes;
use levels::Scale;
use plane::Plane;
use regional::Regional;
use residuals::Direct;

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

fn code<C: BitCoder>(coder: &mut C, pixels: &mut [u8], form: BlockFormat, coding: Coding) -> Result<()> {
    let (component, pixel_bytes) = (form.stack.sample.component(), form.stack.pixel_bytes());
    let mut earlier: Vec<Plane> = Vec::new();
    for offset in (0..pixel_bytes).step_by(component.bytes) {
        let read = |pixel: &[u8]| component.to_key(component.read(&pixel[offset..]));
        let mut keys: Vec<u64> =
            if C::WRITES { pixels.chunks(pixel_bytes).map(read).collect() } else { vec![0; form.area()] };
        let holes = Holes::code(coder, &mut keys, form, component)?;
        let ordinary: Vec<u64> = if C::WRITES { holes.ordinary(keys.iter().copied()).collect() } else { Vec::new() };
        let scale = Scale::code(coder, &ordinary, component, form.area())?;
        drop(ordinary);

        let mut plane = Plane::new(form.width, form.height);
        if C::WRITES {
            holes.ordinary(plane.levels_mut().zip(&keys)).for_each(|(level, &key)| *level = scale.level(key));
        }
        match coding {
            Coding::Numeric(Strength::Light) => plane.code(coder, Direct::default(), &holes, &earlier),
            Coding::Numeric(Strength::Heavy) => plane.code(coder, Blended::new(form.area()), &holes, &earlier),
            _ => plane.code(coder, Regional::new(), &holes, &earlier),
        }?;
        let mut remainders = levels::Remainders::default();
        for (level, key) in holes.ordinary(plane.levels_mut().zip(&mut keys)) {
            *key = scale.code_key(coder, &mut remainders, *level, *key);
        }
        ensure_valid(!coder.overran(), "block")?;
        if !C::WRITES {
            let samples = pixels.chunks_mut(pixel_bytes).zip(keys);
            samples.for_each(|(pixel, key)| component.write(component.bits_of_key(key), &mut pixel[offset..]));
        }
        earlier.insert(0, plane);
        earlier.truncate(2);
    }
    Ok(())
}
