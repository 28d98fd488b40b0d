//! Holds a measurement against the room that it was simulated from.

use std::sync::mpsc;

use velour_acoustics::measure::{Band, Impulse, Resolution, Wanted, power_db};
use velour_acoustics::spectrum;
use velour_acoustics::sweep::{Drift, ENOUGH_RANGE_DB};
use velour_files::Notices;
use velour_files::notices::Notice;
use velour_files::stream::Clip;
use velour_lab::sweeps::{Clocks, Measurement, RecordingStart, Take};

use super::chain::Chain;

/// T30 in per cent, and C80 and the level in dB.
pub const FIGURES: [(&str, f64); 3] = [("T30, %", 3.0), ("C80, dB", 0.7), ("level, dB", 0.7)];
/// A range is only estimated, so a warning is fair up to this far over what is enough.
const DOUBT_DB: f64 = 5.0;

#[derive(Debug, Default)]
pub struct Verdict {
    pub warnings: Vec<String>,
    /// The largest of each figure, in the bands that no warning names.
    pub errors: [f64; 3],
    pub judged_bands: usize,
    /// Errors beyond the limits, and warnings that the take does not deserve.
    pub faults: Vec<String>,
    pub drift_error_ppm: Option<f64>,
}

pub fn judge(chain: &Chain) -> Verdict {
    let (rate, room) = (f64::from(chain.recorder_hz), chain.room());
    let (sender, said) = mpsc::channel();
    let notices = Notices::new(move |notice| {
        if let Notice::Warning(warning) = notice {
            _ = sender.send(warning);
        }
    });
    let take = Take {
        sweep: Clip::from_channels(chain.player_hz, &[chain.sweep()]),
        recording: Clip::from_channels(chain.recorder_hz, &[chain.take(&room)]),
        start: RecordingStart::ByHand,
        clocks: Clocks::Two,
    };
    let measured = take.measure(&[], None, None, &notices);
    let (measurement, response) = match measured
        .and_then(|found| Ok((found.response(None, &notices)?, found)))
    {
        Ok((response, measurement)) => (measurement, response.channels().remove(0)),
        Err(failure) => return Verdict { faults: vec![failure.to_string()], ..Verdict::default() },
    };
    let mut verdict = Verdict { warnings: said.try_iter().collect(), ..Verdict::default() };
    let (share, uncertainty) = match measurement.found.drift {
        Some(Drift::Found { share, uncertainty }) => (share, uncertainty),
        Some(Drift::Under(most)) => (0.0, most),
        _ => (0.0, f64::INFINITY),
    };
    verdict.drift_error_ppm = uncertainty.is_finite().then(|| 1e6 * (share - chain.drift).abs());
    if (share - chain.drift).abs() > uncertainty {
        verdict.faults.push(format!("drift: {:.0} ± {:.0} ppm", 1e6 * share, 1e6 * uncertainty));
    }

    let (truth, own) = (Impulse::new(&room, rate), Impulse::new(&response, rate));
    let octaves = Resolution::Octave
        .bands(rate)
        .into_iter()
        .filter(|band| (125.0..=8000.0).contains(&band.nominal_hz));
    for band in octaves {
        if verdict.warnings.is_empty() || !is_named(&measurement, band) {
            verdict.compare(&truth, &own, Some(band));
        }
    }
    if verdict.warnings.is_empty() {
        verdict.compare(&truth, &own, None);
    }
    let needless = verdict
        .warnings
        .iter()
        .filter(|warning| !is_deserved(warning, chain, &truth, &measurement));
    verdict
        .faults
        .extend(needless.map(|warning| format!("needless: {warning}")).collect::<Vec<_>>());
    verdict
}

impl Verdict {
    fn compare(&mut self, truth: &Impulse<'_>, own: &Impulse<'_>, band: Option<Band>) {
        let [truth, own] = [truth, own].map(|impulse| {
            let figures = impulse.measure(band, Wanted::KEY);
            [figures.t30_s, figures.c80_db, figures.level_db]
                .map(|figure| figure.value().unwrap_or(f64::INFINITY))
        });
        let errors = [100.0 * (own[0] / truth[0] - 1.0), own[1] - truth[1], own[2] - truth[2]];
        for ((error, worst), (name, limit)) in errors.into_iter().zip(&mut self.errors).zip(FIGURES)
        {
            *worst = worst.max(error.abs());
            if error.abs() > limit || error.is_nan() {
                let place =
                    band.map_or("all frequencies".into(), |band| format!("{} Hz", band.nominal_hz));
                self.faults.push(format!("{name}: {error:+.2} at {place}"));
            }
        }
        self.judged_bands += 1;
    }
}

/// Whether a warning says that the octave is missing, or has too little range.
fn is_named(measurement: &Measurement, band: Band) -> bool {
    let (found, rate) = (&measurement.found, f64::from(measurement.rate_hz));
    let lacks =
        found.assessment.octaves.iter().any(|octave| octave.band == band && octave.limit.is_some());
    lacks || band.low_hz < found.band.start * rate || band.high_hz > found.band.end * rate
}

/// By what is known of the chain, and not by what was measured.
fn is_deserved(
    warning: &str,
    chain: &Chain,
    truth: &Impulse<'_>,
    measurement: &Measurement,
) -> bool {
    let (rate, background) = (truth.rate_hz, chain.background());
    let range_db = |band: Band| {
        let figures = truth.measure(Some(band), Wanted::KEY);
        let t60_s = figures.t30_s.value().unwrap_or(chain.t60_s);
        let in_time = 60.0 * (chain.seconds_after(band.high_hz) - truth.onset_s()) / t60_s;
        // Division spreads the noise, and the decay has its energy in a fourteenth of its T60.
        let noise = spectrum::energy(&band.filter(&background, rate)) / background.len() as f64;
        let floor = noise / (chain.density(band.nominal_hz) * rate * rate);
        let energy = spectrum::energy(&band.filter(truth.samples, rate));
        in_time.min(power_db(energy / (floor * t60_s * rate / 13.8)))
    };
    if warning.contains("starts after") {
        chain.lead_s < 0.0
    } else if warning.contains("stops before") {
        chain.after_s < truth.onset_s()
    } else if warning.contains("of range") {
        let mut lacking =
            measurement.found.assessment.octaves.iter().filter(|octave| octave.limit.is_some());
        lacking.any(|octave| range_db(octave.band) < ENOUGH_RANGE_DB + DOUBT_DB)
    } else {
        false
    }
}
