//! Structural hashes of nodes, from what they do and what feeds them, with no regard to names.

use std::collections::HashSet;

use crate::data::fingerprint;
use crate::graph::Graph;

/// How far upstream a difference is still seen. Past that, names and positions decide.
const MAX_ROUNDS: usize = 24;

/// A hash for each node of both graphs, by Weisfeiler–Leman refinement. Both get the same number of
/// rounds, so that their hashes can be compared.
pub(super) fn refine(graphs: [&Graph; 2]) -> [Vec<u64>; 2] {
    let sources =
        graphs.map(|graph| graph.signals().map(|node| graph.sources(node)).collect::<Vec<_>>());
    let mut hashes = graphs.map(|graph| {
        graph.signals().map(|node| fingerprint(graph.operation(node))).collect::<Vec<_>>()
    });
    let mut distinct = 0;
    for _ in 0..MAX_ROUNDS {
        for (hashes, sources) in hashes.iter_mut().zip(&sources) {
            let refined = hashes.iter().zip(sources).map(|(&own, sources)| {
                sources
                    .iter()
                    .fold(own, |combined, source| fingerprint(&(combined, hashes[source.index()])))
            });
            *hashes = refined.collect();
        }
        let now = hashes.iter().flatten().collect::<HashSet<_>>().len();
        if std::mem::replace(&mut distinct, now) == now {
            break;
        }
    }
    hashes
}
