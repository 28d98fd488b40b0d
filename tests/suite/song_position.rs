//! `lfo`, and oscillators that follow the song position in a render.

use std::f64::consts::TAU;

use crate::support::*;

fn rendered(statements: &str, flags: &str) -> Vec<f64> {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", format!("output wet\n{statements}"));
    sandbox.ok(&format!("render p.vel -o out.wav --length 2s {flags}"));
    sandbox.audio("out.wav").channels().remove(0)
}

fn sine_of(cycles: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..96_000).map(|frame| (TAU * cycles(f64::from(frame) / RATE)).sin()).collect()
}

#[test]
fn each_periodic_shape_is_its_formula() {
    type Formula = fn(f64) -> f64;
    let shapes: [(&str, Formula); 4] = [
        ("sine", |cycle| (TAU * cycle).sin()),
        ("triangle", |cycle| (TAU * cycle).sin().asin() * 4.0 / TAU),
        ("square", |cycle| if cycle < 0.5 { 1.0 } else { -1.0 }),
        ("saw", |cycle| 2.0 * cycle - 1.0),
    ];
    for (name, formula) in shapes {
        let expected: Vec<f64> =
            (0..5_000).map(|frame| formula(f64::from((frame + 200) % 1600) / 1600.0)).collect();
        let own = response(&format!("wet = lfo(30Hz, \"{name}\", phase: 45deg)"), 5_000);
        assert_close(&own, &expected, -120.0, name);
    }
}

#[test]
fn steps_are_uniform_one_to_a_cycle_and_smooth_passes_through_them() {
    let of = |shape: &str, seed| {
        response(&format!("wet = lfo(1kHz, \"{shape}\", seed: {seed})"), 96_000)
    };
    let (steps, smooth) = (of("steps", 1), of("smooth", 1));
    assert!(steps.chunks(48).all(|cycle| cycle.iter().all(|&sample| sample == cycle[0])));
    let values: Vec<f64> = steps.iter().step_by(48).copied().collect();
    assert_near(rms(&values), 3f64.sqrt().recip(), 0.03, "the spread");
    assert!(peak(&smooth) <= 1.0 && values.iter().sum::<f64>().abs() < 100.0);
    assert_close(
        &smooth.iter().step_by(48).copied().collect::<Vec<_>>(),
        &values,
        -100.0,
        "the corners",
    );
    assert!(smooth.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 4.0 / 48.0));
    assert_ne!(steps, of("steps", 2));
}

#[test]
fn start_moves_only_an_oscillator_that_is_synced() {
    let flags = "--start 3600.1s --tempo 90";
    assert_close(&rendered("wet = sine(3Hz)", flags), &sine_of(|t| 3.0 * t), -110.0, "free");
    let synced = sine_of(|t| 3.0 * (t + 3600.1));
    for call in [
        "sine(3Hz, sync: true)",
        "lfo(2 / beat, sync: true)",
        "sin(2 * pi * phasor(2 / beat, sync: true))",
    ] {
        assert_close(&rendered(&format!("wet = {call}"), flags), &synced, -100.0, call);
    }
}

#[test]
fn a_later_start_gives_the_same_random_shape_as_playing_through() {
    let text = "wet = lfo(7 / beat, \"smooth\", sync: true)";
    assert_close(
        &rendered(text, "--start 1s")[..48_000],
        &rendered(text, "")[48_000..],
        -100.0,
        "from 1 s",
    );
}

#[test]
fn one_that_a_reload_adds_or_retunes_takes_the_songs_phase() {
    let sandbox = Sandbox::new();
    sandbox.write("b.vel", "output wet\nwet = sine(5Hz, sync: true)");
    for first in ["noise()", "sine(3Hz, sync: true)"] {
        sandbox.write("a.vel", format!("output wet\nwet = {first}"));
        sandbox.ok("render a.vel --start 0.33s --reload 0.41s=b.vel -o out.wav --length 2s");
        let expected = sine_of(|t| 5.0 * (t + 0.33));
        assert_close(
            &sandbox.audio("out.wav").channels()[0][48_000..],
            &expected[48_000..],
            -100.0,
            first,
        );
    }
}

#[test]
fn a_frequency_that_moves_runs_on_smoothly() {
    let text = "param freq = 2Hz in 1Hz..9Hz\nwet = sine(freq, sync: true)";
    let own = rendered(text, "--start 1000.1s --automate freq={0.5s:2Hz,1s:4Hz}");
    let cycles =
        |t: f64| 0.2 + 2.0 * t + 2.0 * (t - 0.5).clamp(0.0, 0.5).powi(2) + 2.0 * (t - 1.0).max(0.0);
    assert_close(&own, &sine_of(cycles), -60.0, "the integral of the frequency");
}
