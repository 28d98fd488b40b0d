//! The room's early and late decay times, which set the size of its FDNs.

use velour_acoustics::measure::Figures;
use velour_acoustics::statistics::mean;

use crate::fit::octaves::{filled, late_slope_s};

const SHORTEST_S: f64 = 0.04;
const LONGEST_S: f64 = 30.0;
/// The octaves from 125 Hz to 2 kHz.
const MIDDLE: std::ops::Range<usize> = 1..6;

pub struct DecayTimes {
    /// For each octave, well down its curve.
    pub late_s: Vec<f64>,
    /// In the middle octaves: there, and near the top.
    pub middle_late_s: f64,
    pub middle_early_s: f64,
}

impl DecayTimes {
    /// From each channel's figures, of which the first `octaves` count.
    pub fn new(figures: &[&Vec<Figures>], octaves: usize) -> Self {
        let by_octave = |time_s: fn(&Figures) -> Option<f64>| {
            let of_octave = |octave: usize| {
                let times = figures.iter().filter_map(|channel| time_s(&channel[octave]));
                let logs: Vec<f64> =
                    times.map(|time| time.clamp(SHORTEST_S, LONGEST_S).ln()).collect();
                // A channel that is much quicker than the rest is left to the quick network.
                let slowest = logs.iter().copied().reduce(f64::max)?;
                Some(mean(&logs).max(slowest - 0.2).exp())
            };
            filled(&(0..octaves).map(of_octave).collect::<Vec<_>>())
                .unwrap_or(vec![SHORTEST_S; octaves])
        };
        let middle = |times_s: &[f64]| {
            mean(&times_s[MIDDLE.start.min(octaves - 1)..MIDDLE.end.min(octaves)])
        };
        let late_s = by_octave(late_slope_s);
        Self {
            middle_late_s: middle(&late_s),
            middle_early_s: middle(&by_octave(early_slope_s)),
            late_s,
        }
    }
}

fn early_slope_s(figures: &Figures) -> Option<f64> {
    let whole_s = figures.decay_time_s().ok()?;
    Some(figures.edt_s.value().map_or(whole_s, |early_s| early_s.clamp(whole_s / 3.0, whole_s)))
}
