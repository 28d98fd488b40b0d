//! What a project stores.

use std::fs;
use std::ops::Range;

use clack_host::prelude::ClapId;

use crate::studio::*;
use crate::support::*;

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_project_sounds_the_same_without_its_files_and_its_state_is_a_bundle() {
    let (studio, input) = (Studio::new(), stereo_noise(12_000));
    studio.write_audio("room.wav", 44_100, &stereo_noise(3_000));
    let mut plugin =
        studio.open(&fs::read_to_string(repository("tests/fixtures/driven.vel")).unwrap());
    plugin.type_in("drive", "15dB");
    let (state, expected) =
        (plugin.save(), studio.rendered("p.vel --set drive=15dB", RATE_HZ, &input));
    drop(plugin);
    ["p.vel", "p.velpack", "room.wav"]
        .iter()
        .for_each(|name| fs::remove_file(studio.path(name)).unwrap());

    let mut reopened = studio.reopen(&state);
    assert!(reopened.save() == state);
    assert_eq!(reopened.text("drive"), "15 dB");
    assert_same_sound(&bounce(&mut reopened, RATE_HZ, &input), &expected, "reopened");
    studio.write("state.velpack", state);
    assert_same_sound(&studio.rendered("state.velpack", RATE_HZ, &input), &expected, "rendered");
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn the_stored_sound_plays_though_the_file_has_changed() {
    let studio = Studio::new();
    let state = studio.open(&mono("wet = dry * 0.5")).save();
    studio.write("p.vel", mono("wet = dry * 0.25"));
    let mut reopened = studio.reopen(&state);
    assert_eq!(gain_of(&mut reopened), 0.5);
    assert!(reopened.save() == state);
    studio.write("p.vel", mono("wet = dry * 0.125"));
    wait_until("a later save is taken", || gain_of(&mut reopened) == 0.125);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_state_that_cannot_be_read_is_saved_again_as_it_was() {
    let studio = Studio::new();
    let mut plugin = studio.open(&mono("wet = dry * 0.5"));
    let good = plugin.save();
    let mut flipped = good.clone();
    flipped[good.windows(3).position(|bytes| bytes == b"0.5").unwrap()] = b'9';
    for bad in [
        b"not a state".to_vec(),
        good[..good.len() / 2].to_vec(),
        flipped,
        studio.state_with(r#"{"version": 3, "slots": "of another kind"}"#),
        studio.state_with(r#"{"version": 1, "slots": 7}"#),
    ] {
        assert!(!plugin.try_to_restore(&bad));
        assert_eq!(gain_of(&mut plugin), 0.5);
        assert!(plugin.save() == bad);
    }
    plugin.restore(&good);
    assert!(!plugin.try_to_restore(&[]));
    assert!(plugin.save() == good);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn odd_figures_in_a_state_do_no_harm() {
    let studio = Studio::new();
    studio.write("p.vel", mono("param level = 0.5 in 0..1\nwet = dry * level"));
    let extras = r#"{"version": 1, "file": "", "rate_hz": 0, "window": {"width": -1e30, "height": 0},
        "slots": [{"slot": 9999, "name": "x", "position": 7}, {"slot": 3, "name": "level", "position": -7}]}"#;
    let mut plugin = studio.loader();
    gain_of(&mut plugin);
    plugin.restore(&studio.state_with(extras));
    assert_eq!((gain_of(&mut plugin), plugin.position("level")), (0.5, 0.5));
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_plain_bundle_is_a_state() {
    let studio = Studio::new();
    studio.write("p.vel", mono("param level = 1 in 0..1\nwet = dry * level"));
    studio.ok("pack p.vel --set level=0.25 -o p.velpack");
    let mut plugin = studio.reopen(&fs::read(studio.path("p.velpack")).unwrap());
    assert_eq!((gain_of(&mut plugin), plugin.position("level")), (0.25, 0.25));
}

/// The loader wrote it, and it is never written again. Its patch is
/// `wet = dry -> convolve(load("taps.wav")) -> delay(gap) * level`, with taps of 1 and -0.5.
#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_state_of_version_1_opens_whole() {
    let studio = Studio::new();
    let mut plugin =
        studio.reopen(&fs::read(repository("tests/fixtures/version-1.state")).unwrap());
    assert_eq!(plugin.id, "org.velour.loader");
    let ids = ["gap", "level", "Bypass"].map(|name| plugin.param(name).get());
    assert_eq!(ids, [3, 1, 0]);
    assert_eq!(["gap", "level", "Bypass"].map(|name| plugin.text(name)), ["2 ms", "0.25", "off"]);
    let mut expected = vec![0.0; 200];
    expected[96..98].copy_from_slice(&[0.25, -0.125]);
    assert_eq!(bounce(&mut plugin, RATE_HZ, &[impulse(200), impulse(200)])[1], expected);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_value_that_fits_only_the_tempo_of_its_project_comes_back() {
    let studio = Studio::new();
    let mut plugin = studio.open(&mono("param t = 100ms in 1ms..beat * 2\nwet = dry * (t / 1s)"));
    plugin.announce_bounce();
    let (t, mut audio) = (plugin.param("t"), plugin.activate(RATE_HZ));
    audio.tempo = Some(60.0);
    audio.run(&[vec![0.0; 9_000]], &[256], &[(4_000, t, 1.0)]);
    plugin.deactivate(audio);
    let state = plugin.save();
    plugin.restore(&state);
    assert!(plugin.save() == state);
    assert_eq!(gain_of(&mut studio.reopen(&state)), 2.0);
}

/// Release 7b291e3 wrote it and rendered its response, and neither is ever written again.
#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_state_with_retired_names_keeps_its_sound() {
    let (studio, folder) = (Studio::new(), repository("tests/fixtures/retired-names"));
    let mut plugin = studio.reopen(&fs::read(folder.join("stored.state")).unwrap());
    let stored = read_audio(&folder.join("stored.wav"));
    let input = vec![impulse(stored.frames()); 2];
    assert_same_sound(&bounce(&mut plugin, 32_000, &input), &stored.channels(), "the response");
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn an_unused_slot_keeps_its_value_and_a_state_without_one_clears_it() {
    let (studio, unused) = (Studio::new(), ClapId::new(40));
    let mut plugin = studio.loader();
    let before = plugin.save();
    plugin.set(unused, 0.25);
    let mut reopened = studio.reopen(&plugin.save());
    assert_eq!(reopened.position_by_id(unused), 0.25);
    assert!(reopened.save() == plugin.save());
    reopened.restore(&before);
    assert_eq!(reopened.position_by_id(unused), 0.0);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_slot_that_goes_to_another_name_loses_its_automation() {
    let studio = Studio::new();
    let patch = |names: Range<usize>| {
        mono(
            &(names.map(|name| format!("param p{name} = 0 in 0..1\n")).collect::<String>()
                + "wet = dry"),
        )
    };
    let mut plugin = studio.open(&patch(0..63));
    let first = plugin.param("p0");
    assert!(plugin.calls().cleared.lock().unwrap().is_empty());
    studio.write("p.vel", patch(1..64));
    wait_until("the host is told", || {
        plugin.idle();
        *plugin.calls().cleared.lock().unwrap() == [first]
    });
    assert_eq!(plugin.param("p63"), first);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn the_tail_is_known_before_the_first_activation() {
    let studio = Studio::new();
    let mut plugin = studio.open(&mono("wet = dry -> delay(100ms)"));
    wait_until("it is measured", || {
        let frames = plugin.tail();
        assert!(frames >= 4_800, "a host would cut the echo off");
        frames == 4_800
    });
}
