//! Patches made by calls in Rust.

use std::path::Path;
use std::sync::Arc;

use velour_core::call::{Arguments, Body, Environment, Registry, Value};
use velour_core::compile::Severity;
use velour_core::data::{FileBytes, Response};
use velour_core::graph::{Operation, Operator, ScopeKind};
use velour_core::rate::SampleRate;
use velour_core::{Fault, Graph, limits};
use velour_files::{Failure, Notices, audio};

use crate::error::Error;
use crate::patch::Patch;
use crate::warnings::Warnings;

/// A signal of one [`Builder`].
#[derive(Clone, Copy, Debug)]
pub struct Signal(velour_core::signal::Signal);

impl From<Signal> for Value {
    fn from(signal: Signal) -> Self {
        Self::Signal(signal.0)
    }
}

/// Builds a patch without text, from the nodes and functions of a [`Compiler`](crate::Compiler).
///
/// Its methods may panic if they are given a signal of another builder.
pub struct Builder {
    graph: Graph,
    registry: Registry,
    rate_hz: u32,
    of_files: Warnings,
}

impl Builder {
    pub(crate) fn new(registry: Registry, rate_hz: u32) -> Self {
        Self { graph: Graph::default(), registry, rate_hz, of_files: Warnings::default() }
    }

    /// Adds an input port.
    pub fn input(&mut self, name: &str, channels: usize) -> Signal {
        let scope = self.graph.open_scope(Graph::ROOT, ScopeKind::Statement, name);
        Signal(self.graph.add_input(scope, name, channels))
    }

    /// Adds an output port.
    pub fn output(&mut self, name: &str, channels: usize, source: Signal) {
        let named = self.name(name, Some(channels));
        self.define(named, source);
        self.graph.add_output(name, channels, named.0);
    }

    /// A signal that can be used before [`Self::define`] gives it its source, which makes a loop.
    pub fn declare(&mut self, name: &str) -> Signal {
        self.name(name, None)
    }

    /// Gives a declared signal its source.
    pub fn define(&mut self, declared: Signal, source: Signal) {
        self.graph.define(declared.0, source.0);
    }

    /// The sum of two signals.
    pub fn add(&mut self, left: Signal, right: Signal) -> Signal {
        self.arithmetic(Operator::Add, left, right)
    }

    /// The product of two signals.
    pub fn multiply(&mut self, left: Signal, right: Signal) -> Signal {
        self.arithmetic(Operator::Multiply, left, right)
    }

    /// Adds a node, with its arguments by name. Its input is the argument `x`.
    pub fn node(&mut self, name: &str, arguments: &[(&str, Value)]) -> Result<Signal, Error> {
        let arguments = self.arguments(name, arguments)?;
        if !arguments.definition().is_node() {
            return Err(Error::of(Fault::new(format!("`{name}` is a function, not a node"))));
        }
        Ok(Signal(self.graph.add(Graph::ROOT, Operation::call(arguments).map_err(Error::of)?, &[])))
    }

    /// What a function gives.
    pub fn value(&mut self, name: &str, arguments: &[(&str, Value)]) -> Result<Value, Error> {
        let arguments = self.arguments(name, arguments)?;
        match arguments.definition().body {
            Body::Function(function) => {
                let (rate, notices) = (SampleRate::new(self.rate_hz), self.of_files.notices());
                function(&arguments, &mut Disk { rate, notices }).map_err(Error::of)
            }
            _ => Err(Error::of(Fault::new(format!("`{name}` is a node, not a function")))),
        }
    }

    /// Checks widths, rates and loops.
    pub fn finish(self) -> Result<Patch, Error> {
        let Self { graph, rate_hz, of_files, .. } = self;
        let is_misdefined = |&signal: &_| {
            matches!(graph.operation(signal), Operation::Name { .. })
                && graph.links(signal).len() != 1
        };
        if let Some(signal) = graph.signals().find(is_misdefined) {
            return Err(Error::of(Fault::new(format!(
                "`{}` must be defined exactly once",
                graph.label(signal)
            ))));
        }
        if graph.outputs().is_empty()
            || graph
                .inputs()
                .iter()
                .chain(graph.outputs())
                .any(|port| !(1..=limits::CHANNELS).contains(&port.width))
        {
            return Err(Error::of(Fault::new(format!(
                "a patch needs an output, and a port has 1 to {} channels",
                limits::CHANNELS
            ))));
        }
        let (program, problems) =
            velour_core::compile(graph, SampleRate::new(rate_hz), &mut Default::default());
        let messages = |severity| {
            problems
                .iter()
                .filter(|problem| problem.severity == severity)
                .map(|problem| problem.fault.to_string())
                .collect::<Vec<_>>()
        };
        let program =
            program.ok_or_else(|| Error::of(Fault::new(messages(Severity::Error).join("\n"))))?;
        Patch::new(program, [messages(Severity::Warning), of_files.take()].concat())
    }

    fn arithmetic(&mut self, operator: Operator, left: Signal, right: Signal) -> Signal {
        Signal(self.graph.add(Graph::ROOT, Operation::Arithmetic(operator), &[left.0, right.0]))
    }

    fn name(&mut self, name: &str, width: Option<usize>) -> Signal {
        let scope = self.graph.open_scope(Graph::ROOT, ScopeKind::Statement, name);
        Signal(self.graph.add(scope, Operation::Name { width }, &[]))
    }

    fn arguments(&self, name: &str, given: &[(&str, Value)]) -> Result<Arguments, Error> {
        let definition = self.registry.get(name).ok_or_else(|| {
            Error::of(Fault::new(format!("there is no node or function called `{name}`")))
        })?;
        let has_signal = given.iter().any(|(_, value)| value.has_signal());
        let definition =
            self.registry.on_signals(name).filter(|_| has_signal).unwrap_or(definition);
        let mut values = vec![None; definition.parameters.len()];
        for (label, value) in given {
            let position =
                definition.parameters.iter().position(|parameter| parameter.name == *label);
            values[position.ok_or_else(|| {
                Error::of(Fault::new(format!("`{name}` has no argument `{label}`")))
            })?] = Some(value.clone());
        }
        Arguments::new(definition, values).map_err(|mut faults| Error::of(faults.remove(0)))
    }
}

struct Disk {
    rate: SampleRate,
    notices: Notices,
}

impl Environment for Disk {
    fn rate(&self) -> SampleRate {
        self.rate
    }

    fn spend(&mut self, _: f64) -> Result<(), Fault> {
        Ok(())
    }

    fn load_audio(&mut self, path: &Path) -> Result<Arc<Response>, Fault> {
        audio::load(path, &self.notices).map(Arc::new).map_err(Failure::into_fault)
    }

    fn list_audio(&mut self, folder: &Path) -> Result<Vec<String>, Fault> {
        audio::names_in(folder)
    }

    fn read_file(&mut self, path: &Path) -> Result<FileBytes, Fault> {
        velour_files::disk::read_bytes(path)
    }

    fn note(&mut self, message: String) {
        self.notices.note(message);
    }
}
