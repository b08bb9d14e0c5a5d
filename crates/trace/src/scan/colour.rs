//! Colours as inks have them. An ink multiplies the light, so it is known by its absorptance: the share of each channel
//! that it takes from whatever lies under it. Blur and thin strokes scale that, and leave its hue alone.

use super::Point;
use crate::inks::Rgb;
use geo::Vector2DOps;
use mapchain_codec::error::Error;
use std::fmt;
use std::str::FromStr;

pub const WHITE: Rgb = [255; 3];
/// The weights of Rec. 601. JPEG keeps this sum sharp, and blurs the rest.
pub const LUMA: [f32; 3] = [0.299, 0.587, 0.114];
/// Less ink than this has no hue worth the name.
pub const MIN_AMOUNT: f32 = 0.03;

/// How far a rough colour may be off in each respect, if it is right in the others.
const SATURATION_SPREAD: f32 = 0.45;
const HUE_SPREAD: f32 = 0.25;
const AMOUNT_SPREAD: f32 = 0.7;

pub fn luma(channels: [f32; 3]) -> f32 {
    LUMA[0] * channels[0] + LUMA[1] * channels[1] + LUMA[2] * channels[2]
}

/// Green against red, and blue against both.
pub fn chroma([red, green, blue]: [f32; 3]) -> Point {
    Point { x: green - red, y: blue - (red + green) / 2.0 }
}

/// The channels that have this luma and this chroma.
pub fn channels_of(amount: f32, chroma: Point) -> [f32; 3] {
    let relative = [-chroma.x / 2.0, chroma.x / 2.0, chroma.y];
    relative.map(|channel| channel + amount - luma(relative))
}

pub fn absorptance(colour: Rgb, ground: Rgb) -> [f32; 3] {
    [0, 1, 2].map(|i| (1.0 - f32::from(colour[i]) / f32::from(ground[i].max(1))).max(0.0))
}

pub fn printed_on(ground: Rgb, absorptance: [f32; 3]) -> Rgb {
    [0, 1, 2].map(|i| (f32::from(ground[i]) * (1.0 - absorptance[i])).round() as u8)
}

/// How unlike two inks are, by their absorptances. About 1 is as far as people miss a colour that they guess.
pub fn mismatch(a: [f32; 3], b: [f32; 3]) -> f32 {
    let [hue_a, hue_b] = [a, b].map(|ink| chroma(ink) / ink.into_iter().fold(2.0 * MIN_AMOUNT, f32::max));
    let saturation = hue_a.magnitude() - hue_b.magnitude();
    let squared_turn = (hue_a - hue_b).magnitude_squared() - saturation.powi(2);
    let amount = luma(a) - luma(b);
    (saturation / SATURATION_SPREAD).powi(2) + squared_turn / HUE_SPREAD.powi(2) + (amount / AMOUNT_SPREAD).powi(2)
}

/// The everyday name of a colour. It is parsed from, and shown as, its word in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is its own description")]
pub enum ColourName {
    Black,
    Grey,
    White,
    Brown,
    Red,
    Orange,
    Yellow,
    Green,
    Blue,
    Purple,
    Magenta,
    Pink,
}

use ColourName::*;

/// Each name with its word and a typical ink.
const NAMES: [(ColourName, &str, Rgb); 12] = [
    (Black, "black", [0, 0, 0]),
    (Grey, "grey", [128, 128, 128]),
    (White, "white", WHITE),
    (Brown, "brown", [140, 80, 40]),
    (Red, "red", [210, 30, 30]),
    (Orange, "orange", [240, 140, 30]),
    (Yellow, "yellow", [245, 225, 90]),
    (Green, "green", [90, 170, 70]),
    (Blue, "blue", [40, 130, 200]),
    (Purple, "purple", [120, 40, 140]),
    (Magenta, "magenta", [220, 60, 160]),
    (Pink, "pink", [250, 175, 185]),
];
const SYNONYMS: [(&str, ColourName); 5] =
    [("gray", Grey), ("cyan", Blue), ("violet", Purple), ("sepia", Brown), ("buff", Yellow)];

impl ColourName {
    /// By hue, saturation and value, for a colour on white paper.
    pub(crate) fn of(colour: Rgb) -> Self {
        let [red, green, blue] = colour.map(|channel| f32::from(channel) / 255.0);
        let value = red.max(green).max(blue);
        let least = red.min(green).min(blue);
        // A dark ink needs more of a cast than a pale tint does before anyone calls it coloured.
        let is_neutral = value - least < 0.03 + 0.14 * (1.0 - least);
        let degrees = (3f32.sqrt() * (green - blue)).atan2(2.0 * red - green - blue).to_degrees().rem_euclid(360.0);
        let is_pale = least > 0.6;
        match degrees as u32 {
            _ if is_neutral && value > 0.9 => White,
            _ if is_neutral && value > 0.42 => Grey,
            _ if is_neutral => Black,
            ..15 | 310.. if is_pale => Pink,
            ..15 if value < 0.7 && least > 0.3 * value => Brown,
            ..12 | 342.. => Red,
            12..38 if value > 0.85 => Orange,
            38..68 if value > 0.75 => Yellow,
            12..68 => Brown,
            68..165 => Green,
            165..258 => Blue,
            258..310 => Purple,
            310..342 => Magenta,
        }
    }

    pub(crate) fn typical(self) -> Rgb {
        NAMES[self as usize].2
    }

    /// The other names that people give to an ink of this one, the likeliest first.
    pub(crate) fn kin(self) -> &'static [Self] {
        match self {
            Black => &[Grey],
            Grey => &[Black],
            Brown => &[Orange],
            Orange => &[Brown, Yellow],
            Yellow => &[Orange],
            Red => &[Pink, Magenta],
            Pink => &[Magenta, Red],
            Magenta => &[Purple, Pink],
            Purple => &[Magenta],
            White | Green | Blue => &[],
        }
    }
}

impl fmt::Display for ColourName {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(NAMES[*self as usize].1)
    }
}

impl FromStr for ColourName {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut words = NAMES.iter().map(|&(name, word, _)| (word, name)).chain(SYNONYMS);
        let found = words.find(|(word, _)| word.eq_ignore_ascii_case(text));
        found.map(|(_, name)| name).ok_or_else(|| {
            let known = NAMES.map(|(_, word, _)| word).join(", ");
            Error::input(format!("{text:?} is not the name of a colour")).remedy(format!("use one of {known}"))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_is_that_of_its_typical_ink_and_is_parsed_as_it_is_shown() {
        for (name, word, typical) in NAMES {
            assert_eq!(ColourName::of(typical), name);
            assert_eq!(name.to_string(), word);
            assert_eq!(word.to_uppercase().parse::<ColourName>().unwrap(), name);
        }
        assert!("mauve".parse::<ColourName>().unwrap_err().to_string().contains("brown"));
    }

    #[test]
    fn luma_and_chroma_give_the_channels_back() {
        let ink = [0.4, 0.65, 0.8];
        let again = channels_of(luma(ink), chroma(ink));
        assert!((0..3).all(|i| (ink[i] - again[i]).abs() < 1e-6));
    }

    #[test]
    fn another_brown_matches_brown_and_other_inks_do_not() {
        let from_brown = |colour| mismatch(absorptance(Brown.typical(), WHITE), absorptance(colour, WHITE));
        assert!([[110, 50, 22], [180, 125, 80]].into_iter().all(|brown| from_brown(brown) < 0.5));
        assert!([Black, Red, Green, Blue, Purple].into_iter().all(|name| from_brown(name.typical()) > 1.0));
    }
}
