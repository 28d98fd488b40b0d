//! Normalises an impulse response by its peak or its energy.

use std::sync::Arc;

use velour_acoustics::resample::{Conversion, ENERGY_BAND};
use velour_acoustics::spectrum;
use velour_core::data::{Gain, Response, Text};

use super::response_values::{RESPONSE, scaled};
use crate::prelude::*;
use crate::responses::to_f64;

/// About the resampler's ringing, in samples at the lower rate.
const HEAD: usize = 512;
const MIN_BLOCK: usize = 256;
const MAX_BLOCK: usize = 1 << 14;

pub static NORMALIZE: Definition = Definition {
    name: "normalize",
    help: "A response with one gain on all its channels, which brings the loudest to a level. By \
           \"energy\", white noise at `reference_rate` keeps that level through it. So each octave has one \
           level, whatever the rates of the response and the patch are.",
    example: "wet = dry -> convolve(load(\"hall.wav\") -> normalize(-12dB, by: \"energy\"))",
    parameters: &[
        RESPONSE,
        Parameter::new("level", Kind::Gain, "the level to reach")
            .or(Fallback::Quantity(Quantity::decibels(0.0))),
        Parameter::new("by", Kind::Choice(&["peak", "energy"]), "what is measured")
            .or(Fallback::Text("peak")),
    ],
    body: Body::Function(normalize),
};

fn normalize(arguments: &Arguments, environment: &mut dyn Environment) -> Result<Value, Fault> {
    let (response, Gain(level), by): (Arc<Response>, _, Text) =
        (arguments.one(RESPONSE.name)?, arguments.one("level")?, arguments.one("by")?);
    let is_by_peak = by.as_str() == "peak";
    let noise_hz = environment.reference_rate().hertz();
    let size = |channel: &Vec<f32>| {
        if is_by_peak {
            channel.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs())).into()
        } else {
            noise_power(channel, response.rate_hz().into(), noise_hz).sqrt()
        }
    };
    match response.channels().iter().map(size).fold(0.0, f64::max) {
        0.0 => Err(Fault::new("the response is silent").at(RESPONSE.name)),
        size => scaled(&response, |_| level / size),
    }
}

/// The power that white noise of unit power at `noise_hz` has after the filter.
fn noise_power(taps: &[f32], own_hz: f64, noise_hz: f64) -> f64 {
    if own_hz == noise_hz {
        return taps.iter().map(|&tap| f64::from(tap).powi(2)).sum();
    }
    // Resampling all of it would take several times as long. Only a loud start needs that: its
    // ringing is folded in after time zero, which adds energy above the band.
    let head = &taps[..taps.len().min(HEAD * (own_hz / noise_hz).ceil() as usize)];
    let [whole, start] = [taps, head].map(|taps| power_in_band(taps, own_hz, noise_hz));
    let conversion =
        Conversion::new(own_hz as u64, noise_hz as u64).filter(|_| start > 1e-4 * whole);
    whole
        + conversion
            .map_or(0.0, |conversion| spectrum::energy(&conversion.filter(&to_f64(head))) - start)
}

/// The same, from the band that resampling keeps.
fn power_in_band(taps: &[f32], own_hz: f64, noise_hz: f64) -> f64 {
    let size = (2 * taps.len()).next_power_of_two().clamp(MIN_BLOCK, MAX_BLOCK);
    let edge = ENERGY_BAND * 0.5 * (noise_hz / own_hz).min(1.0) * size as f64;
    let energy = |block: &[f32]| {
        let bins = spectrum::forward(&to_f64(block), size);
        let (inside, last) = (&bins[..(edge + 0.5) as usize], bins[(edge + 0.5) as usize]);
        let sum: f64 = inside.iter().map(|bin| bin.norm_sqr()).sum();
        (2.0 * (sum + (edge + 0.5).fract() * last.norm_sqr()) - bins[0].norm_sqr()) / size as f64
    };
    taps.chunks(size).map(energy).sum::<f64>() * own_hz / noise_hz
}
