//! The functions of `gdal.h` and `gdal_alg.h`: drivers, data sets and rasters.

use super::types::*;
use std::ffi::{c_char, c_int, c_uint, c_void};

functions! {
    gdal: GdalTable;

    fn GDALAddBand(hDS: GDALDatasetH, eType: GDALDataType, papszOptions: CSLConstList) -> CPLErr;
    fn GDALAllRegister();
    fn GDALBuildOverviews(
        hDataset: GDALDatasetH, pszResampling: *const c_char, nOverviews: c_int, panOverviewList: *const c_int,
        nListBands: c_int, panBandList: *const c_int, pfnProgress: GDALProgressFunc, pProgressData: *mut c_void
    ) -> CPLErr;
    fn GDALClose(hDS: GDALDatasetH);
    fn GDALCreate(
        hDriver: GDALDriverH, pszFilename: *const c_char, nXSize: c_int, nYSize: c_int, nBands: c_int,
        eBandType: GDALDataType, papszOptions: CSLConstList
    ) -> GDALDatasetH;
    fn GDALCreateColorTable(eInterp: GDALPaletteInterp) -> GDALColorTableH;
    fn GDALCreateCopy(
        hDriver: GDALDriverH, pszFilename: *const c_char, hSrcDS: GDALDatasetH, bStrict: c_int,
        papszOptions: CSLConstList, pfnProgress: GDALProgressFunc, pProgressData: *mut c_void
    ) -> GDALDatasetH;
    fn GDALCreateGCPTransformer(
        nGCPCount: c_int, pasGCPList: *const GDAL_GCP, nReqOrder: c_int, bReversed: c_int
    ) -> *mut c_void;
    fn GDALCreateMaskBand(hBand: GDALRasterBandH, nFlags: c_int) -> CPLErr;
    fn GDALCreateRasterAttributeTable() -> GDALRasterAttributeTableH;
    fn GDALDataTypeUnion(eType1: GDALDataType, eType2: GDALDataType) -> GDALDataType;
    fn GDALDatasetAddFieldDomain(
        hDS: GDALDatasetH, hFieldDomain: OGRFieldDomainH, ppszFailureReason: *mut *mut c_char
    ) -> bool;
    fn GDALDatasetCommitTransaction(hDS: GDALDatasetH) -> OGRErr;
    fn GDALDatasetCreateLayer(
        hDS: GDALDatasetH, pszName: *const c_char, hSpatialRef: OGRSpatialReferenceH, eGType: OGRwkbGeometryType,
        papszOptions: CSLConstList
    ) -> OGRLayerH;
    fn GDALDatasetExecuteSQL(
        hDS: GDALDatasetH, pszStatement: *const c_char, hSpatialFilter: OGRGeometryH, pszDialect: *const c_char
    ) -> OGRLayerH;
    fn GDALDatasetGetFieldDomain(hDS: GDALDatasetH, pszName: *const c_char) -> OGRFieldDomainH;
    fn GDALDatasetGetFieldDomainNames(hDS: GDALDatasetH, papszOptions: CSLConstList) -> *mut *mut c_char;
    fn GDALDatasetGetLayer(hDS: GDALDatasetH, iLayer: c_int) -> OGRLayerH;
    fn GDALDatasetGetLayerCount(hDS: GDALDatasetH) -> c_int;
    fn GDALDatasetRasterIOEx(
        hDS: GDALDatasetH, eRWFlag: GDALRWFlag, nDSXOff: c_int, nDSYOff: c_int, nDSXSize: c_int, nDSYSize: c_int,
        pBuffer: *mut c_void, nBXSize: c_int, nBYSize: c_int, eBDataType: GDALDataType, nBandCount: c_int,
        panBandCount: *mut c_int, nPixelSpace: i64, nLineSpace: i64, nBandSpace: i64,
        psExtraArg: *mut GDALRasterIOExtraArg
    ) -> CPLErr;
    fn GDALDatasetStartTransaction(hDS: GDALDatasetH, bForce: c_int) -> OGRErr;
    fn GDALDeregisterDriver(hDriver: GDALDriverH);
    fn GDALDestroyColorTable(hTable: GDALColorTableH);
    fn GDALDestroyGCPTransformer(pTransformArg: *mut c_void);
    fn GDALDestroyRasterAttributeTable(hRAT: GDALRasterAttributeTableH);
    fn GDALFlushRasterCache(hBand: GDALRasterBandH) -> CPLErr;
    fn GDALGCPTransform(
        pTransformArg: *mut c_void, bDstToSrc: c_int, nPointCount: c_int, x: *mut f64, y: *mut f64, z: *mut f64,
        panSuccess: *mut c_int
    ) -> c_int;
    fn GDALGCPsToGeoTransform(
        nGCPCount: c_int, pasGCPs: *const GDAL_GCP, padfGeoTransform: *mut f64, bApproxOK: c_int
    ) -> c_int;
    fn GDALGetBandDataset(hBand: GDALRasterBandH) -> GDALDatasetH;
    fn GDALGetBlockSize(hBand: GDALRasterBandH, pnXSize: *mut c_int, pnYSize: *mut c_int);
    fn GDALGetColorEntry(hTable: GDALColorTableH, i: c_int) -> *const GDALColorEntry;
    fn GDALGetColorEntryCount(hTable: GDALColorTableH) -> c_int;
    fn GDALGetDatasetDriver(hDataset: GDALDatasetH) -> GDALDriverH;
    fn GDALGetDefaultRAT(hBand: GDALRasterBandH) -> GDALRasterAttributeTableH;
    fn GDALGetDescription(hObject: GDALMajorObjectH) -> *const c_char;
    fn GDALGetDriver(iDriver: c_int) -> GDALDriverH;
    fn GDALGetDriverByName(pszName: *const c_char) -> GDALDriverH;
    fn GDALGetDriverCount() -> c_int;
    fn GDALGetFileList(hDS: GDALDatasetH) -> *mut *mut c_char;
    fn GDALGetGCPCount(hDS: GDALDatasetH) -> c_int;
    fn GDALGetGCPSpatialRef(hDS: GDALDatasetH) -> OGRSpatialReferenceH;
    fn GDALGetGCPs(hDS: GDALDatasetH) -> *const GDAL_GCP;
    fn GDALGetGeoTransform(hDS: GDALDatasetH, padfTransform: *mut f64) -> CPLErr;
    fn GDALGetMaskBand(hBand: GDALRasterBandH) -> GDALRasterBandH;
    fn GDALGetMaskFlags(hBand: GDALRasterBandH) -> c_int;
    fn GDALGetMetadata(hObject: GDALMajorObjectH, pszDomain: *const c_char) -> CSLConstList;
    fn GDALGetMetadataDomainList(hObject: GDALMajorObjectH) -> *mut *mut c_char;
    fn GDALGetMetadataItem(
        hObject: GDALMajorObjectH, pszName: *const c_char, pszDomain: *const c_char
    ) -> *const c_char;
    fn GDALGetOverview(hBand: GDALRasterBandH, i: c_int) -> GDALRasterBandH;
    fn GDALGetOverviewCount(hBand: GDALRasterBandH) -> c_int;
    fn GDALGetPaletteInterpretation(hTable: GDALColorTableH) -> GDALPaletteInterp;
    fn GDALGetRasterBand(hDS: GDALDatasetH, nBandId: c_int) -> GDALRasterBandH;
    fn GDALGetRasterBandXSize(hBand: GDALRasterBandH) -> c_int;
    fn GDALGetRasterBandYSize(hBand: GDALRasterBandH) -> c_int;
    fn GDALGetRasterCategoryNames(hBand: GDALRasterBandH) -> *mut *mut c_char;
    fn GDALGetRasterColorInterpretation(hBand: GDALRasterBandH) -> GDALColorInterp;
    fn GDALGetRasterColorTable(hBand: GDALRasterBandH) -> GDALColorTableH;
    fn GDALGetRasterCount(hDS: GDALDatasetH) -> c_int;
    fn GDALGetRasterDataType(hBand: GDALRasterBandH) -> GDALDataType;
    fn GDALGetRasterNoDataValue(hBand: GDALRasterBandH, pbSuccess: *mut c_int) -> f64;
    fn GDALGetRasterNoDataValueAsInt64(hBand: GDALRasterBandH, pbSuccess: *mut c_int) -> i64;
    fn GDALGetRasterNoDataValueAsUInt64(hBand: GDALRasterBandH, pbSuccess: *mut c_int) -> u64;
    fn GDALGetRasterOffset(hBand: GDALRasterBandH, pbSuccess: *mut c_int) -> f64;
    fn GDALGetRasterScale(hBand: GDALRasterBandH, pbSuccess: *mut c_int) -> f64;
    fn GDALGetRasterUnitType(hBand: GDALRasterBandH) -> *const c_char;
    fn GDALGetRasterXSize(hDataset: GDALDatasetH) -> c_int;
    fn GDALGetRasterYSize(hDataset: GDALDatasetH) -> c_int;
    fn GDALGetSpatialRef(hDS: GDALDatasetH) -> OGRSpatialReferenceH;
    fn GDALIdentifyDriverEx(
        pszFilename: *const c_char, nIdentifyFlags: c_uint, papszAllowedDrivers: CSLConstList,
        papszFileList: CSLConstList
    ) -> GDALDriverH;
    fn GDALOpenEx(
        pszFilename: *const c_char, nOpenFlags: c_uint, papszAllowedDrivers: CSLConstList,
        papszOpenOptions: CSLConstList, papszSiblingFiles: CSLConstList
    ) -> GDALDatasetH;
    fn GDALRATCreateColumn(
        hRAT: GDALRasterAttributeTableH, pszFieldName: *const c_char, eFieldType: GDALRATFieldType,
        eFieldUsage: GDALRATFieldUsage
    ) -> CPLErr;
    fn GDALRATGetColumnCount(hRAT: GDALRasterAttributeTableH) -> c_int;
    fn GDALRATGetLinearBinning(hRAT: GDALRasterAttributeTableH, pdfRow0Min: *mut f64, pdfBinSize: *mut f64) -> c_int;
    fn GDALRATGetNameOfCol(hRAT: GDALRasterAttributeTableH, iCol: c_int) -> *const c_char;
    fn GDALRATGetRowCount(hRAT: GDALRasterAttributeTableH) -> c_int;
    fn GDALRATGetTableType(hRAT: GDALRasterAttributeTableH) -> GDALRATTableType;
    fn GDALRATGetTypeOfCol(hRAT: GDALRasterAttributeTableH, iCol: c_int) -> GDALRATFieldType;
    fn GDALRATGetUsageOfCol(hRAT: GDALRasterAttributeTableH, iCol: c_int) -> GDALRATFieldUsage;
    fn GDALRATGetValueAsDouble(hRAT: GDALRasterAttributeTableH, iRow: c_int, iField: c_int) -> f64;
    fn GDALRATGetValueAsInt(hRAT: GDALRasterAttributeTableH, iRow: c_int, iField: c_int) -> c_int;
    fn GDALRATGetValueAsString(hRAT: GDALRasterAttributeTableH, iRow: c_int, iField: c_int) -> *const c_char;
    fn GDALRATSetLinearBinning(hRAT: GDALRasterAttributeTableH, dfRow0Min: f64, dfBinSize: f64) -> CPLErr;
    fn GDALRATSetRowCount(hRAT: GDALRasterAttributeTableH, nNewCount: c_int);
    fn GDALRATSetTableType(hRAT: GDALRasterAttributeTableH, eInTableType: GDALRATTableType) -> CPLErr;
    fn GDALRATSetValueAsDouble(hRAT: GDALRasterAttributeTableH, iRow: c_int, iField: c_int, dfValue: f64);
    fn GDALRATSetValueAsInt(hRAT: GDALRasterAttributeTableH, iRow: c_int, iField: c_int, nValue: c_int);
    fn GDALRATSetValueAsString(hRAT: GDALRasterAttributeTableH, iRow: c_int, iField: c_int, pszValue: *const c_char);
    fn GDALRasterIOEx(
        hRBand: GDALRasterBandH, eRWFlag: GDALRWFlag, nDSXOff: c_int, nDSYOff: c_int, nDSXSize: c_int, nDSYSize: c_int,
        pBuffer: *mut c_void, nBXSize: c_int, nBYSize: c_int, eBDataType: GDALDataType, nPixelSpace: i64,
        nLineSpace: i64, psExtraArg: *mut GDALRasterIOExtraArg
    ) -> CPLErr;
    fn GDALSetColorEntry(hTable: GDALColorTableH, i: c_int, poEntry: *const GDALColorEntry);
    fn GDALSetDefaultRAT(hBand: GDALRasterBandH, hRAT: GDALRasterAttributeTableH) -> CPLErr;
    fn GDALSetDescription(hObject: GDALMajorObjectH, pszNewDesc: *const c_char);
    fn GDALSetGCPs2(
        hDS: GDALDatasetH, nGCPCount: c_int, pasGCPList: *const GDAL_GCP, hSRS: OGRSpatialReferenceH
    ) -> CPLErr;
    fn GDALSetGeoTransform(hDS: GDALDatasetH, padfTransform: *mut f64) -> CPLErr;
    fn GDALSetMetadata(hObject: GDALMajorObjectH, papszMD: CSLConstList, pszDomain: *const c_char) -> CPLErr;
    fn GDALSetRasterCategoryNames(hBand: GDALRasterBandH, papszNames: CSLConstList) -> CPLErr;
    fn GDALSetRasterColorInterpretation(hBand: GDALRasterBandH, eColorInterp: GDALColorInterp) -> CPLErr;
    fn GDALSetRasterColorTable(hBand: GDALRasterBandH, hCT: GDALColorTableH) -> CPLErr;
    fn GDALSetRasterNoDataValue(hBand: GDALRasterBandH, dfValue: f64) -> CPLErr;
    fn GDALSetRasterNoDataValueAsInt64(hBand: GDALRasterBandH, nValue: i64) -> CPLErr;
    fn GDALSetRasterNoDataValueAsUInt64(hBand: GDALRasterBandH, nValue: u64) -> CPLErr;
    fn GDALSetRasterOffset(hBand: GDALRasterBandH, dfNewOffset: f64) -> CPLErr;
    fn GDALSetRasterScale(hBand: GDALRasterBandH, dfNewOffset: f64) -> CPLErr;
    fn GDALSetRasterUnitType(hBand: GDALRasterBandH, pszNewValue: *const c_char) -> CPLErr;
    fn GDALSetSpatialRef(hDS: GDALDatasetH, hSRS: OGRSpatialReferenceH) -> CPLErr;
}

/// Closes a data set, and gives its verdict from GDAL 3.7 on. Before that, `GDALClose` returned nothing.
pub unsafe fn close_with_verdict(hDS: GDALDatasetH) -> CPLErr {
    type Close = unsafe extern "C" fn(GDALDatasetH);
    type CloseWithVerdict = unsafe extern "C" fn(GDALDatasetH) -> CPLErr;
    let api = super::loaded();
    // SAFETY: the caller keeps the contract of `GDALClose`, which has the signature that its version is called with.
    unsafe {
        match api.gdal.GDALClose {
            Some(close) if api.version >= super::Version::CLOSE_VERDICT => {
                std::mem::transmute::<Close, CloseWithVerdict>(close)(hDS)
            }
            _ => {
                GDALClose(hDS);
                CE_None
            }
        }
    }
}
