//! Douglas and Peucker's simplification of one path, without regard to others. The tolerances are below a pixel, so
//! what crosses is not seen. Unlike that of `geo`, it does not recurse, and so takes paths of any length.

use super::clipping::Path;

/// Keeps both ends.
pub fn simplified(path: &[[f64; 2]], tolerance: f64) -> Path {
    let mut kept = Path::new();
    kept.extend(path.first());
    let mut start = 0;
    // The vertices after `start` that are known to stay, with the nearest last.
    let mut ends: Vec<usize> = (path.len() > 1).then(|| path.len() - 1).into_iter().collect();
    while let Some(&end) = ends.last() {
        let mut farthest = None;
        let mut limit = tolerance * tolerance;
        for index in start + 1..end {
            let distance = squared_distance(path[index], path[start], path[end]);
            if distance > limit {
                limit = distance;
                farthest = Some(index);
            }
        }
        match farthest {
            Some(index) => ends.push(index),
            None => {
                kept.push(path[end]);
                start = end;
                ends.pop();
            }
        }
    }
    kept
}

/// From a point to a segment.
fn squared_distance([x, y]: [f64; 2], from: [f64; 2], to: [f64; 2]) -> f64 {
    let along = [to[0] - from[0], to[1] - from[1]];
    let offset = [x - from[0], y - from[1]];
    let length = along[0] * along[0] + along[1] * along[1];
    let share =
        if length > 0.0 { ((offset[0] * along[0] + offset[1] * along[1]) / length).clamp(0.0, 1.0) } else { 0.0 };
    let away = [offset[0] - share * along[0], offset[1] - share * along[1]];
    away[0] * away[0] + away[1] * away[1]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ring_keeps_its_corners_and_loses_its_ripples() {
        let ring = [[0.0, 0.0], [5.0, 0.5], [10.0, 0.0], [10.0, 10.0], [5.0, 9.5], [0.0, 10.0], [0.0, 0.0]];
        assert_eq!(simplified(&ring, 1.0), [[0.0, 0.0], [10.0, 0.0], [10.0, 10.0], [0.0, 10.0], [0.0, 0.0]]);
        assert_eq!(simplified(&ring, 0.1), ring);
    }
}
