//! Stands in for `taps` while its times or gains move.

use std::any::Any;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, f32x16};
use velour_core::circuit::{Leeway, Pulse};
use velour_core::contract::{Dial, Dials, Io, Lines, Tap};
use velour_core::rate::SampleRate;

use super::pulses;
use crate::delays::{Buffer, Chunk, HeadDesign, Interpolation, ReadHead, Scratch, jump, rounded};

pub struct GlidingPulses {
    /// All times, and then all gains.
    dials: Dials,
    heads: Vec<ReadHead>,
    /// Each channel's places among the heads.
    channels: Vec<Range<usize>>,
    scratch: Box<Scratch>,
}

impl GlidingPulses {
    /// `counts` are the pulses of each channel.
    pub fn new(dials: Dials, leeway: &Leeway, counts: &[usize], rate: SampleRate) -> Self {
        let (mut heads, mut channels) = (Vec::new(), Vec::new());
        for (channel, &count) in counts.iter().enumerate() {
            let design = HeadDesign::new(leeway, channel, Interpolation::None, false, rate);
            channels.push(heads.len()..heads.len() + count);
            heads.extend((0..count).map(|_| ReadHead::new(design)));
        }
        Self { dials, heads, channels, scratch: Scratch::new() }
    }

    #[inline(always)]
    fn add_up_at_rest<S: Simd>(&self, simd: S, lines: Lines<'_>, mut io: Io<'_>) {
        let (times, gains) = self.dials.all().split_at(self.heads.len());
        for (channel, places) in self.channels.iter().enumerate() {
            let own = times[places.clone()].iter().zip(&gains[places.clone()]);
            let own = own
                .map(|(time, gain)| Pulse { age: rounded(time.target), gain: gain.target as f32 });
            pulses::add_up(simd, lines.line(channel), own, io.outputs.vectors(channel));
        }
    }

    /// It rounds as the resting tap does, so that it makes no difference which of them runs.
    #[inline(always)]
    fn add_up<S: Simd>(&mut self, simd: S, lines: Lines<'_>, mut io: Io<'_>) {
        let (position, frames) = (io.outputs.position(), io.outputs.frames());
        let [mut ways, mut drifts, mut samples] = [Buffer::default(); 3];
        let remainders = ways.as_flattened_mut().iter_mut().zip(drifts.as_flattened_mut());
        for (frame, (way, drift)) in
            remainders.take(self.dials.frames_left(position, frames)).enumerate()
        {
            let remainder = jump::remainder(&self.dials, position, frame);
            (*way, *drift) = (remainder.0 as f32, remainder.1 as f32);
        }
        let (times, gains) = self.dials.all().split_at(self.heads.len());
        for (channel, places) in self.channels.iter().enumerate() {
            let (line, sums) = (lines.line(channel), io.outputs.vectors(channel));
            sums.fill([0.0; _]);
            for place in places.clone() {
                let (settings, dials) = ([times[place], Dial::default()], &self.dials);
                let chunk = Chunk { line, position, frames, dials, settings, control: &[] };
                let samples = &mut samples[..sums.len()];
                self.heads[place].read(io.level, &chunk, &mut self.scratch, &mut 0.0, samples);
                let Dial { target, way, drift } = gains[place];
                for (index, sum) in sums.iter_mut().enumerate() {
                    let gain = f32x16::load_array_ref(simd, &drifts[index])
                        .mul_add(drift as f32, target as f32);
                    let gain = f32x16::load_array_ref(simd, &ways[index]).mul_add(way as f32, gain);
                    f32x16::load_array_ref(simd, &samples[index])
                        .mul_add(gain, f32x16::load_array_ref(simd, sum))
                        .store_array(sum);
                }
            }
        }
    }
}

impl Tap for GlidingPulses {
    fn read(&mut self, lines: Lines<'_>, io: Io<'_>) {
        if self.dials.are_still(io.outputs.position()) && self.is_settled() {
            dispatch!(io.level, simd => self.add_up_at_rest(simd, lines, io));
        } else {
            dispatch!(io.level, simd => self.add_up(simd, lines, io));
        }
    }

    fn reset(&mut self) {
        self.heads.iter_mut().for_each(ReadHead::reset);
    }

    fn rewind(&mut self) {
        self.heads.iter_mut().for_each(ReadHead::rewind);
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            self.heads.iter_mut().zip(&old.heads).for_each(|(new, old)| new.inherit(old));
        }
    }

    fn is_settled(&self) -> bool {
        self.heads.iter().all(ReadHead::is_settled)
    }

    fn dials(&mut self) -> Option<&mut Dials> {
        Some(&mut self.dials)
    }
}
