//! The stability of a patch's loops, in the patch's own names and places.

use std::cell::LazyCell;
use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use velour_core::compile::Problem;
use velour_core::data::{Quantity, to_significant_digits};
use velour_core::graph::Operation;
use velour_core::signal::Signal;
use velour_core::{Fault, Graph};
use velour_linear::stability::{self, Effort, Growth, LoopStability, Stability};
use velour_patchlang::{CompiledPatch, Diagnostic, Location, Severity};

const MAX_WARNINGS: usize = 40;

pub fn of(patch: &CompiledPatch, effort: Effort) -> Vec<LoopStability> {
    stability::analyse(patch.program.circuit(), effort)
}

/// As in "grows by 3 dB/s at 440Hz".
pub fn describe(stability: &Stability, graph: &Graph) -> String {
    match stability {
        Stability::Stable | Stability::Lossless => stability.name().into(),
        Stability::Unknown(Some(obstacle)) => {
            format!("stability unknown, as {}", obstacle.describe(graph))
        }
        Stability::Unknown(None) => {
            "stability unknown, as it is too large or too near the limit to decide".into()
        }
        Stability::Unstable(growth) => format!("unstable: it {}", grows(growth)),
    }
}

fn grows(&Growth { frequency_hz, db_per_s, is_fastest }: &Growth) -> String {
    let frequency = Quantity::hertz(to_significant_digits(frequency_hz, 4));
    let (rate, bound) =
        (to_significant_digits(db_per_s, 3), if is_fastest { "" } else { "at least " });
    format!("grows by {bound}{rate} dB/s at {frequency}")
}

/// The named signals on each loop of the graph. Names are only wiring, so a circuit has none.
struct LoopNames(HashMap<Signal, Rc<[Signal]>>);

impl LoopNames {
    fn new(graph: &Graph) -> Self {
        let is_name = |node: &Signal| matches!(graph.operation(*node), Operation::Name { .. });
        let mut names = HashMap::new();
        for mut nodes in graph.loops() {
            nodes.sort_unstable();
            let own: Rc<[Signal]> = nodes.iter().copied().filter(is_name).collect();
            names.extend(nodes.into_iter().map(|node| (node, own.clone())));
        }
        Self(names)
    }

    fn on(&self, found: &LoopStability) -> &[Signal] {
        self.0.get(&found.nodes[0]).map_or(&[], |names| names)
    }

    /// The loop's first named signal. One inside a node has none, and is named for that node.
    fn head(&self, found: &LoopStability) -> Signal {
        *self.on(found).first().unwrap_or(&found.nodes[0])
    }
}

/// A sentence on each loop, for its signals' definitions, its nodes and the calls that hold them.
/// The worst comes first.
pub fn by_place(patch: &CompiledPatch, mut loops: Vec<LoopStability>) -> Vec<(Location, String)> {
    let (graph, mut seen, mut places) = (patch.program.graph(), HashSet::new(), Vec::new());
    loops.sort_by_key(|found| Reverse(found.stability.rank().0));
    let names = LoopNames::new(graph);
    for found in &loops {
        let sentence = format!("Feedback loop: {}.", describe(&found.stability, graph));
        let nodes = names.on(found).iter().chain(&found.nodes).filter(|&&node| seen.insert(node));
        let locations = nodes.flat_map(|&node| patch.sites.locations(node));
        places.extend(locations.map(|location| (location, sentence.clone())));
    }
    places
}

/// One for each unstable loop. An unstable filter has its own.
pub fn warnings(patch: &CompiledPatch, loops: &[LoopStability]) -> Vec<Diagnostic> {
    let mut growing: Vec<(&LoopStability, Growth)> = (loops.iter())
        .filter_map(|found| match found.stability {
            Stability::Unstable(growth) if !found.is_filter => Some((found, growth)),
            _ => None,
        })
        .collect();
    // The channels of a bank are loops of their own, and one warning names the worst.
    growing.sort_by(|one, other| {
        one.0.nodes.cmp(&other.0.nodes).then(other.1.db_per_s.total_cmp(&one.1.db_per_s))
    });
    growing.dedup_by(|one, other| one.0.nodes == other.0.nodes);
    let names = LazyCell::new(|| LoopNames::new(patch.program.graph()));
    let warning = |(found, growth): (&LoopStability, Growth)| {
        let (graph, node) = (patch.program.graph(), names.head(found));
        let message =
            format!("the loop in `{}` is unstable: it {}", graph.path(node), grows(&growth));
        let fault = Fault::new(message).hint("lower its gain at that frequency");
        patch.sites.diagnose(Problem {
            severity: Severity::Warning,
            node,
            fault,
            related: Vec::new(),
        })
    };
    growing.into_iter().take(MAX_WARNINGS).map(warning).collect()
}

/// What is wrong, unless the patch is shown to be stable, or lossless if it `is_lossless`.
pub fn unmet(patch: &CompiledPatch, is_lossless: bool) -> Option<String> {
    let wanted = if is_lossless { Stability::Lossless } else { Stability::Stable };
    let (loops, graph) = (of(patch, Effort::Thorough), patch.program.graph());
    let worst = Stability::worst(loops.iter().map(|own| own.stability));
    let subject = match loops.iter().find(|found| found.stability == worst) {
        Some(found) if worst != Stability::Stable => {
            format!("`{}`", graph.path(LoopNames::new(graph).head(found)))
        }
        _ => "the patch".into(),
    };
    let verb = if matches!(worst, Stability::Unknown(_)) { "has" } else { "is" };
    (worst != wanted).then(|| {
        format!("{subject} should be {}, but {verb} {}", wanted.name(), describe(&worst, graph))
    })
}
