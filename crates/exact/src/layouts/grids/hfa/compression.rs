//! Compressed blocks: values as differences from a base, in as few bits as the writer cares to use, with or without runs.

use super::tree::long;
use crate::layouts::grids::bits::BitOrder;

pub const HEADER_BYTES: usize = 13;
/// In place of the number of runs.
const NO_RUNS: u32 = u32::MAX;
const WIDTHS: [u8; 7] = [0, 1, 2, 4, 8, 16, 32];
/// The first two bits of a run's length say how many more bytes it has.
const FIRST_LENGTH_BITS: u32 = 6;

/// What the header of a block says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Header {
    pub base: u32,
    /// The bits in a difference.
    pub width: u8,
    pub has_runs: bool,
    /// Where the differences begin. Without runs it is not used, and may be anything.
    pub values_offset: u32,
}

/// How a writer chooses the base.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum BaseRule {
    #[default]
    UnsignedMinimum,
    SignedMinimum,
    Zero,
    Stated,
}

impl BaseRule {
    pub const ALL: [Self; 4] = [Self::UnsignedMinimum, Self::SignedMinimum, Self::Zero, Self::Stated];

    /// `values` have `depth` bits, which is at most 32.
    pub fn base(self, values: &[u32], depth: usize) -> Option<u32> {
        let unused = 32 - depth;
        match self {
            Self::UnsignedMinimum => values.iter().copied().min(),
            Self::SignedMinimum => {
                values.iter().map(|value| (value << unused) as i32 >> unused).min().map(|it| it as u32)
            }
            Self::Zero => Some(0),
            Self::Stated => None,
        }
    }
}

/// How a writer chooses the width of the differences.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum WidthRule {
    /// As GDAL does, which never uses a width's largest number.
    #[default]
    WholeBytes,
    Least,
    LeastButOne,
    Stated,
}

impl WidthRule {
    pub const ALL: [Self; 4] = [Self::WholeBytes, Self::Least, Self::LeastButOne, Self::Stated];

    pub fn width(self, values: &[u32], depth: usize, base: u32) -> Option<u8> {
        let range = u64::from(values.iter().map(|&value| difference(value, base, depth)).max()?);
        let least = |range: u64, minimum| WIDTHS.into_iter().find(|&width| width >= minimum && range >> width == 0);
        match self {
            Self::WholeBytes => least(range + 1, 8).or(Some(32)),
            Self::Least => least(range, 0),
            Self::LeastButOne => least(range, 1),
            Self::Stated => None,
        }
    }
}

pub fn is_width(width: u8) -> bool {
    WIDTHS.contains(&width)
}

fn difference(value: u32, base: u32, depth: usize) -> u32 {
    value.wrapping_sub(base) & u32::MAX >> (32 - depth)
}

/// The `count` values of a block, unless it is broken.
pub fn decompress(block: &[u8], count: usize, depth: usize) -> Option<(Header, Vec<u32>)> {
    let runs = long(block, 4)? as u32;
    let header = Header {
        base: long(block, 0)? as u32,
        width: block.get(HEADER_BYTES - 1).copied().filter(|&width| is_width(width))?,
        has_runs: runs != NO_RUNS,
        values_offset: long(block, 8)? as u32,
    };
    let value_of = |difference: u32| difference.wrapping_add(header.base) & u32::MAX >> (32 - depth);
    let mut rest = &block[HEADER_BYTES..];
    if !header.has_runs {
        return Some((header, unpack(rest, header.width, count)?.into_iter().map(value_of).collect()));
    }
    let runs = Some(runs as usize).filter(|&runs| runs <= count)?;
    let mut values = Vec::with_capacity(count);
    for difference in unpack(block.get(header.values_offset as usize..)?, header.width, runs)? {
        let first = rest.split_off_first()?;
        let more = rest.split_off(..usize::from(first >> FIRST_LENGTH_BITS))?;
        let start = usize::from(first % (1 << FIRST_LENGTH_BITS));
        let length = more.iter().fold(start, |length, &byte| length << 8 | usize::from(byte));
        values.resize(count.min(values.len() + length), value_of(difference));
    }
    values.resize(count, 0);
    Some((header, values))
}

pub fn compress(values: &[u32], depth: usize, header: Header) -> Vec<u8> {
    let mut block = vec![0; HEADER_BYTES];
    let mut differences = Vec::new();
    let mut runs = NO_RUNS;
    let mut values_offset = header.values_offset;
    if header.has_runs {
        for run in values.chunk_by(|a, b| a == b) {
            let length = run.len() as u32;
            let more = (0..3).find(|more| length >> (FIRST_LENGTH_BITS + 8 * more) == 0).unwrap_or(3);
            let marked = length | more << (FIRST_LENGTH_BITS + 8 * more);
            block.extend_from_slice(&marked.to_be_bytes()[3 - more as usize..]);
            differences.push(difference(run[0], header.base, depth));
        }
        runs = differences.len() as u32;
        values_offset = block.len() as u32;
    } else {
        differences.extend(values.iter().map(|&value| difference(value, header.base, depth)));
    }
    block[..HEADER_BYTES - 1].copy_from_slice([header.base, runs, values_offset].map(u32::to_le_bytes).as_flattened());
    block[HEADER_BYTES - 1] = header.width;
    pack(&differences, header.width, &mut block);
    block
}

fn pack(numbers: &[u32], width: u8, bytes: &mut Vec<u8>) {
    let low_bytes = numbers.iter().map(|&number| number as u8);
    match width {
        0 => {}
        8 => bytes.extend(low_bytes),
        16 => bytes.extend(numbers.iter().flat_map(|&number| (number as u16).to_be_bytes())),
        32 => bytes.extend(numbers.iter().flat_map(|number| number.to_be_bytes())),
        _ => bytes.extend(BitOrder::LowFirst.pack(&low_bytes.collect::<Vec<_>>(), width.into())),
    }
}

fn unpack(bytes: &[u8], width: u8, count: usize) -> Option<Vec<u32>> {
    let bytes = bytes.get(..(count * usize::from(width)).div_ceil(8))?;
    Some(match width {
        0 => vec![0; count],
        8 => bytes.iter().map(|&byte| byte.into()).collect(),
        16 => bytes.as_chunks().0.iter().map(|&number| u16::from_be_bytes(number).into()).collect(),
        32 => bytes.as_chunks().0.iter().map(|&number| u32::from_be_bytes(number)).collect(),
        _ => BitOrder::LowFirst.unpack(bytes, width.into(), count).into_iter().map(u32::from).collect(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_of_two_bits_above_a_negative_base_have_the_documented_bytes() {
        let values = [vec![0xFFFF; 300], vec![2; 1], vec![0; 19]].concat();
        let base = BaseRule::SignedMinimum.base(&values, 16).unwrap();
        let width = WidthRule::Least.width(&values, 16, base).unwrap();
        let header = Header { base, width, has_runs: true, values_offset: 17 };
        let block = compress(&values, 16, header);
        assert_eq!(block, [255, 255, 255, 255, 3, 0, 0, 0, 17, 0, 0, 0, 2, 0x41, 0x2C, 1, 19, 0b01_11_00]);
        assert_eq!(decompress(&block, 320, 16), Some((header, values)));
    }
}
