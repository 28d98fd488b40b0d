//! Replays the tape and starts the ramps on the audio thread, for hosts that cannot wait for
//! another.

use super::state::Motion;
use super::timing::{MAX_DELAY_JUMP_S, ease_frames};
use super::traced_parts::TracedPart;
use crate::circuit::{DelayRange, TapSettings, VariantId};
use crate::contract::RampShape;
use crate::engine::Engine;
use crate::rate::SampleRate;
use crate::reload::FADE_S;
use crate::tape::{ParamSet, Replay};

/// Once it is made, no method allocates.
pub struct Tuner {
    pub replay: Replay,
    parts: Vec<TunedPart>,
    /// Those that reach a part which has no variant, and is not going to get one.
    unready: ParamSet,
    rate: SampleRate,
}

struct TunedPart {
    traced: TracedPart,
    id: VariantId,
    numbers: Vec<f64>,
    /// How many of the numbers are settings, and how many of those are delay times.
    settings: usize,
    times: usize,
    range: Option<DelayRange>,
    own_rate: SampleRate,
    /// Whether the ramp to `numbers` has yet to start.
    is_due: bool,
    /// The frame at which its latest crossfade ends.
    jump_end: u64,
}

impl Motion {
    /// For the engine of the latest swap, unless that is not the program of `replay`.
    pub fn tuner(&self, replay: Replay) -> Option<Tuner> {
        self.can_replay(&replay).then_some(())?;
        let (circuit, mut parts, mut unready) = (self.sent.circuit(), Vec::new(), ParamSet::NONE);
        let live = circuit.live_parts();
        for traced in self.traced_parts.iter().filter(|traced| live[traced.part]) {
            let Some(variant) = self.variants.get(&traced.part) else {
                unready |= if self.is_ready { traced.params } else { ParamSet::NONE };
                continue;
            };
            parts.push(TunedPart {
                traced: traced.clone(),
                id: variant.id,
                numbers: traced.values(&replay).collect(),
                settings: variant.tunable.settings.len(),
                times: variant.tunable.times(),
                range: variant.range.clone(),
                own_rate: circuit.rate.scaled(circuit.parts[traced.part].rate),
                is_due: true,
                jump_end: 0,
            });
        }
        Some(Tuner { replay, parts, unready, rate: circuit.rate })
    }
}

impl Tuner {
    /// Whether all that `params` reach can be smoothed.
    pub fn can_move(&self, params: ParamSet) -> bool {
        !params.intersects(self.unready)
    }

    /// The instructions and the settings that a change of `params` takes.
    pub fn cost(&self, params: ParamSet) -> usize {
        let reached = self.parts.iter().filter(|part| part.traced.params.intersects(params));
        self.replay.tape().cost(params) + reached.map(|part| part.numbers.len()).sum::<usize>()
    }

    /// Runs the replay. If that gives false, the values need a compilation: set the earlier ones
    /// again and compute those before the next [`Self::start_ramps`].
    pub fn compute(&mut self) -> bool {
        let Some(params) = self.replay.run() else { return false };
        let mut fits = true;
        for part in self.parts.iter_mut().filter(|part| part.traced.params.intersects(params)) {
            let values = part.traced.values(&self.replay);
            part.numbers.iter_mut().zip(values).for_each(|(number, value)| *number = value);
            part.is_due = true;
            if let Some(range) = &part.range {
                fits &=
                    range.covers(TapSettings::split(part.times, part.settings, &part.numbers).1);
            }
        }
        fits
    }

    /// Starts eased ramps to what has been computed. The next change is not expected for
    /// `pause_frames`. Returns whether some have to wait for the end of a crossfade.
    pub fn start_ramps(&mut self, engine: &mut Engine, pause_frames: u64) -> bool {
        let (now, rate) = (engine.position(), self.rate);
        for part in self.parts.iter_mut().filter(|part| part.is_due && part.jump_end <= now) {
            part.is_due = false;
            let (shape, frames) = match part.shape(engine) {
                None => continue,
                Some(RampShape::Ease) => {
                    (RampShape::Ease, ease_frames(part.times > 0, pause_frames, rate))
                }
                // The smoothers lengthen the ramp to keep to the delay's top speed.
                Some(RampShape::Linear) => (RampShape::Linear, 1),
                Some(RampShape::Jump) => {
                    part.jump_end = now + (FADE_S * rate.hertz()) as u64;
                    (RampShape::Jump, part.jump_end - now)
                }
            };
            engine.ramp_to(part.id, part.fixed(), shape, frames);
        }
        self.parts.iter().any(|part| part.is_due)
    }

    /// The same with no ramp, for an engine that is about to be rewound.
    pub fn set_now(&mut self, engine: &mut Engine) {
        for part in &mut self.parts {
            engine.set_now(part.id, part.fixed());
            (part.is_due, part.jump_end) = (false, 0);
        }
    }
}

impl TunedPart {
    fn fixed(&self) -> &[f64] {
        match self.range {
            Some(_) => TapSettings::split(self.times, self.settings, &self.numbers).1.fixed,
            None => &self.numbers,
        }
    }

    /// `None` if it has these targets already.
    fn shape(&self, engine: &mut Engine) -> Option<RampShape> {
        let is_still = self.times == 0 || engine.is_still(self.id);
        let smoothers = engine.smoothers(self.id)?;
        (!smoothers.has_targets(self.fixed())).then_some(())?;
        let moves = self.fixed().iter().zip(smoothers.all()).take(self.times);
        let (most, gain) = moves.fold((0.0f64, 0.0f64), |(most, gain), (to, smoother)| {
            (most.max((to - smoother.target).abs()), gain.max(to - smoother.target))
        });
        let is_in_loop = self.range.as_ref().is_some_and(|range| range.is_in_loop);
        Some(match most > MAX_DELAY_JUMP_S * self.own_rate.hertz() {
            false => RampShape::Ease,
            // A crossfade would play part of the line a second time, and so add energy.
            true if is_in_loop && (gain > 0.0 || !is_still) => RampShape::Linear,
            true => RampShape::Jump,
        })
    }
}
