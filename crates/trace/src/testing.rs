//! Random rasters for the tests, and slow but plain answers about them.

use crate::centre_lines::Plate;
use crate::geometry::{Polyline, Position, Rings, cross, dot, to_line_string, to_polygon, vector};
use crate::isolines::{Batch, IsolineJob, LevelLine};
use crate::levels::Levels;
use crate::polygons::{KeyedRegion, PolygonTracer};
use crate::rows::{Key, Row, extend};
use geo::line_intersection::line_intersection;
use geo::{Distance, Euclidean, Line, LineIntersection, MultiPolygon, Point};
use mapchain_codec::chain::Connectivity;
use mapchain_codec::error::Result;

pub const CONNECTIVITIES: [Connectivity; 2] = [Connectivity::Four, Connectivity::Eight];

pub fn multi_polygon(polygons: &[Rings]) -> MultiPolygon {
    polygons.iter().cloned().map(to_polygon).collect()
}

/// Whether any two edges cross at a point that is within both.
pub fn have_crossing<'a>(lines: impl IntoIterator<Item = &'a Polyline>) -> bool {
    let ends = lines.into_iter().flat_map(|line| line.windows(2));
    let edges: Vec<Line> = ends.map(|ends| Line::new(ends[0], ends[1])).collect();
    let cross = |a: Line, b: Line| line_intersection(a, b).is_some_and(|meeting| meeting.is_proper());
    (0..edges.len()).any(|i| edges[..i].iter().any(|&other| cross(edges[i], other)))
}

/// Whether any two edges meet, but for neighbours in a line at the vertex between them.
pub fn have_contact<'a>(lines: impl IntoIterator<Item = &'a Polyline>) -> bool {
    // Each edge, with the number of the one after it.
    let mut edges: Vec<(Line, Option<usize>)> = Vec::new();
    for line in lines {
        let first = edges.len();
        for (place, ends) in line.windows(2).enumerate() {
            let after_last = (line.first() == line.last()).then_some(first);
            let next = if place + 2 < line.len() { Some(first + place + 1) } else { after_last };
            edges.push((Line::new(ends[0], ends[1]), next));
        }
    }
    let meet = |i: usize, j: usize| match line_intersection(edges[i].0, edges[j].0) {
        Some(LineIntersection::SinglePoint { .. }) => edges[i].1 != Some(j) && edges[j].1 != Some(i),
        found => found.is_some(),
    };
    (0..edges.len()).any(|i| (0..i).any(|j| meet(i, j)))
}

/// In degrees.
pub fn bends(line: &[Position]) -> impl Iterator<Item = f64> {
    let closing = (line.first() == line.last()).then(|| [line[line.len() - 2], line[0], line[1]]);
    line.windows(3)
        .map(|corner| [corner[0], corner[1], corner[2]])
        .chain(closing)
        .map(|[a, b, c]| cross(vector(a, b), vector(b, c)).atan2(dot(vector(a, b), vector(b, c))).abs().to_degrees())
}

/// How far a vertex of either line lies from the other, at most.
pub fn distance_between(a: &Polyline, b: &Polyline) -> f64 {
    let one_way = |from: &Polyline, to: &Polyline| {
        let to = to_line_string(to.clone());
        from.iter().map(|&at| Euclidean.distance(&Point::from(at), &to)).fold(0.0, f64::max)
    };
    one_way(a, b).max(one_way(b, a))
}

/// A raster of keys, row by row.
pub struct Classes {
    pub width: usize,
    pub keys: Vec<Key>,
}

impl Classes {
    pub fn random(seed: u64, width: usize, height: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let choices = [Some(0), Some(0), Some(0), Some(0), Some(1), Some(1), Some(2), None];
        Self { width, keys: (0..width * height).map(|_| choices[random.usize(..choices.len())]).collect() }
    }

    /// A digit is a key, and anything else has no data.
    pub fn drawn(rows: &[&str]) -> Self {
        let keys = rows.concat().chars().map(|sign| sign.to_digit(10).map(u64::from)).collect();
        Self { width: rows[0].len(), keys }
    }

    pub fn rows(&self) -> Vec<Row> {
        let row_of = |keys: &[Key]| {
            let mut row = Row::new();
            for &key in keys {
                extend(&mut row, 1, key);
            }
            row
        };
        self.keys.chunks(self.width).map(row_of).collect()
    }

    pub fn regions(&self, connectivity: Connectivity) -> Vec<KeyedRegion> {
        self.traced(PolygonTracer::new(self.width, connectivity))
    }

    pub fn traced(&self, mut tracer: PolygonTracer) -> Vec<KeyedRegion> {
        let mut regions = Vec::new();
        for row in self.rows() {
            tracer.push(row, &mut regions);
        }
        tracer.finish(&mut regions);
        regions
    }

    pub fn plate(&self, key: u64) -> Plate {
        let mut plate = Plate::new(self.width, self.keys.len() / self.width);
        for (y, row) in self.rows().iter().enumerate() {
            for run in row.iter().filter(|run| run.key == Some(key)) {
                plate.add(y, run.start..run.end);
            }
        }
        plate
    }

    /// The pixels of each connected component that has data, by flood fill, sorted.
    pub fn components(&self, connectivity: Connectivity) -> Vec<Vec<usize>> {
        let mut unvisited = self.keys.clone();
        let mut components = Vec::new();
        for start in 0..self.keys.len() {
            let Some(key) = unvisited[start].take() else { continue };
            let mut pixels = Vec::new();
            let mut stack = vec![start];
            while let Some(pixel) = stack.pop() {
                pixels.push(pixel);
                for other in self.neighbours(pixel, connectivity) {
                    if unvisited[other] == Some(key) {
                        unvisited[other] = None;
                        stack.push(other);
                    }
                }
            }
            pixels.sort_unstable();
            components.push(pixels);
        }
        components
    }

    fn neighbours(&self, pixel: usize, connectivity: Connectivity) -> impl Iterator<Item = usize> {
        let nearby = pixel.saturating_sub(self.width + 1)..(pixel + self.width + 2).min(self.keys.len());
        nearby.filter(move |other| {
            let across = (other % self.width).abs_diff(pixel % self.width);
            let down = (other / self.width).abs_diff(pixel / self.width);
            if connectivity == Connectivity::Four { across + down == 1 } else { across.max(down) == 1 }
        })
    }
}

/// The rows of a surface, with NaN where there is no data.
pub struct Heights(pub Vec<Vec<f64>>);

impl Heights {
    /// Noise from 0 to 4, with about this share of gaps.
    pub fn random(seed: u64, gaps: f64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut height = || if random.f64() < gaps { f64::NAN } else { 4.0 * random.f64() };
        Self((0..11).map(|_| (0..13).map(|_| height()).collect()).collect())
    }

    pub fn rounded(&self) -> Self {
        Self(self.0.iter().map(|row| row.iter().map(|height| height.round()).collect()).collect())
    }

    pub fn rows(&self) -> impl Iterator<Item = Result<&[f64]>> {
        self.0.iter().map(|row| Ok(&row[..]))
    }

    /// In thin strips, so that there is much to stitch.
    pub fn job<'a>(&self, levels: &'a Levels) -> IsolineJob<'a> {
        IsolineJob { strip_rows: 3, ..IsolineJob::new(levels, self.0[0].len(), self.0.len()) }
    }

    pub fn traced(&self, job: IsolineJob) -> Vec<LevelLine> {
        let mut lines = Vec::new();
        let take = |batch: Batch| {
            lines.extend(batch.lines);
            Ok(())
        };
        job.run(self.rows(), take).unwrap();
        lines
    }

    pub fn isolines(&self, levels: Levels) -> Vec<LevelLine> {
        self.traced(self.job(&levels))
    }

    /// The height at a point on the side of a square.
    pub fn interpolated(&self, at: Position) -> f64 {
        let [x, y] = at.map(|coordinate| coordinate - 0.5);
        let from = self.0[y.floor() as usize][x.floor() as usize];
        let to = self.0[y.ceil() as usize][x.ceil() as usize];
        from + (to - from) * (x.fract() + y.fract())
    }

    /// The top-left corners of the squares whose four corners have data.
    pub fn squares_with_data(&self) -> Vec<Position> {
        let mut squares = Vec::new();
        for (y, rows) in self.0.windows(2).enumerate() {
            for x in 0..rows[0].len() - 1 {
                if rows.iter().all(|row| !row[x].is_nan() && !row[x + 1].is_nan()) {
                    squares.push([x as f64 + 0.5, y as f64 + 0.5]);
                }
            }
        }
        squares
    }

    /// Whether a point on the side of a square has data on one hand only.
    pub fn is_on_rim(&self, at: Position) -> bool {
        let touches = |corner: &&Position| (0..2).all(|axis| (0.0..=1.0).contains(&(at[axis] - corner[axis])));
        self.squares_with_data().iter().filter(touches).count() == 1
    }
}
