//! Simplification that keeps the topology, on all threads and in bounded memory.
//!
//! The map is cut into belts from west to east. A shortcut between two vertices of one belt stays within it, so each belt
//! can be simplified by itself; the vertices next to a cut stay. Lines wait in a queue for each belt, and are put
//! together again in the order in which they came.

mod index;
mod network;
mod queues;
mod shortcuts;

use crate::geometry::{Polyline, Position, start_at_least_vertex};
use bytemuck::cast_slice;
use mapchain_codec::error::Result;
use mapchain_format::observer::Observer;
use mapchain_format::parallel::{Footprint, in_order};
use network::{Network, Run};
use queues::Queues;

/// What the queues before and after simplifying may each hold in memory, in words of 8 bytes.
const MAX_HELD_WORDS: usize = 2 << 20;
const BELT_FOOTPRINT: Footprint = Footprint { working: 48 << 20, waiting: 32 << 20 };

/// The belts that a range of y is cut into.
#[derive(Clone, Copy)]
pub struct Belts {
    pub south: f64,
    pub height: f64,
    pub count: usize,
}

impl Belts {
    #[inline]
    fn of(self, at: Position) -> usize {
        (((at[1] - self.south) / self.height) as u32 as usize).min(self.count - 1)
    }
}

pub struct Simplifier {
    tolerance: f64,
    belts: Belts,
    /// Whether the lines are the rings of polygons, which share borders.
    has_borders: bool,
    /// For each belt its runs: a word for the length and the stubs, one for the allowance, and the points.
    runs: Queues,
    /// For each line, the belt of each of its runs, and then `END_OF_LINE`.
    routes: Queues,
}

const END_OF_LINE: u64 = u64::MAX;

/// Gives back the lines in their order.
pub struct Simplified {
    /// For each belt its runs: the length, and the points without the stubs.
    runs: Queues,
    routes: Queues,
}

impl Simplifier {
    pub fn new(tolerance: f64, belts: Belts, has_borders: bool) -> Self {
        let runs = Queues::new(belts.count, MAX_HELD_WORDS);
        Self { tolerance, belts, has_borders, runs, routes: Queues::new(1, MAX_HELD_WORDS / 4) }
    }

    /// The polygon on the line's left may lose `allowance` of twice its area for each edge.
    pub fn add(&mut self, mut line: Polyline, allowance: f64) -> Result<()> {
        // Where a ring starts, a vertex stays. Both neighbours thus keep the same one, and it is a corner.
        if self.has_borders {
            start_at_least_vertex(&mut line);
        }
        let mut start = 0;
        while start < line.len() {
            let belt = self.belts.of(line[start]);
            let end = start + line[start..].iter().take_while(|&&at| self.belts.of(at) == belt).count();
            let stubs = [start > 0, end < line.len()].map(usize::from);
            let points = &line[start - stubs[0]..end + stubs[1]];
            self.runs.push(belt, &[(points.len() << 2 | stubs[1] << 1 | stubs[0]) as u64, allowance.to_bits()])?;
            self.runs.push(belt, cast_slice(points))?;
            self.routes.push(0, &[belt as u64])?;
            start = end;
        }
        self.routes.push(0, &[END_OF_LINE])
    }

    pub fn run(self, observer: &dyn Observer) -> Result<Simplified> {
        let Self { tolerance, belts, has_borders, mut runs, routes } = self;
        observer.begin("simplifying", belts.count as u64);
        let mut simplified = Queues::new(belts.count, MAX_HELD_WORDS);
        let jobs = (0..belts.count).map(|belt| Ok((belt, runs.take(belt)?)));
        let work = |(belt, words): (usize, Vec<u64>)| Ok((belt, simplify_belt(&words, tolerance, has_borders)));
        in_order(jobs, BELT_FOOTPRINT, work, |(belt, words)| {
            observer.advance(1);
            simplified.push(belt, &words)
        })?;
        Ok(Simplified { runs: simplified, routes })
    }
}

fn runs_in(mut words: &[u64]) -> Vec<Run<'_>> {
    let mut runs = Vec::new();
    while let [head, allowance, rest @ ..] = words {
        let points;
        (points, words) = rest.split_at(2 * (head >> 2) as usize);
        let stubs = [head & 1 != 0, head & 2 != 0];
        runs.push(Run { points: cast_slice(points), stubs, allowance: f64::from_bits(*allowance) });
    }
    runs
}

fn simplify_belt(words: &[u64], tolerance: f64, has_borders: bool) -> Vec<u64> {
    let runs = runs_in(words);
    let network = if has_borders { Network::of_borders(&runs) } else { Network::of_lines(&runs) };
    let without_stubs = |stubs: [bool; 2], length: usize| usize::from(stubs[0])..length - usize::from(stubs[1]);
    let own_points = runs.iter().flat_map(|run| &run.points[without_stubs(run.stubs, run.points.len())]);
    let is_kept = shortcuts::points_to_keep(&network, tolerance, index::box_around(own_points.copied()));

    let mut words = Vec::new();
    let mut line = Polyline::new();
    let mut first_use = 0;
    for (run, &end) in runs.iter().zip(&network.run_ends) {
        line.clear();
        for used in &network.uses[first_use..end] {
            let [first, last] = network.arcs[used.arc as usize].ends.map(|end| end as usize);
            let kept = (first..=last).filter(|&point| is_kept[point]).map(|point| network.points[point]);
            line.pop();
            if used.is_backwards { line.extend(kept.rev()) } else { line.extend(kept) }
        }
        first_use = end;
        let own = &line[without_stubs(run.stubs, line.len())];
        words.push(own.len() as u64);
        words.extend_from_slice(cast_slice(own));
    }
    words
}

impl Simplified {
    pub fn next_line(&mut self) -> Result<Polyline> {
        let mut line = Polyline::new();
        loop {
            let belt = match self.routes.pop(0)? {
                END_OF_LINE => return Ok(line),
                belt => belt as usize,
            };
            let length = self.runs.pop(belt)? as usize;
            line.reserve(length);
            for _ in 0..length {
                line.push([self.runs.pop(belt)?, self.runs.pop(belt)?].map(f64::from_bits));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::to_line_string;
    use crate::levels::Levels;
    use crate::testing::{Classes, Heights, bends, have_contact, have_crossing, multi_polygon};
    use geo::{Area, Distance, Euclidean, Point, Validation};
    use mapchain_codec::chain::Connectivity;
    use mapchain_format::observer::Warnings;

    const TOLERANCES: [f64; 4] = [0.0, 0.4, 1.5, 1000.0];

    /// In three belts, and through the temporary file.
    fn simplified(lines: &[Polyline], tolerance: f64, has_borders: bool) -> Vec<Polyline> {
        let belts = Belts { south: 0.0, height: 5.0, count: 3 };
        let mut simplifier = Simplifier { runs: Queues::new(3, 100), ..Simplifier::new(tolerance, belts, has_borders) };
        for line in lines {
            simplifier.add(line.clone(), f64::INFINITY).unwrap();
        }
        let mut simplified = simplifier.run(&Warnings::default()).unwrap();
        lines.iter().map(|_| simplified.next_line().unwrap()).collect()
    }

    #[test]
    fn lines_stay_within_the_tolerance_keep_their_ends_and_do_not_cross() {
        for seed in 0..30 {
            let isolines = Heights::random(seed, 0.02).isolines(Levels::every(1.0, 0.0).unwrap());
            let before: Vec<Polyline> = isolines.into_iter().map(|line| line.points).collect();
            for tolerance in TOLERANCES {
                let after = simplified(&before, tolerance, false);
                assert!(!have_contact(&after));
                assert!(tolerance == 0.0 || after.concat().len() < before.concat().len());
                for (old, new) in before.iter().zip(&after) {
                    let line = to_line_string(new.clone());
                    assert!(old.iter().all(|&at| Euclidean.distance(&Point::from(at), &line) <= tolerance + 1e-12));
                    if old.first() == old.last() {
                        assert!(line.is_closed() && new.len() >= 4);
                    } else {
                        assert_eq!([new.first(), new.last()], [old.first(), old.last()]);
                    }
                }
            }
        }
    }

    #[test]
    fn polygons_stay_valid_and_shared_borders_stay_shared() {
        for seed in 0..30 {
            let mut classes = Classes::random(seed, 14, 14);
            classes.keys = classes.keys.iter().map(|key| key.or(Some(9))).collect();
            for tolerance in TOLERANCES {
                let mut regions = classes.regions(Connectivity::Four);
                let rings = regions.iter_mut().flat_map(|region| region.polygons.iter_mut().flatten());
                let mut rings: Vec<&mut Polyline> = rings.collect();
                let before: Vec<Polyline> = rings.iter().map(|ring| ring.to_vec()).collect();
                for (ring, simple) in rings.iter_mut().zip(simplified(&before, tolerance, true)) {
                    assert!(bends(&simple).all(|degrees| degrees <= 160.1), "a spike with seed {seed}");
                    **ring = simple;
                }
                assert!(!have_crossing(rings.iter().map(|ring| &**ring)));

                // An edge lacks its reverse only on the raster's rim.
                let edges: Vec<&[Position]> = rings.iter().flat_map(|ring| ring.windows(2)).collect();
                let is_on_rim = |at: &Position| at.contains(&0.0) || at.contains(&14.0);
                for edge in &edges {
                    assert!(edges.contains(&&[edge[1], edge[0]][..]) || edge.iter().all(is_on_rim));
                }
                for region in &regions {
                    let area = multi_polygon(&region.polygons);
                    assert!(area.is_valid() && area.unsigned_area() > 0.0);
                }
            }
        }
    }

    #[test]
    fn a_bend_stays_while_another_line_lies_within_it() {
        let bend = vec![[0.0, 0.0], [5.0, 3.0], [10.0, 0.0]];
        let within = vec![[4.0, 1.0], [6.0, 1.0]];
        assert_eq!(simplified(&[bend.clone(), within], 10.0, false)[0], bend);
        assert_eq!(simplified(&[bend], 10.0, false)[0], [[0.0, 0.0], [10.0, 0.0]]);
    }
}
