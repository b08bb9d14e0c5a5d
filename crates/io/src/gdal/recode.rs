//! Text encodings, through GDAL's iconv.

use super::api as c;
use super::messages::{quietly, take_warnings};
use super::startup::load;
use super::strings::{c_string, text};
use mapchain_format::map::Text;

/// `None` if the encoding is unknown, or the text is not in it.
pub fn recode_to_utf8(bytes: &[u8], encoding: &str) -> Option<Text> {
    load().ok()?;
    quietly(|| {
        // SAFETY: the arguments are C strings, and the result is ours to free.
        let recoded = unsafe {
            // A warning is the only sign of failure, and GDAL would give each only once.
            c::CPLClearRecodeWarningFlags();
            let allocated = c::CPLRecode(c_string(bytes).as_ptr(), c_string(encoding).as_ptr(), c"UTF-8".as_ptr());
            let recoded = text(allocated);
            c::VSIFree(allocated.cast());
            recoded
        };
        let has_worked = take_warnings().is_empty() && str::from_utf8(&recoded).is_ok();
        has_worked.then_some(recoded)
    })
}
