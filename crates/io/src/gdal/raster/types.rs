//! The types of samples, to and from those of the GDAL that is loaded.

use super::widening::widened;
use crate::gdal::api::{self as c, Version};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::SampleType;

const TYPES: [(SampleType, c::GDALDataType); 16] = [
    (SampleType::U8, c::GDT_Byte),
    (SampleType::I8, c::GDT_Int8),
    (SampleType::U16, c::GDT_UInt16),
    (SampleType::I16, c::GDT_Int16),
    (SampleType::U32, c::GDT_UInt32),
    (SampleType::I32, c::GDT_Int32),
    (SampleType::U64, c::GDT_UInt64),
    (SampleType::I64, c::GDT_Int64),
    (SampleType::F16, c::GDT_Float16),
    (SampleType::F32, c::GDT_Float32),
    (SampleType::F64, c::GDT_Float64),
    (SampleType::ComplexI16, c::GDT_CInt16),
    (SampleType::ComplexI32, c::GDT_CInt32),
    (SampleType::ComplexF16, c::GDT_CFloat16),
    (SampleType::ComplexF32, c::GDT_CFloat32),
    (SampleType::ComplexF64, c::GDT_CFloat64),
];

pub fn sample_type(data_type: c::GDALDataType) -> Result<SampleType> {
    match TYPES.iter().find(|&&(_, known)| known == data_type) {
        Some(&(sample, _)) => Ok(sample),
        None => Err(Error::input(format!("has a band of GDAL's type {data_type}, which this release does not know"))),
    }
}

/// Before GDAL 3.7 a signed byte is a Byte with a tag.
pub fn tags_signed_bytes() -> bool {
    c::version() < Version::INT8
}

/// The type in which GDAL holds such samples. Before 3.11 it has no half floats, so they have to be widened.
pub fn held_type(sample: SampleType) -> SampleType {
    if c::version() < Version::FLOAT16 { widened(sample) } else { sample }
}

/// GDAL's number of the [`held_type`].
pub fn data_type(sample: SampleType) -> c::GDALDataType {
    if sample == SampleType::I8 && tags_signed_bytes() {
        return c::GDT_Byte;
    }
    let held = held_type(sample);
    TYPES.iter().find(|&&(known, _)| known == held).map_or(c::GDT_Unknown, |&(_, data_type)| data_type)
}
