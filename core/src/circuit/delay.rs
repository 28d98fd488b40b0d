//! The delay, which is the only part that can close a loop.

use std::fmt;
use std::sync::Arc;

use crate::contract::Tap;

/// One term of a reading that is a weighted sum of a line's samples.
#[derive(Clone, Copy, Debug)]
pub struct Pulse {
    pub age: usize,
    pub gain: f32,
}

/// Makes the [`Tap`] of a delay that does not read whole samples.
#[derive(Clone)]
pub struct TapDesign {
    build: Arc<dyn Fn() -> Box<dyn Tap> + Send + Sync>,
    nearest: usize,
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

/// How a delay gets samples out of its lines.
#[derive(Clone, Debug)]
pub enum Reading {
    /// Copies the sample that is as old as the line is long.
    Whole,
    Tapped(TapDesign),
}

/// A delay line for each channel, and a way to read them.
#[derive(Clone, Debug)]
pub struct Delay {
    /// The age of the oldest sample that is read from each line.
    pub longest: Vec<usize>,
    /// How the lines are read.
    pub reading: Reading,
}

impl Delay {
    /// Delays each channel by a whole number of samples.
    pub fn whole(samples: Vec<usize>) -> Self {
        Self { longest: samples, reading: Reading::Whole }
    }

    /// Reads samples between `nearest` and each line's `longest` old, in a way of its own.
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
        Self { longest, reading: Reading::Tapped(TapDesign { build, nearest, pulses: None }) }
    }

    /// Tells machine code that the tap adds up these for each channel: from zero, in this order,
    /// and with no rounding of the products. Many are quicker in the tap, and are not kept.
    #[must_use]
    pub fn summing(mut self, pulses: &[Vec<Pulse>]) -> Self {
        const MAX_PULSES: usize = 8;
        if let Reading::Tapped(design) = &mut self.reading
            && pulses.iter().all(|channel| channel.len() <= MAX_PULSES)
        {
            design.pulses = Some(pulses.into());
        }
        self
    }

    /// How many samples can be read before any has to be written.
    pub fn lookahead(&self) -> usize {
        match &self.reading {
            Reading::Whole => self.longest.iter().copied().min().unwrap_or(0),
            Reading::Tapped(design) => design.nearest,
        }
    }
}
