//! Z and M. A value is that of the vertex before, or that of the last vertex at the same x and y, or a new one.

use super::axis::Axis;
use crate::data::geometry::Point;
use crate::entropy::wire::{unzigzag, zigzag};
use crate::entropy::{BitCoder, Counter, NumberModel, log_class};
use foldhash::{HashMap, HashMapExt};

/// Codes coordinate `which` of each point. The flag beside a point says that it begins a path.
pub fn code_measures<'a, C: BitCoder>(
    coder: &mut C,
    mut axis: Axis,
    which: usize,
    points: impl Iterator<Item = (&'a mut Point, bool)>,
) {
    let (mut same, mut as_there) = ([Counter::EVEN; 8], [Counter::EVEN; 2]);
    let (mut steps, mut last_at) = (vec![NumberModel::default(); 34], HashMap::new());
    let (mut previous, mut index, mut step, mut history) = (0f64, 0i64, 0i64, 0);
    for (point, begins) in points {
        let (place, value) = ([point[0].to_bits(), point[1].to_bits()], point[which]);
        let is_same = same[history | usize::from(begins) << 2].code(coder, value.to_bits() == previous.to_bits());
        history = (history << 1 | usize::from(is_same)) & 3;
        if !is_same {
            let there = last_at.get(&place).copied();
            (previous, index) = there
                .filter(|there: &(f64, i64)| {
                    as_there[usize::from(begins)].code(coder, there.0.to_bits() == value.to_bits())
                })
                .unwrap_or_else(|| {
                    let context = if begins { 33 } else { log_class(step.unsigned_abs()).min(32) as usize };
                    let (wanted, sign) =
                        (if C::WRITES { axis.lattice.split(value).index } else { 0 }, if step < 0 { -1 } else { 1 });
                    step = unzigzag(steps[context].code(coder, zigzag(wanted.wrapping_sub(index).wrapping_mul(sign))))
                        .wrapping_mul(sign);
                    (axis.code_value(coder, index.wrapping_add(step), value, 0, 0), index.wrapping_add(step))
                });
        }
        point[which] = previous;
        last_at.insert(place, (previous, index));
    }
}
