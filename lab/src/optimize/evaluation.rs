//! Compiles, renders and measures the patch at one set of values.

use std::ops::{Bound, RangeBounds};

use velour_acoustics::measure::{Provenance, power_db};
use velour_core::Fault;
use velour_core::contract::InstructionSet;
use velour_core::data::Dimension;
use velour_files::stream::Clip;
use velour_files::{Failure, Notices, Result};
use velour_linear::stability::{Effort, Stability};
use velour_patchlang::testing::{Expectation, FigureAssertion, Stimulus};
use velour_patchlang::{CompiledPatch, ParamId, Severity};
use velour_runtime::compiler::{BaseValues, DEFAULT_RATE_HZ};
use velour_runtime::{CachingCompiler, stability};

use super::aims::{Aims, for_test};
use super::likeness::Likeness;
use super::variables::Values;
use crate::subject::origin_of_render;
use crate::testing::{figures, stimulus};

/// The distance of a figure that cannot be measured.
const FAR: f64 = 50.0;

#[derive(Clone)]
pub struct Evaluation {
    /// Of each figure to minimise or maximise, in its worst channel.
    pub extremes: Vec<f64>,
    pub likeness: Option<Likeness>,
    pub expectations: Vec<Outcome>,
    pub energy_db: f64,
    pub stability: Stability,
    rings_out: bool,
    /// In nanoseconds on a desktop CPU.
    pub work: f64,
}

/// One expectation of a test.
#[derive(Clone)]
pub struct Outcome {
    /// `None` for stability.
    pub claim: Option<FigureAssertion>,
    /// Of the worst channel.
    pub amount: Option<f64>,
    pub is_met: bool,
    /// How far each channel is outside the bounds, in tolerances. It is negative inside them.
    pub distances: Vec<f64>,
}

pub struct Evaluator<'a> {
    pub aims: &'a Aims,
    pub start: Evaluation,
    bench: Bench,
}

struct Bench {
    compiler: CachingCompiler,
    rate_hz: u32,
    instructions: InstructionSet,
}

impl<'a> Evaluator<'a> {
    /// `compiler` has just compiled `patch`, which has these `values`.
    pub fn new(
        aims: &'a Aims,
        compiler: &CachingCompiler,
        patch: &CompiledPatch,
        values: Values,
        instructions: InstructionSet,
    ) -> Result<Self> {
        let mut growing = stability::warnings(patch, &stability::of(patch, Effort::Quick));
        if !growing.is_empty() {
            for warning in &mut growing {
                (warning.severity, warning.hint) = (
                    Severity::Error,
                    Some("start from values at which the patch is stable".into()),
                );
            }
            return Err(Failure::Patch(growing));
        }
        let mut compiler = compiler.clone();
        (compiler.notices, compiler.keeps_fft_plans) = (Notices::ignored(), true);
        let bench = Bench { compiler, rate_hz: patch.rate_hz, instructions };
        Ok(Self { aims, start: bench.measure(aims, &values, None)?, bench })
    }

    /// `None` if the patch does not compile or cannot be measured, or is less stable than at the start.
    pub fn evaluate(&self, values: &Values) -> Option<Evaluation> {
        let found = self.bench.measure(self.aims, values, Some(self.start.stability)).ok()?;
        let count = |own: &Evaluation| {
            let distances = own.expectations.iter().map(|own| own.distances.len());
            (distances.collect::<Vec<_>>(), own.likeness.as_ref().map(|own| own.residuals.len()))
        };
        // Where a loop is not linear, only its render can tell.
        let decays = found.rings_out || !self.start.rings_out;
        (decays && found.energy_db.is_finite() && count(&found) == count(&self.start))
            .then_some(found)
    }

    /// The same without a render.
    pub fn compile(&self, values: &Values) -> Option<(CachingCompiler, CompiledPatch)> {
        let (compiler, patch, _) = compile(
            self.bench.compiler.clone(),
            values,
            self.bench.rate_hz,
            Some(self.start.stability),
        )
        .ok()?;
        Some((compiler, patch))
    }

    pub fn response(&self, compiler: &CachingCompiler, patch: &CompiledPatch) -> Result<Clip> {
        stimulus::render(compiler, patch, &Stimulus::Impulse, None, self.bench.instructions)
    }
}

/// Of all its channels.
pub fn energy_db(response: &Clip) -> f64 {
    power_db(response.samples.iter().map(|&sample| f64::from(sample).powi(2)).sum())
}

/// It fails if the patch grows, or is not as surely stable as `limit`.
fn compile(
    mut compiler: CachingCompiler,
    values: &Values,
    rate_hz: u32,
    limit: Option<Stability>,
) -> Result<(CachingCompiler, CompiledPatch, Stability)> {
    values
        .iter()
        .for_each(|(name, value)| compiler.put(ParamId::Param(name.clone()), value.clone()));
    let (patch, _) = compiler.recompile(rate_hz)?;
    let loops = stability::of(&patch, Effort::Quick);
    let worst = Stability::worst(loops.iter().map(|own| own.stability));
    let is_allowed = |own: Stability| match (own, limit) {
        (Stability::Unstable(_), _) => false,
        (Stability::Unknown(None), Some(limit)) => limit == own,
        (_, Some(Stability::Stable)) => own != Stability::Lossless,
        _ => true,
    };
    match loops.iter().all(|own| is_allowed(own.stability)) {
        true => Ok((compiler, patch, worst)),
        false => Err(Fault::new("the patch is unstable")
            .hint("start from values at which it is stable")
            .into()),
    }
}

impl Bench {
    fn measure(
        &self,
        aims: &Aims,
        values: &Values,
        limit: Option<Stability>,
    ) -> Result<Evaluation> {
        let (compiler, patch, stability) =
            compile(self.compiler.clone(), values, self.rate_hz, limit)?;
        let is_plain = compiler.settings.is_empty() && compiler.base_values == BaseValues::Stored;
        if !is_plain && limit.is_some() {
            // The values become the defaults, so they must be safe beside the other defaults too.
            let mut plain = self.compiler.clone();
            (plain.settings, plain.base_values) = (Vec::new(), BaseValues::Stored);
            if let Err(unstable @ Failure::Fault(_)) = compile(plain, values, self.rate_hz, None) {
                return Err(unstable);
            }
        }
        let mut work = 0.0;
        let mut render =
            |compiler: &CachingCompiler, patch: &CompiledPatch, stimulus: &Stimulus, length| {
                let clip = stimulus::render(compiler, patch, stimulus, length, self.instructions)?;
                let channels: usize =
                    patch.program.circuit().parts.iter().map(|part| part.width).sum();
                work += 1e6 + (clip.frames() * (channels / 2 + 60 * clip.format.channels)) as f64;
                Ok::<_, Failure>(clip)
            };
        let response = render(&compiler, &patch, &Stimulus::Impulse, None)?;
        let mut expectations = Vec::new();
        for aim in &aims.tests {
            let (compiler, own, verdict) =
                compile(for_test(&self.compiler, aim.index), values, DEFAULT_RATE_HZ, None)?;
            let Some(test) = &own.test else { continue };
            let is_same = aim.keeps_params
                && is_plain
                && own.rate_hz == patch.rate_hz
                && self.compiler.moved.is_empty();
            // The test's own render, and its impulse response.
            let mut clips: [Option<Clip>; 2] = [None, is_same.then(|| response.clone())];
            for (_, expectation) in &test.expectations {
                expectations.push(match expectation {
                    Expectation::Figure(claim) => {
                        let is_own = !figures::is_of_the_response(claim)
                            && (test.stimulus != Stimulus::Impulse || test.length.is_some());
                        let clip = match &mut clips[usize::from(!is_own)] {
                            Some(clip) => clip,
                            none if is_own => {
                                none.insert(render(&compiler, &own, &test.stimulus, test.length)?)
                            }
                            none => none.insert(render(&compiler, &own, &Stimulus::Impulse, None)?),
                        };
                        Outcome::of(
                            claim,
                            figures::in_each_channel(claim, clip, &own).map_err(Fault::new)?,
                        )
                    }
                    other => {
                        let is_lossless =
                            matches!(other, Expectation::Stability { is_lossless: true });
                        let is_met = verdict
                            == if is_lossless { Stability::Lossless } else { Stability::Stable };
                        Outcome {
                            claim: None,
                            amount: None,
                            is_met,
                            distances: vec![if is_met { -1.0 } else { FAR }],
                        }
                    }
                });
            }
        }
        let extremes = aims.extremes.iter().map(|aim| {
            let channels =
                figures::in_each_channel(&aim.figure, &response, &patch).map_err(Fault::new)?;
            let amounts = channels.into_iter().map(|(_, own)| own.map(|amount| aim.sign * amount));
            let amounts: std::result::Result<Vec<f64>, _> = amounts.collect();
            let amounts =
                amounts.map_err(|reason| Fault::new(format!("{} is {reason}", aim.figure)))?;
            Ok(aim.sign * amounts.into_iter().fold(f64::NEG_INFINITY, f64::max))
        });
        let origin = origin_of_render(&response);
        Ok(Evaluation {
            extremes: extremes.collect::<Result<_>>()?,
            likeness: aims.room.as_ref().map(|room| room.compare(&response, origin)),
            expectations,
            energy_db: energy_db(&response),
            stability,
            rings_out: origin == Provenance::WholeRender,
            work,
        })
    }
}

impl Outcome {
    fn of(claim: &FigureAssertion, channels: Vec<figures::ChannelFigure>) -> Self {
        let end = |bound: Bound<f64>| {
            if let Bound::Included(end) | Bound::Excluded(end) = bound { Some(end) } else { None }
        };
        let (low, high) = (end(claim.bounds.0), end(claim.bounds.1));
        let size = low.or(high).map_or(0.0, f64::abs);
        // About a just-noticeable difference, unless the test gives its own.
        let usual = match claim.quantity(0.0).dimension() {
            Dimension::LEVEL => 1.0,
            _ => (0.05 * size).max(1e-3),
        };
        let tolerance =
            low.zip(high).map_or(usual, |(low, high)| ((high - low) / 2.0).max(1e-3 * usual));
        let distance = |amount: &Option<f64>| {
            let outside = |amount: f64| {
                low.map_or(f64::MIN, |low| low - amount)
                    .max(high.map_or(f64::MIN, |high| amount - high))
            };
            amount.map_or(FAR, |amount| (outside(amount) / tolerance).clamp(-FAR, 1e3 * FAR))
        };
        let amounts: Vec<Option<f64>> =
            channels.into_iter().map(|(_, own)| own.ok().filter(|own| !own.is_nan())).collect();
        Self {
            amount: amounts
                .iter()
                .max_by(|one, other| distance(one).total_cmp(&distance(other)))
                .copied()
                .flatten(),
            is_met: amounts
                .iter()
                .all(|own| own.is_some_and(|amount| claim.bounds.contains(&amount))),
            distances: amounts.iter().map(distance).collect(),
            claim: Some(claim.clone()),
        }
    }
}
