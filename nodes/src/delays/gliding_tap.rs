//! Stands in for a delay's tap while its time or its depth moves.

use std::any::Any;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, f64x8};
use velour_core::circuit::Leeway;
use velour_core::contract::{Dials, Io, LANES, Line, Lines, Tap};
use velour_core::rate::SampleRate;

use super::gliding_read::{GROUP, LineReader, Rounded};
use super::interpolation::{Interpolation, SINC_REACH};
use super::moving_tap::{SincRows, sinc, sinc_table};
use super::passivity::{LoopTimes, PassivityController};
use crate::modulation::clamped;

/// The frames whose times are worked out at a time.
const STRETCH: usize = 2 * LANES;

pub struct GlidingTaps {
    /// Each line's time and depth.
    dials: Dials,
    lines: Vec<GlidingLine>,
    groups: Vec<LineGroup>,
    is_modulated: bool,
    previous: Vec<f32>,
    /// For each frame of a stretch, each line's time, depth and power gain.
    scratch: [[[f64; GROUP]; 3]; STRETCH],
}

struct GlidingLine {
    reader: LineReader,
    kernel: Interpolation,
    sinc_table: &'static SincRows,
    /// For a line in a loop.
    passivity: Option<PassivityController>,
}

#[derive(Clone, Copy)]
struct LineGroup {
    /// The times and the depths.
    settings: [Rounded; 2],
    /// In a loop, these take the place of the times.
    loop_times: Option<LoopTimes>,
}

/// The times' or the depths' dials of the lines from `first` on. Spare lanes have none.
#[inline(always)]
fn in_lanes(dials: &Dials, first: usize, setting: usize) -> [[f64; GROUP]; 3] {
    let mut lanes = [[0.0; GROUP]; 3];
    for (lane, dial) in dials.all()[2 * first + setting..].iter().step_by(2).take(GROUP).enumerate()
    {
        [lanes[0][lane], lanes[1][lane], lanes[2][lane]] = [dial.target, dial.way, dial.drift];
    }
    lanes
}

impl GlidingTaps {
    pub fn new(
        dials: Dials,
        leeway: &Leeway,
        kernels: &[Interpolation],
        is_modulated: bool,
        rate: SampleRate,
    ) -> Self {
        let line = |(channel, &kernel): (usize, &Interpolation)| GlidingLine {
            reader: LineReader::new(leeway, channel),
            kernel,
            sinc_table: if let Interpolation::Sinc(half) = kernel { sinc_table(half) } else { &[] },
            passivity: leeway.is_in_loop.then(|| {
                let [time, depth] = [0, 1].map(|setting| dials.all()[2 * channel + setting].target);
                PassivityController::new(time + depth)
            }),
        };
        let group = |first| LineGroup {
            settings: [0, 1]
                .map(|setting| Rounded::times(in_lanes(&dials, first, setting)[0], rate)),
            loop_times: (leeway.is_in_loop)
                .then(|| LoopTimes::new(in_lanes(&dials, first, 0)[0], rate)),
        };
        Self {
            lines: kernels.iter().enumerate().map(line).collect(),
            groups: (0..kernels.len()).step_by(GROUP).map(group).collect(),
            previous: vec![0.0; kernels.len()],
            scratch: [[[0.0; GROUP], [0.0; GROUP], [1.0; GROUP]]; STRETCH],
            dials,
            is_modulated,
        }
    }

    /// Fills the scratch for the lines from `first` on.
    #[inline(always)]
    fn work_out<S: Simd>(&mut self, simd: S, first: usize, position: u64, frames: Range<usize>) {
        let group = &mut self.groups[first / GROUP];
        for setting in 0..=usize::from(self.is_modulated) {
            let [targets, ways, drifts] = in_lanes(&self.dials, first, setting);
            let (targets, ways, drifts) = (
                f64x8::from_slice(simd, &targets),
                f64x8::from_slice(simd, &ways),
                f64x8::from_slice(simd, &drifts),
            );
            for (frame, own) in frames.clone().zip(&mut self.scratch) {
                let remainder = self.dials.remainder(position, frame);
                let exact = ways.mul_add(remainder.0, drifts.mul_add(remainder.1, targets));
                if let (Some(loop_times), 0) = (&mut group.loop_times, setting) {
                    let (times, powers) = loop_times.follow(simd, exact);
                    times.store_slice(&mut own[0]);
                    powers.store_slice(&mut own[2]);
                } else {
                    group.settings[setting].follow(simd, exact).0.store_slice(&mut own[setting]);
                }
            }
        }
    }

    #[inline(always)]
    fn read_inline<S: Simd>(&mut self, simd: S, lines: Lines<'_>, mut io: Io<'_>) {
        for start in (0..io.outputs.frames()).step_by(STRETCH) {
            let frames = start..io.outputs.frames().min(start + STRETCH);
            for channel in 0..self.lines.len() {
                if channel % GROUP == 0 {
                    self.work_out(simd, channel, io.outputs.position(), frames.clone());
                }
                let (mut times, lane) = ([0.0; STRETCH], channel % GROUP);
                times
                    .iter_mut()
                    .zip(&self.scratch[..frames.len()])
                    .for_each(|(time, own)| *time = own[0][lane]);
                if self.is_modulated {
                    for ((time, own), &control) in times
                        .iter_mut()
                        .zip(&self.scratch)
                        .zip(&io.inputs.channel(channel)[frames.clone()])
                    {
                        *time += own[1][lane] * f64::from(clamped(control));
                    }
                }
                let output = &mut io.outputs.channel(channel)[frames.clone()];
                self.read_line(simd, channel, lines.line(channel), start, &times, output);
                for (sample, own) in output.iter_mut().zip(&self.scratch) {
                    *sample *= (own[2][lane] as f32).sqrt();
                }
                if let GlidingLine { reader, passivity: Some(kept), .. } = &mut self.lines[channel]
                {
                    let (line, mut passivity) = (lines.line(channel), *kept);
                    for ((frame, own), sample) in (start..).zip(&self.scratch).zip(output) {
                        let settings = [own[0][lane], own[1][lane]];
                        *sample = passivity.limit(*reader, line, frame, settings, *sample);
                    }
                    *kept = passivity;
                }
            }
        }
    }

    /// `output` and `times` are from the frame `start` on.
    #[inline(always)]
    fn read_line<S: Simd>(
        &mut self,
        simd: S,
        channel: usize,
        line: Line<'_>,
        start: usize,
        times: &[f64; STRETCH],
        output: &mut [f32],
    ) {
        let (GlidingLine { reader, kernel, sinc_table, .. }, previous) =
            (&self.lines[channel], &mut self.previous[channel]);
        // A closure would not be compiled for the instruction set.
        macro_rules! each {
            (|$frame:ident, $time:ident| $sample:expr) => {
                for (($frame, $time), output) in (start..).zip(*times).zip(output) {
                    *output = $sample;
                    *previous = *output;
                }
            };
        }
        match kernel {
            Interpolation::None if self.is_modulated => {
                each!(|frame, time| line.window(frame, reader.split(time + 0.5, 0).0)[0])
            }
            Interpolation::None => each!(|frame, time| reader.best(simd, line, frame, time)),
            Interpolation::Linear => each!(|frame, time| reader.linear(line, frame, time)),
            Interpolation::Cubic => {
                for ((frame, times), output) in
                    (start..).step_by(LANES).zip(times.as_chunks().0).zip(output.chunks_mut(LANES))
                {
                    let samples = reader.cubics(simd, line, frame, output.len(), times);
                    output.copy_from_slice(&samples.as_slice()[..output.len()]);
                }
            }
            Interpolation::Allpass => each!(|frame, time| {
                // Under half a sample its pole would near the unit circle.
                if time < 0.5 {
                    reader.linear(line, frame, time)
                } else {
                    let (whole, x) = reader.split(time - 0.5, 0);
                    let &[older, newer, ..] = line.window(frame, whole + 1);
                    older + (0.5 - x) / (1.5 + x) * (newer - *previous)
                }
            }),
            Interpolation::Sinc(_) => {
                each!(|frame, time| match reader.split(time, SINC_REACH - 1) {
                    (whole, x @ 0.0..) => sinc(
                        simd,
                        sinc_table,
                        &line.window(frame, whole + SINC_REACH)[..2 * SINC_REACH],
                        x
                    ),
                    _ => reader.best(simd, line, frame, time),
                })
            }
        }
    }
}

impl Tap for GlidingTaps {
    fn read(&mut self, lines: Lines<'_>, io: Io<'_>) {
        dispatch!(io.level, simd => self.read_inline(simd, lines, io));
    }

    fn reset(&mut self) {
        self.previous.fill(0.0);
        let controllers = self.lines.iter_mut().flat_map(|line| &mut line.passivity);
        controllers.for_each(PassivityController::reset);
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            for (new, old) in self.groups.iter_mut().zip(&old.groups) {
                (new.settings, new.loop_times) = (old.settings, old.loop_times.or(new.loop_times));
            }
            for (new, old) in self.lines.iter_mut().zip(&old.lines) {
                new.passivity = old.passivity.or(new.passivity);
            }
        }
    }

    fn last_outputs(&mut self) -> &mut [f32] {
        &mut self.previous
    }

    fn dials(&mut self) -> Option<&mut Dials> {
        Some(&mut self.dials)
    }
}
