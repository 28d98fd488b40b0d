//! The main input as a bypass gives it: on the outputs' channels, and as late as the patch.

use crate::buses::Buses;

pub(super) struct DryDelay {
    buses: Buses,
    /// Frames of output.
    ring: Vec<f32>,
    oldest: usize,
}

impl DryDelay {
    pub fn new(buses: Buses, frames: usize) -> Self {
        Self { buses, ring: vec![0.0; frames * buses.outputs], oldest: 0 }
    }

    /// Whether it has to run while it is not heard.
    pub fn has_memory(&self) -> bool {
        !self.ring.is_empty()
    }

    /// A mono input goes to the first two outputs.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) {
        let frames = input.chunks_exact(self.buses.inputs());
        for (input, output) in frames.zip(output.chunks_exact_mut(self.buses.outputs)) {
            for (channel, sample) in output.iter_mut().enumerate() {
                let source = if (self.buses.main, channel) == (1, 1) { 0 } else { channel };
                *sample = if source < self.buses.main { input[source] } else { 0.0 };
                if let Some(oldest) = self.ring.get_mut(self.oldest) {
                    std::mem::swap(oldest, sample);
                    self.oldest =
                        if self.oldest + 1 == self.ring.len() { 0 } else { self.oldest + 1 };
                }
            }
        }
    }

    pub fn reset(&mut self) {
        self.ring.fill(0.0);
    }
}
