//! Grids whose values follow a header, row by row.

use super::Grid;
use super::band::{Cells, band_with, band_with_free_nodata, stored};
use super::header::{Dialect, Header, Key};
use super::lines::{Lines, Separator};
use super::notes::{add_tag, is_comment};
use super::number::{Number, is_value};
use super::survey::{NumberReader, Survey};
use mapchain_codec::error::{Error, InFile, Result};
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::{BandInfo, RasterInfo};
use mapchain_format::observer::Observer;
use mapchain_format::wording::counted;
use std::io::{BufRead, BufWriter, Write};
use std::path::Path;

/// Surfer takes this and anything greater for no data.
const SURFER_BLANK: f64 = 1.70141e38;

/// Reads the whole `text`, whose start has given the header.
pub fn read(mut header: Header, text: impl BufRead, scratch: &Path, observer: &dyn Observer) -> Result<Grid> {
    header.check()?;
    let width = header.side(Key::Columns)?;
    let height = header.side(Key::Rows)?;
    let transform = header.transform()?;
    let dialect = header.dialect();
    let nodata_text = header.text(Key::Nodata).unwrap_or_default().to_vec();
    let nodata = Number::parse(&nodata_text);

    let file = tempfile::tempfile_in(scratch).in_file(scratch)?;
    let mut writer = BufWriter::new(&file);
    let mut numbers = NumberReader::default();
    let mut survey = Survey::new();
    let mut tally = Tally { width, height, ..Tally::default() };
    let mut separator = None;
    let mut lines = Lines::new(text);
    while let Some(line) = lines.next()? {
        if line.number < header.end {
            continue;
        }
        if is_comment(line.text) {
            header.notes.add(line.text);
            continue;
        }
        let separator = *separator.get_or_insert_with(|| separator_of(line.text, width));
        let mut count = 0;
        for cell in separator.split(line.text) {
            // A spreadsheet pads all lines to the longest.
            if cell.is_empty() && count >= width {
                continue;
            }
            let number =
                if nodata.is_none() && cell == nodata_text { None } else { numbers.read(cell, line.number)? };
            let mut value = survey.add(number, cell, line.number);
            if dialect == Dialect::Surfer {
                value = value.filter(|&value| value < SURFER_BLANK);
            }
            writer.write_all(&stored(value))?;
            count += 1;
        }
        tally.add(line.number, count);
    }
    writer.flush()?;
    drop(writer);
    tally.check(observer)?;
    numbers.check_marks(observer)?;
    survey.warn_of_rounding(observer);
    if !header.has_origin() {
        observer.warn("has no xllcorner and yllcorner, so its top left corner is put at 0, 0".into());
    }

    let mut band = band_of(&header, nodata, survey);
    band.scale = header.number(Key::Multiplier)?.filter(|&scale| scale != 1.0);
    let mut info = RasterInfo { width, height, bands: vec![band], transform, ..RasterInfo::default() };
    if header.text(Key::CentreX).is_some() {
        add_tag(&mut info.tags, "AREA_OR_POINT=Point".into());
    }
    header.notes.finish(&mut info.tags, observer);
    let format = match dialect {
        Dialect::Esri => "AAIGrid",
        Dialect::Grass => "GRASSASCIIGrid",
        Dialect::Surfer => "GSAG",
    };
    Ok(Grid { format, info, cells: Cells { file, width, height, is_reversed: dialect == Dialect::Surfer } })
}

/// Blanks, unless the first line is a whole row as a spreadsheet saves it.
fn separator_of(line: &[u8], width: usize) -> Separator {
    let gives_row = |&byte: &u8| {
        let cells: Vec<&[u8]> = Separator::Each(byte).split(line).collect();
        let Some((row, padding)) = cells.split_at_checked(width) else { return false };
        let is_word = |cell: &&[u8]| is_value(cell) || !cell.iter().any(u8::is_ascii_whitespace);
        cells.len() > 1 && row.iter().all(is_word) && padding.iter().all(|cell| cell.is_empty())
    };
    b";,".iter().copied().find(gives_row).map_or(Separator::Blanks, Separator::Each)
}

/// The type that GDAL would choose, unless that changes a value.
fn band_of(header: &Header, nodata: Option<Number>, mut survey: Survey) -> BandInfo {
    if header.dialect() == Dialect::Surfer {
        return band_with(SampleType::F64, Some(SURFER_BLANK));
    }
    if nodata.is_some() {
        survey.add(nodata, header.text(Key::Nodata).unwrap_or_default(), 0);
    }
    let is_declared = |name: &[u8]| header.text(Key::Type).is_some_and(|text| text.eq_ignore_ascii_case(name));
    let sample = if is_declared(b"double") {
        SampleType::F64
    } else if is_declared(b"float") || survey.has_reals {
        survey.float_type()
    } else if survey.lies_within(i32::MIN, i32::MAX) {
        SampleType::I32
    } else {
        SampleType::F64
    };
    match nodata {
        None if survey.has_missing => band_with_free_nodata(sample, &survey),
        _ => band_with(sample, nodata.map(|number| number.value)),
    }
}

/// How many values the lines have. Rows may be wrapped, so only the sum must be right.
#[derive(Default)]
struct Tally {
    width: usize,
    height: usize,
    values: u64,
    lines: usize,
    /// Those that would be rows if the header had its sides the wrong way round.
    crosswise_lines: usize,
    /// The number and the count of the first line that is not one row.
    odd_line: Option<(u64, usize)>,
}

impl Tally {
    fn add(&mut self, line: u64, count: usize) {
        self.values += count as u64;
        self.lines += 1;
        self.crosswise_lines += usize::from(count == self.height);
        if count != self.width {
            self.odd_line.get_or_insert((line, count));
        }
    }

    fn check(&self, observer: &dyn Observer) -> Result<()> {
        let Self { width, height, .. } = *self;
        let wanted = width as u64 * height as u64;
        let odd_line = self.odd_line.map(|(line, count)| format!("line {line} has {}", counted(count, "value")));
        if self.values != wanted {
            let hint = odd_line.map(|odd_line| format!("; {odd_line}")).unwrap_or_default();
            let found = counted(self.values, "value");
            let cause = format!("has {found}, but its header asks for {width} × {height} = {wanted}{hint}");
            return Err(
                Error::input(cause).remedy("correct the header or the rows, or add --exact to keep it as it is")
            );
        }
        if let Some(odd_line) = odd_line
            && (self.lines == height || (self.crosswise_lines == self.lines && width > 1 && height > 1))
        {
            observer.warn_of_loss(format!("is read in rows of {width} as its header says, although {odd_line}"));
        }
        Ok(())
    }
}
