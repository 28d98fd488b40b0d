//! The least-squares objective of a room fit: the surrogate model, corrected by renders.
//!
//! An FDN is one realisation of noise, which in a low octave is some per cent off its prediction. So
//! the surrogate gives the Jacobian, and the residuals are those of a render.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use velour_acoustics::least_squares::{
    DMatrix, LeastSquaresProblem, NormalEquations, SeparableProblem,
};
use velour_acoustics::spectrum::energy;

use super::bounds::ParamBounds;
use super::layout::{OctaveParams, RoomLayout};
use super::metrics::{FitStage, OctaveMetrics, OctaveTarget};
use super::surrogate::{Energies, Surrogate};
use super::thirds::THIRDS;
use crate::parallel;

const PROBE_DB: f64 = 0.02;
pub const SHORT_STEP_DB: f64 = 0.7;

#[derive(Clone, Copy)]
pub struct RoomObjective<'a> {
    pub layout: &'a RoomLayout,
    pub targets: &'a [OctaveTarget],
    pub surrogates: &'a [Surrogate<'a>],
    pub bounds: &'a [Vec<ParamBounds>],
    pub stage: FitStage,
    /// The octaves whose parameters may move, and those whose residuals count.
    pub free: &'a [usize],
    pub counted: &'a [usize],
}

/// The correction that makes one octave's surrogate agree with its renders.
#[derive(Clone)]
pub struct ModelCorrection {
    /// The parameters that were rendered.
    params: OctaveParams,
    ratios: Energies,
    /// What remains to be added to the residuals once `ratios` have been applied.
    offsets: Vec<f64>,
    /// The correction to the surrogate's Jacobian, per dB of each parameter of this octave and its
    /// neighbours.
    pub broyden: BroydenUpdate,
}

pub type BroydenUpdate = BTreeMap<(usize, usize), Vec<f64>>;

impl ModelCorrection {
    pub fn apply(&mut self, more: BroydenUpdate) {
        for (param, per_db) in more {
            let known = self.broyden.entry(param).or_insert_with(|| vec![0.0; per_db.len()]);
            known.iter_mut().zip(per_db).for_each(|(known, more)| *known += more);
        }
    }
}

impl RoomObjective<'_> {
    pub fn octaves(&self) -> Vec<usize> {
        (0..self.targets.len()).collect()
    }

    /// Those that the parameters of `free` reach.
    pub fn reached_by(&self, free: &[usize]) -> Vec<usize> {
        let is_reached = |octave: &usize| free.iter().any(|free| free.abs_diff(*octave) <= 1);
        (0..self.targets.len()).filter(is_reached).collect()
    }

    /// From the parameters of each octave in turn.
    pub fn by_octave(&self, x: &[f64]) -> OctaveParams {
        let mut values = x.iter().copied();
        self.bounds.iter().map(|own| values.by_ref().take(own.len()).collect()).collect()
    }

    pub fn octave_of(&self, parameter: usize) -> usize {
        let octaves = self.bounds.iter().enumerate();
        octaves
            .flat_map(|(octave, own)| std::iter::repeat_n(octave, own.len()))
            .nth(parameter)
            .unwrap_or(0)
    }

    fn range(&self, parameter: usize) -> RangeInclusive<f64> {
        let own = self.bounds.iter().flatten().nth(parameter);
        own.map_or(0.0..=0.0, |own| own.range.clone())
    }

    /// The parameters of an octave and its neighbours, each with whether it reaches that octave. Of a
    /// neighbour's thirds, only the nearest does.
    fn around(&self, octave: usize) -> impl Iterator<Item = ((usize, usize), bool)> {
        let near = octave.saturating_sub(1)..(octave + 2).min(self.bounds.len());
        let params = near.flat_map(|at| (0..self.bounds[at].len()).map(move |param| (at, param)));
        params.map(move |(at, param)| {
            let nearest = if at < octave { THIRDS - 1 } else { 0 };
            let third = self.layout.third_of(param);
            ((at, param), at == octave || third.is_none_or(|third| third == nearest))
        })
    }

    pub fn calibrate(
        &self,
        octave: usize,
        params: &OctaveParams,
        rendered: &OctaveMetrics,
    ) -> ModelCorrection {
        let ratios = self.surrogates[octave].correction(near(params, octave), rendered);
        let mut correction = ModelCorrection {
            params: params.clone(),
            ratios,
            offsets: Vec::new(),
            broyden: BroydenUpdate::new(),
        };
        correction.offsets = self.prediction_errors(octave, params, &correction, rendered);
        correction
    }

    /// Broyden's update, with which `correction` would have predicted this render. The patch's numbers
    /// are rounded, so a very short step is given less weight.
    pub fn broyden(
        &self,
        octave: usize,
        correction: &ModelCorrection,
        params: &OctaveParams,
        rendered: &OctaveMetrics,
    ) -> BroydenUpdate {
        let steps: Vec<((usize, usize), f64)> = self
            .around(octave)
            .filter(|(_, reaches)| *reaches)
            .map(|((at, param), _)| ((at, param), params[at][param] - correction.params[at][param]))
            .filter(|(_, step_db)| *step_db != 0.0)
            .collect();
        let length = steps
            .iter()
            .map(|(_, step_db)| step_db * step_db)
            .sum::<f64>()
            .max(SHORT_STEP_DB.powi(2));
        let missed = self.prediction_errors(octave, params, correction, rendered);
        steps
            .into_iter()
            .map(|(param, step_db)| {
                (param, missed.iter().map(|error| error * step_db / length).collect())
            })
            .collect()
    }

    fn prediction_errors(
        &self,
        octave: usize,
        params: &OctaveParams,
        correction: &ModelCorrection,
        rendered: &OctaveMetrics,
    ) -> Vec<f64> {
        let found = self.targets[octave].errors(rendered);
        found
            .iter()
            .zip(self.predicted(octave, params, Some(correction)))
            .map(|(found, predicted)| found - predicted)
            .collect()
    }

    fn predicted(
        &self,
        octave: usize,
        params: &OctaveParams,
        correction: Option<&ModelCorrection>,
    ) -> Vec<f64> {
        let metrics = self.surrogates[octave]
            .metrics(near(params, octave), correction.map(|correction| &correction.ratios));
        let mut errors = self.targets[octave].errors(&metrics);
        let mut add = |terms: &[f64], factor: f64| {
            errors.iter_mut().zip(terms).for_each(|(error, term)| *error += factor * term);
        };
        if let Some(correction) = correction {
            add(&correction.offsets, 1.0);
            for (&(at, param), per_db) in &correction.broyden {
                let step_db = params[at][param] - correction.params[at][param];
                if step_db != 0.0 {
                    add(per_db, step_db);
                }
            }
        }
        errors
    }

    /// One octave's weighted residuals, and then the regularisation terms of its parameters.
    fn errors(
        &self,
        octave: usize,
        params: &OctaveParams,
        correction: Option<&ModelCorrection>,
    ) -> Vec<f64> {
        let mut errors =
            self.targets[octave].weighted(self.predicted(octave, params, correction), self.stage);
        let below = octave.saturating_sub(1);
        for (param, bounds) in self.bounds[octave].iter().enumerate() {
            let moved = |at: usize| params[at][param] - self.bounds[at][param].start;
            errors.push(moved(octave) / bounds.slack);
            if bounds.step_slack.is_finite() {
                errors.push((moved(octave) - moved(below)) / bounds.step_slack);
            }
        }
        errors
    }

    pub fn cost(
        &self,
        octave: usize,
        params: &OctaveParams,
        correction: Option<&ModelCorrection>,
    ) -> f64 {
        energy(&self.errors(octave, params, correction))
    }

    /// Of each octave, and 0 if it does not count. `corrections` may be empty.
    pub fn costs(&self, params: &OctaveParams, corrections: &[ModelCorrection]) -> Vec<f64> {
        let cost = |octave: usize| match self.counted.contains(&octave) {
            true => self.cost(octave, params, corrections.get(octave)),
            false => 0.0,
        };
        (0..params.len()).map(cost).collect()
    }

    pub fn whole_cost(&self, params: &OctaveParams, corrections: &[ModelCorrection]) -> f64 {
        self.costs(params, corrections).iter().sum()
    }
}

/// The least-squares problem of a surrogate with its `corrections`, which may be empty. Its parameters are
/// the parameters of each octave in turn.
#[derive(Clone, Copy)]
pub struct SurrogateFit<'a> {
    pub objective: &'a RoomObjective<'a>,
    pub corrections: &'a [ModelCorrection],
}

impl SurrogateFit<'_> {
    /// The first parameter that reaches one octave, the Jacobian from there on, and the residuals.
    fn block(&self, octave: usize, params: &OctaveParams) -> (usize, DMatrix<f64>, Vec<f64>) {
        let errors_at = |params: &OctaveParams| {
            self.objective.errors(octave, params, self.corrections.get(octave))
        };
        let (errors, mut probed, mut columns) = (errors_at(params), params.clone(), Vec::new());
        for ((at, param), reaches) in self.objective.around(octave) {
            if !reaches || !self.objective.free.contains(&at) {
                columns.resize(columns.len() + errors.len(), 0.0);
                continue;
            }
            probed[at][param] += PROBE_DB;
            let moved = errors_at(&probed).into_iter().zip(&errors);
            columns.extend(moved.map(|(moved, error)| (moved - error) / PROBE_DB));
            probed[at][param] = params[at][param];
        }
        let first = params[..octave.saturating_sub(1)].iter().map(Vec::len).sum();
        (first, DMatrix::from_vec(errors.len(), columns.len() / errors.len(), columns), errors)
    }
}

impl LeastSquaresProblem for SurrogateFit<'_> {
    fn cost(&self, x: &[f64]) -> f64 {
        self.objective.whole_cost(&self.objective.by_octave(x), self.corrections)
    }

    fn linearise(&self, x: &[f64]) -> NormalEquations {
        let (params, mut equations) =
            (self.objective.by_octave(x), NormalEquations::empty(x.len()));
        let blocks = parallel::map(self.objective.counted, |&octave| self.block(octave, &params));
        for (first, jacobian, residuals) in blocks {
            equations.add(first, &jacobian, &residuals);
        }
        equations
    }

    fn bounds(&self, parameter: usize) -> RangeInclusive<f64> {
        self.objective.range(parameter)
    }
}

impl SeparableProblem for SurrogateFit<'_> {
    fn block_of(&self, parameter: usize) -> usize {
        self.objective.octave_of(parameter)
    }

    fn model(&self) -> impl LeastSquaresProblem {
        *self
    }

    fn modelled_costs(&self, x: &[f64]) -> Vec<f64> {
        self.objective.costs(&self.objective.by_octave(x), self.corrections)
    }
}

/// The parameters of the octave below, of this one, and of the one above. Curves are flat beyond their ends.
fn near(params: &OctaveParams, octave: usize) -> [&[f64]; 3] {
    [octave.saturating_sub(1), octave, (octave + 1).min(params.len() - 1)]
        .map(|index| &params[index][..])
}
