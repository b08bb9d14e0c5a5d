//! Grids with a line for each point, in any order and with any of them absent.

use super::Grid;
use super::axis::{Axis, Coordinates, not_a_grid};
use super::band::{CELL_BYTES, Cells, MISSING, StoredCell, band_with, band_with_free_nodata, stored};
use super::columns::Columns;
use super::lines::{Line, Lines, quoted};
use super::notes::is_comment;
use super::number::Number;
use super::survey::{NumberReader, Survey, not_a_number};
use mapchain_codec::error::{Error, InFile, Result};
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::{BandInfo, RasterInfo};
use mapchain_format::observer::Observer;
use mapchain_format::wording::{counted, listed};
use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;

/// Points that fill less of their grid than one cell in this many are scattered.
const MAX_CELLS_A_POINT: u64 = 1000;
/// So many points are sorted at a time, so that their order in the file costs little.
const BATCH_POINTS: u64 = 1 << 21;
/// Points within this many cells are placed with one read and one write.
const SPAN_CELLS: u64 = 1 << 10;
const MAX_NAMED_COLUMNS: usize = 64;

/// What is known of the points once all lines have been read.
struct Points {
    count: u64,
    xs: Coordinates,
    ys: Coordinates,
    numbers: NumberReader,
    survey: Survey,
    /// The places of the columns that are not read, and are not empty.
    other_columns: BTreeSet<usize>,
    /// The y and x of the last one.
    last: [f64; 2],
    /// Whether they go row by row from the south-west.
    ascend: bool,
}

/// Reads the whole `text`, whose start has given the columns.
pub fn read(mut columns: Columns, text: impl BufRead, scratch: &Path, observer: &dyn Observer) -> Result<Grid> {
    let list = tempfile::tempfile_in(scratch).in_file(scratch)?;
    let mut points = Points::new();
    let mut writer = BufWriter::new(&list);
    let mut lines = Lines::new(text);
    while let Some(line) = lines.next()? {
        // Files that have been joined repeat their header.
        if line.number < columns.first_line || columns.header.as_deref() == Some(line.text) {
            continue;
        }
        if is_comment(line.text) {
            columns.notes.add(line.text);
        } else {
            writer.write_all(points.add(line, &columns)?.as_flattened())?;
        }
    }
    writer.flush()?;
    drop(writer);
    points.numbers.check_marks(observer)?;

    // As in GDAL, rows that go north stay in that order.
    let x = points.xs.axis()?;
    let y = points.ys.axis()?;
    let lattice = Lattice { x, y, is_south_up: points.ascend && x.count > 1 && y.count > 1 };
    let transform = lattice.transform()?;
    let area = x.count as u64 * y.count as u64;
    if area > points.count * MAX_CELLS_A_POINT {
        let found = counted(points.count, "point");
        return Err(not_a_grid(format!("its {found} would be scattered over {} × {} cells", x.count, y.count)));
    }
    let file = tempfile::tempfile_in(scratch).in_file(scratch)?;
    file.set_len(area.saturating_mul(CELL_BYTES as u64))?;
    let cells = Cells { file, width: x.count, height: y.count, is_reversed: false };
    let filled = lattice.place(list, points.count, &cells)?;

    if filled == 0 {
        observer
            .warn_of_loss(format!("{} is read as a grid, but has no value at all", columns.name(columns.places[2])));
    }
    points.survey.warn_of_rounding(observer);
    if !points.other_columns.is_empty() {
        let others: Vec<String> = points.other_columns.iter().map(|&place| columns.name(place)).collect();
        let values = columns.name(columns.places[2]);
        let others = listed(&others);
        observer.warn_of_loss(format!("{values} is read as a grid, without {others}; --exact keeps every byte"));
    }
    let bands = vec![band_of(&points.survey, filled < area)];
    let mut info = RasterInfo { width: x.count, height: y.count, bands, ..RasterInfo::default() };
    info.transform = Some(transform);
    columns.notes.finish(&mut info.tags, observer);
    Ok(Grid { format: "XYZ", info, cells })
}

impl Points {
    fn new() -> Self {
        Self {
            count: 0,
            xs: Coordinates::new('x'),
            ys: Coordinates::new('y'),
            numbers: NumberReader::default(),
            survey: Survey::new(),
            other_columns: BTreeSet::new(),
            last: [f64::NEG_INFINITY; 2],
            ascend: true,
        }
    }

    /// Gives the point's x, y and value, as the list holds them.
    fn add(&mut self, line: Line, columns: &Columns) -> Result<[StoredCell; 3]> {
        let mut cells = [None; 3];
        for (place, cell) in columns.separator.split(line.text).enumerate() {
            if let Some(role) = columns.places.iter().position(|&wanted| wanted == place) {
                cells[role] = Some(cell);
            } else if !cell.is_empty() && !columns.is_index(place) && self.other_columns.len() < MAX_NAMED_COLUMNS {
                self.other_columns.insert(place);
            }
        }
        let [Some(x), Some(y), Some(z)] = cells else {
            let cause = format!("has {} on line {}, where x, y and z belong", quoted(line.text), line.number);
            return Err(Error::input(cause).remedy("complete the line or remove it; NA stands for no value"));
        };
        let x = self.coordinate(x, line.number)?;
        let y = self.coordinate(y, line.number)?;
        let value = self.survey.add(self.numbers.read(z, line.number)?, z, line.number);
        self.xs.add(x)?;
        self.ys.add(y)?;
        self.ascend &= [y.value, x.value] > self.last;
        self.last = [y.value, x.value];
        self.count += 1;
        Ok([x.value.to_le_bytes(), y.value.to_le_bytes(), stored(value)])
    }

    fn coordinate(&mut self, cell: &[u8], line: u64) -> Result<Number> {
        let number = self.numbers.read(cell, line).ok().flatten().filter(|number| number.value.is_finite());
        number.ok_or_else(|| {
            not_a_number(cell, line)
                .remedy("write the coordinate as a plain number, without separators between thousands")
        })
    }
}

/// The type and the nodata value that GDAL would choose, unless they change a value.
fn band_of(survey: &Survey, has_gaps: bool) -> BandInfo {
    let sample = if survey.has_fractions {
        survey.float_type()
    } else if survey.lies_within(u8::MIN, u8::MAX) {
        SampleType::U8
    } else if survey.lies_within(i16::MIN, i16::MAX) {
        SampleType::I16
    } else if survey.lies_within(i32::MIN, i32::MAX) {
        SampleType::I32
    } else {
        survey.float_type()
    };
    if !has_gaps {
        band_with(sample, None)
    } else if survey.min > 0.0 && !survey.has_missing {
        band_with(sample, Some(0.0))
    } else {
        band_with_free_nodata(sample, survey)
    }
}

struct Lattice {
    x: Axis,
    y: Axis,
    is_south_up: bool,
}

impl Lattice {
    /// The cells of a single row or column are taken to be square.
    fn transform(&self) -> Result<[f64; 6]> {
        let step_x = self.x.step().or(self.y.step()).ok_or_else(|| not_a_grid("it has only one point".into()))?;
        let step_y = self.y.step().unwrap_or(step_x);
        let (first_y, step_y) = if self.is_south_up { (self.y.min, step_y) } else { (self.y.max, -step_y) };
        Ok([self.x.min - step_x / 2.0, step_x, 0.0, first_y - step_y / 2.0, 0.0, step_y])
    }

    fn index_of(&self, x: f64, y: f64) -> u64 {
        let row = self.y.index_of(y);
        let row = if self.is_south_up { row } else { self.y.count - 1 - row };
        row as u64 * self.x.count as u64 + self.x.index_of(x) as u64
    }

    /// Puts the points of the `list` into their cells, and returns how many of those have got a value.
    fn place(&self, mut list: File, count: u64, cells: &Cells) -> Result<u64> {
        list.rewind()?;
        let mut list = BufReader::new(list);
        let mut filled = 0;
        let mut batch = Vec::new();
        let mut span = Vec::new();
        for start in (0..count).step_by(BATCH_POINTS as usize) {
            batch.clear();
            for _ in start..count.min(start + BATCH_POINTS) {
                let mut point = [MISSING; 3];
                list.read_exact(point.as_flattened_mut())?;
                let [x, y, value] = point;
                if value != MISSING {
                    batch.push((self.index_of(f64::from_le_bytes(x), f64::from_le_bytes(y)), value));
                }
            }
            batch.sort_unstable_by_key(|&(index, _)| index);
            for near in batch.chunk_by(|a, b| a.0 / SPAN_CELLS == b.0 / SPAN_CELLS) {
                let first = near[0].0;
                span.resize((near[near.len() - 1].0 - first) as usize + 1, MISSING);
                cells.read(first, &mut span)?;
                for &(index, value) in near {
                    let earlier = std::mem::replace(&mut span[(index - first) as usize], value);
                    if earlier == MISSING {
                        filled += 1;
                    } else if earlier != value {
                        return Err(self.two_values(index));
                    }
                }
                cells.write(first, &span)?;
            }
        }
        Ok(filled)
    }

    fn two_values(&self, index: u64) -> Error {
        let width = self.x.count as u64;
        let x = self.x.min + (index % width) as f64 * self.x.step().unwrap_or(0.0);
        let rows = (index / width) as f64 * self.y.step().unwrap_or(0.0);
        let y = if self.is_south_up { self.y.min + rows } else { self.y.max - rows };
        not_a_grid(format!("it has two different values at x = {x}, y = {y}"))
            .remedy("remove one of them, or add --exact to keep the file as it is")
    }
}
