//! Finds where a recorder has lost or repeated a buffer.
//!
//! A sweep through a room is a few tones at any moment, which linear prediction follows closely. Where
//! samples are missing, the waveform jumps, and the prediction's residual has an outlier. This is the
//! autoregressive click detection of audio restoration. A jump in a low tone can hide in hiss, so the
//! take is also searched at lower rates.

use std::f64::consts::PI;
use std::ops::Range;

use super::excitation::PlayedSignal;
use crate::spectrum::rms;
use crate::{matrix, spectrum};

const ORDER: usize = 32;
/// It keeps the equations of a pure tone solvable.
const REGULARISATION: f64 = 1e-7;
/// An outlier is held against this many periods before it, so that the corners of a distorted tone are none.
const PERIODS: f64 = 3.0;
const WINDOW_S: Range<f64> = 0.01..0.06;
const MIN_WINDOW_FRAMES: usize = 160;
/// A recorder's own filters can spread a jump over so many frames.
const GUARD_FRAMES: usize = 8;
/// An outlier is so many times the peak and the RMS of the residual before it.
const MIN_OVER_PEAK: f64 = 2.2;
const MIN_OVER_RMS: f64 = 7.5;
/// And it is this share of the sound's RMS, or more where the sound may be overloading the recorder.
const MIN_JUMP: f64 = 0.02;
const MIN_JUMP_IN_OVERLOAD: f64 = 0.7;
/// Shares of the take's peak at which a recorder may saturate, and clip.
const OVERLOAD_SHARE: f64 = 0.5;
const CLIPPED_SHARE: f64 = 0.99;
/// A little over a sine's peak against its RMS.
const TONE_CREST: f64 = 1.6;
/// A sound under this share of the take's peak does not count in the response.
const MIN_LEVEL: f64 = 3e-3;
const DECIMATION: usize = 4;
const RATES: u32 = 3;
/// Three moving averages of four.
const LOWPASS: [f64; 10] = [1.0, 3.0, 6.0, 10.0, 12.0, 12.0, 10.0, 6.0, 3.0, 1.0];

/// The frames at which `take` jumps, in order. The sweep arrives in it at `arrival`.
pub fn gaps(take: &[f64], arrival: isize, excitation: &PlayedSignal, rate_hz: f64) -> Vec<usize> {
    let (peak, mut found) = (spectrum::peak(take), Vec::<usize>::new());
    let mut samples = take.to_vec();
    for step in (0..RATES).map(|count| DECIMATION.pow(count)) {
        let mut start = (arrival + (WINDOW_S.end * rate_hz) as isize).max(0) as usize / step;
        loop {
            let cycles = excitation.cycles_at((start * step) as f64 - arrival as f64);
            let window_s = (PERIODS / (cycles * rate_hz)).clamp(WINDOW_S.start, WINDOW_S.end);
            let window = ((window_s * rate_hz) as usize / step).max(MIN_WINDOW_FRAMES);
            start = start.max(window + ORDER);
            let block = start..start + window / 2;
            if block.end > samples.len() || (step > 1 && cycles * step as f64 > 0.25) {
                break;
            }
            start = block.end;
            let Some((frame, size)) = jump_in(&samples, block, window, peak) else { continue };
            if size > min_jump(take, frame * step, window * step, step, peak) {
                found.push(frame * step);
            }
        }
        samples = decimated(&samples);
    }
    found.sort_unstable();
    found.dedup_by(|later, earlier| ((*later - *earlier) as f64) < WINDOW_S.start * rate_hz);
    found
}

/// The outlier in `block`, if it has one against the `window` frames before that, and its share of their RMS.
fn jump_in(samples: &[f64], block: Range<usize>, window: usize, peak: f64) -> Option<(usize, f64)> {
    let first = block.start - window;
    let level = rms(&samples[first..block.start]);
    if level <= MIN_LEVEL * peak {
        return None;
    }
    let around = first.saturating_sub(window)..samples.len().min(block.end + window);
    let predictor = predictor(&samples[around]);
    let error = |past: &[f64]| {
        past[ORDER] - past.iter().zip(predictor.iter().rev()).map(|(x, a)| x * a).sum::<f64>()
    };
    let residual: Vec<f64> =
        samples[first - ORDER..block.end].windows(ORDER + 1).map(error).collect();
    let size = |index: usize| residual[index].abs();
    let index =
        (window..residual.len()).max_by(|&one, &other| size(one).total_cmp(&size(other)))?;
    let before = &residual[index - window..index - GUARD_FRAMES];
    let limit = (MIN_OVER_PEAK * spectrum::peak(before)).max(MIN_OVER_RMS * rms(before));
    (size(index) > limit).then(|| (first + index, size(index) / level))
}

/// How large an outlier at `frame` has to be, which was found at every `step`th frame. An overload
/// bends a peak that stands out. A steady tone has no such peak, however loud it is.
fn min_jump(take: &[f64], frame: usize, window: usize, step: usize, peak: f64) -> f64 {
    let near = frame - ORDER * step..take.len().min(frame + GUARD_FRAMES * step);
    let before = &take[frame - window..near.start];
    let (height, earlier) = (spectrum::peak(&take[near]), spectrum::peak(before));
    match height > earlier.min(TONE_CREST * rms(before)) {
        true if height > CLIPPED_SHARE * peak => f64::INFINITY,
        true if height > earlier.max(OVERLOAD_SHARE * peak) => MIN_JUMP_IN_OVERLOAD,
        _ => MIN_JUMP,
    }
}

/// The weights of the last samples, latest first, by the autocorrelation method with a Hann window.
fn predictor(samples: &[f64]) -> Vec<f64> {
    let hann = |frame: usize| (PI * (frame as f64 + 0.5) / samples.len() as f64).sin().powi(2);
    let windowed: Vec<f64> = samples.iter().enumerate().map(|(frame, x)| x * hann(frame)).collect();
    let mut lags = spectrum::autocorrelation(&windowed, ORDER + 1);
    lags[0] *= 1.0 + REGULARISATION;
    matrix::solve_toeplitz(&lags, &lags[1..])
}

fn decimated(samples: &[f64]) -> Vec<f64> {
    let gain = 1.0 / LOWPASS.iter().sum::<f64>();
    let filtered =
        |near: &[f64]| gain * near.iter().zip(LOWPASS).map(|(x, tap)| x * tap).sum::<f64>();
    samples.windows(LOWPASS.len()).step_by(DECIMATION).map(filtered).collect()
}
