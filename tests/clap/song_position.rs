//! Oscillators that follow the host's song.

use std::f64::consts::TAU;

use crate::host::{Audio, Song};
use crate::studio::*;
use crate::support::*;

/// The left follows the beats, and the right the seconds.
const PATCH: &str =
    "param count = 2 in 1..4\nwet = [sine(count / beat, sync: true), sine(3Hz, sync: true)]";

/// Plays a quarter of a second. Gives it, and what it would be if both were locked.
fn play(audio: &mut Audio, count: f64, points: &[crate::host::Point]) -> [Vec<Vec<f64>>; 2] {
    let (song, tempo) = (audio.song.unwrap(), audio.tempo.unwrap());
    let sine = |start: f64, hertz: f64| {
        (0..12_000).map(|n| (TAU * (start + hertz * f64::from(n) / RATE)).sin()).collect()
    };
    let locked =
        vec![sine(count * song.beats, count * tempo / 60.0), sine(3.0 * song.seconds, 3.0)];
    [audio.run(&[vec![0.0; 12_000]], &ODD_BLOCKS, points), locked]
}

#[track_caller]
fn assert_smooth(before: &[Vec<f64>], after: &[Vec<f64>]) {
    for (before, after) in before.iter().zip(after) {
        let all = [&before[..], after].concat();
        assert!(all.windows(2).all(|pair| (pair[1] - pair[0]).abs() < TAU * 10.0 / RATE));
        assert!(peak(after) > 0.9);
    }
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn the_phase_follows_starts_jumps_and_tempo_changes_and_runs_on_when_stopped() {
    let studio = Studio::new();
    let mut plugin = studio.open(&stereo(PATCH));
    plugin.announce_bounce();
    let (count, mut audio) = (plugin.param("count"), plugin.activate(RATE_HZ));
    let locate = |audio: &mut Audio, seconds, beats| {
        audio.song = Some(Song { seconds, beats, is_playing: true })
    };
    let assert_locked = |audio: &mut Audio, count, what| {
        let [own, locked] = play(audio, count, &[]);
        assert_same_sound(&own, &locked, what);
        own
    };
    audio.tempo = Some(97.0);
    locate(&mut audio, 1234.567, 2000.3);
    assert_locked(&mut audio, 2.0, "a start in the middle of a tempo map");
    for tempo in [140.0, 61.5, 200.0] {
        audio.tempo = Some(tempo);
        assert_locked(&mut audio, 2.0, "another tempo");
    }
    locate(&mut audio, -1.1, -3.3);
    let before = assert_locked(&mut audio, 2.0, "a jump to before the song");

    audio.song = Some(Song::default());
    let [stopped, _] = play(&mut audio, 2.0, &[]);
    assert_smooth(&before, &stopped);
    locate(&mut audio, 7.7, 15.1);
    let before = assert_locked(&mut audio, 2.0, "the next start");

    audio.tempo = Some(120.0);
    let [moved, _] = play(&mut audio, 3.0, &[(100, count, 2.0 / 3.0)]);
    assert_smooth(&before, &moved);
    audio.tempo = Some(130.0);
    assert_smooth(&moved, &play(&mut audio, 3.0, &[])[0]);
    locate(&mut audio, 7.7, 15.1);
    assert_locked(&mut audio, 3.0, "a loop after a move");
    plugin.deactivate(audio);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_resampled_patch_is_on_the_beat_once_its_latency_is_made_up() {
    let studio = Studio::new();
    let mut plugin = studio.open(&stereo(&format!("rate 44.1kHz\n{PATCH}")));
    plugin.announce_bounce();
    let (mut audio, latency) = (plugin.activate(RATE_HZ), plugin.latency());
    audio.tempo = Some(120.0);
    audio.run(&[vec![0.0; 1_001]], &[1_001], &[]);
    audio.song = Some(Song { seconds: 10.1, beats: 20.2, is_playing: true });
    let [own, locked] = play(&mut audio, 2.0, &[]);
    for (own, locked) in own.iter().zip(&locked) {
        assert_close(&own[2_000 + latency..], &locked[2_000..12_000 - latency], -80.0, "aligned");
    }
    plugin.deactivate(audio);
}
