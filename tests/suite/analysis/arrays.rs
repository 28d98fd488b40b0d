//! The decay curves, the decay relief and each octave's ringing, as numbers.

use serde_json::Value;
use velour_acoustics::statistics::{Regression, mean};

use super::decay;
use crate::support::*;

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

fn analysed(samples: Vec<f64>, flags: &str) -> Value {
    let sandbox = Sandbox::new();
    sandbox.write_audio("room.wav", 48_000, &[samples]);
    sandbox.ok(&format!("analyze room.wav --json {flags}")).json()["channels"][0].take()
}

#[test]
fn a_decay_curve_is_the_backward_integral_and_gives_its_bands_t30() {
    let samples = decay(1, 0.5, -300.0, 1.2);
    let channel = analysed(samples.clone(), "--onset 0s --include decay_curve");
    let points = |band: &Value| {
        let [times, levels] = ["time_s", "level_db"].map(|key| numbers(&band["decay_curve"][key]));
        times.into_iter().zip(levels).collect::<Vec<_>>()
    };
    let rest = |frame: usize| velour_acoustics::spectrum::energy(&samples[frame..]);
    for (time_s, level_db) in points(&channel["broadband"]).into_iter().step_by(100).take(20) {
        let expected_db = 0.5 * db(rest((time_s * RATE).round() as usize) / rest(0));
        assert_near(level_db, expected_db, 0.01, "the level");
    }
    for band in channel["bands"].as_array().unwrap() {
        let span = points(band).into_iter().filter(|point| (-35.0..-5.0).contains(&point.1));
        let t30_s = -60.0 / Regression::through(span).unwrap().gradient;
        assert_near(t30_s / band["t30_s"].as_f64().unwrap(), 1.0, 0.005, "T30");
    }
}

#[test]
fn the_relief_has_each_tones_decay_and_all_of_the_energy() {
    let [low, high] = [(750.0, 1.0), (6000.0, 0.4)]
        .map(|(hertz, t60_s)| decaying(tone(hertz / RATE, 0.1, 72_000), t60_s * RATE));
    let samples = added(&low, &high);
    let relief = &analysed(samples.clone(), "--onset 0s --only decay_relief")["decay_relief"];
    let (times, frequencies) = (numbers(&relief["time_s"]), numbers(&relief["frequency_hz"]));
    let rows: Vec<_> = relief["level_db"].as_array().unwrap().iter().map(numbers).collect();
    assert!(rows.len() == times.len() && rows.iter().all(|row| row.len() == frequencies.len()));
    for (hertz, t60_s) in [(750.0, 1.0), (6000.0, 0.4)] {
        let bin = frequencies.iter().position(|&own| own == hertz).unwrap();
        let fall_db = rows[10][bin] - rows[60][bin];
        assert_near(fall_db, 60.0 * (times[60] - times[10]) / t60_s, 0.01, "the fall");
    }
    // By Parseval's theorem, the mean over frequency is the energy that is left.
    for row in [0, 40] {
        let powers: Vec<f64> = rows[row].iter().map(|level| 10f64.powf(level / 10.0)).collect();
        let left = velour_acoustics::spectrum::energy(&samples[(times[row] * RATE) as usize..]);
        assert_near(0.5 * db(mean(&powers) / left), 0.0, 0.03, "the energy");
    }
}

#[test]
fn each_octaves_ringing_shows_where_a_tone_is() {
    let tone = decaying(tone(2000.0 / RATE, 0.3, 72_000), RATE);
    let channel =
        analysed(added(&decay(2, 1.0, -300.0, 1.5), &tone), "--include ringing_by_octave");
    let [centres, ringings] =
        ["centre_hz", "ringing"].map(|key| numbers(&channel["ringing_by_octave"][key]));
    assert_eq!(centres, [63.0, 125.0, 250.0, 500.0, 1e3, 2e3, 4e3, 8e3, 16e3]);
    assert!(ringings[5] > 3.0 && (ringings[7] - 1.0).abs() < 0.1, "{ringings:?}");
    assert_near(mean(&ringings[2..7]), channel["ringing"].as_f64().unwrap(), 1e-12, "their mean");
}

#[test]
fn they_come_only_on_request_and_only_in_json() {
    let all = "decay_curve,decay_relief,ringing_by_octave";
    let plain = analysed(decay(1, 0.2, -80.0, 0.3), "").to_string();
    assert!(all.split(',').all(|key| !plain.contains(key)));
    for samples in [vec![0.0; 100], vec![0.5]] {
        let channel = analysed(samples, &format!("--include {all}"));
        assert_eq!(numbers(&channel["decay_relief"]["time_s"]), [0.0]);
    }
    let sandbox = Sandbox::new();
    sandbox.fails(2, "analyze room.wav --include decay_curve").says("--json");
    sandbox.fails(2, "analyze room.wav --only decay_relief --csv").says("--json");
    sandbox.fails(2, "analyze room.wav --json --include edc").says("decay_curve");
}
