//! GDAL's handles, constants and structures, by the names of its headers.

use std::ffi::{c_char, c_int, c_short, c_uint, c_void};

handles! {
    GDALColorTableH,
    GDALDatasetH,
    GDALDriverH,
    GDALMajorObjectH,
    GDALRasterAttributeTableH,
    GDALRasterBandH,
    OGRCoordinateTransformationH,
    OGRFeatureDefnH,
    OGRFeatureH,
    OGRFieldDefnH,
    OGRFieldDomainH,
    OGRGeomFieldDefnH,
    OGRGeometryH,
    OGRLayerH,
    OGRSpatialReferenceH,
}

/// The classes that have a description and metadata.
macro_rules! major_objects {
    ($($handle:ident),*) => {$(
        impl From<$handle> for GDALMajorObjectH {
            fn from(handle: $handle) -> Self {
                Self(handle.0)
            }
        }
    )*};
}

major_objects!(GDALDatasetH, GDALDriverH, GDALRasterBandH, OGRLayerH);

enumerations! {
    type CPLErr = c_uint { CE_None = 0, CE_Warning = 2, CE_Failure = 3 }
    type OGRErr = c_int { OGRERR_NONE = 0 }
    type GDALRWFlag = c_uint { GF_Read = 0, GF_Write = 1 }
    type GDALDataType = c_uint {
        GDT_Unknown = 0,
        GDT_Byte = 1,
        GDT_UInt16 = 2,
        GDT_Int16 = 3,
        GDT_UInt32 = 4,
        GDT_Int32 = 5,
        GDT_Float32 = 6,
        GDT_Float64 = 7,
        GDT_CInt16 = 8,
        GDT_CInt32 = 9,
        GDT_CFloat32 = 10,
        GDT_CFloat64 = 11,
        GDT_UInt64 = 12,
        GDT_Int64 = 13,
        #[since(3, 7)]
        GDT_Int8 = 14,
        #[since(3, 11)]
        GDT_Float16 = 15,
        #[since(3, 11)]
        GDT_CFloat16 = 16,
    }
    type GDALColorInterp = c_uint {
        GCI_GrayIndex = 1,
        GCI_RedBand = 3,
        GCI_GreenBand = 4,
        GCI_BlueBand = 5,
        GCI_YCbCr_CrBand = 16,
        #[since(3, 10)]
        GCI_SAR_End = 39,
    }
    type GDALPaletteInterp = c_uint { GPI_HLS = 3 }
    type GDALRATFieldType = c_uint {
        GFT_Integer = 0,
        GFT_Real = 1,
        GFT_String = 2,
        #[since(3, 12)]
        GFT_Boolean = 3,
        #[since(3, 12)]
        GFT_DateTime = 4,
        #[since(3, 12)]
        GFT_WKBGeometry = 5,
    }
    type GDALRATFieldUsage = c_uint { GFU_AlphaMax = 17 }
    type GDALRATTableType = c_uint { GRTT_ATHEMATIC = 1 }
    type OGRFieldType = c_uint {
        OFTInteger = 0,
        OFTIntegerList = 1,
        OFTReal = 2,
        OFTRealList = 3,
        OFTString = 4,
        OFTStringList = 5,
        OFTBinary = 8,
        OFTDate = 9,
        OFTTime = 10,
        OFTDateTime = 11,
        OFTInteger64 = 12,
        OFTInteger64List = 13,
    }
    type OGRFieldSubType = c_uint { OFSTNone = 0, OFSTUUID = 5 }
    type OGRFieldDomainType = c_uint { OFDT_CODED = 0, OFDT_RANGE = 1 }
    type OGRwkbGeometryType = c_uint { wkbUnknown = 0, wkbPolyhedralSurface = 15, wkbTriangle = 17, wkbNone = 100 }
    type OGRwkbByteOrder = c_uint { wkbNDR = 1 }
    type OSRAxisMappingStrategy = c_uint { OAMS_TRADITIONAL_GIS_ORDER = 0 }
    // The headers have no types for these.
    type OpenFlags = c_uint { GDAL_OF_UPDATE = 1, GDAL_OF_RASTER = 2, GDAL_OF_VECTOR = 4 }
    type MaskFlags = c_int { GMF_PER_DATASET = 2 }
    type Whence = c_int { SEEK_SET = 0, SEEK_END = 2 }
}

structures! {
    struct GDAL_GCP {
        pszId: *const c_char,
        pszInfo: *const c_char,
        dfGCPPixel: f64,
        dfGCPLine: f64,
        dfGCPX: f64,
        dfGCPY: f64,
        dfGCPZ: f64,
    }
    struct GDALColorEntry { c1: c_short, c2: c_short, c3: c_short, c4: c_short }
    struct OGRCodedValue { pszCode: *const c_char, pszValue: *const c_char }
    struct CPLHTTPResult {
        nStatus: c_int,
        pszContentType: *mut c_char,
        pszErrBuf: *mut c_char,
        nDataLen: c_int,
        nDataAlloc: c_int,
        pabyData: *mut u8,
        papszHeaders: *mut *mut c_char,
        nMimePartCount: c_int,
        pasMimePart: *mut CPLMimePart,
    }
}

/// The members that we use, and the largest of the others.
#[derive(Clone, Copy)]
#[repr(C)]
pub union OGRField {
    pub Integer: c_int,
    pub Integer64: i64,
    pub Real: f64,
    list: [usize; 2],
    markers: [c_int; 3],
}

// These are only ever pointed to.
#[repr(C)]
pub struct CPLMimePart([u8; 0]);
#[repr(C)]
pub struct GDALRasterIOExtraArg([u8; 0]);
#[repr(C)]
pub struct VSILFILE([u8; 0]);

pub type CSLConstList = *const *const c_char;

callbacks! {
    type CPLErrorHandler = fn(eErrClass: CPLErr, nErrorNum: c_int, pszMsg: *const c_char);
    type GDALProgressFunc = fn(dfComplete: f64, pszMessage: *const c_char, pProgressArg: *mut c_void) -> c_int;
    type CPLHTTPFetchWriteFunc = fn(pBuffer: *mut c_void, nSize: usize, nMemb: usize, pWriteArg: *mut c_void) -> usize;
    type CPLHTTPFetchCallbackFunc = fn(
        pszURL: *const c_char, papszOptions: CSLConstList, pfnProgress: GDALProgressFunc, pProgressArg: *mut c_void,
        pfnWrite: CPLHTTPFetchWriteFunc, pWriteArg: *mut c_void, pUserData: *mut c_void
    ) -> *mut CPLHTTPResult;
}
