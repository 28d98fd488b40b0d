//! What `check`, `test`, `modes`, `response` and `bench` say of linear patches.

use serde_json::json;

use super::*;

const COMB: &str = "input dry
output wet
param gain = 0.5 in 0..1
param boost = 0dB in -3dB..0.5dB
wet = (dry + gain * wet) -> delay(10ms) -> peak(1kHz, boost)
";

#[test]
fn check_warns_at_a_growing_loop_and_still_says_ok() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", COMB);
    sandbox.ok("check p.vel").says("; stable");
    sandbox.ok("check p.vel --set gain=1").says("; lossless").never_says("warning");
    let growing = sandbox.ok("check p.vel --json --set gain=1 --set boost=0.5dB");
    let (report, warning) = (growing.json(), &growing.json()["diagnostics"][0]);
    assert_eq!(
        [&report["ok"], &report["stability"], &warning["line"]],
        [&json!(true), &json!("unstable"), &json!(5)]
    );
    assert_near(report["loops"][0]["growth_db_per_s"].as_f64().unwrap(), 50.0, 1.5, "the growth");
    growing.says("the loop in `wet` is unstable").says("at 1kHz");
}

#[test]
fn check_finds_the_corner_at_which_a_loop_grows() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", COMB);
    let found = sandbox.ok("check p.vel --ranges --json");
    assert_eq!(found.says("with gain=1, boost=0.5dB: the loop").json()["stability"], "unstable");
    sandbox.write("p.vel", COMB.replace("0..1", "0..0.9"));
    sandbox.ok("check p.vel --ranges").says("72 trials: 72 stable").never_says("warning");
}

#[test]
fn a_test_can_expect_stability() {
    let sandbox = Sandbox::new();
    let test = |gain: &str, word: &str| {
        sandbox.write(
            "p.vel",
            format!("{COMB}\ntest \"t\" {{\n    set gain = {gain}\n    expect {word}\n}}\n"),
        );
        sandbox.ok("fmt --check p.vel");
    };
    for (gain, word) in [("0.999", "stable"), ("1", "lossless")] {
        test(gain, word);
        sandbox.ok("test p.vel");
    }
    test("1", "stable");
    sandbox.fails(1, "test p.vel").says("p.vel:9:5: `wet` should be stable, but is lossless");
    test("0.5", "lossless");
    sandbox.fails(1, "test p.vel").says("should be lossless, but is stable");
}

#[test]
fn what_is_not_linear_is_pointed_at() {
    let sandbox = Sandbox::new();
    for (stage, said) in [
        ("tanh()", "p.vel:4:8: `tanh` is nonlinear"),
        ("delay(9ms, mod: sine(1Hz), depth: 1ms)", "p.vel:4:8: `delay` is modulated"),
        ("decimate(2) -> interpolate(2)", "p.vel:4:8: `decimate` changes the sample rate"),
    ] {
        sandbox.write(
            "p.vel",
            format!("input dry\noutput wet\nwet = dry -> lowpass(1kHz)\n    -> {stage}\n"),
        );
        for command in ["modes", "response"] {
            sandbox.fails(1, &format!("{command} p.vel")).says(said);
        }
    }
}

#[test]
fn modes_and_responses_come_as_text_tables_and_plots() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", COMB);
    sandbox
        .ok("modes p.vel --plot m.svg")
        .says("480 poles at 48000 Hz, stable")
        .says("falls by 60 dB in 0.100 s");
    assert!(
        ["Decay time of each mode", "Spread of residues", "Group delay"]
            .iter()
            .all(|title| sandbox.text("m.svg").contains(title))
    );
    assert_eq!(sandbox.ok("modes p.vel --json").json()["poles"].as_array().unwrap().len(), 480);
    assert_eq!(sandbox.ok("modes p.vel --csv").stdout.lines().count(), 481);
    // At a resonance, the gain is 1 / (1 − g), and the group delay as many trips.
    let peaks =
        sandbox.ok("response p.vel --from 100Hz --to 200Hz --points 2 --json --plot r.png").json();
    assert_near(peaks["gain_db"][1][0][0].as_f64().unwrap(), db(2.0), 1e-9, "the gain");
    assert_near(peaks["group_delay_s"][1][0][0].as_f64().unwrap(), 0.02, 1e-8, "the group delay");
    sandbox.fails(2, "response p.vel --to 30kHz").says("from 0Hz to 24000Hz");
    sandbox.fails(1, "modes p.vel --channel 1").says("there is no output channel 1");
}

#[test]
fn bench_counts_operations_as_papers_do() {
    let sandbox = Sandbox::new();
    let network =
        "l = (dry + l -> mix(hadamard(4))) -> delay([3, 5, 7, 11] * 100smp) -> onepole(0.2) * 0.9";
    sandbox.write("p.vel", mono(&format!("{network}\nwet = l -> sum() -> tanh()")));
    let report = sandbox.ok("bench p.vel --json").json();
    // The matrix, the filters and the gains; then the matrix, the inputs, the filters and the sum.
    let expected =
        [json!(4.0 + 8.0 + 4.0), json!(8.0 + 4.0 + 4.0 + 3.0), json!(2600), json!(["tanh"])];
    assert_eq!(
        ["multiplications", "additions", "delay_samples", "uncounted"]
            .map(|key| report[key].clone()),
        expected
    );
}
