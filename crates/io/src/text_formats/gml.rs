//! GML and GeoRSS. GDAL reads them, and its fields are held against the document's elements.

use super::adjusted::Adjusted;
use super::typing::{TypeSurvey, is_spoilt_as_number, value_of};
use super::unread::Unread;
use super::xml::{Document, Element, XmlReader, local_name};
use super::{Input, Reading, open_dataset};
use crate::gdal::{Dataset, DatasetKind, Layer, ThreadOption, warn, with_warnings};
use crate::plain_text::link_namesakes;
use foldhash::{HashMap, HashSet};
use mapchain_codec::error::Result;
use mapchain_format::map::shown;
use mapchain_format::map::vector::{Feature, FieldKind, LayerInfo, Value};

pub const DRIVER: &str = "GML";
const GEORSS_DRIVER: &str = "GeoRSS";
/// Attributes are otherwise dropped. The @ keeps other drivers from warning of the option.
const OPTIONS: [&str; 1] = ["@GML_ATTRIBUTES_TO_OGR_FIELDS=YES"];
const SIDECARS: [&str; 2] = ["xsd", "gfs"];
const GEOMETRIES: [&str; 30] = [
    "Point",
    "LineString",
    "LinearRing",
    "Polygon",
    "Curve",
    "Surface",
    "Solid",
    "Tin",
    "Triangle",
    "Box",
    "Envelope",
    "MultiPoint",
    "MultiLineString",
    "MultiPolygon",
    "MultiCurve",
    "MultiSurface",
    "MultiSolid",
    "MultiGeometry",
    "CompositeCurve",
    "CompositeSurface",
    "CompositeSolid",
    "OrientableCurve",
    "OrientableSurface",
    "PolyhedralSurface",
    "TriangulatedSurface",
    "GeometryCollection",
    "TopoCurve",
    "TopoSurface",
    "SimplePolygon",
    "SimpleMultiPoint",
];
const GEORSS_GEOMETRIES: [&str; 7] = ["point", "line", "polygon", "box", "where", "lat", "long"];
/// The attributes that only tell how the document is built.
const PLUMBING: [&str; 4] = [":id", ":nil", ":type", ":schemaLocation"];

/// `None` if GDAL takes it for a format that is built on GML.
pub fn read(input: Input) -> Result<Option<Reading>> {
    let document = open_document(input)?;
    if super::identified_as(&document.path)?.is_some_and(|driver| driver == "NAS") {
        return Ok(None);
    }
    // These count only if GDAL's guesses at the types stand.
    let (opened, warnings) =
        with_warnings(|| Dataset::open(&document.path, DatasetKind::Vectors, &OPTIONS.map(String::from)));
    let Ok(Some(dataset)) = opened else {
        // A fault in the XML is the likeliest cause, and we can say where it is.
        Audit::default().walk(&document)?;
        return Err(opened.err().unwrap_or_else(|| super::unrecognised("GML that GDAL recognises")));
    };
    if dataset.layer_count() == 0 {
        return Err(super::without_layers());
    }
    let guessed = infos_of(&dataset)?;
    let mut audit = Audit::of(&guessed);
    audit.walk(&document)?;
    let mut reading = if audit.spoilt_numbers.is_empty() {
        warnings.into_iter().for_each(warn);
        Reading::new(dataset, DRIVER, audit.unread)
    } else {
        let _as_text = ThreadOption::set(c"GML_FIELDTYPES", c"ALWAYS_STRING");
        let dataset = open_dataset(&document.path, &OPTIONS, "GML")?;
        let layers = dataset.layers()?;
        let wanted: Vec<_> =
            layers.iter().zip(&guessed).map(|(layer, guessed)| retyped(layer, guessed)).collect::<Result<_>>()?;
        audit.note_numbers_in(&wanted);
        Reading::new(Adjusted { datasets: vec![(dataset, wanted)], adjust: parse_numbers }, DRIVER, audit.unread)
    };
    reading.sidecars.extend(SIDECARS.into_iter().filter_map(|extension| input.sidecar(extension)));
    Ok(Some(reading))
}

/// `None` for a feed or an RDF file that GDAL does not take for GeoRSS.
pub fn read_georss(input: Input) -> Result<Option<Reading>> {
    let document = open_document(input)?;
    if super::identified_as(&document.path)?.as_deref() != Some(GEORSS_DRIVER) {
        return Ok(None);
    }
    let dataset = open_dataset(&document.path, &[], "GeoRSS")?;
    let infos = infos_of(&dataset)?;
    let mut audit = Audit { is_feed: true, ..Audit::of(&infos) };
    audit.features = vec![("item".into(), 1), ("entry".into(), 1)];
    audit.walk(&document)?;
    audit.note_numbers_in(&infos);
    Ok(Some(Reading::new(dataset, GEORSS_DRIVER, audit.unread)))
}

fn open_document(input: Input) -> Result<Document> {
    let document = Document::open(input)?;
    if let Some(folder) = document.path.parent().filter(|_| document.path != input.path) {
        link_namesakes(input.path, folder)?;
    }
    if let (Some(guess), None) = (document.legacy, document.declared) {
        let guess = guess.name();
        input.observer.warn(format!("is read as {guess}, which it looks like; an XML declaration overrides the guess"));
    }
    Ok(document)
}

fn infos_of(dataset: &Dataset) -> Result<Vec<LayerInfo>> {
    Ok(dataset.layers()?.into_iter().map(|layer| layer.info).collect())
}

/// A layer that has been read as text, with those of the types that GDAL has `guessed` which hold every value.
fn retyped(layer: &Layer, guessed: &LayerInfo) -> Result<LayerInfo> {
    let mut info = layer.info.clone();
    let pairs = info.fields.iter().zip(&guessed.fields).enumerate();
    let changed = pairs.filter(|(_, (read, guessed))| read.kind == FieldKind::Text && guessed.kind != FieldKind::Text);
    let mut surveys: Vec<_> =
        changed.map(|(column, (_, guessed))| (column, TypeSurvey::new(guessed.clone()))).collect();
    for feature in layer.features(false) {
        let feature = feature?;
        for (column, survey) in &mut surveys {
            if let Value::Bytes(text) = &feature.values[*column] {
                survey.add(text);
            }
        }
    }
    for (column, survey) in surveys {
        info.fields[column] = survey.conclude();
    }
    Ok(info)
}

fn parse_numbers(feature: &mut Feature, read: &LayerInfo, wanted: &LayerInfo) {
    for ((value, read), wanted) in feature.values.iter_mut().zip(&read.fields).zip(&wanted.fields) {
        if read.kind != wanted.kind
            && let Value::Bytes(text) = value
        {
            *value = value_of(wanted, std::mem::take(text));
        }
    }
}

/// Finds what a document has that GDAL's layers have no place for.
#[derive(Default)]
struct Audit {
    is_feed: bool,
    /// The elements that are features, each with the number of geometries that its layer holds.
    features: Vec<(String, usize)>,
    /// Every way in which the name of a field ends. GDAL puts the names of outer elements before it.
    field_endings: HashSet<String>,
    /// The names of the values that would not be the same as numbers, such as 007.
    spoilt_numbers: HashSet<String>,
    /// The first coordinate system of each kind of feature.
    systems: HashMap<String, String>,
    /// Where the first is. GDAL reads the digits on either side of it as two coordinates.
    decimal_comma: Option<u64>,
    unread: Unread,
}

impl Audit {
    fn of(layers: &[LayerInfo]) -> Self {
        let mut audit = Self::default();
        for layer in layers {
            audit.features.push((shown(&layer.name).into_owned(), layer.geometry_fields.len()));
            audit.field_endings.extend(layer.fields.iter().flat_map(|field| endings_of(&shown(&field.name))));
        }
        audit
    }

    fn walk(&mut self, document: &Document) -> Result<()> {
        let (mut xml, _) = XmlReader::open(document)?;
        self.walk_children(&mut xml)?;
        if let Some(offset) = self.decimal_comma {
            return Err(xml.fault(offset, "coordinates with decimal commas"));
        }
        xml.finish()
    }

    fn walk_children(&mut self, xml: &mut XmlReader) -> Result<()> {
        let mut text = String::new();
        while let Some(child) = xml.next_tag(&mut text)? {
            let room = self.features.iter().find(|(name, _)| name == child.local_name()).map(|&(_, room)| room);
            if let Some(room) = room {
                let feature = xml.complete(child)?;
                if self.check_values(&feature, &feature.name) > room && !self.is_feed {
                    self.unread.add(format!("some of the geometries in each <{}>", feature.name));
                }
            } else if child.local_name() == "boundedBy" {
                xml.complete(child)?;
            } else {
                self.walk_children(xml)?;
            }
            text.clear();
        }
        if !text.trim_ascii().is_empty() {
            self.unread.add(if self.is_feed {
                "what the feed says of itself"
            } else {
                "the values outside its features"
            });
        }
        Ok(())
    }

    /// Returns the number of geometries within `parent`.
    fn check_values(&mut self, parent: &Element, feature: &str) -> usize {
        for (key, value) in &parent.attributes {
            let name = local_name(key);
            if !key.starts_with("xmlns") && key != "fid" && !PLUMBING.iter().any(|ending| key.ends_with(ending)) {
                self.check_value(name, value, || format!("the attribute {key} of <{}>", parent.name));
            }
        }
        let mut geometries = 0;
        for child in parent.children.iter().filter(|child| child.local_name() != "boundedBy") {
            let name = child.local_name();
            if GEOMETRIES.contains(&name) || self.is_feed && GEORSS_GEOMETRIES.contains(&name) {
                self.check_geometry(child, feature);
                geometries += 1;
                continue;
            }
            self.check_value(name, &child.text, || format!("<{}>", child.name));
            geometries += self.check_values(child, feature);
        }
        geometries
    }

    fn check_geometry(&mut self, element: &Element, feature: &str) {
        if let Some(system) = element.attribute("srsName") {
            // One system has several spellings, all of which end in its code.
            let code = system.rsplit([':', '/', '#']).next().unwrap_or(system);
            if self.systems.entry(feature.into()).or_insert_with(|| code.into()) != code {
                self.unread.add(format!("the coordinate systems of <{feature}> (they differ)"));
            }
        }
        let is_list = matches!(element.local_name(), "pos" | "posList");
        let text = element.text.trim_ascii();
        if is_list && text.contains(',') && text.contains(' ') && !text.contains('.') {
            self.decimal_comma.get_or_insert(element.offset);
        }
        if element.is_empty() && element.attributes.iter().any(|(key, _)| key.ends_with(":href")) {
            self.unread.add("the parts of geometries that are only links");
        }
        element.children.iter().for_each(|child| self.check_geometry(child, feature));
    }

    fn check_value(&mut self, name: &str, text: &str, described: impl Fn() -> String) {
        if text.trim_ascii().is_empty() {
            return;
        }
        if !self.field_endings.contains(name) {
            self.unread.add(described());
        } else if is_spoilt_as_number(text) {
            self.spoilt_numbers.insert(name.into());
        } else if text.starts_with(' ') && !text.contains('\n') && !self.is_feed {
            self.unread.add(format!("the blanks at the start of {}", described()));
        }
    }

    /// Names the fields that are numbers all the same, because a schema or the driver says so.
    fn note_numbers_in(&mut self, layers: &[LayerInfo]) {
        let is_number = |kind| matches!(kind, FieldKind::Integer | FieldKind::Integer64 | FieldKind::Real);
        for field in layers.iter().flat_map(|layer| &layer.fields).filter(|field| is_number(field.kind)) {
            let name = shown(&field.name);
            if endings_of(&name).iter().any(|ending| self.spoilt_numbers.contains(ending)) {
                self.unread.add(format!("the leading zeros, signs or last digits of the numbers in {name}"));
            }
        }
    }
}

fn endings_of(name: &str) -> Vec<String> {
    let starts = name.match_indices(['_', '|', '.', '@']).map(|(place, _)| place + 1);
    std::iter::once(0).chain(starts).map(|start| name[start..].to_owned()).collect()
}
