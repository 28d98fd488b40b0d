//! What the functions that take or give a response share.

use std::sync::Arc;

use velour_core::Fault;
use velour_core::call::{Kind, Parameter, Value};
use velour_core::data::Response;

pub const RESPONSE: Parameter = Parameter::new("response", Kind::Response, "the response");

/// A response as a value.
pub fn made(
    rate_hz: u32,
    channels: Vec<Vec<f32>>,
    directions: Option<Vec<[f32; 3]>>,
) -> Result<Value, Fault> {
    Ok(Value::Response(Arc::new(
        directions.into_iter().fold(Response::new(rate_hz, channels)?, Response::with_directions),
    )))
}
