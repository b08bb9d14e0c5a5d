//! Tells from the start of a table what separates its cells, and which row names them.

use super::places;
use super::rows::{Row, Rows};
use crate::text_formats::decoding::as_utf_8;
use mapchain_format::map::Text;
use std::cmp::Reverse;

/// Where two fit alike, the first is taken: commas also turn up within numbers and names.
const SEPARATORS: [u8; 4] = *b"\t;|,";
const SAMPLE_ROWS: usize = 200;
const MAX_TITLE_ROWS: usize = 30;
/// Numbers that may well name columns.
const YEARS: std::ops::RangeInclusive<u32> = 1700..=2200;

pub struct Dialect {
    /// `None` for a single column.
    pub separator: Option<u8>,
    /// The lines above the header, if they say anything.
    pub title: Option<String>,
    pub header: Option<Row>,
    /// The rows before the first of the data.
    pub skipped_rows: usize,
}

impl Dialect {
    /// `usual` is the separator that the file's extension stands for.
    pub fn of(sample: &[u8], usual: u8) -> Self {
        let hint = separator_hint(sample);
        let separator = hint.or_else(|| likeliest_separator(sample, usual));
        let mut rows = sample_rows(sample, separator);
        let hint_rows = usize::from(hint.is_some()).min(rows.len());
        let first = hint_rows + title_rows(&rows[hint_rows..]);
        let above = rows[hint_rows..first].iter().filter(|row| row.filled().next().is_some());
        let joint = [separator.unwrap_or(usual)];
        let lines: Vec<Text> = above.map(|row| row.cells[..row.width()].join(&joint[..])).collect();
        let title = (!lines.is_empty()).then(|| as_utf_8(&lines.join(&b'\n')));
        let has_header = starts_with_header(&rows[first..]);
        let header = rows.drain(first..).next().filter(|_| has_header);
        Self { separator, title, skipped_rows: first + usize::from(header.is_some()), header }
    }
}

/// Excel reads a first line such as `sep=;`.
fn separator_hint(sample: &[u8]) -> Option<u8> {
    let line = sample.split(|&byte| byte == b'\n' || byte == b'\r').next()?;
    let (key, rest) = line.strip_prefix(b"\"").unwrap_or(line).split_at_checked("sep=".len())?;
    let (&separator, padding) = rest.split_first()?;
    let is_alone = padding.iter().all(|&byte| byte == separator || byte == b'"' || byte == b' ');
    (key.eq_ignore_ascii_case(b"sep=") && is_alone).then_some(separator)
}

/// The sample may end within a row, and a wrong separator may make nonsense of quotation marks.
fn sample_rows(sample: &[u8], separator: Option<u8>) -> Vec<Row> {
    Rows::new(sample, separator).map_while(Result::ok).take(SAMPLE_ROWS).collect()
}

/// The commonest number of cells, and the rows that have it. Of two as common, it is the later one, as titles come
/// first.
fn usual_width(rows: &[Row]) -> (usize, usize) {
    let count = |width: usize| rows.iter().filter(|row| row.cells.len() == width).count();
    let widths = rows.iter().map(|row| row.cells.len()).filter(|&width| width > 1);
    widths.map(|width| (width, count(width))).max_by_key(|&(_, count)| count).unwrap_or((1, 0))
}

fn likeliest_separator(sample: &[u8], usual: u8) -> Option<u8> {
    // The commas of a lone column of WKT are not always quoted.
    let lines = sample_rows(sample, None);
    if lines.iter().take(MAX_TITLE_ROWS).zip(lines.iter().skip(1)).any(is_lone_geometry_column) {
        return None;
    }
    let fit = |separator: u8| {
        let rows = sample_rows(sample, Some(separator));
        let (width, count) = usual_width(&rows);
        let first = rows.get(title_rows(&rows))?;
        // A character that only some values have in them does not split the header.
        let is_in_header = first.cells.len() > 1;
        is_in_header.then_some((count, is_header(first) && first.cells.len() == width))
    };
    let fits = SEPARATORS.into_iter().filter_map(|separator| Some((separator, fit(separator)?)));
    let best = fits.min_by_key(|&(_, fit)| Reverse(fit)).map(|(separator, _)| separator);
    best.or(is_split_by_spaces(sample).then_some(b' ')).or(Some(usual))
}

fn is_lone_geometry_column((header, next): (&Row, &Row)) -> bool {
    let value = next.cells[0].trim_ascii();
    places::is_geometry_name(header.cells[0].trim_ascii()) && places::starts_as_wkt(value) && value.ends_with(b")")
}

/// A column of names has spaces in it too, but no numbers between them.
fn is_split_by_spaces(sample: &[u8]) -> bool {
    let rows = sample_rows(sample, Some(b' '));
    let has_numbers = |row: &Row| row.filled().filter(|cell| is_number(cell)).count() > 1;
    rows.len() > 1 && usual_width(&rows).1 == rows.len() && rows[1..].iter().all(has_numbers)
}

/// How many rows stand above the header: empty ones, comments, and those with far fewer cells than it has.
fn title_rows(rows: &[Row]) -> usize {
    let empty = rows.iter().take_while(|row| row.filled().next().is_none()).count();
    let (width, _) = usual_width(rows);
    let is_lone_geometry_name = |row: &Row| matches!(&row.cells[..], [only] if places::is_geometry_name(only));
    for (number, row) in rows.iter().enumerate().skip(empty).take(MAX_TITLE_ROWS) {
        let filled = row.filled().count();
        let is_comment = row.cells[0].starts_with(b"#") && row.cells.len() != width;
        let is_short = filled <= 1 && !row.cells[0].is_empty() || row.cells.len() < width && 2 * filled <= width;
        if is_lone_geometry_name(row) {
            return number;
        }
        // A title, or the names of groups of columns, may have been padded to the table's width.
        let is_above_header = rows.get(number + 1).is_some_and(|next| {
            let is_set_off = next.filled().next().is_none() && 2 * filled <= width;
            is_set_off || filled < width && places::names_a_place(&next.cells)
        });
        if !(filled == 0 || is_comment || is_short || is_above_header) {
            let has_data = number + 1 < rows.len();
            return if starts_with_header(&rows[number..]) && has_data { number } else { empty };
        }
    }
    empty
}

fn is_number(cell: &[u8]) -> bool {
    cell.iter().any(u8::is_ascii_digit) && String::from_utf8_lossy(cell).replacen(',', ".", 1).parse::<f64>().is_ok()
}

/// A name above a column of numbers is enough.
fn starts_with_header(rows: &[Row]) -> bool {
    let Some((first, others)) = rows.split_first() else { return false };
    let names_numbers = |(column, name): (usize, &Text)| {
        let is_numeric = |row: &Row| row.cells.get(column).is_some_and(|cell| is_number(cell.trim_ascii()));
        let is_word = !name.trim_ascii().is_empty() && !is_number(name.trim_ascii());
        is_word && !others.is_empty() && others.iter().all(is_numeric)
    };
    is_header(first) || first.cells.iter().enumerate().any(names_numbers)
}

/// A row with numbers or geometries in it is data, unless the numbers are years beside a name.
fn is_header(row: &Row) -> bool {
    let is_year = |cell: &[u8]| String::from_utf8_lossy(cell).parse().is_ok_and(|year| YEARS.contains(&year));
    let is_name = |cell: &[u8]| !is_number(cell) && !places::starts_as_wkt(cell);
    let has_only_names = row.filled().any(is_name) && row.filled().all(|cell| is_name(cell) || is_year(cell));
    has_only_names || places::names_a_place(&row.cells)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_separator_and_the_header_are_found() {
        for (text, separator, header_line) in [
            ("a;b\n1,5;2,5\n3,5;4,5\n", Some(b';'), Some(1)),
            ("name,tags\nx,a;b\ny,c;d\n", Some(b','), Some(1)),
            ("1,5;2,5\n3,5;4,5\n", Some(b';'), None),
            ("sep=;\nname;a,b\nx;1,2\n", Some(b';'), Some(2)),
            ("Wells, 2020;;\n;;\nid;name;depth\n1;a;2\n", Some(b';'), Some(3)),
            ("Wells, 2020\n\nid,name,lon,lat\n1,a,2,3\n", Some(b','), Some(3)),
            ("land,2019,2020\nAT,1,2\n", Some(b','), Some(1)),
            ("id,name,7\n1,a,2\n", Some(b','), Some(1)),
            (",,Place,\nid,name,lon,lat\n1,a,2,3\n", Some(b','), Some(2)),
            (",name\n0,a\n1,b\n", Some(b','), Some(1)),
            ("WKT\nLINESTRING (1 2, 3 4)\nLINESTRING (5 6, 7 8)\n", None, Some(1)),
            ("full name\nAda King\n", Some(b','), Some(1)),
            ("x y\n1 2\n", Some(b' '), Some(1)),
        ] {
            let dialect = Dialect::of(text.as_bytes(), b',');
            assert_eq!((dialect.separator, dialect.header.map(|row| row.line)), (separator, header_line), "{text}");
        }
    }
}
