//! Every figure against its plain definition, on echoes, gates, swells and rooms, with noise and without.
//!
//! A figure is within a just-noticeable difference, or it is refused or marked with a reason.
//! `--nocapture` prints the counts.

mod algebra;
mod plain;
mod shapes;

use velour_acoustics::measure::{
    Figure, Impulse, MeasureError, NoiseLimit, Provenance, Resolution, Summary, Wanted,
    correlation_over_noise,
};
use velour_acoustics::random::Random;
use velour_acoustics::spectrum::peak;

use self::shapes::{Draws, RATE, SHAPES, frames, gain, mixed};

const SEEDS: i64 = 10;
/// The name of each figure of a band, and its just-noticeable difference: a share, for a decay time.
const BAND_FIGURES: [(&str, f64); 8] = [
    ("EDT", 0.05),
    ("T20", 0.05),
    ("T30", 0.05),
    ("C50", 1.0),
    ("C80", 1.0),
    ("D50", 0.05),
    ("Ts", 0.01),
    ("level", 1.0),
];

#[derive(Default)]
struct Tally {
    right: usize,
    uncertain: usize,
    refused: usize,
    wrong: Vec<String>,
}

impl Tally {
    fn count(&mut self, figure: Figure, expected: f64, tolerance: f64, name: impl Fn() -> String) {
        match figure {
            Figure::Measured(value) if (value - expected).abs() <= tolerance => self.right += 1,
            Figure::Measured(value) => {
                self.wrong.push(format!("{} is {value:.3}, and should be {expected:.3}", name()));
            }
            Figure::Uncertain(..) => self.uncertain += 1,
            Figure::Unmeasurable(_) => self.refused += 1,
        }
    }

    fn check(&self, name: &str, min_share: f64) {
        let Self { right, uncertain, refused, wrong } = self;
        println!(
            "{name}: {right} right, {uncertain} uncertain, {refused} refused, {} wrong",
            wrong.len()
        );
        assert!(wrong.is_empty(), "{}", wrong.join("\n"));
        assert!(*right as f64 >= min_share * (right + uncertain + refused) as f64, "{name}");
    }
}

/// `present` gives the silence before a response, and what is added to both. At least `min_shares`
/// of the decay times, and of the other figures, must be given without a doubt.
fn check_all(
    origin: Provenance,
    min_shares: [f64; 2],
    present: fn(&mut Draws, &[f64]) -> (usize, Vec<f64>),
) {
    let [mut times, mut others] = [Tally::default(), Tally::default()];
    for (index, (shape, make)) in SHAPES.into_iter().enumerate() {
        for seed in 0..SEEDS {
            let mut draws = Draws(Random::new(seed, index));
            let bright = make(&mut draws);
            let response = if seed % 3 == 2 { draws.darkened(bright) } else { bright };
            let (lead, added) = present(&mut draws, &response);
            let clean = mixed(vec![0.0; added.len()], &response, lead, 1.0);
            let given = mixed(clean.clone(), &added, 0, 1.0);
            let impulse = Impulse::from(origin, &given, RATE);
            let name = |figure: &str| format!("{figure} of {shape} {seed}");

            // Noise decides which sample of a swell is the first to come within 20 dB of the peak.
            let (onset, threshold) = (impulse.lead.len(), 0.1 * peak(&clean));
            let slack = 1.1 * peak(&added);
            assert!(clean[onset].abs() >= threshold - slack, "{}", name("the onset"));
            assert!(peak(&clean[..onset]) < threshold + slack, "{}", name("the onset"));

            let (octaves, broadband) = (impulse.by_band(Resolution::Octave), impulse.figures(None));
            for found in [&octaves[3], &octaves[6], &broadband] {
                let (band, mut expected) = (found.band, plain::of_band(&clean, onset, found.band));
                let figures = [
                    found.edt_s,
                    found.t20_s,
                    found.t30_s,
                    found.c50_db,
                    found.c80_db,
                    found.d50,
                    found.centre_time_s,
                    found.level_db,
                ];
                // Where nothing comes late, a clarity is the rounding error of a filter.
                for place in [3, 4] {
                    if figures[place].value().is_some_and(|own| own.min(expected[place]) > 100.0) {
                        expected[place] = figures[place].value().unwrap();
                    }
                }
                for (place, (figure, noticeable)) in BAND_FIGURES.into_iter().enumerate() {
                    let name = || format!("{} at {:?}", name(figure), band.map(|it| it.nominal_hz));
                    let (tally, scale) =
                        if place < 3 { (&mut times, expected[place]) } else { (&mut others, 1.0) };
                    tally.count(figures[place], expected[place], noticeable * scale, name);
                }
            }
            let summary = Summary::new(&impulse, &octaves, &broadband);
            others.count(summary.drr_db, plain::drr_db(&clean, &given, onset), 2.0, || name("DRR"));
            others.count(summary.sti, plain::sti(&clean), 0.03, || name("STI"));

            // The other channel has the same sound but for some signs, and noise of its own.
            let mut flipped =
                |sample: &f64| if draws.0.uniform() < 0.1 { -sample } else { *sample };
            let other_clean: Vec<f64> = clean.iter().map(&mut flipped).collect();
            let other_added: Vec<f64> = added.iter().rev().copied().collect();
            let other = mixed(other_clean.clone(), &other_added, 0, 1.0);
            let other_impulse = Impulse::from(origin, &other, RATE);
            let other_decay = other_impulse.measure(None, Wanted::KEY).decay;
            let late = NoiseLimit::new(&impulse, &broadband.decay).and_then(|limit| {
                let sides =
                    [(&given[..], limit), (&other, NoiseLimit::new(&other_impulse, &other_decay)?)];
                correlation_over_noise(sides, onset + frames(0.08)..given.len(), RATE)
            });
            let expected = plain::late_correlation([&clean, &other_clean], onset);
            others.count(late.into(), expected, 0.075, || name("the late correlation"));
        }
    }
    others.wrong.append(&mut times.wrong);
    times.check("decay times", min_shares[0]);
    others.check("other figures", min_shares[1]);
}

#[test]
fn renders_have_the_figures_of_the_definitions() {
    check_all(Provenance::WholeRender, [0.6, 0.96], |_, _| (0, Vec::new()));
}

#[test]
fn files_without_noise_have_them() {
    check_all(Provenance::Recording, [0.5, 0.94], |draws, response| {
        let (lead, after) = (draws.either(0, 200), frames(draws.between(0.05, 1.0)));
        (lead, vec![0.0; lead + response.len() + draws.either(0, after)])
    });
}

#[test]
fn files_with_a_noise_floor_have_them() {
    check_all(Provenance::Recording, [0.5, 0.94], |draws, response| {
        let (lead, level) =
            (draws.either(0, 1000), peak(response) * gain(draws.between(-100.0, -60.0)));
        let seconds = (lead + response.len()) as f64 / RATE + draws.between(0.2, 1.5);
        (lead, draws.noise(seconds, |_| level))
    });
}

#[test]
fn a_loop_that_grows_has_its_rate_and_no_decay_time() {
    for seed in 0..30 {
        let mut draws = Draws(Random::new(seed, 0));
        let (gap, db_per_s) = (frames(draws.between(0.002, 0.03)), draws.between(3.0, 20.0));
        let echo = |frame: usize| {
            f64::from(frame.is_multiple_of(gap)) * gain(db_per_s * frame as f64 / RATE)
        };
        let growing: Vec<f64> = (0..frames(4.0)).map(echo).collect();
        let noisy = mixed(draws.noise(5.0, |_| 1e-4), &growing, 0, 1.0);
        let cases = [
            (Provenance::Render, &growing),
            (Provenance::Recording, &growing),
            (Provenance::Recording, &noisy),
        ];
        for (origin, samples) in cases {
            for band in [None, Some(Resolution::Octave.at(2000.0))] {
                let found = Impulse::from(origin, samples, RATE).measure(band, Wanted::KEY);
                for time in [found.edt_s, found.t20_s, found.t30_s] {
                    let Figure::Unmeasurable(MeasureError::Growth { db_per_s: found }) = time
                    else {
                        panic!("{time:?} for seed {seed} as a {origin:?}");
                    };
                    assert!((found / db_per_s - 1.0).abs() < 0.1, "{found} for {db_per_s}");
                }
            }
        }
    }
}
