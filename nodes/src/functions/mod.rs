//! Functions of values, worked out before audio runs.

mod correction;
pub mod lists;
pub mod matrices;
pub mod numbers;
pub mod responses;
pub mod rooms;
pub mod tables;
