//! The borders of one 4-connected region, gathered piece by piece and closed into rings.

use super::rows::Key;
use super::{Path, Polygon, doubled_area};

pub type Corner = [u32; 2];

#[derive(Clone, Copy)]
struct Piece {
    first: u32,
    last: u32,
    /// What lies on the other side.
    beyond: Key,
}

/// Each piece runs with the region on its right.
#[derive(Default)]
pub struct Outline {
    corners: Vec<Corner>,
    pieces: Vec<Piece>,
}

fn heading(from: Corner, to: Corner) -> [i64; 2] {
    [0, 1].map(|axis| (i64::from(to[axis]) - i64::from(from[axis])).signum())
}

impl Outline {
    pub fn add(&mut self, corners: impl Iterator<Item = Corner>, beyond: Key) {
        let first = self.corners.len() as u32;
        self.corners.extend(corners);
        self.pieces.push(Piece { first, last: self.corners.len() as u32 - 1, beyond });
    }

    /// The smaller is copied into the larger, so that many merges still take little time.
    pub fn absorb(&mut self, mut other: Self) {
        if other.corners.len() > self.corners.len() {
            std::mem::swap(self, &mut other);
        }
        let shift = self.corners.len() as u32;
        self.corners.extend(other.corners);
        self.pieces.extend(other.pieces.iter().map(|piece| Piece {
            first: piece.first + shift,
            last: piece.last + shift,
            ..*piece
        }));
    }

    /// Where the region touches itself at a corner, a ring turns left, away from it. Each ring then goes round one
    /// connected part of the outside, so none touches itself, and exactly one is the shell.
    pub fn into_polygon(self) -> Polygon {
        let Self { corners, mut pieces } = self;
        let corner = |index: u32| corners[index as usize];
        pieces.sort_unstable_by_key(|piece| (corner(piece.first), corner(piece.first + 1)));
        let (leaving, arriving) = (
            |piece: &Piece| heading(corner(piece.first), corner(piece.first + 1)),
            |piece: &Piece| heading(corner(piece.last - 1), corner(piece.last)),
        );
        let (mut rings, mut used) = (Polygon::new(), vec![false; pieces.len()]);
        for first in 0..pieces.len() {
            let (mut ring, mut at) = (Path::new(), first);
            while !std::mem::replace(&mut used[at], true) {
                let (piece, end) = (pieces[at], corner(pieces[at].last));
                let [x, y] = arriving(&piece);
                at = pieces.partition_point(|other| corner(other.first) < end);
                at += usize::from(
                    pieces.get(at + 1).is_some_and(|other| corner(other.first) == end && leaving(other) == [y, -x]),
                );
                // A border that was only cut by the edge of a strip needs no vertex there.
                let runs_on = leaving(&pieces[at]) == [x, y] && pieces[at].beyond == piece.beyond;
                ring.extend(
                    (piece.first + 1..=piece.last - u32::from(runs_on)).map(|index| corner(index).map(f64::from)),
                );
            }
            if let Some(&last) = ring.last() {
                ring.insert(0, last);
                rings.push(ring);
            }
        }
        let shell = rings.iter().position(|ring| doubled_area(ring) > 0.0).unwrap_or(0);
        rings.swap(0, shell);
        rings
    }
}
