//! A pixel of up to four 8-bit channels as one number, and the measures of it that the models share.

/// Up to four channels, the first in the lowest byte.
pub type Colour = u32;

#[inline(always)]
pub fn channels(colour: Colour) -> [i32; 4] {
    colour.to_le_bytes().map(i32::from)
}

#[inline(always)]
pub fn brightness(colour: Colour) -> i32 {
    let [red, green, blue, alpha] = channels(colour);
    (red + 2 * green + blue + alpha) >> 2
}

/// The slot of `colour` in a table of `2^bits`, by Fibonacci hashing.
#[inline(always)]
pub fn hash_slot(colour: Colour, bits: u32) -> usize {
    (colour.wrapping_mul(0x9E37_79B1) >> (32 - bits)) as usize
}

/// Quantises a difference to a signed logarithmic scale from 0 to 15.
#[inline(always)]
pub fn signed_class(difference: i32) -> u32 {
    // An exclusive or with this mirrors the negative numbers onto the others, without a branch.
    let sign_mask = difference >> 31;
    let magnitude = (difference ^ sign_mask) as u32;
    let magnitude_class = (magnitude * 2 + 1).ilog2().min(7) as i32;
    (8 + (magnitude_class ^ sign_mask)) as u32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entropy::log_class;

    #[test]
    fn signed_classes_are_those_of_the_specification() {
        for difference in -2000i32..2000 {
            let expected = if difference >= 0 {
                8 + log_class(difference as u64).min(7)
            } else {
                7 - log_class((-difference - 1) as u64).min(7)
            };
            assert_eq!(signed_class(difference), expected, "{difference}");
        }
    }
}
