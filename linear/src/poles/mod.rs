//! Finds the poles of one feedback loop.

mod aberth;
mod multipole;

use std::f64::consts::{PI, TAU};

use self::aberth::Aberth;
pub use self::aberth::Root;
use crate::Complex;
use crate::feedback::Feedback;
use crate::workers::{OneThread, Workers};

/// A root that is repeated 64 times takes about 700.
const MAX_ITERATIONS: usize = 3000;
/// With a smaller pivot, the determinant has under seven digits.
const MIN_PIVOT: f64 = 1e-9;
/// The logarithm of the radius within which any root counts as being at the origin.
const MIN_LOG_RADIUS: f64 = -20.0;
/// No ratio of small whole numbers, so that no point falls on a comb's root or on the real axis.
const OFFSET: f64 = 0.381_966;
/// How many times a search evaluates each root, as a rule.
pub const TYPICAL_ITERATIONS: f64 = 12.0;

pub struct Poles {
    pub roots: Vec<Root>,
    /// If the loop has more roots, they are within the radius that has this logarithm.
    pub log_radius_of_rest: Option<f64>,
}

/// Every pole that f64 can tell from the origin. `go_on` is given the number of roots that have been
/// found and of those that remain, and can end the search.
pub fn all(
    feedback: &Feedback,
    workers: &impl Workers,
    mut go_on: impl FnMut(usize, usize) -> bool,
) -> Option<Poles> {
    let (log_radius, inside) = unresolved(feedback)?;
    let starts = starting_points(feedback, inside, log_radius);
    let mut search = Aberth::new(feedback, starts, inside as f64);
    for _ in 0..MAX_ITERATIONS {
        if search.remaining() == 0 {
            let log_radius_of_rest = (inside > 0).then_some(log_radius);
            return Some(Poles { roots: search.roots, log_radius_of_rest });
        }
        go_on(search.roots.len(), search.remaining()).then_some(())?;
        search.iterate(workers);
    }
    None
}

/// Some of the poles near a frequency, from `count` starting points just outside the unit circle.
pub fn near(feedback: &Feedback, radians: f64, count: usize) -> Vec<Root> {
    const ITERATIONS: usize = 40;
    let order = feedback.order();
    let (count, spacing) = (count.min(order), TAU / order as f64);
    let start = |index: usize| {
        let place = index as f64 - count as f64 / 2.0 + OFFSET;
        Complex::new(spacing / 4.0, radians + place * spacing).exp()
    };
    // Seen from the ring, the other roots pull as half their number at the origin would.
    let others = (order - count) as f64 / 2.0;
    let mut search = Aberth::new(feedback, (0..count).map(start).collect(), others);
    for _ in 0..ITERATIONS {
        if search.remaining() > 0 {
            search.iterate(&OneThread);
        }
    }
    search.roots
}

fn circle(log_radius: f64, count: usize) -> Vec<Complex> {
    let point = |index| Complex::new(log_radius, TAU * (index as f64 + OFFSET) / count as f64);
    (0..count).map(point).collect()
}

/// The logarithm of the least radius at which the determinant can be trusted, and how many roots lie
/// within it. If A is singular, the determinant cancels once the delays' gains are large.
fn unresolved(feedback: &Feedback) -> Option<(f64, usize)> {
    let is_trusted = |log_radius: f64| {
        let values = feedback.characteristic(&circle(log_radius, 4));
        values.iter().all(|value| value.smallest_pivot > MIN_PIVOT && value.log_slope.is_finite())
    };
    let (mut trusted, mut next) = (0.0, -1.0 / feedback.order() as f64);
    while trusted > MIN_LOG_RADIUS && is_trusted(next) {
        (trusted, next) = (next, (1.5 * next).max(MIN_LOG_RADIUS));
    }
    // The argument principle. A root near the circle slows the trapezoidal rule down.
    let mean = |log_radius: f64, count: usize| {
        let values = feedback.characteristic(&circle(log_radius, count));
        values.iter().map(|value| value.log_slope).sum::<Complex>() / count as f64
    };
    for count in [4, 32, 256, 2048] {
        for log_radius in [trusted, 0.8 * trusted, 0.6 * trusted] {
            let means = [mean(log_radius, count), mean(log_radius, count + 3)];
            let whole = means[0].re.round();
            if log_radius < 0.0 && means.iter().all(|mean| (mean - whole).norm() < 0.02) {
                return Some((log_radius, (whole as usize).min(feedback.order())));
            }
        }
    }
    None
}

/// Evenly spaced in angle, at the radius that has half of the roots near that angle inside it.
fn starting_points(feedback: &Feedback, inside: usize, min_log_radius: f64) -> Vec<Complex> {
    const PROBES: usize = 4;
    let count = feedback.order() - inside;
    let sectors = (count / 256).clamp(1, 48);
    let half = inside as f64 + count as f64 / 2.0;
    let median_log_radius = |sector: usize| {
        // Bisects in units of the roots' spacing near the unit circle, and by ratios far from it.
        let unwarp = |warped: f64| warped.sinh() / count as f64;
        let [mut low, mut high] = [min_log_radius, 5.0].map(|end| (end * count as f64).asinh());
        for _ in 0..10 {
            let middle = (low + high) / 2.0;
            let angle = |probe: usize| (sector * PROBES + probe) as f64 + OFFSET;
            let probe =
                |probe| Complex::new(unwarp(middle), PI * angle(probe) / (sectors * PROBES) as f64);
            let values = feedback.characteristic(&std::array::from_fn::<_, PROBES, _>(probe));
            let above = values.iter().filter(|value| value.log_slope.re > half).count();
            *(if 2 * above >= PROBES { &mut high } else { &mut low }) = middle;
        }
        unwarp(high)
    };
    let radii: Vec<f64> = (0..sectors).filter(|_| count > 0).map(median_log_radius).collect();
    let start = |point: Complex| {
        let place = ((PI - (point.im - PI).abs()) / PI * sectors as f64 - 0.5).max(0.0);
        let [before, after] = [0, 1].map(|next| radii[(place as usize + next).min(sectors - 1)]);
        // Starting points on the roots' own circle could not leave it.
        (point + before + (after - before) * place.fract() + 0.5 / count as f64).exp()
    };
    circle(0.0, count).into_iter().map(start).collect()
}
