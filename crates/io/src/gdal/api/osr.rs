//! The functions of `ogr_srs_api.h`: coordinate reference systems.

use super::types::*;
use std::ffi::{c_char, c_int, c_void};

functions! {
    osr: OsrTable;

    fn OCTDestroyCoordinateTransformation(hCT: OGRCoordinateTransformationH);
    fn OCTNewCoordinateTransformation(
        hSourceSRS: OGRSpatialReferenceH, hTargetSRS: OGRSpatialReferenceH
    ) -> OGRCoordinateTransformationH;
    fn OCTTransformEx(
        hCT: OGRCoordinateTransformationH, nCount: c_int, x: *mut f64, y: *mut f64, z: *mut f64, pabSuccess: *mut c_int
    ) -> c_int;
    fn OSRAutoIdentifyEPSG(hSRS: OGRSpatialReferenceH) -> OGRErr;
    fn OSRExportToWktEx(hSRS: OGRSpatialReferenceH, ppszResult: *mut *mut c_char, papszOptions: CSLConstList) -> OGRErr;
    fn OSRGetAuthorityCode(hSRS: OGRSpatialReferenceH, pszTargetKey: *const c_char) -> *const c_char;
    fn OSRGetAuthorityName(hSRS: OGRSpatialReferenceH, pszTargetKey: *const c_char) -> *const c_char;
    fn OSRGetCoordinateEpoch(hSRS: OGRSpatialReferenceH) -> f64;
    fn OSRGetDataAxisToSRSAxisMapping(hSRS: OGRSpatialReferenceH, pnCount: *mut c_int) -> *const c_int;
    fn OSRImportFromEPSG(hSRS: OGRSpatialReferenceH, nCode: c_int) -> OGRErr;
    fn OSRImportFromESRI(hSRS: OGRSpatialReferenceH, papszPrj: *mut *mut c_char) -> OGRErr;
    fn OSRImportFromWkt(hSRS: OGRSpatialReferenceH, ppszInput: *mut *mut c_char) -> OGRErr;
    fn OSRIsGeographic(hSRS: OGRSpatialReferenceH) -> c_int;
    fn OSRIsSameEx(hSRS1: OGRSpatialReferenceH, hSRS2: OGRSpatialReferenceH, papszOptions: CSLConstList) -> c_int;
    fn OSRNewSpatialReference(pszWKT: *const c_char) -> OGRSpatialReferenceH;
    fn OSRRelease(hSRS: OGRSpatialReferenceH);
    fn OSRSetAxisMappingStrategy(hSRS: OGRSpatialReferenceH, strategy: OSRAxisMappingStrategy);
    fn OSRSetCoordinateEpoch(hSRS: OGRSpatialReferenceH, dfCoordinateEpoch: f64);
    fn OSRSetDataAxisToSRSAxisMapping(
        hSRS: OGRSpatialReferenceH, nMappingSize: c_int, panMapping: *const c_int
    ) -> OGRErr;
    fn OSRSetFromUserInput(hSRS: OGRSpatialReferenceH, pszDefinition: *const c_char) -> OGRErr;
    fn OSRSetPROJSearchPaths(papszPaths: CSLConstList);
}
