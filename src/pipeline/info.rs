//! `info`: what a file holds, and where its bytes go.

use super::decode::Content;
use super::files::{self, Purpose};
use super::origin::Origin;
use super::raster::RasterReader;
use super::tiles::{DatabaseReader, TileReader};
use super::vector::LayerReader;
use crate::codec::raster::Stored;
use crate::codec::tiles::{TileKey, bundle};
use crate::codec::vector::split_group;
use crate::container::{Container, Part, PartKind};
use crate::entropy::wire::Cursor;
use crate::error::Result;
use crate::map::raster::Nodata;
use crate::map::{Crs, shown};
use crate::symbols::SymbolStream;
use serde::Serialize;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::sync::Arc;

/// These add up to the size of the file.
#[derive(Clone, Default, Serialize)]
pub struct Bytes {
    /// Where chains start, and the colours along them.
    pub starts: u64,
    pub tree: u64,
    pub chain_codes: u64,
    /// All that pixel coders wrote.
    pub fallback: u64,
    /// Coordinates that are not chain codes.
    pub vertices: u64,
    pub attributes: u64,
    /// Files and tiles that are kept byte for byte.
    pub verbatim: u64,
    pub protection: u64,
    /// Descriptions, palettes, lists of tiles, checksums and the index.
    pub metadata: u64,
}

#[derive(Default, Serialize)]
pub struct Info {
    pub version: u8,
    pub kind: &'static str,
    /// What is particular to the kind.
    #[serde(flatten)]
    pub content: serde_json::Map<String, Value>,
    pub file_bytes: u64,
    pub protection: Option<&'static str>,
    pub blocks: usize,
    pub lost_blocks: usize,
    /// How many blocks use each method, and each coder of chain codes.
    pub methods: BTreeMap<&'static str, u64>,
    pub coders: BTreeMap<&'static str, u64>,
    pub chain_symbols: u64,
    pub bits_per_pixel: Option<f64>,
    pub bits_per_symbol: Option<f64>,
    pub bytes: Bytes,
}

fn crs_name(crs: Option<&Crs>) -> Value {
    crs.and_then(|crs| shown(&crs.wkt).split('"').nth(1).map(Value::from)).unwrap_or_default()
}

/// The codings of a raster block's stacks.
pub fn stacks_of(bytes: &[u8]) -> Result<Vec<Stored<'_>>> {
    let mut cursor = Cursor(bytes);
    std::iter::from_fn(|| (!cursor.is_empty()).then(|| Stored::read(&mut cursor))).collect()
}

impl Info {
    pub fn of(container: &Arc<Container>, file_bytes: u64) -> Result<Self> {
        let kind = match Content::of(container)? {
            Content::Raster(_) => "raster",
            Content::Layers => "vector",
            Content::Tiles(_) => "tiles",
            Content::Files(..) => "exact",
            Content::Chains => "chains",
        };
        let mut info = Self {
            version: crate::container::VERSION,
            kind,
            file_bytes,
            protection: container.guard.as_ref().map(|guard| guard.protection().name()),
            ..Self::default()
        };
        for (number, part) in container.parts.iter().enumerate() {
            info.describe(container, number)?;
            let mut models: Vec<_> = part.blocks.iter().filter_map(|block| block.model).collect();
            models.dedup();
            info.bytes.tree += models.iter().map(|model| model.frame.length as u64).sum::<u64>();
            for block in 0..part.blocks.len() {
                info.blocks += 1;
                info.lost_blocks += usize::from(part.blocks[block].is_lost());
                container
                    .with_block(part, block, |bytes| bytes.map_or(Ok(()), |bytes| info.count(part, block, bytes)))?;
            }
        }
        let bytes = &mut info.bytes;
        bytes.protection = file_bytes.saturating_sub(container.size);
        bytes.metadata = container.size
            - bytes.starts
            - bytes.tree
            - bytes.chain_codes
            - bytes.fallback
            - bytes.vertices
            - bytes.attributes
            - bytes.verbatim;
        info.bits_per_symbol =
            (info.chain_symbols > 0).then(|| 8.0 * bytes.chain_codes as f64 / info.chain_symbols as f64);
        Ok(info)
    }

    fn add(&mut self, object: Value) {
        self.content.extend(object.as_object().cloned().unwrap_or_default());
    }

    fn add_to_list(&mut self, list: &str, items: impl IntoIterator<Item = Value>) {
        self.content.entry(list).or_insert(json!([])).as_array_mut().map(|list| list.extend(items)).unwrap_or_default();
    }

    fn describe(&mut self, container: &Arc<Container>, number: usize) -> Result<()> {
        let part = &container.parts[number];
        match part.kind {
            PartKind::Raster => {
                let head = RasterReader::new(container, number)?.head;
                let (info, band) = (&head.info, &head.info.bands[0]);
                let nodata = band.nodata.map(|nodata| match nodata {
                    Nodata::Real(value) if value.is_finite() => json!(value),
                    Nodata::Real(value) => json!(value.to_string()),
                    Nodata::Signed(value) => json!(value),
                    Nodata::Unsigned(value) => json!(value),
                });
                self.bits_per_pixel = Some(8.0 * self.file_bytes as f64 / info.whole().area() as f64);
                self.add(json!({
                    "width": info.width, "height": info.height, "bands": info.bands.len(), "data_type": band.sample.name(), "nodata": nodata,
                    "crs": crs_name(info.crs.as_ref().or(info.control_crs.as_ref())), "geotransform": info.transform, "control_points": info.control_points.len(),
                    "overviews": info.overviews, "block_size": [head.block_width, head.block_height],
                }));
            }
            PartKind::Layer => {
                let reader = LayerReader::new(container, part)?;
                let (info, bounds) = (&reader.head.info, Some(reader.bounds()).filter(|bounds| !bounds.is_empty()));
                self.add_to_list("layers", [json!({
                    "name": shown(&info.name), "features": reader.feature_count(), "fields": info.fields.iter().map(|field| shown(&field.name)).collect::<Vec<_>>(),
                    "crs": crs_name(info.geometry_fields.first().and_then(|field| field.crs.as_ref())), "bounds": bounds.map(|bounds| bounds.0), "grid": reader.head.grid.map(|grid| grid.size),
                })]);
            }
            PartKind::Tiles => {
                let reader = TileReader::new(container, number)?;
                let (info, [tiles, distinct]) = (&reader.head.info, reader.counts());
                self.add(json!({
                    "source_format": info.store.name(), "tiles": tiles, "distinct_tiles": distinct, "zooms": reader.zooms(), "scheme": format!("{:?}", info.scheme).to_lowercase(),
                    "pyramids": info.pyramids.iter().map(|pyramid| shown(&pyramid.name)).collect::<Vec<_>>(), "exact": reader.head.exact,
                }));
            }
            PartKind::Database => self.add(json!({"tables": DatabaseReader::new(container, part)?.filled_tables()})),
            PartKind::File => {
                if let Purpose::Archive { format, .. } = files::purpose(part)?
                    && !format.is_empty()
                {
                    self.add(json!({"source_format": format}));
                }
                self.add_to_list("files", files::names(container, part)?.iter().map(|name| shown(name).into()));
            }
            PartKind::Origin => self.add(json!({"source_format": Origin::read(container)?.format})),
            PartKind::Chains => {}
        }
        Ok(())
    }

    fn count_chains(&mut self, stream: &[u8]) -> Result<()> {
        if !stream.is_empty() {
            let head = SymbolStream::head(&mut Cursor(stream))?;
            self.chain_symbols = self.chain_symbols.saturating_add(head.symbols);
            self.bytes.chain_codes += stream.len() as u64;
            *self.coders.entry(head.coder.name()).or_default() += 1;
        }
        Ok(())
    }

    fn count_stacks(&mut self, bytes: &[u8]) -> Result<()> {
        for stored in stacks_of(bytes)? {
            *self.methods.entry(stored.coding.method()).or_default() += 1;
            self.bytes.starts += stored.starts.len() as u64;
            self.bytes.fallback += stored.pixels.len() as u64;
            self.count_chains(stored.chains)?;
        }
        Ok(())
    }

    fn count(&mut self, part: &Part, block: usize, bytes: &[u8]) -> Result<()> {
        match part.kind {
            PartKind::Raster => self.count_stacks(bytes)?,
            PartKind::Layer => {
                let (shapes, attributes) = split_group(bytes)?;
                let has_chains = shapes.head.chains.is_some();
                *self.methods.entry(shapes.method()).or_default() += 1;
                *(if has_chains { &mut self.bytes.starts } else { &mut self.bytes.vertices }) +=
                    shapes.side.len() as u64;
                self.bytes.tree += shapes.tree.len() as u64;
                self.bytes.attributes += attributes.len() as u64;
                self.count_chains(shapes.chains)?;
            }
            PartKind::Tiles if matches!(TileKey::read(&part.blocks[block].key)?, TileKey::Tiles { .. }) => {
                let parts = bundle::Parts::of(bytes)?;
                self.bytes.verbatim += parts.pool.len() as u64;
                self.bytes.tree += parts.trees.len() as u64;
                self.count_stacks(parts.stacks)?;
            }
            PartKind::Database => self.bytes.attributes += bytes.len() as u64,
            PartKind::File => self.bytes.verbatim += bytes.len() as u64,
            PartKind::Chains => {
                let mut cursor = Cursor(bytes);
                self.bytes.starts += cursor.counted()?.len() as u64;
                self.bytes.tree += cursor.counted()?.len() as u64;
                self.count_chains(cursor.counted()?)?;
            }
            PartKind::Tiles | PartKind::Origin => {}
        }
        Ok(())
    }
}
