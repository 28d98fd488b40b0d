//! `mod:` and `depth:` on `pan`, equalisers, oscillators and `pitch_shift`.

use std::f64::consts::{FRAC_PI_4, TAU};

use super::*;

const SECOND: usize = RATE as usize;

#[test]
fn pan_follows_the_sine_law_and_stops_at_the_sides() {
    let input = narrowed(noise(1, 500).iter().map(|sample| 3.0 * sample));
    let text = "input dry\noutput wet: 2\nwet = ([1, 0.5] * abs(dry)) -> pan([0.5, -0.2], mod: dry, depth: 0.8)";
    for (side, output) in [-1.0, 1.0].into_iter().zip(run(&compile(text), &input)) {
        let gain = |at: f64, x: f64| {
            (FRAC_PI_4 * (1.0 + side * (at + 0.8 * x.clamp(-1.0, 1.0)).clamp(-1.0, 1.0))).sin()
        };
        let sum = |&x: &f64| x.abs() * (gain(0.5, x) + 0.5 * gain(-0.2, x));
        assert_close(&output, &input.iter().map(sum).collect::<Vec<_>>(), -120.0, "a side");
    }
}

#[test]
fn an_equaliser_with_a_steady_control_is_the_one_with_that_gain() {
    let input = narrowed(noise(2, 4000));
    for node in ["peak", "lowshelf", "highshelf"] {
        let moved = through(
            &format!("dry -> {node}(1.5kHz, 3dB, q: 1.2, mod: 0 * dry - 0.5, depth: 20dB)"),
            &input,
        );
        assert_close(
            &moved,
            &through(&format!("dry -> {node}(1.5kHz, -7dB, q: 1.2)"), &input),
            -100.0,
            node,
        );
    }
}

#[test]
fn an_oscillator_integrates_its_frequency() {
    let input = narrowed(tone(30.0 / RATE, 1.0, SECOND));
    let mut cycles = 0.25;
    let expected = input.iter().map(|control| {
        let sample = (TAU * cycles).sin();
        cycles += (440.0 + 700.0 * control) / RATE;
        sample
    });
    let output = through("sine(440Hz, phase: 90deg, mod: dry, depth: 700Hz)", &input);
    assert_close(&output, &expected.collect::<Vec<_>>(), -80.0, "the sine");
    let steps = through("lfo(3Hz, \"steps\", mod: dry, depth: 7.5Hz)", &vec![1.0; SECOND]);
    assert_eq!(steps.windows(2).filter(|pair| pair[0] != pair[1]).count(), 10);
}

#[test]
fn a_modulated_pitch_goes_to_both_ends_of_its_depth() {
    let input = narrowed(tone(400.0 / RATE, 0.5, 2 * SECOND));
    let output =
        through("dry -> pitch_shift(5st, mod: lfo(0.5Hz, \"square\"), depth: 7st)", &input);
    for (half, semitones) in output.chunks(SECOND).zip([12.0, -2.0]) {
        let found = amplitude(&half[SECOND / 2..], 400.0 * (semitones / 12.0f64).exp2());
        assert_near(db(found / 0.5), 0.0, 0.5, "the shifted tone");
    }
}
