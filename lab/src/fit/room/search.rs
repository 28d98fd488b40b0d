//! The optimisation: on the surrogate alone, then with a render after each step, and last with finite
//! differences of renders for the octaves that have not converged.

use velour_acoustics::least_squares::{Backtracking, LevenbergMarquardt, Solution};
use velour_files::Result;

use super::layout::OctaveParams;
use super::metrics::{FitStage, OctaveMetrics};
use super::objective::{ModelCorrection, RoomObjective, SHORT_STEP_DB, SurrogateFit};
use crate::parallel;

const BACKTRACKING: Backtracking = Backtracking::Damping(&[1.0, 5.0, 25.0, 200.0, 3000.0]);
/// The damping is the cost of a step of 1 dB.
const FIRST_DAMPING: f64 = 0.3;
const MIN_DAMPING: f64 = 0.02;
const LAST_DAMPING: f64 = 4.0;
/// The trials that are kept for the last stage.
const LEVEL_TRIALS: usize = 5;
/// A descent ends after this many renders that gain less than a share.
const PATIENCE: usize = 5;
const MIN_GAIN: f64 = 0.02;
/// Parameters are probed again only if the last time left less than this share of the cost.
const WORTH_PROBING: f64 = 0.85;

/// Renders and measures a set of parameters, for as long as the budget lasts.
pub trait TrialRenderer: Sync {
    fn left(&self) -> usize;
    fn read(&self, params: &OctaveParams) -> Result<Vec<OctaveMetrics>>;
}

/// Parameters that have been rendered, and their cost.
pub struct RenderedPoint {
    pub params: OctaveParams,
    pub cost: f64,
    /// The octaves whose errors are still over their tolerances.
    pub unconverged: Vec<usize>,
    corrections: Vec<ModelCorrection>,
}

/// A first descent, from the parameters that [`on_surrogate`] gave.
pub fn shape(
    objective: &RoomObjective<'_>,
    trials: &dyn TrialRenderer,
    start: OctaveParams,
) -> Result<RenderedPoint> {
    descend(objective, trials, render(objective, trials, start, &[])?, LEVEL_TRIALS)
}

/// Measures Jacobians and descends again, with all trials but those kept for the last stage.
pub fn polish(
    objective: &RoomObjective<'_>,
    trials: &dyn TrialRenderer,
    mut best: RenderedPoint,
) -> Result<RenderedPoint> {
    // An octave reaches only its neighbours, so every third one is probed in the same render.
    let groups = |unconverged: &[usize]| -> Vec<Vec<usize>> {
        let group = |third: usize| {
            unconverged.iter().copied().filter(|octave| octave % 3 == third).collect()
        };
        (0..3).map(group).filter(|group: &Vec<usize>| !group.is_empty()).collect()
    };
    while !best.unconverged.is_empty()
        && trials.left()
            > groups(&best.unconverged).len() * best.params[0].len() + PATIENCE + LEVEL_TRIALS
    {
        let before = best.cost;
        probe(objective, trials, &groups(&best.unconverged), &mut best)?;
        best = descend(objective, trials, best, LEVEL_TRIALS)?;
        if best.cost > WORTH_PROBING * before {
            break;
        }
    }
    Ok(best)
}

/// The last stage, in a patch that may have changed since `found` was rendered.
pub fn level(
    objective: &RoomObjective<'_>,
    trials: &dyn TrialRenderer,
    found: RenderedPoint,
) -> Result<RenderedPoint> {
    let objective = RoomObjective { stage: FitStage::Levels, ..*objective };
    descend(&objective, trials, render(&objective, trials, found.params, &found.corrections)?, 0)
}

/// From the best of some `guesses` for each octave.
pub fn on_surrogate(objective: &RoomObjective<'_>, guesses: &[OctaveParams]) -> OctaveParams {
    let best_guess = |octave: usize| {
        let costs =
            guesses.iter().map(|guess| (objective.cost(octave, guess, None), &guess[octave]));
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
    let fit = SurrogateFit { objective, corrections: &[] };
    let start = objective.octaves().into_iter().flat_map(best_guess).collect();
    fit.by_octave(&solver.minimise(&fit, start).x)
}

/// The Broyden updates of the `earlier` corrections are carried over.
fn render(
    objective: &RoomObjective<'_>,
    trials: &dyn TrialRenderer,
    params: OctaveParams,
    earlier: &[ModelCorrection],
) -> Result<RenderedPoint> {
    let measured = trials.read(&params)?;
    let calibrate = |octave: usize| {
        let mut correction = objective.calibrate(octave, &params, &measured[octave]);
        if let Some(earlier) = earlier.get(octave) {
            correction.broyden.clone_from(&earlier.broyden);
            correction.apply(objective.broyden(octave, earlier, &params, &measured[octave]));
        }
        correction
    };
    let corrections: Vec<ModelCorrection> =
        objective.octaves().into_iter().map(calibrate).collect();
    let unconverged = objective
        .octaves()
        .into_iter()
        .filter(|&octave| objective.targets[octave].is_missed_by(&measured[octave]))
        .collect();
    Ok(RenderedPoint {
        cost: objective.whole_cost(&params, &corrections),
        unconverged,
        params,
        corrections,
    })
}

/// Each octave keeps or takes back its own part of a step, so that a stubborn one holds up no other.
fn descend(
    objective: &RoomObjective<'_>,
    trials: &dyn TrialRenderer,
    mut best: RenderedPoint,
    kept_back: usize,
) -> Result<RenderedPoint> {
    let (mut params, mut corrections) = (best.params.clone(), best.corrections.clone());
    let mut damping =
        vec![
            if objective.stage == FitStage::Shape { FIRST_DAMPING } else { LAST_DAMPING };
            params.len()
        ];
    let mut idle = 0;
    while idle < PATIENCE && trials.left() > kept_back {
        let fit = SurrogateFit { objective, corrections: &corrections };
        let (from, count) = (Solution::at(&fit, params.concat()), params[0].len());
        let Some((next, _)) = BACKTRACKING.descend(&fit, &from, |index| damping[index / count])
        else {
            break;
        };
        let found = render(objective, trials, fit.by_octave(&next.x), &corrections)?;
        let before = params.clone();
        for octave in objective.octaves() {
            let cost = objective.cost(octave, &found.params, Some(&found.corrections[octave]));
            let is_kept =
                cost < 1.1 * objective.cost(octave, &before, Some(&corrections[octave])) + 1.0;
            if is_kept {
                params[octave].clone_from(&found.params[octave]);
                corrections[octave].clone_from(&found.corrections[octave]);
            } else {
                corrections[octave].broyden.clone_from(&found.corrections[octave].broyden);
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

/// Measures, by finite differences of renders, the Jacobian columns of the octaves in `groups`.
fn probe(
    objective: &RoomObjective<'_>,
    trials: &dyn TrialRenderer,
    groups: &[Vec<usize>],
    found: &mut RenderedPoint,
) -> Result<()> {
    let probes: Vec<_> = groups
        .iter()
        .flat_map(|group| (0..found.params[0].len()).map(move |param| (group, param)))
        .collect();
    let broyden = parallel::map(&probes, |&(group, param)| -> Result<Vec<_>> {
        let mut probed = found.params.clone();
        group.iter().for_each(|&octave| probed[octave][param] += SHORT_STEP_DB);
        let measured = trials.read(&probed)?;
        let of_octave = |octave: usize| {
            objective.broyden(octave, &found.corrections[octave], &probed, &measured[octave])
        };
        Ok(objective.octaves().into_iter().map(of_octave).collect())
    });
    for of_probe in broyden {
        found
            .corrections
            .iter_mut()
            .zip(of_probe?)
            .for_each(|(correction, broyden)| correction.apply(broyden));
    }
    Ok(())
}
