//! A fitted room beyond what it was fitted at: outside its octaves, at other rates, and at other decays.

use velour_acoustics::measure::Band;

use crate::support::*;

/// Noise with a direct sound, from `low_hz` to `high_hz`.
fn room_between(low_hz: f64, high_hz: f64, rate: f64, seed: i64) -> Vec<f64> {
    let tail = decaying(hiss(seed, 0.02, (1.3 * rate) as usize), 0.9 * rate);
    let band = Band::between(low_hz, high_hz);
    band.filter(&band.filter(&[&[0.0; 300][..], &[0.6], &tail].concat(), rate), rate)
}

#[test]
fn the_spectrum_is_the_rooms_from_0_hz_to_half_of_any_rate() {
    for (rate, low_hz, high_hz) in
        [(44_100, 70.0, 17e3), (16_000, 15.0, 9e3), (96_000, 120.0, 30e3)]
    {
        let (sandbox, room) = (Sandbox::new(), room_between(low_hz, high_hz, rate.into(), 1));
        sandbox.write_audio("room.wav", rate, std::slice::from_ref(&room));
        sandbox.ok("fit fdn room.wav -o fitted.vel");
        for own_rate in [48_000, 96_000] {
            sandbox.ok(&format!("ir fitted.vel --rate {own_rate} -o ir.wav"));
            let own = sandbox.audio("ir.wav").channels().remove(0);
            let (hertz, miss_db) = worst_band((&room, rate.into()), (&own, own_rate.into()));
            assert_near(miss_db, 0.0, 6.0, &format!("{hertz:.0} Hz of {rate} Hz at {own_rate} Hz"));
        }
    }
}

#[test]
fn decay_is_true_over_the_range_that_the_patch_declares() {
    let slow: Vec<f64> = decaying(hiss(3, 0.002, 144_000), 2.5 * RATE);
    let stereo = [1, 2].map(|seed| room_between(50.0, 16e3, RATE, seed)).to_vec();
    for room in [stereo, vec![added(&slow, &room(0.6))]] {
        let sandbox = Sandbox::new();
        sandbox.write_audio("room.wav", 48_000, &room);
        sandbox.ok("fit fdn room.wav -o fitted.vel");
        let (shortest_s, longest_s) = declared_decays_s(&sandbox.text("fitted.vel"));
        assert!(shortest_s <= 0.25 && longest_s >= 60.0);
        for decay_s in [shortest_s, 0.3, 0.47, 1.3, 7.0, longest_s] {
            for error in decay_errors(&sandbox, "fitted.vel", decay_s) {
                assert_near(error, 0.0, 0.1, &format!("T30 at {decay_s} s"));
            }
        }
    }
}
