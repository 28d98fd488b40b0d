//! From a graph to a circuit: infer widths and rates, work out latency, lower, check the loops.

mod cycles;
mod findings;
mod latency;
mod loop_latency;
mod lower;
mod rates;
mod seeds;
mod skew;
mod types;
mod untangle;
mod widths;

use std::sync::Arc;

pub(crate) use cycles::{instant_cycles, loops, parts_in_loops};
pub use findings::{Problem, Severity};

use self::findings::Findings;
pub use self::types::SignalType;
use self::types::Types;
use crate::circuit::{Circuit, Facts, Part, Routing};
use crate::designs::Designs;
use crate::graph::Graph;
use crate::rate::SampleRate;
use crate::signal::Signal;
use crate::tape::Tape;

/// A typed graph and the circuit that it lowers to.
#[derive(Clone, Debug)]
pub struct Program {
    graph: Arc<Graph>,
    types: Types,
    circuit: Arc<Circuit>,
    facts: Vec<(Signal, Facts)>,
    tape: Arc<Tape>,
}

impl Program {
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub fn circuit(&self) -> &Circuit {
        &self.circuit
    }

    /// How its settings follow from its params.
    pub fn tape(&self) -> &Arc<Tape> {
        &self.tape
    }

    /// With the tape that was recorded while it was compiled.
    #[must_use]
    pub fn with_tape(self, tape: Tape) -> Self {
        Self { tape: tape.into(), ..self }
    }

    pub(crate) fn parts_mut(&mut self) -> &mut [Part] {
        &mut Arc::make_mut(&mut self.circuit).parts
    }

    /// The program between other channels than its ports'. It must have an output.
    #[must_use]
    pub fn routed(mut self, routing: &Routing) -> Self {
        Arc::make_mut(&mut self.circuit).route(routing);
        self
    }

    /// The program with a part of its circuit, which has blown up, made silent.
    #[must_use]
    pub fn silenced(mut self, part: usize) -> Self {
        Arc::make_mut(&mut self.circuit).silence(part);
        self
    }

    /// What nodes have to say of themselves.
    pub fn facts(&self) -> &[(Signal, Facts)] {
        &self.facts
    }

    pub fn width(&self, signal: Signal) -> usize {
        self.types.widths[signal.index()]
    }

    pub fn rate(&self, signal: Signal) -> SampleRate {
        self.types.of(signal, self.circuit.rate).rate
    }

    /// The signal's latency from the inputs, in samples at the patch's rate.
    pub fn latency_frames(&self, signal: Signal) -> f64 {
        self.types.of(signal, self.circuit.rate).latency_frames
    }

    /// The latency that stands for the whole program's.
    pub fn first_output_latency_frames(&self) -> f64 {
        self.graph.outputs().first().map_or(0.0, |port| self.latency_frames(port.signal))
    }
}

/// Compiles `graph` for `rate`. There is a program unless the graph has an error.
pub fn compile(
    graph: Graph,
    rate: SampleRate,
    designs: &mut Designs,
) -> (Option<Program>, Vec<Problem>) {
    let mut findings = Findings::new(&graph);
    let types = infer(&graph, rate, &mut findings);
    seeds::check(&graph, &mut findings);
    let mut bench = lower::lower(&graph, &types, rate, std::mem::take(designs), &mut findings);
    *designs = std::mem::take(&mut bench.designs);
    if !bench.is_full {
        skew::check(&graph, &bench.parts, &types.latency, &mut findings);
        loop_latency::check(&graph, &types, rate, &mut findings);
        let loops = untangle::untangle(&graph, &mut bench);
        cycles::report(&graph, &bench, loops, &mut findings);
    }
    if findings.has_errors() {
        return (None, findings.into_problems());
    }
    let problems = findings.into_problems();
    let circuit = lower::finish(&graph, bench.parts, rate).into();
    let (graph, facts) = (graph.into(), bench.facts);
    (Some(Program { graph, types, circuit, facts, tape: Arc::default() }), problems)
}

/// The type of each signal that no mistake leads to, by its index. It designs nothing, so it is
/// quick, and finds only the problems of widths and rates.
pub fn signal_types(graph: &Graph, rate: SampleRate) -> (Vec<Option<SignalType>>, Vec<Problem>) {
    let mut findings = Findings::new(graph);
    let types = infer(graph, rate, &mut findings);
    let known = |signal: Signal| (!findings.is_doubtful(signal)).then(|| types.of(signal, rate));
    (graph.signals().map(known).collect(), findings.into_problems())
}

fn infer(graph: &Graph, rate: SampleRate, findings: &mut Findings<'_>) -> Types {
    let widths = widths::infer(graph, findings);
    let rates = rates::infer(graph, rate, findings);
    Types { latency: latency::measure(graph, &widths, &rates, rate), widths, rates }
}
