//! `stretch`, `with_decay` and `files`.

use velour_acoustics::measure::{Impulse, Resolution};

use super::*;

const SECOND: usize = RATE as usize;

fn reshaped(samples: Vec<f64>, expression: &str) -> Vec<f64> {
    let sandbox = Sandbox::new();
    sandbox.write_audio("in.wav", 48_000, &[samples]);
    sandbox
        .write("a.vel", mono(&format!("wet = dry -> convolve(load(\"in.wav\") -> {expression})")));
    sandbox.ok("ir a.vel -o out.wav");
    sandbox.audio("out.wav").channels().remove(0)
}

/// In the octaves from 250 Hz to 8 kHz.
fn t30s(samples: &[f64]) -> Vec<f64> {
    let (impulse, bands) = (Impulse::new(samples, RATE), Resolution::Octave.bands(RATE));
    bands[2..8].iter().map(|&band| impulse.figures(Some(band)).t30_s.value().unwrap()).collect()
}

#[test]
fn a_stretched_resonance_is_lower_and_longer_at_the_same_gain() {
    let ringing = |hertz: f64, t60_s: f64| decaying(tone(hertz / RATE, 0.01, SECOND), t60_s * RATE);
    for ratio in [0.5, 1.0, 1.337] {
        let output = reshaped(ringing(1000.0, 0.3), &format!("stretch({ratio})"));
        let expected: Vec<f64> =
            ringing(1000.0 / ratio, 0.3 * ratio).iter().map(|x| x / ratio).collect();
        assert_close(&output[200..9000], &expected[200..9000], -60.0, "the resonance");
    }
}

#[test]
fn a_noisy_room_takes_any_decay_time_and_its_floor_is_gone() {
    let room = decaying(noise(3, 2 * SECOND), 0.8 * RATE);
    let (floor, start) = (hiss(4, 0.003 * rms(&room[..480]), 2 * SECOND), rms(&room[..480]));
    for t60_s in [0.4, 0.8, 3.0] {
        let output = reshaped(added(&room, &floor), &format!("with_decay({t60_s}s)"));
        for found_s in t30s(&output) {
            assert_near(found_s / t60_s, 1.0, 0.08, "T30");
        }
        assert_near(db(rms(&output[..480]) / start), 0.0, 1.0, "the start");
        let late = &output[(1.2 * t60_s * RATE) as usize..][..2400];
        assert!(db(rms(late) / start) < -69.0, "72 dB down, where the floor was at 50");
    }
    let output = reshaped(added(&room, &floor), "with_decay({250Hz: 2.5s, 8kHz: 0.5s})");
    for (octave, found_s) in t30s(&output).into_iter().enumerate().take(5) {
        assert_near(found_s / (2.5 - 0.4 * octave as f64), 1.0, 0.1, "T30 on a curve");
    }
}

#[test]
fn a_folder_gives_choices_that_a_bundle_keeps() {
    for folder in ["rooms", "../shelf/"] {
        let sandbox = Sandbox::new();
        let text = format!(
            "param room = \"{folder}/b.wav\" in files(\"{folder}\")\nwet = dry -> convolve(load(room))"
        );
        sandbox.write("song/a.vel", mono(&text));
        for name in ["notes.txt", "._a.wav", "deeper/c.wav"] {
            sandbox.write(&format!("song/{folder}/{name}"), "no audio");
        }
        sandbox.fails(1, "check song/a.vel").says("holds no audio file");
        for (name, level) in [("b.wav", 0.25), ("a.WAV", 0.5)] {
            sandbox.write_audio(&format!("song/{folder}/{name}"), 48_000, &[vec![level]]);
        }
        sandbox.ok("pack song/a.vel -o a.velpack");
        sandbox.ok("pack song/a.vel --set room=a.WAV -o set.velpack");
        sandbox.ok("unpack set.velpack -o again");
        for (patch, level) in [
            ("song/a.vel", 0.25),
            ("a.velpack", 0.25),
            ("a.velpack --set room=a.WAV", 0.5),
            ("set.velpack", 0.5),
            ("again/a.vel", 0.5),
        ] {
            let report = sandbox.ok(&format!("check --json {patch}")).json();
            assert_eq!(report["params"][0]["choices"], serde_json::json!(["a.WAV", "b.wav"]));
            sandbox.ok(&format!("ir {patch} -o out.wav"));
            assert_eq!(sandbox.audio("out.wav").channels()[0][0], level, "{patch}");
        }
    }
}
