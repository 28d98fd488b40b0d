//! A read head whose delay time is constant, ramps or jumps, as its smoothers say.
//!
//! Between ramps it is the fixed delay's own reader, and has no other state. So a ramp does not
//! depend on how long the head has been constant, nor on whether it ran meanwhile.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f32x16};
use velour_core::contract::{LANES, MAX_FRAMES, Smoother};
use velour_core::data::snap;

use super::fractional::ShortSinc;
use super::head_ramp::{HeadChunk, HeadDesign, HeadRamp, Scratch};
use super::interpolation::Interpolation;
use super::jump::progress;
use super::tap::Reader;
use super::tap_position::{TapPosition, rounded};

pub type ChunkBuffer = [[f32; LANES]; MAX_FRAMES / LANES];

pub struct ReadHead {
    design: HeadDesign,
    state: State,
    fade: Option<Fade>,
}

#[derive(Clone, Copy, Default)]
struct State {
    glide: Option<HeadRamp>,
    /// The settings at which it last rested, and the reader for them.
    resting: Option<([f64; 2], Reader)>,
}

/// The head that a jump has left behind.
#[derive(Clone)]
struct Fade {
    span: Range<u64>,
    settings: [f64; 2],
    state: State,
    previous: f32,
}

impl ReadHead {
    pub fn new(design: HeadDesign) -> Self {
        // The audio thread must find the table of any sinc that it may come to rest with.
        if let (Interpolation::Sinc(half), true) = (design.interpolation, design.is_modulated) {
            (design.reader.nearest.clamp(2, half)..=half)
                .for_each(|half| _ = ShortSinc::shared(half));
        }
        Self { design, state: State::default(), fade: None }
    }

    pub fn is_settled(&self) -> bool {
        self.state.glide.is_none() && self.fade.is_none()
    }

    /// For a line that has been cleared.
    pub fn reset(&mut self) {
        self.state.glide.iter_mut().for_each(HeadRamp::reset);
        if let Some(Fade { state, previous, .. }) = &mut self.fade {
            state.glide.iter_mut().for_each(HeadRamp::reset);
            *previous = 0.0;
        }
    }

    /// Abandons any ramp.
    pub fn rewind(&mut self) {
        (self.state.glide, self.fade) = (None, None);
    }

    pub fn inherit(&mut self, old: &Self) {
        (self.state.glide, self.fade) = (old.state.glide, old.fade.clone());
        self.fade.iter_mut().for_each(|fade| fade.state.resting = None);
    }

    /// `previous` is its last output, which allpass interpolation feeds back.
    #[inline]
    pub fn read(
        &mut self,
        level: Level,
        chunk: &HeadChunk<'_>,
        scratch: &mut Scratch,
        previous: &mut f32,
        output: &mut [[f32; LANES]],
    ) {
        if !chunk.smoothers.have_moved() && !self.is_settled() {
            self.rewind();
        }
        match chunk.smoothers.jump().filter(|_| chunk.is_moving(0)) {
            None if self.fade.is_none() => {
                self.state.read(level, &self.design, chunk, scratch, previous, output)
            }
            jump => self.crossfade(level, chunk, jump, scratch, previous, output),
        }
    }

    /// The two gains add up to one. If the new time is shorter, each sample meets the new head
    /// first, so the gains that it meets add up to less, and a loop gains no energy.
    #[inline(never)]
    fn crossfade(
        &mut self,
        level: Level,
        chunk: &HeadChunk<'_>,
        jump: Option<Range<u64>>,
        scratch: &mut Scratch,
        previous: &mut f32,
        output: &mut [[f32; LANES]],
    ) {
        let still = |settings: [f64; 2]| HeadChunk {
            settings: settings.map(|target| Smoother { target, ..Smoother::default() }),
            ..*chunk
        };
        let arriving = if jump.is_some() { still(chunk.targets()) } else { *chunk };
        if let Some(span) =
            jump.filter(|span| self.fade.as_ref().is_none_or(|own| own.span != *span))
        {
            let settings = chunk.settings.map(|smoother| snap(smoother.target + smoother.distance));
            let state = std::mem::take(&mut self.state);
            self.fade = Some(Fade { span, settings, state, previous: *previous });
        }
        self.state.read(level, &self.design, &arriving, scratch, previous, output);
        let Some(fade) = &mut self.fade else { return };
        let (mut leaving, old) = (ChunkBuffer::default(), still(fade.settings));
        let leaving = &mut leaving[..output.len()];
        fade.state.read(level, &self.design, &old, scratch, &mut fade.previous, leaving);
        dispatch!(level, simd => mix(simd, &fade.span, chunk.position, leaving, output));
        if chunk.position + chunk.frames as u64 >= fade.span.end {
            self.fade = None;
        }
    }
}

#[inline(always)]
fn mix<S: Simd>(
    simd: S,
    span: &Range<u64>,
    position: u64,
    old: &[[f32; LANES]],
    new: &mut [[f32; LANES]],
) {
    for ((old, new), position) in old.iter().zip(new).zip((position..).step_by(LANES)) {
        let gains = progress(simd, span, position);
        let old = f32x16::load_array_ref(simd, old) * (-gains + 1.0);
        f32x16::load_array_ref(simd, new).mul_add(gains, old).store_array(new);
    }
}

impl State {
    #[inline]
    fn read(
        &mut self,
        level: Level,
        design: &HeadDesign,
        chunk: &HeadChunk<'_>,
        scratch: &mut Scratch,
        previous: &mut f32,
        output: &mut [[f32; LANES]],
    ) {
        if self.glide.is_none() && !chunk.is_moving(0) {
            self.rest(level, design, chunk, previous, output);
        } else {
            self.glide(level, design, chunk, scratch, previous, output);
        }
    }

    #[inline(never)]
    fn glide(
        &mut self,
        level: Level,
        design: &HeadDesign,
        chunk: &HeadChunk<'_>,
        scratch: &mut Scratch,
        previous: &mut f32,
        output: &mut [[f32; LANES]],
    ) {
        let start = || HeadRamp::new(design.at_rest(chunk.settings_at(0).map(snap)));
        let glide = self.glide.get_or_insert_with(start);
        let done =
            dispatch!(level, simd => glide.read(simd, design, chunk, scratch, previous, output));
        if done == chunk.frames {
            return;
        }
        self.glide = None;
        let (frames, [mut control, mut samples]) =
            (chunk.frames - done, [ChunkBuffer::default(); 2]);
        if design.is_modulated {
            control.as_flattened_mut()[..frames]
                .copy_from_slice(&chunk.control.as_flattened()[done..chunk.frames]);
        }
        let rest = HeadChunk { line: chunk.line.after(done), frames, control: &control, ..*chunk };
        self.rest(level, design, &rest, previous, &mut samples[..frames.div_ceil(LANES)]);
        output.as_flattened_mut()[done..chunk.frames]
            .copy_from_slice(&samples.as_flattened()[..frames]);
    }

    #[inline]
    fn rest(
        &mut self,
        level: Level,
        design: &HeadDesign,
        chunk: &HeadChunk<'_>,
        previous: &mut f32,
        output: &mut [[f32; LANES]],
    ) {
        let settings @ [time, depth] = chunk.targets();
        let time = time.min(design.reader.longest as f64);
        if design.rests_on_whole_samples() {
            let age = rounded(time);
            return dispatch!(level, simd => copy(simd, chunk, age, output));
        }
        self.resting.take_if(|(own, _)| *own != settings);
        let (_, reader) = self.resting.get_or_insert_with(|| {
            let reach = TapPosition { time, depth, interpolation: design.interpolation };
            (settings, Reader::new(reach, design.is_modulated))
        });
        reader.read(level, chunk.line, chunk.control, chunk.frames, previous, output);
    }
}

#[inline(always)]
fn copy<S: Simd>(simd: S, chunk: &HeadChunk<'_>, age: usize, output: &mut [[f32; LANES]]) {
    const VECTORS: usize = 8;
    for (index, output) in output.chunks_mut(VECTORS).enumerate() {
        let samples = chunk.line.wide_window(index * VECTORS * LANES, age).as_chunks().0;
        for (samples, output) in samples.iter().zip(output) {
            f32x16::load_array_ref(simd, samples).store_array(output);
        }
    }
}
