//! Levels do not depend on the rate, and a conversion is told.

use velour_acoustics::measure::{Band, Resolution};

use crate::support::*;

#[test]
fn white_noise_keeps_its_level_through_a_normalized_response_at_any_two_rates() {
    let sandbox = Sandbox::new();
    let patch = mono("wet = dry -> convolve(load(\"h.wav\") -> normalize(-6dB, by: \"energy\"))");
    sandbox.write("p.vel", patch);
    for (file_hz, patch_hz) in
        [(96_000, 48_000), (44_100, 96_000), (48_000, 44_100), (48_000, 48_000)]
    {
        sandbox.write_audio(
            "h.wav",
            file_hz,
            &[room(0.1)[if patch_hz > file_hz { 480 } else { 0 }..].to_vec()],
        );
        let said = sandbox.ok(&format!("ir p.vel -o out.wav --rate {patch_hz}")).stderr;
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
fn the_even_blocks_are_the_others_at_48_khz() {
    for (module, call) in
        [("velvet", "dark_velvet(0.5s)"), ("flutter", "flutter_between(5m, seed: [1, 2])")]
    {
        let [even, other] = ["even_", ""].map(|prefix| {
            response_at(RATE, 2, &format!("use std.{module}\nwet = dry -> {prefix}{call}"), 20_000)
                .concat()
        });
        assert_close(&even, &other, -90.0, call);
    }
    let sandbox = Sandbox::new();
    sandbox.ok("new dark-velvet");
    let [low, high] = [44_100, 192_000]
        .map(|rate_hz| octaves_db(&sandbox, "dark-velvet.vel --set mix=1", rate_hz));
    assert_near(peak(&difference(&low[..7], &high[..7])), 0.0, 0.2, "up to 4 kHz");
}
