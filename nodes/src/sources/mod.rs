//! Signal generators. Each runs at the sample rate of what it feeds.

mod frequency_modulation;
mod impulse;
mod line;
mod noise;
mod oscillators;
mod phase;
mod play;
mod wander;
mod waveforms;

use velour_core::call::Definition;

pub const ALL: &[&Definition] = &[
    &impulse::IMPULSE,
    &noise::NOISE,
    &oscillators::SINE,
    &oscillators::PHASOR,
    &oscillators::LFO,
    &line::LINE,
    &wander::WANDER,
    &play::PLAY,
];
