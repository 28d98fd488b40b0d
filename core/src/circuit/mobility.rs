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
use crate::tape::Traced;

/// No gliding tap reads further than this from its time, in samples.
pub const GLIDING_REACH: usize = 32;

/// A part's settings as numbers that can be interpolated, and how to make its stand-in.
#[derive(Clone)]
pub struct Mobility {
    pub(crate) settings: Vec<f64>,
    /// One part can glide into another only if this is equal.
    pub(crate) form: u64,
    pub(crate) recipe: Recipe,
    /// The settings and then the numbers of any tap, if one of them follows a param.
    pub(crate) traced: Option<Arc<[Traced]>>,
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
pub struct TapSettings<T = f64> {
    /// So many of the first settings are times.
    pub times: usize,
    /// The settings as the resting part has them, which may round its times.
    pub resting: Vec<T>,
    pub shortest: T,
    /// The age of the newest sample that the resting part reads. At 0 it cannot close a loop.
    pub lookahead: T,
    /// For each line.
    pub longest: Vec<T>,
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
        settings: Vec<impl Into<Traced>>,
        build: impl Fn(Dials) -> P + Send + Sync + 'static,
    ) -> Self {
        let form = fingerprint(&(std::any::TypeId::of::<P>(), form));
        let recipe = Recipe::Processor(Arc::new(move |dials| Box::new(build(dials))));
        let settings: Vec<Traced> = settings.into_iter().map(Into::into).collect();
        Self::new(&form, Traced::values(&settings), recipe).tracing(settings)
    }

    /// The same for a delay.
    pub fn tap<T: Tap>(
        form: &impl Hash,
        settings: Vec<Traced>,
        tap: TapSettings<Traced>,
        build: impl Fn(Dials, &Leeway) -> T + Send + Sync + 'static,
    ) -> Self {
        let form = fingerprint(&(std::any::TypeId::of::<T>(), form));
        let build: Arc<BuildTap> = Arc::new(move |dials, leeway| Box::new(build(dials, leeway)));
        let TapSettings { times, resting, shortest, lookahead, longest } = tap;
        let numbers = [&settings, &resting, &[shortest, lookahead][..], &longest].concat();
        let values = Traced::values(&numbers);
        let (settings, tap) = TapSettings::split(times, settings.len(), &values);
        Self::new(&form, settings.into(), Recipe::Tap(tap.into(), build)).tracing(numbers)
    }

    /// For a part that multiplies `input` by `rows`, in whatever way suits the numbers.
    pub fn matrix(input: &Wire, rows: &[Vec<Traced>]) -> Self {
        let gains = rows.concat();
        Self::new(&input.width(), Traced::values(&gains), Recipe::Matrix(input.0.clone()))
            .tracing(gains)
    }

    pub(crate) fn new(form: &impl Hash, settings: Vec<f64>, recipe: Recipe) -> Self {
        let form = fingerprint(&(form, settings.len(), std::mem::discriminant(&recipe)));
        Self { settings, form, recipe, traced: None }
    }

    /// The same with new values for its traced numbers.
    pub(crate) fn with_numbers(&self, numbers: Vec<f64>) -> Self {
        let (settings, recipe) = match &self.recipe {
            Recipe::Tap(tap, build) => {
                let (settings, tap) = TapSettings::split(tap.times, self.settings.len(), &numbers);
                (settings.into(), Recipe::Tap(tap.into(), build.clone()))
            }
            recipe => (numbers, recipe.clone()),
        };
        Self { settings, recipe, form: self.form, traced: None }
    }

    fn tracing(self, numbers: Vec<Traced>) -> Self {
        Self { traced: Traced::any_varies(&numbers).then(|| numbers.into()), ..self }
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

/// [`TapSettings`] that are borrowed from the numbers of a replay.
#[derive(Clone, Copy)]
pub(crate) struct TapNumbers<'a> {
    pub times: usize,
    pub resting: &'a [f64],
    pub shortest: f64,
    pub lookahead: f64,
    pub longest: &'a [f64],
}

impl TapSettings {
    /// Takes the traced numbers of a delay with `count` settings apart.
    pub(crate) fn split(times: usize, count: usize, numbers: &[f64]) -> (&[f64], TapNumbers<'_>) {
        let (settings, rest) = numbers.split_at(count);
        let (resting, rest) = rest.split_at(count);
        let (shortest, lookahead, longest) = (rest[0], rest[1], &rest[2..]);
        (settings, TapNumbers { times, resting, shortest, lookahead, longest })
    }

    pub(crate) fn numbers(&self) -> TapNumbers<'_> {
        let &Self { times, ref resting, shortest, lookahead, ref longest } = self;
        TapNumbers { times, resting, shortest, lookahead, longest }
    }
}

impl From<TapNumbers<'_>> for TapSettings {
    fn from(TapNumbers { times, resting, shortest, lookahead, longest }: TapNumbers<'_>) -> Self {
        Self { times, resting: resting.into(), shortest, lookahead, longest: longest.into() }
    }
}

impl fmt::Debug for Mobility {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Mobility")
    }
}
