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

/// The body, or 304 if the client has it already.
fn tagged(request: &Parts, body: Bytes, media_type: &'static str) -> Response {
    let tag = format!("\"{:016x}\"", xxhash_rust::xxh3::xxh3_64(&body));
    let mut held = request
        .headers
        .get_all(header::IF_NONE_MATCH)
        .iter()
        .filter_map(|tags| tags.to_str().ok())
        .flat_map(|tags| tags.split(','));
    let is_held = held.any(|held| [tag.as_str(), "*"].contains(&held.trim().trim_start_matches("W/")));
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
        [name, z, x, file] => set(name)
            .zip(Address::parse([z, x, file.split('.').next().unwrap_or(file)]))
            .and_then(|(set, address)| tile(set, address, request, observer)),
        _ => None,
    };
    response.unwrap_or_else(|| plain(StatusCode::NOT_FOUND, "Not found.\n"))
}

/// A tile is sent as what it is, whatever extension was asked for: a set may mix PNG and JPEG.
fn tile(set: &ServedSet, address: Address, request: &Parts, observer: &dyn Observer) -> Option<Response> {
    match set.tiles.shared_tile(address) {
        Ok(tile) => tile.map(|tile| {
            let format = TileFormat::of(&tile);
            let mut response = tagged(request, Bytes::from_owner(tile), format.names().1);
            response.headers_mut().extend(
                (format == TileFormat::Vector(true))
                    .then(|| (header::CONTENT_ENCODING, HeaderValue::from_static("gzip"))),
            );
            response
        }),
        Err(error) => {
            observer.warn(error.in_file(&set.path).to_string());
            Some(plain(StatusCode::INTERNAL_SERVER_ERROR, "The tile cannot be read from its file.\n"))
        }
    }
}

fn leaflet(file: &str) -> Option<Bytes> {
    std::fs::read(std::env::var_os("MAPCHAIN_LEAFLET").map_or(PathBuf::from(LEAFLET), PathBuf::from).join(file))
        .ok()
        .map(Bytes::from)
}

/// TileJSON 3.0.0.
fn tile_json(set: &ServedSet, request: &Parts) -> Value {
    let host = request.headers.get(header::HOST).and_then(|host| host.to_str().ok());
    let host = host
        .filter(|host| host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_:[]".contains(&byte)))
        .unwrap_or("localhost");
    let (bounds, [low, high]) = (set.coverage.bounds(), set.coverage.zooms.unwrap_or_default());
    let mut description = json!({
        "tilejson": "3.0.0",
        "name": set.name,
        "tiles": [format!("http://{host}/{}/{{z}}/{{x}}/{{y}}.{}", utf8_percent_encode(&set.name, IN_PATHS), set.format.names().0)],
        "scheme": "xyz",
        "format": set.format.names().0,
        "minzoom": low,
        "maxzoom": high,
        "bounds": bounds,
    });
    let metadata = metadata_to_json(set.tiles.metadata().to_vec()).into_iter();
    for (name, value) in
        metadata.filter(|(name, _)| ["attribution", "description", "vector_layers"].contains(&name.as_str()))
    {
        description[name] = value;
    }
    description
}
