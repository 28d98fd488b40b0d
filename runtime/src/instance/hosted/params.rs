//! A host's faders and tempo as the inputs of a tuner.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use velour_core::call::{TapeInput, Value};
use velour_core::data::Quantity;
use velour_core::motion::{ParamRange, Tuner};
use velour_core::tape::ParamSet;
use velour_patchlang::{CompiledPatch, ParamId};

use crate::instance::change::ParamChange;
use crate::instance::param_input::ParamInput;
use crate::instance::scale::Scale;

/// A host gives back what it was told, in single precision. That must not count as a move.
pub const MIN_MOVE: f64 = 2e-7;
/// A host's tempo is clamped to these.
pub const TEMPO_BPM: RangeInclusive<f64> = 1.0..=1000.0;
/// Delays have room for these from the start. Another tempo may need the control thread.
const USUAL_TEMPOS_BPM: [f64; 2] = [30.0, 300.0];

/// Computing a param takes about so many of its instructions and settings for each frame, at most.
const COST_PER_FRAME: usize = 6;
const CONTROL_PERIOD_FRAMES: RangeInclusive<usize> = 16..=2400;

/// A fader or the tempo, which the host knows by `key`.
#[derive(Clone, Debug)]
pub struct HostBinding {
    pub param_id: ParamId,
    pub key: usize,
    /// The fader's position, or the beats a minute, that the patch has.
    pub position: f64,
}

/// How the number from a host becomes a value.
#[derive(Clone, Copy)]
pub(super) enum Mapping {
    Fader(Scale),
    Tempo,
}

impl Mapping {
    pub fn value(self, position: f64) -> Value {
        Value::Quantity(match self {
            Self::Fader(scale) => scale.quantity_at(position),
            Self::Tempo => {
                Quantity::seconds(60.0 / position.clamp(*TEMPO_BPM.start(), *TEMPO_BPM.end()))
            }
        })
    }
}

/// The frames between two computations of params that take `cost` instructions and settings.
pub fn control_period(cost: usize) -> u64 {
    (cost / COST_PER_FRAME).clamp(*CONTROL_PERIOD_FRAMES.start(), *CONTROL_PERIOD_FRAMES.end())
        as u64
}

impl HostBinding {
    /// Takes note of a change that has been applied.
    pub fn note(&mut self, change: &ParamChange) {
        self.position = match change {
            _ if change.param_id() != self.param_id => return,
            ParamChange::Set(_, ParamInput::Position(position)) => *position,
            ParamChange::Override(ParamId::Beat, Value::Quantity(beat)) => {
                60.0 / beat.amount_at(1.0)
            }
            _ => return,
        };
    }

    /// `None` if each of its values has to be compiled.
    pub(super) fn resolve<'a>(&self, patch: &'a CompiledPatch) -> Option<(&'a TapeInput, Mapping)> {
        let mapping = match &self.param_id {
            ParamId::Param(name) => {
                Mapping::Fader(Scale::of(patch.param(name).ok()?, patch.rate_hz)?)
            }
            ParamId::Beat => Mapping::Tempo,
        };
        Some((patch.replayable(&self.param_id)?, mapping))
    }

    pub(super) fn range(&self, patch: &CompiledPatch) -> Option<ParamRange> {
        let (input, mapping) = self.resolve(patch)?;
        let ends = match mapping {
            // The very top may be `inf`.
            Mapping::Fader(scale) if scale.quantity_at(1.0).is_infinite() => {
                [0.0, 1f64.next_down()]
            }
            Mapping::Fader(_) => [0.0, 1.0],
            Mapping::Tempo => USUAL_TEMPOS_BPM,
        };
        Some(ParamRange { input: input.clone(), ends: ends.map(|end| mapping.value(end)) })
    }
}

/// The position that the audio thread has taken for a param, for the control thread to read.
#[derive(Clone)]
pub(super) struct TakenPosition(Arc<AtomicU64>);

impl TakenPosition {
    pub fn none() -> Self {
        Self(Arc::new(f64::NAN.to_bits().into()))
    }

    /// `None` while it has the value that it came with.
    pub fn get(&self) -> Option<f64> {
        Some(f64::from_bits(self.0.load(Relaxed))).filter(|position| !position.is_nan())
    }
}

pub(super) struct HostedParam {
    pub key: usize,
    pub input: TapeInput,
    mapping: Mapping,
    /// The latest position from the host, and whether that has yet to be computed.
    seen: f64,
    is_due: bool,
    /// What the tuner has.
    value: Value,
    taken: TakenPosition,
    period: u64,
    /// The host's frame at which it was last computed.
    pub moved_at: Option<u64>,
}

/// Once it is made, no method allocates.
pub(super) struct HostedParams {
    pub tuner: Tuner,
    pub params: Vec<HostedParam>,
}

/// What has been done about the host's positions at one frame.
#[derive(Default)]
pub(super) struct Computed {
    pub moved: ParamSet,
    /// The longest control period among those that have been held back.
    pub pause_frames: u64,
    pub has_refused: bool,
    /// The frame at which the next is due.
    pub next: Option<u64>,
}

impl HostedParam {
    pub fn new(
        binding: &HostBinding,
        (input, mapping): (&TapeInput, Mapping),
        value: Value,
        taken: TakenPosition,
        tuner: &Tuner,
    ) -> Self {
        Self {
            key: binding.key,
            input: input.clone(),
            mapping,
            seen: binding.position,
            is_due: false,
            value,
            taken,
            period: control_period(tuner.cost(input.param)),
            moved_at: None,
        }
    }

    fn measure_with(&mut self, position: f64) {
        let has_moved = self.is_due || self.taken.get().is_some();
        let is_unknown = matches!(self.mapping, Mapping::Tempo) && position <= 0.0;
        if !is_unknown && (position - self.seen).abs() > if has_moved { 0.0 } else { MIN_MOVE } {
            (self.seen, self.is_due) = (position, true);
        }
    }

    fn due(&self) -> Option<u64> {
        self.is_due.then(|| self.moved_at.map_or(0, |frame| frame + self.period))
    }
}

impl HostedParams {
    /// Computes the params whose position has changed, unless their last computation is less than
    /// a control period ago. `ask` gives a position by its key.
    pub fn compute(&mut self, now: u64, ask: impl Fn(usize) -> f64) -> Computed {
        self.params.iter_mut().for_each(|param| param.measure_with(ask(param.key)));
        let is_due = |param: &HostedParam| param.due().is_some_and(|frame| frame <= now);
        let mut computed = Computed::default();
        if self.params.iter().any(is_due) && !self.try_values(is_due, now, &mut computed) {
            // One of them needs a compilation, which must not hold up the others.
            for index in 0..self.params.len() {
                let key = self.params[index].key;
                let is_meant = |param: &HostedParam| param.key == key;
                if is_due(&self.params[index]) && !self.try_values(is_meant, now, &mut computed) {
                    (self.params[index].is_due, computed.has_refused) = (false, true);
                }
            }
        }
        Computed { next: self.params.iter().filter_map(HostedParam::due).min(), ..computed }
    }

    /// After a failure the tuner is as it was.
    fn try_values(
        &mut self,
        is_meant: impl Fn(&HostedParam) -> bool,
        now: u64,
        computed: &mut Computed,
    ) -> bool {
        let Self { tuner, params } = self;
        let mut fits = true;
        for param in params.iter().filter(|param| is_meant(param)) {
            fits &= param.input.assign(&param.mapping.value(param.seen), &mut tuner.replay);
        }
        fits = fits && tuner.compute();
        for param in params.iter_mut().filter(|param| is_meant(param)) {
            if !fits {
                param.input.assign(&param.value, &mut tuner.replay);
                continue;
            }
            if param.due() == Some(now) {
                computed.pause_frames = computed.pause_frames.max(param.period);
            }
            computed.moved |= param.input.param;
            (param.value, param.is_due) = (param.mapping.value(param.seen), false);
            param.moved_at = Some(now);
            param.taken.0.store(param.seen.to_bits(), Relaxed);
        }
        if !fits {
            tuner.compute();
        }
        fits
    }
}
