//! A patch's impulse response.

use velour_core::data::Response;
use velour_core::host_option::HostOption;
use velour_files::Result;
use velour_files::stream::{BoxedStream, Clip, Format};
use velour_patchlang::CompiledPatch;

use super::options::RenderOptions;
use super::rendering::Rendering;

const NAME: &str = "the patch's response";

/// Where the impulse goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImpulseTarget {
    AllInputs,
    /// One after the other. The result has all outputs for the first input, and then for the next.
    EachInput,
}

/// For a user, who may not expect that all inputs get the impulse at once.
pub fn responses(
    patch: CompiledPatch,
    impulse_target: ImpulseTarget,
    rate_hz: u32,
    options: RenderOptions,
) -> Result<BoxedStream> {
    let (inputs, outputs) =
        (patch.program.circuit().input_channels, patch.program.circuit().output_channels);
    if impulse_target == ImpulseTarget::AllInputs || inputs < 2 {
        if inputs > 1 {
            options.notices.note(format!(
                "the patch's {inputs} input channels get the impulse at once, so whatever differs between them is silent; \
                 {} gives a response for each", options.notices.spell(HostOption::EachInput)
            ));
        }
        return impulse_response(patch, rate_hz, options);
    }
    let mut channels = Vec::new();
    for input in 0..inputs {
        let format = Format { rate_hz: patch.rate_hz, channels: inputs };
        let impulse =
            Clip { format, samples: (0..inputs).map(|own| f32::from(own == input)).collect() };
        let mut rendering =
            Rendering::new(patch.clone(), impulse.into_stream(), "the impulse", options.clone())?;
        let response = Clip::collect(&mut rendering)?;
        Response::check_size(inputs * outputs, response.frames() as f64)?;
        channels.extend(response.channels());
    }
    let all = Clip::from_channels(patch.rate_hz, &channels);
    Ok(all.as_filter_at(rate_hz, NAME, &options.notices)?.into_stream())
}

/// The response to a unit impulse on every input channel, as a filter at `rate_hz`.
pub fn impulse_response(
    patch: CompiledPatch,
    rate_hz: u32,
    options: RenderOptions,
) -> Result<BoxedStream> {
    let (is_own_rate, notices) = (patch.rate_hz == rate_hz, options.notices.clone());
    let impulse = Clip::impulse(patch.rate_hz).into_stream();
    let mut rendering = Rendering::new(patch, impulse, "the impulse", options)?;
    if is_own_rate {
        return Ok(Box::new(rendering));
    }
    Ok(Clip::collect(&mut rendering)?.as_filter_at(rate_hz, NAME, &notices)?.into_stream())
}
