//! `analyze --watch`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::Value;

use crate::support::*;

#[test]
fn each_save_is_measured_and_plotted_and_a_mistake_is_outlived() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono("use \"lib.vel\"\nwet = dry -> delay(time)"));
    let mut command = sandbox.velour("analyze p.vel --watch --json --plot p.svg");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut reports = BufReader::new(child.stdout.take().unwrap()).lines();
    let mut messages = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let mut round_with = |words: &str| {
        messages.find(|line| line.contains(words)).unwrap();
        messages.find(|line| line.starts_with("watching p.vel")).unwrap();
    };
    let mut plot_with_onset = |seconds: f64| {
        sandbox.write("lib.vel", format!("let time = {seconds}s"));
        let onset = |line: String| {
            serde_json::from_str::<Value>(&line).unwrap()["channels"][0]["onset_s"].as_f64()
        };
        reports
            .by_ref()
            .map(|line| onset(line.unwrap()))
            .find(|onset| *onset == Some(seconds))
            .unwrap();
        fs::read(sandbox.path("p.svg")).unwrap()
    };

    round_with("lib.vel");
    let first = plot_with_onset(0.125);
    sandbox.write("lib.vel", "let time = 5");
    round_with("give it a unit");
    assert!(fs::read(sandbox.path("p.svg")).unwrap() == first);
    sandbox.write("p.vel", mono("use \"lib.vel\"\nwet = dry -> delay(time) -> allpass(9ms, 0.5)"));
    assert!(plot_with_onset(0.25) != first);
    child.kill().unwrap();
    child.wait().unwrap();

    sandbox.fails(2, "analyze - --watch").says("pipe");
    sandbox.fails(1, "analyze missing.vel --watch").says("missing.vel");
}

#[test]
#[cfg(unix)]
fn saves_are_seen_in_a_working_folder_that_is_made_anew() {
    let sandbox = Sandbox::new();
    let save =
        |time: &str| sandbox.write("work/p.vel", mono(&format!("wet = dry -> delay({time})")));
    save("125ms");
    let mut command = sandbox.velour("analyze p.vel --watch --json");
    command.current_dir(sandbox.path("work")).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    let mut reports = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    reports.next().unwrap();
    for (time, onset) in [("250ms", "\"onset_s\":0.25"), ("500ms", "\"onset_s\":0.5")] {
        fs::remove_dir_all(sandbox.path("work")).unwrap();
        save(time);
        assert!(reports.any(|report| report.contains(onset)));
    }
    child.kill().unwrap();
    child.wait().unwrap();
}
