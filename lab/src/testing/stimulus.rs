//! The input signals of tests. Stored goldens depend on these, so they must never change.

use std::f64::consts::TAU;

use velour_acoustics::random::Random;
use velour_acoustics::sweep::Sweep;
use velour_core::contract::InstructionSet;
use velour_core::data::Time;
use velour_core::rate::SampleRate;
use velour_files::portable_paths::resolve_spelling;
use velour_files::stream::{self, BoxedStream, Clip};
use velour_files::{Result, inputs};
use velour_patchlang::CompiledPatch;
use velour_patchlang::testing::Stimulus;
use velour_runtime::CachingCompiler;
use velour_runtime::instance::LivePatch;
use velour_runtime::render::{RenderLength, RenderOptions, Rendering};

const AMPLITUDE: f64 = 0.5;
const SWEEP_FROM_HZ: f64 = 20.0;
const SWEEP_TO_CYCLES: f64 = 0.45;
const TONE_HZ: f64 = 440.0;
const TONE_FADE_S: f64 = 0.01;

/// For `length`, or until it has rung out.
pub(crate) fn render(
    compiler: &CachingCompiler,
    patch: &CompiledPatch,
    stimulus: &Stimulus,
    length: Option<Time>,
    instructions: InstructionSet,
) -> Result<Clip> {
    let ending = length.map_or(RenderLength::RungOut, |length| {
        RenderLength::Length(SampleRate::new(patch.rate_hz).whole_samples(length) as u64)
    });
    let input = open(stimulus, patch.rate_hz, compiler)?;
    let mut options = RenderOptions::new(ending, instructions, compiler.notices.clone());
    let live = LivePatch::compiled(patch.clone(), compiler.clone());
    let patch = options.automate(live, patch.automation.clone())?;
    Clip::collect(&mut Rendering::new(patch, input, "the test's input", options)?)
}

/// Noise, the tone and the sweep last for a second.
fn open(stimulus: &Stimulus, rate_hz: u32, compiler: &CachingCompiler) -> Result<BoxedStream> {
    let (frames, mut random) = (rate_hz as usize, Random::new(0, 0));
    let full_scale: Vec<f64> = match stimulus {
        Stimulus::Impulse => return Ok(Clip::impulse(rate_hz).into_stream()),
        Stimulus::Audition => return Ok(stream::audition(rate_hz).into_stream()),
        Stimulus::File(path) => {
            inputs::record(&resolve_spelling(path));
            return Ok(Box::new(compiler.sources().open_audio(path, &compiler.notices)?));
        }
        Stimulus::Noise => (0..frames).map(|_| 2.0 * random.uniform() - 1.0).collect(),
        Stimulus::Tone => {
            (0..frames).map(|frame| tone(frame as f64 / f64::from(rate_hz))).collect()
        }
        Stimulus::Sweep => {
            Sweep { low: SWEEP_FROM_HZ / f64::from(rate_hz), high: SWEEP_TO_CYCLES, frames }
                .samples()
        }
    };
    Ok(Clip::from_channels(
        rate_hz,
        &[full_scale.iter().map(|sample| AMPLITUDE * sample).collect()],
    )
    .into_stream())
}

fn tone(seconds: f64) -> f64 {
    let fade = (seconds.min(1.0 - seconds) / TONE_FADE_S).min(1.0);
    (TAU * TONE_HZ * seconds).sin() * (TAU / 4.0 * fade).sin().powi(2)
}
