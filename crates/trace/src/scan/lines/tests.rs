use super::*;
use crate::geometry::Polyline;
use crate::scan::Point;
use crate::scan::colour::ColourName;
use crate::scan::image::Bitmap;
use crate::scan::strand::Vertex;
use crate::testing::have_crossing;

const SIDE: usize = 200;

fn sheet(is_brown: bool) -> Sheet {
    Sheet {
        size: Point { x: SIDE as f32, y: SIDE as f32 },
        unit: 1.0,
        softness: 1.0,
        max_gap: 60.0,
        min_length: 24.0,
        covered: Bitmap::new(SIDE, SIDE),
        foreign: Bitmap::new(SIDE, SIDE),
        is_flat: false,
        colour: if is_brown { ColourName::Brown } else { ColourName::Blue },
        is_network: false,
        flow: None,
    }
}

fn strand(points: impl IntoIterator<Item = (f32, f32)>) -> Strand {
    Strand { vertices: points.into_iter().map(|at| Vertex::new(at.into(), 1.5)).collect(), ends: [End::Loose; 2] }
}

fn slope(y: f32, columns: std::ops::Range<i32>) -> Strand {
    strand(columns.step_by(2).map(|x| (x as f32, y + 0.2 * x as f32)))
}

#[test]
fn a_bundle_that_a_road_has_cut_is_joined_line_by_line() {
    let halves = (0..10)
        .flat_map(|i| [slope(40.0 + 5.0 * i as f32, 0..70 + 4 * i), slope(40.0 + 5.0 * i as f32, 80 + 4 * i..200)]);
    let lines = Drawing::of(halves.collect(), sheet(true)).lines;
    assert_eq!(lines.len(), 10);
    for line in lines {
        let levels = [0, 1].map(|side| line.tip(side).y - 0.2 * line.tip(side).x);
        assert!((levels[0] - levels[1]).abs() < 0.1);
        assert!((10.0..18.0).contains(&line.bridged()));
    }
}

#[test]
fn no_bridge_crosses_a_line() {
    let across = strand([(100.0, 0.0), (100.0, 200.0)]);
    let lines = Drawing::of(vec![slope(50.0, 0..96), slope(50.0, 106..200), across], sheet(true)).lines;
    assert_eq!(Vec::from_iter(lines.iter().map(Strand::bridged)), [0.0; 3]);
}

#[test]
fn a_road_that_stops_just_short_of_another_gets_a_junction() {
    let roads = vec![strand([(0.0, 50.0), (200.0, 50.0)]), strand([(80.0, 200.0), (80.0, 53.0)])];
    let lines = Drawing::of(roads, sheet(false)).lines;
    assert_eq!(lines.len(), 3);
    assert!(lines.iter().all(|line| [line.tip(0), line.tip(1)].contains(&Point { x: 80.0, y: 50.0 })));
}

#[test]
fn two_noughts_are_lettering_and_a_lone_ring_is_a_line() {
    let ring = |x: f32| {
        let around = (0..=16).map(|i| ((i % 16) as f32 * std::f32::consts::TAU / 16.0).sin_cos());
        Strand { ends: [End::Closed; 2], ..strand(around.map(|(sine, cosine)| (x + 3.5 * sine, 50.0 + 5.0 * cosine))) }
    };
    let drawing = Drawing::of(vec![ring(30.0), ring(40.0), ring(150.0)], sheet(true));
    assert_eq!(drawing.lines, [ring(150.0)]);
    assert_eq!(drawing.lettering.len(), 2);
}

#[test]
fn whatever_the_strands_no_two_lines_cross() {
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut scribble = || {
            let mut at = Point { x: 40.0 + 120.0 * random.f32(), y: 40.0 + 120.0 * random.f32() };
            let mut heading = 7.0 * random.f32();
            strand((0..random.usize(1..20)).map(|_| {
                heading += random.f32() - 0.5;
                at = at + Point::from(heading.sin_cos()) * 2.0;
                at.x_y()
            }))
        };
        let lines = Drawing::of((0..80).map(|_| scribble()).collect(), sheet(seed % 2 == 0)).lines;
        let as_polyline = |line: &Strand| line.vertices.iter().map(|one| [one.at.x.into(), one.at.y.into()]).collect();
        let polylines: Vec<Polyline> = lines.iter().map(as_polyline).collect();
        assert!(!polylines.is_empty() && polylines.iter().all(|line| line.len() > 1));
        assert!(!have_crossing(&polylines), "seed {seed}");
    }
}
