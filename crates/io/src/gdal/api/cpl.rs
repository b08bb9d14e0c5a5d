//! The functions of `cpl_*.h`: errors, options, strings and virtual files.

use super::types::*;
use std::ffi::{c_char, c_int, c_void};

functions! {
    cpl: CplTable;

    fn CPLCalloc(nCount: usize, nSize: usize) -> *mut c_void;
    fn CPLClearRecodeWarningFlags();
    fn CPLGetConfigOption(pszKey: *const c_char, pszDefault: *const c_char) -> *const c_char;
    fn CPLGetThreadLocalConfigOption(pszKey: *const c_char, pszDefault: *const c_char) -> *const c_char;
    fn CPLHTTPSetFetchCallback(pFunc: CPLHTTPFetchCallbackFunc, pUserData: *mut c_void);
    fn CPLPopErrorHandler();
    fn CPLPushErrorHandler(pfnErrorHandlerNew: CPLErrorHandler);
    fn CPLRecode(pszSource: *const c_char, pszSrcEncoding: *const c_char, pszDstEncoding: *const c_char) -> *mut c_char;
    fn CPLSetConfigOption(pszKey: *const c_char, pszValue: *const c_char);
    fn CPLSetCurrentErrorHandlerCatchDebug(bCatchDebug: c_int);
    fn CPLSetErrorHandler(pfnErrorHandlerNew: CPLErrorHandler) -> CPLErrorHandler;
    fn CPLSetThreadLocalConfigOption(pszKey: *const c_char, pszValue: *const c_char);
    fn CSLDestroy(papszStrList: *mut *mut c_char);
    fn VSIFCloseL(fp: *mut VSILFILE) -> c_int;
    fn VSIFOpenL(pszFilename: *const c_char, pszAccess: *const c_char) -> *mut VSILFILE;
    fn VSIFReadL(pBuffer: *mut c_void, nSize: usize, nCount: usize, fp: *mut VSILFILE) -> usize;
    fn VSIFSeekL(fp: *mut VSILFILE, nOffset: u64, nWhence: c_int) -> c_int;
    fn VSIFTellL(fp: *mut VSILFILE) -> u64;
    fn VSIFileFromMemBuffer(
        pszFilename: *const c_char, pabyData: *mut u8, nDataLength: u64, bTakeOwnership: c_int
    ) -> *mut VSILFILE;
    fn VSIFree(pData: *mut c_void);
    fn VSIReadDirRecursive(pszPath: *const c_char) -> *mut *mut c_char;
}
