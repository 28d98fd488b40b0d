//! The rounds of the search.

mod by_gradient;
mod by_render;
mod random;
mod state;

use velour_acoustics::least_squares::{Backtracking, LevenbergMarquardt, Solution};

use self::by_render::RenderProblem;
use self::state::Best;
pub use self::state::Search;
use super::evaluation::Evaluation;
use super::objective::{MAX_ENERGY_CHANGE_DB, Rank, Weights};

/// A round that lowers the cost by less than this share is the last.
const WORTHWHILE: f64 = 0.02;
const MAX_ROUNDS: usize = 40;
/// While a test fails, the search goes on through this many, and restarts in the later ones.
const MAX_STALLED_ROUNDS: usize = 6;

const SOLVER: LevenbergMarquardt = LevenbergMarquardt {
    max_iterations: 30,
    backtracking: Backtracking::Damping(&[1.0, 30.0, 1e3, 3e4, 1e6]),
    initial_damping: 1e-3,
    damping_range: 1e-5..=1e-3,
    damping_decay: 0.1,
    tolerance: 5e-3,
};

impl Search<'_> {
    /// The best point, unless none is better than the start, and what was measured there.
    pub fn run(self) -> (Option<Vec<f64>>, Evaluation) {
        let is_done = self.evaluator.has_only_tests() && self.evaluator.start.meets_tests();
        if !is_done && !self.by_gradient() {
            self.by_render();
        }
        let Best { x, found, .. } = self.best.into_inner();
        (x, found)
    }

    /// Whether the aim has an exact gradient, and that led to a better result. Delay lengths have
    /// none, so they are searched between the rounds.
    fn by_gradient(&self) -> bool {
        for round in 0..MAX_ROUNDS {
            let before = self.best.borrow().rank;
            if round > 0 {
                let problem = RenderProblem::new(self, Weights::USUAL);
                let from = Solution::at(&problem, self.best_point());
                self.search_at_random(from, true, |points| problem.costs(points));
            }
            self.descend_and_check(self.best_point());
            if self.best.borrow().x.is_none() {
                return false;
            } else if !(self.has_rough_coordinates() && self.has_gained(before) && self.may_go_on())
            {
                break;
            }
        }
        true
    }

    /// The model takes the decay times and the energy from a render, so a result that is off in
    /// those is corrected with a new model.
    fn descend_and_check(&self, mut x: Vec<f64>) {
        for _ in 0..3 {
            let Some(next) = self.descend(&x) else { return };
            x = next;
            let found = self.evaluator.evaluate(&self.variables.values(&x));
            if let Some(found) = found.filter(|own| self.evaluator.rank(own).is_some()) {
                return self.offer(&x, &found);
            }
        }
    }

    fn best_point(&self) -> Vec<f64> {
        self.best.borrow().x.clone().unwrap_or_else(|| self.variables.start.clone())
    }

    fn has_gained(&self, before: Option<Rank>) -> bool {
        self.best.borrow().rank.zip(before).is_none_or(|(now, before)| {
            now.iter().zip(before).any(|(now, before)| *now < (1.0 - WORTHWHILE) * before)
        })
    }

    fn by_render(&self) {
        let (evaluator, has_rough) = (self.evaluator, self.has_rough_coordinates());
        let (mut x, mut stalled) = (self.variables.start.clone(), 0);
        for round in 0..MAX_ROUNDS {
            let (before, was_met) =
                (self.best.borrow().rank, self.best.borrow().found.meets_tests());
            let problem = RenderProblem::new(self, self.weights(round, was_met));
            let mut from = Solution::at(&problem, x);
            // Slopes come first, since they are cheaper where they help.
            let is_stuck = !was_met && round > 2;
            if is_stuck || round > 0 && has_rough && !evaluator.has_only_tests() {
                let only_rough = has_rough && round % 2 == 1;
                from = self.search_at_random(from, only_rough, |points| problem.costs(points));
            }
            x = SOLVER.minimise(&problem, from.x).x;

            let best = self.best.borrow();
            stalled = if self.has_gained(before) { 0 } else { stalled + 1 };
            let is_level = evaluator.energy_change_db(&best.found).abs() <= MAX_ENERGY_CHANGE_DB;
            let is_finished = match best.found.meets_tests() {
                // One more round tries to bring the energy back.
                true if evaluator.has_only_tests() => is_level || was_met,
                true => stalled > if has_rough { 2 } else { 0 },
                false => stalled >= MAX_STALLED_ROUNDS,
            };
            if is_finished || !self.may_go_on() {
                return;
            }
            if best.found.meets_tests() {
                x = self.best_point();
            } else if stalled >= MAX_STALLED_ROUNDS / 2 {
                x = self.jumped(&x, 1.0, false);
            }
        }
    }

    /// A test may hold only near its bounds, or only at another energy, so later rounds try those.
    fn weights(&self, round: usize, is_met: bool) -> Weights {
        let frees_energy = !is_met && round % 2 == 1 && !self.evaluator.aims.names_a_level;
        match round {
            0 => Weights::USUAL,
            1 if frees_energy => Weights { energy: 0.05, ..Weights::USUAL },
            _ if frees_energy => Weights { margin: 0.1, energy: 0.05 },
            _ => Weights { margin: 0.1, ..Weights::USUAL },
        }
    }
}
