//! Levenberg–Marquardt iterations over the flutter fit's parameters, with a damping for each octave.
//!
//! Parameters and residuals are both in just-noticeable differences. A trial is a whole render, so a
//! guessed Jacobian serves for as long as it works. An octave affects only its neighbours, so every
//! third one is probed in the same trial.

use velour_acoustics::least_squares::{DMatrix, NormalEquations, projected};
use velour_acoustics::spectrum::{energy, peak};
use velour_files::Result;

use crate::parallel;

const GOOD_ENOUGH: f64 = 0.25;
const PROBE: f64 = 0.6;
const LONGEST_STEP: f64 = 6.0;
const MIN_DAMPING: f64 = 0.002;
/// The Jacobian is measured again when a step leaves more than this fraction of the cost.
const SLOW: f64 = 0.6;

pub struct OctaveSearch<'a, const PARAMS: usize, const ERRORS: usize> {
    pub octaves: usize,
    /// How far each parameter may go from 0, where it starts.
    pub limits: [f64; PARAMS],
    /// A guess at the Jacobian within one octave.
    pub jacobian: [[f64; PARAMS]; ERRORS],
    pub trials: usize,
    pub errors: &'a Trial<'a, PARAMS, ERRORS>,
}

type Trial<'a, const PARAMS: usize, const ERRORS: usize> =
    dyn Fn(&[[f64; PARAMS]]) -> Result<Vec<[f64; ERRORS]>> + Sync + 'a;

impl<const PARAMS: usize, const ERRORS: usize> OctaveSearch<'_, PARAMS, ERRORS> {
    /// The best parameters that were tried, and their worst error.
    pub fn solve(&self) -> Result<(Vec<[f64; PARAMS]>, f64)> {
        let mut params = vec![0.0; self.octaves * PARAMS];
        let (mut errors, mut jacobian) = (self.render_trial(&params)?, self.guessed_jacobian());
        let (mut damping, mut are_fresh) = (vec![MIN_DAMPING; self.octaves], false);
        let mut trials_left = self.trials.saturating_sub(1);
        while trials_left > 0 && peak(&errors) > GOOD_ENOUGH {
            let next = self.step(&params, &errors, &jacobian, &damping);
            let found = self.render_trial(&next)?;
            trials_left -= 1;
            let share_left = energy(&found) / energy(&errors);
            if are_fresh || trials_left <= 3 * PARAMS {
                self.adapt(&mut damping, &errors, &found);
            }
            if share_left < 1.0 {
                (params, errors, are_fresh) = (next, found, false);
            }
            let is_stuck = share_left > SLOW && peak(&errors) > GOOD_ENOUGH;
            if is_stuck && !are_fresh && trials_left > 3 * PARAMS {
                (jacobian, are_fresh) = (self.measured_jacobian(&params, &errors)?, true);
                trials_left -= 3 * PARAMS;
            }
        }
        Ok((params.as_chunks().0.to_vec(), peak(&errors)))
    }

    fn render_trial(&self, params: &[f64]) -> Result<Vec<f64>> {
        Ok((self.errors)(params.as_chunks().0)?.concat())
    }

    /// A row for each error, and a column for each parameter.
    fn table(&self, entry: impl Fn(usize, usize) -> f64) -> DMatrix<f64> {
        DMatrix::from_fn(self.octaves * ERRORS, self.octaves * PARAMS, entry)
    }

    fn guessed_jacobian(&self) -> DMatrix<f64> {
        self.table(|error, param| {
            f64::from(error / ERRORS == param / PARAMS)
                * self.jacobian[error % ERRORS][param % PARAMS]
        })
    }

    fn measured_jacobian(&self, params: &[f64], errors: &[f64]) -> Result<DMatrix<f64>> {
        let groups: Vec<usize> = (0..3 * PARAMS).collect();
        let probed = parallel::map(&groups, |&group| {
            let mut moved = params.to_vec();
            moved.iter_mut().skip(group).step_by(groups.len()).for_each(|param| *param += PROBE);
            self.render_trial(&moved)
        });
        let probed: Vec<Vec<f64>> = probed.into_iter().collect::<Result<_>>()?;
        Ok(self.table(|error, param| {
            let is_near = (error / ERRORS).abs_diff(param / PARAMS) <= 1;
            f64::from(is_near) * (probed[param % groups.len()][error] - errors[error]) / PROBE
        }))
    }

    fn step(
        &self,
        params: &[f64],
        errors: &[f64],
        jacobian: &DMatrix<f64>,
        damping: &[f64],
    ) -> Vec<f64> {
        let bounds = |param: usize| -self.limits[param % PARAMS]..=self.limits[param % PARAMS];
        let step = NormalEquations::new(jacobian, errors)
            .bounded_step(params, bounds, |param| damping[param / PARAMS]);
        let limited = step.chunks(PARAMS).flat_map(|octave| {
            let scale = (LONGEST_STEP / peak(octave)).min(1.0);
            octave.iter().map(move |step| step * scale)
        });
        projected(params, limited, bounds)
    }

    /// Raises the damping only around the octaves whose cost rose.
    fn adapt(&self, damping: &mut [f64], before: &[f64], after: &[f64]) {
        for (octave, damping) in damping.iter_mut().enumerate() {
            let near = octave.saturating_sub(1) * ERRORS..(octave + 2).min(self.octaves) * ERRORS;
            let is_worse = energy(&after[near.clone()]) > energy(&before[near]);
            *damping = if is_worse { (*damping * 6.0).max(0.05) } else { *damping / 3.0 }
                .clamp(MIN_DAMPING, 1e4);
        }
    }
}
