//! Z and M. A value is that of the vertex before, or that of the last vertex at the same x and y, or a new one, whose
//! index on the lattice is delta coded.

use super::axis::{AxisModel, PointContext};
use crate::data::geometry::Geometry;
use crate::entropy::wire::{unzigzag, zigzag};
use crate::entropy::{BitCoder, Counter, NumberModel, log_class};
use foldhash::{HashMap, HashMapExt};

/// A delta's context is the number of bits in the delta before, up to this.
const MAX_DELTA_CLASS: u32 = 32;
/// The context of a delta at the start of a path.
const START_CONTEXT: usize = MAX_DELTA_CLASS as usize + 1;

/// Codes coordinate `axis` of each point that has it. The x and y must be there already.
pub fn code_measures(coder: &mut impl BitCoder, residuals: AxisModel, axis: usize, geometries: &mut [Geometry]) {
    let mut model = MeasureModel::new(residuals);
    for Geometry { nodes, points } in geometries {
        let mut points = points.iter_mut();
        for path in nodes.iter().filter(|node| node.kind.is_path()) {
            let has_axis = path.kind.axes().contains(&axis);
            for (i, point) in points.by_ref().take(path.count).enumerate() {
                if has_axis {
                    let place = [point[0].to_bits(), point[1].to_bits()];
                    point[axis] = model.code(coder, point[axis], place, i == 0);
                }
            }
        }
    }
}

/// A value with its index on the lattice.
#[derive(Clone, Copy, Default)]
struct Measure {
    value: f64,
    index: i64,
}

struct MeasureModel {
    residuals: AxisModel,
    /// By `history`, and by whether the vertex begins a path.
    is_same: [Counter; 8],
    /// Whether each of the last two values was the one before it.
    history: usize,
    /// By the bits of x and y.
    last_at: HashMap<[u64; 2], Measure>,
    is_as_at_place: [Counter; 2],
    deltas: Vec<NumberModel>,
    last_delta: i64,
    previous: Measure,
}

impl MeasureModel {
    fn new(residuals: AxisModel) -> Self {
        Self {
            residuals,
            is_same: [Counter::EVEN; _],
            history: 0,
            last_at: HashMap::new(),
            is_as_at_place: [Counter::EVEN; _],
            deltas: vec![NumberModel::default(); START_CONTEXT + 1],
            last_delta: 0,
            previous: Measure::default(),
        }
    }

    fn code(&mut self, coder: &mut impl BitCoder, value: f64, place: [u64; 2], begins_path: bool) -> f64 {
        let equals = |known: Measure| known.value.to_bits() == value.to_bits();
        let start = usize::from(begins_path);
        let is_same = self.is_same[start << 2 | self.history].code(coder, equals(self.previous));
        self.history = (self.history << 1 | usize::from(is_same)) & 3;
        if !is_same {
            if let Some(&known) = self.last_at.get(&place)
                && self.is_as_at_place[start].code(coder, equals(known))
            {
                self.previous = known;
            } else {
                self.previous = self.code_new(coder, value, begins_path);
            }
        }
        self.last_at.insert(place, self.previous);
        self.previous.value
    }

    fn code_new<C: BitCoder>(&mut self, coder: &mut C, value: f64, begins_path: bool) -> Measure {
        let last_class = log_class(self.last_delta.unsigned_abs()).min(MAX_DELTA_CLASS);
        let context = if begins_path { START_CONTEXT } else { last_class as usize };
        let index = if C::WRITES { self.residuals.lattice.split(value).index } else { 0 };
        // A slope tends to go on, so the delta is coded in the direction of the one before.
        let direction = if self.last_delta < 0 { -1 } else { 1 };
        let onward = index.wrapping_sub(self.previous.index).wrapping_mul(direction);
        let onward = unzigzag(self.deltas[context].code(coder, zigzag(onward)));
        self.last_delta = onward.wrapping_mul(direction);

        let index = self.previous.index.wrapping_add(self.last_delta);
        let value = self.residuals.code_value(coder, index, value, PointContext::default());
        Measure { value, index }
    }
}

#[cfg(test)]
mod tests {
    use super::super::records::{Lattice, Unit};
    use super::super::testing::{AWKWARD_DOUBLES, line};
    use super::*;
    use crate::data::geometry::GeometryType;
    use crate::entropy::{Decoder, Encoder};

    const Z: usize = 2;

    fn line_with(heights: &[f64]) -> Geometry {
        let mut line = Geometry::default();
        line.add_path(GeometryType(1002), heights.iter().enumerate().map(|(x, &z)| [x as f64, 0.0, z, 0.0]));
        line
    }

    /// The size of the heights, once they have come back.
    fn round_trip(geometries: &[Geometry]) -> usize {
        let lattice = Lattice::of(Unit::Divided(0));
        let heights = geometries.iter().flat_map(|geometry| &geometry.points).map(|point| point[Z]);
        let mut copy = geometries.to_vec();
        let mut encoder = Encoder::default();
        let residuals = AxisModel::code_head(&mut encoder, lattice, heights).unwrap();
        code_measures(&mut encoder, residuals, Z, &mut copy);
        let bytes = encoder.finish();

        for point in copy.iter_mut().flat_map(|geometry| &mut geometry.points) {
            point[Z] = 0.0;
        }
        let mut decoder = Decoder::new(&bytes);
        let residuals = AxisModel::code_head(&mut decoder, lattice, std::iter::empty()).unwrap();
        code_measures(&mut decoder, residuals, Z, &mut copy);
        assert_eq!(copy, geometries);
        bytes.len()
    }

    #[test]
    fn a_contour_pays_for_its_height_once() {
        assert!(round_trip(&[line_with(&[1250.0; 1000])]) < 12);
    }

    #[test]
    fn a_place_that_returns_brings_its_height_along() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut heights: Vec<f64> = (0..200).map(|_| random.f64() * 1000.0).collect();
        heights.extend(AWKWARD_DOUBLES);
        let road = line_with(&heights);
        let once = round_trip(std::slice::from_ref(&road));
        assert!(round_trip(&[road.clone(), road]) < once + 10);
    }

    #[test]
    fn paths_without_the_axis_cost_nothing() {
        let road = line_with(&[3.0, 9.0, 4.0]);
        assert_eq!(round_trip(&[line(&[[1.0, 0.0]; 500]), road.clone()]), round_trip(&[road]));
    }
}
