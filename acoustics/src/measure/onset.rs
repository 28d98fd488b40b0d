//! Onset detection: finds time zero, past any click or cough that comes before the response.

use std::ops::Range;

use super::{Provenance, correlation};
use crate::running_energy::RunningEnergy;
use crate::spectrum;
use crate::statistics::median;

/// ISO 3382-1: the onset is where the response first comes within 20 dB of its peak.
const THRESHOLD: f64 = 0.1;
/// The direct sound is what lies this near to its peak.
pub(super) const DIRECT_S: f64 = 0.0025;
const BLOCK_S: f64 = 0.005;
/// A response starts where the power over the first time is this many times that over the second,
/// which comes before it.
const START_S: f64 = 0.05;
pub(super) const PAUSE_S: f64 = 0.1;
const MIN_RISE: f64 = 20.0;
/// A sound is a part of the response if it has the first share of the energy, or the second and the
/// rest comes within a predelay.
const LARGE_SHARE: f64 = 0.25;
const DIRECT_SHARE: f64 = 0.05;
const MAX_PREDELAY_S: f64 = 0.5;
/// So is a pulse with the highest peak, if the rest comes within this time or has no direct sound.
const MAX_PEAK_LEAD_S: f64 = 0.3;
/// A direct sound's peak is this many times the root mean square of the sound that it starts.
const DIRECT_CREST: f64 = 7.0;
/// An echo correlates this well with its source.
const ECHO_CORRELATION: f64 = 0.5;
/// How many of the last sounds that outdo all before them are tried as the start.
const MAX_STARTS: usize = 4;
/// A later sound lifts the power over the first time by a ratio over that in the second before it,
/// and has a share of the energy.
const LATER_S: (f64, f64) = (0.01, 0.05);
const LATER_RISE: f64 = 8.0;
const LATER_SHARE: f64 = 3e-4;

/// Places are in frames.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Onset {
    pub frame: usize,
    pub choice: Option<OnsetChoice>,
}

/// What else might have been taken for the onset.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OnsetChoice {
    /// A sound at `frame`, with this share of the energy, is left out.
    Skipped { frame: usize, share: f64 },
    /// The onset is a lone pulse, and a louder sound starts here after a pause.
    Kept { rest: usize },
}

impl Onset {
    /// The first sound within 20 dB of the peak, and in a recording the first after any stray sound.
    pub fn find(channel: &[f64], rate_hz: f64, origin: Provenance) -> Self {
        let first = spectrum::first_at_share(channel, THRESHOLD).unwrap_or(0);
        let mut onset = Self { frame: first, choice: None };
        if origin != Provenance::Recording {
            return onset;
        }
        let energy = RunningEnergy::new(channel);
        let start_before = |&end: &usize| latest_start(&channel[..end], &energy, first, rate_hz);
        let starts = std::iter::successors(start_before(&channel.len()), start_before);
        for start in starts.take(MAX_STARTS).collect::<Vec<_>>().into_iter().rev() {
            if start > onset.frame + 2 * (BLOCK_S * rate_hz).max(1.0) as usize {
                let next = past_stray(channel, &energy, onset.frame..start, rate_hz);
                onset = Self {
                    choice: onset.choice.filter(|_| next.frame == onset.frame).or(next.choice),
                    ..next
                };
            }
        }
        onset
    }
}

/// Where the loudest sound starts that comes after the early reflections and is no part of the decay.
pub(super) fn later_sound(samples: &[f64], rate_hz: f64) -> Option<usize> {
    let [window, before] =
        [LATER_S.0, LATER_S.1].map(|seconds| ((seconds * rate_hz) as usize).max(2));
    // Differences leave out rumble, which swells by itself.
    let mut differences = Vec::with_capacity(samples.len());
    differences.extend(samples.windows(2).map(|pair| pair[1] - pair[0]));
    let energy = RunningEnergy::from(differences);
    let is_new = |&frame: &usize| {
        let usual = energy.before(frame, before) * window as f64 / before as f64;
        energy.after(frame, window)
            > (LATER_RISE * usual).max(LATER_SHARE * energy.after(0, samples.len()))
    };
    let starts = ((PAUSE_S * rate_hz) as usize..samples.len()).step_by(window / 2).filter(is_new);
    let start = starts
        .max_by(|&one, &other| energy.after(one, window).total_cmp(&energy.after(other, window)))?;
    let sound = &samples[start..samples.len().min(start + window)];
    Some(start + spectrum::first_at_share(sound, 0.5).unwrap_or(0))
}

/// The onset, where a first sound starts `between` and a louder one starts after it.
fn past_stray(
    channel: &[f64],
    energy: &RunningEnergy,
    between: Range<usize>,
    rate_hz: f64,
) -> Onset {
    let frames = |seconds: f64| (seconds * rate_hz) as usize;
    let (Range { start: first, end: start }, block) = (between, frames(BLOCK_S).max(1));
    let pause = frames(PAUSE_S).min(start - first - block);
    let (peak, quiet) = (spectrum::peak(&channel[start..]), energy.before(start, pause));
    let threshold = (THRESHOLD * peak).max(5.0 * (quiet / pause as f64).sqrt()).min(0.5 * peak);
    let onset = start + spectrum::first_at(&channel[start..], threshold).unwrap_or(0);

    let before = &channel[..start];
    let (early, height) =
        (energy.before(start, start - first + block), spectrum::peak(&before[first..]));
    let share = early / energy.after(0, channel.len());
    let delay = onset - first;
    let [own, rest] = [(before, first), (channel, onset)]
        .map(|(samples, from)| Attack::new(&samples[from..], block, frames(START_S).max(1)));
    // A stray sound has another source, so it does not start as the response does.
    let is_alike = own.is_pulse == rest.is_pulse
        && (own.has_direct && rest.has_direct
            || correlation(own.samples, rest.samples, rate_hz) > Some(ECHO_CORRELATION));
    let is_part = delay < frames(PAUSE_S)
        // Where there is no noise, nothing was recorded.
        || quiet <= 1e-12 * early
        || is_alike
        || share >= LARGE_SHARE
        || share >= DIRECT_SHARE && (delay < frames(MAX_PREDELAY_S) || own.has_direct && !rest.has_direct)
        || own.is_pulse && height >= peak && (delay < frames(MAX_PEAK_LEAD_S) || !rest.has_direct);
    if is_part {
        let is_faint = share < DIRECT_SHARE && own.is_pulse;
        Onset { frame: first, choice: is_faint.then_some(OnsetChoice::Kept { rest: onset }) }
    } else {
        Onset { frame: onset, choice: Some(OnsetChoice::Skipped { frame: first, share }) }
    }
}

/// How a sound starts.
struct Attack<'a> {
    /// From its highest peak on.
    samples: &'a [f64],
    has_direct: bool,
    /// Whether it has no tail, but at most single echoes.
    is_pulse: bool,
}

impl<'a> Attack<'a> {
    fn new(sound: &'a [f64], block: usize, window: usize) -> Self {
        let first = |samples: &'a [f64], frames: usize| &samples[..samples.len().min(frames)];
        let top = spectrum::first_at_share(first(sound, window), 1.0).unwrap_or(0);
        let samples = first(&sound[top..], window);
        let energy = spectrum::energy(samples);
        let blocks: Vec<f64> = samples.chunks(block).skip(1).map(spectrum::energy).collect();
        Self {
            samples,
            has_direct: spectrum::peak(samples) > DIRECT_CREST * (energy / window as f64).sqrt(),
            is_pulse: blocks.is_empty()
                || 100.0 * median(blocks) < energy * block as f64 / window as f64,
        }
    }
}

/// The last place at which, after a pause, something begins that outdoes all before it in its peak or
/// in its power.
fn latest_start(
    channel: &[f64],
    energy: &RunningEnergy,
    first: usize,
    rate_hz: f64,
) -> Option<usize> {
    let frames = |seconds: f64| ((seconds * rate_hz) as usize).max(1);
    let (block, window) = (frames(BLOCK_S), frames(START_S));
    let peaks: Vec<f64> = channel.chunks(block).map(spectrum::peak).collect();
    let (mut peak_before, mut power_before, mut found) = (0.0f64, 0.0f64, None);
    for (index, start) in (0..channel.len()).step_by(block).enumerate() {
        power_before = power_before.max(energy.before(start, window));
        // Two blocks are left between, for the rise of the direct sound and the fall of a click.
        let pause = frames(PAUSE_S).min(start.saturating_sub(first + 2 * block));
        let power = energy.after(start, window);
        let ahead = &peaks[index..peaks.len().min(index + window / block)];
        if 2 * pause >= window
            && power * pause as f64 > MIN_RISE * energy.before(start, pause) * window as f64
            && (spectrum::peak(ahead) > peak_before || power > power_before)
            // The rise itself is in this block or the next.
            && energy.after(start, 2 * block) * pause as f64
                > 0.5 * MIN_RISE * energy.before(start, pause) * (2 * block) as f64
            && found.is_none_or(|earlier| start > earlier + frames(PAUSE_S))
        {
            found = Some(start);
        }
        peak_before = peak_before.max(peaks[index]);
    }
    found
}
