//! A tail ends when the state that the input excited has died away.

use velour::{Compiler, Tail};

use crate::support::*;

const NETWORK: &str = "fdn(primes(4, 23ms, 71ms), 2s, hadamard(4)) -> sum()";

fn patch(statements: &str) -> String {
    format!("use std.reverb\nuse std.studio\n{}", mono(statements))
}

/// The response to a click, and what was said.
fn rendered(statements: &str, flags: &str) -> (Vec<f64>, String) {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", patch(statements));
    sandbox.write_audio("click.wav", 8000, &[impulse(100)]);
    let said = sandbox.ok(&format!("render p.vel -i click.wav -o out.wav {flags}")).stderr;
    (sandbox.audio("out.wav").channels().remove(0), said)
}

fn reported_s(statements: &str) -> f64 {
    match Compiler::new().load_str(&patch(statements)).unwrap().tail() {
        Tail::Samples(frames) => frames as f64 / RATE,
        Tail::Endless => f64::INFINITY,
    }
}

#[test]
fn a_gate_does_not_end_the_tail_that_it_hides() {
    let gate = "(phasor(0.5Hz) < 0.3)";
    for sound in [
        NETWORK,
        "comb(3smp, decay_gain(3smp, 2s))",
        "bandpass(100Hz, q: 100)",
        "bandpass(100Hz, q: 100, mod: sine(1Hz), depth: 0.01)",
        "resonators([200Hz, 300Hz], 2s, 0.1)",
        "follow(0ms, 300ms)",
        "convolve(shoebox([90m, 70m, 40m], [9m, 8m, 7m], [9m, 9m, 7m], order: 12)) -> comb(1s, 0.1)",
    ] {
        let statements = format!("wet = dry -> {sound} * {gate}");
        let (whole, _) = rendered(&statements, "--length 30s");
        let floor = 1e-6 * peak(&whole);
        let last = whole.iter().rposition(|sample| sample.abs() > floor).unwrap();
        assert!(last > 2 * 8000, "{sound} sounds again after a pause");
        for block in [128, 1000] {
            let (automatic, said) = rendered(&statements, &format!("--block {block}"));
            assert!(
                automatic == whole[..=last] && !said.contains("warning"),
                "{sound}: {} of {last}\n{said}",
                automatic.len()
            );
        }
    }
}

#[test]
fn ir_has_the_same_rule() {
    let sandbox = Sandbox::new();
    let seconds = |gate: &str| {
        sandbox
            .write("p.vel", patch(&format!("wet = dry -> {}{gate}", NETWORK.replace("2s", "8s"))));
        sandbox.ok("ir p.vel -o out.wav");
        sandbox.audio("out.wav").frames() as f64 / RATE
    };
    let (open, gated) = (seconds(""), seconds(" * (phasor(0.5Hz) < 0.5)"));
    // 120 dB take nearly twice the decay time, and the gate is shut for up to a second.
    assert!(open > 13.0 && (open - 1.0..=open).contains(&gated), "{gated} s of {open} s");
}

#[test]
fn what_a_patch_sounds_like_for_ever_by_itself_does_not_count() {
    let alone = rendered(&format!("wet = dry -> {NETWORK}"), "").0.len() as f64;
    for statements in [
        format!("wet = dry -> {NETWORK} + 0.01 * sine(50Hz)"),
        format!("wet = dry -> {NETWORK} + 0.01"),
        format!("wet = (dry + 0.001 * noise()) -> {NETWORK}"),
        format!("wet = (dry + 0.001 * noise()) -> {NETWORK} * (phasor(1Hz) < 0.6)"),
        format!("wet = dry -> {NETWORK} * (1 - dry -> follow(1ms, 9ms)) -> onepole(0.9)"),
    ] {
        let (output, said) = rendered(&statements, "");
        assert_near(output.len() as f64 / alone, 1.0, 0.15, &statements);
        assert!(!said.contains("warning"), "{statements}\n{said}");
    }
}

#[test]
fn a_sound_of_its_own_that_ends_is_kept_and_a_generator_runs_to_the_cap() {
    let burst = "noise() * line({0s: 0, 2s: 0, 2.5s: 1, 3s: 0})";
    assert_near(
        rendered(&format!("wet = dry + {burst}"), "").0.len() as f64 / 8000.0,
        3.0,
        0.01,
        "a burst",
    );
    let gated = format!("{NETWORK} * (phasor(0.5Hz) < 0.3)");
    let [own, struck] = ["dry * 1e-9 + impulse()", "dry"]
        .map(|source| rendered(&format!("wet = ({source}) -> {gated}"), "").0.len());
    assert_eq!(own, struck);
    let (output, said) = rendered("wet = sine(100Hz)", "");
    assert!(output.len() > 90 * 8000 && said.contains("still ringing"), "{said}");
}

#[test]
fn a_sound_of_its_own_that_ends_is_kept_beside_one_that_does_not() {
    for source in ["play(load(\"click.wav\"))", "impulse()", "sine(300Hz) * line({0s: 1, 0.1s: 0})"]
    {
        for effect in ["delay(2s)", "comb(100ms, 0.8)"] {
            let statements = format!("wet = dry + ({source}) -> {effect}");
            let [alone, with_hum] = ["", " + 0.0001 * sine(50Hz)"]
                .map(|hum| rendered(&format!("{statements}{hum}"), "").0.len() as f64);
            assert!(alone > 2.0 * 8000.0);
            assert_near(with_hum / alone, 1.0, 0.02, &statements);
        }
    }
}

#[test]
fn hiss_does_not_count_after_an_envelope_either() {
    let [alone, with_hiss] = ["0", "0.001"].map(|level| {
        let statements = format!("param t = 50ms\nwet = (dry + {level} * noise()) -> comb(t, 0.9)");
        rendered(&statements, "--automate t={0s:50ms,1s:60ms}").0.len() as f64
    });
    assert_near(with_hiss / alone, 1.0, 0.1, "the length");
}

#[test]
fn neither_an_offset_nor_a_slow_follower_is_a_tail() {
    for effect in [
        "(dry + 0.3) -> tanh() -> dc_block()",
        "(dry + 0.3) -> onepole(0.999)",
        "dry -> compress(-20dB, 4, release: 9s)",
    ] {
        let (output, said) = rendered(&format!("wet = {effect}"), "");
        assert!(output.len() < 2 * 8000 && !said.contains("warning"), "{effect}: {said}");
        assert!(reported_s(&format!("wet = {effect}")) < 2.0, "{effect}");
    }
}

#[test]
fn a_mode_that_is_never_heard_does_not_prolong_a_linear_patch() {
    let (output, said) =
        rendered("sum = dry + sum -> delay(1smp)\nwet = sum - sum -> delay(200smp)", "");
    assert_eq!((output.len(), said.contains("warning")), (200, false));
}

#[test]
fn the_reported_tail_does_not_depend_on_when_a_gate_is_open() {
    let reverb = "stereo_reverb(4s) -> sum()";
    for statements in [
        format!("wet = dry -> {reverb}"),
        format!("wet = (dry * sine(3Hz)) -> {reverb}"),
        format!("wet = (dry * line({{0s: 0, 5s: 1}})) -> {reverb}"),
        format!("wet = dry + (dry * line({{0s: 0, 6s: 0, 7s: 1}})) -> {reverb}"),
        format!("wet = (dry * (dry -> follow(3s, 1s) > 0.3)) -> {reverb}"),
        format!("wet = dry -> {reverb} * (phasor(0.02Hz) > 0.5)"),
        format!("wet = dry -> {reverb} + 0.01 * sine(50Hz)"),
    ] {
        let seconds = reported_s(&statements);
        assert!((4.0..10.0).contains(&seconds), "{seconds} s: {statements}");
    }
    assert_eq!(reported_s("wet = dry * sine(3Hz)"), 0.0);
    assert_eq!(reported_s("wet = (dry * sine(3Hz)) -> comb(1ms, 1)"), f64::INFINITY);
}
