//! Measured rooms against the figures that were published for them.

use serde_json::Value;

use super::data;
use crate::support::*;

pub fn analysis(name: &str) -> Value {
    finish(Sandbox::new().velour("analyze --json").arg(data(&format!("rirs/{name}.wav"))), 0).json()
        ["channels"]
        .take()
}

#[test]
#[ignore = "needs VELOUR_DATA"]
fn t30_matches_the_published_tables() {
    for (name, published) in [
        // Dal Santo, Prawda and Välimäki, "Flutter Echo Modeling", Table 1.
        ("arni_flutter", [0.39, 1.47, 2.04, 2.05, 1.22, 0.65, 0.48]),
        // OpenAIR's table.
        ("jack_lyons_hall_bformat", [2.18, 2.05, 1.89, 1.86, 1.69, 1.28, 0.90]),
        // The regression values of python-acoustics.
        ("living_room", [0.365, 0.303, 0.259, 0.227, 0.211, 0.204, 0.181]),
    ] {
        let channels = analysis(name);
        for (index, expected) in published.into_iter().enumerate() {
            let band = &channels[0]["bands"][index + 1];
            let error = band["t30_s"].as_f64().unwrap() / expected - 1.0;
            assert_near(
                error,
                0.0,
                if index == 0 { 0.1 } else { 0.06 },
                &format!("{name} at {} Hz", band["centre_hz"]),
            );
        }
    }
}

#[test]
#[ignore = "needs VELOUR_DATA"]
fn flutter_is_found_where_it_is_and_nowhere_else() {
    let flutter = &analysis("arni_flutter")[0]["flutter"];
    assert_near(flutter["repetition_s"].as_f64().unwrap() * 1e3, 45.70, 0.05, "by autocorrelation");
    assert_near(
        flutter["repetition_by_steps_s"].as_f64().unwrap() * 1e3,
        45.78,
        0.2,
        "by the decay curve's steps",
    );
    for name in ["st_lawrence_church", "jack_lyons_hall_bformat", "living_room"] {
        assert!(
            analysis(name).as_array().unwrap().iter().all(|channel| channel["flutter"].is_null()),
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs VELOUR_DATA"]
fn half_open_places_and_a_humming_plate() {
    for channel in analysis("gas_station_overhang").as_array().unwrap() {
        assert_near(
            channel["flutter"]["repetition_s"].as_f64().unwrap(),
            0.025,
            5e-4,
            "the flutter",
        );
        for band in channel["bands"].as_array().unwrap() {
            assert!(band["c80_db"].as_f64() >= band["c50_db"].as_f64(), "{band}");
        }
    }
    assert_near(
        analysis("gazebo")[0]["bands"][0]["c50_db"].as_f64().unwrap(),
        17.0,
        1.5,
        "C50 at 63 Hz",
    );
    for channel in analysis("plate_with_hum").as_array().unwrap() {
        assert!(channel["flutter"].is_null());
        assert!(channel["notes"][0].as_str().unwrap().contains("60 Hz hum"));
    }
}
