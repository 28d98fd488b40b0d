//! Renders trial parameters and measures each octave, within a budget of frames.

use std::sync::atomic::{AtomicUsize, Ordering};

use velour_acoustics::filter_bank::LANES;
use velour_acoustics::measure::{Impulse, Provenance};
use velour_files::Result;

use super::early::Early;
use super::layout::OctaveParams;
use super::metrics::{MEASURED_SHARE, OctaveMetrics, OctaveTarget};
use super::search::TrialRenderer;
use super::text::RoomWriter;
use crate::fit::context::{FitContext, added};
use crate::fit::residuals::is_judged;
use crate::parallel;

/// The frames that the trials of one fit may read, in all channels and octaves. That bounds its time,
/// and unlike a clock gives the same patch on every run.
const MAX_FRAMES: f64 = 270e6;
/// What compiling and stepping cost a trial, in those frames: in any case, and for each pair of channels.
const FIXED_FRAMES: (f64, f64) = (0.4e6, 0.16e6);
const FEWEST_TRIALS: usize = 7;

pub struct RenderBudget {
    /// How much of each trial is rendered.
    pub length_s: f64,
    trials: usize,
    used: AtomicUsize,
}

impl RenderBudget {
    pub fn new(targets: &[OctaveTarget], channels: usize, rate_hz: f64) -> Self {
        let judged = targets.iter().filter(|target| is_judged(target.band));
        let length_s = judged.map(OctaveTarget::length_s).fold(0.3, f64::max);
        let read_s: f64 = targets.iter().map(|target| target.length_s().min(length_s)).sum();
        let frames = (read_s * rate_hz + FIXED_FRAMES.1 * channels as f64) * channels as f64
            + FIXED_FRAMES.0;
        Self {
            length_s,
            trials: ((MAX_FRAMES / frames) as usize).max(FEWEST_TRIALS),
            used: 0.into(),
        }
    }

    pub fn share_used(&self) -> f64 {
        self.used.load(Ordering::Relaxed) as f64 / self.trials as f64
    }
}

#[derive(Clone, Copy)]
pub struct RoomRenderer<'a> {
    pub context: &'a FitContext<'a>,
    pub writer: &'a RoomWriter<'a>,
    pub targets: &'a [OctaveTarget],
    pub earlies: &'a [Early],
    pub budget: &'a RenderBudget,
    pub rate_hz: u32,
}

impl TrialRenderer for RoomRenderer<'_> {
    fn left(&self) -> usize {
        self.budget.trials.saturating_sub(self.budget.used.load(Ordering::Relaxed))
    }

    fn read(&self, params: &OctaveParams) -> Result<Vec<OctaveMetrics>> {
        (self.context.progress)(self.budget.share_used())?;
        self.budget.used.fetch_add(1, Ordering::Relaxed);
        let tails = self.tails(params, self.rate_hz, MEASURED_SHARE)?;
        let layout = &self.writer.layout;
        let whole = |(channel, tail): (usize, Vec<f64>)| {
            added(tail, &self.earlies[channel].adjusted(layout, params, channel))
        };
        let wholes: Vec<Vec<f64>> = tails.into_iter().enumerate().map(whole).collect();
        let impulse = |whole| Impulse::from(Provenance::Render, whole, self.rate_hz.into());
        let impulses: Vec<Impulse<'_>> = wholes.iter().map(Vec::as_slice).map(impulse).collect();
        let groups: Vec<_> = self.targets.chunks((LANES / impulses.len()).max(1)).collect();
        let read =
            |targets: &&[OctaveTarget]| OctaveTarget::read(targets, &impulses, &layout.pairs);
        Ok(parallel::map(&groups, read).into_iter().flatten().collect())
    }
}

impl RoomRenderer<'_> {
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
