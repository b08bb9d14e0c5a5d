//! The centre lines of drawn strokes: the ink is thinned to a skeleton, which is rid of short spurs and split at its
//! junctions. Lines run through the centres of pixels, and all of an ink's pixels must be in memory.

mod mending;
mod plate;
mod thinning;

pub use plate::Plate;

use crate::geometry::Polyline;
use foldhash::{HashMap, HashSet};
use thinning::Depths;

/// The places of the pixels along a line of the skeleton.
type Branch = Vec<usize>;

pub struct Skeleton {
    pub lines: Vec<Polyline>,
    /// The number of dots that were too small to give a line.
    pub dots: usize,
}

impl Plate {
    /// A spur goes if it has at most `max_spur` pixels beyond the thickness of the stroke that it leaves.
    pub fn into_skeleton(mut self, max_spur: usize) -> Skeleton {
        let depths = self.thin();
        for spur in self.spurs(max_spur, &depths) {
            for &place in &spur[1..] {
                self.flip(place);
            }
        }
        // What were junctions may now be corners that can go.
        self.thin();
        Skeleton {
            lines: self.branches().iter().map(|branch| self.line_along(branch)).collect(),
            dots: self.pixels.iter().filter(|&&place| self.neighbourhood(place) == 0).count(),
        }
    }

    /// Whether a pixel is an end or a junction.
    fn is_node(&self, place: usize) -> bool {
        self.degree(place) != 2
    }

    /// The lines from node to node, then the loops that have none.
    fn branches(&self) -> Vec<Branch> {
        let nodes = self.pixels.iter().filter(|&&place| self.is_node(place));
        let others = self.pixels.iter().filter(|&&place| !self.is_node(place));
        let mut branches = Vec::new();
        let mut walked = HashSet::default();
        for &start in nodes.chain(others) {
            for second in self.links(start) {
                let branch = self.follow(start, second, &mut walked);
                if branch.len() > 1 {
                    branches.push(branch);
                }
            }
        }
        branches
    }

    /// Goes on to the next node, or to a link that has been walked.
    fn follow(&self, mut from: usize, mut to: usize, walked: &mut HashSet<[usize; 2]>) -> Branch {
        let mut branch = vec![from];
        while walked.insert([from.min(to), from.max(to)]) {
            branch.push(to);
            if self.is_node(to) {
                break;
            }
            let Some(onward) = self.links(to).find(|&onward| onward != from) else { break };
            from = to;
            to = onward;
        }
        branch
    }

    /// The short branches from a junction to an end, each with its junction first.
    fn spurs(&self, max_spur: usize, depths: &Depths) -> Vec<Branch> {
        let mut by_junction: HashMap<usize, Vec<Branch>> = HashMap::default();
        for mut branch in self.branches() {
            if self.degree(branch[0]) == 1 {
                branch.reverse();
            }
            let junction = branch[0];
            let is_dead_end = self.degree(junction) > 2 && self.degree(branch[branch.len() - 1]) == 1;
            // A stroke's corner lies about 1.5 times as far from its centre as its edge does.
            let thickness = depths.get(&junction).map_or(0, |depth| depth + depth / 2);
            if is_dead_end && branch.len() <= max_spur + thickness {
                by_junction.entry(junction).or_default().push(branch);
            }
        }
        let mut all = Vec::new();
        for (junction, mut spurs) in by_junction {
            // Where all branches are short, the two longest are the stroke.
            if spurs.len() == self.degree(junction) {
                spurs.sort_by_key(|spur| (spur.len(), spur[1]));
                spurs.truncate(spurs.len() - 2);
            }
            all.extend(spurs);
        }
        all
    }

    /// A branch's ends and turns.
    fn line_along(&self, branch: &[usize]) -> Polyline {
        let is_vertex = |&i: &usize| i == 0 || i + 1 == branch.len() || branch[i - 1] + branch[i + 1] != 2 * branch[i];
        // Half a pixel to the centre, less one for the margin.
        let centre = |place: usize| [(place % self.stride) as f64 - 0.5, (place / self.stride) as f64 - 0.5];
        (0..branch.len()).filter(is_vertex).map(|i| centre(branch[i])).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Classes, have_crossing};

    const MAX_SPUR: usize = 4;

    fn skeleton_of(is_ink: impl Fn(i32, i32) -> bool) -> Skeleton {
        let keys = (0..60 * 60).map(|place| is_ink(place % 60, place / 60).then_some(1)).collect();
        Classes { width: 60, keys }.plate(1).into_skeleton(MAX_SPUR)
    }

    fn is_in_bar(x: i32, y: i32) -> bool {
        (5..55).contains(&x) && (10..15).contains(&y)
    }

    #[test]
    fn a_thick_stroke_gives_one_line_along_its_middle() {
        let lines = skeleton_of(is_in_bar).lines;
        assert_eq!(lines.len(), 1);
        assert!(lines[0].iter().all(|at| at[1] == 12.5));
        assert!(lines[0][0][0] < 9.0 && lines[0][lines[0].len() - 1][0] > 51.0);
    }

    #[test]
    fn a_long_branch_splits_a_stroke_at_one_shared_point_and_a_spur_does_not() {
        let with_branch = |end: i32| skeleton_of(|x, y| is_in_bar(x, y) || x == 30 && (15..end).contains(&y)).lines;
        assert_eq!(with_branch(17).len(), 1);
        let lines = with_branch(40);
        assert_eq!(lines.len(), 3);
        let ends = |line: &Polyline| [line[0], line[line.len() - 1]];
        assert!(ends(&lines[0]).iter().any(|end| lines.iter().all(|line| ends(line).contains(end))));
    }

    #[test]
    fn a_circle_gives_a_closed_line_and_a_dot_is_counted() {
        let radius = |x: f64, y: f64| (x - 30.0).hypot(y - 30.0);
        let skeleton = skeleton_of(|x, y| (18.0..22.0).contains(&radius(x.into(), y.into())) || [x, y] == [30, 30]);
        assert_eq!(skeleton.dots, 1);
        let [line] = &skeleton.lines[..] else { panic!("{} lines", skeleton.lines.len()) };
        assert_eq!(line.first(), line.last());
        assert!(line.iter().all(|&[x, y]| (radius(x - 0.5, y - 0.5) - 20.0).abs() < 1.5));
    }

    #[test]
    fn the_lines_of_noise_lie_on_ink_and_do_not_cross() {
        for seed in 0..30 {
            let classes = Classes::random(seed, 20, 20);
            let lines = classes.plate(0).into_skeleton(MAX_SPUR).lines;
            assert!(!lines.is_empty() && !have_crossing(&lines));
            assert!(lines.concat().iter().all(|&[x, y]| classes.keys[y as usize * 20 + x as usize] == Some(0)));
        }
    }
}
