//! The time-varying variant of a delay's tap, for a time or a modulation depth that changes.

use std::any::Any;

use velour_core::circuit::DelayRange;
use velour_core::contract::{Io, Lines, Smoothers, Tap};
use velour_core::rate::SampleRate;

use super::head_ramp::{HeadChunk, HeadDesign, Scratch};
use super::interpolation::Interpolation;
use super::read_head::ReadHead;

pub struct SmoothedTaps {
    /// Each line's time and depth.
    smoothers: Smoothers,
    heads: Vec<ReadHead>,
    is_modulated: bool,
    previous: Vec<f32>,
    scratch: Box<Scratch>,
}

impl SmoothedTaps {
    pub fn new(
        smoothers: Smoothers,
        range: &DelayRange,
        kernels: &[Interpolation],
        is_modulated: bool,
        rate: SampleRate,
    ) -> Self {
        let head = |(channel, &kernel)| {
            ReadHead::new(HeadDesign::new(range, channel, kernel, is_modulated, rate))
        };
        let heads = kernels.iter().enumerate().map(head).collect();
        let previous = vec![0.0; kernels.len()];
        Self { smoothers, heads, is_modulated, previous, scratch: Scratch::new() }
    }
}

impl Tap for SmoothedTaps {
    fn read(&mut self, lines: Lines<'_>, mut io: Io<'_>) {
        let heads = self.heads.iter_mut().zip(&mut self.previous);
        for (channel, ((head, previous), &settings)) in
            heads.zip(self.smoothers.all().as_chunks().0).enumerate()
        {
            let chunk = HeadChunk {
                line: lines.line(channel),
                position: io.outputs.position(),
                frames: io.outputs.frames(),
                smoothers: &self.smoothers,
                settings,
                control: if self.is_modulated { io.inputs.vectors(channel) } else { &[] },
            };
            head.read(io.level, &chunk, &mut self.scratch, previous, io.outputs.vectors(channel));
        }
    }

    fn reset(&mut self) {
        self.previous.fill(0.0);
        self.heads.iter_mut().for_each(ReadHead::reset);
    }

    fn rewind(&mut self) {
        self.previous.fill(0.0);
        self.heads.iter_mut().for_each(ReadHead::rewind);
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            self.heads.iter_mut().zip(&old.heads).for_each(|(new, old)| new.inherit(old));
        }
    }

    fn last_outputs(&mut self) -> &mut [f32] {
        &mut self.previous
    }

    fn is_settled(&self) -> bool {
        self.heads.iter().all(ReadHead::is_settled)
    }

    fn smoothers(&mut self) -> Option<&mut Smoothers> {
        Some(&mut self.smoothers)
    }
}
