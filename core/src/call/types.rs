//! The types of a call that hold one another, and so are declared together: a value can be a record
//! of arguments, arguments know their definition, and a definition takes values.
//!
//! The methods of each are in the file of its name.

use std::hash::{Hash, Hasher};
use std::path::Path;
use std::sync::Arc;

use super::parameter::Parameter;
use crate::circuit::{CircuitBuilder, Wire};
use crate::data::{Curve, FileBytes, Quantity, Response, Text};
use crate::fault::Fault;
use crate::rate::{RateRatio, SampleRate};
use crate::signal::Signal;

/// Anything that an expression can give.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Value {
    /// A number, with or without a unit.
    Quantity(Quantity),
    /// `true` or `false`.
    Bool(bool),
    /// A string.
    Text(Text),
    /// A list of any values.
    List(List),
    /// A quantity that depends on frequency.
    Curve(Arc<Curve>),
    /// A value that depends on time.
    Envelope(Arc<Envelope>),
    /// An impulse response or a recording.
    Response(Arc<Response>),
    /// The arguments of a call, kept for nodes that share them.
    Record(Arc<Arguments>),
    /// A node's output.
    Signal(Signal),
    /// A block, node or function that has been named and not called.
    Callable(Arc<Callable>),
}

/// A handle on something that can be called.
#[derive(Debug, Hash)]
pub struct Callable {
    /// What it is declared as.
    pub name: String,
    /// Its place in a table of the evaluation that made it.
    pub index: usize,
}

/// An immutable list of values.
#[derive(Clone, Debug, Hash)]
pub struct List(pub(super) Arc<Contents>);

#[derive(Debug)]
pub(super) struct Contents {
    pub(super) items: Vec<Value>,
    pub(super) total_values: usize,
    pub(super) depth: usize,
    pub(super) has_signal: bool,
    pub(super) has_infinity: bool,
    pub(super) is_traced: bool,
}

/// Whether a number is traced is no part of its value.
impl Hash for Contents {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.items, self.total_values, self.depth, self.has_signal, self.has_infinity)
            .hash(state);
    }
}

/// Values at times, which rise.
#[derive(Debug, Hash)]
pub struct Envelope {
    pub(super) points: Vec<(Quantity, Value)>,
}

/// A call's arguments, each of its declared kind and within its range.
#[derive(Clone, Debug)]
pub struct Arguments {
    pub(super) definition: &'static Definition,
    pub(super) values: Vec<Option<Value>>,
    pub(super) given: Vec<bool>,
    pub(super) channels: usize,
}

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

/// Computes a function's value.
pub type Evaluate = fn(&Arguments, &mut dyn Environment) -> Result<Value, Fault>;

/// What a call does.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Body {
    /// A node that treats each channel alone and keeps the rate.
    Node(Build),
    /// A node that says how its channels and rate relate to its input's.
    ShapedNode(fn(&Arguments) -> Result<Layout, Fault>, Build),
    /// A function of values, computed before audio runs.
    Function(Evaluate),
}

/// What a function may ask of the outside world.
pub trait Environment {
    /// The patch's sample rate.
    fn rate(&self) -> SampleRate;

    /// The rate whose sound a function keeps at every other: 48 kHz, unless the patch pins its own.
    fn reference_rate(&self) -> SampleRate {
        self.rate()
    }

    /// What is left of [`crate::limits::DESIGN_STEPS`].
    fn steps_left(&self) -> f64 {
        crate::limits::DESIGN_STEPS
    }

    /// Counts work that is about to be done towards [`crate::limits::DESIGN_STEPS`].
    fn spend(&mut self, steps: f64) -> Result<(), Fault>;

    /// The audio file at `path`.
    fn load_audio(&mut self, path: &Path) -> Result<Arc<Response>, Fault>;
    /// The names of the audio files in `folder`, sorted.
    fn list_audio(&mut self, folder: &Path) -> Result<Vec<String>, Fault>;
    /// The contents of any file.
    fn read_file(&mut self, path: &Path) -> Result<FileBytes, Fault>;

    /// Tells the user, once, of something that was left out, guessed or converted.
    fn note(&mut self, message: String);

    /// Reports at the call that the result falls short of what was asked for.
    fn warn(&mut self, fault: Fault) {
        self.note(fault.message);
    }
}

/// The rule for a node's channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Widths {
    /// As wide as its inputs and this many channels of its own; one channel spreads to any width.
    Channelwise(usize),
    /// Takes and gives fixed numbers of channels.
    Fixed {
        /// The channels that it takes; a single channel spreads to them.
        input: usize,
        /// The channels that it gives.
        output: usize,
    },
    /// Takes any number of channels and gives this many.
    Gives(usize),
}

/// A node's channels, change of rate and latency.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub(crate) widths: Widths,
    pub(crate) rate_change: RateRatio,
    pub(crate) latency_input_samples: f64,
    pub(crate) latency_at_rate: Option<fn(&Arguments, SampleRate) -> f64>,
}

/// One node's view of the circuit: its arguments, its type, and the parts that it can add.
pub struct NodeBuilder<'a> {
    pub(crate) builder: &'a mut CircuitBuilder,
    pub(crate) owner: Signal,
    pub(crate) arguments: &'a Arguments,
    /// Each signal argument, and its latency in samples at the node's input rate.
    pub(crate) signals: Vec<(&'static str, Wire, f64)>,
    pub(crate) input_width: usize,
    pub(crate) width: usize,
    pub(crate) ratio: RateRatio,
    pub(crate) patch_rate: SampleRate,
}
