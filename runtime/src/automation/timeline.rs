//! Cuts the way of some envelopes into straight lines, and has the patch compiled at the end of each.

use std::time::{Duration, Instant};

use velour_core::call::Value;
use velour_core::motion::{self, Timing};
use velour_patchlang::Mover;

use super::lane::Gait;
use super::terrain::Terrain;
use super::track::Track;
use crate::error::Result;
use crate::instance::{Controller, Cost, Foreseen, LivePatch};

/// A bend that is missed at a stretch's middle cannot be longer than this.
const LONGEST_STRETCH_S: f64 = 0.2;
/// Each half of a stretch has a quarter of a smooth bend, and up to half of a corner's.
const MOST_BEND_FOR_HALVES: f64 = 4.0;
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
    terrain: Terrain,
    rate_hz: f64,
    /// The frame up to which it has been followed, and the first at which the next step may start.
    done: u64,
    earliest: u64,
    /// The length that the last stretch's bend suggests for the next.
    stretch_frames: u64,
}

impl Timeline {
    pub fn new(tracks: Vec<Track>, gait: Gait, cost: Cost, rate_hz: f64) -> Self {
        Self {
            terrain: Terrain::new(&tracks, rate_hz),
            tracks,
            gait,
            cost,
            work: Duration::ZERO,
            rate_hz,
            done: 0,
            earliest: 0,
            stretch_frames: u64::MAX,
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
        let steps = if self.gait == Gait::Line && self.cost == Cost::Quick {
            self.fit_lines(controller.live_mut(), start, shortest)?
        } else {
            let (timing, values) = self.stride(start);
            vec![(timing, controller.live_mut().foresee(values)?)]
        };
        for (timing, foreseen) in steps {
            controller.change_by(timing, |live| live.adopt(foreseen))?;
            controller.send()?;
        }
        Ok(())
    }

    /// A step whose length does not depend on what the patch makes of it.
    pub fn stride(&mut self, start: u64) -> (Timing, Vec<(Mover, Value)>) {
        let latest = start + self.frames(self.cost.pause_s()).max(1);
        if self.gait != Gait::Line {
            (self.done, self.earliest) = (start + 1, latest);
            return (Timing::Jump, self.values(start as f64));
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

    /// One line, or two that meet in the middle, as long as they can be and stay near the settings.
    fn fit_lines(
        &mut self,
        live: &mut LivePatch,
        start: u64,
        shortest: u64,
    ) -> Result<Vec<(Timing, Foreseen)>> {
        let corner = self
            .tracks
            .iter()
            .filter_map(|track| track.corners_after(start).first().copied())
            .min();
        // Equal stretches up to the corner leave no stub.
        let way = corner.unwrap_or(0).saturating_sub(start).max(1);
        let longest = self.stretch_frames.min(self.frames(LONGEST_STRETCH_S)).min(way);
        let (ways, most_cells) = (
            self.terrain.ways(&self.tracks, start, start + longest),
            (longest / shortest.max(1)) as f64,
        );
        let share =
            ways.iter().map(|way| self.terrain.reach(live, way, most_cells)).fold(1.0, f64::min);
        let stretches = way.div_ceil(((share * longest as f64).ceil() as u64).max(2));
        let length = if stretches == 1 { way } else { (way / stretches).next_multiple_of(2) };
        let mut end = start + length.max(shortest);
        let began = Instant::now();
        // It goes on for as long as the patch compiles.
        let mut last = loop {
            match live.foresee(self.values(end as f64)) {
                Err(_) if end - start > shortest.max(self.frames(SHORT_LINE_S)) => {
                    end = start.midpoint(end)
                }
                outcome => break outcome?,
            }
        };
        self.work = began.elapsed();
        while end - start >= 2 * shortest && !self.is_surely_straight(start, end) {
            // Half a frame on, if the stretch has an odd number of them.
            let (middle, is_odd) = (start.midpoint(end), (end - start) % 2 == 1);
            let between = live.foresee(self.values(middle as f64 + 0.5 * f64::from(is_odd)))?;
            let programs = [&live.patch().program, &between.patch.program, &last.patch.program];
            let seconds = (end - start) as f64 / self.rate_hz;
            let mut bend = motion::bend(programs, seconds);
            // An S passes through the line's middle, and shows only in a half.
            if bend <= 1.0 && self.may_bend(start, end) {
                let quarter =
                    live.foresee(self.values(start as f64 + 0.25 * (end - start) as f64))?;
                let half = [&live.patch().program, &quarter.patch.program, &between.patch.program];
                let of_half = motion::bend(half, seconds / 2.0);
                bend = bend.max(if of_half > 1.0 { MOST_BEND_FOR_HALVES * of_half } else { 0.0 });
            }
            // A bend grows as the square of the length.
            let growth = (0.7 * MOST_BEND_FOR_HALVES / bend).sqrt().clamp(0.5, 4.0);
            self.stretch_frames = (growth * (end - start) as f64) as u64;
            if bend <= 1.0 {
                break;
            }
            let between = if is_odd { live.foresee(self.values(middle as f64))? } else { between };
            if bend <= MOST_BEND_FOR_HALVES {
                self.done = end;
                return Ok(vec![
                    (Timing::Line { start, end: middle }, between),
                    (Timing::Line { start: middle, end }, last),
                ]);
            }
            (end, last) = (middle, between);
        }
        self.stretch_frames = self.stretch_frames.max(end - start + 2);
        self.done = end;
        Ok(vec![(Timing::Line { start, end }, last)])
    }

    fn is_surely_straight(&self, start: u64, end: u64) -> bool {
        end - start <= self.frames(SHORT_LINE_S)
            && self.tracks.iter().all(|track| track.changes_slightly(start, end))
            && !self.may_bend(start, end)
    }

    fn may_bend(&self, start: u64, end: u64) -> bool {
        self.terrain.ways(&self.tracks, start, end).iter().any(|way| self.terrain.may_bend(way))
    }

    fn values(&self, frame: f64) -> Vec<(Mover, Value)> {
        self.tracks.iter().map(|track| track.at(frame)).collect()
    }

    fn frames(&self, seconds: f64) -> u64 {
        (seconds * self.rate_hz) as u64
    }
}
