//! The figures of a whole channel, and correlations by band, against their formulas.

use std::f64::consts::{LN_10, TAU};

use serde_json::Value;
use velour_acoustics::random::Random;

use super::{decay, sti_of};
use crate::support::*;

fn analysed(channels: &[Vec<f64>], flags: &str) -> Value {
    let sandbox = Sandbox::new();
    sandbox.write_audio("r.wav", 48_000, channels);
    sandbox.ok(&format!("analyze r.wav --json {flags}")).json()
}

fn figure(samples: Vec<f64>, key: &str) -> f64 {
    analysed(&[samples], "")["channels"][0][key].as_f64().unwrap()
}

/// For an exponential decay m = 1 / √(1 + (2πFT / 13.8)²).
fn sti_of_exponential(t60_s: f64) -> f64 {
    sti_of(|hertz| (TAU * hertz * t60_s / (6.0 * LN_10)).hypot(1.0).recip())
}

#[test]
fn sti_has_the_closed_form_of_an_exponential_decay_with_noise_or_without() {
    for t60_s in [0.3, 1.0, 2.5, 6.0] {
        for floor_db in [-200.0, -45.0] {
            let found = figure(decay(3, t60_s, floor_db, 1.5 * t60_s + 1.0), "sti");
            assert_near(found, sti_of_exponential(t60_s), 0.015, &format!("STI at {t60_s} s"));
        }
    }
    assert_near(figure(impulse(4800), "sti"), 1.0, 0.005, "STI of a wire");
}

#[test]
fn decaying_noise_does_not_ring() {
    for (t60_s, tolerance) in [(0.5, 0.1), (2.0, 0.06), (7.0, 0.03)] {
        let found = figure(decay(5, t60_s, -90.0, 1.3 * t60_s), "ringing");
        assert_near(found, 1.0, tolerance, &format!("noise of {t60_s} s"));
    }
}

/// Sines of one size at random frequencies from 100 Hz to 7 kHz.
fn modes(per_hertz: f64, t60_s: f64) -> Vec<f64> {
    let (mut random, mut sum) = (Random::new(2, 0), vec![0.0; (1.1 * t60_s * RATE) as usize]);
    for _ in 0..(6900.0 * per_hertz) as usize {
        let turn = velour_acoustics::spectrum::Complex::cis(
            TAU * (100.0 + 6900.0 * random.uniform()) / RATE,
        );
        let mut phasor = velour_acoustics::spectrum::Complex::cis(TAU * random.uniform());
        for sample in &mut sum {
            *sample += phasor.im;
            phasor *= turn;
        }
    }
    decaying(sum, t60_s * RATE)
}

/// With n such modes in each resolved bin, the power's second moment is 2 + 1/n times its mean's
/// square. A tapered stretch of T/2 resolves about 3.4/T hertz in that sense.
#[test]
fn a_few_modes_ring_as_much_as_their_density_says() {
    for per_hertz in [0.1, 0.3, 1.0] {
        let expected = 1.0 + 1.0 / (2.0 * per_hertz * 3.4 / 2.0);
        assert_near(figure(modes(per_hertz, 2.0), "ringing"), expected, 0.15 * expected, "modes");
    }
}

#[test]
fn the_direct_sound_is_set_against_the_rest() {
    let tail: Vec<f64> = decay(1, 1.0, -200.0, 1.5).iter().map(|sample| 0.01 * sample).collect();
    let expected = -db(rms(&tail) * (tail.len() as f64).sqrt());
    let room = [&[0.0; 100][..], &[1.0], &[0.0; 200], &tail].concat();
    assert_near(figure(room.clone(), "drr_db"), expected, 0.01, "DRR");
    assert_near(
        figure(added(&room, &hiss(7, 3e-4, 80_000)), "drr_db"),
        expected,
        0.1,
        "DRR over noise",
    );
}

#[test]
fn ratios_come_from_the_octaves_whatever_bands_are_shown() {
    let dark = filtered(&[0.02], &[1.0, -0.98], &decay(1, 2.0, -200.0, 3.0));
    let room = [added(&dark, &decay(2, 0.7, -200.0, 3.0))];
    let (octaves, thirds) =
        (&analysed(&room, "")["channels"][0], &analysed(&room, "--bands third")["channels"][0]);
    let two = |first: usize| {
        (first..first + 2)
            .map(|band| octaves["bands"][band]["t30_s"].as_f64().unwrap())
            .sum::<f64>()
    };
    for (key, expected) in [
        ("mid_t30_s", two(3) / 2.0),
        ("bass_ratio", two(1) / two(3)),
        ("treble_ratio", two(5) / two(3)),
    ] {
        assert_near(thirds[key].as_f64().unwrap(), expected, 1e-9, key);
    }
    assert!(two(1) > two(3) && two(3) > 1.2 * two(5));
}

#[test]
fn correlations_are_told_apart_by_band_and_by_time() {
    let (left, other) = (decay(1, 2.0, -200.0, 2.5), decay(2, 2.0, -200.0, 2.5));
    let low = |samples: &[f64]| {
        velour_acoustics::measure::Band::between(20.0, 700.0).filter(samples, RATE)
    };
    let high = |samples: &[f64]| {
        velour_acoustics::measure::Band::between(1400.0, 20e3).filter(samples, RATE)
    };
    let mixed: Vec<f64> =
        left.iter().zip(&other).map(|(left, other)| 0.6 * left + 0.8 * other).collect();
    let (left_side, mut right) =
        (added(&low(&left), &high(&left)), added(&low(&left), &high(&mixed)));
    right[..3840].copy_from_slice(&left_side[..3840]);
    let bands = &analysed(&[left_side, right], "")["correlations"][0]["bands"];
    for (band, centre_hz, late) in [(2, 250, 1.0), (6, 4000, 0.6), (7, 8000, 0.6)] {
        assert_eq!(bands[band]["centre_hz"], centre_hz);
        assert_near(bands[band]["late"].as_f64().unwrap(), late, 0.05, "late");
        assert_near(bands[band]["early"].as_f64().unwrap(), 1.0, 0.01, "early");
    }
}

#[test]
fn a_figure_that_cannot_be_had_is_null_and_says_why() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("slow.wav", 8000, &[decaying(noise(1, 8000), 5000.0)]);
    let channel = &sandbox.ok("analyze slow.wav --json").json()["channels"][0];
    assert!(channel["sti"].is_null() && channel["treble_ratio"].is_null());
    assert_eq!(channel["uncertain"][0], "ringing");
    sandbox.ok("analyze slow.wav").says("treble ratio, STI not measurable: the rate is too low");
}

#[test]
fn tests_and_comparisons_have_the_same_figures() {
    let sandbox = Sandbox::new();
    let reverb =
        "input dry\noutput wet: 2\nwet = 30 * dry + dry -> velvet([2s, 2s], 8kHz, t60: 1.5s)\n";
    sandbox.write("p.vel", reverb);
    let report = sandbox.ok("analyze p.vel --json").json();
    let (channel, band) = (&report["channels"][0], &report["correlations"][0]["bands"][4]);
    let claims = [
        ("ringing(channel: 0)", &channel["ringing"], ""),
        ("sti(channel: 0)", &channel["sti"], ""),
        ("drr(channel: 0)", &channel["drr_db"], "dB"),
        ("drr_db(channel: 0)", &channel["drr_db"], "dB"),
        ("bass_ratio(channel: 0)", &channel["bass_ratio"], ""),
        ("treble_ratio(channel: 0)", &channel["treble_ratio"], ""),
        ("mid_t30(channel: 0)", &channel["mid_t30_s"], "s"),
        ("early_correlation(1kHz)", &band["early"], ""),
        ("late_correlation(1kHz)", &band["late"], ""),
    ];
    for (factor, status) in [(1.0, 0), (1.01, 1)] {
        let test = |(name, value, unit): &(&str, &Value, &str)| {
            format!(
                "test \"{name}\" {{ expect {name} == {}{unit} within 0.1% }}\n",
                value.as_f64().unwrap() * factor
            )
        };
        sandbox.write("t.vel", reverb.to_owned() + &claims.iter().map(test).collect::<String>());
        finish(&mut sandbox.velour("test t.vel"), status).says(if status == 0 {
            "9 passed"
        } else {
            "9 failed"
        });
    }
    sandbox.write("q.vel", stereo("wet = dry -> comb([31ms, 31ms], 0.87)"));
    let compared = sandbox.ok("compare p.vel q.vel --json").json();
    let ringing = &compared["channels"][0]["ringing"];
    assert!(ringing["a"] == channel["ringing"] && ringing["noticeable"] == true);
    let late = &compared["correlations"][0]["bands"][4]["late"];
    assert!(late["a"] == band["late"] && late["b"] == 1.0 && late["noticeable"] == true);
}
