//! Directions: loudspeakers, and the spherical head.

use velour_acoustics::measure::{Impulse, Resolution};

use crate::support::*;

fn lone_arrival(source: &str, more: &str) -> String {
    format!("shoebox([9m, 9m, 9m], {source}, [4m, 4m, 4m], order: 0{more})")
}

#[test]
fn an_arrival_goes_to_the_nearest_speaker() {
    let ring = "[[0deg, 0deg], [90deg, 0deg], [180deg, 0deg], [-90deg, 0deg], [0deg, 90deg]]";
    for (source, turn, speaker) in [
        ("[7m, 5m, 4m]", "", 0),
        ("[4m, 7m, 4m]", "", 1),
        ("[1m, 4m, 5m]", "", 2),
        ("[5m, 4m, 8m]", "", 4),
        ("[7m, 4m, 4m]", ", facing: 90deg", 3),
    ] {
        let channels =
            exported(RATE, 5, &format!("speakers({}, {ring})", lone_arrival(source, turn)), 1000);
        assert!(
            (0..5).all(|channel| (peak(&channels[channel]) > 0.0) == (channel == speaker)),
            "{source}"
        );
    }
}

#[test]
fn the_sphere_has_woodworths_delay_and_a_shadow() {
    let [left, right] =
        &exported(RATE, 2, &format!("binaural({})", lone_arrival("[4m, 7m, 4m]", "")), 1000)[..]
    else {
        panic!()
    };
    let delay = 0.0875 / 343.0 * (1.0 + std::f64::consts::FRAC_PI_2) * RATE;
    assert_near(loudest(right) as f64 - loudest(left) as f64, delay, 1.5, "the delay");
    let ratio = |hertz: f64| {
        db(transform(left, hertz / RATE).norm() / transform(right, hertz / RATE).norm())
    };
    assert!(ratio(50.0).abs() < 0.2 && ratio(8000.0) > 12.0);
}

#[test]
fn equalising_keeps_the_trebles_decay_and_the_speakers_sum() {
    let room = "shoebox([9m, 7m, 4m], [2m, 3m, 1.5m], [6m, 4.2m, 1.6m], absorption: {125Hz: 0.15, 1kHz: 0.25, 8kHz: 0.6}, order: 40)";
    let treble_s = |samples: &[f64]| {
        Impulse::new(samples, RATE)
            .figures(Some(Resolution::Octave.at(8000.0)))
            .t30_s
            .value()
            .unwrap()
    };
    let channels = |width, response: &str| exported(RATE, width, response, 60_000);
    let whole = channels(1, room).remove(0);
    let ratio = |response: String| treble_s(&channels(2, &response)[0]) / treble_s(&whole);
    assert!(ratio(format!("binaural({room}, equalize: false)")) > 2.0);
    assert_near(ratio(format!("binaural({room})")), 1.0, 0.2, "on headphones");
    let pair = channels(2, &format!("speakers({room}, [60deg, -60deg], equalize: true)"));
    assert_near(treble_s(&pair[0]) / treble_s(&whole), 1.0, 0.2, "on speakers");
    assert_close(&difference(&whole, &pair[0]), &pair[1], -110.0, "the sum");
}
