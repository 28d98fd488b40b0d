//! The frequency grid, with its weights, on which an equaliser is fitted.

use std::f64::consts::PI;

use super::stages::{CurvePoint, LOWEST_PEAK_HZ};

const HIGHEST_CYCLES: f64 = 0.4999;
const POINTS_PER_OCTAVE: i32 = 3;
pub(super) const OCTAVE_POINT_WEIGHT: f64 = 12.0;

pub(super) fn warped(hertz: f64, rate_hz: f64) -> f64 {
    (PI * (hertz / rate_hz).min(HIGHEST_CYCLES)).tan()
}

pub(super) fn points(
    level_db: impl Fn(f64) -> f64,
    weight: impl Fn(f64) -> f64,
    rate_hz: f64,
) -> Vec<CurvePoint> {
    let point = |hertz: f64, emphasis: f64| {
        let level_db = level_db(hertz);
        CurvePoint { warped: warped(hertz, rate_hz), level_db, weight: emphasis * weight(level_db) }
    };
    let inner = (-POINTS_PER_OCTAVE..).map(|step| {
        (step, LOWEST_PEAK_HZ * (f64::from(step) / f64::from(POINTS_PER_OCTAVE)).exp2())
    });
    let inner = inner.take_while(|&(_, hertz)| hertz < 0.47 * rate_hz && hertz < 21e3).map(
        |(step, hertz)| {
            point(
                hertz,
                if step >= 0 && step % POINTS_PER_OCTAVE == 0 { OCTAVE_POINT_WEIGHT } else { 1.0 },
            )
        },
    );
    [point(1.0, 1.5)].into_iter().chain(inner).chain([point(rate_hz / 2.0, 1.0)]).collect()
}
