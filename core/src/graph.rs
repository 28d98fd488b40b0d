//! The graph of nodes as the patch wrote them, before types are known.

use std::hash::{Hash, Hasher};

use petgraph::Direction;
use petgraph::graph::DiGraph;
use petgraph::visit::{DfsPostOrder, EdgeFiltered, EdgeRef};

use crate::call::{Arguments, Body, Kind, Layout, Parameter, Widths};
use crate::fault::Fault;
use crate::signal::Signal;
use crate::tape::Traced;

/// Arithmetic on two signals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

/// What a node does.
#[derive(Clone, Debug)]
pub enum Operation {
    /// The patch's input port at this position.
    Input(usize),
    /// The patch's output port at this position.
    Output(usize),
    /// A named signal, which passes its definition on. An output's name has a declared width.
    Name {
        width: Option<usize>,
    },
    /// A number for each channel.
    Constant(Vec<Traced>),
    /// The input times a number for each channel.
    Scale(Vec<Traced>),
    Arithmetic(Operator),
    /// These channels of the input.
    Pick(Vec<usize>),
    /// The channels of all inputs, side by side.
    Stack,
    Call {
        arguments: Arguments,
        layout: Layout,
    },
}

impl Operation {
    /// A call of a node.
    pub fn call(arguments: Arguments) -> Result<Self, Fault> {
        let layout = match arguments.definition().body {
            Body::ShapedNode(layout, _) => layout(&arguments)?,
            _ => Layout::new(Widths::Channelwise(arguments.channels())),
        };
        Ok(Self::Call { arguments, layout })
    }

    /// The node's name or symbol.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Input(_) => "input",
            Self::Output(_) => "output",
            Self::Name { .. } => "name",
            Self::Constant(_) => "constant",
            Self::Scale(_) | Self::Arithmetic(Operator::Multiply) => "*",
            Self::Arithmetic(Operator::Add) => "+",
            Self::Arithmetic(Operator::Subtract) => "-",
            Self::Arithmetic(Operator::Divide) => "/",
            Self::Pick(_) => "pick",
            Self::Stack => "stack",
            Self::Call { arguments, .. } => arguments.definition().name,
        }
    }
}

/// Covers the node's kind and settings, and not what it is wired to.
impl Hash for Operation {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.kind().hash(state);
        match self {
            Self::Input(port) | Self::Output(port) => port.hash(state),
            Self::Constant(numbers) | Self::Scale(numbers) => {
                numbers.iter().for_each(|number| number.value().to_bits().hash(state));
            }
            Self::Pick(channels) => channels.hash(state),
            Self::Call { arguments, .. } => arguments.hash(state),
            Self::Name { .. } | Self::Arithmetic(_) | Self::Stack => {}
        }
    }
}

/// One input of a node.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub source: Signal,
    /// The argument that it fills, for a call.
    pub argument: Option<&'static str>,
    /// False where only the source's latency counts.
    pub carries_audio: bool,
}

/// An input or output of the patch.
#[derive(Clone, Debug)]
pub struct Port {
    pub name: String,
    pub width: usize,
    pub signal: Signal,
    /// The place of an earlier input, which feeds this one while nothing is connected to it.
    pub fallback: Option<usize>,
}

/// A position in the tree of statements and block calls, which is where identities come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ScopeId(pub(crate) usize);

/// What opened a scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ScopeKind {
    /// A statement, named after what it defines.
    Statement,
    /// A call of a block, named after the block.
    BlockCall,
}

#[derive(Clone, Debug)]
pub(crate) struct GraphScope {
    pub parent: ScopeId,
    pub kind: ScopeKind,
    pub name: String,
}

#[derive(Clone, Debug)]
struct GraphNode {
    operation: Operation,
    scope: ScopeId,
}

/// The argument that a link is for, and whether it carries audio.
type EdgeInfo = (Option<&'static str>, bool);

/// Nodes and the links between them. It may have cycles.
#[derive(Clone, Debug)]
pub struct Graph {
    nodes: DiGraph<GraphNode, EdgeInfo>,
    pub(crate) scopes: Vec<GraphScope>,
    inputs: Vec<Port>,
    outputs: Vec<Port>,
}

impl Default for Graph {
    fn default() -> Self {
        let root =
            GraphScope { parent: Self::ROOT, kind: ScopeKind::BlockCall, name: String::new() };
        Self { nodes: DiGraph::new(), scopes: vec![root], inputs: Vec::new(), outputs: Vec::new() }
    }
}

impl Graph {
    /// The scope of the patch itself.
    pub const ROOT: ScopeId = ScopeId(0);

    pub fn open_scope(&mut self, parent: ScopeId, kind: ScopeKind, name: &str) -> ScopeId {
        self.scopes.push(GraphScope { parent, kind, name: name.into() });
        ScopeId(self.scopes.len() - 1)
    }

    /// Adds a node that reads `inputs`; a call reads the signals among its arguments.
    pub fn add(&mut self, scope: ScopeId, operation: Operation, inputs: &[Signal]) -> Signal {
        let links: Vec<_> = match &operation {
            Operation::Call { arguments, .. } => arguments
                .signals()
                .map(|(parameter, source)| {
                    (source, Some(parameter.name), parameter.kind == Kind::Signal)
                })
                .collect(),
            _ => inputs.iter().map(|&source| (source, None, true)).collect(),
        };
        let node = self.nodes.add_node(GraphNode { operation, scope });
        for (source, argument, carries_audio) in links {
            self.nodes.add_edge(source.0, node, (argument, carries_audio));
        }
        Signal(node)
    }

    /// Gives a name its definition, which may use the name. A name left without one stands for an
    /// error already reported: the compiler says nothing about what depends on it.
    pub fn define(&mut self, name: Signal, definition: Signal) {
        self.nodes.add_edge(definition.0, name.0, (None, true));
    }

    pub fn add_input(&mut self, scope: ScopeId, name: &str, width: usize) -> Signal {
        let signal = self.add(scope, Operation::Input(self.inputs.len()), &[]);
        self.inputs.push(Port { name: name.into(), width, signal, fallback: None });
        signal
    }

    /// See [`Port::fallback`].
    pub fn set_fallback(&mut self, input: usize, source: usize) {
        self.inputs[input].fallback = Some(source);
    }

    pub fn add_output(&mut self, name: &str, width: usize, source: Signal) -> Signal {
        let signal = self.add(self.scope(source), Operation::Output(self.outputs.len()), &[source]);
        self.outputs.push(Port { name: name.into(), width, signal, fallback: None });
        signal
    }

    pub fn inputs(&self) -> &[Port] {
        &self.inputs
    }

    pub fn outputs(&self) -> &[Port] {
        &self.outputs
    }

    pub fn node_count(&self) -> usize {
        self.nodes.node_count()
    }

    pub fn signals(&self) -> impl DoubleEndedIterator<Item = Signal> + use<> {
        self.nodes.node_indices().map(Signal)
    }

    pub fn operation(&self, signal: Signal) -> &Operation {
        &self.nodes[signal.0].operation
    }

    pub fn scope(&self, signal: Signal) -> ScopeId {
        self.nodes[signal.0].scope
    }

    /// The node's inputs, in order.
    pub fn links(&self, signal: Signal) -> Vec<Link> {
        let mut links: Vec<Link> = self.links_backwards(signal).collect();
        links.reverse();
        links
    }

    /// The parameter that `link` fills, if `signal` is a call.
    pub(crate) fn parameter(&self, signal: Signal, link: &Link) -> Option<&'static Parameter> {
        let Operation::Call { arguments, .. } = self.operation(signal) else { return None };
        let parameters = arguments.definition().parameters;
        parameters.iter().find(|parameter| Some(parameter.name) == link.argument)
    }

    /// petgraph lists a node's edges from the newest to the oldest.
    fn links_backwards(&self, signal: Signal) -> impl Iterator<Item = Link> {
        self.nodes.edges_directed(signal.0, Direction::Incoming).map(|edge| {
            let &(argument, carries_audio) = edge.weight();
            Link { source: Signal(edge.source()), argument, carries_audio }
        })
    }

    /// The nodes whose audio this one reads, in order.
    pub fn sources(&self, signal: Signal) -> Vec<Signal> {
        let audible = self.links_backwards(signal).filter(|link| link.carries_audio);
        let mut sources: Vec<Signal> = audible.map(|link| link.source).collect();
        sources.reverse();
        sources
    }

    /// The nodes that read this one's audio.
    pub fn listeners(&self, signal: Signal) -> impl Iterator<Item = Signal> {
        self.nodes.edges(signal.0).filter(|edge| edge.weight().1).map(|edge| Signal(edge.target()))
    }

    /// Every node that `starts` reach, each after its inputs except where an input closes a loop.
    pub(crate) fn downstream(&self, starts: impl Iterator<Item = Signal>) -> Vec<Signal> {
        let mut search = DfsPostOrder::empty(&self.nodes);
        let mut order = Vec::new();
        for start in starts {
            search.move_to(start.0);
            order.extend(std::iter::from_fn(|| search.next(&self.nodes)).map(Signal));
        }
        order.reverse();
        order
    }

    /// The groups of nodes that all hear each other.
    pub fn loops(&self) -> Vec<Vec<Signal>> {
        let audible = EdgeFiltered::from_fn(&self.nodes, |edge| edge.weight().1);
        let groups = petgraph::algo::kosaraju_scc(&audible).into_iter();
        let loops = groups.filter(|group| group.len() > 1);
        loops.map(|group| group.into_iter().map(Signal).collect()).collect()
    }

    /// As [`Self::downstream`] from one node, but only through those that are `inside`.
    pub(crate) fn downstream_within(
        &self,
        start: Signal,
        inside: impl Fn(Signal) -> bool,
    ) -> Vec<Signal> {
        let within = EdgeFiltered::from_fn(&self.nodes, |edge| inside(Signal(edge.target())));
        let mut search = DfsPostOrder::new(&within, start.0);
        let mut order: Vec<_> = std::iter::from_fn(|| search.next(&within)).map(Signal).collect();
        order.reverse();
        order
    }

    /// The statements and block calls around the node, outermost first: `tank/plate/left`.
    pub fn path(&self, signal: Signal) -> String {
        let ancestors = std::iter::successors(Some(self.scope(signal)), |scope| {
            Some(self.scopes[scope.0].parent)
        });
        let mut names: Vec<&str> = ancestors
            .take_while(|&scope| scope != Self::ROOT)
            .map(|scope| self.scopes[scope.0].name.as_str())
            .collect();
        names.reverse();
        names.join("/")
    }

    /// What the patch calls the node: a signal's own name, or else its kind.
    pub fn label(&self, signal: Signal) -> &str {
        match self.operation(signal) {
            Operation::Input(_) | Operation::Output(_) | Operation::Name { .. } => {
                &self.scopes[self.scope(signal).0].name
            }
            operation => operation.kind(),
        }
    }
}
