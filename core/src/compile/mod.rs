//! Compiles a graph to a circuit: infers widths and sample rates, computes latency, lowers the
//! nodes and checks the loops.

mod cycles;
mod latency;
mod latency_mismatch;
mod loop_latency;
mod lower;
mod problems;
mod rates;
mod seeds;
mod split_channels;
mod types;
mod widths;

use std::sync::Arc;

pub use cycles::parts_in_loops;
pub(crate) use cycles::{delay_free_loops, loops};
pub use problems::{Problem, Severity};

use self::problems::CompileLog;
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

    /// The program with its ports routed to a host's channels. It must have an output.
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

    /// Named values that nodes derive from their settings, shown by `velour check`.
    pub fn facts(&self) -> &[(Signal, Facts)] {
        &self.facts
    }

    pub fn width(&self, signal: Signal) -> usize {
        self.types.widths[signal.index()]
    }

    pub fn rate(&self, signal: Signal) -> SampleRate {
        self.types.of(signal, self.circuit.rate).rate
    }

    /// The signal's latency from the inputs, in samples at the patch's sample rate.
    pub fn latency_frames(&self, signal: Signal) -> f64 {
        self.types.of(signal, self.circuit.rate).latency_frames
    }

    /// The first output's latency, which is taken as the program's.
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
    let mut log = CompileLog::new(&graph);
    let types = infer(&graph, rate, &mut log);
    seeds::warn_of_identical_noise(&graph, &mut log);
    let mut builder = lower::lower(&graph, &types, rate, std::mem::take(designs), &mut log);
    *designs = std::mem::take(&mut builder.designs);
    if !builder.exceeds_memory_limit {
        latency_mismatch::check(&graph, &builder.parts, &types.latency, &mut log);
        loop_latency::check(&graph, &types, rate, &mut log);
        let loops = split_channels::split_channels(&graph, &mut builder);
        cycles::report(&graph, &builder, loops, &mut log);
    }
    if log.has_errors() {
        return (None, log.into_problems());
    }
    let problems = log.into_problems();
    let circuit = lower::finish(&graph, builder.parts, rate).into();
    let (graph, facts) = (graph.into(), builder.facts);
    (Some(Program { graph, types, circuit, facts, tape: Arc::default() }), problems)
}

/// The type of each signal that no error affects, by its index. It computes no coefficients, so it
/// is fast, and finds only the problems of widths and sample rates.
pub fn signal_types(graph: &Graph, rate: SampleRate) -> (Vec<Option<SignalType>>, Vec<Problem>) {
    let mut log = CompileLog::new(graph);
    let types = infer(graph, rate, &mut log);
    let known = |signal: Signal| (!log.is_poisoned(signal)).then(|| types.of(signal, rate));
    (graph.signals().map(known).collect(), log.into_problems())
}

fn infer(graph: &Graph, rate: SampleRate, log: &mut CompileLog<'_>) -> Types {
    let widths = widths::infer(graph, log);
    let rates = rates::infer(graph, rate, log);
    Types { latency: latency::measure(graph, &widths, &rates, rate), widths, rates }
}
