//! Compares our declarations with GDAL's headers, by having a C++ compiler check a `static_assert` for each.
//!
//! The headers are those that `gdal-config --cflags` names, unless `MAPCHAIN_GDAL_CFLAGS` has other compiler flags.

use super::*;
use std::io::Write;
use std::process::Command;

const PRELUDE: &str = r#"
// With this, the headers of some releases make the handles of OGR distinct types.
#define DEBUG
#include <cpl_conv.h>
#include <cpl_http.h>
#include <gdal_alg.h>
#include <ogr_api.h>
#include <ogr_srs_api.h>
#include <cstddef>
#include <type_traits>

using c_char = char; using c_short = short; using c_int = int; using c_uint = unsigned; using c_void = void;
using u8 = unsigned char; using i64 = long long; using u64 = unsigned long long; using usize = size_t;
using f32 = float; using f64 = double;
using OpenFlags = unsigned; using MaskFlags = int; using Whence = int;

// A type without the `const`s, which come and go between releases, and with one spelling for each size of integer.
template <class T> struct Plain { using type = T; };
template <class T> using plain = typename Plain<T>::type;
template <class T> struct Plain<const T> : Plain<T> {};
template <class T> struct Plain<T *> { using type = plain<T> *; };
template <> struct Plain<long> { using type = std::conditional_t<sizeof(long) == 8, long long, int>; };
template <> struct Plain<unsigned long> { using type = std::make_unsigned_t<plain<long>>; };
template <class R, class... P> struct Plain<R(P...)> { using type = plain<R>(plain<P>...); };

template <class Ours, class Theirs> constexpr bool same = std::is_same_v<plain<Ours>, plain<Theirs>>;
// Some functions have come to return a status, in a register that a caller may leave unread.
template <class... P, class... Q> constexpr bool same<void(P...), CPLErr(Q...)> = same<void(P...), void(Q...)>;
"#;

/// The C++ spelling of a Rust type.
fn spelt(rust: &str) -> String {
    let words = rust.replace('*', " ");
    let mut words = words.split_whitespace().rev();
    let pointee = words.next().unwrap_or("void");
    format!("{pointee}{}", "*".repeat(words.count()))
}

fn signature(parameters: &[&str], result: &str) -> String {
    let parameters: Vec<_> = parameters.iter().map(|parameter| spelt(parameter)).collect();
    format!("{}({})", spelt(result), parameters.join(", "))
}

pub fn function(name: &str, parameters: &[&str], result: &str) -> String {
    format!("static_assert(same<{}, decltype({name})>);", signature(parameters, result))
}

pub fn callback(name: &str, parameters: &[&str], result: &str) -> String {
    format!("static_assert(same<std::add_pointer_t<{}>, {name}>);", signature(parameters, result))
}

pub fn constant(name: &str, value: u32) -> String {
    format!("static_assert({name} == {value});")
}

pub fn layout<T>(name: &str) -> String {
    format!("static_assert(sizeof({name}) == {} && alignof({name}) == {});", size_of::<T>(), align_of::<T>())
}

pub fn field(structure: &str, name: &str, rust: &str, offset: usize) -> String {
    let has_type = format!("same<{}, decltype({structure}::{name})>", spelt(rust));
    format!("static_assert({has_type} && offsetof({structure}, {name}) == {offset});")
}

/// Limits an assertion to the releases from `version` on, if one is given.
pub fn since(version: &[u32], assertion: String) -> String {
    match version {
        [major, minor] => {
            format!("#if GDAL_VERSION_NUM >= GDAL_COMPUTE_VERSION({major}, {minor}, 0)\n{assertion}\n#endif")
        }
        _ => assertion,
    }
}

fn all_assertions() -> Vec<String> {
    let Version(major, minor) = Version::CLOSE_VERDICT;
    let by_hand = vec![
        function("GDALVersionInfo", &["*const c_char"], "*const c_char"),
        since(&[major, minor], function("GDALClose", &["GDALDatasetH"], "CPLErr")),
        layout::<OGRField>("OGRField"),
        field("OGRField", "Integer", "c_int", 0),
        field("OGRField", "Integer64", "i64", 0),
        field("OGRField", "Real", "f64", 0),
    ];
    let lists = [
        by_hand,
        enumeration_assertions(),
        structure_assertions(),
        callback_assertions(),
        CplTable::assertions(),
        GdalTable::assertions(),
        OgrTable::assertions(),
        OsrTable::assertions(),
    ];
    lists.concat()
}

fn compiler_flags() -> Option<String> {
    if let Ok(flags) = std::env::var("MAPCHAIN_GDAL_CFLAGS") {
        return Some(flags);
    }
    let config = Command::new("gdal-config").arg("--cflags").output().ok()?;
    String::from_utf8(config.stdout).ok()
}

/// What the compiler has to say against the assertions; `None` without the headers or a compiler.
fn complaints(assertions: &[String]) -> Option<String> {
    let flags = compiler_flags()?;
    // From a file, the compiler can quote the lines that it complains of.
    let source = tempfile::NamedTempFile::with_suffix(".cpp").unwrap();
    std::fs::write(&source, format!("{PRELUDE}{}\n", assertions.join("\n"))).unwrap();
    let mut compiler = Command::new("c++");
    compiler.args(["-std=c++17", "-fsyntax-only", "-w"]).args(flags.split_whitespace()).arg(source.path());
    let output = compiler.output().ok()?;
    assert_eq!(output.status.success(), output.stderr.is_empty());
    Some(String::from_utf8_lossy(&output.stderr).into_owned())
}

#[test]
fn the_declarations_are_those_of_the_headers() {
    let Some(found) = complaints(&all_assertions()) else {
        // Unlike `eprintln!`, this is shown for a test that passes.
        writeln!(std::io::stderr(), "skipped: comparing with GDAL's headers needs gdal-config and c++").unwrap();
        return;
    };
    assert!(found.is_empty(), "{found}");

    let mistakes = [
        function("GDALGetRasterBand", &["GDALDatasetH", "i64"], "GDALRasterBandH"),
        function("GDALGetRasterCount", &["GDALDatasetH"], ""),
        function("OGR_L_ResetReading", &["c_int"], ""),
        field("GDAL_GCP", "dfGCPX", "f64", 0),
        layout::<[c_char; 3]>("GDALColorEntry"),
        constant("GDT_Float32", 7),
    ];
    assert_eq!(complaints(&mistakes).unwrap().matches("error:").count(), mistakes.len());
}
