//! The lowpass that decimation and interpolation share.

use velour_acoustics::fir::kaiser_lowpass;
use velour_core::call::{Arguments, INPUT, Kind, Parameter};
use velour_core::{Fault, limits};

/// Kaiser's estimate for 96 dB between 0.8 and 1.2 of the low Nyquist is an order of 30.6 k.
const DEFAULT_ORDER_PER_FACTOR: usize = 32;

pub(super) const PARAMETERS: &[Parameter] = &[
    INPUT,
    Parameter::new("k", Kind::Integer, "the factor").within(1.0, limits::RATE_FACTOR as f64),
    Parameter::new(
        "order",
        Kind::Integer,
        "one less than the taps of the Kaiser-windowed sinc. The default is 32 k",
    )
    .within(0.0, 65_536.0)
    .optional(),
    Parameter::new("beta", Kind::NUMBER, "the shape of the Kaiser window")
        .within(0.0, 50.0)
        .or_number(9.6),
];

/// The lowpass at the low rate's Nyquist that both nodes use.
pub(super) struct RateLowpass {
    pub(super) factor: usize,
    pub(super) order: usize,
    pub(super) beta: f64,
}

impl RateLowpass {
    pub(super) fn new(arguments: &Arguments) -> Result<Self, Fault> {
        let factor = arguments.one("k")?;
        let default_order = if factor == 1 { 0 } else { DEFAULT_ORDER_PER_FACTOR * factor };
        Ok(Self {
            factor,
            order: arguments.optional("order")?.unwrap_or(default_order),
            beta: arguments.one("beta")?,
        })
    }

    pub(super) fn taps(&self) -> Vec<f64> {
        kaiser_lowpass(self.order, 0.5 / self.factor as f64, self.beta)
    }

    pub(super) fn latency_high_samples(&self) -> f64 {
        self.order as f64 / 2.0
    }

    pub(super) fn bytes(&self, channels: usize) -> usize {
        channels * (2 * self.order + 2048) * size_of::<f32>()
    }
}
