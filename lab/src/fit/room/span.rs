//! How long the early part of a fitted room lasts, and how much of it is the recording.

use velour_acoustics::measure::{EchoDensity, Figures};
use velour_acoustics::statistics::{mean, smooth_rise};

/// The early part begins this long before the onset.
pub const RISE_S: f64 = 0.002;
/// It is whole until after C80's border at least, and then fades.
const SHORTEST_S: f64 = 0.1;
const FADE_S: f64 = 0.012;
/// A room is sparse where its echo density is under this for so long.
const MIN_DENSE: f64 = 0.88;
const SPARSE_FOR_S: f64 = 0.1;
/// Sparse stretches are looked for up to here, and a late mixing time up to the second.
const SPARSE_UNTIL_S: f64 = 0.32;
const LONGEST_S: f64 = 1.2;
/// Networks that started further down the decay would be too faint for `decay` to lengthen it.
const MAX_FALL_DB: f64 = 48.0;
/// The networks take over this long after the mixing time.
const AFTER_MIXING_S: f64 = 0.03;

/// Times are from the start of the early part.
#[derive(Clone, Copy)]
pub struct EarlySpan {
    pub recorded_s: f64,
    /// Random reflections go on from the recording to here.
    pub whole_s: f64,
}

impl EarlySpan {
    /// `broadband` and `densities` are those of each channel, whose onsets are at `onsets_s`.
    pub fn new(
        wanted_s: f64,
        decay_s: f64,
        broadband: &[Figures],
        densities: &[EchoDensity],
        onsets_s: &[f64],
        rate_hz: f64,
    ) -> Self {
        // After its decay, a recording has only noise.
        let decays = broadband.iter().flat_map(|figures| &figures.decay);
        let heard_s =
            decays.map(|decay| decay.frames() as f64 / rate_hz).fold(SHORTEST_S, f64::max);
        let recorded_s = wanted_s.min((heard_s * 1e3).round() / 1e3);
        let least_s = recorded_s.max(SHORTEST_S);
        let ends = densities.iter().zip(onsets_s);
        let sparse_s =
            ends.filter_map(|(density, onset_s)| Some(onset_s + sparse_until_s(density, decay_s)?));
        let whole_s =
            sparse_s.filter(|&end_s| end_s > least_s - FADE_S).fold(least_s, |most_s, end_s| {
                most_s.max(((end_s + AFTER_MIXING_S) * 1e3).round() / 1e3)
            });
        Self { recorded_s, whole_s }
    }

    /// The times that random reflections fill, if any.
    pub fn synthetic_s(self) -> Option<[f64; 2]> {
        (self.whole_s > self.recorded_s).then(|| [self.recorded_s, self.whole_s].map(half_faded_s))
    }

    /// How far through the random reflections a time is, from 0 to 1.
    pub fn progress(self, time_s: f64) -> f64 {
        let of_span =
            |[from_s, to_s]: [f64; 2]| ((time_s - from_s) / (to_s - from_s)).clamp(0.0, 1.0);
        self.synthetic_s().map_or(0.0, of_span)
    }

    /// From the onset until the networks have half taken over.
    pub fn handover_s(self) -> f64 {
        half_faded_s(self.whole_s) - RISE_S
    }

    /// How much longer it is than the shortest.
    pub fn extra_s(self) -> f64 {
        self.whole_s - SHORTEST_S
    }
}

fn fade_s(length_s: f64) -> f64 {
    FADE_S.min(length_s / 4.0)
}

fn half_faded_s(length_s: f64) -> f64 {
    length_s - fade_s(length_s) / 2.0
}

/// The first `length_s` of `samples`, with a fade at the end.
pub fn faded(samples: &[f64], length_s: f64, rate_hz: f64) -> Vec<f64> {
    let sample = |frame: usize| {
        let fade = smooth_rise((length_s - frame as f64 / rate_hz) / fade_s(length_s));
        samples.get(frame).map_or(0.0, |sample| sample * fade)
    };
    (0..(length_s * rate_hz) as usize).map(sample).collect()
}

/// The mean echo density between two times, if it has been measured there.
pub fn mean_density(density: &EchoDensity, from_s: f64, to_s: f64) -> Option<f64> {
    let points = density.points.iter().filter(|point| (from_s..to_s).contains(&point.0));
    let values: Vec<f64> = points.map(|point| point.1).collect();
    (!values.is_empty()).then(|| mean(&values))
}

/// From the onset, until when a network's tail would be denser than the room.
fn sparse_until_s(density: &EchoDensity, decay_s: f64) -> Option<f64> {
    let latest_s = decay_s * MAX_FALL_DB / 60.0;
    let is_sparse = |end_s: &f64| {
        let own = mean_density(density, end_s - SPARSE_FOR_S, *end_s);
        own.is_some_and(|own| own < MIN_DENSE)
    };
    let ends = density.points.iter().rev().map(|point| point.0);
    let looked_at = 2.0 * SPARSE_FOR_S..SPARSE_UNTIL_S.min(latest_s);
    let sparse_s = ends.filter(|end_s| looked_at.contains(end_s)).find(is_sparse);
    let mixed_s = density.mixing_time_s().map(|time_s| time_s.min(LONGEST_S));
    sparse_s.into_iter().chain(mixed_s.filter(|&time_s| time_s < latest_s)).reduce(f64::max)
}
