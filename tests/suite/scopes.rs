//! Which declaration a name means, and wrong names that evaluation never reaches.

use crate::support::*;

fn with_libraries() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a.vel", "let g = 2\nlet n = 1\nblock f(x) { return x * g }\npi = 1");
    sandbox.write("b.vel", "let g = 3\nparam p = 1\nblock half_turn() { return pi }\npi = 1");
    sandbox
}

#[test]
fn the_innermost_declaration_counts() {
    let sandbox = with_libraries();
    for (statements, gain) in [
        ("use \"a.vel\"\nlet g = 5\nwet = f(dry) * g", 10.0),
        ("use \"a.vel\"\nuse \"b.vel\" as b\nwet = dry * g * b.g", 6.0),
        // A used file's signals are not evaluated, so they hide nothing.
        ("use \"b.vel\"\nwet = dry * floor(half_turn())", 3.0),
        // A default sees only the arguments before it.
        ("let b = 7\nblock f(a = b, b = 2, c = b) { return a * c }\nwet = dry * f()", 14.0),
        ("wet = dry * total([total([i for i in 0..i]) for i in [3, 4]])", 9.0),
        // An inner block sees the call that it is in, and not the latest call of that block.
        (
            "block f(k) { block g() { return k }\n return if k == 1 { g() } else { f(k - 1) + g() } }\nwet = dry * f(3)",
            6.0,
        ),
        (
            "block clip(x) { return 4 * x }\nwet = 2 * dry -> clip() -> fold() + 9 * dry -> clip()",
            36.0,
        ),
    ] {
        assert_eq!(
            run(&sandbox.compile(&mono(statements)), &impulse(1))[0],
            [gain],
            "{statements}"
        );
    }
}

#[test]
fn a_width_is_evaluated_before_the_signals_that_would_hide_its_names() {
    with_libraries().compile("use \"a.vel\"\ninput dry\noutput wet: n\nn = dry\nwet = n");
}

#[test]
fn a_setting_is_resolved_in_the_file_of_its_param() {
    let sandbox = with_libraries();
    sandbox.write("p.vel", mono("use \"b.vel\" as b\nlet g = 100\nwet = dry * b.p"));
    sandbox.ok("check p.vel --set p=g*floor(half_turn())").says("p = 9");
}

#[test]
fn wrong_names_in_a_block_that_nothing_calls_are_warnings() {
    let sandbox = with_libraries();
    for (body, message, hint) in [
        ("levl", "nothing is called `levl`", "did you mean `level`?"),
        ("x -> lowpas(1kHz)", "no node, function or block called `lowpas`", "`lowpass`?"),
        ("x -> lowpass(frq: 1kHz)", "`lowpass` has no argument `frq`", "did you mean `freq`?"),
        ("x -> diffuse([1ms])", "called `diffuse`", "add `use std.reverb`"),
        ("c.g", "nothing is imported as `c`", "write `use … as c`"),
        ("g", "`g` is in both a.vel and b.vel", "`as name`"),
    ] {
        let blocks =
            format!("use \"a.vel\"\nuse \"b.vel\"\nblock idle(x, level) {{ return {body} }}");
        sandbox.write("p.vel", mono(&format!("{blocks}\nwet = dry")));
        sandbox.ok("check p.vel").says("warning: p.vel:").says(message).says(hint);
        sandbox.write("p.vel", mono(&format!("{blocks}\nwet = idle(dry, 1)")));
        sandbox.fails(1, "check p.vel").says(message).never_says("warning: ");
    }
}

#[test]
fn right_names_in_such_a_block_get_no_warning() {
    let sandbox = Sandbox::new();
    let block = "block idle(x) { return x -> clip(high: pi, reference_rate: 44100Hz) + later }";
    sandbox.write("p.vel", mono(&format!("{block}\nlater = dry\nwet = later")));
    sandbox.ok("check p.vel").never_says("warning");
    for path in files_in("patches/std", "vel") {
        sandbox.write("library.vel", std::fs::read(path).unwrap());
        sandbox.ok("check library.vel").never_says("warning");
    }
}
