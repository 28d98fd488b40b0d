//! `velour eval`.

use serde_json::json;

use super::*;

const PATCH: &str = "use std.reverb as r
use \"lib/more.vel\"
param decay = 2s in 0.1s..inf
let times = [96smp, 3ms] * factor
preset \"Long\" { set decay = 8s }
wet = dry";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono(PATCH));
    sandbox.write("lib/more.vel", "param factor = 1");
    sandbox
}

#[test]
fn it_sees_the_scope_with_the_flags_applied_also_in_a_bundle() {
    let sandbox = sandbox();
    sandbox.write("m.csv", "1\n2");
    sandbox.ok("pack p.vel -o p.velpack");
    for (flags, expression, expected) in [
        ("", "times", json!([0.002, 0.003])),
        ("--rate 96000 --set factor=2", "times", json!([0.002, 0.006])),
        ("--preset Long", "r.decay_gain(1s, decay)", json!(-7.5)),
        ("--preset Long --set decay=inf", "decay", json!("inf")),
        ("--tempo 60", "-beat", json!(-1.0)),
        ("", "clip(pi, 0, 4)", json!(std::f64::consts::PI)),
        ("", "[{2kHz: 1ft}, 1 < 2, \"a\"]", json!([[[2000.0, 0.3048]], true, "a"])),
        ("", "load_csv(\"m.csv\")", json!([1.0, 2.0])),
    ] {
        for patch in ["p.vel", "p.velpack"] {
            let report = eval_in(&sandbox, 0, &format!("{patch} --json {flags}"), expression);
            assert_eq!(report.json(), json!({"value": expected}), "{expression}");
        }
    }
}

#[test]
fn what_it_prints_is_whole_and_gives_the_same_bits_again() {
    let sandbox = sandbox();
    for expression in
        ["orthogonal(12)", "random(500) * 3ms - 2smp", "{1kHz: 1s / 3}", "{0s: [1, 2]}"]
    {
        let printed = eval_in(&sandbox, 0, "p.vel", expression).stdout;
        let [again, first] =
            [&printed, expression].map(|text| eval_in(&sandbox, 0, "p.vel --json", text).stdout);
        assert_eq!(again, first);
    }
}

#[test]
fn mistakes_are_located() {
    let sandbox = sandbox();
    for (flags, expression, place, message) in [
        ("", "2 * tmes", "expression:1:5", "did you mean `times`"),
        ("", "1 +", "expression:1:3", "expected a value"),
        ("", "wet", "expression:1:1", "is a signal"),
        ("--set decay=0s", "1", "--set decay", "decay"),
        ("--preset Lng", "1", "", "did you mean `Long`"),
    ] {
        eval_in(&sandbox, 1, &format!("p.vel {flags}"), expression).says(place).says(message);
    }
}
