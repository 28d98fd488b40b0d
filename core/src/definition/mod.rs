//! How a node or a function is declared. Validation, hints and the reference all derive from this.

mod arguments;
mod kind;
mod layout;
mod parameter;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

pub use arguments::Arguments;
pub use kind::Kind;
pub use layout::{Layout, Widths};
pub use parameter::{Fallback, INPUT, Parameter};

use crate::circuit::{NodeBuilder, Wire};
use crate::fault::Fault;
use crate::rate::SampleRate;
use crate::value::{FileBytes, Response, Value};

/// A node or a function that patches can call.
#[derive(Debug)]
pub struct Definition {
    /// What a patch calls it.
    pub name: &'static str,
    /// One sentence that says what it does, then any detail.
    pub help: &'static str,
    /// Statements that use it, in a patch with `input dry` and `output wet: 2`.
    pub example: &'static str,
    /// Its arguments, in order.
    pub parameters: &'static [Parameter],
    /// What calling it does.
    pub body: Body,
}

/// Builds a node's part of the circuit and returns its output.
pub type Build = fn(&mut NodeBuilder<'_>) -> Result<Wire, Fault>;

/// Works out a function's value.
pub type Evaluate = fn(&Arguments, &mut dyn Environment) -> Result<Value, Fault>;

/// What a call does.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Body {
    /// A node that treats each channel alone and keeps the rate.
    Node(Build),
    /// A node that says how its channels and rate relate to its input's.
    ShapedNode(fn(&Arguments) -> Result<Layout, Fault>, Build),
    /// A function of values, worked out before audio runs.
    Function(Evaluate),
}

/// What a function may ask of the outside world.
pub trait Environment {
    /// The patch's rate.
    fn rate(&self) -> SampleRate;

    /// Counts work that is about to be done towards [`crate::limits::DESIGN_STEPS`].
    fn spend(&mut self, steps: f64) -> Result<(), Fault>;

    /// The audio file at `path`.
    fn load_audio(&mut self, path: &Path) -> Result<Arc<Response>, Fault>;
    /// The contents of any file.
    fn read_file(&mut self, path: &Path) -> Result<FileBytes, Fault>;
}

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
