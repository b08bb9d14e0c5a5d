//! The geometries of a group of features, bit for bit.

use super::axis::Axis;
use super::lattice::{Lattice, Unit};
use super::lattice_search::find_lattice;
use super::measures::code_measures;
use super::outlines::{MAX_VERTICES, OutlineWalk, as_run};
use super::structure::{MAX_NODES, Structure};
use crate::chain::{Chain, Connectivity, paths};
use crate::data::geometry::{Geometry, GeometryType, Point};
use crate::entropy::wire::{Cursor, Put};
use crate::entropy::{BitCoder, Decoder, Encoder};
use crate::error::{Error, Result, ensure_valid};
use crate::symbols::context_tree::{Order, Trained, Tree};
use crate::symbols::{Recording, SymbolStream, Walk};
use crate::{Method, Options};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct Head {
    pub vertices: usize,
    /// For x, y, z and m.
    lattices: [Lattice; 4],
    pub chains: Option<Connectivity>,
}

/// The stored form of a group's geometries.
pub struct Shapes<'a> {
    pub head: Head,
    /// All but the chain codes and their tree.
    pub side: &'a [u8],
    pub tree: &'a [u8],
    pub chains: &'a [u8],
}

/// Whether a group's outlines are chains.
#[derive(Clone, Copy, PartialEq)]
pub enum Outlines {
    /// Coordinates are exact; they are chains where they step along their lattice.
    Exact,
    /// Coordinates are whole numbers of cells.
    Cells(Option<Connectivity>),
}

fn values_of(geometries: &[Geometry], axis: usize) -> impl Iterator<Item = f64> {
    let paths = geometries.iter().flat_map(Geometry::parts).filter(move |(node, _)| node.kind.axes().contains(&axis));
    paths.flat_map(move |(_, points)| points.iter().map(move |point| point[axis]))
}

pub fn encode(geometries: &[Geometry], outlines: Outlines, options: &Options) -> Result<Vec<u8>> {
    let vertices = geometries.iter().map(|geometry| geometry.points.len()).sum();
    if vertices > MAX_VERTICES || geometries.iter().map(|geometry| geometry.nodes.len()).sum::<usize>() > MAX_NODES {
        return Err(Error::input(format!("has a feature with more than {MAX_VERTICES} vertices or {MAX_NODES} parts")));
    }
    let lattices = [0, 1, 2, 3].map(|axis| match outlines {
        Outlines::Cells(_) if axis < 2 => Lattice::of(Unit::Divided(0)),
        _ => find_lattice(&values_of(geometries, axis).collect::<Vec<_>>()),
    });
    let chains = match outlines {
        Outlines::Cells(chains) => chains,
        Outlines::Exact => chains_on(geometries, &lattices, options),
    };
    let (head, mut side) = (Head { vertices, lattices, chains }, Encoder::default());
    let (mut tree, mut stream) = (Vec::new(), Vec::new());
    code(&mut side, &head, geometries, u64::MAX, |walk| {
        let Some(layout) = chains.map(paths::layout) else { return walk.walk(&mut Recording::default()) };
        let (symbols, output) = SymbolStream::write(walk, layout, options.chain_coder(), vertices)?;
        tree = symbols
            .recording()
            .map(|recording| Trained::new(&[recording], layout, options.growth(Order::ByGain)).to_bytes())
            .unwrap_or_default();
        stream = symbols.to_bytes(&Tree::read(&tree, layout)?);
        Ok(output)
    })?;
    if SymbolStream::head(&mut Cursor(&stream)).is_ok_and(|head| head.symbols > Chain::MAX_STEPS as u64) {
        return Err(Error::input(format!("has a feature whose chain is longer than {} cells", Chain::MAX_STEPS)));
    }
    let mut out = postcard::to_stdvec(&head).map_err(|_| Error::malformed("lattice"))?;
    [side.finish(), tree, stream].iter().for_each(|bytes| out.put_counted(bytes));
    Ok(out)
}

/// The connectivity in which nearly all edges are short straight runs on the lattice, if there is one.
fn chains_on(geometries: &[Geometry], lattices: &[Lattice; 4], options: &Options) -> Option<Connectivity> {
    let edges = geometries.iter().flat_map(Geometry::parts).flat_map(|(_, points)| points.windows(2));
    let steps: Vec<_> = edges
        .take(1 << 16)
        .map(|ends| {
            [0, 1].map(|axis| lattices[axis].split(ends[1][axis]).index - lattices[axis].split(ends[0][axis]).index)
        })
        .collect();
    let suits = |connectivity: &Connectivity| {
        let lengths: Vec<u64> = steps.iter().filter_map(|&step| as_run(step, *connectivity)).map(|run| run.1).collect();
        let longest_mean = if options.method == Method::Lines { 64 } else { 16 };
        lengths.len() >= 16
            && lengths.len() * 20 >= steps.len() * 19
            && lengths.iter().sum::<u64>() <= longest_mean * lengths.len() as u64
    };
    [Connectivity::Four, Connectivity::Eight]
        .into_iter()
        .filter(|&c| options.connectivity.is_none_or(|asked| asked == c))
        .find(suits)
}

impl<'a> Shapes<'a> {
    pub fn read(bytes: &'a [u8]) -> Result<Self> {
        let (head, rest): (Head, _) = postcard::take_from_bytes(bytes).map_err(|_| Error::malformed("lattice"))?;
        ensure_valid(head.vertices <= MAX_VERTICES, "geometry")?;
        let mut cursor = Cursor(rest);
        Ok(Self { head, side: cursor.counted()?, tree: cursor.counted()?, chains: cursor.counted()? })
    }

    /// As the user knows it.
    pub fn method(&self) -> &'static str {
        if self.head.chains.is_some() { "lines" } else { "steps" }
    }

    pub fn decode(&self, count: usize) -> Result<Vec<Geometry>> {
        let symbols =
            if self.head.chains.is_some() { SymbolStream::head(&mut Cursor(self.chains))?.symbols } else { 0 };
        code(&mut Decoder::new(self.side), &self.head, &vec![Geometry::default(); count], symbols, |walk| {
            match self.head.chains.map(paths::layout) {
                Some(layout) => {
                    SymbolStream::read(walk, layout, self.chains, &Tree::read(self.tree, layout)?, Chain::MAX_STEPS)
                }
                None => walk.walk(&mut Recording::default()),
            }
        })
    }
}

/// `run` takes the outlines' walk through the coder of its chain symbols.
fn code<C: BitCoder>(
    side: &mut C,
    head: &Head,
    truth: &[Geometry],
    max_symbols: u64,
    run: impl for<'w> FnOnce(OutlineWalk<'w, C>) -> Result<<OutlineWalk<'w, C> as Walk>::Output>,
) -> Result<Vec<Geometry>> {
    let mut structure = Structure::default();
    let nodes =
        truth.iter().map(|geometry| Ok(Geometry { nodes: structure.code(side, &geometry.nodes)?, points: Vec::new() }));
    let mut geometries: Vec<Geometry> = nodes.collect::<Result<_>>()?;
    let parts = (if C::WRITES { truth } else { &geometries }).iter().flat_map(Geometry::parts);
    let paths: Vec<(GeometryType, &[Point])> =
        parts.filter(|(node, _)| node.kind.is_path()).map(|(node, points)| (node.kind, points)).collect();
    let axes = [
        Axis::code(side, head.lattices[0], values_of(truth, 0))?,
        Axis::code(side, head.lattices[1], values_of(truth, 1))?,
    ];
    let (vertices, counts) =
        run(OutlineWalk { side, axes, paths: &paths, vertices: head.vertices, chains: head.chains, max_symbols })?;

    if C::WRITES {
        geometries = truth.to_vec();
    } else {
        let (mut vertices, mut counts) = (vertices.into_iter(), counts.into_iter());
        for Geometry { nodes, points } in &mut geometries {
            for (node, count) in nodes.iter_mut().filter(|node| node.kind.is_path()).zip(&mut counts) {
                node.count = count;
                points.extend(
                    vertices.by_ref().take(count).map(|vertex| [vertex.position[0], vertex.position[1], 0.0, 0.0]),
                );
            }
        }
    }
    for which in [2, 3] {
        if geometries.iter().flat_map(|geometry| &geometry.nodes).any(|node| node.kind.axes().contains(&which)) {
            let axis = Axis::code(side, head.lattices[which], values_of(truth, which))?;
            let points = geometries.iter_mut().flat_map(|Geometry { nodes, points }| {
                let paths = nodes.iter().filter(|node| node.kind.is_path());
                let flags = paths.flat_map(|node| (0..node.count).map(|i| (node.kind.axes().contains(&which), i == 0)));
                points.iter_mut().zip(flags).filter_map(|(point, (has_it, begins))| has_it.then_some((point, begins)))
            });
            code_measures(side, axis, which, points);
        }
    }
    ensure_valid(!side.overran(), "geometry")?;
    Ok(geometries)
}
