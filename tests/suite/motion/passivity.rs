//! A loop that gains no energy at rest gains none while its delay times move.

use std::f64::consts::TAU;

use velour::Compiler;
use velour_acoustics::random::Random;

use super::knobs::Rig;
use super::*;

/// Noise of zero mean for so many frames, and then silence.
fn burst(seed: i64, length: usize, seconds: f64) -> Vec<f64> {
    let mut samples = noise(seed, length);
    samples.resize(frames(seconds), 0.0);
    samples
}

fn sampled(end_s: f64, per_second: f64, value: impl Fn(f64) -> f64) -> Vec<(f64, f64)> {
    let times = (0..=(end_s * per_second) as usize).map(|step| step as f64 / per_second);
    times.map(|seconds| (seconds, value(seconds))).collect()
}

/// What resting lines of these lengths hold at a frame is what they give out next.
fn stored_energy(lines: &[Vec<f64>], lengths: &[usize], frame: usize) -> f64 {
    let samples = lines.iter().zip(lengths).flat_map(|(line, &length)| &line[frame..][..length]);
    samples.map(|sample| sample * sample).sum()
}

#[test]
fn a_comb_dies_away_under_a_fast_lfo() {
    let times = sampled(4.0, 400.0, |seconds| 5.0 + 4.0 * (TAU * 20.0 * seconds).sin());
    let patch = "param time = 5ms\nwet = dry -> comb(time, 0.99)";
    let output = automated(patch, &[&written("time", &times, "ms")], &burst(1, 200, 4.0));
    // A trip takes 9 ms at most, and each takes 1% off.
    let most_db = db(0.99) * 3.5 / 0.009;
    assert!(
        peak(&output) < 2.0 && db(rms(&output[frames(3.5)..]) / rms(&output[..2400])) < most_db
    );
}

#[test]
fn a_frozen_reverb_gets_no_louder_under_an_lfo_on_its_size() {
    let text = |name: &str| std::fs::read_to_string(repository(name)).unwrap();
    for (patch, others) in [
        ("patches/freeze.vel", &["freeze={0s: false, 0.5s: true}", "mix={0s: 1}"][..]),
        ("patches/room.vel", &["decay={0s: 30s}"]),
    ] {
        for hertz in [2.0, 4.0] {
            let size = |seconds: f64| 1.5 + 0.5 * (TAU * hertz * (seconds - 1.0).max(0.0)).sin();
            let size = written("size", &sampled(6.0, 50.0, size), "");
            let envelopes = [others, &[&size]].concat();
            let output = automated_in(&text(patch), &envelopes, &burst(2, frames(0.4), 6.0), 128);
            let before = rms(&output[0][frames(0.7)..frames(1.0)]);
            let loudest = output[0][frames(1.0)..].chunks(frames(0.5)).map(rms).fold(0.0, f64::max);
            println!("{:.1} dB: {patch} at {hertz} Hz", db(loudest / before));
            assert!(db(loudest / before) < 1.0);
        }
    }
}

/// From 1 at 0.2 s back to 1 at 1.2 s, within a quarter and four.
fn random_gesture(random: &mut Random, kind: usize, loop_hz: f64) -> Vec<(f64, f64)> {
    let (hertz, depth) = (2.0 * 30f64.powf(random.uniform()), 2.0 * random.uniform());
    let period = |cycles: f64, shape: &[(f64, f64)]| -> Vec<(f64, f64)> {
        let at = |cycle: usize| {
            shape.iter().map(move |&(share, octaves)| {
                ((cycle as f64 + share) / cycles, (depth * octaves).exp2())
            })
        };
        (0..cycles as usize).flat_map(at).collect()
    };
    let points = match kind {
        0 => sampled(0.99, 12.0 * hertz, |seconds| (depth * (TAU * hertz * seconds).sin()).exp2()),
        // At a loop's own frequency, motion squeezes the sound into ever shorter pulses.
        1 => sampled(0.99, 6.0 * loop_hz, |seconds| {
            1.0 + 0.04 * depth * (TAU * loop_hz * seconds).sin()
        }),
        2 => period(hertz, &[(0.0, -1.0), (1e-4, 1.0)]),
        3 => period(hertz, &[(0.0, 1.0), (1e-4, -1.0)]),
        4 => period(hertz, &[(0.0, -1.0), (1e-4, 1.0), (0.3, 1.0), (0.3001, 0.0)]),
        _ => {
            let steps = (0..3 * hertz as usize).map(|step| step as f64 / (3.0 * hertz));
            let jump = |start: f64| {
                [start, start + 1e-5].map(|at| (at, (4.0 * random.uniform() - 2.0).exp2()))
            };
            steps.flat_map(jump).collect()
        }
    };
    let later = points.into_iter().map(|(seconds, size)| (0.2001 + seconds, size));
    [(0.2, 1.0)].into_iter().chain(later).chain([(1.21, 1.0)]).collect()
}

#[test]
fn no_gesture_adds_energy_to_a_random_network() {
    let (mut random, mut changes) = (Random::new(31, 0), Vec::new());
    for case in 0..84 {
        let (n, mean) = (1 << (random.bits() % 4), 150.0 * 20f64.powf(random.uniform()));
        let lengths: Vec<usize> =
            (0..n).map(|_| (mean * (0.5 + random.uniform())) as usize).collect();
        let node = [
            "delay(times)",
            "delay(times)",
            "taps([[time] for time in times], [1])",
            "delay(times, interp: \"sinc\")",
            "delay(times, interp: \"cubic\")",
            "delay(times, interp: \"allpass\")",
            "delay(times, interp: \"linear\")",
        ][case % 7];
        // Some lines may shrink while others grow, and a choice may make them all jump.
        let powers: Vec<f64> =
            (0..n).map(|line| if case % 4 == 3 && line % 2 == 1 { -1.0 } else { 1.0 }).collect();
        let text = format!(
            "input dry\noutput wet: {n}\nparam size = 1; param step = 1 in [1, 2]
            let times = {lengths:?} * 1smp * size ^ {powers:?} * step
            wet = (dry + wet -> mix(orthogonal({n}, seed: {case}))) -> {node}"
        );
        let gesture = random_gesture(&mut random, case % 6, RATE / lengths[0] as f64);
        let steps = if case % 5 == 4 {
            "step={0s: 1, 0.3s: 2, 0.5s: 1, 0.6s: 2, 1.1s: 1}"
        } else {
            "step={0s: 1}"
        };
        let mut input = burst(case as i64, 2000, 2.2);
        if case % 2 == 1 {
            input = filtered(&[0.1], &[1.0, -0.9], &input);
        }
        let lines = automated_in(&text, &[&written("size", &gesture, ""), steps], &input, 128);
        let [before, after] =
            [0.1, 2.1].map(|seconds| stored_energy(&lines, &lengths, frames(seconds)));
        changes.push(10.0 * (after / before).log10());
        assert!(changes[case] < 0.1, "{:.2} dB in case {case}:\n{text}", changes[case]);
    }
    changes.sort_by(f64::total_cmp);
    println!("at most {:.2} dB, and {:.1} dB in the middle", changes[83], changes[42]);
    assert!(changes[83] > -1.0, "some gestures are gentle enough to keep the energy");
}

#[test]
fn motion_does_not_pump_a_loop_by_cancelling_its_modulation() {
    let patch = "param time = 20ms\nwet = dry -> comb(time, 1, mod: sine(50Hz), depth: 0.3ms)";
    for phase in [0.0, 0.25, 0.5, 0.75] {
        let wave = |seconds: f64| (TAU * (50.0 * seconds + phase)).sin();
        let times =
            written("time", &sampled(6.0, 600.0, |seconds| 20.0 + 0.45 * wave(seconds)), "ms");
        let input = filtered(&[0.1], &[1.0, -0.9], &burst(5, 960, 6.0));
        let output = automated(patch, &[&times], &input);
        let change = db(rms(&output[frames(5.9)..]) / rms(&input[..960]));
        assert!(change < 1.0, "{change:.1} dB at a phase of {phase}");
    }
}

#[test]
fn a_loop_of_a_few_samples_gains_next_to_nothing() {
    for (middle, depth) in [(0.5, 0.4), (0.125, 0.07)] {
        let time = |seconds: f64| middle + depth * (TAU * 100.0 * (seconds - 0.2).max(0.0)).sin();
        let times = written("time", &sampled(3.2, 1200.0, time), "ms");
        let input = [vec![0.001; 2400], vec![0.0; frames(3.6)]].concat();
        let output = automated("param time = 1ms\nwet = dry -> comb(time, 1)", &[&times], &input);
        let change = db(rms(&output[frames(3.5)..]) / rms(&output[frames(0.1)..frames(0.2)]));
        println!("{change:.2} dB in a loop of {middle} ms");
        assert!(change < 0.5);
    }
}

#[test]
fn deep_modulation_stays_clean_while_its_time_moves() {
    for (speed, depth) in [("0.5Hz", "10ms"), ("5Hz", "5ms")] {
        let patch = format!(
            "param t = 20ms\nwet = dry -> comb(t, 0.5, mod: sine({speed}), depth: {depth})"
        );
        let output = automated(&patch, &["t={1s: 20ms, 3s: 21ms}"], &low_tone(RATE, 3.5));
        assert!(treble_dbfs(&output, RATE) < -100.0, "{patch}");
    }
}

#[test]
fn knobs_that_jump_up_and_glide_down_do_not_pump_a_loop() {
    let text = mono("param time = 100ms in 100ms..500ms\nwet = (dry + wet) -> delay(time)");
    let mut rig = Rig::of(Compiler::new().load_str(&text).unwrap());
    let start = rig.play(&filtered(&[0.05], &[1.0, -0.95], &burst(3, 4800, 1.0)));
    for seconds in [0.35, 0.22, 0.1, 0.5, 0.29, 0.1].repeat(3) {
        rig.controller.set_number("time", seconds).unwrap();
        rig.play(&vec![0.0; frames(if seconds == 0.5 { 0.05 } else { 1.0 })]);
    }
    let end = rig.play(&vec![0.0; frames(3.0)]);
    let change = db(rms(&end[frames(2.5)..]) / rms(&start[frames(0.5)..]));
    assert!((-20.0..0.1).contains(&change), "{change:.1} dB");
}

#[test]
fn a_slow_move_keeps_the_energy_of_what_stays_in_the_band() {
    let lengths = [1103, 1409, 1777, 2311, 2903, 3407];
    let text = format!(
        "input dry\noutput wet: 6\nparam size = 1
        wet = (dry -> butter_lowpass(3kHz, 8) + wet -> mix(householder(6))) -> delay({lengths:?} * 1smp * size)"
    );
    for (from, to) in [(1, 4), (4, 1), (2, 3)] {
        let envelope = format!("size={{1s: {from}, 4s: {to}}}");
        let lines = automated_in(&text, &[&envelope], &burst(4, 2000, 5.0), 128);
        let energy = |size: usize, seconds| {
            stored_energy(&lines, &lengths.map(|length| length * size), frames(seconds))
        };
        assert_near(10.0 * (energy(to, 4.5) / energy(from, 0.5)).log10(), 0.0, 0.1, &envelope);
    }
}

#[test]
fn a_delay_in_a_loop_jumps_without_a_click_and_is_soon_on_time() {
    for (from, to) in [(125, 375), (375, 125), (20, 23)] {
        let patch =
            format!("param time = {from}ms in [{from}ms, {to}ms]\nwet = dry -> comb(time, 0.3)");
        let envelope = format!("time={{0s: {from}ms, 1.0007s: {to}ms}}");
        let level = treble_dbfs(&automated(&patch, &[&envelope], &low_tone(RATE, 2.5)), RATE);
        println!("{level:.1} dBFS from {from} to {to} ms");
        assert!(level < -70.0);
        let click = [vec![0.0; frames(1.04)], impulse(frames(0.5))].concat();
        assert_near(
            automated(&patch, &[&envelope], &click)[frames(1.04) + 48 * to],
            1.0,
            0.02,
            "the echo",
        );
    }
}
