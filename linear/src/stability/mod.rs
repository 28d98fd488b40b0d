//! Whether each feedback loop of a circuit decays, is lossless or grows.

mod decision;
mod peak_gain;
mod reduction;
mod scaling;
mod small_gain;
mod verdict;

use std::collections::{BTreeMap, HashSet};

use velour_core::Circuit;
use velour_core::circuit::PartKind;
use velour_core::signal::Signal;

use self::decision::Budget;
pub use self::verdict::{Growth, Stability, TOLERANCE};
use crate::cascade::section_poles;
use crate::flow_graph::{CircuitGraph, Edge, FlowGraph};
use crate::obstacle::Obstacle;
use crate::poles::Root;
use crate::system::{LinearSystem, Step};

/// A strongly connected set of channels, or a filter outside those whose own poles do not decay.
#[derive(Clone, Debug)]
pub struct LoopStability {
    /// The nodes that it runs through, in the order in which they were made.
    pub nodes: Vec<Signal>,
    pub is_filter: bool,
    pub stability: Stability,
    /// What deciding it took, in nanoseconds on a desktop CPU.
    pub work: f64,
}

/// How much is spent on loops that the small-gain theorem does not settle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// About a third of a second at most.
    Quick,
    /// About ten seconds.
    Thorough,
}

pub fn analyse(circuit: &Circuit, effort: Effort) -> Vec<LoopStability> {
    let in_loops = velour_core::compile::parts_in_loops(&circuit.parts);
    // A long FIR is slow to design, and cannot be unstable by itself.
    let may_have_poles = |part: usize| match &circuit.parts[part].kind {
        _ if in_loops.contains(&part) => true,
        PartKind::Custom(custom) => !custom.is_fir(),
        kind => matches!(kind, PartKind::Filter(_)),
    };
    let CircuitGraph { graph, parts, opaque } = CircuitGraph::new(circuit, may_have_poles);
    let (component, opaque) = (graph.components(|_| true), HashSet::<usize>::from_iter(opaque));
    let part_at = |vertex: usize| &circuit.parts[parts[vertex]];
    let rate_hz = |edge: &Edge| circuit.rate.scaled(part_at(edge.to).rate).hertz();

    let (mut found, mut loops) = (Vec::new(), BTreeMap::<usize, Vec<Edge>>::new());
    for edge in graph.edges {
        if component[edge.from] == component[edge.to] {
            loops.entry(component[edge.to]).or_default().push(edge);
            continue;
        }
        let poles = edge.cascade.sections.iter().flat_map(section_poles);
        let roots: Vec<Root> = poles.map(|z| Root { z, error: 0.0 }).collect();
        let stability =
            decision::of_poles(&roots, rate_hz(&edge), false).unwrap_or(Stability::Unknown(None));
        if stability != Stability::Stable {
            let nodes = vec![part_at(edge.to).owner];
            found.push(LoopStability { nodes, is_filter: true, stability, work: 0.0 });
        }
    }
    let mut spare = if effort == Effort::Quick { 3e8 } else { 1e10 };
    for edges in loops.into_values() {
        let mut nodes: Vec<Signal> = edges.iter().map(|edge| part_at(edge.to).owner).collect();
        nodes.sort_unstable();
        nodes.dedup();
        // However costly the others were, a simple loop is still decided.
        let before = f64::max(spare, 1e6);
        spare = before;
        let stability = match edges.iter().find(|edge| opaque.contains(&edge.to)) {
            Some(edge) => Stability::Unknown(Some(Obstacle::of(circuit, part_at(edge.to)))),
            None => {
                let (rate_hz, mut budget) = (rate_hz(&edges[0]), Budget(spare));
                let stability = of_linear_loop(edges, rate_hz, &mut budget);
                spare = budget.0;
                stability.unwrap_or(Stability::Unknown(None))
            }
        };
        found.push(LoopStability { nodes, is_filter: false, stability, work: before - spare });
    }
    found
}

fn of_linear_loop(edges: Vec<Edge>, rate_hz: f64, budget: &mut Budget) -> Option<Stability> {
    let system = LinearSystem::of(FlowGraph { edges, ..FlowGraph::default() }.contracted())?;
    let [Step::Loop(only)] = &system.steps[..] else { return None };
    decision::decide(&only.feedback, rate_hz, budget)
}
