//! Tunable parts, whose settings can change while they run.
//!
//! A *fixed* part has its settings built in. While they change, it is replaced by a time-varying
//! *variant*, which reads them from [`Smoothers`]. Core has variants for sums, constants and
//! filters. A node supplies any other.

use std::fmt;
use std::hash::Hash;
use std::sync::Arc;

use super::channel::{Channel, Wire};
use crate::contract::{Processor, Smoothers, Tap};
use crate::data::fingerprint;
use crate::tape::Traced;

/// No time-varying tap reads further than this from its delay time, in samples.
pub const MAX_SINC_RADIUS: usize = 32;

/// A part's settings as numbers that can be interpolated, and how to build its variant.
#[derive(Clone)]
pub struct Tunable {
    pub(crate) settings: Vec<f64>,
    /// A hash of all but the settings. One part can ramp to another only if this is equal.
    pub(crate) signature: u64,
    pub(crate) variant: VariantKind,
    /// The settings, followed by any [`TapSettings`], if one of them depends on a param.
    pub(crate) traced: Option<Arc<[Traced]>>,
}

#[derive(Clone)]
pub(crate) enum VariantKind {
    /// A sum of this many terms for each channel, whose gains follow each other in the settings.
    Sums(Vec<usize>),
    /// A gain from each of these channels to each of its own, row by row.
    Matrix(Vec<Channel>),
    Levels,
    OnePole,
    Sections,
    Processor(Arc<dyn Fn(Smoothers) -> Box<dyn Processor> + Send + Sync>),
    Tap(TapSettings, Arc<BuildTap>),
}

type BuildTap = dyn Fn(Smoothers, &DelayRange) -> Box<dyn Tap> + Send + Sync;

/// What a delay adds to its settings. Times are in samples.
#[derive(Clone, Debug, PartialEq)]
pub struct TapSettings<T = f64> {
    /// The number of settings, from the first, that are delay times.
    pub times: usize,
    /// The settings as the fixed part has them, which may round its times.
    pub fixed: Vec<T>,
    pub shortest: T,
    /// The age of the newest sample that the fixed part reads. At 0 it cannot close a loop.
    pub lookahead: T,
    /// For each line.
    pub longest: Vec<T>,
}

/// The ages of the samples that a time-varying tap may read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DelayRange {
    pub nearest: usize,
    /// For each line.
    pub oldest: Vec<usize>,
    pub is_in_loop: bool,
}

impl Tunable {
    /// For a custom processor. `signature` is all that defines it besides `settings`.
    pub fn processor<P: Processor>(
        signature: &impl Hash,
        settings: Vec<impl Into<Traced>>,
        build: impl Fn(Smoothers) -> P + Send + Sync + 'static,
    ) -> Self {
        let signature = fingerprint(&(std::any::TypeId::of::<P>(), signature));
        let variant = VariantKind::Processor(Arc::new(move |smoothers| Box::new(build(smoothers))));
        let settings: Vec<Traced> = settings.into_iter().map(Into::into).collect();
        Self::new(&signature, Traced::values(&settings), variant).tracing(settings)
    }

    /// The same for a delay.
    pub fn tap<T: Tap>(
        signature: &impl Hash,
        settings: Vec<Traced>,
        tap: TapSettings<Traced>,
        build: impl Fn(Smoothers, &DelayRange) -> T + Send + Sync + 'static,
    ) -> Self {
        let signature = fingerprint(&(std::any::TypeId::of::<T>(), signature));
        let build: Arc<BuildTap> =
            Arc::new(move |smoothers, range| Box::new(build(smoothers, range)));
        let TapSettings { times, fixed, shortest, lookahead, longest } = tap;
        let numbers = [&settings, &fixed, &[shortest, lookahead][..], &longest].concat();
        let values = Traced::values(&numbers);
        let (settings, tap) = TapSettings::split(times, settings.len(), &values);
        Self::new(&signature, settings.into(), VariantKind::Tap(tap.into(), build)).tracing(numbers)
    }

    /// For a part that multiplies `input` by `rows`, as a matrix or as sparse sums.
    pub fn matrix(input: &Wire, rows: &[Vec<Traced>]) -> Self {
        let gains = rows.concat();
        Self::new(&input.width(), Traced::values(&gains), VariantKind::Matrix(input.0.clone()))
            .tracing(gains)
    }

    pub(crate) fn new(signature: &impl Hash, settings: Vec<f64>, variant: VariantKind) -> Self {
        let signature = fingerprint(&(signature, settings.len(), std::mem::discriminant(&variant)));
        Self { settings, signature, variant, traced: None }
    }

    /// The same with new values for its traced numbers.
    pub(crate) fn with_numbers(&self, numbers: Vec<f64>) -> Self {
        let (settings, variant) = match &self.variant {
            VariantKind::Tap(tap, build) => {
                let (settings, tap) = TapSettings::split(tap.times, self.settings.len(), &numbers);
                (settings.into(), VariantKind::Tap(tap.into(), build.clone()))
            }
            variant => (numbers, variant.clone()),
        };
        Self { settings, variant, signature: self.signature, traced: None }
    }

    fn tracing(self, numbers: Vec<Traced>) -> Self {
        Self { traced: Traced::any_varies(&numbers).then(|| numbers.into()), ..self }
    }

    pub(crate) fn tap_settings(&self) -> Option<&TapSettings> {
        if let VariantKind::Tap(settings, _) = &self.variant { Some(settings) } else { None }
    }

    pub(crate) fn fixed(&self) -> &[f64] {
        self.tap_settings().map_or(&self.settings, |tap| &tap.fixed)
    }

    /// The delay times as the fixed part has them.
    pub(crate) fn fixed_times(&self) -> &[f64] {
        &self.fixed()[..self.times()]
    }

    pub(crate) fn times(&self) -> usize {
        self.tap_settings().map_or(0, |tap| tap.times)
    }
}

/// [`TapSettings`] that are borrowed from the numbers of a replay.
#[derive(Clone, Copy)]
pub(crate) struct TapNumbers<'a> {
    pub times: usize,
    pub fixed: &'a [f64],
    pub shortest: f64,
    pub lookahead: f64,
    pub longest: &'a [f64],
}

impl TapSettings {
    /// Splits the traced numbers of a delay with `count` settings.
    pub(crate) fn split(times: usize, count: usize, numbers: &[f64]) -> (&[f64], TapNumbers<'_>) {
        let (settings, rest) = numbers.split_at(count);
        let (fixed, rest) = rest.split_at(count);
        let (shortest, lookahead, longest) = (rest[0], rest[1], &rest[2..]);
        (settings, TapNumbers { times, fixed, shortest, lookahead, longest })
    }

    pub(crate) fn numbers(&self) -> TapNumbers<'_> {
        let &Self { times, ref fixed, shortest, lookahead, ref longest } = self;
        TapNumbers { times, fixed, shortest, lookahead, longest }
    }
}

impl From<TapNumbers<'_>> for TapSettings {
    fn from(TapNumbers { times, fixed, shortest, lookahead, longest }: TapNumbers<'_>) -> Self {
        Self { times, fixed: fixed.into(), shortest, lookahead, longest: longest.into() }
    }
}

impl fmt::Debug for Tunable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Tunable")
    }
}
