//! What each path answers. A path only ever selects among the sets that were opened; none names a file.

use super::Response;
use super::catalogue::{Catalogue, ServedSet};
use crate::Observer;
use hyper::body::Bytes;
use hyper::header::{self, HeaderValue};
use hyper::http::request::Parts;
use hyper::{Method, StatusCode};
use mapchain_format::map::tiles::{Address, TileFormat};
use mapchain_io::tiles::metadata_to_json;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};
use std::path::PathBuf;

const IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
/// Where Debian's libjs-leaflet puts the map library.
const LEAFLET: &str = "/usr/share/javascript/leaflet";
const POLICY: &str = "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'";

fn plain(status: StatusCode, text: &'static str) -> Response {
    let mut response = with_type(text.into(), "text/plain; charset=utf-8");
    *response.status_mut() = status;
    response
}

fn with_type(body: Bytes, media_type: &'static str) -> Response {
    let mut response = Response::new(body.into());
    let fixed = [
        (header::CONTENT_TYPE, media_type),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
    ];
    response.headers_mut().extend(fixed.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

fn has_tag(request: &Parts, tag: &str) -> bool {
    let lists = request.headers.get_all(header::IF_NONE_MATCH).iter().filter_map(|list| list.to_str().ok());
    let mut held = lists.flat_map(|list| list.split(',')).map(|held| held.trim().trim_start_matches("W/"));
    held.any(|held| held == tag || held == "*")
}

/// The body, or 304 if the client has it already.
fn tagged(request: &Parts, body: Bytes, media_type: &'static str) -> Response {
    let tag = format!("\"{:016x}\"", xxhash_rust::xxh3::xxh3_64(&body));
    let is_held = has_tag(request, &tag);
    let mut response = with_type(if is_held { Bytes::new() } else { body }, media_type);
    *response.status_mut() = if is_held { StatusCode::NOT_MODIFIED } else { StatusCode::OK };
    response.headers_mut().extend(HeaderValue::try_from(tag).ok().map(|tag| (header::ETAG, tag)));
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
    response
}

pub fn answer(catalogue: &Catalogue, request: &Parts, observer: &dyn Observer) -> Response {
    if ![Method::GET, Method::HEAD].contains(&request.method) {
        let mut response = plain(StatusCode::METHOD_NOT_ALLOWED, "Only GET and HEAD are answered.\n");
        response.headers_mut().insert(header::ALLOW, HeaderValue::from_static("GET, HEAD"));
        return response;
    }
    let parts: Vec<_> =
        request.uri.path().split('/').skip(1).map(|part| percent_decode_str(part).decode_utf8_lossy()).collect();
    let set = |name: &str| catalogue.sets.iter().find(|set| set.name == name);
    let as_json = |value: Value| tagged(request, value.to_string().into(), "application/json");
    let response = match parts.iter().map(AsRef::as_ref).collect::<Vec<&str>>()[..] {
        [""] => Some(tagged(request, include_str!("viewer.html").into(), "text/html; charset=utf-8")),
        ["viewer", "viewer.js"] => Some(tagged(request, include_str!("viewer.js").into(), "text/javascript")),
        ["viewer", "leaflet.js"] => leaflet("leaflet.js").map(|body| tagged(request, body, "text/javascript")),
        ["viewer", "leaflet.css"] => leaflet("leaflet.css").map(|body| tagged(request, body, "text/css")),
        ["viewer", "sets.json"] => Some(as_json(catalogue.sets.iter().map(|set| tile_json(set, request)).collect())),
        [name] => name.strip_suffix(".json").and_then(set).map(|set| as_json(tile_json(set, request))),
        [name, z, x, file] => {
            let y = file.split('.').next().unwrap_or(file);
            set(name).and_then(|set| tile(set, Address::parse([z, x, y])?, request, observer))
        }
        _ => None,
    };
    response.unwrap_or_else(|| plain(StatusCode::NOT_FOUND, "Not found.\n"))
}

/// A tile is sent as what it is, whatever extension was asked for: a set may mix PNG and JPEG.
fn tile(set: &ServedSet, address: Address, request: &Parts, observer: &dyn Observer) -> Option<Response> {
    let tile = match set.tiles.shared_tile(address) {
        Ok(tile) => tile?,
        Err(error) => {
            observer.warn(error.in_file(&set.path).to_string());
            return Some(plain(StatusCode::INTERNAL_SERVER_ERROR, "The tile cannot be read from its file.\n"));
        }
    };
    let format = TileFormat::of(&tile);
    let mut response = tagged(request, Bytes::from_owner(tile), format.media_type());
    if format == TileFormat::Vector(true) {
        response.headers_mut().insert(header::CONTENT_ENCODING, HeaderValue::from_static("gzip"));
    }
    Some(response)
}

fn leaflet(file: &str) -> Option<Bytes> {
    let folder = std::env::var_os("MAPCHAIN_LEAFLET").map_or(PathBuf::from(LEAFLET), PathBuf::from);
    std::fs::read(folder.join(file)).ok().map(Bytes::from)
}

/// The name by which the client knows us, if it is fit to be put in a URL.
fn host_of(request: &Parts) -> Option<&str> {
    let host = request.headers.get(header::HOST)?.to_str().ok()?;
    host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_:[]".contains(&byte)).then_some(host)
}

/// TileJSON 3.0.0.
fn tile_json(set: &ServedSet, request: &Parts) -> Value {
    let host = host_of(request).unwrap_or("localhost");
    let name_in_path = utf8_percent_encode(&set.name, IN_PATHS);
    let extension = set.format.extension();
    let [min_zoom, max_zoom] = set.coverage.zooms.unwrap_or_default();
    let mut description = json!({
        "tilejson": "3.0.0",
        "name": set.name,
        "tiles": [format!("http://{host}/{name_in_path}/{{z}}/{{x}}/{{y}}.{extension}")],
        "scheme": "xyz",
        "format": extension,
        "minzoom": min_zoom,
        "maxzoom": max_zoom,
        "bounds": set.coverage.bounds(),
    });
    for (name, value) in metadata_to_json(set.tiles.metadata().to_vec()) {
        if ["attribution", "description", "vector_layers"].contains(&name.as_str()) {
            description[name] = value;
        }
    }
    description
}
