//! Clips lines and rings to one side of a straight edge. Rings are clipped as by Sutherland and Hodgman, so they stay
//! in one piece, and may run along the edge and back.

pub type Path = Vec<[f64; 2]>;

pub struct Shape {
    /// Whether the paths are rings, which end where they begin. Shells and holes run opposite ways.
    pub is_polygon: bool,
    pub paths: Vec<Path>,
}

#[derive(Clone, Copy)]
pub struct HalfPlane {
    pub axis: usize,
    pub edge: f64,
    pub keeps_less: bool,
}

impl HalfPlane {
    fn holds(self, at: [f64; 2]) -> bool {
        if self.keeps_less { at[self.axis] <= self.edge } else { at[self.axis] >= self.edge }
    }

    fn crossing(self, from: [f64; 2], to: [f64; 2]) -> [f64; 2] {
        let share = (self.edge - from[self.axis]) / (to[self.axis] - from[self.axis]);
        [0, 1].map(|axis| if axis == self.axis { self.edge } else { from[axis] + share * (to[axis] - from[axis]) })
    }
}

impl Shape {
    pub fn clipped(&self, side: HalfPlane) -> Self {
        let mut paths = Vec::new();
        for path in &self.paths {
            let mut kept = Path::new();
            kept.extend(path.first().filter(|&&at| side.holds(at)));
            for &[from, to] in path.array_windows() {
                if side.holds(from) != side.holds(to) {
                    kept.push(side.crossing(from, to));
                }
                if side.holds(to) {
                    kept.push(to);
                } else if !self.is_polygon && !kept.is_empty() {
                    paths.push(std::mem::take(&mut kept));
                }
            }
            let Some(&start) = kept.first() else { continue };
            if self.is_polygon && kept.last() != Some(&start) {
                kept.push(start);
            }
            paths.push(kept);
        }
        Self { is_polygon: self.is_polygon, paths }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_falls_apart_and_a_ring_stays_closed() {
        let paths = vec![vec![[0.0, 0.0], [4.0, 0.0], [4.0, 2.0], [0.0, 2.0], [0.0, 0.0]]];
        let left = HalfPlane { axis: 0, edge: 1.0, keeps_less: true };
        let lines = Shape { is_polygon: false, paths: paths.clone() }.clipped(left);
        assert_eq!(lines.paths, [vec![[0.0, 0.0], [1.0, 0.0]], vec![[1.0, 2.0], [0.0, 2.0], [0.0, 0.0]]]);
        let rings = Shape { is_polygon: true, paths }.clipped(HalfPlane { keeps_less: false, ..left });
        assert_eq!(rings.paths, [[[1.0, 0.0], [4.0, 0.0], [4.0, 2.0], [1.0, 2.0], [1.0, 0.0]]]);
    }
}
