//! Takes each band from its own signal and adds them up, as [`Bands::merge`] does, but in f32 and
//! with eight signals in the lanes of a vector. Low bands are decimated before they are transformed.

use std::borrow::Cow;
use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f32x8};
use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner};
use rustfft::{Fft, FftPlanner};

use crate::bandsplit::Bands;
use crate::fir::kaiser_lowpass;

pub const BANDS: usize = 8;
/// The half-band lowpass has this many taps on each side. It is exact to −125 dB up to half of the
/// lower Nyquist frequency.
const HALF_BAND_REACH: usize = 17;
const HALF_BAND_BETA: f64 = 13.4;
const MAX_DECIMATED_CYCLES: f64 = 0.25;
/// The frames before and after a signal: its ringing, and what the lowpass reads for that.
const MARGIN: usize = 3 * HALF_BAND_REACH;
/// Groups that are filled together share work, but each takes memory.
const GROUPS_AT_ONCE: usize = 2;
/// Plans are kept up to this sum of their sizes, which is about 15 MB.
const MAX_CACHED_SIZE: usize = 1 << 19;

thread_local! {
    /// The latest first. Planning takes longer than merging, and rooms of a data set are alike.
    static PLANS: RefCell<Vec<Rc<BandMerger>>> = RefCell::default();
}

/// One frame of eight signals.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct BandFrame(pub [f32; BANDS]);

impl BandFrame {
    pub fn of(values: [f64; BANDS]) -> Self {
        Self(values.map(|value| value as f32))
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f32x8<S> {
        f32x8::load_array_ref(simd, &self.0)
    }
}

/// The signals of up to eight bands.
pub struct BandSignals<'a> {
    pub bands: Range<usize>,
    pub frames: &'a mut [BandFrame],
}

pub struct BandMerger {
    centres: Vec<f64>,
    size: usize,
    groups: Vec<BandGroup>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    /// The lowpass's odd taps, from the centre out. The other even ones are zero.
    half_band: Vec<f32>,
}

/// Up to eight neighbouring bands, which share a sample rate.
struct BandGroup {
    bands: Range<usize>,
    halvings: u32,
    forward: Arc<dyn Fft<f32>>,
    /// For each band its first bin, and its gains from there with those of the transforms undone.
    gains: Vec<(usize, Vec<f32>)>,
}

impl BandMerger {
    /// For signals of `frames`, with rising centres in cycles per sample.
    pub fn cached(centres: &[f64], frames: usize) -> Rc<Self> {
        let size = Bands::size_for(centres, frames);
        PLANS.with_borrow_mut(|plans| {
            let known = plans.iter().position(|plan| plan.size == size && plan.centres == centres);
            let plan =
                known.map_or_else(|| Self::new(centres, size).into(), |index| plans.remove(index));
            plans.insert(0, plan.clone());
            let mut total = 0;
            plans.retain(|plan| {
                total += plan.size;
                total <= MAX_CACHED_SIZE
            });
            plan
        })
    }

    fn new(centres: &[f64], size: usize) -> Self {
        let split = Bands::with_size(centres, size);
        let group = |end: usize| {
            let edge = centres.get(end).copied().unwrap_or(0.5);
            let most = (MAX_DECIMATED_CYCLES / edge).log2() as u32;
            let (bands, halvings) =
                (end.saturating_sub(BANDS)..end, most.min(size.trailing_zeros()));
            let scale = 0.5 / (size >> halvings) as f64;
            let gains = |band| {
                let (first, gains) = split.passband(band);
                (first, gains.map(|gain| (gain * scale) as f32).collect())
            };
            // With a planner of its own, a plan does not depend on those before it.
            let forward = FftPlanner::new().plan_fft_forward(size >> halvings);
            BandGroup { gains: bands.clone().map(gains).collect(), bands, halvings, forward }
        };
        let lowpass = kaiser_lowpass(2 * HALF_BAND_REACH, 0.25, HALF_BAND_BETA);
        Self {
            centres: centres.into(),
            size,
            groups: (1..=centres.len()).rev().step_by(BANDS).map(group).collect(),
            inverse: RealFftPlanner::new().plan_fft_inverse(size),
            half_band: lowpass[HALF_BAND_REACH + 1..]
                .iter()
                .step_by(2)
                .map(|&tap| tap as f32)
                .collect(),
        }
    }

    /// `fill` adds the signals of some bands to silence, which goes on a little beyond `frames`.
    pub fn merge(&self, frames: usize, fill: impl Fn(&mut [BandSignals<'_>])) -> Vec<f32> {
        let (mut sum, mut buffer) = (self.inverse.make_input_vec(), Vec::new());
        let length = frames + 2 * MARGIN;
        for groups in self.groups.chunks(GROUPS_AT_ONCE) {
            buffer.clear();
            buffer.resize(groups.len() * length, BandFrame::default());
            let mut signals = Vec::new();
            for (group, own) in groups.iter().zip(buffer.chunks_mut(length)) {
                signals
                    .push(BandSignals { bands: group.bands.clone(), frames: &mut own[MARGIN..] });
            }
            fill(&mut signals);
            for (group, signals) in groups.iter().zip(buffer.chunks(length)) {
                let decimated =
                    (0..group.halvings).fold(Cow::from(signals), |own, _| self.halved(&own).into());
                group.add_spectra(&decimated, &mut sum);
            }
        }
        (sum[0].im, sum[self.size / 2].im) = (0.0, 0.0);
        let mut samples = self.inverse.make_output_vec();
        self.inverse.process(&mut sum, &mut samples).expect("the buffers come from the plan");
        samples.truncate(frames);
        samples
    }

    /// At half the sample rate, with no delay. Both have their margins.
    fn halved(&self, signals: &[BandFrame]) -> Vec<BandFrame> {
        let frames = (signals.len() - 2 * MARGIN).div_ceil(2);
        let mut halved = vec![BandFrame::default(); frames + 2 * MARGIN];
        let windows = signals.array_windows::<{ 2 * HALF_BAND_REACH + 1 }>().step_by(2);
        let taps = &self.half_band[..HALF_BAND_REACH.div_ceil(2)];
        let outputs = halved[MARGIN - HALF_BAND_REACH..][..frames + 2 * HALF_BAND_REACH].iter_mut();
        dispatch!(Level::new(), simd => for (output, window) in outputs.zip(windows) {
            let mut sum = window[HALF_BAND_REACH].load(simd) * 0.5;
            for (index, &tap) in taps.iter().enumerate() {
                let (before, after) = (HALF_BAND_REACH - 2 * index - 1, HALF_BAND_REACH + 2 * index + 1);
                sum += (window[before].load(simd) + window[after].load(simd)) * tap;
            }
            sum.store_array(&mut output.0);
        });
        halved
    }
}

impl BandGroup {
    /// Two real signals share a complex transform.
    fn add_spectra(&self, signals: &[BandFrame], sum: &mut [Complex32]) {
        let mut scratch = vec![Complex32::ZERO; self.forward.get_inplace_scratch_len()];
        let mut pair = Vec::with_capacity(self.forward.len());
        for (lane, gains) in (0..).step_by(2).zip(self.gains.chunks(2)) {
            wrap(signals, lane, self.forward.len(), &mut pair);
            self.forward.process_with_scratch(&mut pair, &mut scratch);
            for (is_imaginary, (first, gains)) in [false, true].into_iter().zip(gains) {
                add_part(&pair, is_imaginary, *first, gains, sum);
            }
        }
    }
}

/// Sets `pair` to the signals of `lane` and the next, wrapped round a period of `size` from time zero.
fn wrap(signals: &[BandFrame], lane: usize, size: usize, pair: &mut Vec<Complex32>) {
    let point = |frame: &BandFrame| Complex32::new(frame.0[lane], frame.0[lane + 1]);
    pair.clear();
    pair.extend(signals[MARGIN..].iter().take(size).map(point));
    pair.resize(size, Complex32::ZERO);
    for index in (0..MARGIN).chain(MARGIN + size..signals.len()) {
        pair[(index as isize - MARGIN as isize).rem_euclid(size as isize) as usize] +=
            point(&signals[index]);
    }
}

/// Adds twice the spectrum of the real or the imaginary part of `pair`, times `gains`, from the bin
/// `first` on.
fn add_part(
    pair: &[Complex32],
    is_imaginary: bool,
    first: usize,
    gains: &[f32],
    sum: &mut [Complex32],
) {
    for ((bin, gain), sum) in (first..).zip(gains).zip(&mut sum[first..]) {
        let (own, mirrored) = (pair[bin], pair[if bin == 0 { 0 } else { pair.len() - bin }]);
        *sum += gain
            * match is_imaginary {
                true => Complex32::new(own.im + mirrored.im, mirrored.re - own.re),
                false => own + mirrored.conj(),
            };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::spectrum::peak;

    #[test]
    fn it_merges_as_the_transforms_at_the_full_rate_do() {
        for (seed, (lowest, count, frames)) in (0..).zip([
            (6.5e-4, 30, 5001),
            (2e-3, 25, 700),
            (0.01, 9, 40_000),
            (0.2, 2, 50),
            (1e-4, 11, 333),
        ]) {
            let centres: Vec<f64> =
                (0..count).map(|band| lowest * (f64::from(band) / 3.0).exp2()).collect();
            let mut random = Random::new(seed, 0);
            let signals: Vec<Vec<f64>> = centres
                .iter()
                .map(|_| (0..frames).map(|_| random.uniform() - 0.4).collect())
                .collect();
            let expected = Bands::new(&centres, frames).merge(signals.iter().cloned(), frames);
            let merged = BandMerger::cached(&centres, frames).merge(frames, |groups| {
                for BandSignals { bands, frames } in groups {
                    for (lane, signal) in signals[bands.clone()].iter().enumerate() {
                        frames
                            .iter_mut()
                            .zip(signal)
                            .for_each(|(frame, &x)| frame.0[lane] = x as f32);
                    }
                }
            });
            let errors: Vec<f64> =
                merged.iter().zip(&expected).map(|(&a, b)| f64::from(a) - b).collect();
            assert!(peak(&errors) < 1e-6 * peak(&expected), "{count} bands: {}", peak(&errors));
        }
    }
}
