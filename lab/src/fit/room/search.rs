//! Finds the knobs: by the forecast alone, then with a render after each step, and where an octave
//! is still amiss with a render for each of its knobs.

use velour_acoustics::least_squares::{Backtracking, LevenbergMarquardt, Solution};
use velour_files::Result;

use super::layout::Knobs;
use super::reading::{Reading, Stage};
use super::step::{ForecastFit, Lesson, Model, SHORT_STEP_DB};
use crate::parallel;

const BACKTRACKING: Backtracking = Backtracking::Damping(&[1.0, 5.0, 25.0, 200.0, 3000.0]);
/// What a step of 1 dB costs.
const FIRST_DAMPING: f64 = 0.3;
const MIN_DAMPING: f64 = 0.02;
const LAST_DAMPING: f64 = 4.0;
/// The trials that are kept for the last stage.
const LEVEL_TRIALS: usize = 5;
/// A descent ends after this many renders that gain less than a share.
const PATIENCE: usize = 5;
const MIN_GAIN: f64 = 0.02;
/// Knobs are probed again only if the last time left less than this share of the cost.
const WORTH_PROBING: f64 = 0.85;

/// Renders and reads a setting, for as long as there is time.
pub trait Trials: Sync {
    fn left(&self) -> usize;
    fn read(&self, knobs: &Knobs) -> Result<Vec<Reading>>;
}

/// A setting that has been rendered.
pub struct Found {
    pub knobs: Knobs,
    pub cost: f64,
    /// The octaves that are not yet as near as they should be.
    pub amiss: Vec<usize>,
    lessons: Vec<Lesson>,
}

/// A first descent, from the knobs that [`by_forecast`] gave.
pub fn shape(model: &Model<'_>, trials: &dyn Trials, start: Knobs) -> Result<Found> {
    descend(model, trials, render(model, trials, start, &[])?, LEVEL_TRIALS)
}

/// Spends what trials are left on that, but for those of the last stage.
pub fn polish(model: &Model<'_>, trials: &dyn Trials, mut best: Found) -> Result<Found> {
    // An octave reaches only its neighbours, so every third one is probed in the same render.
    let groups = |amiss: &[usize]| -> Vec<Vec<usize>> {
        let group =
            |third: usize| amiss.iter().copied().filter(|octave| octave % 3 == third).collect();
        (0..3).map(group).filter(|group: &Vec<usize>| !group.is_empty()).collect()
    };
    while !best.amiss.is_empty()
        && trials.left() > groups(&best.amiss).len() * best.knobs[0].len() + PATIENCE + LEVEL_TRIALS
    {
        let before = best.cost;
        probe(model, trials, &groups(&best.amiss), &mut best)?;
        best = descend(model, trials, best, LEVEL_TRIALS)?;
        if best.cost > WORTH_PROBING * before {
            break;
        }
    }
    Ok(best)
}

/// The last stage, in a patch that may have changed since `found` was rendered.
pub fn level(model: &Model<'_>, trials: &dyn Trials, found: Found) -> Result<Found> {
    let model = Model { stage: Stage::Levels, ..*model };
    descend(&model, trials, render(&model, trials, found.knobs, &found.lessons)?, 0)
}

/// From the best of some `guesses` for each octave.
pub fn by_forecast(model: &Model<'_>, guesses: &[Knobs]) -> Knobs {
    let best_guess = |octave: usize| {
        let costs = guesses.iter().map(|guess| (model.cost(octave, guess, None), &guess[octave]));
        costs
            .min_by(|one, other| one.0.total_cmp(&other.0))
            .map_or(Vec::new(), |best| best.1.clone())
    };
    let solver = LevenbergMarquardt {
        max_iterations: 40,
        backtracking: BACKTRACKING,
        initial_damping: 10.0,
        damping_range: MIN_DAMPING..=10.0,
        damping_decay: 0.5,
        tolerance: MIN_GAIN,
    };
    let fit = ForecastFit { model, lessons: &[] };
    let start = model.octaves().into_iter().flat_map(best_guess).collect();
    fit.by_octave(&solver.minimise(&fit, start).x)
}

/// The surprises of `earlier` lessons are carried over.
fn render(
    model: &Model<'_>,
    trials: &dyn Trials,
    knobs: Knobs,
    earlier: &[Lesson],
) -> Result<Found> {
    let readings = trials.read(&knobs)?;
    let learn = |octave: usize| {
        let mut lesson = model.learn(octave, &knobs, &readings[octave]);
        if let Some(earlier) = earlier.get(octave) {
            lesson.surprises.clone_from(&earlier.surprises);
            lesson.take_in(model.surprises(octave, earlier, &knobs, &readings[octave]));
        }
        lesson
    };
    let lessons: Vec<Lesson> = model.octaves().into_iter().map(learn).collect();
    let amiss = model
        .octaves()
        .into_iter()
        .filter(|&octave| model.aims[octave].is_missed_by(&readings[octave]))
        .collect();
    Ok(Found { cost: model.whole_cost(&knobs, &lessons), amiss, knobs, lessons })
}

/// Each octave keeps or takes back its own part of a step, so that a stubborn one holds up no other.
fn descend(
    model: &Model<'_>,
    trials: &dyn Trials,
    mut best: Found,
    kept_back: usize,
) -> Result<Found> {
    let (mut knobs, mut lessons) = (best.knobs.clone(), best.lessons.clone());
    let mut damping =
        vec![if model.stage == Stage::Shape { FIRST_DAMPING } else { LAST_DAMPING }; knobs.len()];
    let mut idle = 0;
    while idle < PATIENCE && trials.left() > kept_back {
        let fit = ForecastFit { model, lessons: &lessons };
        let (from, count) = (Solution::at(&fit, knobs.concat()), knobs[0].len());
        let Some((next, _)) = BACKTRACKING.descend(&fit, &from, |index| damping[index / count])
        else {
            break;
        };
        let found = render(model, trials, fit.by_octave(&next.x), &lessons)?;
        let before = knobs.clone();
        for octave in model.octaves() {
            let cost = model.cost(octave, &found.knobs, Some(&found.lessons[octave]));
            let is_kept = cost < 1.1 * model.cost(octave, &before, Some(&lessons[octave])) + 1.0;
            if is_kept {
                knobs[octave].clone_from(&found.knobs[octave]);
                lessons[octave].clone_from(&found.lessons[octave]);
            } else {
                lessons[octave].surprises.clone_from(&found.lessons[octave].surprises);
            }
            damping[octave] = (damping[octave] * if is_kept { 0.7 } else { 3.0 }).max(MIN_DAMPING);
        }
        idle = if found.cost < (1.0 - MIN_GAIN) * best.cost { 0 } else { idle + 1 };
        if found.cost < best.cost {
            best = found;
        }
    }
    Ok(best)
}

/// Gives `found` the true slopes of each knob of the octaves in `groups`.
fn probe(
    model: &Model<'_>,
    trials: &dyn Trials,
    groups: &[Vec<usize>],
    found: &mut Found,
) -> Result<()> {
    let probes: Vec<_> = groups
        .iter()
        .flat_map(|group| (0..found.knobs[0].len()).map(move |knob| (group, knob)))
        .collect();
    let surprises = parallel::map(&probes, |&(group, knob)| -> Result<Vec<_>> {
        let mut probed = found.knobs.clone();
        group.iter().for_each(|&octave| probed[octave][knob] += SHORT_STEP_DB);
        let readings = trials.read(&probed)?;
        let of_octave = |octave: usize| {
            model.surprises(octave, &found.lessons[octave], &probed, &readings[octave])
        };
        Ok(model.octaves().into_iter().map(of_octave).collect())
    });
    for of_probe in surprises {
        found
            .lessons
            .iter_mut()
            .zip(of_probe?)
            .for_each(|(lesson, surprises)| lesson.take_in(surprises));
    }
    Ok(())
}
