//! The cost of any patch, with slopes from finite differences of its renders.

use std::cell::RefCell;
use std::ops::RangeInclusive;

use velour_acoustics::least_squares::{DMatrix, LeastSquaresProblem, NormalEquations};

use super::state::{self, Search};
use crate::optimize::evaluation::Evaluation;
use crate::optimize::objective::Weights;
use crate::optimize::quasi_newton::Bfgs;
use crate::optimize::variables::{Coordinate, Granularity};

/// Far above the rounding of f32 samples.
const STEP: f64 = 0.01;
/// Far enough for the trend to show through the jumps of the delays.
const ROUGH_STEP: f64 = 0.1;

pub struct RenderProblem<'a> {
    search: &'a Search<'a>,
    weights: Weights,
    /// The solver linearises where it has just asked for the cost.
    latest: RefCell<Option<(Vec<f64>, Evaluation)>>,
    bfgs: RefCell<Bfgs>,
}

impl<'a> RenderProblem<'a> {
    pub fn new(search: &'a Search<'a>, weights: Weights) -> Self {
        Self { search, weights, latest: None.into(), bfgs: RefCell::default() }
    }

    pub fn costs(&self, points: &[Vec<f64>]) -> Vec<f64> {
        self.search.evaluate(points).iter().map(|found| self.cost_of(found.as_ref())).collect()
    }

    fn cost_of(&self, found: Option<&Evaluation>) -> f64 {
        found.map_or(f64::INFINITY, |own| self.search.evaluator.cost(own, self.weights))
    }

    fn at(&self, x: &[f64]) -> Option<Evaluation> {
        let mut latest = self.latest.borrow_mut();
        if latest.as_ref().is_none_or(|known| known.0 != x) {
            *latest = Some((x.into(), self.search.evaluate(&[x.into()]).pop()??));
        }
        latest.as_ref().map(|known| known.1.clone())
    }

    /// A signed step for each coordinate that has a slope.
    fn probes(&self, x: &[f64], here: &Evaluation) -> Vec<(usize, f64)> {
        let (variables, evaluator) = (self.search.variables, self.search.evaluator);
        let probe = |(index, own): (usize, &Coordinate)| {
            let step = match own.granularity {
                Granularity::Smooth => STEP,
                // A figure to minimise would lead the solver after the noise of those jumps.
                _ if !evaluator.aims.extremes.is_empty() && here.meets_tests() => return None,
                _ => ROUGH_STEP.max(own.least_step(x[index])),
            };
            Some((
                index,
                if self.bounds(index).contains(&(x[index] + step)) { step } else { -step },
            ))
        };
        variables.coordinates.iter().enumerate().filter_map(probe).collect()
    }
}

impl LeastSquaresProblem for RenderProblem<'_> {
    fn cost(&self, x: &[f64]) -> f64 {
        self.cost_of(self.at(x).as_ref())
    }

    fn linearise(&self, x: &[f64]) -> NormalEquations {
        let (variables, evaluator) = (self.search.variables, self.search.evaluator);
        let size = variables.coordinates.len();
        let Some(here) = self.at(x).filter(|own| self.cost_of(Some(own)) > 0.0) else {
            return NormalEquations::empty(size);
        };
        let moved = |&(index, length): &(usize, f64)| {
            let step: Vec<f64> =
                (0..size).map(|own| if own == index { length } else { 0.0 }).collect();
            variables.advance(x, &step)
        };
        let residuals = evaluator.residuals(&here, self.weights);
        let (mut jacobian, mut gradient) = (DMatrix::zeros(residuals.len(), size), vec![0.0; size]);
        let mut probes = self.probes(x, &here);
        // A probe that is unstable or does not compile is tried on the other side.
        for _ in 0..2 {
            let found = self.search.evaluate(&probes.iter().map(moved).collect::<Vec<_>>());
            let mut failed = Vec::new();
            for ((index, length), found) in probes.into_iter().zip(found) {
                let Some(found) = found else {
                    failed.push((index, -length));
                    continue;
                };
                for (row, own) in evaluator.residuals(&found, self.weights).into_iter().enumerate()
                {
                    jacobian[(row, index)] = (own - residuals[row]) / length;
                }
                gradient[index] =
                    (evaluator.extremes_cost(&found) - evaluator.extremes_cost(&here)) / length;
            }
            probes = failed;
        }
        let mut equations = NormalEquations::new(&jacobian, &residuals);
        if !evaluator.aims.extremes.is_empty() {
            self.bfgs.borrow_mut().add_to(&mut equations, x, gradient);
        }
        equations
    }

    fn bounds(&self, index: usize) -> RangeInclusive<f64> {
        self.search.variables.bounds(index)
    }

    fn advance(&self, x: &[f64], step: impl Iterator<Item = f64>) -> Vec<f64> {
        state::advance(self.search.variables, x, step)
    }
}
