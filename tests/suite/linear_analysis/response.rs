//! The frequency response, the group delay and the gradient.

use std::f64::consts::TAU;

use velour_linear::{Complex, OneThread};

use super::*;

#[test]
fn the_response_is_the_transform_of_the_render() {
    let cycles: Vec<f64> = (0..23).map(|step| 0.5 * 0.7f64.powi(step)).collect();
    for statements in CIRCUITS {
        let (own, samples) = (system(statements), response(statements, 30_000));
        let parts =
            |values: Vec<Complex>| values.iter().flat_map(|z| [z.re, z.im]).collect::<Vec<_>>();
        let expected = cycles.iter().map(|&cycles| transform(&samples, cycles)).collect();
        assert_close(
            &parts(own.frequency_response(&cycles, &OneThread)),
            &parts(expected),
            -90.0,
            statements,
        );
    }
}

#[test]
fn an_allpass_has_the_group_delay_of_its_formula() {
    let (length, gain, cycles) = (337.0, 0.6, [0.0, 0.0123, 0.2, 0.4999]);
    let delays =
        system("wet = dry -> allpass(337smp, 0.6) -> delay(9smp)").group_delay(&cycles, &OneThread);
    let sign = -response("wet = dry -> allpass(337smp, 0.6)", 1)[0].signum();
    for (delay, cycles) in delays.into_iter().zip(cycles) {
        let under = 1.0 - 2.0 * sign * gain * (TAU * cycles * length).cos() + gain * gain;
        assert_near(delay, 9.0 + length * (1.0 - gain * gain) / under, 1e-3, "the group delay");
    }
}

#[test]
fn the_gradient_of_a_weighted_sum_is_the_sum_of_the_derivatives() {
    let own = velour_runtime::linear::system(&compile(&stereo(
        "l = (dry + l -> mix(rotation(25deg))) -> delay([7.3smp, 11smp], interp: \"cubic\") -> peak(2kHz, -3dB)
        wet = l * [0.5, -0.7]",
    )))
    .unwrap();
    let (cycles, count) = ([0.01, 0.07, 0.13, 0.29, 0.44], own.coefficients().len());
    let weights: Vec<Complex> = (0..10).map(|n| Complex::cis(f64::from(n))).collect();
    let each: Vec<_> = (0..count).map(|coefficient| vec![(coefficient, 1.0)]).collect();
    let (derivatives, mut expected) =
        (own.derivatives(&cycles, &each, &OneThread), vec![0.0; count]);
    for (weight, row) in weights.iter().zip(derivatives.chunks(count * own.inputs())) {
        row.iter().enumerate().for_each(|(n, slope)| expected[n % count] += (weight * slope).re);
    }
    let points = cycles.map(|cycles| Complex::new(0.0, TAU * cycles));
    assert_close(&own.gradient(&points, &weights, &OneThread), &expected, -240.0, "the gradient");
}
