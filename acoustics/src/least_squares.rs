//! Linear least squares, and a bounded Levenberg–Marquardt solver for nonlinear problems.
//!
//! A residual is the model's value less the target, and the cost is the sum of their squares.
//!
//! The parametric equaliser's search is chaotic: one bit of rounding leads it to another design. Stored
//! patches depend on those designs, so the sums here must keep their order, which nalgebra's own dot
//! product and Cholesky factorisation do not promise.

mod blocks;

use std::ops::RangeInclusive;

pub use nalgebra::DMatrix;

pub use self::blocks::SeparableProblem;
use crate::matrix::dot;

/// The damping that holds a parameter at its bound.
const HOLDING_DAMPING: f64 = 1e9;

/// The x that minimises |`design` · x − `targets`|² + `ridge` · |x|².
pub fn solve_linear(design: &DMatrix<f64>, targets: &[f64], ridge: f64) -> Vec<f64> {
    // At x = 0 the residuals are the negated targets, and one Gauss–Newton step is exact.
    let residuals: Vec<f64> = targets.iter().map(|target| -target).collect();
    NormalEquations::new(design, &residuals).step(|_| ridge)
}

/// JᵀJ and −Jᵀr, for a Jacobian J and residuals r.
pub struct NormalEquations {
    /// Only the upper triangle is filled in.
    hessian: DMatrix<f64>,
    descent: Vec<f64>,
}

impl NormalEquations {
    /// `jacobian` has a row for each residual and a column for each parameter.
    pub fn new(jacobian: &DMatrix<f64>, residuals: &[f64]) -> Self {
        let mut equations = Self::empty(jacobian.ncols());
        equations.add(0, jacobian, residuals);
        equations
    }

    pub fn empty(parameters: usize) -> Self {
        Self { hessian: DMatrix::zeros(parameters, parameters), descent: vec![0.0; parameters] }
    }

    /// Adds residuals that depend only on the adjacent parameters from `first` on.
    pub fn add(&mut self, first: usize, jacobian: &DMatrix<f64>, residuals: &[f64]) {
        let columns = || jacobian.as_slice().chunks(residuals.len().max(1)).zip(first..);
        for (slopes, column) in columns() {
            self.descent[column] -= dot(slopes, residuals);
            for (other, row) in columns().take(column - first + 1) {
                self.hessian[(row, column)] += dot(slopes, other);
            }
        }
    }

    /// Adds a term of the cost that is no sum of squares, by its Hessian and its gradient.
    pub fn add_quadratic(&mut self, hessian: &DMatrix<f64>, gradient: &[f64]) {
        self.hessian += hessian / 2.0;
        self.descent.iter_mut().zip(gradient).for_each(|(own, slope)| *own -= slope / 2.0);
    }

    /// The Gauss–Newton step, with each parameter's `damping` added to the diagonal.
    pub fn step(&self, damping: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut damped = self.hessian.clone();
        (0..damped.nrows()).for_each(|index| damped[(index, index)] += damping(index));
        solve_by_cholesky(damped, self.descent.clone())
    }

    /// The step from `x` with an active set: a parameter that presses against a bound is held there,
    /// so that the others make up for it.
    pub fn bounded_step(
        &self,
        x: &[f64],
        bounds: impl Fn(usize) -> RangeInclusive<f64>,
        damping: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        self.step(|index| {
            let (low, high) = bounds(index).into_inner();
            let is_held =
                if self.descent[index] > 0.0 { x[index] >= high } else { x[index] <= low };
            if is_held { HOLDING_DAMPING } else { damping(index) }
        })
    }
}

/// Factorises the upper triangle in place. A matrix that is not positive definite gives NaNs.
fn solve_by_cholesky(mut matrix: DMatrix<f64>, mut x: Vec<f64>) -> Vec<f64> {
    let (size, upper) = (x.len(), matrix.as_mut_slice());
    let at = |row: usize, column: usize| column * size + row;
    let above = |row: usize, column: usize| at(0, column)..at(row, column);
    for column in 0..size {
        for row in 0..=column {
            let rest =
                upper[at(row, column)] - dot(&upper[above(row, column)], &upper[above(row, row)]);
            upper[at(row, column)] =
                if row == column { rest.sqrt() } else { rest / upper[at(row, row)] };
        }
        x[column] =
            (x[column] - dot(&upper[above(column, column)], &x)) / upper[at(column, column)];
    }
    for row in (0..size).rev() {
        let later: f64 = (row + 1..size).map(|column| upper[at(row, column)] * x[column]).sum();
        x[row] = (x[row] - later) / upper[at(row, row)];
    }
    x
}

/// `x` + `step`, clamped to the bounds.
pub fn projected(
    x: &[f64],
    step: impl IntoIterator<Item = f64>,
    bounds: impl Fn(usize) -> RangeInclusive<f64>,
) -> Vec<f64> {
    let moved = x.iter().zip(step).enumerate().map(|(index, (x, step))| {
        let (low, high) = bounds(index).into_inner();
        (x + step).clamp(low, high)
    });
    moved.collect()
}

/// A nonlinear least-squares problem.
pub trait LeastSquaresProblem {
    /// Without an active set, a step that leaves the bounds is only clamped.
    const HAS_ACTIVE_SET: bool = true;

    fn cost(&self, x: &[f64]) -> f64;

    fn linearise(&self, x: &[f64]) -> NormalEquations;

    fn bounds(&self, _parameter: usize) -> RangeInclusive<f64> {
        f64::NEG_INFINITY..=f64::INFINITY
    }

    /// Where a step leads. A problem that is linearised in other coordinates overrides this.
    fn advance(&self, x: &[f64], step: impl Iterator<Item = f64>) -> Vec<f64> {
        projected(x, step, |parameter| self.bounds(parameter))
    }
}

/// The factors that are tried in turn until a step lowers the cost.
#[derive(Clone, Copy)]
pub enum Backtracking {
    /// Of the step's length: a line search, with one factorisation.
    Length(&'static [f64]),
    /// Of the damping, which also turns the step towards the gradient.
    Damping(&'static [f64]),
}

/// A point and its cost.
pub struct Solution {
    pub x: Vec<f64>,
    pub cost: f64,
}

impl Solution {
    pub fn at(problem: &impl LeastSquaresProblem, x: Vec<f64>) -> Self {
        Self { cost: problem.cost(&x), x }
    }
}

impl Backtracking {
    /// One iteration: the first step that lowers the cost, and the factor of its length.
    pub fn descend<P: LeastSquaresProblem>(
        self,
        problem: &P,
        from: &Solution,
        damping: impl Fn(usize) -> f64,
    ) -> Option<(Solution, f64)> {
        let (equations, bounds) = (problem.linearise(&from.x), |index| problem.bounds(index));
        let step = |factor: f64| match P::HAS_ACTIVE_SET {
            true => equations.bounded_step(&from.x, bounds, |index| factor * damping(index)),
            false => equations.step(|index| factor * damping(index)),
        };
        let attempt = |step: &[f64], length: f64| {
            let x = problem.advance(&from.x, step.iter().map(|step| length * step));
            Some((Solution::at(problem, x), length)).filter(|(next, _)| next.cost < from.cost)
        };
        match self {
            Self::Length(lengths) => {
                let step = step(1.0);
                lengths.iter().find_map(|&length| attempt(&step, length))
            }
            Self::Damping(factors) => {
                factors.iter().find_map(|&factor| attempt(&step(factor), 1.0))
            }
        }
    }
}

pub struct LevenbergMarquardt {
    pub max_iterations: usize,
    pub backtracking: Backtracking,
    pub initial_damping: f64,
    pub damping_range: RangeInclusive<f64>,
    /// Multiplies the damping after a full step. A step of length l also divides it by l².
    pub damping_decay: f64,
    /// At the least damping, a step that lowers the cost by less than this fraction is the last.
    pub tolerance: f64,
}

impl LevenbergMarquardt {
    /// With a constant damping, which only keeps the equations regular.
    pub fn gauss_newton(
        max_iterations: usize,
        lengths: &'static [f64],
        ridge: f64,
        tolerance: f64,
    ) -> Self {
        Self {
            max_iterations,
            backtracking: Backtracking::Length(lengths),
            initial_damping: ridge,
            damping_range: ridge..=ridge,
            damping_decay: 1.0,
            tolerance,
        }
    }

    /// The result never costs more than `start`.
    pub fn minimise(&self, problem: &impl LeastSquaresProblem, start: Vec<f64>) -> Solution {
        let (mut best, mut damping) = (Solution::at(problem, start), self.initial_damping);
        let (min_damping, max_damping) = self.damping_range.clone().into_inner();
        for _ in 0..self.max_iterations {
            let Some((next, length)) = self.backtracking.descend(problem, &best, |_| damping)
            else {
                break;
            };
            let has_stalled = next.cost > (1.0 - self.tolerance) * best.cost;
            best = next;
            if has_stalled && damping <= min_damping {
                break;
            }
            damping =
                (damping * (self.damping_decay / length.powi(2))).clamp(min_damping, max_damping);
        }
        best
    }
}
