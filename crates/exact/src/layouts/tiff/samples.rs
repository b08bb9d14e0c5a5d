//! Samples as a file packs them, and as an image holds them.

use crate::compression::bits::{BitReader, BitWriter, HIGH_FIRST};
use mapchain_format::map::{NumberKind, SampleType};
use serde::{Deserialize, Serialize};

/// Part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Samples {
    /// In the image.
    pub kind: SampleType,
    /// In the file.
    pub bits: u8,
    /// To a pixel.
    pub count: u16,
}

enum Packing {
    Bytes,
    /// Unsigned numbers in a stream of bits.
    Bits,
    /// Floats of 16 bits that the image holds in 32, as GDAL before 3.11 does.
    WidenedHalves,
}

impl Samples {
    /// From the tags `SampleFormat`, `BitsPerSample` and `SamplesPerPixel`.
    pub fn of_tags(format: u64, bits: u64, count: u64) -> Option<Self> {
        use SampleType::*;
        let kind = match (format, bits) {
            (2, 8) => I8,
            (2, 16) => I16,
            (2, 32) => I32,
            (2, 64) => I64,
            (3, 16) => F16,
            (3, 32) => F32,
            (3, 64) => F64,
            (5, 32) => ComplexI16,
            (5, 64) => ComplexI32,
            (6, 32) => ComplexF16,
            (6, 64) => ComplexF32,
            (6, 128) => ComplexF64,
            (_, 1..=8) => U8,
            (_, 9..=16) => U16,
            (_, 17..=32) => U32,
            (_, 64) => U64,
            _ => return None,
        };
        Some(Self { kind, bits: bits as u8, count: count.try_into().ok()? })
    }

    pub fn is_valid(self) -> bool {
        self.count > 0 && self.packing().is_some()
    }

    /// In the image.
    pub fn pixel_bytes(self) -> usize {
        self.kind.bytes() * usize::from(self.count)
    }

    fn packing(self) -> Option<Packing> {
        let full_bits = 8 * self.kind.bytes();
        let is_unsigned = self.kind.component().kind == NumberKind::Unsigned;
        match usize::from(self.bits) {
            bits if bits == full_bits => Some(Packing::Bytes),
            16 if self.kind == SampleType::F32 => Some(Packing::WidenedHalves),
            bits @ 1..32 if is_unsigned && bits < full_bits => Some(Packing::Bits),
            _ => None,
        }
    }

    /// Fills `samples` with those of `row` from number `first` on.
    pub fn unpack(self, row: &[u8], first: usize, is_big_endian: bool, samples: &mut [u8]) {
        let component = self.kind.component();
        match self.packing() {
            Some(Packing::Bits) if component.bytes == 1 && 8 % self.bits == 0 => {
                let bits = usize::from(self.bits);
                for (number, sample) in (first..).zip(samples) {
                    *sample = row[number * bits / 8] << (number * bits % 8) >> (8 - bits);
                }
            }
            Some(Packing::Bits) => {
                let mut reader = BitReader::<HIGH_FIRST>::new(row);
                reader.skip(first * usize::from(self.bits));
                for sample in samples.chunks_exact_mut(component.bytes) {
                    component.write(reader.take(self.bits.into()).into(), sample);
                }
            }
            Some(Packing::WidenedHalves) => {
                for (sample, &half) in samples.as_chunks_mut().0.iter_mut().zip(&row.as_chunks().0[first..]) {
                    let half = if is_big_endian { u16::from_be_bytes(half) } else { u16::from_le_bytes(half) };
                    *sample = widen(half).to_le_bytes();
                }
            }
            _ => {
                samples.copy_from_slice(&row[first * self.kind.bytes()..][..samples.len()]);
                self.swap_if(is_big_endian, samples);
            }
        }
    }

    /// Writes `samples` to the start of `row`.
    pub fn pack(self, samples: &[u8], is_big_endian: bool, row: &mut [u8]) {
        let component = self.kind.component();
        match self.packing() {
            Some(Packing::Bits) if component.bytes == 1 && 8 % self.bits == 0 => {
                let mask = (1 << self.bits) - 1;
                for (byte, group) in row.iter_mut().zip(samples.chunks(usize::from(8 / self.bits))) {
                    let packed = group.iter().fold(0, |packed, sample| packed << self.bits | sample & mask);
                    *byte = packed << (8 - group.len() as u8 * self.bits);
                }
            }
            Some(Packing::Bits) => {
                let mut writer = BitWriter::<HIGH_FIRST>::default();
                for sample in samples.chunks_exact(component.bytes) {
                    writer.put(component.read(sample) as u32 & ((1 << self.bits) - 1), self.bits.into());
                }
                let packed = writer.finish();
                row[..packed.len()].copy_from_slice(&packed);
            }
            Some(Packing::WidenedHalves) => {
                for (half, &sample) in row.as_chunks_mut().0.iter_mut().zip(samples.as_chunks().0) {
                    let narrowed = narrow(u32::from_le_bytes(sample));
                    *half = if is_big_endian { narrowed.to_be_bytes() } else { narrowed.to_le_bytes() };
                }
            }
            _ => {
                row[..samples.len()].copy_from_slice(samples);
                self.swap_if(is_big_endian, &mut row[..samples.len()]);
            }
        }
    }

    fn swap_if(self, is_big_endian: bool, samples: &mut [u8]) {
        let size = self.kind.component().bytes;
        if is_big_endian && size > 1 {
            samples.chunks_exact_mut(size).for_each(<[u8]>::reverse);
        }
    }
}

/// How many more bits of fraction a float of 32 bits has, and how much larger its exponent's bias is.
const EXTRA_FRACTION: u32 = 13;
const EXTRA_BIAS: u32 = 127 - 15;
/// 2^24, by which the floats of 16 bits that are not normal become whole numbers.
const SUBNORMAL_SCALE: f32 = 16_777_216.0;

/// The same number in 32 bits. NaN keeps its payload.
fn widen(half: u16) -> u32 {
    let magnitude = u32::from(half & 0x7FFF);
    let widened = match magnitude >> 10 {
        0 => (magnitude as f32 / SUBNORMAL_SCALE).to_bits(),
        31 => magnitude << EXTRA_FRACTION | 0x7F80_0000,
        _ => (magnitude << EXTRA_FRACTION) + (EXTRA_BIAS << 23),
    };
    u32::from(half >> 15) << 31 | widened
}

/// Undoes [`widen`].
fn narrow(single: u32) -> u16 {
    let magnitude = single & 0x7FFF_FFFF;
    let narrowed = match magnitude >> 23 {
        ..=EXTRA_BIAS => (f32::from_bits(magnitude) * SUBNORMAL_SCALE) as u32,
        255 => magnitude >> EXTRA_FRACTION,
        _ => (magnitude - (EXTRA_BIAS << 23)) >> EXTRA_FRACTION,
    };
    (single >> 31 << 15 | narrowed & 0x7FFF) as u16
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_half_keeps_its_value_and_its_bits() {
        for half in 0..=u16::MAX {
            let value = SampleType::F16.component().to_f64(half.into());
            let widened = f32::from_bits(widen(half));
            assert!(f64::from(widened) == value || (value.is_nan() && widened.is_nan()));
            assert_eq!(narrow(widen(half)), half);
        }
    }
}
