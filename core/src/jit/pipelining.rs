//! Software pipelining: each feedback loop of a series runs one iteration behind the loop that
//! feeds it. Within an iteration the loops are then independent, and can share a vector.

use foldhash::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::dataflow::{Dataflow, DataflowNode, NodeTable, Output, StateLine, StateOwner, StreamId};
use crate::circuit::ValueId;
use crate::contract::OVERRUN;

/// A pipelined kernel reaches as many samples beyond both ends of its streams as it has stages.
pub(crate) const MAX_STAGES: usize = OVERRUN * 3 / 4;

/// `None` if no loop follows another, or if a ring or a callback needs the present frame.
pub(super) fn pipelined(graph: &Dataflow) -> Option<Dataflow> {
    let writes_ring =
        graph.outputs.iter().any(|output| matches!(output.stream, StreamId::Write(_)));
    if writes_ring || !graph.callbacks.is_empty() {
        return None;
    }
    let stages = stages(graph);
    if !(2..=MAX_STAGES).contains(stages.iter().max()?) {
        return None;
    }
    let (of_nodes, of_lines) = stages.split_at(graph.nodes.list.len());
    let lines = graph.lines.iter().zip(of_lines).map(|(&line, &stage)| StateLine { stage, ..line });
    // A value that a line holds already needs no pipeline register.
    let held = graph.lines.iter().enumerate().map(|(index, line)| (line.value, index));
    let held = held.filter(|&(value, line)| of_nodes[value.index()] == of_lines[line]);
    let mut pipeliner = Pipeliner {
        old: &graph.nodes,
        stages: of_nodes,
        new: Dataflow { lines: lines.collect(), ..Dataflow::default() },
        moved: Vec::new(),
        crossings: held.collect(),
    };
    for (node, &stage) in graph.nodes.list.iter().zip(of_nodes) {
        let moved = node.with_operands(|operand| pipeliner.at(operand, stage));
        pipeliner.moved.push(pipeliner.new.nodes.add(moved));
    }
    for (index, line) in graph.lines.iter().enumerate() {
        pipeliner.new.lines[index].value = pipeliner.at(line.value, of_lines[index]);
    }
    for output in &graph.outputs {
        let stage = of_nodes[output.value.index()];
        // With a line of its own, the last loop's result is computed beside those of the others.
        if !graph.nodes[output.value].operands().is_empty() {
            pipeliner.crossing(output.value);
        }
        let value = pipeliner.at(output.value, stage);
        pipeliner.new.outputs.push(Output { value, stage, ..*output });
    }
    Some(pipeliner.new)
}

/// For each node and then each line, the most feedback loops on any path to it.
fn stages(graph: &Dataflow) -> Vec<usize> {
    let nodes = graph.nodes.list.len();
    let mut stages = vec![0; nodes + graph.lines.len()];
    let mut needs = DiGraph::<(), ()>::with_capacity(stages.len(), 2 * stages.len());
    stages.iter().for_each(|_| _ = needs.add_node(()));
    let mut add =
        |vertex, source| _ = needs.add_edge(NodeIndex::new(vertex), NodeIndex::new(source), ());
    for (vertex, node) in graph.nodes.list.iter().enumerate() {
        match node {
            DataflowNode::Past { line, .. } => add(vertex, nodes + line),
            _ => node.operands().iter().for_each(|id| add(vertex, id.index())),
        }
    }
    (nodes..).zip(&graph.lines).for_each(|(vertex, line)| add(vertex, line.value.index()));
    for group in kosaraju_scc(&needs) {
        let before = group.iter().flat_map(|&vertex| needs.neighbors(vertex));
        let latest = before.map(|source| stages[source.index()]).max().unwrap_or(0);
        let stage = latest + usize::from(group.len() > 1);
        group.into_iter().for_each(|vertex| stages[vertex.index()] = stage);
    }
    stages
}

struct Pipeliner<'a> {
    old: &'a NodeTable,
    stages: &'a [usize],
    new: Dataflow,
    /// Each old node in the new graph, at its own stage.
    moved: Vec<ValueId>,
    crossings: HashMap<ValueId, usize>,
}

impl Pipeliner<'_> {
    /// An old node, as `stage` sees it.
    fn at(&mut self, id: ValueId, stage: usize) -> ValueId {
        let steps = stage - self.stages[id.index()];
        let node = match self.old[id] {
            _ if steps == 0 => return self.moved[id.index()],
            constant @ DataflowNode::Constant(_) => constant,
            DataflowNode::Input { stream, .. } => DataflowNode::Input { stream, lag: steps },
            DataflowNode::Past { line, age } => DataflowNode::Past { line, age: age + steps },
            _ => DataflowNode::Past { line: self.crossing(id), age: steps },
        };
        self.new.nodes.add(node)
    }

    fn crossing(&mut self, id: ValueId) -> usize {
        let (value, stage) = (self.moved[id.index()], self.stages[id.index()]);
        let lines = &mut self.new.lines;
        *self.crossings.entry(id).or_insert_with(|| {
            lines.push(StateLine { stage, ..StateLine::new(StateOwner::Pipeline, value) });
            lines.len() - 1
        })
    }
}
