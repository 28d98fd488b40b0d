//! Stands in for a delay's tap while its time or its depth moves.

use std::any::Any;

use velour_core::circuit::Leeway;
use velour_core::contract::{Dials, Io, Lines, Tap};
use velour_core::rate::SampleRate;

use super::glide::{Chunk, HeadDesign, Scratch};
use super::interpolation::Interpolation;
use super::read_head::ReadHead;

pub struct GlidingTaps {
    /// Each line's time and depth.
    dials: Dials,
    heads: Vec<ReadHead>,
    is_modulated: bool,
    previous: Vec<f32>,
    scratch: Box<Scratch>,
}

impl GlidingTaps {
    pub fn new(
        dials: Dials,
        leeway: &Leeway,
        kernels: &[Interpolation],
        is_modulated: bool,
        rate: SampleRate,
    ) -> Self {
        let head = |(channel, &kernel)| {
            ReadHead::new(HeadDesign::new(leeway, channel, kernel, is_modulated, rate))
        };
        let heads = kernels.iter().enumerate().map(head).collect();
        let previous = vec![0.0; kernels.len()];
        Self { dials, heads, is_modulated, previous, scratch: Scratch::new() }
    }
}

impl Tap for GlidingTaps {
    fn read(&mut self, lines: Lines<'_>, mut io: Io<'_>) {
        let heads = self.heads.iter_mut().zip(&mut self.previous);
        for (channel, ((head, previous), &settings)) in
            heads.zip(self.dials.all().as_chunks().0).enumerate()
        {
            let chunk = Chunk {
                line: lines.line(channel),
                position: io.outputs.position(),
                frames: io.outputs.frames(),
                dials: &self.dials,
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

    fn dials(&mut self) -> Option<&mut Dials> {
        Some(&mut self.dials)
    }
}
