//! Whether a patch is linear and time-invariant (LTI), so that its impulse response describes it.
//!
//! A circuit of LTI parts is. Any other is tried on noise, because a part that could modulate or
//! distort may be turned off.

use velour_acoustics::random::Random;
use velour_core::Circuit;
use velour_core::circuit::InputReach;
use velour_core::contract::{InstructionSet, peak};
use velour_core::engine::Engine;

const BLOCK_FRAMES: usize = 1024;
/// Outputs count as equal within 80 dB of their peak.
const TOLERANCE: f32 = 1e-4;
/// The noise passes full scale, where clippers begin.
const NOISE_PEAK: f64 = 2.0;
/// About −60 dB. A power of two scales exactly, and the sign shows up rectifiers.
const QUIET_GAIN: f32 = -1.0 / 1024.0;
/// No common LFO has this as a multiple of its period.
const SHIFT_S: f64 = 0.373_717;
const SHORT_TRIAL_S: f64 = 1.0;
/// For a slow LFO to move, or a long delay to be crossed.
const LONG_TRIAL_S: f64 = 10.0;

/// A proof, where the other functions are trials.
pub fn has_only_lti_parts(circuit: &Circuit) -> bool {
    let mut live = circuit.parts.iter().zip(circuit.live_parts()).filter(|part| part.1);
    live.all(|(part, _)| part.rate == circuit.input_rate(part) && part.linear_paths().is_some())
}

/// Whether scaling the input only scales the output.
pub fn is_linear(circuit: &Circuit, instructions: InstructionSet) -> bool {
    let engines = [(); 2].map(|()| Engine::new(circuit, instructions));
    agree(circuit, engines, QUIET_GAIN, SHORT_TRIAL_S)
}

/// Whether delaying the input only delays the output.
pub fn is_time_invariant(circuit: &Circuit, instructions: InstructionSet) -> bool {
    let reach = InputReach::of(circuit);
    let has_source = reach.source_frames.is_some();
    // A constant is a step at frame 0, which filters need time to get over.
    let rest_s = if reach.has_offsets && !has_source { LONG_TRIAL_S } else { 0.0 };
    let engines = [rest_s, rest_s + SHIFT_S].map(|silent_s| {
        let mut engine = Engine::new(circuit, instructions);
        let silence = vec![0.0; BLOCK_FRAMES * circuit.input_channels];
        let mut output = vec![0.0; BLOCK_FRAMES * circuit.output_channels];
        let frames = (silent_s * circuit.rate.hertz()) as usize;
        for start in (0..frames).step_by(BLOCK_FRAMES) {
            let samples = (frames - start).min(BLOCK_FRAMES) * circuit.output_channels;
            _ = engine.process(&silence, &mut output[..samples]);
        }
        engine
    });
    agree(circuit, engines, 1.0, if has_source { LONG_TRIAL_S } else { SHORT_TRIAL_S })
}

/// Whether an oscillator, noise or a recording of its own makes the patch vary in time.
pub(crate) fn is_modulated_by_a_source(circuit: &Circuit, instructions: InstructionSet) -> bool {
    InputReach::of(circuit).source_frames.is_some() && !is_time_invariant(circuit, instructions)
}

/// Feeds both engines the same noise, the second times `gain`, and compares their outputs likewise.
fn agree(circuit: &Circuit, mut engines: [Engine; 2], gain: f32, seconds: f64) -> bool {
    let rate_hz = circuit.rate.hertz();
    let frames = seconds * rate_hz + (circuit.memory_frames() as f64).min(LONG_TRIAL_S * rate_hz);
    let mut outputs = [(); 2].map(|()| vec![0.0; BLOCK_FRAMES * circuit.output_channels]);
    let (mut random, mut loudest, mut error) = (Random::new(0, 0), 0f32, 0f32);
    for _ in 0..(frames as usize).div_ceil(BLOCK_FRAMES) {
        let noise = |_| (NOISE_PEAK * (2.0 * random.uniform() - 1.0)) as f32;
        let input: Vec<f32> = (0..BLOCK_FRAMES * circuit.input_channels).map(noise).collect();
        let scaled: Vec<f32> = input.iter().map(|sample| sample * gain).collect();
        let first = engines[0].process(&input, &mut outputs[0]);
        let second = engines[1].process(&scaled, &mut outputs[1]);
        if first.is_err() || second.is_err() {
            break;
        }
        loudest = loudest.max(peak(&outputs[0]));
        let pairs = outputs[0].iter().zip(&outputs[1]);
        error = pairs.fold(error, |most, (one, other)| (one - other / gain).abs().max(most));
    }
    error <= TOLERANCE * loudest
}
