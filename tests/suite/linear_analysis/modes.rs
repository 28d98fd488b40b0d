//! Poles and residues.

use std::f64::consts::TAU;

use velour_core::Fault;
use velour_linear::modes::Modes;
use velour_linear::{Complex, OneThread};

use super::*;

fn modes(statements: &str) -> Result<Modes, Fault> {
    Modes::of(&system(statements), &OneThread, |_| true)
}

#[test]
fn the_modes_add_up_to_the_render() {
    const FRAMES: usize = 4000;
    let odd = [
        "wet = dry -> comb([10, 13] * 1smp, 1) -> sum()",
        "wet = dry -> lowpass(12kHz, q: 0.5) -> comb(50smp, 0.5)",
    ];
    for statements in CIRCUITS.into_iter().chain(odd) {
        let found = modes(statements).unwrap_or_else(|fault| panic!("{statements}: {fault}"));
        let mut sum = found.direct.clone();
        sum.resize(FRAMES, 0.0);
        for (pole, residue) in found.each_pole() {
            let terms = std::iter::successors(Some(residue[0]), |term| Some(term * pole));
            let audible = terms.take_while(|term| term.l1_norm() > 1e-30);
            sum.iter_mut().zip(audible).for_each(|(sum, term)| *sum += term.re);
        }
        assert_close(&sum, &response(statements, FRAMES), -100.0, statements);
    }
}

#[test]
fn a_comb_has_its_poles_evenly_on_a_circle() {
    let found = modes("wet = dry + 0.9 * (wet -> delay(1001smp))").unwrap();
    assert_eq!((found.each_pole().count(), &found.direct[..].len()), (1001, &1));
    for (index, mode) in found.modes.iter().enumerate() {
        let expected = Complex::from_polar(0.9f64.powf(1.0 / 1001.0), TAU * index as f64 / 1001.0);
        assert_near((mode.pole - expected).norm(), 0.0, 1e-14, "the pole");
        assert_near((mode.residue[0] * 1001.0 - 1.0).norm(), 0.0, 1e-7, "the residue");
        assert_near(
            mode.t60_s(RATE),
            -3.0 * 1001.0 / RATE / 0.9f64.log10(),
            1e-8,
            "the decay time",
        );
    }
}

#[test]
fn a_pole_that_is_repeated_in_series_is_refused() {
    for statements in [
        "wet = dry -> comb(9smp, 0.5) -> comb(9smp, 0.5)",
        "wet = dry -> lowpass(1kHz) -> lowpass(1kHz)",
    ] {
        assert!(modes(statements).unwrap_err().message.contains("repeated 2 times in series"));
    }
}

#[test]
fn too_high_an_order_is_refused_before_any_search() {
    let refusal = Modes::of(&system("wet = dry -> comb(200001smp, 0.5)"), &OneThread, |_| panic!());
    assert!(refusal.unwrap_err().message.contains("order 200001"));
}
