//! Verdicts, against what the mathematics of each loop says.

use velour_acoustics::matrix::random_orthogonal;
use velour_acoustics::random::Random;
use velour_linear::stability::{Effort, Growth, Stability};
use velour_patchlang::CompiledPatch;
use velour_runtime::stability;

use super::*;

fn of(patch: &CompiledPatch) -> Stability {
    Stability::worst(stability::of(patch, Effort::Quick).iter().map(|own| own.stability))
}

fn verdict(statements: &str) -> Stability {
    of(&compile(&mono(statements)))
}

#[test]
fn loops_near_the_limit_fall_on_the_right_side() {
    let nested = "-> allpass(1130smp, 0.7) -> allpass(3371smp, -0.6) -> delay(200051smp)";
    let fdn = "wet = l[0]\nl = (dry + l -> mix(orthogonal(16))) -> delay(primes(16, 0.2s, 1s))";
    for (expected, statements) in [
        ("stable", "wet = dry -> tanh() -> comb(1s, 0.999999)"),
        ("lossless", "wet = (dry - wet) -> delay(1smp)"),
        ("unstable", "wet = (dry + 1.000001 * wet) -> delay(1000smp)"),
        ("stable", &format!("wet = (dry + 0.999 * wet) {nested}")),
        ("lossless", &format!("wet = (dry + wet) {nested}")),
        ("unstable", &format!("wet = (dry + 1.001 * wet) {nested}")),
        ("stable", &format!("{fdn} * 0.9999")),
        ("lossless", fdn),
        ("unstable", &format!("{fdn} * 1.0001")),
        // The first two have a gain of 1 at 0 Hz, where only the first has a pole.
        ("lossless", "wet = (dry + wet) -> delay(100.4smp, interp: \"cubic\")"),
        ("stable", "wet = (dry - wet) -> delay(100smp) -> onepole(0.3)"),
        ("lossless", "wet = (dry + wet) -> delay(100000.4smp, interp: \"allpass\")"),
        (
            "lossless",
            "wet = l[0]\nl = (dry + l -> mix(householder(4))) -> delay([20.5, 21.5, 19.5, 29.5] * 1smp, interp: \"linear\")",
        ),
        // A gain over 1 does no harm where the phases do not line up.
        ("stable", "wet = (dry + 0.9 * wet) -> delay(3smp) -> peak(7kHz, 6dB, q: 5)"),
        ("unstable", "wet = (dry + 0.9 * wet) -> delay(3s) -> peak(1234Hz, 1dB, q: 500)"),
        ("stable", "wet = (dry + 0.9 * wet) -> delay(3s) -> peak(1234Hz, 0.9dB, q: 500)"),
        ("unstable", "wet = dry -> biquad([1, 0, 0], [1, -1, 1.01])"),
        ("lossless", "wet = dry -> biquad([1, 0, 0], [1, -1, 1])"),
        // Its response grows as n does.
        ("unknown", "wet = dry -> biquad([1, 0, 0], [1, -2, 1])"),
        ("unknown", "wet = (dry + 0.5 * wet) -> delay(9smp) -> tanh()"),
        ("unknown", "wet = (dry + 0.5 * wet) -> delay(9ms, mod: sine(1Hz), depth: 1ms)"),
    ] {
        assert_eq!(verdict(statements).name(), expected, "{statements}");
    }
    // So does this one's. Rounding may put one of its two poles outside the circle.
    let twice = verdict("a = wet -> delay(1smp)\nwet = dry + 2 * a - a -> delay(1smp)");
    assert!(matches!(twice, Stability::Unknown(None) | Stability::Unstable(_)));
}

/// Each has bands whose gains add up to over 1, and is far too long to have its poles found.
#[test]
fn parallel_paths_in_a_loop_are_bounded_with_their_phases() {
    for damping in [
        "0.95 * x -> lowpass(500Hz) + 0.8 * x -> highpass(500Hz)",
        "0.5 * x -> lowpass(900Hz, q: 0.5) -> lowpass(15kHz, q: 0.5) - 0.9 * x",
        "x - 0.3 * x -> onepole(0.99)",
        "0.6 * x + 0.3 * x -> delay(1smp) - 0.15 * x -> delay(1smp) -> delay(1smp)",
    ] {
        let cycles: Vec<f64> =
            (0..=4000).map(|step| (f64::from(step) / 4000.0).powi(2) / 2.0).collect();
        let gains = system(&format!("x = dry\nwet = {damping}"))
            .frequency_response(&cycles, &velour_linear::OneThread);
        let peak = gains.iter().map(|gain| gain.norm()).fold(0.0, f64::max);
        for order in ["delay(times) -> damp()", "damp() -> delay(times)"] {
            for (gain, expected) in [(0.98 / peak, "stable"), (1.02 / peak, "unstable")] {
                let text = format!(
                    "block damp(x) {{ return {damping} }}
                    let times = primes(8, 0.2s, 0.7s)
                    l = (dry + {gain} * l -> mix(orthogonal(8))) -> {order}\nwet = l[0]"
                );
                assert_eq!(verdict(&text).name(), expected, "{text}");
            }
        }
    }
}

#[test]
fn a_growing_loop_is_given_its_frequency_and_its_speed() {
    for (statements, hertz, db_per_trip) in [
        ("wet = (dry + 1.01 * wet) -> delay(10ms)", 0.0, db(1.01)),
        ("wet = (dry - 1.01 * wet) -> delay(10ms)", 50.0, db(1.01)),
        ("wet = (dry + wet) -> gain(-1dB) -> delay(10ms) -> peak(3kHz, 3dB, q: 2)", 3000.0, 2.0),
    ] {
        let Stability::Unstable(Growth { frequency_hz, db_per_s, is_fastest }) =
            verdict(statements)
        else {
            panic!("{statements}")
        };
        assert!(is_fastest);
        assert_near(frequency_hz, hertz, 0.01, statements);
        assert_near(db_per_s / 100.0 / db_per_trip, 1.0, 0.01, statements);
    }
}

/// Scaling each line by γ to the power of its length scales every pole by γ, and a change of basis
/// moves none. So the verdict is known, though the matrix's norm says nothing.
#[test]
fn random_networks_are_judged_by_their_poles() {
    let mut random = Random::new(5, 0);
    for seed in 0..60 {
        let size = 2 + seed as usize % 7;
        let lengths: Vec<u64> = (0..size).map(|_| 1 + random.bits() % 3000).collect();
        let scales: Vec<f64> = (0..size).map(|_| (2.0 * random.normal()).exp()).collect();
        let (radius, expected) =
            [(1.0 - 1e-7, "stable"), (1.0, "lossless"), (1.0 + 1e-7, "unstable")]
                [seed as usize % 3];
        let mut rows = random_orthogonal(size, seed);
        for (i, row) in rows.iter_mut().enumerate() {
            let loss = f64::powi(radius, lengths[i] as i32);
            row.iter_mut().enumerate().for_each(|(j, gain)| *gain *= loss * scales[i] / scales[j]);
        }
        let text =
            format!("l = (dry + l -> mix({rows:?})) -> delay({lengths:?} * 1smp)\nwet = l[0]");
        assert_eq!(verdict(&text).name(), expected, "{text}");
    }
}

#[test]
fn every_linear_loop_of_the_examples_is_shown_to_be_stable() {
    for (name, text) in velour_patches::EXAMPLES {
        let patch = compile(text);
        for found in stability::of(&patch, Effort::Quick) {
            assert!(
                matches!(found.stability, Stability::Stable | Stability::Unknown(Some(_))),
                "{name}: {found:?}"
            );
        }
        assert!(*name != "hall" || of(&patch) == Stability::Stable);
    }
}
