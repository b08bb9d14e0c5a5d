//! What a traced key stands for: its value, its name and its colour.

use super::KeyReader;
use super::keys::Separation;
use crate::contour::{Contour, PixelValue};
use crate::options::Scaling;
use foldhash::HashMap;
use mapchain_format::map::raster::{AttributeTable, BandInfo, TableCells, TableColumn};
use mapchain_format::map::vector::FieldKind;
use mapchain_format::map::{NumberKind, Text, shown};

/// GDAL's `GFU_Name` and `GFU_MinMax`.
const NAME_USAGE: u32 = 2;
const VALUE_USAGE: u32 = 5;

pub struct Legend<'a> {
    keys: &'a KeyReader<'a>,
    /// Whether keys are the numbers of inks, and not the bits of samples.
    numbers_inks: bool,
    names: HashMap<i64, String>,
    scaling: Option<Scaling>,
}

impl<'a> Legend<'a> {
    pub fn of(keys: &'a KeyReader<'a>) -> Self {
        let numbers_inks =
            matches!(keys.separation, Some(Separation::Colour { .. } | Separation::Printed(_) | Separation::Inks(_)));
        let names = if numbers_inks || keys.reader.is_rgb { HashMap::default() } else { names_of(&keys.reader.band) };
        Self { keys, numbers_inks, names, scaling: None }
    }

    /// Values then become real numbers.
    pub(crate) fn scaled(self, scaling: Option<Scaling>) -> Self {
        Self { scaling: scaling.filter(|_| !self.numbers_inks && !self.keys.reader.is_rgb), ..self }
    }

    pub fn has_names(&self) -> bool {
        !self.names.is_empty()
    }

    pub fn has_colours(&self) -> bool {
        let reader = &self.keys.reader;
        self.numbers_inks || reader.is_rgb || reader.band.palette.is_some()
    }

    /// The narrowest kind of field that holds every value exactly.
    pub fn value_kind(&self) -> FieldKind {
        let component = self.keys.reader.component;
        match (component.kind, component.bytes) {
            _ if self.numbers_inks => FieldKind::Integer,
            _ if self.scaling.is_some() => FieldKind::Real,
            (NumberKind::Float, _) => FieldKind::Real,
            // No format that GDAL writes has unsigned 64-bit integers.
            (NumberKind::Unsigned, 8) => FieldKind::Text,
            (NumberKind::Unsigned, 4) | (NumberKind::Signed, 8) => FieldKind::Integer64,
            _ => FieldKind::Integer,
        }
    }

    fn value_of(&self, key: u64) -> PixelValue {
        let component = self.keys.reader.component;
        match component.kind {
            NumberKind::Signed if !self.numbers_inks => PixelValue::Integer(component.sign_extended(key).into()),
            NumberKind::Float if !self.numbers_inks => PixelValue::Real(component.to_f64(key)),
            _ => PixelValue::Integer(key.into()),
        }
    }

    pub fn describe(&self, key: u64, geometry: geo::Geometry) -> Contour {
        let value = self.value_of(key);
        let entry = match value {
            PixelValue::Integer(value) => value as i64,
            PixelValue::Real(value) => value as i64,
        };
        let colour = match &self.keys.separation {
            Some(Separation::Colour { colour, .. }) => Some(*colour),
            Some(Separation::Printed(ink)) => Some(ink.colour),
            Some(Separation::Inks(inks)) => inks.get(key as usize).copied(),
            _ if self.has_colours() => self.keys.reader.colour_of(entry as u64),
            _ => None,
        };
        let value = self.scaling.map_or(value, |scaling| PixelValue::Real(scaling.apply(value.to_f64())));
        Contour { value: Some(value), name: self.names.get(&entry).cloned(), colour, ..Contour::bare(geometry) }
    }
}

/// The names of a band's values: its category names, or else those in its attribute table.
fn names_of(band: &BandInfo) -> HashMap<i64, String> {
    match &band.table {
        Some(table) if band.categories.is_empty() => names_in(table),
        _ => by_value(&band.categories, |row| row as i64),
    }
}

/// The names are in the column that says so, or else in the first text column. Without a column of values, rows count
/// from 0.
fn names_in(table: &AttributeTable) -> HashMap<i64, String> {
    let mut columns: Vec<&TableColumn> = table.columns.iter().collect();
    columns.sort_by_key(|column| column.usage != NAME_USAGE);
    let names = columns.iter().find_map(|column| match &column.cells {
        TableCells::Texts(names) => Some(&names[..]),
        _ => None,
    });
    let values =
        columns.iter().find(|column| column.usage == VALUE_USAGE || column.name.eq_ignore_ascii_case(b"value"));
    by_value(names.unwrap_or_default(), |row| match values.map(|column| &column.cells) {
        Some(TableCells::Integers(values)) => values.get(row).map_or(-1, |&value| value.into()),
        Some(TableCells::Reals(values)) => values.get(row).map_or(-1, |&value| value as i64),
        _ => row as i64,
    })
}

fn by_value(names: &[Text], value_of_row: impl Fn(usize) -> i64) -> HashMap<i64, String> {
    let named_rows = names.iter().enumerate().filter(|(_, name)| !name.is_empty());
    named_rows.map(|(row, name)| (value_of_row(row), shown(name).into_owned())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use mapchain_format::map::SampleType;

    #[test]
    fn names_come_from_the_categories_or_else_from_the_tables_column_of_names() {
        let column = |name: &str, usage, cells| TableColumn { name: name.into(), usage, cells };
        let columns = vec![
            column("Note", 0, TableCells::Texts(vec!["wet".into(), "dry".into()])),
            column("VALUE", 0, TableCells::Integers(vec![11, 42])),
            column("Class", NAME_USAGE, TableCells::Texts(vec!["water".into(), "".into()])),
        ];
        let table = Some(AttributeTable { kind: 0, binning: None, columns });
        let mut band = BandInfo { table, ..BandInfo::bare(SampleType::U8) };
        assert_eq!(Vec::from_iter(names_of(&band)), [(11, "water".into())]);
        band.categories = vec!["".into(), "wood".into()];
        assert_eq!(Vec::from_iter(names_of(&band)), [(1, "wood".into())]);
    }
}
