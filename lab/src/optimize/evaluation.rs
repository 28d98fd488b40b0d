//! Compiles, renders and measures the patch at one set of values.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use velour_acoustics::measure::{Provenance, power_db};
use velour_core::Fault;
use velour_core::contract::InstructionSet;
use velour_files::stream::Clip;
use velour_files::{Failure, Notices, Result};
use velour_linear::stability::{Effort, Stability};
use velour_patchlang::testing::{Expectation, Stimulus};
use velour_patchlang::{CompiledPatch, ParamId, Severity};
use velour_runtime::compiler::{BaseValues, DEFAULT_RATE_HZ};
use velour_runtime::{CachingCompiler, stability};

use super::aims::{Aims, for_test};
use super::likeness::Likeness;
use super::outcome::Outcome;
use super::variables::Values;
use crate::subject::origin_of_render;
use crate::testing::{figures, stimulus};

#[derive(Clone)]
pub struct Evaluation {
    /// Of each figure to minimise or maximise, in its worst channel.
    pub extremes: Vec<f64>,
    pub likeness: Option<Likeness>,
    pub expectations: Vec<Outcome>,
    pub energy_db: f64,
    pub stability: Stability,
    /// As it was rendered, and with its own defaults for all that does not vary.
    decays: [bool; 2],
    /// In nanoseconds on a desktop CPU.
    pub work: f64,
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
    /// It is spent on candidates that are then refused too.
    stability_work: AtomicU64,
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
        let bench =
            Bench { compiler, rate_hz: patch.rate_hz, instructions, stability_work: 0.into() };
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
        let decays = found.decays.iter().zip(self.start.decays).all(|(&own, start)| own || !start);
        (decays && found.energy_db.is_finite() && count(&found) == count(&self.start))
            .then_some(found)
    }

    /// In all so far, in nanoseconds on a desktop CPU.
    pub fn stability_work(&self) -> f64 {
        self.bench.stability_work.load(Relaxed) as f64
    }

    /// As [`Self::evaluate`], without a render.
    pub fn compile(&self, values: &Values) -> Option<(CachingCompiler, CompiledPatch)> {
        let (compiler, patch, _) = self
            .bench
            .compile(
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

impl Bench {
    /// It fails if the patch grows, or is not as surely stable as `limit`.
    fn compile(
        &self,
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
        self.stability_work.fetch_add(loops.iter().map(|own| own.work as u64).sum(), Relaxed);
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

    fn measure(
        &self,
        aims: &Aims,
        values: &Values,
        limit: Option<Stability>,
    ) -> Result<Evaluation> {
        let (compiler, patch, stability) =
            self.compile(self.compiler.clone(), values, self.rate_hz, limit)?;
        let is_plain = compiler.settings.is_empty() && compiler.base_values == BaseValues::Stored;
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
        let rings_out = |clip: &Clip| origin_of_render(clip) == Provenance::WholeRender;
        let mut is_safe_at_defaults = true;
        if !is_plain {
            // The values become the defaults, so they must be safe beside the other defaults too.
            let mut plain = self.compiler.clone();
            (plain.settings, plain.base_values) = (Vec::new(), BaseValues::Stored);
            is_safe_at_defaults = match self.compile(plain, values, self.rate_hz, None) {
                Ok((compiler, patch, Stability::Unknown(_))) => {
                    render(&compiler, &patch, &Stimulus::Impulse, None)
                        .is_ok_and(|clip| rings_out(&clip))
                }
                Err(Failure::Fault(_)) => false,
                // A list may fit only the settings that it was given with.
                _ => true,
            };
        }
        let mut expectations = Vec::new();
        for aim in &aims.tests {
            let (compiler, own, verdict) =
                self.compile(for_test(&self.compiler, aim.index), values, DEFAULT_RATE_HZ, None)?;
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
                        Outcome::of_stability(is_met)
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
            decays: [rings_out(&response), is_safe_at_defaults],
            work,
        })
    }
}
