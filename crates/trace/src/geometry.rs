//! The plain geometry that the tracers give.

use geo::{Coord, LineString, Polygon};

pub type Position = [f64; 2];
/// A line. It ends where it began if it is a ring.
pub type Polyline = Vec<Position>;
/// A polygon: its shell, then its holes.
pub type Rings = Vec<Polyline>;

/// Twice the area of a ring, by the shoelace formula: positive if it turns from +x towards +y.
pub fn doubled_area(ring: &[Position]) -> f64 {
    // Measuring from the first vertex keeps the digits that large map coordinates would cancel.
    let Some(&origin) = ring.first() else { return 0.0 };
    ring.windows(2).map(|ends| cross(vector(origin, ends[0]), vector(origin, ends[1]))).sum()
}

#[inline]
pub(crate) fn vector(from: Position, to: Position) -> [f64; 2] {
    [to[0] - from[0], to[1] - from[1]]
}

#[inline]
pub(crate) fn cross(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

#[inline]
pub(crate) fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

#[inline]
pub(crate) fn length_of(vector: [f64; 2]) -> f64 {
    dot(vector, vector).sqrt()
}

#[inline]
pub(crate) fn moved(from: Position, direction: [f64; 2], distance: f64) -> Position {
    [from[0] + direction[0] * distance, from[1] + direction[1] * distance]
}

/// A position as a key. Adding zero makes the two zeros one.
pub(crate) fn bits_of(at: Position) -> [u64; 2] {
    at.map(|coordinate| (coordinate + 0.0).to_bits())
}

pub(crate) fn line_length(line: &[Position]) -> f64 {
    line.windows(2).map(|ends| length_of(vector(ends[0], ends[1]))).sum()
}

/// Gives a ring a start that does not depend on where it had one.
pub(crate) fn start_at_least_vertex(ring: &mut Polyline) {
    ring.pop();
    let least = (0..ring.len()).fold(0, |least, place| if ring[place] < ring[least] { place } else { least });
    ring.rotate_left(least);
    ring.push(ring[0]);
}

pub(crate) struct Farthest {
    /// The place of the farthest among the points that may be chosen.
    pub place: usize,
    /// That of the farthest of all.
    pub squared_distance: f64,
}

/// How far a line strays from the edge between its ends. `None` if no point between them `may_be_chosen`.
#[inline]
pub(crate) fn farthest_from_chord(line: &[Position], may_be_chosen: impl Fn(usize) -> bool) -> Option<Farthest> {
    let [from, inner @ .., to] = line else { return None };
    let along = vector(*from, *to);
    let scale = if from == to { 0.0 } else { dot(along, along).recip() };
    let mut chosen = (None, -1.0);
    let mut greatest = 0.0;
    for (place, &point) in (1..).zip(inner) {
        let offset = vector(*from, point);
        let aside = moved(offset, along, -(dot(offset, along) * scale).clamp(0.0, 1.0));
        let distance = dot(aside, aside);
        greatest = if distance > greatest { distance } else { greatest };
        // Of equal ones the middlemost is taken, or an even staircase would take quadratic time.
        if (distance > chosen.1 || distance == chosen.1 && 2 * place <= line.len()) && may_be_chosen(place) {
            chosen = (Some(place), distance);
        }
    }
    Some(Farthest { place: chosen.0?, squared_distance: greatest })
}

pub(crate) fn to_line_string(line: Polyline) -> LineString {
    LineString(line.into_iter().map(Coord::from).collect())
}

pub(crate) fn to_polygon(rings: Rings) -> Polygon {
    let mut rings = rings.into_iter();
    let shell = to_line_string(rings.next().unwrap_or_default());
    Polygon::new(shell, rings.map(to_line_string).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn area_has_the_sign_of_the_turn_even_far_from_the_origin() {
        let square = [[0.0, 0.0], [0.5, 0.0], [0.5, 0.5], [0.0, 0.5], [0.0, 0.0]];
        let mut ring = square.map(|[x, y]| [x + 1e12, y - 1e12]);
        assert_eq!(doubled_area(&ring), 0.5);
        ring.reverse();
        assert_eq!(doubled_area(&ring), -0.5);
    }
}
