//! The hoses against the tables of "A Virtual Tube Delay Effect".

use std::f64::consts::PI;

use velour_acoustics::spectrum;

use crate::support::*;

fn column([narrow, middle, wide]: [f64; 3], cm: f64) -> f64 {
    if cm < 1.9 {
        narrow + (middle - narrow) * (cm - 1.2) / 0.7
    } else {
        middle + (wide - middle) * (cm - 1.9) / 0.6
    }
}

/// The analogue frequency that the bilinear transform at 44.1 kHz puts there.
fn s(hertz: f64, cutoff: f64) -> Complex {
    Complex::I * (PI * hertz / 44_100.0).tan() / (PI * cutoff / 44_100.0).tan()
}

fn shelf_db(s: Complex, gain_db: f64, q: f64) -> f64 {
    let v = 10f64.powf(gain_db / 20.0);
    db((v * (s * s + s / q + 1.0) / (s * s + v.sqrt() * s / q + v)).norm())
}

fn metre_db(hertz: f64, cm: f64) -> f64 {
    shelf_db(s(hertz, column([1200.0, 900.0, 900.0], cm)), -1.0, 0.65)
        + shelf_db(s(hertz, column([1500.0, 7000.0, 7000.0], cm)), -0.9, 0.5)
        - db((s(hertz, column([9500.0, 10_200.0, 11_000.0], cm)) + 1.0).norm())
        + db(column([0.85, 0.87, 0.9], cm))
}

fn frequencies() -> impl Iterator<Item = f64> {
    (0..=60).map(|step| 20.0 * 500f64.powf(f64::from(step) / 60.0))
}

/// The minimum phase that goes with a response's magnitude, from its cepstrum.
fn minimum_phase(taps: &[f64], cycles: f64) -> f64 {
    let size = 1 << 17;
    let logs = spectrum::forward(taps, size).into_iter().map(|bin| bin.norm().ln().into());
    2.0 * transform(&spectrum::inverse(logs.collect())[..size / 2], cycles).im
}

#[test]
fn magnitude_and_travel_time_follow_the_paper_for_any_hose() {
    let (mut worst_db, mut worst_samples): (f64, f64) = (0.0, 0.0);
    for rate in [44_100.0, 48_000.0, 96_000.0] {
        for metres in [0.01, 0.047, 0.3, 1.0, 2.71, 9.3, 30.0, 40.0, 80.0] {
            for cm in [1.2, 1.55, 1.9, 2.5] {
                let travel = metres / 345.0 * rate;
                let taps = &response_at(
                    rate,
                    1,
                    &format!("wet = dry -> tube({metres}m, {cm}cm)"),
                    travel as usize + 4096,
                )[0];
                let error = |hertz: f64| {
                    db(transform(taps, hertz / rate).norm()) - metres * metre_db(hertz, cm)
                };
                let heard = frequencies()
                    .filter(|&hertz| metres * (metre_db(0.0, cm) - metre_db(hertz, cm)) <= 60.0);
                worst_db = worst_db.max(peak(&heard.map(error).collect::<Vec<_>>()));

                let cycles = 300.0 / rate;
                let expected = minimum_phase(taps, cycles) - 2.0 * PI * cycles * travel;
                let late =
                    (Complex::cis(expected) / transform(taps, cycles)).arg() / (2.0 * PI * cycles);
                worst_samples = worst_samples.max(late.abs());
                assert!(
                    worst_db <= 0.1 && worst_samples <= 0.1,
                    "{metres} m, {cm} cm, {rate} Hz: {worst_db} dB, {late} samples"
                );
            }
        }
    }
    println!("at worst {worst_db:.4} dB and {worst_samples:.4} samples");
}

#[test]
fn makeup_leaves_out_the_flat_loss() {
    let gain = |makeup| {
        db(response(&format!("wet = dry -> tube(30m, 1.2cm, makeup: {makeup})"), 8000).iter().sum())
    };
    assert_near(gain(true), 0.0, 0.01, "with");
    assert_near(gain(false), 30.0 * db(0.85), 0.01, "without");
}

#[test]
fn the_open_end_follows_table_3_and_inverts() {
    for rate in [44_100.0, 48_000.0, 96_000.0] {
        for cm in [1.2, 1.5, 1.9, 2.2, 2.5] {
            let taps = &response_at(rate, 1, &format!("wet = dry -> tube_end({cm}cm)"), 16_384)[0];
            let error = |hertz: f64| {
                let shelf = shelf_db(
                    s(hertz, column([500.0, 225.0, 160.0], cm)),
                    column([-14.0, -14.0, -10.0], cm),
                    column([0.35, 0.4, 0.6], cm),
                );
                let lowpass = -db((s(hertz, column([100.0, 250.0, 600.0], cm)) + 1.0).norm());
                db(transform(taps, hertz / rate).norm())
                    - shelf
                    - lowpass
                    - db(column([0.4225, 0.518, 0.9], cm))
            };
            assert_near(
                peak(&frequencies().map(error).collect::<Vec<_>>()),
                0.0,
                0.1,
                &format!("{cm} cm at {rate} Hz"),
            );
            assert!(taps.iter().sum::<f64>() < 0.0);
        }
    }
}
