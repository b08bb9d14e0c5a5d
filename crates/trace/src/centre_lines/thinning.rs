//! Rosenfeld's parallel thinning (1975): simple points are peeled from each side in turn, until strokes are one pixel
//! wide. Pieces and holes stay as they are, and so do the ends of lines.

use super::plate::{EAST, NORTH, Plate, SOUTH, WEST, twice_round};
use foldhash::HashMap;

/// For what is left of thick strokes, the round of peeling that bared it: about half the stroke's width.
pub type Depths = HashMap<usize, usize>;

/// Whether a pixel with this neighbourhood can go without parting or joining anything, and is not a line's end.
static IS_REMOVABLE: [bool; 256] = {
    let mut table = [false; 256];
    let mut neighbourhood = 0;
    while neighbourhood < table.len() {
        table[neighbourhood] = connectivity_number(neighbourhood) == 1 && neighbourhood.count_ones() >= 2;
        neighbourhood += 1;
    }
    table
};

/// Yokoi's count of the pieces of ink that a pixel connects.
const fn connectivity_number(neighbourhood: usize) -> u32 {
    let mut pieces = 0;
    let mut side = 0;
    while side < 8 {
        let from_side = twice_round(neighbourhood) >> side;
        let ink_follows_a_gap = from_side & 1 == 0 && from_side & 0b110 != 0;
        pieces += ink_follows_a_gap as u32;
        side += 2;
    }
    pieces
}

impl Plate {
    pub(super) fn thin(&mut self) -> Depths {
        let mut depths = Depths::default();
        let mut front = self.pixels.clone();
        let mut round = 0;
        while !front.is_empty() {
            round += 1;
            let mut bared = Vec::new();
            for side in [NORTH, SOUTH, EAST, WEST] {
                let exposed: Vec<usize> = front.iter().copied().filter(|&place| self.can_peel(place, side)).collect();
                // Taking these all at once is safe, and keeps a stroke from unravelling from its end.
                for place in exposed {
                    self.flip(place);
                    depths.remove(&place);
                    bared.extend(self.steps.map(|step| place.wrapping_add_signed(step)));
                }
            }
            bared.retain(|&place| self.has(place));
            bared.sort_unstable();
            bared.dedup();
            for &place in &bared {
                depths.entry(place).or_insert(round);
            }
            front = bared;
        }
        self.pixels = self.pixels.iter().copied().filter(|&place| self.has(place)).collect();
        depths
    }

    fn can_peel(&self, place: usize, side: usize) -> bool {
        if !self.has(place) {
            return false;
        }
        let neighbourhood = self.neighbourhood(place);
        neighbourhood >> side & 1 == 0 && IS_REMOVABLE[neighbourhood]
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::Classes;
    use mapchain_codec::chain::Connectivity;

    #[test]
    fn thinning_keeps_pieces_and_holes() {
        for seed in 0..40 {
            let mut plate = Classes::random(seed, 16, 16).plate(0);
            // With the margin, so that the outside is one piece of paper.
            let count = |plate: &super::Plate, is_ink: bool, connectivity| {
                let keys = (0..18 * 18).map(|place| (plate.has(place) == is_ink).then_some(0)).collect();
                Classes { width: 18, keys }.components(connectivity).len()
            };
            let topology =
                |plate: &_| [count(plate, true, Connectivity::Eight), count(plate, false, Connectivity::Four)];
            let before = topology(&plate);
            let area = plate.pixels.len();
            plate.thin();
            assert_eq!(topology(&plate), before);
            assert!(plate.pixels.len() < area);
        }
    }
}
