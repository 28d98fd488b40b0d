//! `absorb` with curves that have more detail than octaves.

use velour_acoustics::equaliser::{Attenuation, Size};
use velour_acoustics::measure::Resolution;
use velour_acoustics::random::Random;
use velour_acoustics::spectrum;

use crate::support::*;

const DELAYS_S: [f64; 3] = [0.002, 0.023, 0.2];

fn curve(points: &[(f64, f64)]) -> String {
    let points = points.iter().map(|(hertz, time_s)| format!("{hertz}Hz: {time_s}s"));
    format!("{{{}}}", points.collect::<Vec<_>>().join(", "))
}

/// The worst error in decay time at the (hertz, seconds) of a curve. The gain must stay under 1.
pub fn worst_error(points: &[(f64, f64)], rate: f64) -> f64 {
    let patch = format!("wet = dry -> absorb({DELAYS_S:?} * 1s, t60: {})", curve(points));
    let size = (1.3 * rate) as usize / 2 * 2;
    let errors = |(taps, delay_s): (Vec<f64>, f64)| {
        let bins = spectrum::forward(&taps, size.next_power_of_two());
        assert!(bins.iter().all(|bin| bin.norm() < 1.0), "{patch}");
        let error = |&(hertz, time_s): &(f64, f64)| {
            -60.0 * delay_s / db(spectrum::at(&taps, hertz / rate).norm()) / time_s - 1.0
        };
        // A band that is gone after one trip has no decay time.
        points.iter().filter(|point| point.1 > delay_s).map(error).collect::<Vec<_>>()
    };
    let responses = response_at(rate, DELAYS_S.len(), &patch, size).into_iter().zip(DELAYS_S);
    peak(&responses.flat_map(errors).collect::<Vec<_>>())
}

/// It falls towards the treble, and each third is off by a factor of up to `spread`.
fn random_curve(random: &mut Random, spread: f64) -> Vec<(f64, f64)> {
    let bass_s = 1.0 + 6.0 * random.uniform();
    let point = |hertz: f64| {
        (hertz, bass_s / (1.0 + hertz / 8e3) * spread.powf(2.0 * random.uniform() - 1.0))
    };
    Resolution::Third.bands(48e3).iter().map(|band| band.nominal_hz).map(point).collect()
}

fn sections(points: &[(f64, f64)]) -> usize {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono(&format!("wet = dry -> absorb(50ms, {})", curve(points))));
    let schedule = sandbox.ok("graph p.vel --schedule").stdout;
    let after = schedule.split_once("cascade of ").unwrap().1;
    after.split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
fn random_third_octave_curves_are_met_within_three_percent() {
    let mut random = Random::new(4, 0);
    let error = |rate: f64| worst_error(&random_curve(&mut random, 1.6), rate);
    let worst = peak(&[44.1e3, 44.1e3, 48e3, 48e3, 96e3, 192e3].map(error));
    println!("random third-octave curves: {:.2}%", 100.0 * worst);
    assert!(worst < 0.03);
}

#[test]
fn detail_in_one_place_or_off_the_standard_thirds_is_met() {
    let dip = [(100.0, 2.0), (800.0, 2.0), (1000.0, 0.7), (1250.0, 2.0), (10e3, 1.0)];
    let zigzag = (0..16).map(|step| (140.0 * 1.28f64.powi(step), 1.5 + f64::from(step % 2)));
    for points in [dip.to_vec(), zigzag.collect()] {
        assert_near(worst_error(&points, RATE), 0.0, 0.03, &curve(&points));
    }
}

#[test]
fn no_detail_is_wild_enough_to_pass_unit_gain() {
    let mut random = Random::new(5, 0);
    for _ in 0..12 {
        // From 0.01 to 60 dB of loss, at points that are up to half an octave apart.
        let (mut corners_hz, mut levels_db) = (vec![20.0], Vec::new());
        while corners_hz[corners_hz.len() - 1] < 22e3 {
            corners_hz.push(corners_hz[corners_hz.len() - 1] * (0.5 * random.uniform()).exp2());
        }
        levels_db.resize_with(corners_hz.len() + 1, || -0.01 * 6000f64.powf(random.uniform()));
        let level_db = &|hertz: f64| levels_db[corners_hz.partition_point(|&own| own < hertz)];
        let wanted =
            Attenuation { level_db, corners_hz: &corners_hz, size: Size::Full, rate_hz: RATE };
        let sections = wanted.third_octave(wanted.graphic()).sections;
        for cycles in (0..2000).map(|step| 0.5 * 0.995f64.powi(step)) {
            let gain: f64 = sections.iter().map(|own| own.response(cycles).norm()).product();
            assert!(gain < 1.0 && !sections.iter().any(|own| own.is_unstable()), "at {cycles}");
        }
    }
}

#[test]
fn a_curve_that_octaves_can_follow_keeps_its_ten_sections() {
    let detailed = random_curve(&mut Random::new(6, 0), 1.3);
    let smooth = detailed.iter().map(|point| (point.0, 2.0 * (point.0 / 1e3).powf(-0.15)));
    assert_eq!(sections(&smooth.collect::<Vec<_>>()), 10);
    assert_eq!(sections(&[(2e3, 2.0), (10e3, 1.0)]), 10);
    assert!((27..=32).contains(&sections(&detailed)));
}

#[test]
fn a_decay_with_detail_can_move() {
    let (sandbox, points) = (Sandbox::new(), random_curve(&mut Random::new(7, 0), 1.3));
    let absorb = format!("absorb(20ms, scale * {})", curve(&points));
    sandbox.write("p.vel", mono(&format!("param scale = 1 in 0.5..2\nwet = dry -> {absorb}")));
    sandbox.write_audio("in.wav", 48_000, &[tone(1250.0 / RATE, 0.5, 48_000)]);
    sandbox.write("moves.csv", "time (s),scale\n0,2\n0.2,2\n0.4,0.5\n");
    sandbox.ok("render p.vel -i in.wav -o out.wav --automate scale=moves.csv --tail 0");
    let wet = sandbox.audio("out.wav").channels().remove(0);
    let time_s = points.iter().find(|point| point.0 == 1250.0).unwrap().1;
    for (start, scale) in [(4800, 2.0), (38_400, 0.5)] {
        let level_db = db(rms(&wet[start..start + 3840]) / 0.125f64.sqrt());
        assert_near(-60.0 * 0.02 / level_db / time_s, scale, 0.03 * scale, "the decay time");
    }
    assert!(peak(&wet) < 0.51);
}
