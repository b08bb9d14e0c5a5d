//! A piece's geometry as the drawing commands of a vector tile, on its grid of whole numbers.

use super::clipping::Shape;
use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay::IntOverlayOptions;
use i_overlay::core::simplify::Simplify;
use i_overlay::i_float::int::point::IntPoint;
use mapchain_codec::entropy::wire::{Put, zigzag};

const MOVE_TO: u64 = 1;
const LINE_TO: u64 = 2;
const CLOSE_PATH: u64 = 7;
/// A command has its count above this many bits.
const COMMAND_BITS: u32 = 3;

type Vertex = IntPoint<i32>;

/// As packed varints. There are none if rounding leaves nothing, unless the piece `must_show`.
pub fn commands(shape: &Shape, origin: [f64; 2], must_show: bool) -> Vec<u8> {
    let round = |at: &[f64; 2]| Vertex::new((at[0] - origin[0]).round() as i32, (at[1] - origin[1]).round() as i32);
    let mut paths: Vec<Vec<Vertex>> = shape.paths.iter().map(|path| path.iter().map(round).collect()).collect();
    let start = paths.first().and_then(|path| path.first()).copied();
    for path in &mut paths {
        path.dedup();
        if shape.is_polygon {
            path.pop();
        }
    }
    paths.retain(|path| path.len() >= if shape.is_polygon { 3 } else { 2 });
    if shape.is_polygon
        && let [ring] = &mut paths[..]
        && let Some(turn) = turn_of_convex_quadrilateral(ring)
    {
        // Most regions of a class map are one of these, and need no repair.
        if turn < 0 {
            ring.reverse();
        }
    } else if shape.is_polygon && !paths.is_empty() {
        // Clipping, simplifying and rounding all make rings touch and cross, which the specification forbids. This also
        // puts each shell before its holes, and gives it a positive area.
        paths = paths.simplify(FillRule::NonZero, IntOverlayOptions::ogc()).into_iter().flatten().collect();
    }
    if let Some(Vertex { x, y }) = start
        && paths.is_empty()
        && must_show
    {
        let square = [(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)].map(|(x, y)| Vertex::new(x, y));
        paths.push(square[..if shape.is_polygon { 4 } else { 2 }].to_vec());
    }

    let mut out = Vec::new();
    let mut cursor = Vertex::new(0, 0);
    for path in &paths {
        for (index, &vertex) in path.iter().enumerate() {
            match index {
                0 => out.put_varint(1 << COMMAND_BITS | MOVE_TO),
                1 => out.put_varint((path.len() as u64 - 1) << COMMAND_BITS | LINE_TO),
                _ => {}
            }
            out.put_varint(zigzag((vertex.x - cursor.x).into()));
            out.put_varint(zigzag((vertex.y - cursor.y).into()));
            cursor = vertex;
        }
        if shape.is_polygon {
            out.put_varint(1 << COMMAND_BITS | CLOSE_PATH);
        }
    }
    out
}

/// The sign of its area; `None` for any other ring.
fn turn_of_convex_quadrilateral(ring: &[Vertex]) -> Option<i64> {
    let corners: &[Vertex; 4] = ring.try_into().ok()?;
    let turns = [0, 1, 2, 3].map(|first| {
        let [a, b, c] = [0, 1, 2].map(|step| corners[(first + step) % 4]);
        (i64::from(b.x - a.x) * i64::from(c.y - b.y) - i64::from(b.y - a.y) * i64::from(c.x - b.x)).signum()
    });
    (turns == [1; 4] || turns == [-1; 4]).then_some(turns[0])
}

#[cfg(test)]
mod tests {
    use super::*;
    use mapchain_codec::entropy::wire::unzigzag;

    #[test]
    fn a_line_has_the_commands_of_the_specification() {
        let line = Shape { is_polygon: false, paths: vec![vec![[2.0, 2.0], [2.0, 10.0], [10.0, 10.0]]] };
        assert_eq!(commands(&line, [0.0; 2], false), [9, 4, 4, 18, 0, 16, 16, 0]);
    }

    #[test]
    fn a_shell_runs_clockwise_on_the_screen_however_it_came() {
        let square = vec![[0.0, 0.0], [4.0, 0.0], [4.0, 4.0], [0.0, 4.0], [0.0, 0.0]];
        let notched = vec![[0.0, 0.0], [4.0, 0.0], [2.0, 2.0], [4.0, 4.0], [0.0, 4.0], [0.0, 0.0]];
        for (mut ring, doubled_area) in [(square, 32), (notched, 24)] {
            for _ in 0..2 {
                ring.reverse();
                let bytes = commands(&Shape { is_polygon: true, paths: vec![ring.clone()] }, [0.0; 2], false);
                // Past the move, and measured from where that ends.
                let steps = bytes[4..bytes.len() - 1].as_chunks::<2>().0;
                let mut at = [0, 0];
                let mut sum = 0;
                for [x, y] in steps.iter().map(|step| step.map(|byte| unzigzag(byte.into()))) {
                    sum += at[0] * y - at[1] * x;
                    at = [at[0] + x, at[1] + y];
                }
                assert_eq!(sum, doubled_area);
            }
        }
    }

    #[test]
    fn a_line_within_one_unit_shows_only_where_it_must() {
        let speck = Shape { is_polygon: false, paths: vec![vec![[2.1, 2.0], [2.2, 2.1]]] };
        assert!(commands(&speck, [0.0; 2], false).is_empty());
        assert_eq!(commands(&speck, [0.0; 2], true), [9, 4, 4, 10, 2, 0]);
    }
}
