//! Walks down a document, so that only the element at hand is in memory.

use super::{Document, Element};
use crate::text_formats::decoding::open_text;
use crate::text_formats::malformed;
use mapchain_codec::error::{Error, Result};
use quick_xml::XmlVersion;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use std::fmt::Display;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;

/// Elements are walked by recursion.
const MAX_DEPTH: usize = 200;

pub struct XmlReader {
    path: PathBuf,
    events: quick_xml::Reader<BufReader<File>>,
    buffer: Vec<u8>,
    depth: usize,
}

impl XmlReader {
    /// Gives the root too, without its content.
    pub fn open(document: &Document) -> Result<(Self, Element)> {
        let mut events = quick_xml::Reader::from_reader(open_text(&document.path)?);
        events.config_mut().expand_empty_elements = true;
        let mut reader = Self { path: document.path.clone(), events, buffer: Vec::new(), depth: 0 };
        let root = reader.next_child()?.ok_or_else(|| crate::text_formats::unrecognised("XML"))?;
        Ok((reader, root))
    }

    /// Goes into the next child of the element at hand, and gives it without its content. `None` at the element's end.
    pub fn next_child(&mut self) -> Result<Option<Element>> {
        self.next_tag(&mut String::new())
    }

    /// Reads the content of the element that was gone into last.
    pub fn complete(&mut self, mut element: Element) -> Result<Element> {
        loop {
            let text = element.children.last_mut().map_or(&mut element.text, |last| &mut last.tail);
            let Some(child) = self.next_tag(text)? else { return Ok(element) };
            element.children.push(self.complete(child)?);
        }
    }

    /// Fails if another document follows the root, as it does where files were joined.
    pub fn finish(mut self) -> Result<()> {
        match self.next_child()? {
            Some(second) => Err(self.fault(second.offset, "a second document")),
            None => Ok(()),
        }
    }

    /// As [`Self::next_child`], and appends to `text` what comes before the tag.
    pub fn next_tag(&mut self, text: &mut String) -> Result<Option<Element>> {
        let mut buffer = std::mem::take(&mut self.buffer);
        let tag = loop {
            buffer.clear();
            let event = self.events.read_event_into(&mut buffer);
            match event.map_err(|error| self.syntax_fault(self.events.error_position(), error))? {
                Event::Start(tag) => break Some(self.enter(&tag)?),
                Event::End(_) => {
                    self.depth = self.depth.saturating_sub(1);
                    break None;
                }
                Event::Text(piece) => text.push_str(&piece.xml10_content()),
                Event::CData(piece) => text.push_str(&piece.xml10_content()),
                Event::GeneralRef(reference) => self.resolve(&reference, text)?,
                Event::Eof if self.depth == 0 => break None,
                Event::Eof => return Err(Error::input("is truncated").remedy("get a whole copy of it")),
                _ => {}
            }
        };
        self.buffer = buffer;
        Ok(tag)
    }

    fn enter(&mut self, tag: &BytesStart) -> Result<Element> {
        let offset = self.events.buffer_position();
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self.fault(offset, format!("elements nested more than {MAX_DEPTH} deep")));
        }
        let mut element = Element { offset, ..Element::named(tag.name().as_ref()) };
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(|error| self.syntax_fault(offset, error))?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0);
            let value = value.map_err(|error| self.syntax_fault(offset, error))?;
            element.attributes.push((attribute.key.as_ref().to_owned(), value.into_owned()));
        }
        Ok(element)
    }

    fn resolve(&self, reference: &BytesRef, text: &mut String) -> Result<()> {
        let name: &str = reference;
        match (reference.resolve_char_ref(), resolve_predefined_entity(name)) {
            (Ok(Some(character)), _) => text.push(character),
            (_, Some(replacement)) => text.push_str(replacement),
            _ => {
                let name: String = name.chars().take(20).collect();
                return Err(self.syntax_fault(self.events.buffer_position(), format!("&{name}; is no entity of XML's")));
            }
        }
        Ok(())
    }

    fn syntax_fault(&self, offset: u64, cause: impl Display) -> Error {
        malformed(format!("is not well-formed XML on line {}: {cause}", self.line_at(offset)))
    }

    /// An error that says on which line the document has `what`.
    pub fn fault(&self, offset: u64, what: impl Display) -> Error {
        malformed(format!("has {what} on line {}", self.line_at(offset)))
    }

    fn line_at(&self, offset: u64) -> usize {
        let Ok(text) = open_text(&self.path) else { return 1 };
        let mut before = text.take(offset);
        let mut line = 1;
        while let Ok(piece @ [_, ..]) = before.fill_buf() {
            line += piece.iter().filter(|&&byte| byte == b'\n').count();
            let length = piece.len();
            before.consume(length);
        }
        line
    }
}
