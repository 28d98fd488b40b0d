//! An idle instance computes nothing, and nothing is lost by that.

use std::fs;
use std::sync::atomic::Ordering::SeqCst;

use clack_host::prelude::ProcessStatus;

use crate::host::Audio;
use crate::studio::*;
use crate::support::*;

fn rest(audio: &mut Audio, seconds: usize) -> ProcessStatus {
    audio.run(&[vec![0.0; seconds * 48_000]], &[512], &[]);
    audio.status
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_patch_sleeps_only_once_nothing_can_come_of_it() {
    let studio = Studio::new();
    studio.write_audio("late.wav", RATE_HZ, &[[vec![0.0; 200_000], vec![1.0]].concat()]);
    for (statements, sleeps) in [
        ("wet = dry -> comb(30ms, 0.5)", true),
        ("wet = dry -> delay(5s)", false),
        ("wet = dry -> convolve(load(\"late.wav\"))", false),
        ("param mix = 0 in 0..1\nwet = dry -> comb(30ms, 0.9999) -> dry_wet(dry, mix)", false),
        ("wet = dry -> comb(30ms, 0.9999) -> gate(-30dB, key: dry)", false),
        ("wet = dry + noise() * (phasor(0.1Hz) > 0.9)", false),
    ] {
        let mut plugin = studio.open(&mono(statements));
        plugin.announce_bounce();
        let mut audio = plugin.activate(RATE_HZ);
        audio.run(&stereo_noise(1_000), &[512], &[]);
        assert_eq!(audio.status, ProcessStatus::Continue);
        assert_eq!(rest(&mut audio, 3) == ProcessStatus::Sleep, sleeps, "{statements}");
        assert_eq!(audio.is_flagged_silent, sleeps, "{statements}");
        plugin.deactivate(audio);
    }
}

/// Their oscillators and pitch shifters must be where they would have been.
#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn each_reverb_and_effect_sleeps_and_wakes_as_if_it_had_run_at_any_block_size() {
    let studio = Studio::new();
    let burst =
        |all: &Vec<f64>| [&all[..], &vec![0.0; 12 * 48_000 + 77], all, &vec![0.0; 24_000]].concat();
    let input: Vec<_> = stereo_noise(4_800).iter().map(burst).collect();
    let split =
        |from: usize, to: usize| input.iter().map(|all| all[from..to].to_vec()).collect::<Vec<_>>();
    let names = velour_patches::GROUPS[..2].iter().flat_map(|group| group.1);
    for name in names.filter(|name| !["hose-reverb", "surround-hall"].contains(name)) {
        let text = fs::read_to_string(repository(&format!("patches/{name}.vel"))).unwrap();
        let (param, value) = match *name {
            "tape-echo" | "dub-delay" | "granular" => ("feedback", "0.2"),
            "reverse" => ("time", "0.5s"),
            _ => ("decay", "0.5s"),
        };
        let mut plugin = studio.open(&text);
        plugin.type_in(param, value);
        plugin.announce_bounce();
        let mut run = |blocks: &[usize]| {
            let (mut audio, pause) = (plugin.activate(RATE_HZ), 12 * 48_000);
            let first = audio.run(&split(0, pause), blocks, &[]);
            assert!(audio.is_flagged_silent, "{name} is awake");
            let second = audio.run(&split(pause, input[0].len()), blocks, &[]);
            plugin.deactivate(audio);
            first
                .into_iter()
                .zip(second)
                .map(|(first, second)| [first, second].concat())
                .collect::<Vec<_>>()
        };
        let own = run(&[333, 4_000, 61]);
        assert!(bits(&own) == bits(&run(&[512])), "{name} depends on the block size");
        assert_same_sound(
            &own,
            &studio.rendered(&format!("p.vel --set {param}={value}"), RATE_HZ, &input),
            name,
        );
    }
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_param_that_moves_or_a_save_during_sleep_is_there_for_the_next_sound() {
    let studio = Studio::new();
    let patch =
        |scale: &str| mono(&format!("param level = 1 in 0..1\nwet = dry * level * {scale}"));
    let mut plugin = studio.open(&patch("1"));
    plugin.announce_real_time();
    let (level, mut audio) = (plugin.param("level"), plugin.activate(RATE_HZ));
    wait_until("it sleeps", || rest(&mut audio, 1) == ProcessStatus::Sleep);
    audio.process(512, [(0, level, 0.5)]);
    wait_until("it sleeps again", || rest(&mut audio, 1) == ProcessStatus::Sleep);
    assert_eq!(audio.run(&[vec![1.0], vec![1.0]], &[1], &[])[0], [0.5]);
    wait_until("it sleeps again", || rest(&mut audio, 1) == ProcessStatus::Sleep);
    plugin.calls().wants_process.store(false, SeqCst);
    studio.write("p.vel", patch("0.5"));
    wait_until("the host is woken", || plugin.calls().wants_process.load(SeqCst));
    wait_until("it sleeps after the fade", || rest(&mut audio, 1) == ProcessStatus::Sleep);
    assert_eq!(audio.run(&[vec![1.0], vec![1.0]], &[1], &[])[0], [0.25]);
    plugin.deactivate(audio);
}
