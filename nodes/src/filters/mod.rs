//! Recursive filters. Those in series run as one cascade, with a channel in each SIMD lane.

mod absorb;
mod biquad;
mod butterworth;
mod cookbook;
mod dc_block;
mod equalizer;
mod onepole;
mod swept;

use velour_acoustics::iir::Biquad;
use velour_core::circuit::Section;
use velour_core::definition::{Definition, Kind, Parameter};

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

const FREQ: Parameter =
    Parameter::new("freq", Kind::FREQUENCY, "the cutoff or centre, below half the rate")
        .per_channel()
        .positive();

pub fn section(Biquad { b, a }: Biquad) -> Section {
    Section { b, a }
}
