//! Automated renders against the mathematics of what they should be.

use std::f64::consts::{PI, TAU};

use super::*;

const CORNERS: [(f64, f64); 7] =
    [(0.1, 0.2), (0.30001, 1.0), (0.31, 0.0), (0.5, 0.0), (0.5013, 0.7), (0.9, 0.7), (1.7, 0.05)];

/// The largest error, relative to the largest value.
fn error_db(actual: &[f64], exact: impl Fn(usize) -> f64) -> f64 {
    let exact: Vec<f64> = (0..actual.len()).map(exact).collect();
    db(peak(&difference(actual, &exact)) / peak(&exact))
}

#[test]
fn a_gain_follows_its_line_through_any_arithmetic() {
    let in_db = CORNERS.map(|(seconds, value)| (seconds, 80.0 * value - 80.0));
    let other = [(0.0, 1.0), (0.77, -1.0), (1.9, 0.5)];
    let (p, q) = (written("p", &CORNERS, ""), written("q", &other, ""));
    let (at, ones) = (|frame| line(&CORNERS, frame), vec![1.0; frames(2.5)]);
    let cases: [(&str, &dyn Fn(usize) -> f64); 7] = [
        ("dry * p", &at),
        ("dry * p ^ 3", &|frame| at(frame).powi(3)),
        ("dry * (p * q)", &|frame| at(frame) * line(&other, frame)),
        ("dry * p * q + q", &|frame| (at(frame) + 1.0) * line(&other, frame)),
        ("(dry * 0) -> dry_wet(dry, p)", &|frame| 1.0 - at(frame)),
        ("(dry -> pan(p))[0]", &|frame| (PI / 4.0 * (1.0 - at(frame))).sin()),
        ("([dry, 0, 0, 0] -> mix(hadamard(4) * p + rotation(p * 1deg, 4)))[3]", &|frame| {
            0.5 * at(frame)
        }),
    ];
    for (expression, exact) in cases {
        let output =
            automated(&format!("param p = 0; param q = 0\nwet = {expression}"), &[&p, &q], &ones);
        let error = error_db(&output, exact);
        println!("{error:.1} dB: {expression}");
        assert!(error < -60.0, "{error:.1} dB: {expression}");
    }
    let output =
        automated("param p = 0dB\nwet = dry -> gain(p)", &[&written("p", &in_db, "dB")], &ones);
    let ratios: Vec<f64> = output
        .iter()
        .enumerate()
        .map(|(frame, gain)| gain / 10f64.powf(line(&in_db, frame) / 20.0))
        .collect();
    println!("{:.1} dB: a level, relative to itself", error_db(&ratios, |_| 1.0));
    assert!(error_db(&ratios, |_| 1.0) < -60.0);
}

#[test]
fn a_gain_keeps_to_its_line_while_a_slow_design_is_crossfaded() {
    let text = "input dry\noutput wet: 2\nparam p = 0; param width = 6m
        let room = shoebox([width, 5m, 3m], [1m, 1m, 1m], [2m, 3m, 1.5m], absorption: 0.3, order: 12)
        wet = [dry * p, dry -> convolve(speakers(room, [0deg]))]";
    let envelopes = [&written("p", &CORNERS, ""), "width={0s: 6m, 1s: 9m}"];
    let input: Vec<f64> = (0..frames(3.0))
        .map(|frame| f64::from(frame < frames(2.0) || frame == frames(2.6)))
        .collect();
    let output = automated_in(text, &envelopes, &input, 128);
    assert!(error_db(&output[0], |frame| line(&CORNERS, frame) * input[frame]) < -60.0);
    let last = run(&compile(&text.replace("6m\n", "9m\n")), &impulse(frames(0.4)));
    assert_close(&output[1][frames(2.6)..], &last[1], -80.0, "the last room");
}

#[test]
fn a_delay_bends_the_pitch_as_tape_does() {
    let times = [(0.5, 0.08), (1.5, 0.14)];
    let (patch, envelope) =
        ("param time = 80ms\nwet = dry -> delay(time)", written("time", &times, "s"));
    for hertz in [220.0, 5000.0, 18_000.0] {
        let output = automated(patch, &[&envelope], &tone(hertz / RATE, 0.5, frames(2.0)));
        let amplitude = |samples: &[f64], hertz: f64| {
            2.0 * transform(samples, hertz / RATE).norm() / samples.len() as f64
        };
        assert_near(
            amplitude(&output[frames(0.6)..frames(1.4)], 0.94 * hertz),
            0.5,
            2e-3,
            "the bent tone",
        );
        let levels = output[frames(0.1)..]
            .chunks_exact(frames(0.05))
            .map(|chunk| db(rms(chunk) / 0.5f64.powf(1.5)).abs());
        let worst = levels.fold(0.0, f64::max);
        println!("{worst:.2} dB of level at {hertz} Hz");
        assert!(worst < 1.0);
    }
    for arguments in [
        "",
        ", interp: \"linear\"",
        ", interp: \"allpass\"",
        ", interp: \"sinc\"",
        ", mod: wander(2Hz), depth: 1ms",
    ] {
        let patch = format!("param time = 80ms\nwet = dry -> delay(time + 0.3smp{arguments})");
        let level = treble_dbfs(&automated(&patch, &[&envelope], &low_tone(RATE, 2.2)), RATE);
        println!("{level:.1} dBFS: delay(time{arguments})");
        assert!(level < -70.0, "{arguments}");
    }
}

#[test]
fn no_move_clicks_at_its_start_or_its_end() {
    for (expression, from, to) in [
        ("dry -> delay(p * 1ms)", 0.0, 250.0),
        ("dry -> delay(p * 1ms)", 300.0, 0.0),
        ("dry -> delay(p * 1ms) -> allpass(p * 0.1ms, p / 100)", 10.0, 70.0),
        ("dry -> comb(p * 1smp, 0.3)", 1.0, 90.0),
        ("dry -> comb(p * 1ms, 0.3, mod: sine(2Hz), depth: 12ms)", 20.0, 60.0),
        ("dry -> taps([p, 2 * p] * 1ms, [0.5, p / 100])", 10.0, 40.0),
        ("dry -> comb(p * 1ms, 0.1)", 20.0, 200.0),
        ("dry -> ripple(p * 1ms, 0.5)", 1.0, 9.0),
        ("dry -> tube(p * 1m, 2cm, makeup: true)", 3.0, 9.0),
        ("dry -> onepole(p)", 0.99, 0.1),
        ("dry -> butter_highpass(p * 1Hz, 5) -> dc_block(p * 0.1Hz)", 20.0, 400.0),
        ("dry -> equalizer({125Hz: p * 1dB, 1kHz: 0dB})", -20.0, 3.0),
        ("dry -> absorb(50ms, {125Hz: p * 1s, 500Hz: 1s, 4kHz: 0.3s})", 0.2, 9.0),
        ("dry -> peak(p * 1Hz, 3dB, mod: sine(1Hz), depth: 1)", 100.0, 900.0),
        ("dry * sine(p * 1Hz, phase: p * 5deg)", 1.0, 40.0),
        ("dry -> delay(9ms, mod: wander(p * 1Hz), depth: p * 0.3ms)", 0.7, 6.0),
        ("([dry, 0] -> rotate(sine(2Hz), p * 1deg))[1]", 5.0, 80.0),
        ("dry -> for i in 0..p { lowpass(1kHz) }", 1.0, 4.0),
        ("dry * (if p > 0.5 { 1 } else { 0.9 })", 0.0, 1.0),
    ] {
        let envelope = written("p", &[(0.7, from), (1.7, to)], "");
        let output = automated(
            &format!("param p = {from}\nwet = {expression}"),
            &[&envelope],
            &low_tone(RATE, 2.4),
        );
        let level = treble_dbfs(&output, RATE);
        println!("{level:.1} dBFS: {expression}");
        assert!(level < -70.0, "{level:.1} dBFS: {expression}");
    }
}

#[test]
fn after_a_move_the_samples_are_those_of_the_resting_patch() {
    let input = noise(1, frames(1.6));
    for expression in [
        "delay(p * 1ms)",
        "taps([p, 3] * 1ms, [1, p])",
        "lowpass(p * 1kHz, q: 3)",
        "mix([[p], [1]]) -> sum()",
    ] {
        let patch = |value: f64| format!("param p = {value}\nwet = dry -> {expression}");
        let output = automated(&patch(2.0), &["p={0.3s: 2, 0.8s: 7.31}"], &input);
        let [before, after] =
            [2.0, 7.31].map(|value| run(&compile(&mono(&patch(value))), &input).remove(0));
        assert!(output[..frames(0.3)] == before[..frames(0.3)], "{expression}");
        assert_close(&output[frames(0.83)..], &after[frames(0.83)..], -100.0, expression);
    }
}

#[test]
fn a_network_keeps_its_tail_while_its_size_moves() {
    let tail = |text: &str, envelopes: &[&str]| {
        rms(&automated_in(text, envelopes, &impulse(frames(4.5)), 128)
            .iter()
            .flat_map(|channel| channel[frames(3.2)..].to_vec())
            .collect::<Vec<_>>())
    };
    let network = |width: usize, call: &str| {
        format!(
            "use std.reverb\ninput dry\noutput wet: {width}\nparam size = 1; param decay = 1s\nwet = dry -> {call}"
        )
    };
    let with_default_matrix = "fdn([23ms, 29ms, 37ms, 41ms, 47ms, 53ms, 61ms, 71ms] * size, \
                               {1kHz: decay, 8kHz: 0.32 * decay})";
    for text in [
        std::fs::read_to_string(repository("patches/room.vel")).unwrap(),
        network(8, with_default_matrix),
        network(1, &format!("{with_default_matrix} -> sum()")),
        network(1, &format!("{with_default_matrix} -> mix([[1, 0, 0, 0, 0, 0, 0, 0]])")),
        network(16, "fdn(geometric(16, 31ms, 97ms) * size, decay, hadamard(16))"),
        network(2, "fdn(primes(8, 23ms, 71ms) * size, decay, orthogonal(8)) -> sum(2)"),
        network(2, "diffused_fdn(decay, size)"),
    ] {
        let [moved, large, small] = ["size={1s: 1.4, 3s: 1}", "size={0s: 1.4}", "size={0s: 1}"]
            .map(|size| tail(&text, &[size, "decay={0s: 25s}"]));
        let changes = [large, small].map(|unmoved| db(moved / unmoved));
        println!("{changes:.2?} dB: {}", text.lines().last().unwrap());
        assert!(changes.iter().all(|change| change.abs() < 3.0), "{changes:?}: {text}");
    }
}

#[test]
fn a_lossless_loop_keeps_its_energy_at_any_length() {
    let burst: Vec<f64> = (0..frames(4.0))
        .map(|frame| (-((frame as f64 - 900.0) / 200.0).powi(2)).exp() * (0.1 * frame as f64).sin())
        .collect();
    let output = automated(
        "param time = 50ms\nwet = (dry + wet) -> delay(time)",
        &["time={0.2s: 50ms, 1.5s: 100ms, 2s: 100ms, 3.5s: 25ms}"],
        &burst,
    );
    let trip =
        |start: f64, time: f64| db(rms(&output[frames(start)..][..frames(time)]) * time.sqrt());
    assert_near(trip(1.7, 0.1), trip(0.1, 0.05), 0.05, "twice as long");
    assert_near(trip(3.7, 0.025), trip(0.1, 0.05), 0.05, "half as long");
}

#[test]
fn a_resonant_filter_is_swept_as_an_analogue_one_would_be() {
    let input = low_tone(RATE, 1.2);
    for (from, to) in [(50.0, 3200.0), (6400.0, 100.0)] {
        let sweep = [(0.5, from), (0.6, to)];
        let patch = |kind: &str| format!("param freq = 1kHz\nwet = dry -> {kind}(freq, q: 8)");
        let outputs = ["lowpass", "bandpass", "highpass"]
            .map(|kind| automated(&patch(kind), &[&written("freq", &sweep, "Hz")], &input));
        // The state-variable filter, by many small steps.
        let (mut low, mut band, mut exact) = (0.0, 0.0, vec![0.0]);
        for frame in 1..input.len() {
            for step in 0..200 {
                let share = (f64::from(step) + 0.5) / 200.0;
                let between = |before: f64, after: f64| before + share * (after - before);
                let speed =
                    TAU * between(line(&sweep, frame - 1), line(&sweep, frame)) / RATE / 200.0;
                band += speed * (between(input[frame - 1], input[frame]) - low - band / 8.0);
                low += speed * band;
            }
            exact.push(low);
        }
        assert_close(&outputs[0], &exact, -35.0, "the lowpass");
        let levels = outputs.map(|output| treble_dbfs(&output, RATE));
        println!("{levels:.1?} dBFS from {from} to {to} Hz");
        assert!(levels.iter().all(|&level| level < -70.0));
    }
}

#[test]
fn a_tail_freezes_at_inf_and_thaws_again() {
    for t60 in ["decay", "{125Hz: 1.2 * decay, 8kHz: decay / 3}"] {
        let patch = format!(
            "use std.reverb\nparam decay = 2s\nwet = dry -> fdn(primes(8, 23ms, 71ms), {t60}, hadamard(8)) -> sum()"
        );
        let output = automated(
            &patch,
            &["decay={0.2s: 2s, 0.4s: inf, 9s: inf, 9.1s: 0.5s}"],
            &impulse(frames(10.5)),
        );
        let level = |start: f64, end: f64| db(rms(&output[frames(start)..frames(end)]));
        assert_near(level(7.0, 9.0), level(1.0, 3.0), 0.3, t60);
        assert!(level(10.0, 10.5) < level(7.0, 9.0) - 80.0);
    }
}
