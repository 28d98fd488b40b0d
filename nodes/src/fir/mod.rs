//! FIR filters and convolution.

mod convolve;
pub mod convolver;
pub mod direct;
mod minphase_fir;
mod pulses;
mod smoothed_pulses;
mod taps;
mod tube;
mod velvet;

use velour_core::call::Definition;

pub const ALL: &[&Definition] = &[
    &convolve::CONVOLVE,
    &minphase_fir::MINPHASE_FIR,
    &velvet::VELVET,
    &taps::TAPS,
    &tube::TUBE,
    &tube::TUBE_END,
];
