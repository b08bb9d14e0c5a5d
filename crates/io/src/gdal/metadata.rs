//! The metadata of data sets, bands and layers.

use super::api as c;
use super::strings::{StringList, c_string, take_texts, text, texts};
use foldhash::HashSet;
use mapchain_format::map::{Tags, Text, shown};
use std::ffi::CStr;

/// Domains that describe how a file is laid out, or that GDAL makes up, and not the map.
const NOT_CONTENT: [&[u8]; 7] = [
    b"IMAGE_STRUCTURE",
    b"SUBDATASETS",
    b"DERIVED_SUBDATASETS",
    b"xml:VRT",
    b"vrt_sources",
    b"SHAPEFILE",
    b"LocationInfo",
];

/// One value; empty if it is not set.
///
/// # Safety
/// `object` is live.
pub unsafe fn item(object: c::GDALMajorObjectH, domain: &CStr, key: &CStr) -> Text {
    // SAFETY: the caller's promise; GDAL owns the string.
    unsafe { text(c::GDALGetMetadataItem(object, key.as_ptr(), domain.as_ptr())) }
}

/// # Safety
/// `object` is live.
pub unsafe fn read_tags(object: c::GDALMajorObjectH) -> Vec<Tags> {
    // SAFETY: the caller's promise, and the list is ours to free.
    let mut domains = unsafe { take_texts(c::GDALGetMetadataDomainList(object)) };
    // Not every driver lists the default domain.
    domains.push(Text::new());
    domains.sort();
    domains.dedup();
    domains.retain(|domain| !NOT_CONTENT.contains(&domain.as_slice()));

    let mut tags = Vec::new();
    for domain in domains {
        // SAFETY: the caller's promise; GDAL owns the list.
        let lines = unsafe { texts(c::GDALGetMetadata(object, c_string(&domain).as_ptr())) };
        if !lines.is_empty() {
            tags.push(Tags { domain, lines });
        }
    }
    tags
}

/// # Safety
/// `object` is live.
pub unsafe fn write_tags(object: c::GDALMajorObjectH, tags: &[Tags]) {
    for Tags { domain, lines } in tags {
        // SAFETY: the caller's promise; GDAL copies the strings.
        unsafe { c::GDALSetMetadata(object, StringList::new(lines).as_ptr(), c_string(domain).as_ptr()) };
    }
}

/// The keys, or for a document the domain, of all in `wanted` that `found` lacks.
pub fn missing_tags(wanted: &[Tags], found: &[Tags]) -> Vec<String> {
    let mut missing = Vec::new();
    for Tags { domain, lines } in wanted {
        let same_domain = found.iter().filter(|other| other.domain == *domain);
        let kept: HashSet<&Text> = same_domain.flat_map(|other| &other.lines).collect();
        // Formats lay a document out anew, so it counts as kept if there is one.
        let is_document = domain.starts_with(b"xml:") || domain.starts_with(b"json:");
        for line in lines {
            if is_document && kept.is_empty() {
                missing.push(shown(domain).into_owned());
            } else if !is_document && !kept.contains(line) {
                let key = line.split(|&byte| byte == b'=').next().unwrap_or_default();
                missing.push(shown(key).into_owned());
            }
        }
    }
    missing
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tags(domain: &str, lines: &[&str]) -> Tags {
        Tags { domain: domain.into(), lines: lines.iter().map(|&line| line.into()).collect() }
    }

    #[test]
    fn a_changed_value_is_missing_but_a_document_laid_out_anew_is_not() {
        let wanted =
            [tags("", &["A=1", "B=2"]), tags("OWN", &["C=3"]), tags("xml:XMP", &["<a/>"]), tags("json:X", &["{}"])];
        let found = [tags("", &["A=1", "B=3", "C=3"]), tags("xml:XMP", &["<a></a>"])];
        assert_eq!(missing_tags(&wanted, &found), ["B", "C", "json:X"]);
    }
}
