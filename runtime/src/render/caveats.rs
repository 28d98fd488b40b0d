//! What to know before a patch's impulse response is loaded into a convolver.

use velour_core::call::Value;
use velour_core::contract::InstructionSet;
use velour_core::data::Dimension;
use velour_core::engine::Engine;
use velour_files::Notices;
use velour_patchlang::CompiledPatch;

use crate::linearity::{has_only_lti_parts, is_linear, is_time_invariant};

/// The dry impulse is a sample above −60 dB, and the frames after it sum to a small share of that.
const MIN_DRY_GAIN: f32 = 1e-3;
const FOLLOWING_FRAMES: usize = 4;
const MAX_FOLLOWING_SHARE: f32 = 0.25;

/// Says if the impulse response holds the dry impulse, and warns if it does not describe the patch.
pub fn report_caveats(patch: &CompiledPatch, instructions: InstructionSet, notices: &Notices) {
    let circuit = patch.program.circuit();
    if circuit.input_channels == 0 {
        return;
    }
    let mix = patch.param("mix").ok().and_then(|param| match &param.value {
        Value::Quantity(mix) => mix.amount_in(Dimension::NUMBER),
        _ => None,
    });
    // What passes straight through a fully wet patch, as through an allpass, is part of its effect.
    if let Some(gain) = dry_gain(patch, instructions).filter(|_| mix != Some(1.0)) {
        let advice = if mix.is_some() { "; set `mix` to 1 for the wet sound alone" } else { "" };
        let level_db = 20.0 * gain.log10();
        notices.note(format!("the response holds the dry impulse, at {level_db:+.1} dB{advice}"));
    }
    if has_only_lti_parts(circuit) {
        return;
    }
    if !is_linear(circuit, instructions) {
        notices.warn(
            "the patch is not linear, so this response holds only for a full-scale impulse; \
             convolving with it will not sound like the patch"
                .into(),
        );
    }
    if !is_time_invariant(circuit, instructions) {
        notices.warn(
            "the patch is not time-invariant, so this response holds only for one moment; \
             convolving with it loses the modulation"
                .into(),
        );
    }
}

/// The height of a lone sample at the start of the response, or at the patch's latency.
fn dry_gain(patch: &CompiledPatch, instructions: InstructionSet) -> Option<f32> {
    let mut engine = Engine::new(patch.program.circuit(), instructions);
    let (inputs, outputs) = (engine.input_channels(), engine.output_channels());
    let latency = patch.program.first_output_latency_frames().round() as usize;
    let frames = latency + 1 + FOLLOWING_FRAMES;
    let (mut impulse, mut response) = (vec![0.0; frames * inputs], vec![0.0; frames * outputs]);
    impulse[..inputs].fill(1.0);
    engine.process(&impulse, &mut response).ok()?;
    let lone = |place: usize| {
        let after = (1..=FOLLOWING_FRAMES).map(|frame| response[place + frame * outputs].abs());
        let height = response[place].abs();
        (height >= MIN_DRY_GAIN && after.sum::<f32>() <= MAX_FOLLOWING_SHARE * height)
            .then_some(height)
    };
    (0..outputs).chain(latency * outputs..(latency + 1) * outputs).filter_map(lone).reduce(f32::max)
}
