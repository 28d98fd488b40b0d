//! What each kind of mistake looks like. `INSTA_UPDATE=always` rewrites the snapshots.

use crate::support::*;

/// Checks each patch, which must end with `status`, and compares all that is said.
fn snapshot(name: &str, status: i32, patches: &[&str]) {
    let sandbox = Sandbox::new();
    sandbox.write("lib.vel", "block slow(x, time) {\n    return x -> delay(time)\n}\n");
    sandbox.write("circle.vel", "use \"p.vel\"\n");
    let said = patches.iter().map(|statements| {
        sandbox.write("p.vel", stereo(statements));
        sandbox.fails(status, "check p.vel").stderr
    });
    // Windows has its own words for it.
    let missing = std::fs::read(sandbox.path("missing")).unwrap_err().to_string();
    let missing = missing.split(" (os error").next().unwrap();
    let said = said.collect::<String>().replace(missing, "No such file or directory");
    insta::assert_snapshot!(name, said);
}

#[test]
fn syntax() {
    snapshot(
        "syntax",
        1,
        &[
            "wet = dry -> delay(10ms",
            "wet = dry ->",
            "wet = dry -> tanh",
            "wet = dry -> lowpass(freq = 1kHz)",
            "wet = dry -> allpass(5ms, 0,7)",
            "wet = dry dry",
            "// a comment\nwet = dry",
            "wet = dry |> tanh()",
            "wet = dry -> 0.5",
            "block f(x) { x -> tanh() }\nwet = f(dry)",
            "let a = 1 +* 2\nlet b = 3 secs\nwet = dry",
        ],
    );
}

#[test]
fn units() {
    snapshot(
        "units",
        1,
        &[
            "wet = dry -> delay(100)",
            "wet = dry -> delay(440Hz)",
            "wet = dry * -6dB",
            "wet = dry -> lowpass(sine(1Hz) * 1kHz)",
            "wet = dry -> delay(10ms + 2m)",
            "wet = dry -> delay(10MS)",
            "wet = dry * (10ms / 3smp)",
        ],
    );
}

#[test]
fn names() {
    snapshot(
        "names",
        1,
        &[
            "wet = dyr -> lowpas(1kHz)",
            "wet = dry -> lowpass(1kHz, qq: 2)",
            "wet = dry -> diffuse([5ms])",
            "wet = dry\nwet = -dry",
            "let a = b\nlet b = a\nwet = dry * a",
            "wett = dry",
            "wet = dry // comment",
            "wet = dry\ntest \"x\" { expect t60 == 1s }",
        ],
    );
}

#[test]
fn arguments() {
    snapshot(
        "arguments",
        1,
        &[
            "wet = dry -> allpass(5ms)",
            "wet = dry -> lowpass(30kHz) -> delay(-1ms)",
            "wet = dry -> mix(hadamard(6))",
            "param size = 9 in 1..4\nwet = dry * size",
        ],
    );
}

#[test]
fn widths_and_rates() {
    snapshot(
        "widths_and_rates",
        1,
        &[
            "wet = dry -> delay([1ms, 2ms, 3ms])",
            "a = dry * [1, 2]\nb = dry * [1, 2, 3]\nwet = a + b",
            "wet = dry * [1, 2] -> mix(hadamard(4))",
            "low = dry -> decimate(4)\nwet = dry + low",
            "wet = dry -> interpolate(2)",
        ],
    );
}

#[test]
fn loops() {
    snapshot(
        "loops",
        1,
        &[
            "tank = (dry + wet) -> lowpass(1kHz)\nwet = tank -> gain(0.5)",
            "wet = (dry + wet) -> allpass(5ms, 0.5)",
            "wet = (dry + wet) -> delay(1.5smp, interp: \"cubic\")",
        ],
    );
}

#[test]
fn blocks_and_files() {
    snapshot(
        "blocks_and_files",
        1,
        &[
            "use \"lib.vel\"\nblock outer(x) { return x -> slow(3Hz) }\nwet = dry -> outer()",
            "use std.reverb\nwet = dry -> diffuse([5])",
            "wet = dry -> convolve(load(\"missing.wav\"))",
            "use \"circle.vel\"\nwet = dry",
        ],
    );
}

#[test]
fn limits() {
    snapshot(
        "limits",
        1,
        &[
            "wet = dry -> delay(1e9s)",
            "wet = dry -> mix(hadamard(1048576))",
            "let all = 0..1e12\nwet = dry",
            "block f(x) { return f(x) + f(x) }\nwet = f(dry)",
            &format!("wet = {}dry{}", "(".repeat(100_000), ")".repeat(100_000)),
        ],
    );
}

#[test]
fn test_blocks() {
    let patches = [
        "expect t3(1kHz) == 1s within 5%",
        "expect t30(1kHz) == 1s",
        "expect gain == 1s within 5%",
        "expect peak < 0.5",
        "input nose; set size = 2",
        "lenght 1s",
        "expect peak < 1 and latency == 0smp",
    ];
    let patches = patches.map(|clauses| format!("wet = dry\ntest \"a\" {{\n    {clauses}\n}}"));
    snapshot("test_blocks", 1, &patches.each_ref().map(String::as_str));
}

#[test]
fn warnings() {
    snapshot("warnings", 0, &["wet = [noise(), noise()]", "wet = dry -> delay(5ms, depth: 1ms)"]);
}

#[test]
fn json_locates_every_error_of_a_run() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono("é = dry -> delay(100)\nwet = é -> lowpas(1kHz)"));
    let report = sandbox.fails(1, "check --json p.vel").json();
    let places: Vec<String> = (report["diagnostics"].as_array().unwrap().iter())
        .map(|found| format!("{} {} {}", found["file"], found["line"], found["column"]))
        .collect();
    assert_eq!(places, ["\"p.vel\" 3 18", "\"p.vel\" 4 12"]);
}

#[test]
fn a_host_can_spell_options_its_own_way() {
    use velour_core::host_option::HostOption;
    use velour_patchlang::{Setting, Source};

    let mut compiler = compiler();
    compiler.settings = vec![Setting::new("beat", "1s")];
    let source = Source::new("--set p.vel".as_ref(), &mono("wet = dry"));
    let Err(velour_files::Failure::Patch(found)) = compiler.compile(source, 48_000) else {
        panic!("the patch has no such param")
    };
    let spelt =
        found[0].spelt_with(|option| if option == HostOption::Set { "knob" } else { "BPM" });
    assert_eq!(found[0].to_string(), "--set beat:1:1: --set p.vel has no param `beat`");
    assert_eq!(spelt.to_string(), "knob beat:1:1: --set p.vel has no param `beat`");
    assert_eq!(found[0].hint.as_deref(), Some("`--tempo` sets the built-in `beat`"));
    assert_eq!(spelt.hint.as_deref(), Some("BPM sets the built-in `beat`"));
}
