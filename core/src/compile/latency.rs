//! Works out each signal's latency: the largest over its paths, with loops not counted.

use super::rates::input_rate;
use crate::data::snap;
use crate::graph::{Graph, Operation};
use crate::rate::{RateRatio, SampleRate, to_f64};
use crate::signal::Signal;

/// Latencies in samples at the patch's rate; `None` where there is no such path, or no node has any.
#[derive(Clone, Debug)]
pub(super) struct Latency {
    pub from_inputs: Vec<Option<f64>>,
    from_sources: Vec<Option<f64>>,
    own: Vec<f64>,
}

impl Latency {
    /// What the node itself adds.
    pub fn own(&self, signal: Signal) -> f64 {
        self.own[signal.index()]
    }

    /// The latency to line a signal up by. One that no input reaches counts from its sources.
    pub fn for_alignment(&self, signal: Signal) -> f64 {
        self.from_inputs[signal.index()].or(self.from_sources[signal.index()]).unwrap_or(0.0)
    }
}

pub(super) fn measure(graph: &Graph, rates: &[RateRatio], rate: SampleRate) -> Latency {
    let own = |signal: Signal| match graph.operation(signal) {
        Operation::Call { layout, arguments } => {
            let ratio = input_rate(graph, signal, rates);
            layout.latency_at_rate.map_or(layout.latency_input_samples, |latency| {
                latency(arguments, rate.scaled(ratio))
            }) / to_f64(ratio)
        }
        _ => 0.0,
    };
    let own: Vec<f64> = graph.signals().map(own).collect();
    if own.iter().all(|&frames| frames == 0.0) {
        return Latency {
            from_inputs: vec![None; own.len()],
            from_sources: vec![None; own.len()],
            own,
        };
    }
    let inputs: Vec<Signal> = graph.inputs().iter().map(|port| port.signal).collect();
    let sources: Vec<Signal> =
        graph.signals().filter(|&signal| graph.links(signal).is_empty()).collect();
    Latency {
        from_inputs: longest_paths(graph, &own, &inputs),
        from_sources: longest_paths(graph, &own, &sources),
        own,
    }
}

fn longest_paths(graph: &Graph, own: &[f64], starts: &[Signal]) -> Vec<Option<f64>> {
    let mut latency: Vec<Option<f64>> = vec![None; graph.node_count()];
    // In this order an input that closes a loop has no latency yet, which leaves it out.
    for signal in graph.downstream(starts.iter().copied()) {
        let links = graph.links(signal);
        let before =
            links.iter().filter_map(|link| latency[link.source.index()]).fold(0.0, f64::max);
        latency[signal.index()] = Some(before + own[signal.index()]);
    }
    latency.into_iter().map(|frames| frames.map(snap)).collect()
}
