//! Offline DSP mathematics in f64: filter design, least squares, room acoustics and sweeps. Nothing
//! here knows a graph.
//!
//! A frequency named `cycles` is in cycles per sample, so Nyquist is 0.5.

pub mod bandsplit;
mod biquad;
pub mod correction;
pub mod decay_shaping;
pub mod equaliser;
pub mod filter_bank;
pub mod fir;
pub mod iir;
pub mod least_squares;
pub mod linear_algebra;
pub mod matrix;
pub mod measure;
pub mod minimum_phase;
pub mod random;
pub mod resample;
pub mod rooms;
pub mod running_energy;
pub mod spectrum;
pub mod statistics;
pub mod sweep;
pub mod tube;
