//! What the language's expressions and statements mean.

use crate::support::*;

fn value(expression: &str) -> String {
    compile(&mono(&format!("wet = dry\nparam p = {expression}"))).params[0].value.to_string()
}

#[test]
fn values() {
    for (expression, expected) in [
        ("1 + 2 * 3", "7"),
        ("-2 ^ 2", "-4"),
        ("2 ^ 3 ^ 2", "512"),
        ("2 ^ -1", "0.5"),
        ("[-7 // 2, -7 % 2, 7 % -2]", "[-4, 1, -1]"),
        ("1..2 + 2", "[1, 2, 3]"),
        ("not 1 > 2 and 2 >= 2 or false", "true"),
        ("if 1 == 2 { 1 } else if 1m == 100cm { 2 } else { 3 }", "2"),
        ("[i * i for i in 0..4][1..3]", "[1, 4]"),
        ("[1, 2] * [3, 4] + 1", "[4, 9]"),
        ("142 / 2kHz", "71ms"),
        ("2 * 343m / speed_of_sound", "2s"),
        ("10ft", "3.048m"),
        ("-3dB * 2 + 1dB", "-5dB"),
        ("45ms - 3smp", "45ms - 3smp"),
        ("(1ms + 2smp) * sample_rate", "50"),
        ("{1kHz: 1s, 125Hz: 2s} / 2", "{125Hz: 1s, 1kHz: 500ms}"),
        ("\"a \"\"b\"\" \\n\"", "\"a \"\"b\"\" \\n\""),
        (
            "[len([1, 2]), total([1, 2]), min(1, 2), max([1, 5]), abs(-2), sqrt(9)]",
            "[2, 3, 1, 5, 2, 3]",
        ),
        ("[exp(0), log(8, base: 2), sin(30deg), cos(pi), tan(45deg)]", "[1, 3, 0.5, -1, 1]"),
        ("[floor(-0.5), ceil(0.2), round(2.5), db_to_gain(20dB)]", "[-1, 1, 3, 10]"),
        ("0.1 -> gain_to_db()", "-20dB"),
    ] {
        assert_eq!(value(expression), expected, "{expression}");
    }
}

#[test]
fn signals() {
    for (statements, expected) in [
        ("wet = dry -> gain(2) + dry -> delay(1smp)", [2.0, 1.0, 0.0]),
        ("wet = gain(g: 2, x: dry) - 1", [1.0, -1.0, -1.0]),
        ("wet = -dry / (dry + 1)", [-0.5, 0.0, 0.0]),
        ("wet = later\nlater = dry * g\nlet g = h\nlet h = 3", [3.0, 0.0, 0.0]),
        ("wet = dry -> for g in [2, 3] { gain(g) -> delay(1smp) }", [0.0, 0.0, 6.0]),
        ("wet = (dry * [1, 2, 4])[1..3] -> sum()", [6.0, 0.0, 0.0]),
        ("wet = [dry, 2 * dry] -> delay([1smp, 2smp]) -> sum()", [0.0, 1.0, 2.0]),
        ("wet = dry +\n  dry\n  + dry # why\n\n  -> gain(\n2\n)", [4.0, 0.0, 0.0]),
        (
            "block two(x, g = 2) { y = x * g\n return [y, x] }\nwet = two(dry)[0] + two(dry, g: 5)[0]",
            [7.0, 0.0, 0.0],
        ),
        (
            "block n(k) { return if k == 0 { 1 } else { k * n(k - 1) } }\nwet = dry * n(4)",
            [24.0, 0.0, 0.0],
        ),
        (
            "block echo(x) { y = (x + y / 2) -> delay(1smp)\n return y }\nwet = dry -> echo()",
            [0.0, 1.0, 0.5],
        ),
        ("param gain = 3\nwet = dry -> gain(gain)", [3.0, 0.0, 0.0]),
        ("block delay(x) { return 9 * x }\nwet = dry -> delay()", [9.0, 0.0, 0.0]),
        ("größe = dry * 2\nwet = größe", [2.0, 0.0, 0.0]),
    ] {
        assert_eq!(response(statements, 3), expected, "{statements}");
    }
}

#[test]
fn the_order_of_statements_changes_no_bit() {
    let mut lines = [
        "a = (dry + 0.3 * b) -> delay(t)",
        "b = a -> lowpass(2kHz) + 0.1 * c",
        "c = dry -> tanh()",
        "let t = 1ms",
        "wet = a + b + c",
    ];
    let expected = response(&lines.join("\n"), 2000);
    for _ in 1..lines.len() {
        lines.rotate_left(1);
        assert_eq!(response(&lines.join("\n"), 2000), expected);
    }
}

#[test]
fn used_files_bring_blocks_and_values_and_their_own_folder() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "lib/a.vel",
        "let g = 2\nblock room(x) { return x -> convolve(load(\"h.wav\")) * g }",
    );
    sandbox.write_audio("lib/h.wav", 48_000, &[vec![0.25]]);
    for (statements, expected) in [
        ("use \"lib/a.vel\"\nwet = dry -> room() * g", 1.0),
        ("use \"lib/a.vel\"\nlet g = 8\nwet = dry -> room() * g", 4.0),
        ("use \"lib/a.vel\" as a\nwet = dry -> a.room() * a.g", 1.0),
        ("use std.reverb as r\nwet = dry -> r.diffuse([1ms], g: 0.5)", -0.5),
    ] {
        assert_eq!(run(&sandbox.compile(&mono(statements)), &[1.0])[0], [expected]);
    }
}

#[test]
fn a_patch_means_the_same_however_it_was_saved() {
    let sandbox = Sandbox::new();
    let text = mono(
        "# größe\nwet = dry -> delay(500us) -> lowpass(2kHz) -> gain(-6dB) -> delay(1ms, interp: \"cubic\")",
    );
    let utf16 = |order: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}").encode_utf16().flat_map(order).collect()
    };
    let forms: [Vec<u8>; 8] = [
        format!("\u{feff}{text}").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        text.replace("us", "µs").chars().map(|character| character as u8).collect(),
        text.replace('\n', "\r\n").trim_end().into(),
        text.replace(" -> ", "\t->\u{a0}").into(),
        text.replace("\"cubic\"", "“cubic”").replace("-6", "−6").into(),
        text.replace("kHz", " khz").replace("dB", "db").into(),
    ];
    let expected = run(&compile(&text), &impulse(200));
    for form in forms {
        sandbox.write("p.vel", form);
        let (patch, _) = compiler().compile_file(&sandbox.path("p.vel"), 48_000).unwrap();
        assert_eq!(run(&patch, &impulse(200)), expected);
    }
}

#[test]
fn paths_and_settings_are_as_forgiving_as_patches() {
    let sandbox = Sandbox::new();
    sandbox.write("Säle/x", "");
    sandbox.write_audio("Säle/große Halle.wav", 48_000, &[vec![0.5]]);
    let patch = "param room = \"Säle\\große Halle.wav\"\nparam level = 0dB\nparam time = 0ms\n\
                 wet = dry -> convolve(load(room)) -> gain(level) -> delay(time)";
    sandbox.write("p.vel", mono(patch));
    let settings = ["room=Säle/große Halle.wav", "level=−20 db", "time=62.5 µs"];
    finish(
        sandbox
            .velour("ir p.vel -o out.wav")
            .args(settings.iter().flat_map(|setting| ["--set", setting])),
        0,
    );
    assert_close(
        &sandbox.audio("out.wav").channels()[0],
        &[0.0, 0.0, 0.0, 0.05],
        -120.0,
        "the response",
    );
    sandbox.ok("check p.vel");
    sandbox.fails(1, "check p.vel --set time=0,7ms").says("0.7");
    sandbox.fails(1, "check p.vel --set time=7MS").says("write `ms`");
}
