//! Drafts that wait to be simplified, which takes all at once.

use super::draft::{Draft, Label, Shape};
use crate::geometry::{Rings, doubled_area};
use crate::georeferencing::Transform;
use crate::options::TraceOptions;
use crate::simplify::{Belts, Simplifier};
use mapchain_codec::error::Result;
use mapchain_format::observer::Observer;

/// A belt has about this many pixels, but is many times as high as the tolerance, since vertices stay at each cut.
const BELT_PIXELS: f64 = (3 << 18) as f64;
const MIN_BELT_ROWS: f64 = 64.0;
const MIN_BELT_TOLERANCES: f64 = 32.0;
/// Drafts leave in batches of about this many vertices.
const BATCH_VERTICES: usize = 1 << 16;

pub struct Generaliser {
    simplifier: Simplifier,
    /// Twice the area that no polygon may fall below, in map units.
    min_area: Option<f64>,
    labels: Vec<Label>,
    /// For each draft the number of its polygons, which is 0 for a line, and then that of the rings in each.
    counts: Vec<u32>,
}

impl Generaliser {
    pub fn new(tolerance: f64, options: &TraceOptions, transform: &Transform, size: [usize; 2]) -> Result<Self> {
        let [width, height] = size.map(|side| side as f64);
        let mut outline = vec![[0.0, 0.0], [width, 0.0], [width, height], [0.0, height], [0.0, 0.0]];
        transform.apply_to_line(&mut outline)?;
        let south = outline.iter().map(|at| at[1]).fold(f64::INFINITY, f64::min);
        let span = outline.iter().map(|at| at[1] - south).fold(0.0, f64::max);
        let most =
            (width * height / BELT_PIXELS).min(height / MIN_BELT_ROWS).min(span / tolerance / MIN_BELT_TOLERANCES);
        let count = (most.ceil() as usize).max(1);
        let belts = Belts { south, height: span / count as f64, count };
        let pixel_area = doubled_area(&outline).abs() / (width * height);
        Ok(Self {
            simplifier: Simplifier::new(tolerance, belts, options.gives_polygons()),
            min_area: options.min_area.map(|pixels| pixels as f64 * pixel_area),
            labels: Vec::new(),
            counts: Vec::new(),
        })
    }

    pub fn add(&mut self, Draft { label, shape }: Draft) -> Result<()> {
        self.labels.push(label);
        match shape {
            Shape::Line(line) => {
                self.counts.push(0);
                self.simplifier.add(line, f64::INFINITY)
            }
            Shape::Polygons(polygons) => {
                self.counts.push(polygons.len() as u32);
                self.counts.extend(polygons.iter().map(|rings| rings.len() as u32));
                let allowance = self.allowance(&polygons);
                polygons.into_iter().flatten().try_for_each(|ring| self.simplifier.add(ring, allowance))
            }
        }
    }

    /// What a region has beyond the least area, shared out among its edges.
    fn allowance(&self, polygons: &[Rings]) -> f64 {
        let Some(min_area) = self.min_area else { return f64::INFINITY };
        let area: f64 = polygons.iter().flatten().map(|ring| doubled_area(ring)).sum();
        let edges: usize = polygons.iter().flatten().map(|ring| ring.len() - 1).sum();
        (area - min_area).max(0.0) / edges as f64
    }

    pub fn finish(self, observer: &dyn Observer, mut take: impl FnMut(Vec<Draft>) -> Result<()>) -> Result<()> {
        let mut lines = self.simplifier.run(observer)?;
        observer.begin("writing", self.labels.len() as u64);
        let mut counts = self.counts.into_iter();
        let mut labels = self.labels.into_iter();
        while labels.len() > 0 {
            let mut batch = Vec::new();
            let mut vertices = 0;
            while vertices < BATCH_VERTICES
                && let Some((label, polygons)) = labels.next().zip(counts.next())
            {
                let mut shape = if polygons == 0 {
                    Shape::Line(lines.next_line()?)
                } else {
                    let polygon = |rings: u32| (0..rings).map(|_| lines.next_line()).collect();
                    Shape::Polygons(counts.by_ref().take(polygons as usize).map(polygon).collect::<Result<_>>()?)
                };
                vertices += shape.lines().map(|line| line.len()).sum::<usize>();
                batch.push(Draft { label, shape });
            }
            observer.advance(batch.len() as u64);
            take(batch)?;
        }
        Ok(())
    }
}
