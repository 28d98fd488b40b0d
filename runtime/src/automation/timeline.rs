//! Cuts the way of some envelopes into straight lines, and has the patch compiled at the end of each.

use std::time::{Duration, Instant};

use velour_core::call::Value;
use velour_core::motion::{Timing, is_straight};
use velour_patchlang::Mover;

use super::lane::Gait;
use super::track::Track;
use crate::error::Result;
use crate::instance::{Controller, Cost, Foreseen};

/// A bend that is missed at a line's middle cannot be longer than this.
const LONGEST_LINE_S: f64 = 0.1;
/// A line this short, over which its params change slightly, is not tried at its middle.
const SHORT_LINE_S: f64 = 0.012;
/// A costly param's lines meet its corners, unless it has more in one pause than this.
const MOST_CORNERS_MET: usize = 2;

pub(super) struct Timeline {
    pub tracks: Vec<Track>,
    pub gait: Gait,
    pub cost: Cost,
    /// How long the last compilation for a line took.
    pub work: Duration,
    rate_hz: f64,
    /// The frame up to which it has been followed, and the first at which the next step may start.
    done: u64,
    earliest: u64,
    /// The length of the last line that had to be shortened, which the next may double.
    line_frames: u64,
}

impl Timeline {
    pub fn new(tracks: Vec<Track>, gait: Gait, cost: Cost, rate_hz: f64) -> Self {
        Self {
            tracks,
            gait,
            cost,
            work: Duration::ZERO,
            rate_hz,
            done: 0,
            earliest: 0,
            line_frames: u64::MAX,
        }
    }

    /// The frame at which its next step starts.
    pub fn due(&self) -> Option<u64> {
        self.tracks
            .iter()
            .filter_map(|track| track.next_move(self.done))
            .min()
            .map(|frame| frame.max(self.earliest))
    }

    /// Takes the step that starts at `start`. No line is shorter than `shortest` frames.
    pub fn step(&mut self, controller: &mut Controller, start: u64, shortest: u64) -> Result<()> {
        let (timing, foreseen) = if self.gait == Gait::Line && self.cost == Cost::Quick {
            self.fit_line(controller, start, shortest)?
        } else {
            let (timing, values) = self.stride(start);
            (timing, controller.live_mut().foresee(values)?)
        };
        controller.change_by(timing, |live| live.adopt(foreseen))?;
        controller.send()
    }

    /// A step whose length does not depend on what the patch makes of it.
    pub fn stride(&mut self, start: u64) -> (Timing, Vec<(Mover, Value)>) {
        let latest = start + self.frames(self.cost.pause_s()).max(1);
        if self.gait != Gait::Line {
            (self.done, self.earliest) = (start + 1, latest);
            return (Timing::Cut, self.values(start as f64));
        }
        let ahead = self.tracks.iter().flat_map(|track| {
            track.corners_after(start).iter().take_while(|&&corner| corner <= latest)
        });
        let mut corners: Vec<u64> = ahead.copied().collect();
        corners.sort_unstable();
        corners.dedup();
        self.done = match &corners[..] {
            [] => latest,
            all @ [first, ..] if all.len() <= MOST_CORNERS_MET => *first,
            [.., last] => *last,
        };
        (Timing::Line { start, end: self.done }, self.values(self.done as f64))
    }

    /// The longest line that is near enough to the settings on the way.
    fn fit_line(
        &mut self,
        controller: &mut Controller,
        start: u64,
        shortest: u64,
    ) -> Result<(Timing, Foreseen)> {
        let corner = self
            .tracks
            .iter()
            .filter_map(|track| track.corners_after(start).first().copied())
            .min();
        let longest = self.line_frames.saturating_mul(2).min(self.frames(LONGEST_LINE_S));
        let mut end = corner.unwrap_or(0).min(start + longest).max(start + shortest);
        let (live, began) = (controller.live_mut(), Instant::now());
        let mut last = live.foresee(self.values(end as f64))?;
        (self.line_frames, self.work) = (longest, began.elapsed());
        while end - start >= 2 * shortest && !self.is_surely_straight(start, end) {
            // Half a frame on, if the line has an odd number of them.
            let (middle, is_odd) = (start.midpoint(end), (end - start) % 2 == 1);
            let between = live.foresee(self.values(middle as f64 + 0.5 * f64::from(is_odd)))?;
            let programs = [&live.patch().program, &between.patch.program, &last.patch.program];
            if is_straight(programs, (end - start) as f64 / self.rate_hz) {
                break;
            }
            let between = if is_odd { live.foresee(self.values(middle as f64))? } else { between };
            (end, last, self.line_frames) = (middle, between, middle - start);
        }
        self.done = end;
        Ok((Timing::Line { start, end }, last))
    }

    fn is_surely_straight(&self, start: u64, end: u64) -> bool {
        end - start <= self.frames(SHORT_LINE_S)
            && self.tracks.iter().all(|track| track.changes_slightly(start, end))
    }

    fn values(&self, frame: f64) -> Vec<(Mover, Value)> {
        self.tracks.iter().map(|track| track.at(frame)).collect()
    }

    fn frames(&self, seconds: f64) -> u64 {
        (seconds * self.rate_hz) as u64
    }
}
