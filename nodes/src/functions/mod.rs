//! Functions of values, worked out before audio runs.

pub mod matrices;
pub mod numbers;
pub mod responses;
