//! Circles among a crate's modules.

use std::collections::BTreeSet;
use std::path::Path;

use petgraph::algo::tarjan_scc;
use petgraph::graphmap::DiGraphMap;

use super::imports::{Crate, Segments};

/// Each set of files that import each other, and each such set of folders.
pub fn circles(root: &Path) -> BTreeSet<Vec<String>> {
    let files = Crate::read(root).imports();
    let as_siblings = |(from, to): &(Segments, Segments)| {
        let depth = from.iter().zip(to).take_while(|(from, to)| from == to).count() + 1;
        Some((from.get(..depth)?.to_vec(), to.get(..depth)?.to_vec()))
    };
    let folders = files.iter().filter_map(as_siblings).collect();
    [files, folders].iter().flat_map(circles_in).collect()
}

fn circles_in(imports: &BTreeSet<(Segments, Segments)>) -> Vec<Vec<String>> {
    let graph: DiGraphMap<_, ()> = imports.iter().map(|(from, to)| (from, to)).collect();
    let named = |mut modules: Vec<&Segments>| {
        modules.sort();
        modules.iter().map(|module| format!("crate::{}", module.join("::"))).collect()
    };
    tarjan_scc(&graph).into_iter().filter(|modules| modules.len() > 1).map(named).collect()
}
