//! What no host should be able to break.

use std::process::Command;
use std::{env, fs, thread};

use velour_acoustics::random::Random;

use crate::heap::calls_in;
use crate::host::{Audio, LONGEST_BLOCK};
use crate::studio::*;
use crate::support::*;

fn fill(audio: &mut Audio, mut sample: impl FnMut() -> f32) {
    audio.inputs.iter_mut().flatten().flatten().for_each(|place| *place = sample());
}

fn is_sounding(audio: &Audio, frames: usize) -> bool {
    let samples = || audio.outputs.iter().flat_map(|channel| &channel[..frames]);
    assert!(samples().all(|sample| sample.is_finite()));
    samples().any(|sample| sample.abs() > 1e-3)
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn nothing_allocates_on_the_audio_thread_and_the_sound_comes_back() {
    let (studio, mut random) = (Studio::new(), Random::new(1, 0));
    let hall = fs::read_to_string(repository("patches/hall.vel")).unwrap();
    let mut plugin = studio.open(&hall);
    assert!(calls_in(|| _ = studio.loader()) > 1000, "the library's calls are not counted");
    let params = plugin.params();
    for (round, rate_hz) in
        [44_100, 192_000, 48_000, 88_200, 96_000, 176_400, 48_000, 48_000].into_iter().enumerate()
    {
        if round == 5 {
            plugin.announce_bounce();
        }
        let mut audio = plugin.activate(rate_hz);
        let pin = ["", "rate 32kHz\n"][round % 2];
        let edited = hall.replace("gain(2.5dB)", &format!("gain(-{round}dB)"));
        assert_ne!(edited, hall);
        studio.write("p.vel", format!("{pin}{edited}"));
        // A new thread has not yet been given its share of the library's thread-local storage.
        let play = || {
            calls_in(|| {
                for call in 0..120 {
                    let bad = [f32::NAN, f32::INFINITY, -1e30, 1e-42][call % 4];
                    fill(&mut audio, || {
                        if call < 40 && random.uniform() < 0.01 {
                            bad
                        } else {
                            random.uniform() as f32 - 0.5
                        }
                    });
                    let frames =
                        [0, 1, LONGEST_BLOCK, (random.uniform() * 700.0) as usize][call % 4];
                    let position =
                        [random.uniform(), random.uniform(), f64::NAN, 9.0, -9.0][call % 5];
                    audio.process(frames, [(frames / 2, params[call % params.len()].1, position)]);
                    is_sounding(&audio, frames);
                    if call == 70 {
                        audio.reset();
                    }
                }
                (0..20).for_each(|_| audio.process(LONGEST_BLOCK, []));
            })
        };
        assert_eq!(thread::scope(|scope| scope.spawn(play).join().unwrap()), 0, "at {rate_hz} Hz");
        assert!(is_sounding(&audio, LONGEST_BLOCK));
        plugin.idle();
        plugin.deactivate(audio);
    }
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_loop_that_blows_up_is_silenced_and_comes_back_when_it_is_turned_down() {
    let studio = Studio::new();
    let mut plugin = studio.open(&mono("param g = 2 in 0..2\nwet = dry + wet -> delay(10smp) * g"));
    let (g, mut audio) = (plugin.param("g"), plugin.activate(RATE_HZ));
    fill(&mut audio, || 0.5);
    for _ in 0..100 {
        audio.process(512, []);
        is_sounding(&audio, 512);
    }
    audio.process(512, [(0, g, 0.25)]);
    wait_until("the sound is back", || {
        audio.process(512, []);
        (audio.outputs[0][511] - 1.0).abs() < 1e-4
    });
    plugin.deactivate(audio);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn no_thread_outlives_the_last_instance() {
    let studio = Studio::new();
    let threads = || {
        let tasks = fs::read_dir("/proc/self/task").unwrap().flatten();
        let names = tasks.filter_map(|task| fs::read_to_string(task.path().join("comm")).ok());
        // The tests' own threads are named after the binary or their modules.
        names.filter(|name| !name.starts_with("clap-") && !name.contains("::")).count()
    };
    let state = studio.open(&fs::read_to_string(repository("patches/hall.vel")).unwrap()).save();
    let instance = |_| {
        let mut plugin = studio.reopen(&state);
        bounce(&mut plugin, RATE_HZ, &stereo_noise(1000));
        plugin
    };
    let plugins: Vec<_> = (0..8).map(instance).collect();
    assert!(threads() >= 8);
    drop(plugins);
    // A thread that has been joined can stay listed for a moment.
    wait_until("all threads have ended", || threads() == 0);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn nothing_is_printed_in_the_host() {
    let _studio = Studio::new();
    let mut tests = Command::new(env::current_exe().unwrap());
    tests.args([
        "--ignored",
        "--quiet",
        "--test-threads=1",
        "a_mistake_is_not",
        "cannot_be_read",
        "blows_up",
    ]);
    let Outcome { stdout, stderr, .. } = finish(&mut tests, 0);
    let lines: Vec<_> = stdout.lines().filter(|line| !line.is_empty()).collect();
    assert!(
        matches!(lines[..], ["running 3 tests", "...", _]) && stderr.is_empty(),
        "{stdout}{stderr}"
    );
}
