//! A signal's energy over any stretch, in constant time.

use std::ops::{Bound, RangeBounds};

/// The energy from each frame on. Responses fall, so summing from the end keeps their low levels.
pub struct RunningEnergy(Vec<f64>);

impl RunningEnergy {
    pub fn new(signal: &[f64]) -> Self {
        let mut sums = Vec::with_capacity(signal.len() + 1);
        sums.extend_from_slice(signal);
        sums.into()
    }

    pub fn whole(&self) -> EnergySlice<'_> {
        EnergySlice(&self.0)
    }

    /// Of `frames` from `start` on, as far as there are any.
    pub fn after(&self, start: usize, frames: usize) -> f64 {
        let from = |frame: usize| self.0[frame.min(self.0.len() - 1)];
        from(start) - from(start + frames)
    }

    pub fn before(&self, end: usize, frames: usize) -> f64 {
        self.after(end.saturating_sub(frames), frames.min(end))
    }
}

impl From<Vec<f64>> for RunningEnergy {
    fn from(mut signal: Vec<f64>) -> Self {
        let end = signal.len();
        EnergySlice::in_place(&mut signal, end);
        Self(signal)
    }
}

/// A stretch of a [`RunningEnergy`], which is cut up as a slice of the squared samples would be.
#[derive(Clone, Copy)]
pub struct EnergySlice<'a>(&'a [f64]);

impl<'a> EnergySlice<'a> {
    /// Overwrites `signal` with its running energy. That is counted from `origin`, so that what comes
    /// after costs no precision before it.
    pub fn in_place(signal: &'a mut Vec<f64>, origin: usize) -> Self {
        let (before, after) = signal.split_at_mut(origin);
        let mut since = 0.0;
        for sample in after {
            (*sample, since) = (since, since - *sample * *sample);
        }
        let (head, groups) = before.as_rchunks_mut::<4>();
        let mut later = 0.0;
        // Only one sum in four waits for the one before.
        for group in groups.iter_mut().rev() {
            let mut own = 0.0;
            for sample in group.iter_mut().rev() {
                own += *sample * *sample;
                *sample = later + own;
            }
            later = group[0];
        }
        for sample in head.iter_mut().rev() {
            later += *sample * *sample;
            *sample = later;
        }
        signal.push(since);
        Self(signal)
    }

    pub fn frames(self) -> usize {
        self.0.len() - 1
    }

    /// # Panics
    /// If `frames` reach past the end.
    #[must_use]
    #[inline]
    pub fn slice(self, frames: impl RangeBounds<usize>) -> Self {
        let start = match frames.start_bound() {
            Bound::Included(&start) => start,
            Bound::Excluded(&before) => before + 1,
            Bound::Unbounded => 0,
        };
        let end = match frames.end_bound() {
            Bound::Included(&last) => last + 1,
            Bound::Excluded(&end) => end,
            Bound::Unbounded => self.frames(),
        };
        Self(&self.0[start..=end])
    }

    pub fn energy(self) -> f64 {
        self.0[0] - self.0[self.frames()]
    }

    /// The mean square.
    pub fn power(self) -> f64 {
        self.energy() / self.frames() as f64
    }

    /// The energy from each frame on, and then 0: Schroeder's backward integral.
    pub fn remaining(self) -> impl ExactSizeIterator<Item = f64> {
        let beyond = self.0[self.frames()];
        self.0.iter().map(move |sum| sum - beyond)
    }

    /// The last may be shorter.
    pub fn chunks(self, frames: usize) -> impl Iterator<Item = Self> + Clone {
        let chunk = move |start: usize| self.slice(start..self.frames().min(start + frames));
        (0..self.frames()).step_by(frames).map(chunk)
    }

    /// The power of each whole interval of `frames`.
    pub fn powers(self, frames: usize) -> impl Iterator<Item = f64> + Clone {
        let scale = (frames as f64).recip();
        (0..self.frames() / frames)
            .map(move |n| (self.0[n * frames] - self.0[(n + 1) * frames]) * scale)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spectrum::energy;

    #[test]
    fn a_slice_has_the_energy_of_its_samples_however_far_they_have_fallen() {
        for length in 90..94 {
            let signal: Vec<f64> =
                (0..length).map(|n| f64::from(n).sin() * 0.5f64.powi(n)).collect();
            let running = RunningEnergy::new(&signal);
            let chunks = running.whole().slice(3..).chunks(7);
            assert_eq!(chunks.clone().count(), signal[3..].chunks(7).count());
            for (chunk, samples) in chunks.zip(signal[3..].chunks(7)) {
                assert!((chunk.energy() / energy(samples) - 1.0).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn a_loud_sound_after_the_origin_hides_nothing_before_it() {
        let mut signal = vec![1e-20, 2e-20, 3.0, 4.0];
        let whole = EnergySlice::in_place(&mut signal, 2);
        assert!((whole.slice(..2).energy() / 5e-40 - 1.0).abs() < 1e-12);
        assert_eq!([whole.slice(3..).energy(), whole.energy()], [16.0, 25.0]);
    }
}
