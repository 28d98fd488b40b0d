//! Nodes with no memory.

mod gain;
mod matrix_kernels;
mod mix;
mod sum;
mod tanh;

use velour_core::definition::Definition;

pub const ALL: &[&Definition] = &[&gain::GAIN, &tanh::TANH, &mix::MIX, &sum::SUM];
