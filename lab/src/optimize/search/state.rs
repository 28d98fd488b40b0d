//! The work that a search has done, and its best result so far.

use std::cell::{Cell, RefCell};

use velour_acoustics::random::Random;

use crate::optimize::evaluation::{Evaluation, Evaluator};
use crate::optimize::job::Job;
use crate::optimize::objective::Rank;
use crate::optimize::variables::{Coordinate, Granularity, Variables};
use crate::parallel;

/// In nanoseconds of one core of a desktop CPU, for an effort of 1.
const WORK: f64 = 15e9;

pub struct Search<'a> {
    pub(super) evaluator: &'a Evaluator<'a>,
    pub(super) variables: &'a Variables,
    go_on: &'a (dyn Fn(f64) -> bool + Sync),
    pub(super) effort: f64,
    spent: Cell<f64>,
    pub(super) random: RefCell<Random>,
    pub(super) best: RefCell<Best>,
}

pub(super) struct Best {
    /// `None` for the values that the patch had.
    pub(super) x: Option<Vec<f64>>,
    pub(super) found: Evaluation,
    pub(super) rank: Option<Rank>,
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

    pub(super) fn has_rough_coordinates(&self) -> bool {
        self.variables.coordinates.iter().any(|own| own.granularity != Granularity::Smooth)
    }

    /// `x` after a normal step of this size in every coordinate, or in the smooth ones.
    pub(super) fn jumped(&self, x: &[f64], size: f64, only_smooth: bool) -> Vec<f64> {
        let mut random = self.random.borrow_mut();
        let step = |own: &Coordinate| match only_smooth && own.granularity != Granularity::Smooth {
            true => 0.0,
            false => size * random.normal(),
        };
        let step: Vec<f64> = self.variables.coordinates.iter().map(step).collect();
        self.variables.advance(x, &step)
    }

    pub(super) fn spend(&self, work: f64) {
        self.spent.set(self.spent.get() + work);
    }

    pub(super) fn share_spent(&self) -> f64 {
        (self.spent.get() + self.evaluator.stability_work()) / (self.effort * WORK)
    }

    pub(super) fn may_go_on(&self) -> bool {
        (self.go_on)(self.share_spent().min(1.0)) && self.share_spent() < 1.0
    }

    /// Renders these points on all cores. Once the search is to end, there is no result.
    pub(super) fn evaluate(&self, points: &[Vec<f64>]) -> Vec<Option<Evaluation>> {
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

    pub(super) fn offer(&self, x: &[f64], found: &Evaluation) {
        let (rank, mut best) = (self.evaluator.rank(found), self.best.borrow_mut());
        if rank.is_some() && rank < best.rank {
            *best = Best { x: Some(x.into()), found: found.clone(), rank };
        }
    }
}

/// No coordinate moves by more than 1, since no model holds much farther.
pub(super) fn advance(
    variables: &Variables,
    x: &[f64],
    step: impl Iterator<Item = f64>,
) -> Vec<f64> {
    let step: Vec<f64> = step.map(|own| if own.is_finite() { own } else { 0.0 }).collect();
    let longest = step.iter().map(|own| own.abs()).fold(1.0, f64::max);
    variables.advance(x, &step.iter().map(|own| own / longest).collect::<Vec<_>>())
}
