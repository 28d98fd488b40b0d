//! Helpers for the functions that take or return an impulse response.

use std::sync::Arc;

use velour_core::Fault;
use velour_core::call::{Environment, Kind, Parameter, Value};
use velour_core::data::Response;

pub const RESPONSE: Parameter = Parameter::new("response", Kind::Response, "the response");

/// A response as a value.
pub fn response_value(
    rate_hz: u32,
    channels: Vec<Vec<f32>>,
    directions: Option<Vec<[f32; 3]>>,
) -> Result<Value, Fault> {
    Ok(Value::Response(Arc::new(
        directions.into_iter().fold(Response::new(rate_hz, channels)?, Response::with_directions),
    )))
}

/// `response` with a gain for each frame.
pub fn scaled(response: &Response, gain: impl Fn(usize) -> f64) -> Result<Value, Fault> {
    let channel = |samples: &Vec<f32>| {
        let product = |(frame, &sample): (usize, &f32)| (f64::from(sample) * gain(frame)) as f32;
        samples.iter().enumerate().map(product).collect()
    };
    let channels = response.channels().iter().map(channel).collect();
    response_value(response.rate_hz(), channels, response.directions().map(<[_]>::to_vec))
}

/// Passes on what there is to say about the onset of `subject`.
pub fn note_stray(environment: &mut dyn Environment, subject: &str, remark: Option<String>) {
    remark.into_iter().for_each(|remark| environment.note(format!("in {subject}, {remark}")));
}
