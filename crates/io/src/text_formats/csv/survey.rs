//! The first pass over a table, which finds its columns, their types and where its rows are.

use super::places::{self, Found, Place};
use super::points::PointNote;
use super::rows::Row;
use super::types::DeclaredTypes;
use super::with_decimal_point;
use crate::gdal::{ParsedGeometry, crs_of_epsg_code};
use crate::text_formats::typing::TypeSurvey;
use crate::text_formats::{EPSG_WGS_84, malformed};
use mapchain_codec::error::Result;
use mapchain_format::map::geometry::GeometryType;
use mapchain_format::map::vector::{Field, FieldKind, GeometryField};
use mapchain_format::map::{Crs, Text, shown};
use mapchain_format::observer::Observer;
use mapchain_format::wording::counted;

/// As many as a spreadsheet has.
const MAX_COLUMNS: usize = 1 << 14;

/// Rows that have something in common.
#[derive(Default)]
struct Tally {
    count: u64,
    first_line: u64,
}

impl Tally {
    fn add(&mut self, row: &Row) {
        if self.count == 0 {
            self.first_line = row.line;
        }
        self.count += 1;
    }

    fn described(&self) -> Option<String> {
        (self.count > 0).then(|| format!("{}, from line {} on", counted(self.count, "row"), self.first_line))
    }
}

/// Columns that may say where the rows are.
struct Candidate {
    place: Place,
    /// Whether it is a place even if nothing in it can be read.
    is_declared: bool,
    readable: u64,
    unreadable: Tally,
    off_the_globe: Tally,
    /// Those that extended WKT and WKB name. Two are enough to tell that they differ.
    epsg_codes: Vec<u32>,
}

impl Candidate {
    fn new(place: Place, is_declared: bool) -> Self {
        let epsg_codes = Vec::new();
        Self {
            place,
            is_declared,
            readable: 0,
            unreadable: Tally::default(),
            off_the_globe: Tally::default(),
            epsg_codes,
        }
    }

    fn add(&mut self, row: &Row, has_decimal_commas: bool) {
        match self.place.read(&row.cells, has_decimal_commas) {
            Found::Blank => {}
            Found::Unreadable => self.unreadable.add(row),
            Found::Geometry(ParsedGeometry { geometry, epsg_code }) => {
                self.readable += 1;
                if let Some(code) =
                    epsg_code.filter(|code| self.epsg_codes.len() < 2 && !self.epsg_codes.contains(code))
                {
                    self.epsg_codes.push(code);
                }
                // Some count longitudes from 0 to 360.
                if self.is_in_degrees()
                    && geometry.points.iter().any(|point| point[0].abs() > 360.0 || point[1].abs() > 90.0)
                {
                    self.off_the_globe.add(row);
                }
            }
        }
    }

    fn is_in_degrees(&self) -> bool {
        matches!(self.place, Place::Point { is_in_degrees: true, .. })
    }

    fn is_named_point(&self) -> bool {
        matches!(self.place, Place::Point { .. }) && !self.is_declared
    }

    fn is_place(&self) -> bool {
        self.is_declared || self.readable > 0
    }

    /// The system that the table itself implies.
    fn crs(&self) -> Option<Crs> {
        match self.epsg_codes[..] {
            [only] => crs_of_epsg_code(only),
            _ if self.is_in_degrees() && 2 * self.off_the_globe.count < self.readable => crs_of_epsg_code(EPSG_WGS_84),
            _ => None,
        }
    }
}

pub struct Survey<'a> {
    /// Empty where the header has none.
    names: Vec<Text>,
    types: &'a DeclaredTypes,
    has_header: bool,
    has_decimal_commas: bool,
    columns: Vec<TypeSurvey>,
    geometries: Vec<Candidate>,
    points: Vec<Candidate>,
    /// The number of cells in the header, with or without names.
    header_cells: usize,
    longer_than_header: Tally,
    pub rows: u64,
}

impl<'a> Survey<'a> {
    pub fn new(header: Option<&Row>, types: &'a DeclaredTypes, has_decimal_commas: bool) -> Result<Self> {
        let cells = header.map_or(&[][..], |row| &row.cells[..row.width()]);
        let names: Vec<Text> = cells.iter().map(|cell| cell.trim_ascii().to_vec()).collect();
        let declared = types.point().map(|place| Candidate::new(place, true));
        let named = places::named_points(&names).into_iter().map(|place| Candidate::new(place, false));
        let mut survey = Self {
            points: declared.into_iter().chain(named).collect(),
            names,
            types,
            has_header: header.is_some(),
            has_decimal_commas,
            columns: Vec::new(),
            geometries: Vec::new(),
            header_cells: header.map_or(0, |row| row.cells.len()),
            longer_than_header: Tally::default(),
            rows: 0,
        };
        if let Some(header) = header {
            survey.widen(header)?;
        }
        Ok(survey)
    }

    fn widen(&mut self, row: &Row) -> Result<()> {
        if row.width() > MAX_COLUMNS {
            return Err(malformed(format!("has more than {MAX_COLUMNS} cells on line {}", row.line)));
        }
        for column in self.columns.len()..row.width() {
            let given = self.names.get(column).filter(|name| !name.is_empty());
            let name = given.cloned().unwrap_or_else(|| format!("field_{}", column + 1).into());
            let is_declared = self.types.is_geometry(column) || places::is_gdals_geometry_name(&name);
            if is_declared || places::is_geometry_name(&name) {
                self.geometries.push(Candidate::new(Place::Geometry(column), is_declared));
            }
            self.columns.push(TypeSurvey::new(Field { name, ..self.types.field(column) }));
        }
        Ok(())
    }

    pub fn add(&mut self, row: &Row) -> Result<()> {
        self.widen(row)?;
        if self.has_header && row.width() > self.header_cells {
            self.longer_than_header.add(row);
        }
        // A column of WKT may have any name, or none.
        if self.rows == 0
            && self.geometries.is_empty()
            && let Some(column) = row.cells.iter().position(|cell| places::starts_as_wkt(cell.trim_ascii()))
        {
            self.geometries.push(Candidate::new(Place::Geometry(column), false));
        }
        for (column, cell) in self.columns.iter_mut().zip(&row.cells) {
            if column.declared().kind != FieldKind::Text {
                column.add(&with_decimal_point(column.declared(), cell.clone(), self.has_decimal_commas));
            }
        }
        for candidate in self.geometries.iter_mut().chain(&mut self.points) {
            candidate.add(row, self.has_decimal_commas);
        }
        self.rows += 1;
        Ok(())
    }

    pub fn fields(&self) -> Vec<Field> {
        self.columns.iter().map(TypeSurvey::conclude).collect()
    }

    /// The columns whose names were made up, from 1.
    pub fn unnamed_columns(&self) -> impl Iterator<Item = usize> {
        (1..=self.columns.len()).filter(|number| self.names.get(number - 1).is_none_or(Text::is_empty))
    }

    /// Every column of geometries, or else the likeliest pair of coordinates.
    fn chosen(&self) -> Vec<&Candidate> {
        let geometries: Vec<&Candidate> = self.geometries.iter().filter(|candidate| candidate.is_place()).collect();
        if geometries.is_empty() { Vec::from_iter(self.points.iter().find(|pair| pair.is_place())) } else { geometries }
    }

    /// The columns whose names alone say that they are the rows' coordinates.
    pub fn named_point(&self) -> Option<PointNote> {
        let candidate = self.chosen().into_iter().find(|candidate| candidate.is_named_point())?;
        let Place::Point { x, y, is_in_degrees } = candidate.place else { return None };
        let is_wgs_84 = candidate.crs().is_some();
        Some(PointNote { x, y, is_in_degrees, has_decimal_commas: self.has_decimal_commas, is_wgs_84 })
    }

    /// Those that are stored as geometries. `given` is the system that a sidecar names.
    pub fn places(&self, given: Option<&Crs>) -> (Vec<Place>, Vec<GeometryField>) {
        let describe = |(number, candidate): (usize, &Candidate)| {
            let mut field =
                GeometryField { crs: given.cloned().or_else(|| candidate.crs()), ..GeometryField::default() };
            match candidate.place {
                Place::Point { .. } => field.kind = GeometryType::POINT,
                Place::Geometry(_) if number == 0 => {}
                Place::Geometry(column) => field.name = format!("geom_{}", self.name(column)).into(),
            }
            (candidate.place, field)
        };
        self.chosen().into_iter().filter(|candidate| !candidate.is_named_point()).enumerate().map(describe).unzip()
    }

    fn name(&self, column: usize) -> String {
        self.columns.get(column).map(|column| shown(&column.declared().name).into_owned()).unwrap_or_default()
    }

    /// Tells of what is kept, but may not be what the table's author meant.
    pub fn warn(&self, has_crs: bool, observer: &dyn Observer) {
        if let Some(rows) = self.longer_than_header.described() {
            let first = self.name(self.header_cells);
            observer.warn(format!(
                "has more cells than names in {rows}; they are kept from {first} on, but is a cell missing its quotes?"
            ));
        }
        for (column, field) in self.columns.iter().zip(self.fields()) {
            if field.kind == FieldKind::Text && column.declared().kind != FieldKind::Text {
                let name = shown(&field.name);
                observer.warn(format!("the column {name} is kept as text, since its .csvt type does not hold it all"));
            }
        }
        let chosen = self.chosen();
        let failed = self.points.iter().find(|pair| chosen.is_empty() && pair.is_in_degrees());
        for candidate in chosen.iter().copied().chain(failed) {
            let columns = match candidate.place {
                Place::Geometry(column) => self.name(column),
                Place::Point { x, y, .. } => format!("{} and {}", self.name(x), self.name(y)),
            };
            if let Some(rows) = candidate.unreadable.described() {
                observer.warn_of_loss(format!("no geometry can be read from {columns} in {rows}; the text is kept"));
            }
            if let Some(rows) = candidate.off_the_globe.described().filter(|_| !has_crs) {
                observer.warn(format!("{columns} are off the globe in {rows}; are they swapped, or not in degrees?"));
            }
            if candidate.epsg_codes.len() > 1 && !has_crs {
                observer.warn(format!("{columns} names several coordinate systems, so the layer has none"));
            }
        }
    }
}
