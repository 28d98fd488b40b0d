//! The start of the measured response, which the fitted patch convolves with.

use velour_acoustics::bandsplit::Bands;
use velour_acoustics::measure::Band;
use velour_acoustics::statistics::smooth_rise;

use super::layout::{FitParam, HANDOVER_S, OctaveParams, RoomLayout, amplitude};
use super::span::{RISE_S, faded};

/// One in this many frames belongs to a last short fade.
const LAST_FADE_SHARE: usize = 30;

/// Of one channel.
pub struct Early {
    pub samples: Vec<f64>,
    octaves: Vec<Vec<f64>>,
    /// The same of its end alone.
    ends: Vec<Vec<f64>>,
}

impl Early {
    /// The first `length_s` of a channel, which may be 0.
    pub fn new(channel: &[f64], length_s: f64, octaves: &[Band], rate_hz: f64) -> Self {
        let samples = faded(channel, length_s, rate_hz);
        let centres: Vec<f64> = octaves.iter().map(|band| band.nominal_hz / rate_hz).collect();
        let bands = Bands::new(&centres, samples.len().max(1));
        let in_end = |(frame, sample): (usize, &f64)| {
            let since_s = frame as f64 / rate_hz - RISE_S - HANDOVER_S.start;
            sample * smooth_rise(since_s / (HANDOVER_S.end - HANDOVER_S.start))
        };
        let end: Vec<f64> = samples.iter().enumerate().map(in_end).collect();
        Self {
            octaves: bands.split(&samples, centres.len()),
            ends: bands.split(&end, centres.len()),
            samples,
        }
    }

    /// With the gains of one of the layout's channels.
    pub fn adjusted(&self, layout: &RoomLayout, params: &OctaveParams, channel: usize) -> Vec<f64> {
        let mut sum = self.samples.clone();
        for (octave, params) in params.iter().enumerate() {
            let [whole, end] = [FitParam::Early { channel }, FitParam::Handover { channel }]
                .map(|param| amplitude(params[layout.index(param)]));
            for (frame, sum) in sum.iter_mut().enumerate() {
                *sum += (whole - 1.0) * self.octaves[octave][frame]
                    + whole * (end - 1.0) * self.ends[octave][frame];
            }
        }
        // Filtered, the end rings beyond the last frame, and a cut there would spread over all octaves.
        let fade = sum.len() / LAST_FADE_SHARE;
        sum.iter_mut()
            .rev()
            .zip(0..fade)
            .for_each(|(sample, left)| *sample *= smooth_rise(left as f64 / fade as f64));
        sum
    }
}
