//! What the program's pictures share: labels in a font of dots, and PNG.

use imageproc::drawing::draw_filled_rect_mut;
use imageproc::image::{Rgb, RgbImage};
use imageproc::rect::Rect;
use mapchain_codec::error::{Error, Result};

pub const SIGN_WIDTH: i32 = 8;
pub const LABEL_HEIGHT: i32 = 16;
pub const WHITE: Rgb<u8> = Rgb([255; 3]);
/// A picture of more pixels is compressed quickly, or that would take longer than what it shows.
const MAX_SMALL_PICTURE: usize = 4 << 20;

/// Three by five dots for each of these signs: an octal digit for each row, from the top.
const SIGNS: &str = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ./";
const GLYPHS: [u16; 38] = [
    0o75557, 0o26227, 0o71747, 0o71317, 0o55711, 0o74717, 0o74757, 0o71222, 0o75757, 0o75717, 0o25755, 0o65656,
    0o34443, 0o65556, 0o74647, 0o74644, 0o34553, 0o55755, 0o72227, 0o11152, 0o55655, 0o44447, 0o57755, 0o65555,
    0o25552, 0o65644, 0o25563, 0o65655, 0o34216, 0o72222, 0o55557, 0o55552, 0o55775, 0o55255, 0o55222, 0o71247,
    0o00002, 0o11244,
];

pub fn label_width(text: &str) -> i32 {
    SIGN_WIDTH * text.len() as i32 + 6
}

/// White text on a box of `colour`.
pub fn label(image: &mut RgbImage, [x, y]: [i32; 2], text: &str, colour: Rgb<u8>) {
    let area = Rect::at(x, y).of_size(label_width(text) as u32, LABEL_HEIGHT as u32);
    draw_filled_rect_mut(image, area, colour);
    for (i, sign) in (0..).zip(text.to_uppercase().chars()) {
        let glyph = SIGNS.find(sign).map_or(0, |place| GLYPHS[place]);
        for dot in (0..15).filter(|dot| glyph >> (14 - dot) & 1 == 1) {
            let corner = Rect::at(x + 4 + SIGN_WIDTH * i + 2 * (dot % 3), y + 3 + 2 * (dot / 3));
            draw_filled_rect_mut(image, corner.of_size(2, 2), WHITE);
        }
    }
}

pub fn as_png(image: &RgbImage) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, image.width(), image.height());
    encoder.set_color(png::ColorType::Rgb);
    if image.pixels().len() > MAX_SMALL_PICTURE {
        encoder.set_compression(png::Compression::Fast);
    }
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(image))
        .map_err(|error| Error::input(error.to_string()))?;
    Ok(file)
}
