//! One damped Gauss–Newton step, on a forecast that renders have corrected.
//!
//! A network is one draw of noise, which in a low octave is some per cent off its forecast. So the
//! forecast gives the slopes, and the errors are those of a render.

use std::collections::BTreeMap;

use velour_acoustics::matrix::{self, dot};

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
        let errors = self.errors(octave, knobs, lesson);
        dot(&errors, &errors)
    }

    /// `lessons` may be empty.
    pub fn whole_cost(&self, knobs: &Knobs, lessons: &[Lesson]) -> f64 {
        (0..knobs.len()).map(|octave| self.cost(octave, knobs, lessons.get(octave))).sum()
    }

    /// One octave's errors, and their slopes for each knob that reaches them, by its place among all.
    fn slopes(
        &self,
        octave: usize,
        knobs: &Knobs,
        lesson: Option<&Lesson>,
    ) -> (Vec<f64>, Vec<(usize, Vec<f64>)>) {
        let (errors, count) = (self.errors(octave, knobs, lesson), knobs[0].len());
        let mut probed = knobs.clone();
        let places = octave.saturating_sub(1) * count..(octave + 2).min(knobs.len()) * count;
        let slope = |place: usize| {
            probed[place / count][place % count] += PROBE_DB;
            let moved = self.errors(octave, &probed, lesson);
            probed[place / count][place % count] = knobs[place / count][place % count];
            (
                place,
                moved
                    .iter()
                    .zip(&errors)
                    .map(|(moved, error)| (moved - error) / PROBE_DB)
                    .collect(),
            )
        };
        let slopes = places.map(slope).collect();
        (errors, slopes)
    }

    /// `damping` is what a step of 1 dB costs in each octave. `None` if no step lowers the cost.
    pub fn step(&self, knobs: &Knobs, lessons: &[Lesson], damping: &[f64]) -> Option<Knobs> {
        let (flat, bounds, count) = (knobs.concat(), self.bounds.concat(), knobs[0].len());
        let (mut normal, mut downhill) =
            (matrix::from_fn(flat.len(), |_, _| 0.0), vec![0.0; flat.len()]);
        for (errors, slopes) in parallel::map(&self.octaves(), |&octave| {
            self.slopes(octave, knobs, lessons.get(octave))
        }) {
            for (index, (row, slope)) in slopes.iter().enumerate() {
                downhill[*row] -= dot(slope, &errors);
                // The solver reads only the lower triangle.
                slopes[..=index]
                    .iter()
                    .for_each(|(column, other)| normal[*row][*column] += dot(slope, other));
            }
        }
        let before = self.whole_cost(knobs, lessons);
        let stepped = |brake: f64| {
            let mut normal = normal.clone();
            for (place, row) in normal.iter_mut().enumerate() {
                // A knob at its end is held, so that the others do its work.
                let range = &bounds[place].range;
                let end = if downhill[place] > 0.0 { range.end() } else { range.start() };
                row[place] +=
                    if flat[place] == *end { 1e9 } else { brake * damping[place / count] };
            }
            let steps = matrix::solve_positive_definite(normal, downhill.clone());
            let moved = |place: usize| {
                (flat[place] + steps[place])
                    .clamp(*bounds[place].range.start(), *bounds[place].range.end())
            };
            let moved: Vec<f64> = (0..flat.len()).map(moved).collect();
            moved.chunks(count).map(<[f64]>::to_vec).collect::<Knobs>()
        };
        [1.0, 5.0, 25.0, 200.0, 3000.0]
            .into_iter()
            .map(stepped)
            .find(|next| self.whole_cost(next, lessons) < before)
    }
}

/// The knobs of the octave below, of this one, and of the one above. Curves are flat beyond their ends.
fn near(knobs: &Knobs, octave: usize) -> [&[f64]; 3] {
    [octave.saturating_sub(1), octave, (octave + 1).min(knobs.len() - 1)]
        .map(|index| &knobs[index][..])
}
