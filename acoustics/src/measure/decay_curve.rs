//! The points of an energy decay curve, and the straight lines through them.

use std::f64::consts::LN_10;
use std::ops::Range;

use fearless_simd::{Level, dispatch};

use super::floor::NoiseFloor;
use crate::running_energy::EnergySlice;
use crate::statistics::Moments;

pub(super) const DB_PER_NEPER: f64 = 10.0 / LN_10;
/// A product of this many points cannot underflow.
const MAX_GROUP: usize = 8;
const MIN_GROUPS: usize = 160;
/// Enough for any plot.
const THINNED_POINTS: usize = 4000;

/// The share of the energy that is still to come, at each frame down to the noise.
#[derive(Clone, Debug)]
pub(super) struct DecayCurve {
    /// In proportion to that share, at the frames that are left after so many `halvings`.
    values: Vec<f32>,
    halvings: u32,
    frames: usize,
}

impl DecayCurve {
    /// With all of its energy, if it has any.
    pub fn new(sound: EnergySlice<'_>, floor: &NoiseFloor) -> Option<(Self, f64)> {
        let (sound, &NoiseFloor { noise, lost, end, .. }) = (sound.slice(..floor.end), floor);
        let most = sound.energy() + lost;
        let (scale, least) = (most.recip(), (lost / most).max(f32::MIN_POSITIVE.into()));
        let (offset, slope) = ((lost - noise * end as f64) * scale, noise * scale);
        let mut values = vec![0.0; end + 1];
        dispatch!(Level::new(), _ => {
            for (frame, (value, rest)) in values.iter_mut().zip(sound.remaining()).enumerate() {
                let share = rest * scale + (offset + slope * f64::from(frame as i32));
                *value = (if share > least { share } else { least }) as f32;
            }
        });
        if noise > 0.0 {
            // Subtracting the noise must not make the curve rise. Positive floats order as their bits do.
            let mut highest = 0;
            for value in values.iter_mut().rev() {
                highest = value.to_bits().max(highest);
                *value = f32::from_bits(highest);
            }
        }
        let energy = most * f64::from(values[0]);
        (energy > 0.0 && energy.is_finite() && values[0] > f32::MIN_POSITIVE)
            .then_some((Self { values, halvings: 0, frames: end }, energy))
    }

    /// Keeps only so many of the points, to save memory.
    pub fn thin(&mut self) {
        let step = self.values.len().div_ceil(THINNED_POINTS).next_power_of_two();
        self.values = self.values.iter().copied().step_by(step).collect();
        self.halvings += step.ilog2();
    }

    /// The frames that [`Self::thin`] keeps, before the curve's end.
    pub fn thinned_frames(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.frames).step_by((self.frames + 1).div_ceil(THINNED_POINTS).next_power_of_two())
    }

    pub fn frames(&self) -> usize {
        self.frames
    }

    /// Up to the curve's end.
    pub fn share_at(&self, frame: usize) -> f64 {
        self.value(frame) / self.value(0)
    }

    fn value(&self, frame: usize) -> f64 {
        self.values[frame >> self.halvings].into()
    }

    pub fn level_db_at(&self, frame: usize) -> f64 {
        DB_PER_NEPER * self.share_at(frame).ln()
    }

    /// The sum of the shares after `frame`.
    pub fn area_after(&self, frame: usize) -> f64 {
        let (groups, rest) = self.values[(frame >> self.halvings) + 1..].as_chunks::<8>();
        let groups = groups.iter().map(|group| group.iter().sum::<f32>());
        let sum: f64 = groups.chain(rest.iter().copied()).map(f64::from).sum();
        sum * f64::from(1 << self.halvings) / self.value(0)
    }

    /// The first frame at or below a level; the curve's end if there is none.
    pub fn frame_at(&self, level_db: f64) -> usize {
        let value = self.values[0] * 10f32.powf(level_db as f32 / 10.0);
        (self.values.partition_point(|&rest| rest > value) << self.halvings).min(self.frames)
    }

    /// Of (frame, dB) at these points, each weighted by the frames that it stands for.
    pub fn moments(&self, grid: Grid) -> Moments {
        // Neighbours share one logarithm, of their product.
        let size = (grid.count / MIN_GROUPS).clamp(1, MAX_GROUP);
        let top = f64::from(self.values[0]).ln();
        let group = |first: usize| {
            let count = size.min(grid.count - first);
            let (start, last) = (grid.frame(first), grid.frame(first + count - 1));
            let product: f64 = (first..first + count).map(|n| self.value(grid.frame(n))).product();
            let level_db = DB_PER_NEPER * (product.ln() / count as f64 - top);
            ((start + last) as f64 / 2.0, level_db, (count * grid.step) as f64)
        };
        Moments::of((0..grid.count).step_by(size).map(group))
    }
}

/// Frames that are evenly spaced.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    first: usize,
    step: usize,
    count: usize,
}

impl Grid {
    pub fn over(frames: Range<usize>, max_points: usize) -> Self {
        let step = frames.len() / max_points + 1;
        // From half a step in, so that a lone sample at the start does not count for a whole step.
        Self {
            first: frames.start + step / 2,
            step,
            count: (frames.len() - step / 2).div_ceil(step),
        }
    }

    pub fn frames(self) -> impl DoubleEndedIterator<Item = usize> + Clone {
        (0..self.count).map(move |index| self.frame(index))
    }

    fn frame(self, index: usize) -> usize {
        self.first + index * self.step
    }
}
