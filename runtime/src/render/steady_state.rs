//! Two ways to one period of a patch's periodic steady state.

use velour_core::contract::peak;
use velour_files::Result;
use velour_files::stream::{Clip, Stream};

/// Periods count as equal within 100 dB of their peak.
const TOLERANCE: f32 = 1e-5;
/// A patch that is still settling gets at least this much closer in each stride.
const MIN_PROGRESS: f32 = 0.99;
const MAX_STRIDES: usize = 120;

/// Time-aliases `once`, the response to one period with all of its tail: `y[n] = Σ once[n + kN]`.
/// Also gives the length of `once`.
pub(super) fn wrapped(mut once: impl Stream, period_frames: usize) -> Result<(Clip, u64)> {
    let format = once.format();
    let mut sums = vec![0f64; period_frames * format.channels];
    let (mut chunk, mut place, mut samples) = (Vec::new(), 0, 0);
    while once.pull(&mut chunk)? {
        samples += chunk.len() as u64;
        for sample in chunk.drain(..) {
            sums[place] += f64::from(sample);
            place = if place + 1 == sums.len() { 0 } else { place + 1 };
        }
    }
    let clip = Clip { format, samples: sums.into_iter().map(|sum| sum as f32).collect() };
    Ok((clip, samples / format.channels as u64))
}

/// Runs `repeated`, the response to a repeating input, until it repeats too. `None` if it never does.
pub(super) fn settled(
    repeated: impl Stream,
    period_frames: usize,
    settling_frames: u64,
) -> Result<Option<Clip>> {
    let format = repeated.format();
    let mut periods = Periods { stream: repeated, pending: Vec::new(), period_frames };
    // Neighbouring periods would hide a slow drift, such as a compressor's, so they lie a second apart.
    let stride = u64::from(format.rate_hz).div_ceil(period_frames as u64);
    let mut earlier = periods.after(settling_frames.div_ceil(period_frames as u64))?;
    let mut last_change = f32::INFINITY;
    for _ in 0..MAX_STRIDES {
        let later = periods.after(stride - 1)?;
        let (change, limit) = (distance(&earlier, &later), TOLERANCE * peak(&later));
        if change <= limit {
            // A subharmonic repeats over a stride, and not from one period to the next.
            let is_periodic = stride == 1 || distance(&later, &periods.after(0)?) <= limit;
            return Ok(is_periodic.then_some(Clip { format, samples: later }));
        }
        if change > MIN_PROGRESS * last_change {
            break;
        }
        (earlier, last_change) = (later, change);
    }
    Ok(None)
}

fn distance(one: &[f32], other: &[f32]) -> f32 {
    one.iter().zip(other).fold(0.0, |most, (one, other)| (one - other).abs().max(most))
}

struct Periods<S> {
    stream: S,
    pending: Vec<f32>,
    period_frames: usize,
}

impl<S: Stream> Periods<S> {
    /// The period that follows so many `skipped` ones.
    fn after(&mut self, skipped: u64) -> Result<Vec<f32>> {
        let length = self.period_frames * self.stream.format().channels;
        let mut unwanted = skipped * length as u64;
        loop {
            let dropped = unwanted.min(self.pending.len() as u64);
            self.pending.drain(..dropped as usize);
            unwanted -= dropped;
            if self.pending.len() >= length || !self.stream.pull(&mut self.pending)? {
                self.pending.resize(self.pending.len().max(length), 0.0);
                return Ok(self.pending.drain(..length).collect());
            }
        }
    }
}
