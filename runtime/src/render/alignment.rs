//! Latency compensation in a render. Without it, the latency is reported.

use velour_core::host_option::HostOption;
use velour_files::Result;
use velour_files::stream::{BoxedStream, Format, Stream};
use velour_patchlang::CompiledPatch;

use super::options::{RenderLength, RenderOptions};
use super::rendering::Rendering;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alignment {
    /// As the patch sounds live.
    Late,
    /// Earlier by the first output's latency, and just as long.
    WithTheInput,
}

/// `input`, called `name`, through the patch.
pub fn recording(
    patch: CompiledPatch,
    input: BoxedStream,
    name: &str,
    alignment: Alignment,
    options: RenderOptions,
) -> Result<BoxedStream> {
    aligned(&patch, alignment, options, |options| {
        Rendering::new(patch.clone(), input, name, options)
    })
}

/// The rendering of `patch` that `start` begins.
pub(super) fn aligned(
    patch: &CompiledPatch,
    alignment: Alignment,
    mut options: RenderOptions,
    start: impl FnOnce(RenderOptions) -> Result<Rendering>,
) -> Result<BoxedStream> {
    let lead = lead_frames(patch, alignment, &options);
    if alignment == Alignment::Late {
        return Ok(Box::new(start(options)?));
    }
    let is_padded = options.ending == RenderLength::RungOut;
    if let RenderLength::Length(frames) | RenderLength::Tail(frames) = &mut options.ending {
        *frames += lead;
    }
    Ok(Box::new(LatencyCompensated { rendering: start(options)?, lead, dropped: 0, is_padded }))
}

/// How much earlier the output is to be. Reports the latency that this leaves.
pub(super) fn lead_frames(
    patch: &CompiledPatch,
    alignment: Alignment,
    options: &RenderOptions,
) -> u64 {
    let latency = patch.program.first_output_latency_frames();
    let (lead, milliseconds) = (latency.round() as u64, latency * 1e3 / f64::from(patch.rate_hz));
    if alignment == Alignment::WithTheInput {
        warn_of_remaining_latency(patch, lead, options);
        return lead;
    }
    if lead > 0 {
        options.notices.note(format!(
            "the patch's latency makes the output {} samples ({milliseconds:.2} ms) late; {} takes that out",
            shown(latency),
            options.notices.spell(HostOption::Align)
        ));
    }
    0
}

fn shown(frames: f64) -> f64 {
    (frames * 100.0).round() / 100.0
}

fn warn_of_remaining_latency(first: &CompiledPatch, lead: u64, options: &RenderOptions) {
    let reloads =
        options.reloads.iter().map(|reload| (&reload.patch, format!(" of {}", reload.name)));
    for (patch, place) in [(first, String::new())].into_iter().chain(reloads) {
        for port in patch.program.graph().outputs() {
            let left = shown(patch.program.latency_frames(port.signal) - lead as f64);
            if left != 0.0 {
                let way = if left > 0.0 { "late" } else { "early" };
                options.notices.warn(format!(
                    "{} takes out {lead} samples, which leaves `{}`{place} {} samples {way}",
                    options.notices.spell(HostOption::Align),
                    port.name,
                    left.abs()
                ));
            }
        }
    }
}

/// A render without its first `lead` frames.
struct LatencyCompensated {
    rendering: Rendering,
    lead: u64,
    dropped: u64,
    /// It ends when it has rung out, so silence makes up its length.
    is_padded: bool,
}

impl Stream for LatencyCompensated {
    fn format(&self) -> Format {
        self.rendering.format()
    }

    fn expected_frames(&self) -> Option<u64> {
        self.rendering.expected_frames()
    }

    fn pull(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        let (start, channels) = (samples.len(), self.format().channels);
        if !self.rendering.pull(samples)? {
            let is_padding = std::mem::take(&mut self.is_padded);
            samples.resize(start + usize::from(is_padding) * self.dropped as usize * channels, 0.0);
            return Ok(is_padding);
        }
        let frames = (self.lead - self.dropped).min(((samples.len() - start) / channels) as u64);
        samples.drain(start..start + frames as usize * channels);
        self.dropped += frames;
        Ok(true)
    }
}
