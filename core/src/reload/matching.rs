//! Matches each node of an edited patch with its old self.
//!
//! Statements are matched by name, and renamed ones by their definitions. Within a statement, nodes
//! and block calls are matched by kind and arguments first and by position last. What is left may
//! have moved to another statement.

use std::collections::{HashMap, VecDeque};

use super::node_hashes;
use crate::data::fingerprint;
use crate::graph::{Graph, ScopeKind};
use crate::signal::Signal;

/// The old node, for each new one.
pub(super) type Matches = Vec<Option<Signal>>;

pub(super) fn nodes(old: &Graph, new: &Graph) -> Matches {
    let [old_hashes, new_hashes] = node_hashes::refine([old, new]);
    let trees = [items(old, &old_hashes), items(new, &new_hashes)];
    let only_names_differ = trees[0][0].wiring == trees[1][0].wiring;
    let partners = trees.each_ref().map(|tree| vec![None; tree.len()]);
    let mut matcher = Matcher { trees, partners };

    let mut pending = vec![[0, 0]];
    while let Some(parents) = pending.pop() {
        let children = |is_statement: bool| {
            [0, 1].map(|side| {
                let tree = &matcher.trees[side];
                let all = tree[parents[side]].children.iter().copied();
                all.filter(|&child| tree[child].is_statement == is_statement).collect::<Vec<_>>()
            })
        };
        let (statements, calls) = (children(true), children(false));
        matcher.match_statements(&statements, only_names_differ);
        matcher.match_calls(&calls);
        let paired = matcher.trees[1][parents[1]].children.iter();
        pending.extend(paired.filter_map(|&child| Some([matcher.partners[1][child]?, child])));
    }

    let leaves = [old, new].map(|graph| (graph.scopes.len()..).take(graph.node_count()).collect());
    matcher.pair_by(&leaves, |item| item.wiring);
    matcher.pair_by(&leaves, |item| item.settings);
    let old_signals: Vec<Signal> = old.signals().collect();
    let node_of = |item: usize| old_signals[item - old.scopes.len()];
    leaves[1].iter().map(|&leaf| matcher.partners[1][leaf].map(node_of)).collect()
}

/// A scope or a node. A scope's hashes are the sums of its contents', which order cannot change.
#[derive(Default)]
struct Matchable {
    is_statement: bool,
    label: u64,
    settings: u64,
    wiring: u64,
    children: Vec<usize>,
}

/// The scopes, with the root first, and then the nodes. Scopes without nodes are nobody's children.
fn items(graph: &Graph, hashes: &[u64]) -> Vec<Matchable> {
    let scopes = graph.scopes.iter().map(|scope| Matchable {
        is_statement: scope.kind == ScopeKind::Statement,
        label: fingerprint(&(scope.kind, &scope.name)),
        ..Matchable::default()
    });
    let mut items: Vec<Matchable> = scopes.collect();
    for node in graph.signals() {
        let operation = graph.operation(node);
        let (settings, wiring) = (fingerprint(operation), hashes[node.index()]);
        let (mut child, mut scope) = (Some(items.len()), graph.scope(node));
        let label = fingerprint(&operation.kind());
        items.push(Matchable { label, settings, wiring, ..Matchable::default() });
        loop {
            let parent = &mut items[scope.0];
            parent.settings = parent.settings.wrapping_add(settings);
            parent.wiring = parent.wiring.wrapping_add(wiring);
            let is_first = parent.children.is_empty();
            parent.children.extend(child);
            if scope == Graph::ROOT {
                break;
            }
            (child, scope) = (is_first.then_some(scope.0), graph.scopes[scope.0].parent);
        }
    }
    items
}

/// Everything comes in twos here: the old graph's, then the new one's.
struct Matcher {
    trees: [Vec<Matchable>; 2],
    partners: [Vec<Option<usize>>; 2],
}

impl Matcher {
    fn match_statements(&mut self, statements: &[Vec<usize>; 2], only_names_differ: bool) {
        self.pair_by(statements, |item| fingerprint(&(item.label, item.wiring)));
        // Two signals may have traded names.
        if only_names_differ {
            self.pair_by(statements, |item| item.wiring);
        }
        self.pair_by(statements, |item| item.label);
        self.pair_by(statements, |item| item.wiring);
        self.pair_by(statements, |item| item.settings);
    }

    fn match_calls(&mut self, calls: &[Vec<usize>; 2]) {
        self.pair_by(calls, |item| fingerprint(&(item.label, item.wiring)));
        self.pair_by(calls, |item| fingerprint(&(item.label, item.settings)));
        // Position counts from the latest neighbour that is already matched.
        let after_anchor = [0, 1].map(|side| {
            let mut anchor = None;
            let key = |&item: &usize| {
                anchor = self.partners[side][item].map(|partner| [item, partner][side]).or(anchor);
                (item, fingerprint(&(self.trees[side][item].label, anchor)))
            };
            calls[side].iter().map(key).collect()
        });
        self.pair(after_anchor);
        self.pair_by(calls, |item| item.label);
    }

    fn pair_by(&mut self, items: &[Vec<usize>; 2], key: impl Fn(&Matchable) -> u64) {
        self.pair([0, 1].map(|side| {
            items[side].iter().map(|&item| (item, key(&self.trees[side][item]))).collect()
        }));
    }

    /// Pairs unmatched items that have equal keys, in order.
    fn pair(&mut self, [old, new]: [Vec<(usize, u64)>; 2]) {
        let mut waiting: HashMap<u64, VecDeque<usize>> = HashMap::new();
        for (item, key) in old.into_iter().filter(|&(item, _)| self.partners[0][item].is_none()) {
            waiting.entry(key).or_default().push_back(item);
        }
        for (item, key) in new {
            if self.partners[1][item].is_none()
                && let Some(partner) = waiting.get_mut(&key).and_then(VecDeque::pop_front)
            {
                (self.partners[0][partner], self.partners[1][item]) = (Some(item), Some(partner));
            }
        }
    }
}
