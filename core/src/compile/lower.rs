//! Lowers each node into parts. Part `i` is the wiring that carries node `i`'s output, so nodes can
//! be lowered in any order, and one that fails does not hide the errors of the others.

use super::problems::{CompileLog, Severity};
use super::types::Types;
use super::{rates, widths};
use crate::call::{Arguments, Body, NodeBuilder, Widths};
use crate::circuit::{Channel, Circuit, CircuitBuilder, Part, PartKind, Wire};
use crate::data::snap;
use crate::designs::Designs;
use crate::fault::Fault;
use crate::graph::{Graph, Operation, Operator, Port};
use crate::limits;
use crate::rate::{SampleRate, to_f64};
use crate::signal::Signal;
use crate::tape::Traced;

pub(super) fn lower(
    graph: &Graph,
    types: &Types,
    rate: SampleRate,
    designs: Designs,
    log: &mut CompileLog<'_>,
) -> CircuitBuilder {
    let state_bytes = graph.node_count() * limits::NODE_BYTES;
    let builder = CircuitBuilder { state_bytes, designs, ..CircuitBuilder::default() };
    let mut lowering = Lowering { graph, types, rate, builder };
    for signal in graph.signals() {
        lowering.part(signal, PartKind::Wiring, Vec::new());
    }
    for signal in graph.signals() {
        if log.is_poisoned(signal) {
            continue;
        }
        match lowering.node(signal) {
            Ok(output) => lowering.builder.parts[signal.index()].inputs = vec![output.0],
            // Every later node would say the same, and there may be hundreds of thousands.
            Err(fault) if lowering.builder.exceeds_memory_limit => log.fatal_error(signal, fault),
            Err(fault) => log.report(Severity::Error, signal, fault, Vec::new()),
        }
    }
    for (signal, fault) in lowering.builder.warnings.drain(..) {
        log.report(Severity::Warning, signal, fault, Vec::new());
    }
    lowering.builder
}

/// Copy propagation: makes every part read from the part that computes each of its channels.
pub(super) fn finish(graph: &Graph, mut parts: Vec<Part>, rate: SampleRate) -> Circuit {
    for part in 0..parts.len() {
        for wire in 0..parts[part].inputs.len() {
            for index in 0..parts[part].inputs[wire].len() {
                let channel = parts[part].inputs[wire][index];
                parts[part].inputs[wire][index] = bypass_wiring(&mut parts, channel);
            }
        }
    }
    let (input_channels, output_channels) = (channels(graph.inputs()), channels(graph.outputs()));
    Circuit { parts, rate, input_channels, output_channels }
}

fn bypass_wiring(parts: &mut [Part], start: Channel) -> Channel {
    let next = |parts: &[Part], channel: Channel| {
        let part = &parts[channel.part];
        matches!(part.kind, PartKind::Wiring).then(|| part.inputs[0][channel.index])
    };
    let source =
        std::iter::successors(Some(start), |&channel| next(parts, channel)).last().unwrap_or(start);
    // Path compression, or a long chain of names would be walked once for each name.
    let mut wiring = start;
    while let Some(after) = next(parts, wiring) {
        (parts[wiring.part].inputs[0][wiring.index], wiring) = (source, after);
    }
    source
}

fn channels(ports: &[Port]) -> usize {
    ports.iter().map(|port| port.width).sum()
}

struct Lowering<'a> {
    graph: &'a Graph,
    types: &'a Types,
    rate: SampleRate,
    builder: CircuitBuilder,
}

impl Lowering<'_> {
    fn node(&mut self, signal: Signal) -> Result<Wire, Fault> {
        let graph = self.graph;
        let width = self.types.widths[signal.index()];
        let inputs: Vec<Wire> =
            graph.sources(signal).into_iter().map(|source| self.wire(source)).collect();
        let spread = |input: usize| inputs[input].spread(width).0;
        let for_each_channel = |numbers: &[Traced]| -> Result<Vec<Traced>, Fault> {
            if numbers.iter().any(|number| !number.fits_f32()) {
                return Err(Fault::new("this number is too large for a signal"));
            }
            Ok(numbers.iter().copied().cycle().take(width).collect())
        };
        Ok(match graph.operation(signal) {
            Operation::Input(port) => {
                self.part(signal, PartKind::Input(channels(&graph.inputs()[..*port])), Vec::new())
            }
            Operation::Output(port) => self.part(
                signal,
                PartKind::Output(channels(&graph.outputs()[..*port])),
                vec![spread(0)],
            ),
            Operation::Name { .. } => Wire(spread(0)),
            Operation::Pick(picked) => {
                Wire(picked.iter().map(|&channel| inputs[0].0[channel]).collect())
            }
            Operation::Stack => Wire(inputs.iter().flat_map(|wire| wire.0.clone()).collect()),
            Operation::Constant(numbers) => {
                let numbers = for_each_channel(numbers)?;
                let levels = Traced::values(&numbers);
                let output = self.part(signal, PartKind::Constant(levels), Vec::new());
                self.builder.parts[output.0[0].part].trace_single(numbers.into_iter());
                output
            }
            Operation::Scale(gains) => self.weighted(
                signal,
                spread(0).into_iter().zip(for_each_channel(gains)?).map(|term| vec![term]),
            ),
            Operation::Arithmetic(Operator::Multiply) => {
                self.part(signal, PartKind::Multiply, vec![spread(0), spread(1)])
            }
            Operation::Arithmetic(Operator::Divide) => {
                self.part(signal, PartKind::Divide, vec![spread(0), spread(1)])
            }
            Operation::Arithmetic(operator) => {
                let sign = if *operator == Operator::Add { 1.0 } else { -1.0 };
                let pairs = spread(0).into_iter().zip(spread(1));
                self.weighted(signal, pairs.map(|(left, right)| vec![(left, 1.0), (right, sign)]))
            }
            Operation::Call { arguments, .. } => self.call(signal, arguments)?,
        })
    }

    fn call(&mut self, signal: Signal, arguments: &Arguments) -> Result<Wire, Fault> {
        let (graph, types) = (self.graph, self.types);
        let name = arguments.definition().name;
        let (Body::Node(build) | Body::ShapedNode(_, build)) = arguments.definition().body else {
            return Err(Fault::new(format!("`{name}` gives a value, not a signal")));
        };
        let width = types.widths[signal.index()];
        let samples_per_frame = to_f64(rates::input_rate(graph, signal, &types.rates));
        let signals = graph.links(signal).into_iter().filter_map(|link| {
            let latency = snap(types.latency.for_alignment(link.source) * samples_per_frame);
            Some((link.argument?, self.wire(link.source), latency))
        });
        let signals = signals.collect();
        let input_width = match widths::rule(graph, signal) {
            Some(Widths::Fixed { input, .. }) => input,
            Some(Widths::Gives(_)) => 1,
            _ => width,
        };
        let output = build(&mut NodeBuilder {
            builder: &mut self.builder,
            owner: signal,
            arguments,
            signals,
            input_width,
            width,
            ratio: types.rates[signal.index()],
            patch_rate: self.rate,
        })?;
        if ![1, width].contains(&output.width()) {
            return Err(Fault::new(format!(
                "`{name}` declares {width} channels but builds {}",
                output.width()
            )));
        }
        Ok(output.spread(width))
    }

    fn wire(&self, signal: Signal) -> Wire {
        Wire::of_part(signal.index(), self.types.widths[signal.index()])
    }

    fn weighted<G: Copy + Into<Traced>>(
        &mut self,
        owner: Signal,
        rows: impl Iterator<Item = Vec<(Channel, G)>>,
    ) -> Wire {
        self.builder.add(Part::weighted(rows.collect(), self.types.rates[owner.index()], owner))
    }

    fn part(&mut self, owner: Signal, kind: PartKind, inputs: Vec<Vec<Channel>>) -> Wire {
        let (width, rate) = (self.types.widths[owner.index()], self.types.rates[owner.index()]);
        self.builder.add(Part::new(kind, inputs, width, rate, owner))
    }
}
