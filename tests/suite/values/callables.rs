//! Blocks, nodes and functions as values.

use super::*;

const BLOCKS: &str = "use std.reverb as r
block late(x) { return x -> delay(3smp) }
block twice(x, f = late) { return x -> f() -> f() }
block scaler(k) { block scaled(x) { return k * x }; return scaled }
block smear(x, delay) { return x -> delay([2smp], g: 0.5) }";

#[test]
fn a_call_through_a_value_is_the_call_written_out() {
    for (passed, written) in [
        ("wet = dry -> twice(late)", "dry -> delay(6smp)"),
        ("wet = dry -> twice()", "dry -> delay(6smp)"),
        ("wet = dry -> twice(f: tanh)", "tanh(tanh(dry))"),
        ("wet = (dry * 3) -> twice(fold)", "fold(dry * 3)"),
        ("wet = dry * twice(16, sqrt)", "dry * 2"),
        ("wet = dry -> for f in [late, abs] { f() }", "abs(late(dry))"),
        ("wet = dry -> smear(r.diffuse)", "dry -> allpass(2smp, 0.5)"),
        ("let sign = if 1 > 2 { abs } else { late }\nwet = sign(dry)", "late(dry)"),
        (
            "let all = [scaler(k) for k in 2..5]\nlet f = all[1]\nwet = f(twice(dry, all[0]))",
            "dry * 12",
        ),
        ("wet = dry + 0.5 * wet -> twice(late)", "dry + 0.5 * wet -> delay(6smp)"),
    ] {
        let [actual, expected] = [passed.into(), format!("wet = {written}")].map(|text| {
            run(&compile(&mono(&format!("{BLOCKS}\n{text}"))), &noise(1, 200)).remove(0)
        });
        assert_close(&actual, &expected, -130.0, passed);
    }
}

#[test]
fn other_values_hide_no_callee_and_own_names_hide_new_functions() {
    for statements in [
        "block f(x, gain) { return x -> gain(gain) }\nwet = f(dry, 2)",
        "block f(x, clip) { return clip(3 * x, 0, clip) }\nwet = f(dry, 2)",
        "let a = mean([1, 3])\nlet mean = a\nwet = dry * mean",
        "block sign(x) { return 2 * x }\nblock at(x) { return x }\nwet = at(sign(dry))",
        "param curve = 2\ndiag = dry\nwet = diag * curve",
    ] {
        assert_eq!(response(statements, 1), [2.0], "{statements}");
    }
}

#[test]
fn mistakes_are_named() {
    for (statements, message) in [
        ("block f(x, g) { return g(x) }\nwet = f(dry, 2s)", "`g` is a time, and cannot be called"),
        ("block f(x, g) { return g(x, 1, 2) }\nwet = f(dry, sqrt)", "takes at most"),
        ("block f(x, g) { return x * g }\nwet = f(dry, noise)", "not `noise` itself"),
        ("block f(g) { return g(g) }\nwet = f(f)", "256 deep"),
        ("let g = abs\nparam f = g\nwet = dry", "a param is a value"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("p.vel", mono(statements));
        sandbox.fails(1, "check p.vel").says(message);
    }
}
