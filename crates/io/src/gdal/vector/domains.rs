//! Field domains: the codes, range or pattern that a field's values are held to.

use super::schema::{field_kind, field_type, subtype};
use crate::gdal::messages::quietly;
use crate::gdal::strings::{c_string, text, texts};
use crate::gdal::{Dataset, api as c};
use gdal_sys::{OGRCodedValue, OGRField};
use mapchain_codec::error::Result;
use mapchain_format::map::vector::{Domain, DomainRule, FieldKind};
use std::ptr::{null, null_mut};

impl Dataset {
    pub fn domains(&self) -> Result<Vec<Domain>> {
        // SAFETY: the handle is open and owns the domains; a range's union is read as the domain's type says.
        unsafe {
            let list = c::GDALDatasetGetFieldDomainNames(self.0, null_mut());
            let names = texts(list);
            c::CSLDestroy(list);
            let handles =
                names.into_iter().map(|name| (c::GDALDatasetGetFieldDomain(self.0, c_string(&name).as_ptr()), name));
            let read = |(domain, name)| {
                let kind = field_kind(c::OGR_FldDomain_GetFieldType(domain))?;
                let bound = |get: unsafe fn(_, *mut bool) -> *const OGRField| {
                    let mut inclusive = false;
                    let field =
                        get(domain, &mut inclusive).as_ref().filter(|field| c::OGR_RawField_IsUnset(*field) == 0)?;
                    match kind {
                        FieldKind::Integer => Some((field.Integer.into(), inclusive)),
                        FieldKind::Integer64 => Some((field.Integer64 as f64, inclusive)),
                        FieldKind::Real => Some((field.Real, inclusive)),
                        _ => None,
                    }
                };
                let rule = match c::OGR_FldDomain_GetDomainType(domain) {
                    0 => {
                        let codes = c::OGR_CodedFldDomain_GetEnumeration(domain);
                        let codes = (0..).map_while(|i| codes.add(i).as_ref().filter(|code| !code.pszCode.is_null()));
                        DomainRule::Coded(
                            codes
                                .map(|code| {
                                    (text(code.pszCode), (!code.pszValue.is_null()).then(|| text(code.pszValue)))
                                })
                                .collect(),
                        )
                    }
                    1 => DomainRule::Range([bound(c::OGR_RangeFldDomain_GetMin), bound(c::OGR_RangeFldDomain_GetMax)]),
                    _ => DomainRule::Glob(text(c::OGR_GlobFldDomain_GetGlob(domain))),
                };
                Ok(Domain {
                    name,
                    description: text(c::OGR_FldDomain_GetDescription(domain)),
                    kind,
                    subtype: c::OGR_FldDomain_GetFieldSubType(domain),
                    rule,
                })
            };
            handles.filter(|(domain, _)| !domain.is_null()).map(read).collect()
        }
    }

    /// Whether the format took the domain.
    pub(in crate::gdal) fn add_domain(&self, domain: &Domain) -> bool {
        let [name, description] = [&domain.name, &domain.description].map(c_string);
        let (name, description, kind, subtype) =
            (name.as_ptr(), description.as_ptr(), field_type(domain.kind), subtype(domain.subtype));
        // SAFETY: the handle is open, the list of codes ends in nulls, and GDAL copies all that it is given.
        quietly(|| unsafe {
            let handle = match &domain.rule {
                DomainRule::Coded(codes) => {
                    let strings: Vec<_> =
                        codes.iter().map(|(code, value)| (c_string(code), value.as_ref().map(c_string))).collect();
                    let pointers = strings
                        .iter()
                        .map(|(code, value)| (code.as_ptr(), value.as_ref().map_or(null(), |value| value.as_ptr())));
                    let codes: Vec<_> = pointers
                        .chain([(null(), null())])
                        .map(|(code, value)| OGRCodedValue { pszCode: code.cast_mut(), pszValue: value.cast_mut() })
                        .collect();
                    c::OGR_CodedFldDomain_Create(name, description, kind, subtype, codes.as_ptr())
                }
                DomainRule::Range(bounds) => {
                    let fields = bounds.map(|bound| {
                        let mut field: OGRField = std::mem::zeroed();
                        match (bound?.0, domain.kind) {
                            (value, FieldKind::Integer) => field.Integer = value as i32,
                            (value, FieldKind::Integer64) => field.Integer64 = value as i64,
                            (value, _) => field.Real = value,
                        }
                        Some(field)
                    });
                    let [low, high] = [0, 1].map(|i| {
                        (fields[i].as_ref().map_or(null(), std::ptr::from_ref), bounds[i].is_some_and(|bound| bound.1))
                    });
                    c::OGR_RangeFldDomain_Create(name, description, kind, subtype, low.0, low.1, high.0, high.1)
                }
                DomainRule::Glob(pattern) => {
                    c::OGR_GlobFldDomain_Create(name, description, kind, subtype, c_string(pattern).as_ptr())
                }
            };
            let added = !handle.is_null() && c::GDALDatasetAddFieldDomain(self.0, handle, null_mut());
            c::OGR_FldDomain_Destroy(handle);
            added
        })
    }
}
