//! Gives an impulse response other decay times.
//!
//! Each band is divided by its own energy decay curve, and multiplied by the decay that is wanted.
//! A single fitted slope would not do: its error grows with the ratio of the two times. Before the
//! band sinks into its noise floor, it crossfades to synthetic noise with the same envelope.

use std::f64::consts::FRAC_PI_2;

use crate::bandsplit::Bands;
use crate::measure::{Decay, Impulse};
use crate::random::Random;
use crate::spectrum::rms;

const LOWEST_HZ: f64 = 62.5;
const HIGHEST_HZ: f64 = 16_001.0;
/// The result ends when its slowest band has fallen by this much.
const TAIL_DB: f64 = 90.0;
/// The recording is used until it is this far over its noise, and down to this level at most.
const NOISE_MARGIN_DB: f64 = 15.0;
const DEEPEST_DB: f64 = 60.0;
/// Nor is it boosted by more than this, since a band's slowest frequencies would take it over.
const MOST_BOOST_DB: f64 = 15.0;
/// A band with less range has no decay to speak of.
const LEAST_RANGE_DB: f64 = 20.0;
/// The direct sound lasts this long, or this many cycles of a band's centre.
const DIRECT: (f64, f64) = (0.005, 2.0);
/// The same for the steps in which the decay curve is followed, and for the crossfade.
const STEP: (f64, f64) = (0.02, 6.0);
/// The same for the spans over which the synthetic tail has an even level.
const NOISE_STEP: (f64, f64) = (0.05, 16.0);

/// The centres of the bands, half an octave apart.
pub fn centres_hz(rate_hz: f64) -> impl Iterator<Item = f64> {
    let top_hz = HIGHEST_HZ.min(0.45 * rate_hz).max(LOWEST_HZ);
    (0..).map(|band| LOWEST_HZ * (f64::from(band) / 2.0).exp2()).take_while(move |&hz| hz <= top_hz)
}

/// How long the result goes on after its onset.
pub fn tail_frames(times_s: &[f64], rate_hz: f64) -> f64 {
    (times_s.iter().copied().fold(0.0, f64::max) * TAIL_DB / 60.0 + STEP.0) * rate_hz
}

/// `samples` with a decay time for each of [`centres_hz`]. Also tells whether they had a decay of
/// their own. A band that has none is only faded.
pub fn with_decay(samples: &[f64], rate_hz: f64, times_s: &[f64], seed: usize) -> (Vec<f64>, bool) {
    if samples.iter().all(|&sample| sample == 0.0) {
        return (samples.to_vec(), true);
    }
    let onset = (Impulse::new(samples, rate_hz).onset_s() * rate_hz) as usize;
    let frames = onset + tail_frames(times_s, rate_hz) as usize;
    let centres: Vec<f64> = centres_hz(rate_hz).map(|hertz| hertz / rate_hz).collect();
    let (mut padded, mut random) = (samples.to_vec(), Random::new(0, seed));
    padded.resize(frames.max(samples.len()), 0.0);
    let noise: Vec<f64> = padded.iter().map(|_| random.uniform() - 0.5).collect();

    let mut has_decay = false;
    let reshape = |place: usize, factor: usize, band: &mut [f64], mut noise: Vec<f64>| {
        let (rate_hz, cycles) = (rate_hz / factor as f64, centres[place] * factor as f64);
        let length =
            |(seconds, periods): (f64, f64)| (seconds * rate_hz).max(periods / cycles) as usize;
        let recorded = samples.len().div_ceil(factor);
        let start = (onset / factor + length(DIRECT)).min(recorded);
        let (band, t60_frames) = (&mut band[start..], times_s[place] * rate_hz);
        let decay = Decay::new(&band[..recorded - start], rate_hz).ok();
        if let Some(decay) = decay.filter(|decay| decay.range_db() >= LEAST_RANGE_DB) {
            noise.truncate(band.len());
            let end = usable_frames(&decay, t60_frames).min(band.len());
            flatten(band, end, &decay, &levelled(noise, length(NOISE_STEP)), length(STEP));
            has_decay = true;
        }
        let (mut gain, factor) = (1.0, 1e-3f64.powf(t60_frames.recip()));
        for sample in band {
            // Further down it would be denormal.
            (*sample, gain) = (*sample * gain, gain * factor * f64::from(gain > 1e-15));
        }
    };
    let mut shaped =
        Bands::decimable(&centres, padded.len()).map_decimated([&padded, &noise], reshape);
    shaped.truncate(frames);
    (shaped, has_decay)
}

/// How much of a band is used, for a decay of `t60_frames`.
fn usable_frames(decay: &Decay, t60_frames: f64) -> usize {
    let deepest_db = (decay.range_db() - NOISE_MARGIN_DB).min(DEEPEST_DB);
    let boost_db = |depth_db: f64| depth_db - 60.0 * decay.frame_at(-depth_db) as f64 / t60_frames;
    let mut depths_db = (0..).map(f64::from).take_while(|&depth_db| depth_db < deepest_db);
    let depth_db = depths_db.find(|&depth_db| boost_db(depth_db) > MOST_BOOST_DB);
    decay.frame_at(-depth_db.unwrap_or(deepest_db)).max(1)
}

/// Makes a decay stationary up to `end`, and goes on with `noise` from there.
fn flatten(band: &mut [f64], end: usize, decay: &Decay, noise: &[f64], step: usize) {
    let step = step.min(end.div_ceil(4));
    for (place, samples) in band[..end].chunks_mut(step).enumerate() {
        let [mut gain, next] = [place, place + 1].map(|own| decay.remaining(own * step).powf(-0.5));
        let factor = (next / gain).powf((step as f64).recip());
        for sample in samples {
            (*sample, gain) = (*sample * gain, gain * factor);
        }
    }
    let level = rms(&band[end / 4..end]) / rms(noise);
    let fade_start = end - step.min(end);
    for (frame, (sample, noise)) in band.iter_mut().zip(noise).enumerate().skip(fade_start) {
        let angle = FRAC_PI_2 * (frame - fade_start) as f64 / step as f64;
        *sample = if frame < end {
            angle.cos() * *sample + angle.sin() * level * noise
        } else {
            level * noise
        };
    }
}

/// A narrow band of noise swells and fades by chance, which would move its decay time by several percent.
fn levelled(mut noise: Vec<f64>, step: usize) -> Vec<f64> {
    let gains: Vec<f64> = noise.chunks(step).map(|span| rms(span).recip()).collect();
    for (frame, sample) in noise.iter_mut().enumerate() {
        let place = (frame as f64 / step as f64 - 0.5).max(0.0);
        let [before, after] =
            [0, 1].map(|ahead| gains[(place as usize + ahead).min(gains.len() - 1)]);
        *sample *= before + (after - before) * place.fract();
    }
    noise
}
