//! Infers every signal's sample rate: forwards from the inputs, then backwards to the sources.

use std::collections::VecDeque;

use num_integer::Integer;

use super::problems::{CompileLog, mention};
use crate::fault::Fault;
use crate::graph::{Graph, Operation};
use crate::limits;
use crate::rate::{RateRatio, SampleRate};
use crate::signal::Signal;

/// Keeps the engine's common clock, and any time counted in it, well inside 64 bits.
const FINEST_GRID: u64 = 1 << 16;

pub(super) fn infer(
    graph: &Graph,
    patch_rate: SampleRate,
    log: &mut CompileLog<'_>,
) -> Vec<RateRatio> {
    let mut search = RateSearch {
        graph,
        log,
        rates: vec![None; graph.node_count()],
        order: Vec::new(),
        grid: RateRatio::ONE,
        forwards: VecDeque::new(),
        backwards: VecDeque::new(),
    };
    for ports in [graph.inputs(), graph.outputs()] {
        ports.iter().for_each(|port| search.assign(port.signal, RateRatio::ONE));
        search.spread();
    }
    // What touches neither an input nor an output is dead, but its mistakes are still reported.
    for signal in graph.signals() {
        search.assign(signal, RateRatio::ONE);
        search.spread();
    }
    let RateSearch { rates, order, .. } = search;
    let rates: Vec<RateRatio> = rates.into_iter().flatten().collect();
    for signal in order {
        check(graph, signal, &rates, patch_rate, log);
    }
    rates
}

fn rate_change(graph: &Graph, signal: Signal) -> RateRatio {
    match graph.operation(signal) {
        Operation::Call { layout, .. } => layout.rate_change,
        _ => RateRatio::ONE,
    }
}

pub(super) fn input_rate(graph: &Graph, signal: Signal, rates: &[RateRatio]) -> RateRatio {
    rates[signal.index()] / rate_change(graph, signal)
}

struct RateSearch<'a, 'f> {
    graph: &'a Graph,
    log: &'a mut CompileLog<'f>,
    rates: Vec<Option<RateRatio>>,
    order: Vec<Signal>,
    /// The least common multiples of all numerators and of all denominators so far.
    grid: RateRatio,
    forwards: VecDeque<(Signal, RateRatio)>,
    backwards: VecDeque<(Signal, RateRatio)>,
}

impl RateSearch<'_, '_> {
    fn assign(&mut self, signal: Signal, mut rate: RateRatio) {
        if self.rates[signal.index()].is_some() {
            return;
        }
        let factor = limits::RATE_FACTOR;
        let grid = (self.grid.numer().lcm(rate.numer()), self.grid.denom().lcm(rate.denom()));
        if rate > factor.into() || rate.recip() > factor.into() {
            let message =
                format!("a signal can run at most {factor} times faster or slower than the patch");
            self.log.type_error(signal, Fault::new(message), Vec::new());
            rate = RateRatio::ONE;
        } else if grid.0.max(grid.1) > FINEST_GRID {
            let fault = Fault::new("the patch has too many unrelated rates")
                .hint("use factors that divide each other");
            self.log.type_error(signal, fault, Vec::new());
            rate = RateRatio::ONE;
        } else {
            self.grid = RateRatio::new_raw(grid.0, grid.1);
        }
        self.rates[signal.index()] = Some(rate);
        self.order.push(signal);
        self.forwards.push_back((signal, rate));
        self.backwards.push_back((signal, rate));
    }

    fn spread(&mut self) {
        let graph = self.graph;
        loop {
            if let Some((signal, rate)) = self.forwards.pop_front() {
                for listener in graph.listeners(signal) {
                    // An output runs at the patch's sample rate, whatever reaches it.
                    if !matches!(graph.operation(listener), Operation::Output(_)) {
                        self.assign(listener, rate * rate_change(graph, listener));
                    }
                }
            } else if let Some((signal, rate)) = self.backwards.pop_front() {
                for source in graph.sources(signal) {
                    self.assign(source, rate / rate_change(graph, signal));
                }
            } else {
                return;
            }
        }
    }
}

fn check(
    graph: &Graph,
    signal: Signal,
    rates: &[RateRatio],
    patch_rate: SampleRate,
    log: &mut CompileLog<'_>,
) {
    let wanted = input_rate(graph, signal, rates);
    let sources = graph.sources(signal);
    let rate_of = |source: Signal| rates[source.index()];
    let Some(&misfit) = sources.iter().find(|&&source| rate_of(source) != wanted) else { return };
    let runs = |source: Signal| {
        format!("{} runs at {}", mention(graph, source), patch_rate.scaled(rate_of(source)))
    };
    let (label, wanted_rate) = (graph.label(signal), patch_rate.scaled(wanted));
    let fitting = sources.iter().find(|&&source| rate_of(source) == wanted);
    let message = match (graph.operation(signal), fitting) {
        (Operation::Output(_), _) => {
            format!("an output runs at the patch's rate, {wanted_rate}, but {}", runs(misfit))
        }
        (_, Some(&fitting)) => {
            format!("`{label}` joins two rates: {}, and {}", runs(fitting), runs(misfit))
        }
        (_, None) => format!("`{label}` needs {wanted_rate} here, but {}", runs(misfit)),
    };
    let (up, down) = (wanted / rate_of(misfit)).into_raw();
    let steps =
        [("interpolate", up), ("decimate", down)].into_iter().filter(|&(_, factor)| factor > 1);
    let remedy: Vec<String> = steps.map(|(node, factor)| format!("-> {node}({factor})")).collect();
    let hint = format!("add `{}` after {}", remedy.join(" "), mention(graph, misfit));
    let remark = |&source: &Signal| (source, patch_rate.scaled(rate_of(source)).to_string());
    let related = sources.iter().take(4).map(remark).collect();
    log.type_error(signal, Fault::new(message).hint(hint), related);
}
