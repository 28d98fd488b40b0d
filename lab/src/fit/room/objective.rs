//! The least-squares objective of a room fit: the surrogate model, corrected by renders.
//!
//! An FDN is one realisation of noise, which in a low octave is some per cent off its prediction. So
//! the surrogate gives the Jacobian, and the residuals are those of a render.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use velour_acoustics::least_squares::{DMatrix, LeastSquaresProblem, NormalEquations};
use velour_acoustics::spectrum::energy;

use super::bounds::ParamBounds;
use super::layout::OctaveParams;
use super::metrics::{FitStage, OctaveMetrics, OctaveTarget};
use super::surrogate::{Energies, Surrogate};
use crate::parallel;

const PROBE_DB: f64 = 0.02;
pub const SHORT_STEP_DB: f64 = 0.7;

#[derive(Clone, Copy)]
pub struct RoomObjective<'a> {
    pub targets: &'a [OctaveTarget],
    pub surrogates: &'a [Surrogate<'a>],
    pub bounds: &'a [Vec<ParamBounds>],
    pub stage: FitStage,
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
        let near = octave.saturating_sub(1)..(octave + 2).min(params.len());
        let steps: Vec<((usize, usize), f64)> = near
            .flat_map(|at| {
                (0..params[at].len()).map(move |param| {
                    ((at, param), params[at][param] - correction.params[at][param])
                })
            })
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
                add(per_db, params[at][param] - correction.params[at][param]);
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
            let [moved, moved_below] =
                [octave, below].map(|at| params[at][param] - self.bounds[at][param].start);
            errors.extend([moved / bounds.slack, (moved - moved_below) / bounds.step_slack]);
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

    /// `corrections` may be empty.
    pub fn whole_cost(&self, params: &OctaveParams, corrections: &[ModelCorrection]) -> f64 {
        (0..params.len()).map(|octave| self.cost(octave, params, corrections.get(octave))).sum()
    }
}

/// The least-squares problem of a surrogate with its `corrections`, which may be empty. Its parameters are
/// the parameters of each octave in turn.
pub struct SurrogateFit<'a> {
    pub objective: &'a RoomObjective<'a>,
    pub corrections: &'a [ModelCorrection],
}

impl SurrogateFit<'_> {
    pub fn by_octave(&self, x: &[f64]) -> OctaveParams {
        x.chunks(self.objective.bounds[0].len()).map(<[f64]>::to_vec).collect()
    }

    /// The first parameter that reaches one octave, the Jacobian from there on, and the residuals.
    fn block(&self, octave: usize, params: &OctaveParams) -> (usize, DMatrix<f64>, Vec<f64>) {
        let errors_at = |params: &OctaveParams| {
            self.objective.errors(octave, params, self.corrections.get(octave))
        };
        let (errors, count, mut probed) = (errors_at(params), params[0].len(), params.clone());
        let near = octave.saturating_sub(1) * count..(octave + 2).min(params.len()) * count;
        let mut columns = Vec::new();
        for (at, param) in near.clone().map(|index| (index / count, index % count)) {
            probed[at][param] += PROBE_DB;
            let moved = errors_at(&probed).into_iter().zip(&errors);
            columns.extend(moved.map(|(moved, error)| (moved - error) / PROBE_DB));
            probed[at][param] = params[at][param];
        }
        (near.start, DMatrix::from_vec(errors.len(), near.len(), columns), errors)
    }
}

impl LeastSquaresProblem for SurrogateFit<'_> {
    fn cost(&self, x: &[f64]) -> f64 {
        self.objective.whole_cost(&self.by_octave(x), self.corrections)
    }

    fn linearise(&self, x: &[f64]) -> NormalEquations {
        let (params, mut equations) = (self.by_octave(x), NormalEquations::empty(x.len()));
        let blocks =
            parallel::map(&self.objective.octaves(), |&octave| self.block(octave, &params));
        for (first, jacobian, residuals) in blocks {
            equations.add(first, &jacobian, &residuals);
        }
        equations
    }

    fn bounds(&self, parameter: usize) -> RangeInclusive<f64> {
        let count = self.objective.bounds[0].len();
        self.objective.bounds[parameter / count][parameter % count].range.clone()
    }
}

/// The parameters of the octave below, of this one, and of the one above. Curves are flat beyond their ends.
fn near(params: &OctaveParams, octave: usize) -> [&[f64]; 3] {
    [octave.saturating_sub(1), octave, (octave + 1).min(params.len() - 1)]
        .map(|index| &params[index][..])
}
