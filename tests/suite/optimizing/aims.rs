//! Each kind of aim is reached, and reported.

use super::*;

#[test]
fn ringing_falls_at_other_decay_times_too_and_the_matrix_stays_orthogonal() {
    let sandbox = with(NETWORK);
    let report = sandbox
        .ok("optimize p.vel --vary matrix,feed,pickup --minimize ringing -o o.vel --json")
        .json();
    let [before, after] = ["p.vel", "o.vel"].map(|name| ringing(&sandbox, name));
    assert!(after < 1.4 && after < 0.7 * before, "{before} → {after}");
    assert_near(report["aims"][0]["after"].as_f64().unwrap(), after, 1e-6, "the report");
    let [before, after] =
        ["p.vel", "o.vel"].map(|name| ringing(&sandbox, &format!("{name} --set decay=3s")));
    assert!(after < 0.7 * before, "{before} → {after}");
    assert!(energy_change_db(&sandbox).abs() < 1.0);
    let rows: Vec<Vec<f64>> = numbers(&sandbox, "matrix").chunks(4).map(<[f64]>::to_vec).collect();
    for (i, j) in (0..16).map(|n| (n / 4, n % 4)) {
        assert_near(
            velour_acoustics::matrix::dot(&rows[i], &rows[j]),
            f64::from(i == j),
            1e-12,
            "QQᵀ",
        );
    }
}

#[test]
fn a_patch_that_is_not_linear_is_optimised_by_its_renders() {
    let sandbox = with(&NETWORK.replace("-> delay(times)", "-> tanh() -> delay(times)"));
    sandbox.ok("optimize p.vel --vary feed,pickup --minimize ringing -o o.vel --effort 0.1");
    assert!(ringing(&sandbox, "o.vel") < 0.85 * ringing(&sandbox, "p.vel"));
    assert!(energy_change_db(&sandbox).abs() < 1.0);
}

#[test]
fn a_brief_is_met_and_a_seed_gives_one_result_on_any_number_of_cores() {
    let sandbox = with(BRIEF);
    sandbox.fails(1, "test p.vel");
    sandbox.ok("optimize p.vel --vary low,high,trim --test brief -o o.vel").never_says("not met");
    sandbox.ok("test o.vel");
    let mut again = sandbox.velour("optimize p.vel --vary low,high,trim --test brief -o again.vel");
    finish(again.env("RAYON_NUM_THREADS", "1"), 0);
    assert_eq!(sandbox.text("o.vel"), sandbox.text("again.vel"));
    sandbox.ok("optimize o.vel --vary low --test brief -o same.vel").says("low is unchanged");
    assert_eq!(sandbox.text("o.vel"), sandbox.text("same.vel"));
}

#[test]
fn the_energy_is_kept_unless_only_another_meets_the_test() {
    let sandbox = with(
        &BRIEF
            .replace("0.3s within", "1s within")
            .replace("    expect level(1kHz) == -20dB within 0.5dB\n", ""),
    );
    sandbox.ok("optimize p.vel --vary low,high,trim --test brief -o o.vel").never_says("warning");
    assert!(energy_change_db(&sandbox).abs() < 1.0);
    sandbox.ok("optimize p.vel --vary low,high --test brief -o o.vel").says("vary a gain too");
    sandbox.ok("test o.vel");
}

#[test]
fn a_brief_out_of_reach_fails_and_names_the_limit() {
    let sandbox = with(&BRIEF.replace("1.1s within", "6s within"));
    let outcome =
        sandbox.fails(1, "optimize p.vel --vary low,high,trim --test brief -o o.vel --effort 0.1");
    outcome.says("not met").says("`low` ended at a limit");
    assert_eq!(numbers(&sandbox, "low"), [3.0]);
}

#[test]
fn a_network_is_made_like_decaying_noise() {
    let sandbox = with(BRIEF);
    sandbox.write_audio("room.wav", 48_000, &[room(0.9).iter().map(|x| 0.02 * x).collect()]);
    sandbox.ok("optimize p.vel --vary low,high,trim --like room.wav -o o.vel");
    let [room, own] = ["room.wav", "o.vel"].map(|name| analysed(&sandbox, name));
    for band in 3..8 {
        let figure = |of: &Value, key: &str| of["bands"][band][key].as_f64().unwrap();
        assert_near(figure(&own, "t30_s") / figure(&room, "t30_s"), 1.0, 0.08, "T30");
        assert_near(figure(&own, "level_db"), figure(&room, "level_db"), 2.5, "the level");
    }
}

#[test]
fn the_longest_decay_that_is_found_is_still_stable() {
    let sandbox = with(&mono("param g = 0.5 in 0..2\nwet = (dry + g * wet) -> delay(1ms)"));
    sandbox.ok("optimize p.vel --vary g --maximize level -o o.vel --effort 0.02");
    assert!(numbers(&sandbox, "g")[0] > 0.9);
    assert_eq!(sandbox.ok("check o.vel --json").json()["stability"], "stable");
    sandbox
        .fails(1, "optimize p.vel --set g=1.5 --vary g --minimize t30 -o o.vel")
        .says("is unstable");
}

#[test]
fn mistakes_are_named_before_any_search() {
    let sandbox = with(&BRIEF.replace("    expect level", "    set trim = 0dB\n    expect level"));
    for (status, arguments, said) in [
        (1, "--vary lwo --test brief", "did you mean `low`?"),
        (1, "--vary low --test breif", "no test called"),
        (1, "--vary trim --test brief", "sets `trim`"),
        (2, "--vary low --minimize ringng", "did you mean `ringing`?"),
        (2, "--vary low --minimize t30(90kHz)", "needs a frequency"),
        (1, "--vary low --minimize correlation", "not measurable"),
        (2, "--vary low --minimize t30 --effort 0", "effort"),
        (2, "--vary low", "--minimize"),
    ] {
        sandbox.fails(status, &format!("optimize p.vel -o o.vel {arguments}")).says(said);
    }
    assert!(!sandbox.path("o.vel").exists());
}

#[test]
fn the_brief_in_the_manual_is_met() {
    let page = std::fs::read_to_string(repository("docs/optimizing.md")).unwrap();
    let sandbox = with(page.split("```text\n").nth(1).unwrap().split("```").next().unwrap());
    finish(
        sandbox
            .velour("optimize p.vel --vary low,high,level -o o.vel")
            .args(["--test", "the brief"]),
        0,
    );
    sandbox.ok("test o.vel");
}

#[test]
fn a_modulated_result_decays_at_the_defaults_that_are_written_with_it() {
    let sandbox = with(&mono(
        "param g = 0.5 in 0..1.5
        param loss = 1 in 0..1
        wet = (dry + g * loss * wet) -> delay(3ms, mod: sine(1Hz), depth: 0.1ms)",
    ));
    sandbox.ok("optimize p.vel --vary g --set loss=0.6 --maximize level --effort 0.02 -o o.vel");
    assert!(numbers(&sandbox, "g")[0] > 0.7);
    sandbox.ok("ir o.vel -o o.wav");
}
