//! Isobands: the areas between neighbouring levels, by marching squares. A band's edges are the isolines of its two
//! levels and the rim of the data. They are gathered for the whole raster, so memory follows all contours, and then
//! closed into valid polygons, each band on its own thread.

mod holes;
mod rings;

use crate::geometry::{Position, Rings};
use crate::levels::Levels;
use crate::marching_squares::{GridPoint, Sampler, Square, crossing, levels_between};
use mapchain_codec::error::Result;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// The heights from `level` up to, but without, `level_max`.
pub struct Isoband {
    pub level: f64,
    pub level_max: f64,
    pub polygons: Vec<Rings>,
}

/// An edge with its band on the right.
#[derive(Clone, Copy)]
struct BandEdge {
    from: Position,
    to: Position,
}

/// The edges of each band, by the number of its lower level.
#[derive(Default)]
struct BandEdges(BTreeMap<i64, Vec<BandEdge>>);

impl BandEdges {
    fn add(&mut self, levels: &Levels, band: i64, from: Position, to: Position) {
        if from != to && levels.has_band(band) {
            self.0.entry(band).or_default().push(BandEdge { from, to });
        }
    }

    /// Shares out a side that has data on its right only.
    fn add_rim(&mut self, levels: &Levels, from: &GridPoint, to: &GridPoint) {
        let rises = from.height < to.height;
        let mut at = from.at;
        let mut band = from.first_above - 1;
        for _ in levels_between(from, to) {
            let next = crossing(from, to, levels.value(band + i64::from(rises)));
            self.add(levels, band, at, next);
            at = next;
            band += if rises { 1 } else { -1 };
        }
        self.add(levels, band, at, to.at);
    }
}

pub struct BandTracer {
    sampler: Sampler,
    upper: Vec<GridPoint>,
    /// Which squares of the row before had data.
    had_data: Vec<bool>,
    edges: BandEdges,
}

impl BandTracer {
    pub fn new(levels: Levels) -> Self {
        Self { sampler: Sampler::new(levels), upper: Vec::new(), had_data: Vec::new(), edges: BandEdges::default() }
    }

    /// Adds the next row of heights, NaN where there is no data.
    pub fn push(&mut self, heights: &[f64]) -> Result<()> {
        let lower = self.sampler.next_row(heights)?;
        let upper = &self.upper;
        let levels = &self.sampler.levels;
        let edges = &mut self.edges;
        let has_data: Vec<bool> = (0..lower.len()).map(|x| Square::at(upper, &lower, x).is_some()).collect();
        for x in 0..upper.len() {
            match (self.had_data[x], has_data[x]) {
                (false, true) => edges.add_rim(levels, &upper[x], &upper[x + 1]),
                (true, false) => edges.add_rim(levels, &upper[x + 1], &upper[x]),
                _ => {}
            }
            let left_has_data = x > 0 && has_data[x - 1];
            match (left_has_data, has_data[x]) {
                (false, true) => edges.add_rim(levels, &lower[x], &upper[x]),
                (true, false) => edges.add_rim(levels, &upper[x], &lower[x]),
                _ => {}
            }
            let Some(square) = Square::at(upper, &lower, x) else { continue };
            square.for_each_segment(levels, |segment| {
                let height = levels.value(segment.level);
                let from = square.crossing(segment.from_side, height);
                let to = square.crossing(segment.to_side, height);
                edges.add(levels, segment.level, from, to);
                edges.add(levels, segment.level - 1, to, from);
            });
        }
        self.upper = lower;
        self.had_data = has_data;
        Ok(())
    }

    /// The bands that have an area, from the lowest up.
    pub fn finish(mut self) -> Result<Vec<Isoband>> {
        // A row without data closes the rim at the bottom.
        self.push(&vec![f64::NAN; self.upper.len()])?;
        let levels = &self.sampler.levels;
        let close = |(band, edges): (i64, Vec<BandEdge>)| Isoband {
            level: levels.value(band),
            level_max: levels.value(band + 1),
            polygons: holes::nest(rings::link(edges)),
        };
        Ok(self.edges.0.into_par_iter().map(close).filter(|band| !band.polygons.is_empty()).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Heights, multi_polygon};
    use geo::{Area, Contains, Point, Validation};
    use std::collections::HashSet;

    fn every_unit() -> Levels {
        Levels::every(1.0, 0.0).unwrap()
    }

    fn bands_of(surface: &Heights, levels: Levels) -> Vec<Isoband> {
        let mut tracer = BandTracer::new(levels);
        for row in &surface.0 {
            tracer.push(row).unwrap();
        }
        tracer.finish().unwrap()
    }

    #[test]
    fn bands_are_valid_and_tile_the_data_even_where_cells_lie_at_levels() {
        let mut random = fastrand::Rng::with_seed(1);
        for seed in 0..10 {
            let surface = Heights::random(seed, 0.05);
            for surface in [surface.rounded(), surface] {
                let bands = bands_of(&surface, every_unit());
                let areas: Vec<_> = bands.iter().map(|band| multi_polygon(&band.polygons)).collect();
                assert!(areas.iter().all(Validation::is_valid), "seed {seed}");

                let squares = surface.squares_with_data();
                let total: f64 = areas.iter().map(Area::unsigned_area).sum();
                assert!((total - squares.len() as f64).abs() < 1e-9);
                for [x, y] in squares {
                    let point = Point::new(x + random.f64(), y + random.f64());
                    assert_eq!(areas.iter().filter(|area| area.contains(&point)).count(), 1);
                }
            }
        }
    }

    #[test]
    fn an_isoline_is_an_edge_of_the_bands_above_and_below_it() {
        let bits = |from: Position, to: Position| [from, to].map(|at| at.map(f64::to_bits));
        for seed in 0..10 {
            let surface = Heights::random(seed, 0.05);
            let mut edges = HashSet::new();
            for band in bands_of(&surface, every_unit()) {
                for ends in band.polygons.iter().flatten().flat_map(|ring| ring.windows(2)) {
                    edges.insert((band.level as i64, bits(ends[0], ends[1])));
                }
            }
            for line in surface.isolines(every_unit()) {
                for ends in line.points.windows(2) {
                    assert!(edges.contains(&(line.level as i64, bits(ends[0], ends[1]))));
                    assert!(edges.contains(&(line.level as i64 - 1, bits(ends[1], ends[0]))));
                }
            }
        }
    }

    #[test]
    fn each_hole_goes_to_the_innermost_shell_around_it() {
        // Square ripples, so that one band is rings within rings.
        let ripple = |x: i32, y: i32| f64::from(x.abs().max(y.abs()) % 2) + 0.5;
        let surface = Heights((-6..=6).map(|y| (-6..=6).map(|x| ripple(x, y)).collect()).collect());
        let bands = bands_of(&surface, Levels::listed(&[1.0, 2.0]).unwrap());
        assert_eq!(bands.len(), 1, "there is no band below the first level");
        assert_eq!(bands[0].polygons.iter().map(Vec::len).collect::<Vec<_>>(), [2, 2, 2]);
        assert!(multi_polygon(&bands[0].polygons).is_valid());
    }
}
