//! Stray sounds, hum, weak bands and single echoes, none of which may give a wrong figure.

use serde_json::Value;
use velour_acoustics::measure::{Band, Hum, Impulse, Resolution, flutter};

use crate::support::*;

fn analysed(samples: &[f64], flags: &str) -> Value {
    let sandbox = Sandbox::new();
    sandbox.write_audio("in.wav", 48_000, &[samples.to_vec()]);
    sandbox.ok(&format!("analyze in.wav --json {flags}")).json()["channels"][0].take()
}

fn late_room() -> Vec<f64> {
    let late = [vec![0.0; 48_000], room(1.0)].concat();
    added(&late, &hiss(1, 3e-6, late.len()))
}

#[test]
fn time_zero_survives_a_click_and_a_cough() {
    let clean = analysed(&late_room(), "");
    assert_eq!(clean["notes"], serde_json::json!([]));
    let click = [vec![0.0; 100], vec![0.015]].concat();
    let cough = [vec![0.0; 9000], decaying(hiss(2, 0.008, 14_400), 14_400.0)].concat();
    for stray in [click, cough] {
        let spoilt = analysed(&added(&late_room(), &stray), "");
        assert_eq!(spoilt["onset_s"], 1.01);
        assert!(spoilt["notes"][0].as_str().unwrap().contains("stray sound"));
        for key in ["c80_db", "edt_s", "level_db"] {
            let [own, wanted] =
                [&spoilt, &clean].map(|channel| channel["broadband"][key].as_f64().unwrap());
            assert_near(own, wanted, 0.01, key);
        }
    }
}

#[test]
fn a_sound_that_is_kept_is_told_and_a_dry_path_is_no_stray() {
    let mut late = [room(1.0), vec![0.0; 24_000]].concat();
    late[72_000] = 0.2;
    let channel = analysed(&late, "");
    assert_eq!(channel["onset_s"], 0.01);
    assert!(channel["notes"][0].as_str().unwrap().contains("a new sound at 1500.0 ms"));

    let render = [vec![0.0; 48], vec![0.3], vec![0.0; 16_000], room(1.0)].concat();
    assert_eq!(analysed(&render, "")["onset_s"], 0.001);
}

#[test]
fn the_onset_can_be_given_and_asked_for() {
    // From 40 ms earlier, the first 80 ms end 40 ms into the room.
    let (early, late) = (&room(1.0)[..480 + 1920], &room(1.0)[480 + 1920..]);
    let clarity_db = db(rms(early) / rms(late)) + 0.5 * db(early.len() as f64 / late.len() as f64);
    let given = analysed(&late_room(), "--onset 970ms");
    assert_eq!(given["onset_s"], 0.97);
    assert_near(given["broadband"]["c80_db"].as_f64().unwrap(), clarity_db, 0.05, "C80");

    let sandbox = Sandbox::new();
    sandbox.write_audio("in.wav", 48_000, &[added(&late_room(), &[0.015])]);
    sandbox.fails(2, "analyze in.wav --onset 9s").says("past the end");
    sandbox.write(
        "p.vel",
        mono("let ir = load(\"in.wav\")\nwet = dry -> convolve(ir -> trim(onset(ir)))"),
    );
    sandbox.ok("ir p.vel -o out.wav --length 1ms").says("stray sound");
    assert_near(sandbox.audio("out.wav").channels()[0][0], 0.1, 1e-4, "the first sample");
    sandbox.write("p.vel", mono("wet = dry -> convolve(load(\"in.wav\") -> trim(auto))"));
    sandbox.ok("check p.vel").says("warning").says("onset(response)");
}

#[test]
fn a_strong_band_does_not_leak_into_a_weak_one() {
    // The bass is 50 dB down, and falls by 60 dB in 0.25 s.
    let treble = decaying(Band::between(2e3, 8e3).filter(&hiss(1, 1.0, 96_000), RATE), 48_000.0);
    let bass = decaying(tone(125.0 / RATE, 3e-3, 96_000), 12_000.0);
    let fade: Vec<f64> =
        treble.iter().zip(0..).map(|(x, n)| x * (f64::from(n) / 48.0).min(1.0)).collect();
    let both = added(&fade, &bass);
    let figures = Impulse::new(&both, RATE).figures(Some(Resolution::Octave.at(125.0)));
    for (figure, early_s) in [(figures.c50_db, 0.05), (figures.c80_db, 0.08)] {
        assert_near(
            figure.value().unwrap(),
            0.5 * db(1e6f64.powf(early_s / 0.25) - 1.0),
            0.5,
            "clarity",
        );
    }
}

#[test]
fn hum_is_no_flutter_and_hides_none() {
    for mains_hz in [50.0, 60.0] {
        let line = |harmonic: i32| tone(f64::from(harmonic) * mains_hz / RATE, 1e-5, 144_000);
        let buzz = (1..30)
            .step_by(2)
            .map(line)
            .fold(hiss(1, 1e-6, 144_000), |sum, line| added(&sum, &line));
        let humming = analysed(&added(&buzz, &room(1.0)), "");
        assert!(humming["flutter"].is_null());
        assert!(humming["notes"][0].as_str().unwrap().contains(&format!("{mains_hz} Hz hum")));
        let both = added(&buzz, &with_repeats(0.037, 30));
        assert_near(
            flutter::find(&Impulse::new(&both, RATE)).unwrap().repetition_s,
            0.037,
            1e-4,
            "under hum",
        );
    }
    // A flutter at the mains' own period dies away, as hum does not.
    let corridor = with_repeats(0.02, 100);
    assert_eq!(Hum::find(&corridor, RATE), None);
    assert_near(
        flutter::find(&Impulse::new(&corridor, RATE)).unwrap().repetition_s,
        0.02,
        1e-4,
        "20 ms",
    );
}

/// A diffuse tail of 2 s with pulses in it.
fn with_repeats(period_s: f64, count: usize) -> Vec<f64> {
    let mut samples = hiss(5, 0.01, 144_000);
    (0..=count).for_each(|repeat| samples[(repeat as f64 * period_s * RATE) as usize] += 0.3);
    decaying(samples, 96_000.0)
}

#[test]
fn five_repeats_are_a_flutter_and_a_diffuse_tail_is_none() {
    for period_s in [0.025, 0.175, 0.25] {
        let found = flutter::find(&Impulse::new(&with_repeats(period_s, 5), RATE)).unwrap();
        assert_near(found.repetition_s, period_s, 2e-4, "the repetition");
    }
    for seed in 0..20 {
        let t60_s = 0.3 + 0.1 * seed as f64;
        assert_eq!(
            flutter::find(&Impulse::new(&super::decay(seed, t60_s, -80.0, 1.5 * t60_s), RATE)),
            None
        );
    }
}

#[test]
fn single_echoes_are_not_taken_for_noise() {
    for patch in ["tape-echo", "tube"] {
        let sandbox = Sandbox::new();
        sandbox.ok(&format!("new {patch}"));
        sandbox.ok(&format!("ir {patch}.vel -o ir.wav"));
        let samples = sandbox.audio("ir.wav").channels().remove(0);
        let padded = [samples.clone(), vec![0.0; 48_000]].concat();
        for band in Resolution::Octave.bands(RATE) {
            let figures = Impulse::new(&samples, RATE).figures(Some(band));
            let whole =
                rms(&band.filter(&padded, RATE)) / rms(&band.filter(&impulse(padded.len()), RATE));
            assert_near(figures.level_db.value().unwrap(), db(whole), 0.1, patch);
            assert!(figures.t20_s.value().is_none_or(|time_s| time_s < 10.0), "{figures:?}");
        }
    }
}

#[test]
fn each_input_is_struck_alone_when_asked() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "side.vel",
        "input dry: 2\noutput wet: 2\nwet = (dry[0] - dry[1]) -> delay([1smp, 2smp])",
    );
    sandbox.ok("analyze side.vel").says("silent").says("impulse at once").says("--each-input");
    sandbox.ok("analyze side.vel --each-input").never_says("silent");
    sandbox.ok("ir side.vel --each-input -o ir.wav").never_says("at once");
    let expected = [[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, -1.0, 0.0], [0.0, 0.0, -1.0]];
    assert_eq!(sandbox.audio("ir.wav").channels(), expected);

    let convolving = |more: &str| {
        format!("input dry: 2\noutput wet: 2\nwet = dry -> convolve(load(\"ir.wav\"){more})")
    };
    sandbox.write("copy.vel", convolving(", true_stereo: true"));
    assert_eq!(
        sandbox.ok("compare side.vel copy.vel --each-input --json").json()["identical"],
        true
    );
    for wrong in [convolving(""), convolving("").replace("dry: 2", "dry")] {
        sandbox.write("copy.vel", wrong);
        sandbox.fails(1, "check copy.vel").says("true_stereo: true");
    }
}
