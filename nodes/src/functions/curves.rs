//! Making a curve from lists, and reading one.

use std::sync::Arc;

use velour_core::data::{Curve, Hertz};
use velour_core::fault::counted;

use crate::prelude::*;

pub static CURVE: Definition = Definition {
    name: "curve",
    help: "The curve through a list of frequencies and a list of values.",
    example: "wet = dry -> equalizer(curve(geometric(3, 250Hz, 4kHz), [2, 0, -6] * 1dB))",
    parameters: &[
        Parameter::new("freqs", Kind::List(&Kind::FREQUENCY), "the frequencies, in any order")
            .positive(),
        Parameter::new("values", Kind::List(&Kind::Value), "a number for each").or_infinite(),
    ],
    body: Body::Function(|arguments, _| {
        let frequencies: Vec<Quantity> = arguments.one("freqs")?;
        let values: Vec<Quantity> = (arguments.one("values"))
            .map_err(|_| Fault::new("`values` of `curve` must be numbers").at("values"))?;
        if frequencies.len() != values.len() {
            let (wanted, given) = (counted(frequencies.len(), "value"), values.len());
            let message = format!("`curve` needs {wanted}, one for each frequency, not {given}");
            return Err(Fault::new(message).at("values"));
        }
        Ok(Value::Curve(Arc::new(Curve::new(frequencies.into_iter().zip(values).collect())?)))
    }),
};

pub static AT: Definition = Definition {
    name: "at",
    help: "A curve's value at a frequency, or at each of a list. A number counts as a flat curve.",
    example: "wet = dry -> gain(at({125Hz: 0dB, 8kHz: -12dB}, 1kHz))",
    parameters: &[
        Parameter::new("curve", Kind::Value, "a curve or a number").or_infinite(),
        Parameter::new(
            "freq",
            Kind::Either(&[Kind::List(&Kind::FREQUENCY), Kind::FREQUENCY]),
            "where to read it",
        )
        .within(0.0, 1e9),
    ],
    body: Body::Function(|arguments, _| {
        let frequencies: Value = arguments.one("freq")?;
        match arguments.one("curve")? {
            Value::Curve(curve) => frequencies.map(&|at| Ok(curve.at(Hertz(at.amount_at(1.0))))),
            Value::Quantity(flat) => frequencies.map(&|_| Ok(flat)),
            other => {
                let message = format!("`curve` of `at` must be a curve, not {}", other.describe());
                Err(Fault::new(message).at("curve"))
            }
        }
    }),
};
