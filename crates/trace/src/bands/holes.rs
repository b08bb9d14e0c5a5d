//! Gives each hole of a band to the shell around it, by casting a ray upwards. No edge is longer than its square, so
//! the ray meets only the edges in its own column of squares.

use super::BandEdge;
use crate::geometry::{Polyline, Position, Rings, doubled_area};
use foldhash::HashMap;

struct ShellEdge {
    edge: BandEdge,
    shell: usize,
}

/// The edges of all shells, by column of squares.
struct Columns(HashMap<usize, Vec<ShellEdge>>);

/// What a ray has met of one shell.
struct Hits {
    /// A shell's top edges run east and its bottom edges west, so a shell around the ray's start has a top edge left
    /// over.
    winding: i32,
    nearest_y: f64,
}

fn column_of(x: f64) -> usize {
    (x - 0.5) as usize
}

impl Columns {
    fn of(shells: &[Polyline]) -> Self {
        let mut columns: HashMap<usize, Vec<ShellEdge>> = HashMap::default();
        for (shell, ring) in shells.iter().enumerate() {
            for ends in ring.windows(2) {
                let edge = BandEdge { from: ends[0], to: ends[1] };
                let left = edge.from[0].min(edge.to[0]);
                columns.entry(column_of(left)).or_default().push(ShellEdge { edge, shell });
            }
        }
        Self(columns)
    }

    fn innermost_shell_around(&self, [x, y]: Position) -> Option<usize> {
        let mut hits: HashMap<usize, Hits> = HashMap::default();
        for &ShellEdge { edge: BandEdge { from, to }, shell } in self.0.get(&column_of(x))? {
            if (from[0] <= x) == (to[0] <= x) {
                continue;
            }
            let hit_y = from[1] + (to[1] - from[1]) * (x - from[0]) / (to[0] - from[0]);
            if hit_y < y {
                let hits = hits.entry(shell).or_insert(Hits { winding: 0, nearest_y: hit_y });
                hits.winding += if to[0] > from[0] { 1 } else { -1 };
                hits.nearest_y = hits.nearest_y.max(hit_y);
            }
        }
        let around = hits.iter().filter(|(_, hits)| hits.winding > 0);
        let (&shell, _) = around.max_by(|(_, a), (_, b)| a.nearest_y.total_cmp(&b.nearest_y))?;
        Some(shell)
    }
}

/// The middle of a ring's widest edge. A vertex would not do, since a hole may touch its shell there.
fn ray_start(ring: &[Position]) -> Option<Position> {
    let width = |ends: &[Position]| (ends[0][0] - ends[1][0]).abs();
    let widest = ring.windows(2).max_by(|a, b| width(a).total_cmp(&width(b)))?;
    Some([0, 1].map(|axis| widest[0][axis].midpoint(widest[1][axis])))
}

/// Sorts rings into polygons. Those without area are dropped.
pub fn nest(rings: Vec<Polyline>) -> Vec<Rings> {
    let mut shells = Vec::new();
    let mut holes = Vec::new();
    for ring in rings {
        let area = doubled_area(&ring);
        if area > 0.0 {
            shells.push(ring);
        } else if area < 0.0 {
            holes.push(ring);
        }
    }
    let columns = Columns::of(if holes.is_empty() { &[] } else { &shells });
    let mut polygons: Vec<Rings> = shells.into_iter().map(|shell| vec![shell]).collect();
    for hole in holes {
        if let Some(start) = ray_start(&hole)
            && let Some(shell) = columns.innermost_shell_around(start)
        {
            polygons[shell].push(hole);
        }
    }
    polygons
}
