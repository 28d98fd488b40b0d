//! Functions of values, computed before audio runs.

mod algebra;
mod correction;
mod curves;
mod levels;
pub mod lists;
mod load;
pub mod matrices;
pub mod numbers;
mod reshaping;
mod response_values;
pub mod responses;
pub mod rooms;
mod sequences;
pub mod stored;
pub mod tables;
pub mod tensor;
