//! Stateless nodes: gains, matrices, panning and saturation.

mod dry_wet;
mod gain;
mod mix;
mod rotate;
mod stereo;
mod sum;
mod tanh;

use velour_core::call::Definition;

pub const ALL: &[&Definition] = &[
    &gain::GAIN,
    &tanh::TANH,
    &mix::MIX,
    &rotate::ROTATE,
    &sum::SUM,
    &stereo::PAN,
    &stereo::WIDTH,
    &dry_wet::DRY_WET,
];
