//! An input's contours as plain chains, in both connectivities, as the paper has them.

use super::CELLS;
use mapchain_codec::chain::lines::LineWalk;
use mapchain_codec::chain::{Cell, Chain, Connectivity, MARGIN};
use mapchain_codec::entropy::Encoder;
use mapchain_codec::error::Result;
use mapchain_codec::raster::{BlockFormat, Indexed, Pixels};
use mapchain_codec::symbols::{Recording, Walk};
use mapchain_codec::vector::Grid;
use mapchain_format::map::raster::Window;
use mapchain_format::raster::RasterSource;
use mapchain_format::vector::{Snap, VectorSource};
use mapchain_trace::polygons::PolygonTracer;
use mapchain_trace::rows::{Row, extend};

/// The symbol coders run on a square of at most this side, from the middle of the raster.
const MAX_SIDE: usize = 6000;
const MAX_GREY_PIXELS: usize = 1 << 23;
const MAX_STEPS: usize = 1 << 23;
/// With more colours than this, a picture whose pixels mostly differ from their neighbours is a surface.
const FEW_COLOURS: usize = 48;
const BOTH: [Connectivity; 2] = [Connectivity::Four, Connectivity::Eight];

/// A set of chains for each connectivity; or none, and the samples of a grey image.
type Symbols = (Vec<Vec<Chain>>, Option<Vec<u8>>);

pub fn of_raster(raster: &dyn RasterSource, notes: &mut Vec<String>) -> Result<Symbols> {
    let info = raster.info();
    let side = MAX_SIDE.min(((1 << 28) / info.pixel_bytes()).isqrt());
    let [width, height] = [info.width, info.height].map(|length| length.min(side));
    let window = Window { x: (info.width - width) / 2, y: (info.height - height) / 2, width, height };
    if window != info.whole() {
        notes.push(format!("The symbol coders ran on the middle {width} × {height} pixels."));
    }
    let (stack, mut bytes) = (info.stacks()[0], raster.read(window)?.stacks.swap_remove(0));
    let indexed = Indexed::new(Pixels::new(BlockFormat { width, height, stack }, &bytes));
    let Some(indexed) = indexed.filter(|indexed| indexed.colours() <= FEW_COLOURS || 2 * indexed.runs < window.area())
    else {
        notes.push(
            "Chain codes and bilevel coding do not apply: this is a surface or a photograph, not a map of regions."
                .into(),
        );
        if stack.sample.bytes() > 1 {
            notes.push("The symbol coders take samples of 8 bits, so they did not run on the pixels.".into());
            return Ok((Vec::new(), None));
        }
        notes.extend(
            (bytes.len() > MAX_GREY_PIXELS)
                .then(|| format!("The symbol coders ran on the first {MAX_GREY_PIXELS} samples.")),
        );
        bytes.truncate(MAX_GREY_PIXELS);
        return Ok((Vec::new(), Some(bytes)));
    };
    let grey = (stack.pixel_bytes() == 1 && indexed.colours() > 16 && info.bands[0].palette.is_none())
        .then(|| bytes[..bytes.len().min(MAX_GREY_PIXELS)].to_vec());
    let is_line_work = indexed.is_line_work();
    let paths = if is_line_work { strokes(&indexed)? } else { borders(&indexed) };
    let sets = BOTH.map(|connectivity| {
        let chain = |path: &Vec<Cell>| {
            Chain::through(
                &if connectivity == Connectivity::Eight && !is_line_work {
                    without_corners(path)
                } else {
                    path.clone()
                },
                connectivity,
            )
        };
        paths.iter().map(chain).collect::<Result<Vec<_>>>()
    });
    Ok((sets.into_iter().map(|chains| chains.map(limited)).collect::<Result<_>>()?, grey))
}

fn limited(chains: Vec<Chain>) -> Vec<Chain> {
    let mut steps = 0;
    chains
        .into_iter()
        .take_while(|chain| {
            steps += chain.directions().len();
            steps <= MAX_STEPS
        })
        .collect()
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
    let cell = |&place: &u32| {
        [place as usize % canvas.stride, place as usize / canvas.stride].map(|part| (part - MARGIN) as i64)
    };
    let cells: Vec<Cell> = walk.walk(&mut Recording::default())?.1.iter().map(cell).collect();
    Ok(cells.chunk_by(|a, b| a[0].abs_diff(b[0]).max(a[1].abs_diff(b[1])) == 1).map(<[Cell]>::to_vec).collect())
}

/// Each border once: the rings of all regions, less the cracks that an earlier ring has had.
fn borders(indexed: &Indexed) -> Vec<Vec<Cell>> {
    let (canvas, mut regions) = (&indexed.canvas, Vec::new());
    let mut tracer = PolygonTracer::new(canvas.width, Connectivity::Four);
    for y in 0..canvas.height {
        let mut row = Row::new();
        canvas
            .row(y)
            .chunk_by(|a, b| a == b)
            .for_each(|run| extend(&mut row, run.len(), (run[0] > 0).then_some(run[0].into())));
        tracer.push(row, &mut regions);
    }
    tracer.finish(&mut regions);
    let (mut paths, mut walked) = (Vec::<Vec<Cell>>::new(), foldhash::HashSet::default());
    for ring in regions.iter().flat_map(|region| region.polygons.iter().flatten()) {
        let corners: Vec<Cell> = ring.iter().map(|corner| corner.map(|part| part as i64)).collect();
        let cells: Vec<Cell> =
            Chain::through(&corners, Connectivity::Four).map(|chain| chain.cells().collect()).unwrap_or_default();
        for crack in
            cells.windows(2).filter(|crack| walked.insert([0, 1].map(|axis| (crack[0][axis] + crack[1][axis]) as u32)))
        {
            match paths.last_mut().filter(|path| path.last() == Some(&crack[0])) {
                Some(path) => path.push(crack[1]),
                None => paths.push(crack.to_vec()),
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
        if path.get(i + 1).is_none_or(|next| last != path[i - 1] || next[0] == last[0] || next[1] == last[1]) {
            kept.push(cell);
        }
    }
    kept
}

pub fn of_vectors(dataset: &dyn VectorSource) -> Result<Vec<Vec<Chain>>> {
    let layers = dataset.layers()?;
    let grid: Grid = Snap::Cells(CELLS).grid_for(&layers)?;
    let chains_in = |connectivity| {
        let (mut chains, mut steps) = (Vec::new(), 0);
        for feature in layers.iter().flat_map(|layer| layer.features(true)) {
            for (_, points) in grid
                .snap(&feature?.geometries, Some(connectivity))?
                .iter()
                .flat_map(|geometry| geometry.parts())
                .filter(|(_, points)| points.len() > 1)
            {
                let chain = Chain::through(
                    &points.iter().map(|point| [point[0] as i64, point[1] as i64]).collect::<Vec<_>>(),
                    connectivity,
                )?;
                steps += chain.directions().len();
                chains.push(chain);
            }
            if steps >= MAX_STEPS {
                break;
            }
        }
        Ok(chains)
    };
    let mut sets = BOTH.into_iter().map(chains_in).collect::<Result<Vec<_>>>()?;
    sets.retain(|chains| !chains.is_empty());
    Ok(sets)
}
