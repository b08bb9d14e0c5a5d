//! Encodes layers, streaming groups of features through all cores.

use crate::chain::Connectivity;
use crate::codec::vector::{Grid, Group, GroupKey, LayerHead, Outlines, encode_shapes, has_valid_polygons};
use crate::codec::{Effort, Method, Options, metadata};
use crate::container::{PartKind, Writer};
use crate::error::{Error, Result};
use crate::formats::encoding::{Evidence, check_known};
use crate::formats::gdal::{Dataset, Layer};
use crate::formats::shapefile::TextEncoding;
use crate::map::geometry::{Bounds, Geometry, GeometryType};
use crate::map::shown;
use crate::map::vector::{Feature, FieldKind, LayerInfo, Value};
use crate::pipeline::encode::Encoding;
use crate::pipeline::origin::{Ids, LayerMetadata, Origin};
use crate::pipeline::parallel::{Footprint, in_order};
use crate::pipeline::{Observer, counted};

#[derive(Clone, Copy, Debug)]
pub enum Snap {
    /// Cells of this size, with their centres on its multiples.
    Size(f64),
    /// This many cells along the longer side of all layers together.
    Cells(u32),
}

/// What snapping has done to a layer.
#[derive(Clone, Copy, Default)]
struct Harm {
    small_rings: usize,
    short_lines: usize,
    invalid: usize,
}

pub fn write(
    writer: &mut Writer,
    dataset: &Dataset,
    encoding: &Encoding,
    origin: &mut Origin,
    observer: &dyn Observer,
) -> Result<Vec<u64>> {
    encoding.text.as_deref().map(check_known).transpose()?;
    let layers = dataset.layers()?;
    let grid = encoding.snap.map(|snap| grid_for(snap, &layers)).transpose()?;
    observer.begin("encoding", layers.iter().map(Layer::known_count).sum::<Option<u64>>().unwrap_or(0));
    let mut fingerprints = Vec::new();
    for layer in &layers {
        let mut head = LayerHead { info: layer.info.clone(), grid };
        head.check()?;
        let name = shown(&layer.info.name);
        for field in head
            .info
            .geometry_fields
            .iter_mut()
            .filter(|field| grid.is_some() && (8..=14).contains(&(field.kind % 1000)) && field.kind < 4000)
        {
            field.kind = field.kind / 1000 * 1000 + [2, 2, 3, 5, 6, 2, 3][field.kind as usize % 1000 - 8];
        }
        writer.begin_part(PartKind::Layer, &metadata::pack(&head)?)?;
        let mut survey = Survey::new(&layer.info);
        let mut features = layer
            .features(grid.is_some())
            .inspect(|feature| feature.iter().for_each(|feature| survey.add(feature)))
            .fuse();
        let first = next_group(&mut features, &head, None, Effort::Default)?;
        let outlines = match &grid {
            Some(grid) => Outlines::Cells(chains_for(grid, &first, &encoding.options)?),
            None => Outlines::Exact,
        };
        let mut features = first.into_iter().map(Ok).chain(features);
        let chain_grid = grid.filter(|_| outlines != Outlines::Cells(None));
        let groups = std::iter::from_fn(|| {
            next_group(&mut features, &head, chain_grid, encoding.options.effort)
                .map(|group| Some(group).filter(|group| !group.is_empty()))
                .transpose()
        });

        let mut harm = Harm::default();
        let memory = if encoding.options.effort == Effort::Best { 64 << 20 } else { 24 << 20 };
        in_order(
            groups,
            Footprint { working: 4 * memory, waiting: memory },
            |features| encode_group(features, &head, outlines, &encoding.options),
            |(key, bytes, fingerprint, done)| {
                harm = Harm {
                    small_rings: harm.small_rings + done.small_rings,
                    short_lines: harm.short_lines + done.short_lines,
                    invalid: harm.invalid + done.invalid,
                };
                fingerprints.push(fingerprint);
                observer.advance(key.features as u64);
                writer.block(&key.to_bytes(), &bytes)
            },
        )?;
        drop(features);
        let reports = [
            (harm.small_rings, "ring", "smaller than a cell came back as that cell"),
            (harm.short_lines, "line", "within one cell came back as a dash in that cell"),
            (harm.invalid, "polygon", "became invalid by snapping"),
            (
                usize::from(grid.is_some()) * survey.measured,
                "feature",
                "with Z or M keep them at the vertices that remain; a new vertex takes those of the nearer end of its edge",
            ),
        ];
        reports
            .iter()
            .filter(|report| report.0 > 0)
            .for_each(|(count, noun, what)| observer.warn(format!("layer {name}: {} {what}", counted(*count, noun))));
        origin.layers.push(survey.conclude(layer, encoding.text.as_deref(), observer));
    }
    Ok(fingerprints)
}

pub fn grid_for(snap: Snap, layers: &[Layer]) -> Result<Grid> {
    match snap {
        Snap::Size(size) => Ok(Grid { origin: [0.0; 2], size }),
        Snap::Cells(cells) => {
            let bounds =
                layers.iter().try_fold(Bounds::EMPTY, |bounds, layer| layer.bounds().map(|own| bounds.union(own)))?;
            let corner = if bounds.is_empty() { [0.0; 2] } else { [bounds.0[0], bounds.0[1]] };
            match bounds.longer_side() / f64::from(cells) {
                f64::INFINITY => Err(Error::input("has a coordinate that is not finite").remedy("leave out --cells")),
                // A hair more, so that the far edge falls within the last cell.
                size if size > 0.0 => {
                    Ok(Grid { origin: corner.map(|edge| edge + size / 2.0), size: size * (1.0 + 1e-12) })
                }
                _ => Ok(Grid { origin: corner, size: 1.0 }),
            }
        }
    }
}

/// Takes features until the group is full. With `chain_grid`, the cells that edges cross count too.
fn next_group(
    features: &mut impl Iterator<Item = Result<Feature>>,
    head: &LayerHead,
    chain_grid: Option<Grid>,
    effort: Effort,
) -> Result<Vec<Feature>> {
    let (mut group, mut room) = (Vec::new(), if effort == Effort::Best { 1 << 19 } else { 1 << 17 } as f64);
    while room > 0.0
        && group.len() < head.max_features()
        && let Some(feature) = features.next().transpose()?
    {
        let bytes: usize =
            feature.values.iter().map(|value| if let Value::Bytes(bytes) = value { 16 + bytes.len() } else { 8 }).sum();
        let size = |geometry: &Geometry| {
            (geometry.points.len() + geometry.nodes.len()) as f64
                + chain_grid.map_or(0.0, |grid| grid.length_in_cells(geometry) / 8.0)
        };
        room -= feature.geometries.iter().map(size).sum::<f64>() + 2.0 + bytes as f64 / 32.0;
        group.push(feature);
    }
    Ok(group)
}

/// Chains or vertex steps, by which is smaller on the first features. The two give slightly different lines, so one
/// choice must hold for the whole layer, or neighbours would part.
fn chains_for(grid: &Grid, first: &[Feature], options: &Options) -> Result<Option<Connectivity>> {
    let chains = Some(options.connectivity.unwrap_or(Connectivity::Eight));
    let geometries: Vec<Geometry> = first.iter().flat_map(|feature| feature.geometries.clone()).collect();
    let (length, vertices) = geometries
        .iter()
        .fold((0.0, 0), |sum, geometry| (sum.0 + grid.length_in_cells(geometry), sum.1 + geometry.points.len()));
    let size = |chains| {
        Ok::<_, Error>(encode_shapes(&grid.snap(&geometries, chains)?, Outlines::Cells(chains), options)?.len())
    };
    Ok(match options.method {
        Method::Lines | Method::Borders => chains,
        _ if length > 4.0 * vertices as f64 || length == 0.0 => None,
        _ => {
            let (as_chains, as_steps) = rayon::join(|| size(chains), || size(None));
            if as_chains? < as_steps? { chains } else { None }
        }
    })
}

fn encode_group(
    features: Vec<Feature>,
    head: &LayerHead,
    outlines: Outlines,
    options: &Options,
) -> Result<(GroupKey, Vec<u8>, u64, Harm)> {
    let (mut group, mut harm) = (Group::of(features, &head.info), Harm::default());
    let mut bounds = Bounds::EMPTY;
    if let (Some(grid), Outlines::Cells(chains)) = (head.grid, outlines) {
        let snapped = grid.snap(&group.geometries, chains)?;
        for (before, after) in group.geometries.iter().zip(&snapped) {
            let collapsed =
                |base: u32| after.nodes.iter().filter(|node| node.kind.base() == base && node.count == 1).count();
            harm.small_rings += collapsed(GeometryType::RING);
            harm.short_lines += collapsed(GeometryType::LINE);
            // Whole numbers of cells keep the test exact.
            harm.invalid += usize::from(
                !has_valid_polygons(&Grid { origin: [0.0; 2], size: 1.0 }.place(after)) && has_valid_polygons(before),
            );
            bounds = bounds.union(Bounds::of(&grid.place(after)));
        }
        group.geometries = snapped;
    } else {
        bounds = group.geometries.iter().map(Bounds::of).fold(bounds, Bounds::union);
    }
    let (key, fingerprint) = (GroupKey { features: group.features(), bounds }, group.fingerprint());
    Ok((key, group.encode(outlines, options)?, fingerprint, harm))
}

/// Gathers a layer's metadata as its features go by.
struct Survey<'a> {
    info: &'a LayerInfo,
    evidence: Evidence,
    metadata: LayerMetadata,
    last_id: i64,
    measured: usize,
}

impl<'a> Survey<'a> {
    fn new(info: &'a LayerInfo) -> Self {
        let mut evidence = Evidence::default();
        info.fields.iter().for_each(|field| evidence.add(&field.name));
        Self {
            info,
            evidence,
            metadata: LayerMetadata { ids: Ids::Counted, ..LayerMetadata::default() },
            last_id: -1,
            measured: 0,
        }
    }

    fn add(&mut self, feature: &Feature) {
        self.metadata.ids = match self.metadata.ids {
            Ids::Counted if feature.id.checked_sub(1) == Some(self.last_id) => Ids::Counted,
            Ids::Counted | Ids::Rising if feature.id > self.last_id => Ids::Rising,
            _ => Ids::Unordered,
        };
        self.last_id = feature.id;
        for (field, value) in self.info.fields.iter().zip(&feature.values) {
            if let (FieldKind::Text | FieldKind::TextList, Value::Bytes(text)) = (field.kind, value) {
                self.evidence.add(text);
            }
        }
        for (field, node) in self
            .info
            .geometry_fields
            .iter()
            .zip(&feature.geometries)
            .filter_map(|(field, geometry)| Some((field, geometry.nodes.first()?)))
        {
            self.metadata.is_mixed |= ![0, node.kind.base()].contains(&((field.kind & 0x7FFF_FFFF) % 1000));
            self.measured += usize::from(node.kind.axes().len() > 2);
        }
    }

    fn conclude(self, layer: &Layer, given: Option<&str>, observer: &dyn Observer) -> LayerMetadata {
        let code_page = layer.shapefile_metadata(c"CPG_VALUE");
        let declared = [c"ENCODING_FROM_CPG", c"ENCODING_FROM_LDID"]
            .into_iter()
            .map(|key| layer.shapefile_metadata(key))
            .find(|name| !name.is_empty());
        let declared = shown(&declared.unwrap_or_default()).into_owned();
        let language = shown(&layer.shapefile_metadata(c"LDID_VALUE")).parse().unwrap_or(0);
        let marks = match given {
            Some(encoding) => TextEncoding { encoding: encoding.into(), code_page: encoding.into(), language: 0 },
            None => TextEncoding { encoding: self.evidence.conclude(&declared), code_page, language },
        };
        if given.is_none()
            && self.evidence.has_any()
            && marks.encoding != declared
            && !(declared.is_empty() && marks.encoding == crate::formats::encoding::UTF_8)
        {
            let claim = if declared.is_empty() { "names no encoding".into() } else { format!("claims {declared}") };
            observer.warn(format!(
                "layer {} {claim}, and its text looks like {}; the bytes are kept, and --encoding overrides the guess",
                shown(&self.info.name),
                marks.encoding
            ));
        }
        LayerMetadata { marks, ..self.metadata }
    }
}
