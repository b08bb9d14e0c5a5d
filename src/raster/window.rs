//! Rectangles of pixels.

use mapchain_format::map::raster as stored;

/// A rectangle of pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Window {
    /// The first column, from the left.
    pub x: usize,
    /// The first row, from the top.
    pub y: usize,
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
}

impl Window {
    /// The window with this top-left pixel and this size.
    pub const fn new(x: usize, y: usize, width: usize, height: usize) -> Self {
        Self { x, y, width, height }
    }

    pub(crate) fn of(window: stored::Window) -> Self {
        Self::new(window.x, window.y, window.width, window.height)
    }

    pub(crate) fn stored(self) -> stored::Window {
        stored::Window { x: self.x, y: self.y, width: self.width, height: self.height }
    }
}
