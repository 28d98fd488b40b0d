//! Levels do not depend on the rate, and a conversion is told.

use velour_acoustics::measure::{Band, Resolution};

use crate::support::*;

#[test]
fn white_noise_keeps_its_level_through_a_normalized_response_at_any_two_pinned_rates() {
    let sandbox = Sandbox::new();
    let patch = mono("wet = dry -> convolve(load(\"h.wav\") -> normalize(-6dB, by: \"energy\"))");
    for (file_hz, patch_hz) in
        [(96_000, 48_000), (44_100, 96_000), (48_000, 44_100), (48_000, 48_000)]
    {
        sandbox.write_audio(
            "h.wav",
            file_hz,
            &[room(0.1)[if patch_hz > file_hz { 480 } else { 0 }..].to_vec()],
        );
        sandbox.write("p.vel", format!("rate {patch_hz}Hz\n{patch}"));
        let said = sandbox.ok("ir p.vel -o out.wav").stderr;
        assert_eq!(said.matches("resampled").count(), usize::from(file_hz != patch_hz), "{said}");
        // White noise's gain is the root of the response's energy.
        let taps = sandbox.audio("out.wav").channels().remove(0);
        assert_near(db(rms(&taps) * (taps.len() as f64).sqrt()), -6.0, 0.05, "the gain");
    }
}

#[test]
fn a_render_tells_each_conversion_once() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono("rate 32kHz\nwet = dry"));
    sandbox.write_audio("in.wav", 48_000, &[noise(1, 1000)]);
    let outcome = sandbox.ok("render p.vel -i in.wav -o out.wav --rate 44100");
    outcome.says("in.wav is resampled from 48000 to 32000 Hz, which leaves out all above 16000 Hz");
    assert_eq!(outcome.says("from 32000 to 44100 Hz").stderr.matches("note").count(), 2);
}

/// From 63 Hz to 16 kHz, over those of a wire.
fn octaves_db(sandbox: &Sandbox, patch: &str, rate_hz: u32) -> Vec<f64> {
    sandbox.ok(&format!("ir {patch} -o out.wav --length 1s --rate {rate_hz}"));
    let (taps, rate) = (sandbox.audio("out.wav").channels().remove(0), f64::from(rate_hz));
    let level = |band: &Band| {
        db(rms(&band.filter(&taps, rate)) / rms(&band.filter(&impulse(taps.len()), rate)))
    };
    Resolution::Octave.bands(rate).iter().map(level).collect()
}

#[test]
fn each_example_has_its_level_in_each_octave_at_any_rate() {
    let sandbox = Sandbox::new();
    for path in files_in("patches", "vel") {
        let text = std::fs::read_to_string(&path).unwrap();
        if text.contains("\nrate ") {
            continue;
        }
        sandbox.write("p.vel", text);
        let usual = octaves_db(&sandbox, "p.vel", 48_000);
        for rate_hz in [44_100, 192_000] {
            let errors = difference(&octaves_db(&sandbox, "p.vel", rate_hz), &usual);
            assert_near(peak(&errors), 0.0, 1.0, &format!("{} at {rate_hz} Hz", path.display()));
        }
    }
}

#[test]
fn a_default_has_its_level_in_each_octave_at_any_rate() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("h.wav", 48_000, &[room(0.3)]);
    // At 16 kHz, `dark_velvet`'s sum of samples is over a decibel from the integral that it stands
    // for. The flutter's loop ends within the octave of 4 kHz, at half of its own rate.
    for (call, octaves, tolerance) in [
        ("dark_velvet(0.5s)", 8, 0.5),
        ("dark_velvet(0.5s, widest: 0.1ms)", 8, 0.5),
        ("flutter(30ms, 0.8s)", 6, 1.0),
        ("flutter_between(5m, tone: 1.2kHz)", 6, 1.0),
        ("convolve(street(100ft, 20ft, 1, travel: false))", 9, 0.1),
        ("convolve(load(\"h.wav\") -> normalize(by: \"energy\"))", 8, 0.1),
    ] {
        sandbox.write(
            "p.vel",
            stereo(&format!("use std.velvet\nuse std.flutter\nwet = dry -> {call}")),
        );
        let usual = octaves_db(&sandbox, "p.vel", 48_000);
        let loudest = usual.iter().copied().fold(f64::MIN, f64::max);
        for rate_hz in [44_100, 96_000, 192_000] {
            let errors = difference(&octaves_db(&sandbox, "p.vel", rate_hz), &usual);
            let audible =
                errors[..octaves].iter().zip(&usual).filter(|octave| *octave.1 > loudest - 40.0);
            let errors: Vec<f64> = audible.map(|octave| *octave.0).collect();
            assert_near(peak(&errors), 0.0, tolerance, &format!("{call} at {rate_hz} Hz"));
        }
    }
    sandbox.ok("new dark-velvet");
    let [low, high] = [44_100, 192_000]
        .map(|rate_hz| octaves_db(&sandbox, "dark-velvet.vel --set mix=1", rate_hz));
    assert_near(peak(&difference(&low[..7], &high[..7])), 0.0, 0.2, "up to 4 kHz");
}

#[test]
fn dark_velvet_keeps_its_bass_at_a_lower_rate() {
    let sandbox = Sandbox::new();
    let [full, quarter] = [1, 4].map(|factor| {
        let chain = format!("decimate({factor}) -> dark_velvet(1s) -> interpolate({factor})");
        sandbox.write("p.vel", stereo(&format!("use std.velvet\nwet = dry -> {chain}")));
        octaves_db(&sandbox, "p.vel", 48_000)[1]
    });
    assert_near(quarter, full, 1.5, "the level at 125 Hz");
}

#[test]
fn the_reference_rate_is_48_khz_or_the_pinned_one_unless_a_call_sets_it() {
    let sandbox = Sandbox::new();
    let statements = "block khz(x) { return x * (reference_rate / 1kHz) }
        wet = [dry -> khz(), khz(dry -> khz(), reference_rate: 2kHz)]";
    for (rate, expected) in [("", [48.0, 96.0]), ("rate 32kHz", [32.0, 64.0])] {
        sandbox.write("p.vel", stereo(&format!("{rate}\n{statements}")));
        sandbox.ok("ir p.vel -o out.wav --rate 32000");
        assert_eq!(sandbox.audio("out.wav").samples, expected);
    }
}

#[test]
fn prime_times_are_as_long_at_a_lower_rate_and_still_count_samples() {
    let onset = |statements: &str| {
        let taps = response(statements, 6000);
        (0..taps.len()).max_by(|&a, &b| taps[a].total_cmp(&taps[b])).unwrap() as f64
    };
    let slow = |time: &str| {
        onset(&format!("wet = dry -> decimate(4) -> delay({time}) -> interpolate(4)")) - 128.0
    };
    assert_near(slow("primes(2, 23ms, 71ms)[0]"), 1109.0, 2.0, "23 ms");
    assert_eq!(slow("primes(2, 100smp, 200smp)[0]"), 4.0 * 101.0);
    for count in [
        "t / 1smp",
        "t * sample_rate",
        "(max(t, 5smp) + 2smp) // 1smp - 2",
        "(t % 2smp) / 1smp * 1109",
    ] {
        let statements = format!("let t = primes(2, 23ms, 71ms)[0]\nwet = dry * ({count})");
        assert_eq!(response(&statements, 1), [1109.0], "{count}");
    }
}
