pub mod gdal;
