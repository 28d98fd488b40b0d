//! Computes each signal's latency: the largest over its paths, with loops not counted. Where a
//! direct sound is added to an echo, only the direct sound counts, since that is what a host lines
//! up.

use super::rates::input_rate;
use super::widths;
use crate::call::{Value, Widths};
use crate::data::{Quantity, snap};
use crate::graph::{Graph, Link, Operation, Operator};
use crate::rate::{RateRatio, SampleRate, to_f64};
use crate::signal::Signal;

/// In samples. A shorter convolution counts as a filter, and not as an intended delay.
pub(super) const MIN_REVERB: usize = 8192;

/// Latencies in samples at the patch's sample rate; `None` where there is no such path, or no node
/// has any.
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

pub(super) fn measure(
    graph: &Graph,
    widths: &[usize],
    rates: &[RateRatio],
    rate: SampleRate,
) -> Latency {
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
        let none = vec![None; own.len()];
        return Latency { from_inputs: none.clone(), from_sources: none, own };
    }
    let inputs: Vec<Signal> = graph.inputs().iter().map(|port| port.signal).collect();
    let sources: Vec<Signal> =
        graph.signals().filter(|&signal| graph.links(signal).is_empty()).collect();
    Latency {
        from_inputs: from_starts(graph, widths, &own, &inputs),
        from_sources: from_starts(graph, widths, &own, &sources),
        own,
    }
}

/// The latency of one channel.
#[derive(Clone, Copy)]
struct PathLatency {
    frames: f64,
    /// Whether all of it has been through a node that delays on purpose.
    is_delayed: bool,
}

impl PathLatency {
    const START: Self = Self { frames: 0.0, is_delayed: false };

    fn added_to(self, other: Self) -> Self {
        match (self.is_delayed, other.is_delayed) {
            (false, true) => self,
            (true, false) => other,
            _ => self.steered_by(other),
        }
    }

    /// Either factor of a product may be the sound, and the other its gain.
    fn steered_by(self, other: Self) -> Self {
        Self {
            frames: self.frames.max(other.frames),
            is_delayed: self.is_delayed || other.is_delayed,
        }
    }
}

type ChannelLatencies = Vec<Option<PathLatency>>;

fn all_added(channels: &ChannelLatencies) -> Option<PathLatency> {
    channels.iter().flatten().copied().reduce(PathLatency::added_to)
}

fn from_starts(
    graph: &Graph,
    widths: &[usize],
    own: &[f64],
    starts: &[Signal],
) -> Vec<Option<f64>> {
    let mut arrivals: Vec<ChannelLatencies> =
        widths.iter().map(|&width| vec![None; width]).collect();
    // In this order an input that closes a loop has no latency yet, which leaves it out.
    for signal in graph.downstream(starts.iter().copied()) {
        let mut channels = entering(graph, signal, widths[signal.index()], &arrivals);
        channels.iter_mut().flatten().for_each(|arrival| arrival.frames += own[signal.index()]);
        arrivals[signal.index()] = channels;
    }
    arrivals.iter().map(|channels| all_added(channels).map(|all| snap(all.frames))).collect()
}

/// What arrives at each channel of `signal`, before its own latency.
fn entering(
    graph: &Graph,
    signal: Signal,
    width: usize,
    arrivals: &[ChannelLatencies],
) -> ChannelLatencies {
    let (links, operation) = (graph.links(signal), graph.operation(signal));
    let of = |link: &Link| &arrivals[link.source.index()];
    match (operation, links.first()) {
        (_, None) => return vec![Some(PathLatency::START); width],
        (Operation::Stack, _) => return links.iter().flat_map(of).copied().collect(),
        (Operation::Pick(picked), Some(link)) => {
            return picked.iter().map(|&channel| *of(link).get(channel)?).collect();
        }
        _ => {}
    }
    let keeps_channels = !matches!(operation, Operation::Call { .. })
        || matches!(widths::rule(graph, signal), Some(Widths::Channelwise(_)));
    let is_sum = matches!(operation, Operation::Arithmetic(Operator::Add | Operator::Subtract));
    let mut channels: ChannelLatencies = vec![None; width];
    for link in &links {
        let parameter = graph.parameter(signal, link);
        let is_added = is_sum || parameter.is_some_and(|parameter| parameter.is_added);
        let is_delayed =
            parameter.is_some_and(|parameter| parameter.is_delayed) && !has_direct_sound(operation);
        let whole = all_added(of(link));
        let is_paired = keeps_channels && link.carries_audio && of(link).len() == width;
        for (index, channel) in channels.iter_mut().enumerate() {
            let Some(mut next) = (if is_paired { of(link)[index] } else { whole }) else {
                continue;
            };
            next.is_delayed |= is_delayed;
            let join = if is_added { PathLatency::added_to } else { PathLatency::steered_by };
            *channel = Some(channel.map_or(next, |so_far| join(so_far, next)));
        }
    }
    channels
}

/// Whether a node that delays is only a filter this time, or has a tap at time zero.
fn has_direct_sound(operation: &Operation) -> bool {
    fn is_direct(value: &Value, is_tap: bool) -> bool {
        match value {
            Value::Response(response) => response.frames() <= MIN_REVERB,
            Value::Quantity(time) => is_tap && *time == Quantity::seconds(0.0),
            Value::List(list) => list.iter().any(|item| is_direct(item, is_tap)),
            _ => false,
        }
    }
    let Operation::Call { arguments, .. } = operation else { return false };
    arguments.written().any(|(parameter, value)| is_direct(value, parameter.name == "times"))
}
