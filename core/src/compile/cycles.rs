//! Finds feedback loops, and reports those that have no delay.

use std::collections::{HashMap, HashSet, VecDeque};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::problems::{CompileLog, Severity};
use crate::circuit::{Channel, CircuitBuilder, Part};
use crate::fault::Fault;
use crate::graph::{Graph, Operation};
use crate::signal::Signal;

const MAX_PATH_SHOWN: usize = 24;

/// The strongly connected components that have no delay on them.
pub(crate) fn delay_free_loops(parts: &[Part]) -> Vec<Vec<usize>> {
    cycles(parts, Part::immediate_sources)
}

/// The parts that are in any loop.
pub fn parts_in_loops(parts: &[Part]) -> HashSet<usize> {
    loops(parts).into_iter().flatten().collect()
}

/// The strongly connected components that have a cycle.
pub(crate) fn loops(parts: &[Part]) -> Vec<Vec<usize>> {
    cycles(parts, Part::sources)
}

fn cycles<'a, S: Iterator<Item = Channel>>(
    parts: &'a [Part],
    sources_of: impl Fn(&'a Part) -> S,
) -> Vec<Vec<usize>> {
    let mut dependencies = DiGraph::<(), ()>::new();
    parts.iter().for_each(|_| _ = dependencies.add_node(()));
    let mut sources = Vec::new();
    for (index, part) in parts.iter().enumerate() {
        sources.extend(sources_of(part).map(|source| source.part));
        sources.dedup();
        dependencies.extend_with_edges(
            sources.drain(..).map(|source| (NodeIndex::new(source), NodeIndex::new(index))),
        );
    }
    let is_cycle =
        |group: &Vec<NodeIndex>| group.len() > 1 || dependencies.contains_edge(group[0], group[0]);
    let cycles = kosaraju_scc(&dependencies).into_iter().filter(is_cycle);
    cycles.map(|group| group.into_iter().map(NodeIndex::index).collect()).collect()
}

pub(super) fn report(
    graph: &Graph,
    builder: &CircuitBuilder,
    loops: Vec<Vec<usize>>,
    log: &mut CompileLog<'_>,
) {
    let is_name = |signal: Signal| matches!(graph.operation(signal), Operation::Name { .. });
    let reason = |signal: Signal| builder.direct_paths.get(&signal);
    for group in loops {
        let owner = |part: usize| builder.parts[part].owner;
        let Some(&start) = group.iter().min_by_key(|&&part| (reason(owner(part)).is_none(), part))
        else {
            continue;
        };
        let mut way: Vec<Signal> =
            shortest_cycle(&builder.parts, &group, start).into_iter().map(owner).collect();
        way.dedup();
        let first_name =
            (0..way.len()).filter(|&step| is_name(way[step])).min_by_key(|&step| way[step]);
        way.rotate_left(first_name.unwrap_or(0));
        way.push(way[0]);
        way.dedup();

        let mut labels: Vec<&str> = way.iter().map(|&signal| graph.label(signal)).collect();
        if labels.len() > MAX_PATH_SHOWN {
            labels.splice(MAX_PATH_SHOWN - 2..labels.len() - 1, ["…"]);
        }
        let hint =
            reason(owner(start)).map_or("put a `delay` of at least `1smp` in it", String::as_str);
        let fault =
            Fault::new(format!("this loop has no delay: {}", labels.join(" → "))).hint(hint);
        let place = if reason(owner(start)).is_some() { owner(start) } else { way[0] };
        log.report(Severity::Error, place, fault, Vec::new());
    }
}

/// The shortest cycle through `start`, in the order that audio flows.
fn shortest_cycle(parts: &[Part], group: &[usize], start: usize) -> Vec<usize> {
    let members: HashSet<usize> = group.iter().copied().collect();
    let mut listener_of = HashMap::new();
    let mut pending = VecDeque::from([start]);
    while let Some(part) = pending.pop_front() {
        for source in parts[part].immediate_sources().map(|source| source.part) {
            if members.contains(&source) && !listener_of.contains_key(&source) {
                listener_of.insert(source, part);
                pending.push_back(source);
            }
        }
    }
    let onwards = |part: &usize| listener_of.get(part).copied().filter(|&next| next != start);
    std::iter::successors(Some(start), onwards).collect()
}
