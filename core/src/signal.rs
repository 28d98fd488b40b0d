//! The handle with which values, graphs and circuits refer to a node.

use std::hash::Hash;

use petgraph::graph::NodeIndex;

/// The output of one node in a [`Graph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Signal(pub(crate) NodeIndex);

impl Signal {
    /// The node's position among all of its graph's nodes.
    pub fn index(self) -> usize {
        self.0.index()
    }
}
