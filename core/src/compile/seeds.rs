//! Warns about random nodes that are the same noise by accident.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::problems::{CompileLog, Severity};
use crate::fault::Fault;
use crate::graph::{Graph, Operation};

/// The argument from which a random node takes all of its randomness.
const SEED: &str = "seed";

pub(super) fn warn_of_identical_noise(graph: &Graph, log: &mut CompileLog<'_>) {
    let mut first_of_kind = HashMap::new();
    for signal in graph.signals() {
        let Operation::Call { arguments, .. } = graph.operation(signal) else { continue };
        let definition = arguments.definition();
        if definition.parameters.iter().all(|parameter| parameter.name != SEED)
            || arguments.is_given(SEED)
        {
            continue;
        }
        match first_of_kind.entry(definition.name) {
            Entry::Vacant(entry) => drop(entry.insert(signal)),
            Entry::Occupied(first) => {
                let message = format!(
                    "two `{}` nodes have the default seed, so they are the same noise",
                    definition.name
                );
                let fault = Fault::new(message)
                    .hint("give one `seed: 1`, or both `seed: 0` if that is what you want");
                let related = vec![(*first.get(), "the other one".into())];
                log.report(Severity::Warning, signal, fault, related);
            }
        }
    }
}
