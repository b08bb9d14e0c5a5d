//! The order in which a packed R-tree takes its boxes: along a Hilbert curve through their centres.

use mapchain_format::map::geometry::Bounds;

/// The curve has this many levels, and so passes through 65,536 cells a side.
const LEVELS: u32 = 16;
/// A state says how the curve is turned within a square. For each, and for each quadrant as `2 * x + y`, this has the
/// quadrant's place on the curve and the state within it.
const STEPS: [[(u8, u8); 4]; 4] = [
    [(0, 1), (1, 0), (3, 2), (2, 0)],
    [(0, 0), (3, 3), (1, 1), (2, 1)],
    [(2, 2), (1, 2), (3, 0), (0, 3)],
    [(2, 3), (3, 1), (1, 3), (0, 2)],
];
/// `STEPS` for four levels at once, by the state and four bits each of x and y.
static LEAPS: [[(u8, u8); 256]; 4] = leaps();

const fn leaps() -> [[(u8, u8); 256]; 4] {
    let mut table = [[(0, 0); 256]; 4];
    let mut entry = 0;
    while entry < 4 * 256 {
        let mut state = entry / 256;
        let mut place = 0;
        let mut level = 4;
        while level > 0 {
            level -= 1;
            let (digit, next) = STEPS[state][2 * (entry >> (4 + level) & 1) + (entry >> level & 1)];
            place = place << 2 | digit;
            state = next as usize;
        }
        table[entry / 256][entry % 256] = (place, state as u8);
        entry += 1;
    }
    table
}

fn place_of(x: u16, y: u16) -> u64 {
    let mut state = 0;
    let mut place = 0;
    for shift in [12, 8, 4, 0] {
        let (digits, next) = LEAPS[state][usize::from((x >> shift & 15) << 4 | y >> shift & 15)];
        place = place << 8 | u64::from(digits);
        state = next.into();
    }
    place
}

pub struct HilbertCurve {
    origin: [f64; 2],
    cells_per_unit: f64,
}

impl HilbertCurve {
    pub fn over(area: Bounds) -> Self {
        Self { origin: [area.0[0], area.0[1]], cells_per_unit: f64::from(1 << LEVELS) / area.longer_side() }
    }

    /// A centre outside the area counts as on its edge.
    pub fn key(&self, Bounds(edges): Bounds) -> u64 {
        let cell = |axis: usize| ((edges[axis] + edges[axis + 2]) / 2.0 - self.origin[axis]) * self.cells_per_unit;
        place_of(cell(0) as u16, cell(1) as u16)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_curve_goes_through_every_cell_from_neighbour_to_neighbour() {
        let mut cells: Vec<[u16; 2]> = (0..64 * 64).map(|cell| [cell % 64, cell / 64]).collect();
        cells.sort_by_key(|&[x, y]| place_of(x, y));
        for (place, pair) in (1..).zip(cells.windows(2)) {
            assert_eq!(place_of(pair[1][0], pair[1][1]), place);
            assert_eq!(pair[0][0].abs_diff(pair[1][0]) + pair[0][1].abs_diff(pair[1][1]), 1);
        }
    }
}
