//! Resamples impulse responses to the sample rate of the node that uses them.

use std::sync::Arc;

use velour_acoustics::resample::Conversion;
use velour_core::Fault;
use velour_core::data::Response;
use velour_core::rate::SampleRate;

/// One channel of a response, and its conversion to a node's sample rate. That is deferred until a
/// processor is built, which a reload that keeps the node never does.
#[derive(Clone)]
pub struct ResponseChannel {
    response: Arc<Response>,
    channel: usize,
    conversion: Conversion,
}

impl ResponseChannel {
    /// The channels of all `responses`, in order.
    pub fn all(responses: &[Arc<Response>], rate: SampleRate) -> Result<Vec<Self>, Fault> {
        let (numerator, denominator) = rate.fraction();
        let mut tracks = Vec::new();
        for response in responses {
            let conversion =
                Conversion::new(u64::from(response.rate_hz()) * denominator, numerator)
                    .ok_or_else(|| {
                        Fault::new(format!(
                            "cannot bring a response from {}Hz to {rate}",
                            response.rate_hz()
                        ))
                    })?;
            let channels = response.channels().len();
            Response::check_size(channels, conversion.frames(response.frames() as u64) as f64)?;
            tracks.extend((0..channels).map(|channel| Self {
                response: response.clone(),
                channel,
                conversion,
            }));
        }
        Ok(tracks)
    }

    /// The length at the node's rate, without any ringing that the conversion adds to a filter.
    pub fn frames(&self) -> usize {
        self.conversion.frames(self.response.frames() as u64) as usize
    }

    /// The samples, with their frequency response kept.
    pub fn as_filter(&self) -> Vec<f64> {
        self.conversion.filter(&self.samples())
    }

    /// The samples, with their amplitude kept.
    pub fn as_recording(&self) -> Vec<f64> {
        self.conversion.recording(&self.samples())
    }

    fn samples(&self) -> Vec<f64> {
        to_f64(&self.response.channels()[self.channel])
    }
}

/// Each channel as a filter at `rate_hz`, for a design that the argument `name` must not be silent for.
pub fn audible_filters(
    response: &Arc<Response>,
    rate_hz: u32,
    name: &'static str,
) -> Result<Vec<Vec<f64>>, Fault> {
    if response.channels().iter().any(|channel| channel.iter().all(|&sample| sample == 0.0)) {
        return Err(Fault::new(format!("`{name}` is silent, or has a silent channel")).at(name));
    }
    Ok(ResponseChannel::all(std::slice::from_ref(response), SampleRate::new(rate_hz))?
        .iter()
        .map(ResponseChannel::as_filter)
        .collect())
}

pub(crate) fn to_f64(samples: &[f32]) -> Vec<f64> {
    samples.iter().copied().map(f64::from).collect()
}

pub fn to_f32(samples: &[f64]) -> Vec<f32> {
    samples.iter().map(|&sample| sample as f32).collect()
}
