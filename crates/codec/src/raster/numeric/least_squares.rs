//! Weighted least squares for the predictor, by Cholesky decomposition of the normal equations. Only the encoder runs
//! this, so floating point is safe here; it uses only the operations that IEEE 754 makes the same on every processor.

use super::predictor::{WEIGHT_BITS, WEIGHT_STEP};

// With few samples the weights would cost more than they save.
const MIN_SAMPLES: usize = 64;
const MIN_SAMPLES_PER_WEIGHT: usize = 48;
// Ridge regularisation, which keeps the equations solvable where inputs depend on each other.
const RELATIVE_RIDGE: f64 = 1e-6;
const ABSOLUTE_RIDGE: f64 = 1e-12;
const MAX_WEIGHT: f64 = 32.0;

#[derive(Clone)]
pub struct LeastSquares {
    inputs: usize,
    /// The normal equations: a row for each input, holding the right-hand side and then the lower triangle.
    equations: Vec<f64>,
    /// Room for one sample: its target, and then its inputs.
    sample: Vec<f64>,
    samples: usize,
}

impl LeastSquares {
    pub fn new(inputs: usize) -> Self {
        Self { inputs, equations: vec![0.0; inputs * (inputs + 1)], sample: vec![0.0; inputs + 1], samples: 0 }
    }

    #[inline]
    pub fn add(&mut self, inputs: &[i32], target: i32, importance: f64) {
        self.sample[0] = target.into();
        for (slot, &input) in self.sample[1..].iter_mut().zip(inputs) {
            *slot = input.into();
        }
        for (i, equation) in self.equations.chunks_mut(self.inputs + 1).enumerate() {
            let factor = importance * self.sample[i + 1];
            for (sum, value) in equation[..i + 2].iter_mut().zip(&self.sample) {
                *sum += factor * value;
            }
        }
        self.samples += 1;
    }

    /// The weights in fixed point, rounded as they are stored. Inputs that there are too few samples for get 0.
    pub fn solve(self) -> Vec<i32> {
        let used = if self.samples < MIN_SAMPLES { 0 } else { self.inputs.min(self.samples / MIN_SAMPLES_PER_WEIGHT) };
        let right_side = |row: usize| row * (self.inputs + 1);
        let at = |row: usize, column: usize| right_side(row) + 1 + column;
        let mut matrix = self.equations;

        // The Cholesky factor takes the place of the lower triangle.
        for i in 0..used {
            for j in 0..=i {
                let known: f64 = (0..j).map(|k| matrix[at(i, k)] * matrix[at(j, k)]).sum();
                let rest = matrix[at(i, j)] - known;
                matrix[at(i, j)] = if i == j {
                    let ridge = matrix[at(i, i)] * RELATIVE_RIDGE + ABSOLUTE_RIDGE;
                    (rest.max(0.0) + ridge).sqrt()
                } else {
                    rest / matrix[at(j, j)]
                };
            }
        }

        // Forward substitution, and then back substitution.
        let mut solution = vec![0.0; self.inputs];
        for i in 0..used {
            let known: f64 = (0..i).map(|k| matrix[at(i, k)] * solution[k]).sum();
            solution[i] = (matrix[right_side(i)] - known) / matrix[at(i, i)];
        }
        for i in (0..used).rev() {
            let known: f64 = (i + 1..used).map(|k| matrix[at(k, i)] * solution[k]).sum();
            solution[i] = (solution[i] - known) / matrix[at(i, i)];
        }
        solution.into_iter().map(to_fixed_point).collect()
    }
}

fn to_fixed_point(weight: f64) -> i32 {
    let steps = weight.clamp(-MAX_WEIGHT, MAX_WEIGHT) * f64::from((1 << WEIGHT_BITS) / WEIGHT_STEP);
    steps.round() as i32 * WEIGHT_STEP
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fit(samples: usize) -> Vec<i32> {
        let mut random = fastrand::Rng::with_seed(1);
        let mut fit = LeastSquares::new(3);
        for _ in 0..samples {
            let inputs: [i32; 3] = std::array::from_fn(|_| 4 * random.i32(-500..500));
            let target = 2 * inputs[0] - inputs[1] + inputs[2] / 4;
            fit.add(&inputs, target, 0.5 + random.f64());
        }
        fit.solve()
    }

    #[test]
    fn the_weights_of_an_exact_linear_relation_are_found() {
        assert_eq!(fit(500), [8192, -4096, 1024]);
    }

    #[test]
    fn too_few_samples_give_no_weights() {
        assert_eq!(fit(63), [0, 0, 0]);
    }
}
