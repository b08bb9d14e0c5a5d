//! What a file holds that GDAL reads past, or changes, without a word.

use super::tiles::database::{self, quoted};
use crate::tiles::database::Sql;
use mapchain_codec::error::Result;
use mapchain_format::map::raster::RasterInfo;
use mapchain_format::map::{SampleType, shown};
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

/// Names each such thing in a file of GDAL's `format`.
pub fn overlooked(path: &Path, format: &str, raster: Option<&RasterInfo>) -> Result<Vec<String>> {
    let Some(file) = path.is_file().then(|| File::open(path)).transpose()? else { return Ok(Vec::new()) };
    Ok(match (format, raster) {
        ("PNG", _) => png_chunks(&file),
        ("GTiff", _) => tiff_colours(&file).into_iter().collect(),
        ("PNM", Some(info)) => pnm_surplus(&file, info).into_iter().collect(),
        ("AAIGrid" | "XYZ", Some(info)) => grid_digits(file, format, info.bands[0].sample)?.into_iter().collect(),
        ("CSV", _) => csv_surplus(file)?.into_iter().collect(),
        ("GPKG", _) => misfit_cells(path)?,
        _ => Vec::new(),
    })
}

fn bytes_at<const N: usize>(file: &File, at: u64) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    crate::os::read_at(&file, at, &mut bytes).ok().map(|()| bytes)
}

fn png_chunks(file: &File) -> Vec<String> {
    let (mut at, mut is_after_pixels, mut found) = (8, false, Vec::new());
    while let Some([a, b, c, d, name @ ..]) = bytes_at::<8>(file, at).filter(|head| &head[4..] != b"IEND") {
        is_after_pixels |= &name == b"IDAT";
        let is_read = [b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"iCCP", b"sRGB"].contains(&&name)
            || !is_after_pixels && [b"tEXt", b"zTXt", b"iTXt", b"gAMA", b"cHRM"].contains(&&name);
        let what = match &name {
            b"acTL" | b"fcTL" | b"fdAT" => "the animation's later frames".into(),
            _ => format!("the PNG chunk {}", shown(&name)),
        };
        found.extend((!is_read && !found.contains(&what) && found.len() < 16).then_some(what));
        at += 12 + u64::from(u32::from_be_bytes([a, b, c, d]));
    }
    found
}

fn tiff_colours(file: &File) -> Option<String> {
    let is_big_endian = bytes_at(file, 0)? == *b"MM";
    let number = |at: u64, length: u64| {
        let bytes = (0..length).map(|i| bytes_at::<1>(file, at + if is_big_endian { i } else { length - 1 - i }));
        bytes.into_iter().try_fold(0, |number, byte| Some(number << 8 | u64::from(byte?[0])))
    };
    let (word, count) = if number(2, 2)? == 43 { (8, 8) } else { (4, 2) };
    let directory = number(word, word)?;
    (0..number(directory, count)?.min(64)).find_map(|i| {
        let entry = directory + count + i * (4 + 2 * word);
        match (number(entry, 2)?, number(entry + 4 + word, 2)?) {
            (338, 1) => Some("the mark that its alpha is premultiplied".into()),
            (262, 5 | 8) => Some("its CMYK or Lab colours, which GDAL reads as RGB".into()),
            _ => None,
        }
    })
}

fn pnm_surplus(file: &File, info: &RasterInfo) -> Option<String> {
    let pixels = (info.width * info.height * info.bands.iter().map(|band| band.sample.bytes()).sum::<usize>()) as u64;
    let mut head = vec![0; file.metadata().ok()?.len().checked_sub(pixels)?.min(64) as usize];
    crate::os::read_at(&file, 0, &mut head).ok()?;
    let is_bare = head.len() < 64 && head.trim_ascii().split(u8::is_ascii_whitespace).count() == 4;
    (matches!(head[..], [_, b'5' | b'6', ..]) && !is_bare).then(|| "its comments, or pictures after the first".into())
}

fn grid_digits(file: File, format: &str, sample: SampleType) -> Result<Option<String>> {
    let survives = |value: f64| match sample {
        SampleType::F32 => f64::from(value as f32) == value || (value as f32).to_string().parse() == Ok(value),
        SampleType::I32 => f64::from(value as i32) == value,
        _ => true,
    };
    for line in BufReader::new(file).split(b'\n') {
        let line = line?;
        let line = shown(&line);
        let cells = line.split([' ', '\t', '\r', ',', ';']).filter(|cell| !cell.is_empty());
        let mut values = cells.map_while(|cell| cell.parse::<f64>().ok()).skip(if format == "XYZ" { 2 } else { 0 });
        if let Some(value) = values.find(|value| value.is_finite() && !survives(*value)) {
            return Ok(Some(format!("all digits of values such as {value}, which GDAL reads in 32 bits")));
        }
    }
    Ok(None)
}

/// The first row with more cells than the header, split as GDAL splits it.
fn csv_surplus(file: File) -> Result<Option<String>> {
    let (mut header, mut is_quoted, mut counts) = (None, false, [0; 3]);
    for (number, line) in (1..).zip(BufReader::new(file).split(b'\n')) {
        let line = line?;
        for &byte in line.trim_ascii_end() {
            is_quoted ^= byte == b'"';
            b",;\t"
                .iter()
                .zip(&mut counts)
                .for_each(|(&mark, count)| *count += usize::from(byte == mark && !is_quoted));
        }
        if !is_quoted {
            // A header with two kinds of separator is split at its commas.
            let marks: Vec<usize> = (0..3).filter(|&mark| counts[mark] > 0).collect();
            let mark = if let [mark] = marks[..] { mark } else { 0 };
            let (mark, most) = *header.get_or_insert((mark, counts[mark]));
            if std::mem::take(&mut counts)[mark] > most || number == 1 && line.starts_with(b"sep=") {
                return Ok(Some(format!("cells that have no name in its first line, from line {number} on")));
            }
        }
    }
    Ok(is_quoted.then(|| "the rows after a quotation mark that is never closed".into()))
}

/// SQLite lets a column hold any value, and GDAL reads each as the column's type.
fn misfit_cells(path: &Path) -> Result<Vec<String>> {
    let connection = database::open(path)?;
    let sql = "SELECT table_name, name, upper(type) FROM gpkg_contents, pragma_table_info(table_name)
               WHERE data_type IN ('features', 'attributes') AND NOT pk";
    let columns: Vec<(String, String, String)> =
        connection.prepare(sql).sql()?.query_map([], |row| row.try_into()).sql()?.flatten().collect();
    let misfits = columns.into_iter().filter_map(|(table, column, kind)| {
        let name = quoted(&column);
        let test = match &*kind {
            "DATETIME" => format!("{name} GLOB '*.[0-9][0-9][0-9]*[1-9]Z'"),
            "REAL" | "DOUBLE" | "FLOAT" => format!("typeof({name}) IN ('text', 'blob')"),
            _ if kind.contains("INT") && !kind.contains("POINT") => {
                format!("typeof({name}) NOT IN ('integer', 'null')")
            }
            _ => return None,
        };
        let found =
            connection.prepare(&format!("SELECT 1 FROM {} WHERE {test}", quoted(&table))).ok()?.exists([]).ok()?;
        found.then(|| format!("the values in {table}.{column} that are not of GDAL's type {kind}"))
    });
    Ok(misfits.collect())
}
