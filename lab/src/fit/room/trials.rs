//! Renders a setting of the knobs, and reads each of its octaves.

use std::sync::atomic::{AtomicUsize, Ordering};

use velour_acoustics::measure::{Band, Impulse, Origin};
use velour_runtime::Result;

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
const MOST_FRAMES: f64 = 270e6;
/// What compiling and stepping cost a trial, in those frames: in any case, and for each pair of channels.
const FIXED_FRAMES: (f64, f64) = (0.4e6, 0.16e6);
const FEWEST_TRIALS: usize = 7;
/// `decay` is tried at this many times the room's, and left alone if its T30 is within a share of that.
const LONGER: f64 = 3.0;
const NEAR_ENOUGH: f64 = 0.03;
const SHORTEST_TRIED_S: f64 = 1.5;
const LONGEST_TRIED_S: f64 = 40.0;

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
            trials: ((MOST_FRAMES / frames) as usize).max(FEWEST_TRIALS),
            used: 0.into(),
        }
    }

    pub fn share_used(&self) -> f64 {
        self.used.load(Ordering::Relaxed) as f64 / self.trials as f64
    }
}

pub struct Renders<'a> {
    pub workshop: &'a Workshop<'a>,
    pub writer: &'a Writer,
    pub aims: &'a [Aim],
    pub earlies: &'a [&'a Early],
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
        let wholes = self.render(knobs, 1.0, self.allowance.length_s)?;
        let impulses: Vec<Impulse<'_>> = wholes.iter().map(|whole| self.impulse(whole)).collect();
        Ok(parallel::map(self.aims, |aim| aim.read(&impulses, &self.writer.layout.pairs)))
    }
}

impl Renders<'_> {
    /// The writer's `catch_up`, from the T30 in `band` at a longer decay.
    pub fn catch_up(&self, knobs: &Knobs, band: Band) -> Result<f64> {
        let wanted_s = (LONGER * self.writer.decay_s).max(SHORTEST_TRIED_S);
        let stretch = wanted_s / self.writer.decay_s;
        if wanted_s > LONGEST_TRIED_S {
            return Ok(1.0);
        }
        let first = self.render(knobs, stretch, 0.2 + wanted_s)?.swap_remove(0);
        let found_s = self.impulse(&first).key_figures(Some(band)).t30_s.value();
        let ratio = found_s
            .map(|found_s| wanted_s / found_s)
            .filter(|ratio| ratio.ln().abs() > NEAR_ENOUGH);
        Ok(ratio.map_or(1.0, |ratio| ratio.powf(stretch / (stretch - 1.0)).clamp(0.5, 3.0)))
    }

    /// With the decay `stretch` times the room's.
    fn render(&self, knobs: &Knobs, stretch: f64, length_s: f64) -> Result<Vec<Vec<f64>>> {
        let layout = &self.writer.layout;
        // The time before the early part would only delay the trial.
        let statements = self.writer.statements(knobs, 0.0, stretch);
        let text = format!(
            "use std.colourless\ninput dry\noutput tail: {}\n{statements}",
            layout.channels
        );
        let tails = self.workshop.try_out(
            &text,
            self.rate_hz,
            (length_s * f64::from(self.rate_hz)) as usize,
        )?;
        let whole = |(channel, tail): (usize, Vec<f64>)| {
            added(tail, &self.earlies[channel].adjusted(layout, knobs, channel))
        };
        Ok(tails.into_iter().enumerate().map(whole).collect())
    }

    fn impulse<'a>(&self, samples: &'a [f64]) -> Impulse<'a> {
        Impulse::from(Origin::Render, samples, self.rate_hz.into())
    }
}
