//! The Ehrlich–Aberth iteration: Newton's method on each root, with all the others divided out.
//! Schlecht and Habets apply it to FDNs in "Modal Decomposition of Feedback Delay Networks".

use super::multipole::MultipoleTree;
use crate::Complex;
use crate::feedback::{Characteristic, Feedback};
use crate::workers::{Workers, in_runs};

const RUN: usize = 64;
/// Rounding in the phase of a delay moves a root by a tenth of this.
const SMALLEST_STEP: f64 = 1e-14;
/// A step has no value at a root, which has a pivot under this, and at a pole or zero of a filter.
const SINGULAR: f64 = 1e-14;
/// Near a simple root, a step shrinks the error by about its length times the sum over the others.
const CONTRACTION: f64 = 1e-7;
/// A repeated root is approached slowly, and noise may end that. This many iterations show it.
const PATIENCE: u32 = 25;
/// Steps towards a root of multiplicity m are 2/m of the distance that is left.
const ERROR_IN_STEPS: f64 = 64.0;

#[derive(Clone, Copy, Debug)]
pub struct Root {
    pub z: Complex,
    /// An estimate of its distance from the true root, on the safe side.
    pub error: f64,
}

struct Estimate {
    z: Complex,
    shortest_step: f64,
    idle_iterations: u32,
}

pub struct Aberth<'a> {
    feedback: &'a Feedback,
    order: f64,
    /// How many roots are not looked for, and are taken to be at the origin.
    at_origin: f64,
    moving: Vec<Estimate>,
    pub roots: Vec<Root>,
    /// The first so many of `roots`.
    settled: (usize, MultipoleTree),
}

impl<'a> Aberth<'a> {
    pub fn new(feedback: &'a Feedback, starts: Vec<Complex>, at_origin: f64) -> Self {
        let estimate = |z| Estimate { z, shortest_step: f64::INFINITY, idle_iterations: 0 };
        Self {
            feedback,
            order: feedback.order() as f64,
            at_origin,
            moving: starts.into_iter().map(estimate).collect(),
            roots: Vec::new(),
            settled: (0, MultipoleTree::new(Vec::new())),
        }
    }

    /// How many roots are still being looked for.
    pub fn remaining(&self) -> usize {
        self.moving.len()
    }

    pub fn iterate(&mut self, workers: &impl Workers) {
        let positions = |roots: &[Root]| roots.iter().map(|root| root.z).collect::<Vec<_>>();
        // The tree of settled roots is rebuilt only as often as that pays.
        if self.roots.len() - self.settled.0 > 2 * self.moving.len() {
            self.settled = (self.roots.len(), MultipoleTree::new(positions(&self.roots)));
        }
        let mut recent = positions(&self.roots[self.settled.0..]);
        recent.extend(self.moving.iter().map(|estimate| estimate.z));
        let recent = MultipoleTree::new(recent);
        let steps = in_runs(workers, &self.moving, RUN, |run| {
            let points: Vec<Complex> = run.iter().map(|estimate| estimate.z.ln()).collect();
            let step =
                |(&Estimate { z, shortest_step, .. }, value): (&Estimate, Characteristic)| {
                    let others = recent.sum(z) + self.settled.1.sum(z) + self.at_origin / z;
                    let step = (value.log_slope / z - others).inv();
                    let is_root =
                        value.smallest_pivot < SINGULAR || shortest_step * self.order < 1e-3;
                    let instead = if is_root { Complex::ZERO } else { z * Complex::I / self.order };
                    (if step.is_finite() { step } else { instead }, others.norm())
                };
            run.iter().zip(self.feedback.characteristic(&points)).map(step).collect()
        });
        let mut steps = steps.into_iter();
        self.moving.retain_mut(|estimate| {
            let Some((step, others)) = steps.next() else { return true };
            let length = step.norm() / estimate.z.norm();
            // A step of more than half the radius is no estimate of anything.
            estimate.z -= step * (0.5 / length).min(1.0);
            let is_idle = length >= estimate.shortest_step && length * self.order < 1e-2;
            estimate.idle_iterations = if is_idle { estimate.idle_iterations + 1 } else { 0 };
            estimate.shortest_step = estimate.shortest_step.min(length);
            let error = if length * (self.order + others) < CONTRACTION {
                SMALLEST_STEP
            } else if length < SMALLEST_STEP || estimate.idle_iterations >= PATIENCE {
                ERROR_IN_STEPS * length.max(SMALLEST_STEP)
            } else {
                return true;
            };
            self.roots.push(Root { z: estimate.z, error });
            false
        });
    }
}
