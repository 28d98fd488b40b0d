//! The signal-flow graph of a circuit: a vertex for each channel, which sums the edges into it.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use velour_core::Circuit;
use velour_core::circuit::{Channel, LinearPath, Part, PartKind, Pulse};

use crate::cascade::Cascade;

#[derive(Clone, Debug)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub cascade: Cascade,
}

#[derive(Clone, Debug, Default)]
pub struct FlowGraph {
    pub vertices: usize,
    pub edges: Vec<Edge>,
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
}

/// A circuit's graph, and where its vertices come from.
pub struct CircuitGraph {
    pub graph: FlowGraph,
    /// The part of each vertex that is not a port's.
    pub parts: Vec<usize>,
    /// A part with no transfer function has one of these vertices, between all its inputs and outputs.
    pub opaque: Vec<usize>,
}

impl CircuitGraph {
    /// Live parts that are not `wanted` get no edges.
    pub fn new(circuit: &Circuit, wanted: impl Fn(usize) -> bool) -> Self {
        let (mut parts, mut first) = (Vec::new(), Vec::new());
        for (index, part) in circuit.parts.iter().enumerate() {
            first.push(parts.len());
            parts.extend(std::iter::repeat_n(index, part.width + 1));
        }
        let vertex = |channel: Channel| first[channel.part] + channel.index;
        let first_output = parts.len() + circuit.input_channels;
        let mut graph = FlowGraph {
            vertices: first_output + circuit.output_channels,
            edges: Vec::new(),
            inputs: (parts.len()..first_output).collect(),
            outputs: (first_output..first_output + circuit.output_channels).collect(),
        };
        let (live, mut opaque) = (circuit.live_parts(), Vec::new());
        for (index, part) in circuit.parts.iter().enumerate() {
            if !live[index] || !wanted(index) {
                continue;
            }
            let sources: Vec<usize> = part.sources().map(vertex).collect();
            let (own, hub) = (first[index]..first[index] + part.width, first[index] + part.width);
            match (&part.kind, paths_of(circuit, part)) {
                (PartKind::Input(start), _) => graph.wire((parts.len() + start..).zip(own)),
                (PartKind::Output(start), _) => {
                    graph.wire(sources.into_iter().zip(first_output + start..));
                }
                (_, Some(paths)) => graph.edges.extend(paths.into_iter().filter_map(|path| {
                    let (from, to) = (sources[path.input], own.start + path.output);
                    Some(Edge { from, to, cascade: Cascade::of(path)? })
                })),
                (_, None) => {
                    graph.wire(sources.into_iter().map(|source| (source, hub)));
                    graph.wire(own.map(|channel| (hub, channel)));
                    opaque.push(hub);
                }
            }
        }
        Self { graph, parts, opaque }
    }
}

/// The part's own paths, or those of a product with a constant signal.
pub fn paths_of(circuit: &Circuit, part: &Part) -> Option<Vec<LinearPath>> {
    let levels = |side: usize| -> Option<Vec<f64>> {
        let level = |channel: &Channel| match &circuit.parts[channel.part].kind {
            PartKind::Constant(levels) => Some(levels[channel.index]),
            _ => None,
        };
        part.inputs[side].iter().map(level).collect()
    };
    let (side, gains) = match part.kind {
        _ if part.rate != circuit.input_rate(part) => return None,
        PartKind::Multiply => {
            levels(1).map(|gains| (0, gains)).or_else(|| Some((1, levels(0)?)))?
        }
        PartKind::Divide => (0, levels(1)?.into_iter().map(f64::recip).collect()),
        _ => return part.linear_paths(),
    };
    let path = |(channel, gain): (usize, f64)| LinearPath {
        input: side * part.width + channel,
        ..LinearPath::fir(channel, vec![Pulse { age: 0, gain }])
    };
    gains.iter().all(|gain| gain.is_finite()).then(|| (0..).zip(gains).map(path).collect())
}

impl FlowGraph {
    fn wire(&mut self, ends: impl Iterator<Item = (usize, usize)>) {
        self.edges.extend(ends.map(|(from, to)| Edge { from, to, cascade: Cascade::gain(1.0) }));
    }

    /// With every edge reversed, and the inputs and outputs exchanged.
    pub fn transposed(&self) -> Self {
        let reversed = |edge: &Edge| Edge { from: edge.to, to: edge.from, ..edge.clone() };
        Self {
            vertices: self.vertices,
            edges: self.edges.iter().map(reversed).collect(),
            inputs: self.outputs.clone(),
            outputs: self.inputs.clone(),
        }
    }

    /// The edges that have each vertex at this `end`.
    pub fn edges_by(&self, end: impl Fn(&Edge) -> usize) -> Vec<Vec<usize>> {
        let mut lists = vec![Vec::new(); self.vertices];
        self.edges.iter().enumerate().for_each(|(index, edge)| lists[end(edge)].push(index));
        lists
    }

    /// Whether a way from `starts` leads to each vertex, if each edge leads from the first of its
    /// `ends` to the second.
    pub fn reached(&self, starts: &[usize], ends: fn(&Edge) -> (usize, usize)) -> Vec<bool> {
        let (leaving, mut pending) = (self.edges_by(|edge| ends(edge).0), starts.to_vec());
        let mut is_reached = vec![false; self.vertices];
        while let Some(vertex) = pending.pop() {
            if !std::mem::replace(&mut is_reached[vertex], true) {
                pending.extend(leaving[vertex].iter().map(|&edge| ends(&self.edges[edge]).1));
            }
        }
        is_reached
    }

    /// The number of each vertex's strongly connected component, under the `counted` edges. No such
    /// edge leads to a lower number.
    pub fn components(&self, counted: impl Fn(&Edge) -> bool) -> Vec<usize> {
        let mut graph = DiGraph::<(), ()>::with_capacity(self.vertices, self.edges.len());
        (0..self.vertices).for_each(|_| _ = graph.add_node(()));
        for edge in self.edges.iter().filter(|edge| counted(edge)) {
            graph.add_edge(NodeIndex::new(edge.from), NodeIndex::new(edge.to), ());
        }
        let mut numbers = vec![0; self.vertices];
        for (number, component) in kosaraju_scc(&graph).into_iter().rev().enumerate() {
            component.into_iter().for_each(|vertex| numbers[vertex.index()] = number);
        }
        numbers
    }

    /// Joins the edges that are in series.
    pub fn contracted(mut self) -> Self {
        self.renumber();
        let (entering, leaving) = (self.edges_by(|edge| edge.to), self.edges_by(|edge| edge.from));
        let mut is_passed: Vec<bool> =
            entering.iter().zip(&leaving).map(|(into, out)| into.len() * out.len() == 1).collect();
        self.inputs.iter().chain(&self.outputs).for_each(|&port| is_passed[port] = false);
        let mut edges: Vec<Option<Edge>> = self.edges.drain(..).map(Some).collect();
        // The second pass takes the rings in which every vertex is passed through.
        for takes_any in [false, true] {
            for index in 0..edges.len() {
                let starts_chain = |edge: &mut Edge| takes_any || !is_passed[edge.from];
                let Some(mut edge) = edges[index].take_if(starts_chain) else { continue };
                while is_passed[edge.to]
                    && let Some(next) = edges[leaving[edge.to][0]].take()
                {
                    edge.to = next.to;
                    edge.cascade.append(next.cascade);
                }
                self.edges.push(edge);
            }
        }
        self.renumber();
        self
    }

    /// Drops the vertices that nothing touches.
    fn renumber(&mut self) {
        let ends = self.edges.iter_mut().flat_map(|edge| [&mut edge.from, &mut edge.to]);
        let mut numbers = std::collections::HashMap::new();
        for vertex in self.inputs.iter_mut().chain(&mut self.outputs).chain(ends) {
            let next = numbers.len();
            *vertex = *numbers.entry(*vertex).or_insert(next);
        }
        self.vertices = numbers.len();
    }
}
