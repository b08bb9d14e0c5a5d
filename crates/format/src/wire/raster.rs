//! The head of a raster part.

use super::description::{CrsRecord, TagsRecord};
use super::packing::{packed_head, read_plain};
use super::record::{Record, Size, record};
use super::{Budget, Head};
use crate::map::raster::{
    AttributeTable, BandInfo, ControlPoint, Nodata, Palette, RasterHead, RasterInfo, TableCells, TableColumn,
};
use crate::map::{SampleType, Text};
use crate::raster::Prediction;
use mapchain_codec::error::{Error, Result};

packed_head!(RasterHead as RasterHeadRecord);

/// It has no description, so it is not packed, which would take longer than decoding a block.
pub struct OverviewHead {
    pub raster: RasterHead,
    pub prediction: Option<Prediction>,
}

impl Head for OverviewHead {
    fn to_bytes(&self) -> Result<Vec<u8>> {
        postcard::to_stdvec(&(self.prediction, RasterHeadRecord::of(&self.raster)))
            .map_err(|_| Error::malformed("overview"))
    }

    fn read(bytes: &[u8], budget: Budget) -> Result<Self> {
        let (prediction, rest) = postcard::take_from_bytes(bytes).map_err(|_| Error::malformed("overview"))?;
        Ok(Self { raster: read_plain::<RasterHeadRecord>(rest, budget)?, prediction })
    }
}

record! {
    struct RasterHeadRecord for RasterHead {
        block_width: Size,
        block_height: Size,
        info: RasterRecord,
    }
}

record! {
    struct RasterRecord for RasterInfo {
        width: Size,
        height: Size,
        bands: Vec<BandRecord>,
        shared_mask: bool,
        transform: Option<[f64; 6]>,
        crs: Option<CrsRecord>,
        control_points: Vec<ControlPointRecord>,
        control_crs: Option<CrsRecord>,
        tags: Vec<TagsRecord>,
        overviews: Vec<u32>,
    }
}

record! {
    struct BandRecord for BandInfo {
        sample: SampleTypeRecord,
        interpretation: u32,
        nodata: Option<NodataRecord>,
        own_mask: bool,
        palette: Option<PaletteRecord>,
        categories: Vec<Text>,
        table: Option<AttributeTableRecord>,
        scale: Option<f64>,
        offset: Option<f64>,
        unit: Text,
        description: Text,
        tags: Vec<TagsRecord>,
        bits: Option<u8>,
    }
}

record! {
    enum SampleTypeRecord for SampleType {
        U8,
        I8,
        U16,
        I16,
        U32,
        I32,
        U64,
        I64,
        F16,
        F32,
        F64,
        ComplexI16,
        ComplexI32,
        ComplexF16,
        ComplexF32,
        ComplexF64,
    } ..
}

record! {
    enum NodataRecord for Nodata {
        Real(value: f64),
        Signed(value: i64),
        Unsigned(value: u64),
    }
}

record! {
    struct PaletteRecord for Palette {
        interpretation: u32,
        entries: Vec<[i16; 4]>,
    }
}

record! {
    struct ControlPointRecord for ControlPoint {
        id: Text,
        note: Text,
        pixel: [f64; 2],
        ground: [f64; 3],
    }
}

record! {
    struct AttributeTableRecord for AttributeTable {
        kind: u32,
        binning: Option<[f64; 2]>,
        columns: Vec<TableColumnRecord>,
    }
}

record! {
    struct TableColumnRecord for TableColumn {
        name: Text,
        usage: u32,
        cells: TableCellsRecord,
    }
}

record! {
    enum TableCellsRecord for TableCells {
        Integers(cells: Vec<i32>),
        Reals(cells: Vec<f64>),
        Texts(cells: Vec<Text>),
    }
}
