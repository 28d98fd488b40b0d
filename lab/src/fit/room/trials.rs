//! Renders a setting of the knobs, and reads each of its octaves.

use std::sync::atomic::{AtomicUsize, Ordering};

use velour_acoustics::measure::{Impulse, Origin};
use velour_files::Result;

use super::early::Early;
use super::layout::Knobs;
use super::reading::{Aim, Reading};
use super::search::Trials;
use super::text::Writer;
use crate::fit::likeness::is_judged;
use crate::fit::workshop::{Workshop, added};
use crate::parallel;

/// The frames that the trials of one fit may read, in all channels and octaves. That bounds its time,
/// and unlike a clock gives the same patch on every run.
const MAX_FRAMES: f64 = 270e6;
/// What compiling and stepping cost a trial, in those frames: in any case, and for each pair of channels.
const FIXED_FRAMES: (f64, f64) = (0.4e6, 0.16e6);
const FEWEST_TRIALS: usize = 7;

pub struct Allowance {
    /// How much of each trial is rendered.
    pub length_s: f64,
    trials: usize,
    used: AtomicUsize,
}

impl Allowance {
    pub fn new(aims: &[Aim], channels: usize, rate_hz: f64) -> Self {
        let judged = aims.iter().filter(|aim| is_judged(aim.band));
        let length_s = judged.map(Aim::length_s).fold(0.3, f64::max);
        let read_s: f64 = aims.iter().map(|aim| aim.length_s().min(length_s)).sum();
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
pub struct Renders<'a> {
    pub workshop: &'a Workshop<'a>,
    pub writer: &'a Writer<'a>,
    pub aims: &'a [Aim],
    pub earlies: &'a [Early],
    pub allowance: &'a Allowance,
    pub rate_hz: u32,
}

impl Trials for Renders<'_> {
    fn left(&self) -> usize {
        self.allowance.trials.saturating_sub(self.allowance.used.load(Ordering::Relaxed))
    }

    fn read(&self, knobs: &Knobs) -> Result<Vec<Reading>> {
        (self.workshop.progress)(self.allowance.share_used())?;
        self.allowance.used.fetch_add(1, Ordering::Relaxed);
        let tails = self.tails(knobs, self.rate_hz)?;
        let layout = &self.writer.layout;
        let whole = |(channel, tail): (usize, Vec<f64>)| {
            added(tail, &self.earlies[channel].adjusted(layout, knobs, channel))
        };
        let wholes: Vec<Vec<f64>> = tails.into_iter().enumerate().map(whole).collect();
        let impulse = |whole| Impulse::from(Origin::Render, whole, self.rate_hz.into());
        let impulses: Vec<Impulse<'_>> = wholes.iter().map(Vec::as_slice).map(impulse).collect();
        Ok(parallel::map(self.aims, |aim| aim.read(&impulses, &layout.pairs)))
    }
}

impl Renders<'_> {
    pub fn tails(&self, knobs: &Knobs, rate_hz: u32) -> Result<Vec<Vec<f64>>> {
        // The time before the early part would only delay the trial.
        let text = format!(
            "use std.colourless\ninput dry\noutput tail: {}\nlet stretch = 1\n{}",
            self.writer.layout.channels,
            self.writer.statements(knobs, 0.0)
        );
        let frames = (self.allowance.length_s * f64::from(rate_hz)) as usize;
        self.workshop.try_out(&text, rate_hz, frames)
    }
}
