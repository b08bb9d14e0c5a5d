//! The geometries of a group of features, bit for bit: the choices that the encoder makes for them, and the order of
//! the passes.

use super::axis::AxisModel;
use super::lattice_search::find_lattice;
use super::measures::code_measures;
use super::outlines::{MAX_VERTICES, OutlineWalk, Run, SourcePath, WalkedPaths};
use super::records::{Lattice, ShapesHead, Unit};
use super::structure::{MAX_NODES, StructureModel};
use crate::chain::{Cell, Chain, Connectivity, paths};
use crate::data::geometry::Geometry;
use crate::entropy::wire::{Cursor, Put};
use crate::entropy::{BitCoder, Decoder, Encoder};
use crate::error::{Error, Result, ensure_valid};
use crate::symbols::context_tree::{Order, Trained, Tree};
use crate::symbols::{Recording, SymbolStream, Walk};
use crate::{Method, Options};

const X: usize = 0;
const Y: usize = 1;
const Z: usize = 2;
const M: usize = 3;

/// Whether exact outlines are chains is judged on this many edges.
const SAMPLE_EDGES: usize = 1 << 16;
/// Chains need this many of those to be runs, and this share of them.
const MIN_RUNS: usize = 16;
const MIN_RUN_PERCENT: usize = 95;
/// A run takes a symbol for each cell, so runs that are longer on average are better off as steps.
const MAX_MEAN_RUN: u64 = 16;
/// The same, where the user has asked for chains.
const MAX_MEAN_RUN_ON_REQUEST: u64 = 64;

/// Whether a group's outlines are chains.
#[derive(Clone, Copy, PartialEq)]
pub enum Outlines {
    /// Coordinates are exact; they are chains where they step along their lattice.
    Exact,
    /// Coordinates are whole numbers of cells.
    Cells(Option<Connectivity>),
}

/// The stored form of a group's geometries.
pub struct Shapes<'a> {
    pub head: ShapesHead,
    /// All but the chain codes and their tree.
    pub side: &'a [u8],
    pub tree: &'a [u8],
    pub chains: &'a [u8],
}

/// The stored form of `geometries`, which [`Shapes::read`] reads.
pub fn encode(geometries: &[Geometry], outlines: Outlines, options: &Options) -> Result<Vec<u8>> {
    let vertices: usize = geometries.iter().map(|geometry| geometry.points.len()).sum();
    let nodes: usize = geometries.iter().map(|geometry| geometry.nodes.len()).sum();
    if vertices > MAX_VERTICES || nodes > MAX_NODES {
        return Err(Error::input(format!("has a feature with more than {MAX_VERTICES} vertices or {MAX_NODES} parts")));
    }
    let lattices = [X, Y, Z, M].map(|axis| match (outlines, axis) {
        (Outlines::Cells(_), X | Y) => Lattice::of(Unit::Divided(0)),
        _ => find_lattice(&coordinates(geometries, axis).collect::<Vec<_>>()),
    });
    let chains = match outlines {
        Outlines::Cells(chains) => chains,
        Outlines::Exact => choose_chains(geometries, &lattices, options),
    };
    let head = ShapesHead { vertices: vertices as u64, lattices, chains };

    let mut side = Encoder::default();
    let mut tree = Vec::new();
    let mut symbols = Vec::new();
    code(&mut side, &head, geometries, u64::MAX, |walk| {
        let Some(connectivity) = chains else { return walk.walk(&mut Recording::default()) };
        let layout = paths::layout(connectivity);
        let (stream, walked) = SymbolStream::write(walk, layout, options.chain_coder(), vertices)?;
        if let Some(recording) = stream.recording() {
            tree = Trained::new(&[recording], layout, options.growth(Order::ByGain)).to_bytes();
        }
        symbols = stream.to_bytes(&Tree::read(&tree, layout)?);
        Ok(walked)
    })?;
    if SymbolStream::head(&mut Cursor(&symbols)).is_ok_and(|head| head.symbols > Chain::MAX_STEPS as u64) {
        return Err(Error::input(format!("has a feature whose chain is longer than {} cells", Chain::MAX_STEPS)));
    }

    let mut out = postcard::to_stdvec(&head).map_err(|_| Error::malformed("lattice"))?;
    out.put_counted(&side.finish());
    out.put_counted(&tree);
    out.put_counted(&symbols);
    Ok(out)
}

/// The coordinates on one axis, of all paths that have it.
fn coordinates(geometries: &[Geometry], axis: usize) -> impl Iterator<Item = f64> {
    let parts = geometries.iter().flat_map(Geometry::parts);
    let with_axis = parts.filter(move |(node, _)| node.kind.axes().contains(&axis));
    with_axis.flat_map(move |(_, points)| points.iter().map(move |point| point[axis]))
}

/// The connectivity in which nearly all edges are short straight runs on the lattice, if there is one.
fn choose_chains(geometries: &[Geometry], lattices: &[Lattice; 4], options: &Options) -> Option<Connectivity> {
    let edges = geometries.iter().flat_map(Geometry::parts).flat_map(|(_, points)| points.array_windows());
    let mut steps: Vec<Cell> = Vec::new();
    for [from, to] in edges.take(SAMPLE_EDGES) {
        steps.push([X, Y].map(|axis| lattices[axis].split(to[axis]).index - lattices[axis].split(from[axis]).index));
    }
    let max_mean_run = if options.method == Method::Lines { MAX_MEAN_RUN_ON_REQUEST } else { MAX_MEAN_RUN };
    for connectivity in [Connectivity::Four, Connectivity::Eight] {
        if options.connectivity.is_some_and(|asked| asked != connectivity) {
            continue;
        }
        let runs: Vec<Run> = steps.iter().filter_map(|&step| Run::of(step, connectivity)).collect();
        let cells: u64 = runs.iter().map(|run| run.length).sum();
        let are_enough = runs.len() >= MIN_RUNS && runs.len() * 100 >= steps.len() * MIN_RUN_PERCENT;
        if are_enough && cells <= max_mean_run * runs.len() as u64 {
            return Some(connectivity);
        }
    }
    None
}

impl<'a> Shapes<'a> {
    pub fn read(bytes: &'a [u8]) -> Result<Self> {
        let (head, rest) = postcard::take_from_bytes::<ShapesHead>(bytes).map_err(|_| Error::malformed("lattice"))?;
        ensure_valid(head.vertices <= MAX_VERTICES as u64, "geometry")?;
        let mut cursor = Cursor(rest);
        Ok(Self { head, side: cursor.counted()?, tree: cursor.counted()?, chains: cursor.counted()? })
    }

    /// The name of the method, as the user knows it.
    pub fn method(&self) -> &'static str {
        if self.head.chains.is_some() { "lines" } else { "steps" }
    }

    /// The geometries, of which the caller knows the `count`.
    pub fn decode(&self, count: usize) -> Result<Vec<Geometry>> {
        let symbols =
            if self.head.chains.is_some() { SymbolStream::head(&mut Cursor(self.chains))?.symbols } else { 0 };
        let blanks = vec![Geometry::default(); count];
        code(&mut Decoder::new(self.side), &self.head, &blanks, symbols, |walk| {
            let Some(connectivity) = self.head.chains else { return walk.walk(&mut Recording::default()) };
            let layout = paths::layout(connectivity);
            let tree = Tree::read(self.tree, layout)?;
            SymbolStream::read(walk, layout, self.chains, &tree, Chain::MAX_STEPS)
        })
    }
}

/// Codes the structure, the outlines, z and m. A decoder's `source` is as many null geometries as it expects.
/// `run_walk` takes the outlines' walk through the coder of its chain symbols.
fn code<C: BitCoder>(
    side: &mut C,
    head: &ShapesHead,
    source: &[Geometry],
    max_symbols: u64,
    run_walk: impl FnOnce(OutlineWalk<'_, C>) -> Result<WalkedPaths>,
) -> Result<Vec<Geometry>> {
    let mut structure = StructureModel::default();
    let mut geometries = Vec::new();
    for geometry in source {
        let nodes = structure.code(side, &geometry.nodes)?;
        geometries.push(Geometry { nodes, points: Vec::new() });
    }

    let code_axis_head =
        |side: &mut C, axis| AxisModel::code_head(side, head.lattices[axis], coordinates(source, axis));
    let axes = [code_axis_head(side, X)?, code_axis_head(side, Y)?];
    let paths = paths_of(if C::WRITES { source } else { &geometries });
    // Both sides have checked it against `MAX_VERTICES`.
    let vertices = head.vertices as usize;
    let walked =
        run_walk(OutlineWalk { side, axes, paths: &paths, vertices, chains: head.chains, symbols_left: max_symbols })?;
    if C::WRITES {
        geometries = source.to_vec();
    } else {
        fill_paths(&mut geometries, walked);
    }

    for axis in [Z, M] {
        let mut nodes = geometries.iter().flat_map(|geometry| &geometry.nodes);
        if nodes.any(|node| node.kind.axes().contains(&axis)) {
            let residuals = code_axis_head(side, axis)?;
            code_measures(side, residuals, axis, &mut geometries);
        }
    }
    ensure_valid(!side.overran(), "geometry")?;
    Ok(geometries)
}

fn paths_of(geometries: &[Geometry]) -> Vec<SourcePath<'_>> {
    let paths = geometries.iter().flat_map(Geometry::parts).filter(|(node, _)| node.kind.is_path());
    paths.map(|(node, points)| SourcePath { kind: node.kind, points }).collect()
}

/// Gives geometries that have only their structure the x and y of their paths.
fn fill_paths(geometries: &mut [Geometry], walked: WalkedPaths) {
    let mut positions = walked.vertices.into_iter().map(|vertex| vertex.position);
    let mut lengths = walked.lengths.into_iter();
    for Geometry { nodes, points } in geometries {
        let paths = nodes.iter_mut().filter(|node| node.kind.is_path());
        for (path, length) in paths.zip(&mut lengths) {
            path.count = length;
            points.extend(positions.by_ref().take(length).map(|[x, y]| [x, y, 0.0, 0.0]));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{AWKWARD_DOUBLES, line, random_geometry, random_walk, round_trip};
    use super::*;
    use crate::Effort;
    use crate::error::ErrorKind;
    use fastrand::Rng;

    /// Steps east and north by turns, each of `length` cells or one more.
    fn staircase(length: u32) -> Geometry {
        let mut random = Rng::with_seed(1);
        let mut corner = [0.0; 2];
        let mut corners = Vec::new();
        for i in 0..200 {
            corner[i % 2] += f64::from(length + random.u32(..2));
            corners.push(corner);
        }
        line(&corners)
    }

    fn chains_for(geometry: Geometry, options: &Options) -> Option<Connectivity> {
        let stored = encode(&[geometry], Outlines::Exact, options).unwrap();
        Shapes::read(&stored).unwrap().head.chains
    }

    #[test]
    fn geometries_of_every_kind_come_back_bit_for_bit() {
        let forms: [fn(&mut Rng) -> f64; 6] = [
            |random| f64::from(random.i32(-3..3)),
            |random| f64::from(random.i32(..)) / 1e7,
            |random| f64::from(random.f32() * 100.0),
            |random| random.f64() * 1e6,
            |random| f64::from_bits(random.u64(..)),
            |random| random.choice(AWKWARD_DOUBLES).unwrap(),
        ];
        let mut random = Rng::with_seed(1);
        for form in forms {
            for count in [0, 1, 2, 5, 60] {
                let geometries: Vec<_> = (0..count).map(|_| random_geometry(&mut random, form)).collect();
                round_trip(&geometries, Outlines::Exact);
                round_trip(&geometries, Outlines::Cells(Some(Connectivity::Eight)));
            }
        }
    }

    #[test]
    fn chains_come_back_at_every_effort() {
        let geometries = [staircase(1), staircase(3)];
        for effort in [Effort::Fast, Effort::Default, Effort::Best] {
            let stored = encode(&geometries, Outlines::Exact, &Options { effort, ..Options::default() }).unwrap();
            let shapes = Shapes::read(&stored).unwrap();
            assert_eq!(shapes.method(), "lines");
            assert_eq!(shapes.decode(2).unwrap(), geometries);
        }
    }

    #[test]
    fn chains_are_chosen_where_edges_are_short_runs() {
        let mut random = Rng::with_seed(2);
        let auto = Options::default();
        let diagonals: Vec<_> = (0..100).map(|x| [f64::from(x), f64::from(x % 2)]).collect();
        assert_eq!(chains_for(staircase(2), &auto), Some(Connectivity::Four));
        assert_eq!(chains_for(line(&diagonals), &auto), Some(Connectivity::Eight));
        assert_eq!(chains_for(line(&random_walk(&mut random, 100, 50)), &auto), None);
        assert_eq!(chains_for(staircase(30), &auto), None);

        let lines = Options { method: Method::Lines, connectivity: Some(Connectivity::Eight), ..auto };
        assert_eq!(chains_for(staircase(30), &lines), Some(Connectivity::Eight));
    }

    #[test]
    fn decimal_degrees_cost_no_more_than_whole_numbers() {
        let walk = random_walk(&mut Rng::with_seed(3), 1000, 500);
        let degrees: Vec<_> = walk.iter().map(|point| point.map(|part| (507e6 + part) / 1e7)).collect();
        assert!(round_trip(&[line(&degrees)], Outlines::Exact) < round_trip(&[line(&walk)], Outlines::Exact) + 30);
    }

    #[test]
    fn damaged_shapes_are_refused_or_keep_to_their_number_of_vertices() {
        let mut random = Rng::with_seed(4);
        let mut geometries: Vec<_> = (0..6).map(|_| random_geometry(&mut random, Rng::f64)).collect();
        geometries.push(staircase(1));
        for chains in [None, Some(Connectivity::Four)] {
            let stored = encode(&geometries, Outlines::Cells(chains), &Options::default()).unwrap();
            for length in 0..stored.len() {
                assert!(Shapes::read(&stored[..length]).is_err());
            }
            for _ in 0..300 {
                let mut damaged = stored.clone();
                damaged[random.usize(..stored.len())] ^= random.u8(1..);
                let Ok(shapes) = Shapes::read(&damaged) else { continue };
                match shapes.decode(geometries.len()) {
                    Ok(decoded) => {
                        let vertices: usize = decoded.iter().map(|geometry| geometry.points.len()).sum();
                        assert_eq!(vertices as u64, shapes.head.vertices);
                    }
                    Err(error) => assert!(matches!(error.kind(), ErrorKind::Damaged | ErrorKind::TooNew)),
                }
            }
        }
    }

    #[test]
    fn a_head_with_too_many_vertices_is_refused() {
        let is_read = |vertices: u64| {
            let head = ShapesHead { vertices, lattices: [Lattice::of(Unit::Divided(0)); 4], chains: None };
            Shapes::read(&[postcard::to_stdvec(&head).unwrap(), vec![0; 3]].concat()).is_ok()
        };
        assert!(is_read(1 << 25));
        assert!(!is_read((1 << 25) + 1));
        assert!(!is_read(1 << 32));
    }
}
