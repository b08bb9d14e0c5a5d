//! The cells along an edge, by a digital differential analyser. It starts from the true ends and not from their
//! cells, as Bresenham's line would, so that the cells stay nearest to the true edge.

use crate::chain::{Cell, Chain, Connectivity};
use crate::error::Result;

/// The cells from one end to the other, the same whichever end the edge is drawn from. Coordinates count cells.
pub fn cells_along(from: [f64; 2], to: [f64; 2], connectivity: Connectivity) -> Result<Vec<Cell>> {
    if to < from {
        let mut cells = cells_along(to, from, connectivity)?;
        cells.reverse();
        return Ok(cells);
    }
    let span = [to[0] - from[0], to[1] - from[1]];
    let major = usize::from(span[1].abs() > span[0].abs());
    let minor = 1 - major;
    let first = from.map(|part| part.round() as i64);
    let last = to.map(|part| part.round() as i64);

    let columns = last[major] - first[major];
    let mut samples = vec![first];
    samples.extend((1..columns.abs()).map(|i| {
        let mut cell = [0; 2];
        cell[major] = first[major] + i * columns.signum();
        cell[minor] = (from[minor] + (cell[major] as f64 - from[major]) * span[minor] / span[major]).round() as i64;
        cell
    }));
    samples.push(last);

    // In proportion to the distance from the edge.
    let distance = |[x, y]: Cell| ((x as f64 - from[0]) * span[1] - (y as f64 - from[1]) * span[0]).abs();
    let mut cells: Vec<Cell> = Vec::new();
    // An end's cell need not touch the sample next to it; the chain closes such gaps.
    for cell in Chain::through(&samples, Connectivity::Eight)?.cells() {
        if connectivity == Connectivity::Four
            && let Some(&before) = cells.last()
            && before[0] != cell[0]
            && before[1] != cell[1]
        {
            let y_first = [before[0], cell[1]];
            let x_first = [cell[0], before[1]];
            cells.push(if distance(y_first) < distance(x_first) { y_first } else { x_first });
        }
        cells.push(cell);
    }
    Ok(cells)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_are_connected_near_the_edge_and_the_same_from_either_end() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let [from, to] = [(); 2].map(|()| [(); 2].map(|()| f64::from(random.i32(-200..200)) / 10.0));
            let span = [to[0] - from[0], to[1] - from[1]];
            for connectivity in [Connectivity::Four, Connectivity::Eight] {
                let cells = cells_along(from, to, connectivity).unwrap();
                assert_eq!(cells[0], from.map(|part| part.round() as i64));
                for [a, b] in cells.array_windows() {
                    let step = [b[0] - a[0], b[1] - a[1]];
                    assert!((0..connectivity.directions()).any(|direction| connectivity.step(direction) == step));
                }
                for &[x, y] in &cells {
                    let cross = (x as f64 - from[0]) * span[1] - (y as f64 - from[1]) * span[0];
                    assert!(cross.abs() <= span[0].hypot(span[1]), "{x} {y} is over a cell from {from:?} {to:?}");
                }
                let mut backwards = cells_along(to, from, connectivity).unwrap();
                backwards.reverse();
                assert_eq!(backwards, cells);
            }
        }
    }
}
