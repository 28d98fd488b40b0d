//! The commands that make no sound.

use crate::support::*;

#[test]
fn new_knows_every_example_and_each_renders_without_clipping() {
    let sandbox = Sandbox::new();
    for path in files_in("patches", "vel") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        sandbox.ok(&format!("new {name}")).says(&format!("from the example `{name}`"));
        assert!(!sandbox.ok(&format!("render {name}.vel -o out.wav")).stderr.contains("warning"));
        let level = peak(&sandbox.audio("out.wav").channels().concat());
        assert!((0.1..1.0).contains(&level), "{name} peaks at {level}");
        sandbox.fails(1, &format!("new {name}")).says("already exists");
    }
}

#[test]
fn check_reports_ports_params_latency_and_loops() {
    let sandbox = Sandbox::new();
    let statements = "param t = 10ms in 1ms..1s\nlow = (dry -> decimate(2) + low / 2) -> delay(t)\nwet = low -> interpolate(2)";
    sandbox.write("p.vel", stereo(statements));
    let text = sandbox.ok("check p.vel");
    text.says("wet: 2 channels, latency 64 samples")
        .says("t = 10ms in 1ms..1s")
        .says("low: chunks of 240 samples");
    assert_eq!(sandbox.ok("check p.vel --json").json()["latency_samples"], 64);
}

#[test]
fn graph_shows_nodes_and_fused_steps() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.vel",
        mono("unused = dry -> tanh()\nwet = dry -> lowpass(1kHz) -> butter_highpass(50Hz, 4)"),
    );
    sandbox.ok("graph p.vel").says("digraph").says("lowpass\\nfreq: 1kHz");
    assert!(
        !sandbox
            .ok("graph p.vel --schedule")
            .says("1 step ")
            .says("cascade of 3")
            .stdout
            .contains("tanh")
    );
}

#[test]
fn bench_reports_its_figures() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono("wet = dry -> comb(10ms, 0.5)"));
    let report = sandbox.ok("bench p.vel --block 64 --json").json();
    assert!(
        report["ns_per_frame"].as_f64().unwrap() > 0.0
            && report["p999_block_us"].as_f64().unwrap() > 0.0
    );
}

#[test]
fn doc_explains_nodes_and_blocks() {
    let sandbox = Sandbox::new();
    sandbox.ok("doc lowpass").says("lowpass(x, freq, q: 0.7071");
    sandbox.ok("doc diffuse").says("use std.reverb");
    sandbox.fails(1, "doc lowpas").says("did you mean `lowpass`");
    sandbox.fails(2, "dok");
}

#[test]
fn doc_finds_the_terms_of_the_field() {
    let sandbox = Sandbox::new();
    for (term, entry, page) in [
        ("rt60", "\n  absorb ", "docs/measuring.md"),
        ("LFO", "\n  wander ", "docs/language.md"),
        ("Iacc", "\n  correlate ", "docs/measuring.md"),
        ("FDN", "fdn(x, ", "docs/reverbs.md"),
        ("ir", "\n  convolve ", "docs/sweeps.md"),
        ("edc", "", "docs/measuring.md"),
        ("Sample Rate", "\n  decimate ", "docs/language.md"),
        ("dry/wet", "dry_wet(x, ", "docs/tutorial.md"),
        ("jit", "", "docs/performance.md"),
        ("predelay", "\n  delay ", "docs/tutorial.md"),
        ("eq", "\n  equalizer ", ""),
    ] {
        sandbox.ok(&format!("doc {term}")).says(entry).says(page);
    }
    sandbox.ok("doc butterworth").says("\n  butter_lowpass ").never_says("\n  lowpass ");
    sandbox.ok("doc delay").says("delay(x, time").never_says("that mention");
    sandbox.fails(1, "doc ?").says("nothing is called `?`");
}

#[test]
fn shells_and_editors_get_what_they_need() {
    let sandbox = Sandbox::new();
    sandbox.write("velour.bash", &sandbox.ok("completions bash").stdout);
    let script = "source velour.bash; COMP_WORDS=(velour render --tai); COMP_CWORD=2; _velour velour --tai render; echo ${COMPREPLY[@]}";
    if cfg!(unix) {
        assert_eq!(finish(sandbox.command("bash").args(["-c", script]), 0).stdout, "--tail\n");
    }
    let grammar = sandbox.ok("grammar");
    assert_eq!(grammar.json()["scopeName"], "source.velour");
    for (unit, _) in velour_core::data::UNITS {
        assert!(grammar.stdout.split(['|', ':', ')']).any(|word| word == unit), "{unit}");
    }
}
