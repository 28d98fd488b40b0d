//! Exact derivatives of the transfer matrix by a system's coefficients, by the adjoint method.
//!
//! A change in an edge changes the output by the signal at the edge's start, times the change, times
//! the transfer from its end to the output. Solving the transposed graph gives that last factor for
//! every edge at once.

use fearless_simd::{Level, dispatch};

use crate::Complex;
use crate::cascade::{Cascade, Points, denominator, fir_at};
use crate::flow_graph::Edge;
use crate::lanes::{LANES, Lanes};
use crate::system::{LinearSystem, RUN, Solver, on_unit_circle};
use crate::workers::{Workers, in_runs};

impl LinearSystem {
    /// Each edge's gain, its FIRs' taps and its sections' five numbers.
    pub fn coefficients(&self) -> Vec<f64> {
        let mut all = Vec::new();
        for Edge { cascade, .. } in &self.graph.edges {
            all.push(cascade.gain);
            all.extend(cascade.firs.iter().flatten().map(|pulse| pulse.gain));
            all.extend(cascade.sections.iter().flat_map(|own| own.b.into_iter().chain(own.a)));
        }
        all
    }

    /// Whether the two differ only in their coefficients.
    pub fn has_structure_of(&self, other: &Self) -> bool {
        let shape = |Edge { from, to, cascade }: &Edge| {
            let ages = |pulses: &Vec<velour_core::circuit::Pulse<f64>>| {
                pulses.iter().map(|pulse| pulse.age).collect::<Vec<_>>()
            };
            let firs: Vec<_> = cascade.firs.iter().map(ages).collect();
            (*from, *to, cascade.delay, firs, cascade.sections.len())
        };
        self.graph.edges.iter().map(shape).eq(other.graph.edges.iter().map(shape))
    }

    /// The derivative of the frequency response along each of the `directions`, which list the
    /// coefficients that change with their slopes. The order is (frequency, output, input, direction).
    pub fn derivatives(
        &self,
        cycles: &[f64],
        directions: &[Vec<(usize, f64)>],
        workers: &impl Workers,
    ) -> Vec<Complex> {
        let Some(adjoint) = Self::of(self.graph.transposed()) else { return Vec::new() };
        let points = on_unit_circle(cycles);
        in_runs(workers, &points, RUN, |run| self.derivatives_at(&adjoint, run, directions))
    }

    fn derivatives_at(
        &self,
        adjoint: &Self,
        run: &[Complex],
        directions: &[Vec<(usize, f64)>],
    ) -> Vec<Complex> {
        let (inputs, outputs) = (self.inputs(), self.outputs());
        let ((mut forward, mut backward), mut transfers) = Default::default();
        let (mut slopes, mut sums, mut results) = (Vec::new(), Vec::new(), Vec::new());
        dispatch!(Level::new(), _ => for group in run.chunks(LANES) {
            let points = Points::new(Lanes::padded(group));
            self.evaluate_branches(&points, &mut transfers);
            self.solve_each_input(&transfers, &mut forward);
            adjoint.solve_each_input(&transfers, &mut backward);
            self.edge_slopes(&points, &mut slopes);
            sums.clear();
            for entry in 0..outputs * inputs {
                for direction in directions {
                    let mut sum = Lanes::ZERO;
                    for &(coefficient, rate) in direction {
                        let (from, to, slope) = slopes[coefficient];
                        let onwards = backward.values[to * outputs + entry / inputs];
                        sum += forward.values[from * inputs + entry % inputs] * slope * onwards * rate;
                    }
                    sums.push(sum);
                }
            }
            for lane in 0..group.len() {
                results.extend(sums.iter().map(|sum| sum.lane(lane)));
            }
        });
        results
    }

    /// The gradient by the coefficients of Re Σ w H, where H is an output's response to an impulse in
    /// all inputs. The `weights` w are in the order (point, output), and the `points` are ln z.
    pub fn gradient(
        &self,
        points: &[Complex],
        weights: &[Complex],
        workers: &impl Workers,
    ) -> Vec<f64> {
        let (count, outputs) = (self.coefficients().len(), self.outputs());
        let Some(adjoint) = Self::of(self.graph.transposed()) else { return vec![0.0; count] };
        let runs: Vec<_> = points.chunks(4 * RUN).zip(weights.chunks(4 * RUN * outputs)).collect();
        let shares = workers.map(&runs, |run| self.gradient_at(&adjoint, run.0, run.1));
        (0..count).map(|index| shares.iter().map(|share| share[index]).sum()).collect()
    }

    fn gradient_at(&self, adjoint: &Self, points: &[Complex], weights: &[Complex]) -> Vec<f64> {
        let (count, outputs) = (self.coefficients().len(), self.outputs());
        let (mut forward, mut backward) = (Solver::default(), Solver::default());
        let (mut transfers, mut slopes, mut sums) =
            (Vec::new(), Vec::new(), vec![Lanes::ZERO; count]);
        dispatch!(Level::new(), _ => for (group, weights) in points.chunks(LANES).zip(weights.chunks(LANES * outputs)) {
            let points = Points::new(Lanes::padded(group));
            let weight = |output: usize, _| {
                Lanes::from_fn(|lane| weights.get(lane * outputs + output).copied().unwrap_or_default())
            };
            self.evaluate_branches(&points, &mut transfers);
            self.solve(&transfers, 1, |_, _| Lanes::ONE, &mut forward);
            adjoint.solve(&transfers, 1, weight, &mut backward);
            self.edge_slopes(&points, &mut slopes);
            for (sum, &(from, to, slope)) in sums.iter_mut().zip(&slopes) {
                *sum += forward.values[from] * slope * backward.values[to];
            }
        });
        sums.iter().map(|sum| sum.re.iter().sum()).collect()
    }

    /// For each coefficient, the ends of its edge and the derivative of that edge's transfer function.
    #[inline(always)]
    fn edge_slopes(&self, points: &Points, slopes: &mut Vec<(usize, usize, Lanes)>) {
        let mut own = Vec::new();
        slopes.clear();
        for &Edge { from, to, ref cascade } in &self.graph.edges {
            if cascade.has_memory() {
                cascade_slopes(cascade, points, &mut own);
                slopes.extend(own.drain(..).map(|slope| (from, to, slope)));
            } else {
                slopes.push((from, to, Lanes::ONE));
            }
        }
    }
}

/// By the product rule. Dividing the whole by one factor would fail at a filter's zeros.
#[inline(always)]
fn cascade_slopes(cascade: &Cascade, points: &Points, slopes: &mut Vec<Lanes>) {
    // Each factor's value, and where its slopes end. They are first multiplied by those before it.
    let mut before = points.delay(cascade.delay);
    slopes.push(before);
    before = before * cascade.gain;
    let mut factors = Vec::with_capacity(cascade.firs.len() + cascade.sections.len());
    for pulses in &cascade.firs {
        let (value, _, exponent) = fir_at::<false>(pulses, points);
        factors.push((value.scaled(exponent.map(f64::exp)), slopes.len()));
        slopes.extend(pulses.iter().map(|pulse| before * points.delay(pulse.age)));
        before = before * factors[factors.len() - 1].0;
    }
    for section in &cascade.sections {
        let inverse = points.quadratic(denominator(section)).recip();
        let (value, once) =
            (points.quadratic(section.b) * inverse, points.quadratic([0.0, 1.0, 0.0]));
        let (by_zeros, by_poles) = (before * inverse, before * inverse * value * once * -1.0);
        factors.push((value, slopes.len()));
        slopes.extend([
            by_zeros,
            by_zeros * once,
            by_zeros * once * once,
            by_poles,
            by_poles * once,
        ]);
        before = before * value;
    }
    let mut after = Lanes::ONE;
    for index in (0..slopes.len()).rev() {
        slopes[index] = slopes[index] * after;
        if let Some((value, _)) = factors.pop_if(|factor| factor.1 == index) {
            after = after * value;
        }
    }
}
