//! Infers every signal's channel count by fixed-point iteration. Widths start at one and only grow.

use std::collections::VecDeque;

use super::problems::{CompileLog, mention};
use crate::call::Widths;
use crate::fault::{Fault, counted};
use crate::graph::{Graph, Operation};
use crate::limits;
use crate::signal::Signal;

const SPREAD_HINT: &str = "one channel spreads to any width; other widths must match. \
                           `sum(n)` folds channels down, and `x[0..n]` picks some";

const TRUE_STEREO: &str = "true_stereo";
const TRUE_STEREO_HINT: &str = "if the response's four channels are LL, LR, RL and RR, add `true_stereo: true`; \
                                otherwise pick two with `channels`";
/// How many nodes back a mistake's cause is looked for.
const NEARBY: usize = 8;

pub(super) fn infer(graph: &Graph, log: &mut CompileLog<'_>) -> Vec<usize> {
    let order = graph.downstream(graph.signals());
    let mut widths = vec![1; graph.node_count()];
    let mut queued = vec![true; graph.node_count()];
    let mut pending = VecDeque::from(order.clone());
    while let Some(signal) = pending.pop_front() {
        queued[signal.index()] = false;
        let width = output_width(graph, signal, &widths).min(limits::CHANNELS + 1);
        if width > widths[signal.index()] {
            widths[signal.index()] = width;
            let listeners = graph.listeners(signal);
            pending.extend(
                listeners.filter(|next| !std::mem::replace(&mut queued[next.index()], true)),
            );
        }
    }
    let mut total = 0;
    for signal in order {
        if let Err(fault) = check(graph, signal, &widths) {
            let remark = |source: Signal| (source, counted(widths[source.index()], "channel"));
            let wide =
                graph.sources(signal).into_iter().filter(|source| widths[source.index()] > 1);
            log.type_error(signal, fault, wide.take(4).map(remark).collect());
        }
        total += widths[signal.index()];
        if total > limits::TOTAL_CHANNELS {
            let limit = limits::TOTAL_CHANNELS;
            let message =
                format!("the patch's signals have over {limit} channels in all, the limit");
            log.fatal_error(signal, Fault::new(message));
            break;
        }
    }
    widths
}

/// The rule for the node's channels; picking and stacking have none.
pub(super) fn rule(graph: &Graph, signal: Signal) -> Option<Widths> {
    let fixed = |width| Widths::Fixed { input: width, output: width };
    Some(match graph.operation(signal) {
        Operation::Input(port) => fixed(graph.inputs()[*port].width),
        Operation::Output(port) => fixed(graph.outputs()[*port].width),
        Operation::Name { width: Some(width) } => fixed(*width),
        Operation::Name { width: None } | Operation::Arithmetic(_) => Widths::Channelwise(1),
        Operation::Constant(numbers) | Operation::Scale(numbers) => {
            Widths::Channelwise(numbers.len())
        }
        Operation::Call { layout, .. } => layout.widths,
        Operation::Pick(_) | Operation::Stack => return None,
    })
}

fn output_width(graph: &Graph, signal: Signal, widths: &[usize]) -> usize {
    let inputs = graph.sources(signal).into_iter().map(|source| widths[source.index()]);
    match (rule(graph, signal), graph.operation(signal)) {
        (Some(Widths::Channelwise(own)), _) if own > 1 => own,
        (Some(Widths::Channelwise(_)), _) => inputs.max().unwrap_or(1),
        (Some(Widths::Fixed { output, .. } | Widths::Gives(output)), _) => output,
        (None, Operation::Pick(channels)) => channels.len(),
        (None, _) => inputs.sum(),
    }
}

fn check(graph: &Graph, signal: Signal, widths: &[usize]) -> Result<(), Fault> {
    if widths[signal.index()] > limits::CHANNELS {
        return Err(Fault::new(format!(
            "this signal has over {} channels, the limit",
            limits::CHANNELS
        ))
        .hint("a loop that stacks itself into a list grows without end"));
    }
    let width_of = |source: Signal| widths[source.index()];
    let has = |source: Signal| {
        format!("{} has {}", mention(graph, source), counted(width_of(source), "channel"))
    };
    let sources = graph.sources(signal);
    let misfit = |width: usize| {
        sources.iter().copied().find(|&source| ![1, width].contains(&width_of(source)))
    };
    let (label, operation) = (graph.label(signal), graph.operation(signal));
    let fault = match (rule(graph, signal), operation) {
        (None, Operation::Pick(channels)) => {
            let missing = channels.iter().find(|&&channel| channel >= width_of(sources[0]));
            let Some(channel) = missing else { return Ok(()) };
            return Err(Fault::new(format!("there is no channel {channel}: {}", has(sources[0])))
                .hint("channels count from 0, and a range leaves out its end"));
        }
        (Some(Widths::Fixed { input, .. }), _) => misfit(input).map(|source| {
            let subject = match operation {
                Operation::Name { .. } => format!("`output {label}` has"),
                _ => format!("`{label}` takes"),
            };
            Fault::new(format!("{subject} {}, but {}", counted(input, "channel"), has(source)))
        }),
        (Some(Widths::Channelwise(own)), _) if own > 1 => misfit(own).map(|source| {
            let argument = match operation {
                Operation::Call { arguments, .. } => arguments.widest(),
                _ => None,
            };
            let list = argument.map_or("the list".into(), |name| format!("`{name}` of `{label}`"));
            let message = format!("{list} gives {own} channels, but {}", has(source));
            Fault { argument, ..Fault::new(message) }
        }),
        (Some(Widths::Channelwise(_)), _) => misfit(width_of(signal)).and_then(|narrow| {
            let wide = *sources.iter().find(|&&source| width_of(source) == width_of(signal))?;
            let (narrow, wide) = (has(narrow), has(wide));
            Some(Fault::new(format!("`{label}` joins two widths: {narrow}, and {wide}")))
        }),
        _ => None,
    };
    let hint = |fault: Fault| {
        let is_stereo = |&near: &Signal| width_of(near) == 2;
        let is_four_into_two = sources.iter().chain([&signal]).any(is_stereo)
            && is_from_four_responses(graph, signal, widths);
        fault.hint(if is_four_into_two { TRUE_STEREO_HINT } else { SPREAD_HINT })
    };
    fault.map(hint).map_or(Ok(()), Err)
}

/// Whether the node, or one shortly before it, has four channels that could be true stereo.
fn is_from_four_responses(graph: &Graph, signal: Signal, widths: &[usize]) -> bool {
    let is_four = |near: &Signal| widths[near.index()] == 4;
    let chain =
        std::iter::successors(Some(signal), |&near| graph.sources(near).into_iter().find(is_four));
    chain.take(NEARBY).filter(is_four).any(|near| {
        matches!(graph.operation(near), Operation::Call { arguments, .. }
            if arguments.definition().parameters.iter().any(|parameter| parameter.name == TRUE_STEREO))
    })
}
