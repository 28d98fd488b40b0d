//! Collects problems, and keeps one mistake from being reported at every node after it.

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

pub(super) struct Findings<'a> {
    graph: &'a Graph,
    problems: Vec<Problem>,
    /// Nodes whose types follow from a mistake, and so mean nothing.
    doubtful: Vec<bool>,
}

impl<'a> Findings<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let mut findings =
            Self { graph, problems: Vec::new(), doubtful: vec![false; graph.node_count()] };
        for signal in graph.signals() {
            if matches!(graph.operation(signal), Operation::Name { .. })
                && graph.links(signal).is_empty()
            {
                findings.doubt_from(signal);
            }
        }
        findings
    }

    pub fn is_doubtful(&self, signal: Signal) -> bool {
        self.doubtful[signal.index()]
    }

    /// Reports a wrong width or rate, unless it follows from an earlier one.
    pub fn type_error(&mut self, node: Signal, fault: Fault, related: Vec<(Signal, String)>) {
        if !self.is_doubtful(node) {
            self.report(Severity::Error, node, fault, related);
            self.doubt_from(node);
        }
    }

    /// Reports a problem after which nothing more can be said about any node.
    pub fn fatal_error(&mut self, node: Signal, fault: Fault) {
        self.report(Severity::Error, node, fault, Vec::new());
        self.doubtful.fill(true);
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
        self.doubtful.contains(&true)
            || self.problems.iter().any(|problem| problem.severity == Severity::Error)
    }

    pub fn into_problems(self) -> Vec<Problem> {
        self.problems
    }

    fn doubt_from(&mut self, start: Signal) {
        let mut pending = vec![start];
        while let Some(signal) = pending.pop() {
            if !std::mem::replace(&mut self.doubtful[signal.index()], true) {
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
