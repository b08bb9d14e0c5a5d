//! Weighted least squares for the predictor. Only the encoder runs this, so floating point is safe here; it uses
//! only the operations that IEEE 754 makes the same on every processor.

use super::plane::WEIGHT_BITS;

#[derive(Clone)]
pub struct Fit {
    inputs: usize,
    /// The normal equations: a row for each input, holding the right-hand side and then the lower triangle.
    sums: Vec<f64>,
    row: Vec<f64>,
    samples: usize,
}

impl Fit {
    pub fn new(inputs: usize) -> Self {
        Self { inputs, sums: vec![0.0; inputs * (inputs + 1)], row: vec![0.0; inputs + 1], samples: 0 }
    }

    #[inline]
    pub fn add(&mut self, inputs: &[i32], target: i32, importance: f64) {
        self.row[0] = target.into();
        self.row[1..].iter_mut().zip(inputs).for_each(|(slot, &input)| *slot = input.into());
        for (i, sums) in self.sums.chunks_mut(self.inputs + 1).enumerate() {
            let factor = importance * self.row[i + 1];
            sums[..i + 2].iter_mut().zip(&self.row).for_each(|(sum, value)| *sum += factor * value);
        }
        self.samples += 1;
    }

    /// Solves by Cholesky's method. The weights are multiples of 4, as they are stored.
    pub fn weights(mut self) -> Vec<i32> {
        // With few samples the weights would cost more than they save.
        let used = if self.samples < 64 { 0 } else { self.inputs.min(self.samples / 48) };
        let at = |i: usize, j: usize| i * (self.inputs + 1) + j + 1;
        let mut solution = vec![0.0; self.inputs];
        for i in 0..used {
            for j in 0..=i {
                let rest = self.sums[at(i, j)] - (0..j).map(|k| self.sums[at(i, k)] * self.sums[at(j, k)]).sum::<f64>();
                let ridge = self.sums[at(i, i)] * 1e-6 + 1e-12;
                self.sums[at(i, j)] = if i == j { (rest.max(0.0) + ridge).sqrt() } else { rest / self.sums[at(j, j)] };
            }
            let rest = self.sums[at(i, 0) - 1] - (0..i).map(|k| self.sums[at(i, k)] * solution[k]).sum::<f64>();
            solution[i] = rest / self.sums[at(i, i)];
        }
        for i in (0..used).rev() {
            solution[i] = (solution[i] - (i + 1..used).map(|k| self.sums[at(k, i)] * solution[k]).sum::<f64>())
                / self.sums[at(i, i)];
        }
        solution
            .iter()
            .map(|weight| (weight.clamp(-32.0, 32.0) * f64::from(1 << (WEIGHT_BITS - 2))).round() as i32 * 4)
            .collect()
    }
}
