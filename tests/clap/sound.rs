//! What comes out, on each kind of track.

use std::fs;

use clack_extensions::tail::TailLength;

use crate::studio::*;
use crate::support::*;

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn the_loader_starts_as_the_hall() {
    let (studio, input) = (Studio::new(), stereo_noise(20_000));
    let expected =
        studio.rendered(repository("patches/hall.vel").to_str().unwrap(), RATE_HZ, &input);
    assert_same_sound(&bounce(&mut studio.loader(), RATE_HZ, &input), &expected, "hall");
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn it_equals_an_aligned_render_with_oversampling_and_a_convolution() {
    let (studio, input) = (Studio::new(), stereo_noise(30_000));
    studio.write_audio("room.wav", 44_100, &stereo_noise(9_000));
    let text = fs::read_to_string(repository("tests/fixtures/driven.vel")).unwrap();
    for mut plugin in [studio.open(&text), studio.export("driven", &text)] {
        plugin.type_in("drive", "9 dB");
        for rate_hz in [44_100, 48_000, 192_000] {
            let expected = studio.rendered("p.vel --set drive=9dB", rate_hz, &input);
            assert_same_sound(&bounce(&mut plugin, rate_hz, &input), &expected, &plugin.name);
            assert!(plugin.latency() > 0);
        }
    }
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_pinned_rate_is_resampled_and_its_latency_is_exact() {
    let studio = Studio::new();
    let mut plugin = studio.open(&format!("rate 32kHz\n{}", mono("wet = dry -> delay(320smp)")));
    for rate_hz in [44_100, 48_000, 96_000, 192_000] {
        let (input, gap) = (tone(5000.0 / f64::from(rate_hz), 0.5, 40_000), rate_hz as usize / 100);
        let output = bounce(&mut plugin, rate_hz, &[input.clone(), input.clone()]);
        assert_close(&output[0][10_000 + gap..][..10_000], &input[10_000..20_000], -100.0, "10 ms");
    }
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn mono_stereo_and_wide_buses_meet_the_patch() {
    let studio = Studio::new();
    let mut plugin = studio
        .open("input dry: 2\noutput wet: 4\nwet = [dry[0], dry[1] * 2, dry[0] * 4, dry[1] * 8]");
    let mut levels = |inputs: &[f64], outputs| {
        plugin.choose_layout(inputs.len() as u32, outputs);
        let input: Vec<_> = inputs.iter().map(|&level| vec![level; 10]).collect();
        bounce(&mut plugin, RATE_HZ, &input).iter().map(|all| all[9]).collect::<Vec<_>>()
    };
    assert_eq!(levels(&[1.0], 1), [15.0 / 4.0]);
    assert_eq!(levels(&[1.0], 2), [5.0, 10.0]);
    assert_eq!(levels(&[1.0, -1.0], 4), [1.0, -2.0, 4.0, -8.0]);
    assert_eq!(levels(&[1.0, -1.0, 3.0, 3.0, 3.0, 3.0], 6), [1.0, -2.0, 4.0, -8.0, 0.0, 0.0]);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_second_input_hears_the_side_chain() {
    let (studio, text) =
        (Studio::new(), "input dry: 2\ninput key: 2\noutput wet: 2\nwet = dry * key");
    for mut plugin in [studio.open(text), studio.export("keyed", text)] {
        assert_eq!(plugin.ports(true), [2, 2]);
        let output = bounce(&mut plugin, RATE_HZ, &[2.0, 3.0, 5.0, 7.0].map(|level| vec![level]));
        assert_eq!(output, [[10.0], [21.0]]);
    }
    assert_eq!(studio.export("plain", &mono("wet = dry")).ports(true), [2]);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_side_chain_that_has_sounded_is_connected_in_its_pauses_too() {
    let text = "input dry: 2\ninput key: 2 = dry\noutput wet: 2\nwet = dry + key";
    let studio = Studio::new();
    let mut plugin = studio.open(text);
    for (key, expected) in [(0.0, 4.0), (7.0, 9.0), (0.0, 2.0)] {
        let output = bounce(&mut plugin, RATE_HZ, &[2.0, 2.0, key, key].map(|level| vec![level]));
        assert_eq!(output, [[expected]; 2]);
    }
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn the_tempo_sets_the_beat() {
    let studio = Studio::new();
    let mut plugin = studio.open(&mono("wet = dry -> delay(beat)"));
    plugin.announce_bounce();
    let mut audio = plugin.activate(RATE_HZ);
    for (tempo, gap) in [(90.0, 32_000), (160.0, 18_000)] {
        audio.tempo = Some(tempo);
        audio.run(&[vec![0.0; 96_000]], &[500], &[]);
        let output = audio.run(&[impulse(48_000), impulse(48_000)], &[500], &[]);
        assert_near(output[0][gap], 1.0, 1e-6, "the echo");
    }
    plugin.deactivate(audio);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn the_tail_follows_the_decay_and_is_endless_in_a_freeze() {
    let studio = Studio::new();
    let text = "param decay = 1s in 0.1s..inf\nwet = (dry + wet) -> delay(10ms) -> absorb(10ms, t60: decay)";
    let mut plugin = studio.open(&mono(text));
    let (decay, mut audio) = (plugin.param("decay"), plugin.activate(RATE_HZ));
    for decay_s in [1.0, 3.0] {
        let position = plugin.position_of("decay", &format!("{decay_s}s")).unwrap();
        audio.process(64, [(0, decay, position)]);
        // It is long enough to fall by 60 dB, and not by 150.
        let fitting = (decay_s * RATE) as u32..(2.5 * decay_s * RATE) as u32;
        wait_until("the tail fits", || {
            audio.process(64, []);
            matches!(audio.tail(), TailLength::Finite(frames) if fitting.contains(&frames))
        });
    }
    assert!(audio.take_new_tail());
    audio.process(64, [(0, decay, 1.0)]);
    plugin.deactivate(audio);
    let mut reopened = studio.reopen(&plugin.save());
    let mut audio = reopened.activate(RATE_HZ);
    assert_eq!(audio.tail(), TailLength::Infinite);
    reopened.deactivate(audio);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn bypass_gives_the_input_as_late_as_the_patch_and_does_not_click() {
    let (studio, input) = (Studio::new(), low_tone(RATE, 1.5));
    let mut plugin = studio.open(&mono("wet = -dry -> interpolate(2) -> decimate(2)"));
    let (bypass, mut audio) = (plugin.param("Bypass"), plugin.activate(RATE_HZ));
    let (points, latency) = ([(20_050, bypass, 1.0), (50_050, bypass, 0.0)], plugin.latency());
    let output = audio.run(&[input.clone(), input.clone()], &ODD_BLOCKS, &points).remove(0);
    plugin.deactivate(audio);
    assert_close(&output[30_000 + latency..][..9_000], &input[30_000..39_000], -140.0, "bypassed");
    let inverted: Vec<f64> = input[60_000..69_000].iter().map(|sample| -sample).collect();
    assert_close(&output[60_000 + latency..][..9_000], &inverted, -60.0, "after the bypass");
    let treble = treble_dbfs(&output, RATE);
    assert!(treble < -90.0, "{treble} dBFS");
}
