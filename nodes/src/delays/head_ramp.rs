//! A delay's read head during a ramp, until its smoothed time has reached the target.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16};
use velour_core::circuit::DelayRange;
use velour_core::contract::{LANES, Line, MAX_FRAMES, Smoother, Smoothers};
use velour_core::rate::SampleRate;

use super::interpolation::Interpolation;
use super::oversampled::Oversampled;
use super::passivity::{self, PassivityController, Trajectory};
use super::read_times::{PADDED_FRAMES, ReadTimes};
use super::smoothed_read::LineReader;
use super::smoothing::{BLOCK, Segment, Smoothing, Spline};
use super::tap_position::rounded;
use crate::modulation::clamped_vector;

/// The knots for which a head in a loop goes on after its ramp, so that passivity control can repay
/// any excess energy.
const REPAYMENT_KNOTS: u32 = 12;

/// What never changes about a head.
#[derive(Clone, Copy)]
pub struct HeadDesign {
    pub reader: LineReader,
    pub interpolation: Interpolation,
    pub is_modulated: bool,
    is_in_loop: bool,
    smoothing: Smoothing,
}

impl HeadDesign {
    pub fn new(
        range: &DelayRange,
        channel: usize,
        interpolation: Interpolation,
        is_modulated: bool,
        rate: SampleRate,
    ) -> Self {
        Self {
            reader: LineReader::new(range, channel, interpolation, is_modulated),
            interpolation,
            is_modulated,
            is_in_loop: range.is_in_loop,
            smoothing: Smoothing::new(rate, range.is_in_loop),
        }
    }

    pub fn rests_on_whole_samples(&self) -> bool {
        self.interpolation == Interpolation::None && !self.is_modulated
    }

    /// A time and a depth as the fixed delay has them.
    pub fn at_rest(&self, [time, depth]: [f64; 2]) -> [f64; 2] {
        [if self.rests_on_whole_samples() { rounded(time) as f64 } else { time }, depth]
    }
}

/// What a head reads during one chunk.
#[derive(Clone, Copy)]
pub struct HeadChunk<'a> {
    pub line: Line<'a>,
    pub position: u64,
    pub frames: usize,
    pub smoothers: &'a Smoothers,
    /// Its time and its depth.
    pub settings: [Smoother; 2],
    /// Empty unless it is modulated.
    pub control: &'a [[f32; LANES]],
}

impl HeadChunk<'_> {
    #[inline(always)]
    pub fn is_moving(&self, frame: usize) -> bool {
        !self.smoothers.are_still(self.position + frame as u64)
            && self
                .settings
                .iter()
                .any(|smoother| smoother.distance != 0.0 || smoother.velocity != 0.0)
    }

    #[inline(always)]
    pub fn settings_at(&self, frame: usize) -> [f64; 2] {
        let weights = self.smoothers.weights(self.position, frame);
        [self.settings[0].at(weights), self.settings[1].at(weights)]
    }

    /// A vector of the control signal from `frame` on, from −1 to 1.
    #[inline(always)]
    fn control_at<S: Simd>(&self, simd: S, frame: usize) -> f32x16<S> {
        let (control, mut padded) = (&self.control.as_flattened()[frame..], [0.0; LANES]);
        let control = control.first_chunk().unwrap_or_else(|| {
            padded[..control.len()].copy_from_slice(control);
            &padded
        });
        clamped_vector(simd, control)
    }

    #[inline(always)]
    pub fn targets(&self) -> [f64; 2] {
        [self.settings[0].target, self.settings[1].target]
    }
}

/// Working memory, which the heads of a tap share.
pub struct Scratch {
    times: ReadTimes,
    oversampled: Oversampled,
    /// In a loop: each frame's gain, and each block's time and depth.
    gains: [f32; PADDED_FRAMES],
    blocks: [[Segment; 2]; MAX_FRAMES / BLOCK + 1],
}

impl Scratch {
    pub fn new() -> Box<Self> {
        let (oversampled, blocks) = Default::default();
        Box::new(Self { times: ReadTimes::new(), oversampled, gains: [0.0; _], blocks })
    }
}

#[derive(Clone, Copy)]
pub struct HeadRamp {
    history: SplinePair,
    /// In a loop, from the first whole block on.
    passivity: Option<PassivityController>,
}

#[derive(Clone, Copy)]
struct SplinePair {
    /// Of the time and the depth.
    splines: [Spline; 2],
    /// The settings of the latest knots since the ramp ended, and how many such knots there are.
    resting: [f64; 2],
    resting_knots: u32,
}

impl HeadRamp {
    pub fn new(settings: [f64; 2]) -> Self {
        let splines = settings.map(Spline::constant);
        Self {
            history: SplinePair { splines, resting: settings, resting_knots: 0 },
            passivity: None,
        }
    }

    /// For a line that has been cleared.
    pub fn reset(&mut self) {
        self.passivity.iter_mut().for_each(PassivityController::reset);
    }

    /// Fills `output` until the head has come to rest, and gives the frames that it has filled.
    /// Each pass runs over all of them, so that the CPU can overlap their long chains.
    #[inline(always)]
    pub fn read<S: Simd>(
        &mut self,
        simd: S,
        design: &HeadDesign,
        chunk: &HeadChunk<'_>,
        scratch: &mut Scratch,
        previous: &mut f32,
        output: &mut [[f32; LANES]],
    ) -> usize {
        let frames = self.trace(simd, design, chunk, scratch);
        if frames == 0 {
            return 0;
        }
        let (Scratch { times, oversampled, gains, blocks }, reader) = (scratch, &design.reader);
        let output = &mut output[..frames.div_ceil(LANES)];
        times.finish(frames);
        reader.read(simd, chunk.line, (times, oversampled), previous, output);
        if !design.is_in_loop {
            self.passivity = None;
            return frames;
        }
        for (samples, gains) in output.iter_mut().zip(gains.as_chunks().0) {
            (f32x16::load_array_ref(simd, samples) * f32x16::load_array_ref(simd, gains))
                .store_array(samples);
        }
        for ((frame, phase, count), [time, depth]) in pieces(chunk.position, frames).zip(&*blocks) {
            if phase == 0 && self.passivity.is_none() {
                self.passivity = Some(PassivityController::new(time.at(0.0) + depth.at(0.0)));
            }
            let (start, depth) =
                (frame as isize - phase as isize, design.is_modulated.then_some(depth));
            let path = Trajectory { reader, line: chunk.line, start, time, depth };
            let samples = &mut output.as_flattened_mut()[frame..];
            match &mut self.passivity {
                // Copies of a constant length need no call.
                Some(own) if count == BLOCK => own.limit(simd, path, 0, &mut samples[..BLOCK]),
                Some(own) => own.limit(simd, path, phase, &mut samples[..count]),
                None => {}
            }
        }
        frames
    }

    /// Computes each frame's time and gain until the head has come to rest, and gives their count.
    #[inline(always)]
    fn trace<S: Simd>(
        &mut self,
        simd: S,
        design: &HeadDesign,
        chunk: &HeadChunk<'_>,
        scratch: &mut Scratch,
    ) -> usize {
        let (mut end, mut history) = (chunk.frames, self.history);
        for ((frame, phase, _), block) in pieces(chunk.position, end).zip(&mut scratch.blocks) {
            let place = design.smoothing.block_at(chunk.position + frame as u64);
            if phase == 0 && place == 0 && !history.add_knots(design, chunk, frame) {
                end = frame;
                break;
            }
            block[0] = history.splines[0].segment(place, design.smoothing);
            if design.is_modulated {
                block[1] = history.splines[1].segment(place, design.smoothing);
            }
        }
        self.history = history;
        let lanes = f32x16::from_fn(simd, |lane| lane as f32);
        for ((start, phase, count), [time, depth]) in
            pieces(chunk.position, end).zip(&scratch.blocks)
        {
            for done in [0, LANES].into_iter().take(count.div_ceil(LANES)) {
                let (frame, frames) = (start + done, lanes + (phase + done) as i32 as f32);
                let mut offsets = time.offsets(frames);
                if design.is_modulated {
                    let depths = depth.offsets(frames) + depth.whole as f32;
                    offsets = chunk.control_at(simd, frame).mul_add(depths, offsets);
                }
                scratch.times.set(frame, time.whole, design.reader.clamped(time.whole, offsets));
                if design.is_in_loop {
                    passivity::gains(time, frames)
                        .store_slice(&mut scratch.gains[frame..][..LANES]);
                }
            }
        }
        end
    }
}

impl SplinePair {
    /// Samples the settings at `frame`, and gives whether the head still moves.
    #[inline(always)]
    fn add_knots(&mut self, design: &HeadDesign, chunk: &HeadChunk<'_>, frame: usize) -> bool {
        let knots = if chunk.is_moving(frame) {
            self.resting_knots = 0;
            chunk.settings_at(frame)
        } else {
            let knots = design.at_rest(chunk.targets());
            self.resting_knots = if knots == self.resting { self.resting_knots + 1 } else { 1 };
            self.resting = knots;
            knots
        };
        self.splines[0].push(knots[0], design.smoothing);
        if design.is_modulated {
            self.splines[1].push(knots[1], design.smoothing);
        }
        let repayment = if design.is_in_loop { REPAYMENT_KNOTS } else { 0 };
        self.resting_knots < design.smoothing.length() + repayment
    }
}

/// Cuts the `frames` from `position` on at the blocks' edges. It gives each piece's first frame, the
/// place of that in its block, and its length.
#[inline(always)]
fn pieces(position: u64, frames: usize) -> impl Iterator<Item = (usize, usize, usize)> {
    let (mut frame, mut phase) = (0, (position % BLOCK as u64) as usize);
    std::iter::from_fn(move || {
        let piece = (frame, phase, (BLOCK - phase).min(frames - frame));
        (frame, phase) = (frame + piece.2, 0);
        (piece.2 > 0).then_some(piece)
    })
}
