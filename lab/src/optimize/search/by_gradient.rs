//! The ringing of a linear patch as a cost, with exact gradients.

use std::cell::RefCell;
use std::ops::RangeInclusive;

use velour_acoustics::least_squares::{
    LeastSquaresProblem, LevenbergMarquardt, NormalEquations, Solution,
};
use velour_linear::{Complex, LinearSystem};
use velour_patchlang::CompiledPatch;
use velour_runtime::{CachingCompiler, linear};

use super::state::{self, Search};
use crate::linear::sensitivity::Bracket;
use crate::optimize::colouration::{Colouration, Detail};
use crate::optimize::evaluation::{Evaluator, energy_db};
use crate::optimize::quasi_newton::Bfgs;
use crate::optimize::variables::Variables;

/// A gain of exactly zero has no edge in the signal-flow graph, and so no slope.
const NUDGE: f64 = 1e-3;
/// For an effort of 1. All but the first are this far from the given point in each coordinate.
const STARTS: f64 = 3.0;
const JUMP: f64 = 0.5;
/// Times the root of the number of coordinates.
const COARSE_STEPS: f64 = 7.0;
const FULL_STEPS: f64 = 4.0;
/// Those of the line search.
const LENGTHS: &[f64] = &[1.0, 0.4, 0.15, 0.04, 0.01, 1e-3, 1e-4];
/// In nanoseconds on a desktop CPU.
const COMPILE_WORK: f64 = 4e5;
/// The coefficients' slopes are kept while they predict each step to this share.
const LINEAR_WITHIN: f64 = 0.01;

struct GradientProblem<'a> {
    search: &'a Search<'a>,
    colouration: Colouration,
    /// Of one cost and its gradient.
    work: f64,
    latest: RefCell<Option<Candidate>>,
    slopes: RefCell<Option<Slopes>>,
    bfgs: RefCell<Bfgs>,
}

struct Candidate {
    x: Vec<f64>,
    compiler: CachingCompiler,
    patch: CompiledPatch,
    system: LinearSystem,
    cost: f64,
    weights: Vec<Complex>,
}

/// How the coefficients follow the params' numbers. As a rule they are those numbers, so this is
/// seldom worked out again.
struct Slopes {
    /// For each number of each varied param.
    sparse: Vec<Vec<Vec<(usize, f64)>>>,
    /// Where they were last used.
    system: LinearSystem,
    amounts: Vec<f64>,
}

impl Search<'_> {
    /// A point with less ringing than `x`, unless that is not the one aim or the patch is not linear.
    /// The cost has many local minima, so a coarse one is first lowered from several starts.
    pub(super) fn descend(&self, x: &[f64]) -> Option<Vec<f64>> {
        let x = self.jumped(x, NUDGE, true);
        let [coarse, full] =
            [Detail::Coarse, Detail::Full].map(|own| GradientProblem::new(self, &x, own));
        let (coarse, full) = (coarse?, full?);
        let size = (self.variables.coordinates.len() as f64).sqrt();
        let minimise = |problem: &GradientProblem<'_>, steps: f64, from: Vec<f64>| {
            LevenbergMarquardt::gauss_newton((steps * size) as usize, LENGTHS, 1e-9, 1e-5)
                .minimise(problem, from)
                .x
        };
        let (mut best, last_share) = (Solution::at(&full, x.clone()), self.share_spent() + 0.6);
        for start in 0..(STARTS * self.effort).ceil() as usize {
            if self.share_spent() > last_share || !self.may_go_on() {
                break;
            }
            let from = self.jumped(&x, if start == 0 { 0.0 } else { JUMP }, true);
            let (found, bfgs) =
                (Solution::at(&full, minimise(&coarse, COARSE_STEPS, from)), coarse.bfgs.take());
            if found.cost < best.cost {
                best = found;
                full.bfgs.replace(bfgs.handed_on());
            }
        }
        Some(minimise(&full, FULL_STEPS * self.effort.max(1.0), best.x))
    }
}

impl<'a> GradientProblem<'a> {
    fn new(search: &'a Search<'a>, x: &[f64], detail: Detail) -> Option<Self> {
        let (Search { evaluator, variables, .. }, figure) =
            (search, search.evaluator.aims.only_ringing()?);
        variables.params.iter().any(|own| variables.is_smooth(own)).then_some(())?;
        let (compiler, patch) = evaluator.compile(&variables.values(x))?;
        let (system, response) =
            (linear::system(&patch).ok()?, evaluator.response(&compiler, &patch).ok()?);
        let excess_db = energy_db(&response) - evaluator.start.energy_db;
        let colouration = Colouration::new(figure, &response, &system, excess_db, detail)?;
        let work = colouration.work(&system) + COMPILE_WORK;
        // For a large patch with few variables, renders are cheaper.
        (work < (variables.coordinates.len() + 20) as f64 * evaluator.start.work).then_some(())?;
        Some(Self {
            search,
            colouration,
            work,
            latest: None.into(),
            slopes: None.into(),
            bfgs: RefCell::default(),
        })
    }

    fn move_to(&self, x: &[f64]) -> Option<f64> {
        let mut latest = self.latest.borrow_mut();
        if latest.as_ref().is_none_or(|known| known.x != x) {
            self.search.spend(self.work / 2.0);
            *latest = Some(candidate(
                self.search.evaluator,
                self.search.variables,
                &self.colouration,
                x,
            )?);
        }
        latest.as_ref().map(|known| known.cost)
    }

    fn gradient(&self, x: &[f64]) -> Option<Vec<f64>> {
        self.move_to(x).filter(|_| self.search.may_go_on())?;
        let (latest, variables) = (self.latest.borrow(), self.search.variables);
        let Candidate { compiler, patch, system, weights, .. } = latest.as_ref()?;
        let smooth = || {
            variables
                .params
                .iter()
                .map(|own| patch.param(&own.param.name).ok().filter(|_| variables.is_smooth(own)))
        };
        let numbers = smooth().flatten().flat_map(|param| param.value.quantities());
        let amounts: Vec<f64> = numbers.map(|own| own.amount_at(patch.rate_hz.into())).collect();
        let sparse = match self.slopes.take().filter(|known| known.predict(system, &amounts)) {
            Some(known) => known.sparse,
            None => {
                self.search.spend(2.0 * COMPILE_WORK * amounts.len() as f64);
                let of_param = |param: Option<_>| {
                    let brackets =
                        param.and_then(|param| Bracket::of_each(compiler, patch, param).ok());
                    let count = param.map_or(0, |param| param.value.quantities().len());
                    let slopes = |index: usize| brackets.as_ref()?[index].slopes(system);
                    (0..count).map(|index| slopes(index).unwrap_or_default()).collect()
                };
                smooth().map(of_param).collect()
            }
        };
        self.search.spend(self.work / 2.0);
        let by_coefficients = self.colouration.gradient(system, weights);
        let of_number = |slopes: &Vec<(usize, f64)>| {
            slopes.iter().map(|&(own, slope)| by_coefficients[own] * slope).sum()
        };
        let by_numbers: Vec<Vec<f64>> =
            sparse.iter().map(|param: &Vec<_>| param.iter().map(of_number).collect()).collect();
        self.slopes.replace(Some(Slopes { sparse, system: system.clone(), amounts }));
        Some(variables.pull_back(x, &by_numbers))
    }
}

fn candidate(
    evaluator: &Evaluator<'_>,
    variables: &Variables,
    colouration: &Colouration,
    x: &[f64],
) -> Option<Candidate> {
    let (compiler, patch) = evaluator.compile(&variables.values(x))?;
    let system = linear::system(&patch).ok()?;
    let (cost, weights) = colouration.cost(&system)?;
    Some(Candidate { x: x.into(), compiler, patch, system, cost, weights })
}

impl Slopes {
    /// Whether they give the coefficients of `system`, whose params have these `amounts`.
    fn predict(&self, system: &LinearSystem, amounts: &[f64]) -> bool {
        if !system.has_structure_of(&self.system) {
            return false;
        }
        let changes = system.coefficients().into_iter().zip(self.system.coefficients());
        let mut errors: Vec<f64> = changes.map(|(new, old)| new - old).collect();
        let allowed: Vec<f64> =
            errors.iter().map(|change| LINEAR_WITHIN * change.abs() + 1e-9).collect();
        for (slopes, (new, old)) in
            self.sparse.iter().flatten().zip(amounts.iter().zip(&self.amounts))
        {
            slopes.iter().for_each(|&(own, slope)| errors[own] -= slope * (new - old));
        }
        errors.iter().zip(allowed).all(|(error, allowed)| error.abs() <= allowed)
    }
}

impl LeastSquaresProblem for GradientProblem<'_> {
    fn cost(&self, x: &[f64]) -> f64 {
        self.move_to(x).unwrap_or(f64::INFINITY)
    }

    fn linearise(&self, x: &[f64]) -> NormalEquations {
        let mut equations = NormalEquations::empty(self.search.variables.coordinates.len());
        if let Some(gradient) = self.gradient(x) {
            self.search.spend(gradient.len().pow(3) as f64 / 20.0);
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
