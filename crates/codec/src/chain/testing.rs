//! Pictures for the tests of the walks.

use super::Canvas;

/// Overlapping rectangles of colours below `colours`, down to single pixels, within a margin of `margin`.
pub fn random_picture(random: &mut fastrand::Rng, colours: u8, margin: u8) -> Canvas {
    let mut canvas = Canvas::unknown(random.usize(1..70), random.usize(1..24), margin);
    for y in 0..canvas.height {
        canvas.row_mut(y).fill(0);
    }
    let max_side = random.usize(1..10);
    for _ in 0..random.usize(..200) {
        let colour = random.u8(..colours);
        let left = random.usize(..canvas.width);
        let top = random.usize(..canvas.height);
        let right = canvas.width.min(left + random.usize(1..=max_side));
        let bottom = canvas.height.min(top + random.usize(1..=max_side));
        for y in top..bottom {
            canvas.row_mut(y)[left..right].fill(colour);
        }
    }
    canvas
}

/// The index in `cells` of each pixel.
pub fn pixel_places(canvas: &Canvas) -> impl Iterator<Item = usize> {
    (0..canvas.height).flat_map(|y| canvas.at(0, y)..canvas.at(canvas.width, y))
}
