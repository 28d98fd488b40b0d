//! Functions of values, computed before audio runs.

mod correction;
mod levels;
pub mod lists;
pub mod matrices;
pub mod numbers;
mod reshaping;
mod response_values;
pub mod responses;
pub mod rooms;
pub mod tables;
