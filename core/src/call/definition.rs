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
}

impl Registry {
    /// Adds a definition, in place of any other of that name.
    pub fn register(&mut self, definition: &'static Definition) {
        self.definitions.insert(definition.name, definition);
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
