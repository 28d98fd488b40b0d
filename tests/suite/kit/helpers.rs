//! What reverbs need around them.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::support::*;

#[test]
fn stereo_helpers_have_their_gains() {
    for (signal, expected) in [
        ("dry -> pan(-1)", [1.0, 0.0]),
        ("dry -> pan(0)", [FRAC_1_SQRT_2; 2]),
        ("[dry, 2 * dry] -> pan([1, -1])", [2.0, 1.0]),
        ("[dry, 3 * dry] -> width(0)", [2.0, 2.0]),
        ("[dry, 3 * dry] -> width(2)", [0.0, 4.0]),
        ("[3 * dry, 5 * dry] -> dry_wet(dry, 0.25)", [1.5, 2.0]),
        ("[dry, 0 * dry] -> dry_wet([0 * dry, dry], 1 / 3, law: \"power\")", [0.5, 0.75f64.sqrt()]),
        ("(1e12 * dry) -> dry_wet([dry, 2 * dry], 0, law: \"power\")", [1.0, 2.0]),
        ("[dry, 2 * dry] -> dry_wet(1e12 * dry, 1, law: \"power\")", [1.0, 2.0]),
        ("[dry, 0 * dry] -> rotate(0.5 + 0 * dry, 90deg)", [FRAC_1_SQRT_2; 2]),
    ] {
        assert_close(
            &response_at(RATE, 2, &format!("wet = {signal}"), 1).concat(),
            &expected,
            -120.0,
            signal,
        );
    }
}

#[test]
fn delay_lengths_are_primes_or_evenly_spread() {
    let places = |times: &str| -> Vec<usize> {
        let echoes = response(&format!("wet = dry -> delay({times}) -> sum()"), 4000);
        (0..4000).filter(|&frame| echoes[frame] == 1.0).collect()
    };
    assert_eq!(places("geometric(4, 10smp, 270smp)"), [10, 30, 90, 270]);
    assert_eq!(places("primes(4, 10, 20) * 1smp"), [11, 13, 17, 19]);
    let primes = places("primes(16, 20ms, 60ms)");
    assert!(
        primes.len() == 16
            && primes
                .iter()
                .all(|&n| (960..=2880).contains(&n) && (2..n).all(|divisor| n % divisor > 0))
    );
}

#[test]
fn wandering_is_slow_bounded_and_different_in_each_channel() {
    let ways = response_at(8000.0, 2, "wet = wander([4Hz, 4Hz])", 400_000);
    for way in &ways {
        assert!(peak(way) <= 1.0 && rms(way) > 0.3);
        assert!(peak(&difference(&way[1..], &way[..way.len() - 1])) < 4.0 * 4.0 / 8000.0);
    }
    assert!(rms(&difference(&ways[0], &ways[1])) > 1.2 * rms(&ways[0]));
}

#[test]
fn responses_are_trimmed_faded_reversed_and_scaled() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("r.wav", 48_000, &[vec![1.0, 2.0, 2.0, 4.0], vec![1.0; 4]]);
    let taps = |steps: &str| {
        run(
            &sandbox.compile(&mono(&format!("wet = dry -> convolve(load(\"r.wav\") -> {steps})"))),
            &impulse(4),
        )
        .remove(0)
    };
    for (steps, expected) in [
        ("channels(0) -> trim(1smp, length: 2smp)", [2.0, 2.0, 0.0, 0.0]),
        ("channels(0) -> reverse()", [4.0, 2.0, 2.0, 1.0]),
        ("normalize() -> channels(1)", [0.25; 4]),
        ("channels(0) -> normalize(0.5, by: \"energy\")", [0.1, 0.2, 0.2, 0.4]),
    ] {
        assert_close(&taps(steps), &expected, -120.0, steps);
    }
    let faded = taps("channels(1) -> fade(fade_in: 2smp, fade_out: 2smp)");
    assert!(faded[0] < 0.2 && faded[1] >= 0.5 && faded[..2] == [faded[3], faded[2]], "{faded:?}");
    let (plain, quicker) = (taps("channels(1)"), taps("channels(1) -> fade(t60: 3smp)"));
    assert_close(&quicker, &decaying(plain, 3.0), -120.0, "a further decay");
}

#[test]
fn two_curves_meet_at_the_points_of_both() {
    let through = |curve: &str| response(&format!("wet = dry -> equalizer({curve})"), 500);
    assert_eq!(
        through("{100Hz: 0dB, 400Hz: 8dB} + {200Hz: 1dB, 800Hz: -3dB}"),
        through("{100Hz: 1dB, 200Hz: 5dB, 400Hz: 7dB, 800Hz: 5dB}")
    );
}
