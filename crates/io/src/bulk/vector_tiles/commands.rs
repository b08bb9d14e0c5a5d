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
    if shape.is_polygon && !paths.is_empty() {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_has_the_commands_of_the_specification() {
        let line = Shape { is_polygon: false, paths: vec![vec![[2.0, 2.0], [2.0, 10.0], [10.0, 10.0]]] };
        assert_eq!(commands(&line, [0.0; 2], false), [9, 4, 4, 18, 0, 16, 16, 0]);
    }

    #[test]
    fn a_line_within_one_unit_shows_only_where_it_must() {
        let speck = Shape { is_polygon: false, paths: vec![vec![[2.1, 2.0], [2.2, 2.1]]] };
        assert!(commands(&speck, [0.0; 2], false).is_empty());
        assert_eq!(commands(&speck, [0.0; 2], true), [9, 4, 4, 10, 2, 0]);
    }
}
