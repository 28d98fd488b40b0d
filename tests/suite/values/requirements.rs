//! `require`.

use velour_core::call::Value;
use velour_core::tape::Replay;

use super::*;

const EVEN: &str = "block even(x, n) {
    require n % 2 == 0, \"n must be even\"
    return x -> mix(rotation(9deg, n)) -> sum()
}";

#[test]
fn a_block_fails_at_its_call_with_its_message_and_nothing_else() {
    let error = only_error(&format!("{EVEN}\nwet = dry -> even(2) -> even(3)"));
    assert_eq!(error.to_string(), "p.vel:7:25: n must be even");
    assert_eq!(error.hint.unwrap(), "here `n` is 3");
    assert_eq!(error.related[0].0.to_string(), "p.vel:4:13");
}

#[test]
fn those_of_a_patch_and_of_a_used_file_hold_for_the_values_that_are_set() {
    let sandbox = Sandbox::new();
    sandbox.write("lib.vel", "param b = 1\nrequire b > 0, \"b is too low\"");
    sandbox.write(
        "p.vel",
        mono("use \"lib.vel\"; param a = 0\nrequire a < b, \"a is too high\"\nwet = dry"),
    );
    sandbox.ok("check p.vel");
    sandbox.fails(1, "check p.vel --set a=1").says("p.vel:4:9: a is too high");
    sandbox.fails(1, "eval p.vel a --set b=0").says("lib.vel:2:9: b is too low");
}

#[test]
fn a_param_moves_freely_up_to_the_condition_and_not_past_it() {
    let text = mono("param g = 0.5 in 0..2\nrequire g < 1, \"it would grow\"\nwet = dry * g");
    let patch = compile(&text);
    let (param_id, input) = &patch.inputs[0];
    assert!(patch.replayable(param_id).is_some());
    for (gain, holds) in [(0.9, true), (1.5, false)] {
        let mut replay = Replay::new(patch.program.tape().clone());
        assert!(input.assign(&Value::number(gain), &mut replay));
        assert_eq!(replay.run().is_some(), holds);
    }
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", text);
    sandbox.write_audio("in.wav", 48_000, &[vec![1.0; 9600]]);
    sandbox.ok("render p.vel -i in.wav -o out.wav --automate g={0s:0.5,0.1s:0.9}");
    assert_near(sandbox.audio("out.wav").channels()[0][9000], 0.9, 1e-6, "the gain");
    sandbox
        .fails(1, "render p.vel -i in.wav -o out.wav --automate g={0s:0.5,0.1s:2}")
        .says("would grow");
}

#[test]
fn it_is_no_reserved_word() {
    for statements in [
        "require = dry * 2\nwet = require",
        "let require = 2\nrequire require == 2, \"two\"\nwet = dry * require",
        "block require(require) { return 2 * require }\nwet =\nrequire(dry)",
    ] {
        assert_eq!(response(statements, 1), [2.0]);
    }
}

#[test]
fn a_wrong_requirement_is_an_error_of_its_own() {
    for (statement, message) in [
        ("require 1, \"one\"", "3:9: expected `true` or `false`"),
        ("require dry > 0, \"one\"", "not a signal"),
        ("require true, 1", "3:15: expected a message in quotes"),
        ("require n > 0, \"one\"", "nothing is called `n`"),
    ] {
        let error = only_error(&format!("{statement}\nwet = dry")).to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn standard_blocks_name_a_bad_argument_at_the_call() {
    let uses =
        "use std.reverb; use std.studio; use std.networks; use std.colourless; use std.surround";
    let room = "[5m, 4m, 3m], [1m, 1m, 1m]";
    for (call, named) in [
        ("compress(-20dB, 0)", "`ratio` of `compress`"),
        ("compress(-20dB, 4dB)", "`ratio` of `compress`"),
        ("compress(0.1, 4)", "`threshold` of `compress`"),
        ("diffuser(6, [5ms])", "`n` of `diffuser`"),
        ("diffuse(5ms)", "`times` of `diffuse`"),
        ("fdn([5ms, 7ms], 1s, hadamard(4))", "`matrix` of `fdn`"),
        ("lossy_delay(5ms, 0s)", "`t60` of `decay_gain`"),
        ("stereo_reverb(2s, size: 0)", "`size` of `stereo_reverb`"),
        ("even_tail(2s, 90ms, 24)", "`n` of `even_tail`"),
        ("front_pair(\"6.1\")", "`layout`"),
        ("grouped_fdn([[5ms], [7ms, 9ms]], [1s, 1s])", "`times` of `grouped_fdn`"),
        ("grouped_fdn([[5ms], [7ms]], 1s)", "`t60` of `grouped_fdn`"),
        ("grouped_fdn([[5ms], [7ms]], [1s, 1s], [[1, 1], [1, 1]])", "`coupling` of"),
        ("allpass_fdn([5ms, 0ms], 1s)", "`times` of `allpass_fdn`"),
        ("allpass_fdn([5ms, 7ms], inf)", "`t60` of `allpass_fdn`"),
        ("paraunitary_mix([[1ms, 2ms], [1ms]])", "`times` of `paraunitary_mix`"),
        (&format!("sdn({room}, [1m, 4m, 1m])"), "`listener` of `sdn`"),
        (&format!("sdn({room}, [2m, 2m, 1m], [0.1, 0.2])"), "`absorption` of `sdn`"),
    ] {
        let error = only_error(&format!("{uses}\nwet = dry -> {call} -> sum()")).to_string();
        assert!(error.starts_with(&format!("p.vel:4:14: {named}")), "{call}: {error}");
    }
}

#[test]
fn an_infinite_ratio_is_a_limiter() {
    for (ratio, expected_db) in
        [("inf", -20.0), ("4", -15.0), ("[4]", -15.0), ("4 + 0 * dry", -15.0)]
    {
        let patch = compile(&mono(&format!("wet = dry -> compress(-20dB, {ratio})")));
        assert_near(db(run(&patch, &[1.0; 9600])[0][9599]), expected_db, 0.001, ratio);
    }
}
