//! MapInfo's interchange format: shapes in a `.mif` file, and their rows in a `.mid` file. GDAL reads it.

use super::{CURVES, DRIVER, TEXT_BOXES};
use crate::text_formats::csv::Rows;
use crate::text_formats::decoding::{ascii_compatible, convert, open_text, stand_in};
use crate::text_formats::typing::parse;
use crate::text_formats::unread::Unread;
use crate::text_formats::{Input, Reading, malformed, open_dataset};
use encoding_rs::UTF_8;
use mapchain_codec::error::{Error, InFile, Result};
use mapchain_format::map::shown;
use mapchain_format::map::vector::{FieldKind, LayerInfo};
use mapchain_format::wording::counted;
use std::fs::File;
use std::io::{self, BufRead, Write};
use std::path::{Path, PathBuf};

const SHAPES: [&str; 12] = [
    "none",
    "point",
    "line",
    "pline",
    "region",
    "arc",
    "text",
    "rect",
    "roundrect",
    "ellipse",
    "multipoint",
    "collection",
];

/// What a `.mif` file says besides the shapes that GDAL reads.
struct Outline {
    delimiter: u8,
    shapes: u64,
    unread: Unread,
}

pub fn read(input: Input) -> Result<Reading> {
    let given_mid = input.sidecar("mid");
    let (mif, mid) = readable(input, given_mid.as_deref())?;
    let dataset = open_dataset(&mif, &[], "a MIF file")?;
    let info = dataset.layers()?.swap_remove(0).info;
    let mut outline = outline_of(&mif)?;
    match mid {
        Some(mid) => check_rows(&mid, &info, &mut outline)?,
        None if info.fields.is_empty() || outline.shapes == 0 => {}
        None => {
            let name = input.path.with_extension("mid");
            return Err(Error::input(format!("lacks {}, which has its attributes", name.display()))
                .remedy("put the .mif and the .mid file side by side"));
        }
    }
    Ok(Reading { sidecars: Vec::from_iter(given_mid), ..Reading::new(dataset, DRIVER, outline.unread) })
}

/// The two files, or copies in UTF-8 if they are in Unicode. GDAL takes a byte-order mark for part of the first value,
/// and believes a `Charset` that an editor has left as it was.
fn readable(input: Input, mid: Option<&Path>) -> Result<(PathBuf, Option<PathBuf>)> {
    let mut sources = Vec::new();
    let mut is_unicode = false;
    let mut is_legacy = false;
    for path in std::iter::once(input.path).chain(mid) {
        let source = ascii_compatible(Input { path, ..input }).in_file(path)?;
        if source != path || !is_ascii(path)? {
            let is_utf_8 = convert(open_text(&source)?, UTF_8, &mut io::sink())?;
            is_unicode |= is_utf_8;
            is_legacy |= !is_utf_8;
        }
        sources.push(source);
    }
    if !is_unicode {
        return Ok((input.path.to_owned(), mid.map(Path::to_owned)));
    }
    let mif = stand_in(input)?.with_extension("mif");
    let mut text = open_text(&sources[0])?;
    let mut out = File::create(&mif)?;
    let mut line = Vec::new();
    while text.read_until(b'\n', &mut line)? > 0 && keyword_of(&line) != "columns" {
        let is_overruled = keyword_of(&line) == "charset" && !is_legacy;
        out.write_all(if is_overruled { b"Charset \"Neutral\"\n" } else { &line })?;
        line.clear();
    }
    out.write_all(&line)?;
    io::copy(&mut text, &mut out)?;
    let Some(source) = sources.get(1) else { return Ok((mif, None)) };
    let mid = mif.with_extension("mid");
    io::copy(&mut open_text(source)?, &mut File::create(&mid)?)?;
    Ok((mif, Some(mid)))
}

fn is_ascii(path: &Path) -> Result<bool> {
    let mut text = io::BufReader::new(File::open(path)?);
    while let piece @ [_, ..] = text.fill_buf()? {
        if !piece.is_ascii() {
            return Ok(false);
        }
        let length = piece.len();
        text.consume(length);
    }
    Ok(true)
}

/// The first word of a line, in lower case.
fn keyword_of(line: &[u8]) -> String {
    let letters = line.trim_ascii_start().iter().take_while(|byte| byte.is_ascii_alphabetic());
    letters.map(|&byte| char::from(byte.to_ascii_lowercase())).collect()
}

fn outline_of(mif: &Path) -> Result<Outline> {
    let mut outline = Outline { delimiter: b'\t', shapes: 0, unread: Unread::default() };
    let mut is_in_data = false;
    // The parts of a collection are not shapes of their own.
    let mut parts: u64 = 0;
    let mut columns: u64 = 0;
    for line in open_text(mif)?.split(b'\n') {
        for line in line?.split(|&byte| byte == b'\r').filter(|line| !line.trim_ascii().is_empty()) {
            let keyword = keyword_of(line);
            let count = || shown(line).split_ascii_whitespace().nth(1).and_then(|count| count.parse().ok());
            match keyword.as_str() {
                _ if columns > 0 => columns -= 1,
                "columns" if !is_in_data => columns = count().unwrap_or(0),
                "data" => is_in_data = true,
                "delimiter" if !is_in_data => {
                    let quoted = line.split(|&byte| byte == b'"').nth(1);
                    outline.delimiter = quoted.and_then(|quoted| quoted.first().copied()).unwrap_or(b'\t');
                }
                shape if is_in_data && SHAPES.contains(&shape) && parts > 0 => parts -= 1,
                shape if is_in_data && SHAPES.contains(&shape) => {
                    outline.shapes += 1;
                    match shape {
                        "collection" => parts = count().unwrap_or(3),
                        "arc" | "ellipse" | "roundrect" => outline.unread.add(CURVES),
                        "text" => outline.unread.add(TEXT_BOXES),
                        _ => {}
                    }
                }
                "smooth" => outline.unread.add("the smoothing of lines"),
                "center" => outline.unread.add("the centres of regions"),
                _ => {}
            }
        }
    }
    Ok(outline)
}

/// GDAL passes over rows that have no shape, rounds long decimals, and takes a blank for 0.
fn check_rows(mid: &Path, info: &LayerInfo, outline: &mut Outline) -> Result<()> {
    let mut count = 0;
    for row in Rows::new(open_text(mid)?, Some(outline.delimiter)) {
        // MapInfo has its own ways with quotation marks, which GDAL knows.
        let Ok(row) = row else { return Ok(()) };
        count += u64::from(row.filled().next().is_some());
        for (field, cell) in info.fields.iter().zip(&row.cells) {
            let text = shown(cell);
            if text.trim().is_empty()
                && matches!(field.kind, FieldKind::Integer | FieldKind::Integer64 | FieldKind::Real)
            {
                outline.unread.add(format!("the blanks of the field {} (they become 0)", shown(&field.name)));
            }
            let is_long = text.trim().trim_start_matches(['-', '+', '0']).len() > f64::DIGITS as usize;
            if field.kind == FieldKind::Real && is_long && parse(field.kind, 0, cell).is_none() {
                outline.unread.add(format!("the last digits of the field {}", shown(&field.name)));
            }
        }
    }
    if count > outline.shapes && !info.fields.is_empty() {
        let shapes = counted(outline.shapes, "shape");
        return Err(malformed(format!("has {shapes}, but its .mid file has {}", counted(count, "row"))));
    }
    Ok(())
}
