//! Where in the text each node comes from, so that a later analysis can point at one.

use std::sync::Arc;

use velour_core::compile::Problem;
use velour_core::signal::Signal;

use crate::diagnostic::{Diagnostic, Location, RawDiagnostic, Reporter, Span};
use crate::source::Source;

/// A span, and the block call in which it was evaluated.
pub(crate) type Site = (Span, Option<usize>);

#[derive(Debug, Default)]
pub struct NodeSites {
    pub(crate) sources: Vec<Arc<Source>>,
    pub(crate) nodes: Vec<Site>,
    /// Each with its block's name.
    pub(crate) calls: Vec<(Site, String)>,
}

impl NodeSites {
    pub fn diagnose(&self, Problem { severity, node, fault, .. }: Problem) -> Diagnostic {
        let (span, call) = self.nodes[node.index()];
        let chain = std::iter::successors(call, |&call| self.calls[call].0.1);
        let calls = chain.map(|call| (self.calls[call].0.0, self.calls[call].1.clone())).collect();
        let mut reporter = Reporter::with_sources(self.sources.clone());
        reporter.report(RawDiagnostic { severity, calls, ..RawDiagnostic::error(span, fault) });
        reporter.finish().remove(0)
    }

    /// Its own place, and then those of the block calls that led to it.
    pub fn locations(&self, node: Signal) -> impl Iterator<Item = Location> {
        let caller = |site: &Site| site.1.map(|call| self.calls[call].0);
        std::iter::successors(Some(self.nodes[node.index()]), caller).map(|(span, _)| Location {
            source: self.sources[span.source].clone(),
            bytes: span.bytes(),
        })
    }
}
