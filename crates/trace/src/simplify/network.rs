//! The lines of one belt as arcs between nodes, with each shared border once.

use crate::geometry::{Position, bits_of};
use foldhash::fast::FixedState;
use foldhash::{HashMap, HashMapExt};
use std::hash::BuildHasher;

pub const NONE: u32 = u32::MAX;

/// As much of a line as lies in one belt without a break.
pub struct Run<'a> {
    pub points: &'a [Position],
    /// Whether its first and its last point lie in other belts. They are there only to give the line's direction.
    pub stubs: [bool; 2],
    /// How much of twice its area the polygon on its left may lose, for each edge.
    pub allowance: f64,
}

pub struct Arc {
    /// The numbers of its first and last point.
    pub ends: [u32; 2],
    pub nodes: [u32; 2],
    /// At each end, the next of the arc ends that meet there, as twice the arc's number plus that of the end.
    pub next_spokes: [u32; 2],
    /// How much of twice their area the polygons on its left and on its right may lose.
    pub allowances: [f64; 2],
}

/// An arc as part of a run.
#[derive(Clone, Copy)]
pub struct Use {
    pub arc: u32,
    pub is_backwards: bool,
}

#[derive(Default)]
pub struct Network {
    pub points: Vec<Position>,
    pub arcs: Vec<Arc>,
    /// For each node, the first arc end that lies there.
    pub first_spokes: Vec<u32>,
    pub uses: Vec<Use>,
    /// For each run, where its uses end.
    pub run_ends: Vec<usize>,
}

#[derive(Default)]
struct Numbering(HashMap<[u64; 2], u32>);

impl Numbering {
    fn of(&mut self, at: Position) -> u32 {
        let next = self.0.len() as u32;
        *self.0.entry(bits_of(at)).or_insert(next)
    }
}

impl Run<'_> {
    fn is_fixed(&self, place: usize) -> bool {
        place <= usize::from(self.stubs[0]) || place + 1 + usize::from(self.stubs[1]) >= self.points.len()
    }
}

impl Network {
    /// Of lines that meet only at their ends.
    pub fn of_lines(runs: &[Run]) -> Self {
        let mut network = Self::default();
        let mut numbering = Numbering::default();
        for run in runs {
            let last = run.points.len() - 1;
            let mut fixed = vec![0, usize::from(run.stubs[0]), last - usize::from(run.stubs[1]), last];
            fixed.dedup();
            for ends in fixed.windows(2) {
                let nodes = [ends[0], ends[1]].map(|end| numbering.of(run.points[end]));
                network.add_arc(&run.points[ends[0]..=ends[1]], nodes, f64::INFINITY);
            }
            network.run_ends.push(network.uses.len());
        }
        network
    }

    /// Of rings that may share borders, and meet only at vertices.
    pub fn of_borders(runs: &[Run]) -> Self {
        // A vertex is a node unless all that pass it have the same two neighbours, which a hash stands for.
        const NODE: u64 = 0;
        let count: usize = runs.iter().map(|run| run.points.len()).sum();
        let mut numbering = Numbering(HashMap::with_capacity(count / 2));
        let mut numbers = Vec::with_capacity(count);
        let mut surroundings: Vec<u64> = Vec::new();
        for run in runs {
            let hash = |place: usize| FixedState::default().hash_one(bits_of(run.points[place]));
            for (place, &at) in run.points.iter().enumerate() {
                let own = if run.is_fixed(place) { NODE } else { hash(place - 1) ^ hash(place + 1) };
                let number = numbering.of(at);
                match surroundings.get_mut(number as usize) {
                    Some(known) if *known != own => *known = NODE,
                    Some(_) => {}
                    None => surroundings.push(own),
                }
                numbers.push(number);
            }
        }
        drop(numbering);

        let mut network = Self::default();
        // The arcs that one polygon has had, by their last edge as its neighbour will come to it.
        let mut unshared: HashMap<[u32; 2], u32> = HashMap::new();
        let mut rest = &numbers[..];
        for run in runs {
            let numbers;
            (numbers, rest) = rest.split_at(run.points.len());
            let mut start = 0;
            for end in (1..numbers.len()).filter(|&end| surroundings[numbers[end] as usize] == NODE) {
                let allowance = run.allowance * (end - start) as f64;
                if let Some(arc) = unshared.remove(&[numbers[start], numbers[start + 1]]) {
                    network.arcs[arc as usize].allowances[1] = allowance;
                    network.uses.push(Use { arc, is_backwards: true });
                } else {
                    unshared.insert([numbers[end], numbers[end - 1]], network.arcs.len() as u32);
                    network.add_arc(&run.points[start..=end], [numbers[start], numbers[end]], allowance);
                }
                start = end;
            }
            network.run_ends.push(network.uses.len());
        }
        network
    }

    fn add_arc(&mut self, points: &[Position], nodes: [u32; 2], allowance: f64) {
        let arc = self.arcs.len() as u32;
        let ends = [self.points.len(), self.points.len() + points.len() - 1].map(|end| end as u32);
        self.points.extend_from_slice(points);
        let next_spokes = [0, 1].map(|end| {
            let node = nodes[end] as usize;
            self.first_spokes.resize(self.first_spokes.len().max(node + 1), NONE);
            std::mem::replace(&mut self.first_spokes[node], 2 * arc + end as u32)
        });
        self.arcs.push(Arc { ends, nodes, next_spokes, allowances: [allowance, f64::INFINITY] });
        self.uses.push(Use { arc, is_backwards: false });
    }

    /// The arc ends at a node, each as the number of the arc and that of the end.
    pub fn spokes(&self, node: u32) -> impl Iterator<Item = (usize, usize)> {
        let unpack = |spoke: u32| (spoke != NONE).then_some((spoke as usize / 2, spoke as usize % 2));
        let first = unpack(self.first_spokes[node as usize]);
        std::iter::successors(first, move |&(arc, end)| unpack(self.arcs[arc].next_spokes[end]))
    }
}
