//! Describes what each part holds, as the members of a JSON object.

use crate::Result;
use mapchain_exact::part::RecipeHead;
use mapchain_format::container::{Container, Part, PartKind};
use mapchain_format::database::DatabaseReader;
use mapchain_format::files::FilesReader;
use mapchain_format::map::files::Purpose;
use mapchain_format::map::origin::{Origin, TextEncoding};
use mapchain_format::map::raster::{Nodata, RasterHead};
use mapchain_format::map::tiles::Scheme;
use mapchain_format::map::{Crs, shown};
use mapchain_format::raster::RasterReader;
use mapchain_format::tiles::TileReader;
use mapchain_format::vector::LayerReader;
use mapchain_io::encoding::Recoder;
use serde_json::{Map, Value, json};
use std::collections::VecDeque;
use std::sync::Arc;

#[derive(Default)]
pub struct Description {
    pub members: Map<String, Value>,
    /// Of a raster.
    pub pixels: Option<f64>,
    /// Those of the layers that are yet to be added.
    encodings: VecDeque<TextEncoding>,
}

impl Description {
    /// One to which the parts of `container` are to be added.
    pub fn new(container: &Container) -> Result<Self> {
        let layers = Origin::read(container)?.layers;
        // Once a layer has been lost, there is no telling which entry is whose.
        let is_complete = layers.len() == container.parts_of(PartKind::Layer).count();
        let encodings = layers.into_iter().filter(|_| is_complete).map(|layer| layer.text).collect();
        Ok(Self { encodings, ..Self::default() })
    }

    pub fn add_part(&mut self, part: &Arc<Part>) -> Result<()> {
        match part.kind {
            PartKind::Raster => {
                let head = RasterReader::new(part)?.head;
                self.pixels = Some(head.info.width as f64 * head.info.height as f64);
                self.add(raster(&head));
            }
            PartKind::Overview => {
                let info = RasterReader::new(part)?.head.info;
                self.add_to_list("overview_sizes", [json!([info.width, info.height])]);
            }
            PartKind::Layer => {
                let encoding = self.encodings.pop_front().unwrap_or_default();
                self.add_to_list("layers", [layer(&LayerReader::new(part)?, &encoding)]);
            }
            PartKind::Tiles => self.add(tile_set(&TileReader::new(part)?)),
            PartKind::Database => self.add(json!({"tables": DatabaseReader::new(part)?.filled_tables()})),
            PartKind::File => {
                let files = FilesReader::new(part)?;
                if let Purpose::Archive(entry) = &files.purpose
                    && !entry.format.is_empty()
                {
                    self.add(json!({"source_format": entry.format}));
                }
                self.add_to_list("files", files.names()?.iter().map(|name| shown(name).into()));
            }
            PartKind::Origin => self.add(json!({"source_format": part.read_head::<Origin>()?.format})),
            PartKind::Recipe => {
                let head = part.read_head::<RecipeHead>()?;
                self.add(json!({"exact": true, "layouts": head.layout_names()}));
                self.add_to_list("files", head.named_files().map(|(name, _)| shown(name).into()));
            }
            PartKind::Chains | PartKind::Image | PartKind::Reference | PartKind::Manifest => {}
        }
        Ok(())
    }

    fn add(&mut self, object: Value) {
        if let Value::Object(members) = object {
            self.members.extend(members);
        }
    }

    fn add_to_list(&mut self, name: &str, items: impl IntoIterator<Item = Value>) {
        if let Value::Array(list) = self.members.entry(name).or_insert(json!([])) {
            list.extend(items);
        }
    }
}

/// The first quoted text of a WKT is its name.
fn crs_name(crs: Option<&Crs>) -> Option<String> {
    shown(&crs?.wkt).split('"').nth(1).map(String::from)
}

fn raster(head: &RasterHead) -> Value {
    let info = &head.info;
    let band = &info.bands[0];
    let nodata = band.nodata.map(|nodata| match nodata {
        Nodata::Real(value) if value.is_finite() => json!(value),
        Nodata::Real(value) => json!(value.to_string()),
        Nodata::Signed(value) => json!(value),
        Nodata::Unsigned(value) => json!(value),
    });
    json!({
        "width": info.width,
        "height": info.height,
        "bands": info.bands.len(),
        "data_type": band.sample.name(),
        "nodata": nodata,
        "crs": crs_name(info.crs.as_ref().or(info.control_crs.as_ref())),
        "geotransform": info.transform,
        "control_points": info.control_points.len(),
        "overviews": info.overviews,
        "block_size": [head.block_width, head.block_height],
    })
}

fn layer(reader: &LayerReader, encoding: &TextEncoding) -> Value {
    let mut info = reader.head.info.clone();
    Recoder::new(encoding).layer(&mut info);
    let bounds = reader.bounds();
    json!({
        "name": shown(&info.name),
        "features": reader.feature_count(),
        "fields": info.fields.iter().map(|field| shown(&field.name)).collect::<Vec<_>>(),
        "crs": crs_name(info.geometry_fields.first().and_then(|field| field.crs.as_ref())),
        "bounds": (!bounds.is_empty()).then_some(bounds.0),
        "grid": reader.head.grid.map(|grid| grid.size),
    })
}

fn tile_set(reader: &TileReader) -> Value {
    let info = &reader.head.info;
    json!({
        "source_format": info.store.name(),
        "tiles": reader.address_count(),
        "distinct_tiles": reader.distinct_count(),
        "zooms": reader.zooms(),
        "scheme": if info.scheme == Scheme::Tms { "tms" } else { "xyz" },
        "pyramids": info.pyramids.iter().map(|pyramid| shown(&pyramid.name)).collect::<Vec<_>>(),
        "exact": reader.head.exact,
    })
}
