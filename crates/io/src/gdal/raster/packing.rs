//! Samples that use fewer bits than their type has: GDAL's `NBITS`.

use super::types::held_type;
use mapchain_format::map::raster::RasterInfo;
use mapchain_format::map::{NumberKind, SampleType};

const HALF_FLOAT_BITS: u8 = 16;

/// The bits that all bands use, if a file can pack them so.
pub fn packed_bits(info: &RasterInfo) -> Option<u8> {
    let first = &info.bands[0];
    let bits = first.bits?;
    let can_be_packed = match first.sample {
        SampleType::U8 => (1..8).contains(&bits),
        SampleType::U16 => (9..16).contains(&bits),
        SampleType::U32 => (17..32).contains(&bits),
        // A GDAL that has half floats would read them back as another type.
        SampleType::F32 => bits == HALF_FLOAT_BITS && held_type(SampleType::F16) == SampleType::F32,
        _ => false,
    };
    let are_alike = info.bands.iter().all(|band| band.bits == first.bits && band.sample == first.sample);
    (can_be_packed && are_alike).then_some(bits)
}

/// The bits that creation options ask for.
pub fn asked_bits(options: &[String]) -> Option<u8> {
    options.iter().find_map(|option| option.to_uppercase().strip_prefix("NBITS=")?.parse().ok())
}

/// Whether no sample has a bit set beyond the lowest `bits`. Only unsigned ones are looked at.
pub fn all_fit(samples: &[u8], sample: SampleType, bits: u8) -> bool {
    let component = sample.component();
    if component.kind != NumberKind::Unsigned {
        return true;
    }
    // Whole words hold whole samples, and are quick to combine.
    let (words, rest) = samples.as_chunks();
    let used = words.iter().fold(0, |used, &word| used | u64::from_le_bytes(word)).to_le_bytes();
    let mut samples = used.chunks_exact(component.bytes).chain(rest.chunks_exact(component.bytes));
    samples.all(|sample| component.read(sample).checked_shr(bits.into()).is_none_or(|beyond| beyond == 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_value_that_is_too_large_is_found_anywhere() {
        for place in 0..7 {
            let mut values = [4095u16; 7];
            assert!(all_fit(bytemuck::cast_slice(&values), SampleType::U16, 12));
            values[place] = 4096;
            assert!(!all_fit(bytemuck::cast_slice(&values), SampleType::U16, 12));
        }
    }
}
