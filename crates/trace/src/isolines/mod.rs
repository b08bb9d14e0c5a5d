//! Isolines. Strips of the surface are traced on all threads, their pieces are stitched, and a line is handed out as
//! soon as it is complete. The strips depend on the width alone, so the lines do not depend on the threads.

mod grid;
mod stitch;
mod ties;
mod walk;

pub use grid::HeightRow;
pub(crate) use walk::RimEdge;

use crate::geometry::{Polyline, Position};
use crate::levels::Levels;
use crate::smooth::{Slider, isoline_cosine, smooth_isoline};
use grid::{Grid, StripRows};
use mapchain_codec::error::Result;
use mapchain_format::parallel::{Footprint, in_order};
use rayon::prelude::*;
use stitch::Stitcher;
use ties::{Nudging, remove_spikes, snapped};
use walk::{Piece, Vertex, Walker};

/// A strip of this many nodes stays in a core's cache.
const STRIP_NODES: usize = 1 << 17;
const MIN_STRIP_ROWS: usize = 32;
const STRIP_FOOTPRINT: Footprint = Footprint { working: 16 << 20, waiting: 4 << 20 };

/// An isoline, which has the higher ground on its right.
pub struct LevelLine {
    /// The number of the level.
    pub number: i64,
    pub level: f64,
    pub points: Polyline,
}

/// What one strip has brought.
#[derive(Default)]
pub struct Batch {
    pub lines: Vec<LevelLine>,
    /// Only for bands.
    pub(crate) rim: Vec<RimEdge>,
}

#[derive(Clone, Copy)]
pub struct IsolineJob<'a> {
    pub levels: &'a Levels,
    pub width: usize,
    pub height: usize,
    pub strip_rows: usize,
    pub is_smooth: bool,
    /// How many times as long as wide a cell is on the ground.
    pub elongation: f64,
    /// Whether the outermost heights go on to the edge of the raster. Else lines end at the centres of those cells.
    pub to_edge: bool,
    /// Whether the lines are to bound bands. They then come with the rim, and are cut wherever they touch anything.
    pub is_for_bands: bool,
}

/// Makes the points of a line from its vertices, given whether it is a ring.
type Shaping<'a, V> = &'a (dyn Fn(Vec<V>, bool) -> Polyline + Sync);

struct Strip<V> {
    batch: Batch,
    open: Vec<Piece<V>>,
    range: [f64; 2],
    infinite_cells: usize,
}

impl<'a> IsolineJob<'a> {
    pub fn new(levels: &'a Levels, width: usize, height: usize) -> Self {
        let strip_rows = (STRIP_NODES / width.max(1)).max(MIN_STRIP_ROWS);
        Self {
            levels,
            width,
            height,
            strip_rows,
            is_smooth: false,
            elongation: 1.0,
            to_edge: false,
            is_for_bands: false,
        }
    }

    /// Hands the lines to `take`, on the calling thread. Returns the number of infinite cells, which count as nodata.
    pub fn run<R: HeightRow>(
        &self,
        rows: impl Iterator<Item = Result<R>>,
        take: impl FnMut(Batch) -> Result<()>,
    ) -> Result<usize> {
        if self.is_smooth {
            let min_cosine = isoline_cosine(self.elongation);
            let smooth = |line, is_ring| smooth_isoline(line, is_ring, min_cosine);
            self.run_with::<Slider, R>(rows, Nudging::All, &smooth, take)
        } else {
            let nudging = if self.is_for_bands { Nudging::PinchesAndRim } else { Nudging::Pinches };
            self.run_with::<Position, R>(rows, nudging, &|line, _| line, take)
        }
    }

    fn run_with<V: Vertex, R: HeightRow>(
        &self,
        rows: impl Iterator<Item = Result<R>>,
        nudging: Nudging,
        shape: Shaping<V>,
        mut take: impl FnMut(Batch) -> Result<()>,
    ) -> Result<usize> {
        let trace = |rows: StripRows<R>| self.trace_strip(&rows, nudging, shape);
        let mut stitcher = Stitcher::new();
        let mut range = [f64::INFINITY, f64::NEG_INFINITY];
        let mut infinite_cells = 0;
        in_order(self.strips(rows), STRIP_FOOTPRINT, trace, |mut strip| {
            range = [range[0].min(strip.range[0]), range[1].max(strip.range[1])];
            self.levels.check_span(range[0], range[1])?;
            infinite_cells += strip.infinite_cells;
            let chains: Vec<_> = strip.open.into_iter().filter_map(|piece| stitcher.add(piece)).collect();
            let finish = |chain: stitch::Chain<V>| {
                let mut lines = Vec::new();
                chain.into_line().into_iter().for_each(|line| self.finish(line, shape, &mut lines));
                lines
            };
            // Only smoothing takes long enough to be worth waiting for the pool.
            if self.is_smooth {
                strip.batch.lines.par_extend(chains.into_par_iter().flat_map_iter(finish));
            } else {
                strip.batch.lines.extend(chains.into_iter().flat_map(finish));
            }
            take(strip.batch)
        })?;
        Ok(infinite_cells)
    }

    fn strips<R: HeightRow>(
        &self,
        rows: impl Iterator<Item = Result<R>>,
    ) -> impl Iterator<Item = Result<StripRows<R>>> {
        let last = self.height.saturating_sub(1);
        let copies = move |y: usize| 1 + usize::from(self.to_edge) * (usize::from(y == 0) + usize::from(y == last));
        let padded = rows.enumerate().flat_map(move |(y, row)| std::iter::repeat_n(row.map(Some), copies(y)));
        let mut padded = padded.chain([Ok(None)]);
        let mut strip = StripRows { top: 0, rows: vec![None] };
        // A strip shares three rows with the next: its last own one, and one on either side of that.
        const SHARED: usize = 3;
        std::iter::from_fn(move || {
            for row in padded.by_ref().take(self.strip_rows + SHARED - strip.rows.len()) {
                match row {
                    Ok(row) => strip.rows.push(row),
                    Err(error) => return Some(Err(error)),
                }
            }
            let own = strip.rows.len().checked_sub(SHARED).filter(|&own| own > 0)?;
            let next = StripRows { top: strip.top + own, rows: strip.rows[own..].to_vec() };
            Some(Ok(std::mem::replace(&mut strip, next)))
        })
    }

    fn trace_strip<V: Vertex>(
        &self,
        rows: &StripRows<impl HeightRow>,
        nudging: Nudging,
        shape: Shaping<V>,
    ) -> Result<Strip<V>> {
        let grid = Grid::of(rows, self.width, self.to_edge.into(), self.levels)?;
        let mut walker = Walker::new(&grid, self.levels, nudging);
        let mut batch = Batch::default();
        let mut open = Vec::new();
        walker.for_each_piece(|piece| match piece.gates {
            [None, None] => self.finish(piece, shape, &mut batch.lines),
            _ => open.push(piece),
        });
        if self.is_for_bands {
            batch.rim = walker.rim();
            for end in batch.rim.iter_mut().flat_map(|edge| &mut edge.ends) {
                *end = self.placed(if self.is_smooth { *end } else { snapped(*end) });
            }
        }
        Ok(Strip { batch, open, range: grid.range, infinite_cells: grid.infinite_cells })
    }

    fn finish<V: Vertex>(&self, mut line: Piece<V>, shape: Shaping<V>, out: &mut Vec<LevelLine>) {
        // The rim of a smooth band has a gap for every open line, however short.
        let is_needed = self.is_for_bands && self.is_smooth && !line.is_ring;
        if line.has_tie && !remove_spikes(&mut line.vertices, line.is_ring, self.is_smooth) && !is_needed {
            return;
        }
        let mut add = |mut points: Polyline| {
            if self.to_edge {
                points.iter_mut().for_each(|at| *at = self.placed(*at));
            }
            out.push(LevelLine { number: line.level, level: self.levels.value(line.level), points });
        };
        let points = shape(line.vertices, line.is_ring);
        if !(self.is_for_bands && line.has_tie) || self.is_smooth {
            return add(points);
        }
        let mut start = 0;
        for end in 1..points.len() {
            if snapped(points[end]) != points[end] || end + 1 == points.len() {
                add(points[start..=end].iter().copied().map(snapped).collect());
                start = end;
            }
        }
    }

    /// Takes the margin off, and squeezes what lay in it into the outer half of the outermost cells.
    fn placed(&self, at: Position) -> Position {
        if !self.to_edge {
            return at;
        }
        let size = [self.width, self.height];
        [0, 1].map(|axis| {
            let coordinate = at[axis] - 1.0;
            coordinate.midpoint(coordinate.clamp(0.5, size[axis] as f64 - 0.5))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Heights, bends, distance_between, have_contact};

    fn every_unit() -> Levels {
        Levels::every(1.0, 0.0).unwrap()
    }

    #[test]
    fn vertices_interpolate_to_their_level() {
        for seed in 0..20 {
            let surface = Heights::random(seed, 0.05);
            let lines = surface.isolines(every_unit());
            assert!(!lines.is_empty());
            for line in lines {
                assert!(line.points.iter().all(|&at| (surface.interpolated(at) - line.level).abs() < 1e-9));
            }
        }
    }

    #[test]
    fn each_crossing_of_a_side_is_one_vertex() {
        for seed in 0..20 {
            let surface = Heights::random(seed, 0.0);
            let levels_between = |a: f64, b: f64| (a.floor() - b.floor()).abs() as usize;
            let mut expected = 0;
            for (y, row) in surface.0.iter().enumerate() {
                expected += row.windows(2).map(|pair| levels_between(pair[0], pair[1])).sum::<usize>();
                if let Some(below) = surface.0.get(y + 1) {
                    expected += row.iter().zip(below).map(|(&a, &b)| levels_between(a, b)).sum::<usize>();
                }
            }
            let vertices =
                |line: &LevelLine| line.points.len() - usize::from(line.points.first() == line.points.last());
            assert_eq!(surface.isolines(every_unit()).iter().map(vertices).sum::<usize>(), expected);
        }
    }

    #[test]
    fn lines_are_closed_or_end_at_an_edge_or_a_gap() {
        for seed in 0..20 {
            let surface = Heights::random(seed, 0.05);
            for LevelLine { points, .. } in surface.isolines(every_unit()) {
                let first = points[0];
                let last = points[points.len() - 1];
                assert!(first == last || surface.is_on_rim(first) && surface.is_on_rim(last));
            }
        }
    }

    #[test]
    fn no_lines_cross_or_touch_even_where_cells_lie_at_levels() {
        for seed in 0..300 {
            let surface = Heights::random(seed, 0.05);
            for surface in [surface.rounded(), surface] {
                let lines = surface.isolines(every_unit());
                assert!(!have_contact(lines.iter().map(|line| &line.points)));
            }
        }
    }

    #[test]
    fn the_higher_ground_is_on_the_right() {
        let rising_eastwards = Heights(vec![vec![0.5, 1.5]; 2]);
        let lines = rising_eastwards.isolines(every_unit());
        assert_eq!(lines[0].points, [[1.0, 1.5], [1.0, 0.5]]);
    }

    #[test]
    fn a_ridge_exactly_at_a_level_gives_no_ring() {
        let ridge = Heights(vec![vec![0.0; 5], vec![0.0, 1.0, 1.0, 1.0, 0.0], vec![0.0; 5]]);
        assert!(ridge.isolines(every_unit()).is_empty());
    }

    #[test]
    fn a_saddle_follows_the_mean_of_its_corners() {
        let saddle = Heights(vec![vec![8.0, 0.0], vec![0.0, 8.0]]);
        let first_line = |level| saddle.isolines(Levels::listed(&[level]).unwrap()).remove(0).points;
        assert_eq!(first_line(4.0), [[1.0, 0.5], [1.5, 1.0]], "round the low corner at the top right");
        assert_eq!(first_line(6.0), [[0.75, 0.5], [0.5, 0.75]], "round the high corner at the top left");
    }

    #[test]
    fn the_height_of_the_strips_changes_no_line() {
        let edges = |lines: Vec<LevelLine>| {
            let nodes = |ends: &[Position]| [ends[0], ends[1]].map(|at| snapped(at).map(f64::to_bits));
            let mut edges: Vec<_> = lines.iter().flat_map(|line| line.points.windows(2)).map(nodes).collect();
            edges.sort_unstable();
            (lines.len(), edges)
        };
        for seed in 0..40 {
            let surface = Heights::random(seed, 0.05);
            for surface in [surface.rounded(), surface] {
                let [thin, whole] = [1, 100]
                    .map(|strip_rows| edges(surface.traced(IsolineJob { strip_rows, ..surface.job(&every_unit()) })));
                assert_eq!(thin, whole);
            }
        }
    }

    #[test]
    fn smooth_lines_stay_apart_within_half_a_cell_and_bend_gently() {
        for seed in 0..30 {
            let surface = Heights::random(seed, 0.03);
            for surface in [surface.rounded(), surface] {
                let plain = surface.isolines(every_unit());
                let smooth = surface.traced(IsolineJob { is_smooth: true, ..surface.job(&every_unit()) });
                assert_eq!(smooth.len(), plain.len());
                assert!(!have_contact(smooth.iter().map(|line| &line.points)), "seed {seed}");
                for (old, new) in plain.iter().zip(&smooth) {
                    assert!(distance_between(&old.points, &new.points) <= 0.5, "seed {seed}");
                    assert!(bends(&new.points).all(|degrees| degrees < 30.0), "seed {seed}");
                }
            }
        }
    }

    #[test]
    fn lines_can_be_carried_to_the_edge() {
        let surface = Heights(vec![vec![0.5, 1.5]; 2]);
        let lines = surface.traced(IsolineJob { to_edge: true, ..surface.job(&every_unit()) });
        assert_eq!(lines[0].points, [[1.0, 2.0], [1.0, 1.5], [1.0, 0.5], [1.0, 0.0]]);
    }
}
