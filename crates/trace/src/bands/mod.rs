//! Isobands: the areas between neighbouring levels. A band's edges are the isolines of its two levels and the rim of
//! the data. They are gathered for the whole raster, so memory follows all contours, and then closed into valid
//! polygons, each band on its own thread.

mod holes;
mod rings;

use crate::geometry::{Polyline, Position, Rings};
use crate::isolines::Batch;
use crate::levels::Levels;
use mapchain_codec::error::Result;
use mapchain_format::observer::Observer;
use mapchain_format::parallel::{Footprint, in_order};
use rings::Stretch;
use std::collections::{BTreeMap, BTreeSet};

const BAND_FOOTPRINT: Footprint = Footprint { working: 16 << 20, waiting: 16 << 20 };

/// The heights from the level of this number up to, but without, the next.
pub struct Isoband {
    pub number: i64,
    pub polygons: Vec<Rings>,
}

#[derive(Default)]
pub struct BandEdges {
    /// By level.
    lines: BTreeMap<i64, Vec<Polyline>>,
    /// By band.
    rim: BTreeMap<i64, Vec<[Position; 2]>>,
}

impl BandEdges {
    pub fn add(&mut self, batch: Batch) {
        for line in batch.lines {
            self.lines.entry(line.number).or_default().push(line.points);
        }
        for edge in batch.rim.into_iter().filter(|edge| edge.ends[0] != edge.ends[1]) {
            self.rim.entry(edge.band).or_default().push(edge.ends);
        }
    }

    /// Hands out the bands that have an area, from the lowest up.
    pub fn close(
        &self,
        levels: &Levels,
        observer: &dyn Observer,
        mut take: impl FnMut(Isoband) -> Result<()>,
    ) -> Result<()> {
        let beside_lines = self.lines.keys().flat_map(|&level| [level - 1, level]);
        let bands: BTreeSet<i64> =
            beside_lines.chain(self.rim.keys().copied()).filter(|&band| levels.has_band(band)).collect();
        observer.begin("closing bands", bands.len() as u64);
        let close = |number| Ok(Isoband { number, polygons: holes::nest(rings::link(self.stretches_of(number))) });
        in_order(bands.into_iter().map(Ok), BAND_FOOTPRINT, close, |band| {
            observer.advance(1);
            if band.polygons.is_empty() { Ok(()) } else { take(band) }
        })
    }

    fn stretches_of(&self, band: i64) -> Vec<Stretch<'_>> {
        let lines = |level| self.lines.get(&level).into_iter().flatten();
        let lower = lines(band).map(|line| Stretch::new(line, false));
        let upper = lines(band + 1).map(|line| Stretch::new(line, true));
        let rim = self.rim.get(&band).into_iter().flatten().map(|ends| Stretch::new(ends, false));
        lower.chain(upper).chain(rim).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::isolines::IsolineJob;
    use crate::testing::{Heights, multi_polygon};
    use geo::{Area, Contains, Point, Validation};
    use mapchain_format::observer::Warnings;
    use std::collections::HashSet;

    fn every_unit() -> Levels {
        Levels::every(1.0, 0.0).unwrap()
    }

    fn traced(surface: &Heights, job: IsolineJob) -> Vec<Isoband> {
        let mut edges = BandEdges::default();
        IsolineJob { is_for_bands: true, ..job }
            .run(surface.rows(), |batch| {
                edges.add(batch);
                Ok(())
            })
            .unwrap();
        let mut bands = Vec::new();
        edges
            .close(job.levels, &Warnings::default(), |band| {
                bands.push(band);
                Ok(())
            })
            .unwrap();
        bands
    }

    fn bands_of(surface: &Heights, levels: Levels) -> Vec<Isoband> {
        traced(surface, surface.job(&levels))
    }

    #[test]
    fn bands_are_valid_and_tile_the_data_even_where_cells_lie_at_levels() {
        let mut random = fastrand::Rng::with_seed(1);
        for seed in 0..120 {
            let surface = Heights::random(seed, 0.05);
            for surface in [surface.rounded(), surface] {
                let levels = every_unit();
                let bands = traced(&surface, IsolineJob { is_smooth: seed % 2 == 1, ..surface.job(&levels) });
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
                    edges.insert((band.number, bits(ends[0], ends[1])));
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
