//! The delay part, which is the only one that can close a feedback loop.

use std::fmt;
use std::hash::Hash;
use std::sync::Arc;

use super::linear::{DescribePaths, LinearPath, Pulse};
use super::ssa::SsaValue;
use crate::contract::Tap;
use crate::data::fingerprint;

/// One line of a delay, as a modulated tap's formula reads it.
pub trait SsaLine<'a> {
    /// Fills up to four `samples`, oldest first. The `age` of the first is a whole number.
    fn window(&mut self, age: SsaValue<'a>, samples: &mut [SsaValue<'a>]);

    /// Its entry in [`Tap::last_outputs`].
    fn last_output(&mut self) -> SsaValue<'a>;
}

/// A channel's output, from its number, its control signal and its line.
type TapFormula =
    dyn for<'a> Fn(usize, SsaValue<'a>, &mut dyn SsaLine<'a>) -> SsaValue<'a> + Send + Sync;

/// Makes the [`Tap`] of a delay that does not read whole samples.
#[derive(Clone)]
pub struct TapDesign {
    build: Arc<dyn Fn() -> Box<dyn Tap> + Send + Sync>,
    nearest: usize,
    times: Option<Vec<f64>>,
    pub(super) paths: Option<DescribePaths>,
    /// Each channel's FIR, if the JIT is to inline it.
    pub(crate) pulses: Option<Arc<[Vec<Pulse>]>>,
    /// Each channel's pole, if a filter is to follow the tap.
    pub(crate) poles: Option<Vec<f64>>,
    pub(crate) formula: Option<Arc<TapFormula>>,
    /// Whether the formula reads its last output.
    pub(crate) is_recursive: bool,
    /// A hash of what it depends on besides its node's call.
    pub(crate) signature: u64,
}

impl TapDesign {
    /// A fresh tap.
    pub fn tap(&self) -> Box<dyn Tap> {
        (self.build)()
    }
}

impl fmt::Debug for TapDesign {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("TapDesign")
    }
}

/// How a delay reads its lines.
#[derive(Clone, Debug)]
pub enum ReadMode {
    /// An integer delay by the line's length.
    Whole,
    Tapped(TapDesign),
}

/// A delay line for each channel, and a way to read them.
#[derive(Clone, Debug)]
pub struct Delay {
    /// The age of the oldest sample that is read from each line.
    pub longest: Vec<usize>,
    /// How the lines are read.
    pub read_mode: ReadMode,
}

impl Delay {
    /// Delays each channel by a whole number of samples.
    pub fn whole(samples: Vec<usize>) -> Self {
        Self { longest: samples, read_mode: ReadMode::Whole }
    }

    /// A delay with its own [`Tap`], which reads ages from `nearest` to each line's `longest`.
    pub fn tapped<T: Tap>(
        nearest: usize,
        longest: Vec<usize>,
        build: impl Fn() -> T + Send + Sync + 'static,
    ) -> Self {
        Self::with_tap(nearest, longest, Arc::new(move || Box::new(build())))
    }

    pub(crate) fn with_tap(
        nearest: usize,
        longest: Vec<usize>,
        build: Arc<dyn Fn() -> Box<dyn Tap> + Send + Sync>,
    ) -> Self {
        let design = TapDesign {
            build,
            nearest,
            times: None,
            paths: None,
            pulses: None,
            poles: None,
            formula: None,
            is_recursive: false,
            signature: 0,
        };
        Self { longest, read_mode: ReadMode::Tapped(design) }
    }

    /// Declares that the tap is linear and time-invariant, with one path for each channel. A
    /// fractional delay also gives the `times` that those approximate.
    #[must_use]
    pub fn linear(
        mut self,
        times: Option<Vec<f64>>,
        paths: impl Fn() -> Vec<LinearPath> + Send + Sync + 'static,
    ) -> Self {
        if let ReadMode::Tapped(design) = &mut self.read_mode {
            design.times = times;
            design.paths = Some(Arc::new(paths));
        }
        self
    }

    /// For a tap that depends on more than its node's call. A reload keeps it only if that is equal.
    #[doc(hidden)]
    #[must_use]
    pub fn depending_on(mut self, signature: &impl Hash) -> Self {
        if let ReadMode::Tapped(design) = &mut self.read_mode {
            design.signature = fingerprint(signature);
        }
        self
    }

    /// Has the engine follow the tap with `y[n] = x[n] + p y[n−1]`, with each channel's `p`. That
    /// runs in SIMD lanes as any filter does. The tap only keeps its state, in
    /// [`Tap::last_outputs`].
    #[must_use]
    pub fn followed_by_poles(mut self, poles: Vec<f64>) -> Self {
        if let ReadMode::Tapped(design) = &mut self.read_mode {
            design.poles = poles.iter().any(|&pole| pole != 0.0).then_some(poles);
        }
        self
    }

    /// Lets the JIT inline a modulated tap. `formula` must match it bit for bit, and may read
    /// [`SsaLine::last_output`] only if it `is_recursive`.
    #[must_use]
    pub fn with_formula(
        mut self,
        is_recursive: bool,
        formula: impl for<'a> Fn(usize, SsaValue<'a>, &mut dyn SsaLine<'a>) -> SsaValue<'a>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        // The ages are in f32.
        let are_exact = self.longest.iter().all(|&age| age < 1 << f32::MANTISSA_DIGITS);
        if let (ReadMode::Tapped(design), true) = (&mut self.read_mode, are_exact) {
            design.formula = Some(Arc::new(formula));
            design.is_recursive = is_recursive;
        }
        self
    }

    /// Lets the JIT inline the pulses of the paths, if they are few. The tap must only add those up
    /// from zero, in order, with fused multiply-adds.
    #[must_use]
    pub fn inlined(mut self) -> Self {
        const MAX_PULSES: usize = 8;
        let short_fir = |LinearPath { pulses, .. }: &LinearPath| {
            (pulses.len() <= MAX_PULSES).then(|| pulses.iter().map(Pulse::rounded).collect())
        };
        if let ReadMode::Tapped(TapDesign { paths: Some(paths), pulses, .. }) = &mut self.read_mode
        {
            *pulses = paths().iter().map(short_fir).collect();
        }
        self
    }

    /// Each line's time in samples, if it is read at one constant time.
    pub fn times(&self) -> Option<Vec<f64>> {
        match &self.read_mode {
            ReadMode::Whole => Some(self.longest.iter().map(|&age| age as f64).collect()),
            ReadMode::Tapped(design) => design.times.clone(),
        }
    }

    /// How many samples can be read before any has to be written.
    pub fn lookahead(&self) -> usize {
        (0..self.longest.len()).map(|line| self.lookahead_of(line)).min().unwrap_or(0)
    }

    pub(crate) fn lookahead_of(&self, line: usize) -> usize {
        match &self.read_mode {
            ReadMode::Whole => self.longest[line],
            ReadMode::Tapped(design) => design.nearest,
        }
    }
}
