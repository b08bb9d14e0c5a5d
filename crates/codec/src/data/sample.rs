//! The types that a raster's samples can have. In memory and in files, samples are little-endian.

use serde::{Deserialize, Serialize};

/// The data type of a band.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it all")]
pub enum SampleType {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F16,
    F32,
    F64,
    ComplexI16,
    ComplexI32,
    ComplexF16,
    ComplexF32,
    ComplexF64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NumberKind {
    Unsigned,
    Signed,
    Float,
}

/// One real number of a sample; a complex sample has two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Component {
    pub kind: NumberKind,
    pub bytes: usize,
}

impl SampleType {
    /// The size of one sample in bytes.
    pub fn bytes(self) -> usize {
        self.component().bytes * self.components()
    }

    #[doc(hidden)]
    pub fn components(self) -> usize {
        match self {
            Self::ComplexI16 | Self::ComplexI32 | Self::ComplexF16 | Self::ComplexF32 | Self::ComplexF64 => 2,
            _ => 1,
        }
    }

    #[doc(hidden)]
    pub fn component(self) -> Component {
        use NumberKind::{Float, Signed, Unsigned};
        let (kind, bytes) = match self {
            Self::U8 => (Unsigned, 1),
            Self::I8 => (Signed, 1),
            Self::U16 => (Unsigned, 2),
            Self::I16 | Self::ComplexI16 => (Signed, 2),
            Self::U32 => (Unsigned, 4),
            Self::I32 | Self::ComplexI32 => (Signed, 4),
            Self::U64 => (Unsigned, 8),
            Self::I64 => (Signed, 8),
            Self::F16 | Self::ComplexF16 => (Float, 2),
            Self::F32 | Self::ComplexF32 => (Float, 4),
            Self::F64 | Self::ComplexF64 => (Float, 8),
        };
        Component { kind, bytes }
    }

    /// The name that GDAL's tools print.
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::U8 => "Byte",
            Self::I8 => "Int8",
            Self::U16 => "UInt16",
            Self::I16 => "Int16",
            Self::U32 => "UInt32",
            Self::I32 => "Int32",
            Self::U64 => "UInt64",
            Self::I64 => "Int64",
            Self::F16 => "Float16",
            Self::F32 => "Float32",
            Self::F64 => "Float64",
            Self::ComplexI16 => "CInt16",
            Self::ComplexI32 => "CInt32",
            Self::ComplexF16 => "CFloat16",
            Self::ComplexF32 => "CFloat32",
            Self::ComplexF64 => "CFloat64",
        }
    }
}

impl Component {
    /// The bits of the component at the front of `bytes`.
    #[inline]
    pub fn read(self, bytes: &[u8]) -> u64 {
        bytes[..self.bytes].iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte))
    }

    #[inline]
    pub fn write(self, bits: u64, bytes: &mut [u8]) {
        for (byte, value) in bytes[..self.bytes].iter_mut().zip(bits.to_le_bytes()) {
            *byte = value;
        }
    }

    #[inline]
    fn sign_bit(self) -> u64 {
        1 << (8 * self.bytes - 1)
    }

    #[inline]
    pub fn sign_extended(self, bits: u64) -> i64 {
        let unused = 64 - 8 * self.bytes;
        (bits << unused) as i64 >> unused
    }

    #[inline]
    pub fn to_f64(self, bits: u64) -> f64 {
        match (self.kind, self.bytes) {
            (NumberKind::Unsigned, _) => bits as f64,
            (NumberKind::Signed, _) => self.sign_extended(bits) as f64,
            (NumberKind::Float, 8) => f64::from_bits(bits),
            (NumberKind::Float, 4) => f32::from_bits(bits as u32).into(),
            (NumberKind::Float, _) => half_to_f64(bits as u16),
        }
    }

    /// Bits that are equal where the numbers are: the two zeros become one, and NaN equals nothing.
    #[inline]
    pub fn identity(self, bits: u64) -> Option<u64> {
        match self.kind {
            NumberKind::Float if self.to_f64(bits).is_nan() => None,
            NumberKind::Float if self.to_f64(bits) == 0.0 => Some(0),
            _ => Some(bits),
        }
    }

    /// Renumbers bit patterns so that larger numbers have larger keys and neighbouring floats differ by one.
    #[inline]
    pub fn to_key(self, bits: u64) -> u64 {
        let sign = self.sign_bit();
        match self.kind {
            NumberKind::Unsigned => bits,
            NumberKind::Float if bits & sign != 0 => bits ^ (sign | (sign - 1)),
            _ => bits ^ sign,
        }
    }

    /// Undoes [`Self::to_key`].
    #[inline]
    pub fn bits_of_key(self, key: u64) -> u64 {
        let sign = self.sign_bit();
        match self.kind {
            NumberKind::Unsigned => key,
            NumberKind::Float if key & sign == 0 => key ^ (sign | (sign - 1)),
            _ => key ^ sign,
        }
    }
}

/// The value of an IEEE 754 binary16 number.
#[inline]
fn half_to_f64(bits: u16) -> f64 {
    const FRACTION_BITS: i32 = 10;
    const LEADING_ONE: u16 = 1 << FRACTION_BITS;
    const MAX_EXPONENT: i32 = 31;
    const BIAS: i32 = 15;
    let exponent = i32::from(bits) >> FRACTION_BITS & MAX_EXPONENT;
    let fraction = bits % LEADING_ONE;
    let magnitude = match exponent {
        0 => libm::scalbn(fraction.into(), 1 - BIAS - FRACTION_BITS),
        MAX_EXPONENT if fraction == 0 => f64::INFINITY,
        MAX_EXPONENT => f64::NAN,
        _ => libm::scalbn((LEADING_ONE + fraction).into(), exponent - BIAS - FRACTION_BITS),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_floats_have_their_standard_values() {
        let half = SampleType::F16.component();
        let values =
            [(0x3C00, 1.0), (0xC000, -2.0), (0x7BFF, 65504.0), (1, 1.0 / 16_777_216.0), (0x7C00, f64::INFINITY)];
        for (bits, value) in values {
            assert_eq!(half.to_f64(bits), value);
        }
        assert_eq!(half.identity(0x8000), half.identity(0));
        assert_eq!(half.identity(0x7E00), None);
    }

    #[test]
    fn keys_sort_as_the_numbers_do_and_give_the_bits_back() {
        use SampleType::*;
        let mut random = fastrand::Rng::with_seed(1);
        for component in [U8, I8, U16, I16, U32, I32, U64, I64, F16, F32, F64].map(SampleType::component) {
            for _ in 0..2000 {
                let a = component.read(&random.u64(..).to_le_bytes());
                let b = component.read(&random.u64(..).to_le_bytes());
                assert_eq!(component.bits_of_key(component.to_key(a)), a);
                if component.to_f64(a) < component.to_f64(b) {
                    assert!(component.to_key(a) < component.to_key(b), "{component:?}: {a:x}, {b:x}");
                }
            }
        }
    }
}
