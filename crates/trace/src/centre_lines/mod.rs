//! The centre lines of drawn strokes: the ink is thinned to one pixel, split at junctions, and rid of short spurs.

mod mending;

use super::Path;
use foldhash::{HashMap, HashSet};
use mapchain_codec::chain::Connectivity;

/// A bit for each pixel, with a margin of one. Pages without ink are never touched, so they take no memory.
pub struct Ink {
    bits: Vec<u64>,
    stride: usize,
    pixels: Vec<usize>,
    /// The offsets of the eight neighbours, clockwise from the east.
    steps: [isize; 8],
}

/// Whether a pixel with these neighbours can go without parting or joining anything, and is not a line's end.
static REMOVABLE: [bool; 256] = {
    let (mut table, mut around) = ([false; 256], 0);
    while around < 256 {
        let ring = around | around << 8;
        // Yokoi's count of the pieces of ink that the pixel connects.
        let (mut pieces, mut side) = (0, 0);
        while side < 8 {
            pieces += (ring >> side & 1 == 0 && ring >> side & 6 != 0) as u32;
            side += 2;
        }
        table[around] = pieces == 1 && (around as u8).count_ones() >= 2;
        around += 1;
    }
    table
};

impl Ink {
    pub fn new(width: usize, height: usize) -> Self {
        let stride = width + 2;
        let steps = std::array::from_fn(|direction| Connectivity::Eight.step(direction as u8))
            .map(|[x, y]| x as isize + y as isize * stride as isize);
        Self { bits: vec![0; (stride * (height + 2)).div_ceil(64)], stride, pixels: Vec::new(), steps }
    }

    pub fn add(&mut self, y: usize, columns: std::ops::Range<u32>) {
        let row = (y + 1) * self.stride + 1;
        for place in columns.map(|x| row + x as usize) {
            self.flip(place);
            self.pixels.push(place);
        }
    }

    fn flip(&mut self, place: usize) {
        self.bits[place / 64] ^= 1 << (place % 64);
    }

    fn has(&self, place: usize) -> bool {
        self.bits[place / 64] >> (place % 64) & 1 == 1
    }

    fn around(&self, place: usize) -> usize {
        self.steps
            .iter()
            .rev()
            .fold(0, |bits, &step| bits << 1 | usize::from(self.has(place.wrapping_add_signed(step))))
    }

    /// The neighbours that a line goes on to. A corner that can be reached by way of a side is not one.
    fn links(&self, place: usize) -> impl Iterator<Item = usize> {
        let ring = self.around(place) * 0x101;
        (0..8)
            .filter(move |&d| ring >> d & 1 == 1 && (d % 2 == 0 || ring >> (d - 1) & 5 == 0))
            .map(move |d| place.wrapping_add_signed(self.steps[d]))
    }

    /// Peels the ink from each side in turn. Returns, for what is left of thick strokes, the round that bared it.
    fn thin(&mut self) -> HashMap<usize, usize> {
        let (mut depths, mut front) = (HashMap::default(), self.pixels.clone());
        for round in 1.. {
            let mut bared = Vec::new();
            for side in [6, 2, 0, 4] {
                let exposed: Vec<usize> = front
                    .iter()
                    .copied()
                    .filter(|&place| {
                        self.has(place) && self.around(place) >> side & 1 == 0 && REMOVABLE[self.around(place)]
                    })
                    .collect();
                // Taking these all at once is safe (Rosenfeld, 1975), and keeps a stroke from unravelling from its end.
                for place in exposed {
                    self.flip(place);
                    depths.remove(&place);
                    bared.extend(self.steps.map(|step| place.wrapping_add_signed(step)));
                }
            }
            bared.retain(|&place| self.has(place));
            bared.sort_unstable();
            bared.dedup();
            if bared.is_empty() {
                break;
            }
            bared.iter().for_each(|&place| _ = depths.entry(place).or_insert(round));
            front = bared;
        }
        self.pixels = self.pixels.iter().copied().filter(|&place| self.has(place)).collect();
        depths
    }

    /// The lines from end or junction to end or junction, then the loops that have neither.
    fn branches(&self) -> Vec<Vec<usize>> {
        let (mut branches, mut entered) = (Vec::new(), HashSet::default());
        let is_node = |place: usize| self.links(place).count() != 2;
        for start in self
            .pixels
            .iter()
            .copied()
            .filter(|&place| is_node(place))
            .chain(self.pixels.iter().copied().filter(|&place| !is_node(place)))
        {
            for first in self.links(start) {
                let (mut branch, mut next) = (vec![start], Some(first));
                while let Some((from, to)) =
                    branch.last().copied().zip(next).filter(|&(from, to)| entered.insert((from.min(to), from.max(to))))
                {
                    branch.push(to);
                    next = self.links(to).find(|&onward| onward != from).filter(|_| !is_node(to));
                }
                branches.extend((branch.len() > 1).then_some(branch));
            }
        }
        branches
    }

    /// The centre lines, and the number of dots that were too small to give one. A spur goes if it is shorter than
    /// `min_spur` pixels beyond the thickness of the stroke that it leaves.
    pub fn into_lines(mut self, min_spur: usize) -> (Vec<Path>, usize) {
        let depths = self.thin();
        let mut spurs: HashMap<usize, Vec<Vec<usize>>> = HashMap::default();
        for mut branch in self.branches() {
            if self.links(branch[0]).count() == 1 {
                branch.reverse();
            }
            let is_spur = self.links(branch[0]).count() > 2 && self.links(branch[branch.len() - 1]).count() == 1;
            if is_spur && branch.len() <= min_spur + depths.get(&branch[0]).map_or(0, |depth| depth + depth / 2) {
                spurs.entry(branch[0]).or_default().push(branch);
            }
        }
        let mut doomed = Vec::new();
        for (junction, mut spurs) in spurs {
            // Where all branches are short, the two longest are the stroke.
            spurs.sort_by_key(|spur| (spur.len(), spur[1]));
            spurs.truncate(if spurs.len() == self.links(junction).count() { spurs.len() - 2 } else { spurs.len() });
            doomed.extend(spurs.iter().flat_map(|spur| &spur[1..]));
        }
        doomed.into_iter().for_each(|place| self.flip(place));
        self.thin();

        let line = |branch: Vec<usize>| {
            let turns = |&i: &usize| i == 0 || i + 1 == branch.len() || branch[i - 1] + branch[i + 1] != 2 * branch[i];
            (0..branch.len())
                .filter(turns)
                .map(|i| [branch[i] % self.stride, branch[i] / self.stride].map(|part| part as f64 - 0.5))
                .collect()
        };
        (
            self.branches().into_iter().map(line).collect(),
            self.pixels.iter().filter(|&&place| self.around(place) == 0).count(),
        )
    }
}
