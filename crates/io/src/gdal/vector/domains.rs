//! Field domains: the codes, range or pattern that a field's values are held to.

use super::schema::{field_kind, field_type, known_subtype};
use crate::gdal::messages::quietly;
use crate::gdal::strings::{c_string, take_texts, text};
use crate::gdal::{Dataset, api as c};
use mapchain_codec::error::Result;
use mapchain_format::map::Text;
use mapchain_format::map::vector::{Domain, DomainRule, FieldKind};
use std::ffi::CStr;
use std::ptr::{null, null_mut};

/// An end of a range: its value, and whether that is allowed itself.
type Bound = Option<(f64, bool)>;

impl Dataset {
    pub fn domains(&self) -> Result<Vec<Domain>> {
        let mut domains = Vec::new();
        // SAFETY: the handle is open and owns the domains; the list of their names is ours to free.
        unsafe {
            for name in take_texts(c::GDALDatasetGetFieldDomainNames(self.handle, null())) {
                let domain = c::GDALDatasetGetFieldDomain(self.handle, c_string(&name).as_ptr());
                if !domain.is_null() {
                    domains.push(read_domain(domain, name)?);
                }
            }
        }
        Ok(domains)
    }

    /// Whether the format took the domain.
    pub(in crate::gdal) fn add_domain(&self, domain: &Domain) -> bool {
        quietly(|| {
            let handle = create_domain(domain);
            // SAFETY: the data set is open, and copies the domain, which is ours to free.
            unsafe {
                let is_added = !handle.is_null() && c::GDALDatasetAddFieldDomain(self.handle, handle, null_mut());
                c::OGR_FldDomain_Destroy(handle);
                is_added
            }
        })
    }
}

/// # Safety
/// `domain` is live.
unsafe fn read_domain(domain: c::OGRFieldDomainH, name: Text) -> Result<Domain> {
    // SAFETY: the caller's promise, and each kind of domain is read by its own functions.
    unsafe {
        let kind = field_kind(c::OGR_FldDomain_GetFieldType(domain))?;
        let rule = match c::OGR_FldDomain_GetDomainType(domain) {
            c::OFDT_CODED => DomainRule::Coded(read_codes(domain)),
            c::OFDT_RANGE => DomainRule::Range([
                read_bound(domain, kind, c::OGR_RangeFldDomain_GetMin),
                read_bound(domain, kind, c::OGR_RangeFldDomain_GetMax),
            ]),
            _ => DomainRule::Glob(text(c::OGR_GlobFldDomain_GetGlob(domain))),
        };
        let description = text(c::OGR_FldDomain_GetDescription(domain));
        Ok(Domain { name, description, kind, subtype: c::OGR_FldDomain_GetFieldSubType(domain), rule })
    }
}

/// # Safety
/// `domain` is a live domain of codes.
unsafe fn read_codes(domain: c::OGRFieldDomainH) -> Vec<(Text, Option<Text>)> {
    let mut codes = Vec::new();
    // SAFETY: the caller's promise; the list ends with an entry whose code is null.
    unsafe {
        let list = c::OGR_CodedFldDomain_GetEnumeration(domain);
        while let Some(entry) = list.add(codes.len()).as_ref()
            && !entry.pszCode.is_null()
        {
            let meaning = (!entry.pszValue.is_null()).then(|| text(entry.pszValue));
            codes.push((text(entry.pszCode), meaning));
        }
    }
    codes
}

/// # Safety
/// `domain` is a live range of this kind, and `get` is GDAL's function for one of its ends.
unsafe fn read_bound(
    domain: c::OGRFieldDomainH,
    kind: FieldKind,
    get: unsafe fn(c::OGRFieldDomainH, *mut bool) -> *const c::OGRField,
) -> Bound {
    let mut is_inclusive = false;
    // SAFETY: the caller's promise, and the union is read as the kind says.
    let value = unsafe {
        let field = get(domain, &mut is_inclusive).as_ref()?;
        if c::OGR_RawField_IsUnset(field) != 0 {
            return None;
        }
        match kind {
            FieldKind::Integer => field.Integer.into(),
            FieldKind::Integer64 => field.Integer64 as f64,
            FieldKind::Real => field.Real,
            _ => return None,
        }
    };
    Some((value, is_inclusive))
}

/// A new domain, which the caller destroys; null if GDAL refuses it.
fn create_domain(domain: &Domain) -> c::OGRFieldDomainH {
    let labels = [&domain.name, &domain.description].map(c_string);
    let [name, description] = labels.each_ref().map(|label| label.as_ptr());
    let field_type = field_type(domain.kind);
    let subtype = known_subtype(domain.subtype);
    match &domain.rule {
        DomainRule::Coded(codes) => {
            let strings: Vec<_> =
                codes.iter().map(|(code, meaning)| (c_string(code), meaning.as_ref().map(c_string))).collect();
            let mut list = Vec::new();
            for (code, meaning) in &strings {
                let meaning = meaning.as_deref().map_or(null(), CStr::as_ptr);
                list.push(c::OGRCodedValue { pszCode: code.as_ptr(), pszValue: meaning });
            }
            list.push(c::OGRCodedValue { pszCode: null(), pszValue: null() });
            // SAFETY: the list ends in nulls, and GDAL copies all that it is given.
            unsafe { c::OGR_CodedFldDomain_Create(name, description, field_type, subtype, list.as_ptr()) }
        }
        DomainRule::Range(bounds) => {
            let fields = bounds.map(|bound| bound.map(|(value, _)| raw_field(value, domain.kind)));
            let [min, max] = fields.each_ref().map(|field| field.as_ref().map_or(null(), std::ptr::from_ref));
            let [has_min, has_max] = bounds.map(|bound| bound.is_some_and(|(_, is_inclusive)| is_inclusive));
            // SAFETY: each end is null or a field, and GDAL copies all that it is given.
            unsafe { c::OGR_RangeFldDomain_Create(name, description, field_type, subtype, min, has_min, max, has_max) }
        }
        // SAFETY: GDAL copies the strings.
        DomainRule::Glob(pattern) => unsafe {
            c::OGR_GlobFldDomain_Create(name, description, field_type, subtype, c_string(pattern).as_ptr())
        },
    }
}

fn raw_field(value: f64, kind: FieldKind) -> c::OGRField {
    // SAFETY: the union holds only numbers. GDAL reads all of it, to look for the markers of an unset field.
    let mut field: c::OGRField = unsafe { std::mem::zeroed() };
    match kind {
        FieldKind::Integer => field.Integer = value as i32,
        FieldKind::Integer64 => field.Integer64 = value as i64,
        _ => field.Real = value,
    }
    field
}
