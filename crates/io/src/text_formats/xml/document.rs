//! Brings an XML file into UTF-8, from the encoding that it declares or else from a guess.

use crate::encoding::to_utf8;
use crate::text_formats::Input;
use crate::text_formats::decoding::{ascii_compatible, convert, guess_encoding, open_text, stand_in};
use encoding_rs::{Encoding, ISO_2022_JP, UTF_8};
use mapchain_codec::error::{Error, Result};
use quick_xml::events::Event;
use std::fs::File;
use std::io::{self, BufRead, BufWriter, Write};
use std::path::{Path, PathBuf};

pub struct Document {
    /// The file itself, or a copy. It is in UTF-8, and claims nothing else.
    pub path: PathBuf,
    /// The encoding that it has been converted from, unless that was one of Unicode's.
    pub legacy: Option<&'static Encoding>,
    /// The same, if the file had declared it.
    pub declared: Option<&'static Encoding>,
}

/// The XML declaration, with any blanks that an editor or a template has put before it.
#[derive(Default)]
struct Prolog {
    text: String,
    encoding: Option<String>,
}

impl Prolog {
    fn of(path: &Path) -> Result<Self> {
        let mut text = open_text(path)?;
        let head = String::from_utf8_lossy(text.fill_buf()?);
        let declaration = head.trim_ascii_start();
        let mut reader = quick_xml::Reader::from_str(declaration);
        let Ok(Event::Decl(parsed)) = reader.read_event() else { return Ok(Self::default()) };
        let end = head.len() - declaration.len() + reader.buffer_position() as usize;
        Ok(Self {
            text: head[..end].into(),
            encoding: parsed.encoding().and_then(|name| Some(name.ok()?.into_owned())),
        })
    }

    fn is_plain(&self) -> bool {
        let is_first = self.text.is_empty() || self.text.starts_with('<');
        is_first && self.encoding.as_ref().is_none_or(|name| name.eq_ignore_ascii_case("UTF-8"))
    }
}

impl Document {
    pub fn open(input: Input) -> Result<Self> {
        let source = ascii_compatible(input)?;
        let prolog = Prolog::of(&source)?;
        let label = prolog.encoding.as_deref().unwrap_or("UTF-8");
        let declared = Encoding::for_label_no_replacement(label.as_bytes());
        // Other encodings are seldom valid UTF-8 by chance, but editors often leave a declaration as it was.
        let is_utf_8 = declared != Some(ISO_2022_JP) && convert(open_text(&source)?, UTF_8, &mut io::sink())?;
        if is_utf_8 && prolog.is_plain() {
            return Ok(Self { path: source, legacy: None, declared: None });
        }
        let path = stand_in(input)?;
        let copy_from = |encoding: Option<&'static Encoding>| -> Result<bool> {
            let mut text = open_text(&source)?;
            text.seek_relative(prolog.text.len() as i64)?;
            let mut out = BufWriter::new(File::create(&path)?);
            // The lines keep their numbers.
            write!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>{}", prolog.text.matches('\n').collect::<String>())?;
            let fits = match encoding {
                Some(encoding) => convert(text, encoding, &mut out)?,
                None => convert_by_gdal(text, label, &mut out)?,
            };
            out.flush()?;
            Ok(fits)
        };
        if is_utf_8 && copy_from(Some(UTF_8))? {
            return Ok(Self { path, legacy: None, declared: None });
        }
        if declared.is_none_or(|encoding| encoding.output_encoding() != UTF_8) && copy_from(declared)? {
            return Ok(Self { path, legacy: declared, declared });
        }
        let guess = guess_encoding(open_text(&source)?)?;
        if copy_from(Some(guess))? {
            return Ok(Self { path, legacy: Some(guess), declared: None });
        }
        Err(Error::input(format!("is not in {label}, nor in another encoding that is known"))
            .remedy("save it as UTF-8"))
    }
}

/// For the encodings that the web lacks, such as those of DOS. Returns whether all the text was in it.
fn convert_by_gdal(mut text: impl BufRead, encoding: &str, out: &mut impl Write) -> io::Result<bool> {
    let mut piece = Vec::new();
    // This byte is part of no other character.
    while text.read_until(b'>', &mut piece)? > 0 {
        let converted = if piece.is_ascii() { Some(piece.clone()) } else { to_utf8(&piece, encoding) };
        let Some(converted) = converted else { return Ok(false) };
        out.write_all(&converted)?;
        piece.clear();
    }
    Ok(true)
}
