//! Contours as vectors: polygons, isolines, bands and centre lines. Rasters come in row by row, and all positions
//! are in pixels, from the top-left corner of the top-left pixel, with y downwards.

pub mod bands;
pub mod centre_lines;
pub mod inks;
pub mod isolines;
pub mod levels;
mod outline;
pub mod polygons;
pub mod rows;
pub mod sieve;
pub mod simplify;
mod squares;
pub mod validity;

pub type Position = [f64; 2];
/// A path that ends where it began, if it is a ring.
pub type Path = Vec<Position>;
/// A shell, then its holes.
pub type Polygon = Vec<Path>;

/// Twice the area of a ring: positive if it turns from +x towards +y.
pub fn doubled_area(ring: &[Position]) -> f64 {
    let Some(&[x, y]) = ring.first() else { return 0.0 };
    ring.windows(2).map(|ends| (ends[0][0] - x) * (ends[1][1] - y) - (ends[1][0] - x) * (ends[0][1] - y)).sum()
}
