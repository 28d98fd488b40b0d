//! Renders any number of recordings through one patch, from any number of threads.

use std::sync::OnceLock;

use velour_core::Fault;
use velour_files::Result;
use velour_files::stream::{self, BoxedStream, Clip};
use velour_patchlang::CompiledPatch;

use super::alignment::{self, Alignment};
use super::options::{RenderLength, RenderOptions};
use super::pool::InstancePool;
use super::rendering::Rendering;
use super::steady_state;
use crate::linearity;

/// Each output has the bits that a render of its own would give.
pub struct Renderer {
    patch: CompiledPatch,
    options: RenderOptions,
    alignment: Alignment,
    pool: InstancePool,
    loop_method: OnceLock<LoopMethod>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum LoopMethod {
    /// By superposition, the wrapped tail is the steady state.
    Wrap,
    /// The input is repeated until the output repeats.
    Repeat,
    /// There is no steady state.
    WrapModulated,
}

impl Renderer {
    pub fn new(patch: CompiledPatch, alignment: Alignment, options: RenderOptions) -> Self {
        Self {
            patch,
            options,
            alignment,
            pool: InstancePool::default(),
            loop_method: OnceLock::new(),
        }
    }

    pub fn patch(&self) -> &CompiledPatch {
        &self.patch
    }

    /// Whether the patch, or one that is reloaded, has an input.
    pub fn has_inputs(&self) -> bool {
        let reloaded = self.options.reloads.iter().map(|reload| &reload.patch);
        reloaded.chain([&self.patch]).any(|patch| patch.program.circuit().input_channels > 0)
    }

    /// `input`, called `name`, through the patch.
    pub fn recording(&self, input: BoxedStream, name: &str) -> Result<BoxedStream> {
        alignment::aligned(&self.patch, self.alignment, self.options.clone(), |options| {
            Rendering::pooled(&self.pool, &self.patch, input, name, options)
        })
    }

    /// One period of the output, when `period` repeats for ever. That is at the patch's sample rate.
    pub fn steady_state(&self, period: &Clip, name: &str) -> Result<Clip> {
        let frames = period.frames();
        if frames == 0 {
            return Err(Fault::new(format!("{name} is empty, so it cannot be looped")).into());
        }
        let start = |input, ending, notices| {
            let options = RenderOptions { ending, notices, ..self.options.clone() };
            Rendering::pooled(&self.pool, &self.patch, input, name, options)
        };
        let notices = &self.options.notices;
        let once = start(period.clone().into_stream(), RenderLength::RungOut, notices.clone())?;
        let (mut output, rung_frames) =
            steady_state::wrapped(once.refusing_endless_tail(), frames)?;

        let method = *self.loop_method.get_or_init(|| self.choose_loop_method());
        let mut is_steady = method == LoopMethod::Wrap;
        if method == LoopMethod::Repeat {
            // Short periods are joined, or every few frames would cost an allocation.
            let count = stream::CHUNK_SAMPLES.div_ceil(period.samples.len());
            let joined = Clip { format: period.format, samples: period.samples.repeat(count) };
            let again = move || Ok(joined.clone().into_stream());
            let input = stream::looped(again()?, again);
            let repeated = start(input, RenderLength::Tail(0), velour_files::Notices::ignored())?;
            let memory_frames = self.patch.program.circuit().memory_frames();
            let settling_frames = rung_frames.max(memory_frames);
            if let Some(settled) = steady_state::settled(repeated, frames, settling_frames)? {
                (output, is_steady) = (settled, true);
            }
        }
        if !is_steady {
            notices.warn(
                "the patch is modulated, so its output never repeats; the tail is wrapped round to the start of the loop".into(),
            );
        }
        let lead = alignment::lead_frames(&self.patch, self.alignment, &self.options);
        output.samples.rotate_left((lead % frames as u64) as usize * output.format.channels);
        Ok(output)
    }

    fn choose_loop_method(&self) -> LoopMethod {
        let circuit = self.patch.program.circuit();
        if self.options.changes_the_patch()
            || linearity::is_modulated_by_a_source(circuit, self.options.instructions)
        {
            LoopMethod::WrapModulated
        } else if linearity::has_only_lti_parts(circuit) {
            LoopMethod::Wrap
        } else {
            LoopMethod::Repeat
        }
    }
}
