//! `absorb` with the third-octave decay times of measured rooms.

use super::data;
use super::fits::ROOMS;
use crate::kit::third_octaves::worst_error;
use crate::support::*;

#[test]
#[ignore = "needs VELOUR_DATA"]
fn measured_third_octaves_are_met_within_three_percent() {
    let mut errors = Vec::new();
    for (name, rate) in ROOMS.into_iter().zip([44.1e3, 48e3, 96e3, 192e3].into_iter().cycle()) {
        let (sandbox, room) = (Sandbox::new(), data(&format!("rirs/{name}.wav")));
        let report =
            finish(sandbox.velour("analyze --json --bands third --only t30").arg(room), 0).json();
        let bands = report["channels"][0]["bands"].as_array().unwrap().iter();
        let points =
            bands.filter_map(|band| band["centre_hz"].as_f64().zip(band["t30_s"].as_f64()));
        errors.push(worst_error(&points.collect::<Vec<_>>(), rate));
    }
    println!("measured third-octave curves: {:.2}%", 100.0 * peak(&errors));
    assert!(peak(&errors) < 0.03, "{errors:?}");
}
