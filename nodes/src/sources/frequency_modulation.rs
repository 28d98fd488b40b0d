//! An oscillator whose frequency follows a signal: the phase of a carrier, which keeps the
//! oscillator's own settings, plus the integral of the deviation.

use std::any::Any;

use fearless_simd::dispatch;
use velour_acoustics::random::Random;

use super::phase::Phase;
use super::waveforms::Waveform;
use crate::maths::functions::CLAMPED;
use crate::prelude::*;

pub(super) const DEPTH: Parameter =
    Parameter::new("depth", Kind::FREQUENCY, "how far `mod` moves `freq`")
        .traced()
        .per_channel()
        .optional();

/// `carrier` is a phase in cycles.
pub(super) fn build(
    node: &mut NodeBuilder<'_>,
    [carrier, control]: [&Wire; 2],
    waveform: Waveform,
    seeds: &[i64],
) -> Result<Wire, Fault> {
    let (depths, control) = (node.traced_in_cycles(DEPTH.name)?, node.shape(control, CLAMPED));
    let deviation = node.traced_sum(&[(&control, &depths)]);
    let channel = |channel: usize| Channel {
        random: Random::new(seeds.get(channel).copied().unwrap_or(0), channel),
        carrier: None,
        phase: Phase::default(),
    };
    let modulated = Modulated { waveform, channels: (0..node.width()).map(channel).collect() };
    node.custom(
        &[carrier, &deviation],
        Custom::stateful(0, move || modulated.clone()).integrating(),
    )
}

#[derive(Clone)]
struct Modulated {
    waveform: Waveform,
    channels: Vec<Channel>,
}

#[derive(Clone, Copy)]
struct Channel {
    random: Random,
    /// The carrier's last sample.
    carrier: Option<f64>,
    phase: Phase,
}

impl Modulated {
    #[inline(always)]
    fn run(&mut self, mut io: Io<'_>) {
        let width = self.channels.len();
        for (index, own) in self.channels.iter_mut().enumerate() {
            let inputs = io.inputs.channel(index).iter().zip(io.inputs.channel(width + index));
            for (output, (&carrier, &deviation)) in io.outputs.channel(index).iter_mut().zip(inputs)
            {
                // The random shapes count whole cycles, so the carrier is unwrapped.
                let now = f64::from(carrier);
                let step =
                    own.carrier.replace(now).map_or(now, |last| now - last - (now - last).round());
                own.phase = own.phase.after(Phase::of_cycles(step));
                *output = self.waveform.at(own.phase, own.random);
                own.phase = own.phase.after(Phase::of_cycles(deviation.into()));
            }
        }
    }
}

impl Processor for Modulated {
    fn process(&mut self, io: Io<'_>) {
        // Without the newer instructions, each rounding is a call.
        dispatch!(io.level, _ => self.run(io));
    }

    fn rewind(&mut self) {
        self.channels.iter_mut().for_each(|own| (own.carrier, own.phase) = Default::default());
    }

    fn inherit(&mut self, old: &dyn Any) {
        let old_channels = old.downcast_ref::<Self>().into_iter().flat_map(|old| &old.channels);
        for (new, old) in self.channels.iter_mut().zip(old_channels) {
            (new.carrier, new.phase) = (old.carrier, old.phase);
        }
    }
}
