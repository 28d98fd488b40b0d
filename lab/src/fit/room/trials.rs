//! Renders trial parameters and measures each octave, within a budget of frames.

use std::sync::atomic::{AtomicU64, Ordering};

use velour_acoustics::filter_bank::LANES;
use velour_acoustics::measure::{Impulse, Provenance};
use velour_files::Result;

use super::early_parts::EarlyParts;
use super::layout::{OctaveParams, RoomLayout};
use super::metrics::{MEASURED_SHARE, OctaveMetrics, OctaveTarget};
use super::rendered::TrialRenderer;
use super::text::RoomWriter;
use crate::fit::context::{FitContext, added};
use crate::fit::residuals::is_judged;
use crate::parallel;

/// The steps, of about a nanosecond, that the trials of one fit may take. That bounds its time, and
/// unlike a clock gives the same patch on every run.
const MAX_STEPS: f64 = 5.5e9;
/// Whatever that allows, so many trials of all octaves.
const TRIALS: [f64; 2] = [16.0, 110.0];
/// What it takes to compile a trial, and to render a frame of 32 lines: in any case, and for each channel.
const COMPILE_STEPS: [f64; 2] = [10e6, 3e6];
const FRAME_STEPS: [f64; 2] = [170.0, 50.0];
/// For an octave and for each of its thirds: to measure a sample, and to differentiate a pair of channels.
const SAMPLE_STEPS: [f64; 2] = [14.0, 6.0];
const JACOBIAN_STEPS: [f64; 2] = [0.2e6, 0.15e6];

pub struct RenderBudget {
    /// How much of each trial is rendered.
    pub length_s: f64,
    /// The steps of a trial that reads no octave, and those of reading each.
    render_steps: f64,
    octave_steps: Vec<f64>,
    steps: f64,
    used: AtomicU64,
}

impl RenderBudget {
    pub fn new(targets: &[OctaveTarget], layout: &RoomLayout, rate_hz: f64) -> Self {
        let channels = layout.channels as f64;
        let judged = targets.iter().filter(|target| is_judged(target.band));
        let length_s =
            judged.map(OctaveTarget::length_s).fold(0.3 + layout.early.extra_s(), f64::max);
        let of_octave = |target: &OctaveTarget| {
            let with_thirds = |[own, third]: [f64; 2]| own + third * target.thirds.len() as f64;
            let samples = target.length_s().min(length_s) * rate_hz * channels;
            samples * with_thirds(SAMPLE_STEPS) + channels * channels * with_thirds(JACOBIAN_STEPS)
        };
        let with_channels = |[own, channel]: [f64; 2]| own + channel * channels;
        let render_steps =
            with_channels(COMPILE_STEPS) + length_s * rate_hz * with_channels(FRAME_STEPS);
        let octave_steps: Vec<f64> = targets.iter().map(of_octave).collect();
        let whole = render_steps + octave_steps.iter().sum::<f64>();
        let steps = MAX_STEPS.clamp(TRIALS[0] * whole, TRIALS[1] * whole);
        Self { length_s, render_steps, octave_steps, steps, used: 0.into() }
    }

    pub fn share_used(&self) -> f64 {
        (self.used.load(Ordering::Relaxed) as f64 / self.steps).min(1.0)
    }

    fn steps_of(&self, octaves: impl Iterator<Item = usize>) -> f64 {
        self.render_steps + octaves.map(|octave| self.octave_steps[octave]).sum::<f64>()
    }
}

#[derive(Clone, Copy)]
pub struct RoomRenderer<'a> {
    pub context: &'a FitContext<'a>,
    pub writer: &'a RoomWriter<'a>,
    pub targets: &'a [OctaveTarget],
    pub early: &'a EarlyParts,
    pub budget: &'a RenderBudget,
    pub rate_hz: u32,
}

impl TrialRenderer for RoomRenderer<'_> {
    fn left(&self, kept_back: usize, octaves: &[usize]) -> usize {
        let budget = self.budget;
        let kept = kept_back as f64 * budget.steps_of(0..self.targets.len());
        ((budget.steps * (1.0 - budget.share_used()) - kept)
            / budget.steps_of(octaves.iter().copied())) as usize
    }

    fn read(&self, params: &OctaveParams, octaves: &[usize]) -> Result<Vec<OctaveMetrics>> {
        (self.context.progress)(self.budget.share_used())?;
        self.budget
            .used
            .fetch_add(self.budget.steps_of(octaves.iter().copied()) as u64, Ordering::Relaxed);
        let tails = self.tails(params, self.rate_hz, MEASURED_SHARE)?;
        let layout = &self.writer.layout;
        let whole = |(channel, tail)| added(tail, &self.early.adjusted(layout, params, channel));
        let wholes: Vec<Vec<f64>> = tails.into_iter().enumerate().map(whole).collect();
        let impulse = |whole| Impulse::from(Provenance::Render, whole, self.rate_hz.into());
        let impulses: Vec<Impulse<'_>> = wholes.iter().map(Vec::as_slice).map(impulse).collect();
        let targets: Vec<_> = octaves.iter().map(|&octave| &self.targets[octave]).collect();
        let groups: Vec<_> = targets.chunks((LANES / impulses.len()).max(1)).collect();
        let read =
            |targets: &&[&OctaveTarget]| OctaveTarget::read(targets, &impulses, &layout.pairs);
        Ok(parallel::map(&groups, read).into_iter().flatten().collect())
    }
}

impl<'a> RoomRenderer<'a> {
    pub fn with(self, writer: &'a RoomWriter<'a>) -> Self {
        Self { writer, ..self }
    }

    /// The first `share` of them.
    pub fn tails(&self, params: &OctaveParams, rate_hz: u32, share: f64) -> Result<Vec<Vec<f64>>> {
        // The time before the early part would only delay the trial.
        let text = format!(
            "use std.colourless\ninput dry\noutput tail: {}\nlet stretch = 1\n{}",
            self.writer.layout.channels,
            self.writer.statements(params, 0.0)
        );
        let frames = (share * self.budget.length_s * f64::from(rate_hz)) as usize;
        self.context.render_trial(&text, rate_hz, frames)
    }
}
