//! Finds an earlier place that looks like the present one, such as the same letter printed before. Unlike the
//! pixel's own neighbourhood, that place is known on all sides.

use super::contexts::Surroundings;
use crate::chain::Canvas;
use crate::entropy::hash;

/// The earlier place.
#[derive(Default)]
pub struct Twin {
    /// From two rows above it to two rows below, each from three pixels to its left.
    rows: [u64; 5],
    /// How well it has matched so far; 0 if there is none.
    pub grade: usize,
}

impl Twin {
    #[inline(always)]
    pub fn centre(&self) -> u8 {
        (self.rows[2] >> 24) as u8
    }

    /// For each row, a byte of which pixels have `colour`.
    #[inline(always)]
    pub fn pattern(&self, colour: u8) -> u64 {
        (0..5).fold(0, |pattern, row| pattern | Canvas::matches(self.rows[row], colour) << (8 * row))
    }
}

/// How far back a twin lies, with a fading count of the pixels in which it has differed.
#[derive(Clone, Copy, Default)]
struct Lead {
    distance: u32,
    misses: u32,
}

pub struct Likeness {
    /// The last place with each hash of a smaller and of a larger neighbourhood.
    last_seen: Vec<u32>,
    /// The lead last followed in each column, from column -1.
    leads: Vec<Lead>,
    first_place: usize,
}

impl Likeness {
    pub const GRADES: usize = 9;

    pub fn new(canvas: &Canvas, bits: u32) -> Self {
        Self {
            last_seen: vec![0; 1 << bits],
            leads: vec![Lead::default(); canvas.width + 3],
            first_place: canvas.at(0, 0),
        }
    }

    #[inline(always)]
    pub fn find(&mut self, canvas: &Canvas, x: usize, place: usize, seen: &Surroundings) -> Twin {
        let [r0, r1, r2, r3, r4, r5, r6] = seen.rows;
        let near = hash(hash(hash(hash(0, r0 >> 32), r1), r2), r3);
        let recalled = [hash(hash(hash(near, r4), r5 ^ r0 << 32), r6), near].map(|key| {
            let slot = key as usize & (self.last_seen.len() - 1);
            let earlier = std::mem::replace(&mut self.last_seen[slot], place as u32);
            Lead { distance: if earlier == 0 { 0 } else { place as u32 - earlier }, misses: 24 }
        });
        let leads = [self.leads[x], self.leads[x + 1], self.leads[x + 3], recalled[0], recalled[1]];
        let mut best = Lead { distance: 0, misses: u32::MAX };
        for (i, lead) in leads.iter().enumerate() {
            let distance = lead.distance as usize;
            if distance == 0
                || distance + self.first_place > place
                || leads[..i].iter().any(|other| other.distance == lead.distance)
            {
                continue;
            }
            let other = place - distance;
            let differing = |up: usize| {
                let window = canvas.window(other - up * canvas.stride - if up == 0 { 8 } else { 3 });
                8 - Canvas::zero_bytes(window ^ seen.rows[up]).count_ones()
            };
            let misses =
                lead.misses * 3 / 4 + 4 * (differing(0) + differing(1)) + 2 * (2..7).map(differing).sum::<u32>();
            if misses < best.misses {
                best = Lead { misses, ..*lead };
            }
        }
        if best.distance == 0 {
            return Twin::default();
        }
        self.leads[x + 1] = best;
        let corner = place - best.distance as usize - 2 * canvas.stride - 3;
        let grade = [0, 8, 17, 24, 36, 56, 96].iter().filter(|&&bound| best.misses <= bound).count() + 1;
        Twin { rows: std::array::from_fn(|row| canvas.window(corner + row * canvas.stride)), grade }
    }
}
