//! Writing layers to a `.mapc` file.

use super::feature::NO_ID;
use super::{Feature, LayerInfo};
use crate::{Error, Options, Result, Snap, Warnings};
use mapchain_format::container::ContainerWriter;
use mapchain_format::map::origin::Origin;
use mapchain_format::map::shown;
use mapchain_format::map::vector::{self as stored, Grid};
use mapchain_format::vector::{Snapping, write_layer};
use mapchain_io::encoding::UTF_8;
use mapchain_trace::validity::has_valid_polygons;
use std::io::Write;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// The WKB codes from CircularString to MultiSurface.
const CURVE_TYPES: RangeInclusive<u32> = 8..=12;

pub(crate) fn snapping_to(grid: Grid) -> Snapping {
    Snapping { grid, has_valid_polygons }
}

/// Writes layers to any `Write`, one after another. The file is whole only once [`finish`](Self::finish) has
/// succeeded.
#[non_exhaustive]
pub struct LayerWriter<W: Write> {
    container: ContainerWriter<W>,
    options: Options,
    snapping: Option<Snapping>,
    origin: Origin,
    /// A failed layer leaves a gap in the file, so all that follows fails too.
    failure: Option<Error>,
}

impl<W: Write> std::fmt::Debug for LayerWriter<W> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "LayerWriter({} layers)", self.origin.layers.len())
    }
}

impl<W: Write> LayerWriter<W> {
    /// Begins a file.
    pub fn new(out: W, options: &Options) -> Result<Self> {
        let container = ContainerWriter::new(out)?;
        Ok(Self { container, options: options.clone(), snapping: None, origin: Origin::default(), failure: None })
    }

    /// Snaps the layers that follow to square cells of this many map units. This loses detail, and takes no curves.
    pub fn with_grid(mut self, cell_size: f64) -> Result<Self> {
        self.snapping = Some(snapping_to(Snap::Size(cell_size).grid_for(&[])?));
        Ok(self)
    }

    /// Adds a layer, drawing its features as they are needed. Returns warnings of what snapping has done to it.
    pub fn write_layer(
        &mut self,
        info: &LayerInfo,
        features: impl IntoIterator<Item = Result<Feature>>,
    ) -> Result<Vec<String>> {
        self.check_sound()?;
        let warnings = Warnings::default();
        self.failure = self.add(info, features.into_iter(), &warnings).err();
        self.check_sound()?;
        Ok(warnings.take())
    }

    /// Completes the file and flushes it. It fails if there is no layer.
    pub fn finish(mut self) -> Result<W> {
        self.check_sound()?;
        if self.origin.layers.is_empty() {
            return Err(Error::input("has no layer"));
        }
        self.origin.write(&mut self.container)?;
        self.container.finish()
    }

    fn check_sound(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    fn add(
        &mut self,
        info: &LayerInfo,
        features: impl Iterator<Item = Result<Feature>>,
        warnings: &Warnings,
    ) -> Result<()> {
        for domain in info.domains.iter() {
            match self.origin.domains.iter().find(|known| known.name == domain.name) {
                None => self.origin.domains.push(domain.clone()),
                Some(known) if known == domain => {}
                Some(_) => return Err(Error::input(format!("has two field domains named {}", shown(&domain.name)))),
            }
        }
        let is_snapped = self.snapping.is_some();
        let mut next_id = 0;
        let features = features.map(|feature| {
            let mut feature = fitted(feature?, info, is_snapped)?;
            if feature.id == NO_ID {
                feature.id = next_id;
            }
            next_id = feature.id.saturating_add(1);
            Ok(feature)
        });
        let mut written =
            write_layer(&mut self.container, &info.stored, features, self.snapping, &self.options, warnings)?;
        written.metadata.text.encoding = UTF_8.into();
        self.origin.layers.push(written.metadata);
        Ok(())
    }
}

/// Fails unless the feature has the fields of `info`.
fn fitted(feature: Feature, info: &LayerInfo, is_snapped: bool) -> Result<stored::Feature> {
    let own = &feature.info.stored;
    let has_same_fields = Arc::ptr_eq(own, &info.stored)
        || own.fields == info.stored.fields && own.geometry_fields.len() == info.stored.geometry_fields.len();
    if !has_same_fields {
        return Err(Error::input(format!("layer {} was given a feature with other fields", info.name())));
    }
    let mut nodes = feature.stored.geometries.iter().flat_map(|geometry| &geometry.nodes);
    if is_snapped && nodes.any(|node| CURVE_TYPES.contains(&node.kind.base())) {
        return Err(Error::input(format!("layer {} has a curve, which cannot be snapped", info.name()))
            .remedy("turn it into lines first"));
    }
    Ok(feature.stored)
}
