//! Colour separation for scanned and anti-aliased maps: finding the inks, and cleaning a picture of their numbers.

pub mod cleaning;
pub mod clustering;

pub type Rgb = [u8; 3];

/// The ink number of pixels without data.
pub const NO_INK: u8 = 255;
/// Where one ink is chosen, the number of all that is not it.
pub const OTHER_INK: u8 = 0;
pub const CHOSEN_INK: u8 = 1;
/// The number for any ink that is about as dark as the chosen one, or darker.
pub const DARK_INK: u8 = 2;

/// How much brighter a colour may be than an ink, and still count as being as dark.
const BRIGHTNESS_MARGIN: u32 = 16;

pub fn squared_distance(a: Rgb, b: Rgb) -> u32 {
    a.iter().zip(b).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum()
}

/// The number of the ink nearest to `colour`.
pub fn nearest(inks: &[Rgb], colour: Rgb) -> usize {
    (0..inks.len()).min_by_key(|&ink| squared_distance(inks[ink], colour)).unwrap_or(0)
}

/// Luma, with the weights of Rec. 601 rounded to tenths.
fn brightness(colour: Rgb) -> u32 {
    let [red, green, blue] = colour.map(u32::from);
    (3 * red + 6 * green + blue) / 10
}

pub fn is_as_dark(colour: Rgb, ink: Rgb) -> bool {
    brightness(colour) <= brightness(ink) + BRIGHTNESS_MARGIN
}
