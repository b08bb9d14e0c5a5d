//! Other people's files for [mapchain](https://docs.rs/mapchain), as sources and sinks of rasters, features and tiles,
//! and all that is particular to the operating system. Programs should use the `mapchain` crate, since this one's
//! interface changes freely.

pub mod encoding;
pub mod os;
pub mod spools;

cfg_if::cfg_if! {
    if #[cfg(feature = "formats")] {
        pub mod bulk;
        pub mod by_content;
        pub mod files;
        pub mod gdal;
        pub mod geojson;
        mod left_out;
        pub mod mapc_file;
        mod misread;
        pub mod netpbm;
        pub mod open;
        pub mod outlet;
        mod overlooked;
        pub mod overviews;
        mod plain_text;
        pub mod reprojector;
        pub mod scratch;
        pub mod shapefile;
        pub mod signature;
        pub mod staging;
        pub mod text_formats;
        mod text_grid;
        mod tiff_tiles;
        pub mod tiles;
        pub mod vector_file;

        mod tables;
    }
}
