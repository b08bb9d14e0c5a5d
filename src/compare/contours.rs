//! An input's contours as plain chains, in both connectivities, as the paper has them.

use super::{CELLS, CONNECTIVITIES};
use mapchain_codec::chain::lines::LineWalk;
use mapchain_codec::chain::{Cell, Chain, Connectivity, MARGIN};
use mapchain_codec::entropy::Encoder;
use mapchain_codec::error::Result;
use mapchain_codec::raster::{BlockFormat, Indexed, Pixels};
use mapchain_codec::symbols::{Recording, Walk};
use mapchain_codec::vector::Grid;
use mapchain_format::map::raster::{RasterInfo, Window};
use mapchain_format::raster::RasterSource;
use mapchain_format::vector::{LayerSource, Snap, VectorSource};
use mapchain_trace::polygons::{KeyedRegion, PolygonTracer};
use mapchain_trace::rows::{Row, extend};

/// The symbol coders run on a square of at most this side and these bytes, from the middle of the raster.
const MAX_SIDE: usize = 6000;
const MAX_SQUARE_BYTES: usize = 1 << 28;
const MAX_GREY_PIXELS: usize = 1 << 23;
const MAX_STEPS: usize = 1 << 23;
/// With more colours than this, a picture whose pixels mostly differ from their neighbours is a surface.
const FEW_COLOURS: usize = 48;
/// With more values than this and no palette, a map of regions counts as a grey image too.
const FEW_GREYS: usize = 16;

/// What the symbol coders are to run on.
#[derive(Default)]
pub struct Symbols {
    /// A set for each connectivity, or none.
    pub chain_sets: Vec<Vec<Chain>>,
    pub grey_samples: Option<Vec<u8>>,
}

pub fn of_raster(raster: &dyn RasterSource, notes: &mut Vec<String>) -> Result<Symbols> {
    let info = raster.info();
    let window = middle_square(info);
    let Window { width, height, .. } = window;
    if window != info.whole() {
        notes.push(format!("The symbol coders ran on the middle {width} × {height} pixels."));
    }
    let stack = info.stacks()[0];
    let bytes = raster.read(window)?.stacks.swap_remove(0);
    let first_samples = || bytes[..bytes.len().min(MAX_GREY_PIXELS)].to_vec();

    let has_regions = |indexed: &Indexed| indexed.colours() <= FEW_COLOURS || 2 * indexed.runs < window.area();
    let indexed = Indexed::new(Pixels::new(BlockFormat { width, height, stack }, &bytes));
    if let Some(indexed) = indexed.filter(has_regions) {
        let is_grey = stack.pixel_bytes() == 1 && indexed.colours() > FEW_GREYS && info.bands[0].palette.is_none();
        return Ok(Symbols { chain_sets: chain_sets_of(&indexed)?, grey_samples: is_grey.then(first_samples) });
    }
    notes.push(
        "Chain codes and bilevel coding do not apply: this is a surface or a photograph, not a map of regions.".into(),
    );
    if stack.sample.bytes() > 1 {
        notes.push("The symbol coders take samples of 8 bits, so they did not run on the pixels.".into());
        return Ok(Symbols::default());
    }
    if bytes.len() > MAX_GREY_PIXELS {
        notes.push(format!("The symbol coders ran on the first {MAX_GREY_PIXELS} samples."));
    }
    Ok(Symbols { chain_sets: Vec::new(), grey_samples: Some(first_samples()) })
}

fn middle_square(info: &RasterInfo) -> Window {
    let side = MAX_SIDE.min((MAX_SQUARE_BYTES / info.pixel_bytes()).isqrt());
    let width = info.width.min(side);
    let height = info.height.min(side);
    Window { x: (info.width - width) / 2, y: (info.height - height) / 2, width, height }
}

fn chain_sets_of(indexed: &Indexed) -> Result<Vec<Vec<Chain>>> {
    let is_line_work = indexed.is_line_work();
    let paths = if is_line_work { strokes(indexed)? } else { borders(indexed) };
    let chains_in = |connectivity: Connectivity| {
        let cuts_corners = connectivity == Connectivity::Eight && !is_line_work;
        let mut chains = Vec::new();
        let mut steps = 0;
        for path in &paths {
            let cells = if cuts_corners { &without_corners(path) } else { path };
            let chain = Chain::through(cells, connectivity)?;
            steps += chain.directions().len();
            if steps > MAX_STEPS {
                break;
            }
            chains.push(chain);
        }
        Ok(chains)
    };
    CONNECTIVITIES.into_iter().map(chains_in).collect()
}

/// The ink in the order in which the compressor walks it, cut wherever the walk jumps.
fn strokes(indexed: &Indexed) -> Result<Vec<Vec<Cell>>> {
    let canvas = &indexed.canvas;
    let walk = LineWalk {
        side: &mut Encoder::default(),
        width: canvas.width,
        height: canvas.height,
        truth: &canvas.cells,
        connectivity: Connectivity::Eight,
    };
    let (_, places) = walk.walk(&mut Recording::default())?;
    let cell_at = |&place: &u32| {
        [place as usize % canvas.stride, place as usize / canvas.stride].map(|part| (part - MARGIN) as i64)
    };
    let cells: Vec<Cell> = places.iter().map(cell_at).collect();
    let are_neighbours = |a: &Cell, b: &Cell| a[0].abs_diff(b[0]).max(a[1].abs_diff(b[1])) == 1;
    Ok(cells.chunk_by(are_neighbours).map(<[Cell]>::to_vec).collect())
}

/// All but those of the commonest colour.
fn regions(indexed: &Indexed) -> Vec<KeyedRegion> {
    let canvas = &indexed.canvas;
    let mut tracer = PolygonTracer::new(canvas.width, Connectivity::Four);
    let mut regions = Vec::new();
    for y in 0..canvas.height {
        let mut row = Row::new();
        for run in canvas.row(y).chunk_by(|a, b| a == b) {
            extend(&mut row, run.len(), (run[0] > 0).then_some(run[0].into()));
        }
        tracer.push(row, &mut regions);
    }
    tracer.finish(&mut regions);
    regions
}

/// Each border once: the rings of all regions, less the cracks that an earlier ring has had.
fn borders(indexed: &Indexed) -> Vec<Vec<Cell>> {
    let mut paths: Vec<Vec<Cell>> = Vec::new();
    let mut walked = foldhash::HashSet::default();
    for ring in regions(indexed).iter().flat_map(|region| region.polygons.iter().flatten()) {
        let corners: Vec<Cell> = ring.iter().map(|corner| corner.map(|part| part as i64)).collect();
        let Ok(chain) = Chain::through(&corners, Connectivity::Four) else { continue };
        for crack in chain.cells().collect::<Vec<_>>().windows(2) {
            let doubled_middle = [0, 1].map(|axis| (crack[0][axis] + crack[1][axis]) as u32);
            if !walked.insert(doubled_middle) {
                continue;
            }
            match paths.last_mut() {
                Some(path) if path.last() == Some(&crack[0]) => path.push(crack[1]),
                _ => paths.push(crack.to_vec()),
            }
        }
    }
    paths
}

/// Takes two steps round a corner as one diagonal step.
fn without_corners(path: &[Cell]) -> Vec<Cell> {
    let mut kept = vec![path[0]];
    for (i, &cell) in path.iter().enumerate().skip(1) {
        let last = kept[kept.len() - 1];
        let is_diagonal = |next: &Cell| next[0] != last[0] && next[1] != last[1];
        let is_corner = last == path[i - 1] && path.get(i + 1).is_some_and(is_diagonal);
        if !is_corner {
            kept.push(cell);
        }
    }
    kept
}

pub fn of_vectors(dataset: &dyn VectorSource) -> Result<Symbols> {
    let layers = dataset.layers()?;
    let grid = Snap::Cells(CELLS).grid_for(&layers)?;
    let mut chain_sets = Vec::new();
    for connectivity in CONNECTIVITIES {
        chain_sets.push(snapped_chains(&layers, grid, connectivity)?);
    }
    chain_sets.retain(|chains| !chains.is_empty());
    Ok(Symbols { chain_sets, grey_samples: None })
}

fn snapped_chains(layers: &[Box<dyn LayerSource + '_>], grid: Grid, connectivity: Connectivity) -> Result<Vec<Chain>> {
    let mut chains = Vec::new();
    let mut steps = 0;
    for feature in layers.iter().flat_map(|layer| layer.features(true)) {
        let snapped = grid.snap(&feature?.geometries, Some(connectivity))?;
        let parts = snapped.iter().flat_map(|geometry| geometry.parts());
        for (_, points) in parts.filter(|(_, points)| points.len() > 1) {
            let cells: Vec<Cell> = points.iter().map(|point| [point[0] as i64, point[1] as i64]).collect();
            let chain = Chain::through(&cells, connectivity)?;
            steps += chain.directions().len();
            chains.push(chain);
        }
        if steps >= MAX_STEPS {
            break;
        }
    }
    Ok(chains)
}
