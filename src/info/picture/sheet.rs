//! A picture to draw a map and its blocks on.

use crate::drawing::{LABEL_HEIGHT, SIGN_WIDTH, WHITE, as_png, label, label_width};
use imageproc::drawing::{draw_hollow_rect_mut, draw_line_segment_mut};
use imageproc::image::{Rgb, RgbImage};
use imageproc::rect::Rect;
use mapchain_codec::error::Result;

const LONGER_SIDE: f64 = 1400.0;
const MIN_WIDTH: u32 = 720;
const MIN_HEIGHT: u32 = 60;
/// Narrower blocks get a frame of one pixel, and not of two.
const MIN_BOLD_WIDTH: i32 = 40;
const LEGEND_HEIGHT: u32 = 30;

/// Colours that stay apart for the colour-blind.
const METHODS: [(&str, [u8; 3]); 6] = [
    ("borders", [0, 114, 178]),
    ("lines", [0, 140, 100]),
    ("pixels", [213, 94, 0]),
    ("bilevel", [170, 80, 140]),
    ("regional", [150, 110, 0]),
    ("steps", [213, 94, 0]),
];

pub struct Sheet {
    image: RgbImage,
    /// The picture's pixels for one unit of the map.
    pub scale: f64,
    pub size: [u32; 2],
    /// The bytes of each method, in the order met.
    totals: Vec<(&'static str, u64)>,
}

fn colour_of(method: &str) -> Rgb<u8> {
    Rgb(METHODS.iter().find(|known| known.0 == method).map_or([90; 3], |known| known.1))
}

fn in_units(bytes: u64) -> String {
    match bytes {
        ..1000 => format!("{bytes} B"),
        1000..1_000_000 => format!("{:.1} kB", bytes as f64 / 1e3),
        _ => format!("{:.1} MB", bytes as f64 / 1e6),
    }
}

impl Sheet {
    /// A white sheet for a map of this width and height.
    pub fn new(extent: [f64; 2]) -> Self {
        let scale = LONGER_SIDE / extent[0].max(extent[1]);
        let scale = if scale.is_normal() && scale > 0.0 { scale } else { 1.0 };
        let size = extent.map(|side| (side * scale).round().clamp(1.0, LONGER_SIDE) as u32);
        Self {
            image: RgbImage::from_pixel(size[0].max(MIN_WIDTH), size[1].max(MIN_HEIGHT) + LEGEND_HEIGHT, WHITE),
            scale,
            size,
            totals: Vec::new(),
        }
    }

    /// The map is drawn pale, so that the blocks stand out.
    pub fn put(&mut self, x: u32, y: u32, colour: [u8; 3]) {
        if x < self.size[0] && y < self.size[1] {
            self.image.put_pixel(x, y, Rgb(colour.map(|channel| channel + (255 - channel) / 4)));
        }
    }

    pub fn line(&mut self, ends: [[f64; 2]; 2]) {
        let [from, to] =
            ends.map(|end| end.map(|part| (part * self.scale).clamp(-1.0, LONGER_SIDE) as f32)).map(<(f32, f32)>::from);
        draw_line_segment_mut(&mut self.image, from, to, Rgb([120; 3]));
    }

    /// Frames a block, given as left, top, right and bottom in the map's units, and labels it if there is room.
    pub fn block(&mut self, edges: [f64; 4], method: &'static str, bytes: u64, detail: String) {
        let [left, top, right, bottom] = edges.map(|edge| (edge * self.scale).round().clamp(0.0, LONGER_SIDE) as i32);
        let width = (right - left).max(3);
        let height = (bottom - top).max(3);
        let thickness = if width < MIN_BOLD_WIDTH { 1 } else { 2 };
        for inset in 0..thickness {
            let [inner_width, inner_height] = [width, height].map(|side| (side - 2 * inset).max(1) as u32);
            let frame = Rect::at(left + inset, top + inset).of_size(inner_width, inner_height);
            draw_hollow_rect_mut(&mut self.image, frame, colour_of(method));
        }
        for (i, line) in (0..).zip([method.to_owned(), in_units(bytes), detail]) {
            if label_width(&line) <= width {
                label(&mut self.image, [left, top + LABEL_HEIGHT * i], &line, colour_of(method));
            }
        }
        match self.totals.iter_mut().find(|total| total.0 == method) {
            Some(total) => total.1 += bytes,
            None => self.totals.push((method, bytes)),
        }
    }

    pub fn into_png(mut self) -> Result<Vec<u8>> {
        let y = (self.image.height() - LEGEND_HEIGHT + 7) as i32;
        let mut x = 4;
        for (method, bytes) in std::mem::take(&mut self.totals) {
            let text = format!("{method} {}", in_units(bytes));
            label(&mut self.image, [x, y], &text, colour_of(method));
            x += label_width(&text) + SIGN_WIDTH;
        }
        as_png(&self.image)
    }
}
