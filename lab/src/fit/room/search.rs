//! The stages of the optimisation: on the surrogate alone, then on renders, and last with finite
//! differences of renders for the octaves that have not converged.

use velour_acoustics::least_squares::{Backtracking, LevenbergMarquardt};
use velour_files::Result;

use super::layout::OctaveParams;
use super::metrics::FitStage;
use super::objective::{RoomObjective, SurrogateFit};
use super::rendered::{
    MIN_TRIALS, RenderedFit, RenderedPoint, STUBBORN_COST, TrialRenderer, probe, render,
};

/// The damping is the cost of a step of 1 dB.
const ON_SURROGATE: LevenbergMarquardt = LevenbergMarquardt {
    max_iterations: 40,
    backtracking: Backtracking::Damping(&[1.0, 5.0, 25.0, 200.0, 3000.0]),
    initial_damping: 10.0,
    damping_range: 0.02..=10.0,
    damping_decay: 0.5,
    tolerance: MIN_GAIN,
};
const ON_RENDERS: LevenbergMarquardt = LevenbergMarquardt {
    max_iterations: 100,
    initial_damping: 0.3,
    damping_range: 0.02..=f64::INFINITY,
    damping_decay: 0.7,
    ..ON_SURROGATE
};
const LEVELS_ON_RENDERS: LevenbergMarquardt =
    LevenbergMarquardt { initial_damping: 1.0, ..ON_RENDERS };
/// The trials that are kept for the last stage.
const LEVEL_TRIALS: usize = 7;
/// Those up to 250 Hz.
const LOW_OCTAVES: usize = 3;
/// A descent ends after this many steps in a row that gain less than a share.
const PATIENCE: usize = 5;
const SURROGATE_PATIENCE: usize = 3;
const MIN_GAIN: f64 = 0.02;
/// Parameters are probed again only if the last time left less than this share of the cost.
const WORTH_PROBING: f64 = 0.85;

/// A first descent from the parameters that [`on_surrogate`] gave: in all octaves, and then in those
/// that have not converged.
pub fn shape(
    objective: &RoomObjective<'_>,
    trials: &dyn TrialRenderer,
    start: OctaveParams,
) -> Result<RenderedPoint> {
    let found = descend(objective, trials, render(objective, trials, start, None)?)?;
    let (free, counted) = (found.unconverged.clone(), objective.reached_by(&found.unconverged));
    if free.is_empty() {
        return Ok(found);
    }
    descend(&RoomObjective { free: &free, counted: &counted, ..*objective }, trials, found)
}

/// Tries other networks on the octaves that `found` misses, and on the lowest, where chance counts most.
/// Those start from `start` again. It gives the result if that is better there.
pub fn rival(
    objective: &RoomObjective<'_>,
    trials: &dyn TrialRenderer,
    found: &RenderedPoint,
    start: &OctaveParams,
) -> Result<Option<RenderedPoint>> {
    let stubborn = found.stubborn(objective);
    let is_free = |octave: &usize| *octave < LOW_OCTAVES || stubborn.contains(octave);
    let free: Vec<usize> = objective.octaves().into_iter().filter(is_free).collect();
    let (objective, mut fresh) =
        (RoomObjective { free: &free, counted: &free, ..*objective }, found.clone());
    free.iter().for_each(|&octave| fresh.params[octave].clone_from(&start[octave]));
    let mut first = render(&objective, trials, fresh.params.clone(), Some(&fresh))?;
    first.corrections.iter_mut().for_each(|correction| correction.broyden.clear());
    let own = descend(&objective, trials, first)?;
    Ok((own.cost(&objective) < found.cost(&objective)).then_some(own))
}

/// The last stage, which gives C80 and the levels their full weight. The patch may have changed since
/// `found` was rendered.
pub fn finish(
    objective: &RoomObjective<'_>,
    trials: &dyn TrialRenderer,
    found: &RenderedPoint,
) -> Result<RenderedPoint> {
    let objective = RoomObjective { stage: FitStage::Levels, ..*objective };
    let start = render(&objective, trials, found.params.clone(), Some(found))?;
    polish(&objective, trials, descend(&objective, trials, start)?)
}

/// Descends in the octaves that have not converged, and measures their Jacobians when that stalls.
fn polish(
    objective: &RoomObjective<'_>,
    trials: &dyn TrialRenderer,
    mut best: RenderedPoint,
) -> Result<RenderedPoint> {
    for round in 0.. {
        let (free, counted) = (best.unconverged.clone(), objective.reached_by(&best.unconverged));
        let objective = RoomObjective { free: &free, counted: &counted, ..*objective };
        let before = best.cost(&objective);
        // An octave reaches only its neighbours, so every third one is probed in the same render.
        let group = |third: usize| free.iter().copied().filter(|own| own % 3 == third).collect();
        let groups =
            Vec::from_iter((0..3).map(group).filter(|group: &Vec<usize>| !group.is_empty()));
        let probes = if round > 0 { groups.len() * objective.layout.octave_params() } else { 0 };
        let is_close = round > 0 && best.stubborn(&objective).is_empty();
        if free.is_empty() || is_close || trials.left(0, &counted) < probes + MIN_TRIALS {
            break;
        }
        if probes > 0 {
            probe(&objective, trials, &groups, &mut best)?;
        }
        best = descend(&objective, trials, best)?;
        if probes > 0 && best.cost(&objective) > WORTH_PROBING * before {
            break;
        }
    }
    Ok(best)
}

/// From the best of some `guesses` for each octave, and then from each of `restarts` in the octaves
/// that are still far off.
pub fn on_surrogate(
    objective: &RoomObjective<'_>,
    guesses: &[OctaveParams],
    restarts: &[OctaveParams],
) -> OctaveParams {
    let best_guess = |octave: usize| {
        let costs =
            guesses.iter().map(|guess| (objective.cost(octave, guess, None), &guess[octave]));
        costs
            .min_by(|one, other| one.0.total_cmp(&other.0))
            .map_or(Vec::new(), |best| best.1.clone())
    };
    let solved = |objective: &RoomObjective<'_>, start: OctaveParams| {
        let mut fit = SurrogateFit { objective, corrections: &[] };
        let solution =
            ON_SURROGATE.minimise_by_blocks(&mut fit, start.concat(), SURROGATE_PATIENCE);
        objective.by_octave(&solution.x)
    };
    let mut best = solved(objective, objective.octaves().into_iter().map(best_guess).collect());
    for restart in restarts {
        let limit = STUBBORN_COST * objective.layout.channels as f64;
        let is_far = |&octave: &usize| objective.cost(octave, &best, None) > limit;
        let free: Vec<usize> = objective.octaves().into_iter().filter(is_far).collect();
        if free.is_empty() {
            break;
        }
        let (counted, mut start) = (objective.reached_by(&free), best.clone());
        free.iter().for_each(|&octave| start[octave].clone_from(&restart[octave]));
        let found = solved(&RoomObjective { free: &free, counted: &counted, ..*objective }, start);
        // Neighbours have moved together, so they are taken or left together.
        for run in free.chunk_by(|one, next| one + 1 == *next) {
            let mut mixed = best.clone();
            run.iter().for_each(|&octave| mixed[octave].clone_from(&found[octave]));
            if objective.whole_cost(&mixed, &[]) < objective.whole_cost(&best, &[]) {
                best = mixed;
            }
        }
    }
    best
}

fn descend(
    objective: &RoomObjective<'_>,
    trials: &dyn TrialRenderer,
    start: RenderedPoint,
) -> Result<RenderedPoint> {
    let (solver, kept_back) = match objective.stage {
        FitStage::Shape => (ON_RENDERS, LEVEL_TRIALS),
        FitStage::Levels => (LEVELS_ON_RENDERS, 0),
    };
    let (x, mut fit) =
        (start.params.concat(), RenderedFit::new(objective, trials, kept_back, start));
    solver.minimise_by_blocks(&mut fit, x, PATIENCE);
    fit.best()
}
