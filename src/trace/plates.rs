//! `inks --picture`: a labelled plate for each ink.

use super::{Ink, InkKind};
use crate::drawing::{LABEL_HEIGHT, WHITE, label, label_width};
use imageproc::image::{GrayImage, Rgb, RgbImage};
use imageproc::pixelops::interpolate;

/// Of one plate, in pixels.
pub const MAX_SIDE: usize = 1200;
const MARGIN: u32 = 8;
const FRAME: Rgb<u8> = Rgb([70; 3]);
/// Paper would not show on white.
const UNDER_PAPER: Rgb<u8> = Rgb([150; 3]);

fn caption(ink: &Ink) -> String {
    let [red, green, blue] = ink.colour;
    format!("{} {} {red:02X}{green:02X}{blue:02X}", ink.kind, ink.name)
}

pub fn side_by_side(inks: &[Ink], plates: &[GrayImage]) -> RgbImage {
    let (width, height) = plates.first().map_or((0, 0), GrayImage::dimensions);
    let cell_width = inks.iter().map(|ink| label_width(&caption(ink)) as u32).fold(width, u32::max) + MARGIN;
    let cell_height = height + LABEL_HEIGHT as u32 + MARGIN;
    let columns = (inks.len() as f64).sqrt().ceil().max(1.0) as u32;
    let rows = (inks.len() as u32).div_ceil(columns);
    let mut picture = RgbImage::from_pixel(columns * cell_width + MARGIN, rows * cell_height + MARGIN, FRAME);
    for (number, (ink, plate)) in (0..).zip(inks.iter().zip(plates)) {
        let left = MARGIN + number % columns * cell_width;
        let top = MARGIN + number / columns * cell_height;
        label(&mut picture, [left as i32, top as i32], &caption(ink), FRAME);
        let under = if ink.kind == InkKind::Paper { UNDER_PAPER } else { WHITE };
        for (x, y, cover) in plate.enumerate_pixels() {
            let printed = interpolate(Rgb(ink.colour), under, f32::from(cover[0]) / 255.0);
            picture.put_pixel(left + x, top + LABEL_HEIGHT as u32 + y, printed);
        }
    }
    picture
}
