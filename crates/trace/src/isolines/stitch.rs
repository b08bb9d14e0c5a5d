//! Joins the pieces of lines from strip to strip. Memory follows the lines that are still open.

use super::walk::{Gate, Piece, Vertex};
use foldhash::HashMap;
use std::collections::LinkedList;

/// Pieces, each of which starts with the vertex that the one before ends with.
pub struct Chain<V> {
    pieces: LinkedList<Piece<V>>,
    gates: [Option<Gate>; 2],
}

impl<V: Vertex> Chain<V> {
    fn then(mut self, mut next: Self) -> Self {
        self.pieces.append(&mut next.pieces);
        Self { pieces: self.pieces, gates: [self.gates[0], next.gates[1]] }
    }

    /// The chain must be complete.
    pub fn into_line(mut self) -> Option<Piece<V>> {
        let mut line = self.pieces.pop_front()?;
        line.vertices.reserve_exact(self.pieces.iter().map(|piece| piece.vertices.len() - 1).sum());
        for piece in self.pieces {
            line.vertices.extend_from_slice(&piece.vertices[1..]);
            line.has_tie |= piece.has_tie;
        }
        Some(Piece { is_ring: self.gates[0].is_some(), ..line })
    }
}

pub struct Stitcher<V> {
    chains: Vec<Option<Chain<V>>>,
    free: Vec<usize>,
    /// The open chains, by the gate at which they start and by that at which they end.
    by_gate: [HashMap<Gate, usize>; 2],
}

impl<V: Vertex> Stitcher<V> {
    pub fn new() -> Self {
        Self { chains: Vec::new(), free: Vec::new(), by_gate: Default::default() }
    }

    /// Returns the chain that the piece completes, if it does.
    pub fn add(&mut self, piece: Piece<V>) -> Option<Chain<V>> {
        let mut chain = Chain { gates: piece.gates, pieces: LinkedList::from([piece]) };
        if let Some(before) = self.take(1, chain.gates[0]) {
            chain = before.then(chain);
        }
        if let Some(after) = self.take(0, chain.gates[1]) {
            chain = chain.then(after);
        }
        // It has come round, or has two true ends.
        if chain.gates[0] == chain.gates[1] {
            return Some(chain);
        }
        let number = self.free.pop().unwrap_or_else(|| {
            self.chains.push(None);
            self.chains.len() - 1
        });
        for (by_gate, gate) in self.by_gate.iter_mut().zip(chain.gates) {
            by_gate.extend(gate.map(|gate| (gate, number)));
        }
        self.chains[number] = Some(chain);
        None
    }

    /// Takes out the chain that has `gate` at this `end`.
    fn take(&mut self, end: usize, gate: Option<Gate>) -> Option<Chain<V>> {
        let number = self.by_gate[end].remove(&gate?)?;
        let chain = self.chains[number].take()?;
        if let Some(other) = chain.gates[1 - end] {
            self.by_gate[1 - end].remove(&other);
        }
        self.free.push(number);
        Some(chain)
    }
}
