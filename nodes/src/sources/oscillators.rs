//! Oscillators, which run freely or follow the song position.

use std::any::Any;

use velour_acoustics::random::Random;
use velour_core::circuit::Tunable;
use velour_core::contract::{RampWeights, Smoothers, Transport};
use velour_core::data::Text;

use super::frequency_modulation::{self, DEPTH};
use super::phase::Phase;
use super::waveforms::Waveform;
use crate::modulation::{self, MOD};
use crate::parameters::SEED;
use crate::prelude::*;

pub static SINE: Definition = Definition {
    name: "sine",
    help: "A sine of amplitude 1, for tones and for `mod:`.",
    example: "wet = dry * sine(4Hz, phase: [0deg, 90deg])",
    parameters: &[FREQ, PHASE, SYNC, MOD, DEPTH],
    body: Body::Node(|node| build(node, Waveform::Sine, &[])),
};

pub static PHASOR: Definition = Definition {
    name: "phasor",
    help: "Rises from 0 to 1 and starts again, with no drift. With a negative `freq` it falls.",
    example: "wet = dry * phasor(4Hz, phase: [0deg, 180deg]) ^ 2",
    parameters: &[
        Parameter::new("freq", Kind::FREQUENCY, "the frequency, within half the rate")
            .traced()
            .per_channel(),
        PHASE,
        SYNC,
        MOD,
        DEPTH,
    ],
    body: Body::Node(|node| build(node, Waveform::Ramp, &[])),
};

pub static LFO: Definition = Definition {
    name: "lfo",
    help: "A low-frequency oscillator, from −1 to 1. The sine and the triangle start at 0 and rise, the \
           square starts at 1, and the saw rises from −1. \"steps\" takes a random value for each cycle, \
           and \"smooth\" glides from one such value to the next. No shape is band-limited.",
    example: "wet = dry * lfo(1 / beat, \"triangle\", phase: [0deg, 180deg], sync: true)",
    parameters: &[
        FREQ,
        Parameter::new("shape", Kind::Choice(&Waveform::SHAPE_NAMES), "the waveform")
            .or(Fallback::Text("sine")),
        PHASE,
        SYNC,
        SEED.per_channel(),
        MOD,
        DEPTH,
    ],
    body: Body::Node(|node| {
        let shape: Text = node.arguments().one("shape")?;
        let place = Waveform::SHAPE_NAMES.iter().position(|name| *name == shape.as_str());
        build(node, Waveform::SHAPES[place.unwrap_or(0)], &node.each(SEED.name)?)
    }),
};

const FREQ: Parameter =
    Parameter::new("freq", Kind::FREQUENCY, "the frequency, below half the rate")
        .traced()
        .per_channel()
        .within(0.0, 1e8);

const PHASE: Parameter =
    Parameter::new("phase", Kind::Quantity(Dimension::ANGLE), "where in its cycle it starts")
        .traced()
        .per_channel()
        .or(Fallback::Quantity(Quantity::new(0.0, Dimension::ANGLE)));

const SYNC: Parameter =
    Parameter::new("sync", Kind::Bool, "whether its phase follows the song position")
        .or(Fallback::Bool(false));

/// A channel's cycles per tick, its start in cycles, and the ticks per sample. A tick is a beat for an
/// oscillator that follows the tempo, and otherwise a sample.
type Settings<T = f64> = [T; 3];

fn build(node: &mut NodeBuilder<'_>, waveform: Waveform, seeds: &[i64]) -> Result<Wire, Fault> {
    let Some(control) = modulation::control(node, "1Hz")? else {
        return unmodulated(node, waveform, seeds);
    };
    let carrier = unmodulated(node, Waveform::Ramp, &[])?;
    frequency_modulation::build(node, [&carrier, &control], waveform, seeds)
}

fn unmodulated(
    node: &mut NodeBuilder<'_>,
    waveform: Waveform,
    seeds: &[i64],
) -> Result<Wire, Fault> {
    let (is_synced, rate_hz) = (node.arguments().one("sync")?, node.rate().hertz());
    let (mut settings, mut channels) = (Vec::new(), Vec::new());
    let arguments = node.traced_in_cycles("freq")?.into_iter().zip(node.each::<Traced>("phase")?);
    for (channel, (cycles, phase_deg)) in arguments.enumerate() {
        let beat_samples = cycles.beat_behind().filter(|_| is_synced).map(|beat| beat * rate_hz);
        let own = match beat_samples {
            Some(beat) => [cycles * beat, phase_deg / 360.0, beat.map(f64::recip)],
            None => [cycles, phase_deg / 360.0, 1.0.into()],
        };
        settings.extend(own);
        channels.push(Oscillator {
            settings: own.map(Traced::value),
            counts_beats: beat_samples.is_some(),
            random: Random::new(seeds.get(channel).copied().unwrap_or(0), channel),
            travelled: Phase::default(),
            lock: None,
        });
    }
    let clocks: Vec<bool> = channels.iter().map(|own| own.counts_beats).collect();
    let transport = is_synced.then_some(Transport::starting_at(0.0));
    let fixed = Oscillators { waveform, channels, rate_hz, transport, smoothers: None };
    let smoothed = fixed.clone();
    let output = node.custom(&[], Custom::stateful(0, move || fixed.clone()))?;
    let build = move |smoothers| Oscillators { smoothers: Some(smoothers), ..smoothed.clone() };
    let signature = (waveform, seeds, is_synced, clocks);
    Ok(node.make_tunable(output, Tunable::processor(&signature, settings, build)))
}

#[derive(Clone, Copy)]
struct Oscillator {
    /// At the end of any ramp.
    settings: Settings,
    counts_beats: bool,
    random: Random,
    travelled: Phase,
    /// The transport that it has last seen, and its speed unless that has moved since it locked.
    lock: Option<(Transport, Option<f64>)>,
}

impl Oscillator {
    /// A host's tempo acts at once, and not after the ramp of the patch's own.
    fn step(&self, [speed, _, ticks]: Settings, hosted_beats: Option<f64>) -> Phase {
        Phase::of_cycles(speed * hosted_beats.filter(|_| self.counts_beats).unwrap_or(ticks))
    }

    /// Takes the song's phase at the sample `position`, if the transport has started or jumped.
    /// After a change of tempo it does so only if it still had that phase.
    fn follow(&mut self, transport: &Transport, position: u64, rate_hz: f64) {
        let [speed, _, ticks_per_sample] = self.settings;
        let locked_speed = self.lock.and_then(|lock| lock.1).filter(|&own| is_same(own, speed));
        let must_lock = transport.is_playing
            && self.lock.is_none_or(|(seen, _)| {
                seen.jumps != transport.jumps || (seen != *transport && locked_speed.is_some())
            });
        self.lock = Some((*transport, if must_lock { Some(speed) } else { locked_speed }));
        if must_lock {
            let elapsed = position as f64 - transport.at_s * rate_hz;
            let ticks = match transport.musical.filter(|_| self.counts_beats) {
                Some(time) => time.beats + time.beats_per_s * elapsed / rate_hz,
                None => ticks_per_sample * (transport.song_s * rate_hz + elapsed),
            };
            self.travelled = Phase::of_cycles(speed * ticks);
        }
    }
}

/// But for the rounding of a frequency times the beat that it was divided by.
fn is_same(speed: f64, other: f64) -> bool {
    (speed - other).abs() <= 1e-12 * speed.abs()
}

#[derive(Clone)]
struct Oscillators {
    waveform: Waveform,
    channels: Vec<Oscillator>,
    rate_hz: f64,
    /// `None` if they run freely.
    transport: Option<Transport>,
    /// Each channel's [`Settings`], in the time-varying variant.
    smoothers: Option<Smoothers>,
}

impl Oscillators {
    fn hosted_beats_per_sample(&self) -> Option<f64> {
        Some(self.transport?.musical?.beats_per_s / self.rate_hz)
    }
}

fn smoothed(smoothers: &Smoothers, channel: usize, weights: RampWeights) -> Settings {
    smoothers.all().as_chunks().0[channel].map(|smoother| smoother.at(weights))
}

impl Processor for Oscillators {
    fn process(&mut self, mut io: Io<'_>) {
        let (position, beats) = (io.outputs.position(), self.hosted_beats_per_sample());
        for (channel, own) in self.channels.iter_mut().enumerate() {
            if let Some(smoothers) = &self.smoothers {
                own.settings = smoothed(smoothers, channel, RampWeights::default());
            }
            self.transport
                .iter()
                .for_each(|transport| own.follow(transport, position, self.rate_hz));
            if let Some(smoothers) = self.smoothers.as_ref().filter(|own| !own.are_still(position))
            {
                for (frame, sample) in io.outputs.channel(channel).iter_mut().enumerate() {
                    let settings = smoothed(smoothers, channel, smoothers.weights(position, frame));
                    let phase = own.travelled.after(Phase::of_cycles(settings[1]));
                    *sample = self.waveform.at(phase, own.random);
                    own.travelled = own.travelled.after(own.step(settings, beats));
                }
                continue;
            }
            let first = own.travelled.after(Phase::of_cycles(own.settings[1]));
            let step = own.step(own.settings, beats);
            self.waveform.fill(io.level, first, step, own.random, io.outputs.vectors(channel));
            own.travelled = own.travelled.after(step.times(io.outputs.frames() as u64));
        }
    }

    fn locate(&mut self, transport: &Transport) {
        self.transport = self.transport.and(Some(*transport));
    }

    fn skip(&mut self, samples: u64) {
        let beats = self.hosted_beats_per_sample();
        for own in &mut self.channels {
            own.travelled = own.travelled.after(own.step(own.settings, beats).times(samples));
        }
    }

    fn rewind(&mut self) {
        self.channels.iter_mut().for_each(|own| (own.travelled, own.lock) = Default::default());
    }

    /// One whose frequency has been edited takes the song's phase anew, under the reload's fade.
    fn inherit(&mut self, old: &dyn Any) {
        let Some(old) = old.downcast_ref::<Self>() else { return };
        for (new, old) in self.channels.iter_mut().zip(&old.channels) {
            let lock = old.lock.filter(|_| is_same(new.settings[0], old.settings[0]));
            (new.travelled, new.lock) = (old.travelled, lock);
        }
    }

    fn smoothers(&mut self) -> Option<&mut Smoothers> {
        self.smoothers.as_mut()
    }
}
