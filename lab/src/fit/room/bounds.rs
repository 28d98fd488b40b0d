//! Each parameter's initial value and bounds, and the regularisation that keeps it near there and
//! smooth over octaves.

use std::f64::consts::LN_10;
use std::ops::RangeInclusive;

use velour_acoustics::measure::power_db;

use super::layout::{FitParam, OctaveParams, RoomLayout, amplitude, level_db};
use super::metrics::OctaveTarget;
use crate::fit::octaves::filled;

/// Where the quick network's decay time and its layers start, against the slow one.
const QUICK_DB: f64 = -9.0;
const LAYER_DB: f64 = -8.0;
/// A tail that starts after a longer fall than this is as good as silent.
const MAX_FALL_DB: f64 = 80.0;
/// With less of the recording, the early part is mostly random.
const MOSTLY_RANDOM_S: f64 = 0.02;

#[derive(Clone)]
pub struct ParamBounds {
    pub start: f64,
    pub range: RangeInclusive<f64>,
    /// The distance from `start` that costs as much as an error of 1.
    pub slack: f64,
    /// The same for a step from the octave below, beyond that between their starts.
    pub step_slack: f64,
}

/// For each octave, those of each parameter. `decays_s` are the room's late slopes.
pub fn of(
    layout: &RoomLayout,
    targets: &[OctaveTarget],
    decays_s: &[f64],
) -> Vec<Vec<ParamBounds>> {
    let colours_db = |channel: usize| {
        let colour_db = |(target, decay_s): (&OctaveTarget, &f64)| {
            let room = &target.room.channels[channel];
            let late_db = room.level_db? - power_db(1.0 + 10f64.powf(room.clarity_db? / 10.0));
            let since_db = (60.0 * layout.early.extra_s() / decay_s).min(MAX_FALL_DB);
            Some(late_db - since_db - power_db(decay_s / (6.0 * LN_10)))
        };
        filled(&targets.iter().zip(decays_s).map(colour_db).collect::<Vec<_>>())
    };
    // Random reflections have the room's levels only on average, and the handover of a long early part
    // reaches more of it.
    let is_random = layout.early.recorded_s < MOSTLY_RANDOM_S;
    let is_long = layout.early.extra_s() > 0.0;
    let bounds = |octave: usize, param: FitParam| {
        let decay_db = level_db(decays_s[octave]);
        let (start, below, above, slack, step_slack) = match param {
            FitParam::Slow => (decay_db, 9.0, 6.0, 3.0, 6.0),
            FitParam::Quick => (decay_db + QUICK_DB, 21.0, 9.0, 6.0, 8.0),
            FitParam::Early { .. } if is_random => (0.0, 9.0, 9.0, 1.5, 4.0),
            FitParam::Handover { .. } if is_long => (0.0, 9.0, 9.0, 1.5, 4.0),
            FitParam::Early { .. } => (0.0, 3.0, 3.0, 0.4, 2.0),
            FitParam::Handover { .. } => (0.0, 9.0, 9.0, 2.5, 5.0),
            FitParam::Colour { channel } => {
                let start = colours_db(channel).map_or(-100.0, |colours| colours[octave]);
                (start, 45.0, 15.0, 25.0, 12.0)
            }
            FitParam::Layer { .. } => (LAYER_DB, 22.0, 48.0, 25.0, 15.0),
            FitParam::Side { .. } => (0.0, 40.0, 40.0, 30.0, 20.0),
            FitParam::Tilt { .. } => (0.0, 15.0, 15.0, 3.0, 6.0),
            FitParam::Third { .. } => (0.0, 18.0, 18.0, 5.0, f64::INFINITY),
        };
        ParamBounds { start, range: start - below..=start + above, slack, step_slack }
    };
    let of_octave = |(octave, target): (usize, &OctaveTarget)| {
        let params = layout.params(!target.thirds.is_empty());
        params.into_iter().map(|param| bounds(octave, param)).collect()
    };
    targets.iter().enumerate().map(of_octave).collect()
}

/// Settings with one slope and with two, which all have the room's late energy. A search that starts
/// with one slope where there are two may give each network the other's work.
pub fn guesses(params: &[FitParam], bounds: &[Vec<ParamBounds>]) -> Vec<OctaveParams> {
    let guess = |(quicker_db, louder_db): (f64, f64)| {
        let quick_share =
            amplitude(2.0 * (LAYER_DB + louder_db)) * amplitude(QUICK_DB - quicker_db);
        let value = |(param, bounds): (&FitParam, &ParamBounds)| {
            bounds.start
                + match param {
                    FitParam::Quick => -quicker_db,
                    FitParam::Layer { layer: 0, .. } => louder_db,
                    FitParam::Colour { .. } => -power_db(1.0 + quick_share),
                    _ => 0.0,
                }
        };
        bounds.iter().map(|octave| params.iter().zip(octave).map(value).collect()).collect()
    };
    let louder = |quicker_db: f64| (0..12).map(move |step| (quicker_db, 4.0 * f64::from(step)));
    [-3.0, 0.0, 3.0, 6.0, 10.0].into_iter().flat_map(louder).map(guess).collect()
}

/// Settings whose later layers are loud, for a decay that swells or steps. No small step leads there
/// from [`guesses`], in which those layers are too faint to matter.
pub fn restarts(params: &[FitParam], bounds: &[Vec<ParamBounds>]) -> Vec<OctaveParams> {
    let restart = |(slower_db, louder_db): (f64, f64)| {
        let value = |(param, bounds): (&FitParam, &ParamBounds)| {
            bounds.start
                + match param {
                    FitParam::Slow => -louder_db / 8.0,
                    FitParam::Quick => slower_db,
                    FitParam::Layer { layer: 1.., .. } => louder_db,
                    FitParam::Colour { .. } => -louder_db / 2.0,
                    _ => 0.0,
                }
        };
        bounds.iter().map(|octave| params.iter().zip(octave).map(value).collect()).collect()
    };
    [(6.0, 12.0), (0.0, 18.0), (3.0, 24.0)].map(restart).into()
}
