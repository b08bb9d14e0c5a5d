//! The branches of a thinned picture.

use crate::scan::image::{Bitmap, Cell};

/// The cells from one end or junction to the next, or round a ring that has neither.
pub struct Branch {
    /// A ring's first cell is not repeated.
    pub cells: Vec<Cell>,
    /// Whether the first cell, and the last, is a junction.
    pub at_junction: [bool; 2],
    pub is_ring: bool,
}

/// Thins the strokes. `is_artefact` picks the branches to leave out, such as spurs; their junctions go with them.
pub fn skeleton(mut strokes: Bitmap, is_artefact: impl Fn(&Branch) -> bool) -> Vec<Branch> {
    strokes.thin();
    for branch in branches(&strokes).iter().filter(|branch| is_artefact(branch)) {
        let [start, end] = branch.at_junction.map(usize::from);
        for &cell in &branch.cells[start..branch.cells.len() - end] {
            strokes.set(cell, false);
        }
    }
    // What were junctions may now be corners that can go.
    strokes.thin();
    branches(&strokes)
}

fn branches(lines: &Bitmap) -> Vec<Branch> {
    let mut unwalked = lines.clone();
    let mut found = Vec::new();
    for start in lines.nodes().cells() {
        unwalked.set(start, false);
        if lines.links(start).len() == 0 {
            found.push(Branch { cells: vec![start], at_junction: [false; 2], is_ring: false });
        }
        for second in lines.links(start) {
            if unwalked.has(second) {
                found.push(follow(lines, start, second, &mut unwalked));
            }
        }
    }
    for start in unwalked.clone().cells() {
        if let Some(second) = lines.links(start).next().filter(|_| unwalked.has(start)) {
            found.push(follow(lines, start, second, &mut unwalked));
        }
    }
    found
}

fn follow(lines: &Bitmap, start: Cell, second: Cell, unwalked: &mut Bitmap) -> Branch {
    let starts_at_junction = lines.links(start).len() > 2;
    let mut cells = vec![start];
    let mut here = second;
    loop {
        let mut links = lines.links(here);
        let degree = links.len();
        let previous = cells[cells.len() - 1];
        let onward = links.find(|&cell| cell != previous).filter(|_| degree == 2);
        let Some(onward) = onward else {
            cells.push(here);
            return Branch { cells, at_junction: [starts_at_junction, degree > 2], is_ring: false };
        };
        unwalked.set(here, false);
        if here == start {
            return Branch { cells, at_junction: [false; 2], is_ring: true };
        }
        cells.push(here);
        here = onward;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn(rows: &[&str]) -> Bitmap {
        let mut bitmap = Bitmap::new(rows[0].len(), rows.len());
        for (y, row) in (0..).zip(rows) {
            for (x, sign) in (0..).zip(row.bytes()) {
                bitmap.set([x, y], sign == b'#');
            }
        }
        bitmap
    }

    #[test]
    fn a_fork_a_ring_and_a_dot_are_each_walked_once() {
        let found = branches(&drawn(&["#...#..#..#", ".#.#..#.#..", "..#....#...", "..#........"]));
        let mut lengths: Vec<_> = found.iter().map(|branch| (branch.cells.len(), branch.is_ring)).collect();
        lengths.sort_unstable();
        assert_eq!(lengths, [(1, false), (2, false), (3, false), (3, false), (4, true)]);
    }

    #[test]
    fn a_line_is_whole_again_without_its_spur() {
        let is_spur = |branch: &Branch| branch.cells.len() < 4;
        let found = skeleton(drawn(&["###########", ".....#.....", ".....#....."]), is_spur);
        assert_eq!(found.len(), 1);
        assert_eq!(found[0].cells.len(), 11);
    }
}
