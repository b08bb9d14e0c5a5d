//! Gives each hole of a band to the smallest shell around it, by casting a ray upwards from the hole. No edge is much
//! longer than a cell, so each meets only the rays in a column or two.

use crate::geometry::{Polyline, Position, Rings, doubled_area};

struct Ray {
    start: Position,
    hole: usize,
}

/// Sorted from left to right.
struct Rays {
    rays: Vec<Ray>,
    /// For each column from that of the first ray, the first ray that is not left of it.
    firsts: Vec<u32>,
    first_column: usize,
}

impl Rays {
    fn of(holes: &[Polyline]) -> Self {
        let ray_of = |(hole, ring): (usize, &Polyline)| Ray { start: ray_start(ring), hole };
        let mut rays: Vec<Ray> = holes.iter().enumerate().map(ray_of).collect();
        rays.sort_by(|a, b| a.start[0].total_cmp(&b.start[0]));
        let first_column = rays.first().map_or(0, |ray| ray.start[0] as usize);
        let mut firsts = Vec::new();
        for (number, ray) in rays.iter().enumerate() {
            firsts.resize(ray.start[0] as usize - first_column + 1, number as u32);
        }
        Self { rays, firsts, first_column }
    }

    /// Those from `left` up to, but without, `right`.
    #[inline]
    fn between(&self, left: f64, right: f64) -> impl Iterator<Item = &Ray> {
        let first = self.firsts.get((left as usize).saturating_sub(self.first_column));
        let rays = first.map_or(&[][..], |&first| &self.rays[first as usize..]);
        rays.iter().skip_while(move |ray| ray.start[0] < left).take_while(move |ray| ray.start[0] < right)
    }
}

/// The middle of a ring's widest edge. A vertex would not do, since a hole may touch its shell there.
fn ray_start(ring: &[Position]) -> Position {
    let width = |ends: &[Position]| (ends[0][0] - ends[1][0]).abs();
    let widest =
        ring.windows(2).fold(&ring[..2], |widest, ends| if width(ends) > width(widest) { ends } else { widest });
    [0, 1].map(|axis| widest[0][axis].midpoint(widest[1][axis]))
}

/// Sorts rings into polygons. Those without area are dropped.
pub fn nest(rings: Vec<Polyline>) -> Vec<Rings> {
    let mut shells = Vec::new();
    let mut holes = Vec::new();
    for ring in rings {
        let area = doubled_area(&ring);
        if area > 0.0 {
            shells.push((ring, area));
        } else if area < 0.0 {
            holes.push(ring);
        }
    }
    let rays = Rays::of(&holes);
    // For each hole, the best shell so far and its area.
    let mut owners = vec![(None, f64::INFINITY); holes.len()];
    let mut is_inside = vec![false; holes.len()];
    let mut met = Vec::new();
    for (shell, (ring, area)) in shells.iter().enumerate().filter(|_| !holes.is_empty()) {
        for ends in ring.windows(2) {
            let [left, right] = if ends[0][0] < ends[1][0] { [ends[0], ends[1]] } else { [ends[1], ends[0]] };
            for &Ray { start: [x, y], hole } in rays.between(left[0], right[0]) {
                if left[1] + (right[1] - left[1]) * (x - left[0]) / (right[0] - left[0]) < y {
                    is_inside[hole] ^= true;
                    met.push(hole);
                }
            }
        }
        for hole in met.drain(..) {
            if std::mem::take(&mut is_inside[hole]) && *area < owners[hole].1 {
                owners[hole] = (Some(shell), *area);
            }
        }
    }
    let mut polygons: Vec<Rings> = shells.into_iter().map(|(shell, _)| vec![shell]).collect();
    for (hole, (owner, _)) in holes.into_iter().zip(owners) {
        if let Some(shell) = owner {
            polygons[shell].push(hole);
        }
    }
    polygons
}
