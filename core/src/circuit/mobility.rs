//! How a part's settings can move while it runs.
//!
//! A resting part has its settings built in. While they move, another part stands in for it, which
//! reads them from [`Dials`]. Sums, constants and filters need nothing from their node for that.

use std::fmt;
use std::hash::Hash;
use std::sync::Arc;

use super::channel::{Channel, Wire};
use crate::contract::{Dials, Processor, Tap};
use crate::data::fingerprint;

/// No gliding tap reads further than this from its time, in samples.
pub const GLIDING_REACH: usize = 32;

/// A part's settings as numbers that can be interpolated, and how to make its stand-in.
#[derive(Clone)]
pub struct Mobility {
    pub(crate) settings: Vec<f64>,
    /// One part can glide into another only if this is equal.
    pub(crate) form: u64,
    pub(crate) recipe: Recipe,
}

#[derive(Clone)]
pub(crate) enum Recipe {
    /// A sum of this many terms for each channel, whose gains follow each other in the settings.
    Sums(Vec<usize>),
    /// A gain from each of these channels to each of its own, row by row.
    Matrix(Vec<Channel>),
    Levels,
    OnePole,
    Sections,
    Processor(Arc<dyn Fn(Dials) -> Box<dyn Processor> + Send + Sync>),
    Tap(TapSettings, Arc<BuildTap>),
}

type BuildTap = dyn Fn(Dials, &Leeway) -> Box<dyn Tap> + Send + Sync;

/// What a delay adds to its settings. Times are in samples.
#[derive(Clone, Debug, PartialEq)]
pub struct TapSettings {
    /// So many of the first settings are times.
    pub times: usize,
    /// The settings as the resting part has them, which may round its times.
    pub resting: Vec<f64>,
    pub shortest: f64,
    /// For each line.
    pub longest: Vec<f64>,
}

/// The ages of the samples that a gliding tap may read, and where it stands.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Leeway {
    pub nearest: usize,
    /// For each line.
    pub oldest: Vec<usize>,
    pub is_in_loop: bool,
}

impl Mobility {
    /// For a part with a processor of its own. `form` is all that matters to it besides `settings`.
    pub fn processor<P: Processor>(
        form: &impl Hash,
        settings: Vec<f64>,
        build: impl Fn(Dials) -> P + Send + Sync + 'static,
    ) -> Self {
        let form = fingerprint(&(std::any::TypeId::of::<P>(), form));
        Self::new(&form, settings, Recipe::Processor(Arc::new(move |dials| Box::new(build(dials)))))
    }

    /// The same for a delay.
    pub fn tap<T: Tap>(
        form: &impl Hash,
        settings: Vec<f64>,
        tap: TapSettings,
        build: impl Fn(Dials, &Leeway) -> T + Send + Sync + 'static,
    ) -> Self {
        let form = fingerprint(&(std::any::TypeId::of::<T>(), form));
        let build: Arc<BuildTap> = Arc::new(move |dials, leeway| Box::new(build(dials, leeway)));
        Self::new(&form, settings, Recipe::Tap(tap, build))
    }

    /// For a part that multiplies `input` by `rows`, in whatever way suits the numbers.
    pub fn matrix(input: &Wire, rows: &[Vec<f64>]) -> Self {
        Self::new(&input.width(), rows.concat(), Recipe::Matrix(input.0.clone()))
    }

    pub(crate) fn new(form: &impl Hash, settings: Vec<f64>, recipe: Recipe) -> Self {
        let form = fingerprint(&(form, settings.len(), std::mem::discriminant(&recipe)));
        Self { settings, form, recipe }
    }

    pub(crate) fn tap_settings(&self) -> Option<&TapSettings> {
        if let Recipe::Tap(settings, _) = &self.recipe { Some(settings) } else { None }
    }

    pub(crate) fn resting(&self) -> &[f64] {
        self.tap_settings().map_or(&self.settings, |tap| &tap.resting)
    }

    /// The delay times as the resting part has them.
    pub(crate) fn resting_times(&self) -> &[f64] {
        &self.resting()[..self.times()]
    }

    pub(crate) fn times(&self) -> usize {
        self.tap_settings().map_or(0, |tap| tap.times)
    }
}

impl fmt::Debug for Mobility {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Mobility")
    }
}
