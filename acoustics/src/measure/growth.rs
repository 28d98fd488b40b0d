//! Finds a level that holds or rises to the end, as that of an unstable loop or a reverse reverb does.

use std::ops::Range;

use super::power_db;
use crate::running_energy::EnergySlice;

/// A rise from next to nothing is a new sound, and has no rate.
const MAX_STEP_DB: f64 = 30.0;
const MIN_STEP_DB: f64 = 0.1;
const MIN_HELD_S: f64 = 4.0;

/// The last three quarters of `length`.
pub(super) fn last_quarters(length: usize) -> [Range<usize>; 3] {
    [3, 2, 1].map(|back| length - back * (length / 4)..length - (back - 1) * (length / 4))
}

/// The energy in each of those.
pub(super) fn in_last_quarters(sound: EnergySlice<'_>) -> [f64; 3] {
    last_quarters(sound.frames()).map(|quarter| sound.slice(quarter).energy())
}

/// The smaller of the rises between those quarters, if the level rises through them.
pub(super) fn step_db([second, third, fourth]: [f64; 3]) -> Option<f64> {
    let steps = [power_db(third / second), power_db(fourth / third)];
    steps.iter().all(|step| (0.0..MAX_STEP_DB).contains(step)).then(|| steps[0].min(steps[1]))
}

/// Whether the level falls by under 1 dB through those quarters, and for too long to be a gate's.
pub(super) fn is_held(sound: EnergySlice<'_>, rate_hz: f64) -> bool {
    let [second, _, fourth] = in_last_quarters(sound);
    sound.frames() as f64 > MIN_HELD_S * rate_hz && power_db(second / fourth) < 1.0
}

/// In dB a second, if the rise is more than noise of this bandwidth shows by chance.
pub(super) fn rate(sound: EnergySlice<'_>, width_hz: f64, rate_hz: f64) -> Option<f64> {
    let quarter_s = (sound.frames() / 4) as f64 / rate_hz;
    let by_chance_db = power_db(1.0 + 3.0 / (width_hz * quarter_s).sqrt());
    step_db(in_last_quarters(sound)).filter(|&step_db| step_db > by_chance_db + MIN_STEP_DB)?;
    let [second, _, fourth] = in_last_quarters(sound);
    Some(power_db(fourth / second) / (2.0 * quarter_s))
}
