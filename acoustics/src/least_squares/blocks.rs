//! Levenberg–Marquardt with a damping for each block of a nearly separable problem, so that a stubborn
//! block holds up no other, and one slow evaluation tests a step in all of them.

use super::{Backtracking, LeastSquaresProblem, LevenbergMarquardt, Solution};

/// A block's cost may grow by this factor and this amount, since its neighbours' steps move it too.
const ALLOWED_RISE: (f64, f64) = (1.1, 1.0);
/// Multiplies a block's damping when its step is taken back.
const DAMPING_GROWTH: f64 = 3.0;

/// A problem with a quick model, whose parameters and residuals fall into blocks that affect each other
/// little. Its residuals are scaled so that a cost of 1 hardly matters.
pub trait SeparableProblem {
    fn block_of(&self, parameter: usize) -> usize;

    /// It agrees with the evaluations that have been kept.
    fn model(&self) -> impl LeastSquaresProblem;

    /// The model's cost in each block.
    fn modelled_costs(&self, x: &[f64]) -> Vec<f64>;

    /// The true cost in each block. `None` ends the search.
    fn evaluate(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        Some(self.modelled_costs(x))
    }

    /// Is told, for each block, whether the search goes on from the latest evaluation.
    fn keep(&mut self, _is_kept: &[bool]) {}
}

fn is_allowed(cost: f64, before: f64) -> bool {
    cost < ALLOWED_RISE.0 * before + ALLOWED_RISE.1
}

impl LevenbergMarquardt {
    /// Each iteration backtracks on the model and evaluates once, and each block keeps or takes back its
    /// part of the step. It ends after `patience` iterations in a row that gain less than the tolerance,
    /// and gives the best point that it has evaluated. The model must be true at `x`.
    pub fn minimise_by_blocks(
        &self,
        problem: &mut impl SeparableProblem,
        mut x: Vec<f64>,
        patience: usize,
    ) -> Solution {
        let (min_damping, max_damping) = self.damping_range.clone().into_inner();
        let blocks: Vec<usize> = (0..x.len()).map(|index| problem.block_of(index)).collect();
        let mut costs = problem.modelled_costs(&x);
        let mut best = Solution { x: x.clone(), cost: costs.iter().sum() };
        let (mut dampings, mut idle) = (vec![self.initial_damping; costs.len()], 0);
        for _ in 0..self.max_iterations {
            let next = self.backtracking.descend_by_blocks(problem, &x, &costs, &blocks, &dampings);
            let Some(next) = next else { break };
            let Some(found) = problem.evaluate(&next) else { break };
            let is_kept = Vec::from_iter(
                found.iter().zip(&costs).map(|(&own, &before)| is_allowed(own, before)),
            );
            for (damping, &is_kept) in dampings.iter_mut().zip(&is_kept) {
                let factor = if is_kept { self.damping_decay } else { DAMPING_GROWTH };
                *damping = (*damping * factor).clamp(min_damping, max_damping);
            }
            for index in (0..x.len()).filter(|&index| is_kept[blocks[index]]) {
                x[index] = next[index];
            }
            problem.keep(&is_kept);
            costs = problem.modelled_costs(&x);
            let cost: f64 = found.iter().sum();
            idle = if cost < (1.0 - self.tolerance) * best.cost { 0 } else { idle + 1 };
            if cost < best.cost {
                best = Solution { x: next, cost };
            }
            if idle == patience {
                break;
            }
        }
        best
    }
}

impl Backtracking {
    /// A step that lowers the model's cost. Only the blocks whose own cost rises go on to their next
    /// factor, unless that is not enough.
    fn descend_by_blocks(
        self,
        problem: &impl SeparableProblem,
        x: &[f64],
        costs: &[f64],
        blocks: &[usize],
        dampings: &[f64],
    ) -> Option<Vec<f64>> {
        let (Self::Length(factors) | Self::Damping(factors)) = self;
        let model = problem.model();
        let (equations, mut attempts) = (model.linearise(x), vec![0; costs.len()]);
        let last = factors.len().checked_sub(1)?;
        loop {
            let factor = |index: usize| factors[attempts[blocks[index]]];
            let (of_length, of_damping): (&dyn Fn(usize) -> f64, &dyn Fn(usize) -> f64) = match self
            {
                Self::Length(_) => (&factor, &|_| 1.0),
                Self::Damping(_) => (&|_| 1.0, &factor),
            };
            let damping = |index: usize| of_damping(index) * dampings[blocks[index]];
            let step = equations.bounded_step(x, |index| model.bounds(index), damping);
            let next = model.advance(x, (0..x.len()).map(|index| of_length(index) * step[index]));
            let found = problem.modelled_costs(&next);
            let open = || (0..costs.len()).filter(|&block| attempts[block] < last);
            let has_risen = |&block: &usize| !is_allowed(found[block], costs[block]);
            let mut shortened: Vec<usize> = open().filter(has_risen).collect();
            if shortened.is_empty() {
                if found.iter().sum::<f64>() < costs.iter().sum() {
                    return Some(next);
                }
                shortened = open().collect();
            }
            if shortened.is_empty() {
                return None;
            }
            shortened.into_iter().for_each(|block| attempts[block] += 1);
        }
    }
}
