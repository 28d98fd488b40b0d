//! The crossfade between an old signal and a new one.

use crate::circuit::{Custom, Real};
use crate::contract::{Io, MAX_FRAMES, Processor, smoothstep};

/// How long the old patch takes to give way to the new one.
pub const FADE_S: f64 = 0.025;

/// The new signal's share, from 0 to 1. As a signal of its own it is outside any loop that is faded.
pub(super) fn weight(samples: usize) -> Custom {
    Custom::stateless(move || Weight { elapsed: 0, length: (samples as f32 - 1.0).max(1.0) })
}

/// Takes the weight, the new channels and then the old ones, of which those that are missing are silent.
pub(super) fn crossfade(width: usize) -> Custom {
    Custom::stateless(|| Crossfade).with_formula(3 * width, 0, move |inputs| {
        let (weight, (new, old)) = (inputs[0], inputs[1..].split_at(width));
        let old = old.iter().copied().chain(std::iter::repeat(weight.constant(0.0)));
        new.iter().zip(old).map(|(&new, old)| blend(old, new, weight)).collect()
    })
}

#[inline(always)]
fn blend<T: Real>(old: T, new: T, weight: T) -> T {
    old + weight * (new - old)
}

struct Weight {
    elapsed: usize,
    length: f32,
}

impl Processor for Weight {
    fn process(&mut self, mut io: Io<'_>) {
        for (offset, weight) in io.outputs.channel(0).iter_mut().enumerate() {
            *weight = smoothstep((self.elapsed + offset) as f32 / self.length);
        }
        self.elapsed += io.outputs.frames();
    }
}

struct Crossfade;

impl Processor for Crossfade {
    fn process(&mut self, mut io: Io<'_>) {
        static SILENCE: [f32; MAX_FRAMES] = [0.0; MAX_FRAMES];
        let (width, weights) = (io.outputs.channels(), io.inputs.channel(0));
        for channel in 0..width {
            let (new, old) = (1 + channel, 1 + width + channel);
            let old = if old < io.inputs.channels() { io.inputs.channel(old) } else { &SILENCE };
            let inputs = old.iter().zip(io.inputs.channel(new)).zip(weights);
            for (output, ((&old, &new), &weight)) in
                io.outputs.channel(channel).iter_mut().zip(inputs)
            {
                *output = blend(old, new, weight);
            }
        }
    }
}
