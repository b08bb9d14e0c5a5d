//! XML in any encoding, read one element at a time.

mod document;
mod element;
mod reader;

pub use document::Document;
pub use element::Element;
pub use reader::XmlReader;

use super::decoding::{head_of, utf_16_of};
use mapchain_codec::error::Result;
use quick_xml::events::Event;
use std::path::Path;

pub const EXTENSIONS: [&str; 3] = ["kml", "gpx", "gml"];
/// Enough for the comments that may come before the root.
const PROLOG_BYTES: u64 = 1 << 16;

/// The name of the first element, without its prefix. Empty if none is found.
pub fn root_name(path: &Path) -> Result<String> {
    let head = head_of(path, PROLOG_BYTES)?;
    let text = utf_16_of(&head).unwrap_or(encoding_rs::UTF_8).decode(&head).0;
    let mut reader = quick_xml::Reader::from_str(&text);
    loop {
        match reader.read_event() {
            Ok(Event::Start(tag) | Event::Empty(tag)) => return Ok(local_name(tag.name().as_ref()).into()),
            Ok(Event::Eof) | Err(_) => return Ok(String::new()),
            Ok(_) => {}
        }
    }
}

/// A name without its prefix.
pub fn local_name(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}
