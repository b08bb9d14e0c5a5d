//! The Rust types of samples.

use crate::{Error, Result, SampleType};

mod sealed {
    pub trait Sealed: bytemuck::Pod {}
}

/// A Rust type that a band's samples can have. A complex sample is `[real, imaginary]`. Rust has no type for
/// [`SampleType::F16`]; such bands come and go as a [`Plane`](crate::Plane).
pub trait Sample: sealed::Sealed + Send + Sync {
    /// The band's type.
    const TYPE: SampleType;
}

macro_rules! samples {
    ($($rust:ty => $type:ident),*) => {$(
        impl sealed::Sealed for $rust {}
        impl Sample for $rust {
            const TYPE: SampleType = SampleType::$type;
        }
    )*};
}

samples!(
    u8 => U8, i8 => I8, u16 => U16, i16 => I16, u32 => U32, i32 => I32, u64 => U64, i64 => I64, f32 => F32, f64 => F64,
    [i16; 2] => ComplexI16, [i32; 2] => ComplexI32, [f32; 2] => ComplexF32, [f64; 2] => ComplexF64
);

pub(crate) fn check_type<T: Sample>(actual: SampleType) -> Result<()> {
    check_same_type(T::TYPE, actual)
}

pub(crate) fn check_same_type(given: SampleType, actual: SampleType) -> Result<()> {
    if given != actual {
        return Err(Error::input(format!("has samples of {}, not of {}", actual.name(), given.name())));
    }
    Ok(())
}

/// Turns this machine's samples into little-endian ones, or back.
pub(crate) fn swap_on_big_endian(bytes: &mut [u8], sample_type: SampleType) {
    if cfg!(target_endian = "big") {
        bytes.chunks_mut(sample_type.component().bytes).for_each(<[u8]>::reverse);
    }
}
