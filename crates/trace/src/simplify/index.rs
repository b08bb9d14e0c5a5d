//! Points sorted into the cells of an even grid, row by row.

use crate::geometry::Position;

const POINTS_PER_CELL: f64 = 2.0;

pub struct PointIndex {
    origin: Position,
    cells_per_unit: f64,
    size: [usize; 2],
    /// Where each cell's points start.
    starts: Vec<u32>,
    points: Vec<(Position, u32)>,
}

/// The least and the greatest corner.
pub fn box_around(points: impl Iterator<Item = Position>) -> [Position; 2] {
    points.fold([[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]], |[least, greatest], at| {
        let least = [0, 1].map(|axis| if at[axis] < least[axis] { at[axis] } else { least[axis] });
        [least, [0, 1].map(|axis| if at[axis] > greatest[axis] { at[axis] } else { greatest[axis] })]
    })
}

impl PointIndex {
    /// Of the points that are kept. Those outside `extent` go to the cells at its edge.
    pub fn new(points: &[Position], is_kept: &[bool], [origin, end]: [Position; 2]) -> Self {
        let kept: Vec<u32> = (0..points.len() as u32).filter(|&number| is_kept[number as usize]).collect();
        let spans = [0, 1].map(|axis| end[axis] - origin[axis]);
        let cells = kept.len() as f64 / POINTS_PER_CELL;
        let cells_per_unit = (cells / (spans[0] * spans[1])).sqrt().min(cells / spans[0].max(spans[1]));
        let size = spans.map(|span| ((span * cells_per_unit) as usize).min(kept.len()) + 1);
        let mut index = Self { origin, cells_per_unit, size, starts: Vec::new(), points: Vec::new() };
        let cell_of = |&number: &u32| {
            let [column, row] = index.cell_of(points[number as usize]);
            (row * size[0] + column) as u32
        };
        let cells: Vec<u32> = kept.iter().map(cell_of).collect();
        index.starts = vec![0; size[0] * size[1] + 1];
        for &cell in &cells {
            index.starts[cell as usize] += 1;
        }
        let mut sum = 0;
        for start in &mut index.starts {
            sum += *start;
            *start = sum;
        }
        // Each start is its cell's end for now, and moves down as the cell is filled.
        index.points = vec![([0.0; 2], 0); kept.len()];
        for (&number, &cell) in kept.iter().zip(&cells) {
            index.starts[cell as usize] -= 1;
            index.points[index.starts[cell as usize] as usize] = (points[number as usize], number);
        }
        index
    }

    #[inline]
    fn cell_of(&self, at: Position) -> [usize; 2] {
        [0, 1].map(|axis| {
            (((at[axis] - self.origin[axis]) * self.cells_per_unit) as u32 as usize).min(self.size[axis] - 1)
        })
    }

    /// Whether `holds` of any point in a box, or of one near it.
    #[inline]
    pub fn any_near(&self, corners: [Position; 2], mut holds: impl FnMut(Position, u32) -> bool) -> bool {
        let [[left, top], [right, bottom]] = corners.map(|corner| self.cell_of(corner));
        (top..=bottom).any(|row| {
            let starts = &self.starts[row * self.size[0]..];
            self.points[starts[left] as usize..starts[right + 1] as usize].iter().any(|&(at, number)| holds(at, number))
        })
    }
}
