pub mod parallel;
pub mod raster_reader;
pub mod raster_writer;
