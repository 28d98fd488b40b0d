//! Filters with a finite response.

mod convolve;
mod convolver;
pub mod direct;
mod minphase_fir;
mod velvet;

use velour_core::definition::Definition;

pub const ALL: &[&Definition] =
    &[&convolve::CONVOLVE, &minphase_fir::MINPHASE_FIR, &velvet::VELVET];
