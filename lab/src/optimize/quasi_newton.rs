//! The BFGS estimate of a Hessian, for the part of a cost that is no sum of squares.

use velour_acoustics::least_squares::{DMatrix, NormalEquations};
use velour_acoustics::matrix::dot;

/// The length of the first step, which is down the gradient.
const FIRST_STEP: f64 = 0.3;

#[derive(Default)]
pub struct Bfgs {
    hessian: DMatrix<f64>,
    /// The last point and its gradient.
    last: Option<(Vec<f64>, Vec<f64>)>,
    is_scaled: bool,
}

impl Bfgs {
    /// Learns from the `gradient` at `x`, and adds the model to `equations`.
    pub fn add_to(&mut self, equations: &mut NormalEquations, x: &[f64], gradient: Vec<f64>) {
        let size = gradient.len();
        let minus =
            |new: &[f64], old: &[f64]| (0..size).map(|own| new[own] - old[own]).collect::<Vec<_>>();
        match self.last.take() {
            Some((before, slopes)) => self.update(&minus(x, &before), &minus(&gradient, &slopes)),
            None if self.is_scaled => {}
            None => {
                self.hessian =
                    DMatrix::identity(size, size) * (dot(&gradient, &gradient).sqrt() / FIRST_STEP)
            }
        }
        equations.add_quadratic(&self.hessian, &gradient);
        self.last = Some((x.into(), gradient));
    }

    /// Keeps the estimate for another cost that is much like this one.
    pub fn handed_on(self) -> Self {
        Self { last: None, ..self }
    }

    fn update(&mut self, step: &[f64], change: &[f64]) {
        let (size, curvature) = (step.len(), dot(step, change));
        if !self.is_scaled && curvature > 0.0 {
            (self.hessian, self.is_scaled) =
                (DMatrix::identity(size, size) * (curvature / dot(step, step)), true);
        }
        let expected: Vec<f64> =
            self.hessian.as_slice().chunks(size).map(|own| dot(own, step)).collect();
        let expected_curvature = dot(step, &expected);
        if expected_curvature <= 0.0 {
            return;
        }
        // Powell's damping keeps the estimate positive definite where the cost is not convex.
        let share = match curvature < 0.2 * expected_curvature {
            true => 0.8 * expected_curvature / (expected_curvature - curvature),
            false => 1.0,
        };
        let change: Vec<f64> =
            change.iter().zip(&expected).map(|(own, old)| old + share * (own - old)).collect();
        let curvature = dot(step, &change);
        for (column, entries) in self.hessian.as_mut_slice().chunks_mut(size).enumerate() {
            let (new, old) = (change[column] / curvature, expected[column] / expected_curvature);
            for ((entry, change), expected) in entries.iter_mut().zip(&change).zip(&expected) {
                *entry += new * change - old * expected;
            }
        }
    }
}
