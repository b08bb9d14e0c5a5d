//! Coding the step from one vertex to the next, given the steps before.
//!
//! The step is mirrored and turned so that the one before it points into the first octant. Each of its two parts is
//! then narrowed down by questions of the form "is it at least t?", whose contexts say where t lies against what
//! going straight on, turning square, or undoing the step before last would give.

use crate::chain::Cell;
use crate::entropy::{BitCoder, LightMixer, code_bits, hash, log_class};

/// Indices lie within ±2^57, and so steps within ±2^58.
const MAX_CLASS: u32 = 59;

pub struct Steps {
    blend: LightMixer,
}

/// The last two steps of a path, the newest first, and a fading mean of the classes of their lengths, in 16ths.
#[derive(Clone, Copy, Default)]
pub struct Course {
    steps: [Cell; 2],
    usual_class: u32,
}

impl Course {
    pub fn then(self, step: Cell) -> Self {
        let class = 16 * log_class(step[0].unsigned_abs().max(step[1].unsigned_abs())).min(MAX_CLASS);
        Self { steps: [step, self.steps[0]], usual_class: (self.usual_class * 3 + class + 2) / 4 }
    }

    /// The course at the start of a new path: only the scale carries over.
    pub fn restarted(self) -> Self {
        Self { usual_class: self.usual_class, ..Self::default() }
    }

    pub fn last(self) -> Cell {
        self.steps[0]
    }
}

/// What one part of a step is coded with.
struct Setting {
    /// Which part of which kind of step this is.
    part: u32,
    expected_class: u32,
    hints: [i64; 3],
    /// Contexts that hold for all questions: a coarse one, and exact ones that only small steps repeat.
    contexts: [u64; 3],
}

impl Steps {
    pub fn new(vertices: usize) -> Self {
        Self { blend: LightMixer::new(log_class(vertices as u64) + 6) }
    }

    /// `is_jump` tells the move to a new path from a step along one.
    pub fn code(&mut self, coder: &mut impl BitCoder, course: Course, step: Cell, is_jump: bool) -> Cell {
        let [px, py] = course.steps[0];
        let (signs, swap) = ([px, py].map(|part| if part < 0 { -1 } else { 1 }), py.unsigned_abs() > px.unsigned_abs());
        let aligned = |step: Cell| {
            let [x, y] = [step[0].wrapping_mul(signs[0]), step[1].wrapping_mul(signs[1])];
            if swap { [y, x] } else { [x, y] }
        };
        let ([along, across], [a1, c1], [a2, c2]) = (aligned(step), aligned(course.steps[0]), aligned(course.steps[1]));
        let scaled = |value: i64, by: i64, over: i64| {
            if over == 0 { 0 } else { (i128::from(value) * i128::from(by) / i128::from(over)) as i64 }
        };
        let last_class = log_class(a1.unsigned_abs()).min(MAX_CLASS);
        let slope = if a1 == 0 { 9 } else { scaled(c1, 4, a1).unsigned_abs().min(4) + u64::from(c1 != 0) };
        let usual = course.usual_class;
        let exact = u64::from(hash(hash(0, a1 as u64), c1 as u64));

        let along = self.code_part(
            coder,
            along,
            &Setting {
                part: u32::from(is_jump) * 2,
                expected_class: (usual + 8) / 16,
                hints: [a1, a2.wrapping_neg(), a2],
                contexts: [
                    u64::from(last_class) << 16 | u64::from(usual / 8) << 4 | slope,
                    exact,
                    u64::from(hash(hash(exact as u32, a2 as u64), c2 as u64)),
                ],
            },
        );
        let class = log_class(along.unsigned_abs());
        let across = self.code_part(
            coder,
            across,
            &Setting {
                part: u32::from(is_jump) * 2 + 1,
                expected_class: (usual + 16 * class) / 32,
                hints: [scaled(along, c1, a1), scaled(along, a1.wrapping_neg(), c1), scaled(along, c2, a2)],
                contexts: [
                    u64::from(class) << 16 | u64::from(usual / 16) << 5 | u64::from(along < 0) << 4 | slope,
                    u64::from(hash(exact as u32, along as u64)),
                    u64::from(hash(hash(slope as u32, along as u64), (c2.signum() * 2 + a2.signum()) as u64)),
                ],
            },
        );
        let [x, y] = if swap { [across, along] } else { [along, across] };
        [x.wrapping_mul(signs[0]), y.wrapping_mul(signs[1])]
    }

    #[inline]
    fn code_part(&mut self, coder: &mut impl BitCoder, value: i64, setting: &Setting) -> i64 {
        let size = value.unsigned_abs();
        let mut ask = |coder: &mut _, stage: u32, question: u64, threshold: i64, scale: u32, answer: bool| {
            let kind = setting.part << 2 | stage;
            let [straight, square, back] = setting.hints.map(|hint| {
                let beyond = (hint.saturating_sub(threshold).saturating_mul(4) >> scale.min(62)).clamp(-256, 255);
                u64::from(log_class((beyond ^ beyond >> 63) as u64)) << 1 | u64::from(beyond < 0)
            });
            let (asked, depth) = (hash(kind, question), question >> 8 & 0xFF);
            let contexts = [
                hash(asked, setting.contexts[0]),
                hash(asked ^ 1, setting.contexts[1]),
                hash(asked ^ 2, setting.contexts[2]),
                hash(kind | 64, depth << 16 | straight << 8 | setting.contexts[0] & 31),
                hash(kind | 128, depth << 16 | square << 8 | back),
                hash(kind | 192, question & 0xFFFF_FFFF | u64::from(setting.expected_class) << 32),
            ];
            self.blend.code(coder, contexts, answer)
        };
        let mut class = setting.expected_class.clamp(1, MAX_CLASS);
        if !ask(coder, 0, 0, 0, class, value != 0) {
            return 0;
        }
        let negative = !ask(coder, 1, 0, 0, class, value > 0);
        let signed = |size: u64| if negative { -(size as i64) } else { size as i64 };
        let side = u64::from(negative) << 7;
        let mut reaches = |class: u32| {
            ask(
                coder,
                2,
                side << 8 | side | u64::from(class),
                signed(1 << (class - 1)),
                class - 1,
                log_class(size) >= class,
            )
        };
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
        let mut found = 1 << (class - 1);
        for at in (0..class - 1).rev() {
            // Low bits are noise, unless a hint still lies among the values that are left.
            let depth = class - 2 - at;
            let is_hinted =
                |hint: &i64| (*hint < 0) == negative && hint.unsigned_abs().abs_diff(found | 1 << at) <= 2 << at;
            if depth >= 2 && class > 6 && !setting.hints.iter().any(is_hinted) {
                return signed(found | code_bits(coder, size, at + 1));
            }
            let question =
                (found >> at).min(63) << 16 | (side | u64::from(depth.min(8))) << 8 | side | u64::from(class);
            found |= u64::from(ask(coder, 3, question, signed(found | 1 << at), at, size >> at & 1 == 1)) << at;
        }
        signed(found)
    }
}
