//! Tile ids: the levels follow each other, and within a level the tiles are numbered along a Hilbert curve.

use mapchain_format::map::tiles::Address;

const MAX_ZOOM: u8 = 30;

/// One of the four squares that a square is cut into.
#[derive(Clone, Copy)]
struct Quadrant {
    is_right: bool,
    is_lower: bool,
}

impl Quadrant {
    /// The curve goes down, right, and up again.
    fn in_order(digit: u64) -> Self {
        Self { is_right: digit >= 2, is_lower: digit == 1 || digit == 2 }
    }

    fn digit(self) -> u64 {
        (3 * u64::from(self.is_right)) ^ u64::from(self.is_lower)
    }

    /// Mirrors a place within the quadrant as the curve is mirrored there. It is its own inverse.
    fn mirror(self, side: u32, [x, y]: [u32; 2]) -> [u32; 2] {
        if self.is_lower {
            [x, y]
        } else if self.is_right {
            [side - 1 - y, side - 1 - x]
        } else {
            [y, x]
        }
    }
}

/// The number of tiles in all levels above `zoom`.
fn first_id(zoom: u8) -> u64 {
    ((1 << (2 * zoom)) - 1) / 3
}

/// The address must lie in the pyramid.
pub fn id_of(address: Address) -> u64 {
    let [mut x, mut y] = address.xy();
    let mut distance = 0;
    for level in (0..address.zoom).rev() {
        let side = 1 << level;
        let quadrant = Quadrant { is_right: x & side != 0, is_lower: y & side != 0 };
        distance = distance << 2 | quadrant.digit();
        [x, y] = quadrant.mirror(side, [x & (side - 1), y & (side - 1)]);
    }
    first_id(address.zoom) + distance
}

/// `None` beyond the deepest level.
pub fn address_of(id: u64) -> Option<Address> {
    let zoom = (0..=MAX_ZOOM).find(|&zoom| id < first_id(zoom + 1))?;
    let distance = id - first_id(zoom);
    let mut x = 0;
    let mut y = 0;
    for level in 0..zoom {
        let quadrant = Quadrant::in_order(distance >> (2 * level) & 3);
        [x, y] = quadrant.mirror(1 << level, [x, y]);
        x |= u32::from(quadrant.is_right) << level;
        y |= u32::from(quadrant.is_lower) << level;
    }
    Some(Address::new(zoom, x, y))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tile_ids_are_those_of_the_specification() {
        for (zoom, x, y, id) in [
            (0, 0, 0, 0),
            (1, 0, 0, 1),
            (1, 0, 1, 2),
            (1, 1, 1, 3),
            (1, 1, 0, 4),
            (2, 0, 0, 5),
            (12, 3423, 1763, 19_078_479),
        ] {
            assert_eq!(id_of(Address::new(zoom, x, y)), id);
            assert_eq!(address_of(id), Some(Address::new(zoom, x, y)));
        }
    }

    #[test]
    fn consecutive_ids_are_neighbouring_tiles_at_every_level() {
        let mut random = fastrand::Rng::with_seed(1);
        for zoom in 1..=MAX_ZOOM {
            for _ in 0..50 {
                let id = random.u64(first_id(zoom)..first_id(zoom + 1) - 1);
                let address = address_of(id).unwrap();
                assert_eq!(id_of(address), id);
                let [x, y] = address.xy();
                let [next_x, next_y] = address_of(id + 1).unwrap().xy();
                assert_eq!(x.abs_diff(next_x) + y.abs_diff(next_y), 1);
            }
        }
    }
}
