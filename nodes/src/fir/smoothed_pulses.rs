//! The time-varying variant of `taps`.

use std::any::Any;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, f32x16};
use velour_core::circuit::{DelayRange, Pulse};
use velour_core::contract::{Io, Lines, Smoother, Smoothers, Tap};
use velour_core::rate::SampleRate;

use super::pulses;
use crate::delays::{
    ChunkBuffer, HeadChunk, HeadDesign, Interpolation, ReadHead, Scratch, jump, rounded,
};

pub struct SmoothedPulses {
    /// All times, and then all gains.
    smoothers: Smoothers,
    heads: Vec<ReadHead>,
    /// Each channel's places among the heads.
    channels: Vec<Range<usize>>,
    scratch: Box<Scratch>,
}

impl SmoothedPulses {
    /// `counts` are the pulses of each channel.
    pub fn new(
        smoothers: Smoothers,
        range: &DelayRange,
        counts: &[usize],
        rate: SampleRate,
    ) -> Self {
        let (mut heads, mut channels) = (Vec::new(), Vec::new());
        for (channel, &count) in counts.iter().enumerate() {
            let design = HeadDesign::new(range, channel, Interpolation::None, false, rate);
            channels.push(heads.len()..heads.len() + count);
            heads.extend((0..count).map(|_| ReadHead::new(design)));
        }
        Self { smoothers, heads, channels, scratch: Scratch::new() }
    }

    #[inline(always)]
    fn add_up_at_rest<S: Simd>(&self, simd: S, lines: Lines<'_>, mut io: Io<'_>) {
        let (times, gains) = self.smoothers.all().split_at(self.heads.len());
        for (channel, places) in self.channels.iter().enumerate() {
            let own = times[places.clone()].iter().zip(&gains[places.clone()]);
            let own = own
                .map(|(time, gain)| Pulse { age: rounded(time.target), gain: gain.target as f32 });
            pulses::add_up(simd, lines.line(channel), own, io.outputs.vectors(channel));
        }
    }

    /// It rounds as the fixed tap does, so that it makes no difference which of them runs.
    #[inline(always)]
    fn add_up<S: Simd>(&mut self, simd: S, lines: Lines<'_>, mut io: Io<'_>) {
        let (position, frames) = (io.outputs.position(), io.outputs.frames());
        let [mut distances, mut velocities, mut samples] = [ChunkBuffer::default(); 3];
        let vector_weights =
            distances.as_flattened_mut().iter_mut().zip(velocities.as_flattened_mut());
        for (frame, (distance, velocity)) in
            vector_weights.take(self.smoothers.frames_left(position, frames)).enumerate()
        {
            let weights = jump::weights(&self.smoothers, position, frame);
            (*distance, *velocity) = (weights.0 as f32, weights.1 as f32);
        }
        let (times, gains) = self.smoothers.all().split_at(self.heads.len());
        for (channel, places) in self.channels.iter().enumerate() {
            let (line, sums) = (lines.line(channel), io.outputs.vectors(channel));
            sums.fill([0.0; _]);
            for place in places.clone() {
                let (settings, smoothers) = ([times[place], Smoother::default()], &self.smoothers);
                let chunk = HeadChunk { line, position, frames, smoothers, settings, control: &[] };
                let samples = &mut samples[..sums.len()];
                self.heads[place].read(io.level, &chunk, &mut self.scratch, &mut 0.0, samples);
                let Smoother { target, distance, velocity } = gains[place];
                for (index, sum) in sums.iter_mut().enumerate() {
                    let gain = f32x16::load_array_ref(simd, &velocities[index])
                        .mul_add(velocity as f32, target as f32);
                    let gain = f32x16::load_array_ref(simd, &distances[index])
                        .mul_add(distance as f32, gain);
                    f32x16::load_array_ref(simd, &samples[index])
                        .mul_add(gain, f32x16::load_array_ref(simd, sum))
                        .store_array(sum);
                }
            }
        }
    }
}

impl Tap for SmoothedPulses {
    fn read(&mut self, lines: Lines<'_>, io: Io<'_>) {
        if self.smoothers.are_still(io.outputs.position()) && self.is_settled() {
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

    fn smoothers(&mut self) -> Option<&mut Smoothers> {
        Some(&mut self.smoothers)
    }
}
