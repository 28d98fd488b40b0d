//! Finds a level that holds or rises to the end, as that of an unstable loop or a reverse reverb does.

use super::power_db;

/// A rise from next to nothing is a new sound, and has no rate.
const MAX_STEP_DB: f64 = 30.0;
const MIN_STEP_DB: f64 = 0.1;
const MIN_HELD_S: f64 = 4.0;

/// The energy in each of the last three quarters of `powers`.
pub(super) fn last_quarters(powers: &[f64]) -> [f64; 3] {
    let quarter = powers.len() / 4;
    [3, 2, 1].map(|back| powers[powers.len() - back * quarter..][..quarter].iter().sum())
}

/// The smaller of the rises between those quarters, if the level rises through them.
pub(super) fn step_db(powers: &[f64]) -> Option<f64> {
    let [second, third, fourth] = last_quarters(powers);
    let steps = [power_db(third / second), power_db(fourth / third)];
    steps.iter().all(|step| (0.0..MAX_STEP_DB).contains(step)).then(|| steps[0].min(steps[1]))
}

/// Whether the level falls by under 1 dB through those quarters, and for too long to be a gate's.
pub(super) fn is_held(powers: &[f64], rate_hz: f64) -> bool {
    let [second, _, fourth] = last_quarters(powers);
    powers.len() as f64 > MIN_HELD_S * rate_hz && power_db(second / fourth) < 1.0
}

/// In dB a second, if the rise is more than noise of this bandwidth shows by chance.
pub(super) fn rate(powers: &[f64], width_hz: f64, rate_hz: f64) -> Option<f64> {
    let quarter_s = (powers.len() / 4) as f64 / rate_hz;
    let by_chance_db = power_db(1.0 + 3.0 / (width_hz * quarter_s).sqrt());
    step_db(powers).filter(|&step_db| step_db > by_chance_db + MIN_STEP_DB)?;
    let [second, _, fourth] = last_quarters(powers);
    Some(power_db(fourth / second) / (2.0 * quarter_s))
}
