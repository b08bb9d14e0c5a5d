//! Gives drafts their attributes, and gathers those that are to be dissolved.

use super::draft::{Draft, Label, Shape};
use crate::contour::Contour;
use crate::geometry::{Polyline, Rings, to_line_string, to_polygon};
use crate::inks::CHOSEN_INK;
use crate::input::Legend;
use crate::options::{Mode, TraceOptions};
use crate::schema::geometry_type;
use geo::{Geometry, MultiLineString, MultiPolygon};
use mapchain_format::map::geometry::GeometryType;
use std::collections::BTreeMap;

/// All that has one value or level.
struct Gathered {
    label: Label,
    lines: Vec<Polyline>,
    polygons: Vec<Rings>,
}

pub struct Describer<'a> {
    options: &'a TraceOptions,
    legend: Legend<'a>,
    gathered: BTreeMap<i128, Gathered>,
}

impl<'a> Describer<'a> {
    pub fn new(options: &'a TraceOptions, legend: Legend<'a>) -> Self {
        Self { options, legend, gathered: BTreeMap::new() }
    }

    /// `None` for a draft that waits to be dissolved.
    pub fn add(&mut self, Draft { label, shape }: Draft) -> Option<Contour> {
        if self.options.dissolve && !matches!(self.options.mode, Mode::Bands(_)) {
            self.gather(label, shape);
            return None;
        }
        let geometry = match shape {
            Shape::Line(line) => to_line_string(line).into(),
            Shape::Polygons(mut polygons) if geometry_type(self.options) == GeometryType::POLYGON => {
                to_polygon(polygons.swap_remove(0)).into()
            }
            Shape::Polygons(polygons) => multi_polygon(polygons),
        };
        Some(self.describe(&label, geometry))
    }

    fn gather(&mut self, label: Label, shape: Shape) {
        let order = match label {
            Label::Key(key) => key.into(),
            Label::Level(number) => number.into(),
            Label::Printed(_) => label.is_text().into(),
        };
        let gathered =
            self.gathered.entry(order).or_insert(Gathered { label, lines: Vec::new(), polygons: Vec::new() });
        match shape {
            Shape::Line(line) => gathered.lines.push(line),
            Shape::Polygons(polygons) => gathered.polygons.extend(polygons),
        }
    }

    /// The next of the dissolved contours.
    pub fn next_dissolved(&mut self) -> Option<Contour> {
        let (_, Gathered { label, lines, polygons }) = self.gathered.pop_first()?;
        let geometry = if lines.is_empty() {
            multi_polygon(polygons)
        } else {
            Geometry::MultiLineString(MultiLineString(lines.into_iter().map(to_line_string).collect()))
        };
        Some(Contour { width: None, bridged: None, ..self.describe(&label, geometry) })
    }

    fn describe(&self, label: &Label, geometry: Geometry) -> Contour {
        match label {
            Label::Key(key) => self.legend.describe(*key, geometry),
            Label::Printed(stroke) => Contour {
                width: Some(stroke.width),
                bridged: Some(stroke.bridged),
                is_text: stroke.is_text,
                ..self.legend.describe(CHOSEN_INK.into(), geometry)
            },
            Label::Level(number) => {
                let level = |number| self.options.levels().map(|levels| levels.value(number));
                Contour {
                    level: level(*number),
                    level_max: if self.options.gives_polygons() { level(number + 1) } else { None },
                    is_index: self.options.index.map(|every| number % i64::from(every) == 0),
                    ..Contour::bare(geometry)
                }
            }
        }
    }
}

fn multi_polygon(polygons: Vec<Rings>) -> Geometry {
    Geometry::MultiPolygon(MultiPolygon(polygons.into_iter().map(to_polygon).collect()))
}
