use std::sync::atomic::Ordering::Relaxed;

use velour::{Controller, Event};
use velour_devices::card::{CallbackSetup, OutputRecorder};
use velour_files::Notices;
use velour_files::stream::Format;

use super::{play, setup, start, start_with};
use crate::support::*;

#[test]
fn within_full_scale_the_device_gets_the_rendered_bits_at_any_callback_size() {
    let (patch, input) = (mono("wet = dry + dry -> delay(3ms)"), noise(1, 20_000));
    let (_controller, mut callback, _) = start(&patch, &input);
    let played: Vec<f64> = [1, 7, 4096, 300, 15_596]
        .into_iter()
        .flat_map(|frames| play(&mut callback, frames))
        .collect();
    assert_eq!(played, run(&compile(&patch), &input)[0]);
}

#[test]
fn a_mono_patch_is_on_both_sides_and_further_channels_are_silent() {
    let (_controller, mut callback, _) = start(&mono("wet = dry"), &[0.25]);
    let mut device = [9; 8];
    callback.fill(&mut device, 4, |sample| (sample * 100.0) as i16);
    assert_eq!(device, [25, 25, 0, 0, 25, 25, 0, 0]);
}

#[test]
fn the_limiter_holds_a_loud_tone_cleanly_and_turns_a_mistake_down() {
    let input = tone(1000.0 / RATE, 1.0, 48);
    for (gain, level) in [(1.0, 1.0), (3.0, 1.0), (8.0, 0.5), (1e5, 0.25)] {
        let (_controller, mut callback, _) = start(&mono(&format!("wet = dry * {gain}")), &input);
        assert_close(
            &play(&mut callback, 9600)[4800..],
            &tone(1000.0 / RATE, level, 4800),
            -100.0,
            "limited",
        );
    }
    let input = [vec![50.0], noise(1, 47_999)].concat();
    let (_controller, mut callback, _) = start(&mono("wet = dry"), &input);
    assert_eq!(play(&mut callback, 48_000)[24_000..], input[24_000..], "it lets go completely");
}

#[test]
fn a_pinned_rate_that_the_device_lacks_is_resampled() {
    let (_controller, mut callback, _) =
        start(&mono("rate 44100Hz\nwet = dry"), &tone(1000.0 / 44_100.0, 0.5, 441));
    let played: Vec<f64> = (0..100).flat_map(|_| play(&mut callback, 144)).skip(4800).collect();
    let amplitude = 2.0 * transform(&played, 1000.0 / RATE).norm() / 9600.0;
    assert_near(amplitude, 0.5, 1e-4, "the tone");
    assert_near(rms(&played), amplitude / 2f64.sqrt(), 1e-7, "nothing but the tone");
}

#[test]
fn a_loop_that_blows_up_is_named_and_silenced_and_the_next_save_recovers() {
    for (culprit, name) in [
        ("(dry + 3 * tank) -> delay(5ms)", "`tank`"),
        ("(dry + 3 * tank) -> delay(1smp)", "`tank`"),
        ("dry -> biquad([1, 0, 0], [1, -2.1, 1.05])", "`tank`"),
    ] {
        let patch = |tank: &str| mono(&format!("tank = {tank}\nwet = dry + tank"));
        let (mut controller, mut callback, _) = start(&patch("dry * 0"), &[0.125]);
        let mut settle = |controller: &mut Controller| {
            let steps = (0..90).map(|_| (play(&mut callback, 512)[511], controller.update()));
            let (levels, news): (Vec<f64>, Vec<Vec<Event>>) = steps.unzip();
            let faults = news.iter().flatten().filter_map(|news| {
                if let Event::BlewUp(error) = news { Some(error.to_string()) } else { None }
            });
            (levels[89], faults.collect::<String>())
        };
        controller.load_str(&patch(culprit)).unwrap();
        let (level, news) = settle(&mut controller);
        assert_eq!((news.matches("blew up").count(), news.contains(name)), (1, true), "{news}");
        assert_eq!(level, 0.125, "the rest plays on");

        controller.load_str(&patch("(dry + 0.5 * tank) -> delay(5ms)")).unwrap();
        assert_near(settle(&mut controller).0, 0.375, 1e-6, "recovered");
    }
}

#[test]
fn keys_fire_an_impulse_bypass_and_clear() {
    let (mut controller, mut callback, meters) =
        start(&mono("wet = dry -> comb(10ms, 1) / 2"), &[0.0]);
    let mut after = |key: &dyn Fn(&mut Controller)| {
        key(&mut controller);
        peak(&play(&mut callback, 4800)[2400..])
    };
    let levels = [
        after(&|_| meters.ask_for_impulse()),
        after(&|controller| controller.set_bypassed(true)),
        after(&|controller| controller.set_bypassed(false)),
        after(&Controller::clear_tails),
        after(&|_| meters.ask_for_impulse()),
    ];
    assert_eq!(levels, [0.5, 0.0, 0.5, 0.0, 0.5]);
}

#[test]
fn a_duration_is_recorded_exactly_and_a_stop_fades_out() {
    let (sandbox, patch, format) =
        (Sandbox::new(), mono("wet = dry"), Format { rate_hz: 48_000, channels: 2 });
    for duration_frames in [Some(1000), None] {
        let recorder =
            OutputRecorder::create(&sandbox.path("r.wav"), format, Notices::ignored()).unwrap();
        let setup = CallbackSetup {
            recording: recorder.queue(format),
            duration_frames,
            ..setup(&[0.5], 48_000)
        };
        let (_controller, mut callback, meters) = start_with(&patch, 1, |_| setup);
        let mut played = play(&mut callback, 1200);
        meters.is_stopping.store(true, Relaxed);
        played.extend(play(&mut callback, 2000));
        drop(callback);
        recorder.finish().unwrap();

        let recorded = sandbox.audio("r.wav").channels().remove(0);
        assert_eq!(
            recorded,
            played[..duration_frames.map_or(recorded.len(), |frames| frames as usize)]
        );
        assert_eq!(recorded.last(), Some(if duration_frames.is_some() { &0.5 } else { &0.0 }));
        assert!(played[3199] == 0.0 && peak(&difference(&played[1..], &played[..3199])) < 1e-3);
    }
}
