//! Stands in for `taps` while its times or gains move.

use std::any::Any;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, f64x8};
use velour_core::circuit::Leeway;
use velour_core::contract::{Dial, Dials, Io, Lines, Tap};
use velour_core::rate::SampleRate;

use crate::delays::{LineReader, LoopTimes, PassivityController, Rounded};

pub struct GlidingPulses {
    /// All times, and then all gains.
    dials: Dials,
    pulses: Vec<(usize, LineReader, Head)>,
}

#[derive(Clone, Copy)]
#[allow(clippy::large_enum_variant, reason = "it is copied on the audio thread, which cannot box")]
enum Head {
    Plain(Rounded),
    InLoop(LoopTimes, PassivityController),
}

impl GlidingPulses {
    /// `counts` are the pulses of each channel.
    pub fn new(dials: Dials, leeway: &Leeway, counts: &[usize], rate: SampleRate) -> Self {
        let of_pulses =
            counts.iter().enumerate().flat_map(|(channel, &count)| vec![channel; count]);
        let pulse = |(channel, &Dial { target: time, .. }): (usize, &Dial)| {
            let head = if leeway.is_in_loop {
                Head::InLoop(LoopTimes::new([time; _], rate), PassivityController::new(time))
            } else {
                Head::Plain(Rounded::times([time; _], rate))
            };
            (channel, LineReader::new(leeway, channel), head)
        };
        Self { pulses: of_pulses.zip(dials.all()).map(pulse).collect(), dials }
    }

    #[inline(always)]
    fn add_up<S: Simd>(&mut self, simd: S, lines: Lines<'_>, mut io: Io<'_>) {
        let (position, (times, gains)) =
            (io.outputs.position(), self.dials.all().split_at(self.pulses.len()));
        (0..io.outputs.channels()).for_each(|channel| io.outputs.channel(channel).fill(0.0));
        for ((channel, reader, head), (time, gain)) in
            self.pulses.iter_mut().zip(times.iter().zip(gains))
        {
            let line = lines.line(*channel);
            for (frame, sum) in io.outputs.channel(*channel).iter_mut().enumerate() {
                let remainder = self.dials.remainder(position, frame);
                let exact = f64x8::splat(simd, time.at(remainder));
                let sample = match head {
                    Head::Plain(time) => {
                        reader.best(simd, line, frame, time.follow(simd, exact).0[0])
                    }
                    Head::InLoop(time, passivity) => {
                        let (times, powers) = time.follow(simd, exact);
                        let sample =
                            reader.best(simd, line, frame, times[0]) * (powers[0] as f32).sqrt();
                        passivity.limit(*reader, line, frame, [times[0], 0.0], sample)
                    }
                };
                *sum += gain.at(remainder) as f32 * sample;
            }
        }
    }
}

impl Tap for GlidingPulses {
    fn read(&mut self, lines: Lines<'_>, io: Io<'_>) {
        dispatch!(io.level, simd => self.add_up(simd, lines, io));
    }

    fn reset(&mut self) {
        for (.., head) in &mut self.pulses {
            if let Head::InLoop(_, passivity) = head {
                passivity.reset();
            }
        }
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            self.pulses.iter_mut().zip(&old.pulses).for_each(|(new, old)| new.2 = old.2);
        }
    }

    fn dials(&mut self) -> Option<&mut Dials> {
        Some(&mut self.dials)
    }
}
