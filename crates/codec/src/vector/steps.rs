//! Coding the step from one vertex to the next, given the steps before: a binarisation with context mixing.
//!
//! The step is mirrored and turned so that the one before it points into the first octant. Each of its two components
//! is then narrowed down by questions of the form "is it at least t?", whose contexts say where t lies against what
//! going straight on, turning square, or undoing the step before last would give.
//!
//! A number's *class* is its length in bits. Steps of more than [`MAX_CLASS`] bits cannot be coded.

use crate::chain::Cell;
use crate::entropy::{BitCoder, LightMixer, code_bits, hash, log_class};

/// Indices lie within ±2^57, and so steps within ±2^58.
const MAX_CLASS: u32 = 59;
/// The mixer has 2^6 slots for each vertex.
const SLOT_BITS_PER_VERTEX: u32 = 6;
/// The slope context where there is no step before.
const NO_SLOPE: u64 = 9;
/// All bits are modelled in numbers up to this class.
const MAX_FULLY_MODELLED_CLASS: u32 = 6;
/// In larger numbers, this many bits after the leading one always are.
const MODELLED_BITS: u32 = 2;

/// The last two steps of a path.
#[derive(Clone, Copy, Default)]
pub struct StepHistory {
    pub last: Cell,
    before_last: Cell,
    /// An exponential moving average of the classes of the steps, in 16ths.
    mean_class: u32,
}

impl StepHistory {
    pub fn push(&mut self, step: Cell) {
        let length = step[0].unsigned_abs().max(step[1].unsigned_abs());
        let class = log_class(length).min(MAX_CLASS);
        self.mean_class = (3 * self.mean_class + 16 * class + 2) / 4;
        self.before_last = self.last;
        self.last = step;
    }

    /// Begins a new path: only the scale carries over.
    pub fn restart(&mut self) {
        *self = Self { mean_class: self.mean_class, ..Self::default() };
    }
}

#[derive(Clone, Copy)]
pub enum StepKind {
    /// Along a path.
    Edge = 0,
    /// To the start of a new path.
    Jump = 1,
}

/// The reflections that take a step into the first octant.
#[derive(Clone, Copy)]
struct Octant {
    signs: [i64; 2],
    swaps_axes: bool,
}

/// A step in the frame of the one before it.
#[derive(Clone, Copy)]
struct AlignedStep {
    along: i64,
    across: i64,
}

impl Octant {
    #[inline]
    fn of([x, y]: Cell) -> Self {
        let signs = [x, y].map(|part| if part < 0 { -1 } else { 1 });
        Self { signs, swaps_axes: y.unsigned_abs() > x.unsigned_abs() }
    }

    #[inline]
    fn mirror(self, [x, y]: Cell) -> Cell {
        [x.wrapping_mul(self.signs[0]), y.wrapping_mul(self.signs[1])]
    }

    #[inline]
    fn align(self, step: Cell) -> AlignedStep {
        let [x, y] = self.mirror(step);
        if self.swaps_axes { AlignedStep { along: y, across: x } } else { AlignedStep { along: x, across: y } }
    }

    #[inline]
    fn restore(self, AlignedStep { along, across }: AlignedStep) -> Cell {
        self.mirror(if self.swaps_axes { [across, along] } else { [along, across] })
    }
}

/// What one component of a step is coded with.
struct ComponentContext {
    /// Which component of which kind of step this is.
    id: u32,
    expected_class: u32,
    /// What the component would be if the path went straight on, turned square, or followed the step before last.
    predictions: [i64; 3],
    /// Classes and slopes. Its lowest five bits are the direction alone.
    coarse: u64,
    /// Hashes of exact steps, which only small steps repeat.
    exact: [u32; 2],
}

#[derive(Clone, Copy)]
enum Stage {
    IsNonZero = 0,
    IsPositive = 1,
    Class = 2,
    Mantissa = 3,
}

/// Whether a component reaches a threshold.
struct Question {
    stage: Stage,
    /// Tells the questions of a stage apart. Its second byte alone is the coarser name of the question.
    id: u64,
    threshold: i64,
    /// Distances from the threshold are measured against 2 to this power.
    scale: u32,
}

pub struct StepModel {
    mixer: LightMixer,
}

impl StepModel {
    pub fn new(vertices: usize) -> Self {
        Self { mixer: LightMixer::new(log_class(vertices as u64) + SLOT_BITS_PER_VERTEX) }
    }

    pub fn code(&mut self, coder: &mut impl BitCoder, history: StepHistory, step: Cell, kind: StepKind) -> Cell {
        let octant = Octant::of(history.last);
        let step = octant.align(step);
        let last = octant.align(history.last);
        let older = octant.align(history.before_last);
        let mean_class = history.mean_class;
        let slope = slope_context(last);
        let last_hash = hash_step(0, last);

        let last_class = log_class(last.along.unsigned_abs()).min(MAX_CLASS);
        let context = ComponentContext {
            id: 2 * kind as u32,
            expected_class: (mean_class + 8) / 16,
            predictions: [last.along, older.along.wrapping_neg(), older.along],
            coarse: u64::from(last_class) << 16 | u64::from(mean_class / 8) << 4 | slope,
            exact: [last_hash, hash_step(last_hash, older)],
        };
        let along = self.code_component(coder, step.along, &context);

        let along_class = log_class(along.unsigned_abs());
        let direction = u64::from(along < 0) << 4 | slope;
        let older_signs = older.across.signum() * 2 + older.along.signum();
        let context = ComponentContext {
            id: 2 * kind as u32 + 1,
            expected_class: (mean_class + 16 * along_class) / 32,
            predictions: [
                mul_div(along, last.across, last.along),
                mul_div(along, last.along.wrapping_neg(), last.across),
                mul_div(along, older.across, older.along),
            ],
            coarse: u64::from(along_class) << 16 | u64::from(mean_class / 16) << 5 | direction,
            exact: [hash(last_hash, along as u64), hash(hash(slope as u32, along as u64), older_signs as u64)],
        };
        let across = self.code_component(coder, step.across, &context);
        octant.restore(AlignedStep { along, across })
    }

    /// Codes whether `value` is 0, then its sign, its class, and its bits from the highest down.
    #[inline]
    fn code_component(&mut self, coder: &mut impl BitCoder, value: i64, context: &ComponentContext) -> i64 {
        let magnitude = value.unsigned_abs();
        let expected_class = context.expected_class.clamp(1, MAX_CLASS);
        let about_zero = |stage| Question { stage, id: 0, threshold: 0, scale: expected_class };
        if !self.ask(coder, context, about_zero(Stage::IsNonZero), value != 0) {
            return 0;
        }
        let is_negative = !self.ask(coder, context, about_zero(Stage::IsPositive), value > 0);
        let signed = |magnitude: u64| if is_negative { -(magnitude as i64) } else { magnitude as i64 };
        let sign_flag = u64::from(is_negative) << 7;

        let class = search_class(expected_class, |class| {
            let id = sign_flag << 8 | sign_flag | u64::from(class);
            let question = Question { stage: Stage::Class, id, threshold: signed(1 << (class - 1)), scale: class - 1 };
            self.ask(coder, context, question, log_class(magnitude) >= class)
        });

        let mut known: u64 = 1 << (class - 1);
        for bit in (0..class - 1).rev() {
            let depth = class - 2 - bit;
            let middle = known | 1 << bit;
            // Low bits are noise, unless a prediction still lies among the values that are left.
            let is_near = |&prediction: &i64| {
                (prediction < 0) == is_negative && prediction.unsigned_abs().abs_diff(middle) <= 2 << bit
            };
            if depth >= MODELLED_BITS && class > MAX_FULLY_MODELLED_CLASS && !context.predictions.iter().any(is_near) {
                return signed(known | code_bits(coder, magnitude, bit + 1));
            }
            let leading_bits = (known >> bit).min(63);
            let signed_depth = sign_flag | u64::from(depth.min(8));
            let id = leading_bits << 16 | signed_depth << 8 | sign_flag | u64::from(class);
            let question = Question { stage: Stage::Mantissa, id, threshold: signed(middle), scale: bit };
            known |= u64::from(self.ask(coder, context, question, magnitude >> bit & 1 == 1)) << bit;
        }
        signed(known)
    }

    #[inline]
    fn ask(&mut self, coder: &mut impl BitCoder, context: &ComponentContext, question: Question, answer: bool) -> bool {
        let kind = context.id << 2 | question.stage as u32;
        let [straight, square, back] = context.predictions.map(|prediction| question.distance_context(prediction));
        let asked = hash(kind, question.id);
        let coarse_id = question.id >> 8 & 0xFF;
        let direction = context.coarse & 31;
        let contexts = [
            hash(asked, context.coarse),
            hash(asked ^ 1, context.exact[0].into()),
            hash(asked ^ 2, context.exact[1].into()),
            hash(kind | 64, coarse_id << 16 | straight << 8 | direction),
            hash(kind | 128, coarse_id << 16 | square << 8 | back),
            hash(kind | 192, u64::from(context.expected_class) << 32 | question.id),
        ];
        self.mixer.code(coder, contexts, answer)
    }
}

impl Question {
    /// On which side of the threshold a prediction lies, and the class of how far, in quarters of the scale.
    #[inline]
    fn distance_context(&self, prediction: i64) -> u64 {
        let quarters = prediction.saturating_sub(self.threshold).saturating_mul(4) >> self.scale.min(62);
        let quarters = quarters.clamp(-256, 255);
        let magnitude = quarters ^ quarters >> 63;
        u64::from(log_class(magnitude as u64)) << 1 | u64::from(quarters < 0)
    }
}

/// Finds the class of a number that is not 0, by asking whether it `reaches` each class from `expected` up or down.
#[inline]
fn search_class(expected: u32, mut reaches: impl FnMut(u32) -> bool) -> u32 {
    let mut class = expected;
    if class == 1 || reaches(class) {
        while class < MAX_CLASS && reaches(class + 1) {
            class += 1;
        }
    } else {
        class -= 1;
        while class > 1 && !reaches(class) {
            class -= 1;
        }
    }
    class
}

/// 0 along an axis, and from there in quarters up to 5 on the diagonal.
#[inline]
fn slope_context(step: AlignedStep) -> u64 {
    if step.along == 0 {
        return NO_SLOPE;
    }
    mul_div(step.across, 4, step.along).unsigned_abs().min(4) + u64::from(step.across != 0)
}

#[inline]
fn hash_step(context: u32, step: AlignedStep) -> u32 {
    hash(hash(context, step.along as u64), step.across as u64)
}

/// `value * numerator / denominator`, or 0 where that has no meaning.
#[inline]
fn mul_div(value: i64, numerator: i64, denominator: i64) -> i64 {
    if denominator == 0 {
        return 0;
    }
    (i128::from(value) * i128::from(numerator) / i128::from(denominator)) as i64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entropy::{Decoder, Encoder};

    fn code_all(coder: &mut impl BitCoder, steps: &[Cell]) -> Vec<Cell> {
        let mut model = StepModel::new(steps.len());
        let mut history = StepHistory::default();
        let mut coded = Vec::new();
        for &step in steps {
            let step = model.code(coder, history, step, StepKind::Edge);
            history.push(step);
            coded.push(step);
        }
        coded
    }

    /// The size of the steps, once they have come back.
    fn round_trip(steps: &[Cell]) -> usize {
        let mut encoder = Encoder::default();
        code_all(&mut encoder, steps);
        let bytes = encoder.finish();
        assert_eq!(code_all(&mut Decoder::new(&bytes), &vec![[0; 2]; steps.len()]), steps);
        bytes.len()
    }

    #[test]
    fn steps_of_every_size_come_back_in_less_than_their_plain_size() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut steps = vec![[0, 0], [1 << 58, -(1 << 58)], [0, -1], [-(1 << 58), 1]];
        for _ in 0..2000 {
            steps.push([(); 2].map(|()| random.i64(..) >> random.u32(5..64)));
        }
        assert!(round_trip(&steps) < 16 * steps.len());
    }

    #[test]
    fn rectangles_cost_far_less_than_their_sides_in_another_order() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut steps = Vec::new();
        for _ in 0..500 {
            let [x, y] = [(); 2].map(|()| random.i64(-3000..3000));
            let times = random.i64(1..4);
            steps.extend([[x, y], [-y * times, x * times], [-x, -y], [y * times, -x * times]]);
        }
        let rectangles = round_trip(&steps);
        random.shuffle(&mut steps);
        assert!(rectangles * 3 < round_trip(&steps) * 2);
    }
}
