//! One damped Gauss–Newton step, on a forecast that renders have corrected.
//!
//! A network is one draw of noise, which in a low octave is some per cent off its forecast. So the
//! forecast gives the slopes, and the errors are those of a render.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use velour_acoustics::least_squares::{DMatrix, NormalEquations, Problem};
use velour_acoustics::spectrum::energy;

use super::bounds::Bounds;
use super::forecast::{Energies, Forecast};
use super::layout::Knobs;
use super::reading::{Aim, Reading, Stage};
use crate::parallel;

const PROBE_DB: f64 = 0.02;
pub const SHORT_STEP_DB: f64 = 0.7;

#[derive(Clone, Copy)]
pub struct Model<'a> {
    pub aims: &'a [Aim],
    pub forecasts: &'a [Forecast<'a>],
    pub bounds: &'a [Vec<Bounds>],
    pub stage: Stage,
}

/// What renders have shown of one octave.
#[derive(Clone)]
pub struct Lesson {
    /// The setting that was rendered.
    knobs: Knobs,
    ratios: Energies,
    /// What is still to add to the errors of the corrected forecast.
    offsets: Vec<f64>,
    /// For each knob of this octave and its neighbours, by octave and knob: how much more the errors
    /// follow a dB of it than was forecast.
    pub surprises: Surprises,
}

pub type Surprises = BTreeMap<(usize, usize), Vec<f64>>;

impl Lesson {
    pub fn take_in(&mut self, more: Surprises) {
        for (knob, per_db) in more {
            let known = self.surprises.entry(knob).or_insert_with(|| vec![0.0; per_db.len()]);
            known.iter_mut().zip(per_db).for_each(|(known, more)| *known += more);
        }
    }
}

impl Model<'_> {
    pub fn octaves(&self) -> Vec<usize> {
        (0..self.aims.len()).collect()
    }

    pub fn learn(&self, octave: usize, knobs: &Knobs, rendered: &Reading) -> Lesson {
        let ratios = self.forecasts[octave].correction(near(knobs, octave), rendered);
        let mut lesson = Lesson {
            knobs: knobs.clone(),
            ratios,
            offsets: Vec::new(),
            surprises: Surprises::new(),
        };
        lesson.offsets = self.unforeseen(octave, knobs, &lesson, rendered);
        lesson
    }

    /// What must be added to a lesson's surprises for it to have foreseen this render, by Broyden's
    /// rule. The patch's numbers are rounded, so a very short step teaches little.
    pub fn surprises(
        &self,
        octave: usize,
        lesson: &Lesson,
        knobs: &Knobs,
        rendered: &Reading,
    ) -> Surprises {
        let near = octave.saturating_sub(1)..(octave + 2).min(knobs.len());
        let steps: Vec<((usize, usize), f64)> = near
            .flat_map(|at| {
                (0..knobs[at].len())
                    .map(move |knob| ((at, knob), knobs[at][knob] - lesson.knobs[at][knob]))
            })
            .filter(|(_, step_db)| *step_db != 0.0)
            .collect();
        let length = steps
            .iter()
            .map(|(_, step_db)| step_db * step_db)
            .sum::<f64>()
            .max(SHORT_STEP_DB.powi(2));
        let missed = self.unforeseen(octave, knobs, lesson, rendered);
        steps
            .into_iter()
            .map(|(knob, step_db)| {
                (knob, missed.iter().map(|error| error * step_db / length).collect())
            })
            .collect()
    }

    fn unforeseen(
        &self,
        octave: usize,
        knobs: &Knobs,
        lesson: &Lesson,
        rendered: &Reading,
    ) -> Vec<f64> {
        let found = self.aims[octave].errors(rendered);
        found
            .iter()
            .zip(self.foreseen(octave, knobs, Some(lesson)))
            .map(|(found, foreseen)| found - foreseen)
            .collect()
    }

    fn foreseen(&self, octave: usize, knobs: &Knobs, lesson: Option<&Lesson>) -> Vec<f64> {
        let reading = self.forecasts[octave]
            .reading(near(knobs, octave), lesson.map(|lesson| &lesson.ratios));
        let mut errors = self.aims[octave].errors(&reading);
        let mut add = |terms: &[f64], factor: f64| {
            errors.iter_mut().zip(terms).for_each(|(error, term)| *error += factor * term);
        };
        if let Some(lesson) = lesson {
            add(&lesson.offsets, 1.0);
            for (&(at, knob), per_db) in &lesson.surprises {
                add(per_db, knobs[at][knob] - lesson.knobs[at][knob]);
            }
        }
        errors
    }

    /// One octave's, as they count, and then those of its knobs against their bounds.
    fn errors(&self, octave: usize, knobs: &Knobs, lesson: Option<&Lesson>) -> Vec<f64> {
        let mut errors =
            self.aims[octave].weighted(self.foreseen(octave, knobs, lesson), self.stage);
        let below = octave.saturating_sub(1);
        for (knob, bounds) in self.bounds[octave].iter().enumerate() {
            let [moved, moved_below] =
                [octave, below].map(|at| knobs[at][knob] - self.bounds[at][knob].start);
            errors.extend([moved / bounds.slack, (moved - moved_below) / bounds.step_slack]);
        }
        errors
    }

    pub fn cost(&self, octave: usize, knobs: &Knobs, lesson: Option<&Lesson>) -> f64 {
        energy(&self.errors(octave, knobs, lesson))
    }

    /// `lessons` may be empty.
    pub fn whole_cost(&self, knobs: &Knobs, lessons: &[Lesson]) -> f64 {
        (0..knobs.len()).map(|octave| self.cost(octave, knobs, lessons.get(octave))).sum()
    }
}

/// The least-squares problem of a forecast with its `lessons`, which may be empty. Its parameters are
/// the knobs of each octave in turn.
pub struct ForecastFit<'a> {
    pub model: &'a Model<'a>,
    pub lessons: &'a [Lesson],
}

impl ForecastFit<'_> {
    pub fn by_octave(&self, x: &[f64]) -> Knobs {
        x.chunks(self.model.bounds[0].len()).map(<[f64]>::to_vec).collect()
    }

    /// The first parameter that reaches one octave, the Jacobian from there on, and the residuals.
    fn block(&self, octave: usize, knobs: &Knobs) -> (usize, DMatrix<f64>, Vec<f64>) {
        let errors_at = |knobs: &Knobs| self.model.errors(octave, knobs, self.lessons.get(octave));
        let (errors, count, mut probed) = (errors_at(knobs), knobs[0].len(), knobs.clone());
        let near = octave.saturating_sub(1) * count..(octave + 2).min(knobs.len()) * count;
        let mut columns = Vec::new();
        for (at, knob) in near.clone().map(|index| (index / count, index % count)) {
            probed[at][knob] += PROBE_DB;
            let moved = errors_at(&probed).into_iter().zip(&errors);
            columns.extend(moved.map(|(moved, error)| (moved - error) / PROBE_DB));
            probed[at][knob] = knobs[at][knob];
        }
        (near.start, DMatrix::from_vec(errors.len(), near.len(), columns), errors)
    }
}

impl Problem for ForecastFit<'_> {
    fn cost(&self, x: &[f64]) -> f64 {
        self.model.whole_cost(&self.by_octave(x), self.lessons)
    }

    fn linearise(&self, x: &[f64]) -> NormalEquations {
        let (knobs, mut equations) = (self.by_octave(x), NormalEquations::empty(x.len()));
        let blocks = parallel::map(&self.model.octaves(), |&octave| self.block(octave, &knobs));
        for (first, jacobian, residuals) in blocks {
            equations.add(first, &jacobian, &residuals);
        }
        equations
    }

    fn bounds(&self, parameter: usize) -> RangeInclusive<f64> {
        let count = self.model.bounds[0].len();
        self.model.bounds[parameter / count][parameter % count].range.clone()
    }
}

/// The knobs of the octave below, of this one, and of the one above. Curves are flat beyond their ends.
fn near(knobs: &Knobs, octave: usize) -> [&[f64]; 3] {
    [octave.saturating_sub(1), octave, (octave + 1).min(knobs.len() - 1)]
        .map(|index| &knobs[index][..])
}
