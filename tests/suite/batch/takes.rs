//! `--vary`.

use super::*;

const PATCH: &str = "param g = 1 in 0..4\nparam time = 1ms in 0ms..1s\nparam n = 2 in 1..9\nwet = g * (dry -> delay(time))";

#[test]
fn takes_are_repeatable_and_say_their_values() {
    let sandbox = sandbox_with(PATCH);
    let vary = "render p.vel -i in.wav --vary g=1..3 --vary time=2ms..0.1s";
    let said = sandbox.ok(&format!("{vary} --takes 12 --seed 1 -o a.wav")).stderr;
    sandbox.ok(&format!("{vary} --takes 2 --seed 1 -o again"));
    sandbox.ok(&format!("{vary} --seed 2 -o other.wav"));
    let samples = |name: &str| sandbox.audio(name).samples;
    assert!(samples("a_02.wav") == samples("again/in_2.wav"));
    assert!(samples("a_01.wav") != samples("other.wav"));

    let mut gains = Vec::new();
    for take in 1..=12 {
        let name = format!("a_{take:02}.wav");
        let line = said.lines().find(|line| line.contains(&name)).unwrap();
        let settings = line.split_once("dBFS").unwrap().1.replace(", ", " --set ");
        sandbox.ok(&format!("render p.vel -i in.wav -o alone.wav {settings}"));
        assert!(samples("alone.wav") == samples(&name), "{line}");
        gains.push(sandbox.audio(&name).peak() / sandbox.audio("in.wav").peak());
    }
    gains.sort_by(f32::total_cmp);
    assert!(gains.windows(2).all(|pair| pair[0] < pair[1]));
    assert!((1.0..1.6).contains(&gains[0]) && (2.4..=3.0).contains(&gains[11]), "{gains:?}");
}

#[test]
fn a_count_is_drawn_from_its_whole_numbers() {
    let sandbox = sandbox_with("param n = 2 in 1..9\nwet = dry * [1 for k in 0..n] -> sum()");
    let outcome = sandbox.ok("render p.vel -i in.wav -o a.wav --vary n=2..4 --takes 20");
    outcome.says("n=2\n").says("n=3\n").says("n=4\n").never_says("n=5");
}

#[test]
fn bad_ranges_are_refused_and_no_take_replaces_its_input() {
    let sandbox = sandbox_with(PATCH);
    for (status, flags, reason) in [
        (2, "--vary g=2", "NAME=LOW..HIGH"),
        (2, "--vary g=3..1", "low end"),
        (2, "--vary time=1..2s", "unit"),
        (2, "--vary time=1s..inf", "a number and its unit"),
        (2, "--vary g=1..2 --takes 0", "--takes"),
        (2, "--takes 3", "--vary"),
        (2, "--vary g=1..2 --set g=1", "another flag"),
        (1, "--vary gg=1..2", "no param `gg`"),
        (1, "--vary g=1..5", "must be from"),
        (1, "--vary time=1Hz..2Hz", "time"),
    ] {
        sandbox.fails(status, &format!("render p.vel -i in.wav -o a.wav {flags}")).says(reason);
    }
    sandbox.write_audio("a_2.wav", 48_000, &[vec![0.5]]);
    sandbox.fails(1, "render p.vel -i a_2.wav -o a.wav --vary g=2..3 --takes 2").says("an input");
    assert_eq!(sandbox.audio("a_2.wav").samples, [0.5]);
}
