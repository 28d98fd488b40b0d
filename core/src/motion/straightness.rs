//! Whether a straight line between two programs' settings is near enough to what lies between.

use super::stand_ins;
use super::survey::{is_same, is_wired_alike};
use crate::Program;
use crate::circuit::Recipe;
use crate::reload::FADE_S;

/// A setting that goes in steps takes this long for one.
const STEP_S: f64 = 0.01;

/// How far from a line some settings may be, and the shortest line that is worth it.
struct Fineness {
    /// Relative to the setting, or to `least` if that is more.
    error: f64,
    least: f64,
    shortest_s: f64,
}

/// A gain is heard as it is. Two in series stay within −60 dB.
const GAINS: Fineness = Fineness { error: 2e-4, least: 1e-3, shortest_s: 0.0 };
const TUNINGS: Fineness = Fineness { error: 3e-3, least: 1e-2, shortest_s: 0.001 };
/// In samples: more than a time that the patch rounds is off by.
const DELAY_ERROR: f64 = 0.6;
const SHORTEST_DELAY_LINE_S: f64 = 0.005;

/// `programs` are those at the start, at `share` of the way, and at the end, `seconds` later.
pub fn is_straight(programs: [&Program; 3], share: f64, seconds: f64) -> bool {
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
        (0..from.settings.len()).all(|setting| {
            let [a, actual, b] = [&from, &between, &to].map(|mobility| mobility.settings[setting]);
            let (error, size) = ((a + share * (b - a) - actual).abs(), a.abs().max(b.abs()));
            let is_step = (actual == a || actual == b) && seconds <= STEP_S;
            is_step
                || match setting < from.times() {
                    true => error <= DELAY_ERROR || seconds <= SHORTEST_DELAY_LINE_S,
                    false => {
                        error <= fineness.error * size.max(fineness.least)
                            || seconds <= fineness.shortest_s
                    }
                }
        })
    };
    (0..first.circuit().parts.len()).all(is_part_straight)
}
