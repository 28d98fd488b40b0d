//! The audio thread's half of an instance, as a host sees it.

#![warn(missing_docs)]

use velour_core::contract::AlignedBuffer;

use super::realtime_engine::RealtimeEngine;
use crate::instance::process_error::{ProcessError, check_interleaved};

/// The frames that are copied at a time, where a host's buffers cannot be used as they are.
const COPIED_FRAMES: usize = 256;

/// Runs the patch of a controller, and follows its changes.
///
/// No method allocates, frees, locks or does I/O; dropping it does. Blocks may have any length,
/// and the samples do not depend on it. A change begins at the first frame of a block.
pub struct AudioProcessor {
    #[doc(hidden)]
    pub realtime: RealtimeEngine,
    dry: AlignedBuffer,
    wet: AlignedBuffer,
}

impl AudioProcessor {
    pub(super) fn new(realtime: RealtimeEngine) -> Self {
        let buffer = |channels: usize| AlignedBuffer::new(COPIED_FRAMES * channels);
        let engine = realtime.engine();
        let (dry, wet) = (buffer(engine.input_channels()), buffer(engine.output_channels()));
        Self { realtime, dry, wet }
    }

    /// The channels that it takes, which no reload changes.
    pub fn input_channels(&self) -> usize {
        self.realtime.engine().input_channels()
    }

    /// The channels that it gives, which no reload changes.
    pub fn output_channels(&self) -> usize {
        self.realtime.engine().output_channels()
    }

    /// Processes frames whose channels lie side by side.
    pub fn process_interleaved(
        &mut self,
        input: &[f32],
        output: &mut [f32],
    ) -> Result<(), ProcessError> {
        let (inputs, outputs) = (self.input_channels(), self.output_channels());
        check_interleaved(self.realtime.engine(), input, output)?;
        if is_within(input, f32::MAX) {
            return self.realtime.process(input, output).map_err(|_| ProcessError::BlewUp);
        }
        let mut outcome = Ok(());
        for (input, output) in
            input.chunks(COPIED_FRAMES * inputs).zip(output.chunks_mut(COPIED_FRAMES * outputs))
        {
            self.dry[..input.len()].copy_from_slice(input);
            outcome = outcome.and(self.process_copy(input.len() / inputs));
            output.copy_from_slice(&self.wet[..output.len()]);
        }
        outcome
    }

    /// Processes a buffer for each channel. All must be equally long.
    pub fn process_planar(
        &mut self,
        input: &[impl AsRef<[f32]>],
        output: &mut [impl AsMut<[f32]>],
    ) -> Result<(), ProcessError> {
        let (inputs, outputs) = (self.input_channels(), self.output_channels());
        let length = output.first_mut().map_or(0, |channel| channel.as_mut().len());
        if (input.len(), output.len()) != (inputs, outputs)
            || input.iter().any(|channel| channel.as_ref().len() != length)
            || output.iter_mut().any(|channel| channel.as_mut().len() != length)
        {
            return Err(ProcessError::BufferSizes);
        }
        let mut outcome = Ok(());
        // An empty block still lets a change begin, as an interleaved one does.
        for start in (0..length.max(1)).step_by(COPIED_FRAMES) {
            let frames = start..length.min(start + COPIED_FRAMES);
            for (index, channel) in input.iter().enumerate() {
                let pairs =
                    self.dry.chunks_exact_mut(inputs).zip(&channel.as_ref()[frames.clone()]);
                pairs.for_each(|(frame, &sample)| frame[index] = sample);
            }
            outcome = outcome.and(self.process_copy(frames.len()));
            for (index, channel) in output.iter_mut().enumerate() {
                let pairs =
                    self.wet.chunks_exact(outputs).zip(&mut channel.as_mut()[frames.clone()]);
                pairs.for_each(|(frame, sample)| *sample = frame[index]);
            }
        }
        outcome
    }

    /// Forgets all sound at once, and ends any fade.
    pub fn reset(&mut self) {
        self.realtime.reset();
    }

    /// From `dry` to `wet`. A NaN that reached a loop would get the loop blamed and silenced.
    fn process_copy(&mut self, frames: usize) -> Result<(), ProcessError> {
        let (inputs, outputs) = (self.input_channels(), self.output_channels());
        let (dry, wet) = (&mut self.dry[..frames * inputs], &mut self.wet[..frames * outputs]);
        let was_finite = zero_bad_samples(dry, f32::MAX);
        self.realtime.process(dry, wet).map_err(|_| ProcessError::BlewUp)?;
        was_finite.then_some(()).ok_or(ProcessError::InputNotFinite)
    }
}

/// Zeroes the samples that are NaN or beyond `limit`. Gives whether there were none.
pub fn zero_bad_samples(samples: &mut [f32], limit: f32) -> bool {
    let is_clean = is_within(samples, limit);
    if !is_clean {
        samples
            .iter_mut()
            .for_each(|sample| *sample = if sample.abs() <= limit { *sample } else { 0.0 });
    }
    is_clean
}

/// With no early exit, this is vectorised.
fn is_within(samples: &[f32], limit: f32) -> bool {
    samples.iter().fold(true, |all, sample| all & (sample.abs() <= limit))
}
