//! A linear circuit, and its transfer matrix at any point.

use std::f64::consts::TAU;

use fearless_simd::{Level, dispatch};
use velour_core::{Circuit, Fault};

use crate::Complex;
use crate::cascade::{Points, Transfer};
use crate::feedback::{Feedback, MAX_BRANCHES};
use crate::flow_graph::{CircuitGraph, Edge, FlowGraph};
use crate::lanes::{Equations, LANES, Lanes};
use crate::obstacle::Obstacle;
use crate::workers::{Workers, in_runs};

/// How many points a thread takes at a time.
pub const RUN: usize = 256;

/// Signals times inputs or outputs. Each takes 64 bytes on each thread.
const MAX_UNKNOWNS: usize = 1 << 22;

/// Why a circuit cannot be analysed.
#[derive(Clone, Debug)]
pub enum Refusal {
    Obstacle(Obstacle),
    TooLarge(Fault),
}

/// The part of a circuit that lies between its inputs and its outputs.
#[derive(Clone, Debug)]
pub struct LinearSystem {
    pub(crate) graph: FlowGraph,
    /// In topological order.
    pub(crate) steps: Vec<Step>,
}

/// An edge with no memory.
#[derive(Clone, Copy, Debug)]
pub struct Gain {
    pub from: usize,
    pub to: usize,
    gain: f64,
}

#[derive(Clone, Debug)]
pub enum Step {
    Gain(Gain),
    /// An edge with memory, outside any loop.
    Branch(usize),
    Loop(Box<Loop>),
}

#[derive(Clone, Debug)]
pub struct Loop {
    pub feedback: Feedback,
    /// The edge of each of its branches.
    edges: Vec<usize>,
    gains: Vec<Gain>,
    pub vertices: Vec<usize>,
}

/// The buffers of a solution.
#[derive(Default)]
pub struct Solver {
    /// For each vertex, its value in each of the cases that are solved together.
    pub values: Vec<Lanes>,
    injected: Vec<Lanes>,
    equations: Equations,
}

impl LinearSystem {
    /// It is refused if an output depends on a part that is not linear and time-invariant.
    pub fn new(circuit: &Circuit) -> Result<Self, Refusal> {
        let CircuitGraph { mut graph, parts, opaque } = CircuitGraph::new(circuit, |_| true);
        let is_heard = graph.reached(&graph.outputs, |edge| (edge.to, edge.from));
        let is_fed = graph.reached(&graph.inputs, |edge| (edge.from, edge.to));
        // A modulated delay says more than the oscillator that modulates it.
        let heard = opaque.into_iter().filter(|&vertex| is_heard[vertex]);
        if let Some(vertex) = heard.min_by_key(|&vertex| !is_fed[vertex]) {
            return Err(Refusal::Obstacle(Obstacle::of(circuit, &circuit.parts[parts[vertex]])));
        }
        graph.edges.retain(|edge| is_fed[edge.from] && is_heard[edge.to]);
        let graph = graph.contracted();
        if graph.vertices * graph.inputs.len().max(graph.outputs.len()) > MAX_UNKNOWNS {
            let message = "the patch has too many signals and ports for linear analysis";
            return Err(Refusal::TooLarge(Fault::new(message)));
        }
        Self::of(graph).ok_or_else(|| {
            Refusal::TooLarge(Fault::new(format!(
                "a loop has over {MAX_BRANCHES} delay lines and filters in parallel, the limit of linear analysis"
            )))
        })
    }

    /// `None` if a loop has too many branches.
    pub(crate) fn of(graph: FlowGraph) -> Option<Self> {
        let component = graph.components(|_| true);
        let rank = graph.components(|edge| !edge.cascade.has_memory());
        let place = |edge: &Edge| (component[edge.to], component[edge.from] == component[edge.to]);
        let mut order: Vec<usize> = (0..graph.edges.len()).collect();
        order.sort_by_key(|&index| (place(&graph.edges[index]), rank[graph.edges[index].to]));
        let edge = |index: &usize| &graph.edges[*index];
        let gain = |&Edge { from, to, ref cascade }: &Edge| Gain { from, to, gain: cascade.gain };
        let mut steps = Vec::new();
        for group in order.chunk_by(|one, other| place(edge(one)) == place(edge(other))) {
            let (edges, gains): (Vec<usize>, Vec<usize>) =
                group.iter().partition(|index| edge(index).cascade.has_memory());
            let gains: Vec<&Edge> = gains.iter().map(edge).collect();
            if !place(edge(&group[0])).1 {
                steps.extend(edges.into_iter().map(Step::Branch));
                steps.extend(gains.into_iter().map(gain).map(Step::Gain));
                continue;
            }
            let feedback = Feedback::new(&edges.iter().map(edge).collect::<Vec<_>>(), &gains)?;
            let mut vertices: Vec<usize> = group.iter().map(|index| edge(index).to).collect();
            vertices.dedup();
            let gains = gains.into_iter().map(gain).collect();
            steps.push(Step::Loop(Loop { feedback, edges, gains, vertices }.into()));
        }
        Some(Self { graph, steps })
    }

    pub fn inputs(&self) -> usize {
        self.graph.inputs.len()
    }

    pub fn outputs(&self) -> usize {
        self.graph.outputs.len()
    }

    /// The sum of its delays' lengths and its filters' orders.
    pub fn order(&self) -> usize {
        self.graph.edges.iter().map(|edge| edge.cascade.order()).sum()
    }

    /// What the transfer matrix costs at one point, in nanoseconds on a desktop CPU.
    pub fn work(&self) -> f64 {
        let of_step = |step: &Step| match step {
            Step::Gain(_) => 0.5 * self.inputs() as f64,
            Step::Branch(edge) => 0.5 * self.graph.edges[*edge].cascade.work() as f64,
            Step::Loop(own) => 0.4 * own.feedback.work() + (own.gains.len() * self.inputs()) as f64,
        };
        100.0 + self.steps.iter().map(of_step).sum::<f64>()
    }

    /// The transfer matrix at each of these frequencies in cycles per sample, in the order
    /// (frequency, output, input).
    pub fn frequency_response(&self, cycles: &[f64], workers: &impl Workers) -> Vec<Complex> {
        self.at(&on_unit_circle(cycles), workers)
    }

    /// The group delay in samples at each of these frequencies, in the same order.
    pub fn group_delay(&self, cycles: &[f64], workers: &impl Workers) -> Vec<f64> {
        // The phase's slope along the circle is that of −ln |H| across it. A central difference
        // over this distance has about eight digits, whatever the lengths of the delays.
        let step = 1e-5 / (self.order() + 1000) as f64;
        let [inside, outside] = [-step, step].map(|offset| {
            let points: Vec<Complex> = on_unit_circle(cycles).iter().map(|s| s + offset).collect();
            self.at(&points, workers)
        });
        let slope = |(inside, outside): (Complex, Complex)| (inside / outside).norm().ln();
        inside.into_iter().zip(outside).map(|pair| slope(pair) / (2.0 * step)).collect()
    }

    /// The same at each of these values of ln z.
    pub fn at(&self, points: &[Complex], workers: &impl Workers) -> Vec<Complex> {
        in_runs(workers, points, RUN, |run| self.on_one_thread(run))
    }

    fn on_one_thread(&self, run: &[Complex]) -> Vec<Complex> {
        let cases = self.inputs();
        let (mut solver, mut transfers) = (Solver::default(), Vec::new());
        let mut results = Vec::with_capacity(run.len() * self.outputs() * cases);
        dispatch!(Level::new(), _ => for group in run.chunks(LANES) {
            self.evaluate_branches(&Points::new(Lanes::padded(group)), &mut transfers);
            self.solve_each_input(&transfers, &mut solver);
            for lane in 0..group.len() {
                for &output in &self.graph.outputs {
                    let row = &solver.values[output * cases..][..cases];
                    results.extend(row.iter().map(|value| value.lane(lane)));
                }
            }
        });
        results
    }

    /// Fills in the entry of each edge that has memory.
    #[inline(always)]
    pub(crate) fn evaluate_branches(&self, points: &Points, transfers: &mut Vec<Transfer>) {
        transfers.resize(self.graph.edges.len(), Transfer::default());
        for step in &self.steps {
            let edges = match step {
                Step::Gain(_) => continue,
                Step::Branch(edge) => std::slice::from_ref(edge),
                Step::Loop(own) => &own.edges,
            };
            for &edge in edges {
                transfers[edge] = self.graph.edges[edge].cascade.at::<false>(points);
            }
        }
    }

    /// One case for each input.
    #[inline(always)]
    pub(crate) fn solve_each_input(&self, transfers: &[Transfer], solver: &mut Solver) {
        let one_hot = |input, case| if input == case { Lanes::ONE } else { Lanes::ZERO };
        self.solve(transfers, self.inputs(), one_hot, solver);
    }

    /// Finds the value of every vertex, if each input is given its `level` in each of the `cases`.
    #[inline(always)]
    pub(crate) fn solve(
        &self,
        transfers: &[Transfer],
        cases: usize,
        level: impl Fn(usize, usize) -> Lanes,
        solver: &mut Solver,
    ) {
        solver.values.clear();
        solver.values.resize(self.graph.vertices * cases, Lanes::ZERO);
        for (input, &vertex) in self.graph.inputs.iter().enumerate() {
            for case in 0..cases {
                solver.values[vertex * cases + case] = level(input, case);
            }
        }
        for step in &self.steps {
            match step {
                Step::Gain(gain) => gain.apply(cases, &mut solver.values),
                Step::Branch(index) => {
                    let (edge, value) = (&self.graph.edges[*index], transfers[*index].value());
                    for case in 0..cases {
                        let term = solver.values[edge.from * cases + case] * value;
                        solver.values[edge.to * cases + case] += term;
                    }
                }
                Step::Loop(own) => own.solve(&self.graph, transfers, cases, solver),
            }
        }
    }
}

pub fn on_unit_circle(cycles: &[f64]) -> Vec<Complex> {
    cycles.iter().map(|cycles| Complex::new(0.0, TAU * cycles)).collect()
}

impl Gain {
    #[inline(always)]
    fn apply(&self, cases: usize, values: &mut [Lanes]) {
        for case in 0..cases {
            let term = values[self.from * cases + case] * self.gain;
            values[self.to * cases + case] += term;
        }
    }
}

impl Loop {
    /// Its vertices hold what comes from outside, and are given their whole values.
    #[inline(always)]
    fn solve(&self, graph: &FlowGraph, transfers: &[Transfer], cases: usize, solver: &mut Solver) {
        let Solver { values, injected, equations } = solver;
        injected.clear();
        for &vertex in &self.vertices {
            injected.extend_from_slice(&values[vertex * cases..][..cases]);
        }
        for gain in &self.gains {
            gain.apply(cases, values);
        }
        equations.reshape(self.edges.len(), cases);
        for (row, &edge) in self.edges.iter().enumerate() {
            let (entries, right_sides) = equations.row(row);
            let (value, _) = self.feedback.fill_row(row, &transfers[edge], entries);
            for (side, &input) in
                right_sides.iter_mut().zip(&values[graph.edges[edge].from * cases..])
            {
                *side = value * input;
            }
        }
        equations.solve();
        for (place, &vertex) in self.vertices.iter().enumerate() {
            values[vertex * cases..][..cases].copy_from_slice(&injected[place * cases..][..cases]);
        }
        for (row, &edge) in self.edges.iter().enumerate() {
            let outputs = &mut values[graph.edges[edge].to * cases..];
            for (value, &output) in outputs.iter_mut().zip(&*equations.row(row).1) {
                *value += output;
            }
        }
        for gain in &self.gains {
            gain.apply(cases, values);
        }
    }
}
