//! IIR filters. Those in series run as one cascade, with a channel in each SIMD lane.

mod absorb;
mod biquad;
mod butterworth;
mod cookbook;
mod dc_block;
mod equalizer;
mod mode_bank;
mod moving_loss;
mod onepole;
mod resonators;
mod rounding_error;
mod section;
mod sos;
mod sos_f64;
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
    &sos::SOS,
    &resonators::RESONATORS,
    &absorb::ABSORB,
    &equalizer::EQUALIZER,
];
