//! A file that is saved while it plays, with no window open.

use std::sync::atomic::Ordering::SeqCst;

use crate::host::{Audio, Plugin};
use crate::studio::*;
use crate::support::*;

/// An impulse goes round for ever, so each block of 100 frames has it once.
fn ring(end: &str) -> String {
    mono(&format!("line = dry + line -> delay(100smp)\n{end}"))
}

fn strike(plugin: &mut Plugin) -> Audio {
    let mut audio = plugin.activate(RATE_HZ);
    audio.run(&[impulse(100), impulse(100)], &[100], &[]);
    audio
}

fn level(audio: &mut Audio) -> f64 {
    audio.run(&[vec![0.0; 100]], &[100], &[])[0].iter().sum()
}

/// Whether the host has been told of a change since the last time.
fn take_dirt(plugin: &mut Plugin) -> bool {
    plugin.idle();
    plugin.calls().is_dirty.swap(false, SeqCst)
}

#[track_caller]
fn wait_for_level(audio: &mut Audio, expected: f64) {
    wait_until(&format!("a level of {expected}"), || (level(audio) - expected).abs() < 1e-4);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_save_is_heard_with_the_tail_kept_and_a_mistake_is_not() {
    let studio = Studio::new();
    let mut plugin = studio.open(&ring("wet = line"));
    let mut audio = strike(&mut plugin);
    studio.write("p.vel", ring("wet = line * 0.5"));
    wait_for_level(&mut audio, 0.5);

    wait_until("the host hears of the save", || take_dirt(&mut plugin));
    studio.write("p.vel", ring("wet = lime * 0.1"));
    wait_until("the mistake is read", || take_dirt(&mut plugin));
    (0..100).for_each(|_| assert_eq!(level(&mut audio), 0.5));
    let mut reopened = studio.reopen(&plugin.save());
    assert_eq!(gain_of(&mut reopened), 0.5);

    // As editors do that rename a new file over the old.
    studio.write("p.tmp", ring("wet = line * 0.25"));
    std::fs::rename(studio.path("p.tmp"), studio.path("p.vel")).unwrap();
    wait_for_level(&mut audio, 0.25);
    plugin.deactivate(audio);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_file_that_the_patch_uses_is_watched_too() {
    let studio = Studio::new();
    studio.write("parts/level.vel", "let amount = 1");
    let mut plugin = studio.open(&ring("use \"parts/level.vel\"\nwet = line * amount"));
    let mut audio = strike(&mut plugin);
    for amount in [0.5, 0.125] {
        studio.write("parts/level.vel", format!("let amount = {amount}"));
        wait_for_level(&mut audio, amount);
    }
    plugin.deactivate(audio);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn automation_stays_with_its_param_when_others_come_go_and_change_places() {
    let studio = Studio::new();
    let patch = |names: &[&str]| {
        let params: String =
            names.iter().map(|name| format!("param {name} = 1 in 0..1\n")).collect();
        ring(&format!("{params}wet = line * {}", names.join(" * ")))
    };
    let mut plugin = studio.open(&patch(&["a", "b", "c"]));
    let ([a, b, c], mut audio) =
        (["a", "b", "c"].map(|name| plugin.param(name)), strike(&mut plugin));
    audio.run(&[vec![0.0; 100]], &[100], &[(0, b, 0.5)]);
    wait_for_level(&mut audio, 0.5);

    plugin.idle();
    let renamings = plugin.calls().renamings.load(SeqCst);
    studio.write("p.vel", patch(&["d", "c", "b"]));
    wait_until("the host hears of the names", || {
        plugin.idle();
        plugin.calls().renamings.load(SeqCst) > renamings
    });
    assert_eq!([plugin.param("b"), plugin.param("c")], [b, c]);
    assert_ne!(plugin.param("d"), a);
    assert_eq!(plugin.position("b"), 0.5);
    audio.process(100, [(0, a, 0.0), (0, c, 0.5)]);
    wait_for_level(&mut audio, 0.25);
    plugin.deactivate(audio);

    let mut reopened = studio.reopen(&plugin.save());
    assert_eq!(reopened.params(), plugin.params());
    studio.write("p.vel", patch(&["b", "a"]));
    wait_until("`a` is back", || reopened.names().contains(&"a".into()));
    assert_eq!(reopened.param("a"), a);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_new_latency_is_reported_across_a_restart_that_keeps_the_tail() {
    let studio = Studio::new();
    let mut plugin = studio.open(&ring("wet = line"));
    let mut audio = strike(&mut plugin);
    studio.write("p.vel", ring("wet = line -> interpolate(2) -> decimate(2) * 0.5"));
    wait_for_level(&mut audio, 0.5);
    wait_until("it asks for a restart", || {
        plugin.idle();
        plugin.calls().wants_restart.load(SeqCst)
    });
    assert_eq!(plugin.latency(), 0);
    plugin.deactivate(audio);
    let mut audio = plugin.activate(RATE_HZ);
    assert!(plugin.calls().has_new_latency.load(SeqCst));
    let expected = studio.compile(&studio.text("p.vel")).latency_frames();
    assert_eq!(plugin.latency() as f64, expected);
    assert_near(level(&mut audio), 0.5, 1e-3, "the tail");
    plugin.deactivate(audio);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_file_that_only_a_mistaken_patch_has_read_is_not_heard() {
    let (studio, text) =
        (Studio::new(), "param g = 1 in 0..1\nwet = dry -> convolve(load(\"a.wav\")) * g");
    studio.write_audio("a.wav", RATE_HZ, &[vec![0.25]]);
    let mut plugin = studio.open(&mono(text));
    studio.write("p.vel", mono(&format!("{text} * 2")));
    wait_until("the save is heard", || gain_of(&mut plugin) == 0.5);
    take_dirt(&mut plugin);
    studio.write("p.vel", mono(&format!("{text} * nothing")));
    wait_until("the mistake is read", || take_dirt(&mut plugin));
    studio.write_audio("a.wav", RATE_HZ, &[vec![4.0]]);
    wait_until("the file is read", || take_dirt(&mut plugin));
    plugin.type_in("g", "0.5");
    assert_eq!([gain_of(&mut studio.reopen(&plugin.save())), gain_of(&mut plugin)], [0.25; 2]);
}
