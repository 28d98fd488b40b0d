//! The part that brings its own processor, and what that declares about itself.

use std::fmt;
use std::sync::Arc;

use super::linear::{DescribePaths, LinearPath};
use super::ssa::{Formula, SsaValue};
use crate::contract::Processor;

/// A part that brings its own [`Processor`].
#[derive(Clone)]
pub struct Custom {
    pub(crate) build: Arc<dyn Fn() -> Box<dyn Processor> + Send + Sync>,
    /// How long it can stay silent and then sound again; `None` if it has no state.
    pub(crate) memory_samples: Option<usize>,
    pub(crate) bytes: usize,
    pub(crate) joins_channels: bool,
    pub(crate) falls_silent: bool,
    /// The input that only modulates it.
    pub(crate) control_input: Option<usize>,
    pub(crate) integrates: bool,
    pub(crate) formula: Option<Formula>,
    pub(crate) paths: Option<DescribePaths>,
    pub(crate) is_fir: bool,
}

impl Custom {
    /// A processor that remembers nothing. `build` runs off the audio thread.
    pub fn stateless<P: Processor>(build: impl Fn() -> P + Send + Sync + 'static) -> Self {
        Self::boxed(Arc::new(move || Box::new(build())))
    }

    pub(crate) fn boxed(build: Arc<dyn Fn() -> Box<dyn Processor> + Send + Sync>) -> Self {
        Self {
            build,
            memory_samples: None,
            bytes: 0,
            joins_channels: false,
            falls_silent: false,
            integrates: false,
            control_input: None,
            formula: None,
            paths: None,
            is_fir: false,
        }
    }

    /// A processor that can stay silent for `memory_samples` and then sound again. A reload that
    /// keeps the part does not call `build`, so costly preparation belongs there.
    pub fn stateful<P: Processor>(
        memory_samples: usize,
        build: impl Fn() -> P + Send + Sync + 'static,
    ) -> Self {
        Self { memory_samples: Some(memory_samples), ..Self::stateless(build) }
    }

    /// Counts the processor's buffers towards the patch's limit on memory.
    #[must_use]
    pub fn using_bytes(self, bytes: usize) -> Self {
        Self { bytes, ..self }
    }

    /// For a source, whether it `falls_silent` for good. An automatic tail then waits for its sound
    /// as it does for the input's.
    #[must_use]
    pub fn falling_silent(self, falls_silent: bool) -> Self {
        Self { falls_silent, ..self }
    }

    /// Declares that its state follows its input for ever, so that an engine cannot sleep.
    #[doc(hidden)]
    #[must_use]
    pub fn integrating(self) -> Self {
        Self { integrates: true, ..self }
    }

    /// Declares that the wire at `input` only modulates it, and makes no sound of silence.
    #[doc(hidden)]
    #[must_use]
    pub fn modulated_by(self, input: usize) -> Self {
        Self { control_input: Some(input), ..self }
    }

    /// For a node that keeps its width, but mixes between channels.
    #[doc(hidden)]
    #[must_use]
    pub fn joining_channels(self) -> Self {
        Self { joins_channels: true, ..self }
    }

    /// Declares that the processor is linear and time-invariant, with this transfer matrix.
    #[doc(hidden)]
    #[must_use]
    pub fn linear(self, paths: impl Fn() -> Vec<LinearPath> + Send + Sync + 'static) -> Self {
        Self { paths: Some(Arc::new(paths)), ..self }
    }

    /// Declares that its paths have no sections, so that its stability is known without them.
    #[doc(hidden)]
    #[must_use]
    pub fn without_poles(self) -> Self {
        Self { is_fir: true, ..self }
    }

    #[doc(hidden)]
    pub fn is_fir(&self) -> bool {
        self.is_fir
    }

    #[doc(hidden)]
    pub fn is_modulated(&self) -> bool {
        self.control_input.is_some()
    }

    /// Lets the JIT inline the processor. `outputs` must match it bit for bit, and take about this
    /// many `operations`. After the inputs it is given the `states` numbers of
    /// [`Processor::state`], and after the outputs it gives their next values.
    #[doc(hidden)]
    #[must_use]
    pub fn with_formula(
        self,
        operations: usize,
        states: usize,
        outputs: impl for<'a> Fn(&[SsaValue<'a>]) -> Vec<SsaValue<'a>> + Send + Sync + 'static,
    ) -> Self {
        let formula = Formula { outputs: Arc::new(outputs), operations, smoothers: 0, states };
        Self { formula: Some(formula), ..self }
    }

    /// A fresh processor.
    pub fn processor(&self) -> Box<dyn Processor> {
        (self.build)()
    }
}

impl fmt::Debug for Custom {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Custom")
    }
}
