//! `preset` blocks, through the commands.

use crate::support::*;

const PATCH: &str = r#"input dry
output wet
param level = 1 in 0..4
param extra = 0 in 0..4
param metal = "steel" in ["steel", "brass"]
let favourite = "brass"
wet = dry * (level + 10 * extra + if metal == "brass" { 100 } else { 0 })

preset "Vocal" { set level = 2; set extra = level / 2 }
preset "Größe ""2""" {
    set metal = favourite
}
"#;

fn gain(sandbox: &Sandbox, arguments: &[&str]) -> f64 {
    finish(sandbox.velour("ir -o ir.wav --length 1ms").args(arguments), 0);
    sandbox.audio("ir.wav").channels()[0][0]
}

fn with_patch(text: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", text);
    sandbox
}

#[test]
fn a_preset_sets_its_params_and_set_overrides_it() {
    let sandbox = with_patch(PATCH);
    assert_eq!(gain(&sandbox, &["p.vel"]), 1.0);
    assert_eq!(gain(&sandbox, &["p.vel", "--preset", "Vocal"]), 12.0);
    assert_eq!(gain(&sandbox, &["p.vel", "--set", "level=4", "--preset", "Vocal"]), 24.0);
    assert_eq!(gain(&sandbox, &["p.vel", "--preset", "Größe \"2\""]), 101.0);
    let listed = sandbox.ok("check p.vel --json").json();
    assert_eq!(listed["presets"], serde_json::json!(["Vocal", "Größe \"2\""]));
}

#[test]
fn a_bundle_stores_a_preset_and_a_preset_replaces_all_that_a_bundle_stores() {
    let sandbox = with_patch(PATCH);
    finish(sandbox.velour("pack p.vel -o p.velpack --set level=3 --preset").arg("Größe \"2\""), 0);
    assert_eq!(gain(&sandbox, &["p.velpack"]), 103.0);
    assert_eq!(gain(&sandbox, &["p.velpack", "--preset", "Vocal"]), 12.0);
    sandbox.ok("pack p.velpack --preset Vocal -o q.velpack");
    assert_eq!(gain(&sandbox, &["q.velpack"]), 12.0);
}

#[test]
fn a_bundle_has_the_files_of_every_preset() {
    let text = "param room = load(\"a.wav\")\nwet = dry -> convolve(room)\npreset \"B\" { set room = \"irs/b.wav\" }";
    let sandbox = Sandbox::new();
    sandbox.write("sub/p.vel", mono(text));
    sandbox.write("sub/irs/b.wav", "");
    sandbox.write_audio("sub/a.wav", 48_000, &[vec![0.5]]);
    sandbox.write_audio("sub/irs/b.wav", 48_000, &[vec![0.25]]);
    sandbox.ok("pack sub/p.vel -o a.velpack");
    sandbox.ok("pack sub/p.vel --preset B -o b.velpack");
    std::fs::remove_dir_all(sandbox.path("sub")).unwrap();
    assert_eq!(gain(&sandbox, &["a.velpack", "--preset", "B"]), 0.25);
    assert_eq!(gain(&sandbox, &["b.velpack"]), 0.25);
}

#[test]
fn mistakes_are_located_and_an_unused_preset_stops_only_check() {
    for (line, message, column) in [
        ("preset \"Bad\" { set level = 9 }", "9", 28),
        ("preset \"Bad\" { set levle = 1 }", "no param `levle`", 20),
        ("preset \"Bad\" { set beat = 1s }", "no param `beat`", 20),
        ("preset \"Bad\" { set level = 1; set level = 2 }", "already sets `level`", 35),
    ] {
        let sandbox = with_patch(&format!("{PATCH}{line}\n"));
        assert_eq!(gain(&sandbox, &["p.vel", "--preset", "Vocal"]), 12.0);
        let found = &sandbox.fails(1, "check p.vel --json").json()["diagnostics"][0];
        assert!(found["message"].as_str().unwrap().contains(message), "{found}");
        assert_eq!((&found["line"], &found["column"]), (&13.into(), &column.into()));
    }
    with_patch(&format!("{PATCH}preset \"Vocal\" {{}}"))
        .fails(1, "check p.vel")
        .says("already a preset");
    with_patch(PATCH)
        .fails(1, "analyze p.vel --preset vocal")
        .says("no preset \"vocal\"")
        .says("Vocal");
}

#[test]
fn preset_is_no_reserved_word_and_the_formatter_lays_it_out() {
    assert_eq!(response("preset = dry * 2\nwet = preset", 1), [2.0]);
    let sandbox = with_patch(PATCH);
    sandbox.ok("fmt p.vel");
    assert!(
        sandbox
            .text("p.vel")
            .contains("\"Vocal\" {\n    set level = 2\n    set extra = level / 2\n}")
    );
}

#[test]
fn each_example_is_in_one_group_of_the_browser() {
    let mut grouped: Vec<&str> =
        velour_patches::GROUPS.iter().flat_map(|group| group.1).copied().collect();
    let mut all: Vec<&str> = velour_patches::EXAMPLES.iter().map(|example| example.0).collect();
    grouped.sort_unstable();
    all.sort_unstable();
    assert_eq!(grouped, all);
}
