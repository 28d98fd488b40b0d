//! Definitions, and the registry that holds them.

use std::collections::BTreeMap;

use super::parameter::Parameter;
use super::types::{Body, Definition};

impl Definition {
    /// Whether a call gives a signal and not a value.
    pub fn is_node(&self) -> bool {
        !matches!(self.body, Body::Function(_))
    }

    /// The call with all of its arguments: `lowpass(x, freq, q: 0.7071)`.
    pub fn signature(&self) -> String {
        let parameters: Vec<String> = self.parameters.iter().map(Parameter::signature).collect();
        format!("{}({})", self.name, parameters.join(", "))
    }
}

/// The nodes and functions that patches can call.
#[derive(Clone, Debug, Default)]
pub struct Registry {
    definitions: BTreeMap<&'static str, &'static Definition>,
    /// The nodes that functions and operators stand for when they are given a signal.
    on_signals: BTreeMap<&'static str, &'static Definition>,
}

impl Registry {
    /// Adds a definition, in place of any other of that name.
    pub fn register(&mut self, definition: &'static Definition) {
        self.definitions.insert(definition.name, definition);
        self.on_signals.remove(definition.name);
    }

    /// Adds the node for the function or operator of its name, whose arguments it must have.
    pub fn register_on_signals(&mut self, definition: &'static Definition) {
        self.on_signals.insert(definition.name, definition);
    }

    /// What the function or operator `name` is for signals.
    pub fn on_signals(&self, name: &str) -> Option<&'static Definition> {
        self.on_signals.get(name).copied()
    }

    /// The definition called `name`.
    pub fn get(&self, name: &str) -> Option<&'static Definition> {
        self.definitions.get(name).copied()
    }

    /// Every definition, by name.
    pub fn iter(&self) -> impl Iterator<Item = &'static Definition> {
        self.definitions.values().copied()
    }
}
