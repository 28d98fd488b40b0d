//! The rounds of the search, and the best result so far.

mod by_gradient;
mod by_render;
mod random;

use std::cell::{Cell, RefCell};

use velour_acoustics::least_squares::{Backtracking, LevenbergMarquardt, Solution};
use velour_acoustics::random::Random;

use self::by_gradient::GradientProblem;
use self::by_render::RenderProblem;
use super::Job;
use super::evaluation::{Evaluation, Evaluator};
use super::objective::{MAX_ENERGY_CHANGE_DB, Weights};
use super::variables::{Granularity, Variables};
use crate::parallel;

/// In nanoseconds of one core of a desktop CPU, for an effort of 1.
const WORK: f64 = 15e9;
/// A round that lowers the cost by less than this share is the last.
const WORTHWHILE: f64 = 0.02;
const MAX_ROUNDS: usize = 40;

pub struct Search<'a> {
    evaluator: &'a Evaluator<'a>,
    variables: &'a Variables,
    go_on: &'a (dyn Fn(f64) -> bool + Sync),
    effort: f64,
    spent: Cell<f64>,
    random: RefCell<Random>,
    best: RefCell<Best>,
}

struct Best {
    /// `None` for the values that the patch had.
    x: Option<Vec<f64>>,
    found: Evaluation,
    rank: Option<[f64; 3]>,
}

impl<'a> Search<'a> {
    pub fn new(
        evaluator: &'a Evaluator<'a>,
        variables: &'a Variables,
        job: &Job,
        go_on: &'a (dyn Fn(f64) -> bool + Sync),
    ) -> Self {
        let best = Best {
            x: None,
            found: evaluator.start.clone(),
            rank: evaluator.rank(&evaluator.start),
        };
        Self {
            evaluator,
            variables,
            go_on,
            effort: job.effort,
            spent: 0.0.into(),
            random: Random::new(job.seed, 0).into(),
            best: best.into(),
        }
    }

    /// The best point, unless none is better than the start, and what was measured there.
    pub fn run(self) -> (Option<Vec<f64>>, Evaluation) {
        let is_done = self.evaluator.has_only_tests() && self.evaluator.start.meets_tests();
        if !is_done && !self.by_gradient() {
            self.by_render();
        }
        let Best { x, found, .. } = self.best.into_inner();
        (x, found)
    }

    /// Whether the aim has an exact gradient, and that led to a better result.
    fn by_gradient(&self) -> bool {
        let has_rough = self.has_rough_coordinates();
        let mut x = self.variables.start.clone();
        // The model takes the decay times and the energy from a render, so each round corrects it.
        for round in 0..if has_rough { MAX_ROUNDS } else { 3 } {
            let Some((problem, mut from)) = GradientProblem::new(self, &x, round == 0) else {
                break;
            };
            let before = from.cost;
            if has_rough {
                from = self.search_at_random(from, true, |points| problem.costs(points));
            }
            let solver = LevenbergMarquardt::gauss_newton(
                problem.iterations(),
                &[1.0, 0.4, 0.15, 0.04, 0.01],
                1e-9,
                1e-5,
            );
            let found = solver.minimise(&problem, from.x);
            let evaluation = self.evaluator.evaluate(&self.variables.values(&found.x));
            let is_sound =
                evaluation.as_ref().is_some_and(|own| self.evaluator.rank(own).is_some());
            evaluation.inspect(|own| self.offer(&found.x, own));
            x = found.x;
            if !self.may_go_on()
                || is_sound && (!has_rough || found.cost > (1.0 - WORTHWHILE / 4.0) * before)
            {
                break;
            }
        }
        self.best.borrow().x.is_some()
    }

    fn by_render(&self) {
        let (evaluator, mut x) = (self.evaluator, self.variables.start.clone());
        let mut stalled = 0;
        for round in 0..MAX_ROUNDS {
            let before = self.best.borrow().rank;
            let is_met = self.best.borrow().found.meets_tests();
            // A test may hold only near its bounds, or only at another level.
            let weights = match round {
                0 => Weights::USUAL,
                _ if is_met => Weights { margin: 0.1, ..Weights::USUAL },
                1 if evaluator.aims.names_a_level => Weights { margin: 0.1, ..Weights::USUAL },
                _ => Weights {
                    margin: [0.5, 0.1][round / 2 % 2],
                    energy: [Weights::USUAL.energy, 0.05][round % 2],
                },
            };
            let problem = RenderProblem::new(self, weights);
            let mut from = Solution::at(&problem, x);
            // Slopes come first, since they are cheaper where they help.
            let is_stuck = round > 2 || is_met && round > 0;
            if !evaluator.has_only_tests() && round > 0 && self.has_rough_coordinates()
                || is_stuck && !is_met
            {
                let only_rough = round % 2 == 1 && self.has_rough_coordinates();
                from = self.search_at_random(from, only_rough, |points| problem.costs(points));
            }
            x = SOLVER.minimise(&problem, from.x).x;

            let best = self.best.borrow();
            let is_level = evaluator.energy_change_db(&best.found).abs() <= MAX_ENERGY_CHANGE_DB;
            let has_gained = best.rank.zip(before).is_none_or(|(now, before)| {
                now.iter().zip(before).any(|(now, before)| *now < (1.0 - WORTHWHILE) * before)
            });
            stalled = if has_gained { 0 } else { stalled + 1 };
            let is_finished = match best.found.meets_tests() {
                true if evaluator.has_only_tests() => is_level || is_met,
                true => stalled > usize::from(round == 0 && self.has_rough_coordinates()),
                false => stalled >= 6,
            };
            if is_finished || !self.may_go_on() {
                return;
            }
            x = match (&best.x, best.found.meets_tests()) {
                (Some(best), true) => best.clone(),
                (_, false) if stalled >= 3 => self.jumped(&x, 1.0),
                _ => x,
            };
        }
    }

    fn has_rough_coordinates(&self) -> bool {
        self.variables.coordinates.iter().any(|own| own.granularity != Granularity::Smooth)
    }

    /// `x` after a normal step of this size in every coordinate.
    fn jumped(&self, x: &[f64], size: f64) -> Vec<f64> {
        let mut random = self.random.borrow_mut();
        let step: Vec<f64> =
            self.variables.coordinates.iter().map(|_| size * random.normal()).collect();
        self.variables.advance(x, &step)
    }

    fn spend(&self, work: f64) {
        self.spent.set(self.spent.get() + work);
    }

    fn share_spent(&self) -> f64 {
        self.spent.get() / (self.effort * WORK)
    }

    fn may_go_on(&self) -> bool {
        (self.go_on)(self.share_spent().min(1.0)) && self.share_spent() < 1.0
    }

    /// Renders these points on all cores. Once the search is to end, there is no result.
    fn evaluate(&self, points: &[Vec<f64>]) -> Vec<Option<Evaluation>> {
        let (Self { evaluator, variables, go_on, .. }, share) = (self, self.share_spent());
        let evaluate = |x: &Vec<f64>| {
            (share < 1.0 && go_on(share)).then(|| evaluator.evaluate(&variables.values(x)))?
        };
        let all = parallel::map(points, evaluate);
        for (x, found) in points.iter().zip(&all) {
            self.spend(found.as_ref().map_or(evaluator.start.work / 4.0, |own| own.work));
            found.iter().for_each(|own| self.offer(x, own));
        }
        all
    }

    fn offer(&self, x: &[f64], found: &Evaluation) {
        let (rank, mut best) = (self.evaluator.rank(found), self.best.borrow_mut());
        if rank.is_some() && rank < best.rank {
            *best = Best { x: Some(x.into()), found: found.clone(), rank };
        }
    }
}

const SOLVER: LevenbergMarquardt = LevenbergMarquardt {
    max_iterations: 30,
    backtracking: Backtracking::Damping(&[1.0, 30.0, 1e3, 3e4, 1e6]),
    initial_damping: 1e-3,
    damping_range: 1e-5..=1e-3,
    damping_decay: 0.1,
    tolerance: 5e-3,
};

/// No coordinate moves by more than 1, since no model holds much farther.
fn advance(variables: &Variables, x: &[f64], step: impl Iterator<Item = f64>) -> Vec<f64> {
    let step: Vec<f64> = step.map(|own| if own.is_finite() { own } else { 0.0 }).collect();
    let longest = step.iter().map(|own| own.abs()).fold(1.0, f64::max);
    variables.advance(x, &step.iter().map(|own| own / longest).collect::<Vec<_>>())
}
