//! Echoes, gates and unstable loops through the commands, as patches and as files.

use std::f64::consts::TAU;

use serde_json::Value;
use velour_acoustics::spectrum::{Complex, energy};

use super::{decay, sti_of};
use crate::support::*;

/// The analyses of a patch and of the file that `ir` makes of it, and that response.
fn as_patch_and_file(statements: &str, flags: &str) -> ([Value; 2], Vec<f64>) {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono(statements));
    sandbox.ok(&format!("ir p.vel -o ir.wav {flags}"));
    let analysed = |name: &str| {
        sandbox.ok(&format!("analyze {name} --json {flags}")).json()["channels"][0].take()
    };
    (["p.vel", "ir.wav"].map(analysed), sandbox.audio("ir.wav").channels().remove(0))
}

fn analysed(channels: &[Vec<f64>]) -> Value {
    let sandbox = Sandbox::new();
    sandbox.write_audio("in.wav", 48_000, channels);
    sandbox.ok("analyze in.wav --json").json()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn a_loop_that_grows_has_no_decay_time_and_fails_its_test() {
    // 1.001 in each 10 ms is 0.87 dB a second.
    let growing = "wet = (dry + 1.001 * wet) -> delay(10ms)";
    for channel in as_patch_and_file(growing, "--length 20s").0 {
        for band in channel["bands"].as_array().unwrap() {
            assert!(DECAY_KEYS.iter().all(|key| band[key].is_null()), "{band}");
        }
        assert!(channel["bands"][4]["notes"].to_string().contains("grows by 0.87 dB a second"));
    }
    let sandbox = Sandbox::new();
    let claim = "test \"t\" { rate 8kHz\nexpect t20(1kHz) == 10s within 5% }";
    sandbox.write("p.vel", mono(&format!("{growing}\n{claim}")));
    sandbox.fails(1, "test p.vel").says("grows by 0.87 dB a second");
    sandbox.write("p.vel", mono(&format!("{}\n{claim}", growing.replace("1.001", "1"))));
    sandbox.fails(1, "test p.vel").says("does not decay");
    let mut held = vec![0.0; 480_001];
    held.iter_mut().step_by(4800).for_each(|pulse| *pulse = 0.5);
    assert!(analysed(&[held])["channels"][0]["broadband"]["t20_s"].is_null());
}

#[test]
fn a_slap_echo_has_the_figures_of_its_two_pulses() {
    let depth = |hertz: f64| (1.0 + 0.49 * Complex::cis(TAU * hertz * 0.12)).norm() / 1.49;
    for channel in as_patch_and_file("wet = dry + dry -> delay(120ms) * 0.7", "").0 {
        assert_near(number(&channel["sti"]), sti_of(depth), 0.005, "STI");
        assert_near(number(&channel["drr_db"]), -db(0.7), 0.01, "DRR");
        for band in &channel["bands"].as_array().unwrap()[2..] {
            assert_near(number(&band["c80_db"]), -db(0.7), 0.05, "C80");
            assert_near(number(&band["centre_time_s"]), 0.12 * 0.49 / 1.49, 1e-3, "Ts");
        }
    }
}

#[test]
fn a_gated_tail_is_no_noise_floor() {
    let (channels, samples) =
        as_patch_and_file("wet = dry + dry -> velvet(300ms, 2kHz) * 0.05", "");
    for channel in channels {
        let drr_db = 0.5 * db(energy(&samples[..121]) / energy(&samples[121..]));
        assert_near(number(&channel["drr_db"]), drr_db, 0.01, "DRR");
        let d50 = energy(&samples[..2400]) / energy(&samples);
        assert_near(number(&channel["broadband"]["d50"]), d50, 1e-3, "D50");
    }
}

#[test]
fn a_level_stretch_that_may_be_either_is_refused() {
    let mut samples = hiss(1, 0.002, 24_000);
    samples[0] = 1.0;
    let channel = &analysed(&[samples])["channels"][0];
    assert!(channel["drr_db"].is_null() && channel["sti"].is_null());
    assert!(channel["figure_notes"].to_string().contains("noise or a gated tail"));
}

#[test]
fn the_late_correlation_stops_at_the_noise() {
    let (left, other) = (decay(1, 0.3, -300.0, 6.0), decay(2, 0.3, -300.0, 6.0));
    let right: Vec<f64> =
        left.iter().zip(&other).map(|(one, other)| 0.8 * one + 0.6 * other).collect();
    let in_noise = |level: f64| {
        let noisy = [(&left, 3), (&right, 4)]
            .map(|(side, seed)| added(side, &hiss(seed, level, side.len())));
        analysed(&noisy)["correlations"][0].take()
    };
    let found = in_noise(0.005);
    assert_near(number(&found["late"]), 0.8, 0.03, "over all frequencies");
    assert_near(number(&found["bands"][7]["late"]), 0.8, 0.04, "at 8 kHz");
    let drowned = in_noise(0.1);
    assert!(drowned["late"].is_null() && drowned["notes"].to_string().contains("too much noise"));
}

#[test]
fn a_first_arrival_is_kept_before_a_louder_copy() {
    let tail: Vec<f64> = decay(1, 0.35, -300.0, 2.0).iter().map(|sample| 0.006 * sample).collect();
    let room = [&[0.0; 480][..], &[0.5], &tail].concat();
    for (gain, delay) in [(1.5, 19_200), (4.0, 43_200)] {
        let copy: Vec<f64> = room.iter().map(|sample| gain * sample).collect();
        let both = added(&room, &[vec![0.0; delay], copy].concat());
        let powers: Vec<f64> = both.iter().map(|sample| sample * sample).collect();
        let depth = |hertz: f64| transform(&powers, hertz / RATE).norm() / energy(&both);
        // A click before both is still a stray sound.
        for (lead, click) in [(0, 0.0), (48_000, 0.15 * gain / 2.0)] {
            let late = [vec![0.0; lead], both.clone()].concat();
            let noise = added(&hiss(2, 1e-5, late.len()), &[click]);
            let channel = &analysed(&[added(&late, &noise)])["channels"][0];
            assert_eq!(channel["onset_s"], (lead + 480) as f64 / RATE);
            assert_near(number(&channel["sti"]), sti_of(depth), 0.02, "STI");
        }
    }
}

#[test]
fn two_slopes_are_the_times_of_the_two_decays() {
    for (early_s, late_s, level) in
        [(0.5, 3.0, 0.1), (0.5, 3.0, 0.02), (1.0, 2.5, 0.1), (0.2, 1.5, 0.05)]
    {
        let late: Vec<f64> =
            decay(2, late_s, -300.0, 4.5).iter().map(|sample| level * sample).collect();
        let channel = &analysed(&[added(&late, &decay(1, early_s, -90.0, 4.5))])["channels"][0];
        for band in [&channel["broadband"], &channel["bands"][7]] {
            assert_near(number(&band["two_slopes"]["early_s"]), early_s, 0.05 * early_s, "early");
            assert_near(number(&band["two_slopes"]["late_s"]), late_s, 0.05 * late_s, "late");
        }
    }
}
