//! The functions of `ogr_api.h`: layers, features, fields and geometries.

use super::types::*;
use std::ffi::{c_char, c_int, c_void};

functions! {
    ogr: OgrTable;

    fn OGR_CodedFldDomain_Create(
        pszName: *const c_char, pszDescription: *const c_char, eFieldType: OGRFieldType, eFieldSubType: OGRFieldSubType,
        enumeration: *const OGRCodedValue
    ) -> OGRFieldDomainH;
    fn OGR_CodedFldDomain_GetEnumeration(hFieldDomain: OGRFieldDomainH) -> *const OGRCodedValue;
    fn OGR_FD_AddFieldDefn(hDefn: OGRFeatureDefnH, hNewField: OGRFieldDefnH);
    fn OGR_FD_AddGeomFieldDefn(hFDefn: OGRFeatureDefnH, hGFldDefn: OGRGeomFieldDefnH);
    fn OGR_FD_GetFieldCount(hDefn: OGRFeatureDefnH) -> c_int;
    fn OGR_FD_GetFieldDefn(hDefn: OGRFeatureDefnH, iField: c_int) -> OGRFieldDefnH;
    fn OGR_FD_GetFieldIndex(hDefn: OGRFeatureDefnH, pszFieldName: *const c_char) -> c_int;
    fn OGR_FD_GetGeomFieldCount(hFDefn: OGRFeatureDefnH) -> c_int;
    fn OGR_FD_GetGeomFieldDefn(hFDefn: OGRFeatureDefnH, i: c_int) -> OGRGeomFieldDefnH;
    fn OGR_F_Create(hDefn: OGRFeatureDefnH) -> OGRFeatureH;
    fn OGR_F_Destroy(hFeat: OGRFeatureH);
    fn OGR_F_GetFID(hFeat: OGRFeatureH) -> i64;
    fn OGR_F_GetFieldAsBinary(hFeat: OGRFeatureH, iField: c_int, pnBytes: *mut c_int) -> *mut u8;
    fn OGR_F_GetFieldAsDateTimeEx(
        hFeat: OGRFeatureH, iField: c_int, pnYear: *mut c_int, pnMonth: *mut c_int, pnDay: *mut c_int,
        pnHour: *mut c_int, pnMinute: *mut c_int, pfSecond: *mut f32, pnTZFlag: *mut c_int
    ) -> c_int;
    fn OGR_F_GetFieldAsDouble(hFeat: OGRFeatureH, iField: c_int) -> f64;
    fn OGR_F_GetFieldAsDoubleList(hFeat: OGRFeatureH, iField: c_int, pnCount: *mut c_int) -> *const f64;
    fn OGR_F_GetFieldAsInteger64(hFeat: OGRFeatureH, iField: c_int) -> i64;
    fn OGR_F_GetFieldAsInteger64List(hFeat: OGRFeatureH, iField: c_int, pnCount: *mut c_int) -> *const i64;
    fn OGR_F_GetFieldAsIntegerList(hFeat: OGRFeatureH, iField: c_int, pnCount: *mut c_int) -> *const c_int;
    fn OGR_F_GetFieldAsString(hFeat: OGRFeatureH, iField: c_int) -> *const c_char;
    fn OGR_F_GetFieldAsStringList(hFeat: OGRFeatureH, iField: c_int) -> *mut *mut c_char;
    fn OGR_F_GetFieldDefnRef(hFeat: OGRFeatureH, i: c_int) -> OGRFieldDefnH;
    fn OGR_F_GetGeomFieldCount(hFeat: OGRFeatureH) -> c_int;
    fn OGR_F_GetGeomFieldRef(hFeat: OGRFeatureH, iField: c_int) -> OGRGeometryH;
    fn OGR_F_GetNativeData(hFeat: OGRFeatureH) -> *const c_char;
    fn OGR_F_GetStyleString(hFeat: OGRFeatureH) -> *const c_char;
    fn OGR_F_IsFieldNull(hFeat: OGRFeatureH, iField: c_int) -> c_int;
    fn OGR_F_IsFieldSetAndNotNull(hFeat: OGRFeatureH, iField: c_int) -> c_int;
    fn OGR_F_SetFID(hFeat: OGRFeatureH, nFID: i64) -> OGRErr;
    fn OGR_F_SetFieldBinary(hFeat: OGRFeatureH, iField: c_int, nBytes: c_int, pabyData: *const c_void);
    fn OGR_F_SetFieldDateTimeEx(
        hFeat: OGRFeatureH, iField: c_int, nYear: c_int, nMonth: c_int, nDay: c_int, nHour: c_int, nMinute: c_int,
        fSecond: f32, nTZFlag: c_int
    );
    fn OGR_F_SetFieldDouble(hFeat: OGRFeatureH, iField: c_int, dfValue: f64);
    fn OGR_F_SetFieldDoubleList(hFeat: OGRFeatureH, iField: c_int, nCount: c_int, padfValues: *const f64);
    fn OGR_F_SetFieldInteger64(hFeat: OGRFeatureH, iField: c_int, nValue: i64);
    fn OGR_F_SetFieldInteger64List(hFeat: OGRFeatureH, iField: c_int, nCount: c_int, panValues: *const i64);
    fn OGR_F_SetFieldIntegerList(hFeat: OGRFeatureH, iField: c_int, nCount: c_int, panValues: *const c_int);
    fn OGR_F_SetFieldNull(hFeat: OGRFeatureH, iField: c_int);
    fn OGR_F_SetFieldString(hFeat: OGRFeatureH, iField: c_int, pszValue: *const c_char);
    fn OGR_F_SetFieldStringList(hFeat: OGRFeatureH, iField: c_int, papszValues: CSLConstList);
    fn OGR_F_SetGeomFieldDirectly(hFeat: OGRFeatureH, iField: c_int, hGeom: OGRGeometryH) -> OGRErr;
    fn OGR_F_SetStyleString(hFeat: OGRFeatureH, pszStyle: *const c_char);
    fn OGR_FldDomain_Destroy(hFieldDomain: OGRFieldDomainH);
    fn OGR_FldDomain_GetDescription(hFieldDomain: OGRFieldDomainH) -> *const c_char;
    fn OGR_FldDomain_GetDomainType(hFieldDomain: OGRFieldDomainH) -> OGRFieldDomainType;
    fn OGR_FldDomain_GetFieldSubType(hFieldDomain: OGRFieldDomainH) -> OGRFieldSubType;
    fn OGR_FldDomain_GetFieldType(hFieldDomain: OGRFieldDomainH) -> OGRFieldType;
    fn OGR_Fld_Create(pszName: *const c_char, eType: OGRFieldType) -> OGRFieldDefnH;
    fn OGR_Fld_Destroy(hDefn: OGRFieldDefnH);
    fn OGR_Fld_GetAlternativeNameRef(hDefn: OGRFieldDefnH) -> *const c_char;
    #[since(3, 7)]
    fn OGR_Fld_GetComment(hDefn: OGRFieldDefnH) -> *const c_char;
    fn OGR_Fld_GetDefault(hDefn: OGRFieldDefnH) -> *const c_char;
    fn OGR_Fld_GetDomainName(hDefn: OGRFieldDefnH) -> *const c_char;
    fn OGR_Fld_GetNameRef(hDefn: OGRFieldDefnH) -> *const c_char;
    fn OGR_Fld_GetPrecision(hDefn: OGRFieldDefnH) -> c_int;
    fn OGR_Fld_GetSubType(hDefn: OGRFieldDefnH) -> OGRFieldSubType;
    fn OGR_Fld_GetType(hDefn: OGRFieldDefnH) -> OGRFieldType;
    fn OGR_Fld_GetWidth(hDefn: OGRFieldDefnH) -> c_int;
    fn OGR_Fld_IsNullable(hDefn: OGRFieldDefnH) -> c_int;
    fn OGR_Fld_IsUnique(hDefn: OGRFieldDefnH) -> c_int;
    fn OGR_Fld_SetAlternativeName(hDefn: OGRFieldDefnH, pszAlternativeName: *const c_char);
    fn OGR_Fld_SetDefault(hDefn: OGRFieldDefnH, pszDefault: *const c_char);
    fn OGR_Fld_SetDomainName(hDefn: OGRFieldDefnH, pszFieldName: *const c_char);
    fn OGR_Fld_SetNullable(hDefn: OGRFieldDefnH, bNullableIn: c_int);
    fn OGR_Fld_SetPrecision(hDefn: OGRFieldDefnH, nPrecision: c_int);
    fn OGR_Fld_SetSubType(hDefn: OGRFieldDefnH, eSubType: OGRFieldSubType);
    fn OGR_Fld_SetUnique(hDefn: OGRFieldDefnH, bUniqueIn: c_int);
    fn OGR_Fld_SetWidth(hDefn: OGRFieldDefnH, nNewWidth: c_int);
    fn OGR_GFld_Create(pszName: *const c_char, eType: OGRwkbGeometryType) -> OGRGeomFieldDefnH;
    fn OGR_GFld_Destroy(hDefn: OGRGeomFieldDefnH);
    fn OGR_GFld_GetNameRef(hDefn: OGRGeomFieldDefnH) -> *const c_char;
    fn OGR_GFld_GetSpatialRef(hDefn: OGRGeomFieldDefnH) -> OGRSpatialReferenceH;
    fn OGR_GFld_GetType(hDefn: OGRGeomFieldDefnH) -> OGRwkbGeometryType;
    fn OGR_GFld_IsNullable(hDefn: OGRGeomFieldDefnH) -> c_int;
    fn OGR_GFld_SetNullable(hDefn: OGRGeomFieldDefnH, bNullableIn: c_int);
    fn OGR_GFld_SetSpatialRef(hDefn: OGRGeomFieldDefnH, hSRS: OGRSpatialReferenceH);
    fn OGR_G_CreateFromWkbEx(
        pabyData: *const c_void, hSRS: OGRSpatialReferenceH, phGeometry: *mut OGRGeometryH, nBytes: usize
    ) -> OGRErr;
    fn OGR_G_CreateFromWkt(
        ppszData: *mut *mut c_char, hSRS: OGRSpatialReferenceH, phGeometry: *mut OGRGeometryH
    ) -> OGRErr;
    fn OGR_G_CreateGeometryFromJson(pszJson: *const c_char) -> OGRGeometryH;
    fn OGR_G_DestroyGeometry(hGeom: OGRGeometryH);
    fn OGR_G_ExportToIsoWkb(hGeom: OGRGeometryH, eOrder: OGRwkbByteOrder, pabyDstBuffer: *mut u8) -> OGRErr;
    fn OGR_G_GetLinearGeometry(
        hGeom: OGRGeometryH, dfMaxAngleStepSizeDegrees: f64, papszOptions: *mut *mut c_char
    ) -> OGRGeometryH;
    fn OGR_G_HasCurveGeometry(hGeom: OGRGeometryH, bLookForNonLinear: c_int) -> c_int;
    fn OGR_G_WkbSizeEx(hGeom: OGRGeometryH) -> usize;
    fn OGR_GlobFldDomain_Create(
        pszName: *const c_char, pszDescription: *const c_char, eFieldType: OGRFieldType, eFieldSubType: OGRFieldSubType,
        pszGlob: *const c_char
    ) -> OGRFieldDomainH;
    fn OGR_GlobFldDomain_GetGlob(hFieldDomain: OGRFieldDomainH) -> *const c_char;
    fn OGR_L_CreateFeature(hLayer: OGRLayerH, hFeat: OGRFeatureH) -> OGRErr;
    fn OGR_L_CreateField(hLayer: OGRLayerH, hField: OGRFieldDefnH, bApproxOK: c_int) -> OGRErr;
    fn OGR_L_CreateGeomField(hLayer: OGRLayerH, hFieldDefn: OGRGeomFieldDefnH, bForce: c_int) -> OGRErr;
    fn OGR_L_GetFIDColumn(hLayer: OGRLayerH) -> *const c_char;
    fn OGR_L_GetFeatureCount(hLayer: OGRLayerH, bForce: c_int) -> i64;
    fn OGR_L_GetLayerDefn(hLayer: OGRLayerH) -> OGRFeatureDefnH;
    fn OGR_L_GetName(hLayer: OGRLayerH) -> *const c_char;
    fn OGR_L_GetNextFeature(hLayer: OGRLayerH) -> OGRFeatureH;
    fn OGR_L_GetSpatialRef(hLayer: OGRLayerH) -> OGRSpatialReferenceH;
    fn OGR_L_ResetReading(hLayer: OGRLayerH);
    fn OGR_RangeFldDomain_Create(
        pszName: *const c_char, pszDescription: *const c_char, eFieldType: OGRFieldType, eFieldSubType: OGRFieldSubType,
        psMin: *const OGRField, bMinIsInclusive: bool, psMax: *const OGRField, bMaxIsInclusive: bool
    ) -> OGRFieldDomainH;
    fn OGR_RangeFldDomain_GetMax(hFieldDomain: OGRFieldDomainH, pbIsInclusiveOut: *mut bool) -> *const OGRField;
    fn OGR_RangeFldDomain_GetMin(hFieldDomain: OGRFieldDomainH, pbIsInclusiveOut: *mut bool) -> *const OGRField;
    fn OGR_RawField_IsUnset(puField: *const OGRField) -> c_int;
}
