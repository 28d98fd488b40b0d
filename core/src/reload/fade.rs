//! The crossfade between an old signal and a new one.

use crate::circuit::Custom;
use crate::contract::{Io, MAX_FRAMES, Processor, smoothstep};

/// How long the old patch takes to give way to the new one.
pub const FADE_S: f64 = 0.025;

/// Takes the new channels and then the old ones, of which those that are missing are silent.
pub(super) fn crossfade(samples: f64) -> Custom {
    Custom::stateless(move || Crossfade {
        elapsed: 0,
        length: (samples.floor() as f32 - 1.0).max(1.0),
    })
}

struct Crossfade {
    elapsed: usize,
    length: f32,
}

impl Processor for Crossfade {
    fn process(&mut self, mut io: Io<'_>) {
        static SILENCE: [f32; MAX_FRAMES] = [0.0; MAX_FRAMES];
        let (width, frames) = (io.outputs.channels(), io.outputs.frames());
        let weight = |offset: usize| smoothstep((self.elapsed + offset) as f32 / self.length);
        for channel in 0..width {
            let has_old = width + channel < io.inputs.channels();
            let old = if has_old { io.inputs.channel(width + channel) } else { &SILENCE };
            let pairs = old.iter().zip(io.inputs.channel(channel));
            for (offset, (output, (old, new))) in
                io.outputs.channel(channel).iter_mut().zip(pairs).enumerate()
            {
                *output = old + weight(offset) * (new - old);
            }
        }
        self.elapsed += frames;
    }
}
