//! Turns the knobs of each octave until its errors are small, by Levenberg and Marquardt's method.
//!
//! Knobs and errors are both counted in just-noticeable differences. A trial is a whole render, so
//! they are spent with care: guessed slopes serve for as long as they work, and since an octave
//! reaches only its neighbours, every third one is probed in the same trial.

use velour_acoustics::least_squares::{DMatrix, NormalEquations, projected};
use velour_acoustics::spectrum::{energy, peak};
use velour_files::Result;

use crate::parallel;

const GOOD_ENOUGH: f64 = 0.25;
const PROBE: f64 = 0.6;
const LONGEST_STEP: f64 = 6.0;
const MIN_DAMPING: f64 = 0.002;
/// Slopes are measured again when a step leaves more than this share of the cost.
const SLOW: f64 = 0.6;

pub struct Fitting<'a, const KNOBS: usize, const ERRORS: usize> {
    pub octaves: usize,
    /// How far each knob may go from 0, where it starts.
    pub reach: [f64; KNOBS],
    /// How each error is thought to follow each knob of its own octave.
    pub slopes: [[f64; KNOBS]; ERRORS],
    pub trials: usize,
    pub errors: &'a Trial<'a, KNOBS, ERRORS>,
}

type Trial<'a, const KNOBS: usize, const ERRORS: usize> =
    dyn Fn(&[[f64; KNOBS]]) -> Result<Vec<[f64; ERRORS]>> + Sync + 'a;

impl<const KNOBS: usize, const ERRORS: usize> Fitting<'_, KNOBS, ERRORS> {
    /// The best knobs that were tried, and their worst error.
    pub fn solve(&self) -> Result<(Vec<[f64; KNOBS]>, f64)> {
        let mut knobs = vec![0.0; self.octaves * KNOBS];
        let (mut errors, mut slopes) = (self.try_out(&knobs)?, self.guessed_slopes());
        let (mut damping, mut are_fresh) = (vec![MIN_DAMPING; self.octaves], false);
        let mut trials_left = self.trials.saturating_sub(1);
        while trials_left > 0 && peak(&errors) > GOOD_ENOUGH {
            let next = self.step(&knobs, &errors, &slopes, &damping);
            let found = self.try_out(&next)?;
            trials_left -= 1;
            let share_left = energy(&found) / energy(&errors);
            if are_fresh || trials_left <= 3 * KNOBS {
                self.adapt(&mut damping, &errors, &found);
            }
            if share_left < 1.0 {
                (knobs, errors, are_fresh) = (next, found, false);
            }
            let is_stuck = share_left > SLOW && peak(&errors) > GOOD_ENOUGH;
            if is_stuck && !are_fresh && trials_left > 3 * KNOBS {
                (slopes, are_fresh) = (self.measured_slopes(&knobs, &errors)?, true);
                trials_left -= 3 * KNOBS;
            }
        }
        Ok((knobs.as_chunks().0.to_vec(), peak(&errors)))
    }

    fn try_out(&self, knobs: &[f64]) -> Result<Vec<f64>> {
        Ok((self.errors)(knobs.as_chunks().0)?.concat())
    }

    /// A row for each error, and a column for each knob.
    fn table(&self, entry: impl Fn(usize, usize) -> f64) -> DMatrix<f64> {
        DMatrix::from_fn(self.octaves * ERRORS, self.octaves * KNOBS, entry)
    }

    fn guessed_slopes(&self) -> DMatrix<f64> {
        self.table(|error, knob| {
            f64::from(error / ERRORS == knob / KNOBS) * self.slopes[error % ERRORS][knob % KNOBS]
        })
    }

    fn measured_slopes(&self, knobs: &[f64], errors: &[f64]) -> Result<DMatrix<f64>> {
        let groups: Vec<usize> = (0..3 * KNOBS).collect();
        let probed = parallel::map(&groups, |&group| {
            let mut moved = knobs.to_vec();
            moved.iter_mut().skip(group).step_by(groups.len()).for_each(|knob| *knob += PROBE);
            self.try_out(&moved)
        });
        let probed: Vec<Vec<f64>> = probed.into_iter().collect::<Result<_>>()?;
        Ok(self.table(|error, knob| {
            let is_near = (error / ERRORS).abs_diff(knob / KNOBS) <= 1;
            f64::from(is_near) * (probed[knob % groups.len()][error] - errors[error]) / PROBE
        }))
    }

    fn step(
        &self,
        knobs: &[f64],
        errors: &[f64],
        slopes: &DMatrix<f64>,
        damping: &[f64],
    ) -> Vec<f64> {
        let bounds = |knob: usize| -self.reach[knob % KNOBS]..=self.reach[knob % KNOBS];
        let step = NormalEquations::new(slopes, errors)
            .bounded_step(knobs, bounds, |knob| damping[knob / KNOBS]);
        let limited = step.chunks(KNOBS).flat_map(|octave| {
            let scale = (LONGEST_STEP / peak(octave)).min(1.0);
            octave.iter().map(move |step| step * scale)
        });
        projected(knobs, limited, bounds)
    }

    /// Only the octaves around a setback take shorter steps.
    fn adapt(&self, damping: &mut [f64], before: &[f64], after: &[f64]) {
        for (octave, damping) in damping.iter_mut().enumerate() {
            let near = octave.saturating_sub(1) * ERRORS..(octave + 2).min(self.octaves) * ERRORS;
            let is_worse = energy(&after[near.clone()]) > energy(&before[near]);
            *damping = if is_worse { (*damping * 6.0).max(0.05) } else { *damping / 3.0 }
                .clamp(MIN_DAMPING, 1e4);
        }
    }
}
