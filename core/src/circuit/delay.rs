//! The delay part, which is the only one that can close a feedback loop.

use std::fmt;
use std::sync::Arc;

use super::linear::{DescribePaths, LinearPath, Pulse};
use crate::contract::Tap;

/// Makes the [`Tap`] of a delay that does not read whole samples.
#[derive(Clone)]
pub struct TapDesign {
    build: Arc<dyn Fn() -> Box<dyn Tap> + Send + Sync>,
    nearest: usize,
    times: Option<Vec<f64>>,
    pub(super) paths: Option<DescribePaths>,
    /// Each channel's FIR, if the JIT is to inline it.
    pub(crate) pulses: Option<Arc<[Vec<Pulse>]>>,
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
        let design = TapDesign { build, nearest, times: None, paths: None, pulses: None };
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

    /// Lets the JIT inline the paths if they are short FIRs. The tap must add up their pulses from
    /// zero, in order, with fused multiply-adds.
    #[must_use]
    pub fn inlined(mut self) -> Self {
        const MAX_PULSES: usize = 8;
        let short_fir = |LinearPath { pulses, sections, .. }: &LinearPath| {
            (pulses.len() <= MAX_PULSES && sections.is_empty())
                .then(|| pulses.iter().map(Pulse::rounded).collect())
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
        match &self.read_mode {
            ReadMode::Whole => self.longest.iter().copied().min().unwrap_or(0),
            ReadMode::Tapped(design) => design.nearest,
        }
    }
}
