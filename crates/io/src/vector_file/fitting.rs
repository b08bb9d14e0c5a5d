//! Fits a layer to what a format can hold, and names what that changes.

use super::names::Names;
use super::profile::{DGN, DXF, GPX, MAPINFO, Profile};
use super::rfc_7946;
use super::shapes::{self, COLLECTION, Family, Shapes};
use crate::gdal::{Reprojection, as_simple_features, is_wgs_84, wgs_84};
use crate::geojson::value_text;
use crate::shapefile;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::geometry::Geometry;
use mapchain_format::map::vector::{Feature, Field, FieldKind, LayerInfo, Value};
use mapchain_format::map::{Text, shown};
use mapchain_format::wording::listed;

/// The one layer that GDAL sees in a DXF file, and the field that names an entity's layer in the drawing.
const DXF_LAYER: &str = "entities";
const DXF_LAYER_FIELD: &str = "Layer";
const DGN_LAYER: &str = "elements";
/// The elements of GPX, each with the name that its field has elsewhere, in any case.
const GPX_ELEMENTS: [(&str, &str); 2] = [("name", "name"), ("desc", "description")];
/// The column in which GDAL writes the geometries of a CSV file.
const CSV_GEOMETRY: &[u8] = b"WKT";

/// The names of what an output does not hold, each once.
#[derive(Default)]
pub struct Losses(pub Vec<String>);

impl Losses {
    pub fn add(&mut self, what: &str) {
        if !self.0.iter().any(|known| known == what) {
            self.0.push(what.to_owned());
        }
    }
}

/// How a layer is to be fitted.
#[derive(Clone, Copy)]
pub struct Demands {
    pub profile: Profile,
    /// Whether the layer came from this format, so that it has only what the format can hold.
    pub is_own_format: bool,
    /// Whether a Shapefile gets its columns back as they were, after GDAL has written it.
    pub restores_columns: bool,
    pub follows_rfc_7946: bool,
    /// Whether GeoJSON names its coordinate system, as before that specification, and is not reprojected.
    pub names_crs: bool,
}

#[derive(Default)]
pub struct Fitting {
    /// The layer as it is written.
    pub info: LayerInfo,
    pub lost: Losses,
    /// The fields whose values become text, each with its number.
    spelt_out: Vec<(usize, Field)>,
    /// The fields of long integers that become reals.
    made_real: Vec<usize>,
    /// The value of a field that has been added after the others. An integer counts up from feature to feature.
    added_value: Option<Value>,
    /// Whether coordinates without a system are taken for degrees.
    needs_degrees: bool,
    reprojection: Option<Reprojection>,
    follows_rfc_7946: bool,
    needs_geometries: bool,
    /// What all geometries are, where the format wants them alike.
    family: Option<Family>,
    /// Whether points are wanted together as multipoints, or each as a feature of its own.
    gathers_points: bool,
    splits_points: bool,
}

impl Fitting {
    /// For a layer that is written as it is.
    pub fn none(info: &LayerInfo) -> Self {
        Self { info: info.clone(), ..Self::default() }
    }

    /// `shapes` are those of the layer, where the type that it declares does not tell them.
    pub fn new(info: &LayerInfo, shapes: Option<Shapes>, demands: Demands) -> Result<Self> {
        let profile = demands.profile;
        let mut fitting = Self::none(info);
        fitting.follows_rfc_7946 = demands.follows_rfc_7946;
        if !demands.is_own_format {
            fitting.needs_geometries = profile.needs_geometries();
            fitting.splits_points = profile.is(&[GPX, DXF]);
            fitting.fit_geometry_type(shapes, profile)?;
            fitting.name_fixed_layer(profile);
            fitting.fit_fixed_fields(profile);
            let has_system = info.geometry_fields.first().is_some_and(|field| field.crs.is_some());
            fitting.needs_degrees = profile.is_in_degrees() && !has_system;
        }
        let needs_wgs_84 =
            if profile.is_geojson() { demands.follows_rfc_7946 && !demands.names_crs } else { profile.needs_wgs_84() };
        if needs_wgs_84 {
            fitting.fit_crs()?;
        }
        fitting.fit_field_types(demands);
        fitting.fit_field_names(demands);
        Ok(fitting)
    }

    fn fit_geometry_type(&mut self, shapes: Option<Shapes>, profile: Profile) -> Result<()> {
        let Some(field) = self.info.geometry_fields.first_mut().filter(|_| profile.has_typed_layers()) else {
            return Ok(());
        };
        let shapes = shapes.unwrap_or_else(|| Shapes::declared(field));
        let is_gpx = profile.is(&[GPX]);
        let families: Vec<Family> = shapes.families.iter().copied().collect();
        let refusal = |reason: &str| {
            let kinds: Vec<String> = families.iter().map(|family| family.name().into()).collect();
            let cause =
                format!("has {} in layer {}, and {} {reason}", listed(&kinds), shown(&self.info.name), profile.name());
            Err(Error::input(cause).remedy("write a format that holds any geometry, such as GeoPackage or GeoJSON"))
        };
        let family = match families[..] {
            [.., Family::Polygons | Family::Surfaces] if is_gpx => return refusal("holds only points and lines"),
            // GDAL makes multipatches of them.
            [Family::Surfaces] | [Family::Polygons, Family::Surfaces] => return Ok(()),
            [] => Family::of(field.base_type()).filter(|_| !is_gpx).unwrap_or(Family::Points),
            [family] => family,
            _ => return refusal("holds only one of these kinds in a layer"),
        };
        self.family = Some(family);
        field.kind = shapes.layer_type(family);
        if family == Family::Points && shapes.has_multi {
            self.gathers_points = !is_gpx;
            if is_gpx {
                field.kind = field.kind - field.base_type() + family.code(false);
            }
        }
        Ok(())
    }

    /// Some formats have the same layers in every file.
    fn name_fixed_layer(&mut self, profile: Profile) {
        if profile.is(&[GPX]) {
            if self.info.geometry_fields.is_empty() {
                return;
            }
            let is_multi = self.info.geometry_fields.first().is_some_and(|field| shapes::is_multi(field.base_type()));
            let name = match self.family {
                Some(Family::Lines) if is_multi => "tracks",
                Some(Family::Lines) => "routes",
                _ => "waypoints",
            };
            self.info.name = name.into();
        } else if profile.is(&[DGN]) {
            self.info.name = DGN_LAYER.into();
        } else if profile.is(&[DXF]) {
            let name = std::mem::replace(&mut self.info.name, DXF_LAYER.into());
            if !self.info.fields.iter().any(|field| field.name.eq_ignore_ascii_case(DXF_LAYER_FIELD.as_bytes())) {
                self.info.fields.push(Field { name: DXF_LAYER_FIELD.into(), ..Field::default() });
                self.added_value = Some(Value::Bytes(name));
            }
        }
    }

    fn fit_fixed_fields(&mut self, profile: Profile) {
        let fields = &mut self.info.fields;
        if profile.is(&[MAPINFO]) && fields.is_empty() {
            // A table must have one.
            fields.push(Field { name: "FID".into(), kind: FieldKind::Integer, ..Field::default() });
            self.added_value = Some(Value::Integer(1));
        } else if profile.is(&[GPX]) {
            for (element, other_name) in GPX_ELEMENTS {
                let stands_for = |field: &Field| field.name.eq_ignore_ascii_case(other_name.as_bytes());
                let is_taken = fields.iter().any(|field| field.name == element.as_bytes());
                if let Some(field) = fields.iter_mut().find(|field| stands_for(field) && !is_taken) {
                    field.name = element.into();
                }
            }
        }
    }

    fn fit_crs(&mut self) -> Result<()> {
        let Some(crs) = self.info.geometry_fields.first_mut().and_then(|field| field.crs.as_mut()) else {
            return Ok(());
        };
        let target = wgs_84()?;
        if !is_wgs_84(crs)? {
            self.reprojection = Reprojection::between(crs, &target)?;
            if self.reprojection.is_none() {
                return Ok(());
            }
            self.lost.add("the coordinate system (now WGS 84)");
        }
        *crs = target;
        Ok(())
    }

    fn fit_field_types(&mut self, demands: Demands) {
        let may_lack_types = !demands.is_own_format || demands.profile.is(&[shapefile::DRIVER]);
        let mut names = Vec::new();
        for (number, field) in self.info.fields.iter_mut().enumerate() {
            if may_lack_types && demands.profile.lacks_type_of(field) {
                names.push(shown(&field.name).into_owned());
                let text = Field { name: field.name.clone(), alias: field.alias.clone(), ..Field::default() };
                self.spelt_out.push((number, std::mem::replace(field, text)));
            } else if field.kind == FieldKind::Integer64 && demands.profile.lacks_long_integers() {
                *field = Field { kind: FieldKind::Real, width: 0, precision: 0, ..std::mem::take(field) };
                self.lost.add(&format!("the type of the field {}, which became real", shown(&field.name)));
                self.made_real.push(number);
            } else if demands.restores_columns && field.subtype == Field::BOOLEAN {
                *field = Field { kind: FieldKind::Integer, subtype: 0, width: 1, ..std::mem::take(field) };
            }
        }
        match names.len() {
            0 => {}
            1 => self.lost.add(&format!("the type of the field {}, which became text", names[0])),
            _ => self.lost.add(&format!("the types of the fields {}, which became text", names.join("/"))),
        }
    }

    fn fit_field_names(&mut self, demands: Demands) {
        let profile = demands.profile;
        let mut names = Names::new(!profile.is_geojson(), profile.max_name_bytes());
        if profile.is(&["CSV"]) && !self.info.geometry_fields.is_empty() {
            names.take(CSV_GEOMETRY);
        }
        let wanted = |(number, field): (usize, &Field)| match field.name[..] {
            [] if !profile.is_geojson() => format!("field_{}", number + 1).into_bytes(),
            _ => field.name.iter().map(|&byte| if profile.allows_in_names(byte) { byte } else { b'_' }).collect(),
        };
        let fitted = names.for_all(&self.info.fields.iter().enumerate().map(wanted).collect::<Vec<_>>());
        let mut changes = Vec::new();
        for (field, name) in self.info.fields.iter_mut().zip(fitted) {
            if field.name != name {
                changes.push(format!("{} (now {})", shown(&field.name), shown(&name)));
                field.name = name;
            }
        }
        if !changes.is_empty() && !demands.restores_columns {
            let noun = if changes.len() > 1 { "names of the fields" } else { "name of the field" };
            self.lost.add(&format!("the {noun} {}", changes.join("/")));
        }
        if profile.is_database() {
            self.name_own_columns(&mut names, demands);
        }
    }

    /// A database's own columns must not take the name of a field.
    fn name_own_columns(&mut self, names: &mut Names, demands: Demands) {
        let [id_column, geometry_column] = demands.profile.own_columns();
        let mut make_free = |name: &mut Text, usual: &str| {
            if name.is_empty() || !names.take(name) {
                *name = usual.into();
                while !names.take(name) {
                    name.extend(demands.profile.own_column_suffix().as_bytes());
                }
            }
        };
        // GDAL shows the id column of some databases as a field too, and writes the two as one.
        if !demands.is_own_format || self.info.id_column.is_empty() {
            make_free(&mut self.info.id_column, id_column);
        }
        for field in &mut self.info.geometry_fields {
            make_free(&mut field.name, geometry_column);
        }
    }

    /// Gives `write` the features that stand for this one.
    pub fn apply(&mut self, mut feature: Feature, mut write: impl FnMut(&Feature) -> Result<()>) -> Result<()> {
        self.fit_values(&mut feature.values);
        let has_geometry = feature.geometries.first().is_some_and(|geometry| !shapes::is_empty(geometry));
        if self.needs_geometries && !has_geometry {
            self.lost.add("the features without a geometry");
            return Ok(());
        }
        let Some(geometry) = feature.geometries.first_mut().filter(|geometry| !geometry.nodes.is_empty()) else {
            return write(&feature);
        };
        self.fit_geometry(geometry)?;
        let is_multipoint = geometry.nodes.first().is_some_and(|root| root.kind.base() == Family::Points.code(true));
        if !(self.splits_points && is_multipoint) {
            return write(&feature);
        }
        let points = shapes::members(geometry);
        if points.len() > 1 {
            self.lost.add("multipoints, which became a feature for each point");
        }
        for point in points {
            feature.geometries[0] = point;
            write(&feature)?;
        }
        Ok(())
    }

    fn fit_values(&mut self, values: &mut Vec<Value>) {
        if let Some(added) = &mut self.added_value {
            values.insert(values.len().min(self.info.fields.len() - 1), added.clone());
            if let Value::Integer(count) = added {
                *count += 1;
            }
        }
        for &number in &self.made_real {
            if let Some(&Value::Integer(integer)) = values.get(number) {
                values[number] = Value::Real((integer as f64).to_bits());
                if integer as f64 as i128 != i128::from(integer) {
                    self.lost.add(&format!("the last digits of the field {}", shown(&self.info.fields[number].name)));
                }
            }
        }
        for (number, field) in &self.spelt_out {
            if let Some(value @ Value::Bytes(_)) = values.get_mut(*number) {
                *value = Value::Bytes(value_text(field, value));
            }
        }
        if self.follows_rfc_7946 {
            rfc_7946::fit_values(&self.info.fields, values, &mut self.lost);
        }
    }

    fn fit_geometry(&mut self, geometry: &mut Geometry) -> Result<()> {
        let needs_simple_features = self.family.is_some() || self.reprojection.is_some() || self.follows_rfc_7946;
        if needs_simple_features && geometry.nodes.iter().any(|node| node.kind.base() > COLLECTION) {
            *geometry = as_simple_features(geometry)?;
            self.lost.add("curves and surfaces, which became lines and polygons");
        }
        if let Some(family) = self.family {
            self.fit_family(geometry, family);
        }
        if let Some(reprojection) = &self.reprojection
            && !reprojection.apply(&mut geometry.points)
        {
            let cause = format!("has coordinates in layer {} that have no place in WGS 84", shown(&self.info.name));
            return Err(Error::input(cause).remedy("write a format that keeps its system, such as GeoPackage"));
        }
        if self.needs_degrees && geometry.points.iter().any(|&[x, y, ..]| x.abs() > 360.0 || y.abs() > 90.0) {
            let layer = shown(&self.info.name);
            return Err(Error::input(format!("has no coordinate system in layer {layer}, and is not in degrees"))
                .remedy("give the source its system, as with a .prj file, or write a format such as GeoPackage"));
        }
        if self.follows_rfc_7946 {
            rfc_7946::fit_geometry(geometry, &mut self.lost);
        }
        Ok(())
    }

    fn fit_family(&mut self, geometry: &mut Geometry, family: Family) {
        let base = geometry.nodes[0].kind.base();
        if shapes::is_empty(geometry) {
            *geometry = Geometry::default();
            self.lost.add("the difference between empty and null geometries");
        } else if base == COLLECTION {
            *geometry = shapes::as_multi(geometry, family);
            self.lost.add("collections, which became multi-part geometries");
        } else if self.gathers_points && !shapes::is_multi(base) {
            *geometry = shapes::as_multi(geometry, family);
            self.lost.add("single points, which became multipoints");
        }
    }
}
