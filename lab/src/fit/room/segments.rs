//! Cuts the early part of a room into segments, and measures the echo density and the levels of each.

use velour_acoustics::measure::{Band, EchoDensity, power_db};
use velour_acoustics::spectrum::{Powers, energy, fast_size, peak};
use velour_acoustics::statistics::smooth_rise;

use super::span::{RISE_S, mean_density};

/// Where segments end, from the onset. The first is the direct sound's, and the last C80's border.
const EDGES_S: [f64; 8] = [0.0025, 0.005, 0.01, 0.02, 0.035, 0.05, 0.065, 0.08];
/// After those, each is this many times the one before.
const EDGE_RATIO: f64 = 1.25;
/// But the room falls by no more in one, unless that takes too many.
const MAX_FALL_DB: f64 = 4.0;
const MAX_SEGMENTS: f64 = 20.0;
pub const SHORTEST_SEGMENT_S: f64 = 0.002;
/// A segment around the mixing time is Gaussian noise, so that the echo density reaches 1 there.
const AROUND_MIXING_S: [f64; 2] = [-0.01, 0.015];
/// The echo density before the mixing time is at most this.
const MAX_UNMIXED: f64 = 0.87;
/// The direct sound is a lone pulse if one sample has this share of its energy.
const MIN_PULSE_SHARE: f64 = 0.08;
/// The windows through which the segments' levels are measured overlap by this much.
const OVERLAP_S: f64 = 0.003;
const MAX_DEPTH_DB: f64 = 70.0;
const MIN_DENSITY: f64 = 0.005;

/// One channel of the room, from the start of its early part.
pub struct RoomChannel<'a> {
    pub samples: &'a [f64],
    pub onset_s: f64,
    /// From the onset.
    pub density: &'a EchoDensity,
    pub decay_s: f64,
    pub rate_hz: f64,
}

impl RoomChannel<'_> {
    pub fn frame(&self, seconds: f64) -> usize {
        ((seconds * self.rate_hz).round() as usize).min(self.samples.len())
    }

    /// The times of the segment that is noise.
    fn around_mixing_s(&self) -> Option<[f64; 2]> {
        let (mixing_s, [before_s, after_s]) = (self.density.mixing_time_s()?, AROUND_MIXING_S);
        Some(
            [before_s.max(-mixing_s / 4.0), after_s]
                .map(|offset_s| self.onset_s + mixing_s + offset_s),
        )
    }

    /// Each is a whole number of frames.
    pub fn edges_s(&self, [from_s, to_s]: [f64; 2]) -> Vec<f64> {
        let from_s = from_s.max(self.onset_s).min(to_s - SHORTEST_SEGMENT_S);
        let longest_s = (self.decay_s * MAX_FALL_DB / 60.0).max((to_s - from_s) / MAX_SEGMENTS);
        let next = |edge_s: &f64| Some((edge_s * EDGE_RATIO).min(edge_s + longest_s));
        let later = std::iter::successors(EDGES_S.last().and_then(next), next);
        let usual = EDGES_S.into_iter().chain(later).map(|edge_s| self.onset_s + edge_s);
        let usual = usual.take_while(|&edge_s| edge_s < to_s);
        let mut edges_s = vec![from_s, to_s];
        for edge_s in usual.chain(self.around_mixing_s().into_iter().flatten()) {
            let is_apart = edges_s.iter().all(|other| (edge_s - other).abs() >= SHORTEST_SEGMENT_S);
            edges_s
                .extend(Some(edge_s).filter(|edge_s| is_apart && (from_s..to_s).contains(edge_s)));
        }
        edges_s.sort_by(f64::total_cmp);
        edges_s.iter().map(|edge_s| (edge_s * self.rate_hz).round() / self.rate_hz).collect()
    }

    fn is_direct(&self, edges_s: &[f64]) -> bool {
        edges_s[0] < self.onset_s + 0.5 / self.rate_hz
    }

    /// The echo density that a segment should have. It is 0 for a lone pulse.
    pub fn density_in(&self, edges_s: &[f64]) -> f64 {
        let samples = &self.samples[self.frame(edges_s[0])..self.frame(edges_s[1])];
        if self.is_direct(edges_s) && peak(samples).powi(2) > MIN_PULSE_SHARE * energy(samples) {
            return 0.0;
        }
        let own = mean_density(self.density, edges_s[0] - self.onset_s, edges_s[1] - self.onset_s);
        let (own, middle_s) = (own.unwrap_or(1.0), edges_s[0].midpoint(edges_s[1]));
        match self.around_mixing_s() {
            Some([from_s, _]) if middle_s < from_s => own.min(MAX_UNMIXED),
            Some([_, to_s]) if middle_s < to_s => 1.0,
            _ => own,
        }
        .max(MIN_DENSITY)
    }

    /// Of each band of a segment. The squares of neighbouring windows add up to 1.
    pub fn levels_db(&self, edges_s: &[f64], bands: &[Band]) -> Vec<f64> {
        let from_s = edges_s[0] - if self.is_direct(edges_s) { RISE_S + OVERLAP_S } else { 0.0 };
        let windowed = |frame: usize| {
            let past =
                |edge_s: f64| smooth_rise((frame as f64 / self.rate_hz - edge_s) / OVERLAP_S + 0.5);
            self.samples[frame] * (past(from_s) - past(edges_s[1])).max(0.0).sqrt()
        };
        let frames = self.frame(from_s - OVERLAP_S)..self.frame(edges_s[1] + OVERLAP_S);
        let samples: Vec<f64> = frames.map(windowed).collect();
        let powers = Powers::new(&samples, fast_size(samples.len().max(self.rate_hz as usize / 8)));
        let powers: Vec<f64> = bands
            .iter()
            .map(|band| {
                powers.around(band.nominal_hz / self.rate_hz, (band.high_hz / band.low_hz).log2())
            })
            .collect();
        let floor_db = (power_db(peak(&powers)) - MAX_DEPTH_DB).max(-140.0);
        powers.into_iter().map(|power| power_db(power).max(floor_db)).collect()
    }
}
