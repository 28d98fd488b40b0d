//! Recursive filters. Those in series run as one cascade, with a channel in each SIMD lane.

mod absorb;
mod biquad;
mod butterworth;
mod cookbook;
mod dc_block;
mod equalizer;
mod onepole;
mod section;
mod swept;

pub use section::section;
use velour_core::call::Definition;

pub const ALL: &[&Definition] = &[
    &cookbook::LOWPASS,
    &cookbook::HIGHPASS,
    &cookbook::BANDPASS,
    &cookbook::NOTCH,
    &cookbook::PEAK,
    &cookbook::LOWSHELF,
    &cookbook::HIGHSHELF,
    &butterworth::LOWPASS,
    &butterworth::HIGHPASS,
    &onepole::ONEPOLE,
    &dc_block::DC_BLOCK,
    &biquad::BIQUAD,
    &absorb::ABSORB,
    &equalizer::EQUALIZER,
];
