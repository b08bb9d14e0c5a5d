//! Putting layers on a grid, and counting what that does to them.

use super::LayerSource;
use crate::map::geometry::{Bounds, Geometry, GeometryType};
use crate::map::vector::{Feature, Grid, LayerInfo};
use crate::observer::Observer;
use crate::wording::counted;
use mapchain_codec::chain::Connectivity;
use mapchain_codec::error::{Error, Result};
use mapchain_codec::vector::{Outlines, encode_shapes};
use mapchain_codec::{Method, Options};

/// Chains are not even tried where an edge crosses more cells than this, on average.
const MAX_CELLS_PER_VERTEX: f64 = 4.0;
/// A hair more than 1, so that the far edge falls within the last cell.
const CELL_ALLOWANCE: f64 = 1.0 + 1e-12;

/// A grid to snap vectors to. This loses detail.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Snap {
    /// Square cells of this many map units, with their centres on its multiples.
    Size(f64),
    /// This many square cells along the longer side of all layers together.
    Cells(u32),
}

impl Snap {
    #[doc(hidden)]
    pub fn grid_for(self, layers: &[Box<dyn LayerSource + '_>]) -> Result<Grid> {
        let cells = match self {
            Self::Size(size) if size > 0.0 && size.is_normal() => return Ok(Grid { origin: [0.0; 2], size }),
            Self::Cells(cells @ 1..) => cells,
            _ => return Err(Error::input("cannot be snapped to a grid whose size or number of cells is not above 0")),
        };
        let mut bounds = Bounds::EMPTY;
        for layer in layers {
            bounds = bounds.union(layer.bounds()?);
        }
        let corner = if bounds.is_empty() { [0.0; 2] } else { [bounds.0[0], bounds.0[1]] };
        match bounds.longer_side() / f64::from(cells) {
            f64::INFINITY => Err(Error::input("has a coordinate that is not finite").remedy("leave out --cells")),
            size if size > 0.0 => {
                Ok(Grid { origin: corner.map(|edge| edge + size / 2.0), size: size * CELL_ALLOWANCE })
            }
            _ => Ok(Grid { origin: corner, size: 1.0 }),
        }
    }
}

/// A grid, with the test that tells whether snapping has harmed a polygon. A decoder has no need of that test, so it
/// comes from the caller.
#[derive(Clone, Copy)]
pub struct Snapping {
    pub grid: Grid,
    pub has_valid_polygons: fn(&Geometry) -> bool,
}

impl Snapping {
    /// Chains or vertex steps, by which is smaller on the first features. The two give slightly different lines, so
    /// one choice must hold for the whole layer, or neighbours would part.
    pub(super) fn choose_chains(&self, first: &[Feature], options: &Options) -> Result<Option<Connectivity>> {
        let chains = Some(options.connectivity.unwrap_or(Connectivity::Eight));
        if matches!(options.method, Method::Lines | Method::Borders) {
            return Ok(chains);
        }
        let geometries: Vec<Geometry> = first.iter().flat_map(|feature| feature.geometries.clone()).collect();
        let length: f64 = geometries.iter().map(|geometry| self.grid.length_in_cells(geometry)).sum();
        let vertices: usize = geometries.iter().map(|geometry| geometry.points.len()).sum();
        if length > MAX_CELLS_PER_VERTEX * vertices as f64 || length == 0.0 {
            return Ok(None);
        }
        let size = |chains| -> Result<usize> {
            Ok(encode_shapes(&self.grid.snap(&geometries, chains)?, Outlines::Cells(chains), options)?.len())
        };
        let (as_chains, as_steps) = rayon::join(|| size(chains), || size(None));
        Ok(if as_chains? < as_steps? { chains } else { None })
    }

    pub(super) fn harm(&self, before: &Geometry, after: &Geometry) -> Harm {
        let collapsed =
            |base: u32| after.nodes.iter().filter(|node| node.kind.base() == base && node.count == 1).count();
        // Whole numbers of cells keep the test exact.
        let in_cells = Grid { origin: [0.0; 2], size: 1.0 }.place(after);
        Harm {
            small_rings: collapsed(GeometryType::RING),
            short_lines: collapsed(GeometryType::LINE),
            invalid: usize::from(!(self.has_valid_polygons)(&in_cells) && (self.has_valid_polygons)(before)),
            measured: usize::from(before.nodes.first().is_some_and(|node| node.kind.axes().len() > 2)),
        }
    }
}

/// A layer on a grid has no curves, so its fields must not declare any.
pub(super) fn declare_linear_types(info: &mut LayerInfo) {
    /// For the WKB codes from CircularString to Surface.
    const LINEAR_TYPES: [u32; 7] = [2, 2, 3, 5, 6, 2, 3];
    const FIRST_CURVE_TYPE: u32 = 8;
    for field in info.geometry_fields.iter_mut().filter(|field| field.kind < 4000) {
        let base = field.kind % 1000;
        if let Some(linear) = base.checked_sub(FIRST_CURVE_TYPE).and_then(|curve| LINEAR_TYPES.get(curve as usize)) {
            field.kind = field.kind - base + linear;
        }
    }
}

/// What snapping has done to a layer.
#[derive(Clone, Copy, Default)]
pub(super) struct Harm {
    small_rings: usize,
    short_lines: usize,
    invalid: usize,
    /// The geometries with Z or M.
    measured: usize,
}

impl Harm {
    pub fn add(&mut self, other: Self) {
        self.small_rings += other.small_rings;
        self.short_lines += other.short_lines;
        self.invalid += other.invalid;
        self.measured += other.measured;
    }

    pub fn report(self, layer: &str, observer: &dyn Observer) {
        let report = |count: usize, noun: &str, what: &str| {
            if count > 0 {
                observer.warn_of_loss(format!("layer {layer}: {} {what}", counted(count, noun)));
            }
        };
        report(self.small_rings, "ring", "smaller than a cell came back as that cell");
        report(self.short_lines, "line", "within one cell came back as a dash in that cell");
        report(self.invalid, "polygon", "became invalid by snapping");
        report(
            self.measured,
            "feature",
            "with Z or M keep them at the vertices that remain; a new vertex takes those of the nearer end of its edge",
        );
    }
}
