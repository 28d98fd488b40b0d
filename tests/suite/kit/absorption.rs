//! The decay time that `absorb`'s magnitude implies.

use velour_acoustics::random::Random;
use velour_acoustics::spectrum;

use crate::support::*;

const OCTAVES: [f64; 7] = [125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0];
const HALL: [f64; 7] = [2.18, 2.05, 1.89, 1.86, 1.69, 1.28, 0.90];
const LIVING_ROOM: [f64; 7] = [0.365, 0.303, 0.259, 0.227, 0.211, 0.204, 0.181];
const FLUTTER: [f64; 7] = [0.39, 1.47, 2.04, 2.05, 1.22, 0.65, 0.48];

fn curve(values: [f64; 7], unit: &str) -> String {
    let points: Vec<String> = OCTAVES
        .iter()
        .zip(values)
        .map(|(hertz, value)| format!("{hertz}Hz: {value}{unit}"))
        .collect();
    format!("{{{}}}", points.join(", "))
}

/// The worst error in the decay time, for delays from 5 to 200 ms. The gain must stay under 1.
fn worst_error(times: [f64; 7], rate: f64, cheap: bool) -> f64 {
    let delays = [0.005, 0.023, 0.071, 0.2];
    let patch =
        format!("wet = dry -> absorb({delays:?} * 1s, t60: {}, cheap: {cheap})", curve(times, "s"));
    let errors =
        response_at(rate, 4, &patch, 1 << 15).into_iter().zip(delays).flat_map(|(taps, delay)| {
            assert!(
                spectrum::forward(&taps, 1 << 16).iter().all(|bin| bin.norm() < 1.0),
                "{patch}"
            );
            let error = |band: usize| {
                -60.0 * delay / db(transform(&taps, OCTAVES[band] / rate).norm()) / times[band]
                    - 1.0
            };
            (0..7).map(error).collect::<Vec<_>>()
        });
    peak(&errors.collect::<Vec<_>>())
}

#[test]
fn measured_rooms_are_met_within_two_percent() {
    for rate in [44_100.0, 96_000.0] {
        for times in [HALL, LIVING_ROOM] {
            assert_near(worst_error(times, rate, false), 0.0, 0.02, &format!("{times:?}"));
        }
        assert_near(worst_error(FLUTTER, rate, false), 0.0, 0.1, "the steep one");
    }
    assert_near(worst_error(HALL, RATE, true), 0.0, 0.15, "with one section");
}

#[test]
fn so_are_random_curves_like_them() {
    let mut random = Random::new(1, 0);
    let errors = (0..40).map(|_| {
        let mut time = 0.5 + 5.0 * random.uniform();
        let times = [1.0, 0.8, 0.8, 0.8, 0.75, 0.65, 0.5].map(|least: f64| {
            time *= least + (1.1 - least) * random.uniform();
            time
        });
        worst_error(times, RATE, false)
    });
    assert_near(peak(&errors.collect::<Vec<_>>()), 0.0, 0.02, "the worst");
}

#[test]
fn no_curve_is_steep_enough_to_pass_unit_gain() {
    let mut random = Random::new(2, 0);
    for round in 0..24 {
        let times = OCTAVES.map(|_| 0.05 * 1000f64.powf(random.uniform()));
        assert!(worst_error(times, RATE, round % 4 == 0).is_finite());
    }
}

#[test]
fn an_equaliser_meets_its_curve() {
    let levels = [6.0, -3.0, 0.0, 9.0, -6.0, -12.0, 3.0];
    let taps = response(&format!("wet = dry -> equalizer({})", curve(levels, "dB")), 1 << 14);
    for (hertz, level) in OCTAVES.into_iter().zip(levels) {
        assert_near(db(transform(&taps, hertz / RATE).norm()), level, 0.3, "the level");
    }
}

/// The decay times at these frequencies, and what `check` says.
fn decay_times(trip_s: f64, arguments: &str, frequencies: &[f64]) -> (Vec<f64>, String) {
    let (sandbox, statements) =
        (Sandbox::new(), format!("wet = dry -> absorb({trip_s}s, {arguments})"));
    sandbox.write("p.vel", mono(&statements));
    let taps = response(&statements, 1 << 16);
    assert!(spectrum::forward(&taps, 1 << 17).iter().all(|bin| bin.norm() < 1.0), "{statements}");
    let time = |hertz: &f64| -60.0 * trip_s / db(transform(&taps, hertz / RATE).norm());
    (frequencies.iter().map(time).collect(), sandbox.ok("check p.vel").stderr)
}

#[test]
fn a_band_that_is_gone_after_one_trip_spoils_no_other() {
    let (times, said) = decay_times(0.33, "{1kHz: 3s, 8kHz: 0.1s}", &OCTAVES);
    for (time, wanted) in times.iter().zip([3.0, 3.0, 3.0, 3.0, 2.033, 1.067]) {
        assert_near(time / wanted, 1.0, 0.02, "the decay time");
    }
    assert!(times[6] < 0.34 && said.is_empty(), "{times:?} {said}");
}

#[test]
fn a_narrow_dip_is_met() {
    for [below, dip, above] in [[250.0, 500.0, 1000.0], [1300.0, 2900.0, 5000.0]] {
        let curve = format!("{{{below}Hz: 10s, {dip}Hz: 0.2s, {above}Hz: 10s}}");
        let (times, said) = decay_times(0.05, &curve, &[100.0, below, dip, above, 9000.0]);
        for (time, wanted) in times.iter().zip([10.0, 10.0, 0.2, 10.0, 10.0]) {
            assert_near(time / wanted, 1.0, 0.05, &curve);
        }
        assert_eq!(said, "");
    }
}

#[test]
fn a_wild_curve_is_met_or_its_worst_miss_is_told() {
    let (mut random, mut warnings) = (Random::new(3, 0), 0);
    for round in 0..24 {
        let wanted = OCTAVES.map(|_| 0.1 * 100f64.powf(random.uniform()));
        let is_cheap = round % 8 == 0;
        let (times, said) =
            decay_times(0.05, &format!("{}, cheap: {is_cheap}", curve(wanted, "s")), &OCTAVES);
        let error = |band: &usize| (times[*band] / wanted[*band] - 1.0).abs();
        let worst = (0..7).max_by(|a, b| error(a).total_cmp(&error(b))).unwrap();
        if said.is_empty() {
            assert!(error(&worst) < if is_cheap { 0.1 } else { 0.051 }, "{times:?} for {wanted:?}");
        } else {
            let place = velour_core::data::Quantity::hertz(OCTAVES[worst]);
            assert!(said.contains(&format!("misses this curve: at {place}")), "{times:?} {said}");
            warnings += 1;
        }
    }
    println!("{warnings} of 24 are missed");
    assert!((3..12).contains(&warnings));
}

#[test]
fn a_corner_between_octaves_is_rounded_only_a_little() {
    for (treble, tolerance) in [(1.0, 0.1), (0.2, 0.05)] {
        let (times, said) =
            decay_times(0.05, &format!("{{2kHz: 2s, 10kHz: {treble}s}}"), &[1000.0, 10e3]);
        assert_near(times[0], 2.0, 0.04, "the bass");
        assert_near(times[1] / treble, 1.0, tolerance, "the corner");
        assert_eq!(said, "");
    }
}
