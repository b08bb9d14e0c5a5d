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
        if self as u8 >= Self::ComplexI16 as u8 { 2 } else { 1 }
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
        const NAMES: [&str; 16] = [
            "Byte", "Int8", "UInt16", "Int16", "UInt32", "Int32", "UInt64", "Int64", "Float16", "Float32", "Float64",
            "CInt16", "CInt32", "CFloat16", "CFloat32", "CFloat64",
        ];
        NAMES[self as usize]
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
        bytes[..self.bytes].iter_mut().zip(bits.to_le_bytes()).for_each(|(byte, value)| *byte = value);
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
            (NumberKind::Float, _) => {
                let (exponent, fraction) = (bits as i32 >> 10 & 31, (bits & 1023) as f64);
                let size = match exponent {
                    0 => libm::scalbn(fraction, -24),
                    31 if fraction == 0.0 => f64::INFINITY,
                    31 => f64::NAN,
                    _ => libm::scalbn(1024.0 + fraction, exponent - 25),
                };
                if bits >> 15 == 1 { -size } else { size }
            }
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
        let sign = 1 << (8 * self.bytes - 1);
        match self.kind {
            NumberKind::Unsigned => bits,
            NumberKind::Float if bits & sign != 0 => bits ^ (sign | (sign - 1)),
            _ => bits ^ sign,
        }
    }

    #[inline]
    pub fn bits_of_key(self, key: u64) -> u64 {
        let sign = 1 << (8 * self.bytes - 1);
        match self.kind {
            NumberKind::Unsigned => key,
            NumberKind::Float if key & sign == 0 => key ^ (sign | (sign - 1)),
            _ => key ^ sign,
        }
    }
}
