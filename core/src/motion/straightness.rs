//! How far a straight line between two programs' settings is from what lies between.

use super::stand_ins;
use super::survey::{is_same, is_wired_alike};
use crate::Program;
use crate::circuit::{Mobility, Recipe};
use crate::compile::parts_in_loops;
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
    Fineness { error: 2.5e-4, least: 1e-4, shortest_s: 0.0, step: 0.0, step_s: 0.01 };
/// A filter, or a gain that sets a decay.
const TUNINGS: Fineness =
    Fineness { error: 2e-3, least: 1e-2, shortest_s: 0.001, step: 0.1, step_s: 0.05 };
/// In samples: more than a time that the patch rounds is off by.
const DELAY_ERROR: f64 = 0.6;
const SHORTEST_DELAY_LINE_S: f64 = 0.005;

/// How many times too far the middle is from the line, or infinity if the patch is not smooth there
/// and the line too long. `programs` are those at the start, in the middle, and `seconds` later.
pub fn bend(programs: [&Program; 3], seconds: f64) -> f64 {
    let [first, middle, last] = programs;
    let of_fade = if seconds <= FADE_S { 0.0 } else { f64::INFINITY };
    if ![middle, last].iter().all(|other| is_wired_alike(first.circuit(), other.circuit())) {
        return of_fade;
    }
    let in_loops = parts_in_loops(&first.circuit().parts);
    let of_part = |index: usize| {
        if [middle, last].iter().all(|other| is_same(first, index, other, index)) {
            return 0.0;
        }
        match programs.map(|program| stand_ins::mobility(&program.circuit().parts[index])) {
            [Some(from), Some(between), Some(to)]
                if from.form == between.form && from.form == to.form =>
            {
                bend_of([&from, &between, &to], in_loops.contains(&index), seconds)
            }
            _ => of_fade,
        }
    };
    (0..first.circuit().parts.len()).map(of_part).fold(0.0, f64::max)
}

fn bend_of(mobilities: [&Mobility; 3], is_in_loop: bool, seconds: f64) -> f64 {
    let fineness = match mobilities[0].recipe {
        Recipe::Sums(_) | Recipe::Matrix(_) | Recipe::Levels if !is_in_loop => GAINS,
        _ => TUNINGS,
    };
    let (mut of_times, mut of_others, mut has_step) = (0.0f64, 0.0f64, false);
    for setting in 0..mobilities[0].settings.len() {
        let [a, actual, b] = mobilities.map(|mobility| mobility.settings[setting]);
        let error = (a.midpoint(b) - actual).abs();
        if setting < mobilities[0].times() {
            of_times = of_times.max(error / DELAY_ERROR);
        } else {
            let bend = error / (fineness.error * actual.abs().max(fineness.least));
            has_step |= bend > 1.0
                && (actual - a).abs().min((actual - b).abs()) <= fineness.step * (b - a).abs();
            of_others = of_others.max(bend);
        }
    }
    let is_short = seconds <= fineness.shortest_s || (has_step && seconds <= fineness.step_s);
    f64::max(
        if seconds <= SHORTEST_DELAY_LINE_S { 0.0 } else { of_times },
        if is_short { 0.0 } else { of_others },
    )
}
