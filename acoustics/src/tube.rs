//! The garden hoses of Simionato, Liski, Välimäki and Avanzini, "A Virtual Tube Delay Effect".
//!
//! Their tables define filters at 44.1 kHz. Those give the magnitude to follow, at any rate.

use std::ops::RangeInclusive;

use crate::iir::{self, Analog, Biquad};
use crate::minimum_phase;

pub const SPEED_M_PER_S: f64 = 345.0;
pub const DIAMETERS_M: RangeInclusive<f64> = 0.012..=0.025;
const TABLE_RATE_HZ: f64 = 44_100.0;
/// Up to here the curve is the tables' own; above, it is stretched to the sample rate's Nyquist.
const EXACT_UNTIL_HZ: f64 = 11_000.0;
/// The magnitude floor, −100 dB relative to DC. Below it, f32 taps would not stay minimum phase.
const FLOOR: f64 = 1e-5;
const MAX_THIRAN_ORDER: f64 = 4.0;

/// A table's column for a diameter: it has those of 1.2, 1.9 and 2.5 cm.
fn interpolate_by_diameter([narrow, middle, wide]: [f64; 3], diameter_m: f64) -> f64 {
    match diameter_m - 0.019 {
        under @ ..0.0 => middle + (middle - narrow) * under / 0.007,
        over => middle + (wide - middle) * over / 0.006,
    }
}

/// V (s² + s/Q + 1) / (s² + √V s/Q + V), which differs from the shelf of the Audio EQ Cookbook.
fn cut_shelf(hertz: f64, gain_db: f64, q: f64) -> Biquad {
    let v = 10f64.powf(gain_db / 20.0);
    Analog { numerator: [v, v / q, v], denominator: [v, v.sqrt() / q, 1.0] }
        .bilinear(hertz / TABLE_RATE_HZ)
}

fn lowpass(hertz: f64) -> Biquad {
    Analog::butterworth(1)[0].bilinear(hertz / TABLE_RATE_HZ)
}

fn at_rate(taps_at_table_rate: f64, rate_hz: f64) -> usize {
    (taps_at_table_rate * rate_hz / TABLE_RATE_HZ) as usize
}

/// The minimum-phase filter with the magnitude of `sections` to the power `exponent`.
fn minimum_phase_fir(
    sections: &[Biquad],
    exponent: f64,
    min_taps: usize,
    rate_hz: f64,
) -> Vec<f64> {
    let (own_span, table_span) =
        (rate_hz / 2.0 - EXACT_UNTIL_HZ, TABLE_RATE_HZ / 2.0 - EXACT_UNTIL_HZ);
    let magnitude = |hertz: f64| {
        let stretched = || {
            TABLE_RATE_HZ / 2.0
                - table_span
                    * (1.0 - (hertz - EXACT_UNTIL_HZ) / own_span)
                        .max(0.0)
                        .powf(own_span / table_span)
        };
        // Stop 0.5 Hz short of the zero at Nyquist: a small power of it would be a spike.
        let hertz =
            if hertz > EXACT_UNTIL_HZ && rate_hz > TABLE_RATE_HZ { stretched() } else { hertz }
                .min(TABLE_RATE_HZ / 2.0 - 0.5);
        let power: f64 = sections
            .iter()
            .map(|section| section.response(hertz / TABLE_RATE_HZ).norm_sqr())
            .product();
        (power.powf(exponent) + FLOOR * FLOOR).sqrt()
    };
    let taps = min_taps + 16;
    let size = (8 * taps).next_power_of_two().max(8192);
    minimum_phase::from_magnitudes(
        &(0..=size / 2)
            .map(|bin| magnitude(bin as f64 * rate_hz / size as f64))
            .collect::<Vec<_>>(),
        taps,
    )
}

#[derive(Clone, Copy, Debug)]
pub struct Tube {
    pub length_m: f64,
    pub diameter_m: f64,
    /// Whether the loss that is the same at all frequencies is left out.
    pub has_makeup: bool,
    pub rate_hz: f64,
}

impl Tube {
    fn travel_samples(&self) -> f64 {
        self.length_m / SPEED_M_PER_S * self.rate_hz
    }

    /// The whole samples of the travel time that [`Self::filter`] leaves to a delay.
    pub fn delay_samples(&self) -> usize {
        (self.travel_samples().round() - MAX_THIRAN_ORDER)
            .max(self.travel_samples().floor().min(1.0)) as usize
    }

    /// About how long [`Self::filter`] is.
    pub fn taps(&self) -> usize {
        at_rate(150.0 + 6.0 * self.length_m, self.rate_hz)
    }

    /// The losses, and through an allpass the rest of the travel time.
    pub fn filter(&self) -> Vec<f64> {
        let of = |row| interpolate_by_diameter(row, self.diameter_m);
        let metre = [
            cut_shelf(of([1200.0, 900.0, 900.0]), -1.0, 0.65),
            cut_shelf(of([1500.0, 7000.0, 7000.0]), -0.9, 0.5),
            lowpass(of([9500.0, 10_200.0, 11_000.0])),
        ];
        let gain = if self.has_makeup { 1.0 } else { of([0.85, 0.87, 0.9]).powf(self.length_m) };
        let losses = minimum_phase_fir(&metre, self.length_m, self.taps(), self.rate_hz);
        iir::thiran(&losses, self.travel_samples() - self.delay_samples() as f64)
            .into_iter()
            .map(|tap| gain * tap)
            .collect()
    }
}

/// About how long [`open_end_reflection`] is.
pub fn open_end_taps(rate_hz: f64) -> usize {
    at_rate(2400.0, rate_hz)
}

/// The reflection at an open end, which inverts.
pub fn open_end_reflection(diameter_m: f64, rate_hz: f64) -> Vec<f64> {
    let of = |row| interpolate_by_diameter(row, diameter_m);
    let sections = [
        lowpass(of([100.0, 250.0, 600.0])),
        cut_shelf(of([500.0, 225.0, 160.0]), of([-14.0, -14.0, -10.0]), of([0.35, 0.4, 0.6])),
    ];
    minimum_phase_fir(&sections, 1.0, open_end_taps(rate_hz), rate_hz)
        .into_iter()
        .map(|tap| -of([0.4225, 0.518, 0.9]) * tap)
        .collect()
}
