//! Decides the stability of one linear loop: by a proof, by a pole that grows, or from all its poles.

use std::f64::consts::PI;

use super::peak_gain::{Band, PeakGain};
use super::small_gain;
use super::verdict::{Growth, Stability, TOLERANCE};
use crate::Complex;
use crate::cascade::section_poles;
use crate::feedback::Feedback;
use crate::poles::{self, Root, TYPICAL_ITERATIONS};
use crate::workers::OneThread;

/// Counted work, in nanoseconds on a desktop CPU. No clock is read, so a verdict is repeatable.
pub struct Budget(pub f64);

/// A loop whose poles cost less than this has them all found, to name the one that grows fastest.
const CHEAP: f64 = 25e6;

/// A pivot that is zero but for rounding.
const SINGULAR: f64 = 1e-13;

/// `None` if the budget does not decide it.
pub fn decide(feedback: &Feedback, rate_hz: f64, budget: &mut Budget) -> Option<Stability> {
    let point_work = feedback.work() + 1000.0;
    let work_of_all = TYPICAL_ITERATIONS * feedback.order() as f64 * point_work;
    let mut prove = |log_radius: f64| {
        let floor = budget.0 - (0.1 * budget.0).min(work_of_all.max(5e6));
        small_gain::prove(feedback, log_radius, &mut |work| {
            budget.0 -= work;
            budget.0 > floor
        })
    };
    let Err(marginal) = prove(-TOLERANCE) else { return Some(Stability::Stable) };
    let growth = prove(TOLERANCE);

    let count = ((1e6 / point_work) as usize).clamp(4, 32);
    let mut sampled = |frequencies: &[f64]| -> Vec<Root> {
        let work = TYPICAL_ITERATIONS * (count.min(feedback.order()) as f64) * point_work;
        let mut is_affordable = |_: &&f64| {
            budget.0 -= work;
            budget.0 > 0.0
        };
        let affordable = frequencies.iter().take_while(&mut is_affordable);
        affordable.flat_map(|&radians| poles::near(feedback, radians, count)).collect()
    };
    let witnessed = match growth {
        Ok(()) => {
            let is_lossless = |root: &Root| root.z.norm() - root.error > 1.0 - TOLERANCE;
            let has_one = |radians: f64| sampled(&[radians]).iter().any(is_lossless);
            // Poles at 0 Hz and at the Nyquist frequency are often repeated, and slow to converge.
            let ends = feedback.characteristic(&[Complex::ZERO, Complex::new(0.0, PI)]);
            if ends.iter().any(|end| end.smallest_pivot < SINGULAR)
                || [marginal, 0.0, PI].into_iter().any(has_one)
            {
                return Some(Stability::Lossless);
            }
            None
        }
        Err(failure) => fastest(&sampled(&[loudest(feedback), 0.0, failure]), rate_hz, false),
    };
    if work_of_all > if witnessed.is_some() { CHEAP.min(budget.0) } else { budget.0 } {
        return witnessed;
    }
    let all = poles::all(feedback, &OneThread, |_, remaining| {
        budget.0 -= remaining as f64 * point_work;
        budget.0 > -work_of_all
    });
    all.and_then(|all| of_poles(&all.roots, rate_hz, growth.is_ok())).or(witnessed)
}

/// The verdict on a system that has these poles and no others, unless their errors leave it open.
/// It `is_bounded` if that has been proved in another way.
pub fn of_poles(roots: &[Root], rate_hz: f64, is_bounded: bool) -> Option<Stability> {
    let reach = roots.iter().map(|root| root.z.norm() + root.error).fold(0.0, f64::max);
    match reach - 1.0 {
        excess if excess < -TOLERANCE => Some(Stability::Stable),
        excess if excess <= TOLERANCE => {
            (is_bounded || !has_repeated_marginal(roots)).then_some(Stability::Lossless)
        }
        _ => fastest(roots, rate_hz, true),
    }
}

/// A repeated pole on the unit circle may grow as n does. Rounding splits one by about 1e-8.
fn has_repeated_marginal(roots: &[Root]) -> bool {
    const SPLIT: f64 = 1e-6;
    let marginal = roots.iter().filter(|root| root.z.norm() > 1.0 - TOLERANCE - root.error);
    // With the seam at an angle that no comb has.
    let mut angles: Vec<f64> = marginal.map(|root| (root.z * Complex::cis(1.0)).arg()).collect();
    angles.sort_by(f64::total_cmp);
    angles.windows(2).any(|pair| pair[1] - pair[0] < SPLIT)
}

/// Of the poles that are surely outside the unit circle. Among equals, it names the lowest.
fn fastest(roots: &[Root], rate_hz: f64, is_fastest: bool) -> Option<Stability> {
    let growing = || roots.iter().filter(|root| root.z.norm() - root.error > 1.0 + TOLERANCE);
    let nepers = growing().map(|root| root.z.ln().re).max_by(f64::total_cmp)?;
    let equals = growing().filter(|root| root.z.ln().re >= nepers * (1.0 - 1e-6) - root.error);
    let angle = |root: &Root| Some(root.z.arg().abs()).filter(|&angle| angle > root.error);
    let radians = equals.map(|root| angle(root).unwrap_or(0.0)).fold(PI, f64::min);
    Some(Stability::Unstable(Growth {
        frequency_hz: radians / (2.0 * PI) * rate_hz,
        db_per_s: 20.0 * nepers * std::f64::consts::LOG10_E * rate_hz,
        is_fastest,
    }))
}

/// The frequency at which the branches have the most gain, where the fastest growth is likely to be.
fn loudest(feedback: &Feedback) -> f64 {
    const STEPS: i32 = 96;
    let branches: Vec<PeakGain> =
        feedback.branches.iter().map(|branch| PeakGain::new(branch, 0.0)).collect();
    let power = |&radians: &f64| -> f64 {
        let band = Band::new(radians, radians);
        branches.iter().map(|branch| branch.within(&band).powi(2)).sum()
    };
    let sections = feedback.branches.iter().flat_map(|branch| &branch.sections);
    let resonances = sections.flat_map(section_poles).filter(|pole| pole.im > 0.0);
    let grid = (0..STEPS).map(|step| PI * 0.92f64.powi(step));
    let candidates = grid.chain(resonances.take(STEPS as usize).map(|pole| pole.arg()));
    let scored = candidates.map(|radians| (power(&radians), radians));
    scored.max_by(|one, other| one.0.total_cmp(&other.0)).map_or(0.0, |best| best.1)
}
