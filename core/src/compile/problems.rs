//! Collects diagnostics. An error poisons the nodes after it, so that it is reported only once.

use crate::fault::Fault;
use crate::graph::{Graph, Operation};
use crate::signal::Signal;

/// Whether a problem stops the patch from running.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
}

/// A fault at a node.
#[derive(Clone, Debug)]
pub struct Problem {
    pub severity: Severity,
    pub node: Signal,
    pub fault: Fault,
    /// Other nodes to point at, each with a remark.
    pub related: Vec<(Signal, String)>,
}

pub(super) struct CompileLog<'a> {
    graph: &'a Graph,
    problems: Vec<Problem>,
    /// Nodes whose types follow from a mistake, and so mean nothing.
    poisoned: Vec<bool>,
}

impl<'a> CompileLog<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let mut log =
            Self { graph, problems: Vec::new(), poisoned: vec![false; graph.node_count()] };
        for signal in graph.signals() {
            if matches!(graph.operation(signal), Operation::Name { .. })
                && graph.links(signal).is_empty()
            {
                log.poison_from(signal);
            }
        }
        log
    }

    pub fn is_poisoned(&self, signal: Signal) -> bool {
        self.poisoned[signal.index()]
    }

    /// Reports a wrong width or rate, unless it follows from an earlier one.
    pub fn type_error(&mut self, node: Signal, fault: Fault, related: Vec<(Signal, String)>) {
        if !self.is_poisoned(node) {
            self.report(Severity::Error, node, fault, related);
            self.poison_from(node);
        }
    }

    /// Reports a problem after which nothing more can be said about any node.
    pub fn fatal_error(&mut self, node: Signal, fault: Fault) {
        self.report(Severity::Error, node, fault, Vec::new());
        self.poisoned.fill(true);
    }

    pub fn report(
        &mut self,
        severity: Severity,
        node: Signal,
        fault: Fault,
        related: Vec<(Signal, String)>,
    ) {
        self.problems.push(Problem { severity, node, fault, related });
    }

    pub fn has_errors(&self) -> bool {
        self.poisoned.contains(&true)
            || self.problems.iter().any(|problem| problem.severity == Severity::Error)
    }

    pub fn into_problems(self) -> Vec<Problem> {
        self.problems
    }

    fn poison_from(&mut self, start: Signal) {
        let mut pending = vec![start];
        while let Some(signal) = pending.pop() {
            if !std::mem::replace(&mut self.poisoned[signal.index()], true) {
                pending.extend(self.graph.listeners(signal));
            }
        }
    }
}

/// A node as a message names it.
pub(super) fn mention(graph: &Graph, signal: Signal) -> String {
    match graph.operation(signal) {
        Operation::Input(_) | Operation::Output(_) | Operation::Name { .. } => {
            format!("`{}`", graph.label(signal))
        }
        Operation::Constant(_) | Operation::Stack => "the list".into(),
        Operation::Pick(_) => "the selection".into(),
        Operation::Scale(_) | Operation::Arithmetic(_) | Operation::Call { .. } => {
            format!("the result of `{}`", graph.label(signal))
        }
    }
}
