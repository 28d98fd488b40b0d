//! The residuals of a fit in each octave, in just-noticeable differences.

use std::ops::RangeInclusive;

use velour_acoustics::measure::{Band, Figure, Figures, Impulse, Wanted};

/// The logarithm of a just-noticeable ratio of decay times. That of a level is 1 dB.
pub const DECAY_STEP: f64 = 0.05;
/// The octaves that a fit is judged in. The others count for less.
const JUDGED_HZ: RangeInclusive<f64> = 125.0..=8000.0;
const OTHERS_WEIGHT: f64 = 0.2;
/// What it costs to lack a figure that the reference has.
const MISSING: f64 = 8.0;

/// Each is positive where the imitation has too much, and 0 where the reference has no figure.
#[derive(Clone, Copy, Debug)]
pub struct Errors {
    pub decay: f64,
    pub level: f64,
}

pub fn is_judged(band: Band) -> bool {
    JUDGED_HZ.contains(&band.nominal_hz)
}

/// For each of the octaves of `targets`.
pub fn errors(targets: &[Figures], fitted: &[f64], rate_hz: f64) -> Vec<Errors> {
    let impulse = Impulse::new(fitted, rate_hz);
    let jobs = targets.iter().filter_map(|target| Some((impulse, target.band?))).collect();
    let compare = |(target, own): (&Figures, Figures)| {
        let weight = if target.band.is_some_and(is_judged) { 1.0 } else { OTHERS_WEIGHT };
        let excess = |own: Figure, wanted: Figure| {
            wanted.value().map_or(0.0, |wanted| own.value().map_or(MISSING, |own| own - wanted))
        };
        Errors {
            decay: weight * decay_error(target, &own),
            level: weight * excess(own.level_db, target.level_db),
        }
    };
    let wanted = Wanted { energy_ratios: false, ..Wanted::KEY };
    targets.iter().zip(Figures::of_each(jobs, wanted)).map(compare).collect()
}

/// Over the longest span that the reference has.
fn decay_error(target: &Figures, own: &Figures) -> f64 {
    let spans = [(target.t30_s, own.t30_s), (target.t20_s, own.t20_s), (target.edt_s, own.edt_s)];
    let found = spans.into_iter().find_map(|(wanted, own)| Some((wanted.value()?, own.value())));
    match found {
        None => 0.0,
        Some((_, None)) => MISSING,
        // The shorter spans only stand in for T30.
        Some((wanted, Some(own))) => {
            (own / wanted).ln() / DECAY_STEP
                * if target.t30_s.value().is_some() { 1.0 } else { 0.3 }
        }
    }
}
