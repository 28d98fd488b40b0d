//! Warns where latency makes a feedback loop longer than its delay says.

use std::collections::HashMap;

use super::problems::{CompileLog, Severity};
use super::types::Types;
use crate::data::{Quantity, Time, snap};
use crate::fault::Fault;
use crate::graph::{Graph, Operation};
use crate::rate::{SampleRate, to_f64};
use crate::signal::Signal;

/// A time that someone chose is likely to be a multiple of this.
const ROUND_TIME_S: f64 = 0.005;

pub(super) fn check(graph: &Graph, types: &Types, rate: SampleRate, log: &mut CompileLog<'_>) {
    let has_latency = |signal: &Signal| types.latency.own(*signal) > 0.0;
    if log.has_errors() || !graph.signals().any(|signal| has_latency(&signal)) {
        return;
    }
    let own_rate = |signal: Signal| rate.scaled(types.rates[signal.index()]);
    for members in graph.loops().iter().filter(|members| members.iter().any(has_latency)) {
        let delays: Vec<_> =
            members.iter().filter_map(|&node| DelayNode::of(graph, node)).collect();
        let seconds = |delay: &&DelayNode| {
            delay.times.iter().map(|&time| own_rate(delay.node).seconds(time)).fold(0.0, f64::max)
        };
        let Some(longest) = delays.iter().max_by(|a, b| seconds(a).total_cmp(&seconds(b))) else {
            continue;
        };
        let (longest, argument) = (longest.node, longest.argument);
        let frames = round_trip_frames(graph, types, members, longest);
        let samples_at = |delay: Signal| snap(frames * to_f64(types.rates[delay.index()]));
        let is_shortened = |&DelayNode { node, ref times, .. }: &DelayNode| {
            times.iter().all(|&time| allows_for(time, samples_at(node), own_rate(node)))
        };
        if !delays.iter().any(is_shortened) {
            let samples = Quantity::samples(samples_at(longest));
            let seconds = Quantity::seconds((frames / rate.hertz() * 1e6).round() / 1e6);
            let fault = Fault::new(format!(
                "this loop has {} samples of latency, so each repeat is {seconds} later than its delay says",
                samples_at(longest)
            ));
            let fault = fault.hint(format!("take it off the delay, as in `time - {samples}`"));
            log.report(Severity::Warning, longest, fault.at(argument), Vec::new());
        }
    }
}

/// A node that delays by times that the patch gives.
struct DelayNode {
    node: Signal,
    argument: &'static str,
    times: Vec<Time>,
}

impl DelayNode {
    fn of(graph: &Graph, node: Signal) -> Option<Self> {
        let Operation::Call { arguments, .. } = graph.operation(node) else { return None };
        arguments.definition().parameters.first().filter(|input| input.is_delayed)?;
        let taps = || Some(("times", arguments.entries::<Vec<Quantity>>("times").ok()?.concat()));
        let (argument, times) =
            arguments.entries("time").ok().map(|times| ("time", times)).or_else(taps)?;
        // A warning is no reason to pin a param.
        let present = |time: Quantity| Time { seconds: time.amount, samples: time.samples };
        Some(Self { node, argument, times: times.into_iter().map(present).collect() })
    }
}

/// The largest latency of a cycle through `start`.
fn round_trip_frames(graph: &Graph, types: &Types, members: &[Signal], start: Signal) -> f64 {
    let mut frames: HashMap<Signal, f64> = members.iter().map(|&node| (node, 0.0)).collect();
    let order = graph.downstream_within(start, |node| frames.contains_key(&node));
    for &node in order[1..].iter().chain([&start]) {
        let sources = graph.sources(node);
        let before = sources.iter().filter_map(|source| frames.get(source)).copied();
        frames.insert(node, before.fold(0.0, f64::max) + types.latency.own(node));
    }
    frames[&start]
}

/// Whether `time` has been shortened by `latency` samples: it says so, or only with them does it
/// come to a round time.
fn allows_for(time: Time, latency: f64, rate: SampleRate) -> bool {
    let step = ROUND_TIME_S * rate.hertz();
    let is_round = |samples: f64| (samples - (samples / step).round() * step).abs() <= 0.5;
    let samples = rate.samples(time);
    time.samples + latency <= 0.5 || (is_round(samples + latency) && !is_round(samples))
}
