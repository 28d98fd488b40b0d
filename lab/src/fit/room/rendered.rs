//! The fit as a problem for the solver: renders give its costs, and correct the surrogate.

use velour_acoustics::least_squares::{LeastSquaresProblem, SeparableProblem};
use velour_files::{Failure, Result};

use super::layout::OctaveParams;
use super::metrics::OctaveMetrics;
use super::objective::{ModelCorrection, RoomObjective, SHORT_STEP_DB, SurrogateFit};
use crate::parallel;

/// A descent takes at least so many trials.
pub const MIN_TRIALS: usize = 3;
/// For each channel, the cost of an octave beyond which other starts, networks or probes are tried.
pub const STUBBORN_COST: f64 = 20.0;
/// A descent in all octaves ends when no more than these are missed.
const FEW_OCTAVES: usize = 2;

/// Renders and measures a set of parameters, for as long as the budget lasts.
pub trait TrialRenderer: Sync {
    /// How many trials can still read these octaves, if so many that read all are kept back.
    fn left(&self, kept_back: usize, octaves: &[usize]) -> usize;
    fn read(&self, params: &OctaveParams, octaves: &[usize]) -> Result<Vec<OctaveMetrics>>;
}

/// Parameters that have been rendered.
#[derive(Clone)]
pub struct RenderedPoint {
    pub params: OctaveParams,
    /// The octaves whose errors are still over their tolerances.
    pub unconverged: Vec<usize>,
    pub corrections: Vec<ModelCorrection>,
}

impl RenderedPoint {
    pub fn cost(&self, objective: &RoomObjective<'_>) -> f64 {
        objective.whole_cost(&self.params, &self.corrections)
    }

    /// The octaves that are so far off that more work may pay.
    pub fn stubborn(&self, objective: &RoomObjective<'_>) -> Vec<usize> {
        let limit = STUBBORN_COST * objective.layout.channels as f64;
        let cost =
            |octave: usize| objective.cost(octave, &self.params, self.corrections.get(octave));
        self.unconverged.iter().copied().filter(|&octave| cost(octave) > limit).collect()
    }
}

/// The problem whose costs are those of a render, with a block for each octave. Its model is the
/// surrogate, corrected by the renders so far.
pub struct RenderedFit<'a> {
    objective: &'a RoomObjective<'a>,
    trials: &'a dyn TrialRenderer,
    /// The trials that it leaves to later stages.
    kept_back: usize,
    /// In each octave, the render that the solver has kept.
    kept: RenderedPoint,
    latest: RenderedPoint,
    best: RenderedPoint,
    renders: usize,
    failure: Option<Failure>,
}

impl<'a> RenderedFit<'a> {
    pub fn new(
        objective: &'a RoomObjective<'a>,
        trials: &'a dyn TrialRenderer,
        kept_back: usize,
        start: RenderedPoint,
    ) -> Self {
        let [kept, latest, best] = [start.clone(), start.clone(), start];
        Self { objective, trials, kept_back, kept, latest, best, renders: 0, failure: None }
    }

    /// The render with the least cost, unless one has failed.
    pub fn best(self) -> Result<RenderedPoint> {
        self.failure.map_or(Ok(self.best), Err)
    }

    /// Whether what is left is for a descent in fewer octaves, whose trials are quicker.
    fn is_done(&self) -> bool {
        let RoomObjective { free, targets, .. } = self.objective;
        let missed = self.best.unconverged.iter().filter(|octave| free.contains(octave)).count();
        let is_whole = free.len() == targets.len();
        self.renders >= MIN_TRIALS && missed <= if is_whole { FEW_OCTAVES } else { 0 }
    }
}

impl SeparableProblem for RenderedFit<'_> {
    fn block_of(&self, parameter: usize) -> usize {
        self.objective.octave_of(parameter)
    }

    fn model(&self) -> impl LeastSquaresProblem {
        SurrogateFit { objective: self.objective, corrections: &self.kept.corrections }
    }

    fn modelled_costs(&self, x: &[f64]) -> Vec<f64> {
        self.objective.costs(&self.objective.by_octave(x), &self.kept.corrections)
    }

    fn evaluate(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let objective = self.objective;
        if self.is_done() || self.trials.left(self.kept_back, objective.counted) == 0 {
            return None;
        }
        let found = render(objective, self.trials, objective.by_octave(x), Some(&self.kept));
        self.latest = found.map_err(|failure| self.failure = Some(failure)).ok()?;
        self.renders += 1;
        if self.latest.cost(objective) < self.best.cost(objective) {
            self.best = self.latest.clone();
        }
        Some(objective.costs(&self.latest.params, &self.latest.corrections))
    }

    /// A step that is taken back still corrects the Jacobian.
    fn keep(&mut self, is_kept: &[bool]) {
        let corrections = self.kept.corrections.iter_mut().zip(&self.latest.corrections);
        for ((own, latest), &is_kept) in corrections.zip(is_kept) {
            match is_kept {
                true => own.clone_from(latest),
                false => own.broyden.clone_from(&latest.broyden),
            }
        }
    }
}

/// Measures the octaves that count. The others keep what `earlier` has of them, and all
/// keep its Broyden updates.
pub fn render(
    objective: &RoomObjective<'_>,
    trials: &dyn TrialRenderer,
    params: OctaveParams,
    earlier: Option<&RenderedPoint>,
) -> Result<RenderedPoint> {
    let octaves = objective.counted;
    let (mut corrections, mut unconverged) = earlier
        .map_or_else(Default::default, |own| (own.corrections.clone(), own.unconverged.clone()));
    unconverged.retain(|octave| !octaves.contains(octave));
    for (&octave, measured) in octaves.iter().zip(trials.read(&params, octaves)?) {
        let mut correction = objective.calibrate(octave, &params, &measured);
        match corrections.get_mut(octave) {
            Some(earlier) => {
                let update = objective.broyden(octave, earlier, &params, &measured);
                correction.broyden = std::mem::take(&mut earlier.broyden);
                correction.apply(update);
                *earlier = correction;
            }
            None => corrections.push(correction),
        }
        unconverged.extend(
            objective.targets[octave].is_missed_by(&measured, objective.stage).then_some(octave),
        );
    }
    unconverged.sort_unstable();
    Ok(RenderedPoint { unconverged, params, corrections })
}

/// Measures, by finite differences of renders, the Jacobian columns of the octaves in `groups`.
pub fn probe(
    objective: &RoomObjective<'_>,
    trials: &dyn TrialRenderer,
    groups: &[Vec<usize>],
    found: &mut RenderedPoint,
) -> Result<()> {
    let probes: Vec<_> = groups
        .iter()
        .flat_map(|group| (0..objective.layout.octave_params()).map(move |param| (group, param)))
        .collect();
    let broyden = parallel::map(&probes, |&(group, param)| -> Result<Vec<_>> {
        let mut probed = found.params.clone();
        group.iter().for_each(|&octave| probed[octave][param] += SHORT_STEP_DB);
        let octaves = objective.reached_by(group);
        let of_octave = |(&octave, measured): (&usize, OctaveMetrics)| {
            (octave, objective.broyden(octave, &found.corrections[octave], &probed, &measured))
        };
        Ok(octaves.iter().zip(trials.read(&probed, &octaves)?).map(of_octave).collect())
    });
    for of_probe in broyden {
        of_probe?.into_iter().for_each(|(octave, update)| found.corrections[octave].apply(update));
    }
    Ok(())
}
