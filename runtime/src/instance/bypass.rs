//! Crossfades a processor's output to its input, which is delayed by the patch's latency.

use velour_files::stream::channel_map::{ChannelMap, MixRow, mix};

use super::ramp::Ramp;
use crate::io_layout::Buses;

/// The main input on the outputs' channels, some frames later.
pub struct DryDelay {
    inputs: usize,
    rows: Vec<MixRow>,
    /// Frames of output.
    ring: Vec<f32>,
    oldest: usize,
}

impl DryDelay {
    pub fn new(buses: Buses, frames: usize) -> Self {
        Self {
            inputs: buses.inputs(),
            rows: ChannelMap { given: buses.main, taken: buses.outputs }.output_rows().collect(),
            ring: vec![0.0; frames * buses.outputs],
            oldest: 0,
        }
    }

    fn next(&mut self, input: &[f32], channel: usize) -> f32 {
        let sample = mix(&self.rows[channel], input);
        let Some(oldest) = self.ring.get_mut(self.oldest) else { return sample };
        let delayed = std::mem::replace(oldest, sample);
        self.oldest = if self.oldest + 1 == self.ring.len() { 0 } else { self.oldest + 1 };
        delayed
    }
}

/// No method allocates or frees.
pub struct Bypass {
    /// A patch with another latency needs another.
    pub dry: DryDelay,
    ramp: Ramp,
    has_sounded: bool,
}

impl Bypass {
    pub fn new(dry: DryDelay, rate_hz: u32) -> Self {
        Self { dry, ramp: Ramp::new(false, rate_hz), has_sounded: false }
    }

    /// Whether it has had a frame since it was made or reset.
    pub fn has_sounded(&self) -> bool {
        self.has_sounded
    }

    /// Before the first frame there is nothing to fade from.
    pub fn set(&mut self, is_bypassed: bool) {
        self.ramp.is_rising = is_bypassed;
        if !self.has_sounded {
            self.ramp.finish();
        }
    }

    /// Both are interleaved, and `output` is the patch's.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) {
        self.has_sounded |= !output.is_empty();
        let (inputs, outputs, is_off) = (self.dry.inputs, self.dry.rows.len(), self.ramp.is_down());
        if is_off && self.dry.ring.is_empty() {
            return;
        }
        for (frame, output) in output.chunks_exact_mut(outputs).enumerate() {
            let (input, share) = (&input[frame * inputs..][..inputs], self.ramp.advance());
            for (channel, wet) in output.iter_mut().enumerate() {
                let dry = self.dry.next(input, channel);
                if !is_off {
                    *wet = *wet * (1.0 - share) + dry * share;
                }
            }
        }
    }

    pub fn reset(&mut self) {
        self.dry.ring.fill(0.0);
        self.has_sounded = false;
        self.ramp.finish();
    }
}
