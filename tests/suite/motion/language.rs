//! Choices, help, `beat`, `inf` and envelopes as values.

use super::*;

#[test]
fn a_choice_takes_only_its_values() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.vel",
        mono(
            "param note = \"1/8\" in [\"1/4\", \"1/8\", \"#1\"]  # The length.
param gap = 1ms in [1ms, 2 * 1ms]; param on = true
param taps = [1,
    2] ## Two of them.
wet = dry -> delay(gap)",
        ),
    );
    let report = sandbox.ok("check p.vel --json --set note=1/4 --set gap=0.002s").json();
    let of = |key: &str| {
        serde_json::Value::from_iter((0..4).map(|index| report["params"][index][key].clone()))
    };
    assert_eq!(of("value"), serde_json::json!(["\"1/4\"", "2ms", "true", "[1, 2]"]));
    assert_eq!(of("help"), serde_json::json!(["The length.", null, null, "Two of them."]));
    assert_eq!(
        of("choices"),
        serde_json::json!([["1/4", "1/8", "#1"], ["1ms", "2 * 1ms"], ["false", "true"], null])
    );
    sandbox.ok("check p.vel").says("in [1/4, 1/8, #1]  # The length.");
    sandbox.fails(1, "check p.vel --set note=1/5").says("must be one of 1/4, 1/8, #1");
    sandbox.fails(1, "check p.vel --set gap=3ms").says("the choices are set");
}

#[test]
fn mistakes_are_located() {
    let sandbox = Sandbox::new();
    for (statements, place, message) in [
        ("param a = 1 in [2, 3]", "3:11", "must be one of 2, 3"),
        ("param a = 1 in [1, 3s]", "3:20", "mix a plain number and a time"),
        ("param a = 1 in [1, 1]", "3:20", "twice"),
        ("param a = 1 in []", "3:16", "from 1 to"),
        ("param a = 1 in 2", "3:16", "or a list of choices"),
        ("let a = {1s: 1, 0.5s: 2}", "3:17", "must rise"),
        ("let a = {0s: 1, 1kHz: 2}", "3:17", "need times"),
        ("let a = {0s: 1, 1s: 2dB}", "3:17", "mixes"),
        ("let a = {0s: dry}", "3:10", "cannot hold a signal"),
        ("let a = inf - inf", "3:13", "not a finite number"),
        ("a = dry -> delay(inf)", "3:18", "cannot be `inf`"),
        ("a = dry * (inf / 1s)", "3:9", "too large"),
        ("let a = primes(4, 1ms, inf)", "3:24", "cannot be `inf`"),
        ("test \"t\" { automate b = {0s: 1}; expect peak < 0dB }", "3:21", "no param `b`"),
        ("let b = beat; test \"t\" { set beat = 2 * beat; expect peak < 0dB }", "3:41", "itself"),
    ] {
        sandbox.write("p.vel", mono(&format!("{statements}\nwet = dry")));
        sandbox.fails(1, "check p.vel").says(&format!("p.vel:{place}")).says(message);
    }
}

#[test]
fn a_patchs_own_names_hide_the_new_ones() {
    let own = "param beat = 2; let inf = 0.25; automate = dry * beat * inf\nwet = automate";
    assert_eq!(response(own, 1), [0.5]);
    assert_eq!(automated(own, &["beat={0s: 4}"], &[1.0]), [1.0]);
}

#[test]
fn inf_is_no_loss_in_all_that_is_built_on_absorb() {
    assert_eq!(
        response(
            "wet = dry -> absorb(1s, inf) -> gain(decay_gain(1s, 2 * inf)) * min(1, inf / 1s)\nuse std.reverb",
            1
        ),
        [1.0]
    );
    for reverb in [
        "diffused_fdn(inf)",
        "nested_allpasses({2kHz: inf, 10kHz: inf / 2})",
        "schroeder(inf)",
        "interleaved_velvet(inf)",
    ] {
        let output = response(
            &format!("use std.reverb; use std.classic; use std.velvet\nwet = (dry -> {reverb})[0]"),
            frames(12.0),
        );
        assert_near(
            db(rms(&output[frames(9.0)..]) / rms(&output[frames(3.0)..frames(6.0)])),
            0.0,
            0.3,
            reverb,
        );
    }
    // Half way to a point with no loss, the loss is half, as far as an equaliser can follow 100 to 1.
    let shelf = response("wet = dry -> absorb(50ms, {500Hz: inf, 8kHz: 1s})", 16_384);
    let level = |hertz: f64| db(transform(&shelf, hertz / RATE).norm());
    assert!((0..240).all(|step| level(20.0 * 1.03f64.powi(step)) < 1e-5));
    for (hertz, expected, tolerance) in
        [(125.0, -0.03, 0.003), (2000.0, -1.5, 0.3), (8000.0, -3.0, 0.3)]
    {
        assert_near(level(hertz), expected, tolerance, "the loss");
    }
}
