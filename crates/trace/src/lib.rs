//! The contour tracers of [mapchain](https://docs.rs/mapchain): polygons, isolines, bands and centre lines. Programs
//! should use that crate, since this one's interface changes freely.
//!
//! A [`job::TraceJob`] has three stages. [`input`] turns a raster into rows of keys or of heights. A tracer takes those
//! one by one, and gives geometry in pixels, from the top-left corner of the top-left pixel, with y downwards. That is
//! then georeferenced, generalised and described, and leaves as a [`contour::Contour`].

// Each module uses only those above it.
pub mod geometry;
pub mod levels;
pub mod rows;
mod smooth;
mod union_find;

pub mod isolines;

mod bands;
mod centre_lines;
pub mod polygons;

mod inks;
pub mod scan;
mod sieve;
mod simplify;
pub mod validity;

pub mod contour;
pub mod georeferencing;
pub mod options;

pub mod input;
pub mod preview;
pub mod schema;

pub mod job;

#[cfg(test)]
mod testing;
