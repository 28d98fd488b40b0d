//! Decimation and interpolation by a whole factor, through a linear-phase FIR.

mod decimate;
mod design;
mod interpolate;

use velour_core::call::Definition;

pub const ALL: &[&Definition] = &[&decimate::DECIMATE, &interpolate::INTERPOLATE];
