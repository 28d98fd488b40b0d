//! Whether a straight line between two programs' settings is near enough to what lies between.

use super::stand_ins;
use super::survey::{is_same, is_wired_alike};
use crate::Program;
use crate::circuit::Recipe;
use crate::reload::FADE_S;

/// How far from a line some settings may be, and the shortest line that is worth it.
struct Fineness {
    /// Relative to the setting, or to `least` if that is more.
    error: f64,
    least: f64,
    shortest_s: f64,
    /// A setting goes in a step if its middle is within this share of the way from either end.
    step: f64,
    /// How long a step may take.
    step_s: f64,
}

/// A gain is heard as it is. Two in series stay within −60 dB.
const GAINS: Fineness =
    Fineness { error: 2e-4, least: 1e-3, shortest_s: 0.0, step: 0.0, step_s: 0.01 };
const TUNINGS: Fineness =
    Fineness { error: 1e-3, least: 1e-2, shortest_s: 0.001, step: 0.1, step_s: 0.05 };
/// In samples: more than a time that the patch rounds is off by.
const DELAY_ERROR: f64 = 0.6;
const SHORTEST_DELAY_LINE_S: f64 = 0.005;

/// `programs` are those at the start, in the middle, and at the end, `seconds` later.
pub fn is_straight(programs: [&Program; 3], seconds: f64) -> bool {
    let [first, middle, last] = programs;
    if ![middle, last].iter().all(|other| is_wired_alike(first.circuit(), other.circuit())) {
        return seconds <= FADE_S;
    }
    let is_part_straight = |index: usize| {
        if [middle, last].iter().all(|other| is_same(first, index, other, index)) {
            return true;
        }
        let mobilities =
            programs.map(|program| stand_ins::mobility(&program.circuit().parts[index]));
        let [Some(from), Some(between), Some(to)] = mobilities else { return seconds <= FADE_S };
        if from.form != between.form || from.form != to.form {
            return seconds <= FADE_S;
        }
        let fineness = match from.recipe {
            Recipe::Sums(_) | Recipe::Matrix(_) | Recipe::Levels => GAINS,
            _ => TUNINGS,
        };
        let triple =
            |setting: usize| [&from, &between, &to].map(|mobility| mobility.settings[setting]);
        let error = |[a, actual, b]: [f64; 3]| (a.midpoint(b) - actual).abs();
        let (times, mut others) =
            (0..from.times(), (from.times()..from.settings.len()).map(triple));
        let are_times_straight = seconds <= SHORTEST_DELAY_LINE_S
            || times.map(triple).all(|time| error(time) <= DELAY_ERROR);
        let is_near = |setting @ [_, actual, _]: [f64; 3]| {
            error(setting) <= fineness.error * actual.abs().max(fineness.least)
        };
        let is_step = |setting @ [a, actual, b]: [f64; 3]| {
            !is_near(setting)
                && (actual - a).abs().min((actual - b).abs()) <= fineness.step * (b - a).abs()
        };
        are_times_straight
            && (seconds <= fineness.shortest_s
                || (seconds <= fineness.step_s && others.clone().any(is_step))
                || others.all(is_near))
    };
    (0..first.circuit().parts.len()).all(is_part_straight)
}
