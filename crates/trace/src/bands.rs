//! Filled bands between levels. A band's edges are the isolines of its two levels and the rim of the data; they are
//! gathered for the whole raster, and then closed into valid polygons.

use super::levels::Levels;
use super::squares::{Sample, Sampler, Square, crossing, levels_between};
use super::{Path, Polygon, Position, doubled_area};
use foldhash::HashMap;
use mapchain_codec::error::Result;
use rayon::prelude::*;
use std::collections::BTreeMap;

pub struct Band {
    /// It holds the heights from the first of these up to, but without, the second.
    pub bounds: [f64; 2],
    pub polygons: Vec<Polygon>,
}

/// An edge with its band on the right.
type Edge = [Position; 2];

pub struct BandTracer {
    sampler: Sampler,
    upper: Vec<Sample>,
    /// Which squares of the row before had data.
    filled: Vec<bool>,
    /// By the band's lower level.
    edges: BTreeMap<i64, Vec<Edge>>,
}

impl BandTracer {
    pub fn new(levels: Levels) -> Self {
        Self { sampler: Sampler::new(levels), upper: Vec::new(), filled: Vec::new(), edges: BTreeMap::new() }
    }

    /// Adds the next row of heights, NaN where there is no data.
    pub fn push(&mut self, heights: &[f64]) -> Result<()> {
        let (upper, lower) = (std::mem::take(&mut self.upper), self.sampler.next_row(heights)?);
        let filled: Vec<bool> = (0..lower.len()).map(|x| Square::at(&upper, &lower, x).is_some()).collect();
        let levels = self.sampler.levels.clone();
        for x in 0..upper.len() {
            match (self.filled[x], filled[x]) {
                (false, true) => self.add_rim(&upper[x], &upper[x + 1]),
                (true, false) => self.add_rim(&upper[x + 1], &upper[x]),
                _ => {}
            }
            match (x > 0 && filled[x - 1], filled[x]) {
                (false, true) => self.add_rim(&lower[x], &upper[x]),
                (true, false) => self.add_rim(&upper[x], &lower[x]),
                _ => {}
            }
            let Some(square) = Square::at(&upper, &lower, x) else { continue };
            square.for_each_segment(&levels, |level, from, to| {
                let [from, to] =
                    [from, to].map(|side| crossing(square.side(side).0, square.side(side).1, levels.value(level)));
                self.add(level, [from, to]);
                self.add(level - 1, [to, from]);
            });
        }
        (self.upper, self.filled) = (lower, filled);
        Ok(())
    }

    fn add(&mut self, band: i64, edge: Edge) {
        if edge[0] != edge[1] && self.sampler.levels.has_band(band) {
            self.edges.entry(band).or_default().push(edge);
        }
    }

    /// Shares out a side that has data on its right only.
    fn add_rim(&mut self, from: &Sample, to: &Sample) {
        let (mut at, mut band, rises) = (from.at, from.first_above - 1, from.height < to.height);
        for _ in levels_between(from, to) {
            let next = crossing(from, to, self.sampler.levels.value(band + i64::from(rises)));
            self.add(band, [at, next]);
            (at, band) = (next, band + if rises { 1 } else { -1 });
        }
        self.add(band, [at, to.at]);
    }

    pub fn finish(mut self) -> Result<Vec<Band>> {
        self.push(&vec![f64::NAN; self.upper.len()])?;
        let levels = &self.sampler.levels;
        let band = |(level, edges): (i64, Vec<Edge>)| Band {
            bounds: [level, level + 1].map(|level| levels.value(level)),
            polygons: polygons_of(rings_of(edges)),
        };
        Ok(self.edges.into_par_iter().map(band).filter(|band| !band.polygons.is_empty()).collect())
    }
}

/// Positions are positive, so their bits sort as they do.
fn key(position: Position) -> [u64; 2] {
    position.map(f64::to_bits)
}

/// Rings that neither cross nor touch themselves.
fn rings_of(mut edges: Vec<Edge>) -> Vec<Path> {
    edges.sort_unstable_by_key(|edge| edge.map(key));
    let edges = &edges;
    let leaving = |from: Position| edges.partition_point(|edge| key(edge[0]) < key(from));
    let ways = |from: Position| (leaving(from)..edges.len()).take_while(move |&i| edges[i][0] == from);
    // Cells exactly at a level leave slivers without width, whose two edges cancel.
    let mut used = vec![false; edges.len()];
    for (i, &[from, to]) in edges.iter().enumerate() {
        if let Some(back) = ways(to).find(|&other| !used[i] && !used[other] && edges[other][1] == from) {
            (used[i], used[back]) = (true, true);
        }
    }
    let (cancelled, mut rings) = (used.clone(), Vec::new());
    let mut places: HashMap<[u64; 2], usize> = HashMap::default();
    for first in 0..edges.len() {
        let (mut path, mut next) = (vec![edges[first][0]], Some(first));
        places.clear();
        places.insert(key(path[0]), 0);
        while let Some(edge) = next.filter(|&edge| !std::mem::replace(&mut used[edge], true)) {
            let [from, to] = edges[edge];
            match places.get(&key(to)) {
                Some(&place) => {
                    path[place + 1..].iter().for_each(|&passed| _ = places.remove(&key(passed)));
                    rings.push([&[to], &path.split_off(place + 1)[..], &[to]].concat());
                }
                None => {
                    places.insert(key(to), path.len());
                    path.push(to);
                }
            }
            // Turning right as sharply as can be keeps to one connected piece of the band.
            let turn = |&way: &usize| {
                let (a, b) = ([to[0] - from[0], to[1] - from[1]], [edges[way][1][0] - to[0], edges[way][1][1] - to[1]]);
                (a[0] * b[1] - a[1] * b[0]).atan2(a[0] * b[0] + a[1] * b[1])
            };
            next = ways(to).filter(|&way| !cancelled[way]).max_by(|a, b| turn(a).total_cmp(&turn(b)));
        }
    }
    rings
}

/// Gives each hole to the shell around it, found by looking up from the hole within its column of squares.
fn polygons_of(rings: Vec<Path>) -> Vec<Polygon> {
    let (shells, holes): (Vec<Path>, Vec<Path>) =
        rings.into_iter().filter(|ring| doubled_area(ring) != 0.0).partition(|ring| doubled_area(ring) > 0.0);
    let column = |x: f64| (x - 0.5) as usize;
    let mut columns: HashMap<usize, Vec<(Edge, usize)>> = HashMap::default();
    for (shell, ring) in shells.iter().enumerate().filter(|_| !holes.is_empty()) {
        ring.windows(2).for_each(|ends| {
            columns.entry(column(ends[0][0].min(ends[1][0]))).or_default().push(([ends[0], ends[1]], shell))
        });
    }
    let mut polygons: Vec<Polygon> = shells.into_iter().map(|shell| vec![shell]).collect();
    for hole in holes {
        let Some(widest) =
            hole.windows(2).max_by(|a, b| (a[0][0] - a[1][0]).abs().total_cmp(&(b[0][0] - b[1][0]).abs()))
        else {
            continue;
        };
        let [x, y] = [0, 1].map(|axis| widest[0][axis].midpoint(widest[1][axis]));
        // A shell's top edges run east and its bottom edges west, so the shell around the hole has a top edge left over.
        let mut tops: HashMap<usize, (i32, f64)> = HashMap::default();
        for &([from, to], shell) in
            columns.get(&column(x)).into_iter().flatten().filter(|([from, to], _)| (from[0] <= x) != (to[0] <= x))
        {
            let height = from[1] + (to[1] - from[1]) * (x - from[0]) / (to[0] - from[0]);
            if height < y {
                let (balance, nearest) = tops.entry(shell).or_insert((0, height));
                (*balance, *nearest) = (*balance + if to[0] > from[0] { 1 } else { -1 }, nearest.max(height));
            }
        }
        if let Some((&shell, _)) = tops.iter().filter(|(_, top)| top.0 > 0).max_by(|a, b| a.1.1.total_cmp(&b.1.1)) {
            polygons[shell].push(hole);
        }
    }
    polygons
}
