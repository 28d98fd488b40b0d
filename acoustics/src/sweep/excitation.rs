//! The excitation signal: where it lies in its file, its band, and when it reaches each frequency.

use std::ops::Range;

use crate::spectrum::{self, Complex, Powers};
use crate::statistics::{Regression, median};

/// A pause is this long and this far under the peak.
const PAUSE_S: f64 = 0.05;
const PAUSE_SHARE: f64 = 1e-3;
const STEPS_PER_OCTAVE: usize = 12;
/// The band ends where the power per octave falls under this share of the octave before.
const EDGE_SHARE: f64 = 0.25;
/// A sweep plays each frequency within this share of its length.
const WIDEST_SPREAD: f64 = 0.05;
/// An exponential one keeps to its line within this share.
const LARGEST_STRAY: f64 = 0.01;

/// The stretches of `channel` that pauses part.
pub fn sounds(channel: &[f64], rate_hz: f64) -> Vec<Range<usize>> {
    let (block, least) = ((PAUSE_S * rate_hz) as usize, PAUSE_SHARE * spectrum::peak(channel));
    let mut sounds: Vec<Range<usize>> = Vec::new();
    for frame in (0..channel.len()).filter(|&frame| channel[frame].abs() > least) {
        match sounds.last_mut().filter(|sound| frame < sound.end + block) {
            Some(sound) => sound.end = frame + 1,
            None => sounds.push(frame..frame + 1),
        }
    }
    // A fade begins under the threshold.
    let whole = |Range { start, end }: Range<usize>| {
        let before = start.saturating_sub(block / 2);
        let silent = channel[before..].iter().take_while(|&&sample| sample == 0.0).count();
        before + silent.saturating_sub(1)..channel.len().min(end + block / 2)
    };
    sounds.into_iter().map(whole).collect()
}

/// Frequencies are in cycles per sample, and times in frames from the first sample.
pub struct PlayedSignal {
    pub samples: Vec<f64>,
    pub band: Range<f64>,
    /// The power times the frequency, just inside each end of the band.
    edge_levels: [f64; 2],
    law: SweepLaw,
}

enum SweepLaw {
    /// The time over the logarithm of the frequency.
    Exponential(Regression),
    /// The time at each step from the bottom of the band.
    Rising(Vec<f64>),
    Other,
}

impl PlayedSignal {
    /// `None` if it is silent, or too short to have a band.
    pub fn new(samples: Vec<f64>) -> Option<Self> {
        let size = spectrum::fast_size(samples.len());
        let timed: Vec<f64> = samples.iter().zip(0..).map(|(x, n)| x * f64::from(n)).collect();
        let (plain, timed) = (spectrum::forward(&samples, size), spectrum::forward(&timed, size));
        // The moments of time under the energy at each frequency.
        let moment = |left: &[Complex], right: &[Complex]| {
            Powers::of_bins(left.iter().zip(right).map(|(x, y)| (x * y.conj()).re).collect())
        };
        let moments = [moment(&plain, &plain), moment(&timed, &plain), moment(&timed, &timed)];
        let around =
            |order: usize, cycles| moments[order].around(cycles, 1.0 / STEPS_PER_OCTAVE as f64);

        let mut grid: Vec<f64> = (0..)
            .map(|step| 0.5 * (-f64::from(step) / STEPS_PER_OCTAVE as f64).exp2())
            .take_while(|cycles| cycles * size as f64 >= 2.0)
            .collect();
        grid.reverse();
        let levels: Vec<f64> = grid.iter().map(|&cycles| around(0, cycles) * cycles).collect();
        let (steps, edge_levels) = band_of(&levels)?;
        let grid = &grid[steps];
        let times: Vec<f64> = grid.iter().map(|&at| around(1, at) / around(0, at)).collect();
        let variances =
            grid.iter().zip(&times).map(|(&at, time)| around(2, at) / around(0, at) - time * time);
        let spread = median(variances.collect()).max(0.0).sqrt();
        let band = grid[0]..grid[grid.len() - 1];
        Some(Self { samples, band, edge_levels, law: SweepLaw::new(grid, times, spread) })
    }

    pub fn is_rising_sweep(&self) -> bool {
        !matches!(self.law, SweepLaw::Other)
    }

    /// When a frequency is played. Whatever is no sweep has played them all at its end.
    pub fn time(&self, cycles: f64) -> f64 {
        let cycles = cycles.clamp(self.band.start, self.band.end);
        match &self.law {
            SweepLaw::Exponential(line) => {
                line.at(cycles.ln()).clamp(0.0, self.samples.len() as f64)
            }
            SweepLaw::Rising(times) => {
                let place = (cycles / self.band.start).log2() * STEPS_PER_OCTAVE as f64;
                let step = (place as usize).min(times.len() - 2);
                times[step] + (place - step as f64) * (times[step + 1] - times[step])
            }
            SweepLaw::Other => self.samples.len() as f64,
        }
    }

    /// The frequency that a rising sweep has reached at `time`.
    pub fn cycles_at(&self, time: f64) -> f64 {
        let halve = |Range { start, end }: Range<f64>, _| match (start * end).sqrt() {
            middle if self.time(middle) < time => middle..end,
            middle => start..middle,
        };
        (0..30).fold(self.band.clone(), halve).end
    }

    pub fn duration(&self) -> f64 {
        match self.law {
            SweepLaw::Other => self.samples.len() as f64,
            _ => self.time(self.band.end) - self.time(self.band.start),
        }
    }

    /// How long before the response a harmonic's own lands, which is one time for all frequencies
    /// only if the sweep is exponential.
    pub fn harmonic_lead(&self, order: u32) -> Option<f64> {
        let SweepLaw::Exponential(line) = self.law else { return None };
        Some(line.gradient * f64::from(order).ln())
    }

    /// The frames before the response that no harmonic reaches.
    pub(super) fn clear_frames(&self, rate_hz: f64) -> usize {
        self.harmonic_lead(2).map_or(0.1 * rate_hz, |lead| 0.7 * lead) as usize
    }

    /// The power that it would have at a frequency outside its band, if it went on.
    pub(super) fn power_beyond(&self, cycles: f64) -> Option<f64> {
        let [low, high] = self.edge_levels;
        match cycles {
            _ if cycles <= self.band.start => Some(low / self.band.start),
            // The grid is coarse, and a fade begins within its last step.
            _ if cycles >= 0.94 * self.band.end => Some(high / cycles),
            _ => None,
        }
    }
}

/// The steps around the strongest, as far as the level does not drop, and its level inside each end.
fn band_of(levels: &[f64]) -> Option<(Range<usize>, [f64; 2])> {
    let strongest = (0..levels.len()).max_by(|&a, &b| levels[a].total_cmp(&levels[b]))?;
    let walk = |levels: Vec<f64>| {
        let before =
            |step: usize| spectrum::peak(&levels[step.saturating_sub(STEPS_PER_OCTAVE)..step]);
        let count = (1..levels.len()).find(|&step| levels[step] < EDGE_SHARE * before(step));
        let count = count.unwrap_or(levels.len());
        (count, before(count))
    };
    let (below, low) = walk(levels[..=strongest].iter().rev().copied().collect());
    let (above, high) = walk(levels[strongest..].to_vec());
    let steps = strongest + 1 - below..strongest + above;
    (steps.len() >= 2 && levels[strongest] > 0.0).then_some((steps, [low, high]))
}

impl SweepLaw {
    fn new(grid: &[f64], times: Vec<f64>, spread: f64) -> Self {
        let span = times[times.len() - 1] - times[0];
        // The lowest steps ripple, and the highest are in the fade.
        let inner = (grid.len() / 4..grid.len() - 1).map(|step| (grid[step].ln(), times[step]));
        match Regression::through(inner.clone()) {
            Some(line) if spread < WIDEST_SPREAD * span => {
                let stray = inner.map(|(x, y)| (y - line.at(x)).abs()).fold(0.0, f64::max);
                if stray < LARGEST_STRAY * span {
                    Self::Exponential(line)
                } else {
                    Self::Rising(times)
                }
            }
            _ => Self::Other,
        }
    }
}
