use std::f64::consts::PI;

use velour_acoustics::measure::{
    EchoDensity, Figure, Figures, Impulse, MeasureError, Resolution, correlation,
};
use velour_acoustics::statistics::mean;

use super::decay;
use crate::support::*;

fn octaves(samples: &[f64]) -> Vec<Figures> {
    Resolution::Octave
        .bands(RATE)
        .into_iter()
        .map(|band| Impulse::new(samples, RATE).figures(Some(band)))
        .collect()
}

fn broadband(samples: &[f64]) -> Figures {
    Impulse::new(samples, RATE).figures(None)
}

#[test]
fn bands_are_fifth_order_butterworth_filters() {
    let thirds: Vec<f64> =
        Resolution::Third.bands(RATE).iter().map(|band| band.nominal_hz).collect();
    assert_eq!((&thirds[..5], thirds.len()), (&[50.0, 63.0, 80.0, 100.0, 125.0][..], 27));
    assert_eq!(Resolution::Octave.bands(16_000.0).last().unwrap().nominal_hz, 4000.0);
    for band in Resolution::Octave.bands(RATE) {
        let taps = band.filter(&impulse(30_000), RATE);
        let warped = |hertz: f64| (PI * hertz / RATE).tan();
        let (low, high) = (warped(band.low_hz), warped(band.high_hz));
        for hertz in [0.4, 0.71, 1.0, 1.3].map(|ratio| ratio * band.nominal_hz) {
            let detuning = (warped(hertz) - low * high / warped(hertz)) / (high - low);
            assert_near(
                db(transform(&taps, hertz / RATE).norm()),
                -10.0 * (1.0 + detuning.powi(10)).log10(),
                1e-3,
                "band",
            );
        }
    }
}

#[test]
fn t30_is_right_on_average_over_any_usable_floor() {
    for floor_db in [-80.0, -70.0, -60.0, -50.0] {
        let mut errors = vec![Vec::new(); 7];
        for (seed, t60_s) in (0..).zip([0.8, 1.5, 2.5].repeat(4)) {
            for (errors, band) in
                errors.iter_mut().zip(&octaves(&decay(seed, t60_s, floor_db, 2.0 * t60_s))[1..])
            {
                errors.push(band.t30_s.value().unwrap() / t60_s - 1.0);
            }
        }
        errors.iter().for_each(|of_band| assert_near(mean(of_band), 0.0, 0.03, "a band's bias"));
        assert_near(
            mean(&errors.concat().iter().map(|error| error.abs()).collect::<Vec<_>>()),
            0.0,
            0.03,
            "the mean error",
        );
    }
}

#[test]
fn an_exponential_has_the_figures_of_its_formulas() {
    let exact: Vec<f64> = decay(1, 1.0, -300.0, 2.0)
        .iter()
        .zip(0..)
        .map(|(x, n)| x.signum() * 10f64.powf(-3.0 * f64::from(n) / RATE))
        .collect();
    let (figures, rate) = (broadband(&exact), 6.0 * 10f64.ln());
    for (figure, expected, tolerance) in [
        (figures.edt_s, 1.0, 1e-3),
        (figures.t20_s, 1.0, 1e-3),
        (figures.t30_s, 1.0, 1e-3),
        (figures.c50_db, 10.0 * (0.05 * rate).exp_m1().log10(), 0.01),
        (figures.c80_db, 10.0 * (0.08 * rate).exp_m1().log10(), 0.01),
        (figures.d50, 1.0 - (-0.05 * rate).exp(), 1e-3),
        (figures.centre_time_s, 1.0 / rate, 1e-4),
        (figures.level_db, 10.0 * (RATE / rate).log10(), 0.01),
    ] {
        assert_near(figure.value().unwrap(), expected, tolerance, "exponential");
    }
    // A low band's delay must not count as lateness.
    let low: Vec<Figures> = (0..60)
        .map(|seed| {
            Impulse::new(&decay(seed, 1.0, -60.0, 1.5), RATE)
                .figures(Some(Resolution::Octave.at(125.0)))
        })
        .collect();
    let average = |of: fn(&Figures) -> Figure| {
        mean(&low.iter().map(|figures| of(figures).value().unwrap()).collect::<Vec<_>>())
    };
    assert_near(
        average(|figures| figures.c80_db),
        figures.c80_db.value().unwrap(),
        0.5,
        "C80 at 125 Hz",
    );
    assert_near(average(|figures| figures.centre_time_s), 1.0 / rate, 0.004, "Ts at 125 Hz");
}

#[test]
fn too_little_range_is_said_and_not_guessed() {
    for seed in 0..10 {
        for band in octaves(&decay(seed, 1.0, -20.0, 2.0)) {
            assert_eq!(band.t30_s.value(), None);
        }
    }
    let remark = |samples: &[f64]| broadband(samples).t30_s.remark().unwrap_or_default();
    let range = |samples: &[f64]| broadband(samples).decay.unwrap().range_db();
    for floor_db in [-20.0, -33.0, -40.0, -60.0] {
        assert_near(range(&decay(1, 1.0, floor_db, 2.0)), -floor_db, 1.5, "the range");
    }
    assert!(remark(&decay(1, 1.0, -33.0, 2.0)).starts_with("not measurable: only 3"));
    assert!(remark(&decay(1, 1.0, -40.0, 2.0)).starts_with("uncertain: only"));
    assert_eq!(remark(&decay(1, 1.0, -50.0, 2.0)), "");
}

#[test]
fn silence_noise_and_a_lone_impulse_have_no_decay_time() {
    let in_silence = [vec![0.0; 500], impulse(48_000)].concat();
    let in_noise: Vec<f64> =
        in_silence.iter().zip(noise(1, 48_500)).map(|(x, noise)| x + 1e-6 * noise).collect();
    for samples in [vec![], vec![0.0; 48_000], noise(1, 48_000), in_silence.clone(), in_noise] {
        for figures in octaves(&samples).iter().chain([&broadband(&samples)]) {
            assert_eq!(
                [figures.t20_s.value(), figures.t30_s.value()],
                [None; 2],
                "{:?} of {:?}",
                figures.band,
                samples.first()
            );
        }
    }
    assert_eq!(broadband(&[0.0; 100]).c80_db, Figure::Unmeasurable(MeasureError::Silence));
    for band in octaves(&in_silence) {
        assert_eq!((band.d50.value(), band.c80_db.value()), (Some(1.0), None));
        assert_near(band.level_db.value().unwrap(), 0.0, 1e-9, "a wire's level");
    }
}

#[test]
fn a_response_that_is_cut_off_is_measured_as_far_as_it_goes() {
    let whole = decay(2, 2.0, -300.0, 4.0);
    let (full, at_40_db, at_30_db) =
        (broadband(&whole), broadband(&whole[..64_000]), broadband(&whole[..48_000]));
    assert_near(at_40_db.t30_s.value().unwrap(), full.t30_s.value().unwrap(), 0.02, "T30");
    assert_near(at_30_db.t20_s.value().unwrap(), full.t20_s.value().unwrap(), 0.02, "T20");
    assert_near(at_30_db.c80_db.value().unwrap(), full.c80_db.value().unwrap(), 0.01, "C80");
    assert_eq!(at_30_db.t30_s.value(), None);
}

#[test]
fn noise_that_has_been_faded_out_is_still_noise() {
    let fade = |(x, n): (&f64, i32)| x * (3.0 - f64::from(n) / RATE).min(1.0).powi(3);
    let faded: Vec<f64> = decay(3, 0.8, -48.0, 3.0).iter().zip(0..).map(fade).collect();
    octaves(&faded)[4..]
        .iter()
        .for_each(|band| assert_near(band.t30_s.value().unwrap(), 0.8, 0.04, "T30"));
}

#[test]
fn silence_before_or_after_changes_nothing() {
    let (samples, second) = (decay(3, 1.0, -60.0, 2.0), vec![0.0; 48_000]);
    let padded = [&second[..], &samples, &second].concat();
    assert_near(Impulse::new(&padded, RATE).onset_s(), 1.0, 1e-4, "the onset");
    for (plain, padded) in octaves(&samples).iter().zip(octaves(&padded)) {
        assert_eq!((plain.t30_s, plain.c80_db), (padded.t30_s, padded.c80_db));
    }
}

#[test]
fn single_echoes_and_a_long_predelay_are_measured() {
    let echoes = response("wet = dry -> comb(100ms, -3dB)", 240_000);
    let predelayed = [vec![10.0], vec![0.0; 12_000], decay(1, 2.0, -70.0, 3.0)].concat();
    for samples in [echoes, predelayed] {
        for figures in octaves(&samples)[3..].iter().chain([&broadband(&samples)]) {
            assert_near(figures.t30_s.value().unwrap(), 2.0, 0.1, "T30");
        }
    }
}

#[test]
fn two_slopes_are_noted_only_where_there_are_two() {
    let coupled: Vec<f64> = decay(1, 0.5, -90.0, 4.0)
        .iter()
        .zip(decay(2, 2.0, -300.0, 4.0))
        .map(|(fast, slow)| fast + 0.03 * slow)
        .collect();
    let slopes = broadband(&coupled).two_slopes.unwrap();
    assert_near(slopes.early_s, 0.5, 0.15, "the early slope");
    assert_near(slopes.late_s, 2.0, 0.1, "the late slope");
    assert!(
        (0..5)
            .flat_map(|seed| octaves(&decay(seed, 1.0, -60.0, 2.0)))
            .all(|band| band.two_slopes.is_none())
    );
}

#[test]
fn echo_density_is_one_for_noise_and_low_for_single_echoes() {
    let samples = [
        response("wet = dry -> comb(3ms, 0.99)", 4944),
        decay(1, 1e3, -300.0, 1.0).iter().map(|x| 0.05 * x).collect(),
    ]
    .concat();
    let impulse = Impulse::new(&samples, RATE);
    let density = EchoDensity::new(&impulse, impulse.samples.len());
    let values: Vec<f64> = density.points.iter().map(|point| point.1).collect();
    assert_near(mean(&values[10..40]), 1.0 / 144.0 / 0.3173, 0.002, "one pulse in 144 samples");
    assert_near(mean(&values[60..]), 1.0, 0.02, "Gaussian noise");
    assert_near(density.mixing_time_s().unwrap(), 0.115, 0.015, "the mixing time");
}

#[test]
fn correlation_is_the_shared_part_within_a_millisecond() {
    let (left, other) = (noise(1, 100_000), noise(2, 100_000));
    let right: Vec<f64> =
        left[30..].iter().zip(&other).map(|(shared, own)| -0.6 * shared + 0.8 * own).collect();
    assert_near(correlation(&left, &right, RATE).unwrap(), 0.6, 0.01, "shared");
    assert_near(correlation(&left, &left[100..], RATE).unwrap(), 0.0, 0.02, "too far apart");
    assert_eq!(correlation(&left, &[0.0; 9], RATE), None);
}
